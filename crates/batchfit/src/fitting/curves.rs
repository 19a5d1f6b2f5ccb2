//! Fitted curves with their confidence and prediction bands, by the delta method.

use batchfit_estimate::{Finding, Series};
use batchfit_ode::{Event, Solution};
use batchfit_report::result::{Axis, Band, Curve, RateCurve, Readings};
use rayon::prelude::*;

use super::Fitted;
use crate::experiment::{Evaluator, Experiment, Grid, RunSetup, Source};
use crate::failure::Failure;

/// A curve has between these many pieces, by how many readings it has.
const PIECES: [usize; 2] = [60, 300];

/// Even steps from zero to `end`, and both sides of each event.
pub fn plotting_times(end: f64, samples: usize, events: &[Event]) -> Vec<f64> {
    let pieces = (3 * samples).clamp(PIECES[0], PIECES[1]);
    let even = (0..=pieces).map(|piece| end * (piece as f64 / pieces as f64));
    let around = events
        .iter()
        .filter(|event| event.time > 0.0 && event.time <= end)
        .flat_map(|event| [event.time * (1.0 - 1e-9), event.time]);
    let mut times: Vec<f64> = even.chain(around).collect();
    times.sort_by(f64::total_cmp);
    times.dedup();
    times
}

/// One output along `x`, without bands.
pub fn band(x: &[f64], solution: &Solution, output: usize) -> Band {
    Band { x: x.to_vec(), y: solution.values(output).to_vec(), ..Band::default() }
}

impl Experiment<'_> {
    pub fn axis(&self, role: &str) -> Axis {
        Axis::new(role, self.loaded.units.role(role).label())
    }

    /// Time, or the first input.
    pub fn horizontal_axis(&self) -> Axis {
        self.axis(self.loaded.model.file().inputs.first().map_or("time", String::as_str))
    }
}

/// A run solved at many places along its horizontal axis, and those places. Inputs after the first must be constant.
pub(super) fn smooth(
    evaluator: &Evaluator,
    setup: &RunSetup,
    grid: &Grid,
    values: &[f64],
    seeds: &[f64],
) -> Option<(Vec<f64>, Solution)> {
    let Some((first, others)) = grid.inputs.split_first() else {
        let times = plotting_times(*grid.times.last()?, grid.times.len(), &setup.events);
        return evaluator
            .solve(setup, values, seeds, &times, &[])
            .ok()
            .map(|solution| (times, solution));
    };
    if others.iter().any(|column| column.iter().any(|&value| value != column[0])) {
        return None;
    }
    let (low, high) = (*first.first()?, *first.last()?);
    let x: Vec<f64> =
        plotting_times(high - low, PIECES[1], &[]).iter().map(|offset| low + offset).collect();
    let inputs: Vec<Vec<f64>> = std::iter::once(x.clone())
        .chain(others.iter().map(|column| vec![column[0]; x.len()]))
        .collect();
    evaluator
        .solve(setup, values, seeds, &vec![0.0; x.len()], &inputs)
        .ok()
        .map(|solution| (x, solution))
}

pub(super) fn readings(
    series: &Series,
    grid: &Grid,
    predicted: Vec<f64>,
    residuals: Vec<f64>,
) -> Readings {
    let x = grid.inputs.first().unwrap_or(&grid.times);
    Readings {
        x: series.samples.iter().map(|&sample| x[sample as usize]).collect(),
        measured: series.values.clone(),
        below_limit: (0..series.values.len()).filter(|&index| series.below_limit[index]).collect(),
        predicted,
        residuals,
        outliers: Vec::new(),
    }
}

/// Adds the bands, unless the data leave the curve itself undetermined somewhere. `sd` is the noise.
fn banded(
    fitted: &Fitted<'_>,
    run: usize,
    evaluator: &Evaluator,
    (x, solution, output): (&[f64], &Solution, usize),
    quantile: f64,
    sd: Option<&dyn Fn(f64) -> f64>,
) -> Band {
    let mut band = band(x, solution, output);
    let variances = (0..x.len())
        .map(|sample| fitted.fit.variance(run, &evaluator.slopes(solution, output, sample)));
    let Some(variances) = variances.collect::<Option<Vec<f64>>>() else { return band };
    let edge = |sign: f64, sd: &dyn Fn(f64) -> f64| {
        band.y
            .iter()
            .zip(&variances)
            .map(|(&y, variance)| y + sign * quantile * (variance + sd(y).powi(2)).sqrt())
            .collect::<Vec<_>>()
    };
    let confidence = [-1.0, 1.0].map(|sign| edge(sign, &|_| 0.0));
    [band.prediction_lower, band.prediction_upper] =
        [-1.0, 1.0].map(|sign| sd.map(|sd| edge(sign, sd)).unwrap_or_default());
    [band.lower, band.upper] = confidence;
    band
}

