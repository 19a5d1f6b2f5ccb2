//! The steps that need every file: time origins, exclusions, computed signals and numbering.

use batchfit_units::{Compound, Unit};

use super::times::{Anchor, seconds_in};
use super::{Reader, unit};
use crate::dataset::{Column, Dataset, Observation, SharedError};
use crate::error::{IngestError, Result};
use crate::oxygen::Aeration;
use crate::wording::{quoted, some_of};

impl Reader<'_> {
    pub(super) fn finish(mut self) -> Result<Dataset> {
        self.count_from_first_rows();
        self.check_first_dates();
        let count = self.out.observations.len();
        for (calibration, errors) in
            self.out.calibrations.iter().zip(std::mem::take(&mut self.shifts))
        {
            for mut shifts in
                errors.into_iter().filter(|shifts| shifts.iter().any(|shift| *shift != 0.0))
            {
                shifts.resize(count, 0.0);
                self.out.shared_errors.push(SharedError {
                    source: format!("calibration {}", calibration.name),
                    shifts,
                });
            }
        }
        if !self.out.spreads.is_empty() {
            self.out.spreads.resize(count, None);
        }
        self.check_matched_runs();
        self.check_unused_tables();
        let mut keep = self.apply_exclusions()?;
        self.leave_out_undetermined(&mut keep);
        self.out.retain_observations(&keep);
        retain(&mut self.marks, &keep);
        self.take_doses_from_names();
        self.take_conditions_from_parts();
        self.take_uniform_conditions();

        if let Some(early) = self.out.observations.iter().find(|o| o.time < 0.0) {
            let mut place = crate::Place::of_file(&self.out.files[early.origin.file as usize].name);
            place.row = Some(early.origin.row as usize);
            let problem = format!(
                "the time {} is before the start. Correct it, or leave out earlier rows with start = 0",
                early.time
            );
            return Err(IngestError::Cell { place, problem });
        }
        self.check_scale_of_standards();
        self.report_doubts();
        self.check_run_names();
        self.report_missing_units();
        for slot in 0..self.request.signals.len() {
            if self.slots[slot].from_oxygen == Some(true) {
                self.oxygen_to_uptake(slot)?;
            }
        }
        Ok(self.into_dataset())
    }

    fn count_from_first_rows(&mut self) {
        let scale = self.out.time_unit.as_ref().map_or(1.0, seconds_in);
        let origin = |run: &String| {
            [Anchor::Date, Anchor::Clock]
                .map(|anchor| self.origins.get(&(run.clone(), anchor)).copied())
        };
        let origins: Vec<_> = self.runs.iter().map(origin).collect();
        self.out
            .flasks
            .iter_mut()
            .zip(&origins)
            .for_each(|(flask, [date, clock])| flask.began = date.or(*clock));
        let marked = self.out.observations.iter_mut().zip(&self.marks);
        for (observation, anchor) in marked.filter_map(|(o, mark)| Some((o, mark.anchor?))) {
            observation.time = (observation.time
                - origins[observation.run as usize][anchor as usize].unwrap_or(0.0))
                / scale;
        }
    }

    fn report_missing_units(&mut self) {
        let time = ("time", self.out.time_unit.clone(), &self.unitless_times);
        let signals = self.slots.iter().map(|slot| {
            let unit = if slot.from_oxygen == Some(true) {
                Some(unit("mg/L"))
            } else {
                slot.column.unit.clone()
            };
            (slot.column.name.as_str(), unit, &slot.unitless)
        });
        for (name, unit, places) in
            [time].into_iter().chain(signals).filter(|(_, _, places)| !places.is_empty())
        {
            let places = some_of(places, 1);
            match unit.filter(|unit| !unit.is_one()) {
                Some(unit) => self.out.warn("assumed-unit", format!(
                    "{places}: no unit is stated, so {name} is taken to be in {unit}. Put the unit in the header, or state it with `{}`.",
                    if name == "time" { "time_unit" } else { "unit" }
                )),
                None => self.out.note(format!("{places}: no unit is stated, so {name} is used as it is.")),
            }
        }
    }

    /// Replaces the dissolved oxygen that stands in for a signal by the uptake rate.
    fn oxygen_to_uptake(&mut self, slot: usize) -> Result<()> {
        let name = &self.wanted[slot].name;
        let refuse = |problem: String| IngestError::setting(format!("signals.{name}"), problem);
        let time_unit = self.out.time_unit.clone().ok_or_else(|| {
            refuse("an uptake rate needs times with a unit; give `time_unit`".to_owned())
        })?;
        let natural = Unit::product(&[(&unit("mg/L"), 1), (&time_unit, -1)]);
        let target = self.slots[slot].column.unit.get_or_insert(natural.clone());
        let factor = natural
            .factor_to(target, Compound::known("O2").as_ref())
            .map_err(|error| refuse(error.to_string()))?;
        let observations = &mut self.out.observations;
        let mut own: Vec<usize> = (0..observations.len())
            .filter(|&index| observations[index].signal as usize == slot)
            .collect();
        own.sort_by(|&a, &b| {
            observations[a]
                .run
                .cmp(&observations[b].run)
                .then(observations[a].time.total_cmp(&observations[b].time))
        });
        let runs: Vec<&[usize]> =
            own.chunk_by(|&a, &b| observations[a].run == observations[b].run).collect();
        // One measured constant is one error, however many runs use it.
        let mut errors: indexmap::IndexMap<(&str, Option<String>), Vec<f64>> =
            indexmap::IndexMap::new();
        let mut keep = vec![true; observations.len()];
        for indices in runs {
            let run = &self.runs[observations[indices[0]].run as usize];
            let in_run = |error: IngestError| refuse(format!("run {}: {error}", quoted(run)));
            let aeration =
                Aeration::from_constants(&self.request.constants, run, &time_unit, &unit("mg/L"))
                    .map_err(in_run)?;
            let (times, oxygen): (Vec<f64>, Vec<f64>) =
                indices.iter().map(|&i| (observations[i].time, observations[i].value)).unzip();
            let blocks = aeration.block_rates(&times, &oxygen).map_err(in_run)?;
            indices.iter().for_each(|&index| keep[index] = false);
            for block in &blocks {
                let index = indices[block.index];
                let (time, value) = (block.time, block.rate * factor);
                observations[index] =
                    Observation { time, value, below_limit: false, ..observations[index] };
                keep[index] = true;
            }
            for (constant, sd) in [("kLa", aeration.kla_sd), ("C_E", aeration.saturation_sd)]
                .into_iter()
                .filter(|(_, sd)| *sd > 0.0)
            {
                let holder = crate::Constant::find(&self.request.constants, constant, run)
                    .and_then(|found| found.run.clone());
                let shifts = errors
                    .entry((constant, holder))
                    .or_insert_with(|| vec![0.0; observations.len()]);
                for block in &blocks {
                    shifts[indices[block.index]] = factor
                        * sd
                        * if constant == "kLa" {
                            aeration.saturation - block.oxygen
                        } else {
                            aeration.kla
                        };
                }
            }
        }
        self.out.shared_errors.extend(
            errors
                .into_iter()
                .map(|((source, _), shifts)| SharedError { source: source.to_owned(), shifts }),
        );
        self.out.retain_observations(&keep);
        self.out.note(format!(
            "{name} = kLa·(C_E − DO) − dDO/dt, once for each short block of readings, with the row of its middle one. Fitting DO itself gives narrower intervals."
        ));
        Ok(())
    }

    fn into_dataset(self) -> Dataset {
        let Self { mut out, mut slots, runs, request, .. } = self;
        out.inputs =
            slots.split_off(request.signals.len()).into_iter().map(|slot| slot.column).collect();
        out.signals = slots.into_iter().map(|slot| slot.column).collect();
        out.runs = runs.into_iter().collect();
        if !out.signals.is_empty() {
            out.retain_signals(|_| true);
        }
        out
    }
}

