//! A day's log as runs to fit: one for each pulse, with kLa and C_E as the day measured them.

use batchfit_estimate::statistics::normal_quantile;
use batchfit_ingest::oxygen::{PhaseKind, Pulse};
use batchfit_ingest::{Constant, Dataset, Flask, Observation};
use batchfit_ode::{Model, Role, Value};
use batchfit_units::{Compound, Quantity, Unit};

use super::{Log, LoggedDay, continue_clocks, unit};
use crate::error::Result;
use crate::study::Study;
use crate::study::file::{EventSpec, Setting, SettingTable, Short};
use crate::wording::{count, number};

/// A dose's time is fitted within so many minutes of where it was found, since a comment is typed late and the
/// start-up hides it in the readings.
const DOSE_LEEWAY: f64 = 2.0;

/// What the model calls the things that a day gives.
struct Names<'a> {
    substrate: &'a str,
    oxygen: &'a str,
    kla: &'a str,
    saturation: &'a str,
    has_clock: bool,
    is_only_run: bool,
}

/// A run of the new dataset.
struct Part {
    name: String,
    flask: Flask,
    /// Each of its observations, with its place in the old dataset.
    readings: Vec<(usize, Observation)>,
}

impl Study {
    /// Splits each run that is more than one pulse with stated constants. Returns the days of those runs.
    pub(crate) fn split_days(
        &mut self,
        model: &Model,
        dataset: &mut Dataset,
        constants: &[Constant],
    ) -> Result<Vec<LoggedDay>> {
        let roles = [Role::Substrate, Role::Oxygen, Role::OxygenTransfer, Role::OxygenSaturation];
        let [Some(substrate), Some(oxygen), Some(kla), Some(saturation)] =
            roles.map(|role| model.file().role(role))
        else {
            return Ok(Vec::new());
        };
        let (Some(signal), Some(time_unit)) =
            (dataset.signals.iter().position(|one| one.name == oxygen), dataset.time_unit.clone())
        else {
            return Ok(Vec::new());
        };
        // A study that changes more than the substrate describes its runs itself.
        let is_dose = |event: &EventSpec| {
            event.set.is_empty() && event.add.keys().all(|name| name == substrate)
        };
        if self.file.fill.is_some() || !self.file.events.iter().all(is_dose) {
            return Ok(Vec::new());
        }
        let names = Names {
            substrate,
            oxygen,
            kla,
            saturation,
            has_clock: model.with_dose_clock()?.dose_time().is_some(),
            is_only_run: dataset.runs.len() == 1,
        };
        let own_unit = dataset.signals[signal].unit.clone().unwrap_or_else(|| unit("mg/L"));
        let restarts = if self.file.data.iter().all(|spec| spec.replicates.is_none()) {
            continue_clocks(dataset, signal)
        } else {
            Vec::new()
        };
        let log = Log {
            dataset,
            signal,
            time_unit: &time_unit,
            unit: &own_unit,
            constants,
            restarts: &restarts,
            substrate,
            lag: None,
        };
        let mut days = Vec::new();
        for (run, name) in dataset.runs.iter().enumerate() {
            let has_events = self
                .file
                .events
                .iter()
                .any(|event| event.run.as_ref().is_none_or(|own| own == name));
            let is_stated =
                [kla, saturation].iter().all(|constant| self.setting(name, constant).is_some());
            let is_whole = |day: &LoggedDay| {
                is_stated && if has_events { day.is_unbroken() } else { day.is_one_pulse() }
            };
            days.push(self.day(&log, run)?.filter(|day| !is_whole(day)));
        }
        if days.iter().all(Option::is_none) {
            return Ok(Vec::new());
        }
        let (events, mut parts) = (std::mem::take(&mut self.file.events), Vec::new());
        let mut by_run = vec![Vec::new(); dataset.runs.len()];
        dataset
            .observations
            .iter()
            .enumerate()
            .for_each(|(index, one)| by_run[one.run as usize].push((index, *one)));
        let compound = self
            .compound(substrate)?
            .or_else(|| Compound::known(model.file().states.get(substrate)?.compound.as_deref()?));
        for (run, (day, readings)) in days.iter_mut().zip(by_run).enumerate() {
            let (name, flask) =
                (dataset.runs[run].clone(), dataset.flasks.get(run).cloned().unwrap_or_default());
            let Some(day) = day else {
                let own =
                    events.iter().filter(|event| event.run.as_ref().is_none_or(|own| *own == name));
                self.file.events.extend(
                    own.map(|event| EventSpec { run: Some(name.clone()), ..event.clone() }),
                );
                parts.push(Part { name, flask, readings });
                continue;
            };
            day.doses
                .iter_mut()
                .flatten()
                .for_each(|dose| dose.compound = dose.compound.take().or(compound.clone()));
            parts.extend(self.pulses_as_runs(
                day,
                &names,
                signal,
                Part { name, flask, readings },
            )?);
        }
        self.has_pulses = true;
        rebuild(dataset, parts);
        Ok(days.into_iter().flatten().collect())
    }

