//! The parts of a result that describe the next experiment.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A run that a result is about.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum Run {
    /// The name of one that was read or simulated.
    Named(String),
    /// One that `design` proposes.
    Planned(Box<PlannedRun>),
}

impl From<&str> for Run {
    fn from(name: &str) -> Self {
        Self::Named(name.to_owned())
    }
}

/// A run that has yet to be done.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct PlannedRun {
    /// Its name on the bench sheet.
    pub name: String,
    /// How to set it up, by parameter, such as `S_0` and `X_0`. `None` stands for an initial value that
    /// the data do not tell, and that is to be as in an earlier run.
    #[serde(flatten)]
    pub conditions: IndexMap<String, Option<f64>>,
    /// When to take each sample; empty for a model without time.
    pub times: Vec<f64>,
    /// The inputs of each sample, for a model without time.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub inputs: IndexMap<String, Vec<f64>>,
}

/// What the proposed runs are expected to achieve.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Design {
    /// The samples of all runs together.
    pub samples: usize,
    /// What is measured in each.
    pub signals: Vec<String>,
    /// The working units of time and of the runs' conditions, inputs and signals.
    pub units: IndexMap<String, Option<String>>,
    /// The outlook for each constant.
    pub constants: Vec<Outlook>,
    /// The evenly spaced plan of the same cost.
    pub even_runs: Vec<PlannedRun>,
    /// How many samples that plan would need to be as precise; `None` for logged runs, or if
    /// eight times as many would not do.
    pub even_samples_needed: Option<usize>,
    /// The lines to add to the end of the study file once the bench sheet is filled in.
    pub study_additions: String,
}

/// The 95 % interval of one constant, now and as expected.
///
/// A half-width is ln(upper/lower)/2, so 0.05 is about ±5 %. For a constant that may be negative it is
/// (upper − lower)/2 as a fraction of the value.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Outlook {
    /// Its name in the model.
    pub name: String,
    /// Its unit.
    pub unit: Option<String>,
    /// Whether each run has its own. The figures are then medians over the runs.
    pub per_run: bool,
    /// Whether the plan was made to narrow it.
    pub wanted: bool,
    /// The value that the expected intervals are placed around: its estimate, or else the middle of
    /// the values that were averaged over.
    pub assumed: f64,
    /// The half-width now; `None` if a side is open or there are no data.
    pub half_width: Option<f64>,
    /// After the proposed runs.
    pub planned: Forecast,
    /// After the evenly spaced runs.
    pub even: Forecast,
}

/// An expected interval, summarised over the values that the data still allow.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Forecast {
    /// The median half-width; `None` if the constant stays undetermined.
    pub half_width: Option<f64>,
    /// The half-width that nine in ten of those values do not exceed.
    pub half_width_at_worst: Option<f64>,
    /// The lower limit at the median half-width.
    pub lower: Option<f64>,
    /// The upper limit.
    pub upper: Option<f64>,
    /// The share of those values for which the constant is determined.
    pub chance: f64,
}