impl Dataset {
    /// Keeps only some signals. Signals and runs without a reading go, and the rest are renumbered.
    pub fn retain_signals(&mut self, wanted: impl Fn(&Column) -> bool) {
        let wanted: Vec<bool> = self.signals.iter().map(wanted).collect();
        self.retain_observations(&Vec::from_iter(
            self.observations.iter().map(|o| wanted[o.signal as usize]),
        ));
        let (mut has_run, mut has_signal) =
            (vec![false; self.runs.len()], vec![false; wanted.len()]);
        for observation in &self.observations {
            (has_run[observation.run as usize], has_signal[observation.signal as usize]) =
                (true, true);
        }
        let has_condition: Vec<bool> =
            self.conditions.iter().map(|condition| has_run[condition.run as usize]).collect();
        let (run, signal, condition) =
            (new_indices(&has_run), new_indices(&has_signal), new_indices(&has_condition));
        retain(&mut self.conditions, &has_condition);
        retain(&mut self.runs, &has_run);
        retain(&mut self.flasks, &has_run);
        retain(&mut self.signals, &has_signal);
        self.conditions
            .iter_mut()
            .for_each(|condition| condition.run = run[condition.run as usize]);
        for o in &mut self.observations {
            (o.run, o.signal) = (run[o.run as usize], signal[o.signal as usize]);
            o.condition = o.condition.map(|index| condition[index as usize]);
        }
    }

    fn retain_observations(&mut self, keep: &[bool]) {
        retain(&mut self.observations, keep);
        retain(&mut self.spreads, keep);
        self.shared_errors.iter_mut().for_each(|error| retain(&mut error.shifts, keep));
    }
}

fn retain<T>(items: &mut Vec<T>, keep: &[bool]) {
    let mut keep = keep.iter();
    items.retain(|_| keep.next() == Some(&true));
}

fn new_indices(keep: &[bool]) -> Vec<u32> {
    keep.iter()
        .scan(0, |next, kept| Some(std::mem::replace(next, *next + u32::from(*kept))))
        .collect()
}
