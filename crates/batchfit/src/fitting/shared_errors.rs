//! Carries the uncertainty of calibrations and of measured constants into the intervals.
//!
//! Each independent source is moved by one standard deviation and the data are refitted. What that
//! moves an estimate by is added to its interval in quadrature, on the log scale for a positive value.

use batchfit_estimate::RunData;
use batchfit_estimate::statistics::normal_quantile;
use nalgebra::DMatrix;
use rayon::prelude::*;

use super::Fitted;
use super::estimates::Found;
use crate::experiment::{Binding, Derived, Source, Treatment};

/// Moves are made this small and scaled up, so that they stay linear and the constants positive.
const PROBE: f64 = 0.2;
/// A source that adds less than this share of the variance is not named.
const NEGLIGIBLE: f64 = 1e-4;

/// A fixed value with a standard deviation.
struct Uncertain<'a> {
    parameter: usize,
    run: Option<&'a str>,
    sd: f64,
    from: Option<&'a (String, String)>,
}

/// One independent source of error.
struct Move<'a> {
    cause: String,
    /// How far it moves each of the dataset's observations.
    readings: Option<&'a [f64]>,
    /// How far it moves each uncertain constant.
    constants: Vec<f64>,
}

pub fn widen(fitted: &Fitted<'_>, derived: &[Derived], found: &mut [Found]) {
    let constants = uncertain_constants(fitted);
    let moves = moves(fitted, &constants);
    let moved = |one: &Move<'_>| {
        let (binding, runs) = apply(fitted, &constants, one);
        let values = fitted.fit.refit(&binding, &runs)?;
        let of_derived = derived.iter().map(|derived| derived.value(&binding.runs, &values));
        Some(values.iter().copied().map(Some).chain(of_derived).collect::<Vec<_>>())
    };
    let outcomes: Vec<_> = moves.par_iter().map(moved).collect();
    for (index, one) in found.iter_mut().enumerate().filter(|entry| entry.1.is_determined()) {
        let (positive, interval) = (one.interval.positive, &mut one.interval);
        let Some(estimate) = interval.estimate else { continue };
        let distance =
            |value: f64| if positive { (value / estimate).ln() } else { value - estimate };
        let slope = if positive { estimate } else { 1.0 };
        let own = (interval.std_error.unwrap_or(0.0) / slope).powi(2);
        let mut added = 0.0;
        for (cause, outcome) in moves.iter().map(|one| &one.cause).zip(&outcomes) {
            let Some(variance) = outcome
                .as_ref()
                .and_then(|values| values[index])
                .map(|value| (distance(value) / PROBE).powi(2))
            else {
                continue;
            };
            added += variance;
            if variance > NEGLIGIBLE * own && !one.described.includes.contains(cause) {
                one.described.includes.push(cause.clone());
            }
        }
        if added > 0.0 && added.is_finite() {
            let widened = |limit: Option<f64>, sign: f64| {
                let reach = sign
                    * distance(limit.unwrap_or(estimate))
                        .hypot(normal_quantile(0.975) * added.sqrt());
                Some(if positive { estimate * reach.exp() } else { estimate + reach })
            };
            (interval.lower, interval.upper) =
                (widened(interval.lower, -1.0), widened(interval.upper, 1.0));
            interval.std_error = Some((own + added).sqrt() * slope);
        }
    }
}

fn uncertain_constants<'a>(fitted: &Fitted<'a>) -> Vec<Uncertain<'a>> {
    let experiment = &fitted.posed.experiment;
    let entries = (0..experiment.loaded.model.parameters().len()).flat_map(|parameter| {
        experiment.settings.entries(parameter).into_iter().map(move |entry| (parameter, entry))
    });
    let uncertain = |(parameter, (run, treatment)): (usize, (Option<&'a str>, &'a Treatment))| {
        match treatment {
            Treatment::Fixed { sd: Some(sd), from, .. } => {
                Some(Uncertain { parameter, run, sd: *sd, from: from.as_ref() })
            }
            _ => None,
        }
    };
    entries.filter_map(uncertain).collect()
}

/// Constants from one earlier result keep their correlation, through its Cholesky factor.
fn moves<'a>(fitted: &Fitted<'a>, constants: &[Uncertain<'_>]) -> Vec<Move<'a>> {
    let loaded = fitted.posed.experiment.loaded;
    let between = |a: &Uncertain<'_>, b: &Uncertain<'_>| {
        let ((file, first), (_, second)) = a.from.zip(b.from).filter(|(a, b)| a.0 == b.0)?;
        let correlation = loaded.taken.get(file)?.correlation.as_ref()?;
        let place = |name: &String| correlation.names.iter().position(|known| known == name);
        *correlation.matrix.get(place(first)?)?.get(place(second)?)?
    };
    let size = constants.len();
    let correlation = DMatrix::from_fn(size, size, |i, j| {
        if i == j { 1.0 + 1e-9 } else { between(&constants[i], &constants[j]).unwrap_or(0.0) }
    });
    let factor =
        correlation.cholesky().map_or_else(|| DMatrix::identity(size, size), |factors| factors.l());
    let of_constant = |(column, constant): (usize, &Uncertain<'_>)| Move {
        cause: loaded.model.parameters()[constant.parameter].name.clone(),
        readings: None,
        constants: constants
            .iter()
            .enumerate()
            .map(|(row, moved)| factor[(row, column)] * moved.sd)
            .collect(),
    };
    let of_readings = loaded.dataset.shared_errors.iter().map(|error| Move {
        cause: error.source.clone(),
        readings: Some(&error.shifts),
        constants: Vec::new(),
    });
    of_readings.chain(constants.iter().enumerate().map(of_constant)).collect()
}

fn apply(
    fitted: &Fitted<'_>,
    constants: &[Uncertain<'_>],
    one: &Move<'_>,
) -> (Binding, Vec<RunData>) {
    let posed = fitted.posed;
    let (mut binding, mut runs) = (posed.binding.clone(), posed.problem.runs.clone());
    if let Some(shifts) = one.readings {
        for (series, origins) in
            runs.iter_mut().flat_map(|run| &mut run.series).zip(posed.origins.iter().flatten())
        {
            series
                .values
                .iter_mut()
                .zip(origins)
                .for_each(|(value, &origin)| *value += PROBE * shifts[origin as usize]);
        }
    }
    for (constant, shift) in constants.iter().zip(&one.constants) {
        let own_entries = posed.experiment.settings.entries(constant.parameter);
        for run in &mut binding.runs {
            let entry = Some(run.name.as_str())
                .filter(|&name| own_entries.iter().any(|entry| entry.0 == Some(name)));
            if let (Source::Fixed(value), true) =
                (&mut run.sources[constant.parameter], entry == constant.run)
            {
                *value += PROBE * shift;
            }
        }
    }
    (binding, runs)
}
