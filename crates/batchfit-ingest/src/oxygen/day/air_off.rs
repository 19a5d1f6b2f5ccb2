//! kLa and the endogenous uptake from an air-off test.
//!
//! Oxygen falls at the rate r until the air comes on, and then rises as C_E − A·e^(−kLa·s). A probe with the time
//! constant τ rounds that corner, so a fit across the corner finds τ too. Left out, a τ of 30 s lowers a kLa of
//! 30 1/h by several per cent.

use std::ops::Range;

use batchfit_estimate::{Effort, Memory, Model, Parameter, Prediction, Target};

use super::DayOptions;
use super::dips::Dip;
use super::trace::Trace;
use crate::oxygen::reaeration::{block_means, profiled};
use crate::oxygen::{Interval, Reaeration, ReaerationOptions, slope};

/// The fit takes so many time constants of the rise before the corner, and so many after it.
const FITTED: [f64; 2] = [1.5, 8.0];
/// The range of kLa in those time constants.
const SEARCHED: [f64; 2] = [0.2, 4.0];
/// τ·kLa is at most this. The two can nearly swap, and so the slower is taken for the aeration.
const SLOWEST_PROBE: f64 = 0.99;
/// A fall that would hold oxygen this share of its level below saturation is nitrogen or sulphite, and no uptake.
const MOST_ENDOGENOUS: f64 = 0.5;
/// Below this many mg/L, oxygen itself limits the uptake.
const LIMITING: f64 = 2.0;
/// The step of a central difference, for parameters that are all of the order of 1.
const STEP: f64 = 1e-5;

/// A fall with the air off, and the rise after it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct AirOffTest {
    /// Its readings among the day's.
    pub readings: Range<usize>,
    /// When the air came on.
    pub air_on: f64,
    /// The fit of the rise, with `used` among the day's readings; or why there is none.
    pub rise: Result<Reaeration, String>,
    /// Whether that fit takes in the end of the fall, and so allows for the probe.
    pub has_corner: bool,
    /// The rate of the fall, if that is straight.
    pub endogenous: Option<Interval>,
}

impl AirOffTest {
    /// `variance` is that of the mean of many readings on the baseline, times their number.
    pub(super) fn fit(trace: &Trace, dip: &Dip, options: &DayOptions, variance: f64) -> Self {
        let is_low = |&i: &usize| trace.smooth[i] < trace.smooth[dip.bottom] + trace.scatter;
        let lift_off = (dip.bottom..dip.end).rfind(is_low).unwrap_or(dip.bottom);
        let (readings, corner) = (dip.start..dip.end, dip.air_on.unwrap_or(trace.times[lift_off]));
        let fall = dip
            .straight_fall(trace)
            .filter(|_| trace.smooth[dip.bottom] > 0.25 * LIMITING * options.milligram);
        let across = fall
            .and_then(|fall| across_the_corner(trace, dip, (corner, fall), options.lag, variance));
        let has_corner = across.is_some();
        let (rise, air_on) = across.map_or_else(
            || (rise_alone(trace, dip, options), corner),
            |(rise, time)| (Ok(rise), time),
        );
        let (from, to) =
            (dip.onset + 0.15 * (air_on - dip.onset), air_on - 0.05 * (air_on - dip.onset));
        let free = (trace.at(from)..trace.at(to))
            .take_while(|&i| trace.smooth[i] > LIMITING * options.milligram)
            .count();
        let falling = trace.at(from)..trace.at(from) + free;
        let line = slope(&trace.times[falling.clone()], &trace.oxygen[falling]).ok();
        let endogenous = line.map(|line| line.uptake).filter(|rate| {
            dip.straight_fall(trace).is_some()
                && rate.value * dip.rise_time(trace) < MOST_ENDOGENOUS * dip.level
        });
        Self { readings, air_on, rise, has_corner, endogenous }
    }
}

fn rise_alone(trace: &Trace, dip: &Dip, options: &DayOptions) -> Result<Reaeration, String> {
    let first = dip.air_on.map_or(dip.start, |time| trace.at(time).min(dip.end - 1));
    let given = ReaerationOptions { lag: options.lag, ..ReaerationOptions::default() };
    let fit = Reaeration::fit(&trace.times[first..dip.end], &trace.oxygen[first..dip.end], &given);
    fit.map(|fit| Reaeration { used: first + fit.used.start..first + fit.used.end, ..fit })
        .map_err(|error| error.to_string())
}

