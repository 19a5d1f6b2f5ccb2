//! A study file as it is written.

use std::fmt;
use std::marker::PhantomData;

use batchfit_ingest::{CalibrationSpec, DataSpec, Exclusion};
use batchfit_ode::Value;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::de::value::MapAccessDeserializer;
use serde::de::{self, IntoDeserializer, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};

/// A batchfit study: which model to fit to which data. Paths are relative to the file.
#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct StudyFile {
    /// The format version, 1.
    pub format: i64,
    /// The study's name in reports; by default that of its file or folder.
    pub name: Option<String>,
    /// The date of the experiment, YYYY-MM-DD.
    #[schemars(with = "Option<String>")]
    pub date: Option<Date>,
    /// A built-in model, or the path of a model file.
    pub model: Option<String>,
    /// Runs to predict and score instead of fitting them.
    pub hold_out: Vec<String>,
    /// False takes all runs to have the same constants, unless a parameter says that it varies.
    pub varies: Option<bool>,
    /// A condition, such as "Strain", whose groups each get their own constants, as with `compare --by`.
    pub by: Option<String>,
    /// The tables to read.
    pub data: Vec<DataSpec>,
    /// Calibrations by name.
    pub calibrations: IndexMap<String, CalibrationSpec>,
    /// Points and runs to leave out.
    pub exclude: Vec<Exclusion>,
    /// A value fixes a parameter; a table frees it. Unlisted parameters are fitted.
    pub parameters: IndexMap<String, Setting>,
    /// The same, for single runs.
    pub runs: IndexMap<String, IndexMap<String, Setting>>,
    /// The noise of each signal.
    pub noise: IndexMap<String, Short<NoiseModel, NoiseTable>>,
    /// The working unit of time and of each signal or input.
    pub units: IndexMap<String, String>,
    /// The substance behind each signal: a known name, or its molar mass and COD.
    pub compounds: IndexMap<String, Short<String, CompoundTable>>,
    /// Doses and steps at given times.
    pub events: Vec<EventSpec>,
    /// The dose of each pulse in an oxygen log, in order of time.
    pub doses: Vec<Value>,
    /// Phases of an oxygen log, in place of those that are found there.
    pub phases: Vec<PhaseSpec>,
    /// A fill phase at the start of every run.
    pub fill: Option<FillSpec>,
    /// Numerical settings.
    pub solver: SolverSpec,
    /// For each run, the windows of the classical method.
    pub classic: IndexMap<String, WindowSpec>,
    /// What Tables 2 and 3 hold, and what the axes say.
    pub report: ReportSpec,
}

pub type Setting = Short<Value, SettingTable>;

/// How a parameter is treated.
#[derive(Debug, Clone, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct SettingTable {
    /// The least value allowed.
    pub min: Option<Value>,
    /// The greatest value allowed.
    pub max: Option<Value>,
    /// The value for the first start.
    pub start: Option<Value>,
    /// Whether each run has its own.
    pub per_run: Option<bool>,
    /// Whether it scatters from run to run about one shared value.
    pub varies: Option<bool>,
    /// A condition, such as "Strain", for each of whose groups it has a value.
    pub by: Option<String>,
    /// Its value, which is fixed unless `within` is given.
    pub value: Option<Value>,
    /// How far it may move from `value`, such as "5%".
    pub within: Option<String>,
    /// The standard deviation of a measured `value`, which is carried into the intervals.
    pub sd: Option<Value>,
    /// An earlier result to take `value` and `sd` from.
    pub from: Option<String>,
    /// The parameter's name in that result, if it differs.
    pub name: Option<String>,
    /// The run in that result; without it, the mean of its runs.
    pub run: Option<String>,
    /// The group in that result, if it was fitted for each.
    pub group: Option<String>,
    /// A column of the data that it follows in time, such as a logged temperature or a feed.
    pub column: Option<String>,
    /// What it does between the rows of that column.
    pub between: Option<Between>,
}

/// Each value holds until the next, or changes to it in a straight line.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Between {
    #[serde(alias = "step", alias = "stepwise")]
    Steps,
    #[serde(alias = "interpolated")]
    Linear,
}

/// Noise that is estimated: a constant, a percentage of the prediction, both, or a constant in the logarithms.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum NoiseModel {
    Constant,
    Proportional,
    Combined,
    #[serde(alias = "log-normal")]
    Lognormal,
}

/// The noise of a signal.
#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct NoiseTable {
    /// The known standard deviation.
    pub sd: Option<Value>,
    /// The form of the noise to estimate.
    pub model: Option<NoiseModel>,
    /// Whether successive readings are correlated.
    pub correlated: Option<bool>,
    /// Whether to use a loss that outliers sway less.
    pub robust: bool,
}

/// A substance that batchfit does not know.
#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct CompoundTable {
    /// Its name.
    pub name: Option<String>,
    /// In g/mol.
    pub molar_mass: Option<f64>,
    /// In g COD/mol.
    pub cod: Option<f64>,
}

