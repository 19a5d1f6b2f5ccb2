//! Fitted curves with their confidence and prediction bands, by the delta method.

use batchfit_estimate::{Finding, Series};
use batchfit_ode::{Change, Event, Solution};
use batchfit_report::result::{Axis, Band, Curve, RateCurve, Readings};
use indexmap::IndexMap;
use rayon::prelude::*;

use super::Fitted;
use crate::error::Result;
use crate::problem::{Evaluator, Experiment, Grid, RunSetup, Values};

/// A curve has three pieces to a reading: at least enough to look smooth, and at most one to a pixel or two.
const PIECES: [usize; 2] = [60, 300];
/// The number of readings that gives the most pieces, for a curve without readings.
pub const FINE: usize = PIECES[1];
/// A relation is drawn at this many places; a fitted one goes this far beyond the highest reading.
const RELATION_POINTS: usize = 100;
const BEYOND: f64 = 1.05;

/// The course of one signal in one run.
pub struct SignalCurve {
    pub signal: String,
    pub curve: Curve,
}

/// Even steps from zero to `end`, and both sides of each event that is a jump.
pub fn plotting_times(end: f64, samples: usize, events: &[Event]) -> Vec<f64> {
    let pieces = (3 * samples).clamp(PIECES[0], PIECES[1]);
    let even = (0..=pieces).map(|piece| end * (piece as f64 / pieces as f64));
    let around = events
        .iter()
        .filter(|event| {
            event.time > 0.0 && event.time <= end && !matches!(event.change, Change::Ramp { .. })
        })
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

/// A run solved at many places along its horizontal axis, and those places. Inputs after the first must be constant.
pub(super) fn smooth(
    evaluator: &Evaluator,
    setup: &RunSetup,
    grid: &Grid,
    values: Values<'_>,
) -> Option<(Vec<f64>, Solution)> {
    let Some((first, others)) = grid.inputs.split_first() else {
        let times = plotting_times(*grid.times.last()?, grid.times.len(), &setup.events);
        let solution = evaluator.solve_own(setup, values, &times, &[]).ok()?;
        return Some((times, solution));
    };
    if others.iter().any(|column| column.iter().any(|&value| value != column[0])) {
        return None;
    }
    let (low, high) = (*first.first()?, *first.last()?);
    let x: Vec<f64> =
        plotting_times(high - low, FINE, &[]).iter().map(|offset| low + offset).collect();
    let inputs: Vec<Vec<f64>> = std::iter::once(x.clone())
        .chain(others.iter().map(|column| vec![column[0]; x.len()]))
        .collect();
    let solution = evaluator.solve_own(setup, values, &vec![0.0; x.len()], &inputs).ok()?;
    Some((x, solution))
}

/// A series of a run beside the model, from the prediction and the residual of each reading.
pub(super) fn of_series(
    fitted: &Fitted<'_>,
    (run, grid, series): (&RunSetup, &Grid, &Series),
    (predicted, residuals): (Vec<f64>, Vec<f64>),
    model: Option<Band>,
) -> SignalCurve {
    let readings = Readings {
        x: series.samples.iter().map(|&sample| grid.horizontal()[sample as usize]).collect(),
        measured: series.values.clone(),
        below_limit: (0..series.values.len()).filter(|&index| series.below_limit[index]).collect(),
        predicted,
        residuals,
        outliers: Vec::new(),
    };
    let signal = fitted.loaded.signal_name(series.signal).to_owned();
    let (x, y) = (fitted.loaded.horizontal_axis(), fitted.loaded.axis(&signal));
    let (run, held_out, model) = (run.name.clone(), run.held_out, model.unwrap_or_default());
    SignalCurve { signal, curve: Curve { run, held_out, x, y, readings, model } }
}

/// Adds the bands, unless the data leave the curve itself undetermined somewhere. `error` gives the variance
/// and the quantile for some slopes, and `sd` is the noise.
fn banded(
    error: impl Fn(&[f64]) -> Option<(f64, f64)>,
    evaluator: &Evaluator,
    (x, solution, output): (&[f64], &Solution, usize),
    sd: Option<&dyn Fn(f64) -> f64>,
) -> Band {
    let mut band = band(x, solution, output);
    let errors = (0..x.len()).map(|sample| error(&evaluator.slopes(solution, output, sample)));
    let Some(errors) = errors.collect::<Option<Vec<_>>>() else { return band };
    let edge = |sign: f64, sd: &dyn Fn(f64) -> f64| {
        let limit = |(&y, (variance, quantile)): (&f64, &(f64, f64))| {
            y + sign * quantile * (variance + sd(y).powi(2)).sqrt()
        };
        Vec::from_iter(band.y.iter().zip(&errors).map(limit))
    };
    let confidence = [-1.0, 1.0].map(|sign| edge(sign, &|_| 0.0));
    [band.prediction_lower, band.prediction_upper] =
        [-1.0, 1.0].map(|sign| sd.map(|sd| edge(sign, sd)).unwrap_or_default());
    [band.lower, band.upper] = confidence;
    band
}

impl Fitted<'_> {
    /// The evaluator's first formula along `x`, with the shared values of a run's group, and its band.
    pub fn relation(&self, evaluator: &Evaluator, run: usize, x: Vec<f64>) -> Option<Band> {
        let (fit, setup, x) = (&self.fit, &self.experiment.runs[run], [x]);
        let solution = evaluator
            .solve(setup, fit.values(), fit.derivative_scales(), &vec![0.0; x[0].len()], &x)
            .ok()?;
        let error =
            |slopes: &[f64]| Some((fit.variance(run, slopes)?, fit.quantile_of(run, slopes)));
        Some(banded(error, evaluator, (&x[0], &solution, 0), None))
    }
}

