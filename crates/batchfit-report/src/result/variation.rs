//! How constants differ between runs, and between groups of runs.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// How much a constant differs between runs.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct Variation {
    /// The constant.
    pub name: String,
    /// The standard deviation of its logarithm, so that 0.06 is about 6 %; or its own, if not `relative`.
    /// It is 0 where the runs differ no more than their noise.
    pub sd: f64,
    /// The lower 95 % limit; `None` if the runs may be all alike.
    pub lower: Option<f64>,
    /// The upper limit; `None` if the data give none.
    pub upper: Option<f64>,
    /// False for a constant on the linear scale.
    pub relative: bool,
    /// The unit of `sd`, if that is not relative.
    pub unit: Option<String>,
}

/// One constant in two groups. The limits of all differences in a result hold together in 95 % of experiments.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct Difference {
    /// The constant, or the rate.
    pub name: String,
    /// The two groups, in the order of the data.
    pub groups: [String; 2],
    /// For a rate, the concentration that it is at.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dose: Option<f64>,
    /// The unit of that.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dose_unit: Option<String>,
    /// For a rate that follows conditions, those that it is at, such as `25 °C`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub at: Option<String>,
    /// The second over the first; `None` on the linear scale, or unless both are determined.
    pub ratio: Option<f64>,
    /// On the linear scale, the second less the first.
    pub difference: Option<f64>,
    /// The lower limit of the ratio or the difference.
    pub lower: Option<f64>,
    /// The upper limit.
    pub upper: Option<f64>,
    /// Whether the data show a difference. False does not show that there is none.
    pub differs: bool,
}
