//! Predicts the runs that were held out of the fit, and scores the prediction.
//!
//! Such a run takes the shared constants, the mean of each constant that was fitted per run, and its
//! initial values as stated or else from its readings at time zero.

use batchfit_estimate::RunData;
use batchfit_ode::{Change, Event};
use batchfit_report::result::{Analysis, Cell, Curve, Heading, Table};
use indexmap::IndexSet;

use super::curves::{band, readings, smooth};
use super::{Fitted, warning};
use crate::experiment::{Experiment, Grid, RunSetup, Source};
use crate::study::Loaded;
use crate::wording::list;

pub fn add(fitted: &Fitted<'_>, analysis: &mut Analysis) {
    let (posed, noise) = (fitted.posed, fitted.fit.noise());
    let (experiment, evaluator, first) =
        (&posed.experiment, &posed.binding.evaluator, posed.problem.runs.len());
    let values = values(fitted);
    let mut rows = Vec::new();
    for ((setup, grid), data) in
        experiment.runs.iter().zip(posed.binding.grids.iter()).skip(first).zip(&posed.held_out.runs)
    {
        let solved = check_values(experiment, &values, setup, grid, data).and_then(|()| {
            let solution = evaluator.solve(setup, &values, &[], &grid.times, &grid.inputs);
            solution.map_err(|error| error.to_string())
        });
        let solution = match solved {
            Ok(solved) => solved,
            Err(reason) => {
                analysis.warnings.push(warning(
                    "not-predicted",
                    format!("Run {} could not be predicted: {reason}.", setup.name),
                ));
                continue;
            }
        };
        let smooth = smooth(evaluator, setup, grid, &values, &[]);
        for series in &data.series {
            let predicted: Vec<f64> = series
                .samples
                .iter()
                .map(|&sample| solution.values(series.signal)[sample as usize])
                .collect();
            let miss = |i: usize| {
                if series.below_limit[i] {
                    (series.values[i] - predicted[i]).min(0.0)
                } else {
                    series.values[i] - predicted[i]
                }
            };
            let misses: Vec<f64> = (0..predicted.len()).map(miss).collect();
            let residuals: Vec<f64> = misses
                .iter()
                .zip(&predicted)
                .map(|(miss, &at)| miss / noise[series.signal].sd(at))
                .collect();
            let y = experiment.axis(&experiment.loaded.dataset.signals[series.signal].name);
            let names = [
                setup.name.as_str().into(),
                y.label.as_str().into(),
                y.unit.clone().map_or(Cell::Empty, Cell::from),
            ];
            rows.push(
                names
                    .into_iter()
                    .chain(scores(&series.values, &misses, &residuals).map(Cell::from))
                    .collect(),
            );
            let model = smooth
                .as_ref()
                .map(|(x, solution)| band(x, solution, series.signal))
                .unwrap_or_default();
            let readings = readings(series, grid, predicted, residuals);
            analysis.curves.push(Curve {
                run: setup.name.clone(),
                held_out: true,
                x: experiment.horizontal_axis(),
                y,
                readings,
                model,
            });
        }
    }
    if !rows.is_empty() {
        let labels = [
            "Run",
            "Signal",
            "Unit",
            "Readings",
            "Mean error",
            "RMS error",
            "RMS error / noise",
            "R²",
        ];
        let mut note = "Errors are measured minus predicted. Constants fitted per run enter as their mean. An error near the noise, a ratio of 1, is as good as a prediction can be.".to_owned();
        let loose = loose_means(analysis);
        if !loose.is_empty() {
            note += &format!(
                " Not every run determines {}; the values where the search ended were used.",
                list(&loose)
            );
        }
        analysis.tables.push(Table {
            id: "predictions".to_owned(),
            title: "Runs predicted without fitting them".to_owned(),
            columns: labels.map(|label| Heading::new(label, None)).to_vec(),
            rows,
            note: Some(note),
        });
    }
}

/// All free values, those of the held-out runs included; NaN for one that nothing gives.
fn values(fitted: &Fitted<'_>) -> Vec<f64> {
    let (experiment, estimates) = (&fitted.posed.experiment, fitted.fit.values());
    let own = experiment.free[estimates.len()..].iter().zip(&fitted.posed.held_out.parameters);
    let own = own.map(|(free, parameter)| {
        let alike = experiment.free.iter().zip(estimates);
        let alike: Vec<f64> =
            alike.filter(|entry| entry.0.parameter == free.parameter).map(|e| *e.1).collect();
        let mean = alike.iter().sum::<f64>() / alike.len() as f64;
        parameter.start.filter(|_| parameter.anchored).unwrap_or(mean)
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
    let Loaded { model, dataset, .. } = experiment.loaded;
    let is_dose = |event: &Event| event.time == 0.0 && matches!(event.change, Change::Add { .. });
    let read_at_start = |state: &String| {
        let mut own = data.series.iter().filter(|s| dataset.signals[s.signal].name == *state);
        !run.events.iter().any(is_dose) && own.any(|s| grid.times[s.samples[0] as usize] == 0.0)
    };
    for (parameter, source) in model.parameters().iter().zip(&run.sources) {
        let Source::Free(index) = *source else { continue };
        let free = &experiment.free[index];
        let is_own = free.run.is_some() && !free.freedom.within;
        if values[index].is_nan()
            || is_own && parameter.state.as_ref().is_some_and(|state| !read_at_start(state))
        {
            let name = &parameter.name;
            return Err(format!(
                "its {name} is unknown. Add {}.{name} = ... under [runs]",
                run.name
            ));
        }
    }
    Ok(())
}

/// The constants that enter as a mean although some run does not determine them.
fn loose_means(analysis: &Analysis) -> Vec<&str> {
    let loose =
        analysis.parameters.iter().filter(|e| e.run.is_some() && !e.initial && !e.determined);
    loose.map(|estimate| estimate.name.as_str()).collect::<IndexSet<_>>().into_iter().collect()
}

fn scores(measured: &[f64], misses: &[f64], residuals: &[f64]) -> [f64; 5] {
    let n = measured.len() as f64;
    let mean = |values: &[f64]| values.iter().sum::<f64>() / n;
    let mean_square = |values: &[f64], centre: f64| {
        values.iter().map(|value| (value - centre).powi(2)).sum::<f64>() / n
    };
    let r_squared = 1.0 - mean_square(misses, 0.0) / mean_square(measured, mean(measured));
    [
        n,
        mean(misses),
        mean_square(misses, 0.0).sqrt(),
        mean_square(residuals, 0.0).sqrt(),
        r_squared,
    ]
}
