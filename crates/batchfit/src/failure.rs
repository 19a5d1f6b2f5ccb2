//! Why a command gave no result, and the exit code that says so.

/// The reason that a command stopped. Messages name the place and the fix.
#[derive(Debug, Clone, thiserror::Error)]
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

impl Failure {
    pub fn exit_code(&self) -> u8 {
        match self {
            Self::NoResult(_) => 1,
            Self::Input(_) => 2,
            Self::Moved => 3,
        }
    }
}
