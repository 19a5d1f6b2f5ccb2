//! Matrices so small that a general library spends most of its time on setting up its loops.
//!
//! A stiff step solves with one matrix two dozen times. Each row of a triangular solve waits for the one before, and
//! a product with the inverse waits for nothing, so the inverse is formed. With nalgebra's LU in its place, the bead
//! reactor takes half as long again.

use std::ops::{Deref, DerefMut, Range};

use crate::compile::machine::keep_lanes_together;

pub const WIDTH: usize = 8;

type Column = [[f64; WIDTH]];

/// Numbers padded with zeros to whole registers, of which none straddles two lines of the cache.
pub struct Vector {
    room: Vec<f64>,
    used: Range<usize>,
}

pub fn zeros(rows: usize) -> Vector {
    let length = rows.next_multiple_of(WIDTH);
    let room = vec![0.0; length + WIDTH];
    let first = room.as_ptr().align_offset(size_of::<[f64; WIDTH]>()).min(WIDTH);
    Vector { room, used: first..first + length }
}

impl Deref for Vector {
    type Target = Column;

    #[inline(always)]
    fn deref(&self) -> &Column {
        self.room[self.used.clone()].as_chunks().0
    }
}

impl DerefMut for Vector {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Column {
        self.room[self.used.clone()].as_chunks_mut().0
    }
}

#[inline(always)]
pub fn add_multiple(sum: &mut Column, factor: f64, other: &Column) {
    for (sum, other) in sum.iter_mut().zip(other) {
        keep_lanes_together();
        *sum = std::array::from_fn(|lane| sum[lane] + factor * other[lane]);
    }
}

pub struct Matrix {
    columns: usize,
    /// The registers in a column.
    height: usize,
    cells: Vector,
    /// For inverting: the pivot's column, and the row that each was exchanged with.
    pivot_column: Vector,
    pivots: Vec<usize>,
}

impl Matrix {
    pub fn new(rows: usize, columns: usize) -> Self {
        let (pivot_column, pivots) = (zeros(rows), vec![0; columns]);
        let height = pivot_column.len();
        Self { columns, height, cells: zeros(WIDTH * height * columns), pivot_column, pivots }
    }

    /// Where a cell is in [`Self::cells`].
    pub fn place(&self, row: usize, column: usize) -> usize {
        column * self.height * WIDTH + row
    }

    #[inline(always)]
    pub fn cells(&mut self) -> &mut [f64] {
        self.cells.as_flattened_mut()
    }

    /// Adds the product with a vector to `sum`.
    #[inline(always)]
    pub fn add_product(&self, vector: &[f64], sum: &mut Column) {
        let (cells, height, vector) = (&self.cells[..], self.height, &vector[..self.columns]);
        for (part, sum) in sum[..height].iter_mut().enumerate() {
            // Two sums take turns, so that neither waits for itself.
            let mut sums = [*sum, [0.0; WIDTH]];
            let add = |sum: &mut [f64; WIDTH], column: usize| {
                let (factor, cells) = (vector[column], &cells[column * height + part]);
                *sum = std::array::from_fn(|lane| sum[lane] + factor * cells[lane]);
            };
            for pair in 0..vector.len() / 2 {
                add(&mut sums[0], 2 * pair);
                add(&mut sums[1], 2 * pair + 1);
            }
            if vector.len() % 2 == 1 {
                add(&mut sums[0], vector.len() - 1);
            }
            *sum = std::array::from_fn(|lane| sums[0][lane] + sums[1][lane]);
        }
    }

    /// By Gauss–Jordan elimination with row exchanges. A singular matrix gives cells that are not finite.
    #[inline(always)]
    pub fn invert(&mut self) {
        let (size, height) = (self.columns, self.height);
        for k in 0..size {
            let column = &self.cells[k * height..].as_flattened()[..size];
            let larger = |best: usize, row: usize| {
                if column[row].abs() > column[best].abs() { row } else { best }
            };
            let pivot = (k + 1..size).fold(k, larger);
            self.pivots[k] = pivot;
            if pivot != k {
                self.cells
                    .chunks_exact_mut(height)
                    .for_each(|column| column.as_flattened_mut().swap(k, pivot));
            }
            // The column of the identity takes the place of the one that is eliminated.
            let own = &mut self.cells[k * height..][..height];
            self.pivot_column.copy_from_slice(own);
            own.fill([0.0; WIDTH]);
            own.as_flattened_mut()[k] = 1.0;
            let per_pivot = self.pivot_column.as_flattened()[k].recip();
            let pivot_column = &self.pivot_column[..];
            for column in self.cells.chunks_exact_mut(height) {
                let factor = column.as_flattened()[k] * per_pivot;
                add_multiple(column, -factor, pivot_column);
                column.as_flattened_mut()[k] = factor;
            }
        }
        for (k, &pivot) in self.pivots.iter().enumerate().rev() {
            (0..height).for_each(|part| self.cells.swap(k * height + part, pivot * height + part));
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};
    use rand::{Rng, SeedableRng};

    use super::{Matrix, zeros};

    #[test]
    fn solutions_agree_with_the_library_s() {
        let mut chance = rand_chacha::ChaCha8Rng::seed_from_u64(2);
        for size in 1..20 {
            let given = DMatrix::from_fn(size, size, |i, j| {
                if i == j && size > 1 { 0.0 } else { chance.random_range(-1.0..1.0) }
            });
            let right = DVector::from_fn(size, |_, _| chance.random_range(-1.0..1.0));
            let (mut matrix, mut found) = (Matrix::new(size, size), zeros(size));
            for (index, &cell) in given.iter().enumerate() {
                let place = matrix.place(index % size, index / size);
                matrix.cells()[place] = cell;
            }
            matrix.invert();
            matrix.add_product(right.as_slice(), &mut found);
            let expected = given.lu().solve(&right).unwrap();
            for (found, wanted) in found.as_flattened().iter().zip(&expected) {
                assert!((found - wanted).abs() < 1e-9 * expected.amax(), "{size}");
            }
        }
    }
}
