//! The Dormand–Prince 5(4) pair with its dense output, on several runs at once.
//!
//! Each lane has its own time and step size. A lane that has finished takes steps of size zero until
//! the others have too.

use super::control::{
    FLOOR, SENSITIVITY_SLACK, borrowed_peak, failure, first_step, raised_peak, runs_out,
    step_factor,
};
use super::dormand_prince::{
    A2, A3, A4, A5, A6, A7, DENSE, ERROR, is_at_stability_limit, is_stiff,
};
use super::track::Track;
use super::{Accuracy, Change, Run};
use crate::compile::Dynamics;
use crate::compile::machine::{Lanes, keep_lanes_together};
use crate::{SolveError, System};

/// Most runs end before this many steps, and are spared the test for stiffness.
const STIFF_TEST_FROM: usize = 80;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Outcome {
    Done,
    /// It must be solved on its own, by the explicit method at first.
    Alone,
    Stiff,
    Failed(SolveError),
}

#[derive(Debug, Clone, Copy)]
struct Component<const W: usize> {
    value: Lanes<W>,
    slopes: [Lanes<W>; 7],
    peak: Lanes<W>,
    dense: [Lanes<W>; 5],
}

#[derive(Debug, Default)]
pub struct Scratch<const W: usize> {
    registers: Vec<Lanes<W>>,
    components: Vec<Component<W>>,
}

struct Stepper<'a, const W: usize> {
    system: &'a System,
    dynamics: &'a Dynamics,
    registers: &'a mut [Lanes<W>],
    components: &'a mut [Component<W>],
    time: Lanes<W>,
    step: Lanes<W>,
}

/// The step control of one lane.
#[derive(Clone, Copy, Default)]
struct Pace {
    active: bool,
    proposed: f64,
    stop: f64,
    rejected: bool,
    stiff_steps: usize,
}

#[multiversion::multiversion(targets("x86_64+avx+avx2"))]
pub fn integrate<const W: usize>(
    system: &System,
    dynamics: &Dynamics,
    runs: &[Run],
    accuracy: Accuracy,
    scratch: &mut Scratch<W>,
    tracks: &mut [Track],
    outcomes: &mut [Outcome],
) {
    let mut stepper = Stepper::new(system, dynamics, runs, scratch);
    let mut paces = [Pace::default(); W];
    for (lane, run) in runs.iter().enumerate() {
        tracks[lane].reset(dynamics.owners.len(), run);
        // A run that time will wake from zero has no size to weigh its errors against.
        let states = &stepper.components[..dynamics.states];
        let is_asleep = dynamics.is_forced && states.iter().all(|state| state.value.0[lane] == 0.0);
        outcomes[lane] = if is_asleep { Outcome::Alone } else { Outcome::Done };
    }
    let mut at_stop: [bool; W] =
        std::array::from_fn(|lane| lane < runs.len() && outcomes[lane] == Outcome::Done);
    for steps in 0.. {
        if at_stop.contains(&true) {
            stepper.pass_stops(runs, tracks, &at_stop, &mut paces, accuracy.tolerance);
            at_stop = [false; W];
        }
        if paces.iter().all(|pace| !pace.active) {
            break;
        }
        let ends = Lanes::<W>::from_fn(|lane| {
            let (pace, time) = (&paces[lane], stepper.time.0[lane]);
            let reaches_stop = time + 1.01 * pace.proposed >= pace.stop;
            let end = if reaches_stop { pace.stop } else { time + pace.proposed };
            if pace.active { end } else { time }
        });
        stepper.step = Lanes::from_fn(|lane| ends.0[lane] - stepper.time.0[lane]);
        let errors = stepper.attempt(accuracy.tolerance);
        let accepted: [bool; W] =
            std::array::from_fn(|lane| paces[lane].active && errors.0[lane] <= 1.0);

        let mut interpolated = false;
        for (lane, run) in runs.iter().enumerate() {
            let (pace, time, step) = (&mut paces[lane], stepper.time.0[lane], stepper.step.0[lane]);
            if !pace.active {
                continue;
            }
            if accepted[lane] && tracks[lane].has_sample_before(run, ends.0[lane]) {
                if !std::mem::replace(&mut interpolated, true) {
                    stepper.interpolate();
                }
                let coefficients = |component: usize| {
                    let [a, b, c, d, e] = &stepper.components[component].dense;
                    [a.0[lane], b.0[lane], c.0[lane], d.0[lane], e.0[lane]]
                };
                tracks[lane].record_step(run, [time, ends.0[lane], ends.0[lane]], coefficients);
            }
            let factor = step_factor(errors.0[lane], 5);
            pace.proposed = step * if pace.rejected { factor.min(1.0) } else { factor };
            pace.rejected = !accepted[lane];
            at_stop[lane] = accepted[lane] && ends.0[lane] == pace.stop;
            if at_stop[lane] {
                continue;
            }
            pace.stiff_steps += usize::from(
                steps >= STIFF_TEST_FROM && accepted[lane] && stepper.is_at_stability_limit(lane),
            );
            let finite = errors.0[lane].is_finite();
            if let Some(error) =
                failure(time, pace.proposed, pace.stop, steps, accuracy.max_steps, finite)
            {
                let states = &stepper.components[..dynamics.states];
                let ends_abruptly = matches!(error, SolveError::StepTooSmall { .. })
                    && states.iter().any(|state| {
                        runs_out(state.value.0[lane], state.slopes[0].0[lane], pace.stop)
                    });
                (pace.active, outcomes[lane]) =
                    (false, if ends_abruptly { Outcome::Alone } else { Outcome::Failed(error) });
            } else if is_stiff(pace.stiff_steps, pace.stop - time, step) {
                (pace.active, outcomes[lane]) = (false, Outcome::Stiff);
            }
        }
        stepper.advance(&accepted, &ends);
    }
}

