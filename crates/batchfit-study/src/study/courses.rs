//! Parameters that follow a column of the data in time, such as a temperature, a feed or a lamp.

use std::collections::HashMap;

use batchfit_ingest::{Dataset, Observation, Wanted};
use batchfit_ode::Model;
use batchfit_units::{Quantity, Unit};
use indexmap::IndexMap;

use super::file::{Between, SettingTable};
use super::{LoadedStudy, Study, column_faults};
use crate::error::Result;
use crate::warning::WarningKind;
use crate::wording::{list, number, quantity};

/// Times with values, ascending.
pub type Points = Vec<(f64, f64)>;

#[derive(Debug, Clone)]
pub struct Course {
    pub column: String,
    pub between: Between,
    unit: Option<Unit>,
    by_run: HashMap<String, Points>,
}

impl Study {
    fn followers(&self) -> impl Iterator<Item = (String, String, SettingTable)> {
        self.entries().filter_map(|entry| {
            Some((entry.name.to_owned(), entry.table.column.clone()?, entry.table))
        })
    }

    /// The columns to read beside the signals.
    pub(super) fn followed_columns(&self, model: &Model) -> Result<Vec<Wanted>> {
        let mut wanted = IndexMap::new();
        for entry in self
            .entries()
            .filter(|entry| entry.table.column.is_some() || entry.table.between.is_some())
        {
            let (SettingTable { column, between, .. }, name) = (&entry.table, entry.name);
            let is_initial = model
                .parameter_index(name)
                .is_some_and(|index| model.parameters()[index].state.is_some());
            let problem = match column {
                None => "between goes with column = \"...\"".to_owned(),
                _ if entry.run.is_some() => "column is for all runs, so write it under [parameters]. Each run follows its own rows".to_owned(),
                _ if is_initial || !model.is_timed() => "only a constant of a model in time can follow a column".to_owned(),
                _ if entry.table != (SettingTable { column: column.clone(), between: *between, ..Default::default() }) => {
                    "what follows a column is not fitted, and takes no key but between".to_owned()
                }
                _ if between.is_none() => format!(
                    "say what {name} does between the rows. Add between = \"steps\" if each value holds until the next, as a pump's does; or between = \"linear\" if it drifts from one to the next, as a temperature does"
                ),
                Some(column) if model.signals().any(|signal| signal.0 == column) => format!("{column} is a signal of the model, and so is fitted. Give the column another header"),
                Some(column) => {
                    wanted.insert(column.clone(), Wanted { name: column.clone(), ..Wanted::default() });
                    continue;
                }
            };
            return Err(self.error(&entry.keys(), problem));
        }
        Ok(wanted.into_values().collect())
    }

    /// Takes those columns out of the readings, by the name of each parameter.
    pub(super) fn take_courses(
        &mut self,
        dataset: &mut Dataset,
    ) -> Result<IndexMap<String, Course>> {
        let (mut courses, followers) = (IndexMap::new(), Vec::from_iter(self.followers()));
        let columns = Vec::from_iter(followers.iter().map(|one| one.1.clone()));
        if columns.is_empty() {
            return Ok(courses);
        }
        let is_followed =
            |one: &&Observation| columns.contains(&dataset.signals[one.signal as usize].name);
        let mut has_readings = vec![false; dataset.runs.len()];
        dataset
            .observations
            .iter()
            .filter(|one| !is_followed(one))
            .for_each(|one| has_readings[one.run as usize] = true);
        for (name, column, table) in followers {
            let Some(signal) = dataset.signals.iter().position(|signal| signal.name == column)
            else {
                let problem = format!(
                    "no table of the study has a column \"{column}\" beside its times. Write the header as it stands there, or add its file under [[data]]"
                );
                return Err(self.error(&["parameters", &name], problem));
            };
            let mut all = vec![Points::new(); dataset.runs.len()];
            for one in dataset.observations.iter().filter(|one| one.signal as usize == signal) {
                if one.below_limit {
                    let (file, row) =
                        (&dataset.files[one.origin.file as usize].name, one.origin.row);
                    return Err(self.error(&["parameters", &name], format!("{file}, row {row}, gives \"{column}\" only as a limit. Write the number to use")));
                }
                all[one.run as usize].push((one.time, one.value));
            }
            all.iter_mut().for_each(|points| points.sort_by(|a, b| a.0.total_cmp(&b.0)));
            let (unit, between) =
                (dataset.signals[signal].unit.clone(), table.between.unwrap_or(Between::Steps));
            self.doubts.extend(column_faults::first(dataset, signal, &all, between));
            let values = || all.iter().flatten().map(|point| point.1);
            let (low, high) = (
                values().fold(f64::INFINITY, f64::min),
                values().fold(f64::NEG_INFINITY, f64::max),
            );
            self.remarks.push(format!(
                "{name} follows \"{column}\", which lies between {} and {}.",
                number(low),
                quantity(high, unit.as_ref().map(Unit::to_string))
            ));
            if let [log] = Vec::from_iter(
                (0..all.len()).filter(|&run| !has_readings[run] && !all[run].is_empty()),
            )[..]
            {
                self.share_log(dataset, &column, log, &mut all);
            }
            let by_run =
                dataset.runs.iter().cloned().zip(all).filter(|run| !run.1.is_empty()).collect();
            courses.insert(name, Course { column, between, unit, by_run });
        }
        if has_readings.contains(&true) {
            dataset.retain_signals(|signal| !columns.contains(&signal.name));
        } else {
            (dataset.signals, dataset.observations, dataset.spreads, dataset.shared_errors) =
                Default::default();
        }
        Ok(courses)
    }

