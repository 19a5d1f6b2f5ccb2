//! The working units, and how they relate to the units that the equations need.
//!
//! Time and each state, input and output is a variable with a working unit: the one in `[units]`, else the
//! first that the data give, else the first that a value in the study gives. Every other unit is a
//! product of these. The equations take a variable in its working unit unless the model declares another.

mod dimensions;
mod expression;
mod resolve;
mod scales;

use batchfit_units::{Compound, Quantity, Unit, UnitError};
use indexmap::IndexMap;

use crate::warning::Warning;
use crate::wording::list;
use expression::{Expression, Factor};
pub use scales::is_one;

/// How one quantity is shown, and how it enters the equations.
#[derive(Debug, Clone, Default)]
pub struct Conversion {
    /// The working unit, if known.
    pub unit: Option<Unit>,
    /// The value in the equations, for a value of 1 in the working unit.
    pub factor: f64,
    /// The variables in it, with their powers.
    pub variables: Vec<(String, i32)>,
    /// Whether the model says what unit it has.
    pub declared: bool,
    inner: Option<Unit>,
    pub compound: Option<Compound>,
}

#[derive(Debug, Clone, Default)]
pub struct Units {
    variables: IndexMap<String, Conversion>,
    /// The variables whose unit the model leaves to the data.
    open_variables: Vec<String>,
    /// For each variable that the model ties to other variables, those variables with their powers.
    pub ties: IndexMap<String, Vec<(String, i32)>>,
    /// One for each of the model's parameters.
    pub parameters: Vec<Conversion>,
    pub notes: Vec<String>,
    pub warnings: Vec<Warning>,
}

impl Conversion {
    fn plain() -> Self {
        Self { factor: 1.0, ..Self::default() }
    }

    /// The unit as results show it; a pure number has none.
    pub fn label(&self) -> Option<String> {
        self.unit.as_ref().map(Unit::to_string).filter(|text| text != "1")
    }

    /// Like [`Self::convert`], for a quantity as text.
    pub fn parse(&self, text: &str) -> Result<f64, String> {
        self.convert(&Quantity::parse(text).map_err(|error| error.to_string())?)
    }

    /// A quantity in the working unit, or what stands in the way. A bare number is in it already.
    pub fn convert(&self, quantity: &Quantity) -> Result<f64, String> {
        let Some(from) = &quantity.unit else { return Ok(quantity.value) };
        let variable = self.variables.first().map_or("S", |variable| variable.0.as_str());
        let to = match &self.unit {
            Some(unit) => unit.clone(),
            None if !self.declared && from.is_dimensionless() => Unit::one(),
            None if !self.declared => return Err("the model gives this no unit. Write a bare number, or add its unit to the model file.".to_owned()),
            None => {
                let unknown = list(self.variables.iter().map(|variable| &variable.0));
                return Err(format!("{from} cannot be converted until the unit of {unknown} is known. State it under [units]."));
            }
        };
        from.factor_to(&to, self.compound.as_ref())
            .map(|factor| factor * quantity.value)
            .map_err(|error| advice(&error, variable))
    }
}

fn advice(error: &UnitError, variable: &str) -> String {
    match error {
        UnitError::NeedsCompound { .. } => format!(
            "{error}. Under [compounds], add {variable} = \"phenol\" or {variable} = {{ molar_mass = 94.11, cod = 224 }}, with its own name or figures."
        ),
        _ => error.to_string(),
    }
}

impl Units {
    pub fn variable(&self, name: &str) -> Conversion {
        self.variables.get(name).cloned().unwrap_or_else(Conversion::plain)
    }

    /// The working unit of time, a signal or an input, as results show it.
    pub fn label(&self, name: &str) -> Option<String> {
        self.variables.get(name)?.label()
    }

    /// The conversion of a parameter, time, a signal or an input.
    pub fn of_name(&self, model: &batchfit_ode::Model, name: &str) -> Conversion {
        model
            .parameter_index(name)
            .map_or_else(|| self.variable(name), |p| self.parameters[p].clone())
    }

    pub fn variable_names(&self) -> impl Iterator<Item = &str> {
        self.variables.keys().map(String::as_str)
    }

    /// The conversion for a unit as a model file writes it; [`Self::resolve`] has checked them all.
    pub fn of(&self, unit: Option<&str>) -> Conversion {
        let parse = |text| expression::parse(text, &|name| self.variables.contains_key(name)).ok();
        unit.and_then(parse)
            .map_or_else(Conversion::plain, |parsed| self.anchored(self.product(&parsed)))
    }

    fn product(&self, expression: &Expression) -> Conversion {
        let part = |(factor, power): &(Factor, i32)| match factor {
            Factor::Variable(name) => (self.variable(name), *power),
            Factor::Plain(unit) => {
                let unit = Some(unit.clone());
                (Conversion { inner: unit.clone(), unit, ..Conversion::plain() }, *power)
            }
        };
        let parts = Vec::from_iter(expression.iter().map(part));
        let multiply = |unit: fn(&Conversion) -> &Option<Unit>| match &parts[..] {
            [(only, 1)] => unit(only).clone(),
            _ => parts
                .iter()
                .map(|(part, power)| Some((unit(part).as_ref()?, *power)))
                .collect::<Option<Vec<_>>>()
                .map(|terms| Unit::product(&terms)),
        };
        Conversion {
            unit: multiply(|part| &part.unit),
            inner: multiply(|part| &part.inner),
            factor: parts.iter().map(|(part, power)| part.factor.powi(*power)).product(),
            variables: parts
                .iter()
                .flat_map(|(part, power)| {
                    part.variables.iter().map(|variable| (variable.0.clone(), *power))
                })
                .collect(),
            declared: true,
            compound: parts.iter().find_map(|(part, _)| part.compound.clone()),
        }
    }
}
