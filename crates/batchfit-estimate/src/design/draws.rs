//! Parameter values that the data still allow, and what the data tell at each.
//!
//! Refits to simulated readings scatter as the uncertainty does, also along a curved valley. They do not
//! spread along an open side, where they pile up at the end of the search. So each parameter with an
//! open side is first led along its profile to a value of its own, and held there.

use std::borrow::Cow;
use std::f64::consts::FRAC_1_SQRT_2;

use nalgebra::DMatrix;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use statrs::function::erf::erfc;

use super::information::{VAGUE, eliminate};
use crate::objective::layout::Normal;
use crate::objective::{Objective, Scratch};
use crate::solver::{Settings, minimise};
use crate::statistics::normal_quantile;
use crate::{Fit, Observer, Parameter};

/// An open side is followed this many times beyond the limit on the other side, to where a constant has a
/// hundredth of the effect that the data could have shown.
const REACH: f64 = 100.0;
/// A tenth of that effect is a fifth of a standard error.
const UNSEEN: f64 = 0.1;
/// The most parameters that one draw holds; the others get their turn in other draws.
const MOST_HELD: usize = 4;
/// A profile is followed in strides of this length in the search's coordinates.
const STRIDE: f64 = 1.0;
const MOST_STRIDES: f64 = 8.0;

/// The values to draw for a parameter with an open side.
fn window(parameter: &Parameter, limits: [Option<f64>; 2]) -> Option<[f64; 2]> {
    let width = parameter.typical[1] - parameter.typical[0];
    let ends = match limits {
        [Some(_), Some(_)] => return None,
        [Some(lower), None] if parameter.positive => [lower, lower * REACH],
        [None, Some(upper)] if parameter.positive => [upper / REACH, upper],
        [Some(lower), None] => [lower, lower + width],
        [None, Some(upper)] => [upper - width, upper],
        [None, None] => parameter.typical,
    };
    Some(ends.map(|end| end.clamp(parameter.range[0], parameter.range[1])))
}

/// The value below which a `share` of the draws lie, as a multiple of the one limit. A constant that may be infinite
/// acts through u = limit/value, whose estimate scatters normally about the truth, with the limit at 1. So draws of u
/// scatter likewise about the estimate, as those of any other constant do. Those that fall below [`UNSEEN`], where the
/// data cannot tell one from another, are spread evenly in the logarithm from there to the [`REACH`].
fn multiple_of_limit(share: f64, best_u: f64) -> f64 {
    let sd = (1.0 - best_u).max(f64::EPSILON) / normal_quantile(0.975);
    let seen = 0.5 * erfc((UNSEEN - best_u) / sd * FRAC_1_SQRT_2);
    match share < seen {
        true => (best_u - sd * normal_quantile(share.max(f64::EPSILON))).clamp(UNSEEN, 1.0).recip(),
        false => (REACH * UNSEEN).powf((share - seen) / (1.0 - seen)) / UNSEEN,
    }
}

