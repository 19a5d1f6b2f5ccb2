//! The outputs and their sensitivities at the samples, many samples to an instruction.

use super::Run;
use super::track::{PADDING, Track};
use crate::compile::machine::{Lanes, Registers};
use crate::{SolveError, System};

pub const WIDTH: usize = 16;

/// The outputs of one run at its times, all finite.
#[derive(Debug, Clone, Default)]
pub struct Solution {
    values: Vec<f64>,
    samples: usize,
    /// One for the value, and one for each varied parameter.
    columns_per_output: usize,
}

impl Solution {
    fn column(&self, index: usize) -> &[f64] {
        &self.values[index * (self.samples + PADDING)..][..self.samples]
    }

    /// An output of the plan at each time.
    pub fn values(&self, output: usize) -> &[f64] {
        self.column(output * self.columns_per_output)
    }

    /// Its derivative by the plan's varied parameter number `direction`, times that one's scale.
    pub fn sensitivities(&self, output: usize, direction: usize) -> &[f64] {
        self.column(output * self.columns_per_output + 1 + direction)
    }
}

#[derive(Debug, Default)]
pub struct Scratch {
    registers: Registers<WIDTH>,
    solution: Solution,
}

pub fn evaluate<'a>(
    system: &System,
    run: &Run<'_>,
    track: &Track,
    scratch: &'a mut Scratch,
) -> Result<&'a Solution, SolveError> {
    let Scratch { registers, solution } = scratch;
    let tape = &system.outputs;
    let samples = run.times.len();
    (solution.samples, solution.columns_per_output) = (samples, 1 + system.varied.len());
    solution.values.resize(tape.results.len() * (samples + PADDING), 0.0);
    tape.prepare(registers);
    system.load(tape, run, 0..WIDTH, registers);

    // The parameters are constant from one event to the next.
    let mut first = 0;
    for event in run.events.iter().map(Some).chain([None]) {
        let end =
            event.map_or(samples, |event| run.times.partition_point(|&time| time < event.time));
        if first < end {
            evaluate_span(system, run, track, first..end, registers, &mut solution.values);
            first = end;
        }
        if let Some(event) = event {
            system.set(tape, *event, 0..WIDTH, registers);
        }
    }
    for column in (0..tape.results.len()).map(|index| solution.column(index)) {
        // Without an early exit, this check compiles to vector instructions.
        if !column.iter().fold(true, |finite, value| finite & value.is_finite()) {
            let sample = column.iter().position(|value| !value.is_finite()).unwrap_or(0);
            return Err(SolveError::NotFinite { time: run.times[sample] });
        }
    }
    Ok(solution)
}

#[multiversion::multiversion(targets("x86_64+avx+avx2"))]
fn evaluate_span(
    system: &System,
    run: &Run,
    track: &Track,
    span: std::ops::Range<usize>,
    registers: &mut [Lanes<WIDTH>],
    values: &mut [f64],
) {
    let (tape, layout) = (&system.outputs, system.outputs.layout);
    tape.run_setup(registers);
    for first in span.step_by(WIDTH) {
        for (component, register) in registers[..layout.states].iter_mut().enumerate() {
            register.0.copy_from_slice(&track.column(component)[first..][..WIDTH]);
        }
        let given =
            std::iter::once(run.times).chain(run.inputs[..layout.inputs].iter().map(Vec::as_slice));
        for (register, column) in registers[layout.time()..].iter_mut().zip(given) {
            match column[first..].first_chunk() {
                Some(whole) => register.0 = *whole,
                None => {
                    *register = Lanes::from_fn(|lane| column[(first + lane).min(column.len() - 1)])
                }
            }
        }
        tape.run_once(registers);
        for (column, &result) in
            values.chunks_exact_mut(run.times.len() + PADDING).zip(&tape.results)
        {
            column[first..][..WIDTH].copy_from_slice(&registers[result].0);
        }
    }
}
