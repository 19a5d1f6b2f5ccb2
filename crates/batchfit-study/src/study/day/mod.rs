//! A run's oxygen log as a day of phases, with what the study and the logger's comments say of it.

mod clock;
mod comments;
mod hints;
mod split;

use batchfit_ingest::oxygen::{AirOffTest, Day, DayOptions, Interval, PhaseKind, Pulse};
use batchfit_ingest::{Constant, Dataset};
use batchfit_units::{Compound, Quantity, Unit};

use super::Study;
use crate::error::{Error, Result};
use crate::warning::{Warning, WarningKind};
use crate::wording::{count, list, number, quantity};
pub use clock::{Restart, continue_clocks};

/// A first dose within so many minutes of the first reading is the dose at time zero.
const AT_THE_START: f64 = 5.0;
/// From this kLa in 1/min, an ordinary probe lowers it by several per cent.
const FAST_AIR: f64 = 0.6;
/// Nothing takes more oxygen for its mass than methane, and nothing more than its own COD.
const MOST_DEMAND: [(&str, f64); 2] = [("mg/L", 4.0), ("mg COD/L", 1.0)];

/// An amount of substrate, and what it is if that is known.
#[derive(Debug, Clone)]
pub struct Addition {
    pub amount: Quantity,
    pub compound: Option<Compound>,
}

/// The signal of dissolved oxygen in a dataset.
pub struct Log<'a> {
    pub dataset: &'a Dataset,
    pub signal: usize,
    pub time_unit: &'a Unit,
    pub unit: &'a Unit,
    pub constants: &'a [Constant],
    pub restarts: &'a [Restart],
    /// The name of the substrate.
    pub substrate: &'a str,
    /// The probe's time constant, in the unit of time.
    pub lag: Option<f64>,
}

#[derive(Debug, Clone)]
pub struct LoggedDay {
    pub name: String,
    /// All readings, used or not.
    pub times: Vec<f64>,
    pub oxygen: Vec<f64>,
    pub time_unit: Unit,
    pub unit: Unit,
    pub found: Day,
    /// One for each pulse.
    pub pulse_names: Vec<String>,
    pub doses: Vec<Option<Addition>>,
    /// Whether the study says what its phases or its doses are.
    pub is_described: bool,
    pub warnings: Vec<Warning>,
}

pub fn unit(text: &str) -> Unit {
    Unit::parse(text).expect("a built-in unit")
}

