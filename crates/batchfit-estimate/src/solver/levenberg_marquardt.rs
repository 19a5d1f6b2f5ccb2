//! Levenberg–Marquardt within bounds, as an argmin solver.
//!
//! A step solves (H + λD)·δ = g, and λ follows the gain ratio by Nielsen's rule. D damps relative
//! changes, not curvature as in MINPACK, which lets a parameter with little effect leap onto a plain.
//! A trial point that cannot be evaluated is a rejected step.

use argmin::core::{Error, KV, Problem, Solver, TerminationReason, TerminationStatus};
use argmin_math::{ArgminAdd, ArgminDot, ArgminMinMax};
use nalgebra::DVector;

use super::secant::Secant;
use super::step::Stepper;
use super::{Cost, Iterate, Stop};
use crate::objective::Objective;
use crate::objective::coordinate::Coordinate;
use crate::objective::layout::Normal;

/// No logarithmic coordinate moves further than this in one step.
const LONGEST_STEP: f64 = 2.0;
/// The damping, relative to the curvature, that only keeps a singular matrix solvable.
const LEAST_DAMPING: f64 = 1e-14;
/// The search has stalled after this many iterations in a row that each gain next to nothing.
const PATIENCE: usize = 12;
/// It has also stalled if so many iterations together gain less than ten thresholds each, and less than `CREEP`.
/// Readings just after a depletion make a wall whose curvature the steps cannot see, and they creep along it.
const STRETCH: u64 = 100;
/// A gain that moves no value by more than 3 % of its standard error.
const CREEP: f64 = 1e-3;
/// How many steps may follow one that went uphill.
const CORRECTIONS: usize = 2;
/// A step that gains this many times its promise met less curvature than H has. One that was lengthened for that
/// reason need only gain the second.
const FLATTER: [f64; 2] = [1.3, 0.7];
/// Greater gains than this are made where the curvature changes from step to step.
const NEAR_THE_END: f64 = 1.0;
/// Noise that waits is let go once a step of the others promises less than this, or after so many steps.
const NOISE_WAITS: (f64, u64) = (2.0, 12);

pub(super) struct LevenbergMarquardt {
    pub current: Normal,
    trial: Normal,
    limits: [DVector<f64>; 2],
    stepper: Stepper,
    step: DVector<f64>,
    /// D.
    scales: Vec<f64>,
    damping: Vec<f64>,
    lambda: f64,
    growth: f64,
    last_gain: f64,
    idle: usize,
    /// The cost at which the present stretch began.
    earlier: f64,
    pub stop: Option<Stop>,
    /// The last trial that could not be evaluated, and the iterations since.
    failed: Option<(DVector<f64>, usize)>,
    secant: Option<Secant>,
    /// While the noise waits, the limits that it then gets.
    later_limits: Option<[DVector<f64>; 2]>,
}

impl<'a> Solver<Cost<'a>, Iterate> for LevenbergMarquardt {
    fn name(&self) -> &str {
        "Bounded Levenberg–Marquardt"
    }

    fn next_iter(
        &mut self,
        problem: &mut Problem<Cost<'a>>,
        mut state: Iterate,
    ) -> Result<(Iterate, Option<KV>), Error> {
        let (Some(cost), Some(position)) = (problem.problem.as_mut(), state.take_param()) else {
            return Err(Error::msg("the solver needs a problem and a start"));
        };
        let position = self.iterate(cost, position, state.iter);
        if (state.iter + 1).is_multiple_of(STRETCH) {
            let threshold = (10.0 * STRETCH as f64 * cost.settings.threshold).min(CREEP);
            let gain = std::mem::replace(&mut self.earlier, self.current.cost) - self.current.cost;
            if gain < threshold * cost.unit(&self.current) {
                self.stop.get_or_insert(Stop::Stalled { threshold });
            }
        }
        Ok((state.param(position).cost(self.current.cost), None))
    }

    fn terminate(&mut self, _state: &Iterate) -> TerminationStatus {
        match self.stop {
            Some(_) => TerminationStatus::Terminated(TerminationReason::SolverConverged),
            None => TerminationStatus::NotTerminated,
        }
    }
}

impl LevenbergMarquardt {
    pub fn new(current: Normal, limits: [DVector<f64>; 2], lambda: f64) -> Self {
        let size = current.gradient.len();
        Self {
            earlier: current.cost,
            trial: current.clone(),
            current,
            limits,
            stepper: Stepper::default(),
            step: DVector::zeros(size),
            scales: vec![0.0; size],
            damping: vec![0.0; size],
            lambda,
            growth: 2.0,
            last_gain: 0.0,
            idle: 0,
            stop: None,
            failed: None,
            secant: None,
            later_limits: None,
        }
    }

