//! What can go wrong in reading a model and in solving it.

use batchfit_units::words::number;

/// A model that cannot be used.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ModelError {
    /// The file is not TOML, or has an unknown key or a value of the wrong type.
    #[error("{0}")]
    Toml(String),
    /// The file was written for another version.
    #[error("{file}: format {found} is not one that this batchfit reads (1); {fix}")]
    Format {
        /// The file.
        file: String,
        /// The version that it states.
        found: i64,
        /// What to do.
        fix: &'static str,
    },
    /// A formula cannot be parsed.
    #[error("{place}: {problem}\n    {formula}\n    {caret:>width$}", caret = "^", width = column + 1)]
    Syntax {
        /// File, line and key.
        place: String,
        /// What was expected.
        problem: String,
        /// The formula.
        formula: String,
        /// The offending character, from 0.
        column: usize,
    },
    /// A definition contradicts the rest of the model.
    #[error("{place}: {problem}")]
    Definition {
        /// File, line and key.
        place: String,
        /// What is wrong and how to mend it.
        problem: String,
    },
    /// No built-in model or addition has this name.
    #[error("there is no built-in {kind} \"{name}\". {hint}`batchfit models` lists them all")]
    Unknown {
        /// `model` or `addition`.
        kind: &'static str,
        /// The name.
        name: String,
        /// A suggestion, or nothing.
        hint: String,
    },
}

/// A run that could not be solved.
#[derive(Debug, Clone, Copy, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SolveError {
    /// A rate or an output is infinite or undefined.
    #[error("the equations give no finite value at time {}", number(*time))]
    NotFinite {
        /// Where it happened.
        time: f64,
    },
    /// The solution changes too abruptly to follow.
    #[error("the solution runs away at time {}", number(*time))]
    StepTooSmall {
        /// Where it happened.
        time: f64,
        /// The last step size.
        step: f64,
    },
    /// Each side of a switch drives the solution back to the other.
    #[error(
        "an if() flips back and forth without end at time {}; give it a smooth form, such as S / (K + S) for S > 0", number(*time)
    )]
    Chatters {
        /// Where it began.
        time: f64,
    },
    /// The limit on steps was reached.
    #[error("the solver reached its limit of {limit} steps at time {}", number(*time))]
    TooManySteps {
        /// How far it came.
        time: f64,
        /// The limit.
        limit: usize,
    },
}