impl Study {
    /// `None` if the run has too few readings to show any phase.
    pub(crate) fn day(&self, log: &Log<'_>, run: usize) -> Result<Option<LoggedDay>> {
        let (name, (times, oxygen)) = (&log.dataset.runs[run], log.dataset.series(run, log.signal));
        let minute = unit("min").factor_to(log.time_unit, None).unwrap_or(1.0);
        let milligram =
            unit("mg O2/L").factor_to(log.unit, Compound::known("O2").as_ref()).unwrap_or(1.0);
        let (told, mut options) =
            (self.hints(log, run, &times)?, DayOptions::new(minute, milligram));
        let stated_lag = || {
            let given = &Constant::find(log.constants, "tau_probe", name)?.value;
            Some(
                given.value
                    * given
                        .unit
                        .as_ref()
                        .map_or(Some(1.0), |own| own.factor_to(log.time_unit, None).ok())?,
            )
        };
        (options.hints, options.lag) =
            (told.iter().map(|one| one.hint).collect(), log.lag.or_else(stated_lag));
        options.knows_kla = Constant::find(log.constants, "kLa", name).is_some();
        let Ok(found) = Day::read(&times, &oxygen, &options) else { return Ok(None) };
        let pulse_name = |number: usize| match (found.pulses.len(), log.dataset.runs.len()) {
            (1, _) => name.clone(),
            (_, 1) => format!("pulse {number}"),
            _ => format!("{name} pulse {number}"),
        };
        let at = |time: f64| quantity(time, Some(log.time_unit.to_string()));
        let unanswered = found.unanswered.iter().map(|&hint| WarningKind::NoUptake.saying(format!(
            "{name}: oxygen does not answer the dose at {}. If it does, slowly, state the pulse under [[phases]].",
            at(told[hint].hint.from)
        )));
        let ambiguous = found.ambiguous.map(|time| match options.knows_kla {
            true => WarningKind::AssumedPulse.saying(format!(
                "{name}: the dip at {} is taken for a pulse, but has the shape of an air-off test. If it is one, state that under [[phases]].", at(time)
            )),
            false => WarningKind::NoReaeration.saying(format!(
                "{name}: the dip at {} is taken for an air-off test, but a short pulse looks the same. Say which it is under [[phases]], or in a comment of the log.", at(time)
            )),
        });
        let step = found.step.map(|time| WarningKind::UnsteadyBaseline.saying(format!(
            "{name}: the baseline moves after {}, faster than by drift. If the air flow or the stirring changed, kLa did too: give each part of the day its own air-off test and file. If an uptake had not ended, state its end under [[phases]].",
            at(time)
        )));
        let is_plain = |test: &AirOffTest| {
            !test.has_corner
                && test.rise.as_ref().is_ok_and(|rise| rise.kla.value * minute > FAST_AIR)
        };
        let slow_probe = (options.lag.is_none() && !options.knows_kla && found.tests.iter().any(is_plain)).then(|| WarningKind::SlowProbe.saying(format!(
            "{name}: this re-aeration cannot show the lag of the probe, and is so fast that a lag would lower kLa. Give its time constant with --lag, or as tau_probe with +probe-lag."
        )));
        let left_out = found.phases.iter().filter_map(|phase| {
            let restart = log.restarts.iter().find(|one| one.run == run && one.from == phase.from);
            let what = match (phase.kind, restart) {
                (PhaseKind::Gap, Some(restart)) => return Some(format!(
                    "the clock starts again in row {}, so the times after {} are counted on from there", restart.row, at(phase.from)
                )),
                (PhaseKind::Gap, None) => "there are no readings",
                (PhaseKind::Lifted, _) => "the probe seems to be in the air",
                _ => return None,
            };
            Some(format!("{what} from {} to {}", number(phase.from), at(phase.to)))
        });
        let left_out = Some(Vec::from_iter(left_out)).filter(|all| !all.is_empty());
        let left_out = left_out.map(|all| {
            WarningKind::UnusedStretch
                .saying(format!("{name}: {}. Nothing is integrated across that.", all.join("; ")))
        });
        Ok(Some(LoggedDay {
            name: name.clone(),
            time_unit: log.time_unit.clone(),
            unit: log.unit.clone(),
            pulse_names: (1..=found.pulses.len()).map(pulse_name).collect(),
            doses: self.doses_of(log, run, &found.pulses, &told)?,
            is_described: !self.file.doses.is_empty() || told.iter().any(|one| one.hint.is_exact),
            warnings: unanswered
                .chain([left_out, ambiguous, step, slow_probe].into_iter().flatten())
                .collect(),
            times,
            oxygen,
            found,
        }))
    }

    fn doses_of(
        &self,
        log: &Log<'_>,
        run: usize,
        pulses: &[Pulse],
        told: &[hints::Told],
    ) -> Result<Vec<Option<Addition>>> {
        let (name, listed) = (&log.dataset.runs[run], &self.file.doses);
        if !listed.is_empty() && listed.len() != pulses.len() {
            let times = list(pulses.iter().map(|pulse| number(pulse.onset)));
            let found = if pulses.is_empty() {
                String::new()
            } else {
                format!(", at {times} {}", log.time_unit)
            };
            return Err(self.error(&["doses"], format!(
                "it lists {}, but {name} has {}{found}. Correct the list, or state the pulses under [[phases]].",
                count(listed.len(), "dose"),
                count(pulses.len(), "pulse")
            )));
        }
        // The one dose of a study or a header stands for each pulse only if nothing speaks of others.
        let initial = Constant::find(log.constants, &format!("{}_0", log.substrate), name)
            .map(|one| &one.value);
        let initial = initial
            .or(log.dataset.flasks.get(run).and_then(|flask| flask.dose.as_ref()))
            .filter(|dose| dose.value > 0.0);
        let has_others = told.iter().any(|one| one.dose.is_some());
        let of_pulse = |(index, pulse): (usize, &Pulse)| {
            let own = || pulse.hints.iter().map(|&hint| &told[hint]);
            let compound = own().find_map(|one| one.dose.as_ref()?.compound.clone());
            let in_list =
                listed.get(index).map(|dose| self.quantity(&["doses"], dose)).transpose()?;
            let first = |exact: bool| {
                own()
                    .filter(|one| one.hint.is_exact == exact)
                    .find_map(|one| Some(one.dose.clone()?.amount))
            };
            let amount = first(true)
                .or(in_list)
                .or(first(false))
                .or(initial.filter(|_| index == 0 || !has_others).cloned());
            Ok(amount.map(|amount| Addition { amount, compound }))
        };
        pulses.iter().enumerate().map(of_pulse).collect()
    }
}

