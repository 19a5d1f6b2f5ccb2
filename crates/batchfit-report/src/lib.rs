//! One result in; tables, plots, HTML and workbooks out.

mod json;
pub mod result;

use result::Analysis;

/// Why a result could not be read or shown.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The text is not JSON, or has a field of the wrong kind.
    #[error("this is not a batchfit result: {0}")]
    Json(#[from] serde_json::Error),
    /// The text is JSON, but not a result.
    #[error("this is not a batchfit result: it has no `format` and `command`")]
    NotAResult,
    /// The result comes from a later version.
    #[error(
        "this result has format {0}, and this batchfit reads up to format {known}. Install a \
         newer batchfit.",
        known = result::FORMAT
    )]
    NewerFormat(u64),
}

/// The terminal that text is meant for.
#[derive(Debug, Clone, Copy, Default)]
pub struct Screen {}

impl Screen {
    /// With or without colour.
    pub fn with_colour(self, _: bool) -> Self {
        self
    }
    /// With this many columns.
    pub fn with_width(self, _: usize) -> Self {
        self
    }
}

/// A result, laid out for reading.
#[derive(Debug)]
pub struct Report<'a>(&'a Analysis);

impl<'a> Report<'a> {
    /// Lays out a result.
    pub fn new(analysis: &'a Analysis) -> Self {
        Self(analysis)
    }
    /// The result.
    pub fn analysis(&self) -> &'a Analysis {
        self.0
    }
    /// A short view for the terminal.
    pub fn terminal(&self, _: Screen) -> String {
        let mut text = format!("{}\n", self.0.verdict);
        for e in self.0.parameters.iter().chain(&self.0.derived) {
            text += &format!(
                "{} {:?} {:?} {:?} {:?} {}\n",
                e.name, e.run, e.estimate, e.lower, e.upper, e.determined
            );
        }
        for warning in &self.0.warnings {
            text += &format!("{}: {}\n", warning.code, warning.message);
        }
        text
    }
    /// Every report file, by name.
    pub fn files(&self) -> Result<Vec<(String, Vec<u8>)>, Error> {
        Ok(vec![("report.md".to_owned(), self.terminal(Screen::default()).into_bytes())])
    }
}
