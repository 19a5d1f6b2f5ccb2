//! The L-stable Rosenbrock method RODAS of order 4(3) with its dense output, for stiff runs.
//!
//! Stage i solves (1/(hγ) − J)·kᵢ = f(t + cᵢh, y + Σaᵢⱼkⱼ) + Σ(Cᵢⱼ/h)·kⱼ + h·dᵢ·∂f/∂t. The Jacobian
//! of states and sensitivities together is block triangular with the states' own J all along the
//! diagonal, so one factorisation serves every sensitivity.

use super::course::{Course, Program};
use super::lu::Factors;
use crate::compile::step::dense_value;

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

/// The right sides that are solved for at once.
const SIDES: usize = 4;

pub struct Rosenbrock<'a> {
    jacobian: Program<'a>,
    factors: Factors,
    /// The derivatives of the rates by time, and those of the sensitivities' rates by each state in turn.
    by_time: Vec<f64>,
    coupling: Vec<f64>,
    /// The six stages of all components.
    stages: [Vec<f64>; 6],
    sides: Vec<[f64; SIDES]>,
}

#[inline(always)]
fn add_multiple(sum: &mut [f64], factor: f64, other: &[f64]) {
    sum.iter_mut().zip(other).for_each(|(sum, other)| *sum += factor * other);
}

impl<'a> Rosenbrock<'a> {
    pub fn new(course: &Course<'a>) -> Self {
        let (states, components) = (course.dynamics.states, course.values.len());
        Self {
            jacobian: course.rates.beside(&course.dynamics.jacobian().tape),
            factors: Factors::new(states),
            by_time: vec![0.0; components],
            coupling: vec![0.0; states * (components - states)],
            stages: std::array::from_fn(|_| vec![0.0; components]),
            sides: vec![[0.0; SIDES]; states],
        }
    }

    /// Fills the course's `new` and `dense`, and returns the mean square of the weighed errors.
    pub fn attempt(&mut self, course: &mut Course<'_>, step: f64, interpolated: bool) -> f64 {
        attempt(self, course, step, interpolated)
    }

    #[inline(always)]
    fn linearise(&mut self, course: &Course<'_>, step: f64) {
        let (states, sensitivities) =
            (course.dynamics.states, course.values.len() - course.dynamics.states);
        self.jacobian.follow(&course.rates);
        let slopes = self.jacobian.evaluate(course.time, &course.values);
        let matrix = self.factors.reset(1.0 / (step * GAMMA));
        for (&(row, column), slope) in course.dynamics.jacobian().entries.iter().zip(slopes) {
            match column {
                None => self.by_time[row] = slope,
                Some(column) if row < states => matrix[column * states + row] -= slope,
                Some(column) => self.coupling[column * sensitivities + row - states] = slope,
            }
        }
        self.factors.factorise();
    }

    #[inline(always)]
    fn stage(&mut self, course: &mut Course<'_>, step: f64, stage: usize) {
        let (earlier, [own, ..]) = self.stages.split_at_mut(stage) else { return };
        course.new.copy_from_slice(&course.values);
        A[stage]
            .iter()
            .zip(&*earlier)
            .for_each(|(&weight, k)| add_multiple(&mut course.new, weight, k));
        let rates = course.rates.evaluate(course.time + FRACTIONS[stage] * step, &course.new);
        own.iter_mut().zip(rates).for_each(|(own, rate)| *own = rate);
        C[stage].iter().zip(&*earlier).for_each(|(&weight, k)| add_multiple(own, weight / step, k));
        add_multiple(own, step * BY_TIME[stage], &self.by_time);

        let (of_states, of_sensitivities) = own.split_at_mut(course.dynamics.states);
        self.factors.solve::<1>(of_states.as_chunks_mut().0);
        for (&k, slopes) in
            of_states.iter().zip(self.coupling.chunks_exact(of_sensitivities.len().max(1)))
        {
            add_multiple(of_sensitivities, k, slopes);
        }
        for directions in course.dynamics.directions.chunks(SIDES) {
            for (side, components) in directions.iter().enumerate() {
                self.sides
                    .iter_mut()
                    .zip(components)
                    .for_each(|(row, at)| row[side] = at.map_or(0.0, |at| own[at]));
            }
            self.factors.solve(&mut self.sides);
            for (side, components) in directions.iter().enumerate() {
                self.sides.iter_mut().zip(components).for_each(|(row, at)| {
                    let value = std::mem::take(&mut row[side]);
                    at.iter().for_each(|&at| own[at] = value);
                });
            }
        }
    }

    /// A very fast state is right at the end of any step, so only the defect of the dense output can show that a
    /// step is too long to interpolate in. `x` is a share of the step.
    #[inline(always)]
    fn error_within(&mut self, course: &mut Course<'_>, step: f64, x: f64) -> f64 {
        let [values, defects, ..] = &mut self.stages;
        values.iter_mut().zip(&course.dense).for_each(|(value, c)| *value = dense_value(c, x));
        let (rates, defects) = (
            course.rates.evaluate(course.time + x * step, values),
            &mut defects[..course.dynamics.states],
        );
        for ((defect, rate), &[_, c1, c2, c3, _]) in
            defects.iter_mut().zip(rates).zip(&course.dense)
        {
            *defect = rate - (c1 + (1.0 - 2.0 * x) * (c2 + x * c3) + x * (1.0 - x) * c3) / step;
        }
        self.factors.solve::<1>(defects.as_chunks_mut().0);
        course.mean_square(defects.iter().copied(), INTERPOLATION_SLACK)
    }
}

#[multiversion::multiversion(targets("x86_64+avx+avx2"))]
fn attempt(method: &mut Rosenbrock, course: &mut Course, step: f64, interpolated: bool) -> f64 {
    method.linearise(course, step);
    for stage in 0..6 {
        method.stage(course, step, stage);
    }
    let stages = &method.stages;
    add_multiple(&mut course.new, 1.0, &stages[5]);
    for (component, dense) in course.dense.iter_mut().enumerate() {
        let [bend, twist] = DENSE.map(|weights| {
            weights.iter().zip(stages).map(|(weight, k)| weight * k[component]).sum()
        });
        *dense = [
            course.values[component],
            course.new[component] - course.values[component],
            bend,
            twist,
            0.0,
        ];
    }
    let mut error = course.mean_square(stages[5].iter().copied(), 1.0);
    for x in [0.3, 0.7].into_iter().filter(|_| interpolated) {
        let inside = method.error_within(course, step, x);
        error = if inside > error { inside } else { error };
    }
    error
}
