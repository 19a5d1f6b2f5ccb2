//! Guards against equations that mix scales, such as a rate in 1/d with time in hours.

use crate::warning::WarningKind;
use batchfit_ode::{Formula, Function, Model, Operator};
use batchfit_units::Unit;
use indexmap::IndexMap;

use super::{Conversion, Units};

impl Units {
    /// A model may give a constant a plain unit, such as 1/d or mg/L, and leave time and its states to
    /// the data. The constant then keeps that unit in results, and is converted for the equations.
    pub(super) fn anchored(&self, conversion: Conversion) -> Conversion {
        let Some(unit) = conversion
            .unit
            .as_ref()
            .filter(|unit| conversion.variables.is_empty() && !unit.is_dimensionless())
        else {
            return conversion;
        };
        let candidates =
            self.open_variables.iter().flat_map(|variable| [(variable, 1), (variable, -1)]);
        let convertible = |(variable, power): (&String, i32)| {
            let inner = Unit::product(&[(self.variables.get(variable)?.inner.as_ref()?, power)]);
            Some((unit.factor_to(&inner, None).ok()?, inner, vec![(variable.clone(), power)]))
        };
        let found: Vec<_> = candidates.filter_map(convertible).collect();
        match found.first().cloned() {
            Some((factor, inner, variables))
                if found.iter().all(|other| is_one(other.0 / factor)) =>
            {
                Conversion { factor, inner: Some(inner), variables, ..conversion }
            }
            _ => conversion,
        }
    }

    /// Warns of each rate or output in which things of one kind meet in different units.
    pub(super) fn warn_of_mixed_scales(&mut self, model: &Model) {
        let parameters = model.parameters().iter().zip(&self.parameters);
        let declared =
            parameters.map(|(parameter, unit)| (parameter.name.clone(), unit.inner.clone()));
        let variables = self.variables.iter().map(|(name, variable)| {
            (if name == "time" { "t" } else { name }.to_owned(), variable.inner.clone())
        });
        let mut walk = Walk { model, known: declared.chain(variables).collect(), clash: None };
        let mut warnings = Vec::new();
        for (name, spec) in model.signals() {
            let own = self.variable(name).inner;
            let per_time = || {
                Some(Unit::product(&[
                    (own.as_ref()?, 1),
                    (self.variable("time").inner.as_ref()?, -1),
                ]))
            };
            let (text, expected) = if spec.rate.is_some() {
                (&spec.rate, per_time())
            } else {
                (&spec.value, own.clone())
            };
            let found = walk.text(text);
            walk.join(found, expected);
            if let Some((one, other)) = walk.clash.take() {
                let message = format!(
                    "The equation of {name} mixes {one} with {other} unconverted, so the results are wrong by that ratio. In the model file, write units in terms of time and the states, such as 1/time or S/X."
                );
                warnings.push(WarningKind::MixedUnits.saying(message));
            }
        }
        self.warnings.extend(warnings);
    }
}

/// Whether a factor between units is 1 but for round-off.
pub fn is_one(factor: f64) -> bool {
    (factor - 1.0).abs() < 1e-9
}

/// Works out the units of formulas; `None` wherever one is not declared.
struct Walk<'a> {
    model: &'a Model,
    known: IndexMap<String, Option<Unit>>,
    clash: Option<(Unit, Unit)>,
}

impl Walk<'_> {
    fn text(&mut self, text: &Option<String>) -> Option<Unit> {
        let formula = self.model.formula(text.as_ref()?).ok()?;
        // Its terms come first, so that a long sum is not still on the stack while they are walked.
        formula
            .names()
            .into_iter()
            .for_each(|name| drop(self.unit(&Formula::Name(name.to_owned()))));
        self.unit(&formula)
    }

    /// The unit of two things that are added or compared.
    fn join(&mut self, one: Option<Unit>, other: Option<Unit>) -> Option<Unit> {
        let (Some(one), Some(other)) = (&one, &other) else { return one.or(other) };
        let factor = one.factor_to(other, None).ok()?;
        if !is_one(factor) {
            self.clash.get_or_insert((one.clone(), other.clone()));
        }
        Some(one.clone())
    }

    fn unit(&mut self, formula: &Formula) -> Option<Unit> {
        match formula {
            // Any other number may be the author's own conversion factor.
            Formula::Number(number) => [1.0, 2.0, 3.0, 4.0].contains(number).then(Unit::one),
            Formula::Name(name) => {
                if !self.known.contains_key(name) {
                    let unit = self.text(&self.model.file().terms.get(name)?.value);
                    self.known.insert(name.clone(), unit);
                }
                self.known[name].clone()
            }
            Formula::Negative(inner) => self.unit(inner),
            Formula::Binary(operator, left, right) => {
                let (one, other) = (self.unit(left), self.unit(right));
                match (operator, &**right) {
                    (Operator::Multiply, _) => Some(Unit::product(&[(&one?, 1), (&other?, 1)])),
                    (Operator::Divide, _) => Some(Unit::product(&[(&one?, 1), (&other?, -1)])),
                    (Operator::Power, &Formula::Number(power @ (2.0 | 3.0))) => {
                        Some(Unit::product(&[(&one?, power as i32)]))
                    }
                    (Operator::Add | Operator::Subtract, _) => self.join(one, other),
                    _ => None,
                }
            }
            Formula::Call(function, arguments) => {
                let first = self.unit(arguments.first()?);
                match function {
                    Function::Min | Function::Max => {
                        let second = self.unit(arguments.last()?);
                        self.join(first, second)
                    }
                    Function::IfBelow | Function::IfAtMost => {
                        let [other, then, otherwise] =
                            [1, 2, 3].map(|place| self.unit(&arguments[place]));
                        self.join(first, other);
                        self.join(then, otherwise)
                    }
                    Function::Exp | Function::Tanh => {
                        self.join(first, Some(Unit::one()));
                        Some(Unit::one())
                    }
                    _ => None,
                }
            }
            _ => None,
        }
    }
}
