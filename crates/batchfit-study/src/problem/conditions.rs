//! What the conditions of the runs mean for the parameters: groups, and values such as the temperature.

use indexmap::IndexSet;

use super::{Experiment, RunSetup, Source, is_uniform};
use crate::error::Result;

impl Experiment<'_> {
    /// The condition for each of whose groups a parameter has a value.
    pub fn grouped_by(&self, parameter: usize) -> Option<String> {
        self.loaded.study.file.parameters.get(&self.loaded.parameter(parameter).name)?.table().by
    }

    pub(super) fn group_of(&self, run: &RunSetup, parameter: usize) -> Result<Option<String>> {
        let (Some(by), loaded) = (self.grouped_by(parameter), self.loaded) else { return Ok(None) };
        let (keys, found) = (
            ["parameters", &loaded.parameter(parameter).name],
            run.data.and_then(|data| loaded.condition(data, &by)),
        );
        if found.is_none() && !run.held_out {
            loaded.check_condition(&keys, &by)?;
            let problem =
                format!("run {} has no {by}. Fill that in, or name the run in hold_out.", run.name);
            return Err(loaded.study.error(&keys, problem));
        }
        Ok(found.map(|one| one.text.clone()))
    }

    /// The value of a parameter that the model file takes from a condition, if the run has that.
    pub(super) fn stated_condition(&self, run: &RunSetup, parameter: usize) -> Result<Option<f64>> {
        let loaded = self.loaded;
        let name = loaded.parameter(parameter).spec.condition.as_ref();
        let Some(found) = name.zip(run.data).and_then(|(name, data)| loaded.condition(data, name))
        else {
            return Ok(None);
        };
        let value = found.value.as_ref().ok_or_else(|| "it is no number".to_owned());
        let value = value.and_then(|value| loaded.units.parameters[parameter].convert(value));
        let refuse = |why| {
            loaded.study.error(
                &[],
                format!("run {} has the {} \"{}\": {why}", run.name, found.name, found.text),
            )
        };
        value.map(Some).map_err(refuse)
    }

    /// The values that a given parameter or an input has in the fitted runs, each once and ascending.
    pub fn values_tried(&self, name: &str) -> Vec<f64> {
        let model = &self.loaded.model;
        let input = model.file().inputs.iter().position(|input| input == name);
        let mut values = match (model.parameter_index(name), input) {
            (Some(parameter), _) => Vec::from_iter(self.fitted_runs().iter().flat_map(|run| {
                let course = self.loaded.course(parameter, &run.name).ok().flatten().into_iter();
                course
                    .flat_map(|course| course.1)
                    .map(|point| point.1)
                    .chain(run.value(parameter, &[]))
            })),
            (_, Some(input)) => self.rows().map(|row| row.1.values[input]).collect(),
            _ => Vec::new(),
        };
        values.sort_by(f64::total_cmp);
        values.dedup();
        values
    }

    /// The least and the greatest of them.
    pub fn range_tried(&self, name: &str) -> Option<[f64; 2]> {
        let values = self.values_tried(name);
        Some([*values.first()?, *values.last()?])
    }

    /// The first fitted run of each group in which some parameters differ, with [`Self::groups_in`] it.
    pub fn first_of_each_group(&self, parameters: &[usize]) -> Vec<(usize, Option<String>)> {
        let (runs, mut seen) = (self.fitted_runs(), IndexSet::new());
        let is_grouped = parameters.iter().any(|&parameter| self.grouped_by(parameter).is_some());
        let living = (0..runs.len()).filter(|&run| !runs[run].is_sterile);
        let all = living
            .take(if is_grouped { runs.len() } else { 1 })
            .map(|run| (run, self.groups_in(runs, run, parameters)));
        all.filter(|one| seen.insert(one.1.clone())).collect()
    }

    /// The groups that give some parameters their values in a run; `None` if one is the run's own. Without
    /// groups it is empty.
    pub fn groups_in(&self, runs: &[RunSetup], run: usize, parameters: &[usize]) -> Option<String> {
        let group = |&parameter: &usize| match runs[run].sources[parameter] {
            _ if self.loaded.parameter(parameter).state.is_some() => None,
            Source::Free(index) if self.free[index].group.is_some() => {
                Some(self.free[index].group.as_deref())
            }
            _ => is_uniform(runs, parameter).then_some(None),
        };
        let groups = parameters.iter().map(group).collect::<Option<IndexSet<_>>>()?;
        Some(Vec::from_iter(groups.into_iter().flatten()).join(", "))
    }
}
