//! A day in an aerated respirometer: baseline, an air-off test, and pulse after pulse.
//!
//! What is no measurement is taken out first (`faults`). The rest is a baseline with dips in it (`dips`). A dip is
//! an air-off test, which gives kLa (`air_off`), or a pulse, which is measured from the baseline around it (`baseline`).

mod air_off;
mod baseline;
mod dips;
mod faults;
mod kinds;
mod trace;

use std::ops::Range;

use batchfit_estimate::statistics::normal_quantile;

use super::{Aeration, Interval, Respirogram, check_series};
use crate::error::IngestError;
pub use air_off::AirOffTest;
pub use baseline::Baseline;
use baseline::Stretches;
use dips::Dip;
pub use faults::gaps;
use trace::Trace;

/// What goes on in a stretch of a log.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum PhaseKind {
    /// Steady aeration without substrate.
    Baseline,
    /// The fall while the air is off.
    AirOff,
    /// The rise after it.
    Reaeration,
    /// From a dose until oxygen is back.
    Pulse,
    /// A time without readings.
    Gap,
    /// The probe was in the air.
    Lifted,
    /// Anything else that is not used.
    Unused,
}

/// A stretch of a log.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Phase {
    /// What goes on in it.
    pub kind: PhaseKind,
    /// When it begins.
    pub from: f64,
    /// When it ends.
    pub to: f64,
}

/// What is known of a log besides its readings.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Hint {
    /// The phase that begins.
    pub kind: PhaseKind,
    /// When.
    pub from: f64,
    /// When it ends, if that is known.
    pub to: Option<f64>,
    /// Whether the times hold as they are. If not, as for a comment, they point to what the readings show nearby.
    pub is_exact: bool,
}

impl Hint {
    /// A phase that begins at about this time.
    pub fn near(kind: PhaseKind, from: f64) -> Self {
        Self { kind, from, to: None, is_exact: false }
    }

    /// A phase with these boundaries.
    pub fn exactly(kind: PhaseKind, from: f64, to: Option<f64>) -> Self {
        Self { kind, from, to, is_exact: true }
    }
}

/// How to read a day.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct DayOptions {
    /// One minute, in the unit of the times.
    pub minute: f64,
    /// 1 mg/L, in the unit of the readings.
    pub milligram: f64,
    /// In any order.
    pub hints: Vec<Hint>,
    /// The probe's time constant; by default it is fitted.
    pub lag: Option<f64>,
    /// Whether kLa is known, so that only a plain air-off test is taken for one.
    pub knows_kla: bool,
}

impl DayOptions {
    /// For a log in these units, of which nothing else is known.
    pub fn new(minute: f64, milligram: f64) -> Self {
        Self { minute, milligram, hints: Vec::new(), lag: None, knows_kla: false }
    }
}

/// The response to one dose.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Pulse {
    /// Its readings among the day's, from a little before the dose.
    pub readings: Range<usize>,
    /// The time of the dose.
    pub onset: f64,
    /// The hints that stand for it.
    pub hints: Vec<usize>,
    /// Whether oxygen came back before the next dose, or the end of the log.
    pub is_finished: bool,
    /// Whether it began before the last pulse had ended.
    pub overlaps: bool,
    /// Whether a part of it is missing or left out.
    pub is_broken: bool,
    /// `None` if the log has no steady stretch.
    pub baseline: Option<Baseline>,
    /// Whether its first and its last reading are on the baseline.
    on_baseline: [bool; 2],
}

/// A log, split into its phases.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Day {
    /// The times of the readings that are used.
    pub times: Vec<f64>,
    /// Those readings.
    pub oxygen: Vec<f64>,
    /// From the first reading to the last, without holes.
    pub phases: Vec<Phase>,
    /// In order of time.
    pub tests: Vec<AirOffTest>,
    /// In order of time.
    pub pulses: Vec<Pulse>,
    /// The hints of a dose that oxygen does not answer.
    pub unanswered: Vec<usize>,
    /// The onset of a dip that could be a short air-off test or a short pulse.
    pub ambiguous: Option<f64>,
    /// The first time at which the baseline moves faster than by drift.
    pub step: Option<f64>,
    /// The variance of the mean of the noise over a time, times that time.
    noise_density: f64,
    /// The 95 % quantile for that.
    quantile: f64,
}