    /// A log that is of no flask, such as an incubator's, holds for each run that has none of its own.
    fn share_log(&mut self, dataset: &Dataset, column: &str, log: usize, all: &mut [Points]) {
        let (began, points) = (|run: usize| dataset.flasks.get(run)?.began, all[log].clone());
        let second = Unit::parse("s")
            .ok()
            .zip(dataset.time_unit.as_ref())
            .and_then(|(second, unit)| second.factor_to(unit, None).ok());
        let (mut sharing, mut unplaced) = (Vec::new(), false);
        for (run, own) in all.iter_mut().enumerate().filter(|run| run.1.is_empty()) {
            let shift = began(log)
                .zip(began(run))
                .zip(second)
                .map(|((log, run), second)| (log - run) * second);
            *own =
                points.iter().map(|&(time, value)| (time + shift.unwrap_or(0.0), value)).collect();
            unplaced |= began(log).is_some() && shift.is_none();
            sharing.push(&dataset.runs[run]);
        }
        if unplaced && self.file.data.iter().all(|spec| spec.start.is_none()) {
            self.doubts.push(WarningKind::AssumedStart.saying(format!(
                "\"{column}\" is logged by the clock and the runs are not, so they are taken to begin at its first row. Under the log's [[data]], write the moment at which they began as start = \"...\"."
            )));
        }
        self.remarks.extend((!sharing.is_empty()).then(|| {
            format!("\"{column}\" of {} holds for {}.", dataset.runs[log], list(sharing))
        }));
    }
}

impl LoadedStudy {
    /// What a parameter follows in a run, from time zero and in its working unit; `None` if it follows nothing there.
    pub fn course(&self, parameter: usize, run: &str) -> Result<Option<(Between, Points)>> {
        let name = &self.parameter(parameter).name;
        let is_stated = self.study.file.runs.get(run).is_some_and(|own| own.contains_key(name));
        let Some(course) = self.courses.get(name).filter(|_| !is_stated) else { return Ok(None) };
        let (column, refuse) =
            (&course.column, |problem: String| self.study.error(&["parameters", name], problem));
        let Some(points) = course.by_run.get(run) else {
            return Err(refuse(format!(
                "run {run} has no values of \"{column}\". Fill them in, or state its {name} under [runs]"
            )));
        };
        let conversion = &self.units.parameters[parameter];
        let factor = conversion
            .convert(&Quantity {
                value: 1.0,
                unit: course.unit.clone().filter(|_| conversion.declared),
            })
            .map_err(refuse)?;

        // Beyond its ends a column holds its value, but for no longer than it goes unread between them.
        let gap = points.windows(2).map(|pair| pair[1].0 - pair[0].0).fold(0.0, f64::max);
        let data = self.dataset.runs.iter().position(|own| own == run);
        let end = self
            .dataset
            .observations
            .iter()
            .filter(|one| Some(one.run as usize) == data)
            .map(|one| one.time)
            .fold(0.0, f64::max);
        let (first, last, is_linear) =
            (points[0].0, points[points.len() - 1].0, course.between == Between::Linear);
        if first > if is_linear { gap } else { 0.0 }
            || is_linear && end - last > gap && points.len() > 1
        {
            let [first, last, end] =
                [first, last, end].map(|time| quantity(time, self.units.label("time")));
            return Err(refuse(format!(
                "\"{column}\" is known from {first} to {last}, but run {run} lasts from 0 to {end}. Add its value at the start or the end"
            )));
        }
        let (before, after) = points.split_at(points.partition_point(|point| point.0 <= 0.0));
        let start = match (before.last(), after.first()) {
            (Some(a), Some(b)) if is_linear => a.1 - (b.1 - a.1) * a.0 / (b.0 - a.0),
            (Some(known), _) | (_, Some(known)) => known.1,
            _ => return Ok(None),
        };
        let all = [(0.0, start)].into_iter().chain(after.iter().copied());
        Ok(Some((course.between, all.map(|(time, value)| (time, factor * value)).collect())))
    }
}

impl Course {
    pub fn is_ever_negative(&self) -> bool {
        self.by_run.values().flatten().any(|point| point.1 < 0.0)
    }
}
