//! Carries the uncertainty of calibrations and of measured constants into the intervals.

use batchfit_estimate::RunData;
use batchfit_estimate::propagation::{PROBE, independent_sources};
use rayon::prelude::*;

use super::Fitted;
use super::estimates::FittedValue;
use crate::problem::{Derived, Predictor, Source, Treatment};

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

pub fn widen(fitted: &Fitted<'_>, derived: &[Derived], found: &mut [FittedValue]) {
    let constants = uncertain_constants(fitted);
    let moves = moves(fitted, &constants);
    let moved = |one: &Move<'_>| {
        let (predictor, runs) = apply(fitted, &constants, one);
        let values = fitted.fit.refit(&predictor, &runs)?;
        let of_derived = derived.iter().map(|derived| derived.value(&predictor.runs, &values));
        Some(values.iter().copied().map(Some).chain(of_derived).collect::<Vec<_>>())
    };
    let outcomes: Vec<_> = moves.par_iter().map(moved).collect();
    for (index, one) in found.iter_mut().enumerate().filter(|entry| entry.1.is_determined()) {
        let estimates = outcomes.iter().map(|values| values.as_ref()?[index]);
        let causes =
            one.interval.widen(estimates).into_iter().map(|source| moves[source].cause.clone());
        one.described.includes = causes.collect::<indexmap::IndexSet<_>>().into_iter().collect();
    }
}

fn uncertain_constants<'a>(fitted: &Fitted<'a>) -> Vec<Uncertain<'a>> {
    let mut constants = Vec::new();
    for parameter in 0..fitted.loaded.model.parameters().len() {
        for (run, treatment) in fitted.experiment.settings.entries(parameter) {
            if let Treatment::Fixed { sd: Some(sd), from, .. } = treatment {
                constants.push(Uncertain { parameter, run, sd: *sd, from: from.as_ref() });
            }
        }
    }
    constants
}

/// Constants from one earlier result keep their correlation.
fn moves<'a>(fitted: &Fitted<'a>, constants: &[Uncertain<'_>]) -> Vec<Move<'a>> {
    let loaded = fitted.loaded;
    let between = |a: &Uncertain<'_>, b: &Uncertain<'_>| {
        let ((file, first), (_, second)) = a.from.zip(b.from).filter(|(a, b)| a.0 == b.0)?;
        let correlation = loaded.earlier.get(file)?.correlation.as_ref()?;
        let place = |name: &String| correlation.names.iter().position(|known| known == name);
        *correlation.matrix.get(place(first)?)?.get(place(second)?)?
    };
    let sds = Vec::from_iter(constants.iter().map(|constant| constant.sd));
    let sources =
        independent_sources(&sds, |i, j| between(&constants[i], &constants[j]).unwrap_or(0.0));
    let of_constant = |(constant, constants): (&Uncertain<'_>, Vec<f64>)| Move {
        cause: loaded.parameter(constant.parameter).name.clone(),
        readings: None,
        constants,
    };
    let of_readings = loaded.dataset.shared_errors.iter().map(|error| Move {
        cause: error.source.clone(),
        readings: Some(&error.shifts),
        constants: Vec::new(),
    });
    of_readings.chain(constants.iter().zip(sources).map(of_constant)).collect()
}

fn apply(
    fitted: &Fitted<'_>,
    constants: &[Uncertain<'_>],
    one: &Move<'_>,
) -> (Predictor, Vec<RunData>) {
    let problem = fitted.problem;
    let (mut predictor, mut runs) = (problem.predictor.clone(), problem.to_fit.runs.clone());
    if let Some(shifts) = one.readings {
        let readings = runs.iter_mut().flat_map(|run| &mut run.series).flat_map(|s| &mut s.values);
        for (value, &origin) in readings.zip(problem.origins.iter().flatten().flatten()) {
            *value += PROBE * shifts[origin as usize];
        }
    }
    for (constant, shift) in constants.iter().zip(&one.constants) {
        let own_entries = problem.experiment.settings.entries(constant.parameter);
        for run in &mut predictor.runs {
            let entry = Some(run.name.as_str())
                .filter(|&name| own_entries.iter().any(|entry| entry.0 == Some(name)));
            if let (Source::Fixed(value), true) =
                (&mut run.sources[constant.parameter], entry == constant.run)
            {
                *value += PROBE * shift;
            }
        }
    }
    (predictor, runs)
}
