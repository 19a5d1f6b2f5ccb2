//! Values that a study takes from earlier results.

use std::path::PathBuf;

use batchfit_ode::Value;
use batchfit_report::result::{Correlation, Estimate};

use super::Study;
use super::file::{Setting, SettingTable};
use crate::failure::Failure;
use crate::results;

/// Where a `from` value came from.
#[derive(Debug, Clone)]
pub struct Taken {
    pub path: PathBuf,
    pub correlation: Option<Correlation>,
}

impl Study {
    /// The study with each `from` turned into a `value` and an `sd`, and the results that were read, by
    /// the text of `from`.
    pub(super) fn with_earlier_values(
        &self,
    ) -> Result<(Self, indexmap::IndexMap<String, Taken>), Failure> {
        let (mut study, mut taken) = (self.clone(), indexmap::IndexMap::new());
        let shared = study
            .file
            .parameters
            .iter_mut()
            .map(|(name, setting)| (vec!["parameters", name], setting));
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

    fn take(&self, keys: &[&str], from: &str, table: &mut SettingTable) -> Result<Taken, Failure> {
        if table.value.is_some() {
            return Err(self.error(keys, "give either value or from, not both"));
        }
        let path = self.folder().join(from);
        if !path.exists() {
            let fix =
                "Fit that study first, or correct the path, which starts from this file's folder.";
            return Err(self.error(keys, format!("there is no result at {from}. {fix}")));
        }
        let stored = results::read(&path).map_err(|failure| self.error(keys, failure))?;
        let name = table.name.get_or_insert_with(|| keys[keys.len() - 1].to_owned()).clone();
        let result = &stored.analysis;
        let all = || result.parameters.iter().chain(&result.derived).chain(&result.fixed);
        let named: Vec<&Estimate> = all().filter(|estimate| estimate.name == name).collect();
        if named.is_empty() {
            return Err(self.unknown(
                keys,
                &name,
                &format!("value in {from} called"),
                all().map(|estimate| estimate.name.as_str()),
            ));
        }
        // A value that all runs share is also that of the run asked for.
        let is_of = |estimate: &Estimate, run: &String| {
            estimate
                .run
                .as_ref()
                .map_or(result.runs.contains(&run.as_str().into()), |own| own == run)
        };
        let wanted = |estimate: &&Estimate| table.run.iter().all(|run| is_of(estimate, run));
        let mut chosen: Vec<&Estimate> = named.iter().copied().filter(wanted).collect();
        // A classical result lists the mean beside the runs that it is the mean of.
        if chosen.iter().any(|estimate| estimate.run == table.run) {
            chosen.retain(|estimate| estimate.run == table.run);
        }
        if let (Some(run), []) = (&table.run, &chosen[..]) {
            return Err(self.unknown(
                keys,
                run,
                &format!("{name} in {from} for run"),
                named.iter().filter_map(|e| e.run.as_deref()),
            ));
        }
        // A given value without a number was given as infinite.
        let Some(values) = chosen
            .iter()
            .map(|e| e.determined.then(|| e.estimate.unwrap_or(f64::INFINITY)))
            .collect::<Option<Vec<f64>>>()
        else {
            return Err(self.error(keys, format!("{name} is not determined in {from}, so it cannot be taken from there. State a value, or leave it to be fitted.")));
        };
        let n = values.len() as f64;
        let mean = values.iter().sum::<f64>() / n;
        // The runs' values may share their errors, so the mean is taken to be no surer than one of them.
        let own = chosen.iter().filter_map(|e| e.std_error).sum::<f64>() / n;
        let scatter = (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>()
            / (n * (n - 1.0).max(1.0)))
        .sqrt();
        let with_unit = |value: f64| {
            chosen[0]
                .unit
                .as_ref()
                .filter(|_| value.is_finite())
                .map_or(Value::Number(value), |unit| Value::Text(format!("{value:e} {unit}")))
        };
        table.value = Some(with_unit(mean));
        if table.within.is_none() && table.sd.is_none() && own.max(scatter) > 0.0 {
            table.sd = Some(with_unit(own.max(scatter)));
        }
        Ok(Taken { path: stored.path, correlation: stored.analysis.correlation })
    }
}
