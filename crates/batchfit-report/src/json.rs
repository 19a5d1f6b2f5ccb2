//! A result as JSON.

use std::io::{self, Write};

use serde::{Deserialize, Serialize};
use serde_json::ser::Formatter;

use crate::Error;
use crate::result::{Analysis, FORMAT};

/// The fields that every format has.
#[derive(Deserialize)]
struct Envelope {
    format: Option<u64>,
    command: Option<serde::de::IgnoredAny>,
}

impl Analysis {
    /// Reads a result, refusing one of a later format.
    pub fn from_json(text: &str) -> Result<Self, Error> {
        let text = text.trim_start_matches('\u{feff}');
        match serde_json::from_str(text)? {
            Envelope { format: Some(format), .. } if format > FORMAT.into() => {
                Err(Error::NewerFormat(format))
            }
            Envelope { format: Some(_), command: Some(_) } => Ok(serde_json::from_str(text)?),
            _ => Err(Error::NotAResult),
        }
    }

    /// The text of `result.json`: indented, with each list of numbers on one line.
    pub fn to_json(&self) -> String {
        let mut bytes = Vec::new();
        self.serialize(&mut serde_json::Serializer::with_formatter(&mut bytes, Layout::default()))
            .expect("a result has only text keys, and memory takes any write");
        bytes.push(b'\n');
        String::from_utf8(bytes).expect("JSON is UTF-8")
    }
}

/// Starts a new line for each field, and for each item of a list that is not a number.
#[derive(Default)]
struct Layout {
    /// For each open list or object, whether it has been broken over lines.
    broken: Vec<bool>,
    /// Whether the next value is an item of a list.
    at_item: bool,
}

impl Layout {
    fn new_line<W: ?Sized + Write>(&mut self, out: &mut W) -> io::Result<()> {
        out.write_all(b"\n")?;
        self.broken.iter().try_for_each(|_| out.write_all(b"  "))
    }

    fn break_line<W: ?Sized + Write>(&mut self, out: &mut W) -> io::Result<()> {
        if let Some(broken) = self.broken.last_mut() {
            *broken = true;
        }
        self.new_line(out)
    }

    fn begin<W: ?Sized + Write>(&mut self, out: &mut W, mark: &[u8]) -> io::Result<()> {
        if std::mem::take(&mut self.at_item) {
            self.break_line(out)?;
        }
        out.write_all(mark)
    }

    fn open<W: ?Sized + Write>(&mut self, out: &mut W, bracket: &[u8]) -> io::Result<()> {
        self.begin(out, bracket)?;
        self.broken.push(false);
        Ok(())
    }

    fn close<W: ?Sized + Write>(&mut self, out: &mut W, bracket: &[u8]) -> io::Result<()> {
        self.at_item = false;
        if self.broken.pop() == Some(true) {
            self.new_line(out)?;
        }
        out.write_all(bracket)
    }
}

impl Formatter for Layout {
    fn begin_array<W: ?Sized + Write>(&mut self, out: &mut W) -> io::Result<()> {
        self.open(out, b"[")
    }

    fn end_array<W: ?Sized + Write>(&mut self, out: &mut W) -> io::Result<()> {
        self.close(out, b"]")
    }

    fn begin_array_value<W: ?Sized + Write>(&mut self, out: &mut W, first: bool) -> io::Result<()> {
        self.at_item = true;
        if first { Ok(()) } else { out.write_all(b",") }
    }

    fn begin_object<W: ?Sized + Write>(&mut self, out: &mut W) -> io::Result<()> {
        self.open(out, b"{")
    }

    fn end_object<W: ?Sized + Write>(&mut self, out: &mut W) -> io::Result<()> {
        self.close(out, b"}")
    }

    fn begin_object_key<W: ?Sized + Write>(&mut self, out: &mut W, first: bool) -> io::Result<()> {
        if !first {
            out.write_all(b",")?;
        }
        self.break_line(out)
    }

    fn begin_object_value<W: ?Sized + Write>(&mut self, out: &mut W) -> io::Result<()> {
        out.write_all(b": ")
    }

    fn begin_string<W: ?Sized + Write>(&mut self, out: &mut W) -> io::Result<()> {
        self.begin(out, b"\"")
    }
}
