//! The regression of one response on the concentrations of the standards.

use nalgebra::{DMatrix, DVector};

use super::weights::Variances;
use crate::spec::{Shape, Weights};
use batchfit_estimate::Regression;
use batchfit_estimate::statistics::student_quantile;

/// One reading of a standard.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Standard {
    /// Its name, or its row.
    pub label: String,
    /// The concentration of each compound.
    pub known: Vec<f64>,
    /// The reading, less the blank.
    pub reading: f64,
    /// Whether it lies too far from the curve through the others. It is still used.
    pub suspect: bool,
}

/// A coefficient of a curve.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Coefficient {
    /// `intercept`, `slope` or `curvature`.
    pub name: &'static str,
    /// The compound whose concentration it multiplies, as an index.
    pub compound: Option<usize>,
    /// Its value.
    pub value: f64,
    /// Its standard error.
    pub std_error: f64,
    /// Half the width of its 95 % interval.
    pub margin: f64,
}

/// A response as a function of concentration.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Curve {
    /// The name of the response.
    pub response: String,
    /// The standards.
    pub standards: Vec<Standard>,
    /// The coefficients.
    pub coefficients: Vec<Coefficient>,
    /// The share of the readings' variance about their mean that the curve explains.
    pub r_squared: f64,
    /// The standard deviation of a reading; with weights, that of a reading whose weight is 1.
    pub residual_sd: f64,
    pub(super) shape: Shape,
    pub(super) weights: Option<Weights>,
    /// The compound and its power in each term.
    pub(super) terms: Vec<(usize, i32)>,
    pub(super) regression: Regression,
    variances: Variances,
}

impl Curve {
    pub(super) fn fit(
        response: String,
        standards: Vec<Standard>,
        shape: Shape,
        weights: Option<Weights>,
    ) -> Result<Self, String> {
        let compounds = standards.first().map_or(1, |standard| standard.known.len());
        let mut terms: Vec<_> = (shape != Shape::Origin).then_some((0, 0)).into_iter().collect();
        terms.extend((0..compounds).map(|compound| (compound, 1)));
        terms.extend((shape == Shape::Quadratic).then_some((0, 2)));
        if standards.len() <= terms.len() {
            let (needed, found) = (terms.len() + 1, standards.len());
            return Err(format!(
                "it takes at least {needed} standards to tell the scatter of this curve, and there are {found}. Add standards, or give `slope`"
            ));
        }
        let variances = Variances::of(weights, &standards)?;
        let scale: Vec<_> =
            standards.iter().map(|s| variances.at(s.known[0]).sqrt().recip()).collect();
        let design = DMatrix::from_fn(standards.len(), terms.len(), |i, j| {
            scale[i] * standards[i].known[terms[j].0].powi(terms[j].1)
        });
        let readings = DVector::from_fn(standards.len(), |i, _| scale[i] * standards[i].reading);
        let regression = Regression::new(design, readings)
            .ok_or("the standards need more distinct concentrations")?;
        let weighted = |value: &dyn Fn(&Standard) -> f64| {
            standards.iter().zip(&scale).map(|(s, w)| w * w * value(s)).sum::<f64>()
        };
        let mean = weighted(&|s| s.reading) / weighted(&|_| 1.0);
        let total = weighted(&|s| (s.reading - mean).powi(2));
        let t = student_quantile(0.975, regression.freedom as f64);
        let coefficients =
            terms.iter().enumerate().map(|(index, &(compound, power))| Coefficient {
                name: ["intercept", "slope", "curvature"][power as usize],
                compound: (power > 0).then_some(compound),
                value: regression.coefficients[index],
                std_error: regression.std_error(index),
                margin: t * regression.std_error(index),
            });
        Ok(Self {
            coefficients: coefficients.collect(),
            r_squared: 1.0 - regression.residuals.norm_squared() / total,
            residual_sd: regression.sd(),
            response,
            standards,
            shape,
            weights,
            terms,
            regression,
            variances,
        })
    }

    /// The reading that the curve gives at a concentration of each compound.
    pub fn reading_at(&self, known: &[f64]) -> f64 {
        self.regression.coefficients.dot(&self.terms_at(known))
    }

    /// Half the width of the curve's 95 % confidence band there.
    pub fn margin_at(&self, known: &[f64]) -> f64 {
        let leverage = self.regression.leverage(&self.terms_at(known));
        student_quantile(0.975, self.regression.freedom as f64) * self.residual_sd * leverage.sqrt()
    }

    /// The lowest and highest concentration of a compound among the standards.
    pub fn range(&self, compound: usize) -> (f64, f64) {
        let known = self.standards.iter().filter_map(|standard| standard.known.get(compound));
        known.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), x| (low.min(*x), high.max(*x)))
    }

    /// The lowest concentration above zero.
    pub(super) fn lowest(&self) -> f64 {
        self.standards
            .iter()
            .map(|one| one.known[0])
            .filter(|&x| x > 0.0)
            .fold(f64::INFINITY, f64::min)
    }

    pub(super) fn terms_at(&self, known: &[f64]) -> DVector<f64> {
        let term = |&(compound, power): &(usize, i32)| {
            known.get(compound).map_or(f64::NAN, |x| x.powi(power))
        };
        DVector::from_iterator(self.terms.len(), self.terms.iter().map(term))
    }

    /// The coefficient of a power of a compound's concentration; zero if there is none.
    pub(super) fn coefficient(&self, compound: usize, power: i32) -> f64 {
        self.terms
            .iter()
            .position(|term| *term == (compound, power))
            .map_or(0.0, |index| self.coefficients[index].value)
    }

    pub(super) fn slope_at(&self, compound: usize, x: f64) -> f64 {
        self.coefficient(compound, 1) + 2.0 * self.coefficient(compound, 2) * x
    }

    /// The variance of one reading at concentration x, in units of the residual variance.
    pub(super) fn variance_at(&self, x: f64) -> f64 {
        self.variances.at(x)
    }
}
