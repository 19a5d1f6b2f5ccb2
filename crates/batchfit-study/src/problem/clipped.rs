//! Negative readings that were written as zero.
//!
//! Noise about a true zero is negative half the time, and many labs write 0 for that. Taken as measured, what is
//! left has a positive mean. It looks like a residual concentration, halves the noise and raises `Ks`. So such a
//! zero counts as "zero or less".

use batchfit_estimate::{NoiseKind, Problem, Series};

/// It shows in positive readings that follow a zero. So many are needed,
const FEWEST_STRAYS: usize = 4;
/// none of which is above this share of the greatest reading, as one after a new dose would be.
const LARGEST_STRAY: f64 = 0.05;
/// Zeros for "below the limit" leave a gap above them. These do not: the least stray is below this share of their mean.
const NO_GAP: f64 = 0.5;

/// Marks such zeros as below a limit of zero, in each signal whose noise is left to batchfit.
pub fn censor(problem: &mut Problem) {
    for signal in
        (0..problem.noise.len()).filter(|&one| problem.noise[one].kind == NoiseKind::Automatic)
    {
        let all = problem.runs.iter_mut().flat_map(|run| &mut run.series);
        let own = Vec::from_iter(all.filter(|series| series.signal == signal));
        if is_clipped(&own) {
            for Series { values, below_limit, .. } in own {
                *below_limit = values.iter().map(|&value| value == 0.0).collect();
            }
        }
    }
}

fn is_clipped(all: &[&mut Series]) -> bool {
    let values = || all.iter().flat_map(|series| &series.values).copied();
    let after_zero =
        all.iter().flat_map(|series| series.values.iter().skip_while(|&&value| value != 0.0));
    let strays = Vec::from_iter(after_zero.copied().filter(|&value| value > 0.0));
    let (greatest, mean) =
        (values().fold(0.0, f64::max), strays.iter().sum::<f64>() / strays.len() as f64);
    strays.len() >= FEWEST_STRAYS
        && strays.iter().all(|&stray| stray < LARGEST_STRAY * greatest)
        && strays.iter().any(|&stray| stray < NO_GAP * mean)
        && values().all(|value| value >= 0.0)
        && all.iter().all(|series| !series.below_limit.contains(&true))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_small_readings_that_reach_down_to_the_zeros_show_clipping() {
        let clipped = |values: &[f64]| {
            is_clipped(&[&mut Series::new(0, (0..values.len() as u32).collect(), values.to_vec())])
        };
        assert!(clipped(&[90.0, 40.0, 0.0, 0.4, 0.05, 0.0, 0.7, 0.2]));
        assert!(!clipped(&[90.0, 40.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]), "none found");
        assert!(!clipped(&[90.0, 40.0, 0.0, 0.6, 0.5, 0.0, 0.7, 0.5]), "a limit of 0.5");
        assert!(
            !clipped(&[90.0, 40.0, 0.0, 0.4, 0.05, -0.1, 0.7, 0.2]),
            "negative readings are kept"
        );
        assert!(!clipped(&[0.0, 1.0, 5.0, 20.0, 50.0, 80.0]), "a product");
    }
}
