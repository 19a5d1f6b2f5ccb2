//! The textbook estimates, from straight lines.

pub mod growth;
pub mod line;
pub mod rate_law;

use batchfit_estimate::classical::Line;
use batchfit_report::result::Estimate;

use crate::estimates::regressed;

/// A function of a line's coefficients, from its value and its slopes by (intercept, slope).
fn from_line(described: Estimate, line: &Line, value: f64, slopes: [f64; 2]) -> Estimate {
    let std_error = line.std_error(slopes).filter(|&error| error > 0.0);
    let errors = std_error.map(|error| (error, line.quantile() * error));
    Estimate { determined: line.covariance.is_some(), ..regressed(described, value, errors) }
}
