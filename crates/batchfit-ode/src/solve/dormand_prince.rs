//! The explicit method on one run, and its test for stiffness.

use super::course::{Course, Program};
use crate::compile::Dynamics;
use crate::compile::machine::Lanes;
use crate::compile::step::Step;

/// A run is stiff when stability has limited this many steps, and would need `STIFF_STEPS_LEFT` more.
const STIFF_STEPS: usize = 15;
const STIFF_STEPS_LEFT: f64 = 400.0;

/// The last two stages share a time, so their differences estimate |λ|. The method is stable up to a step of
/// about 3.3/|λ|.
pub fn is_at_stability_limit<const W: usize>(
    dynamics: &Dynamics,
    registers: &[Lanes<W>],
    lane: usize,
) -> bool {
    let (step, mut squares) = (dynamics.step(), [0.0; 2]);
    let at = |register: usize| registers[register].0[lane];
    for (component, owner) in step.components.iter().zip(&dynamics.owners) {
        let per_peak = at(step.peaks + owner).recip();
        for (square, (&end, &guess)) in
            squares.iter_mut().zip(component.end.iter().zip(&component.guess))
        {
            *square += ((at(end) - at(guess)) * per_peak).powi(2);
        }
    }
    squares[1] * at(step.length).powi(2) > 2.5 * 2.5 * squares[0]
}

/// Whether a run is stiff, from the steps that stability has limited and the time that is left.
pub fn is_stiff(limited_steps: usize, left: f64, step: f64) -> bool {
    limited_steps >= STIFF_STEPS && left > STIFF_STEPS_LEFT * step
}

/// The mean square of the weighed errors, from what the tape gives.
#[inline(always)]
pub fn mean_square(sum: f64, length: f64, tolerance: f64, states: usize) -> f64 {
    sum * length * length * (1.0 / (tolerance * tolerance * states as f64))
}

pub struct DormandPrince<'a> {
    step: &'a Step,
    program: Program<'a>,
    /// The accepted steps that stability has limited.
    pub limited_steps: usize,
}

impl<'a> DormandPrince<'a> {
    pub fn new(course: &Course<'a>) -> Self {
        let step = course.dynamics.step();
        Self { step, program: course.rates.beside(&step.tape), limited_steps: 0 }
    }

    /// Fills the course's `new` and `dense`, and returns the mean square of the weighed errors.
    pub fn attempt(&mut self, course: &mut Course<'_>, length: f64) -> f64 {
        let (step, program) = (self.step, &mut self.program);
        program.follow(&course.rates);
        let given = (step
            .components
            .iter()
            .map(|one| one.rate)
            .zip(course.rates.evaluate(course.time, &course.values)))
        .chain((step.peaks..).zip(course.peaks.iter().copied()))
        .chain([(step.length, length)]);
        given.for_each(|(register, value)| program.registers[register].0[0] = value);
        program.run(course.time, &course.values);
        let at = |register: usize| program.registers[register].0[0];
        for (index, component) in step.components.iter().enumerate() {
            (course.new[index], course.dense[index]) =
                (at(component.end[0]), component.dense.map(at));
        }
        let error = mean_square(at(step.error), length, course.tolerance, course.dynamics.states);
        self.limited_steps += usize::from(
            error <= 1.0 && is_at_stability_limit(course.dynamics, &program.registers, 0),
        );
        error
    }
}
