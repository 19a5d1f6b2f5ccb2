//! An L-stable Rosenbrock method with its dense output, for stiff runs.
//!
//! Stage i solves (1/(hγ) − J)·kᵢ = f(t + cᵢh, y + Σaᵢⱼkⱼ) + Σ(Cᵢⱼ/h)·kⱼ + h·dᵢ·∂f/∂t. The Jacobian
//! of states and sensitivities together is block triangular with the states' own J all along the
//! diagonal, so one inverse serves every sensitivity.

use super::course::{Course, Program};
use super::matrix::{Matrix, Vector, WIDTH, add_multiple, zeros};
use super::rodas::{A, BY_TIME, C, DENSE, FRACTIONS, GAMMA, STAGES};
use crate::compile::step::{dense_slope, dense_value};

/// An error of interpolation is not carried on to later steps, so it may be larger.
const INTERPOLATION_SLACK: f64 = 10.0;

/// Where a derivative of a rate goes.
enum Entry {
    ByTime(usize),
    OfState(usize),
    OfSensitivity(usize),
}

pub struct Rosenbrock<'a> {
    jacobian: Program<'a>,
    entries: Vec<Entry>,
    /// Of 1/(hγ) − J.
    inverse: Matrix,
    /// The derivatives of the rates by time, and those of the sensitivities' rates by the states.
    by_time: Vector,
    coupling: Matrix,
    /// These are of all components.
    stages: [Vector; STAGES],
    point: Vector,
    /// And these of the states, or of one direction's sensitivities.
    side: Vec<f64>,
    solved: Vector,
}

impl<'a> Rosenbrock<'a> {
    pub fn new(course: &Course<'a>) -> Self {
        let (states, components) = (course.dynamics.states, course.values.len());
        let (inverse, coupling) = (Matrix::new(states, states), Matrix::new(components, states));
        let entry = |&(row, column): &(usize, Option<usize>)| match column {
            None => Entry::ByTime(row),
            Some(column) if row < states => Entry::OfState(inverse.place(row, column)),
            Some(column) => Entry::OfSensitivity(coupling.place(row, column)),
        };
        Self {
            jacobian: course.rates.beside(&course.dynamics.jacobian().tape),
            entries: course.dynamics.jacobian().entries.iter().map(entry).collect(),
            inverse,
            by_time: zeros(components),
            coupling,
            stages: std::array::from_fn(|_| zeros(components)),
            point: zeros(components),
            side: vec![0.0; states],
            solved: zeros(states),
        }
    }

    /// Fills the course's `new` and `dense`, and returns the mean square of the weighed errors.
    pub fn attempt(&mut self, course: &mut Course<'_>, step: f64, interpolated: bool) -> f64 {
        attempt(self, course, step, interpolated)
    }

    #[inline(always)]
    fn linearise(&mut self, course: &Course<'_>, step: f64) {
        self.jacobian.follow(&course.rates);
        let slopes = self.jacobian.evaluate(course.time, &course.values);
        let stride = self.inverse.place(1, 1);
        let (matrix, coupling) = (self.inverse.cells(), self.coupling.cells());
        matrix.fill(0.0);
        matrix.iter_mut().step_by(stride).for_each(|cell| *cell = 1.0 / (step * GAMMA));
        for (entry, slope) in self.entries.iter().zip(slopes) {
            match *entry {
                Entry::ByTime(row) => self.by_time.as_flattened_mut()[row] = slope,
                Entry::OfState(place) => matrix[place] -= slope,
                Entry::OfSensitivity(place) => coupling[place] = slope,
            }
        }
        self.inverse.invert();
    }

