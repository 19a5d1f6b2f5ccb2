//! Inverse prediction and the limits of a calibration.
//!
//! For a curve f and the mean of m readings, var(x) = s²·(v(x)/m + gᵀ(XᵀWX)⁻¹g) / f′(x)², where g
//! holds the terms at x and v is the inverse weight. For a straight line this is the textbook
//! (s/b)²·(1/m + 1/n + (x − x̄)²/Sxx). The limits follow from that variance near zero.

use nalgebra::{DMatrix, DVector};

use super::{Calibration, Curve};
use batchfit_estimate::statistics::student_quantile;

/// A concentration read off a calibration.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Prediction {
    /// The concentration.
    pub value: f64,
    /// Its standard error.
    pub std_error: f64,
    /// Half the width of its interval.
    pub margin: f64,
}

/// The lowest concentrations that a calibration can tell from nothing.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Limits {
    /// A blank reads above this with probability α.
    pub decision: f64,
    /// A sample at this concentration reads below the decision limit with probability α.
    pub detection: f64,
    /// From here on, the interval is within a third of the value; `None` if it never is.
    pub quantification: Option<f64>,
}

pub(crate) struct Inverted {
    pub value: f64,
    /// How far one standard deviation of each independent error of the coefficients moves it.
    pub shifts: Vec<f64>,
    /// Whether it lies outside the standards.
    pub below: bool,
    pub above: bool,
    /// Whether it lies over ten times above the highest standard, or below the lowest other than zero.
    pub is_far: bool,
}

impl Calibration {
    fn single(&self) -> Option<&Curve> {
        self.curves.first().filter(|_| self.curves.len() == 1)
    }

    /// The concentration for the mean of replicate readings, with its 1 − α interval.
    ///
    /// `None` for a mixture, for given coefficients, and for a reading that the curve never reaches.
    pub fn predict(&self, readings: &[f64], alpha: f64) -> Option<Prediction> {
        let (curve, count) = (self.single()?, readings.len() as f64);
        let value = curve.root(readings.iter().sum::<f64>() / count)?;
        let std_error = curve.sd_at(value, count);
        Some(Prediction {
            value,
            std_error,
            margin: student_quantile(1.0 - alpha / 2.0, curve.regression.freedom as f64)
                * std_error,
        })
    }

    /// The limits for a single reading at error probability α; `None` unless it is one fitted curve.
    pub fn limits(&self, alpha: f64) -> Option<Limits> {
        let curve = self.single()?;
        let freedom = curve.regression.freedom as f64;
        let decision = student_quantile(1.0 - alpha, freedom) * curve.sd_at(0.0, 1.0);
        let factor = 3.0 * student_quantile(1.0 - alpha / 2.0, freedom);
        let next = |x: f64| factor * curve.sd_at(x, 1.0);
        let x = (0..500).fold(0.0, |x, _| next(x));
        let quantification = (x.is_finite() && (next(x) - x).abs() <= 1e-6 * x).then_some(x);
        decision.is_finite().then_some(Limits {
            decision,
            detection: 2.0 * decision,
            quantification,
        })
    }

    /// One compound's concentration from a reading of each response.
    pub(crate) fn invert(&self, readings: &[f64], compound: usize) -> Option<Inverted> {
        if let Some((intercept, slope)) = self.given {
            return Some(Inverted {
                value: intercept + slope * readings[0],
                shifts: Vec::new(),
                below: false,
                above: false,
                is_far: false,
            });
        }
        // The concentrations, and the wanted one's derivative by each reading.
        let (known, gains) = match self.single() {
            Some(curve) => {
                curve.root(readings[0]).map(|x| (vec![x], vec![curve.slope_at(0, x).recip()]))?
            }
            None => {
                let inverse = self.sensitivities().pseudo_inverse(0.0).ok()?;
                let net =
                    self.curves.iter().zip(readings).map(|(curve, y)| y - curve.coefficient(0, 0));
                let known = &inverse * DVector::from_iterator(self.curves.len(), net);
                (known.as_slice().to_vec(), inverse.row(compound).iter().copied().collect())
            }
        };
        let shifts = self.curves.iter().zip(gains).flat_map(|(curve, gain)| {
            let moves =
                curve.regression.root.tr_mul(&curve.terms_at(&known)) * (-gain * curve.residual_sd);
            moves.as_slice().to_vec()
        });
        let (value, (low, high)) = (known[compound], self.curves[0].range(compound));
        Some(Inverted {
            value,
            shifts: shifts.collect(),
            below: low > 0.0 && value < 0.95 * low,
            above: value > 1.05 * high,
            is_far: self
                .single()
                .is_some_and(|curve| value > 10.0 * high || value < 0.1 * curve.lowest()),
        })
    }

    /// The slope of each response (rows) for each compound (columns).
    pub(super) fn sensitivities(&self) -> DMatrix<f64> {
        DMatrix::from_fn(self.curves.len(), self.compounds.len(), |i, j| {
            self.curves[i].coefficient(j, 1)
        })
    }
}

impl Curve {
    /// The concentration at which the curve gives `reading`, on the standards' side of any vertex.
    fn root(&self, reading: f64) -> Option<f64> {
        let (low, high) = self.range(0);
        let middle = (low + high) / 2.0;
        let (excess, slope) = (reading - self.reading_at(&[middle]), self.slope_at(0, middle));
        let root = (slope * slope + 4.0 * self.coefficient(0, 2) * excess).sqrt().copysign(slope);
        Some(middle + 2.0 * excess / (slope + root)).filter(|x| x.is_finite())
    }

    fn sd_at(&self, x: f64, readings: f64) -> f64 {
        let variance =
            self.variance_at(x) / readings + self.regression.leverage(&self.terms_at(&[x]));
        self.residual_sd * variance.sqrt() / self.slope_at(0, x).abs()
    }
}
