//! Warnings, and how much they matter.

mod kinds;

use batchfit_report::result;

pub use kinds::WarningKind;

/// How much a warning matters, from the least up.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Severity {
    /// A finding about the experiment, which the numbers already allow for.
    Finding,
    /// Something to check.
    Caution,
    /// The intervals are too narrow.
    Serious,
    /// The estimates themselves may be wrong.
    Grave,
}

impl WarningKind {
    /// Its stable name in JSON.
    pub fn code(&self) -> &str {
        self.row().0
    }

    /// How much it matters.
    pub fn severity(&self) -> Severity {
        self.row().1
    }

    /// Whether a result with this warning is not reliable.
    pub fn casts_doubt(&self) -> bool {
        self.row().2.is_some()
    }

    /// How a verdict says that.
    pub(crate) fn doubt(&self) -> Option<&'static str> {
        self.row().2
    }

    pub(crate) fn saying(self, message: impl Into<String>) -> Warning {
        Warning { kind: self, message: message.into() }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Warning {
    pub kind: WarningKind,
    pub message: String,
}

/// The warnings that cast doubt on a fit, for something that rests on it: each after `preface`.
pub fn doubts<'a>(warnings: impl IntoIterator<Item = &'a Warning>, preface: &str) -> Vec<Warning> {
    let doubtful = warnings.into_iter().filter(|one| one.kind.casts_doubt());
    doubtful.map(|one| one.kind.clone().saying(format!("{preface} {}", one.message))).collect()
}

/// As a result holds them.
pub fn entries<'a>(warnings: impl IntoIterator<Item = &'a Warning>) -> Vec<result::Warning> {
    let entry = |Warning { kind, message }: &Warning| result::Warning {
        code: kind.code().to_owned(),
        message: message.clone(),
    };
    warnings.into_iter().map(entry).collect()
}
