//! Each pulse of a day as a respirogram.

use batchfit_estimate::statistics::normal_quantile;
use batchfit_ingest::Constant;
use batchfit_ingest::oxygen::Pulse;
use batchfit_units::Unit;

use super::in_unit;
use super::uptake::{Uptake, Uptakes};
use crate::error::Result;
use crate::study::day::LoggedDay;
use crate::warning::WarningKind;
use crate::wording::{number, quantity};

/// A stated C_E is worth a word if it changes the oxygen consumed by this share.
const WRONG_BASELINE: f64 = 0.05;

impl Uptakes {
    pub(super) fn add_day(&mut self, day: LoggedDay, constants: &[Constant]) -> Result<()> {
        let stated = |name: &str, unit: &Unit| {
            let constant = Constant::find(constants, name, &day.name);
            let with_sd = |constant: &Constant| {
                in_unit(name, &constant.value, unit)
                    .map(|value| (value, value * constant.relative_sd.unwrap_or(0.0)))
            };
            constant.map(with_sd).transpose()
        };
        let (kla, level) =
            (stated("kLa", &Unit::product(&[(&day.time_unit, -1)]))?, stated("C_E", &day.unit)?);
        day.check_has_pulses().or_else(|none| {
            if kla.is_none() && day.found.tests.is_empty() {
                day.kla().map(drop)
            } else {
                Err(none)
            }
        })?;
        let measured = kla.is_none().then(|| day.kla()).transpose()?;
        let kla = kla
            .or(measured.map(|kla| (kla.value, kla.margin() / normal_quantile(0.975))))
            .unwrap_or_default();
        let first = self.all.len();
        for ((pulse, name), dose) in day.found.pulses.iter().zip(&day.pulse_names).zip(&day.doses) {
            let found =
                day.found.respirogram(pulse, kla, level).map_err(|error| day.unusable(error))?;
            let uncertain =
                [("kLa", kla.1 > 0.0), ("C_E", level.is_none_or(|level| level.1 > 0.0))];
            self.all.push(Uptake {
                name: name.clone(),
                times: day.found.times[pulse.readings.clone()]
                    .iter()
                    .map(|time| time - pulse.onset)
                    .collect(),
                oxygen: Some(day.found.oxygen[pulse.readings.clone()].to_vec()),
                found,
                unit: day.unit.clone(),
                includes: uncertain
                    .iter()
                    .filter(|one| one.1)
                    .map(|one| one.0.to_owned())
                    .collect(),
                dose: dose.clone(),
                baseline: pulse
                    .baseline
                    .filter(|_| level.is_none())
                    .map(|line| (line.level, line.sd)),
                is_pulse: true,
            });
        }
        self.warnings.extend(day.warnings.clone());
        let mut next = first;
        for group in day.found.pulses.chunk_by(|_, later| later.overlaps) {
            self.judge(&day, group, next);
            next += group.len();
        }
        let moved = |(pulse, own): (&Pulse, &Uptake)| {
            let (stated, measured) = (level?.0, pulse.baseline?.level);
            let change =
                kla.0 * (stated - measured) * (own.times[own.times.len() - 1] - own.times[0]);
            (change.abs() > WRONG_BASELINE * own.found.total.value.abs())
                .then_some((stated, measured))
        };
        if let Some((stated, measured)) =
            day.found.pulses.iter().zip(&self.all[first..]).find_map(moved)
        {
            let [stated, measured] =
                [stated, measured].map(|level| quantity(level, Some(day.unit.to_string())));
            self.warnings.push(WarningKind::Baseline.saying(format!(
                "{}: C_E is stated as {stated}, but the baseline is at {measured}. The intervals allow for that. Leave C_E out to take it from the log.",
                day.name
            )));
        }
        self.days.push((day, measured));
        Ok(())
    }

    /// Opens the sides that pulses which run into each other, stop early or have holes cannot close.
    fn judge(&mut self, day: &LoggedDay, group: &[Pulse], first: usize) {
        let own = &mut self.all[first..first + group.len()];
        let amount = |value: f64| quantity(value, Some(day.unit.to_string()));
        let together: f64 = own.iter().map(|one| one.found.total.value).sum();
        for (index, (pulse, one)) in group.iter().zip(own).enumerate() {
            let (name, at, total) = (
                &one.name,
                quantity(pulse.onset, Some(day.time_unit.to_string())),
                &mut one.found.total,
            );
            let warning = if pulse.overlaps {
                (total.lower, one.found.initial) = (None, None);
                let joint = if index > 0 {
                    format!(" Together they used {}.", amount(together))
                } else {
                    String::new()
                };
                Some(WarningKind::OverlappingPulses.saying(format!(
                    "{name} begins at {at}, before the last uptake has ended, so their oxygen cannot be told apart.{joint} Wait for the baseline before the next dose; `batchfit fit` can still use such pulses."
                )))
            } else if pulse.is_broken {
                total.lower = None;
                Some(WarningKind::UnusedStretch.saying(format!(
                    "A part of {name} is missing, so its OC is not determined. A straight line across the hole would give {}.", amount(total.value)
                )))
            } else {
                (!pulse.is_finished && index + 1 == group.len()).then(|| WarningKind::NotFinished.saying(format!(
                    "{name}: oxygen is not back at its baseline by {} {}, so OC has only a lower limit.",
                    number(day.found.times[pulse.readings.end - 1]), day.time_unit
                )))
            };
            total.upper = total.upper.filter(|_| pulse.is_finished && !pulse.is_broken);
            self.warnings.extend(warning);
        }
    }
}
