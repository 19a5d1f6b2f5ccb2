//! The bead reactor to day 40 with its sensitivities to De and kf: batchfit beside diffsol's BDF with compiled rates.

use std::error::Error;
use std::hint::black_box;
use std::time::Instant;

use batchfit_ode::{Accuracy, Model, Plan, Run};
use diffsol::{
    DenseMatrix, NalgebraLU, NalgebraMat, NalgebraVec, OdeBuilder, SensitivitiesOdeSolverMethod,
    VectorHost,
};
use nalgebra::DMatrix;

const POINTS: usize = 16;
/// S, X and the points.
const STATES: usize = 2 + POINTS;
const TOLERANCE: f64 = 1e-6;
const TIMES: [f64; 9] = [0.1, 0.25, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 40.0];
/// In the model's order; mg/L, cm and days.
const VALUES: [f64; 15] = [
    7.44, 26.2, 255.0, 0.592, 0.057, 0.236, 107.1, 0.15, 35220.0, 6272.0, 1568.0, 0.72, 100.0, 0.0,
    4.13,
];
const VARIED: [usize; 2] = [5, 6];

/// Collocation in u = (r/R)², at the positive roots of the Legendre polynomial of degree 2n + 1.
struct Bead {
    mean: [f64; POINTS],
    laplacian: [[f64; POINTS + 1]; POINTS],
    gradient: [f64; POINTS + 1],
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Bead {
    fn new() -> Self {
        // The roots and weights are from the eigenvectors of the Jacobi matrix.
        let beside = |k: f64| k / (4.0 * k * k - 1.0).sqrt();
        let size = 2 * POINTS + 1;
        let eigen = DMatrix::from_fn(size, size, |i, j| {
            if i.abs_diff(j) == 1 { beside(i.max(j) as f64) } else { 0.0 }
        })
        .symmetric_eigen();
        let all =
            (0..size).map(|i| (eigen.eigenvalues[i], 2.0 * eigen.eigenvectors[(0, i)].powi(2)));
        let roots = Vec::from_iter(all.filter(|root| root.0 > 1e-6));
        let u = Vec::from_iter(roots.iter().map(|root| root.0 * root.0).chain([1.0]));
        let others = |i: usize| (0..=POINTS).filter(move |&k| k != i);
        let product = |i: usize| others(i).map(|k| u[i] - u[k]).product::<f64>();
        let first = DMatrix::from_fn(POINTS + 1, POINTS + 1, |i, j| match i == j {
            true => others(i).map(|k| (u[i] - u[k]).recip()).sum(),
            false => product(i) / product(j) / (u[i] - u[j]),
        });
        let second = &first * &first;
        Self {
            mean: std::array::from_fn(|i| 3.0 * roots[i].1 * u[i]),
            laplacian: std::array::from_fn(|i| {
                std::array::from_fn(|j| 4.0 * u[i] * second[(i, j)] + 6.0 * first[(i, j)])
            }),
            gradient: std::array::from_fn(|j| 2.0 * first[(POINTS, j)]),
        }
    }

    /// With the surface as its last point.
    fn profile(&self, y: &[f64], [de, kf]: [f64; 2]) -> [f64; POINTS + 1] {
        let conductance = de / VALUES[7];
        let surface = (kf * y[0] - conductance * dot(&self.gradient, &y[2..]))
            / (kf + conductance * self.gradient[POINTS]);
        std::array::from_fn(|i| if i < POINTS { y[2 + i] } else { surface })
    }

    /// The part of the rates that is linear in the states.
    fn transport(&self, y: &[f64], [de, kf]: [f64; 2], out: &mut [f64]) {
        let ([_, _, _, _, b, _, _, radius, area, flow, volume, porosity, ..], profile) =
            (VALUES, self.profile(y, [de, kf]));
        out[0] = -(flow * y[0] + area * kf * (y[0] - profile[POINTS])) / (volume * porosity);
        out[1] = -b * y[1];
        out[2..]
            .iter_mut()
            .zip(&self.laplacian)
            .for_each(|(out, row)| *out = de / (radius * radius) * dot(row, &profile));
    }

    /// Adds `growth(point, mu, dmu/ds)` of cells at each point.
    fn add_growth(&self, y: &[f64], out: &mut [f64], growth: impl Fn(usize, f64, f64) -> f64) {
        let [top, ks, ki, cell_yield, ..] = VALUES;
        for point in 0..POINTS {
            let s = y[2 + point].max(0.0);
            let per_below = (ks + s + s * s / ki).recip();
            let slope = if y[2 + point] < 0.0 {
                0.0
            } else {
                top * (ks - s * s / ki) * per_below * per_below
            };
            let grown = growth(point, top * s * per_below, slope);
            out[1] += self.mean[point] * grown;
            out[2 + point] -= grown / cell_yield;
        }
    }

    /// The slope of the rates along a change of ln De and ln kf.
    fn by_parameters(&self, y: &[f64], [de, kf]: [f64; 2], change: &[f64], out: &mut [f64]) {
        let ([.., radius, area, _, volume, porosity, _, _, _], profile) =
            (VALUES, self.profile(y, [de, kf]));
        let flux = kf * (y[0] - profile[POINTS]);
        let surface = flux * (change[1] - change[0]) / (kf + de / radius * self.gradient[POINTS]);
        (out[0], out[1]) = (-area * (flux * change[1] - kf * surface) / (volume * porosity), 0.0);
        for (out, row) in out[2..].iter_mut().zip(&self.laplacian) {
            *out =
                de / (radius * radius) * (change[0] * dot(row, &profile) + row[POINTS] * surface);
        }
    }
}

/// S at each time, and then its slopes.
fn by_diffsol(bead: &Bead) -> Result<Vec<f64>, Box<dyn Error>> {
    type Vector = NalgebraVec<f64>;
    let (constants, [.., flow, volume, porosity, feed, _, cells]) =
        (VARIED.map(|index| VALUES[index]), VALUES);
    // As batchfit's: 1 % of the peak, and for sensitivities 30 times the peak.
    let peak = 50.0;
    let problem = OdeBuilder::<NalgebraMat<f64>>::new()
        .p([0.0, 0.0])
        .rtol(TOLERANCE)
        .atol([0.01 * peak * TOLERANCE; STATES])
        .sens_rtol(30.0 * TOLERANCE)
        .sens_atol([30.0 * peak * TOLERANCE; STATES])
        .rhs_sens_implicit(
            |y: &Vector, _: &Vector, _, out: &mut Vector| {
                let (y, out) = (y.as_slice(), out.as_mut_slice());
                bead.transport(y, constants, out);
                out[0] += flow * feed / (volume * porosity);
                bead.add_growth(y, out, |_, mu, _| mu * y[1]);
            },
            |y: &Vector, _: &Vector, _, v: &Vector, out: &mut Vector| {
                let (y, v, out) = (y.as_slice(), v.as_slice(), out.as_mut_slice());
                bead.transport(v, constants, out);
                bead.add_growth(y, out, |point, mu, slope| mu * v[1] + slope * v[2 + point] * y[1]);
            },
            |y: &Vector, _: &Vector, _, v: &Vector, out: &mut Vector| {
                bead.by_parameters(y.as_slice(), constants, v.as_slice(), out.as_mut_slice())
            },
        )
        .init_sens(
            |_: &Vector, _, y: &mut Vector| {
                y.as_mut_slice()
                    .iter_mut()
                    .enumerate()
                    .for_each(|(i, y)| *y = if i == 1 { cells } else { 0.0 })
            },
            |_: &Vector, _, _: &Vector, y: &mut Vector| y.as_mut_slice().fill(0.0),
            STATES,
        )
        .build()?;
    let (values, slopes, _) =
        problem.bdf_sens::<NalgebraLU<f64>>()?.solve_dense_sensitivities(&TIMES)?;
    Ok([&values]
        .into_iter()
        .chain(&slopes)
        .flat_map(|all| (0..TIMES.len()).map(|time| all.get_index(0, time)))
        .collect())
}

fn milliseconds(work: impl FnOnce()) -> f64 {
    let began = Instant::now();
    work();
    1e3 * began.elapsed().as_secs_f64()
}

fn main() -> Result<(), Box<dyn Error>> {
    let (mut plan, bead) = (Plan::new(["S"]), Bead::new());
    (plan.varied, plan.points) = (VARIED.to_vec(), POINTS);
    let (system, scales) =
        (Model::builtin("bead-reactor")?.compile(&plan)?, VARIED.map(|index| VALUES[index]));
    let by_batchfit =
        || system.solve_one(&Run::new(&VALUES, &scales, &TIMES), Accuracy::new(TOLERANCE));
    let (own, other) = (by_batchfit()?, by_diffsol(&bead)?);
    let own = [own.values(0), own.sensitivities(0, 0), own.sensitivities(0, 1)].concat();
    let gap = own.iter().zip(&other).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
    if gap > 0.02 || own.len() != other.len() {
        return Err(format!("the two solvers disagree:\n{own:?}\n{other:?}").into());
    }
    let (mut ours, mut theirs) = (f64::INFINITY, f64::INFINITY);
    for _ in 0..100 {
        ours = ours.min(milliseconds(|| drop(black_box(by_batchfit()))));
        theirs = theirs.min(milliseconds(|| drop(black_box(by_diffsol(&bead)))));
    }
    println!(
        "bead reactor: batchfit {ours:.2} ms, diffsol {theirs:.2} ms, {:.2}x; they differ by {gap:.1e} mg/L",
        ours / theirs
    );
    Ok(())
}
