//! A model file as it is written.

use std::fmt;

use batchfit_units::Quantity;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize, de};

use super::formula::Formula;
use super::roles::{Classical, Exhibit, Names, Role};

/// The contents of a model file.
///
/// A `unit` is a product of powers of `time`, of the names of states, inputs and outputs (each
/// standing for its unit) and of plain units: `X/S`, `1/time`, `cm2/time`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct ModelFile {
    /// The format version, 1.
    pub format: i64,
    /// A descriptive title.
    pub name: String,
    /// The name under which its rate law is published, for the `Model` column of a literature table.
    pub law: Option<String>,
    /// For a built-in model, the kind whose other members the search for a model tries in its place.
    pub family: Option<String>,
    /// The tables and figures that it calls for, beyond those of every model.
    pub exhibits: Vec<Exhibit>,
    /// The data columns that a model without time reads.
    pub inputs: Vec<String>,
    /// Units and other headers of the inputs.
    pub columns: IndexMap<String, VariableSpec>,
    /// The constants. Each state `S` adds `S_0`, which may be listed here too.
    pub parameters: IndexMap<String, ParameterSpec>,
    /// Named subexpressions, each with a `value`.
    pub terms: IndexMap<String, VariableSpec>,
    /// What changes in time, each with a `rate`.
    pub states: IndexMap<String, VariableSpec>,
    /// Diffusion and reaction inside a sphere.
    pub sphere: Option<SphereSpec>,
    /// Signals other than the states, each with a `value`.
    pub outputs: IndexMap<String, VariableSpec>,
    /// Values computed from the parameters, each with a `value`.
    pub derived: IndexMap<String, VariableSpec>,
    /// Relations to plot in a report.
    pub curves: IndexMap<String, CurveSpec>,
    /// Conditions on the parameters and inputs that give a warning when they fail.
    pub checks: IndexMap<String, CheckSpec>,
    /// The believable values of some constants. A result beyond one is not reliable.
    pub limits: IndexMap<String, LimitSpec>,
    /// What its names stand for. Without this, the usual names are assumed: S, X, mu, Y, b and so on.
    pub(crate) roles: IndexMap<Role, Names>,
    /// Its textbook method.
    pub classical: Option<Classical>,
}

/// A parameter.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct ParameterSpec {
    /// Its unit.
    pub unit: Option<String>,
    /// The least value that it can have.
    pub min: Option<Value>,
    /// The greatest value that it can have.
    pub max: Option<Value>,
    /// The value for the first start.
    pub start: Option<Value>,
    /// `linear` for a parameter that may be negative.
    pub scale: Option<Scale>,
    /// Where starts are drawn: two values with units, or two multiples of the size that the data
    /// give its unit. The search may go far beyond.
    pub typical: Option<[Value; 2]>,
    /// The study must state it.
    pub given: bool,
    /// A formula, a number or a value with its unit, which holds unless the study lists the parameter.
    pub default: Option<Value>,
    /// Fit it for each run unless the study says otherwise.
    pub per_run: bool,
    /// It may differ widely between runs: about a shared value if they are enough to show a spread, and
    /// otherwise each has its own.
    pub varies: bool,
    /// In words, the process that is absent when it is zero. The search for a model tries additions that have one.
    pub process: Option<String>,
    /// The role of a signal without which that process cannot be seen.
    pub shown_by: Option<Role>,
    /// A concentration in the full reactor, which is higher while the reactor fills.
    pub diluted: bool,
    /// For a given one, the condition of each run that gives it, such as `temperature`, `pH` or a column's name.
    pub condition: Option<String>,
    /// The condition, by its parameter or input, whose least value for any rate this is.
    pub minimum_of: Option<String>,
    /// The same for the value with the highest rate.
    pub optimum_of: Option<String>,
    /// The same for the greatest value.
    pub maximum_of: Option<String>,
    /// What it means.
    pub about: Option<String>,
    /// How a report prints it, such as `K_S` or `k_{L}a`, if its name does not spell that.
    pub symbol: Option<String>,
    /// What to tell the user when the data allow it to be zero.
    pub if_low: Option<String>,
    /// What to tell the user when the data allow it to be infinite.
    pub if_high: Option<String>,
}

