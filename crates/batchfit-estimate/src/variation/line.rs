//! The criterion of a [`Linearised`] fit along one variance.
//!
//! The other departures are integrated out once. Each run then takes s/d·vvᵀ from the sums at every try, where v is
//! its row of [H g] for the departure that is left.

use argmin::core::{CostFunction, Error, Executor, State};
use argmin::solver::brent::BrentOpt;
use nalgebra::{Cholesky, DMatrix};

use super::linearised::{Linearised, NEGLIGIBLE};
use crate::design::VAGUE;

pub struct Line<'a> {
    linear: &'a Linearised,
    index: usize,
    /// [H g; gᵀ 0] of all runs, and the criterion's other terms, where this variance is zero.
    sums: DMatrix<f64>,
    rest: f64,
    /// For each departure, the square of its lever and its Hᵢᵢ; and its v as a column.
    departures: Vec<(f64, f64)>,
    rows: DMatrix<f64>,
}

impl<'a> Line<'a> {
    pub fn new(linear: &'a Linearised, variances: &[Option<f64>], index: usize) -> Self {
        let (size, mut others) = (linear.shared.len(), variances.to_vec());
        others[index] = None;
        let mut sums = DMatrix::from_diagonal_element(size + 1, size + 1, VAGUE);
        sums[(size, size)] = 0.0;
        let (mut rest, mut departures, mut rows, mut cells) =
            (0.0, Vec::new(), Vec::new(), Vec::new());
        for run in &linear.runs {
            let (determinant, gain) = run.integrate(&others, &mut cells);
            rest += determinant - gain;
            let (width, places) =
                (run.places.len() + 1, || run.places.iter().copied().chain([size]));
            for (&place, row) in run.places.iter().zip(cells.chunks_exact(width)) {
                places().zip(row).for_each(|(other, cell)| sums[(other, place)] += cell);
            }
            if let Some(&(_, column, lever)) = run.departures.iter().find(|one| one.0 == index) {
                let (row, first) = (&cells[column * width..][..width], rows.len());
                departures.push((lever, row[column]));
                rows.resize(first + size + 1, 0.0);
                places().zip(row).for_each(|(place, &cell)| rows[first + place] = cell);
            }
        }
        let rows = DMatrix::from_vec(size + 1, departures.len(), rows);
        Self { linear, index, sums, rest, departures, rows }
    }

    fn criterion(&self, variance: f64) -> Option<f64> {
        let (size, mut sums, mut determinants) = (self.linear.shared.len(), self.sums.clone(), 0.0);
        for (&(lever, own), row) in
            self.departures.iter().zip(self.rows.as_slice().chunks_exact(size + 1))
        {
            let (s, d) = (variance * lever, 1.0 + variance * lever * own);
            determinants += d.ln();
            for (place, column) in sums.as_mut_slice().chunks_exact_mut(size + 1).enumerate() {
                let factor = s / d * row[place];
                column[place..]
                    .iter_mut()
                    .zip(&row[place..])
                    .for_each(|(cell, other)| *cell -= factor * other);
            }
        }
        let information = Cholesky::new(sums.view((0, 0), (size, size)).clone_owned())?;
        let slope = sums.view((size, 0), (1, size)).transpose();
        let gain = slope.dot(&information.solve(&slope)) - sums[(size, size)];
        Some(self.rest + determinants + information.ln_determinant() - gain)
    }

    /// The best variance, and the criterion there.
    pub fn least(&self) -> Option<(f64, f64)> {
        let Self { linear, index, .. } = *self;
        let solver =
            BrentOpt::new(0.0, linear.x_of(index, linear.widest[index])).set_tolerance(1e-8, 2e-4);
        let found = Executor::new(self, solver)
            .configure(|state| state.max_iters(60))
            .timer(false)
            .run()
            .ok()?;
        let (x, least, at_zero) =
            (*found.state.get_best_param()?, found.state.get_best_cost(), self.cost(&0.0).ok()?);
        Some(if at_zero <= least + NEGLIGIBLE {
            (0.0, at_zero)
        } else {
            (linear.variance_at(index, x), least)
        })
    }
}

impl CostFunction for &Line<'_> {
    type Param = f64;
    type Output = f64;

    fn cost(&self, x: &f64) -> Result<f64, Error> {
        Ok(self.criterion(self.linear.variance_at(self.index, *x)).unwrap_or(f64::MAX))
    }
}
