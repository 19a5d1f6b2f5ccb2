//! The working units, and how they relate to the units that the equations need.
//!
//! Time and each state, input and output is a role with a working unit: the one in `[units]`, else the
//! first that the data give, else the first that a value in the study gives. Every other unit is a
//! product of these. The equations take a role in its working unit unless the model declares another.

mod expression;
mod resolve;
mod scales;

use batchfit_report::result::Warning;
use batchfit_units::{Compound, Quantity, Unit, UnitError};
use indexmap::IndexMap;

use expression::{Expression, Factor};

/// How one quantity is shown, and how it enters the equations.
#[derive(Debug, Clone)]
pub struct Conversion {
    /// The working unit, if known.
    pub unit: Option<Unit>,
    /// The value in the equations, for a value of 1 in the working unit.
    pub factor: f64,
    /// The roles in it, with their powers.
    pub roles: Vec<(String, i32)>,
    /// Whether the model says what unit it has.
    pub declared: bool,
    inner: Option<Unit>,
    pub compound: Option<Compound>,
}

#[derive(Debug, Clone, Default)]
pub struct Units {
    roles: IndexMap<String, Conversion>,
    /// The roles whose unit the model leaves to the data.
    open_roles: Vec<String>,
    /// For each role that the model ties to other roles, those roles with their powers.
    pub ties: IndexMap<String, Vec<(String, i32)>>,
    /// One for each of the model's parameters.
    pub parameters: Vec<Conversion>,
    pub notes: Vec<String>,
    pub warnings: Vec<Warning>,
}

impl Conversion {
    fn plain() -> Self {
        Self {
            unit: None,
            factor: 1.0,
            roles: Vec::new(),
            declared: false,
            inner: None,
            compound: None,
        }
    }

    /// The unit as results show it; a pure number has none.
    pub fn label(&self) -> Option<String> {
        self.unit.as_ref().map(Unit::to_string).filter(|text| text != "1")
    }

    /// A quantity in the working unit, or what stands in the way. A bare number is in it already.
    pub fn convert(&self, quantity: &Quantity) -> Result<f64, String> {
        let Some(from) = &quantity.unit else { return Ok(quantity.value) };
        let role = self.roles.first().map_or("S", |role| role.0.as_str());
        let to = match &self.unit {
            Some(unit) => unit.clone(),
            None if !self.declared && from.is_dimensionless() => Unit::one(),
            None if !self.declared => return Err("the model gives this no unit. Write a bare number, or add its unit to the model file.".to_owned()),
            None => {
                let roles: Vec<&str> = self.roles.iter().map(|role| role.0.as_str()).collect();
                return Err(format!("{from} cannot be converted until the unit of {} is known. State it under [units].", crate::wording::list(&roles)));
            }
        };
        from.factor_to(&to, self.compound.as_ref())
            .map(|factor| factor * quantity.value)
            .map_err(|error| advice(&error, role))
    }
}

fn advice(error: &UnitError, role: &str) -> String {
    match error {
        UnitError::NeedsCompound { .. } => {
            format!(
                "{error}. Under [compounds], add {role} = \"phenol\" or {role} = {{ molar_mass = 94.11, cod = 224 }}, with its own name or figures."
            )
        }
        _ => error.to_string(),
    }
}

impl Units {
    pub fn role(&self, name: &str) -> Conversion {
        self.roles.get(name).cloned().unwrap_or_else(Conversion::plain)
    }

    pub fn role_names(&self) -> impl Iterator<Item = &str> {
        self.roles.keys().map(String::as_str)
    }

    /// The conversion for a unit as a model file writes it.
    pub fn of(&self, unit: Option<&str>) -> Result<Conversion, UnitError> {
        let parsed = unit
            .map(|text| expression::parse(text, &|name| self.roles.contains_key(name)))
            .transpose()?;
        Ok(parsed
            .map_or_else(Conversion::plain, |expression| self.anchored(self.product(&expression))))
    }

    fn product(&self, expression: &Expression) -> Conversion {
        let parts: Vec<(Conversion, i32)> = (expression.iter())
            .map(|(factor, power)| match factor {
                Factor::Role(name) => (self.role(name), *power),
                Factor::Plain(unit) => (
                    Conversion {
                        unit: Some(unit.clone()),
                        inner: Some(unit.clone()),
                        ..Conversion::plain()
                    },
                    *power,
                ),
            })
            .collect();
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
            roles: parts
                .iter()
                .flat_map(|(part, power)| part.roles.iter().map(|role| (role.0.clone(), *power)))
                .collect(),
            declared: true,
            compound: parts.iter().find_map(|(part, _)| part.compound.clone()),
        }
    }
}