impl Fit<'_> {
    /// `count` sets of values for all parameters, given the lower and upper limit of each one's interval.
    /// Each block of a power of two of them is spread evenly.
    pub fn draws(
        &self,
        limits: &[[Option<f64>; 2]],
        count: usize,
        observer: &dyn Observer,
    ) -> Vec<Vec<f64>> {
        let all = self.problem.parameters.iter().zip(limits).enumerate();
        let open: Vec<(usize, [f64; 2])> =
            all.filter_map(|(index, (p, &limits))| Some((index, window(p, limits)?))).collect();
        observer.stage("drawing", count);
        let draw = |scratch: &mut Scratch, index: usize| {
            let values = self.draw(index, &open, limits, scratch);
            observer.advance();
            values
        };
        (0..count).into_par_iter().map_init(Scratch::default, draw).collect()
    }

    /// Which of the open parameters a draw holds. A run's own are often open only because a shared one
    /// is, so the shared ones go first.
    fn turns(&self, index: usize, open: &[(usize, [f64; 2])]) -> Vec<usize> {
        let layout = &self.optimum.objective.layout;
        let (shared, own): (Vec<usize>, Vec<usize>) =
            (0..open.len()).partition(|&place| layout.shared_place[open[place].0].is_some());
        let in_turn = |places: Vec<usize>, most: usize| {
            (0..places.len().min(most)).map(move |turn| places[(index + turn) % places.len()])
        };
        let most_own = if shared.is_empty() { MOST_HELD } else { 1 };
        in_turn(shared, MOST_HELD).chain(in_turn(own, most_own)).collect()
    }

    fn draw(
        &self,
        index: usize,
        open: &[(usize, [f64; 2])],
        limits: &[[Option<f64>; 2]],
        scratch: &mut Scratch,
    ) -> Vec<f64> {
        let (fitted, best) = (&self.optimum.objective, &self.optimum.minimum);
        let mut objective = fitted.with(fitted.model, Cow::Borrowed(&self.problem.runs));
        let rivals: Vec<_> = self.rivals(self.threshold()).collect();
        let mut position = match rivals.len() {
            count if count > 0 && index % 4 == 3 => rivals[index / 4 % count].position.clone(),
            _ => best.position.clone(),
        };
        for (held, place) in self.turns(index, open).into_iter().enumerate() {
            let (parameter, [low, high]) = open[place];
            let dimension = place as u32 % sobol_burley::NUM_DIMENSIONS;
            let share = sobol_burley::sample(index as u32, dimension, self.options.seed as u32);
            let (share, fitted) = (f64::from(share), self.point.values[parameter]);
            let value = match limits[parameter] {
                _ if !self.problem.parameters[parameter].positive => low + (high - low) * share,
                [Some(_), _] => high.min(low * multiple_of_limit(share, low / fitted)),
                [_, Some(_)] => low.max(high / multiple_of_limit(share, fitted / high)),
                _ => low * (high / low).powf(share),
            };
            let ceiling = best.normal.cost + self.threshold() + held as f64;
            lead(&mut objective, &mut position, (parameter, value), ceiling, scratch);
        }
        let reached = objective.point(&position).values;
        let mut random = ChaCha8Rng::seed_from_u64(self.options.seed);
        random.set_stream(index as u64);
        objective.runs = Cow::Owned(self.simulate(&mut random));
        for &(parameter, [low, high]) in open {
            let ([least, most], value) = (objective.ranges[parameter], reached[parameter]);
            objective.ranges[parameter] = [low.min(value).max(least), high.max(value).min(most)];
        }
        let refit = minimise(&objective, &position, Settings::DRAW, scratch);
        let mut values = refit.map_or(reached, |refit| objective.point(&refit.position).values);
        values.truncate(self.problem.parameters.len());
        values
    }

    /// What the data tell of the first parameters if the truth is `values`, once the rest are allowed
    /// for: a matrix by rows, in steps of `scales`. `None` if the model fails there.
    pub fn information(&self, values: &[f64], scales: &[f64]) -> Option<Vec<f64>> {
        let objective = &self.optimum.objective;
        let position = objective.position(&[values, &self.point.values[values.len()..]].concat());
        let (own_scales, mut normal) =
            (objective.point(&position).scales, Normal::new(&objective.layout));
        let effort = Settings::DRAW.effort;
        objective.evaluate(&position, effort, None, Some(&mut Scratch::default()), &mut normal);
        // Stated limits around a run's own value count as its 95 % interval.
        let precision = |index: usize| match self.problem.parameters[index] {
            Parameter { stated: [true, true], range: [low, high], .. } => {
                VAGUE + (2.0 * normal_quantile(0.975) * own_scales[index] / (high - low)).powi(2)
            }
            _ => VAGUE,
        };
        let kept = scales.len();
        let mut total = vec![0.0; kept * kept];
        for block in &objective.layout.blocks {
            let columns = || block.parameters.iter().copied().enumerate();
            let rest: Vec<_> = columns()
                .filter_map(|(column, parameter)| match parameter {
                    _ if parameter >= objective.fixed_effects() => Some((column, 0.0)),
                    _ => (kept..values.len())
                        .contains(&parameter)
                        .then(|| (column, precision(parameter))),
                })
                .collect();
            let cells =
                DMatrix::from_row_slice(block.width(), block.width(), block.of(&normal.blocks));
            let matrix = eliminate(cells, &rest);
            for (row, a) in columns().filter(|column| column.1 < kept) {
                for (column, b) in columns().filter(|column| column.1 < kept) {
                    total[a * kept + b] += matrix[(row, column)]
                        * (scales[a] / own_scales[a])
                        * (scales[b] / own_scales[b]);
                }
            }
        }
        normal.cost.is_finite().then_some(total)
    }
}

/// Follows a parameter's profile towards a value while the cost stays under `ceiling`, and holds the
/// parameter if it gets there.
fn lead(
    objective: &mut Objective<'_>,
    position: &mut Vec<f64>,
    (parameter, value): (usize, f64),
    ceiling: f64,
    scratch: &mut Scratch,
) {
    let (from, to) = (position[parameter], objective.position_of(parameter, value));
    let strides = ((to - from).abs() / STRIDE).ceil().clamp(1.0, MOST_STRIDES);
    let settings = Settings { held: Some(parameter), ..Settings::DRAW };
    let mut before = position.clone();
    for stride in 1..=strides as u32 {
        // Each stride sets out as the last one went.
        let mut start =
            Vec::from_iter(position.iter().zip(&before).map(|(now, then)| 2.0 * now - then));
        start[parameter] = from + (to - from) * f64::from(stride) / strides;
        match minimise(objective, &start, settings, scratch) {
            Some(minimum) if minimum.normal.cost < ceiling => {
                before = std::mem::replace(position, minimum.position);
            }
            _ => return,
        }
    }
    objective.ranges[parameter] = [value; 2];
}
