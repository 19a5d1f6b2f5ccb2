//! Distributions and small summaries.

use statrs::distribution::{ChiSquared, ContinuousCDF, FisherSnedecor, Normal, StudentsT};

/// The value below which this share of a standard normal distribution lies.
pub fn normal_quantile(share: f64) -> f64 {
    Normal::standard().inverse_cdf(share)
}

/// The same for Student's distribution; infinite without degrees of freedom.
pub fn student_quantile(share: f64, degrees: f64) -> f64 {
    if degrees > 1000.0 {
        // The first term of the Cornish–Fisher series is good to six digits here.
        let z = normal_quantile(share);
        return z + (z.powi(3) + z) / (4.0 * degrees);
    }
    StudentsT::new(0.0, 1.0, degrees).map_or(f64::INFINITY, |student| student.inverse_cdf(share))
}

/// The chance of a χ² above `value`.
pub fn chi_square_tail(value: f64, degrees: f64) -> f64 {
    if degrees > 1000.0 {
        // Wilson and Hilferty: the cube root is nearly normal.
        let variance = 2.0 / (9.0 * degrees);
        return Normal::standard()
            .sf(((value / degrees).cbrt() - 1.0 + variance) / variance.sqrt());
    }
    ChiSquared::new(degrees).ok().filter(|_| value > 0.0).map_or(1.0, |chi| chi.sf(value))
}

/// The chance of a Student's t as far from zero as `value`, on either side.
pub fn student_tail(value: f64, degrees: f64) -> f64 {
    f_tail(value * value, 1.0, degrees)
}

/// The chance of an F above `value`.
pub fn f_tail(value: f64, above: f64, below: f64) -> f64 {
    FisherSnedecor::new(above, below).ok().filter(|_| value > 0.0).map_or(1.0, |f| f.sf(value))
}

/// The chance that the deviance falls by more than `drop` when `extra` parameters are freed, of which
/// `on_boundary` were at an end of their range. The null distribution is a binomial mixture of χ²
/// distributions (exact for one such parameter, or for several uncorrelated ones).
pub fn likelihood_ratio_tail(drop: f64, extra: usize, on_boundary: usize) -> f64 {
    if drop <= 0.0 {
        return 1.0;
    }
    let stuck = 0..=on_boundary.min(extra);
    let weight = |k: usize| {
        statrs::function::factorial::binomial(on_boundary as u64, k as u64)
            / 2_f64.powi(on_boundary as i32)
    };
    stuck
        .filter(|&k| k < extra)
        .map(|k| weight(k) * chi_square_tail(drop, (extra - k) as f64))
        .sum()
}

/// Akaike's criterion for small samples; `None` if there are too few points for it.
pub fn corrected_akaike(deviance: f64, parameters: usize, points: usize) -> Option<f64> {
    let (k, n) = (parameters as f64, points as f64);
    (n > k + 1.0).then(|| deviance + 2.0 * k * n / (n - k - 1.0))
}

/// The mean; NaN if there are no values.
pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) =
        values.into_iter().fold((0.0, 0.0), |(sum, count), x| (sum + x, count + 1.0));
    sum / count
}

/// The sum of squared distances from the mean.
pub fn sum_of_squares(values: &[f64]) -> f64 {
    let mean = mean(values.iter().copied());
    values.iter().map(|value| (value - mean).powi(2)).sum()
}

/// The standard error of the mean, from the scatter of the values; zero for a single one.
pub fn error_of_mean(values: &[f64]) -> f64 {
    let n = values.len() as f64;
    (sum_of_squares(values) / (n * (n - 1.0).max(1.0))).sqrt()
}

/// The one of the values that lies this share of the way through them in order. Unlike an interpolated
/// quantile, it is safe beside an infinite value.
pub fn percentile(values: impl IntoIterator<Item = f64>, share: f64) -> Option<f64> {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values.get((share * values.len().checked_sub(1)? as f64).round() as usize).copied()
}

/// The middle value.
pub fn median(mut values: Vec<f64>) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    quantile(&values, 0.5)
}

/// A quantile of sorted values, interpolated at position share·(n + 1).
pub(crate) fn quantile(sorted: &[f64], share: f64) -> Option<f64> {
    let last = sorted.len().checked_sub(1)?;
    let place = (share * (last + 2) as f64 - 1.0).clamp(0.0, last as f64);
    let (below, above) = (sorted[place.floor() as usize], sorted[place.ceil() as usize]);
    Some(below + (above - below) * place.fract())
}
