//! The value that each parameter has in a simulation: as stated, else from a result, else its start.

use batchfit_estimate::statistics::mean;
use batchfit_ode::Model;
use batchfit_report::result::{Analysis, Estimate, RunConditions};
use indexmap::{IndexMap, IndexSet};

use crate::error::Result;
use crate::estimates::{described, exact};
use crate::study::file::{Setting, SettingTable};
use crate::study::{Study, stated};
use crate::warning::{Warning, WarningKind};
use crate::wording::list;

/// A study in which nothing is left to fit, and what to tell the user about its values.
pub struct FixedStudy {
    pub study: Study,
    pub notes: Vec<String>,
    pub warnings: Vec<Warning>,
}

/// A given value without a number is infinite.
fn number(estimate: &Estimate) -> f64 {
    estimate.estimate.or(estimate.ended_at).unwrap_or(f64::INFINITY)
}

/// What a result implies for runs that it did not fit: the mean of each constant that was fitted per
/// run, and the initial values that its held-out runs were predicted from.
fn for_other_runs(result: &Analysis) -> Vec<Estimate> {
    let mut by_name: IndexMap<&str, Vec<&Estimate>> = IndexMap::new();
    for estimate in result.parameters.iter().filter(|e| e.run.is_some() && !e.initial && !e.departs)
    {
        by_name.entry(&estimate.name).or_default().push(estimate);
    }
    let means = by_name.into_values().map(|alike| {
        let estimate = Some(mean(alike.iter().map(|e| number(e))));
        Estimate { run: None, estimate, ..alike[0].clone() }
    });
    let starts = result.curves.iter().filter(|curve| curve.held_out).filter_map(|curve| {
        let (name, unit) = (format!("{}_0", curve.y.label), curve.y.unit.clone());
        Some(exact(described(&name, Some(&curve.run), unit, None), Some(*curve.model.y.first()?)))
    });
    // A run without a value of its own has that of its group.
    let of_groups = result.parameters.iter().filter(|one| one.run.is_none()).flat_map(|one| {
        let is_member = |run: &&RunConditions| {
            run.conditions.values().any(|text| Some(text) == one.group.as_ref())
        };
        result
            .conditions
            .iter()
            .filter(is_member)
            .map(|run| Estimate { run: Some(run.run.clone()), ..one.clone() })
    });
    of_groups.chain(means).chain(starts).collect()
}

impl FixedStudy {
    pub fn new(study: &Study, earlier: Option<&Analysis>) -> Result<Self> {
        let model = study.model()?;
        let mut fixed = Self { study: study.clone(), notes: Vec::new(), warnings: Vec::new() };
        earlier.inspect(|result| fixed.take_from(&model, result));
        fixed.take_starts(&model);
        fixed.study.file.hold_out.clear();
        Ok(fixed)
    }

    fn take_from(&mut self, model: &Model, result: &Analysis) {
        let file = &mut self.study.file;
        let takes_runs = file.runs.is_empty() || !file.data.is_empty();
        let fixed = file.parameters.iter().filter(|entry| entry.1.table().is_fixed());
        let mut settled: Vec<String> = fixed.map(|e| e.0.clone()).collect();
        settled.extend(file.fill.iter().flat_map(|_| ["t_fill", "exchange"].map(str::to_owned)));
        let (others, mut open) = (for_other_runs(result), IndexSet::new());
        for estimate in result.parameters.iter().chain(&result.fixed).chain(&others) {
            if model.parameter_index(&estimate.name).is_none() || settled.contains(&estimate.name) {
                continue;
            }
            let section = match &estimate.run {
                None if estimate.group.is_some() => continue,
                None => &mut file.parameters,
                Some(run) if takes_runs || file.runs.contains_key(run) => {
                    file.runs.entry(run.clone()).or_default()
                }
                Some(_) => continue,
            };
            if section.get(&estimate.name).is_some_and(|own| own.table().is_fixed()) {
                continue;
            }
            let value = stated(number(estimate), &estimate.unit);
            section.insert(estimate.name.clone(), Setting::Plain(value));
            open.extend(
                (!estimate.determined && !estimate.departs).then_some(estimate.name.as_str()),
            );
        }
        if !open.is_empty() {
            let message = format!(
                "The earlier result does not determine {}. The values where its search ended reproduce its own runs, but may mislead under other conditions.",
                list(open)
            );
            self.warnings.push(WarningKind::NotDetermined.saying(message));
        }
        if let Some(other) = result.model.as_ref().filter(|other| other.title != model.file().name)
        {
            let name = &other.name;
            self.notes
                .push(format!("Values were taken by name from a result of the model {name}."));
        }
    }

    fn take_starts(&mut self, model: &Model) {
        let file = &mut self.study.file;
        for (name, spec) in model.file().parameters.iter().filter(|entry| entry.1.start.is_some()) {
            let mut table = file.parameters.get(name).map(Setting::table).unwrap_or_default();
            table.start = table.start.or_else(|| spec.start.clone());
            file.parameters.insert(name.clone(), Setting::Table(table));
        }
        let mut started = IndexSet::new();
        let own = file.runs.values_mut().flat_map(IndexMap::iter_mut);
        for (name, setting) in file.parameters.iter_mut().chain(own) {
            let SettingTable { mut value, start, from, name: other, run, group, .. } =
                setting.table();
            if value.is_none() && from.is_none() {
                let Some(start) = start else { continue };
                value = Some(start);
                started.insert(name.clone());
            }
            let table = SettingTable { value, from, name: other, run, group, ..Default::default() };
            *setting = Setting::Table(table);
        }
        if !started.is_empty() {
            let names = list(started);
            self.notes.push(format!("With no value stated, the start was used for {names}."));
        }
    }
}
