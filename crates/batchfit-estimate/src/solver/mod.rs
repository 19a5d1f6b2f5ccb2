//! Levenberg–Marquardt within bounds, as an argmin solver.
//!
//! A step solves (H + λD)·δ = g. Logarithmic coordinates are all damped alike, since a ratio means the
//! same for each; any other is damped by the greatest curvature that it has had, as in MINPACK. λ follows
//! the gain ratio by Nielsen's rule. A trial point that cannot be evaluated is a rejected step.

pub mod step;

use std::fmt;

use argmin::core::{
    Error, Executor, IterState, KV, Problem, Solver, State, TerminationReason, TerminationStatus,
};
use argmin_math::{ArgminAdd, ArgminDot, ArgminMinMax};
use nalgebra::DVector;

use crate::Effort;
use crate::objective::coordinate::Coordinate;
use crate::objective::layout::Normal;
use crate::objective::{Loss, Objective, Penalty, Scratch};
use step::Stepper;

pub fn knob(name: &str, default: f64) -> f64 {
    static ALL: std::sync::OnceLock<Vec<(String, f64)>> = std::sync::OnceLock::new();
    let all = ALL.get_or_init(|| {
        std::env::vars()
            .filter(|v| v.0.starts_with("K_"))
            .map(|v| (v.0[2..].to_owned(), v.1.parse().unwrap()))
            .collect()
    });
    all.iter().find(|k| k.0 == name).map_or(default, |k| k.1)
}

/// No logarithmic coordinate moves further than this in one step.
const LONGEST_STEP: f64 = 2.0;
/// The damping, relative to the curvature, that only keeps a singular matrix solvable.
const LEAST_DAMPING: f64 = 1e-14;
/// The search has stalled after this many iterations in a row that each gain next to nothing.
const PATIENCE: usize = 12;

/// Why a fit stopped. Gains are in units of χ².
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Stop {
    /// A full Gauss–Newton step would gain less than the threshold.
    Converged {
        /// What that step would gain.
        expected_gain: f64,
        /// The threshold.
        threshold: f64,
    },
    /// No step brings a gain worth having, as on a flat ridge or at the limit of the model's accuracy.
    Stalled {
        /// The threshold.
        threshold: f64,
    },
    /// The fit was still improving at the limit on iterations.
    OutOfIterations {
        /// The limit.
        limit: u64,
    },
}

impl Stop {
    /// Whether the fit had stopped improving.
    pub fn converged(self) -> bool {
        !matches!(self, Self::OutOfIterations { .. })
    }
}

impl fmt::Display for Stop {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Converged { threshold, .. } => {
                write!(formatter, "another step would lower χ² by less than {threshold:.0e}")
            }
            Self::Stalled { threshold } => {
                write!(formatter, "no step lowered χ² by more than {threshold:.0e}")
            }
            Self::OutOfIterations { limit } => {
                write!(formatter, "still improving after {limit} iterations")
            }
        }
    }
}

#[derive(Clone, Copy)]
pub struct Settings<'a> {
    pub effort: Effort,
    /// The gain in χ² that is not worth a step.
    pub threshold: f64,
    pub max_iterations: u64,
    /// The first λ: large far from the optimum, small near it.
    pub damping: f64,
    /// Whether threads are free to share one evaluation.
    pub parallel: bool,
    /// A parameter that stays where it starts.
    pub held: Option<usize>,
    pub penalty: Option<&'a Penalty<'a>>,
}

impl Settings<'_> {
    /// For a start that is already near its optimum.
    pub fn nearby(tolerance: f64, threshold: f64, max_iterations: u64) -> Self {
        let effort = Effort { tolerance, exploring: false };
        Self {
            effort,
            threshold,
            max_iterations,
            damping: 1e-9,
            parallel: false,
            held: None,
            penalty: None,
        }
    }
}

#[derive(Debug, Clone)]
pub struct Minimum {
    pub position: Vec<f64>,
    pub normal: Normal,
    pub stop: Stop,
}

/// Minimises from `start`; `None` if the cost cannot be evaluated there.
pub fn minimise(
    objective: &Objective<'_>,
    start: &[f64],
    settings: Settings<'_>,
    scratch: &mut Scratch,
) -> Option<Minimum> {
    let mut limits = objective.limits();
    if let Some(held) = settings.held {
        limits.iter_mut().for_each(|limit| limit[held] = start[held]);
    }
    let [lower, upper] = limits.map(DVector::from_vec);
    let start =
        ArgminMinMax::min(&ArgminMinMax::max(&DVector::from_column_slice(start), &lower), &upper);
    let mut cost = Cost { objective, settings, scratch };
    let mut current = Normal::new(&objective.layout);
    cost.evaluate(&start, &mut current);
    if !current.cost.is_finite() {
        return None;
    }
    let first_cost = current.cost;
    let solver = LevenbergMarquardt {
        trial: current.clone(),
        current,
        limits: [lower, upper],
        stepper: Stepper::default(),
        step: DVector::zeros(start.len()),
        scales: vec![0.0; start.len()],
        damping: vec![0.0; start.len()],
        lambda: settings.damping,
        growth: 2.0,
        last_gain: 0.0,
        idle: 0,
        stop: None,
    };
    let configure =
        |state: Iterate| state.param(start).cost(first_cost).max_iters(settings.max_iterations);
    let result = Executor::new(cost, solver).configure(configure).timer(false).run().ok()?;
    let stop =
        result.solver.stop.unwrap_or(Stop::OutOfIterations { limit: settings.max_iterations });
    if knob("TRACE", 0.0) > 0.0 {
        eprintln!(
            "iters {} cost {} {:?}",
            result.state.get_iter(),
            result.solver.current.cost,
            stop
        );
    }
    Some(Minimum {
        position: result.state.get_param()?.as_slice().to_vec(),
        normal: result.solver.current,
        stop,
    })
}

