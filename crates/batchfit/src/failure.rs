//! Why a command gave no result, and the exit code that says so.

use batchfit_ingest::IngestError;
use batchfit_study::Error;

/// The reason that a command stopped. Messages name the place and the fix.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// Bad input or usage.
    #[error("{0}")]
    Input(String),
    /// The input was sound, but there is no usable result.
    #[error("{0}")]
    NoResult(String),
    /// What `diff` found, and has already printed.
    #[error("constants moved by more than their uncertainty")]
    Moved,
}

pub type Result<T = (), E = Failure> = std::result::Result<T, E>;

impl Failure {
    pub fn exit_code(&self) -> u8 {
        match self {
            Self::NoResult(_) => 1,
            Self::Input(_) => 2,
            Self::Moved => 3,
        }
    }

    /// For a command whose flags can settle how a table is read.
    pub fn with_flags(error: Error) -> Self {
        let hint = "This command also takes most such settings as flags; see --help.";
        let is_ambiguous = matches!(error, Error::Data(IngestError::Ambiguous { .. }));
        if is_ambiguous { Self::Input(format!("{error}. {hint}")) } else { error.into() }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        if error.is_bad_input() {
            Self::Input(error.to_string())
        } else {
            Self::NoResult(error.to_string())
        }
    }
}
