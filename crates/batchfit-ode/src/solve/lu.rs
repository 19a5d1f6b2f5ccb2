//! Gaussian elimination with row exchanges, for matrices so small that a general library spends most of its time
//! on allocation and on setting up its loops.

pub struct Factors {
    size: usize,
    /// By columns: L below the diagonal, U above it, and on it the reciprocals of U's.
    cells: Vec<f64>,
    /// The row that each was exchanged with.
    pivots: Vec<usize>,
}

impl Factors {
    pub fn new(size: usize) -> Self {
        Self { size, cells: vec![0.0; size * size], pivots: vec![0; size] }
    }

    /// Makes the matrix diagonal, and lends it by columns to be filled.
    #[inline(always)]
    pub fn reset(&mut self, diagonal: f64) -> &mut [f64] {
        self.cells.fill(0.0);
        self.cells.iter_mut().step_by(self.size + 1).for_each(|cell| *cell = diagonal);
        &mut self.cells
    }

    /// A singular matrix gives solutions that are not finite.
    #[inline(always)]
    pub fn factorise(&mut self) {
        let size = self.size;
        for k in 0..size {
            let column = &self.cells[k * size..][..size];
            let pivot = (k + 1..size).fold(k, |best, row| {
                if column[row].abs() > column[best].abs() { row } else { best }
            });
            self.pivots[k] = pivot;
            if pivot != k {
                self.cells.chunks_exact_mut(size).for_each(|column| column.swap(k, pivot));
            }
            let (done, later) = self.cells.split_at_mut((k + 1) * size);
            let [diagonal, below @ ..] = &mut done[k * size + k..] else { return };
            *diagonal = diagonal.recip();
            below.iter_mut().for_each(|cell| *cell *= *diagonal);
            for column in later.chunks_exact_mut(size) {
                let factor = column[k];
                column[k + 1..]
                    .iter_mut()
                    .zip(&*below)
                    .for_each(|(cell, below)| *cell -= factor * below);
            }
        }
    }

    /// Solves for N right sides at once, given by rows.
    #[inline(always)]
    pub fn solve<const N: usize>(&self, sides: &mut [[f64; N]]) {
        let take_from = |rows: &mut [[f64; N]], factors: &[f64], known: [f64; N]| {
            for (row, factor) in rows.iter_mut().zip(factors) {
                crate::compile::machine::keep_lanes_together();
                *row = std::array::from_fn(|side| row[side] - factor * known[side]);
            }
        };
        self.pivots.iter().enumerate().for_each(|(k, &pivot)| sides.swap(k, pivot));
        for (k, column) in self.cells.chunks_exact(self.size).enumerate() {
            let known = sides[k];
            take_from(&mut sides[k + 1..], &column[k + 1..], known);
        }
        for (k, column) in self.cells.chunks_exact(self.size).enumerate().rev() {
            let known = sides[k].map(|side| side * column[k]);
            sides[k] = known;
            take_from(&mut sides[..k], column, known);
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};
    use rand::{Rng, SeedableRng};

    use super::Factors;

    #[test]
    fn solutions_agree_with_the_library_s() {
        let mut chance = rand_chacha::ChaCha8Rng::seed_from_u64(2);
        for size in 1..20 {
            let matrix = DMatrix::from_fn(size, size, |i, j| {
                if i == j && size > 1 { 0.0 } else { chance.random_range(-1.0..1.0) }
            });
            let right = DVector::from_fn(size, |_, _| chance.random_range(-1.0..1.0));
            let (mut factors, mut sides) =
                (Factors::new(size), Vec::from_iter(right.iter().map(|&one| [one, -2.0 * one])));
            factors.reset(0.0).copy_from_slice(matrix.as_slice());
            factors.factorise();
            factors.solve(&mut sides);
            let expected = matrix.lu().solve(&right).unwrap();
            for (found, wanted) in sides.iter().zip(&expected) {
                assert!(
                    (found[0] - wanted).abs() + (found[1] + 2.0 * wanted).abs()
                        < 1e-9 * expected.amax(),
                    "{size}"
                );
            }
        }
    }
}
