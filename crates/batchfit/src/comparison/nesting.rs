//! Finds out whether one model is a special case of another, by trying it.
//!
//! It is one if the larger model gives the smaller one's curves when it takes that one's values,
//! and each parameter that only it has is zero, infinite or one.

use crate::experiment::Source;
use crate::fitting::Fitted;

const SPECIAL_VALUES: [f64; 3] = [0.0, f64::INFINITY, 1.0];
const MOST_EXTRA: usize = 4;
/// The curves count as the same within this share of the noise.
const SAME: f64 = 0.01;

/// How many more values the larger model fits, and how many of them are then at an end of their range.
pub fn nested(small: &Fitted<'_>, large: &Fitted<'_>) -> Option<(usize, usize)> {
    let (inner, outer) = (&small.posed.experiment, &large.posed.experiment);
    let outer_parameters = outer.loaded.model.parameters();
    let counterpart = |parameter: usize| {
        inner
            .loaded
            .model
            .parameter_index(&outer_parameters[parameter].name)
            .filter(|own| inner.varied.contains(own))
    };
    let extra: Vec<usize> = outer
        .varied
        .iter()
        .copied()
        .filter(|&parameter| counterpart(parameter).is_none())
        .collect();
    let extra_values = outer
        .fitted_free()
        .len()
        .checked_sub(inner.fitted_free().len())
        .filter(|&more| more > 0)?;
    if extra.is_empty() || extra.len() > MOST_EXTRA {
        return None;
    }
    // At a fit with Ks near zero, any two rate laws agree; so typical values must agree as well.
    let typical = |(parameter, &fitted): (&batchfit_estimate::Parameter, &f64)| {
        if parameter.positive && !parameter.anchored {
            (parameter.typical[0] * parameter.typical[1]).sqrt()
        } else {
            fitted
        }
    };
    let typical: Vec<f64> =
        small.posed.problem.parameters.iter().zip(small.fit.values()).map(typical).collect();
    let agrees = |choice: &[f64], values: &[f64], index: usize| {
        let (own, mut run, grid) =
            (&inner.runs[index], outer.runs[index].clone(), &large.posed.binding.grids[index]);
        for &parameter in &outer.varied {
            run.sources[parameter] = match counterpart(parameter) {
                Some(parameter) => own.sources[parameter],
                None => Source::Fixed(
                    extra
                        .iter()
                        .position(|&one| one == parameter)
                        .map_or(0.0, |place| choice[place]),
                ),
            };
        }
        let solve = |fitted: &Fitted<'_>, run| {
            fitted.posed.binding.evaluator.solve(run, values, &[], &grid.times, &grid.inputs)
        };
        let (Ok(expected), Ok(found)) = (solve(small, own), solve(large, &run)) else {
            return false;
        };
        small.posed.problem.runs[index].series.iter().enumerate().all(|(place, series)| {
            let gap = |sample: u32| {
                (found.values(series.signal)[sample as usize]
                    - expected.values(series.signal)[sample as usize])
                    .abs()
            };
            series
                .samples
                .iter()
                .zip(small.fit.residuals(index, place))
                .all(|(&sample, residual)| gap(sample) <= SAME * residual.sd)
        })
    };
    let reproduces = |choice: &Vec<f64>| {
        [small.fit.values(), &typical]
            .iter()
            .all(|values| (0..inner.fitted_runs().len()).all(|index| agrees(choice, values, index)))
    };
    let choices = extra.iter().fold(vec![Vec::new()], |choices: Vec<Vec<f64>>, _| {
        choices
            .iter()
            .flat_map(|choice| SPECIAL_VALUES.map(|value| [&choice[..], &[value]].concat()))
            .collect()
    });
    let choice = choices.into_iter().find(reproduces)?;
    let is_end = |(free, parameter): &(&crate::experiment::Free, &batchfit_estimate::Parameter)| {
        parameter.positive
            && extra
                .iter()
                .zip(&choice)
                .any(|(&extra, &value)| extra == free.parameter && value != 1.0)
    };
    Some((
        extra_values,
        outer
            .free
            .iter()
            .zip(&large.posed.problem.parameters)
            .filter(is_end)
            .count()
            .min(extra_values),
    ))
}
