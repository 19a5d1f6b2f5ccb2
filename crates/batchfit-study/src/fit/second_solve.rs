//! Checks the final fit's predictions against a second solve, tighter and by another method.

use batchfit_estimate::NoiseKind;
use rayon::prelude::*;

use super::Fitted;
use crate::error::Result;
use crate::warning::{Warning, WarningKind};
use crate::wording::quantity;

/// Differences whose Σ(difference/sd)² is less move no constant by a tenth of its standard error.
const AGREED: f64 = 0.01;
/// Readings without noise are judged as if they had this share of their size.
const LEAST_NOISE: f64 = 1e-4;

/// The sum of squares of a run's differences, and the greatest in words.
type Gap = (f64, String);

pub fn disagreement(fitted: &Fitted<'_>) -> Result<Option<Warning>> {
    let Fitted { problem, loaded, fit, .. } = fitted;
    if loaded.model.file().states.is_empty() {
        return Ok(None);
    }
    let signals = Vec::from_iter(loaded.dataset.signals.iter().map(|signal| signal.name.as_str()));
    let evaluator = fitted.experiment.without_slopes().signal_evaluator(&signals)?;
    let of_run = |run: usize| -> Gap {
        let (setup, grid) = (&fitted.experiment.runs[run], &problem.predictor.grids[run]);
        let accuracy = problem.predictor.evaluator.accuracy_of_check(setup);
        let solve = |run: &batchfit_ode::Run<'_>| evaluator.system.solve_one(run, accuracy);
        let solution = match evaluator.with_run(
            setup,
            fitted.values_in(run),
            (&grid.times, &grid.inputs),
            solve,
        ) {
            Ok(solution) => solution,
            Err(error) => return (f64::INFINITY, format!("in run {}, {error}", setup.name)),
        };
        let (mut sum, mut worst) = (0.0, (0.0, 0, 0, [0.0; 2]));
        for (index, series) in problem.to_fit.runs[run].series.iter().enumerate() {
            let residuals = fit.residuals(run, index);
            let is_relative = matches!(
                problem.to_fit.noise[series.signal].kind,
                NoiseKind::LogNormal | NoiseKind::Proportional
            );
            let peak = residuals.iter().map(|one| one.predicted.abs()).fold(0.0, f64::max);
            for (residual, &sample) in residuals.iter().zip(&series.samples) {
                let (first, second) =
                    (residual.predicted, solution.values(series.signal)[sample as usize]);
                let square = ((second - first)
                    / residual.sd.max(LEAST_NOISE * if is_relative { first } else { peak }))
                .powi(2);
                sum += square;
                worst = if square > worst.0 {
                    (square, series.signal, sample as usize, [first, second])
                } else {
                    worst
                };
            }
        }
        let (signal, time) =
            (signals[worst.1], quantity(grid.times[worst.2], loaded.units.label("time")));
        let [first, second] = worst.3.map(|value| quantity(value, loaded.units.label(signal)));
        (sum, format!("in run {} at {time}, {signal} is {second} instead of {first}", setup.name))
    };
    let runs = (0..problem.to_fit.runs.len())
        .into_par_iter()
        .filter(|_| !batchfit_estimate::Observer::is_cancelled(&problem.predictor.progress));
    let gaps: Vec<Gap> = runs.map(of_run).collect();
    let disagrees = gaps.iter().map(|gap| gap.0).sum::<f64>() > AGREED;
    let worst = gaps.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)).filter(|_| disagrees);
    Ok(worst.map(|(_, place)| WarningKind::Inaccurate.saying(format!(
        "A second solve of the fitted model, tighter and by another method, does not agree with the first: {place}. Look for a term that changes very briefly, and write its beginning and its end with if()."
    ))))
}
