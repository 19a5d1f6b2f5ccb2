//! Finds a formula of the wrong dimension.
//!
//! Whatever has no unit is an unknown: a parameter without one, a signal whose data give none, and every number, since
//! 24 may be hours. Each sum, comparison and rate is then a linear equation in the powers, and one that contradicts
//! those before it is reported. So nothing is reported that some choice of units would make right.

use std::collections::{BTreeMap, HashMap};

use batchfit_ode::{Formula, Function, Model, Operator};
use batchfit_units::Unit;

use super::expression::{self, Factor};
use super::{Units, resolve};
use crate::warning::{Warning, WarningKind};

/// Powers such as 1/3 are not exact.
const ROUND_OFF: f64 = 1e-9;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Base(&'static str),
    Unknown(usize),
}

#[derive(Debug, Clone, Default)]
struct Dimension(BTreeMap<Kind, f64>);

impl Dimension {
    fn of(kind: Kind) -> Self {
        Self([(kind, 1.0)].into())
    }

    fn of_unit(unit: &Unit) -> Self {
        Self(unit.powers().map(|(name, power)| (Kind::Base(name), f64::from(power))).collect())
    }

    /// Times a power of another.
    fn times(mut self, other: &Self, power: f64) -> Self {
        other.0.iter().for_each(|(&kind, own)| *self.0.entry(kind).or_default() += power * own);
        self.0.retain(|_, power| power.abs() > ROUND_OFF);
        self
    }

    /// Such as `mass/(volume·time)`.
    fn in_words(&self) -> String {
        let side = |sign: f64| {
            let word = |(kind, power): (&Kind, &f64)| {
                let (Kind::Base(name), power @ ROUND_OFF..) = (*kind, sign * power) else {
                    return None;
                };
                let (name, power) = if name == "length" && power % 3.0 == 0.0 {
                    ("volume", power / 3.0)
                } else {
                    (name, power)
                };
                Some(if power == 1.0 {
                    name.to_owned()
                } else {
                    format!("{name}^{}", crate::wording::number(power))
                })
            };
            Vec::from_iter(self.0.iter().filter_map(word))
        };
        let (above, below) = (side(1.0).join("·"), side(-1.0));
        match &below[..] {
            [] if above.is_empty() => "a pure number".to_owned(),
            [] => above,
            [only] => format!("{}/{only}", if above.is_empty() { "1" } else { &above }),
            _ => format!("{}/({})", if above.is_empty() { "1" } else { &above }, below.join("·")),
        }
    }
}

struct Check<'a> {
    model: &'a Model,
    units: &'a Units,
    variables: Vec<String>,
    named: HashMap<String, Dimension>,
    /// What each unknown has been found to be, in terms of those that are still unknown.
    solved: Vec<Option<Dimension>>,
    /// The equation that is being walked, in words.
    place: String,
    problems: Vec<(String, String)>,
}

impl Units {
    /// Needs only the units of the variables that the model leaves to the data, as far as they are known.
    pub fn wrong_dimensions(&self, model: &Model) -> Vec<Warning> {
        let variables = resolve::declared_variables(model).into_keys().collect();
        let (named, solved, place, problems) = Default::default();
        let mut check = Check { model, units: self, variables, named, solved, place, problems };
        let (file, time) = (model.file(), Dimension::of(Kind::Base("time")));
        for (name, spec) in model.signals().chain(&file.derived) {
            let (own, is_rate) = (check.name(name), spec.rate.is_some());
            let place = if is_rate { format!("d{name}/dt") } else { name.clone() };
            let found = check.equation(&place, spec.rate.as_ref().or(spec.value.as_ref()));
            check.join(found, own.times(&time, -f64::from(is_rate)), |found, wanted| {
                format!("comes out as {found}, but must be {wanted}")
            });
        }
        // One slip in a term shows wherever that is used.
        let first = check.problems.into_iter().next();
        Vec::from_iter(first.map(|(place, problem)| WarningKind::WrongDimension.saying(format!(
            "In the model, {place} {problem}. Look for a missing or misplaced factor, and check the units that the model file gives its parameters; a yield, for one, has the unit X/S."
        ))))
    }
}

