//! Linear least squares.

use nalgebra::{DMatrix, DVector};

use crate::statistics::sum_of_squares;

/// A column of unit length with less than this to itself is a combination of the others.
const DISTINCT: f64 = 1e-10;

/// The fit of y = X·b.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Regression {
    /// b.
    pub coefficients: DVector<f64>,
    /// L with L·Lᵀ = (XᵀX)⁻¹. Times the residual standard deviation, its columns are independent
    /// errors of the coefficients.
    pub root: DMatrix<f64>,
    /// y − X·b.
    pub residuals: DVector<f64>,
    /// The points less the coefficients.
    pub freedom: usize,
}

impl Regression {
    /// Fits y = X·b by QR. `None` if the columns of X cannot be told apart.
    pub fn new(design: DMatrix<f64>, y: DVector<f64>) -> Option<Self> {
        let (points, terms) = design.shape();
        let freedom = points.checked_sub(terms)?;
        let scales = DVector::from_fn(terms, |term, _| design.column(term).norm().recip());
        let scales = DMatrix::from_diagonal(&scales);
        let (q, r) = (&design * &scales).qr().unpack();
        if !r.diagonal().iter().all(|pivot| pivot.abs() > DISTINCT) {
            return None;
        }
        let root = scales * r.solve_upper_triangular(&DMatrix::identity(terms, terms))?;
        let coefficients = &root * q.tr_mul(&y);
        let residuals = y - design * &coefficients;
        let fit = Self { coefficients, root, residuals, freedom };
        fit.residuals.norm_squared().is_finite().then_some(fit)
    }

    /// Fits a polynomial with `terms` coefficients, the constant first.
    pub fn polynomial(x: &[f64], y: &[f64], terms: usize) -> Option<Self> {
        let design = DMatrix::from_fn(x.len(), terms, |i, power| x[i].powi(power as i32));
        Self::new(design, DVector::from_column_slice(y))
    }

    /// The residual standard deviation; zero if there are no more points than coefficients.
    pub fn sd(&self) -> f64 {
        if self.freedom == 0 { 0.0 } else { self.residuals.norm() / (self.freedom as f64).sqrt() }
    }

    /// The share of the variance of `y`, the values that were fitted, that the fit explains.
    pub fn r_squared(&self, y: &[f64]) -> f64 {
        let total = sum_of_squares(y);
        if total > 0.0 { 1.0 - self.residuals.norm_squared() / total } else { 0.0 }
    }

    /// The standard error of a coefficient.
    pub fn std_error(&self, term: usize) -> f64 {
        self.sd() * self.root.row(term).norm()
    }

    /// gᵀ(XᵀX)⁻¹g: the variance of the fitted value at terms g, in units of the residual variance.
    pub fn leverage(&self, terms: &DVector<f64>) -> f64 {
        self.root.tr_mul(terms).norm_squared()
    }
}
