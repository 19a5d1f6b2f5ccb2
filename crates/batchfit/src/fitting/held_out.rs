//! Predicts the runs that were held out of the fit, and scores the prediction.
//!
//! Such a run takes the shared constants, the mean of each constant that was fitted per run, and its
//! initial values as stated or else from its first readings.

use batchfit_report::result::{Analysis, Cell, Curve, Heading, Table};

use super::curves::{band, plotting_grid, readings};
use super::{Fitted, warning};

pub fn add(fitted: &Fitted<'_>, analysis: &mut Analysis) {
    let (posed, noise) = (fitted.posed, fitted.fit.noise());
    let (experiment, evaluator, first) =
        (&posed.experiment, &posed.binding.evaluator, posed.problem.runs.len());
    let values = values(fitted);
    let mut rows = Vec::new();
    for ((setup, grid), data) in
        experiment.runs.iter().zip(posed.binding.grids.iter()).skip(first).zip(&posed.held_out.runs)
    {
        let solved = values
            .as_ref()
            .ok_or_else(|| "it has a parameter that no fitted run has".to_owned())
            .and_then(|values| {
                Ok((
                    values,
                    evaluator
                        .solve(setup, values, &[], &grid.times, &grid.inputs)
                        .map_err(|error| error.to_string())?,
                ))
            });
        let (values, solution) = match solved {
            Ok(solved) => solved,
            Err(reason) => {
                analysis.warnings.push(warning(
                    "not-predicted",
                    format!("Run {} could not be predicted: {reason}.", setup.name),
                ));
                continue;
            }
        };
        let smooth = plotting_grid(grid, &setup.events).and_then(|(x, times, inputs)| {
            Some((x, evaluator.solve(setup, values, &[], &times, &inputs).ok()?))
        });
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
        analysis.tables.push(Table {
            id: "predictions".to_owned(),
            title: "Runs predicted without fitting them".to_owned(),
            columns: labels.map(|label| Heading::new(label, None)).to_vec(),
            rows,
            note: Some("Errors are measured minus predicted. Constants fitted per run enter as their mean. An error near the noise, a ratio of 1, is as good as a prediction can be.".to_owned()),
        });
    }
}

/// All free values, those of the held-out runs included.
fn values(fitted: &Fitted<'_>) -> Option<Vec<f64>> {
    let (experiment, estimates) = (&fitted.posed.experiment, fitted.fit.values());
    let own = experiment.free[estimates.len()..].iter().zip(&fitted.posed.held_out.parameters).map(
        |(free, parameter)| {
            let alike: Vec<f64> = experiment
                .free
                .iter()
                .zip(estimates)
                .filter(|entry| entry.0.parameter == free.parameter)
                .map(|entry| *entry.1)
                .collect();
            let mean = (!alike.is_empty()).then(|| alike.iter().sum::<f64>() / alike.len() as f64);
            parameter.start.filter(|_| parameter.anchored).or(mean)
        },
    );
    estimates.iter().copied().map(Some).chain(own).collect()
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
