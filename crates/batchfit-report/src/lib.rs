//! One result in; tables, figures, HTML, Word documents and workbooks out.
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
mod naming;
mod number;
mod outline;
mod plot;
pub mod result;
mod rich;
mod tables;
#[cfg(test)]
mod tests;
mod text;

pub use formats::terminal::Screen;
pub use plot::{FigureStyle, Width};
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
    style: FigureStyle,
}

impl<'a> Report<'a> {
    /// A report of this result. Nothing is drawn until it is asked for.
    pub fn new(analysis: &'a Analysis) -> Self {
        Self { analysis, style: FigureStyle::default() }
    }

    /// The same report with its figures for a paper in another style. Their files and the Word report then have
    /// that style in their names.
    pub fn with_style(self, style: FigureStyle) -> Self {
        Self { style, ..self }
    }

    /// The result that it shows.
    pub fn analysis(&self) -> &'a Analysis {
        self.analysis
    }

    /// A short view for the terminal.
    pub fn terminal(&self, screen: Screen) -> String {
        formats::terminal::render(self.analysis, screen)
    }

    /// Every report file: `report.html`, `.docx`, `.md`, `.tex` and `.xlsx`, and the folders `tables`, `figures`
    /// and `paper`. Names are relative paths with forward slashes, and never lead out of a folder.
    pub fn files(&self) -> Result<Vec<(String, Vec<u8>)>, Error> {
        self.files_where(|_| true)
    }

    /// Those of its files whose names pass a test. The others are not made.
    pub fn files_where(
        &self,
        is_wanted: impl Fn(&str) -> bool,
    ) -> Result<Vec<(String, Vec<u8>)>, Error> {
        files::render(self.analysis, self.style, &is_wanted)
    }

    /// Its sections as the workbench's page takes them. That form changes with the page.
    #[doc(hidden)]
    pub fn for_page(&self) -> serde_json::Value {
        formats::page::render(self.analysis, self.style)
    }
}
