//! Several differences between shared parameters, with limits that hold for all of them at once.
//!
//! The largest of their standardised errors is simulated, which allows for their correlation and so asks
//! less than Bonferroni's rule (Hothorn, Bretz and Westfall 2008).

use nalgebra::DVector;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal};
use statrs::function::erf::erfc;

use super::{Certainty, SharedErrors};
use crate::Fit;
use crate::statistics::{percentile, student_quantile};

/// This many draws place the 95th percentile to about half a per cent.
const DRAWS: usize = 20_000;

/// The error of one function among several.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Contrast {
    /// Its standard error.
    pub std_error: f64,
    /// How far its interval reaches to each side, if all intervals together are to hold the truth in 95 %
    /// of experiments.
    pub margin: f64,
}

impl Fit<'_> {
    /// For each function, given as its slopes by some parameters times [`Self::derivative_scales`]; `None`
    /// if it has none.
    pub fn contrasts(&self, functions: &[Vec<(usize, f64)>]) -> Vec<Option<Contrast>> {
        let used = Vec::from_iter(functions.iter().flatten().map(|one| one.0));
        let errors = SharedErrors::new(&self.optimum, self.problem, &self.options.varying, &used);
        let Some((factor, errors)) =
            errors.and_then(|errors| Some((errors.covariance.clone().cholesky()?.l(), errors)))
        else {
            return vec![None; functions.len()];
        };
        let vector = |slopes: &Vec<(usize, f64)>| {
            Some(errors.vector(slopes.iter().copied())).filter(|vector| vector.norm() > 0.0)
        };
        let vectors = Vec::from_iter(functions.iter().map(vector));
        let directions = Vec::from_iter(
            vectors.iter().flatten().map(|vector| factor.tr_mul(vector).normalize()),
        );
        let mut random = ChaCha8Rng::seed_from_u64(self.options.seed);
        let largest = (0..DRAWS).map(|_| {
            let draw = DVector::from_fn(factor.nrows(), |_, _| StandardNormal.sample(&mut random));
            directions.iter().map(|direction| direction.dot(&draw).abs()).fold(0.0, f64::max)
        });
        let tail =
            0.5 * erfc(percentile(largest, 0.95).unwrap_or(0.0) * std::f64::consts::FRAC_1_SQRT_2);
        let contrast = |vector: DVector<f64>| {
            let Certainty { degrees, inflation, .. } =
                errors.certainty(&vector, None, self.degrees_of_freedom());
            let std_error = factor.tr_mul(&vector).norm() * inflation.sqrt();
            Contrast {
                std_error,
                margin: std_error
                    * student_quantile(1.0 - tail.min(0.025), degrees.unwrap_or(f64::INFINITY)),
            }
        };
        vectors.into_iter().map(|vector| vector.map(contrast)).collect()
    }
}
