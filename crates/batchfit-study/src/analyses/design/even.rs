//! The plan to compare with: evenly spaced doses, and evenly spaced samples.

use batchfit_estimate::design::Run;

use super::sampling::Sampling;
use super::setup::Setup;
use crate::wording::rounded;

/// The working hours are cut into this many pieces to spread samples over them.
const PIECES: usize = 5000;

/// The plan with this many samples in all; logged runs have their own number.
pub fn plan(setup: &Setup, sampling: &Sampling, samples: usize) -> Vec<Run> {
    let runs = sampling.choices.runs;
    let run = |run: usize| {
        let count = (samples + run) / runs;
        let samples = match sampling.every {
            Some(_) => sampling.logged(1),
            None if sampling.inputs.is_empty() => times(sampling, count),
            None => inputs(&sampling.inputs, count),
        };
        Run { conditions: conditions(setup, run, runs), samples }
    };
    (0..runs).map(run).collect()
}

/// Doses go up in equal steps to the highest, and every second dose of a mixture comes down. The rest
/// stay in the middle of their ranges, unless no dose varies.
fn conditions(setup: &Setup, run: usize, runs: usize) -> Vec<f64> {
    let has_doses = setup.conditions.iter().any(|one| one.is_dose && one.levels.len() > 1);
    let mut spread = 0;
    let values = setup.conditions.iter().map(|one| match one.levels[..] {
        [low, .., high] if one.is_dose || !has_doses => {
            let step = if spread % 2 == 0 { run + 1 } else { runs - run };
            spread += 1;
            rounded(low + (high - low) * step as f64 / runs as f64, 3).clamp(low, high)
        }
        [low, .., high] => rounded(0.5 * (low + high), 3).clamp(low, high),
        _ => one.levels[0],
    });
    values.collect()
}

fn shares(count: usize) -> impl Iterator<Item = f64> {
    (0..count).map(move |index| index as f64 / (count - 1).max(1) as f64)
}

fn times(sampling: &Sampling, count: usize) -> Vec<Vec<f64>> {
    let open = shares(PIECES + 1).map(|share| share * sampling.duration);
    let open =
        Vec::from_iter(open.filter(|&time| sampling.calendar.is_none_or(|c| c.allows(time))));
    let time = |share: f64| rounded(open[(share * (open.len() - 1) as f64).round() as usize], 4);
    shares(count).map(|share| vec![time(share)]).collect()
}

/// Each input takes `count` evenly spaced values. Those after the first take them in a scattered order,
/// so that no two inputs rise together.
fn inputs(ranges: &[[f64; 2]], count: usize) -> Vec<Vec<f64>> {
    let mut samples = vec![Vec::new(); count];
    for (input, &[low, high]) in ranges.iter().enumerate() {
        let key = |sample: usize| (sample as f64 * input as f64 * 0.618_034).fract();
        let mut order = Vec::from_iter(0..count);
        order.sort_by(|&a, &b| key(a).total_cmp(&key(b)));
        for (sample, share) in order.into_iter().zip(shares(count)) {
            samples[sample].push(rounded(low + (high - low) * share, 4));
        }
    }
    samples
}