    /// Holds the noise until the curves are near their readings. It would otherwise swell to cover the misses of a
    /// poor start, and then take many steps to shrink, or stay there.
    pub fn let_noise_wait(&mut self, noise: std::ops::Range<usize>, start: &DVector<f64>) {
        self.later_limits = (!noise.is_empty()).then(|| self.limits.clone());
        for index in noise {
            self.limits.iter_mut().for_each(|limit| limit[index] = start[index]);
        }
    }

    /// A position without a cost, if such positions are what stopped the descent.
    pub fn wall(&self) -> Option<Vec<f64>> {
        let (position, since) = self.failed.as_ref()?;
        (matches!(self.stop, Some(Stop::Stalled { .. })) && *since < PATIENCE)
            .then(|| position.as_slice().to_vec())
    }

    /// Proposes, evaluates, and accepts or rejects one step.
    fn iterate(&mut self, cost: &mut Cost<'_>, position: DVector<f64>, count: u64) -> DVector<f64> {
        let (objective, threshold) = (cost.objective, cost.threshold(&self.current));
        let unit = cost.unit(&self.current);
        self.update_scales(objective, &position);
        let mut proposed = self.propose(objective, &position);
        let is_near = proposed.is_none_or(|expected| expected < NOISE_WAITS.0.max(threshold));
        if let Some(limits) = self.later_limits.take_if(|_| is_near || count >= NOISE_WAITS.1) {
            (self.limits, self.idle) = (limits, 0);
            proposed = self.propose(objective, &position);
        }
        let Some(mut expected) = proposed else {
            self.stop = Some(
                self.convergence(objective, &position, unit, threshold)
                    .unwrap_or(Stop::Stalled { threshold }),
            );
            return position;
        };
        let further = self.lengthen(&position);
        expected += further.unwrap_or(0.0);
        let trial = self.moved(&position);
        if expected <= threshold * unit {
            self.stop = self.convergence(objective, &position, unit, threshold);
            if self.stop.is_some() {
                return position;
            }
        }
        cost.evaluate(&trial, &mut self.trial);
        self.failed.iter_mut().for_each(|failed| failed.1 += 1);
        if !self.trial.cost.is_finite() {
            self.failed = Some((trial.clone(), 0));
        }
        // With a parameter that can change sign, an uphill step may have crossed a pole.
        let all_positive =
            (0..objective.fixed_effects()).all(|index| Self::is_logarithmic(objective, index));
        let trial = if all_positive { self.correct(cost, trial, expected) } else { trial };

        // The last digits of an estimate change the cost by less than its round-off, so there the slope decides.
        let gain = self.current.cost - self.trial.cost;
        let round_off = 1e-12 * (self.current.cost.abs() + self.current.squares);
        let unresolved = expected < round_off && gain > -round_off;
        let ratio = if unresolved { 1.0 } else { gain / expected };
        let progress =
            if unresolved { expected < 0.95 * self.last_gain } else { gain > threshold * unit };
        self.idle = if progress { 0 } else { self.idle + 1 };
        if self.idle >= PATIENCE {
            self.stop = Some(Stop::Stalled { threshold });
        }
        if ratio > 1e-4 {
            let is_flatter = ratio > FLATTER[usize::from(further.is_some())];
            self.secant = (is_flatter && !unresolved && gain < NEAR_THE_END * unit).then(|| {
                Secant::new(&objective.layout, &trial - &position, [&self.current, &self.trial])
            });
            std::mem::swap(&mut self.current, &mut self.trial);
            self.lambda = (self.lambda * (1.0 - (2.0 * ratio - 1.0).powi(3)).max(0.1)).max(1e-30);
            (self.growth, self.last_gain) = (2.0, expected);
            trial
        } else {
            self.shorten(objective, &position);
            position
        }
    }

    /// Adds some of the last step to this one, and returns the further gain that this promises.
    fn lengthen(&mut self, position: &DVector<f64>) -> Option<f64> {
        let secant = self.secant.take()?;
        let room = |index: usize, is_up: bool| {
            let room = self.limits[usize::from(is_up)][index] - position[index] - self.step[index];
            room.clamp(-0.5 * LONGEST_STEP, 0.5 * LONGEST_STEP)
        };
        let (further, gain) = secant.further(
            &self.current.gradient,
            |index| self.lambda * self.scales[index],
            room,
        )?;
        self.step += further;
        Some(gain)
    }

