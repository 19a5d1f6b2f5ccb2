//! Predicts the runs that were held out of the fit, and scores the prediction.
//!
//! Such a run takes the shared constants, the mean of each constant that was fitted per run, and its
//! initial values as stated or else from its readings at time zero.

use batchfit_estimate::RunData;
use batchfit_estimate::statistics::{mean, sum_of_squares};
use batchfit_ode::{Change, Event};

use super::Fitted;
use super::curves::{SignalCurve, band, of_series, smooth};
use crate::problem::{Experiment, Grid, RunSetup, Source};
use crate::study::LoadedStudy;
use crate::warning::{Warning, WarningKind};

/// How well one signal of one run was predicted. An error is measured minus predicted.
pub struct Score {
    pub run: String,
    pub signal: String,
    pub readings: usize,
    pub mean_error: f64,
    pub rms_error: f64,
    /// The same in units of the noise.
    pub rms_residual: f64,
    pub r_squared: f64,
}

#[derive(Default)]
pub struct Predictions {
    pub curves: Vec<SignalCurve>,
    pub scores: Vec<Score>,
    pub warnings: Vec<Warning>,
}

pub fn predict(fitted: &Fitted<'_>) -> Predictions {
    let (evaluator, noise) = (&fitted.problem.predictor.evaluator, fitted.fit.noise());
    let (values, mut all) = (values(fitted), Predictions::default());
    for (run, grid, data) in fitted.problem.runs().filter(|run| run.0.held_out) {
        let solved = check_values(fitted.experiment, &values, run, grid, data).and_then(|()| {
            let solution = evaluator.solve(run, &values, &[], &grid.times, &grid.inputs);
            let (model, samples) = (&fitted.loaded.model, (&grid.times[..], &grid.inputs[..]));
            let why = || evaluator.failure(model, run, &values, samples, false);
            solution.map_err(|error| why().unwrap_or(format!("{error}.")))
        });
        let solution = match solved {
            Ok(solution) => solution,
            Err(reason) => {
                let message = format!("Run {} could not be predicted: {reason}", run.name);
                all.warnings.push(WarningKind::NotPredicted.saying(message));
                continue;
            }
        };
        let smooth = smooth(evaluator, run, grid, (&values, &[], &[]));
        for series in &data.series {
            let (mut predicted, mut misses, mut residuals) = (vec![], vec![], vec![]);
            for (index, &sample) in series.samples.iter().enumerate() {
                let expected = solution.values(series.signal)[sample as usize];
                let most = if series.below_limit[index] { 0.0 } else { f64::INFINITY };
                let miss = (series.values[index] - expected).min(most);
                predicted.push(expected);
                misses.push(miss);
                residuals.push(miss / noise[series.signal].sd(expected));
            }
            let mean_square = |values: &[f64]| mean(values.iter().map(|value| value * value));
            let variance = sum_of_squares(&series.values) / misses.len() as f64;
            all.scores.push(Score {
                run: run.name.clone(),
                signal: fitted.loaded.signal_name(series.signal).to_owned(),
                readings: misses.len(),
                rms_error: mean_square(&misses).sqrt(),
                rms_residual: mean_square(&residuals).sqrt(),
                r_squared: 1.0 - mean_square(&misses) / variance,
                mean_error: mean(misses),
            });
            let model = smooth.as_ref().map(|(x, solution)| band(x, solution, series.signal));
            all.curves.push(of_series(fitted, (run, grid, series), (predicted, residuals), model));
        }
    }
    all
}

/// All free values, those of the held-out runs included; NaN for one that nothing gives.
fn values(fitted: &Fitted<'_>) -> Vec<f64> {
    let (experiment, estimates) = (fitted.experiment, fitted.fit.values());
    let own = experiment.free[estimates.len()..].iter().zip(&fitted.problem.held_out.parameters);
    let own = own.map(|(free, parameter)| {
        let alike = experiment.free.iter().zip(estimates);
        let alike = alike.filter(|entry| entry.0.parameter == free.parameter).map(|entry| *entry.1);
        parameter.start.filter(|_| parameter.anchored).unwrap_or(mean(alike))
    });
    estimates.iter().copied().chain(own).collect()
}

/// Says which value the run lacks. An initial value must be stated, or read at time zero before any
/// dose: that of another run, or a later reading, would give a wrong prediction.
fn check_values(
    experiment: &Experiment<'_>,
    values: &[f64],
    run: &RunSetup,
    grid: &Grid,
    data: &RunData,
) -> Result<(), String> {
    let LoadedStudy { model, dataset, .. } = experiment.loaded;
    let is_dose = |event: &Event| event.time == 0.0 && matches!(event.change, Change::Add { .. });
    let read_at_start = |state: &String| {
        let mut own = data.series.iter().filter(|s| dataset.signals[s.signal].name == *state);
        !run.events.iter().any(is_dose) && own.any(|s| grid.times[s.samples[0] as usize] == 0.0)
    };
    for (parameter, source) in model.parameters().iter().zip(&run.sources) {
        let Source::Free(index) = *source else { continue };
        let free = &experiment.free[index];
        let is_own = free.run.is_some() && !free.bounds.within;
        if values[index].is_nan()
            || is_own && parameter.state.as_ref().is_some_and(|state| !read_at_start(state))
        {
            let (name, run) = (&parameter.name, &run.name);
            return Err(format!("its {name} is unknown. Add {run}.{name} = ... under [runs]."));
        }
    }
    Ok(())
}
