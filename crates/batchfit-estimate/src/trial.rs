//! Quick trials of other models on the readings of a fit.
//!
//! A trial keeps the fit's noise and spreads and starts from its values, so it takes a few steps where a fit takes
//! hundreds. Its gain errs on the small side.

use crate::objective::{Objective, Scratch};
use crate::search::start_values;
use crate::solver::{Minimum, Settings, minimise};
use crate::statistics::normal_quantile;
use crate::{Fit, Model, Problem, Varying};

/// A scan begins this far below the typical range of its parameter, and ends as far above.
const BEYOND_TYPICAL: f64 = 3.0;
/// It takes the first stride while the cost changes by less than `UNMOVED` or falls steeply, and else the second.
const STRIDES: [f64; 2] = [3.5, 1.8];
const UNMOVED: f64 = 0.15;
const STEEP: f64 = 30.0;
/// No trial is taken to leave less than this share of the squares.
const LEAST_LEFT: f64 = 1e-3;

/// How well another model fits.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Trial {
    /// By how much −2 ln(likelihood) is below that of the fit.
    pub gain: f64,
    /// The values of its parameters.
    pub values: Vec<f64>,
}

/// Another model of the same readings.
pub struct Rival<'a> {
    objective: Objective<'a>,
    problem: &'a Problem,
    /// The departures of the fit's runs, if the same constants vary here.
    departures: Vec<f64>,
    cost_of_fit: f64,
    /// The factor by which chance exceeds χ², because the misses exceed stated noise or few readings give it.
    excess: f64,
    /// The readings that an estimated noise rests on.
    spare: Option<f64>,
}

impl Fit<'_> {
    /// `problem` has the readings of this fit, and its anchored starts are the values that the two models share.
    /// Each of `spreads` varies by its standard deviation.
    pub fn rival<'a>(
        &self,
        model: &'a dyn Model,
        problem: &'a Problem,
        spreads: &[(Varying, f64)],
    ) -> Rival<'a> {
        let (own, minimum) = (&self.optimum.objective, &self.optimum.minimum);
        let mut objective =
            Objective::new(model, problem, &[], own.loss.held_at(&self.point.values));
        let (varying, sds): (Vec<_>, Vec<_>) =
            spreads.iter().map(|(one, sd)| (one.clone(), Some(*sd))).unzip();
        if !varying.is_empty() {
            objective.vary(problem, &varying, sds);
        }
        let (count, known) = (
            objective.coordinates.len() - objective.fixed_effects(),
            &minimum.position[own.fixed_effects()..],
        );
        let departures = if known.len() == count { known.to_vec() } else { vec![0.0; count] };
        let spare = self.points().saturating_sub(self.values().len()).max(1) as f64;
        let excess = (minimum.normal.squares / spare).max(1.0) * self.threshold()
            / normal_quantile(0.975).powi(2);
        let spare =
            self.degrees_of_freedom().map(|_| self.noise().iter().map(|noise| noise.spare).sum());
        Rival { objective, problem, departures, cost_of_fit: minimum.normal.cost, excess, spare }
    }
}

impl Rival<'_> {
    fn start(&self, index: usize) -> Vec<f64> {
        [
            self.objective.position(&start_values(&self.problem.parameters, index, 1)),
            self.departures.clone(),
        ]
        .concat()
    }

    fn trial(&self, minimum: &Minimum) -> Trial {
        let mut values = self.objective.point(&minimum.position).values;
        values.truncate(self.problem.parameters.len());
        // Refitting the size of the noise would turn a fall g in the squares of ν readings into −ν·ln(1 − g/ν).
        let fall = self.cost_of_fit - minimum.normal.cost;
        let refitted = |nu: f64| (-nu * (1.0 - fall / nu).max(LEAST_LEFT).ln()).max(fall);
        Trial { gain: self.spare.map_or(fall, refitted) / self.excess, values }
    }

    /// The best of so many starts.
    pub fn best_of(&self, starts: usize) -> Option<Trial> {
        let scratch = &mut Scratch::default();
        let ends = (0..starts).filter_map(|index| {
            minimise(&self.objective, &self.start(index), Settings::TRIAL, scratch)
        });
        ends.min_by(|a, b| a.normal.cost.total_cmp(&b.normal.cost)).map(|best| self.trial(&best))
    }

    /// Raises some positive parameters together from near zero, each through its typical range, and refits the
    /// others at each step, until the gain has fallen `drop` below its best or below zero. If some step gains, the
    /// last trial has them free.
    pub fn scan(&self, parameters: &[usize], drop: f64) -> Vec<Trial> {
        let typical = |parameter: usize| self.problem.parameters[parameter].typical;
        let widest =
            parameters.iter().map(|&one| typical(one)[1] / typical(one)[0]).fold(0.0, f64::max);
        let mut held = self.objective.with(self.objective.model, self.objective.runs.clone());
        let (mut multiple, mut position, scratch) =
            (1.0 / BEYOND_TYPICAL, self.start(0), &mut Scratch::default());
        let (mut trials, mut best, mut last) = (Vec::new(), (0.0, None), 0.0);
        while multiple < widest * BEYOND_TYPICAL {
            for &parameter in parameters {
                held.ranges[parameter] = [multiple * typical(parameter)[0]; 2];
                position[parameter] = held.position_of(parameter, 0.0);
            }
            let Some(minimum) = minimise(&held, &position, Settings::TRIAL, scratch) else { break };
            trials.push(self.trial(&minimum));
            let gain = trials[trials.len() - 1].gain;
            position = minimum.position;
            if gain > best.0 {
                best = (gain, Some(position.clone()));
            } else if gain < best.0 - drop {
                break;
            }
            let change = gain - std::mem::replace(&mut last, gain);
            multiple *= STRIDES[usize::from(change.abs() > UNMOVED && change < STEEP)];
        }
        let start = best.1.filter(|_| best.0 > 1.0);
        let freed =
            start.and_then(|start| minimise(&self.objective, &start, Settings::TRIAL, scratch));
        trials.extend(freed.map(|minimum| self.trial(&minimum)));
        trials
    }
}