pub fn of_runs(
    fitted: &Fitted<'_>,
    findings: &[Finding],
) -> impl Iterator<Item = SignalCurve> + use<> {
    let Fitted { problem, fit, .. } = fitted;
    let (evaluator, noise, quantile) = (&problem.predictor.evaluator, fit.noise(), fit.quantile());
    let of_run = |run: usize| -> Vec<SignalCurve> {
        let (setup, grid) = (&fitted.experiment.runs[run], &problem.predictor.grids[run]);
        let solved = smooth(evaluator, setup, grid, fitted.values_in(run));
        let error = |slopes: &[f64]| Some((fit.own_variance(run, slopes)?, quantile));
        let curve = |(index, series): (usize, &Series)| {
            let residuals = fit.residuals(run, index).iter().map(|r| (r.predicted, r.standardised));
            let sd = |prediction| noise[series.signal].sd(prediction);
            let model = solved.as_ref().map(|(x, solution)| {
                banded(error, evaluator, (x, solution, series.signal), Some(&sd))
            });
            of_series(fitted, (setup, grid, series), residuals.unzip(), model)
        };
        problem.to_fit.runs[run].series.iter().enumerate().map(curve).collect()
    };
    let mut curves: Vec<_> = (0..problem.to_fit.runs.len()).into_par_iter().map(of_run).collect();
    for finding in findings {
        if let &Finding::Outlier { run, series, index, .. } = finding {
            curves[run][series].curve.readings.outliers.push(index);
        }
    }
    curves.into_iter().flatten()
}

/// The model's own relations, at the fitted values or else the stated ones, up to the highest dose or the
/// `highest` value of the state that was seen. One that differs between runs is drawn for the first, or
/// for each group.
pub fn relations(
    experiment: &Experiment<'_>,
    fitted: Option<&Fitted<'_>>,
    highest: impl Fn(&str) -> f64,
) -> Result<IndexMap<String, RateCurve>> {
    let (loaded, runs, fit) = (experiment.loaded, experiment.fitted_runs(), fitted.map(|f| &f.fit));
    let values = fit.map(|fit| fit.values()).unwrap_or_default();
    let mut curves = IndexMap::new();
    for (name, spec) in &loaded.model.file().curves {
        let against = spec.against.as_str();
        let Some(dose) = loaded.model.parameter_index(against).or(loaded.initial_value(against))
        else {
            continue;
        };
        let doses = runs.iter().filter_map(|run| run.value(dose, values));
        let end = doses.fold(highest(against), f64::max) * fit.map_or(1.0, |_| BEYOND);
        let conversion = loaded.units.of(spec.unit.as_deref());
        let evaluator = experiment.evaluator(&[(&spec.value, conversion.factor)], &[against])?;
        if runs.first().is_none_or(|run| !end.is_normal() || !evaluator.can_evaluate(run)) {
            continue;
        }
        // Closer together near zero, where a rate law bends.
        let shares = (1..=RELATION_POINTS).map(|step| step as f64 / RELATION_POINTS as f64);
        let (x, used) = (
            [Vec::from_iter(shares.map(|share| end * share.powi(2)))],
            Vec::from_iter(evaluator.used()),
        );
        for (run, group) in experiment.first_of_each_group(&used) {
            let stated = || {
                Some(band(
                    &x[0],
                    &evaluator.solve(&runs[run], &[], &[], &[0.0; RELATION_POINTS], &x).ok()?,
                    0,
                ))
            };
            let Some(model) =
                fitted.map_or_else(stated, |fitted| fitted.relation(&evaluator, run, x[0].clone()))
            else {
                continue;
            };
            let about = spec.about.clone().unwrap_or_else(|| format!("{name} against {against}"));
            let (key, title) = match group.as_deref() {
                None => (name.clone(), format!("{about}, run {}", runs[run].name)),
                Some("") => (name.clone(), about),
                Some(group) => (format!("{name} ({group})"), format!("{about}, {group}")),
            };
            let (x, y) = (
                Axis::new(against, loaded.units.parameters[dose].label()),
                Axis::new(name, conversion.label()),
            );
            curves.insert(key, RateCurve { title, x, y, model, classical: Vec::new() });
        }
    }
    Ok(curves)
}
