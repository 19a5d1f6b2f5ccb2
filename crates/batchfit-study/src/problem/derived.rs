//! A model's derived values and checks, for an experiment's runs.

use std::collections::HashSet;
use std::sync::Arc;

use batchfit_ingest::Condition;
use batchfit_report::result::Estimate;

use super::{Evaluator, Experiment, RunSetup, Source};
use crate::error::Result;
use crate::estimates::described;
use crate::warning::{Warning, WarningKind};
use crate::wording::list;

/// One derived value: shared, or of one run.
pub struct Derived {
    pub described: Estimate,
    pub evaluator: Arc<Evaluator>,
    /// A run whose parameters give it.
    pub run: usize,
    /// Whether it depends on a free value.
    pub fitted: bool,
}

impl Derived {
    pub fn value(&self, runs: &[RunSetup], values: &[f64]) -> Option<f64> {
        self.evaluator.constant(&runs[self.run], values, &[]).map(|found| found.0)
    }
}

impl Experiment<'_> {
    /// The derived values that `runs` have everything for, and the parameters that follow a formula.
    pub fn derived(&self, runs: &[RunSetup]) -> Result<Vec<Derived>> {
        let (model, units) = (&self.loaded.model, &self.loaded.units);
        let computed =
            self.plan.computed.iter().map(|&p| (&model.parameters()[p], &units.parameters[p]));
        let computed = computed.filter(|(parameter, _)| parameter.state.is_none());
        let computed = computed.map(|(one, unit)| (&one.name, &one.spec.about, unit.clone()));
        let declared = model.file().derived.iter();
        let declared =
            declared.map(|(name, spec)| (name, &spec.about, units.of(spec.unit.as_deref())));
        let mut derived = Vec::new();
        for (name, about, conversion) in computed.chain(declared) {
            let evaluator = Arc::new(self.evaluator(&[(name, conversion.factor)], &[])?);
            let (used, mut seen) = (Vec::from_iter(evaluator.used()), HashSet::new());
            let is_grouped = used.iter().any(|&parameter| self.grouped_by(parameter).is_some());
            let of_all = self.groups_in(runs, 0, &used);
            for (index, run) in runs.iter().enumerate().filter(|run| !run.1.is_sterile) {
                let group =
                    if is_grouped { self.groups_in(runs, index, &used) } else { of_all.clone() };
                if group.is_some() && !seen.insert(group.clone()) {
                    continue;
                }
                let sources = Vec::from_iter(evaluator.used().map(|p| run.sources[p]));
                let is_void =
                    |s: &Source| matches!(*s, Source::Absent | Source::Fixed(f64::INFINITY));
                if sources.iter().any(is_void) {
                    continue;
                }
                let (own, group) =
                    (group.is_none().then_some(&*run.name), group.filter(|_| is_grouped));
                let described = Estimate {
                    group,
                    ..described(name, own, conversion.label(), about.as_deref())
                };
                let fitted = sources.iter().any(|source| matches!(source, Source::Free(_)));
                let evaluator = evaluator.clone();
                derived.push(Derived { described, evaluator, run: index, fitted });
            }
        }
        Ok(derived)
    }

    /// A warning for each of the model's checks that fails in some run or row.
    pub fn failed_checks(&self, values: &[f64]) -> Result<Vec<Warning>> {
        let (model, mut warnings) = (&self.loaded.model, Vec::new());
        for (name, check) in &model.file().checks {
            let evaluator = self.evaluator(&[(&check.positive, 1.0)], &[])?;
            let fails = |run: &RunSetup, inputs: &[f64]| {
                evaluator.can_evaluate(run) && evaluator.at(run, values, inputs)[0] < 0.0
            };
            let mut message = check.message.clone();
            if model.is_timed() {
                if !self.fitted_runs().iter().any(|run| fails(run, &[])) {
                    continue;
                }
            } else {
                let failing = self.rows().filter(|(run, row)| fails(run, &row.values));
                let origins: Vec<_> = failing.map(|(_, row)| row.origin).collect();
                let Some(first) = origins.first() else { continue };
                let rows = origins.iter().filter(|origin| origin.file == first.file);
                let rows = Vec::from_iter(rows.map(|origin| origin.row));
                let noun = if rows.len() == 1 { "row" } else { "rows" };
                let file = self.loaded.file_name(*first);
                message = format!("{file}, {noun} {}: {message}", list(&rows));
            }
            warnings.push(WarningKind::from_code(name).saying(message));
        }
        Ok(warnings)
    }

    /// Each row of inputs of the fitted runs, in the order of the files.
    pub fn rows(&self) -> impl Iterator<Item = (&RunSetup, &Condition)> {
        let dataset = &self.loaded.dataset;
        let mut runs = vec![None; dataset.runs.len()];
        for run in self.fitted_runs() {
            run.data.into_iter().for_each(|place| runs[place] = Some(run));
        }
        dataset.conditions.iter().filter_map(move |row| Some((runs[row.run as usize]?, row)))
    }
}
