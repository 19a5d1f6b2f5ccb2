//! Finds out whether one model is a special case of another, by trying it.
//!
//! It is one if the larger model gives the smaller one's curves when it takes that one's values,
//! and each parameter that only it has is zero, infinite or one.

use batchfit_estimate::Parameter;

use crate::fit::Fitted;
use crate::problem::{FreeValue, Source};

const SPECIAL_VALUES: [f64; 3] = [0.0, f64::INFINITY, 1.0];
/// Every combination of special values is tried, and four parameters make 81.
const MOST_EXTRA: usize = 4;
/// The curves count as the same within this share of the noise.
const SAME: f64 = 0.01;

/// How many more values the larger model fits, and how many of them are then at an end of their range.
pub fn nested(small: &Fitted<'_>, large: &Fitted<'_>) -> Option<(usize, usize)> {
    let (inner, outer) = (small.experiment, large.experiment);
    let extra =
        Vec::from_iter(outer.varied.iter().filter(|&&p| counterpart(small, large, p).is_none()));
    let more = outer.fitted_free().len().checked_sub(inner.fitted_free().len())?;
    if more == 0 || extra.is_empty() || extra.len() > MOST_EXTRA {
        return None;
    }
    // At a fit with Ks near zero, any two rate laws agree; so typical values must agree as well.
    let typical = |(one, &fitted): (&Parameter, &f64)| {
        if one.positive && !one.anchored {
            (one.typical[0] * one.typical[1]).sqrt()
        } else {
            fitted
        }
    };
    let typical =
        Vec::from_iter(small.problem.to_fit.parameters.iter().zip(small.fit.values()).map(typical));
    let choices = extra.iter().fold(vec![Vec::new()], |choices, &&parameter| {
        let extended =
            |choice: &Vec<_>| SPECIAL_VALUES.map(|x| [&choice[..], &[(parameter, x)]].concat());
        choices.iter().flat_map(extended).collect()
    });
    let choice = choices.into_iter().find(|choice| {
        let agree = |values| {
            (0..inner.fitted_runs().len()).all(|run| agrees(small, large, choice, values, run))
        };
        agree(small.fit.values()) && agree(&typical)
    })?;
    let is_end = |(free, parameter): &(&FreeValue, &Parameter)| {
        parameter.positive && choice.iter().any(|&(extra, x)| extra == free.parameter && x != 1.0)
    };
    Some((
        more,
        outer.free.iter().zip(&large.problem.to_fit.parameters).filter(is_end).count().min(more),
    ))
}

/// The fitted parameter of the smaller model that a parameter of the larger one stands for: that with
/// its role, or else that with its name.
fn counterpart(small: &Fitted<'_>, large: &Fitted<'_>, parameter: usize) -> Option<usize> {
    let (name, file) = (&*large.loaded.parameter(parameter).name, large.loaded.model.file());
    let role = file.roles().find(|&(role, _)| file.role(role) == Some(name));
    let name = role.and_then(|(role, _)| small.loaded.role(role)).unwrap_or(name);
    small.loaded.model.parameter_index(name).filter(|own| small.experiment.varied.contains(own))
}

/// Whether both give the same curves in a run, at the smaller model's `values` and this `choice` for
/// the parameters that it lacks.
fn agrees(
    small: &Fitted<'_>,
    large: &Fitted<'_>,
    choice: &[(usize, f64)],
    values: &[f64],
    index: usize,
) -> bool {
    let (own, mut run) = (&small.experiment.runs[index], large.experiment.runs[index].clone());
    for &parameter in &large.experiment.varied {
        run.sources[parameter] =
            counterpart(small, large, parameter).map_or(Source::Absent, |p| own.sources[p]);
    }
    choice.iter().for_each(|&(parameter, value)| run.sources[parameter] = Source::Fixed(value));
    let grid = &large.problem.predictor.grids[index];
    let solve = |fitted: &Fitted<'_>, run| {
        fitted.problem.predictor.evaluator.solve(run, values, &[], &grid.times, &grid.inputs)
    };
    let (Ok(expected), Ok(found)) = (solve(small, own), solve(large, &run)) else { return false };
    small.problem.to_fit.runs[index].series.iter().enumerate().all(|(place, series)| {
        let (expected, found) = (expected.values(series.signal), found.values(series.signal));
        let gaps = series.samples.iter().map(|&i| (found[i as usize] - expected[i as usize]).abs());
        gaps.zip(small.fit.residuals(index, place)).all(|(gap, residual)| gap <= SAME * residual.sd)
    })
}
