//! What it does to an error that the spreads are themselves estimated (Kenward and Roger 1997).
//!
//! The spreads weigh the runs, and weights that are off make an estimate worse than its variance V says: by
//! −Σ Wᵢⱼ·∂²V/∂i∂j, where W is the covariance of the spreads' variances. And a V that is itself uncertain has
//! 2V²/Var(V) degrees of freedom. W is from the expected information of the restricted likelihood.

use nalgebra::{DMatrix, DVector};

use super::linearised::{AtBounds, Linearised};
use crate::refine::Optimum;
use crate::{Problem, Varying};

/// The step of the differences, as a share of the variance of a run's own estimate.
const STEP: f64 = 0.003;

/// So few runs often show no spread where there is a wide one, so even a spread of zero counts as uncertain.
const FEW_SPARE_RUNS: std::ops::RangeInclusive<f64> = 2.0..=3.0;

/// The errors of the shared parameters, in their coordinates.
#[derive(Debug, Clone)]
pub struct SharedErrors {
    /// The parameter at each place.
    pub shared: Vec<usize>,
    pub covariance: DMatrix<f64>,
    /// For each spread that is uncertain, the covariance's slope by it, and its variance; both in steps.
    slopes: Vec<(DMatrix<f64>, f64)>,
    /// The covariance of those variances.
    of_variances: DMatrix<f64>,
    /// What the errors of the weights add to `covariance`.
    excess: DMatrix<f64>,
}

/// How sure the variance of a function is.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Certainty {
    pub degrees: Option<f64>,
    /// The share of the variance that is from the noise.
    pub within: f64,
    /// The factor by which the variance is too small.
    pub inflation: f64,
}

impl SharedErrors {
    /// `also` are parameters that count as shared even if one run has them to itself.
    pub fn new(
        optimum: &Optimum<'_>,
        problem: &Problem,
        varying: &[Varying],
        also: &[usize],
    ) -> Option<Self> {
        let (linear, variances) = (
            Linearised::keeping(optimum, problem, varying, AtBounds::Free, also),
            optimum.variances(),
        );
        let step = |(index, variance): (usize, &Option<f64>)| {
            let is_unsure = || {
                !varying[index].if_shown
                    && FEW_SPARE_RUNS.contains(&linear.spare_runs(&variances, index))
            };
            let variance = variance.filter(|&variance| variance > 0.0 || is_unsure())?;
            Some((index, variance, STEP * (variance + linear.noise_variances[index])))
        };
        let steps = Vec::from_iter(variances.iter().enumerate().filter_map(step));
        let after = |moves: &[usize]| {
            let mut moved = variances.clone();
            moves.iter().for_each(|&one| {
                moved[steps[one].0] = moved[steps[one].0].map(|old| old + steps[one].2)
            });
            linear.sums(&moved)
        };
        let (here, count) = (after(&[])?, steps.len());
        let each = (0..count).map(|one| after(&[one])).collect::<Option<Vec<_>>>()?;
        let pairs = (0..count * count).map(|pair| after(&[pair / count, pair % count]));
        let both = pairs.collect::<Option<Vec<_>>>()?;
        // The determinants' second derivatives are −2 times the expected information.
        let information = DMatrix::from_fn(count, count, |i, j| {
            0.5 * (each[i].determinants + each[j].determinants
                - both[i * count + j].determinants
                - here.determinants)
        });
        let covariance = here.information.inverse();
        let slopes = each
            .iter()
            .zip(&steps)
            .map(|(sums, step)| (sums.information.inverse() - &covariance, step.1 / step.2));
        let slopes = Vec::from_iter(slopes);
        // Spreads that the readings cannot tell apart count as one.
        let of_variances = match count {
            0 => information,
            _ => information
                .try_svd(true, true, f64::EPSILON, 200)?
                .pseudo_inverse(1e-3 * STEP * STEP)
                .ok()?,
        };
        let mut excess = DMatrix::zeros(covariance.nrows(), covariance.nrows());
        for (pair, sums) in both.iter().enumerate() {
            let (i, j) = (pair / count, pair % count);
            excess -= of_variances[(i, j)]
                * (sums.information.inverse() - &covariance - &slopes[i].0 - &slopes[j].0);
        }
        Some(Self { slopes, of_variances, excess, shared: linear.shared, covariance })
    }

    /// Slopes by parameter as a vector by place; those of runs' own parameters are left out.
    pub fn vector(&self, slopes: impl IntoIterator<Item = (usize, f64)>) -> DVector<f64> {
        let mut vector = DVector::zeros(self.shared.len());
        for (parameter, slope) in slopes {
            self.shared
                .binary_search(&parameter)
                .into_iter()
                .for_each(|place| vector[place] += slope);
        }
        vector
    }

    /// For a function with these slopes. `whole` is its variance, if more than the shared parameters go into it.
    pub fn certainty(
        &self,
        slopes: &DVector<f64>,
        whole: Option<f64>,
        of_noise: Option<f64>,
    ) -> Certainty {
        let variance = slopes.dot(&(&self.covariance * slopes)).max(whole.unwrap_or(0.0));
        let changes = self.slopes.iter().map(|one| slopes.dot(&(&one.0 * slopes)) / variance);
        let changes = DVector::from_iterator(self.slopes.len(), changes);
        let between: f64 =
            changes.iter().zip(&self.slopes).map(|(change, one)| change * one.1).sum();
        let (within, of_spreads) =
            ((1.0 - between).clamp(0.0, 1.0), 0.5 * changes.dot(&(&self.of_variances * &changes)));
        if of_spreads.is_nan() || of_spreads <= 0.0 {
            return Certainty { degrees: of_noise, within: 1.0, inflation: 1.0 };
        }
        let degrees =
            (of_spreads + of_noise.map_or(0.0, |nu| within * within / nu)).recip().max(1.0);
        let inflation = 1.0 + (slopes.dot(&(&self.excess * slopes)) / variance).max(0.0);
        Certainty { degrees: Some(degrees), within, inflation }
    }
}
