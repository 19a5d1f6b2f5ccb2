//! Why files could not be read.

use std::fmt;

use batchfit_units::UnitError;

/// Where in a file something is.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Place {
    /// The file as the study writes it.
    pub file: String,
    /// The sheet of a workbook.
    pub sheet: Option<String>,
    /// The row as a spreadsheet numbers it, from 1.
    pub row: Option<usize>,
    /// The column's header.
    pub column: Option<String>,
    /// The cell, such as `D7`, where the header alone does not tell its column.
    pub cell: Option<String>,
    /// What could be meant there, if it can be read in more than one way.
    pub answers: Vec<Answer>,
}

/// One way to settle a doubt.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Answer {
    /// In a few words.
    pub label: String,
    /// What to write in the file's `[[data]]` entry, each under a path of keys.
    pub settings: Vec<(Vec<String>, Written)>,
}

/// The value of a key in a study.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Written {
    /// One text, or a list of several.
    Texts(Vec<String>),
    /// A number.
    Number(f64),
}

impl Answer {
    pub(crate) fn new(label: impl Into<String>, keys: &[&str], texts: &[&str]) -> Self {
        let owned = |all: &[&str]| all.iter().map(|&one| one.to_owned()).collect();
        Self { label: label.into(), settings: vec![(owned(keys), Written::Texts(owned(texts)))] }
    }
}

impl Place {
    pub(crate) fn of_file(file: &str) -> Box<Self> {
        Box::new(Self { file: file.to_owned(), ..Self::default() })
    }
}

impl fmt::Display for Place {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}", self.file)?;
        self.sheet.iter().try_for_each(|sheet| write!(out, ", sheet `{sheet}`"))?;
        self.row.iter().try_for_each(|row| write!(out, ", row {row}"))?;
        self.cell.iter().try_for_each(|cell| write!(out, " (cell {cell})"))?;
        self.column.iter().try_for_each(|column| write!(out, ", column `{column}`"))
    }
}

/// Why files could not be read. Each message names the place and the fix.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message shows what its fields hold")]
pub enum IngestError {
    /// A file or folder that cannot be opened.
    #[error("cannot read {file}: {reason}")]
    Io { file: String, reason: String },
    /// A file beyond one of the stated limits.
    #[error("{file} is over the limit of {limit} {what}; split it, or save only the part you need")]
    Limit { file: String, limit: usize, what: &'static str },
    /// A file that holds no table.
    #[error("{place}: {reason}")]
    NoTable { place: Box<Place>, reason: String },
    /// A column that is needed and absent.
    #[error("{place}: no column for {wanted}. {fix}")]
    MissingColumn { place: Box<Place>, wanted: String, fix: String },
    /// A cell or row that does not hold what its column should.
    #[error("{place}: {problem}")]
    Cell { place: Box<Place>, problem: String },
    /// Something that can be read in more than one way.
    #[error("{place}: {doubt}. {fix}")]
    Ambiguous { place: Box<Place>, doubt: String, fix: String },
    /// A unit that is unknown or does not convert.
    #[error("{place}: {cause}{} {fix}", if cause.to_string().ends_with('?') { "" } else { "." })]
    Unit { place: Box<Place>, cause: Box<UnitError>, fix: String },
    /// A setting that contradicts another, or the data.
    #[error("{key}: {problem}")]
    Setting { key: String, problem: String },
    /// Standards that give no calibration.
    #[error("calibration `{name}`: {problem}")]
    Calibration { name: String, problem: String },
    /// An oxygen log that does not show what was asked for.
    #[error("{problem}")]
    Oxygen { problem: String },
}

impl IngestError {
    pub(crate) fn setting(key: impl Into<String>, problem: impl Into<String>) -> Self {
        Self::Setting { key: key.into(), problem: problem.into() }
    }

    /// The same doubt, with the ways to settle it.
    pub(crate) fn answered_by(mut self, answers: impl IntoIterator<Item = Answer>) -> Self {
        if let Self::Ambiguous { place, .. } = &mut self {
            place.answers.extend(answers);
        }
        self
    }

    pub(crate) fn no_table(file: &str, reason: impl Into<String>) -> Self {
        Self::NoTable { place: Place::of_file(file), reason: reason.into() }
    }
}

pub(crate) type Result<T, E = IngestError> = std::result::Result<T, E>;
