//! The fit as a linear mixed model, in which the spreads are estimated.
//!
//! A run gives the information H and the slope g on the shared parameters, with its own ones eliminated and
//! its departures taken back. A departure with the variance s in the column i turns them into
//! H − s·HᵢHᵢᵀ/d and g − s·Hᵢgᵢ/d, with d = 1 + s·Hᵢᵢ. The restricted likelihood then has the criterion
//! Σ(ln d − s·gᵢ²/d) + ln det ΣH − (Σg)ᵀ(ΣH)⁻¹Σg.

use std::collections::BTreeSet;

use nalgebra::{Cholesky, DMatrix, DVector, Dyn};

use super::line::Line;
use crate::design::{VAGUE, eliminate};
use crate::objective::effects::possible;
use crate::refine::Optimum;
use crate::statistics::median;
use crate::{Problem, Varying};

/// The widest spread: a factor of e for a positive parameter, or so many times the size of another.
const WIDEST: [f64; 2] = [1.0, 10.0];
/// A fall in the criterion that is not worth another sweep, or a spread above zero.
pub const NEGLIGIBLE: f64 = 1e-4;
const MOST_SWEEPS: usize = 20;
/// Whether a variance should leave zero is tried at this share of the noise variance.
const NUDGE: f64 = 0.01;

/// What is done with a parameter at an end of its range.
#[derive(Clone, Copy, PartialEq)]
pub enum AtBounds {
    Held,
    Free,
}

#[derive(Clone)]
pub struct Run {
    /// The place of each column among the shared parameters.
    pub places: Vec<usize>,
    /// [H g], by rows.
    pub cells: Vec<f64>,
    /// For each departure: what varies, its column, and the square of its lever.
    pub departures: Vec<(usize, usize, f64)>,
}

#[derive(Clone)]
pub struct Linearised {
    /// The parameter at each place.
    pub shared: Vec<usize>,
    pub runs: Vec<Run>,
    /// For each that varies, the variance with which a typical run shows its own value.
    pub noise_variances: Vec<f64>,
    /// And the greatest variance between runs that is tried.
    pub widest: Vec<f64>,
}

/// The sums over all runs at some variances.
pub struct Sums {
    pub information: Cholesky<f64, Dyn>,
    /// The part of the criterion that does not depend on the readings.
    pub determinants: f64,
    pub criterion: f64,
}

impl Run {
    /// Its cells with the departures integrated out, and their Σ ln d and Σ s·g²/d.
    pub fn integrate(&self, variances: &[Option<f64>], cells: &mut Vec<f64>) -> (f64, f64) {
        let (size, mut product, mut gain) = (self.places.len(), 1.0, 0.0);
        cells.clone_from(&self.cells);
        for &(varying, column, lever) in &self.departures {
            let Some(s) = variances[varying].map(|variance| variance * lever).filter(|&s| s > 0.0)
            else {
                continue;
            };
            let (above, rest) = cells.split_at_mut(column * (size + 1));
            let (pivot, below) = rest.split_at_mut(size + 1);
            let per_d = (1.0 + s * pivot[column]).recip();
            (product, gain) = (product / per_d, gain + s * pivot[size].powi(2) * per_d);
            for row in above.chunks_exact_mut(size + 1).chain(below.chunks_exact_mut(size + 1)) {
                let factor = s * row[column] * per_d;
                row.iter_mut().zip(&*pivot).for_each(|(cell, pivot)| *cell -= factor * pivot);
            }
            pivot.iter_mut().for_each(|cell| *cell *= per_d);
        }
        (f64::ln(product), gain)
    }
}

impl Linearised {
    pub fn new(
        optimum: &Optimum<'_>,
        problem: &Problem,
        varying: &[Varying],
        at_bounds: AtBounds,
    ) -> Self {
        Self::keeping(optimum, problem, varying, at_bounds, &[])
    }

