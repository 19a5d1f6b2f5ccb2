//! The result of a command: what `--json` prints and `result.json` holds.
//!
//! Numbers are in the working units. What does not exist is `None`, never zero, infinite or NaN.

mod comparison;
mod design;
mod exhibit;
mod experiment;
mod fit;
mod variation;

use batchfit_units::Unit;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use comparison::{Comparison, NestedTest, Ranked};
pub use design::{Design, Forecast, Outlook, PlannedRun, Run};
pub use exhibit::{Axis, Cell, Figure, Heading, Mark, Panel, Series, Table};
pub use experiment::{Cells, Replicates, RunConditions};
pub use fit::{Band, Correlation, Curve, Noise, Profile, RateCurve, Readings, Search};
pub use variation::{Difference, Variation};

/// The result format that this version writes.
pub const FORMAT: u32 = 1;

/// Everything that one command found. A command fills the parts that apply to it.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Analysis {
    /// The format version.
    pub format: u32,
    /// The command that made it, such as `fit`.
    pub command: String,
    /// The name of the study.
    pub study: String,
    /// The date of the experiment as the study states it, `YYYY-MM-DD`.
    pub date: Option<String>,
    /// The outcome in a sentence or two.
    pub verdict: String,
    /// Whether the intervals and limits may be quoted. `None` from a command that estimates nothing, and in a
    /// result that was stored without it.
    pub reliable: Option<bool>,
    /// The model, if the command uses one.
    pub model: Option<ModelSummary>,
    /// The model's names for each role, such as `yield` and `decay`. A result without this has the usual
    /// names, `Y` and `b`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub roles: Option<IndexMap<String, Vec<String>>>,
    /// The runs, in the order of the data; from `design`, the runs to do next.
    pub runs: Vec<Run>,
    /// What each run was, if the data say more than its name.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub conditions: Vec<RunConditions>,
    /// The runs that a figure shows as one, in the order of its legend.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub replicates: Vec<Replicates>,
    /// What each signal is in words, such as `Phenol` for `S`.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub quantities: IndexMap<String, String>,
    /// The symbols that the model file gives its names, such as `K_S` for `Ks`.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub symbols: IndexMap<String, String>,
    /// What became of the numbers in each sheet, from `check` and `ingest`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub account: Vec<Cells>,
    /// How many values were fitted.
    pub points: Option<usize>,
    /// The sum of (residual / sd)²; the plain sum for one signal with constant estimated noise.
    pub sum_of_squares: Option<f64>,
    /// The estimated parameters.
    pub parameters: Vec<Estimate>,
    /// Values computed from the parameters.
    pub derived: Vec<Estimate>,
    /// The spread of each constant that varies between runs.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub variation: Vec<Variation>,
    /// How each constant that has a value for each group differs between them.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub differences: Vec<Difference>,
    /// The same for the specific rate at several concentrations.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub rate_differences: Vec<Difference>,
    /// Parameters that were given, not estimated.
    pub fixed: Vec<Estimate>,
    /// Values from each run on its own, for Table 3.
    pub per_run: Option<PerRun>,
    /// The classical estimates of the same constants, to set beside a fit.
    pub classical: Vec<Estimate>,
    /// Published constants and the lab's other studies, for Table 2.
    pub references: Vec<Reference>,
    /// How each constant differs between two results, from `diff`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub changes: Vec<Change>,
    /// What Table 2 says of this study, by the headings of the references' details.
    pub details: IndexMap<String, String>,
    /// What deserves attention.
    pub warnings: Vec<Warning>,
    /// What was detected, counted or assumed while reading the data.
    pub notes: Vec<String>,
    /// Readings that the study leaves out.
    pub excluded: Vec<Excluded>,
    /// Those readings one by one.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub excluded_readings: Vec<Observation>,
    /// The noise of each signal.
    pub noise: Vec<Noise>,
    /// How the search went.
    pub search: Option<Search>,
    /// Correlations between the shared parameters.
    pub correlation: Option<Correlation>,
    /// Likelihood profiles.
    pub profiles: Vec<Profile>,
    /// Readings and model curves, by run and signal.
    pub curves: Vec<Curve>,
    /// The rate law against concentration.
    pub rate_curves: Vec<RateCurve>,
    /// The ranking of `compare`.
    pub comparison: Option<Comparison>,
    /// What the runs that `design` proposes should achieve.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub design: Option<Design>,
    /// The tidy table of `ingest` and `simulate`.
    pub observations: Vec<Observation>,
    /// Further tables that the command or model calls for.
    pub tables: Vec<Table>,
    /// Further figures that the command or model calls for.
    pub figures: Vec<Figure>,
    /// What was done, in sentences for a methods section.
    pub methods: Vec<String>,
    /// What the result was made from.
    pub provenance: Provenance,
    /// Fields will be added, so build this with `..Default::default()`.
    #[doc(hidden)]
    #[serde(skip)]
    pub more: (),
}

/// The model behind a result.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct ModelSummary {
    /// The built-in name or the file, as the study gives it.
    pub name: String,
    /// A descriptive title.
    pub title: String,
    /// The equations, one to a line.
    pub equations: Vec<String>,
    /// The complete model file.
    pub text: String,
}

