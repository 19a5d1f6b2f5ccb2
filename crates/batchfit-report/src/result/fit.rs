//! The parts of a result that describe a fit.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Axis;

/// The noise of one signal: sd² = floor² + (fraction × prediction)².
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Noise {
    /// The signal.
    pub signal: String,
    /// `known`, `constant`, `proportional`, `combined` or `lognormal`.
    pub model: String,
    /// The unit of `floor`.
    pub unit: Option<String>,
    /// The constant part of the standard deviation.
    pub floor: Option<f64>,
    /// The proportional part, as a fraction.
    pub fraction: Option<f64>,
    /// The correlation between successive readings, if it was modelled.
    pub correlation: Option<f64>,
    /// Whether a heavy-tailed loss was used.
    pub robust: bool,
}

/// How the multistart search went.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Search {
    /// How many starts were made.
    pub starts: usize,
    /// How many of them reached the best fit.
    pub reached: usize,
    /// Starts that ended at or below this sum of squares count as having reached it.
    pub reached_below: Option<f64>,
    /// Where each start ended, with the weights of the search; `None` for one that failed.
    pub sums_of_squares: Vec<Option<f64>>,
    /// Whether the final fit converged.
    pub converged: bool,
    /// Why the final fit stopped.
    pub stop: String,
}

/// A correlation matrix.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Correlation {
    /// The parameters, in the order of rows and columns.
    pub names: Vec<String>,
    /// The coefficients; `None` for a parameter without information.
    pub matrix: Vec<Vec<Option<f64>>>,
}

/// How the fit worsens when one value is held away from its estimate.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Profile {
    /// The parameter or derived value.
    pub name: String,
    /// Its run; `None` if shared.
    pub run: Option<String>,
    /// Its unit.
    pub unit: Option<String>,
    /// The values tried, ascending. There may be as few as five; the signed square root of
    /// `rises` is close to linear between them.
    pub values: Vec<f64>,
    /// The rise in −2 ln(likelihood) at each.
    pub rises: Vec<f64>,
    /// The rise that marks the 95 % limits.
    pub threshold: f64,
}

/// The readings of one signal in one run, beside the model.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Curve {
    /// The run.
    pub run: String,
    /// Whether the run was predicted, not fitted.
    pub held_out: bool,
    /// Time, or the input of a model without time.
    pub x: Axis,
    /// The signal; its label is the signal's name.
    pub y: Axis,
    /// The readings; empty for a simulation.
    pub readings: Readings,
    /// The model; empty if it has several inputs, and then predicted is shown against measured.
    pub model: Band,
}

/// Readings as parallel columns.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Readings {
    /// Time or input.
    pub x: Vec<f64>,
    /// The measured values.
    pub measured: Vec<f64>,
    /// The model's values.
    pub predicted: Vec<f64>,
    /// (measured − predicted) / sd.
    pub residuals: Vec<f64>,
    /// Positions of the readings that lie below the limit in `measured`.
    pub below_limit: Vec<usize>,
    /// Positions of the readings flagged as outliers.
    pub outliers: Vec<usize>,
}

impl Readings {
    /// For each reading, whether it is among `positions`.
    pub(crate) fn mask(&self, positions: &[usize]) -> Vec<bool> {
        let mut mask = vec![false; self.measured.len()];
        for &position in positions.iter().filter(|&&position| position < self.measured.len()) {
            mask[position] = true;
        }
        mask
    }
}

/// A curve with its 95 % bands, as parallel columns. A band that does not exist is empty.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Band {
    /// Time or input.
    pub x: Vec<f64>,
    /// The curve.
    pub y: Vec<f64>,
    /// Lower confidence limit of the curve.
    pub lower: Vec<f64>,
    /// Upper confidence limit of the curve.
    pub upper: Vec<f64>,
    /// Lower limit for a new reading.
    pub prediction_lower: Vec<f64>,
    /// Upper limit for a new reading.
    pub prediction_upper: Vec<f64>,
}

/// A fitted relation, such as growth rate against concentration or Y_OS against dose.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct RateCurve {
    /// What it shows.
    pub title: String,
    /// The concentration.
    pub x: Axis,
    /// The rate.
    pub y: Axis,
    /// The fitted relation.
    pub model: Band,
    /// The classical per-run estimates, as (x, y).
    pub classical: Vec<(f64, f64)>,
}
