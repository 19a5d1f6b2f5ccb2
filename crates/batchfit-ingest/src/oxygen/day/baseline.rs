//! C_E under a pulse, from the steady stretches around it.

use std::ops::Range;

use batchfit_estimate::Regression;
use batchfit_estimate::statistics::normal_quantile;
use nalgebra::DVector;

use super::DayOptions;
use super::dips::Dip;
use super::trace::Trace;
use crate::oxygen::serial::Serial;

/// A shorter stretch is not used.
const FEWEST_READINGS: usize = 6;
/// Of a stretch beside a pulse, the nearest part is used: half the length of the pulse, and at least so many scales.
const LEAST_SCALES: f64 = 6.0;
/// When the level changed under a pulse is not seen. Its mean is taken to be uncertain by this share of the change.
const UNSEEN_DRIFT: f64 = 0.15;

/// A change of so many mg/L is a step, if it is faster than so many in an hour. That is 1 °C an hour.
const LEAST_STEP: f64 = 0.07;
const FASTEST_DRIFT: f64 = 0.13;

/// The straight line that oxygen would have followed without a pulse.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Baseline {
    /// C_E in the middle of the pulse.
    pub level: f64,
    /// Its standard deviation, from the noise and from a drift that may not be straight.
    pub sd: f64,
    middle: f64,
    slope: f64,
}

impl Baseline {
    /// C_E at a time.
    pub fn at(&self, time: f64) -> f64 {
        self.level + self.slope * (time - self.middle)
    }
}

pub struct Stretches {
    all: Vec<Range<usize>>,
    /// The variance of the mean of many readings, times their number.
    pub variance: f64,
    pub quantile: f64,
}

impl Stretches {
    pub fn between(dips: &[Dip], trace: &Trace) -> Self {
        let starts = [0].into_iter().chain(dips.iter().map(|dip| dip.end));
        let ends = dips.iter().map(|dip| dip.start).chain([trace.times.len()]);
        let all = Vec::from_iter(
            starts
                .zip(ends)
                .map(|(start, end)| start..end)
                .filter(|one| one.len() >= FEWEST_READINGS),
        );
        let lines = all.iter().filter_map(|one| {
            polynomial(trace, std::slice::from_ref(one), trace.times[one.start], 2)
        });
        let residuals = Vec::from_iter(lines.flat_map(|line| Vec::from(line.residuals.data)));
        if residuals.len() < 2 * all.len() + FEWEST_READINGS {
            return Self { all, variance: trace.noise.powi(2), quantile: normal_quantile(0.975) };
        }
        let serial = Serial::new(&residuals, 2 * all.len());
        let variance = residuals.iter().map(|miss| miss * miss).sum::<f64>()
            / (residuals.len() - 2 * all.len()) as f64;
        Self { all, variance: variance * serial.inflation, quantile: serial.quantile }
    }

    /// A sudden change within a stretch, or a fast change from one stretch to the next.
    pub fn first_step(&self, trace: &Trace, options: &DayOptions) -> Option<f64> {
        let (least, times) = (trace.threshold.max(LEAST_STEP * options.milligram), &trace.times);
        let within = self.all.iter().filter_map(|one| {
            let mut inner = trace.at(times[one.start] + 2.0 * trace.scale)
                ..trace.at(times[one.end - 1] - trace.scale);
            inner.find(|&i| trace.change(i, 2.0 * trace.scale, one.end).abs() > least)
        });
        let is_fast = |pair: &&[Range<usize>]| {
            let (last, first) = (pair[0].end - 1, pair[1].start);
            let before =
                trace.mean(trace.at(times[last] - 2.0 * trace.scale).max(pair[0].start)..last + 1);
            let after = trace
                .mean(first..(trace.at(times[first] + 3.0 * trace.scale) + 1).min(pair[1].end));
            let hours = (times[first] - times[last]) / (60.0 * options.minute);
            // A step down looks like the start of a pulse, and oxygen stays at the new level until the real one.
            let shelf = trace.mean_up_to(trace.at(times[last] + 3.5 * trace.scale), trace.scale);
            let by_drift = if (shelf - after).abs() < 0.5 * least {
                0.0
            } else {
                FASTEST_DRIFT * options.milligram * hours
            };
            (after - before).abs() > least.max(by_drift)
        };
        within
            .chain(self.all.windows(2).filter(is_fast).map(|pair| pair[0].end))
            .min()
            .map(|place| times[place])
    }

    /// The line through the stretch on either side; or through the two nearest, if one side has none.
    pub fn under(&self, dip: &Dip, trace: &Trace) -> Option<Baseline> {
        let (from, to) = (trace.times[dip.start], trace.times[dip.end - 1]);
        let (middle, length, count) = (0.5 * (from + to), to - from, self.all.len());
        if count == 0 {
            // The log begins at its dose and ends as oxygen is back, so its two ends must do.
            let sd = trace.noise.hypot(dip.level - trace.smooth[dip.end - 1]);
            return dip.is_finished.then_some(Baseline {
                level: dip.level,
                sd,
                middle,
                slope: 0.0,
            });
        }
        let after = self.all.partition_point(|one| one.start < dip.end);
        let first = after.saturating_sub(1).min(count.saturating_sub(2));
        let reach = (0.5 * length).max(LEAST_SCALES * trace.scale);
        let nearest = |one: &Range<usize>| match (count, one.start < dip.end) {
            (1, _) => one.clone(),
            (_, true) => trace.at(trace.times[one.end - 1] - reach).max(one.start)..one.end,
            (_, false) => one.start..(trace.at(trace.times[one.start] + reach) + 1).min(one.end),
        };
        let near = Vec::from_iter(self.all.iter().skip(first).take(2).map(nearest));
        let line = polynomial(trace, &near, middle, 2)?;
        let (level, slope) = (line.coefficients[0], line.coefficients[1]);
        // A parabola through the next stretches too shows how far the drift bends.
        let wider = &self.all[first.saturating_sub(1)..(first + 3).min(count)];
        let bent = polynomial(trace, wider, middle, 3).filter(|_| wider.len() > 2);
        let bend = bent.map_or(0.0, |curve| {
            curve.coefficients[0] + curve.coefficients[2] * length * length / 12.0 - level
        });
        let of_noise = self.variance * line.leverage(&DVector::from_column_slice(&[1.0, 0.0]));
        let sd = (of_noise + bend * bend + (UNSEEN_DRIFT * slope * length).powi(2)).sqrt();
        Some(Baseline { level, sd, middle, slope })
    }
}

fn polynomial(
    trace: &Trace,
    stretches: &[Range<usize>],
    origin: f64,
    terms: usize,
) -> Option<Regression> {
    let all = stretches.iter().cloned().flatten();
    let (times, values): (Vec<_>, Vec<_>) =
        all.map(|i| (trace.times[i] - origin, trace.oxygen[i])).unzip();
    Regression::polynomial(&times, &values, terms)
}
