//! The cost to be minimised, as a function of the search coordinates.

pub mod coordinate;
pub mod effects;
pub mod layout;
pub mod likelihood;
mod residuals;
mod rows;

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use crate::{Effort, Memory, Model, OwnValues, Prediction, Problem, RunData, Side, Varying};
use coordinate::Coordinate;
use effects::Effects;
use layout::{Block, Layout, Normal};
use likelihood::{NoiseParameter, NoiseTerms, Term};
pub use residuals::Residual;
use rows::{Compared, Rows};

/// A number for each reading, by run and series.
pub type PerReading<T = f64> = Vec<Vec<Vec<T>>>;

pub fn per_reading<T>(
    runs: &[RunData],
    of_series: impl Fn(&crate::Series) -> Vec<T>,
) -> PerReading<T> {
    runs.iter().map(|run| run.series.iter().map(&of_series).collect()).collect()
}

/// Runs are handed to the model this many at a time, so that it can solve them side by side.
const GROUP: usize = 8;
/// With more readings than this to a run, each run is a task of its own.
const DENSE_RUN: usize = 5000;

#[derive(Debug, Clone)]
pub enum Loss {
    /// Σ (weight·residual)².
    Squares { weights: Arc<PerReading> },
    /// The likelihood, with the noise of each signal.
    Likelihood { noise: Vec<NoiseTerms>, leverages: Arc<PerReading> },
}

impl Loss {
    /// The same with the noise held at `values`.
    pub fn held_at(&self, values: &[f64]) -> Self {
        let mut held = self.clone();
        if let Self::Likelihood { noise, .. } = &mut held {
            for term in noise.iter_mut().flat_map(|signal| &mut signal.terms) {
                if let Term::Free(index) = *term {
                    *term = Term::Fixed(values[index]);
                }
            }
        }
        held
    }
}

pub struct Objective<'a> {
    pub model: &'a dyn Model,
    pub runs: Cow<'a, [RunData]>,
    pub layout: Arc<Layout>,
    /// These two cover the model's parameters, then the noise's, then the runs' departures.
    pub coordinates: Vec<Coordinate>,
    pub ranges: Vec<[f64; 2]>,
    pub model_parameters: usize,
    pub loss: Loss,
    pub points: usize,
    pub effects: Option<Effects>,
    /// Whether its optimum is wanted only roughly.
    pub is_rough: bool,
}

/// Holds a function of the parameters near a target, by one more row in a run's block.
pub struct Penalty<'a> {
    pub run: usize,
    pub row: &'a (dyn Fn(&Point) -> Option<PenaltyRow> + Sync),
}

/// The weighted distance to the target, and the weighted slopes along the run's directions.
type PenaltyRow = (f64, Vec<f64>);

/// Parameter values with the slopes dθ/du of their coordinates.
#[derive(Debug, Clone, Default)]
pub struct Point {
    pub values: Vec<f64>,
    pub scales: Vec<f64>,
    pub own: OwnValues,
}

#[derive(Default)]
pub struct Scratch {
    model: Memory,
    rows: Rows,
    /// A block without its departures.
    narrow: Vec<f64>,
}

impl<'a> Objective<'a> {
    pub fn new(
        model: &'a dyn Model,
        problem: &'a Problem,
        noise: &[NoiseParameter],
        loss: Loss,
    ) -> Self {
        let own = problem.parameters.iter().map(|p| (Coordinate::of(p), p.range));
        let (coordinates, ranges): (Vec<_>, _) =
            own.chain(noise.iter().map(|p| (p.coordinate, p.range))).unzip();
        let (runs, model_parameters) = (Cow::from(&problem.runs), problem.parameters.len());
        let layout = Arc::new(Layout::new(&runs, model_parameters, coordinates.len(), &[]));
        let points = runs.iter().flat_map(|run| &run.series).map(|one| one.values.len()).sum();
        Self {
            model,
            runs,
            layout,
            coordinates,
            ranges,
            model_parameters,
            loss,
            points,
            effects: None,
            is_rough: false,
        }
    }

    /// How many parameters the model and the noise have.
    pub fn fixed_effects(&self) -> usize {
        self.effects.as_ref().map_or(self.coordinates.len(), |effects| effects.first)
    }