/// The fit, and the time at which the air came on.
fn across_the_corner(
    trace: &Trace,
    dip: &Dip,
    (corner, fall): (f64, f64),
    lag: Option<f64>,
    variance: f64,
) -> Option<(Reaeration, f64)> {
    let (unit, depth) = (dip.rise_time(trace), dip.depth(trace));
    let last = trace.at(corner + FITTED[1] * unit).min(dip.end - 1);
    let used = trace.at(corner - (FITTED[0] * unit).min(0.6 * fall))..last + 1;
    let scaled =
        Vec::from_iter(trace.times.get(used.clone())?.iter().map(|time| (time - corner) / unit));
    let curve = Corner { times: block_means(&scaled), lag: lag.map(|lag| lag / unit) };
    let within = |start: f64, range: [f64; 2]| {
        let mut parameter = Parameter::signed(start - 0.5, start + 0.5);
        (parameter.start, parameter.anchored, parameter.range) = (Some(start), true, range);
        parameter
    };
    let (low, anywhere) = (trace.smooth[dip.bottom], [f64::NEG_INFINITY, f64::INFINITY]);
    let mut parameters = vec![
        within(1.0, SEARCHED),
        within(dip.level, anywhere),
        within(-0.05, [-1.0, 1.0]),
        within(low, anywhere),
        within(depth * unit / fall, anywhere),
    ];
    let mut lag = within(0.1, [1e-3, SLOWEST_PROBE]);
    (lag.stated, lag.anchored, lag.typical) = ([true; 2], false, [0.02, 0.3]);
    parameters.extend(curve.lag.is_none().then_some(lag));
    if curve.times.len() < parameters.len() + 3 {
        return None;
    }
    let targets = [Target::Parameter(0), Target::Parameter(1)];
    let (values, intervals, serial) = profiled(
        &curve,
        parameters,
        &block_means(&trace.oxygen[used.clone()]),
        &targets,
        variance * curve.times.len() as f64 / used.len() as f64,
    )?;
    let rise = Reaeration {
        used,
        fitted: scaled.iter().map(|&time| curve.at(&values, time)).collect(),
        kla: intervals[0].times(unit.recip()),
        saturation: Some(intervals[1]),
        log_linear: None,
        correlation: serial.correlation,
        widening: serial.widening(),
    };
    Some((rise, corner + values[2] * unit))
}

/// Its parameters are kLa, C_E, the time and the level of the corner, r, and τ·kLa unless τ is given.
struct Corner {
    times: Vec<f64>,
    lag: Option<f64>,
}

impl Corner {
    fn at(&self, values: &[f64], time: f64) -> f64 {
        let [kla, saturation, corner, low, rate] = std::array::from_fn(|index| values[index]);
        let (lag, since) = (self.lag.unwrap_or_else(|| values[5] / kla).max(1e-9), time - corner);
        if since <= 0.0 {
            return low + rate * (lag - since);
        }
        let (rising, fading) = ((-kla * since).exp(), (-since / lag).exp());
        let apart = if (1.0 - kla * lag).abs() < 1e-6 { 1e-6 } else { 1.0 - kla * lag };
        saturation - (saturation - low) * (rising + kla * lag * (rising - fading) / apart)
            + rate * lag * fading
    }
}

impl Model for Corner {
    fn predict(
        &self,
        _: Range<usize>,
        values: &[f64],
        scales: &[f64],
        _: Effort,
        _: &mut Memory,
        receive: &mut dyn FnMut(usize, Option<&dyn Prediction>),
    ) {
        let slopes = |index: usize| {
            let [up, down] = [STEP, -STEP].map(|step| {
                let mut moved = values.to_vec();
                moved[index] += step;
                moved
            });
            self.times
                .iter()
                .map(|&time| {
                    scales[index] * (self.at(&up, time) - self.at(&down, time)) / (2.0 * STEP)
                })
                .collect()
        };
        let predicted: Vec<f64> = self.times.iter().map(|&time| self.at(values, time)).collect();
        receive(
            0,
            Some(&vec![Vec::from_iter(
                [predicted].into_iter().chain((0..values.len()).map(slopes)),
            )]),
        );
    }
}