type Iterate = IterState<DVector<f64>, (), (), (), (), f64>;

/// The problem, as argmin sees it.
struct Cost<'a> {
    objective: &'a Objective<'a>,
    settings: Settings<'a>,
    scratch: &'a mut Scratch,
}

impl Cost<'_> {
    fn evaluate(&mut self, position: &DVector<f64>, normal: &mut Normal) {
        let alone = !(self.settings.parallel && self.objective.is_divisible());
        let scratch = alone.then_some(&mut *self.scratch);
        self.objective.evaluate(
            position.as_slice(),
            self.settings.effort,
            self.settings.penalty,
            scratch,
            normal,
        );
    }

    /// The cost that one unit of χ² stands for. Weights need not be true to scale; a likelihood is.
    fn unit(&self, normal: &Normal) -> f64 {
        match self.objective.loss {
            Loss::Squares { .. } => normal.squares / self.objective.points as f64,
            Loss::Likelihood { .. } => 1.0,
        }
    }
}

struct LevenbergMarquardt {
    current: Normal,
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
    stop: Option<Stop>,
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
        let position = self.iterate(cost, position);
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
    /// Proposes, evaluates, and accepts or rejects one step.
    fn iterate(&mut self, cost: &mut Cost<'_>, position: DVector<f64>) -> DVector<f64> {
        let (objective, threshold) = (cost.objective, cost.settings.threshold);
        let unit = cost.unit(&self.current);
        self.update_scales(objective);
        let Some(expected) = self.propose(objective, &position) else {
            self.stop = Some(
                self.convergence(objective, &position, unit, threshold)
                    .unwrap_or(Stop::Stalled { threshold }),
            );
            return position;
        };
        let moved = ArgminAdd::add(&position, &self.step);
        let trial = ArgminMinMax::min(&ArgminMinMax::max(&moved, &self.limits[0]), &self.limits[1]);
        if expected <= threshold * unit {
            self.stop = self.convergence(objective, &position, unit, threshold);
            if self.stop.is_some() {
                return position;
            }
        }
        cost.evaluate(&trial, &mut self.trial);

        // The last digits of an estimate change the cost by less than its round-off, so there the slope decides.
        let gain = self.current.cost - self.trial.cost;
        let round_off = 1e-12 * (self.current.cost.abs() + self.current.squares);
        let unresolved = expected < round_off && gain > -round_off;
        let ratio = if unresolved { 1.0 } else { gain / expected };
        let progress =
            if unresolved { expected < 0.95 * self.last_gain } else { gain > threshold * unit };
        if knob("TRACE", 0.0) > 1.0 {
            eprintln!(
                "  cost {:.6e} lam {:.2e} exp {:.3e} ratio {:.2} step {:.3}",
                self.current.cost,
                self.lambda,
                expected,
                ratio,
                self.step.amax()
            );
        }
        self.idle = if progress { 0 } else { self.idle + 1 };
        if self.idle >= PATIENCE {
            self.stop = Some(Stop::Stalled { threshold });
        }
        if ratio > 1e-4 {
            std::mem::swap(&mut self.current, &mut self.trial);
            self.lambda = (self.lambda
                * (1.0 - (2.0 * ratio - 1.0).powi(3)).max(knob("DOWN", 0.1)))
            .max(1e-30);
            (self.growth, self.last_gain) = (knob("UP", 2.0), expected);
            trial
        } else {
            self.shorten(objective, &position);
            position
        }
    }

    fn is_logarithmic(objective: &Objective<'_>, index: usize) -> bool {
        matches!(objective.coordinates[index], Coordinate::Logarithmic { .. })
    }

    fn update_scales(&mut self, objective: &Objective<'_>) {
        let alike = |index: usize| {
            index < objective.model_parameters && Self::is_logarithmic(objective, index)
        };
        let diagonal = self.current.diagonal.iter().enumerate();
        let common = diagonal
            .clone()
            .filter(|entry| alike(entry.0))
            .map(|entry| *entry.1)
            .fold(0.0, f64::max);
        let common =
            if knob("COSTSCALE", 1.0) > 0.0 && matches!(objective.loss, Loss::Squares { .. }) {
                self.current.squares
            } else {
                common
            };
        for ((index, &curvature), scale) in diagonal.zip(&mut self.scales) {
            *scale = if alike(index) {
                common + knob("MARQ", 0.0) * curvature
            } else {
                scale.max(curvature)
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
            let logarithmic = self
                .step
                .iter()
                .enumerate()
                .filter(|entry| Self::is_logarithmic(objective, entry.0));
            let longest = logarithmic.map(|entry| entry.1.abs()).fold(0.0, f64::max);
            match expected {
                Some(_) if self.step.amax() < 1e-15 => return None,
                Some(expected) if expected > 0.0 && longest <= knob("LONG", LONGEST_STEP) => {
                    return Some(expected);
                }
                _ => self.lambda *= 4.0,
            }
        }
        None
    }

    /// After a rejection, raises λ until the step is clearly shorter, however small λ was.
    fn shorten(&mut self, objective: &Objective<'_>, position: &DVector<f64>) {
        let length = |solver: &Self| {
            solver
                .step
                .iter()
                .zip(&solver.scales)
                .map(|(step, scale)| scale * step * step)
                .sum::<f64>()
        };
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
        Some(Stop::Converged {
            expected_gain: expected.max(0.0) / unit.max(f64::MIN_POSITIVE),
            threshold,
        })
    }
}
