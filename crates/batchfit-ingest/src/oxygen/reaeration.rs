//! kLa from a re-aeration curve: DO = C_E − A·e^(−kLa·t).
//!
//! A probe with time constant τ adds B·e^(−t/τ). For a given kLa the rest is linear, so the sum of
//! squares is a function of kLa alone. It is scanned, refined at its minimum, and followed outward
//! to the profile limits, with the threshold widened for serial correlation.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};

use super::serial::Serial;
use super::smooth::{derivative, moving_mean, noise};
use super::{Interval, check_series, refuse};
use crate::error::{IngestError, Result};
use crate::regression::Regression;

/// Longer logs are averaged in blocks, which leaves the rate of an exponential as it is.
const MOST_POINTS: usize = 1000;
/// The range of kLa × duration that is searched, as logarithms.
const SEARCHED: Range<f64> = -7.0..6.0;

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

/// The readings to fit, over times from 0 to 1. Rates are given as their logarithms.
struct Curve {
    times: Vec<f64>,
    oxygen: Vec<f64>,
    saturation: Option<f64>,
    lag_rate: Option<f64>,
}

impl Curve {
    fn design(&self, times: &[f64], log_rate: f64) -> DMatrix<f64> {
        let rate = log_rate.exp();
        let terms = |t: f64| {
            // (e^(−kt) − e^(−t/τ))/(1/τ − k) spans the same curves, and stays distinct at k = 1/τ.
            let lagging = self.lag_rate.map(|lag| {
                let gap = (lag - rate).abs().max(1e-9);
                -(-rate.min(lag) * t).exp() * (-gap * t).exp_m1() / gap
            });
            [self.saturation.is_none().then_some(1.0), Some((-rate * t).exp()), lagging]
                .into_iter()
                .flatten()
        };
        DMatrix::from_row_iterator(
            times.len(),
            terms(0.0).count(),
            times.iter().flat_map(|&t| terms(t)),
        )
    }

    fn fit(&self, log_rate: f64) -> Option<Regression> {
        let oxygen =
            DVector::from_column_slice(&self.oxygen).add_scalar(-self.saturation.unwrap_or(0.0));
        Regression::new(self.design(&self.times, log_rate), oxygen)
    }

    fn squares(&self, log_rate: f64) -> f64 {
        self.fit(log_rate).map_or(f64::INFINITY, |fit| fit.residuals.norm_squared())
    }

    /// `None` if the best rate is at an end of the search.
    fn minimum(&self) -> Option<f64> {
        const STEPS: usize = 52;
        let at = |step: usize| {
            SEARCHED.start + (SEARCHED.end - SEARCHED.start) * step as f64 / STEPS as f64
        };
        let (best, _) = (0..=STEPS)
            .map(|step| (step, self.squares(at(step))))
            .min_by(|a, b| a.1.total_cmp(&b.1))?;
        let (mut low, mut high) = (at(best.checked_sub(1)?), at(best + 1));
        while high - low > 1e-9 {
            let (middle, step) = ((low + high) / 2.0, (high - low) / 20.0);
            if self.squares(middle - step) < self.squares(middle + step) {
                high = middle + step
            } else {
                low = middle - step
            }
        }
        (best < STEPS).then_some((low + high) / 2.0)
    }

    /// Where the sum of squares reaches `threshold` on the way to `end`; `None` if it does not.
    fn limit(&self, best: f64, end: f64, threshold: f64) -> Option<f64> {
        let halve = |(inside, outside): (f64, f64), _| {
            let middle = (inside + outside) / 2.0;
            if self.squares(middle) > threshold { (inside, middle) } else { (middle, outside) }
        };
        (self.squares(end) > threshold).then(|| (0..36).fold((best, end), halve).1)
    }

    /// √diag((JᵀJ)⁻¹) for the linear coefficients, then the logarithm of the rate.
    fn unscaled_errors(&self, best: f64, fit: &Regression) -> Option<Vec<f64>> {
        let design = |log_rate| self.design(&self.times, log_rate);
        let by_rate = (design(best + 1e-5) - design(best - 1e-5)) * &fit.coefficients / 2e-5;
        let mut jacobian = design(best).insert_column(fit.coefficients.len(), 0.0);
        jacobian.set_column(fit.coefficients.len(), &by_rate);
        let root = Regression::new(jacobian, fit.residuals.clone())?.root;
        Some(root.row_iter().map(|row| row.norm()).collect())
    }

    /// The extremes of C_E over all curves whose sum of squares is within `threshold`.
    fn saturation_range(&self, low: f64, high: f64, threshold: f64) -> (f64, f64) {
        let fits =
            (0..=60).filter_map(|step| self.fit(low + (high - low) * f64::from(step) / 60.0));
        fits.fold((f64::INFINITY, f64::NEG_INFINITY), |(lowest, highest), fit| {
            let slack =
                (threshold - fit.residuals.norm_squared()).max(0.0).sqrt() * fit.root.row(0).norm();
            (lowest.min(fit.coefficients[0] - slack), highest.max(fit.coefficients[0] + slack))
        })
    }
}
