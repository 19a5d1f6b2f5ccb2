//! The inverse of the information matrix, one block for each run.
//!
//! The matrix is scaled to a unit diagonal and inverted twice, with a little and with a hundred times
//! more added to that diagonal. A combination of parameters that the data fix has the same variance
//! both times; one that they do not has a variance set by the addition, and gets none.

use nalgebra::{Cholesky, DMatrix};

use crate::objective::layout::{Block, Layout, Normal};

const FINE: f64 = 1e-13;
const COARSE: f64 = 1e-11;
/// Stands in for 1/√(information) where there is none at all.
const NO_INFORMATION: f64 = 1e100;

#[derive(Debug, Clone)]
pub struct Covariance {
    /// For each run, in the order of its block's columns.
    fine: Vec<DMatrix<f64>>,
    coarse: Vec<DMatrix<f64>>,
    singular: bool,
}

impl Covariance {
    pub fn new(layout: &Layout, normal: &Normal) -> Self {
        let invert = |least: f64| {
            let mut additions =
                std::iter::successors(Some(least), |addition| Some(addition * 3.0)).take(40);
            additions.find_map(|addition| Some((inverse(layout, normal, addition)?, addition)))
        };
        let unknown = || {
            layout
                .blocks
                .iter()
                .map(|b| DMatrix::from_element(b.width() - 1, b.width() - 1, f64::NAN))
                .collect()
        };
        let (fine, addition) = invert(FINE).unwrap_or_else(|| (unknown(), FINE));
        let coarse = invert(addition * COARSE / FINE).map_or_else(unknown, |found| found.0);
        let singular = fine
            .iter()
            .zip(&coarse)
            .any(|(fine, coarse)| (0..fine.nrows()).any(|i| !agree(fine[(i, i)], coarse[(i, i)])));
        Self { fine, coarse, singular }
    }

    /// The block of a run. If the matrix is singular, the coarse one has less round-off.
    pub fn block(&self, run: usize) -> &DMatrix<f64> {
        if self.singular { &self.coarse[run] } else { &self.fine[run] }
    }

    /// slopesᵀ·C·slopes, whether or not it means anything.
    pub fn quadratic(&self, run: usize, slopes: &[f64]) -> f64 {
        quadratic(self.block(run), slopes)
    }

    /// The variance of a function with these slopes along a block's columns, if the data fix it.
    pub fn variance(&self, run: usize, slopes: &[f64]) -> Option<f64> {
        let (fine, coarse) =
            (quadratic(&self.fine[run], slopes), quadratic(&self.coarse[run], slopes));
        let variance = if self.singular { coarse } else { fine };
        (agree(fine, coarse) && variance >= 0.0 && variance.is_finite()).then_some(variance)
    }
}

fn agree(fine: f64, coarse: f64) -> bool {
    fine <= 2.0 * coarse
}

fn quadratic(matrix: &DMatrix<f64>, slopes: &[f64]) -> f64 {
    let columns = matrix.as_slice().chunks_exact(slopes.len().max(1)).zip(slopes);
    columns
        .map(|(column, b)| b * column.iter().zip(slopes).map(|(cell, a)| cell * a).sum::<f64>())
        .sum()
}

/// With own block D, coupling B and Σ the inverse of the Schur complement, W = D⁻¹B gives
/// [D⁻¹ + WΣWᵀ, −WΣ; −ΣWᵀ, Σ].
fn inverse(layout: &Layout, normal: &Normal, addition: f64) -> Option<Vec<DMatrix<f64>>> {
    let scale = |&h: &f64| if h > 1e-200 { h.sqrt().recip() } else { NO_INFORMATION };
    let scales: Vec<f64> = normal.diagonal.iter().map(scale).collect();
    let mut schur =
        DMatrix::from_diagonal_element(layout.shared.len(), layout.shared.len(), addition);
    let mut parts = Vec::with_capacity(layout.blocks.len());
    for block in &layout.blocks {
        let (cells, own, places) = (block.of(&normal.blocks), block.own, &block.places);
        let cell = |i: usize, j: usize| {
            cells[i * block.width() + j] * scales[block.parameters[i]] * scales[block.parameters[j]]
        };
        let own_block =
            DMatrix::from_fn(own, own, |i, j| cell(i, j) + if i == j { addition } else { 0.0 });
        let coupling = DMatrix::from_fn(own, places.len(), |i, j| cell(i, own + j));
        let factors = Cholesky::new(own_block)?;
        let weights = factors.solve(&coupling);
        let absorbed = coupling.transpose() * &weights;
        for (i, &row) in places.iter().enumerate() {
            for (j, &column) in places.iter().enumerate() {
                schur[(row, column)] += cell(own + i, own + j) - absorbed[(i, j)];
            }
        }
        parts.push((factors.inverse(), weights));
    }
    let shared = Cholesky::new(schur)?.inverse();
    let assemble = |(block, (own_inverse, weights)): (&Block, (DMatrix<f64>, DMatrix<f64>))| {
        let (own, places) = (block.own, &block.places);
        let sigma = shared.select_rows(places).select_columns(places);
        let cross = -&weights * &sigma;
        let corner = own_inverse - &cross * weights.transpose();
        DMatrix::from_fn(own + places.len(), own + places.len(), |i, j| {
            let scaled = match (i < own, j < own) {
                (true, true) => corner[(i, j)],
                (true, false) => cross[(i, j - own)],
                (false, true) => cross[(j, i - own)],
                (false, false) => sigma[(i - own, j - own)],
            };
            scaled * scales[block.parameters[i]] * scales[block.parameters[j]]
        })
    };
    Some(layout.blocks.iter().zip(parts).map(assemble).collect())
}
