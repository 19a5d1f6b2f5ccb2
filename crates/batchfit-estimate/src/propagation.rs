//! Carries errors that a fit does not see, such as a calibration's, into its intervals.
//!
//! Each independent source is moved a little and the data are refitted. What one standard deviation of
//! it moves an estimate by is added to the interval in quadrature, on the log scale for a positive value.

use nalgebra::DMatrix;

use crate::Interval;
use crate::statistics::normal_quantile;

/// The share of a standard deviation to move a source by: small enough for a linear effect, and to
/// keep a constant positive.
pub const PROBE: f64 = 0.2;
/// A source that adds less than this share of the variance is not worth naming.
const NEGLIGIBLE: f64 = 1e-4;
/// Added to the diagonal, so that values with a correlation of 1 still have a Cholesky factor.
const JITTER: f64 = 1e-9;

/// Splits correlated errors into as many independent sources: for each, how far one standard deviation
/// of it moves every value. These are the columns of the covariance's Cholesky factor.
pub fn independent_sources(
    sds: &[f64],
    correlation: impl Fn(usize, usize) -> f64,
) -> Vec<Vec<f64>> {
    let size = sds.len();
    let cell = |i, j| if i == j { 1.0 + JITTER } else { correlation(i, j) };
    let factor = DMatrix::from_fn(size, size, cell).cholesky();
    let factor = factor.map_or_else(|| DMatrix::identity(size, size), |factor| factor.l());
    factor
        .column_iter()
        .map(|column| column.iter().zip(sds).map(|(l, sd)| l * sd).collect())
        .collect()
}

impl Interval {
    /// Widens the interval by some independent sources, given where the estimate went when each was
    /// moved by [`PROBE`]. Returns the places of those that matter.
    pub fn widen(&mut self, moved: impl IntoIterator<Item = Option<f64>>) -> Vec<usize> {
        let (Some(estimate), positive) = (self.estimate, self.positive) else { return Vec::new() };
        let distance =
            |value: f64| if positive { (value / estimate).ln() } else { value - estimate };
        let variance = |value: f64| (distance(value) / PROBE).powi(2);
        let variances = Vec::from_iter(moved.into_iter().map(|value| value.map_or(0.0, variance)));
        let slope = if positive { estimate } else { 1.0 };
        let own = (self.std_error.unwrap_or(0.0) / slope).powi(2);
        let added: f64 = variances.iter().sum();
        if added > 0.0 && added.is_finite() {
            let margin = normal_quantile(0.975) * added.sqrt();
            for (limit, sign) in [(&mut self.lower, -1.0), (&mut self.upper, 1.0)] {
                let reach = sign * distance(limit.unwrap_or(estimate)).hypot(margin);
                *limit = Some(if positive { estimate * reach.exp() } else { estimate + reach });
            }
            self.std_error = Some((own + added).sqrt() * slope);
        }
        (0..variances.len()).filter(|&source| variances[source] > NEGLIGIBLE * own).collect()
    }
}
