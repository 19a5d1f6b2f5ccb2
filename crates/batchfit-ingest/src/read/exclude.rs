//! Leaving out the readings that the study excludes.

use batchfit_units::{Quantity, Unit};

use super::Reader;
use super::times::seconds_in;
use crate::cell::moment::{self, DAY, Moment};
use crate::dataset::{Excluded, ExcludedReading, Observation};
use crate::error::{IngestError, Result};
use crate::spec::Exclusion;
use crate::wording::{choices, quoted, short, some_of};

/// A time copied from a printed table is this close to the one that it means.
const PRINTED: f64 = 1e-3;
/// So many excluded readings are spelt out, so that an entry that hits the wrong row shows.
const MOST_SPELT_OUT: usize = 4;
const FROM_THE_START: &str = "times count from the start of each run, as in \"6 h\"";

fn with_unit(value: f64, unit: Option<&Unit>) -> String {
    let unit = unit.filter(|unit| !unit.is_one());
    unit.map_or_else(|| short(value), |unit| format!("{} {unit}", short(value)))
}

fn refuse(problem: String) -> IngestError {
    IngestError::setting("[[exclude]]", problem)
}

impl Reader<'_> {
    /// Whether to keep each observation. An entry that matches nothing is a mistake.
    pub(super) fn apply_exclusions(&mut self) -> Result<Vec<bool>> {
        let mut keep = vec![true; self.out.observations.len()];
        for exclusion in self.request.exclude {
            let what = describe(exclusion);
            if what.is_empty() || exclusion.reason.trim().is_empty() {
                return Err(refuse("each entry needs a `reason`, and a `run`, `signal`, `time` or `row` to leave out".to_owned()));
            }
            let matched = self.matching(exclusion)?;
            if matched.is_empty() {
                return Err(refuse(format!(
                    "no reading matches {what}; `batchfit ingest` lists them"
                )));
            }
            let what = match matched.len() {
                ..=MOST_SPELT_OUT if exclusion.row.is_empty() => self.spelt_out(&matched),
                ..=MOST_SPELT_OUT => format!("{what} ({})", self.spelt_out(&matched)),
                _ => what,
            };
            let new = Vec::from_iter(
                matched.into_iter().filter(|&index| std::mem::replace(&mut keep[index], false)),
            );
            let readings =
                Vec::from_iter(new.iter().filter_map(|&index| self.excluded_reading(index)));
            self.out.excluded_readings.extend(readings);
            let count = new.len();
            self.out.excluded.push(Excluded { what, reason: exclusion.reason.clone(), count });
        }
        if !keep.is_empty() && !keep.contains(&true) {
            return Err(refuse("no reading is left".to_owned()));
        }
        Ok(keep)
    }

    fn excluded_reading(&self, index: usize) -> Option<ExcludedReading> {
        let Observation { run, signal, time, value, below_limit, condition, origin } =
            self.out.observations[index];
        let slot =
            Some(&self.slots[signal as usize]).filter(|slot| slot.from_oxygen != Some(true))?;
        let inputs = condition
            .map(|row| self.out.conditions[row as usize].values.clone())
            .unwrap_or_default();
        let (entry, run, signal) =
            (self.out.excluded.len(), self.runs[run as usize].clone(), slot.column.name.clone());
        Some(ExcludedReading { entry, run, signal, time, inputs, value, below_limit, origin })
    }

    /// `F1 at 4 h: S = 52.1 mg/L, X = 20 mg/L`.
    fn spelt_out(&self, indices: &[usize]) -> String {
        let value = |o: &&Observation| {
            let slot = &self.slots[o.signal as usize];
            let (name, unit) = match slot.from_oxygen {
                Some(true) => ("DO", Some(super::unit("mg/L"))),
                _ => (slot.column.name.as_str(), slot.column.unit.clone()),
            };
            let sign = if o.below_limit { '<' } else { '=' };
            format!("{name} {sign} {}", with_unit(o.value, unit.as_ref()))
        };
        let sample = |own: &[&Observation]| {
            let time = with_unit(own[0].time, self.out.time_unit.as_ref());
            let at = if self.request.timed { format!(" at {time}") } else { String::new() };
            let values = some_of(own.iter().map(value), MOST_SPELT_OUT);
            format!("{}{at}: {values}", self.runs[own[0].run as usize])
        };
        let all: Vec<_> = indices.iter().map(|&index| &self.out.observations[index]).collect();
        let samples = all.chunk_by(|a, b| (a.run, a.time) == (b.run, b.time));
        samples.map(sample).collect::<Vec<_>>().join("; ")
    }

    /// A sentence that offers the two samples, among some observations, that are least far away.
    fn nearest(&self, among: &[usize], distance: impl Fn(usize) -> f64) -> String {
        let mut ranked: Vec<_> = among.iter().map(|&index| (distance(index), index)).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut ranked: Vec<_> =
            ranked.into_iter().map(|(_, index)| &self.out.observations[index]).collect();
        ranked.dedup_by_key(|o| (o.run, o.time));
        let offer = |o: &Observation| {
            let time = with_unit(o.time, self.out.time_unit.as_ref());
            format!("{time} in {} ({})", quoted(&self.runs[o.run as usize]), self.places(&[o]))
        };
        let offers: Vec<_> = ranked.into_iter().take(2).map(offer).collect();
        format!("Nearest: {}. Give such a time, or the `row`", offers.join(" and "))
    }

    /// The seconds that the clock showed at an observation, or else those since the start.
    fn clock_at(&self, index: usize) -> f64 {
        let observation = &self.out.observations[index];
        let seconds = observation.time * self.out.time_unit.as_ref().map_or(1.0, seconds_in);
        let run = self.runs[observation.run as usize].clone();
        let origin = self.marks[index].anchor.and_then(|anchor| self.origins.get(&(run, anchor)));
        origin.map_or(seconds, |origin| (origin + seconds).rem_euclid(DAY))
    }

    fn matching(&self, exclusion: &Exclusion) -> Result<Vec<usize>> {
        let index = |word: &str, what: &str, known: Vec<&str>| {
            let found = known.iter().position(|name| *name == word).map(|index| index as u32);
            found.ok_or_else(|| {
                let hint = choices(word, what, known);
                refuse(format!("{} is not among the {what}. {hint}", quoted(word)))
            })
        };
        let runs = exclusion
            .run
            .iter()
            .map(|run| index(run, "runs", self.runs.iter().map(String::as_str).collect()));
        let runs = runs.collect::<Result<Vec<_>>>()?;
        let signals = || self.request.signals.iter().map(|signal| signal.name.as_str()).collect();
        let signal = exclusion.signal.as_ref().map(|signal| index(signal, "signals", signals()));
        let signal = signal.transpose()?;
        let files = || self.out.files.iter().map(|file| file.name.as_str()).collect();
        let file = exclusion.file.as_ref();
        let file =
            file.map(|file| index(&file.replace('\\', "/"), "files", files())).transpose()?;
        let from = exclusion.from.as_ref().map_or(Ok(f64::NEG_INFINITY), |text| self.time(text))?;
        let to = exclusion.to.as_ref().map_or(Ok(f64::INFINITY), |text| self.time(text))?;
        let fits = |o: &Observation| {
            (runs.is_empty() || runs.contains(&o.run))
                && signal.is_none_or(|signal| signal == o.signal)
                && file.is_none_or(|file| file == o.origin.file)
                && (exclusion.row.is_empty() || exclusion.row.contains(&o.origin.row))
                && (from - 1e-9 * from.abs()..=to + 1e-9 * to.abs()).contains(&o.time)
        };
        let all = &self.out.observations;
        let mut found: Vec<usize> = (0..all.len()).filter(|&index| fits(&all[index])).collect();
        if !exclusion.row.is_empty()
            && found.iter().any(|&index| all[index].origin.file != all[found[0]].origin.file)
        {
            return Err(refuse("`row` needs `file`, since several files have that row".to_owned()));
        }
        let mut meant = Vec::new();
        for text in exclusion.time.iter().filter(|_| !found.is_empty()) {
            if let (Some(Moment::Clock(clock)), Err(_)) =
                (moment::parse(text), Quantity::parse(text))
            {
                let nearest =
                    self.nearest(&found, |index| (self.clock_at(index) - clock.seconds).abs());
                return Err(refuse(format!(
                    "{} is a clock time, but {FROM_THE_START}. {nearest}",
                    quoted(text)
                )));
            }
            let time = self.time(text)?;
            let nearest = found
                .iter()
                .map(|&index| all[index].time)
                .min_by(|a, b| (a - time).abs().total_cmp(&(b - time).abs()));
            let nearest = nearest.filter(|nearest| (nearest - time).abs() <= PRINTED * time.abs());
            meant.push(nearest.ok_or_else(|| {
                let nearest = self.nearest(&found, |index| (all[index].time - time).abs());
                refuse(format!("no reading matches time {}. {nearest}", &**text))
            })?);
        }
        found.retain(|&index| {
            meant.is_empty()
                || meant.iter().any(|time| (all[index].time - time).abs() <= 1e-9 * time.abs())
        });
        Ok(found)
    }

    fn time(&self, text: &str) -> Result<f64> {
        let time = Quantity::parse(text).map_err(|error| match moment::parse(text) {
            Some(_) => refuse(format!("{} will not do: {FROM_THE_START}", quoted(text))),
            None => refuse(error.to_string()),
        })?;
        match (&time.unit, &self.out.time_unit) {
            (None, _) => Ok(time.value),
            (Some(own), Some(working)) => Ok(time.value
                * own.factor_to(working, None).map_err(|error| refuse(error.to_string()))?),
            (Some(_), None) => {
                Err(refuse(format!("{} has a unit, but the data's times have none", quoted(text))))
            }
        }
    }
}

fn describe(exclusion: &Exclusion) -> String {
    let list = |items: Vec<String>| (!items.is_empty()).then(|| some_of(items, 12));
    let texts =
        |labels: &[crate::spec::Label]| list(labels.iter().map(|label| label.0.clone()).collect());
    let parts = [
        ("", exclusion.signal.clone()),
        ("run ", texts(&exclusion.run)),
        ("at ", texts(&exclusion.time)),
        ("from ", texts(exclusion.from.as_slice())),
        ("to ", texts(exclusion.to.as_slice())),
        ("", exclusion.file.clone()),
        ("row ", list(exclusion.row.iter().map(u32::to_string).collect())),
    ];
    let stated = parts.into_iter().filter_map(|(word, text)| Some(format!("{word}{}", text?)));
    stated.collect::<Vec<_>>().join(", ")
}
