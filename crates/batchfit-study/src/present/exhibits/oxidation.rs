//! Each run's own oxidation coefficient, to set on the model's curve of Y_OS against dose.
//!
//! Y_OS = OC/S₀, with OC = ∫OUR dt, or from a log of DO, OC = kLa·∫(C_E − DO)dt − ΔDO
//! (Lobo, Bertola and Contreras 2014, Eqs. 1 and 2).

use batchfit_estimate::Series;
use batchfit_ode::Role;

use crate::error::Result;
use crate::fit::Fitted;
use crate::problem::RunSetup;

/// A run is complete when no more than this share of the dose is left.
const LEFT: f64 = 0.01;
/// The readings must begin within this share of the run.
const LATEST_START: f64 = 0.02;

/// (dose, Y_OS) for each complete run of a single dose.
pub fn of_runs(fitted: &Fitted<'_>) -> Result<Vec<(f64, f64)>> {
    let (loaded, values) = (fitted.loaded, fitted.fit.values());
    let substrate = loaded.role(Role::Substrate).unwrap_or_default();
    let Some(dose) = loaded.initial_value(substrate) else { return Ok(Vec::new()) };
    let left =
        fitted.experiment.evaluator(&[(&format!("{substrate} / {substrate}_0"), 1.0)], &[])?;
    let runs = fitted.problem.runs().filter(|(run, ..)| !run.held_out && run.events.is_empty());
    let points = runs.filter_map(|(run, grid, data)| {
        let left = left.solve(run, values, &[], &[*grid.times.last()?], &[]).ok()?.values(0)[0];
        let used = data.series.iter().find_map(|series| oxygen_used(fitted, run, series))?;
        let (amount, factor) = (run.value(dose, values)?, loaded.units.parameters[dose].factor);
        (left < LEFT && amount > 0.0).then(|| (amount, used / (amount * factor)))
    });
    Ok(points.collect())
}

/// OC in the unit of the equations.
fn oxygen_used(fitted: &Fitted<'_>, run: &RunSetup, series: &Series) -> Option<f64> {
    let (loaded, Series { times, values: readings, .. }) = (fitted.loaded, series);
    let (signal, first, last) =
        (loaded.signal_name(series.signal), *times.first()?, *times.last()?);
    let pieces = times.windows(2).zip(readings.windows(2));
    let area: f64 = pieces.map(|(t, y)| (t[1] - t[0]) * (y[0] + y[1]) / 2.0).sum();
    let constant =
        |role| run.value(loaded.model.parameter_index(loaded.role(role)?)?, fitted.fit.values());
    let used = if loaded.role(Role::OxygenUptake) == Some(signal) {
        area
    } else {
        loaded.role(Role::Oxygen).filter(|&oxygen| oxygen == signal)?;
        let deficit = constant(Role::OxygenSaturation)? * (last - first) - area;
        constant(Role::OxygenTransfer)? * deficit - (readings.last()? - readings[0])
    };
    (first <= LATEST_START * last).then(|| used * loaded.units.variable(signal).factor)
}