pub fn of_runs(fitted: &Fitted<'_>, findings: &[Finding]) -> Vec<Curve> {
    let (posed, fit, noise, quantile) =
        (fitted.posed, &fitted.fit, fitted.fit.noise(), fitted.fit.quantile());
    let (experiment, evaluator) = (&posed.experiment, &posed.binding.evaluator);
    let x_axis = experiment.horizontal_axis();
    let y_axes: Vec<Axis> = experiment
        .loaded
        .dataset
        .signals
        .iter()
        .map(|signal| experiment.axis(&signal.name))
        .collect();
    let of_run = |run: usize| -> Vec<Curve> {
        let (setup, grid) = (&experiment.runs[run], &posed.binding.grids[run]);
        let solved = smooth(evaluator, setup, grid, fit.values(), fit.seeds());
        let of_series = |(index, series): (usize, &Series)| {
            let (predicted, residuals) = fit
                .residuals(run, index)
                .iter()
                .map(|residual| (residual.predicted, residual.standardised))
                .unzip();
            let sd = |prediction| noise[series.signal].sd(prediction);
            let model = solved.as_ref().map(|(x, solution)| {
                banded(fitted, run, evaluator, (x, solution, series.signal), quantile, Some(&sd))
            });
            let (x, y) = (x_axis.clone(), y_axes[series.signal].clone());
            Curve {
                run: setup.name.clone(),
                held_out: false,
                x,
                y,
                readings: readings(series, grid, predicted, residuals),
                model: model.unwrap_or_default(),
            }
        };
        posed.problem.runs[run].series.iter().enumerate().map(of_series).collect()
    };
    let mut curves: Vec<Vec<Curve>> =
        (0..posed.problem.runs.len()).into_par_iter().map(of_run).collect();
    for finding in findings {
        if let &Finding::Outlier { run, series, index, .. } = finding {
            curves[run][series].readings.outliers.push(index);
        }
    }
    curves.into_iter().flatten().collect()
}

/// The model's own relations, up to the highest dose. One that differs between runs is drawn for the first.
pub fn of_relations(fitted: &Fitted<'_>) -> Result<Vec<RateCurve>, Failure> {
    let (experiment, values) = (&fitted.posed.experiment, fitted.fit.values());
    let (model, runs) = (&experiment.loaded.model, experiment.fitted_runs());
    let mut curves = Vec::new();
    for (name, spec) in &model.file().curves {
        let Some(initial) = model
            .parameter_index(&spec.against)
            .or_else(|| model.parameter_index(&format!("{}_0", spec.against)))
        else {
            continue;
        };
        let dose = |source: Source| match source {
            Source::Fixed(value) => value,
            Source::Free(index) => values[index],
            _ => 0.0,
        };
        let measured = fitted
            .posed
            .problem
            .runs
            .iter()
            .flat_map(|run| &run.series)
            .filter(|s| experiment.loaded.dataset.signals[s.signal].name == spec.against);
        let highest = runs
            .iter()
            .map(|run| dose(run.sources[initial]))
            .chain(measured.flat_map(|s| s.values.iter().copied()))
            .fold(0.0, f64::max);
        // Closer together near zero, where a rate law bends.
        let x: Vec<f64> =
            (1..=100).map(|step| 1.05 * highest * (f64::from(step) / 100.0).powi(2)).collect();
        let conversion = experiment.conversion(spec.unit.as_deref())?;
        let evaluator =
            experiment.evaluator(&[(&spec.value, conversion.factor)], &[&spec.against])?;
        let solution = evaluator.solve(
            &runs[0],
            values,
            fitted.fit.seeds(),
            &vec![0.0; x.len()],
            std::slice::from_ref(&x),
        );
        let (Ok(solution), true) =
            (solution, highest > 0.0 && highest.is_finite() && evaluator.can_evaluate(&runs[0]))
        else {
            continue;
        };
        let differs = runs.iter().any(|run| {
            evaluator.used().any(|parameter| run.sources[parameter] != runs[0].sources[parameter])
        });
        let title =
            spec.about.clone().unwrap_or_else(|| format!("{name} against {}", spec.against));
        curves.push(RateCurve {
            title: if differs { format!("{title}, run {}", runs[0].name) } else { title },
            x: Axis::new(&spec.against, experiment.loaded.units.parameters[initial].label()),
            y: Axis::new(name, conversion.label()),
            model: banded(fitted, 0, &evaluator, (&x, &solution, 0), fitted.fit.quantile(), None),
            classical: Vec::new(),
        });
    }
    Ok(curves)
}
