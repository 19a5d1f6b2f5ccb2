//! kLa from a re-aeration curve: DO = C_E − A·e^(−kLa·t).
//!
//! A probe with time constant τ adds B·e^(−t/τ). The curve is fitted once for its residuals, and then
//! profiled with a noise that allows for their serial correlation.

use std::ops::Range;

use batchfit_estimate::statistics::{mean, normal_quantile};
use batchfit_estimate::{
    Method, Model, Noise, Options, Parameter, Problem, Regression, RunData, Series, Target, fit,
};

use super::exponential::{Curve, saturation};
use super::serial::Serial;
use super::smooth::{derivative, moving_mean, noise};
use super::{Interval, check_series, refuse};
use crate::error::{IngestError, Result};

/// Longer logs are averaged in blocks, which leaves the rate of an exponential as it is.
const MOST_POINTS: usize = 1000;
/// The curve has one nonlinear parameter, so a few starts find its optimum.
const STARTS: usize = 6;
/// Readings without noise are given this share of the rise as theirs, so that they have a profile.
const LEAST_NOISE: f64 = 1e-7;

/// What is known beforehand.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct ReaerationOptions {
    /// C_E, if it is not to be fitted.
    pub saturation: Option<f64>,
    /// The probe's time constant.
    pub lag: Option<f64>,
    /// Use the readings of the rise between these two levels.
    pub between: Option<(f64, f64)>,
}

/// A fitted re-aeration curve.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Reaeration {
    /// The readings that were fitted, as a range of indices.
    pub used: Range<usize>,
    /// The curve at each of them.
    pub fitted: Vec<f64>,
    /// The oxygen transfer coefficient.
    pub kla: Interval,
    /// C_E, if it was fitted.
    pub saturation: Option<Interval>,
    /// Minus the slope of ln(C_E − DO), as a spreadsheet would find kLa, if C_E was given.
    pub log_linear: Option<f64>,
    /// The lag-one correlation of the residuals.
    pub correlation: f64,
    /// How many times wider the intervals are than for independent readings.
    pub widening: f64,
}

impl Reaeration {
    /// Finds the rising part of a log and fits it.
    pub fn fit(
        times: &[f64],
        oxygen: &[f64],
        options: &ReaerationOptions,
    ) -> Result<Self, IngestError> {
        check_series(times, oxygen)?;
        let used = rising_part(times, oxygen, options)?;
        let (times, oxygen) = (&times[used.clone()], &oxygen[used.clone()]);
        check_series(times, oxygen)
            .map_err(|_| refuse("the rising part has fewer than 6 readings. Log more often"))?;
        let duration = times[times.len() - 1] - times[0];
        let scaled: Vec<f64> = times.iter().map(|time| (time - times[0]) / duration).collect();
        let lag_rate = options.lag.filter(|lag| *lag > 0.0).map(|lag| duration / lag);
        let curve = Curve { times: block_means(&scaled), saturation: options.saturation, lag_rate };
        let (means, targets) =
            (block_means(oxygen), [Target::Parameter(0), Target::Derived(0, &saturation)]);
        let targets = &targets[..1 + usize::from(options.saturation.is_none())];
        let (values, intervals, serial) = profiled(&curve, curve.parameters(&means), &means, targets, 0.0).ok_or_else(|| {
            refuse(match options.saturation {
                Some(_) => "the readings do not approach the given saturation. Check its value and unit",
                None => "the rise does not bend towards saturation, so kLa cannot be told from C_E. Give the saturation, or log for longer",
            })
        })?;
        let log_linear = options.saturation.and_then(|saturation| {
            let logs: Vec<f64> = oxygen.iter().map(|value| (saturation - value).ln()).collect();
            Some(-Regression::polynomial(&scaled, &logs, 2)?.coefficients[1] / duration)
        });
        Ok(Self {
            used,
            fitted: scaled.iter().map(|&t| curve.at(values[0], &values[1..], t)).collect(),
            kla: intervals[0].times(duration.recip()),
            saturation: intervals.get(1).copied(),
            log_linear,
            correlation: serial.correlation,
            widening: serial.widening(),
        })
    }
}

pub(super) fn block_means(values: &[f64]) -> Vec<f64> {
    let blocks = values.chunks_exact(values.len().div_ceil(MOST_POINTS).max(1));
    blocks.map(|block| mean(block.iter().copied())).collect()
}