    #[inline(always)]
    fn stage(&mut self, course: &mut Course<'_>, step: f64, stage: usize) {
        let Self { stages, point, side, solved, inverse, .. } = self;
        let (earlier, [own, ..]) = stages.split_at_mut(stage) else { return };
        let (states, count) = (side.len(), course.values.len());
        point.as_flattened_mut()[..count].copy_from_slice(&course.values);
        A[stage].iter().zip(&*earlier).for_each(|(&weight, k)| add_multiple(point, weight, k));
        let rates = course
            .rates
            .evaluate(course.time + FRACTIONS[stage] * step, &point.as_flattened()[..count]);
        own.fill(Default::default());
        own.as_flattened_mut().iter_mut().zip(rates).for_each(|(own, rate)| *own = rate);
        C[stage].iter().zip(&*earlier).for_each(|(&weight, k)| add_multiple(own, weight / step, k));
        add_multiple(own, step * BY_TIME[stage], &self.by_time);

        solved.fill(Default::default());
        inverse.add_product(own.as_flattened(), solved);
        if count > states {
            self.coupling.add_product(solved.as_flattened(), own);
        }
        let own = own.as_flattened_mut();
        own[..states].copy_from_slice(&solved.as_flattened()[..states]);
        for components in &course.dynamics.directions {
            side.iter_mut()
                .zip(components)
                .for_each(|(side, at)| *side = at.map_or(0.0, |at| own[at]));
            solved.fill(Default::default());
            inverse.add_product(side, solved);
            for (&value, at) in solved.as_flattened().iter().zip(components) {
                at.iter().for_each(|&at| own[at] = value);
            }
        }
    }

    /// A very fast state is right at the end of any step, so only the defect of the dense output can show that a
    /// step is too long to interpolate in. `x` is a share of the step.
    #[inline(always)]
    fn error_within(&mut self, course: &mut Course<'_>, step: f64, x: f64) -> f64 {
        let values = &mut self.point.as_flattened_mut()[..course.values.len()];
        values.iter_mut().zip(&course.dense).for_each(|(value, c)| *value = dense_value(c, x));
        let rates = course.rates.evaluate(course.time + x * step, values);
        for ((defect, rate), c) in self.side.iter_mut().zip(rates).zip(&course.dense) {
            *defect = rate - dense_slope(c, x) / step;
        }
        self.solved.fill(Default::default());
        self.inverse.add_product(&self.side, &mut self.solved);
        course.mean_square(&self.solved.as_flattened()[..self.side.len()], INTERPOLATION_SLACK)
    }
}

#[multiversion::multiversion(targets(
    "x86_64+avx512f+avx512dq+avx512vl+avx512bw",
    "x86_64+avx+avx2"
))]
fn attempt(method: &mut Rosenbrock, course: &mut Course, step: f64, interpolated: bool) -> f64 {
    method.linearise(course, step);
    for stage in 0..STAGES {
        method.stage(course, step, stage);
    }
    let (stages, count) = (&method.stages, course.values.len());
    let last = &stages[STAGES - 1];
    add_multiple(&mut method.point, 1.0, last);
    course.new.copy_from_slice(&method.point.as_flattened()[..count]);
    for (part, dense) in course.dense.chunks_mut(WIDTH).enumerate() {
        let mut bends = [[[0.0; WIDTH]]; 3];
        for (bend, weights) in bends.iter_mut().zip(&DENSE) {
            weights
                .iter()
                .zip(stages)
                .for_each(|(&weight, k)| add_multiple(bend, weight, &k[part..=part]));
        }
        let ends = course.values[WIDTH * part..].iter().zip(&course.new[WIDTH * part..]);
        for (lane, (dense, (&old, new))) in dense.iter_mut().zip(ends).enumerate() {
            let [first, second, third] = [0, 1, 2].map(|power| bends[power][0][lane]);
            *dense = [old, new - old, first, second + third, -third];
        }
    }
    let mut error = course.mean_square(&last.as_flattened()[..count], 1.0);
    for x in [0.3, 0.7].into_iter().filter(|_| interpolated) {
        let inside = method.error_within(course, step, x);
        error = if inside > error { inside } else { error };
    }
    error
}
