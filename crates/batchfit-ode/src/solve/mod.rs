//! Solving a compiled model for a set of runs.
//!
//! Runs are integrated side by side in the lanes of vector registers, each with its own step size,
//! by an explicit method. A run that proves stiff is solved again by an implicit one. A model with
//! switches or pulses in time is solved one run at a time, with a watch on each step.

mod alone;
mod control;
mod course;
mod culprit;
mod dormand_prince;
mod explicit;
mod matrix;
mod outputs;
mod rodas;
mod stiff;
mod track;
mod watch;

use crate::compile::machine::Lanes;
use crate::compile::tape::Tape;
use crate::{SolveError, System};
use explicit::Outcome;
pub use outputs::Solution;
use track::Track;

/// One experiment to solve.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Run<'a> {
    /// A value for each of the model's parameters.
    pub parameters: &'a [f64],
    /// For each varied parameter, the factor on its sensitivities: 1 for ∂y/∂p, p for ∂y/∂ln p.
    /// Their accuracy is controlled on this scale.
    pub seeds: &'a [f64],
    /// The times to report, ascending from zero or later. Without time, one zero for each row.
    pub times: &'a [f64],
    /// A column for each input, as long as `times`.
    pub inputs: &'a [Vec<f64>],
    /// Doses and switches, in order of time.
    pub events: &'a [Event],
}

impl<'a> Run<'a> {
    /// A run without inputs or events.
    pub fn new(parameters: &'a [f64], seeds: &'a [f64], times: &'a [f64]) -> Self {
        Self { parameters, seeds, times, inputs: &[], events: &[] }
    }
}

/// Something done to a run. A sample at the same time is taken after it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Event {
    /// When.
    pub time: f64,
    /// What.
    pub change: Change,
}

/// What an [`Event`] does.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Change {
    /// Adds to a state.
    Add {
        /// Its place among the model's states.
        state: usize,
        /// How much.
        amount: f64,
    },
    /// Gives a parameter a known value from then on.
    Set {
        /// Its place among the model's parameters.
        parameter: usize,
        /// The value.
        value: f64,
    },
    /// Sets one of the plan's [`ramps`](crate::Plan::ramps), and lets it go on in a straight line.
    Ramp {
        /// Its place among the model's parameters.
        parameter: usize,
        /// The value at the time of the event.
        value: f64,
        /// Its change in a unit of time.
        slope: f64,
    },
}

/// How closely to follow the solution, and how long to try.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Accuracy {
    /// The relative error allowed in one step.
    pub tolerance: f64,
    /// The most steps for one run.
    pub max_steps: usize,
    /// Whether to solve by the implicit method, with a step that ends at every sample or at some hundreds of them.
    /// That shares no step and little interpolation with the usual solve, and so can check it.
    pub is_check: bool,
}

impl Accuracy {
    /// This tolerance, and the limit of 200,000 steps.
    pub fn new(tolerance: f64) -> Self {
        Self { tolerance, max_steps: 200_000, is_check: false }
    }
}

/// Memory that [`System::solve`] reuses from call to call.
#[derive(Debug, Default)]
pub struct Workspace {
    narrow: explicit::Scratch<4>,
    wide: explicit::Scratch<{ System::LANES }>,
    tracks: [Track; System::LANES],
    outputs: outputs::Scratch,
}

impl System {
    /// How many runs are integrated at once.
    pub const LANES: usize = 8;

    /// Solves each run and hands its position and its solution to `receive`, in order. A run's
    /// solution does not depend on the other runs.
    ///
    /// # Panics
    /// If a run has too few parameters, scales or inputs.
    pub fn solve(
        &self,
        runs: &[Run<'_>],
        accuracy: Accuracy,
        workspace: &mut Workspace,
        receive: &mut dyn FnMut(usize, Result<&Solution, SolveError>),
    ) {
        let Workspace { narrow, wide, tracks, outputs } = workspace;
        for (group_index, group) in runs.chunks(Self::LANES).enumerate() {
            let mut outcomes = [Outcome::Stiff; Self::LANES];
            let ends = &mut outcomes;
            match &self.dynamics {
                None => ends.fill(Outcome::Done),
                Some(dynamics) if !dynamics.in_sphere.is_empty() || accuracy.is_check => {}
                Some(dynamics) if dynamics.hazards.is_some() => ends.fill(Outcome::Alone),
                Some(dynamics) if group.len() <= 4 => {
                    explicit::integrate(self, dynamics, group, accuracy, narrow, tracks, ends)
                }
                Some(dynamics) => {
                    explicit::integrate(self, dynamics, group, accuracy, wide, tracks, ends)
                }
            }
            for (lane, run) in group.iter().enumerate() {
                let integrated = match (outcomes[lane], &self.dynamics) {
                    (Outcome::Failed(error), _) => Err(error),
                    (outcome @ (Outcome::Stiff | Outcome::Alone), Some(dynamics)) => {
                        alone::integrate(
                            self,
                            dynamics,
                            run,
                            accuracy,
                            &mut tracks[lane],
                            outcome == Outcome::Stiff,
                        )
                    }
                    _ => Ok(()),
                };
                let solution =
                    integrated.and_then(|()| outputs::evaluate(self, run, &tracks[lane], outputs));
                receive(group_index * Self::LANES + lane, solution);
            }
        }
    }

    /// Solves a single run.
    pub fn solve_one(&self, run: &Run<'_>, accuracy: Accuracy) -> Result<Solution, SolveError> {
        let mut result = Ok(Solution::default());
        self.solve(&[*run], accuracy, &mut Workspace::default(), &mut |_, solution| {
            result = solution.cloned()
        });
        result
    }

    /// Loads a run's parameters and scales into some lanes.
    #[inline(always)]
    fn load<const W: usize>(
        &self,
        tape: &Tape,
        run: &Run<'_>,
        lanes: std::ops::Range<usize>,
        registers: &mut [Lanes<W>],
    ) {
        let values =
            run.parameters[..tape.layout.parameters].iter().chain(&run.seeds[..tape.layout.scales]);
        for (register, &value) in registers[tape.layout.parameter(0)..].iter_mut().zip(values) {
            register.0[lanes.clone()].fill(value);
        }
        let ramps = &mut registers[tape.layout.ramp(0)..tape.layout.settings().end];
        ramps.iter_mut().for_each(|register| register.0[lanes.clone()].fill(0.0));
    }

    /// Applies an event that sets a parameter. The parameter's own value no longer matters, so its scale is zero.
    fn set<const W: usize>(
        &self,
        tape: &Tape,
        event: Event,
        lanes: std::ops::Range<usize>,
        registers: &mut [Lanes<W>],
    ) {
        let (parameter, value, slope) = match event.change {
            Change::Set { parameter, value } => (parameter, value, 0.0),
            Change::Ramp { parameter, value, slope } => (parameter, value, slope),
            Change::Add { .. } => return,
        };
        if let Some(index) = self.ramps.iter().position(|&ramp| ramp == parameter) {
            registers[tape.layout.ramp(2 * index)].0[lanes.clone()].fill(slope);
            registers[tape.layout.ramp(2 * index + 1)].0[lanes.clone()].fill(event.time);
        }
        registers[tape.layout.parameter(parameter)].0[lanes.clone()].fill(value);
        if let Some(direction) = self.varied.iter().position(|&varied| varied == parameter) {
            registers[tape.layout.scale(direction)].0[lanes].fill(0.0);
        }
    }
}
