//! The parts of a result that say what was read.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// What a run was.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct RunConditions {
    /// The run.
    pub run: String,
    /// Its conditions in words, by their names, such as `Strain`.
    pub conditions: IndexMap<String, String>,
    /// The dose that the sheet states.
    pub dose: Option<f64>,
    /// The unit in which it does.
    pub dose_unit: Option<String>,
    /// Whether the sheet calls it a control.
    pub control: bool,
}

/// Runs that repeat each other, or one run that has no replicate.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct Replicates {
    /// What tells them from the others of their group, such as `100 mg/L`.
    pub label: String,
    /// Their strain, treatment, temperature and pH, as far as the runs differ in those.
    pub group: String,
    /// Their names.
    pub runs: Vec<String>,
}

/// The numbers in a sheet that were taken for one thing.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct Cells {
    /// The file.
    pub file: String,
    /// The sheet of a workbook.
    pub sheet: Option<String>,
    /// `readings`, `times`, `conditions`, `corrections`, `standards` or `summaries`; or why they are not used.
    pub purpose: String,
    /// Whether they are used.
    pub used: bool,
    /// How many they are.
    pub count: usize,
    /// The smallest range that holds them, such as `B4:F18`.
    pub range: String,
}