    /// Lets the runs depart from the shared values by these spreads.
    pub fn vary(&mut self, problem: &Problem, varying: &[Varying], sds: Vec<Option<f64>>) {
        let first = self.fixed_effects();
        let (effects, layout) = Effects::new(problem, varying, sds, first);
        self.coordinates.truncate(first);
        self.coordinates.resize(layout.home.len(), Coordinate::Linear { unit: 1.0 });
        self.ranges.truncate(first);
        self.ranges.resize(layout.home.len(), [f64::NEG_INFINITY, f64::INFINITY]);
        (self.layout, self.effects) = (Arc::new(layout), Some(effects));
    }

    /// The same cost for another model, or for other readings in the same places.
    pub fn with<'b>(&self, model: &'b dyn Model, runs: Cow<'b, [RunData]>) -> Objective<'b> {
        let (layout, loss, points) = (self.layout.clone(), self.loss.clone(), self.points);
        let (coordinates, ranges) = (self.coordinates.clone(), self.ranges.clone());
        let (model_parameters, effects) = (self.model_parameters, self.effects.clone());
        Objective {
            model,
            runs,
            layout,
            coordinates,
            ranges,
            model_parameters,
            loss,
            points,
            effects,
            is_rough: self.is_rough,
        }
    }

    pub fn position_of(&self, parameter: usize, value: f64) -> f64 {
        let [low, high] = self.ranges[parameter];
        self.coordinates[parameter].position(value.clamp(low, high))
    }

    pub fn position(&self, values: &[f64]) -> Vec<f64> {
        (0..).zip(values).map(|(parameter, &value)| self.position_of(parameter, value)).collect()
    }

    /// The lower and the upper ends of the search, as positions.
    pub fn limits(&self) -> [Vec<f64>; 2] {
        let all = || self.coordinates.iter().zip(&self.ranges);
        [0, 1].map(|end| all().map(|(coordinate, range)| coordinate.position(range[end])).collect())
    }

    /// The end of its range that a parameter lies at, or within a ten-thousandth of a unit of.
    pub fn bound_at(&self, parameter: usize, position: &[f64]) -> Option<Side> {
        let coordinate = self.coordinates[parameter];
        let [low, high] = self.ranges[parameter].map(|end| coordinate.position(end));
        let is_linear = matches!(coordinate, Coordinate::Linear { .. });
        let near = 1e-4 * (high - low).min(1.0) * if is_linear { 1e-6 } else { 1.0 };
        [(Side::Lower, low), (Side::Upper, high)]
            .into_iter()
            .find(|end| (position[parameter] - end.1).abs() <= near)
            .map(|end| end.0)
    }

    /// Whether there are several runs, and no parameter of the model ties any two of them.
    pub fn has_independent_runs(&self) -> bool {
        self.runs.len() > 1
            && self.layout.shared.iter().all(|&parameter| parameter >= self.model_parameters)
    }

    pub fn point(&self, position: &[f64]) -> Point {
        let place = |((&position, coordinate), &[low, high]): ((&f64, &Coordinate), &[f64; 2])| {
            // exp(ln(bound)) can land just outside the bound.
            let value = coordinate.value(position).clamp(low, high);
            (value, coordinate.slope(value))
        };
        let (values, scales): (Vec<_>, Vec<_>) =
            position.iter().zip(&self.coordinates).zip(&self.ranges).map(place).unzip();
        let own = self.effects.as_ref().map(|effects| effects.own_values(&values, &scales));
        Point { values, scales, own: own.unwrap_or_default() }
    }

    fn predict(
        &self,
        runs: Range<usize>,
        Point { values, scales, own }: &Point,
        effort: Effort,
        memory: &mut Memory,
        receive: &mut dyn FnMut(usize, Option<&dyn Prediction>),
    ) {
        match self.effects {
            Some(_) => self.model.predict_own(runs, (values, scales, own), effort, memory, receive),
            None => self.model.predict(runs, values, scales, effort, memory, receive),
        }
    }

    fn groups(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let runs = self.runs.len();
        let size = if self.points > DENSE_RUN * runs { 1 } else { GROUP };
        (0..runs).step_by(size).map(move |first| first..runs.min(first + size))
    }

