//! kLa from a re-aeration curve: DO = C_E − A·e^(−kLa·t).
//!
//! A probe with time constant τ adds B·e^(−t/τ). For a given kLa the rest is linear, so the sum of
//! squares is a function of kLa alone. It is scanned, refined at its minimum, and followed outward
//! to the profile limits, with the threshold widened for serial correlation.

use std::ops::Range;

use super::exponential::{Curve, SEARCHED};
use super::serial::Serial;
use super::smooth::{derivative, moving_mean, noise};
use super::{Interval, check_series, refuse};
use crate::error::{IngestError, Result};
use crate::regression::Regression;

/// Longer logs are averaged in blocks, which leaves the rate of an exponential as it is.
const MOST_POINTS: usize = 1000;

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
        let means = |values: &[f64]| -> Vec<f64> {
            let size = values.len().div_ceil(MOST_POINTS);
            values.chunks_exact(size).map(|block| block.iter().sum::<f64>() / size as f64).collect()
        };
        let lag_rate = options.lag.filter(|lag| *lag > 0.0).map(|lag| duration / lag);
        let curve = Curve {
            times: means(&scaled),
            oxygen: means(oxygen),
            saturation: options.saturation,
            lag_rate,
        };
        let no_curve = || {
            refuse(
                "the rise does not bend towards saturation, so kLa cannot be told from C_E. Give the saturation, or log for longer",
            )
        };
        let best = curve.minimum().ok_or_else(|| {
            if options.saturation.is_some() {
                refuse(
                    "the readings do not approach the given saturation. Check its value and unit",
                )
            } else {
                no_curve()
            }
        })?;
        let fit = curve.fit(best).ok_or_else(no_curve)?;
        let parameters = fit.coefficients.len() + 1;
        let serial = Serial::new(fit.residuals.as_slice(), parameters);
        let variance =
            serial.inflation * curve.squares(best) / (curve.times.len() - parameters) as f64;
        let threshold = curve.squares(best) + serial.quantile.powi(2) * variance;
        let limits = [SEARCHED.start, SEARCHED.end].map(|end| curve.limit(best, end, threshold));
        let errors = curve.unscaled_errors(best, &fit).ok_or_else(no_curve)?;
        let rate = |log: f64| log.exp() / duration;
        let kla = Interval {
            value: rate(best),
            std_error: rate(best) * errors[parameters - 1] * variance.sqrt(),
            lower: limits[0].map(rate),
            upper: limits[1].map(rate),
        };
        let saturation = options.saturation.is_none().then(|| {
            let (lower, upper) = curve.saturation_range(
                limits[0].unwrap_or(SEARCHED.start),
                limits[1].unwrap_or(SEARCHED.end),
                threshold,
            );
            Interval {
                value: fit.coefficients[0],
                std_error: errors[0] * variance.sqrt(),
                lower: Some(lower),
                upper: limits[0].map(|_| upper),
            }
        });
        let fitted = (curve.design(&scaled, best) * &fit.coefficients)
            .add_scalar(options.saturation.unwrap_or(0.0));
        let log_linear = options.saturation.and_then(|saturation| {
            let logs: Vec<f64> = oxygen.iter().map(|value| (saturation - value).ln()).collect();
            Some(-Regression::polynomial(&scaled, &logs, 2)?.coefficients[1] / duration)
        });
        Ok(Self {
            used,
            fitted: fitted.as_slice().to_vec(),
            kla,
            saturation,
            log_linear,
            correlation: serial.correlation,
            widening: serial.inflation.sqrt() * serial.quantile / 1.96,
        })
    }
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
