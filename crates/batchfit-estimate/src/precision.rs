//! How well a fit knows its parameters: thresholds, variances and correlations.

use crate::Fit;
use crate::objective::likelihood::Term;
use crate::statistics::{normal_quantile, student_quantile};
use crate::variation::Certainty;

/// How far a 95 % interval reaches.
#[derive(Debug, Clone, Copy)]
pub struct Precision {
    pub degrees: Option<f64>,
    /// In standard errors.
    pub quantile: f64,
    /// As a rise in −2 ln(likelihood).
    pub threshold: f64,
    /// The factor on a variance that rests on estimated spreads. The threshold allows for it.
    pub inflation: f64,
}

impl Precision {
    /// A profile refits the noise, with `refitted` degrees of freedom, and that softens the share `within`
    /// of its rise. It holds the spreads.
    fn new(Certainty { degrees, within, inflation }: Certainty, refitted: Option<f64>) -> Self {
        let quantile =
            degrees.map_or_else(|| normal_quantile(0.975), |nu| student_quantile(0.975, nu));
        let square = quantile * quantile * inflation;
        let threshold = refitted
            .map_or(square, |nu| (1.0 - within) * square + nu * (within * square / nu).ln_1p());
        Self { degrees, quantile, threshold, inflation }
    }
}

impl Fit<'_> {
    /// The degrees of freedom of the least certain noise estimate; `None` if all noise is known.
    pub fn degrees_of_freedom(&self) -> Option<f64> {
        let estimated = self.optimum.noise.terms.iter().enumerate().filter_map(|(index, noise)| {
            let free = noise.terms.iter().filter(|term| matches!(term, Term::Free(_))).count();
            // With correlation ρ, n readings give the variance of a mean about n(1 − ρ)/(2(1 + ρ)) degrees.
            let rho = noise.at(&self.point.values).correlation;
            let share = if rho > 0.0 { 0.5 * (1.0 - rho) / (1.0 + rho) } else { 1.0 };
            (free > 0).then(|| (share * (self.signal(index).spare() + 1.0 - free as f64)).max(1.0))
        });
        estimated.reduce(f64::min).or(self.outer_degrees)
    }

    /// How many standard errors a 95 % interval reaches to each side, as far as the noise decides.
    pub fn quantile(&self) -> f64 {
        self.noise_precision().quantile
    }

    /// The rise in −2 ln(likelihood) at such a limit: χ²(1), or ν·ln(1 + F(1, ν)/ν) for estimated noise.
    pub fn threshold(&self) -> f64 {
        self.noise_precision().threshold
    }

    /// The quantile for a function as in [`Self::variance`], which allows for the spreads that it rests on.
    pub fn quantile_of(&self, run: usize, slopes: &[f64]) -> f64 {
        let precision = self.precision_of(run, &self.columns(run, slopes), self.noise_precision());
        precision.quantile * precision.inflation.sqrt()
    }

    pub(crate) fn noise_precision(&self) -> Precision {
        let degrees = self.degrees_of_freedom();
        Precision::new(
            Certainty { degrees, within: 1.0, inflation: 1.0 },
            degrees.filter(|_| self.outer_degrees.is_none()),
        )
    }

    /// For a function with these slopes along a block's columns.
    pub(crate) fn precision_of(
        &self,
        run: usize,
        slopes: &[f64],
        of_noise: Precision,
    ) -> Precision {
        let Some(errors) = &self.shared_errors else { return of_noise };
        let parameters = self.optimum.objective.layout.blocks[run].parameters.iter().copied();
        let vector = errors.vector(parameters.zip(slopes.iter().copied()));
        let whole = self.optimum.covariance.variance(run, slopes).filter(|_| {
            slopes
                .iter()
                .take(self.optimum.objective.layout.blocks[run].own)
                .any(|&slope| slope != 0.0)
        });
        match errors.certainty(&vector, whole, of_noise.degrees) {
            certainty if certainty.degrees == of_noise.degrees => of_noise,
            certainty => Precision::new(certainty, of_noise.degrees),
        }
    }

    /// The variance of a function of one run's parameters, from its slopes in the model's directions
    /// times [`Self::derivative_scales`]; `None` if the data do not fix it.
    pub fn variance(&self, run: usize, slopes: &[f64]) -> Option<f64> {
        self.optimum.covariance.variance(run, &self.columns(run, slopes))
    }

    pub(crate) fn columns(&self, run: usize, slopes: &[f64]) -> Vec<f64> {
        let block = &self.optimum.objective.layout.blocks[run];
        block.directions.iter().map(|direction| direction.map_or(0.0, |d| slopes[d])).collect()
    }

    /// Σ weight·parameter as slopes along the columns of a run in which the parameters meet.
    pub(crate) fn slopes_of_sum(&self, terms: &[(usize, f64)]) -> Option<(usize, Vec<f64>)> {
        let layout = &self.optimum.objective.layout;
        terms.iter().find_map(|&(parameter, _)| {
            let run = layout.home[parameter];
            let mut slopes = vec![0.0; layout.blocks[run].parameters.len()];
            for &(parameter, weight) in terms {
                slopes[layout.blocks[run].column_of(parameter)?] +=
                    weight * self.point.scales[parameter];
            }
            Some((run, slopes))
        })
    }

    /// The variance of that sum, if the data fix it.
    pub(crate) fn variance_of_sum(&self, terms: &[(usize, f64)]) -> Option<f64> {
        let (run, slopes) = self.slopes_of_sum(terms)?;
        self.optimum.covariance.variance(run, &slopes)
    }

    /// The correlation of two estimates, if they meet in a run and the data fix both.
    pub fn correlation(&self, a: usize, b: usize) -> Option<f64> {
        let weight = |parameter| {
            Some((parameter, self.variance_of_sum(&[(parameter, 1.0)])?.sqrt().recip()))
        };
        Some((self.variance_of_sum(&[weight(a)?, weight(b)?])? / 2.0 - 1.0).clamp(-1.0, 1.0))
    }
}
