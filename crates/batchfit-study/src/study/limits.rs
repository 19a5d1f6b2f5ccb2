//! A model's believable values, in a study's own units.

use batchfit_ode::{LimitSpec, Role, Value, Yardstick};
use batchfit_units::{Compound, Unit};

use super::{Conversion, LoadedStudy};

/// Grams of oxygen for a gram of methane, which no organic substrate exceeds.
const HIGHEST_DEMAND: f64 = 4.0;
/// Grams of oxygen for a gram of cells.
const DEMAND_OF_CELLS: f64 = 1.42;

impl LoadedStudy {
    /// The least and the greatest value of a parameter or a derived value. An end is infinite if it is not stated,
    /// or if the units do not allow a comparison.
    pub fn limits(&self, name: &str, spec: &LimitSpec) -> [f64; 2] {
        let end = |value: &Option<Value>| self.limit(name, value.as_ref()?, spec.of);
        [end(&spec.min).unwrap_or(f64::NEG_INFINITY), end(&spec.max).unwrap_or(f64::INFINITY)]
    }

    fn limit(&self, name: &str, value: &Value, of: Option<Yardstick>) -> Option<f64> {
        let own = match self.model.file().derived.get(name) {
            Some(derived) => self.units.of(derived.unit.as_deref()),
            None => self.units.of_name(&self.model, name),
        };
        let has_unit = |variables: &[(&str, i32)]| {
            own.variables
                .iter()
                .map(|(name, power)| (name.as_str(), *power))
                .eq(variables.iter().copied())
        };
        match (value, of) {
            (Value::Text(text), _) => own.parse(text).ok(),
            (Value::Number(value), None) => Some(value / own.factor),
            (Value::Number(times), Some(Yardstick::Duration)) if has_unit(&[("time", 1)]) => Some(
                times * self.dataset.observations.iter().map(|one| one.time).fold(0.0, f64::max),
            ),
            (Value::Number(times), Some(Yardstick::OxygenDemand)) => {
                let (biomass, substrate) = (self.role(Role::Biomass)?, self.role(Role::Substrate)?);
                let [of_biomass, of_substrate] =
                    [biomass, substrate].map(|name| self.units.variable(name));
                let yardstick = oxygen_demand(&of_substrate)? / mass(&of_biomass)?;
                has_unit(&[(biomass, 1), (substrate, -1)]).then_some(times * yardstick)
            }
            _ => None,
        }
    }
}

/// The mg/L in one of its working unit, whatever it is a mass of, and whether that is COD.
fn plain_mass(variable: &Conversion) -> Option<(f64, bool)> {
    let text = variable.label()?;
    let (above, below) = text.split_once('/')?;
    let plain = Unit::known(&format!("{}/{below}", above.split(' ').next()?))?;
    Some((plain.factor_to(&Unit::known("mg/L")?, None).ok()?, above.contains("COD")))
}

fn mass(biomass: &Conversion) -> Option<f64> {
    plain_mass(biomass).map(|(mass, is_cod)| if is_cod { mass / DEMAND_OF_CELLS } else { mass })
}

/// The mg/L of oxygen that one of its working unit takes at most.
fn oxygen_demand(substrate: &Conversion) -> Option<f64> {
    let known = |compound: &Compound| {
        substrate.unit.as_ref()?.factor_to(&Unit::known("mg COD/L")?, Some(compound)).ok()
    };
    let at_most = || {
        plain_mass(substrate)
            .map(|(mass, is_cod)| if is_cod { mass } else { HIGHEST_DEMAND * mass })
    };
    substrate.compound.as_ref().and_then(known).or_else(at_most)
}