/// Something done during a run. A sample at the same time is read after it.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct EventSpec {
    /// The run; without it, every run.
    pub run: Option<String>,
    /// When.
    pub time: Value,
    /// How much each state rises.
    #[serde(default)]
    pub add: IndexMap<String, Value>,
    /// New values of parameters.
    #[serde(default)]
    pub set: IndexMap<String, Value>,
}

/// A stretch of an oxygen log. Times count from the start of the log.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PhaseSpec {
    /// The run; without it, every run.
    pub run: Option<String>,
    /// What goes on in it.
    pub kind: PhaseName,
    /// When it begins.
    pub from: Value,
    /// When it ends; without it, where the readings show.
    pub to: Option<Value>,
    /// The dose of a pulse.
    pub dose: Option<Value>,
}

/// What goes on in a stretch of an oxygen log.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum PhaseName {
    Baseline,
    #[serde(alias = "air off")]
    AirOff,
    #[serde(rename = "re-aeration", alias = "reaeration")]
    Reaeration,
    Pulse,
    Unused,
}

/// The fill phase of a sequencing batch reactor. The feed of a state S is the parameter S_feed.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct FillSpec {
    /// How long it takes.
    pub duration: Value,
    /// The fraction of the final volume that is fed.
    pub exchange: Value,
}

/// Numerical settings.
#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct SolverSpec {
    /// The number of collocation points in a bead, from 2 to 60; 16 by default.
    pub points: Option<usize>,
}

/// Spans of time, each as [from, to].
#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct WindowSpec {
    /// Exponential growth, for mu.
    pub growth: Option<[Value; 2]>,
    /// While the substrate lasts, for Y.
    pub consumption: Option<[Value; 2]>,
    /// After the substrate is gone, for b.
    pub decline: Option<[Value; 2]>,
}

/// What Tables 2 and 3 hold, and what the axes say.
#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct ReportSpec {
    /// CSV files with further published constants for Table 2.
    pub literature: Vec<String>,
    /// Results of the lab's other studies for Table 2.
    pub studies: Vec<String>,
    /// What Table 2 says of this study, by column: Culture, Condition and so on.
    pub details: IndexMap<String, String>,
    /// What the axes call each signal, such as S = "Phenol".
    pub labels: IndexMap<String, String>,
    /// Where Table 3 comes from.
    pub per_run: PerRunMethod,
}

/// The classical regressions, or a fit in which each run has its own Y and b.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum PerRunMethod {
    #[default]
    Classical,
    Fits,
}

/// A date, written with or without quotes.
#[derive(Debug, Clone)]
pub struct Date(pub String);

impl<'de> Deserialize<'de> for Date {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let written = match toml::Value::deserialize(deserializer)? {
            toml::Value::Datetime(written) => Some(written),
            other => other.as_str().and_then(|text| text.parse().ok()),
        };
        let date = written.and_then(|written| written.date);
        date.map(|date| Self(date.to_string()))
            .ok_or_else(|| de::Error::custom("expected a date such as 2026-03-31"))
    }
}

/// A plain value, or a table that says more.
#[derive(Debug, Clone, JsonSchema)]
#[schemars(untagged, inline)]
pub enum Short<P, T> {
    Plain(P),
    Table(T),
}

/// Unlike serde's untagged form, this keeps the table's own message for an unknown key.
impl<'de, P: Deserialize<'de>, T: Deserialize<'de>> Deserialize<'de> for Short<P, T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ShortVisitor(PhantomData))
    }
}

struct ShortVisitor<P, T>(PhantomData<(P, T)>);

impl<'de, P: Deserialize<'de>, T: Deserialize<'de>> Visitor<'de> for ShortVisitor<P, T> {
    type Value = Short<P, T>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a value, or a table in curly brackets")
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<Self::Value, E> {
        self.visit_f64(value as f64)
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<Self::Value, E> {
        P::deserialize(value.into_deserializer()).map(Short::Plain)
    }

    fn visit_str<E: de::Error>(self, value: &str) -> Result<Self::Value, E> {
        P::deserialize(value.into_deserializer()).map(Short::Plain)
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Self::Value, A::Error> {
        T::deserialize(MapAccessDeserializer::new(map)).map(Short::Table)
    }
}

impl<P: Clone, T: Clone + From<P>> Short<P, T> {
    /// The setting in its long form.
    pub fn table(&self) -> T {
        match self {
            Self::Plain(value) => value.clone().into(),
            Self::Table(table) => table.clone(),
        }
    }
}

impl From<Value> for SettingTable {
    fn from(value: Value) -> Self {
        Self { value: Some(value), ..Self::default() }
    }
}

impl From<NoiseModel> for NoiseTable {
    fn from(model: NoiseModel) -> Self {
        Self { model: Some(model), ..Self::default() }
    }
}

impl SettingTable {
    /// Whether it leaves nothing to fit.
    pub fn is_fixed(&self) -> bool {
        self.within.is_none()
            && (self.value.is_some() || self.from.is_some() || self.column.is_some())
    }
}