impl Day {
    /// Finds the phases of a log, and fits its air-off tests.
    pub fn read(times: &[f64], oxygen: &[f64], options: &DayOptions) -> Result<Self, IngestError> {
        check_series(times, oxygen)?;
        let faults = faults::find(times, oxygen, options);
        let (kept_times, kept) = faults::without(&faults, times, oxygen);
        check_series(&kept_times, &kept)?;
        let trace = Trace::new(kept_times, kept, options);
        let (mut dips, unanswered) = dips::find(&trace, options);
        let ambiguous = kinds::classify(&mut dips, &trace, options);
        let stretches = Stretches::between(&dips, &trace);
        let is_broken = |dip: &Dip| {
            let (from, to) = (trace.times[dip.start.saturating_sub(1)], trace.times[dip.end - 1]);
            faults
                .iter()
                .any(|fault| fault.from < to && fault.to > from.max(dip.onset - trace.scale))
        };
        let pulse = |(index, dip): (usize, &Dip)| {
            let before = index.checked_sub(1).map(|before| &dips[before]);
            Pulse {
                readings: dip.start..dip.end,
                onset: dip.onset,
                hints: dip.hints.clone(),
                is_finished: dip.is_finished,
                overlaps: before
                    .is_some_and(|one| !one.is_finished && one.kind != PhaseKind::AirOff),
                is_broken: is_broken(dip),
                baseline: stretches.under(dip, &trace),
                on_baseline: [
                    before.is_none_or(|one| one.is_settled) && dip.start > 0,
                    dip.is_settled,
                ],
            }
        };
        let pulses = dips
            .iter()
            .enumerate()
            .filter(|one| one.1.kind == PhaseKind::Pulse)
            .map(pulse)
            .collect();
        let tests = dips.iter().filter(|dip| dip.kind == PhaseKind::AirOff);
        let tests = tests
            .map(|dip| AirOffTest::fit(&trace, dip, options, stretches.variance))
            .collect::<Vec<_>>();
        let phases = phases(&trace, &dips, &tests, &faults, [times[0], times[times.len() - 1]]);
        let step = stretches.first_step(&trace, options).filter(|time| {
            !faults
                .iter()
                .any(|fault| (fault.from - trace.scale..fault.to + trace.scale).contains(time))
        });
        let (noise_density, quantile) = (stretches.variance * trace.step, stretches.quantile);
        Ok(Self {
            times: trace.times,
            oxygen: trace.oxygen,
            phases,
            tests,
            pulses,
            unanswered,
            ambiguous,
            step,
            noise_density,
            quantile,
        })
    }

    /// kLa from all tests. Where they differ by more than their errors, its error is that of their scatter.
    pub fn kla(&self) -> Option<Interval> {
        let all = Vec::from_iter(
            self.tests.iter().filter_map(|test| test.rise.as_ref().ok()).map(|rise| rise.kla),
        );
        let known = Vec::from_iter(all.iter().filter(|one| one.lower.and(one.upper).is_some()));
        if known.len() < 2 {
            return known.first().map(|&&one| one).or(all.first().copied());
        }
        let weights = || known.iter().map(|one| (one.value, one.margin().powi(-2)));
        let total: f64 = weights().map(|one| one.1).sum();
        let mean = weights().map(|(value, weight)| value * weight).sum::<f64>() / total;
        let (z, spare) = (normal_quantile(0.975), known.len() as f64 - 1.0);
        let scatter =
            weights().map(|(value, weight)| weight * (z * (value - mean)).powi(2)).sum::<f64>()
                / spare;
        Some(Interval::symmetric(mean, (scatter.max(1.0) / total).sqrt() / z, z))
    }

    /// A pulse's readings: the times from its dose, and how far oxygen is below the baseline, or below a stated
    /// `saturation`. `None` if there is neither.
    pub fn deficits(&self, pulse: &Pulse, saturation: Option<f64>) -> Option<(Vec<f64>, Vec<f64>)> {
        let level = |time: f64| saturation.or(pulse.baseline.map(|line| line.at(time)));
        let point =
            |i: usize| Some((self.times[i] - pulse.onset, level(self.times[i])? - self.oxygen[i]));
        pulse.readings.clone().map(point).collect()
    }

