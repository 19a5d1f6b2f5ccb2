//! The tables and figures that particular models call for.

use batchfit_report::result::Analysis;

use crate::experiment::Experiment;
use crate::failure::Failure;

/// Adds them to the result of a fit or a simulation, whose curves are filled in. `values` are the
/// experiment's free values.
pub fn add(
    _experiment: &Experiment<'_>,
    _values: &[f64],
    _analysis: &mut Analysis,
) -> Result<(), Failure> {
    Ok(())
}
