//! The L-stable Rosenbrock method RODAS of order 4(3) with its dense output, for stiff runs.
//!
//! Stage i solves (1/(hγ) − J)·kᵢ = f(t + cᵢh, y + Σaᵢⱼkⱼ) + Σ(Cᵢⱼ/h)·kⱼ + h·dᵢ·∂f/∂t. The Jacobian
//! of states and sensitivities together is block triangular with the states' own J all along the
//! diagonal, so one factorisation serves every sensitivity.

use nalgebra::{DMatrix, DVector};

use super::course::{Course, Program};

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

pub struct Rosenbrock<'a> {
    jacobian: Program<'a>,
    /// The six stages of each component.
    stages: Vec<[f64; 6]>,
}

fn weigh(weights: &[f64], stages: &[f64; 6]) -> f64 {
    weights.iter().zip(stages).map(|(weight, stage)| weight * stage).sum()
}

impl<'a> Rosenbrock<'a> {
    pub fn new(course: &Course<'a>) -> Self {
        let jacobian = course.rates.beside(&course.dynamics.jacobian().tape);
        Self { jacobian, stages: vec![[0.0; 6]; course.values.len()] }
    }

    /// Fills the course's `new` and `dense`, and returns the mean square of the weighed errors.
    pub fn attempt(&mut self, course: &mut Course<'_>, step: f64, interpolated: bool) -> f64 {
        self.jacobian.follow(&course.rates);
        let (states, components) = (course.dynamics.states, course.values.len());
        let mut matrix = DMatrix::from_diagonal_element(states, states, 1.0 / (step * GAMMA));
        let (mut by_time, mut coupling) = (vec![0.0; components], Vec::new());
        let entries = &course.dynamics.jacobian().entries;
        for (&(row, column), slope) in
            entries.iter().zip(self.jacobian.evaluate(course.time, &course.values))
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
            for ((new, old), stages) in course.new.iter_mut().zip(&course.values).zip(&self.stages)
            {
                *new = old + weigh(A[stage], stages);
            }
            let slopes = course.rates.evaluate(course.time + FRACTIONS[stage] * step, &course.new);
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
            for direction in &course.dynamics.directions {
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
        course.new.iter_mut().zip(&self.stages).for_each(|(new, stages)| *new += stages[5]);
        for (component, stages) in self.stages.iter().enumerate() {
            let (old, new) = (course.values[component], course.new[component]);
            course.dense[component] =
                [old, new - old, weigh(DENSE[0], stages), weigh(DENSE[1], stages), 0.0];
        }
        let mut error = course.mean_square(self.stages.iter().map(|stages| stages[5]), 1.0);
        // A very fast state is right at the end of any step, so only the defect of the dense output can show
        // that a step is too long to interpolate in.
        for x in [0.3, 0.7].into_iter().filter(|_| interpolated) {
            let (values, slopes): (Vec<f64>, Vec<f64>) = course
                .dense
                .iter()
                .map(|&[c0, c1, c2, c3, _]| {
                    let bend = c2 + x * c3;
                    (
                        c0 + x * (c1 + (1.0 - x) * bend),
                        (c1 + (1.0 - 2.0 * x) * bend + x * (1.0 - x) * c3) / step,
                    )
                })
                .unzip();
            let rates = course.rates.evaluate(course.time + x * step, &values);
            block
                .iter_mut()
                .zip(rates.zip(slopes))
                .for_each(|(defect, (rate, slope))| *defect = rate - slope);
            factors.solve_mut(&mut block);
            let inside = course.mean_square(block.iter().copied(), INTERPOLATION_SLACK);
            error = if inside > error { inside } else { error };
        }
        error
    }
}
