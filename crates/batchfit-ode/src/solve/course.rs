//! Where a run that is solved on its own stands, and the step that it has last tried.

use super::control::{LEAST_PEAK, borrowed_peak, first_step, peak_after, raised_peak, runs_out};
use super::{Change, Event, Run};
use crate::compile::Dynamics;
use crate::compile::machine::Registers;
use crate::compile::step::{FLOOR, dense_value, weights_of_error};
use crate::compile::tape::Tape;
use crate::{SolveError, System};

/// The share of a rate that rounding may change, as in 1 + tanh(x) far below zero.
const ROUNDING: f64 = 1e-15;
/// A rate that is infinite at a start is taken up after this share of the span, or of the time if that is more.
const SKIPPED: [f64; 2] = [1e-100, 1e-13];
/// What was skipped is ∫t^(n − 1)dt, which is 1/n times the rate after it, times its length; n may be this small.
const LEAST_ORDER: f64 = 0.01;
/// A state is nearly spent below this share of its peak.
const SPENT: f64 = 1e-6;

/// A tape with its own registers, on one lane.
pub struct Program<'a> {
    tape: &'a Tape,
    pub registers: Registers<1>,
}

impl<'a> Program<'a> {
    fn new(system: &System, tape: &'a Tape, run: &Run<'_>) -> Self {
        let mut registers = Registers::default();
        tape.prepare(&mut registers);
        system.load(tape, run, 0..1, &mut registers);
        tape.run_setup(&mut registers);
        Self { tape, registers }
    }

    /// Another tape of the same system, with the same parameters and sides.
    pub fn beside(&self, tape: &'a Tape) -> Self {
        let mut registers = Registers::default();
        tape.prepare(&mut registers);
        registers[tape.layout.settings()]
            .copy_from_slice(&self.registers[self.tape.layout.settings()]);
        tape.run_setup(&mut registers);
        Self { tape, registers }
    }

    /// Takes up the parameters and sides of another program, if they have changed.
    pub fn follow(&mut self, leader: &Program<'_>) {
        let own = &mut self.registers[self.tape.layout.settings()];
        let new = &leader.registers[leader.tape.layout.settings()];
        if own.iter().zip(new).any(|(own, new)| own.0 != new.0) {
            own.copy_from_slice(new);
            self.tape.run_setup(&mut self.registers);
        }
    }

    pub fn is_above(&self, switch: usize) -> bool {
        self.registers[self.tape.layout.side(switch)].0[0] > 0.0
    }

    pub fn flip(&mut self, switch: usize) {
        self.registers[self.tape.layout.side(switch)].0[0] = f64::from(!self.is_above(switch));
        self.tape.run_setup(&mut self.registers);
    }

    pub fn run(&mut self, time: f64, components: &[f64]) {
        for (register, &value) in self.registers.iter_mut().zip(components) {
            register.0[0] = value;
        }
        self.registers[self.tape.layout.time()].0[0] = time;
        self.tape.run(&mut self.registers);
    }

    pub fn evaluate(
        &mut self,
        time: f64,
        components: &[f64],
    ) -> impl Iterator<Item = f64> + use<'_, 'a> {
        self.run(time, components);
        let registers = &*self.registers;
        self.tape.results.iter().map(|&result| registers[result].0[0])
    }
}

pub struct Course<'a> {
    pub dynamics: &'a Dynamics,
    pub rates: Program<'a>,
    pub tolerance: f64,
    pub time: f64,
    pub values: Vec<f64>,
    /// What each state's error is weighed against, and the greatest size that it has had.
    pub peaks: Vec<f64>,
    highest: Vec<f64>,
    /// The components at the end of the step.
    pub new: Vec<f64>,
    /// The coefficients of each within it, as [`dense_value`] takes them.
    pub dense: Vec<[f64; 5]>,
}

impl<'a> Course<'a> {
    pub fn new(system: &System, dynamics: &'a Dynamics, run: &Run<'_>, tolerance: f64) -> Self {
        let values =
            Vec::from_iter(Program::new(system, &dynamics.initial, run).evaluate(0.0, &[]));
        Self {
            dynamics,
            rates: Program::new(system, &dynamics.rates, run),
            tolerance,
            time: 0.0,
            peaks: vec![0.0; dynamics.states],
            highest: vec![0.0; dynamics.states],
            new: values.clone(),
            dense: vec![[0.0; 5]; values.len()],
            values,
        }
    }

    pub fn apply(&mut self, system: &System, event: Event) {
        system.set(self.rates.tape, event, 0..1, &mut self.rates.registers);
        self.rates.tape.run_setup(&mut self.rates.registers);
        if let Change::Add { state, amount } = event.change
            && let Some(component) = self.dynamics.component_of_state[state]
        {
            self.values[component] += amount;
        }
    }

    /// Whether no state has yet had a size.
    pub fn is_asleep(&self) -> bool {
        self.peaks
            .iter()
            .zip(&self.values)
            .all(|(&peak, &value)| peak <= LEAST_PEAK && value == 0.0)
    }

    /// Sizes states that are still zero by their rates at some later times. An error that rounding alone could
    /// make in those rates cannot be held down, however small the state is.
    pub fn size_by_rates(&mut self, times: impl Iterator<Item = f64>, stop: f64) {
        let share = ROUNDING * (stop - self.time) / (self.tolerance * FLOOR);
        self.peaks.fill(0.0);
        for time in times {
            let rates = self.peaks.iter_mut().zip(self.rates.evaluate(time, &self.values));
            rates
                .filter(|one| one.1.is_finite())
                .for_each(|(peak, rate)| *peak = peak.max(share * rate.abs()));
        }
        let borrowed = borrowed_peak(self.peaks.iter().copied());
        self.peaks.iter_mut().for_each(|peak| *peak = peak.max(borrowed));
    }