    /// Fills `normal`; its cost is infinite if the model cannot be evaluated. Without `scratch`, the
    /// runs are shared among threads.
    pub fn evaluate(
        &self,
        position: &[f64],
        effort: Effort,
        penalty: Option<&Penalty<'_>>,
        scratch: Option<&mut Scratch>,
        normal: &mut Normal,
    ) {
        let point = self.point(position);
        let mut rest = &mut normal.blocks[..];
        let tasks = self.groups().map(|runs| {
            let size =
                self.layout.blocks[runs.clone()].iter().map(|block| block.width().pow(2)).sum();
            (runs, rest.split_off_mut(..size).unwrap_or_default())
        });
        let add = |sum: (f64, f64), part: (f64, f64)| Some((sum.0 + part.0, sum.1 + part.1));
        let total = match scratch {
            Some(scratch) => tasks
                .map(|(runs, blocks)| self.evaluate_group(runs, &point, effort, scratch, blocks))
                .try_fold((0.0, 0.0), |sum, part| add(sum, part?)),
            None => (tasks.collect::<Vec<_>>().into_par_iter())
                .map_init(Scratch::default, |scratch, (runs, blocks)| {
                    self.evaluate_group(runs, &point, effort, scratch, blocks)
                })
                .collect::<Vec<_>>()
                .into_iter()
                .try_fold((0.0, 0.0), |sum, part| add(sum, part?)),
        };
        (normal.cost, normal.squares) = total.unwrap_or((f64::INFINITY, 0.0));
        if let Some(penalty) = penalty {
            let block = &self.layout.blocks[penalty.run];
            normal.cost += (penalty.row)(&point)
                .map_or(f64::INFINITY, |row| add_row(block, row, &mut normal.blocks));
        }
        normal.gather(&self.layout);
        if !(normal.cost + normal.diagonal.iter().sum::<f64>()).is_finite() {
            normal.cost = f64::INFINITY;
        }
    }

    /// Whether [`Self::evaluate`] has work for several threads.
    pub fn is_divisible(&self) -> bool {
        self.groups().nth(1).is_some() && rayon::current_num_threads() > 1
    }

    fn evaluate_group(
        &self,
        runs: Range<usize>,
        point: &Point,
        effort: Effort,
        scratch: &mut Scratch,
        blocks: &mut [f64],
    ) -> Option<(f64, f64)> {
        let Scratch { model, rows, narrow } = scratch;
        let base = self.layout.blocks[runs.start].offset;
        let (mut cost, mut squares, mut failed) = (0.0, 0.0, false);
        let mut receive = |run: usize, prediction: Option<&dyn Prediction>| {
            let Some(prediction) = prediction else { return failed = true };
            let block = &self.layout.blocks[run];
            let whole = &mut blocks[block.offset - base..][..block.width().pow(2)];
            let (block, products) = match &self.effects {
                Some(Effects { narrow: layout, .. }) => {
                    narrow.resize(layout.blocks[run].width().pow(2), 0.0);
                    (&layout.blocks[run], &mut narrow[..])
                }
                None => (block, &mut *whole),
            };
            rows.begin(block, products);
            for (index, series) in self.runs[run].series.iter().enumerate() {
                let compared = Compared { series, prediction };
                match &self.loss {
                    Loss::Squares { weights } => {
                        rows.add_weighted(block, compared, &weights[run][index], products)
                    }
                    Loss::Likelihood { noise, leverages } => {
                        let given = [&point.values[..], &point.scales, &leverages[run][index]];
                        let terms = &noise[series.signal];
                        let part = rows.add_likelihood(block, compared, terms, given, products);
                        (cost, squares) = (cost + part.0, squares + part.1);
                    }
                }
            }
            rows.flush(block, products);
            if matches!(self.loss, Loss::Squares { .. }) {
                cost += products[products.len() - 1];
                squares += products[products.len() - 1];
            }
            if let Some(effects) = &self.effects {
                cost += effects.widen(run, point, narrow, whole);
            }
        };
        self.predict(runs, point, effort, model, &mut receive);
        (!failed).then_some((cost, squares))
    }
}

/// Adds one row to a block, and returns its cost.
fn add_row(block: &Block, (residual, slopes): PenaltyRow, blocks: &mut [f64]) -> f64 {
    let row: Vec<f64> =
        block.directions.iter().map(|d| d.map_or(0.0, |d| slopes[d])).chain([residual]).collect();
    let products = row.iter().flat_map(|a| row.iter().map(move |b| a * b));
    blocks[block.offset..].iter_mut().zip(products).for_each(|(cell, product)| *cell += product);
    residual * residual
}
