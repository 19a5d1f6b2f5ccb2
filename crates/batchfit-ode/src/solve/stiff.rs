//! The L-stable Rosenbrock method RODAS of order 4(3) with its dense output, for stiff runs.
//!
//! Stage i solves (1/(hγ) − J)·kᵢ = f(t + cᵢh, y + Σaᵢⱼkⱼ) + Σ(Cᵢⱼ/h)·kⱼ + h·dᵢ·∂f/∂t. The Jacobian
//! of states and sensitivities together is block triangular with the states' own J all along the
//! diagonal, so one factorisation serves every sensitivity.

use nalgebra::{DMatrix, DVector};

use super::control::{
    FLOOR, SENSITIVITY_SLACK, borrowed_peak, failure, first_step, raised_peak, step_factor,
};
use super::track::Track;
use super::{Accuracy, Change, Run};
use crate::compile::Dynamics;
use crate::compile::machine::Lanes;
use crate::compile::tape::Tape;
use crate::{SolveError, System};

/// An error of interpolation is not carried on to later steps, so it may be larger.
const INTERPOLATION_SLACK: f64 = 10.0;
const GAMMA: f64 = 0.25;
const FRACTIONS: [f64; 6] = [0.0, 0.386, 0.21, 0.63, 1.0, 1.0];
const BY_TIME: [f64; 6] = [0.25, -0.1043, 0.1035, -0.0362, 0.0, 0.0];
const A: [&[f64]; 6] = [
    &[],
    &[1.544],
    &[0.9466785280815826, 0.2557011698983284],
    &[3.314825187068521, 2.896124015972201, 0.9986419139977817],
    &[1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895],
    &[1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895, 1.0],
];
const C: [&[f64]; 6] = [
    &[],
    &[-5.6688],
    &[-2.430093356833875, -0.2063599157091915],
    &[-0.1073529058151375, -9.594562251023355, -20.47028614809616],
    &[7.496443313967647, -10.24680431464352, -33.99990352819905, 11.7089089320616],
    &[
        8.083246795922522,
        -7.981132988064893,
        -31.52159432874371,
        16.31930543123136,
        -6.058818238834054,
    ],
];
const DENSE: [&[f64]; 2] = [
    &[
        10.12623508344586,
        -7.487995877610167,
        -34.80091861555747,
        -7.992771707568823,
        1.025137723295662,
    ],
    &[
        -0.6762803392801253,
        6.087714651680015,
        16.43084320892478,
        24.76722511418386,
        -6.594389125716872,
    ],
];

/// A tape with its own registers, on one lane.
struct Program<'a> {
    tape: &'a Tape,
    registers: Vec<Lanes<1>>,
}

impl<'a> Program<'a> {
    fn new(system: &System, tape: &'a Tape, run: &Run<'_>) -> Self {
        let mut registers = Vec::new();
        tape.prepare(&mut registers);
        system.load(tape, run, 0..1, &mut registers);
        tape.run_setup(&mut registers);
        Self { tape, registers }
    }

    fn evaluate(&mut self, time: f64, components: &[f64]) -> impl Iterator<Item = f64> {
        for (register, &value) in self.registers.iter_mut().zip(components) {
            register.0[0] = value;
        }
        self.registers[self.tape.layout.time()].0[0] = time;
        self.tape.run(&mut self.registers);
        self.tape.results.iter().map(|&result| self.registers[result].0[0])
    }
}

struct Stepper<'a> {
    dynamics: &'a Dynamics,
    rates: Program<'a>,
    jacobian: Program<'a>,
    time: f64,
    values: Vec<f64>,
    peaks: Vec<f64>,
    new: Vec<f64>,
    /// The six stages of each component.
    stages: Vec<[f64; 6]>,
}

fn weigh(weights: &[f64], stages: &[f64; 6]) -> f64 {
    weights.iter().zip(stages).map(|(weight, stage)| weight * stage).sum()
}

pub fn integrate(
    system: &System,
    dynamics: &Dynamics,
    run: &Run<'_>,
    accuracy: Accuracy,
    track: &mut Track,
) -> Result<(), SolveError> {
    let values: Vec<f64> =
        Program::new(system, &dynamics.initial, run).evaluate(0.0, &[]).collect();
    track.reset(values.len(), run);
    let mut stepper = Stepper {
        dynamics,
        rates: Program::new(system, &dynamics.rates, run),
        jacobian: Program::new(system, &dynamics.jacobian().tape, run),
        time: 0.0,
        peaks: vec![0.0; dynamics.states],
        new: values.clone(),
        stages: vec![[0.0; 6]; values.len()],
        values,
    };
    let mut steps = 0;
    loop {
        while let Some(event) = track.take_event(run, stepper.time) {
            stepper.apply(system, event.change);
        }
        if track.record_at(run, stepper.time, |component| stepper.values[component]) {
            return Ok(());
        }
        let stop = track.next_stop(run);
        let mut proposed = stepper.first_step(stop, accuracy.tolerance);
        let mut error: f64 = 0.0;
        while stepper.time < stop {
            let time = stepper.time;
            if let Some(failure) =
                failure(time, proposed, stop, steps, accuracy.max_steps, error.is_finite())
            {
                return Err(failure);
            }
            let end = if time + 1.01 * proposed >= stop { stop } else { time + proposed };
            let most = if error <= 1.0 { f64::INFINITY } else { 1.0 };
            error =
                stepper.attempt(end - time, accuracy.tolerance, track.has_sample_before(run, end));
            proposed = (end - time) * step_factor(error, 4).min(most);
            steps += 1;
            if error <= 1.0 {
                track.record_step(run, time, end, |component| stepper.dense(component));
                stepper.advance(end);
            }
        }
    }
}

