//! The parts of a result that compare models.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Estimate;

/// Several models on the same readings.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Comparison {
    /// The models, from the best down.
    pub models: Vec<Ranked>,
    /// A test for each model that is a special case of another.
    pub tests: Vec<NestedTest>,
}

/// One model of a comparison.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Ranked {
    /// Its name.
    pub model: String,
    /// How many values were fitted, those of the noise included.
    pub parameter_count: usize,
    /// −2 ln(greatest likelihood).
    pub deviance: f64,
    /// Akaike's criterion for small samples; `None` if there are too few readings for it.
    pub aicc: Option<f64>,
    /// The Akaike weight.
    pub weight: Option<f64>,
    /// Its shared constants.
    pub parameters: Vec<Estimate>,
}

/// A likelihood-ratio test.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct NestedTest {
    /// The special case.
    pub smaller: String,
    /// The model that holds it.
    pub larger: String,
    /// How much lower the larger model's deviance is.
    pub drop: f64,
    /// How many more parameters it has.
    pub extra: usize,
    /// How many of those are zero or infinite in the special case.
    pub on_boundary: usize,
    /// The chance of so large a drop if the special case is true.
    pub p_value: f64,
}