impl ParameterSpec {
    /// Its default, if that is a formula and not a plain value such as `2` or `"1 cm2/s"`.
    pub fn default_formula(&self) -> Option<&str> {
        let Some(Value::Text(text)) = &self.default else { return None };
        (Formula::parse(text).is_ok() || Quantity::parse(text).is_err()).then_some(text)
    }
}

/// The scale on which a parameter is searched.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Scale {
    /// Positive, and searched by ratios.
    Log,
    /// Of either sign.
    Linear,
}

/// A state, term, input, output or derived value.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct VariableSpec {
    /// The time derivative of a state.
    pub rate: Option<String>,
    /// The formula of a term, output or derived value.
    pub value: Option<String>,
    /// The unit that the equations need it in. Without one, they take it in its working unit.
    pub unit: Option<String>,
    /// The substance, for conversions between mass and moles; `COD` takes any mass as COD.
    pub compound: Option<String>,
    /// Column headers that mean this signal or input.
    pub aliases: Vec<String>,
    /// What it means.
    pub about: Option<String>,
    /// How a report prints it, if its name does not spell that.
    pub symbol: Option<String>,
}

/// A concentration inside a sphere: ∂s/∂t = diffusivity·∇²s + rate, from s = 0, with
/// diffusivity·∂s/∂r = film·(bulk − s) at the surface. Formulas read it through `mean(f)`,
/// `surface(f)` and `at(f, r)`, where r runs from 0 to 1.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct SphereSpec {
    /// The name of the concentration.
    pub name: String,
    /// The state that is the concentration outside.
    pub bulk: String,
    /// A formula for the radius.
    pub radius: String,
    /// A formula for the diffusivity inside.
    pub diffusivity: String,
    /// A formula for the film transfer coefficient.
    pub film: String,
    /// A formula for the local reaction rate, negative for consumption.
    pub rate: String,
}

/// A relation to plot.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct CurveSpec {
    /// A formula of the parameters and `against`.
    pub value: String,
    /// The state or initial value on the horizontal axis.
    pub against: String,
    /// The unit of `value`.
    pub unit: Option<String>,
    /// The title of the plot.
    pub about: Option<String>,
}

/// A condition on the parameters, and on each row of inputs.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct CheckSpec {
    /// A formula that must not be negative.
    pub positive: String,
    /// The warning if it is.
    pub message: String,
}

/// The believable values of a parameter or a derived value.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct LimitSpec {
    /// The least: a value with its unit, or a multiple of `of`.
    pub min: Option<Value>,
    /// The greatest, likewise.
    pub max: Option<Value>,
    /// What the experiment has to measure it by.
    pub of: Option<Yardstick>,
    /// The likeliest cause of a value beyond it, and what to try.
    pub message: String,
}

/// A size that each experiment has.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub enum Yardstick {
    /// The length of the longest run.
    #[serde(rename = "duration")]
    Duration,
    /// The yield at which a gram of biomass comes from a gram of the substrate's oxygen demand.
    #[serde(rename = "COD")]
    OxygenDemand,
}

/// A bare number, or text such as `"0.057 1/d"`.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[serde(untagged)]
pub enum Value {
    /// A number.
    Number(f64),
    /// Text.
    Text(String),
}

impl fmt::Display for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => write!(formatter, "{number}"),
            Self::Text(text) => formatter.write_str(text),
        }
    }
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match toml::Value::deserialize(deserializer)? {
            toml::Value::Float(number) if !number.is_nan() => Ok(Self::Number(number)),
            toml::Value::Integer(number) => Ok(Self::Number(number as f64)),
            toml::Value::String(text) => Ok(Self::Text(text)),
            _ => Err(de::Error::custom("expected a number, or text such as \"5 mg/L\"")),
        }
    }
}
