//! The explicit method on several runs at once.
//!
//! Each lane has its own time and step size. A lane that has finished takes steps of size zero until
//! the others have too.

use super::control::{
    borrowed_peak, failure, first_step, peak_after, raised_peak, runs_out, step_factor,
};
use super::dormand_prince::{is_at_stability_limit, is_stiff, mean_square};
use super::track::Track;
use super::{Accuracy, Change, Run};
use crate::compile::Dynamics;
use crate::compile::machine::{Lanes, Registers, keep_lanes_together};
use crate::compile::step::Step;
use crate::{SolveError, System};

/// Most runs end before this many steps, and are spared the test for stiffness.
const STIFF_TEST_FROM: usize = 80;
/// From then on, one step in so many stands for them all.
const STIFF_TEST_EVERY: usize = 3;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Outcome {
    Done,
    /// It must be solved on its own, by the explicit method at first.
    Alone,
    Stiff,
    Failed(SolveError),
}

#[derive(Debug, Default)]
pub struct Scratch<const W: usize> {
    of_step: Registers<W>,
    of_rates: Registers<W>,
    highest: Vec<Lanes<W>>,
}

struct Stepper<'a, const W: usize> {
    system: &'a System,
    dynamics: &'a Dynamics,
    step: &'a Step,
    /// Those of the step, which begin with the components.
    registers: &'a mut [Lanes<W>],
    of_rates: &'a mut [Lanes<W>],
    /// The greatest size that each state has had.
    highest: &'a mut [Lanes<W>],
    time: Lanes<W>,
}

/// The step control of each lane.
struct Paces<const W: usize> {
    active: [bool; W],
    proposed: [f64; W],
    stop: [f64; W],
    /// The most by which the next step may grow: not at all after a rejection.
    growth: [f64; W],
    stiff_steps: [usize; W],
}

#[multiversion::multiversion(targets(
    "x86_64+avx512f+avx512dq+avx512vl+avx512bw",
    "x86_64+avx+avx2"
))]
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
    let mut paces = Paces {
        active: [false; W],
        proposed: [0.0; W],
        stop: [0.0; W],
        growth: [0.0; W],
        stiff_steps: [0; W],
    };
    for (lane, run) in runs.iter().enumerate() {
        tracks[lane].reset(dynamics.owners.len(), run);
        // A run that time will wake from zero has no size to weigh its errors against.
        let states = &stepper.registers[..dynamics.states];
        let is_asleep = dynamics.is_forced && states.iter().all(|state| state.0[lane] == 0.0);
        outcomes[lane] = if is_asleep { Outcome::Alone } else { Outcome::Done };
    }
    let mut at_stop: [bool; W] =
        std::array::from_fn(|lane| lane < runs.len() && outcomes[lane] == Outcome::Done);
    for steps in 0_usize.. {
        if at_stop.contains(&true) {
            stepper.pass_stops(runs, tracks, &at_stop, &mut paces, accuracy.tolerance);
            at_stop = [false; W];
        }
        if !paces.active.contains(&true) {
            break;
        }
        let times = stepper.time.0;
        let ends = Lanes::<W>::from_fn(|lane| {
            let (time, proposed, stop) = (times[lane], paces.proposed[lane], paces.stop[lane]);
            let end = if time + 1.01 * proposed >= stop { stop } else { time + proposed };
            if paces.active[lane] { end } else { time }
        });
        let lengths = Lanes::<W>::from_fn(|lane| ends.0[lane] - times[lane]);
        let errors = stepper.attempt(lengths, accuracy.tolerance).0;
        let accepted: [bool; W] =
            std::array::from_fn(|lane| paces.active[lane] & (errors[lane] <= 1.0));
        for lane in 0..W {
            let (factor, most) = (step_factor(errors[lane], 5), paces.growth[lane]);
            paces.proposed[lane] = lengths.0[lane] * if factor < most { factor } else { most };
            paces.growth[lane] = if accepted[lane] { f64::INFINITY } else { 1.0 };
        }

        for (lane, run) in runs.iter().enumerate() {
            let (time, end, stop) = (times[lane], ends.0[lane], paces.stop[lane]);
            if accepted[lane] {
                let Stepper { step, registers, .. } = &stepper;
                tracks[lane].record_step(run, [time, end, end], |component| {
                    let [a, b, c, d, e] = step.components[component].dense;
                    [
                        registers[a].0[lane],
                        registers[b].0[lane],
                        registers[c].0[lane],
                        registers[d].0[lane],
                        registers[e].0[lane],
                    ]
                });
                at_stop[lane] = end == stop;
            }
            if at_stop[lane] || !paces.active[lane] {
                continue;
            }
            paces.stiff_steps[lane] += STIFF_TEST_EVERY
                * usize::from(
                    steps >= STIFF_TEST_FROM
                        && steps.is_multiple_of(STIFF_TEST_EVERY)
                        && accepted[lane]
                        && is_at_stability_limit(dynamics, stepper.registers, lane),
                );
            let finite = errors[lane].is_finite();
            if let Some(error) =
                failure(time, paces.proposed[lane], stop, steps, accuracy.max_steps, finite)
            {
                let ends_abruptly = matches!(error, SolveError::StepTooSmall { .. })
                    && stepper.runs_out(lane, stop);
                (paces.active[lane], outcomes[lane]) =
                    (false, if ends_abruptly { Outcome::Alone } else { Outcome::Failed(error) });
            } else if is_stiff(paces.stiff_steps[lane], stop - time, lengths.0[lane]) {
                (paces.active[lane], outcomes[lane]) = (false, Outcome::Stiff);
            }
        }
        stepper.advance(&accepted, &ends);
    }
}

