//! Finds the formula at which a solve failed, by looking at all of them just before and just after.

use std::collections::HashMap;

use indexmap::IndexSet;

use super::{Accuracy, Run};
use crate::{Model, Plan, SolveError};

/// The last good moment is sought these shares of its time before a failure; and the failure as far after that.
const SHARES: [f64; 5] = [0.0, 1e-9, 1e-6, 1e-4, 1e-2];

/// The values of the states, parameters and inputs, and of `t`.
type Point<'a> = HashMap<&'a str, f64>;

struct Search<'a> {
    model: &'a Model,
    /// The names that the outputs depend on.
    names: IndexSet<&'a str>,
}

impl Model {
    /// A sentence that names the formula behind the failure of a run, if one can be found.
    pub fn culprit(&self, plan: &Plan, run: &Run<'_>, error: SolveError) -> Option<String> {
        let search = Search::new(self, plan)?;
        if !self.is_timed() {
            let row = |row: usize| {
                let parameters = self
                    .parameters
                    .iter()
                    .map(|one| &*one.name)
                    .zip(run.parameters.iter().copied());
                let inputs = self.file.inputs.iter().zip(&run.inputs[plan.inputs.len()..]);
                search.undefined(
                    &parameters
                        .chain(inputs.map(|(name, column)| (&**name, column[row])))
                        .collect(),
                )
            };
            return (0..run.times.len()).find_map(row);
        }
        let (SolveError::NotFinite { time }
        | SolveError::StepTooSmall { time, .. }
        | SolveError::Chatters { time }
        | SolveError::TooManySteps { time, .. }) = error;
        let point = search.last_good_point(plan, run, time)?;
        let span = run.times.last().copied().unwrap_or(time);
        let later = SHARES.map(|share| search.moved(&point, share * span));
        match error {
            SolveError::Chatters { .. } => {
                search.switch(&search.moved(&point, -SHARES[3] * span), &later[3])
            }
            SolveError::NotFinite { .. } => later.iter().find_map(|point| search.undefined(point)),
            _ => search.fastest(&point),
        }
    }
}

impl<'a> Search<'a> {
    fn new(model: &'a Model, plan: &Plan) -> Option<Self> {
        model.file.sphere.is_none().then_some(())?;
        let (mut search, mut pending) =
            (Self { model, names: IndexSet::new() }, plan.outputs.clone());
        while let Some(text) = pending.pop() {
            let formula = model.formula(&text).ok()?;
            for name in model.declared_names().filter(|name| formula.names().contains(name)) {
                if search.names.insert(name) {
                    pending.extend(search.formula(name).map(str::to_owned));
                }
            }
        }
        Some(search)
    }

    /// The value of a term or an output, or the rate of a state.
    fn formula(&self, name: &str) -> Option<&'a str> {
        let file = &self.model.file;
        let spec =
            [&file.states, &file.terms, &file.outputs].into_iter().find_map(|all| all.get(name))?;
        spec.rate.as_deref().or(spec.value.as_deref())
    }

    fn is_state(&self, name: &str) -> bool {
        self.model.file.states.contains_key(name)
    }

    fn value(&self, name: &str, point: &Point<'_>) -> Option<f64> {
        Some(
            self.model.values_at([self.formula(name)?], |name| {
                point.get(name).copied().unwrap_or(f64::NAN)
            })[0],
        )
    }

    fn described(&self, name: &str) -> String {
        let left = if self.is_state(name) { format!("d{name}/dt") } else { name.to_owned() };
        format!("{left} = {}", self.formula(name).unwrap_or_default())
    }

    fn last_good_point(&self, plan: &Plan, run: &Run<'_>, time: f64) -> Option<Point<'a>> {
        let is_given = |name: &&str| self.is_state(name) || self.formula(name).is_none();
        let given = Vec::from_iter(self.names.iter().copied().filter(is_given));
        let outputs = given.iter().map(|&name| name.to_owned()).collect();
        let system =
            self.model.compile(&Plan { outputs, varied: Vec::new(), ..plan.clone() }).ok()?;
        SHARES.into_iter().find_map(|share| {
            let times = [time * (1.0 - share)];
            let solution =
                system.solve_one(&Run { times: &times, ..*run }, Accuracy::new(1e-8)).ok()?;
            let values =
                given.iter().enumerate().map(|(index, &name)| (name, solution.values(index)[0]));
            Some(values.chain([("t", times[0])]).collect())
        })
    }

    /// Along the present rates.
    fn moved(&self, point: &Point<'a>, step: f64) -> Point<'a> {
        let rate =
            |name: &str| if name == "t" { 1.0 } else { self.value(name, point).unwrap_or(0.0) };
        point
            .iter()
            .map(|(&name, &value)| {
                (name, if step == 0.0 { value } else { value + step * rate(name) })
            })
            .collect()
    }

    /// The innermost formula without a value, of those that a rate or an output rests on.
    fn undefined(&self, point: &Point<'_>) -> Option<String> {
        let lacks_value =
            |name: &&str| self.value(name, point).is_some_and(|value| !value.is_finite());
        let outermost = self
            .names
            .iter()
            .copied()
            .filter(|name| !self.model.file.terms.contains_key(*name))
            .find(lacks_value)?;
        let inner = |name: &&str| {
            let formula = self.model.formula(self.formula(name)?).ok()?;
            let used = self
                .names
                .iter()
                .copied()
                .filter(|name| !self.is_state(name) && formula.names().contains(name));
            { used }.find(lacks_value)
        };
        let name = std::iter::successors(Some(outermost), inner).last()?;
        let formula = self.model.formula(self.formula(name)?).ok()?;
        let shown = |name: &str| {
            let value = point.get(name).copied().or_else(|| self.value(name, point))?;
            Some(format!("{name} = {}", batchfit_units::words::number(value)))
        };
        let values = IndexSet::<_>::from_iter(formula.names().into_iter().filter_map(shown));
        Some(format!(
            "{} has no value with {}.",
            self.described(name),
            batchfit_units::words::list(values)
        ))
    }

    /// The formula with an `if` of its own whose value changes most from one point to the other.
    fn switch(&self, before: &Point<'_>, after: &Point<'_>) -> Option<String> {
        let has_choice = |name: &&str| {
            self.formula(name).is_some_and(|text| text.replace(' ', "").contains("if("))
        };
        let change = |name: &str| match [before, after].map(|point| self.value(name, point)) {
            [Some(a), Some(b)] if a != b => (a - b).abs() / (a.abs() + b.abs()),
            _ => 0.0,
        };
        let name = self
            .names
            .iter()
            .copied()
            .filter(has_choice)
            .max_by(|a, b| change(a).total_cmp(&change(b)))?;
        Some(format!("It is in {}.", self.described(name)))
    }

    fn fastest(&self, point: &Point<'_>) -> Option<String> {
        let pace = |name: &'a str| {
            Some((name, (self.value(name, point)? / point.get(name)?).abs()))
                .filter(|one| !one.1.is_nan())
        };
        let (name, _) =
            self.names.iter().copied().filter_map(pace).max_by(|a, b| a.1.total_cmp(&b.1))?;
        Some(format!("The fastest change there is {}.", self.described(name)))
    }
}
