//! Plain text: labels, file names, wrapping and escaping.

use std::collections::HashSet;

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// A unit as it is printed; a pure number has none.
pub fn unit(unit: &Option<String>) -> Option<&str> {
    unit.as_deref().filter(|unit| !matches!(*unit, "" | "1"))
}

/// A label with its unit in brackets.
pub fn with_unit(label: &str, of: &Option<String>) -> String {
    unit(of).map_or_else(|| label.to_owned(), |unit| format!("{label} ({unit})"))
}

/// Text without line breaks, or codes that a terminal would obey or XML would refuse.
pub fn one_line(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ")
}

/// Text for HTML or SVG, between tags or in a quoted attribute.
pub fn escape_markup(text: &str) -> String {
    one_line(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

/// The parts of a sentence, each with whether it stood between backticks as something to type.
pub fn spans(text: &str) -> Vec<(&str, bool)> {
    let parts: Vec<_> = text.split('`').zip([false, true].into_iter().cycle()).collect();
    let is_paired = parts.len() % 2 == 1 && !text.contains("``");
    if is_paired { parts } else { vec![(text, false)] }
}

/// Lines of at most `width` columns, broken between words where that is possible.
pub fn wrap(text: &str, width: usize) -> Vec<String> {
    // A no-break space keeps "95 %" together.
    let text = one_line(text).replace(" %", "\u{a0}%");
    let mut lines = Vec::new();
    let mut line = String::new();
    for word in text.split(' ') {
        if !line.is_empty() && line.width() + 1 + word.width() > width {
            lines.push(std::mem::take(&mut line));
        } else if !line.is_empty() {
            line.push(' ');
        }
        for c in word.chars() {
            if !line.is_empty() && line.width() + c.width().unwrap_or(0) > width {
                lines.push(std::mem::take(&mut line));
            }
            line.push(if c == '\u{a0}' { ' ' } else { c });
        }
    }
    lines.push(line);
    lines
}

/// Gives out names that are safe for files, sheets and anchors, each only once.
#[derive(Default)]
pub struct Names(HashSet<String>);

impl Names {
    /// A sheet's name has at most 31 characters; this leaves room for a number.
    const LONGEST: usize = 26;

    pub fn claim(&mut self, wish: &str) -> String {
        let words = wish.split(|c: char| !c.is_ascii_alphanumeric()).filter(|w| !w.is_empty());
        let mut stem = words.collect::<Vec<_>>().join("-").to_ascii_lowercase();
        stem.truncate(Self::LONGEST);
        // Excel keeps the name "history" for itself.
        if stem.is_empty() || stem == "history" {
            stem.insert_str(0, "item");
        }
        let mut name = stem.clone();
        let mut count = 1;
        while !self.0.insert(name.clone()) {
            count += 1;
            name = format!("{stem}-{count}");
        }
        name
    }
}
