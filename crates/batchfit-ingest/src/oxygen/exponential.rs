//! The sum of squares of a re-aeration curve as a function of its rate alone (variable projection).

use std::ops::Range;

use nalgebra::{DMatrix, DVector};

use crate::regression::Regression;

/// The range of kLa × duration that is searched, as logarithms.
pub(super) const SEARCHED: Range<f64> = -7.0..6.0;

/// The readings to fit, over times from 0 to 1. Rates are given as their logarithms.
pub(super) struct Curve {
    pub times: Vec<f64>,
    pub oxygen: Vec<f64>,
    pub saturation: Option<f64>,
    pub lag_rate: Option<f64>,
}

impl Curve {
    pub fn design(&self, times: &[f64], log_rate: f64) -> DMatrix<f64> {
        let rate = log_rate.exp();
        let terms = |t: f64| {
            // (e^(−kt) − e^(−t/τ))/(1/τ − k) spans the same curves, and stays distinct at k = 1/τ.
            let lagging = self.lag_rate.map(|lag| {
                let gap = (lag - rate).abs().max(1e-9);
                -(-rate.min(lag) * t).exp() * (-gap * t).exp_m1() / gap
            });
            [self.saturation.is_none().then_some(1.0), Some((-rate * t).exp()), lagging]
                .into_iter()
                .flatten()
        };
        DMatrix::from_row_iterator(
            times.len(),
            terms(0.0).count(),
            times.iter().flat_map(|&t| terms(t)),
        )
    }

    pub fn fit(&self, log_rate: f64) -> Option<Regression> {
        let oxygen =
            DVector::from_column_slice(&self.oxygen).add_scalar(-self.saturation.unwrap_or(0.0));
        Regression::new(self.design(&self.times, log_rate), oxygen)
    }

    pub fn squares(&self, log_rate: f64) -> f64 {
        self.fit(log_rate).map_or(f64::INFINITY, |fit| fit.residuals.norm_squared())
    }

    /// `None` if the best rate is at an end of the search.
    pub fn minimum(&self) -> Option<f64> {
        const STEPS: usize = 52;
        let at = |step: usize| {
            SEARCHED.start + (SEARCHED.end - SEARCHED.start) * step as f64 / STEPS as f64
        };
        let (best, _) = (0..=STEPS)
            .map(|step| (step, self.squares(at(step))))
            .min_by(|a, b| a.1.total_cmp(&b.1))?;
        let (mut low, mut high) = (at(best.checked_sub(1)?), at(best + 1));
        while high - low > 1e-9 {
            let (middle, step) = ((low + high) / 2.0, (high - low) / 20.0);
            if self.squares(middle - step) < self.squares(middle + step) {
                high = middle + step
            } else {
                low = middle - step
            }
        }
        (best < STEPS).then_some((low + high) / 2.0)
    }

    /// Where the sum of squares reaches `threshold` on the way to `end`; `None` if it does not.
    pub fn limit(&self, best: f64, end: f64, threshold: f64) -> Option<f64> {
        let halve = |(inside, outside): (f64, f64), _| {
            let middle = (inside + outside) / 2.0;
            if self.squares(middle) > threshold { (inside, middle) } else { (middle, outside) }
        };
        (self.squares(end) > threshold).then(|| (0..36).fold((best, end), halve).1)
    }

    /// √diag((JᵀJ)⁻¹) for the linear coefficients, then the logarithm of the rate.
    pub fn unscaled_errors(&self, best: f64, fit: &Regression) -> Option<Vec<f64>> {
        let design = |log_rate| self.design(&self.times, log_rate);
        let by_rate = (design(best + 1e-5) - design(best - 1e-5)) * &fit.coefficients / 2e-5;
        let mut jacobian = design(best).insert_column(fit.coefficients.len(), 0.0);
        jacobian.set_column(fit.coefficients.len(), &by_rate);
        let root = Regression::new(jacobian, fit.residuals.clone())?.root;
        Some(root.row_iter().map(|row| row.norm()).collect())
    }

    /// The extremes of C_E over all curves whose sum of squares is within `threshold`.
    pub fn saturation_range(&self, low: f64, high: f64, threshold: f64) -> (f64, f64) {
        let fits =
            (0..=60).filter_map(|step| self.fit(low + (high - low) * f64::from(step) / 60.0));
        fits.fold((f64::INFINITY, f64::NEG_INFINITY), |(lowest, highest), fit| {
            let slack =
                (threshold - fit.residuals.norm_squared()).max(0.0).sqrt() * fit.root.row(0).norm();
            (lowest.min(fit.coefficients[0] - slack), highest.max(fit.coefficients[0] + slack))
        })
    }
}
