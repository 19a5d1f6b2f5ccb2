//! The time of one solve, one iteration and one fit of seven simulated Haldane flasks, on one thread.

use std::hint::black_box;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use batchfit_estimate::{
    Effort, Memory, Model, Noise, Options, Parameter, Prediction, Problem, RunData, Series, fit,
};
use batchfit_ode::{Accuracy, Plan, Run, Solution, System, Workspace};

const CONSTANTS: [f64; 5] = [0.31, 26.2, 255.0, 0.592, 0.002375];
const STARTS: [[f64; 2]; 7] = [
    [68.3, 4.1],
    [95.2, 5.8],
    [133.0, 6.9],
    [258.7, 7.3],
    [320.5, 21.4],
    [332.4, 14.9],
    [563.4, 20.4],
];

struct Flasks {
    system: System,
    times: Vec<f64>,
    evaluations: AtomicUsize,
}

struct Solved<'a>(&'a Solution);

impl Prediction for Solved<'_> {
    fn column(&self, signal: usize, column: usize) -> &[f64] {
        if column == 0 { self.0.values(signal) } else { self.0.sensitivities(signal, column - 1) }
    }
}

/// The five constants, then a run's own two.
fn of_run(all: &[f64], run: usize) -> [f64; 7] {
    std::array::from_fn(|place| all[if place < 5 { place } else { place + 2 * run }])
}

impl Model for Flasks {
    fn predict(
        &self,
        runs: Range<usize>,
        values: &[f64],
        seeds: &[f64],
        effort: Effort,
        memory: &mut Memory,
        receive: &mut dyn FnMut(usize, Option<&dyn Prediction>),
    ) {
        self.evaluations.fetch_add(1, Ordering::Relaxed);
        let arguments: Vec<_> =
            runs.clone().map(|run| (of_run(values, run), of_run(seeds, run))).collect();
        let posed: Vec<_> =
            arguments.iter().map(|(values, seeds)| Run::new(values, seeds, &self.times)).collect();
        memory.with(|workspace: &mut Workspace| {
            self.system.solve(
                &posed,
                Accuracy::new(effort.tolerance),
                workspace,
                &mut |index, solution| {
                    receive(
                        runs.start + index,
                        solution.ok().map(Solved).as_ref().map(|solved| solved as &dyn Prediction),
                    );
                },
            );
        });
    }
}

/// The least of many timings, in microseconds.
fn quickest(repeats: usize, mut work: impl FnMut()) -> f64 {
    let time = |_| {
        let began = Instant::now();
        work();
        began.elapsed().as_secs_f64() * 1e6
    };
    (0..repeats).map(time).fold(f64::INFINITY, f64::min)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global()?;
    let mut plan = Plan::new(["S", "X"]);
    plan.varied = (0..7).collect();
    let system = batchfit_ode::Model::builtin("haldane")?.compile(&plan)?;
    let flasks = Flasks {
        system,
        times: (0..20).map(|sample| 2.0 * f64::from(sample)).collect(),
        evaluations: AtomicUsize::new(0),
    };
    let truth = [&CONSTANTS[..], STARTS.as_flattened()].concat();
    let values: Vec<_> = (0..7).map(|run| of_run(&truth, run)).collect();
    let runs: Vec<_> =
        values.iter().map(|values| Run::new(values, values, &flasks.times)).collect();

    let mut workspace = Workspace::default();
    for (title, runs) in [("one run alone", &runs[4..5]), ("seven runs side by side", &runs[..])] {
        let time = quickest(2000, || {
            flasks.system.solve(runs, Accuracy::new(1e-6), &mut workspace, &mut |_, solution| {
                black_box(solution).expect("the flasks can be solved");
            })
        });
        println!("solve with 7 sensitivities, {title:24} {time:9.1} µs");
    }

    let typical = [(0.01, 3.0), (2.0, 600.0), (30.0, 6000.0), (0.1, 2.0), (3e-4, 0.03)];
    let mut problem = Problem {
        parameters: typical.map(|(low, high)| Parameter::positive(low, high)).to_vec(),
        runs: Vec::new(),
        noise: vec![Noise::known(1.0); 2],
    };
    for (index, run) in runs.iter().enumerate() {
        let solution = flasks.system.solve_one(run, Accuracy::new(1e-9))?;
        // A fixed ripple stands in for noise.
        let readings = |signal: usize| {
            solution
                .values(signal)
                .iter()
                .zip(0..)
                .map(|(value, i)| value + 1.4 * f64::from(i * i + 7 * index as i32).sin())
                .collect()
        };
        let directions = (0..5).chain([5 + 2 * index, 6 + 2 * index]).map(Some).collect();
        problem.runs.push(RunData {
            directions,
            series: (0..2)
                .map(|signal| Series::new(signal, (0..20).collect(), readings(signal)))
                .collect(),
        });
        for start in STARTS[index] {
            let mut parameter = Parameter::positive(0.1 * start, 10.0 * start);
            (parameter.start, parameter.anchored) = (Some(start), true);
            problem.parameters.push(parameter);
        }
    }
    let repeats = 20;
    let time = quickest(repeats, || {
        drop(black_box(
            fit(&flasks, &problem, &Options::default(), &()).map(|fit| fit.sum_of_squares()),
        ))
    });
    let evaluations = flasks.evaluations.load(Ordering::Relaxed) / repeats;
    println!(
        "{:52} {:9.1} µs",
        "iteration: seven runs, normal equations and step",
        time / evaluations as f64
    );
    println!("{:52} {time:9.1} µs", format!("fit from 32 starts, {evaluations} iterations"));
    Ok(())
}
