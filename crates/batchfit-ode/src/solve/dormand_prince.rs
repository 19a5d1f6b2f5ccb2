//! The Dormand–Prince 5(4) pair: its weights, its test for stiffness, and its step on one run.

use super::course::Course;

pub const A2: [f64; 1] = [0.2];
pub const A3: [f64; 2] = [3.0 / 40.0, 9.0 / 40.0];
pub const A4: [f64; 3] = [44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0];
pub const A5: [f64; 4] = [19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0];
pub const A6: [f64; 5] =
    [9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0];
pub const A7: [f64; 6] =
    [35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0];
pub const ERROR: [f64; 7] = [
    71.0 / 57600.0,
    0.0,
    -71.0 / 16695.0,
    71.0 / 1920.0,
    -17253.0 / 339200.0,
    22.0 / 525.0,
    -1.0 / 40.0,
];
pub const DENSE: [f64; 7] = [
    -12715105075.0 / 11282082432.0,
    0.0,
    87487479700.0 / 32700410799.0,
    -10690763975.0 / 1880347072.0,
    701980252875.0 / 199316789632.0,
    -1453857185.0 / 822651844.0,
    69997945.0 / 29380423.0,
];

/// A run is stiff when stability has limited this many steps, and would need `STIFF_STEPS_LEFT` more.
const STIFF_STEPS: usize = 15;
const STIFF_STEPS_LEFT: f64 = 400.0;

/// The last two stages share a time, so their difference estimates step·|λ|. The method is stable up to about 3.3.
/// `stages` has each component's slopes, over its size.
pub fn is_at_stability_limit(stages: impl Iterator<Item = [f64; 7]>) -> bool {
    let (mut slopes, mut values) = (0.0, 0.0);
    for k in stages {
        slopes += (k[6] - k[5]).powi(2);
        values += (0..6).map(|s| (A7[s] - A6.get(s).unwrap_or(&0.0)) * k[s]).sum::<f64>().powi(2);
    }
    slopes > 2.5 * 2.5 * values
}

/// Whether a run is stiff, from the steps that stability has limited and the time that is left.
pub fn is_stiff(limited_steps: usize, left: f64, step: f64) -> bool {
    limited_steps >= STIFF_STEPS && left > STIFF_STEPS_LEFT * step
}

pub struct DormandPrince {
    /// The seven slopes of each component.
    stages: Vec<[f64; 7]>,
    /// The accepted steps that stability has limited.
    pub limited_steps: usize,
}

impl DormandPrince {
    pub fn new(course: &Course<'_>) -> Self {
        Self { stages: vec![[0.0; 7]; course.values.len()], limited_steps: 0 }
    }

    /// Fills the course's `new` and `dense`, and returns the mean square of the weighed errors.
    pub fn attempt(&mut self, course: &mut Course<'_>, step: f64) -> f64 {
        let weigh = |weights: &[f64], k: &[f64; 7]| {
            step * weights.iter().zip(k).map(|(weight, k)| weight * k).sum::<f64>()
        };
        let rows: [(&[f64], f64); 7] = [
            (&[], 0.0),
            (&A2, 0.2),
            (&A3, 0.3),
            (&A4, 0.8),
            (&A5, 8.0 / 9.0),
            (&A6, 1.0),
            (&A7, 1.0),
        ];
        for (stage, (weights, fraction)) in rows.into_iter().enumerate() {
            for ((new, old), k) in course.new.iter_mut().zip(&course.values).zip(&self.stages) {
                *new = old + weigh(weights, k);
            }
            let slopes = course.rates.evaluate(course.time + fraction * step, &course.new);
            self.stages.iter_mut().zip(slopes).for_each(|(k, slope)| k[stage] = slope);
        }
        for (component, k) in self.stages.iter().enumerate() {
            let (old, change) =
                (course.values[component], course.new[component] - course.values[component]);
            let bend = step * k[0] - change;
            course.dense[component] =
                [old, change, bend, change - step * k[6] - bend, weigh(&DENSE, k)];
        }
        let error = course.mean_square(self.stages.iter().map(|k| weigh(&ERROR, k)), 1.0);
        let relative = self
            .stages
            .iter()
            .zip(&course.dynamics.owners)
            .map(|(k, &owner)| k.map(|k| k / course.peaks[owner]));
        self.limited_steps += usize::from(error <= 1.0 && is_at_stability_limit(relative));
        error
    }
}
