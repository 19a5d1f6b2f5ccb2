//! Linear least squares, for calibrations and oxygen slopes.

use nalgebra::{DMatrix, DVector};
use statrs::distribution::{ContinuousCDF, StudentsT};

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Regression {
    pub coefficients: DVector<f64>,
    /// L with L·Lᵀ = (XᵀX)⁻¹. Times the residual standard deviation, its columns are independent
    /// errors of the coefficients.
    pub root: DMatrix<f64>,
    pub residuals: DVector<f64>,
    pub freedom: usize,
}

impl Regression {
    /// Fits y = X·b by QR. `None` if the columns of X cannot be told apart.
    pub fn new(design: DMatrix<f64>, y: DVector<f64>) -> Option<Self> {
        let (points, terms) = design.shape();
        let freedom = points.checked_sub(terms)?;
        let scales = DMatrix::from_diagonal(&DVector::from_iterator(
            terms,
            design.column_iter().map(|c| c.norm().recip()),
        ));
        let (q, r) = (&design * &scales).qr().unpack();
        if !r.diagonal().iter().all(|pivot| pivot.abs() > 1e-10) {
            return None;
        }
        let root = scales * r.solve_upper_triangular(&DMatrix::identity(terms, terms))?;
        let coefficients = &root * q.tr_mul(&y);
        let residuals = y - design * &coefficients;
        residuals.norm_squared().is_finite().then_some(Self {
            coefficients,
            root,
            residuals,
            freedom,
        })
    }

    /// Fits a polynomial with `terms` coefficients, the constant first.
    pub fn polynomial(x: &[f64], y: &[f64], terms: usize) -> Option<Self> {
        Self::new(
            DMatrix::from_fn(x.len(), terms, |i, power| x[i].powi(power as i32)),
            DVector::from_column_slice(y),
        )
    }

    /// The residual standard deviation; zero if there are no more points than coefficients.
    pub fn sd(&self) -> f64 {
        if self.freedom == 0 { 0.0 } else { self.residuals.norm() / (self.freedom as f64).sqrt() }
    }

    pub fn std_error(&self, term: usize) -> f64 {
        self.sd() * self.root.row(term).norm()
    }

    /// gᵀ(XᵀX)⁻¹g: the variance of the fitted value at terms g, in units of the residual variance.
    pub fn leverage(&self, terms: &DVector<f64>) -> f64 {
        self.root.tr_mul(terms).norm_squared()
    }
}

/// The value that Student's t exceeds with probability `tail`.
pub(crate) fn student(tail: f64, freedom: f64) -> f64 {
    // statrs converges slowly for many degrees of freedom, where t no longer changes.
    let distribution =
        StudentsT::new(0.0, 1.0, freedom.min(1e4)).ok().filter(|_| tail > 0.0 && tail < 1.0);
    distribution.map_or(f64::NAN, |t| t.inverse_cdf(1.0 - tail))
}
