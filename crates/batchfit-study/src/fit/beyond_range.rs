//! Follows a best fit beyond the automatic range, as for the factor of an Arrhenius law.

use batchfit_estimate::{Fit, Options, Problem, Side};

use crate::problem::FitProblem;

/// A constant that tends to zero or infinity gains far less χ² than this from a factor of e at the end of its range.
const HELD_BACK: f64 = 0.05;
/// A constant that the data fix needs this factor of room, for its own profile and those of the others.
const ROOM: f64 = 100.0;
/// Otherwise a wider range is kept if it gains this much.
const LEAST_GAIN: f64 = 1.0;
/// Starts then reach this factor beyond the old end, and the range this factor beyond them.
const FURTHER: [f64; 2] = [1e3, 1e6];

pub fn follow<'a>(problem: &'a FitProblem<'a>, mut fit: Fit<'a>, options: &Options) -> Fit<'a> {
    let (predictor, mut current) = (&problem.predictor, &problem.to_fit);
    let mut from_here = options.clone();
    from_here.starts = Some(1);
    for slot in problem.widened.iter().filter(|_| !options.is_rough) {
        let automatic = |mut ends: Vec<(usize, Side)>| {
            ends.retain(|&(index, side)| !current.parameters[index].stated[side as usize]);
            ends
        };
        let (cramped, held) = (automatic(fit.cramped(ROOM)), automatic(fit.held_back(HELD_BACK)));
        let Some(wider) = wider(current, &fit, &[&cramped[..], &held].concat()) else { break };
        current = slot.get_or_init(|| wider);
        let search =
            |options| batchfit_estimate::fit(predictor, current, options, &predictor.progress).ok();
        let gains = !cramped.is_empty()
            || search(&from_here)
                .is_some_and(|near| near.deviance().0 < fit.deviance().0 - LEAST_GAIN);
        let Some(better) = gains.then(|| search(options)).flatten() else { break };
        fit = better;
    }
    fit
}

/// The problem with these ends moved out, and its first start at the fit.
fn wider(problem: &Problem, fit: &Fit<'_>, ends: &[(usize, Side)]) -> Option<Problem> {
    let mut wider = (!ends.is_empty()).then(|| problem.clone())?;
    for &(index, side) in ends {
        let (parameter, end) = (&mut wider.parameters[index], side as usize);
        let [starts, range] =
            FURTHER.map(|factor| if side == Side::Upper { factor } else { factor.recip() });
        parameter.typical[end] = problem.parameters[index].range[end] * starts;
        parameter.range[end] = parameter.typical[end] * range;
    }
    wider
        .parameters
        .iter_mut()
        .zip(fit.values())
        .for_each(|(parameter, &value)| parameter.start = Some(value));
    Some(wider)
}
