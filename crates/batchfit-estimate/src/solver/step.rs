//! The damped Gauss–Newton step inside a box.
//!
//! Each run's own parameters are eliminated from its block, which leaves a small system in the shared
//! ones (the Schur complement). So a step costs time linear in the number of runs.

use nalgebra::{Cholesky, DMatrix, DVector};

use crate::objective::layout::{Block, Layout, Normal};

/// The most times that a step is solved again after parameters have run into their limits.
const PASSES: usize = 8;

#[derive(Debug, Default)]
pub struct Stepper {
    eliminated: Vec<f64>,
    /// Parameters whose step is settled, because they are at a limit.
    held: Vec<bool>,
}

impl Stepper {
    /// Finds the step for (H + diag(damping))·δ = g that stays between `limits`. Returns false if the
    /// matrix is not positive definite.
    pub fn solve(
        &mut self,
        layout: &Layout,
        normal: &Normal,
        damping: &[f64],
        position: &[f64],
        limits: [&[f64]; 2],
        step: &mut [f64],
    ) -> bool {
        let room = |i: usize| (limits[0][i] - position[i], limits[1][i] - position[i]);
        self.held.clear();
        self.held.extend(normal.gradient.iter().enumerate().map(|(i, &slope)| {
            let (down, up) = room(i);
            down >= 0.0 && slope <= 0.0 || up <= 0.0 && slope >= 0.0 || normal.diagonal[i] == 0.0
        }));
        step.fill(0.0);
        for pass in 1..=PASSES {
            if !self.solve_free(layout, normal, damping, step) {
                return false;
            }
            // The parameters that reach their limits first are held there; the others may then not need to.
            let share =
                |i: usize, step: f64| if step < 0.0 { room(i).0 / step } else { room(i).1 / step };
            let free = step.iter().enumerate().filter(|&(i, &step)| !self.held[i] && step != 0.0);
            let first = free.map(|(i, &step)| share(i, step)).fold(1.0, f64::min);
            if first >= 1.0 {
                break;
            }
            let cut = if pass == PASSES { 1.0 } else { (2.0 * first).min(1.0) };
            for (i, step) in step.iter_mut().enumerate() {
                if *step != 0.0 && !self.held[i] && share(i, *step) <= cut {
                    (*step, self.held[i]) = (step.clamp(room(i).0, room(i).1), true);
                }
            }
        }
        true
    }

    /// How the other parameters follow a small `shift` of one, if each is drawn back with this `damping`.
    pub fn tangent(
        layout: &Layout,
        normal: &Normal,
        (parameter, shift): (usize, f64),
        damping: f64,
    ) -> Option<Vec<f64>> {
        let mut level = normal.clone();
        for block in &layout.blocks {
            let cells = &mut level.blocks[block.offset..][..block.width().pow(2)];
            cells.chunks_exact_mut(block.width()).for_each(|row| row[block.width() - 1] = 0.0);
        }
        let count = normal.gradient.len();
        let (mut stepper, mut step) =
            (Self { held: vec![false; count], ..Self::default() }, vec![0.0; count]);
        (stepper.held[parameter], step[parameter]) = (true, shift);
        stepper.solve_free(layout, &level, &vec![damping; count], &mut step).then_some(step)
    }

    fn solve_free(
        &mut self,
        layout: &Layout,
        normal: &Normal,
        damping: &[f64],
        step: &mut [f64],
    ) -> bool {
        let shared = &layout.shared;
        let diagonal = shared.iter().map(|&p| if self.held[p] { 1.0 } else { damping[p] });
        let mut matrix = DMatrix::from_diagonal(&DVector::from_iterator(shared.len(), diagonal));
        let mut right = DVector::zeros(shared.len());
        self.eliminated.clone_from(&normal.blocks);
        for block in &layout.blocks {
            let width = block.width();
            let cells = &mut self.eliminated[block.offset..][..width * width];
            for (column, &parameter) in
                block.parameters.iter().enumerate().filter(|entry| self.held[*entry.1])
            {
                for row in cells.chunks_exact_mut(width) {
                    row[width - 1] -= std::mem::take(&mut row[column]) * step[parameter];
                }
                cells[column * width..][..width].fill(0.0);
            }
            if !eliminate_own(block, cells, |p| if self.held[p] { 1.0 } else { damping[p] }) {
                return false;
            }
            add_shared(block, cells, &mut matrix, &mut right);
        }
        let Some(factors) = Cholesky::new(matrix) else { return false };
        factors.solve_mut(&mut right);
        for (&parameter, &value) in shared.iter().zip(&right).filter(|entry| !self.held[*entry.0]) {
            step[parameter] = value;
        }
        for block in &layout.blocks {
            let rows =
                block.of(&self.eliminated).chunks_exact(block.width()).enumerate().take(block.own);
            for (column, row) in rows.rev().filter(|entry| !self.held[block.parameters[entry.0]]) {
                let later = block.parameters.iter().zip(row).skip(column + 1);
                let known: f64 = later.map(|(&parameter, h)| h * step[parameter]).sum();
                step[block.parameters[column]] = (row[block.width() - 1] - known) / row[column];
            }
        }
        step.iter().all(|value| value.is_finite())
    }
}

/// Gaussian elimination of the run's own columns, after adding `damping` to their diagonal. A block is symmetric, so
/// only the cells from the diagonal to the right are read and kept.
pub fn eliminate_own(block: &Block, cells: &mut [f64], damping: impl Fn(usize) -> f64) -> bool {
    let width = block.width();
    (0..block.own)
        .for_each(|column| cells[column * (width + 1)] += damping(block.parameters[column]));
    eliminate_first(block.own, width, cells)
}

#[multiversion::multiversion(targets("x86_64+avx+avx2"))]
fn eliminate_first(count: usize, width: usize, cells: &mut [f64]) -> bool {
    for column in 0..count {
        let (above, below) = cells.split_at_mut((column + 1) * width);
        let pivot_row = &above[column * width..];
        if pivot_row[column] <= 0.0 {
            return false;
        }
        let per_pivot = 1.0 / pivot_row[column];
        for (place, row) in (column + 1..width).zip(below.chunks_exact_mut(width)) {
            let factor = pivot_row[place] * per_pivot;
            if factor != 0.0 {
                row[place..]
                    .iter_mut()
                    .zip(&pivot_row[place..])
                    .for_each(|(cell, above)| *cell -= factor * above);
            }
        }
    }
    true
}

/// Adds what is left of a block after [`eliminate_own`] to the lower triangle of the shared parameters' system.
pub fn add_shared(
    block: &Block,
    cells: &[f64],
    matrix: &mut DMatrix<f64>,
    right: &mut DVector<f64>,
) {
    let (size, rows) =
        (matrix.nrows(), cells.chunks_exact(block.width()).enumerate().skip(block.own));
    for (&place, (index, row)) in block.places.iter().zip(rows) {
        right[place] += row[block.width() - 1];
        let column = &mut matrix.as_mut_slice()[place * size..][..size];
        block.places[index - block.own..]
            .iter()
            .zip(&row[index..])
            .for_each(|(&other, cell)| column[other] += cell);
    }
}