impl<'a, const W: usize> Stepper<'a, W> {
    fn new(
        system: &'a System,
        dynamics: &'a Dynamics,
        runs: &[Run<'_>],
        scratch: &'a mut Scratch<W>,
    ) -> Self {
        let (Scratch { of_step, of_rates, highest }, step, zero) =
            (scratch, dynamics.step(), Lanes([0.0; W]));
        let (initial, settings) = (&dynamics.initial, dynamics.rates.layout.settings());
        initial.prepare(of_rates);
        for lane in 0..W {
            // Spare lanes repeat the last run, so that they hold ordinary numbers.
            system.load(initial, &runs[lane.min(runs.len() - 1)], lane..lane + 1, of_rates);
        }
        initial.run_setup(of_rates);
        step.tape.prepare(of_step);
        of_step
            .iter_mut()
            .zip(&initial.results)
            .for_each(|(component, &result)| *component = of_rates[result]);
        of_step[step.peaks..][..dynamics.states].fill(Lanes([1.0; W]));
        of_step[step.tape.layout.settings()].copy_from_slice(&of_rates[settings]);
        dynamics.rates.prepare(of_rates);
        highest.clear();
        highest.resize(dynamics.states, zero);
        Self { system, dynamics, step, registers: of_step, of_rates, highest, time: zero }
    }

    /// At the start and at each stop: applies the events, records the samples, and sets out afresh.
    fn pass_stops(
        &mut self,
        runs: &[Run<'_>],
        tracks: &mut [Track],
        at_stop: &[bool; W],
        paces: &mut Paces<W>,
        tolerance: f64,
    ) {
        let (Self { dynamics, step, .. }, lanes) =
            (&*self, || (0..W).filter(|&lane| at_stop[lane]));
        let (dynamics, step) = (*dynamics, *step);
        for lane in lanes() {
            let (run, track, time) = (&runs[lane], &mut tracks[lane], self.time.0[lane]);
            while let Some(event) = track.take_event(run, time) {
                self.system.set(&dynamics.rates, event, lane..lane + 1, self.of_rates);
                self.system.set(&step.tape, event, lane..lane + 1, self.registers);
                if let Change::Add { state, amount } = event.change
                    && let Some(component) = dynamics.component_of_state[state]
                {
                    self.registers[component].0[lane] += amount;
                }
            }
            paces.active[lane] =
                !track.record_at(run, time, |component| self.registers[component].0[lane]);
            (paces.stop[lane], paces.growth[lane], paces.stiff_steps[lane]) =
                (track.next_stop(run), f64::INFINITY, 0);
        }
        if !lanes().any(|lane| paces.active[lane]) {
            return;
        }
        let (rates, count) = (&dynamics.rates, step.components.len());
        step.tape.run_setup(self.registers);
        rates.run_setup(self.of_rates);
        self.of_rates[..count].copy_from_slice(&self.registers[..count]);
        self.of_rates[rates.layout.time()] = self.time;
        rates.run(self.of_rates);
        for (component, &result) in step.components.iter().zip(&rates.results) {
            let (rate, new) = (&mut self.registers[component.rate].0, self.of_rates[result].0);
            lanes().for_each(|lane| rate[lane] = new[lane]);
        }
        for lane in lanes() {
            let borrowed =
                borrowed_peak(self.registers[..dynamics.states].iter().map(|state| state.0[lane]));
            let mut fastest: f64 = 0.0;
            for (state, highest) in self.highest.iter_mut().enumerate() {
                let [value, rate] = [state, step.components[state].rate]
                    .map(|register| self.registers[register].0[lane]);
                highest.0[lane] = raised_peak(highest.0[lane], value, borrowed);
                self.registers[step.peaks + state].0[lane] =
                    peak_after(highest.0[lane], value, dynamics.can_regrow[state]);
                fastest = fastest.max(rate.abs() / highest.0[lane]);
            }
            paces.proposed[lane] =
                first_step(fastest, (paces.stop[lane] - self.time.0[lane]).max(0.0), tolerance);
        }
    }

    /// The mean square of the weighed errors.
    #[inline(always)]
    fn attempt(&mut self, lengths: Lanes<W>, tolerance: f64) -> Lanes<W> {
        let step = self.step;
        (self.registers[step.tape.layout.time()], self.registers[step.length]) =
            (self.time, lengths);
        step.tape.run(self.registers);
        let sums = self.registers[step.error].0;
        Lanes::from_fn(|lane| {
            mean_square(sums[lane], lengths.0[lane], tolerance, self.dynamics.states)
        })
    }

    fn runs_out(&self, lane: usize, stop: f64) -> bool {
        let at = |register: usize| self.registers[register].0[lane];
        (0..self.dynamics.states)
            .any(|state| runs_out(at(state), at(self.step.components[state].rate), stop))
    }

    #[inline(always)]
    fn advance(&mut self, accepted: &[bool; W], ends: &Lanes<W>) {
        // As numbers, so that the choice compiles to a vector blend.
        let mask = std::hint::black_box(Lanes::<W>::from_fn(|lane| f64::from(accepted[lane])));
        let pick = |new: Lanes<W>, old: Lanes<W>| {
            Lanes::from_fn(|lane| if mask.0[lane] > 0.0 { new.0[lane] } else { old.0[lane] })
        };
        let (step, registers) = (self.step, &mut *self.registers);
        for (index, component) in step.components.iter().enumerate() {
            keep_lanes_together();
            registers[index] = pick(registers[component.end[0]], registers[index]);
            registers[component.rate] =
                pick(registers[component.end[1]], registers[component.rate]);
        }
        for (state, (highest, &can_regrow)) in
            self.highest.iter_mut().zip(&self.dynamics.can_regrow).enumerate()
        {
            keep_lanes_together();
            let (value, before) = (registers[state].0, highest.0);
            *highest = Lanes::from_fn(|lane| {
                if value[lane].abs() > before[lane] { value[lane].abs() } else { before[lane] }
            });
            let now = highest.0;
            registers[step.peaks + state] =
                Lanes::from_fn(|lane| peak_after(now[lane], value[lane], can_regrow));
        }
        self.time = pick(*ends, self.time);
    }
}