impl Check<'_> {
    fn unknown(&mut self) -> Dimension {
        self.solved.push(None);
        Dimension::of(Kind::Unknown(self.solved.len() - 1))
    }

    fn resolved(&self, dimension: &Dimension) -> Dimension {
        dimension.0.iter().fold(Dimension::default(), |all, (&kind, &power)| match kind {
            Kind::Unknown(index) if let Some(found) = &self.solved[index] => {
                all.times(found, power)
            }
            _ => all.times(&Dimension::of(kind), power),
        })
    }

    /// Makes two dimensions equal, or notes that they cannot be.
    fn join(
        &mut self,
        one: Dimension,
        other: Dimension,
        problem: impl Fn(String, String) -> String,
    ) -> Dimension {
        let (one, other) = (self.resolved(&one), self.resolved(&other));
        let mut ratio = one.clone().times(&other, -1.0);
        match ratio.0.pop_last() {
            None => {}
            Some((Kind::Unknown(index), power)) => {
                self.solved[index] = Some(Dimension::default().times(&ratio, -1.0 / power));
                for earlier in 0..self.solved.len() {
                    if let Some(found) = self.solved[earlier]
                        .as_ref()
                        .filter(|found| found.0.contains_key(&Kind::Unknown(index)))
                    {
                        self.solved[earlier] = Some(self.resolved(found));
                    }
                }
            }
            Some(_) => {
                let has_unknown =
                    |side: &Dimension| side.0.keys().any(|kind| matches!(kind, Kind::Unknown(_)));
                let problem = match has_unknown(&one) || has_unknown(&other) {
                    true => format!(
                        "has a part that is off by a factor of {}",
                        one.clone().times(&other, -1.0).in_words()
                    ),
                    false => problem(one.in_words(), other.in_words()),
                };
                self.problems.push((self.place.clone(), problem));
            }
        }
        one
    }

    fn equation(&mut self, left: &str, text: Option<&String>) -> Dimension {
        let Some((text, formula)) =
            text.and_then(|text| Some((text, self.model.formula(text).ok()?)))
        else {
            return self.unknown();
        };
        // Its terms come first, so that a long sum is not still on the stack while they are walked.
        formula.names().into_iter().for_each(|name| drop(self.name(name)));
        self.place = format!("{left} = {text}");
        self.formula(&formula)
    }

    fn name(&mut self, name: &str) -> Dimension {
        if let Some(known) = self.named.get(name) {
            return known.clone();
        }
        let (model, file) = (self.model, self.model.file());
        // Units that refer to each other in a circle are refused elsewhere.
        let unknown = self.unknown();
        self.named.insert(name.to_owned(), unknown.clone());
        let parameter =
            model.parameter_index(name).map(|index| &model.parameters()[index].spec.unit);
        let variable = [&file.states, &file.outputs, &file.derived, &file.columns]
            .into_iter()
            .find_map(|all| all.get(name));
        let declared = parameter.or(variable.map(|spec| &spec.unit)).and_then(Option::as_deref);
        let found = match declared {
            _ if model.is_timed() && ["t", "time"].contains(&name) => {
                Dimension::of(Kind::Base("time"))
            }
            _ if let Some(term) = file.terms.get(name) => self.equation(name, term.value.as_ref()),
            _ if let Some(sphere) = file.sphere.as_ref().filter(|sphere| sphere.name == name) => {
                self.name(&sphere.bulk)
            }
            Some(text) => self.unit(text).unwrap_or(unknown),
            None => self.units.variable(name).unit.as_ref().map_or(unknown, Dimension::of_unit),
        };
        self.named.insert(name.to_owned(), found.clone());
        found
    }

    fn unit(&mut self, text: &str) -> Option<Dimension> {
        let parsed =
            expression::parse(text, &|word| self.variables.iter().any(|name| name == word)).ok()?;
        Some(parsed.iter().fold(Dimension::default(), |all, (factor, power)| {
            let own = match factor {
                Factor::Variable(name) => self.name(name),
                Factor::Plain(unit) => Dimension::of_unit(unit),
            };
            all.times(&own, f64::from(*power))
        }))
    }

    fn formula(&mut self, formula: &Formula) -> Dimension {
        match formula {
            Formula::Name(name) => self.name(name),
            Formula::Negative(inner) => self.formula(inner),
            Formula::Binary(operator, left, right) => {
                let is_reciprocal = *operator == Operator::Divide && **left == Formula::Number(1.0);
                let (one, other) = (
                    if is_reciprocal { Dimension::default() } else { self.formula(left) },
                    self.formula(right),
                );
                match (operator, &**right) {
                    (Operator::Multiply, _) => one.times(&other, 1.0),
                    (Operator::Divide, _) => one.times(&other, -1.0),
                    (Operator::Power, &Formula::Number(power)) => {
                        Dimension::default().times(&one, power)
                    }
                    (Operator::Power, _) if self.resolved(&one).0.is_empty() => one,
                    (Operator::Power, _) => self.unknown(),
                    _ => self.join(one, other, |one, other| format!("adds {one} and {other}")),
                }
            }
            Formula::Call(function, arguments) => self.call(*function, arguments),
            _ => self.unknown(),
        }
    }

    fn call(&mut self, function: Function, arguments: &[Formula]) -> Dimension {
        let all = Vec::from_iter(arguments.iter().map(|argument| self.formula(argument)));
        let mut alike = |a: usize, b: usize| {
            self.join(all[a].clone(), all[b].clone(), |one, other| {
                format!("sets {one} against {other}")
            })
        };
        match function {
            Function::Min | Function::Max => alike(0, 1),
            Function::IfBelow | Function::IfAtMost => {
                alike(0, 1);
                alike(2, 3)
            }
            Function::Abs | Function::Mean | Function::Surface | Function::At => all[0].clone(),
            Function::Sqrt => Dimension::default().times(&all[0], 0.5),
            // A difference of two logarithms is sound whatever their unit.
            Function::Ln | Function::Log10 => Dimension::default(),
            _ => self.join(Dimension::default(), all[0].clone(), |_, found| {
                format!("has {found} where a function needs a pure number")
            }),
        }
    }
}
