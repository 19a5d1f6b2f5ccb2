//! Each run's own departure from a shared value.
//!
//! In a run, a parameter θ with the spread ω is θ·exp(ω·z), or θ + ω·z if it may be negative, and z costs z².
//! Searching z in place of the run's own value keeps the equations regular as ω goes to zero. The slope by z
//! is a multiple of that by θ, so a departure needs no sensitivities of its own.

use std::sync::Arc;

use super::Point;
use super::layout::{Block, Layout};
use crate::{OwnValue, OwnValues, Problem, Varying};

/// One run's departure in one parameter.
#[derive(Debug, Clone, Copy)]
pub struct Departure {
    /// Its place among those that vary.
    pub varying: usize,
    pub parameter: usize,
    /// That parameter's column in the run's block without departures.
    pub column: usize,
    positive: bool,
}

#[derive(Debug, Clone)]
pub struct Effects {
    /// The spread of each that varies; `None` for one that is left out.
    pub sds: Vec<Option<f64>>,
    /// The place of the first z in a position, after the parameters of the model and the noise.
    pub first: usize,
    /// The blocks without departures.
    pub narrow: Arc<Layout>,
    /// Run by run, in the order of their z.
    pub departures: Arc<[Departure]>,
    starts: Arc<[usize]>,
}

/// The departures that a block can have, whether or not they are fitted.
pub fn possible<'a>(
    problem: &'a Problem,
    varying: &'a [Varying],
    block: &'a Block,
) -> impl Iterator<Item = Departure> + 'a {
    varying.iter().enumerate().filter_map(|(varying, one)| {
        let column = block.parameters.iter().position(|own| one.parameters.contains(own))?;
        let parameter = block.parameters[column];
        Some(Departure {
            varying,
            parameter,
            column,
            positive: problem.parameters[parameter].positive,
        })
    })
}

impl Departure {
    /// The step in the parameter's coordinate that a departure of 1 in its logarithm or value is.
    pub fn lever(&self, point: &Point) -> f64 {
        (if self.positive { point.values[self.parameter] } else { 1.0 })
            / point.scales[self.parameter]
    }
}

impl Effects {
    /// With the layout that has each run's z before its other columns.
    pub fn new(
        problem: &Problem,
        varying: &[Varying],
        sds: Vec<Option<f64>>,
        first: usize,
    ) -> (Self, Layout) {
        let always_shared = Vec::from_iter(varying.iter().flat_map(|one| one.parameters.clone()));
        let narrow = Layout::new(&problem.runs, problem.parameters.len(), first, &always_shared);
        let (mut departures, mut starts) = (Vec::new(), vec![0]);
        for block in &narrow.blocks {
            departures
                .extend(possible(problem, varying, block).filter(|one| sds[one.varying].is_some()));
            starts.push(departures.len());
        }
        let wide = narrow.with_own(|run| first + starts[run]..first + starts[run + 1]);
        let (narrow, departures, starts) = (Arc::new(narrow), departures.into(), starts.into());
        (Self { sds, first, narrow, departures, starts }, wide)
    }

    /// A run's departures, each with the place of its z.
    pub fn of(&self, run: usize) -> impl Iterator<Item = (usize, &Departure)> + Clone {
        (self.starts[run]..self.starts[run + 1])
            .map(|index| (self.first + index, &self.departures[index]))
    }

    pub fn sd(&self, departure: &Departure) -> f64 {
        self.sds[departure.varying].unwrap_or(0.0)
    }

    pub fn own_values(&self, values: &[f64], scales: &[f64]) -> OwnValues {
        let own = |(one, z): (&Departure, &f64)| {
            let (parameter, shift) = (one.parameter, self.sd(one) * z);
            let (value, scale) = match one.positive {
                true => (values[parameter] * shift.exp(), scales[parameter] * shift.exp()),
                false => (values[parameter] + shift, scales[parameter]),
            };
            OwnValue { parameter, value, scale }
        };
        let all = self.departures.iter().zip(&values[self.first..]).map(own).collect();
        OwnValues { all, starts: Some(self.starts.clone()) }
    }

    /// Fills in the slopes by a run's z in a row of its block, from those by their parameters.
    pub fn complete(&self, run: usize, point: &Point, row: &mut [f64]) {
        let count = self.of(run).count();
        for (column, (_, one)) in self.of(run).enumerate() {
            row[column] = self.sd(one) * one.lever(point) * row[count + one.column];
        }
    }

    /// Makes a run's block from the one without departures, and returns their cost.
    pub fn widen(&self, run: usize, point: &Point, narrow: &[f64], wide: &mut [f64]) -> f64 {
        let (count, inner) = (self.of(run).count(), self.narrow.blocks[run].width());
        let width = count + inner;
        let (own_rows, other_rows) = wide.split_at_mut(count * width);
        for (row, cells) in other_rows.chunks_exact_mut(width).zip(narrow.chunks_exact(inner)) {
            row[count..].copy_from_slice(cells);
            self.complete(run, point, row);
        }
        let mut cost = 0.0;
        for (index, ((place, one), row)) in
            self.of(run).zip(own_rows.chunks_exact_mut(width)).enumerate()
        {
            let (gain, z) = (self.sd(one) * one.lever(point), point.values[place]);
            row.iter_mut()
                .zip(&other_rows[one.column * width..])
                .for_each(|(cell, of)| *cell = gain * of);
            row[index] += 1.0;
            row[width - 1] -= z;
            cost += z * z;
        }
        let last = &mut other_rows[(inner - 1) * width..];
        (0..count).for_each(|index| last[index] = own_rows[index * width + width - 1]);
        last[width - 1] += cost;
        cost
    }
}
