//! One result in; tables, plots, HTML and workbooks out.
//!
//! A [`Report`] shows whichever parts of an [`Analysis`] are filled. It never fits, prints or
//! touches the disk, and the same result always gives the same bytes.
//!
//! ```
//! use batchfit_report::result::{Analysis, Estimate};
//! use batchfit_report::{Report, Screen};
//!
//! let inhibition = Estimate {
//!     name: "KI".into(),
//!     unit: Some("mg/L".into()),
//!     estimate: Some(3.7e26),
//!     lower: Some(349.4),
//!     determined: false,
//!     ..Estimate::default()
//! };
//! let analysis = Analysis { parameters: vec![inhibition], ..Analysis::default() };
//! let report = Report::new(&analysis);
//!
//! assert!(report.terminal(Screen::default()).contains("> 349"));
//! assert!(report.files()?.iter().any(|(name, _)| name == "report.xlsx"));
//! # Ok::<(), batchfit_report::Error>(())
//! ```

mod figures;
mod files;
mod formats;
mod grid;
mod json;
mod number;
mod outline;
mod plot;
pub mod result;
mod tables;
#[cfg(test)]
mod tests;
mod text;

pub use formats::terminal::Screen;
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
    /// A workbook, table or picture could not be encoded.
    #[error("cannot make {file}: {source}")]
    Encoding {
        /// The file's name.
        file: String,
        /// What its encoder reported.
        source: Box<dyn std::error::Error + Send + Sync>,
    },
}

/// A result, ready to be shown in any format.
#[derive(Debug, Clone, Copy)]
pub struct Report<'a> {
    analysis: &'a Analysis,
}

impl<'a> Report<'a> {
    /// A report of this result. Nothing is drawn until it is asked for.
    pub fn new(analysis: &'a Analysis) -> Self {
        Self { analysis }
    }

    /// The result that it shows.
    pub fn analysis(&self) -> &'a Analysis {
        self.analysis
    }

    /// A short view for the terminal.
    pub fn terminal(&self, screen: Screen) -> String {
        formats::terminal::render(self.analysis, screen)
    }

    /// Every report file: `report.html`, `.md`, `.tex` and `.xlsx`, and the folders `tables` and
    /// `figures`. Names are relative paths with forward slashes, and never lead out of a folder.
    pub fn files(&self) -> Result<Vec<(String, Vec<u8>)>, Error> {
        files::render(self.analysis)
    }
}
