//! Each run's own oxidation coefficient, to set on the model's curve of Y_OS against dose.
//!
//! Y_OS = OC/S₀, with OC = ∫OUR dt, or from a log of DO, OC = kLa·∫(C_E − DO)dt − ΔDO
//! (Lobo, Bertola and Contreras 2014, Eqs. 1 and 2).

use batchfit_report::result::{Analysis, Curve};

use super::{Subject, end_of};
use crate::experiment::RunSetup;
use crate::failure::Failure;

/// A run is complete when no more than this share of the dose is left.
const LEFT: f64 = 0.01;
/// The readings must begin within this share of the run.
const LATEST_START: f64 = 0.02;

pub fn add(subject: &Subject<'_>, analysis: &mut Analysis) -> Result<(), Failure> {
    let (experiment, model) = (subject.experiment, &subject.experiment.loaded.model);
    let place = analysis
        .rate_curves
        .iter()
        .position(|curve| curve.y.label == "Y_OS" && curve.x.label == "S_0");
    let (Some(place), Some(dose), true) = (place, model.parameter_index("S_0"), subject.is_fit)
    else {
        return Ok(());
    };
    let left = experiment.evaluator(&[("S / S_0", 1.0)], &[])?;
    for run in experiment.fitted_runs().iter().filter(|run| run.events.is_empty()) {
        let point = || {
            let solution =
                left.solve(run, subject.values, &[], &[end_of(analysis, run)?], &[]).ok()?;
            let mut curves = analysis.curves.iter().filter(|curve| curve.run == run.name);
            let used = curves.find_map(|curve| oxygen_used(subject, run, curve))?;
            let (amount, factor) =
                (subject.value(run, dose)?, experiment.loaded.units.parameters[dose].factor);
            (solution.values(0)[0] < LEFT && amount > 0.0)
                .then(|| (amount, used / (amount * factor)))
        };
        let point = point();
        analysis.rate_curves[place].classical.extend(point);
    }
    Ok(())
}

/// OC in the unit of the equations.
fn oxygen_used(subject: &Subject<'_>, run: &RunSetup, curve: &Curve) -> Option<f64> {
    let loaded = subject.experiment.loaded;
    let (times, readings) = (&curve.readings.x, &curve.readings.measured);
    let (first, last) = (*times.first()?, *times.last()?);
    let pieces = times.windows(2).zip(readings.windows(2));
    let area: f64 = pieces.map(|(t, y)| (t[1] - t[0]) * (y[0] + y[1]) / 2.0).sum();
    let constant = |name| subject.value(run, loaded.model.parameter_index(name)?);
    let used = match curve.y.label.as_str() {
        "OUR" => area,
        "DO" => {
            constant("kLa")? * (constant("C_E")? * (last - first) - area)
                - (readings.last()? - readings[0])
        }
        _ => return None,
    };
    (first <= LATEST_START * last).then(|| used * loaded.units.role(&curve.y.label).factor)
}
