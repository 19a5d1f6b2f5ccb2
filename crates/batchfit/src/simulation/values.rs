//! The value that each parameter has in a simulation: as stated, else from a result, else its start.

use batchfit_ode::{Model, Value};
use batchfit_report::result::{Analysis, Estimate, Warning};
use indexmap::{IndexMap, IndexSet};

use crate::failure::Failure;
use crate::fitting::warning;
use crate::study::Study;
use crate::study::file::{Setting, SettingTable};
use crate::wording::list;

/// A study in which nothing is left to fit, and what to tell the user about its values.
pub struct Fixed {
    pub study: Study,
    pub notes: Vec<String>,
    pub warnings: Vec<Warning>,
}

pub fn fix_all(study: &Study, earlier: Option<&Analysis>) -> Result<Fixed, Failure> {
    let model = study.model()?;
    let mut fixed = Fixed { study: study.clone(), notes: Vec::new(), warnings: Vec::new() };
    if let Some(result) = earlier {
        fixed.take_from(&model, result);
    }
    fixed.take_starts(&model);
    fixed.study.file.hold_out.clear();
    Ok(fixed)
}

fn is_fixed(setting: &Setting) -> bool {
    let table = setting.table();
    table.within.is_none() && (table.value.is_some() || table.from.is_some())
}

/// A given value without a number is infinite.
fn number(estimate: &Estimate) -> f64 {
    estimate.estimate.or(estimate.ended_at).unwrap_or(f64::INFINITY)
}

/// What a result implies for runs that it did not fit: the mean of each constant that was fitted per
/// run, and the initial values that its held-out runs were predicted from.
fn for_other_runs(result: &Analysis) -> Vec<Estimate> {
    let mut by_name: IndexMap<&str, Vec<&Estimate>> = IndexMap::new();
    for estimate in result.parameters.iter().filter(|e| e.run.is_some() && !e.initial) {
        by_name.entry(&estimate.name).or_default().push(estimate);
    }
    let means = by_name.into_values().map(|alike| {
        let mean = alike.iter().map(|e| number(e)).sum::<f64>() / alike.len() as f64;
        Estimate { run: None, estimate: Some(mean), ..alike[0].clone() }
    });
    let starts = result.curves.iter().filter(|curve| curve.held_out).filter_map(|curve| {
        Some(Estimate {
            name: format!("{}_0", curve.y.label),
            run: Some(curve.run.clone()),
            unit: curve.y.unit.clone(),
            estimate: Some(*curve.model.y.first()?),
            determined: true,
            ..Estimate::default()
        })
    });
    means.chain(starts).collect()
}

impl Fixed {
    fn take_from(&mut self, model: &Model, result: &Analysis) {
        let file = &mut self.study.file;
        let takes_runs = file.runs.is_empty() || !file.data.is_empty();
        let mut settled: Vec<String> =
            file.parameters.iter().filter(|entry| is_fixed(entry.1)).map(|e| e.0.clone()).collect();
        settled.extend(file.fill.iter().flat_map(|_| ["t_fill", "exchange"].map(str::to_owned)));
        let (others, mut open) = (for_other_runs(result), IndexSet::new());
        for estimate in result.parameters.iter().chain(&result.fixed).chain(&others) {
            if model.parameter_index(&estimate.name).is_none() || settled.contains(&estimate.name) {
                continue;
            }
            let section = match &estimate.run {
                None => &mut file.parameters,
                Some(run) if takes_runs || file.runs.contains_key(run) => {
                    file.runs.entry(run.clone()).or_default()
                }
                Some(_) => continue,
            };
            if section.get(&estimate.name).is_some_and(is_fixed) {
                continue;
            }
            let value = match (number(estimate), &estimate.unit) {
                (number, Some(unit)) if number.is_finite() => {
                    Value::Text(format!("{number:e} {unit}"))
                }
                (number, _) => Value::Number(number),
            };
            section.insert(estimate.name.clone(), Setting::Plain(value));
            open.extend((!estimate.determined).then_some(estimate.name.as_str()));
        }
        if !open.is_empty() {
            let message = format!(
                "The earlier result does not determine {}. The values where its search ended reproduce its own runs, but may mislead under other conditions.",
                list(&Vec::from_iter(open))
            );
            self.warnings.push(warning("not-determined", message));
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
            let SettingTable { mut value, start, from, name: other, run, .. } = setting.table();
            if value.is_none() && from.is_none() {
                let Some(start) = start else { continue };
                value = Some(start);
                started.insert(name.clone());
            }
            *setting = Setting::Table(SettingTable {
                value,
                from,
                name: other,
                run,
                ..Default::default()
            });
        }
        if !started.is_empty() {
            let names = list(&Vec::from_iter(started));
            self.notes.push(format!("With no value stated, the start was used for {names}."));
        }
    }
}