    /// The uptake in a pulse, at the times of [`Self::deficits`]. `kla` and a stated `saturation` come with their
    /// standard deviations.
    pub fn respirogram(
        &self,
        pulse: &Pulse,
        (kla, kla_sd): (f64, f64),
        saturation: Option<(f64, f64)>,
    ) -> Result<Respirogram, IngestError> {
        let (times, deficits) = self.deficits(pulse, saturation.map(|one| one.0)).ok_or_else(|| {
            super::refuse("the log has no steady stretch to take C_E from. Give it with --saturation, or as C_E under [parameters]")
        })?;
        let below = Vec::from_iter(deficits.iter().map(|deficit| -deficit));
        let aeration = Aeration { kla, kla_sd: 0.0, saturation: 0.0, saturation_sd: 0.0 };
        let mut found = Respirogram::from_oxygen(&times, &below, &aeration)?;
        // A fortieth of a short pulse is so few readings that their noise would set the peak.
        found.peak = found.peak.min(found.rates.iter().copied().fold(f64::MIN, f64::max));
        // What the liquid itself has lost is zero on the baseline, whatever one reading says.
        let ends = [deficits[0], deficits[deficits.len() - 1]];
        let [first, last] =
            [0, 1].map(|side| if pulse.on_baseline[side] { 0.0 } else { ends[side] });
        let supplied = found.total.value - (ends[1] - ends[0]);
        let length = times[times.len() - 1] - times[0];
        // A stated level is taken to be as wrong as it differs from the measured one.
        let level_sd = match (saturation, pulse.baseline) {
            (Some((level, sd)), line) => sd.hypot(line.map_or(0.0, |line| line.level - level)),
            (None, line) => line.map_or(0.0, |line| line.sd),
        };
        let of_probe = kla * (self.noise_density * length + (level_sd * length).powi(2)).sqrt();
        let of_kla = if kla > 0.0 { supplied * kla_sd / kla } else { 0.0 };
        let margin = (self.quantile * of_probe).hypot(normal_quantile(0.975) * of_kla);
        let error = of_probe.hypot(of_kla).max(f64::MIN_POSITIVE);
        found.total = Interval::symmetric(supplied + last - first, error, margin / error);
        Ok(found)
    }
}

/// The dips and what lies between them, with the faults cut out.
fn phases(
    trace: &Trace,
    dips: &[Dip],
    tests: &[AirOffTest],
    faults: &[Phase],
    [first, last]: [f64; 2],
) -> Vec<Phase> {
    let (mut starts, mut tests) = (vec![(first, PhaseKind::Baseline)], tests.iter());
    for (index, dip) in dips.iter().enumerate() {
        starts.push((dip.onset, dip.kind));
        if dip.kind == PhaseKind::AirOff {
            starts.extend(
                tests.next().map(|test| (test.air_on.max(dip.onset), PhaseKind::Reaeration)),
            );
        }
        let next = dips.get(index + 1).map_or(trace.times.len(), |next| next.start);
        starts.extend((dip.end < next).then(|| (trace.times[dip.end], PhaseKind::Baseline)));
    }
    let mut borders = Vec::from_iter(
        starts.iter().map(|start| start.0).chain(faults.iter().flat_map(|one| [one.from, one.to])),
    );
    borders.push(last);
    borders.retain(|time| (first..=last).contains(time));
    borders.sort_by(f64::total_cmp);
    borders.dedup();
    let phase = |pair: &[f64]| {
        let middle = 0.5 * (pair[0] + pair[1]);
        let fault =
            faults.iter().find(|one| (one.from..one.to).contains(&middle)).map(|one| one.kind);
        let own = starts
            .iter()
            .rfind(|start| start.0 <= middle)
            .map_or(PhaseKind::Baseline, |start| start.1);
        Phase { kind: fault.unwrap_or(own), from: pair[0], to: pair[1] }
    };
    borders.windows(2).map(phase).collect()
}
