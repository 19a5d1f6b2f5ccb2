//! The weighted slopes at every place that a run could be sampled, and what each place would gain.
//!
//! With M = LLᵀ and Z = L⁻¹R for a sample's rows R, the sample multiplies det M by det(I + ZᵀZ). The
//! unwanted unknowns come first, so the first rows of Z give the same factor for their block, and the
//! gain is the logarithm of the ratio.

use nalgebra::DMatrix;

use super::information::factorise;
use super::{Planner, Run};

/// Places are worked on this many at a time, side by side.
const WIDTH: usize = 8;
/// The factors of this many draws are multiplied before a logarithm is taken.
const MULTIPLIED: usize = 4;

type Lanes = [f64; WIDTH];

pub struct Slopes {
    /// By draw, group of places, signal and unknown.
    cells: Vec<Lanes>,
    shape: Shape,
    places: usize,
}

#[derive(Clone, Copy)]
struct Shape {
    signals: usize,
    unknowns: usize,
    nuisances: usize,
}

impl Slopes {
    pub fn new(planner: &Planner<'_>, run: &Run) -> Self {
        let (signals, unknowns) = (planner.noises.len(), planner.unknowns.len());
        let groups = run.samples.len().div_ceil(WIDTH);
        let mut cells = vec![[0.0; WIDTH]; planner.before.len() * groups * signals * unknowns];
        planner.trial.predict(run, &mut |draw, prediction| {
            let Some(prediction) = prediction else { return };
            for signal in 0..signals {
                planner.weighted_slopes(prediction, signal, |place, unknown, slope| {
                    let group = draw * groups + place / WIDTH;
                    cells[(group * signals + signal) * unknowns + unknown][place % WIDTH] = slope;
                });
            }
        });
        let shape = Shape { signals, unknowns, nuisances: planner.nuisances };
        Self { cells, shape, places: run.samples.len() }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.cells[..])
    }

    fn by_draw(&self) -> impl Iterator<Item = &[Lanes]> {
        self.cells.chunks(self.places.div_ceil(WIDTH) * self.shape.signals * self.shape.unknowns)
    }

    /// Adds a sample to each draw's matrix; with `sign` −1, takes it away.
    pub fn add(&self, place: usize, sign: f64, matrices: &mut [DMatrix<f64>]) {
        let Shape { signals, unknowns, .. } = self.shape;
        let mut row = vec![0.0; unknowns];
        for (cells, matrix) in self.by_draw().zip(matrices) {
            let group = &cells[place / WIDTH * signals * unknowns..];
            for slopes in group.chunks(unknowns).take(signals) {
                row.iter_mut().zip(slopes).for_each(|(cell, lanes)| *cell = lanes[place % WIDTH]);
                for (column, a) in matrix.as_mut_slice().chunks_exact_mut(unknowns).zip(&row) {
                    column.iter_mut().zip(&row).for_each(|(cell, b)| *cell += sign * a * b);
                }
            }
        }
    }

    /// The criterion, summed over the draws.
    pub fn score(&self, matrices: &[DMatrix<f64>]) -> f64 {
        let Shape { unknowns, nuisances, .. } = self.shape;
        let of_draw = |factors: nalgebra::Cholesky<f64, _>| {
            2.0 * (nuisances..unknowns).map(|i| factors.l_dirty()[(i, i)]).product::<f64>().ln()
        };
        matrices.iter().filter_map(factorise).map(of_draw).sum()
    }

    /// How much a sample at each place would raise the score.
    pub fn gains(&self, matrices: &[DMatrix<f64>]) -> Vec<f64> {
        let mut gains = vec![0.0; self.places];
        let mut products = vec![[1.0; WIDTH]; self.places.div_ceil(WIDTH)];
        for (draw, (cells, matrix)) in self.by_draw().zip(matrices).enumerate() {
            if let Some(factors) = factorise(matrix) {
                multiply_by_ratios(self.shape, factors.l_dirty().as_slice(), cells, &mut products);
            }
            if (draw + 1) % MULTIPLIED == 0 || draw + 1 == matrices.len() {
                for (gain, product) in gains.iter_mut().zip(products.as_flattened_mut()) {
                    *gain += std::mem::replace(product, 1.0).max(1.0).ln();
                }
            }
        }
        gains
    }
}

#[inline(always)]
fn each(of_lane: impl FnMut(usize) -> f64) -> Lanes {
    std::array::from_fn(of_lane)
}

/// `lower` is L by columns.
#[multiversion::multiversion(targets("x86_64+avx+avx2"))]
fn multiply_by_ratios(shape: Shape, lower: &[f64], cells: &[Lanes], products: &mut [Lanes]) {
    let Shape { signals, unknowns, nuisances } = shape;
    let mut scratch = vec![[0.0; WIDTH]; signals * (unknowns + 2 * signals)];
    let (whitened, grams) = scratch.split_at_mut(signals * unknowns);
    let (unwanted, all) = grams.split_at_mut(signals * signals);
    let reciprocals: Vec<f64> = (0..unknowns).map(|i| lower[i * unknowns + i].recip()).collect();
    for (group, product) in cells.chunks_exact(signals * unknowns).zip(products) {
        for (rows, z) in group.chunks_exact(unknowns).zip(whitened.chunks_exact_mut(unknowns)) {
            for i in 0..unknowns {
                let mut rest = rows[i];
                for (column, known) in lower.chunks_exact(unknowns).zip(&z[..i]) {
                    let factor = column[i];
                    rest = each(|lane| rest[lane] - factor * known[lane]);
                }
                z[i] = each(|lane| rest[lane] * reciprocals[i]);
            }
        }
        for (a, first) in whitened.chunks_exact(unknowns).enumerate() {
            for (b, second) in whitened.chunks_exact(unknowns).enumerate().take(a + 1) {
                let start = [f64::from(a == b); WIDTH];
                let part = add_dot(start, &first[..nuisances], &second[..nuisances]);
                unwanted[a * signals + b] = part;
                all[a * signals + b] = add_dot(part, &first[nuisances..], &second[nuisances..]);
            }
        }
        let (above, below) = (determinant(all, signals), determinant(unwanted, signals));
        *product = each(|lane| product[lane] * above[lane] / below[lane]);
    }
}

#[inline(always)]
fn add_dot(mut sum: Lanes, first: &[Lanes], second: &[Lanes]) -> Lanes {
    for (a, b) in first.iter().zip(second) {
        sum = each(|lane| sum[lane] + a[lane] * b[lane]);
    }
    sum
}

/// Of I + ZᵀZ, given as its lower triangle by rows. No pivot of such a matrix is below 1.
#[inline(always)]
fn determinant(matrix: &mut [Lanes], size: usize) -> Lanes {
    let mut product = [1.0; WIDTH];
    for k in 0..size {
        let pivot = each(|lane| matrix[k * size + k][lane].max(1.0));
        product = each(|lane| product[lane] * pivot[lane]);
        for i in k + 1..size {
            let ratio = each(|lane| matrix[i * size + k][lane] / pivot[lane]);
            for j in k + 1..=i {
                let (cell, other) = (matrix[i * size + j], matrix[j * size + k]);
                matrix[i * size + j] = each(|lane| cell[lane] - ratio[lane] * other[lane]);
            }
        }
    }
    product
}