    fn setting(&self, run: &str, name: &str) -> Option<&Setting> {
        self.file.runs.get(run).and_then(|own| own.get(name)).or(self.file.parameters.get(name))
    }

    fn pulses_as_runs(
        &mut self,
        day: &mut LoggedDay,
        names: &Names<'_>,
        signal: usize,
        whole: Part,
    ) -> Result<Vec<Part>> {
        day.check_has_pulses()?;
        let per_time = Unit::product(&[(&day.time_unit, -1)]);
        let kla = self.setting(&day.name, names.kla).is_none().then(|| day.kla()).transpose()?;
        let stated_level = self.setting(&day.name, names.saturation).is_some();
        let mut inherited = self.file.runs.shift_remove(&day.name).unwrap_or_default();
        if let Some(kla) = kla {
            // One entry for all runs is one error, which is how the pulses of a day share it.
            let section =
                if names.is_only_run { &mut self.file.parameters } else { &mut inherited };
            section.insert(
                names.kla.to_owned(),
                measured(kla.value, kla.margin() / normal_quantile(0.975), &per_time),
            );
        }
        let (pulses, times) = (&day.found.pulses, &day.found.times);
        let unused = Vec::from_iter(
            day.found
                .phases
                .iter()
                .filter(|phase| matches!(phase.kind, PhaseKind::Lifted | PhaseKind::Unused)),
        );
        let (mut parts, mut next) = (Vec::new(), 0);
        // A pulse that does not start from the baseline goes on from the last.
        for group in pulses.chunk_by(|a, b| a.readings.end == b.readings.start) {
            let places = next..next + group.len();
            next = places.end;
            let (first, name) = (&group[0], joined(&day.pulse_names[places.clone()]));
            if first.overlaps {
                self.remarks.push(format!("{name} began before an uptake from before the log had ended, and is not fitted."));
                continue;
            }
            let (from, to) =
                (times[first.readings.start], times[group[group.len() - 1].readings.end - 1]);
            let level = first.baseline.filter(|_| !stated_level);
            let mut own = inherited.clone();
            own.extend(level.map(|line| {
                (names.saturation.to_owned(), measured(line.level, line.sd, &day.unit))
            }));
            if day.found.tests.iter().any(|test| test.readings.end == first.readings.start) {
                own.insert(format!("{}_0", names.oxygen), Short::Table(SettingTable::default()));
            }
            for (place, pulse) in places.zip(group) {
                let dose = day.doses[place].as_ref().map(|dose| text(&dose.amount));
                let is_first = pulse.readings == first.readings;
                self.state_dose(day, names, (&name, &mut own), pulse.onset - from, dose, is_first)?;
            }
            own.extend(self.file.runs.shift_remove(&name).unwrap_or_default());
            self.file.runs.insert(name.clone(), own);
            let until = pulses.get(next).map_or(f64::INFINITY, |pulse| times[pulse.readings.start]);
            let moved = |&(index, one): &(usize, Observation)| {
                let is_oxygen = one.signal as usize == signal;
                let is_unused = is_oxygen
                    && (one.time > to
                        || unused.iter().any(|phase| (phase.from..=phase.to).contains(&one.time)));
                let drift =
                    level.filter(|_| is_oxygen).map_or(0.0, |line| line.at(one.time) - line.level);
                ((from..until).contains(&one.time) && !is_unused).then_some((
                    index,
                    Observation { time: one.time - from, value: one.value - drift, ..one },
                ))
            };
            let mut flask = whole.flask.clone();
            flask.dose = None;
            parts.push(Part {
                name,
                flask,
                readings: whole.readings.iter().filter_map(moved).collect(),
            });
        }
        let mut sources = Vec::from_iter(kla.map(|kla| {
            format!("{} is {} {per_time}, from the re-aeration.", names.kla, number(kla.value))
        }));
        sources.extend((!stated_level).then(|| {
            format!(
                "{} is the baseline around each pulse, and its drift is taken out of the readings.",
                names.saturation
            )
        }));
        self.remarks.push(
            format!(
                "{} has {}, each fitted as a run from just before its dose. {}",
                day.name,
                count(pulses.len(), "pulse"),
                sources.join(" ")
            )
            .trim_end()
            .to_owned(),
        );
        let exceeded = |((pulse, dose), name): ((&Pulse, &Option<super::Addition>), &String)| {
            let kla = kla.filter(|_| !stated_level && !pulse.overlaps)?;
            let least =
                day.found.respirogram(pulse, (kla.value, kla.std_error), None).ok()?.total.lower?;
            dose.as_ref()?.exceeded(name, least, &day.unit)
        };
        self.doubts.extend(
            pulses
                .iter()
                .zip(&day.doses)
                .zip(&day.pulse_names)
                .filter_map(exceeded)
                .chain(day.warnings.clone()),
        );
        Ok(parts)
    }

