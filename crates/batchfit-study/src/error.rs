//! Why there is no result.

use std::io;
use std::path::{Path, PathBuf};

use batchfit_estimate::EstimateError;
use batchfit_ingest::IngestError;
use batchfit_ode::ModelError;

/// Why there is no result. Each message names the place and the fix; an option goes by the name of
/// its flag, as in `--times`.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message shows what its fields hold")]
pub enum Error {
    /// A study, literature or result file is at fault; `entry` is the line and its key.
    #[error("{}{}: {problem}", path.display(), at(entry))]
    File { path: PathBuf, entry: Option<(usize, String)>, problem: String },
    /// A study file is no TOML, or has a key that does not exist.
    #[error("{0}")]
    Syntax(String),
    /// The model is at fault.
    #[error(transparent)]
    Model(#[from] ModelError),
    /// A table cannot be read.
    #[error(transparent)]
    Data(#[from] IngestError),
    /// The readings of one run do not suit the analysis.
    #[error("{run}: {problem}")]
    Run { run: String, problem: String },
    /// The options contradict each other, or the study.
    #[error("{0}")]
    Request(String),
    /// A file that is not batchfit's own is in the way.
    #[error("{} {problem} Move it, or choose another folder with --out.", path.display())]
    Occupied { path: PathBuf, problem: &'static str },
    /// The input is sound, but cannot be fitted.
    #[error("{}: {cause}. {advice}", study.display())]
    Fit { study: PathBuf, cause: EstimateError, advice: String },
    /// The input is sound, but the analysis finds nothing in it.
    #[error("{0}")]
    NoResult(String),
    /// A report cannot be made.
    #[error(transparent)]
    Report(#[from] batchfit_report::Error),
    /// A file cannot be written.
    #[error("cannot write {}: {source}. {}, or choose another folder with --out. No earlier result was lost.", path.display(), remedy(source))]
    Write { path: PathBuf, source: io::Error },
    /// [`Progress::cancel`](crate::Progress::cancel) was called.
    #[error("cancelled")]
    Cancelled,
}

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Returns an [`Error::Request`] with a formatted message.
macro_rules! refuse {
    ($($message:tt)*) => { return Err($crate::error::Error::Request(format!($($message)*))) };
}
pub(crate) use refuse;

impl Error {
    /// Whether something that the user gave must be mended. Otherwise the input was sound.
    pub fn is_bad_input(&self) -> bool {
        use Error::*;
        !matches!(self, Fit { .. } | NoResult(_) | Report(_) | Write { .. } | Cancelled)
    }

    pub(crate) fn in_file(path: &Path, problem: impl ToString) -> Self {
        Self::File { path: path.to_owned(), entry: None, problem: problem.to_string() }
    }

    pub(crate) fn writing(path: &Path) -> impl Fn(io::Error) -> Self {
        move |source| Self::Write { path: path.to_owned(), source }
    }
}

fn at(entry: &Option<(usize, String)>) -> String {
    entry.as_ref().map_or(String::new(), |(line, key)| format!(", line {line} ({key})"))
}

fn remedy(error: &io::Error) -> &'static str {
    match error.kind() {
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => "Free some space",
        _ => "Close it if it is open, and check its folder's permissions",
    }
}
