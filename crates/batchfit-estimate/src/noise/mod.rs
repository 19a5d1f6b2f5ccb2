//! What is known of the noise, what a fit finds, and the weights to search with.

mod model;
mod replicates;
mod signal;

use crate::objective::{PerReading, per_reading};
use crate::{Problem, Series};

pub use model::NoiseModel;
pub use replicates::{Mean, relative_variances};
pub use signal::Signal;

/// The noise that is assumed until it is estimated, as a share of a signal's size.
const ASSUMED_SHARE: f64 = 0.05;
/// What is known of one signal's noise.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Noise {
    /// How its size is found.
    pub kind: NoiseKind,
    /// Whether successive readings are correlated.
    pub correlation: Correlation,
    /// Whether to use a Student distribution with four degrees of freedom, which outliers sway less.
    pub robust: bool,
}

impl Noise {
    /// Independent noise with a known standard deviation.
    pub fn known(sd: f64) -> Self {
        Self::independent(NoiseKind::Known(sd))
    }

    /// Independent noise of this kind.
    pub fn independent(kind: NoiseKind) -> Self {
        Self { kind, correlation: Correlation::Independent, robust: false }
    }
}

/// The size of the noise: sd² = floor² + (fraction·prediction)².
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub enum NoiseKind {
    /// Combined if there are readings enough, else constant.
    #[default]
    Automatic,
    /// This floor alone.
    Known(f64),
    /// An estimated floor.
    Constant,
    /// An estimated fraction.
    Proportional,
    /// Both, estimated.
    Combined,
    /// The logarithms of the readings have a constant noise, which is estimated as the fraction. Every reading
    /// must be positive.
    LogNormal,
}

/// Serial correlation, modelled as AR(1).
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Correlation {
    /// Modelled if a densely logged signal shows it.
    #[default]
    Automatic,
    /// Not modelled.
    Independent,
    /// Modelled.
    Serial,
}

/// The noise of one signal after the fit.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct FittedNoise {
    /// The kind that was used; never `Automatic`. It is `Known` though the problem does not say so
    /// when the signal has no readings to spare, and 5 % of its size was assumed.
    pub kind: NoiseKind,
    /// The constant part of the standard deviation.
    pub floor: f64,
    /// The proportional part.
    pub fraction: f64,
    /// The correlation between successive readings, if it was modelled.
    pub correlation: Option<f64>,
    /// The readings, less the share that the parameters use up.
    pub spare: f64,
}

impl FittedNoise {
    /// The standard deviation of a reading with this prediction.
    pub fn sd(&self, prediction: f64) -> f64 {
        self.floor.hypot(self.fraction * prediction)
    }
}

/// The greatest size of each signal's readings.
pub fn sizes(problem: &Problem) -> Vec<f64> {
    let mut sizes = vec![0.0; problem.noise.len()];
    for series in problem.runs.iter().flat_map(|run| &run.series) {
        sizes[series.signal] = size(series).max(sizes[series.signal]);
    }
    sizes.into_iter().map(|size| if size > 0.0 { size } else { 1.0 }).collect()
}

fn size(series: &Series) -> f64 {
    series.values.iter().fold(0.0, |size, value| value.abs().max(size))
}

pub fn assumed_sd(size: f64) -> f64 {
    ASSUMED_SHARE * size
}

/// 1/sd for the search. Noise that may grow with the signal is taken to, so that a run at a low dose
/// counts as much as one at a high dose.
pub fn search_weights(problem: &Problem) -> PerReading {
    let sizes = sizes(problem);
    per_reading(&problem.runs, |series| {
        let floor = (0.3 * size(series)).max(0.003 * sizes[series.signal]);
        let sd = |value: f64| match problem.noise[series.signal].kind {
            NoiseKind::Known(sd) => sd,
            NoiseKind::Constant => assumed_sd(sizes[series.signal]),
            NoiseKind::LogNormal => assumed_sd((0.1 * floor).hypot(value)),
            _ => assumed_sd(floor.hypot(value)),
        };
        series.values.iter().map(|&value| sd(value).recip()).collect()
    })
}