impl Stepper<'_> {
    fn apply(&mut self, system: &System, change: Change) {
        for program in [&mut self.rates, &mut self.jacobian] {
            system.set(program.tape, change, 0..1, &mut program.registers);
            program.tape.run_setup(&mut program.registers);
        }
        if let Change::Add { state, amount } = change
            && let Some(component) = self.dynamics.component_of_state[state]
        {
            self.values[component] += amount;
        }
    }

    fn first_step(&mut self, stop: f64, tolerance: f64) -> f64 {
        let borrowed = borrowed_peak(self.values[..self.peaks.len()].iter().copied());
        let slopes = self.rates.evaluate(self.time, &self.values);
        let mut fastest: f64 = 0.0;
        for ((peak, &value), slope) in self.peaks.iter_mut().zip(&self.values).zip(slopes) {
            *peak = raised_peak(*peak, value, borrowed);
            fastest = fastest.max(slope.abs() / *peak);
        }
        first_step(fastest, stop - self.time, tolerance)
    }

    /// Fills `new`, and returns the mean square of the weighed errors.
    fn attempt(&mut self, step: f64, tolerance: f64, interpolated: bool) -> f64 {
        let (states, components) = (self.dynamics.states, self.values.len());
        let mut matrix = DMatrix::from_diagonal_element(states, states, 1.0 / (step * GAMMA));
        let (mut by_time, mut coupling) = (vec![0.0; components], Vec::new());
        let entries = &self.dynamics.jacobian().entries;
        for (&(row, column), slope) in
            entries.iter().zip(self.jacobian.evaluate(self.time, &self.values))
        {
            match column {
                None => by_time[row] = slope,
                Some(column) if row < states => matrix[(row, column)] -= slope,
                Some(column) => coupling.push((row, column, slope)),
            }
        }
        let factors = matrix.lu();
        let (mut right, mut block) = (vec![0.0; components], DVector::zeros(states));
        for stage in 0..6 {
            for ((new, old), stages) in self.new.iter_mut().zip(&self.values).zip(&self.stages) {
                *new = old + weigh(A[stage], stages);
            }
            let slopes = self.rates.evaluate(self.time + FRACTIONS[stage] * step, &self.new);
            for (i, slope) in slopes.enumerate() {
                right[i] = slope
                    + weigh(C[stage], &self.stages[i]) / step
                    + step * BY_TIME[stage] * by_time[i];
            }
            block.copy_from_slice(&right[..states]);
            if !factors.solve_mut(&mut block) {
                return f64::NAN;
            }
            (0..states).for_each(|state| self.stages[state][stage] = block[state]);
            coupling.iter().for_each(|&(row, column, slope)| right[row] += slope * block[column]);
            for direction in &self.dynamics.directions {
                block
                    .iter_mut()
                    .zip(direction)
                    .for_each(|(value, at)| *value = at.map_or(0.0, |i| right[i]));
                factors.solve_mut(&mut block);
                for (&value, i) in
                    block.iter().zip(direction).filter_map(|(value, &at)| Some((value, at?)))
                {
                    self.stages[i][stage] = value;
                }
            }
        }
        self.new.iter_mut().zip(&self.stages).for_each(|(new, stages)| *new += stages[5]);
        let mut error = self.mean_square(self.stages.iter().map(|stages| stages[5]), tolerance);
        // A very fast state is right at the end of any step, so only the defect of the dense output can show
        // that a step is too long to interpolate in.
        for x in [0.3, 0.7].into_iter().filter(|_| interpolated) {
            let dense = (0..components).map(|component| self.dense(component));
            let (values, slopes): (Vec<f64>, Vec<f64>) = dense
                .map(|[c0, c1, c2, c3, _]| {
                    let bend = c2 + x * c3;
                    (
                        c0 + x * (c1 + (1.0 - x) * bend),
                        (c1 + (1.0 - 2.0 * x) * bend + x * (1.0 - x) * c3) / step,
                    )
                })
                .unzip();
            let rates = self.rates.evaluate(self.time + x * step, &values);
            block
                .iter_mut()
                .zip(rates.zip(slopes))
                .for_each(|(defect, (rate, slope))| *defect = rate - slope);
            factors.solve_mut(&mut block);
            let inside = self.mean_square(block.iter().copied(), INTERPOLATION_SLACK * tolerance);
            error = if inside > error { inside } else { error };
        }
        error
    }

    /// The coefficients of a component's dense output, as [`Track::record_step`] takes them.
    fn dense(&self, component: usize) -> [f64; 5] {
        let (old, stages) = (self.values[component], &self.stages[component]);
        [old, self.new[component] - old, weigh(DENSE[0], stages), weigh(DENSE[1], stages), 0.0]
    }

    /// The mean square of the weighed errors of the first components.
    fn mean_square(&self, errors: impl Iterator<Item = f64>, tolerance: f64) -> f64 {
        let weighed = errors.zip(&self.dynamics.owners).enumerate().map(|(i, (error, &owner))| {
            let (slack, floor) = if i == owner { (1.0, FLOOR) } else { (SENSITIVITY_SLACK, 1.0) };
            let size = self.values[i].abs().max(self.new[i].abs()) + floor * self.peaks[owner];
            (error / (tolerance * slack * size)).powi(2)
        });
        weighed.sum::<f64>() / self.dynamics.states as f64
    }

    fn advance(&mut self, end: f64) {
        self.time = end;
        self.values.copy_from_slice(&self.new);
        self.peaks
            .iter_mut()
            .zip(&self.values)
            .for_each(|(peak, value)| *peak = peak.max(value.abs()));
    }
}