    /// A first dose is the initial value of a model whose start-up waits for it. Any other is an event.
    fn state_dose(
        &mut self,
        day: &LoggedDay,
        names: &Names<'_>,
        (run, own): (&str, &mut indexmap::IndexMap<String, Setting>),
        time: f64,
        dose: Option<Value>,
        is_first: bool,
    ) -> Result<()> {
        let (start, at) = (format!("{}_0", names.substrate), |time: f64| {
            Value::Text(format!("{time} {}", day.time_unit))
        });
        if is_first && names.has_clock {
            let leeway = DOSE_LEEWAY * unit("min").factor_to(&day.time_unit, None).unwrap_or(1.0);
            let [min, start_at, max] =
                [(time - leeway).max(0.0), time.max(0.01 * leeway), time + leeway]
                    .map(|time| Some(at(time)));
            let fitted = SettingTable { min, max, start: start_at, ..SettingTable::default() };
            own.extend((time > 0.0).then(|| (Model::DOSE_TIME.to_owned(), Short::Table(fitted))));
            own.insert(start, dose.map_or(Short::Table(SettingTable::default()), Short::Plain));
            return Ok(());
        }
        let Some(dose) = dose else {
            return Err(day.unusable(format!("a dose of {run} is not known. List the doses in the study, as doses = [\"25 mg/L\", \"50 mg/L\"]")));
        };
        own.extend(is_first.then_some((start, Short::Plain(Value::Number(0.0)))));
        let add = [(names.substrate.to_owned(), dose)].into();
        self.file.events.push(EventSpec {
            run: Some(run.to_owned()),
            time: at(time),
            add,
            set: Default::default(),
        });
        Ok(())
    }
}

/// "pulse 2" and "pulse 3" are "pulse 2+3".
fn joined(names: &[String]) -> String {
    let numbers = names[1..].iter().filter_map(|name| name.rsplit(' ').next());
    Vec::from_iter([names[0].as_str()].into_iter().chain(numbers)).join("+")
}

fn text(amount: &Quantity) -> Value {
    amount
        .unit
        .as_ref()
        .map_or(Value::Number(amount.value), |unit| Value::Text(format!("{} {unit}", amount.value)))
}

fn measured(value: f64, sd: f64, unit: &Unit) -> Setting {
    let [value, sd] =
        [value, sd].map(|number| (number > 0.0).then(|| Value::Text(format!("{number} {unit}"))));
    Short::Table(SettingTable { value, sd, ..SettingTable::default() })
}

fn rebuild(dataset: &mut Dataset, parts: Vec<Part>) {
    let readings = (0..).zip(&parts).flat_map(|(run, part)| {
        part.readings.iter().map(move |&(index, one)| (index, Observation { run, ..one }))
    });
    let (places, observations): (Vec<_>, Vec<_>) = readings.unzip();
    dataset.spreads =
        places.iter().filter_map(|&place| dataset.spreads.get(place).copied()).collect();
    for error in &mut dataset.shared_errors {
        error.shifts = places.iter().map(|&place| error.shifts[place]).collect();
    }
    dataset.observations = observations;
    (dataset.runs, dataset.flasks) = parts.into_iter().map(|part| (part.name, part.flask)).unzip();
}
