//! Follows a best fit beyond the automatic range, as for the factor of an Arrhenius law.

use batchfit_estimate::{Fit, Options, Problem, Side};

use crate::problem::FitProblem;

/// A constant that tends to zero or infinity gains far less χ² than this from a factor of e at the end of its range.
const HELD_BACK: f64 = 0.05;
/// A wider range is kept if it gains this much.
const LEAST_GAIN: f64 = 1.0;
/// Starts then reach this factor beyond the old end, and the range this factor beyond them.
const FURTHER: [f64; 2] = [1e3, 1e6];

pub fn follow<'a>(problem: &'a FitProblem<'a>, mut fit: Fit<'a>, options: &Options) -> Fit<'a> {
    let (predictor, mut current) = (&problem.predictor, &problem.to_fit);
    let mut from_here = options.clone();
    from_here.starts = Some(1);
    for slot in problem.widened.iter().filter(|_| !options.is_rough) {
        let Some(wider) = wider(current, &fit) else { break };
        current = slot.get_or_init(|| wider);
        let search =
            |options| batchfit_estimate::fit(predictor, current, options, &predictor.progress).ok();
        let gains = search(&from_here)
            .is_some_and(|near| near.deviance().0 < fit.deviance().0 - LEAST_GAIN);
        let Some(better) = gains.then(|| search(options)).flatten() else { break };
        fit = better;
    }
    fit
}

/// The problem with each automatic end that holds the fit back moved out, and its first start at the fit.
fn wider(problem: &Problem, fit: &Fit<'_>) -> Option<Problem> {
    let mut held = fit.held_back(HELD_BACK);
    let end = |side: Side| usize::from(side == Side::Upper);
    held.retain(|&(index, side)| !problem.parameters[index].stated[end(side)]);
    let mut wider = (!held.is_empty()).then(|| problem.clone())?;
    for (index, side) in held {
        let (parameter, end) = (&mut wider.parameters[index], end(side));
        let [starts, range] =
            FURTHER.map(|factor| if side == Side::Upper { factor } else { factor.recip() });
        parameter.typical[end] = parameter.range[end] * starts;
        parameter.range[end] = parameter.typical[end] * range;
    }
    wider
        .parameters
        .iter_mut()
        .zip(fit.values())
        .for_each(|(parameter, &value)| parameter.start = Some(value));
    Some(wider)
}