#[inline(always)]
fn combine<const W: usize, const N: usize>(weights: &[f64; N], slopes: &[Lanes<W>; 7]) -> Lanes<W> {
    let mut sum = Lanes::from_fn(|lane| weights[0] * slopes[0].0[lane]);
    for stage in 1..N {
        if weights[stage] != 0.0 {
            sum = Lanes::from_fn(|lane| sum.0[lane] + weights[stage] * slopes[stage].0[lane]);
        }
    }
    sum
}

#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

impl<'a, const W: usize> Stepper<'a, W> {
    #[inline(always)]
    fn new(
        system: &'a System,
        dynamics: &'a Dynamics,
        runs: &[Run<'_>],
        scratch: &'a mut Scratch<W>,
    ) -> Self {
        let Scratch { registers, components } = scratch;
        dynamics.initial.prepare(registers);
        for lane in 0..W {
            // Spare lanes repeat the last run, so that they hold ordinary numbers.
            let run = &runs[lane.min(runs.len() - 1)];
            system.load(&dynamics.initial, run, lane..lane + 1, registers);
        }
        dynamics.initial.run_setup(registers);
        components.clear();
        let zero = Lanes::ZERO;
        components.extend(dynamics.initial.results.iter().map(|&result| Component {
            value: registers[result],
            slopes: [zero; 7],
            peak: zero,
            dense: [zero; 5],
        }));
        dynamics.rates.prepare(registers);
        Self { system, dynamics, registers, components, time: zero, step: zero }
    }

    /// At the start and at each stop: applies the events, records the samples, and sets out afresh.
    fn pass_stops(
        &mut self,
        runs: &[Run<'_>],
        tracks: &mut [Track],
        at_stop: &[bool; W],
        paces: &mut [Pace; W],
        tolerance: f64,
    ) {
        let lanes = || (0..W).filter(|&lane| at_stop[lane]);
        for lane in lanes() {
            let (run, track, time) = (&runs[lane], &mut tracks[lane], self.time.0[lane]);
            while let Some(event) = track.take_event(run, time) {
                self.system.set(&self.dynamics.rates, event.change, lane..lane + 1, self.registers);
                if let Change::Add { state, amount } = event.change
                    && let Some(component) = self.dynamics.component_of_state[state]
                {
                    self.components[component].value.0[lane] += amount;
                }
            }
            let finished =
                track.record_at(run, time, |component| self.components[component].value.0[lane]);
            paces[lane] = Pace { active: !finished, stop: track.next_stop(run), ..Pace::default() };
        }
        if !lanes().any(|lane| paces[lane].active) {
            return;
        }
        self.dynamics.rates.run_setup(self.registers);
        for (register, component) in self.registers.iter_mut().zip(self.components.iter()) {
            *register = component.value;
        }
        self.evaluate(0, self.time);
        let states = &mut self.components[..self.dynamics.states];
        for lane in lanes() {
            let borrowed = borrowed_peak(states.iter().map(|state| state.value.0[lane]));
            let mut fastest: f64 = 0.0;
            for state in states.iter_mut() {
                state.peak.0[lane] = raised_peak(state.peak.0[lane], state.value.0[lane], borrowed);
                fastest = fastest.max(state.slopes[0].0[lane].abs() / state.peak.0[lane]);
            }
            paces[lane].proposed =
                first_step(fastest, (paces[lane].stop - self.time.0[lane]).max(0.0), tolerance);
        }
    }

    /// The slopes of one stage, from the components in the registers.
    #[inline(always)]
    fn evaluate(&mut self, stage: usize, time: Lanes<W>) {
        let rates = &self.dynamics.rates;
        self.registers[rates.layout.time()] = time;
        rates.run(self.registers);
        for (component, &result) in self.components.iter_mut().zip(&rates.results) {
            component.slopes[stage] = self.registers[result];
        }
    }

    #[inline(always)]
    fn stage<const N: usize>(&mut self, weights: &[f64; N], fraction: f64) {
        let step = self.step.0;
        for (register, component) in self.registers.iter_mut().zip(self.components.iter()) {
            keep_lanes_together();
            let slope = combine(weights, &component.slopes);
            *register = Lanes::from_fn(|lane| component.value.0[lane] + step[lane] * slope.0[lane]);
        }
        self.evaluate(N, Lanes::from_fn(|lane| self.time.0[lane] + fraction * step[lane]));
    }

    /// Leaves the new components in the registers, and returns the mean square of the weighed errors.
    #[inline(always)]
    fn attempt(&mut self, tolerance: f64) -> Lanes<W> {
        self.stage(&A2, 0.2);
        self.stage(&A3, 0.3);
        self.stage(&A4, 0.8);
        self.stage(&A5, 8.0 / 9.0);
        self.stage(&A6, 1.0);
        self.stage(&A7, 1.0);
        let mut sum = Lanes::<W>::ZERO;
        for (index, (component, &owner)) in
            self.components.iter().zip(&self.dynamics.owners).enumerate()
        {
            keep_lanes_together();
            let (slack, floor) =
                if index == owner { (1.0, FLOOR) } else { (SENSITIVITY_SLACK, 1.0) };
            let (error, peak) =
                (combine(&ERROR, &component.slopes), &self.components[owner].peak.0);
            let (old, new) = (&component.value.0, &self.registers[index].0);
            sum = Lanes::from_fn(|lane| {
                let size = larger(old[lane].abs(), new[lane].abs()) + floor * peak[lane];
                let ratio = error.0[lane] / (slack * size);
                sum.0[lane] + ratio * ratio
            });
        }
        let weight = 1.0 / (tolerance * tolerance * self.dynamics.states as f64);
        Lanes::from_fn(|lane| sum.0[lane] * self.step.0[lane] * self.step.0[lane] * weight)
    }

    #[inline(always)]
    fn interpolate(&mut self) {
        let step = self.step.0;
        for (component, new) in self.components.iter_mut().zip(self.registers.iter()) {
            keep_lanes_together();
            let (old, slopes) = (component.value, &component.slopes);
            let change = Lanes::from_fn(|lane| new.0[lane] - old.0[lane]);
            let bend = Lanes::from_fn(|lane| step[lane] * slopes[0].0[lane] - change.0[lane]);
            let twist = Lanes::from_fn(|lane| {
                change.0[lane] - step[lane] * slopes[6].0[lane] - bend.0[lane]
            });
            let rest = combine(&DENSE, slopes);
            component.dense =
                [old, change, bend, twist, Lanes::from_fn(|lane| step[lane] * rest.0[lane])];
        }
    }

    fn is_at_stability_limit(&self, lane: usize) -> bool {
        let states = self.components[..self.dynamics.states].iter();
        is_at_stability_limit(states.map(|state| {
            std::array::from_fn(|stage| state.slopes[stage].0[lane] / state.peak.0[lane])
        }))
    }

    #[inline(always)]
    fn advance(&mut self, accepted: &[bool; W], ends: &Lanes<W>) {
        // As numbers, so that the choice compiles to a vector blend.
        let mask = std::hint::black_box(Lanes::<W>::from_fn(|lane| f64::from(accepted[lane])));
        let pick = |new: &Lanes<W>, old: &Lanes<W>| {
            let (new, old) = (*new, *old);
            Lanes::from_fn(|lane| if mask.0[lane] > 0.0 { new.0[lane] } else { old.0[lane] })
        };
        for (component, new) in self.components.iter_mut().zip(self.registers.iter()) {
            keep_lanes_together();
            component.value = pick(new, &component.value);
            component.slopes[0] = pick(&component.slopes[6], &component.slopes[0]);
        }
        for state in &mut self.components[..self.dynamics.states] {
            state.peak =
                Lanes::from_fn(|lane| larger(state.value.0[lane].abs(), state.peak.0[lane]));
        }
        self.time = pick(ends, &self.time);
    }
}
