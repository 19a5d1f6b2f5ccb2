//! Local minimisation of an objective, run by argmin.

mod levenberg_marquardt;
mod secant;
pub mod settings;
pub mod step;

use std::fmt;

use argmin::core::{Executor, IterState, State};
use argmin_math::ArgminMinMax;
use nalgebra::DVector;

use crate::objective::layout::Normal;
use crate::objective::{Loss, Objective, Scratch};
use levenberg_marquardt::LevenbergMarquardt;
pub use settings::Settings;

/// A fit that need only end on the right side of some cost leaves gains below this share of its distance from it,
/// which counts up to so many units.
const SHARE_OF_DISTANCE: f64 = 0.005;
const FURTHEST_VERDICT: f64 = 20.0;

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

#[derive(Debug, Clone)]
pub struct Minimum {
    pub position: Vec<f64>,
    pub normal: Normal,
    pub stop: Stop,
    /// A position close by at which the model fails, if that is why the cost falls no further.
    pub wall: Option<Vec<f64>>,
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
    let mut solver = LevenbergMarquardt::new(current, [lower, upper], settings.damping);
    if settings.noise_waits {
        solver.let_noise_wait(objective.model_parameters..objective.fixed_effects(), &start);
    }
    let configure =
        |state: Iterate| state.param(start).cost(first_cost).max_iters(settings.max_iterations);
    let result = Executor::new(cost, solver).configure(configure).timer(false).run().ok()?;
    let stop =
        result.solver.stop.unwrap_or(Stop::OutOfIterations { limit: settings.max_iterations });
    Some(Minimum {
        position: result.state.get_param()?.as_slice().to_vec(),
        wall: result.solver.wall(),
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
        let Settings { effort, penalty, .. } = self.settings;
        self.objective.evaluate(position.as_slice(), effort, penalty, scratch, normal);
    }

    /// The gain that is not worth a step from here.
    fn threshold(&self, normal: &Normal) -> f64 {
        let Settings { threshold, verdict_at, .. } = self.settings;
        let distance =
            verdict_at.map_or(0.0, |cost| (normal.cost - cost).abs().min(FURTHEST_VERDICT));
        threshold.max(SHARE_OF_DISTANCE * distance)
    }

    /// The cost that one unit of χ² stands for. Weights need not be true to scale; a likelihood is.
    fn unit(&self, normal: &Normal) -> f64 {
        match self.objective.loss {
            Loss::Squares { .. } => normal.squares / self.objective.points as f64,
            Loss::Likelihood { .. } => 1.0,
        }
    }
}