/// A curve's parameters, and the intervals of the targets. `None` if one of them is at an end of the search.
/// A short fit takes up much of a slow noise, so `least_variance` may give what is known of that from elsewhere.
pub(super) fn profiled(
    curve: &dyn Model,
    parameters: Vec<Parameter>,
    oxygen: &[f64],
    targets: &[Target<'_>],
    least_variance: f64,
) -> Option<(Vec<f64>, Vec<Interval>, Serial)> {
    let with_noise = |sd: f64| {
        let series = vec![Series::new(0, (0..oxygen.len() as u32).collect(), oxygen.to_vec())];
        let run = RunData { directions: (0..parameters.len()).map(Some).collect(), series };
        Problem { parameters: parameters.clone(), runs: vec![run], noise: vec![Noise::known(sd)] }
    };
    let mut options = Options::default();
    options.starts = Some(STARTS);
    let rise = (oxygen[oxygen.len() - 1] - oxygen[0]).abs().max(f64::MIN_POSITIVE.sqrt());
    let unweighted = with_noise(rise * LEAST_NOISE);
    let first = fit(curve, &unweighted, &options, &()).ok()?;
    let misses = first.residuals(0, 0).iter().zip(oxygen).map(|(at, value)| value - at.predicted);
    let (misses, count) = (Vec::from_iter(misses), first.values().len());
    let serial = Serial::new(&misses, count);
    let variance =
        misses.iter().map(|miss| miss * miss).sum::<f64>() / (misses.len() - count) as f64;
    // Known noise gives normal limits, so it is raised by what Student's quantile adds to them.
    let widening = serial.quantile / normal_quantile(0.975);
    let sd =
        widening * (serial.inflation * variance).max(least_variance).sqrt().max(rise * LEAST_NOISE);
    let mut problem = with_noise(sd);
    problem.parameters.iter_mut().zip(first.values()).for_each(|(one, &at)| one.start = Some(at));
    options.starts = Some(1);
    let mut second = fit(curve, &problem, &options, &()).ok()?;
    let found = second
        .intervals(&Vec::from_iter(targets.iter().map(|&target| (target, Method::Profile))), &());
    let interval = |found: &batchfit_estimate::Interval| {
        let std_error = found.std_error.unwrap_or(f64::INFINITY) / widening;
        let value = found.estimate.filter(|_| found.at_bound.is_none())?;
        Some(Interval { value, std_error, lower: found.lower, upper: found.upper })
    };
    Some((second.values().to_vec(), found.iter().map(interval).collect::<Option<_>>()?, serial))
}

/// The largest rise, from where the air has taken full effect to where oxygen falls again.
fn rising_part(times: &[f64], oxygen: &[f64], options: &ReaerationOptions) -> Result<Range<usize>> {
    let (smooth, sd) = (moving_mean(oxygen, (oxygen.len() / 200).min(50)), noise(oxygen));
    let (mut lowest, mut bottom, mut top) = (0, 0, 0);
    for (index, &value) in smooth.iter().enumerate() {
        if value <= smooth[lowest] {
            lowest = index;
        } else if value - smooth[lowest] > smooth[top] - smooth[bottom] {
            (bottom, top) = (lowest, index);
        }
    }
    let rise = smooth[top] - smooth[bottom];
    if rise <= 10.0 * sd {
        return Err(refuse(
            "dissolved oxygen never rises clearly above its noise, so this is no re-aeration curve",
        ));
    }
    // On a plateau the highest reading is anywhere: go on to the end unless oxygen falls again.
    let stays = smooth[top..].iter().all(|value| *value >= smooth[top] - 8.0 * sd);
    let end = if stays { oxygen.len() } else { top + 1 };
    if let Some((low, high)) = options.between {
        let from = (bottom..end).find(|&index| oxygen[index] >= low).unwrap_or(end);
        return Ok(from..(from..end).find(|&index| oxygen[index] > high).unwrap_or(end));
    }
    let passes = |share: f64| {
        (bottom..top)
            .rfind(|&index| smooth[index] < smooth[bottom] + share * rise)
            .map_or(bottom, |index| index + 1)
    };
    let (earliest, latest) = (passes(0.1), passes(0.4));
    if options.lag.is_some() {
        return Ok(earliest..end);
    }
    // An exponential is steepest at its start; before that, the air or the probe is catching up.
    let slopes = derivative(&times[bottom..end], &oxygen[bottom..end], sd);
    let steepest =
        (earliest..=latest).rev().max_by(|a, b| slopes[a - bottom].total_cmp(&slopes[b - bottom]));
    Ok(steepest.unwrap_or(earliest)..end)
}
