//! Intervals that allow for the processes which the search left out.
//!
//! A process that the data do not show may still be there, up to the size that they rule out. Along its scan a
//! constant moves by some shift while the cost rises by r, and keeps the share √(1 − r/3.84) of its reach. The
//! furthest of these points is its limit in the model that has the process. Several processes add in quadrature.

use batchfit_report::result::Estimate;

use super::Choice;
use super::trials::{RULED_OUT, Tried};
use crate::error::Result;
use crate::fit::FitResult;
use crate::problem::Starts;

/// A process is named in the report if it widens some side by this factor.
const NOTICEABLE: f64 = 1.02;

/// Each step of a scan is looked at in so many parts.
const PARTS: u32 = 16;

pub fn widen(result: &mut FitResult<'_>, choice: &Choice) -> Result<()> {
    let (experiment, fitted) = (result.fitted.experiment, result.fitted.fit.values().to_vec());
    let derived = experiment.derived(experiment.fitted_runs())?;
    // The free values, then the derived ones.
    let all_at = |starts: &Starts| {
        let own = experiment.free.iter().zip(&fitted);
        let values =
            Vec::from_iter(own.map(|(free, &value)| starts.of(experiment, free).unwrap_or(value)));
        let of_derived =
            derived.iter().map(|one| one.value(&experiment.runs, &values).unwrap_or(f64::NAN));
        [values.clone(), of_derived.collect()].concat()
    };
    let path_of = |tried: &Tried| {
        let steps = tried.path.iter().map(|(gain, starts)| (tried.gain - gain, all_at(starts)));
        Vec::from_iter([(tried.gain, all_at(&choice.starts))].into_iter().chain(steps))
    };
    let (origin, paths) =
        (all_at(&choice.starts), Vec::from_iter(choice.possible.iter().map(path_of)));
    let estimates = result.parameters.iter_mut().chain(&mut result.derived).enumerate();
    for (index, estimate) in estimates.filter(|one| !one.1.initial) {
        let moves = paths
            .iter()
            .map(|path| Vec::from_iter(path.iter().map(|(rise, values)| (*rise, values[index]))));
        for process in widen_one(estimate, origin[index], moves) {
            let cause = choice.possible[process].processes.last().cloned();
            estimate.includes.extend(cause.map(|cause| format!("{cause} that may be there")));
        }
    }
    Ok(())
}

/// Each of `moves` is the (rise, value) along one process. Returns those that matter.
fn widen_one(
    estimate: &mut Estimate,
    origin: f64,
    moves: impl Iterator<Item = Vec<(f64, f64)>> + Clone,
) -> Vec<usize> {
    let Some(centre) = estimate.estimate.or(estimate.ended_at) else { return Vec::new() };
    let is_positive =
        centre > 0.0 && origin > 0.0 && estimate.lower.is_none_or(|lower| lower > 0.0);
    let scaled = |value: f64| if is_positive { value.ln() } else { value };
    let (width, mut causes) = (|one: &Estimate| Some(one.upper? - one.lower?), Vec::new());
    let before = width(estimate);
    for (sign, limit) in [(-1.0, &mut estimate.lower), (1.0, &mut estimate.upper)] {
        let Some(limit) = limit else { continue };
        let reach = sign * (scaled(*limit) - scaled(centre));
        let mut square = reach * reach;
        for (process, path) in moves.clone().enumerate() {
            // Between two steps the shift and the root of the rise are both nearly linear.
            let points = Vec::from_iter(path.iter().map(|&(rise, value)| {
                (rise.max(0.0).sqrt(), sign * (scaled(value) - scaled(origin)))
            }));
            let between = points.windows(2).flat_map(|pair| {
                let at = move |share: f64| {
                    (
                        pair[0].0 + share * (pair[1].0 - pair[0].0),
                        pair[0].1 + share * (pair[1].1 - pair[0].1),
                    )
                };
                (0..=PARTS).map(move |part| at(f64::from(part) / f64::from(PARTS)))
            });
            let allowed = between.filter(|point| point.0.powi(2) < RULED_OUT);
            let furthest = allowed
                .map(|(root, shift)| shift + reach * (1.0 - root * root / RULED_OUT).sqrt())
                .fold(reach, f64::max);
            square += furthest * furthest - reach * reach;
            causes.extend(
                (furthest > NOTICEABLE * reach && !causes.contains(&process)).then_some(process),
            );
        }
        let further = scaled(centre) + sign * square.sqrt();
        *limit = if is_positive { further.exp() } else { further };
    }
    if let (Some(before), Some(after), Some(error)) =
        (before, width(estimate), &mut estimate.std_error)
    {
        *error *= after / before;
    }
    causes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_linear_process_gives_the_interval_of_the_larger_model() {
        // With variance 1 alone, and a shift of 2 for each standard error of the process, the variance is 5.
        let reach = RULED_OUT.sqrt();
        let mut estimate = Estimate {
            estimate: Some(0.0),
            lower: Some(-reach),
            upper: Some(reach),
            ..Estimate::default()
        };
        let path =
            Vec::from_iter([0.0, 0.5, 1.2, 2.5].into_iter().map(|size| (size * size, 2.0 * size)));
        assert_eq!(widen_one(&mut estimate, 0.0, [path].into_iter()), [0]);
        assert!((estimate.upper.unwrap() / reach - 5.0_f64.sqrt()).abs() < 1e-2);
        assert_eq!(estimate.lower, Some(-reach));
    }
}
