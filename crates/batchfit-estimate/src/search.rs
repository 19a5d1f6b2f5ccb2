//! Multistart: local fits from a scrambled Sobol design, with fixed weights.

use rayon::prelude::*;

use crate::objective::{Objective, Scratch};
use crate::solver::settings::NEAR;
use crate::solver::{Minimum, Settings, minimise};
use crate::thinned::Thinned;
use crate::{Observer, Options, Parameter};

/// Unless told how many, the search makes batches of starts until enough agree on the best fit.
const BATCH: usize = 32;
const MOST_BATCHES: usize = 8;
const ENOUGH_AGREE: usize = 4;
/// How many distinct optima are kept to be refined.
const KEPT: usize = 4;
/// Optima are distinct if some coordinate differs by this much: 35 % of a positive parameter.
const DISTINCT: f64 = 0.3;
/// An optimum further above the best than this many units of χ² cannot matter to any interval.
const WORTH_REFINING: f64 = 20.0;

/// How the search went.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Search {
    /// The weighted sum of squares at which each start ended; `None` if it could not begin.
    pub sums_of_squares: Vec<Option<f64>>,
    /// Starts that ended at or below this, one unit of χ² above the best, reached the best fit.
    pub reached_below: f64,
}

impl Search {
    /// How many starts reached the best fit.
    pub fn reached(&self) -> usize {
        self.sums_of_squares.iter().flatten().filter(|&&sum| sum <= self.reached_below).count()
    }
}

/// Returns the record of the search, and the positions of its distinct optima from the best down.
pub fn search(
    objective: &Objective<'_>,
    parameters: &[Parameter],
    options: &Options,
    known_noise: bool,
    observer: &dyn Observer,
) -> (Search, Vec<Vec<f64>>) {
    let mut ends: Vec<Option<(f64, Vec<f64>)>> = Vec::new();
    let mut record = Search::default();
    let size = options.starts.unwrap_or(BATCH);
    let mut unit = 1.0;
    let thinned = Thinned::of(objective);
    let thinned = thinned.as_ref().map(|thinned| thinned.objective(objective));
    for _ in 0..if options.starts.is_some() { 1 } else { MOST_BATCHES } {
        observer.stage("searching", size);
        let parallel = size < 2 * rayon::current_num_threads();
        let descend = |scratch: &mut Scratch, index: usize| {
            let start = objective.position(&start_values(parameters, index, options.seed));
            let mut minimum = descend(
                thinned.as_ref().unwrap_or(objective),
                &start,
                parallel,
                options.is_rough,
                scratch,
            );
            if thinned.is_some() {
                let settings = Settings { parallel, ..Settings::UNTHINNED };
                minimum =
                    minimum.and_then(|near| minimise(objective, &near.position, settings, scratch));
            }
            observer.advance();
            minimum.map(|minimum| (minimum.normal.cost, minimum.position))
        };
        let batch = (ends.len()..ends.len() + size).into_par_iter().with_max_len(1);
        ends.par_extend(batch.map_init(Scratch::default, descend));
        record.sums_of_squares = ends.iter().map(|end| end.as_ref().map(|end| end.0)).collect();
        let best = record.sums_of_squares.iter().flatten().copied().fold(f64::INFINITY, f64::min);
        let variance = best / objective.points.saturating_sub(parameters.len()).max(1) as f64;
        // The floor is for readings without noise, where only the model's accuracy is left.
        unit = if known_noise { 1.0 } else { variance.max(1e-6) };
        record.reached_below = best + unit;
        if record.reached() >= ENOUGH_AGREE || observer.is_cancelled() {
            break;
        }
    }
    let mut ends: Vec<(f64, Vec<f64>)> = ends.into_iter().flatten().collect();
    ends.sort_by(|a, b| a.0.total_cmp(&b.0));
    // With estimated noise the final weights differ from these, and may change the ranking.
    let worth_refining = record.reached_below
        + WORTH_REFINING * unit
        + if known_noise { 0.0 } else { record.reached_below };
    let mut optima: Vec<Vec<f64>> = Vec::new();
    for (_, position) in ends.into_iter().take_while(|end| end.0 <= worth_refining) {
        let differs =
            |kept: &Vec<f64>| kept.iter().zip(&position).any(|(a, b)| (a - b).abs() > DISTINCT);
        if optima.len() < KEPT && optima.iter().all(differs) {
            optima.push(position);
        }
    }
    (record, optima)
}

fn descend(
    objective: &Objective<'_>,
    start: &[f64],
    parallel: bool,
    is_rough: bool,
    scratch: &mut Scratch,
) -> Option<Minimum> {
    let fine = Settings { parallel, ..Settings::START };
    if objective.model.is_exact() {
        return minimise(objective, start, fine, scratch);
    }
    let rough =
        minimise(objective, start, Settings { parallel, ..Settings::ROUGH_START }, scratch)?;
    if is_rough {
        return Some(rough);
    }
    minimise(objective, &rough.position, Settings { damping: NEAR, ..fine }, scratch)
}

/// The first start is the stated values, or the middle of the typical ranges.
pub fn start_values(parameters: &[Parameter], index: usize, seed: u64) -> Vec<f64> {
    let value = |(own, parameter): (usize, &Parameter)| {
        if let Some(start) = parameter.start.filter(|_| index == 0 || parameter.anchored) {
            return start;
        }
        let dimension = parameter.family.unwrap_or(own) as u32;
        let scramble = (seed ^ seed >> 32) as u32
            ^ (dimension / sobol_burley::NUM_DIMENSIONS).wrapping_mul(0x9e37_79b9);
        let share = match index.checked_sub(1) {
            Some(draw) => f64::from(sobol_burley::sample(
                draw as u32,
                dimension % sobol_burley::NUM_DIMENSIONS,
                scramble,
            )),
            None => 0.5,
        };
        let [low, high] = parameter.typical;
        if parameter.positive { low * (high / low).powf(share) } else { low + (high - low) * share }
    };
    parameters.iter().enumerate().map(value).collect()
}
