//! The times, or the inputs, at which a run is simulated.

use std::str::FromStr;

use batchfit_ode::Value;

use crate::error::{Result, refuse};
use crate::problem::{Grid, RunSetup, coincide};
use crate::study::LoadedStudy;
use crate::wording::{list, rounded};

/// A day logged twenty times a second.
const MAX_TIMES: f64 = 2e6;

/// Times to simulate, parsed from text such as `0,1,2.5`, `0:48:2` or `F1=0:24:1,36,2 d`.
#[derive(Debug, Clone)]
pub struct Times {
    pub(super) run: Option<String>,
    items: Vec<Vec<String>>,
}

impl FromStr for Times {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (run, list) =
            text.rsplit_once('=').map_or((None, text), |(run, list)| (Some(run.to_owned()), list));
        let items: Vec<Vec<String>> = list
            .split(',')
            .map(|item| item.split(':').map(|part| part.trim().to_owned()).collect())
            .collect();
        if items.iter().any(|item| ![1, 3].contains(&item.len())) {
            return Err("write times as 0,1,2 or as FROM:TO:STEP, such as 0:48:2".to_owned());
        }
        Ok(Self { run, items })
    }
}

impl Times {
    fn values(&self, loaded: &LoadedStudy) -> Result<Vec<f64>> {
        let mut times = Vec::new();
        for item in &self.items {
            let parts =
                item.iter().map(|part| loaded.working_time(&[], &Value::Text(part.clone())));
            match parts.collect::<Result<Vec<f64>>>().as_deref() {
                Ok(&[from, to, step]) => {
                    let steps = ((to - from) / step + 1e-9).floor();
                    if !(0.0..MAX_TIMES - times.len() as f64).contains(&steps) {
                        let range = item.join(":");
                        refuse!(
                            "--times: {range} must rise by a positive step, to at most {MAX_TIMES} times"
                        );
                    }
                    // Rounding keeps 0.1 + 0.2 from being printed with seventeen digits.
                    times.extend(
                        (0..=steps as u32).map(|i| rounded(from + f64::from(i) * step, 12)),
                    );
                }
                Ok(single) => times.extend(single),
                Err(error) => refuse!("--times: {error}"),
            }
        }
        times.sort_by(f64::total_cmp);
        Ok(times)
    }
}

/// The run's own `--times`, else those for all runs, else the times or inputs of its data.
pub fn grid(loaded: &LoadedStudy, run: &RunSetup, times: &[Times]) -> Result<Grid> {
    let (dataset, mut grid) = (&loaded.dataset, Grid::default());
    let in_run = |index: u32| Some(index as usize) == run.data;
    if !loaded.model.is_timed() {
        let rows: Vec<_> =
            dataset.conditions.iter().filter(|condition| in_run(condition.run)).collect();
        if rows.is_empty() || !times.is_empty() {
            let inputs = list(&loaded.model.file().inputs);
            return Err(loaded.study.error(&[], format!("this model has no time. Leave out --times, and name under [[data]] a table with the columns {inputs}.")));
        }
        grid.inputs = (0..dataset.inputs.len())
            .map(|input| rows.iter().map(|row| row.values[input]).collect())
            .collect();
        grid.times = vec![0.0; rows.len()];
        return Ok(grid);
    }
    let known = || dataset.runs.iter().chain(loaded.study.file.runs.keys()).map(String::as_str);
    let is_unknown = |name: &&str| known().next().is_some() && !known().any(|run| run == *name);
    if let Some(name) = times.iter().filter_map(|times| times.run.as_deref()).find(is_unknown) {
        return Err(loaded.study.unknown(&[], name, "run", known()));
    }
    let for_run = |name: Option<&str>| times.iter().rfind(|times| times.run.as_deref() == name);
    if let Some(times) = for_run(Some(&run.name)).or_else(|| for_run(None)) {
        let at_event = |time: f64| {
            run.events.iter().map(|event| event.time).find(|&event| coincide(time, event))
        };
        grid.times = times.values(loaded)?.iter().map(|&t| at_event(t).unwrap_or(t)).collect();
    } else if run.data.is_some() {
        let own = dataset.observations.iter().filter(|one| in_run(one.run) && one.time >= 0.0);
        grid.times = own.map(|one| one.time).collect();
        grid.times.sort_by(f64::total_cmp);
        grid.times.dedup();
    } else {
        let run = &run.name;
        refuse!(
            "run {run} has no times to simulate. Add them, as in --times 0,1,2 or --times 0:48:2."
        );
    }
    Ok(grid)
}
