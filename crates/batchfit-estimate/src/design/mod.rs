//! Optimal design: the runs and samples that would narrow the intervals most.
//!
//! A reading with slopes r by the unknowns and noise σ adds r·rᵀ/σ² to the information matrix M. A plan
//! is scored by ln det of the information on the wanted unknowns once the others are allowed for, which
//! is D-optimality when all are wanted. Slopes depend on the true values, so the score is averaged over
//! draws of them, which [`Fit::draws`](crate::Fit::draws) takes from the data so far.

mod draws;
mod information;
mod schedule;
mod search;
mod slopes;

use nalgebra::DMatrix;

use crate::Prediction;
pub(crate) use information::{VAGUE, eliminate};
pub use search::Choices;

/// How a run is set up and where it is sampled.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Run {
    /// The values that the experimenter sets.
    pub conditions: Vec<f64>,
    /// For each sample its time, or its inputs.
    pub samples: Vec<Vec<f64>>,
}

/// Something that predicts a run which has not been done.
pub trait Trial: Sync {
    /// Hands the prediction under each draw to `receive`, with the draw's place; `None` if there is
    /// none. Slopes are by quantities of order one, such as logarithms.
    fn predict(&self, run: &Run, receive: &mut dyn FnMut(usize, Option<&dyn Prediction>));
}

/// A value that the fit to the new runs will estimate.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Unknown {
    /// Its direction in a [`Prediction`]; `None` if new runs do not depend on it.
    pub direction: Option<usize>,
    /// Whether each new run has its own.
    pub per_run: bool,
    /// Whether the plan is to narrow it.
    pub wanted: bool,
    /// 1/variance of what is known of it without any reading.
    pub precision: f64,
}

/// The noise that new readings of a signal will have.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct ExpectedNoise {
    /// sd² = floor² + (fraction·prediction)².
    pub floor: f64,
    /// See `floor`.
    pub fraction: f64,
    /// A prediction under this limit tells nothing.
    pub limit: Option<f64>,
    /// The time over which the correlation between readings falls by the factor e; 0 for none.
    pub memory: f64,
}

/// Another name for [`ExpectedNoise`].
pub type Gauge = ExpectedNoise;

/// Compares and improves plans.
pub struct Planner<'a> {
    trial: &'a dyn Trial,
    noises: &'a [ExpectedNoise],
    /// Those not wanted come first, so that one Cholesky factor serves both determinants.
    unknowns: Vec<Unknown>,
    /// Where each of the caller's unknowns is among them.
    places: Vec<usize>,
    /// How many are not wanted.
    nuisances: usize,
    /// For each draw, the information before any new run.
    before: Vec<DMatrix<f64>>,
}

#[cfg(test)]
mod tests;
