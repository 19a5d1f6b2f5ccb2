//! Information matrices, and the standard errors that a plan leads to.

use nalgebra::{Cholesky, DMatrix, Dyn};
use rayon::prelude::*;

use super::{ExpectedNoise, Planner, Run, Trial, Unknown};
use crate::Prediction;

/// The information that every unknown is given: a standard deviation of ten e-folds. It keeps the
/// matrices regular, and keeps a draw that no plan can resolve from steering the plan.
pub const VAGUE: f64 = 1e-2;
/// The share of the diagonal that is added against round-off.
const ROUND_OFF: f64 = 1e-11;

impl<'a> Planner<'a> {
    /// `information` has one entry for each draw: the matrix, by rows, that the data so far give on the
    /// first of the `unknowns`. It is empty without data.
    pub fn new(
        trial: &'a dyn Trial,
        noises: &'a [ExpectedNoise],
        unknowns: &[Unknown],
        information: &[&[f64]],
    ) -> Self {
        let count = unknowns.len();
        let mut order: Vec<usize> = (0..count).collect();
        order.sort_by_key(|&index| unknowns[index].wanted);
        let mut places = vec![0; count];
        order.iter().enumerate().for_each(|(place, &index)| places[index] = place);
        let matrix = |cells: &&[f64]| {
            let size = cells.len().isqrt();
            DMatrix::from_fn(count, count, |row, column| {
                let (a, b) = (order[row], order[column]);
                let prior = if a == b { VAGUE + unknowns[a].precision } else { 0.0 };
                prior + if a < size && b < size { cells[a * size + b] } else { 0.0 }
            })
        };
        Self {
            trial,
            noises,
            unknowns: order.iter().map(|&index| unknowns[index]).collect(),
            places,
            nuisances: unknowns.iter().filter(|unknown| !unknown.wanted).count(),
            before: information.iter().map(matrix).collect(),
        }
    }

    /// The standard errors after these runs: by unknown, then by draw, then by run. A shared unknown
    /// has the same for every run.
    pub fn errors(&self, runs: &[Run]) -> Vec<Vec<Vec<f64>>> {
        let own: Vec<_> = runs.par_iter().map(|run| self.information_of(run)).collect();
        let shared: Vec<_> = own.iter().map(|matrices| self.shared_part(matrices)).collect();
        let mut errors = vec![vec![Vec::new(); self.before.len()]; self.places.len()];
        for (run, own) in own.iter().enumerate() {
            for (draw, others) in self.without(run, &shared).into_iter().enumerate() {
                let covariance = factorise(&(others + &own[draw])).map(|factors| factors.inverse());
                for (errors, &place) in errors.iter_mut().zip(&self.places) {
                    let error = covariance.as_ref().map(|all| all[(place, place)].sqrt());
                    errors[draw].push(error.unwrap_or(f64::INFINITY));
                }
            }
        }
        errors
    }

    fn zeros(&self) -> DMatrix<f64> {
        DMatrix::zeros(self.unknowns.len(), self.unknowns.len())
    }

    /// For each draw, what a run's readings add.
    fn information_of(&self, run: &Run) -> Vec<DMatrix<f64>> {
        let mut matrices = vec![self.zeros(); self.before.len()];
        self.trial.predict(run, &mut |draw, prediction| {
            let Some(prediction) = prediction else { return };
            for (signal, noise) in self.noises.iter().enumerate() {
                let mut rows = DMatrix::zeros(run.samples.len(), self.unknowns.len());
                self.weighted_slopes(prediction, signal, |sample, unknown, slope| {
                    rows[(sample, unknown)] = slope;
                });
                // With AR(1) noise a reading tells only what the one before it does not.
                for sample in (1..rows.nrows()).rev().filter(|_| noise.memory > 0.0) {
                    let gap = run.samples[sample][0] - run.samples[sample - 1][0];
                    let phi = (-gap / noise.memory).exp();
                    let scale = (1.0 - phi * phi).max(1e-12).sqrt().recip();
                    for mut column in rows.column_iter_mut() {
                        column[sample] = (column[sample] - phi * column[sample - 1]) * scale;
                    }
                }
                matrices[draw] += rows.tr_mul(&rows);
            }
        });
        matrices
    }

    /// Hands slope/sd for each sample and unknown of one signal to `store`.
    pub(super) fn weighted_slopes(
        &self,
        prediction: &dyn Prediction,
        signal: usize,
        mut store: impl FnMut(usize, usize, f64),
    ) {
        let ExpectedNoise { floor, fraction, limit, .. } = self.noises[signal];
        let weight = |&value: &f64| match limit {
            Some(limit) if value < limit => 0.0,
            _ => (floor * floor + (fraction * value).powi(2)).sqrt().recip(),
        };
        let weights: Vec<f64> = prediction.column(signal, 0).iter().map(weight).collect();
        for (place, unknown) in self.unknowns.iter().enumerate() {
            let Some(direction) = unknown.direction else { continue };
            let slopes = prediction.column(signal, 1 + direction);
            for (sample, (slope, weight)) in slopes.iter().zip(&weights).enumerate() {
                store(sample, place, slope * weight);
            }
        }
    }

    /// What is left of a run's information once its own unknowns are estimated too.
    pub(super) fn shared_part(&self, matrices: &[DMatrix<f64>]) -> Vec<DMatrix<f64>> {
        let own = self.unknowns.iter().enumerate().filter(|entry| entry.1.per_run);
        let own: Vec<_> = own.map(|(place, unknown)| (place, VAGUE + unknown.precision)).collect();
        matrices.iter().map(|matrix| eliminate(matrix.clone(), &own)).collect()
    }

    /// For each draw, the information from everything but one run.
    pub(super) fn without(&self, run: usize, shared: &[Vec<DMatrix<f64>>]) -> Vec<DMatrix<f64>> {
        let mut total = self.before.clone();
        for (_, other) in shared.iter().enumerate().filter(|entry| entry.0 != run) {
            total.iter_mut().zip(other).for_each(|(total, part)| *total += part);
        }
        total
    }
}

/// The Schur complement without these unknowns, each with its prior precision. Their rows become zero.
pub fn eliminate(mut matrix: DMatrix<f64>, unknowns: &[(usize, f64)]) -> DMatrix<f64> {
    matrix.set_diagonal(&(matrix.diagonal() * (1.0 + ROUND_OFF)));
    for &(place, precision) in unknowns {
        let column = matrix.column(place).clone_owned();
        matrix.ger(-1.0 / (column[place] + precision), &column, &column, 1.0);
        matrix.column_mut(place).fill(0.0);
        matrix.row_mut(place).fill(0.0);
    }
    matrix
}

pub fn factorise(matrix: &DMatrix<f64>) -> Option<Cholesky<f64, Dyn>> {
    let mut matrix = matrix.clone();
    (0..matrix.nrows()).for_each(|index| matrix[(index, index)] *= 1.0 + ROUND_OFF);
    Cholesky::new(matrix)
}
