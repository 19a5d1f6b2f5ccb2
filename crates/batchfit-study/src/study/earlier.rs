//! Values that a study takes from earlier results.

use std::path::PathBuf;

use batchfit_estimate::statistics::{error_of_mean, mean};
use batchfit_ode::Value;
use batchfit_report::result::{Correlation, Estimate};
use indexmap::IndexMap;

use super::Study;
use super::file::{Setting, SettingTable};
use crate::error::Result;
use crate::files::stored::Stored;
use crate::wording::list;

/// Where a `from` value came from.
#[derive(Debug, Clone)]
pub struct EarlierResult {
    pub path: PathBuf,
    pub correlation: Option<Correlation>,
}

impl Study {
    /// The study with each `from` turned into a `value` and an `sd`, and the results that were read, by
    /// the text of `from`.
    pub(super) fn with_earlier_values(&self) -> Result<(Self, IndexMap<String, EarlierResult>)> {
        let (mut study, mut taken) = (self.clone(), IndexMap::new());
        let shared = study.file.parameters.iter_mut();
        let shared = shared.map(|(name, setting)| (vec!["parameters", name], setting));
        let own = (study.file.runs.iter_mut()).flat_map(|(run, settings)| {
            settings.iter_mut().map(move |(name, setting)| (vec!["runs", run, name], setting))
        });
        for (keys, setting) in shared.chain(own) {
            if let Setting::Table(table) = setting
                && let Some(from) = table.from.clone()
            {
                taken.insert(from.clone(), self.take(&keys, &from, table)?);
            }
        }
        Ok((study, taken))
    }

    fn take(&self, keys: &[&str], from: &str, table: &mut SettingTable) -> Result<EarlierResult> {
        if table.value.is_some() {
            return Err(self.error(keys, "give either value or from, not both"));
        }
        let path = self.path_of(from);
        if !path.exists() {
            let fix =
                "Fit that study first, or correct the path, which starts from this file's folder.";
            return Err(self.error(keys, format!("there is no result at {from}. {fix}")));
        }
        let stored = Stored::read(&path).map_err(|error| self.error(keys, error))?;
        let name = table.name.get_or_insert_with(|| keys[keys.len() - 1].to_owned()).clone();
        let result = &stored.analysis;
        let all = || result.parameters.iter().chain(&result.derived).chain(&result.fixed);
        let named: Vec<&Estimate> = all().filter(|estimate| estimate.name == name).collect();
        if named.is_empty() {
            let kind = format!("value in {from} called");
            return Err(self.unknown(keys, &name, &kind, all().map(|estimate| &estimate.name)));
        }
        // A value that all runs share is also that of the run asked for.
        let is_of = |estimate: &Estimate, run: &String| {
            estimate.run.as_ref().map_or(result.runs.contains(&(**run).into()), |own| own == run)
        };
        let wanted = |estimate: &&Estimate| table.run.iter().all(|run| is_of(estimate, run));
        let mut chosen: Vec<&Estimate> = named.iter().copied().filter(wanted).collect();
        chosen.retain(|one| table.group.is_none() || one.group == table.group);
        // A classical result lists the mean beside the runs that it is the mean of.
        if chosen.iter().any(|estimate| estimate.run == table.run) {
            chosen.retain(|estimate| estimate.run == table.run);
        }
        if table.group.is_some() && chosen.is_empty()
            || chosen.iter().any(|one| one.group != chosen[0].group)
        {
            let groups =
                list(indexmap::IndexSet::<_>::from_iter(named.iter().flat_map(|one| &one.group)));
            return Err(self.error(keys, format!("say with group = \"…\" which {name} in {from} is meant. Its groups are: {groups}.")));
        }
        if let (Some(run), []) = (&table.run, &chosen[..]) {
            let runs = named.iter().filter_map(|estimate| estimate.run.as_ref());
            return Err(self.unknown(keys, run, &format!("{name} in {from} for run"), runs));
        }
        // A given value without a number was given as infinite.
        let value = |e: &&Estimate| e.determined.then(|| e.estimate.unwrap_or(f64::INFINITY));
        let Some(values) = chosen.iter().map(value).collect::<Option<Vec<f64>>>() else {
            return Err(self.error(keys, format!("{name} is not determined in {from}, so it cannot be taken from there. State a value, or leave it to be fitted.")));
        };
        // The runs' values may share their errors, so the mean is taken to be no surer than one of them.
        let sd =
            mean(chosen.iter().map(|e| e.std_error.unwrap_or(0.0))).max(error_of_mean(&values));
        table.value = Some(stated(mean(values), &chosen[0].unit));
        if table.within.is_none() && table.sd.is_none() && sd > 0.0 {
            table.sd = Some(stated(sd, &chosen[0].unit));
        }
        Ok(EarlierResult { path: stored.path, correlation: stored.analysis.correlation })
    }
}

/// A number of a result as a study would state it.
pub fn stated(value: f64, unit: &Option<String>) -> Value {
    let unit = unit.as_ref().filter(|_| value.is_finite());
    unit.map_or(Value::Number(value), |unit| Value::Text(format!("{value:e} {unit}")))
}
