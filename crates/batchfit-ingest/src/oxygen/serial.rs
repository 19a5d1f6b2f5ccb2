//! How much less a densely logged probe tells than its number of readings suggests.

use batchfit_estimate::statistics::student_quantile;

/// The allowance for serial correlation in the residuals of a fit.
pub(super) struct Serial {
    /// The lag-one correlation.
    pub correlation: f64,
    /// What to multiply variances by.
    pub inflation: f64,
    /// The two-sided 95 % quantile of t at the effective degrees of freedom.
    pub quantile: f64,
}

impl Serial {
    /// How many times wider an interval is than for many independent readings.
    pub fn widening(&self) -> f64 {
        self.inflation.sqrt() * self.quantile / 1.96
    }

    /// Takes the larger of two estimates. One is (1 + ρ)/(1 − ρ), for first-order autoregression,
    /// with ρ corrected for the fit's pull towards zero. The other compares the scatter of a few
    /// block means with that of single readings, and so catches slow drift under fast noise.
    pub fn new(residuals: &[f64], parameters: usize) -> Self {
        let block_count = (2 * parameters).max(10);
        let (count, fitted) = (residuals.len() as f64, parameters as f64);
        let squares: f64 = residuals.iter().map(|r| r * r).sum();
        let plain = Self {
            correlation: 0.0,
            inflation: 1.0,
            quantile: student_quantile(0.975, count - fitted),
        };
        if squares == 0.0 {
            return plain;
        }
        let correlation = residuals.windows(2).map(|pair| pair[0] * pair[1]).sum::<f64>() / squares;
        let rho = (correlation + (fitted + (fitted + 2.0) * correlation) / count)
            .clamp(0.0, 1.0 - 1.0 / count);
        // However alike they are, the readings are worth one more than the parameters.
        let mut inflation = ((1.0 + rho) / (1.0 - rho)).min(count / (fitted + 1.0)).max(1.0);
        // An uncertain ρ costs degrees of freedom, as an uncertain variance does.
        let mut freedom =
            (count - fitted).min(count * (1.0 - rho * rho) / 2.0 / rho.max(0.5) - fitted).max(2.0);
        if residuals.len() >= 3 * block_count {
            let blocks = residuals.chunks(residuals.len().div_ceil(block_count));
            let left = blocks.len() as f64 - fitted;
            let between = blocks
                .map(|block| block.iter().sum::<f64>().powi(2) / block.len() as f64)
                .sum::<f64>()
                / left;
            let ratio = between / (squares / (count - fitted));
            if ratio > 2.0 * inflation {
                (inflation, freedom) = (ratio, freedom.min(left));
            }
        }
        Self { correlation, inflation, quantile: student_quantile(0.975, freedom) }
    }
}
