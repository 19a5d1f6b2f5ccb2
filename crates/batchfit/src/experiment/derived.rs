//! A model's derived values and checks, for an experiment's runs.

use std::sync::Arc;

use batchfit_ingest::Condition;
use batchfit_report::result::{Estimate, Warning};

use super::{Evaluator, Experiment, RunSetup, Source};
use crate::failure::Failure;
use crate::study::{Conversion, Loaded};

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
    /// The conversion for the unit of a derived value or curve, which loading has checked.
    pub fn conversion(&self, unit: Option<&str>) -> Result<Conversion, Failure> {
        self.loaded.units.of(unit).map_err(|error| Failure::Input(error.to_string()))
    }

    /// The derived values that `runs` have everything for, and the parameters that follow a formula.
    pub fn derived(&self, runs: &[RunSetup]) -> Result<Vec<Derived>, Failure> {
        let (model, units) = (&self.loaded.model, &self.loaded.units);
        let mut wanted = Vec::new();
        for &index in
            self.plan.computed.iter().filter(|&&index| model.parameters()[index].state.is_none())
        {
            let parameter = &model.parameters()[index];
            wanted.push((&parameter.name, &parameter.spec.about, units.parameters[index].clone()));
        }
        for (name, spec) in &model.file().derived {
            wanted.push((name, &spec.about, self.conversion(spec.unit.as_deref())?));
        }
        let mut derived = Vec::new();
        for (name, about, conversion) in wanted {
            let evaluator = Arc::new(self.evaluator(&[(name, conversion.factor)], &[])?);
            let sources = |run: &RunSetup| {
                evaluator.used().map(|parameter| run.sources[parameter]).collect::<Vec<_>>()
            };
            let shared = runs.windows(2).all(|pair| sources(&pair[0]) == sources(&pair[1]))
                && !evaluator.used().any(|p| model.parameters()[p].state.is_some());
            for (index, run) in runs.iter().enumerate().take(if shared { 1 } else { usize::MAX }) {
                let sources = sources(run);
                if sources.contains(&Source::Absent)
                    || sources.contains(&Source::Fixed(f64::INFINITY))
                {
                    continue;
                }
                let run_name = (!shared).then(|| run.name.clone());
                let described = Estimate {
                    name: name.clone(),
                    run: run_name,
                    unit: conversion.label(),
                    about: about.clone(),
                    ..Estimate::default()
                };
                let fitted = sources.iter().any(|source| matches!(source, Source::Free(_)));
                derived.push(Derived {
                    described,
                    evaluator: evaluator.clone(),
                    run: index,
                    fitted,
                });
            }
        }
        Ok(derived)
    }

    /// A warning for each of the model's checks that fails in some run or row.
    pub fn failed_checks(&self, values: &[f64]) -> Result<Vec<Warning>, Failure> {
        let Loaded { model, dataset, .. } = self.loaded;
        let mut warnings = Vec::new();
        for (name, check) in &model.file().checks {
            let evaluator = self.evaluator(&[(&check.positive, 1.0)], &[])?;
            let fails = |run: &RunSetup, inputs: &[f64]| {
                let columns: Vec<Vec<f64>> = inputs.iter().map(|&value| vec![value]).collect();
                evaluator.can_evaluate(run)
                    && (evaluator.solve(run, values, &[], &[0.0], &columns))
                        .is_ok_and(|solution| solution.values(0)[0] < 0.0)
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
                let rows: Vec<String> = rows.map(|origin| origin.row.to_string()).collect();
                let noun = if rows.len() == 1 { "row" } else { "rows" };
                let file = &dataset.files[first.file as usize].name;
                message = format!("{file}, {noun} {}: {message}", crate::wording::list(&rows));
            }
            warnings.push(Warning { code: name.clone(), message });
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