/// A value with its 95 % interval.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Estimate {
    /// Its name in the model.
    pub name: String,
    /// The run that it belongs to; `None` if shared.
    pub run: Option<String>,
    /// Its group, for a constant that is fitted `by` a condition.
    pub group: Option<String>,
    /// Whether it is one run's own value of a constant that varies about a shared one.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub departs: bool,
    /// Its unit.
    pub unit: Option<String>,
    /// The best value. It means little unless `determined`. `None` if there is no finite one.
    pub estimate: Option<f64>,
    /// Where the search ended, for a value without an `estimate`. It reproduces the curves and means
    /// nothing else.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ended_at: Option<f64>,
    /// The standard error, on the value's own scale.
    pub std_error: Option<f64>,
    /// The lower limit; `None` for an open side.
    pub lower: Option<f64>,
    /// The upper limit; `None` for an open side.
    pub upper: Option<f64>,
    /// False when a side is open or the value is confounded with another.
    pub determined: bool,
    /// How the interval was found: `profile`, `wald`, `bootstrap` or `regression`; `None` for a
    /// value that has no interval by nature.
    pub interval: Option<String>,
    /// Uncertainties in the interval beyond the noise, such as `calibration hplc`.
    pub includes: Vec<String>,
    /// Whether it is the value of a state at time zero, and so no kinetic constant.
    pub initial: bool,
    /// What it means.
    pub about: Option<String>,
    /// Fields will be added, so build this with `..Default::default()`.
    #[doc(hidden)]
    #[serde(skip)]
    pub more: (),
}

impl Estimate {
    /// Its name, with its group in brackets if it has one.
    pub fn grouped_name(&self) -> String {
        self.group.as_ref().map_or(self.name.clone(), |group| format!("{} ({group})", self.name))
    }

    /// The same value in another unit; `None` if the units do not convert.
    pub fn in_unit(&self, unit: Option<&str>) -> Option<Self> {
        let mut converted = Self { unit: unit.map(str::to_owned), ..self.clone() };
        if self.unit.as_deref() != unit {
            let (from, to) = (Unit::parse(self.unit.as_deref()?).ok()?, Unit::parse(unit?).ok()?);
            let factor = from.factor_to(&to, None).ok()?;
            let Self { estimate, std_error, lower, upper, .. } = &mut converted;
            [estimate, std_error, lower, upper].into_iter().flatten().for_each(|v| *v *= factor);
        }
        Some(converted)
    }
}

/// Constants from each run on its own.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct PerRun {
    /// How they were obtained, to follow "from": `the classical regressions`, `per-run fits`.
    pub method: String,
    /// The conditions that tell the runs apart, such as `S_0`; they are not averaged.
    pub conditions: Vec<Estimate>,
    /// The constants, such as `Y` and `b`.
    pub values: Vec<Estimate>,
}

/// Constants from elsewhere, converted to the units of this result where that is possible.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Reference {
    /// Author and year, or the name of the lab's study.
    pub source: String,
    /// Descriptions by heading, such as culture, condition and range of doses.
    pub details: IndexMap<String, String>,
    /// The constants.
    pub values: Vec<Estimate>,
}

/// One constant in two results.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Change {
    /// Its earlier value, in the unit of the later one where that is possible.
    pub old: Option<Estimate>,
    /// Its later value.
    pub new: Option<Estimate>,
    /// `same`, `within-uncertainty`, `moved`, `now-determined`, `no-longer-determined`,
    /// `not-determined`, `not-comparable`, `added` or `removed`.
    pub status: String,
}

/// Something that deserves attention.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Warning {
    /// A stable name for scripts, such as `at-bound`.
    pub code: String,
    /// What was seen and what to do about it.
    pub message: String,
}

/// Readings that the study leaves out.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Excluded {
    /// What was left out.
    pub what: String,
    /// Why.
    pub reason: String,
    /// How many readings that is.
    pub count: usize,
}

/// One row of the tidy table.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Observation {
    /// Its run.
    pub run: String,
    /// Its signal.
    pub signal: String,
    /// Its time; `None` for a model without time.
    pub time: Option<f64>,
    /// The unit of `time`.
    pub time_unit: Option<String>,
    /// The inputs of a model without time.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub inputs: IndexMap<String, f64>,
    /// The value, or the limit that it lies below.
    pub value: f64,
    /// The unit of `value`.
    pub unit: Option<String>,
    /// Whether the reading was below the limit in `value`.
    pub below_limit: bool,
    /// The file that it was read from.
    pub file: Option<String>,
    /// Its row in that file, from 1.
    pub row: Option<u32>,
}

/// What a result was made from.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Provenance {
    /// The version of batchfit.
    pub version: String,
    /// The random seed, if the command draws random numbers.
    pub seed: Option<u64>,
    /// The settings in force, by name.
    pub settings: IndexMap<String, String>,
    /// Every file that was read, the study first.
    pub inputs: Vec<InputFile>,
}

/// A file that a result depends on.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct InputFile {
    /// Its path from the study's folder, with forward slashes.
    pub path: String,
    /// The SHA-256 hash of its bytes, in hexadecimal.
    pub sha256: String,
}
