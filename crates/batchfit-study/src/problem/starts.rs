//! The values of one fit as the start of another, with a different model or other runs.

use std::collections::HashMap;

use super::{Experiment, FitProblem, FreeValue};

/// The name of a parameter, its run and its group.
type Key = (String, Option<String>, Option<String>);

#[derive(Debug, Clone, Default)]
pub struct Starts(HashMap<Key, f64>);

fn key(experiment: &Experiment<'_>, free: &FreeValue) -> Key {
    let run = free.run.map(|run| experiment.runs[run].name.clone());
    (experiment.loaded.parameter(free.parameter).name.clone(), run, free.group.clone())
}

impl Starts {
    pub fn new(experiment: &Experiment<'_>, values: &[f64]) -> Self {
        Self(
            experiment
                .free
                .iter()
                .map(|free| key(experiment, free))
                .zip(values.iter().copied())
                .collect(),
        )
    }

    /// The value for a free value of any experiment. A shared one serves each group.
    pub fn of(&self, experiment: &Experiment<'_>, free: &FreeValue) -> Option<f64> {
        let own = key(experiment, free);
        self.0.get(&own).or_else(|| self.0.get(&(own.0.clone(), own.1.clone(), None))).copied()
    }
}

impl FitProblem<'_> {
    /// Makes these the first start, or every start. Returns the places of the values that they lack.
    pub fn start_from(&mut self, starts: &Starts, always: bool) -> Vec<usize> {
        let mut lacking = Vec::new();
        for (index, (parameter, free)) in
            self.to_fit.parameters.iter_mut().zip(&self.experiment.free).enumerate()
        {
            match starts.of(&self.experiment, free) {
                Some(value) => {
                    parameter.start = Some(value.clamp(parameter.range[0], parameter.range[1]));
                    parameter.anchored |= always;
                }
                None => lacking.push(index),
            }
        }
        lacking
    }
}
