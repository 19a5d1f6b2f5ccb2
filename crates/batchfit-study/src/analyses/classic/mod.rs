//! The textbook estimates, from straight lines.

pub mod growth;
pub mod line;
pub mod rate_law;

use batchfit_estimate::classical::Line;
use batchfit_report::result::Estimate;

/// A function of a line's coefficients, from its value and its slopes by (intercept, slope).
fn from_line(described: Estimate, line: &Line, value: f64, slopes: [f64; 2]) -> Estimate {
    let std_error = line.std_error(slopes).filter(|&error| error > 0.0);
    let limit = |sign: f64| std_error.map(|error| value + sign * line.quantile() * error);
    Estimate {
        estimate: Some(value),
        std_error,
        lower: limit(-1.0),
        upper: limit(1.0),
        determined: line.covariance.is_some(),
        interval: std_error.map(|_| "regression".to_owned()),
        ..described
    }
}
