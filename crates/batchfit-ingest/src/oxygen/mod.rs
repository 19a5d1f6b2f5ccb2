//! Respirometry: uptake rates, re-aeration curves and closed respirometers.
//!
//! Each function takes one run's times in ascending order and a reading for each, and answers in
//! their units.

mod closed;
mod day;
mod exponential;
mod reaeration;
mod serial;
mod smooth;
mod solubility;
mod uptake;

pub use closed::{Slope, falling_phases, slope, straight_parts};
pub use day::{AirOffTest, Baseline, Day, DayOptions, Hint, Phase, PhaseKind, Pulse, gaps};
pub use reaeration::{Reaeration, ReaerationOptions};
pub use solubility::solubility;
pub(crate) use solubility::{Scale, Water};
pub use uptake::{Aeration, Respirogram};

use crate::error::{IngestError, Result};

/// A value with its 95 % interval.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Interval {
    /// The best value.
    pub value: f64,
    /// Its standard error.
    pub std_error: f64,
    /// The lower limit; `None` for an open side.
    pub lower: Option<f64>,
    /// The upper limit; `None` for an open side.
    pub upper: Option<f64>,
}

impl Interval {
    /// Half its width; infinite if a side is open.
    pub fn margin(&self) -> f64 {
        self.lower.zip(self.upper).map_or(f64::INFINITY, |(lower, upper)| 0.5 * (upper - lower))
    }

    /// The difference from an independent value.
    pub fn minus(&self, other: &Self) -> Self {
        let error = self.std_error.hypot(other.std_error).max(f64::MIN_POSITIVE);
        Self::symmetric(
            self.value - other.value,
            error,
            self.margin().hypot(other.margin()) / error,
        )
    }

    fn times(&self, factor: f64) -> Self {
        let [lower, upper] = [self.lower, self.upper].map(|limit| Some(limit? * factor));
        Self { value: self.value * factor, std_error: self.std_error * factor, lower, upper }
    }

    fn symmetric(value: f64, std_error: f64, quantile: f64) -> Self {
        Self {
            value,
            std_error,
            lower: Some(value - quantile * std_error),
            upper: Some(value + quantile * std_error),
        }
    }
}

fn refuse(problem: impl Into<String>) -> IngestError {
    IngestError::Oxygen { problem: problem.into() }
}

fn check_series(times: &[f64], values: &[f64]) -> Result<()> {
    if times.len() != values.len()
        || !times.is_sorted()
        || !values.iter().chain(times).all(|x| x.is_finite())
    {
        return Err(refuse(
            "each reading needs a finite value and time, in ascending order of time",
        ));
    }
    match times.chunk_by(|a, b| a == b).count() {
        0..6 => Err(refuse("there are fewer than 6 readings at different times")),
        _ => Ok(()),
    }
}
