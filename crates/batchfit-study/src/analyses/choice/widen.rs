//! Intervals that allow for the processes which the search left out.
//!
//! A process that the data do not show may still be there, up to the size that they rule out. Along its scan a
//! constant moves by some shift while the cost rises by r, and keeps the share √(1 − r/3.84) of its reach. The
//! furthest of these points is its limit in the model that has the process. Several processes add in quadrature. Those
//! that delay the start share the one allowance that the early readings leave, so only their furthest counts.

use super::Choice;
use super::trials::{RULED_OUT, Tried};
use crate::error::Result;
use crate::fit::{Fitted, FittedValue};
use crate::problem::Starts;

/// The report mentions the widening if it makes some interval so much wider.
const NOTICEABLE: f64 = 1.02;
/// Each step of a scan is looked at in so many parts.
const PARTS: u32 = 16;

/// `found` are the free values, then the derived ones.
pub fn widen(fitted: &Fitted<'_>, found: &mut [FittedValue], choice: &Choice) -> Result<()> {
    let experiment = fitted.experiment;
    let derived = experiment.derived(experiment.fitted_runs())?;
    let all_at = |starts: &Starts| {
        let own = experiment.free.iter().zip(fitted.fit.values());
        let values =
            Vec::from_iter(own.map(|(free, &value)| starts.of(experiment, free).unwrap_or(value)));
        let of_derived =
            derived.iter().map(|one| one.value(&experiment.runs, &values).unwrap_or(f64::NAN));
        [values.clone(), of_derived.collect()].concat()
    };
    let path_of = |tried: &Tried| {
        let best = tried.path.iter().map(|step| step.0).fold(0.0, f64::max);
        let steps = tried.path.iter().map(|(gain, starts)| (best - gain, all_at(starts)));
        Vec::from_iter([(best, all_at(&choice.starts))].into_iter().chain(steps))
    };
    let paths = Vec::from_iter(choice.possible.iter().map(path_of));
    let delays = Vec::from_iter(choice.possible.iter().map(|one| one.delays));
    for (index, one) in
        found.iter_mut().enumerate().filter(|one| !one.1.described.initial && one.1.fitted)
    {
        let interval = &mut one.interval;
        let [scaled, unscaled]: [fn(f64) -> f64; 2] =
            if interval.positive { [f64::ln, f64::exp] } else { [|x| x; 2] };
        let own = |path: &Vec<(f64, Vec<f64>)>| {
            Vec::from_iter(path.iter().map(|(rise, values)| (*rise, scaled(values[index]))))
        };
        let (paths, centre) = (
            Vec::from_iter(paths.iter().map(own)),
            interval.estimate.filter(|_| interval.is_determined()),
        );
        let before = interval.upper.zip(interval.lower).map(|(upper, lower)| upper - lower);
        for (sign, limit) in [(-1.0, &mut interval.lower), (1.0, &mut interval.upper)] {
            let Some(limit) = limit else { continue };
            *limit = unscaled(match centre.map(scaled) {
                Some(centre) => {
                    centre + sign * reach(sign, sign * (scaled(*limit) - centre), &paths, &delays)
                }
                // Beside an open side the estimate means nothing, so the limit need only hold each allowed value.
                None => {
                    sign * paths
                        .iter()
                        .flatten()
                        .filter(|step| step.0 < RULED_OUT)
                        .map(|step| sign * step.1)
                        .fold(sign * scaled(*limit), f64::max)
                }
            });
        }
        let factor = interval
            .upper
            .zip(interval.lower)
            .zip(before)
            .map_or(1.0, |((upper, lower), before)| (upper - lower) / before);
        interval.std_error = interval.std_error.map(|error| error * factor);
        one.described.includes.extend(
            (factor > NOTICEABLE).then(|| "the processes that the data cannot rule out".to_owned()),
        );
    }
    Ok(())
}

/// How far one side reaches with all processes, if it reaches `own` with none. Each path is the (rise, value) along
/// one of them, from zero.
fn reach(sign: f64, own: f64, paths: &[Vec<(f64, f64)>], delays: &[bool]) -> f64 {
    let with = |path: &Vec<(f64, f64)>| {
        // Between two steps the shift and the root of the rise are both nearly linear.
        let points = Vec::from_iter(
            path.iter().map(|&(rise, value)| (rise.sqrt(), sign * (value - path[0].1))),
        );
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
        allowed
            .map(|(root, shift)| shift + own * (1.0 - root * root / RULED_OUT).sqrt())
            .fold(own, f64::max)
    };
    let added = |of_delays: bool| {
        let chosen = paths.iter().zip(delays).filter(move |pair| *pair.1 == of_delays);
        chosen.map(move |(path, _)| with(path).powi(2) - own * own)
    };
    (own * own + added(true).fold(0.0, f64::max) + added(false).sum::<f64>()).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_linear_process_gives_the_interval_of_the_larger_model() {
        // With variance 1 alone, and a shift of 2 for each standard error of the process, the variance is 5.
        let (own, paths) = (
            RULED_OUT.sqrt(),
            [[0.0, 0.5, 1.2, 2.5].map(|size| (size * size, 2.0 * size)).to_vec()],
        );
        assert!((reach(1.0, own, &paths, &[false]) / own - 5.0_f64.sqrt()).abs() < 1e-2);
        assert_eq!(reach(-1.0, own, &paths, &[false]), own);
        // Two such processes give 1 + 4 + 4, unless they stand in for each other.
        let two = [paths[0].clone(), paths[0].clone()];
        assert!((reach(1.0, own, &two, &[true, false]) / own - 3.0).abs() < 2e-2);
        assert_eq!(reach(1.0, own, &two, &[true, true]), reach(1.0, own, &paths, &[false]));
    }
}