impl LoggedDay {
    /// Whether the log holds only the answer to a dose at its start, or the dips of a single uptake.
    pub fn is_one_pulse(&self) -> bool {
        let minute = unit("min").factor_to(&self.time_unit, None).unwrap_or(1.0);
        let is_own = |(index, pulse): (usize, &Pulse)| match index {
            0 => pulse.onset < self.times[0] + AT_THE_START * minute,
            _ => pulse.overlaps && pulse.hints.is_empty(),
        };
        self.is_unbroken() && self.found.pulses.iter().enumerate().all(is_own)
    }

    /// Whether all of it is baseline and pulses, as they were found.
    pub fn is_unbroken(&self) -> bool {
        let is_plain =
            |kind| [PhaseKind::Baseline, PhaseKind::Pulse, PhaseKind::Unused].contains(&kind);
        !self.is_described && self.found.phases.iter().all(|phase| is_plain(phase.kind))
    }

    /// kLa from its air-off tests, if they determine it.
    pub fn kla(&self) -> Result<Interval> {
        let failure = self.found.tests.iter().find_map(|test| test.rise.as_ref().err());
        self.found.kla().filter(|kla| kla.margin().is_finite()).ok_or_else(|| {
            let why = match (failure, self.found.tests.is_empty()) {
                (_, true) => "the log has no re-aeration to take kLa from".to_owned(),
                (Some(failure), _) => format!("its re-aeration does not give kLa: {failure}"),
                _ => "its re-aeration does not determine kLa".to_owned(),
            };
            self.unusable(format!(
                "{why}. Add kLa = \"... 1/h\" under [parameters], or --kla \"... 1/h\" to `batchfit our`. If the air was off, state that under [[phases]]. For a vessel without aeration, use --closed"
            ))
        })
    }

    pub fn check_has_pulses(&self) -> Result<()> {
        let problem = format!(
            "{}: the log has no pulse: oxygen never falls clearly below its baseline while the air is on. If there is one, state it under [[phases]]. For a vessel without aeration, use --closed.",
            self.name
        );
        if self.found.pulses.is_empty() { Err(Error::NoResult(problem)) } else { Ok(()) }
    }

    pub fn unusable(&self, problem: impl std::fmt::Display) -> Error {
        Error::Run { run: self.name.clone(), problem: format!("{problem}.") }
    }
}

impl Addition {
    /// The warning that even the `least` oxygen which a pulse can have used is more than this can take.
    pub fn exceeded(&self, name: &str, least: f64, of_oxygen: &Unit) -> Option<Warning> {
        let (own, used) = (
            self.amount.unit.as_ref()?,
            least * of_oxygen.factor_to(&unit("mg O2/L"), Compound::known("O2").as_ref()).ok()?,
        );
        let known = self
            .compound
            .as_ref()
            .and_then(|compound| own.factor_to(&unit("mg COD/L"), Some(compound)).ok());
        let any = || {
            MOST_DEMAND
                .iter()
                .find_map(|&(like, most)| Some(most * own.factor_to(&unit(like), None).ok()?))
        };
        let demand = self.amount.value * known.or_else(any)?;
        let what = self
            .compound
            .as_ref()
            .filter(|_| known.is_some())
            .map_or("any substrate", |compound| &compound.name);
        (used > demand).then(|| WarningKind::Impossible.saying(format!(
            "{name} used at least {} mg/L of oxygen, but {} {own} of {what} can take only {} mg/L. Check kLa, C_E and the dose with its unit. Nitrification also uses oxygen.",
            number(used), number(self.amount.value), number(demand)
        )))
    }
}