    /// A long step along a curved valley ends on its wall. The normal equations there are already at hand,
    /// so if they promise a way down to below where the step began, that way is tried before giving up.
    fn correct(
        &mut self,
        cost: &mut Cost<'_>,
        mut trial: DVector<f64>,
        expected: f64,
    ) -> DVector<f64> {
        let (goal, first_step) = (self.current.cost - 0.25 * expected, self.step.clone());
        for _ in 0..CORRECTIONS {
            let reached = self.trial.cost;
            if reached <= goal || !reached.is_finite() {
                break;
            }
            std::mem::swap(&mut self.current, &mut self.trial);
            let promised = self.solve(cost.objective, &trial, self.lambda * 4.0);
            std::mem::swap(&mut self.current, &mut self.trial);
            if reached < self.current.cost
                || !promised.is_some_and(|promised| reached - promised < goal)
                || self.step.amax() > 2.0 * first_step.amax()
            {
                break;
            }
            trial = self.moved(&trial);
            cost.evaluate(&trial, &mut self.trial);
            if self.trial.cost >= reached {
                break;
            }
        }
        self.step = first_step;
        trial
    }

    fn moved(&self, position: &DVector<f64>) -> DVector<f64> {
        let moved = ArgminAdd::add(position, &self.step);
        ArgminMinMax::min(&ArgminMinMax::max(&moved, &self.limits[0]), &self.limits[1])
    }

    fn is_logarithmic(objective: &Objective<'_>, index: usize) -> bool {
        matches!(objective.coordinates[index], Coordinate::Logarithmic { .. })
    }

    /// D, such that λ is a pure number and every parameter of the model is damped by its relative change.
    fn update_scales(&mut self, objective: &Objective<'_>, position: &DVector<f64>) {
        let size = self.current.squares.max(f64::MIN_POSITIVE);
        for (index, scale) in self.scales.iter_mut().enumerate() {
            *scale = if index >= objective.model_parameters {
                self.current.diagonal[index]
            } else if Self::is_logarithmic(objective, index) {
                size
            } else {
                size / position[index].abs().max(0.01).powi(2)
            };
        }
    }

    /// Solves for the step at this λ, and returns the gain that it promises.
    fn solve(
        &mut self,
        objective: &Objective<'_>,
        position: &DVector<f64>,
        lambda: f64,
    ) -> Option<f64> {
        for ((damping, scale), curvature) in
            self.damping.iter_mut().zip(&self.scales).zip(&self.current.diagonal)
        {
            *damping = lambda * scale + LEAST_DAMPING * curvature;
        }
        let limits = [self.limits[0].as_slice(), self.limits[1].as_slice()];
        let (layout, step) = (&objective.layout, self.step.as_mut_slice());
        self.stepper
            .solve(layout, &self.current, &self.damping, position.as_slice(), limits, step)
            .then(|| {
                let slope: f64 =
                    ArgminDot::dot(&DVector::from_column_slice(&self.current.gradient), &self.step);
                2.0 * slope - self.current.curvature(layout, self.step.as_slice())
            })
    }

    /// Raises λ until the step is of moderate length and promises a gain.
    fn propose(&mut self, objective: &Objective<'_>, position: &DVector<f64>) -> Option<f64> {
        for _ in 0..60 {
            let expected = self.solve(objective, position, self.lambda);
            let steps = self.step.iter().enumerate();
            let logarithmic = steps.filter(|entry| Self::is_logarithmic(objective, entry.0));
            let longest = logarithmic.map(|entry| entry.1.abs()).fold(0.0, f64::max);
            match expected {
                Some(_) if self.step.amax() < 1e-15 => return None,
                Some(expected) if expected > 0.0 && longest <= LONGEST_STEP => {
                    return Some(expected);
                }
                _ => self.lambda *= 4.0,
            }
        }
        None
    }

    /// After a rejection, raises λ until the step is clearly shorter, however small λ was.
    fn shorten(&mut self, objective: &Objective<'_>, position: &DVector<f64>) {
        let square = |(step, scale): (&f64, &f64)| scale * step * step;
        let length = |of: &Self| of.step.iter().zip(&of.scales).map(square).sum::<f64>();
        let target = length(self) / self.growth.powi(2);
        self.growth *= 1.5;
        for _ in 0..60 {
            self.lambda *= 3.0;
            if self.solve(objective, position, self.lambda).is_some() && length(self) <= target {
                break;
            }
        }
    }

    fn convergence(
        &mut self,
        objective: &Objective<'_>,
        position: &DVector<f64>,
        unit: f64,
        threshold: f64,
    ) -> Option<Stop> {
        let expected =
            self.solve(objective, position, 0.0).filter(|gain| gain.abs() <= threshold * unit)?;
        let expected_gain = expected.max(0.0) / unit.max(f64::MIN_POSITIVE);
        Some(Stop::Converged { expected_gain, threshold })
    }
}