    /// With some parameters counted as shared even if one run has them to itself.
    pub fn keeping(
        optimum: &Optimum<'_>,
        problem: &Problem,
        varying: &[Varying],
        at_bounds: AtBounds,
        also: &[usize],
    ) -> Self {
        let (objective, position) = (&optimum.objective, &optimum.minimum.position);
        let (point, effects) = (objective.point(position), objective.effects.as_ref());
        let layout = effects.map_or(&objective.layout, |effects| &effects.narrow);
        let is_free = |parameter: usize| {
            parameter < objective.model_parameters
                && (at_bounds == AtBounds::Free
                    || objective.bound_at(parameter, position).is_none())
        };
        let shared = BTreeSet::from_iter(layout.shared.iter().chain(also).copied());
        let shared = Vec::from_iter(shared.into_iter().filter(|&parameter| is_free(parameter)));
        let of_run = |run: usize| {
            let (block, wide) = (&layout.blocks[run], &objective.layout.blocks[run]);
            let (size, skipped) = (block.width(), wide.width() - block.width());
            let cells = wide.of(&optimum.minimum.normal.blocks);
            let mut matrix = DMatrix::from_fn(size, size, |i, j| {
                cells[(skipped + i) * wide.width() + skipped + j]
            });
            for (effects, (place, one)) in
                effects.iter().flat_map(|&effects| effects.of(run).map(move |one| (effects, one)))
            {
                let shift = effects.sd(one) * one.lever(&point) * position[place];
                for row in 0..size - 1 {
                    matrix[(row, size - 1)] += shift * matrix[(row, one.column)];
                    matrix[(size - 1, row)] = matrix[(row, size - 1)];
                }
            }
            let (kept, own): (Vec<_>, Vec<_>) = (0..size - 1)
                .filter(|&column| is_free(block.parameters[column]))
                .partition(|&column| shared.binary_search(&block.parameters[column]).is_ok());
            let matrix =
                eliminate(matrix, &Vec::from_iter(own.into_iter().map(|column| (column, VAGUE))));
            let departures = possible(problem, varying, block).filter_map(|one| {
                Some((
                    one.varying,
                    kept.binary_search(&one.column).ok()?,
                    one.lever(&point).powi(2),
                ))
            });
            let row = |&row: &usize| {
                Vec::from_iter(kept.iter().chain([&(size - 1)]).map(|&at| matrix[(row, at)]))
            };
            Run {
                places: kept
                    .iter()
                    .flat_map(|&column| shared.binary_search(&block.parameters[column]))
                    .collect(),
                cells: kept.iter().flat_map(row).collect(),
                departures: departures.collect(),
            }
        };
        let runs = Vec::from_iter((0..layout.blocks.len()).map(of_run));
        let widest = Vec::from_iter(varying.iter().map(|one| {
            let sd = |&index: &usize| match problem.parameters[index].positive {
                true => WIDEST[0],
                false => WIDEST[1] * point.values[index].abs().max(point.scales[index]),
            };
            one.parameters.iter().map(sd).fold(0.0, f64::max).powi(2)
        }));
        let noise_variance = |(index, &widest): (usize, &f64)| {
            let of_run = |run: &Run| {
                let &(_, column, lever) = run.departures.iter().find(|one| one.0 == index)?;
                Some(lever * run.cells[column * (run.places.len() + 2)])
            };
            median(runs.iter().filter_map(of_run).collect())
                .map_or(widest, |precision| precision.max(widest.recip()).recip())
        };
        Self {
            noise_variances: widest.iter().enumerate().map(noise_variance).collect(),
            shared,
            runs,
            widest,
        }
    }

    pub fn sums(&self, variances: &[Option<f64>]) -> Option<Sums> {
        let size = self.shared.len();
        let (mut information, mut slope) =
            (DMatrix::from_diagonal_element(size, size, VAGUE), DVector::zeros(size));
        let (mut determinants, mut gain, mut cells) = (0.0, 0.0, Vec::new());
        for run in &self.runs {
            let own = run.integrate(variances, &mut cells);
            (determinants, gain) = (determinants + own.0, gain + own.1);
            for (&place, row) in run.places.iter().zip(cells.chunks_exact(run.places.len() + 1)) {
                run.places
                    .iter()
                    .zip(row)
                    .for_each(|(&other, cell)| information[(other, place)] += cell);
                slope[place] += row[run.places.len()];
            }
        }
        let information = Cholesky::new(information)?;
        determinants += information.ln_determinant();
        gain += slope.dot(&information.solve(&slope));
        Some(Sums { information, determinants, criterion: determinants - gain })
    }

    pub fn criterion(&self, variances: &[Option<f64>]) -> f64 {
        self.sums(variances).map_or(f64::MAX, |sums| sums.criterion)
    }

    /// The variances with the least criterion, and that. Those that are `None` stay so, and one may be held.
    pub fn best(&self, start: &[Option<f64>], held: Option<usize>) -> (Vec<Option<f64>>, f64) {
        let (mut variances, mut least) = (start.to_vec(), self.criterion(start));
        let free = Vec::from_iter(
            (0..start.len()).filter(|&index| start[index].is_some() && Some(index) != held),
        );
        for _ in 0..MOST_SWEEPS {
            let before = least;
            for &index in &free {
                let (variance, criterion) =
                    Line::new(self, &variances, index).least().unwrap_or((0.0, f64::MAX));
                if criterion <= least + NEGLIGIBLE {
                    (variances[index], least) = (Some(variance), criterion);
                }
            }
            if before - least < NEGLIGIBLE || free.len() == 1 {
                break;
            }
        }
        (variances, least)
    }

    /// The best variances, once each that is `None` and lowers the criterion by more than `least_gain` is let
    /// in, the most telling first.
    pub fn best_with_further(&self, start: &[Option<f64>], least_gain: f64) -> Vec<Option<f64>> {
        let (mut variances, mut least) = self.best(start, None);
        loop {
            let with = |index: usize| {
                let mut more = variances.clone();
                more[index] = Some(NUDGE * self.noise_variances[index]);
                (self.criterion(&more) < least).then(|| self.best(&more, None))
            };
            let further =
                (0..start.len()).filter(|&index| variances[index].is_none()).filter_map(with);
            match further.min_by(|a, b| a.1.total_cmp(&b.1)) {
                Some((more, lower)) if least - lower > least_gain => {
                    (variances, least) = (more, lower)
                }
                _ => return variances,
            }
        }
    }

    /// The runs that are left to show a spread, once the constants that only differences between runs can
    /// tell have taken one each. At a wide spread, that is the slope of the determinants by ln ω².
    pub fn spare_runs(&self, variances: &[Option<f64>], index: usize) -> f64 {
        let at = |factor: f64| {
            let mut wide = variances.to_vec();
            wide[index] = Some(factor * self.widest[index].max(1e3 * self.noise_variances[index]));
            self.sums(&wide).map_or(f64::NAN, |sums| sums.determinants)
        };
        (at(std::f64::consts::E) - at(1.0)).round().max(0.0)
    }

    /// The criterion is nearly a parabola in x = ln(1 + ω²/(the noise variance)).
    pub fn variance_at(&self, index: usize, x: f64) -> f64 {
        self.noise_variances[index] * x.exp_m1()
    }

    pub fn x_of(&self, index: usize, variance: f64) -> f64 {
        (variance / self.noise_variances[index]).ln_1p()
    }
}