    /// The first step after a stop or a switch. A rate that is infinite just there is taken up a moment later.
    pub fn set_out(&mut self, stop: f64) -> Result<f64, SolveError> {
        let borrowed = borrowed_peak(self.values[..self.peaks.len()].iter().copied());
        for (peak, &value) in self.peaks.iter_mut().zip(&self.values) {
            *peak = raised_peak(
                Some(*peak).filter(|&peak| peak > LEAST_PEAK).unwrap_or(0.0),
                value,
                borrowed,
            );
        }
        if let Some(fastest) = self.fastest_change(self.time) {
            return Ok(first_step(fastest, stop - self.time, self.tolerance));
        }
        let skipped = (SKIPPED[0] * stop).max(SKIPPED[1] * self.time);
        let later = self.fastest_change(self.time + skipped);
        if !later.is_some_and(|fastest| fastest * skipped < LEAST_ORDER * self.tolerance) {
            return Err(SolveError::NotFinite { time: self.time });
        }
        self.time += skipped;
        Ok(skipped)
    }

    /// The greatest relative rate of a state, if all rates are finite.
    fn fastest_change(&mut self, time: f64) -> Option<f64> {
        let peaks = self.peaks.iter().copied().chain(std::iter::repeat(f64::INFINITY));
        let mut rates = self.rates.evaluate(time, &self.values).zip(peaks);
        rates.try_fold(0.0, |most: f64, (rate, peak)| {
            rate.is_finite().then(|| most.max(rate.abs() / peak))
        })
    }

    /// Finishes off a state that is about to run out and stay at zero, as S does with the rate −k·Sⁿ. For a small n
    /// the sensitivities fall too steeply there for any step; they jump instead, as at a switch.
    pub fn run_out(&mut self, stop: f64) -> bool {
        let old =
            Vec::from_iter(self.rates.evaluate(self.time, &self.values).take(self.peaks.len()));
        let is_spent = |&state: &usize| {
            runs_out(self.values[state], old[state], stop)
                && self.values[state] < SPENT * self.highest[state]
        };
        let Some(spent) = (0..old.len()).find(is_spent) else { return false };
        let left = -self.values[spent] / old[spent];
        self.new.clone_from(&self.values);
        self.new.iter_mut().zip(&old).for_each(|(value, rate)| *value += left * rate);
        self.new[spent] = 0.0;
        let new = Vec::from_iter(self.rates.evaluate(self.time, &self.new));
        if new[spent] != 0.0 {
            return false;
        }
        self.advance(self.time);
        for components in &self.dynamics.directions {
            let Some(own) = components[spent] else { continue };
            self.jump(components, [&old, &new], -self.values[own] / old[spent]);
        }
        true
    }

    /// Where the rates jump from f⁻ to f⁺ at a time τ, a direction's sensitivities jump by (f⁻ − f⁺)·∂τ/∂p.
    pub fn jump(&mut self, components: &[Option<usize>], [old, new]: [&[f64]; 2], delay: f64) {
        for ((component, old), new) in components.iter().zip(old).zip(new) {
            if let Some(component) = component.filter(|_| old != new) {
                self.values[component] += (old - new) * delay;
            }
        }
    }

    /// Makes the step a straight line along the present rates.
    pub fn extrapolate(&mut self, step: f64) {
        let rates = self.rates.evaluate(self.time, &self.values);
        for ((dense, &value), rate) in self.dense.iter_mut().zip(&self.values).zip(rates) {
            *dense = [value, step * rate, 0.0, 0.0, 0.0];
        }
    }

    /// Fills `values` with the first components at a time within the step that ends at `end`.
    pub fn interpolate(&self, time: f64, end: f64, values: &mut [f64]) {
        let x = (time - self.time) / (end - self.time);
        for (value, c) in values.iter_mut().zip(&self.dense) {
            *value = dense_value(c, x);
        }
    }

    /// The mean square of the weighed errors of the first components, with `leeway` times the tolerance.
    pub fn mean_square(&self, errors: &[f64], leeway: f64) -> f64 {
        let weighed =
            errors.iter().zip(&self.dynamics.owners).enumerate().map(|(i, (error, &owner))| {
                let (slack, floor) = weights_of_error(i == owner);
                let size = self.values[i].abs().max(self.new[i].abs()) + floor * self.peaks[owner];
                (error / (leeway * self.tolerance * slack * size)).powi(2)
            });
        weighed.sum::<f64>() / self.dynamics.states as f64
    }

    /// Moves on to `new`.
    pub fn advance(&mut self, end: f64) {
        self.time = end;
        self.values.copy_from_slice(&self.new);
        for (state, (peak, highest)) in self.peaks.iter_mut().zip(&mut self.highest).enumerate() {
            *highest = highest.max(*peak).max(self.values[state].abs());
            *peak = peak_after(*highest, self.values[state], self.dynamics.can_regrow[state]);
        }
        // The points of a sphere are one quantity, and so share a peak.
        let peaks = &mut self.peaks[self.dynamics.in_sphere.clone()];
        let shared = peaks.iter().copied().fold(0.0, f64::max);
        peaks.fill(shared);
    }
}
