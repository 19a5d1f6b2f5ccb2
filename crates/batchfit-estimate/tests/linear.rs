//! Estimation on straight lines, where every answer has a closed form.

use std::ops::Range;

use batchfit_estimate::classical::{Line, Windows};
use batchfit_estimate::statistics::{chi_square_tail, likelihood_ratio_tail};
use batchfit_estimate::{
    Correlation, Effort, EstimateError, Finding, Fit, Interval, Memory, Method, Model, Noise,
    NoiseKind, Options, Parameter, Prediction, Problem, RunData, Series, Target, fit,
};
use nalgebra::{DMatrix, DVector};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal};
use statrs::distribution::{ContinuousCDF, Normal, StudentsT};

/// y = slope·x + the run's own intercept, at x = 0, 1, 2, …; the slope is parameter 0.
struct Lines(usize);

impl Model for Lines {
    fn predict(
        &self,
        runs: Range<usize>,
        values: &[f64],
        seeds: &[f64],
        _: Effort,
        _: &mut Memory,
        receive: &mut dyn FnMut(usize, Option<&dyn Prediction>),
    ) {
        for run in runs {
            let column =
                |of: &dyn Fn(f64) -> f64| (0..self.0).map(|x| of(x as f64)).collect::<Vec<_>>();
            let columns = vec![
                column(&|x| values[0] * x + values[1 + run]),
                column(&|x| seeds[0] * x),
                column(&|_| seeds[1 + run]),
            ];
            receive(run, Some(&vec![columns]));
        }
    }

    fn is_exact(&self) -> bool {
        true
    }
}

fn problem(runs: &[Vec<f64>], noise: Noise) -> Problem {
    let data = |(run, values): (usize, &Vec<f64>)| {
        let mut series = Series::new(0, (0..values.len() as u32).collect(), values.clone());
        series.times = (0..values.len()).map(|x| x as f64).collect();
        RunData { directions: vec![Some(0), Some(1 + run)], series: vec![series] }
    };
    Problem {
        parameters: vec![Parameter::signed(-10.0, 10.0); 1 + runs.len()],
        runs: runs.iter().enumerate().map(data).collect(),
        noise: vec![noise],
    }
}

/// Lines of slope 2, with noise of this size at each true value.
fn noisy(runs: usize, points: usize, correlation: f64, sd: impl Fn(f64) -> f64) -> Vec<Vec<f64>> {
    let mut random = ChaCha8Rng::seed_from_u64(7);
    let run = |run: usize| {
        let mut error: f64 = StandardNormal.sample(&mut random);
        let reading = |x: usize| {
            let (truth, draw): (f64, f64) =
                (2.0 * x as f64 + run as f64, StandardNormal.sample(&mut random));
            error = correlation * error + (1.0 - correlation * correlation).sqrt() * draw;
            truth + sd(truth) * error
        };
        (0..points).map(reading).collect()
    };
    (0..runs).map(run).collect()
}

fn fitted<'a>(model: &'a Lines, problem: &'a Problem) -> Fit<'a> {
    fit(model, problem, &Options::default(), &()).unwrap()
}

fn interval(fit: &mut Fit<'_>, target: Target<'_>, method: Method) -> Interval {
    fit.intervals(&[(target, method)], &()).remove(0)
}

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not {expected} ± {tolerance}");
}

#[test]
fn block_solution_and_every_kind_of_interval_match_dense_regression() {
    let (runs, points) = (11, 3);
    let data = noisy(runs, points, 0.0, |_| 0.5);
    let design = DMatrix::from_fn(runs * points, 1 + runs, |row, column| {
        if column == 0 { (row % points) as f64 } else { f64::from(row / points == column - 1) }
    });
    let (readings, inverse) =
        (DVector::from_vec(data.concat()), (design.transpose() * &design).try_inverse().unwrap());
    let exact = &inverse * design.transpose() * &readings;
    let (squares, degrees) =
        ((&readings - &design * &exact).norm_squared(), (runs * points - 1 - runs) as f64);
    let t = StudentsT::new(0.0, 1.0, degrees).unwrap().inverse_cdf(0.975);

    let (model, problem) = (Lines(points), problem(&data, Noise::independent(NoiseKind::Constant)));
    let mut fit = fitted(&model, &problem);
    assert_close(fit.sum_of_squares(), squares, 1e-9);
    assert_close(
        fit.correlation(0, 4).unwrap(),
        inverse[(0, 4)] / (inverse[(0, 0)] * inverse[(4, 4)]).sqrt(),
        1e-8,
    );
    let difference = |values: &[f64], seeds: &[f64]| {
        Some((values[4] - 3.0 * values[0], vec![-3.0 * seeds[0], seeds[4]]))
    };
    let targets = [
        (Target::Parameter(0), [1.0, 0.0]),
        (Target::Parameter(4), [0.0, 1.0]),
        (Target::Derived(3, &difference), [-3.0, 1.0]),
    ];
    for (target, [a, b]) in targets {
        let error = (squares / degrees
            * (a * a * inverse[(0, 0)] + 2.0 * a * b * inverse[(0, 4)] + b * b * inverse[(4, 4)]))
            .sqrt();
        let estimate = a * exact[0] + b * exact[4];
        for (method, tolerance) in
            [(Method::Wald, 1e-6), (Method::Profile, 5e-3), (Method::Bootstrap, 0.25)]
        {
            let found = interval(&mut fit, target, method);
            assert_eq!(found.method, method);
            assert_close(found.estimate.unwrap(), estimate, 1e-8);
            assert_close(found.std_error.unwrap(), error, 1e-8);
            assert_close(found.lower.unwrap(), estimate - t * error, tolerance * error);
            assert_close(found.upper.unwrap(), estimate + t * error, tolerance * error);
        }
    }
}

#[test]
fn a_floor_and_a_percentage_are_recovered() {
    let (model, problem) = (
        Lines(30),
        problem(&noisy(100, 30, 0.0, |truth| 1_f64.hypot(0.05 * truth)), Noise::default()),
    );
    let noise = fitted(&model, &problem).noise()[0];
    assert_eq!((noise.kind, noise.correlation), (NoiseKind::Combined, None));
    assert_close(noise.floor, 1.0, 0.25);
    assert_close(noise.fraction, 0.05, 0.002);
}

#[test]
fn serial_correlation_is_modelled_or_else_reported() {
    let (model, data, rho) = (Lines(3000), noisy(1, 3000, 0.9, |_| 1.0), 0.9);
    let mut automatic = Noise::independent(NoiseKind::Constant);
    automatic.correlation = Correlation::Automatic;
    let [modelled, stated] =
        [automatic, Noise::independent(NoiseKind::Constant)].map(|noise| problem(&data, noise));
    let (mut modelled, mut stated) = (fitted(&model, &modelled), fitted(&model, &stated));
    assert_close(modelled.noise()[0].correlation.unwrap(), rho, 0.02);
    assert!(modelled.findings().is_empty());
    assert!(matches!(stated.findings()[..], [Finding::Serial { dense: true, .. }]));
    let [wide, narrow] = [&mut modelled, &mut stated]
        .map(|fit| interval(fit, Target::Parameter(0), Method::Wald).std_error.unwrap());
    assert_close(wide / narrow, ((1.0 + rho) / (1.0 - rho)).sqrt(), 0.5);
}

#[test]
fn censored_readings_give_the_tobit_optimum() {
    let mut problem = problem(&[vec![1.5, 2.5, 3.6, 6.4, 7.7]], Noise::known(0.8));
    problem.runs[0].series[0].below_limit[..2].fill(true);
    let series = &problem.runs[0].series[0];
    let cost = |slope: f64, intercept: f64| -> f64 {
        let z = |x: usize| (series.values[x] - slope * x as f64 - intercept) / 0.8;
        (0..5)
            .map(|x| if x < 2 { -2.0 * Normal::standard().cdf(z(x)).ln() } else { z(x).powi(2) })
            .sum()
    };
    let fit = fitted(&Lines(5), &problem);
    let [slope, intercept] = [fit.values()[0], fit.values()[1]];
    assert_close((cost(slope + 1e-5, intercept) - cost(slope - 1e-5, intercept)) / 2e-5, 0.0, 1e-4);
    assert_close((cost(slope, intercept + 1e-5) - cost(slope, intercept - 1e-5)) / 2e-5, 0.0, 1e-4);
    assert_close(
        fit.deviance().0,
        cost(slope, intercept) + 3.0 * (std::f64::consts::TAU * 0.64).ln(),
        1e-6,
    );
}

#[test]
fn an_outlier_is_flagged_and_sways_a_robust_fit_less() {
    let (model, mut data) = (Lines(20), noisy(1, 20, 0.0, |_| 0.2));
    data[0][19] += 15.0;
    let miss = |robust: bool| {
        let mut noise = Noise::independent(NoiseKind::Constant);
        noise.robust = robust;
        let problem = problem(&data, noise);
        let fit = fitted(&model, &problem);
        assert!(
            matches!(fit.findings()[..], [Finding::Outlier { index: 19, .. }]),
            "{:?}",
            fit.findings()
        );
        (fit.values()[0] - 2.0).abs()
    };
    assert!(miss(true) < 0.03 && miss(false) > 0.15);
}

#[test]
fn a_run_with_another_slope_is_found() {
    let mut data = noisy(6, 10, 0.0, |_| 0.3);
    data[4].iter_mut().enumerate().for_each(|(x, value)| *value += 0.3 * x as f64);
    let problem = problem(&data, Noise::independent(NoiseKind::Constant));
    let findings = fitted(&Lines(10), &problem).findings();
    let Some(Finding::DiscordantRun { run: 4, without }) = findings.last() else {
        panic!("{findings:?}")
    };
    assert_close(without[0], 2.0, 0.04);
}

#[test]
fn a_slope_at_zero_keeps_its_other_limit() {
    let mut problem = problem(&[vec![3.0, 2.9, 2.8, 2.7, 2.6]], Noise::known(1.0));
    problem.parameters[0] = Parameter::positive(0.1, 10.0);
    let slope = interval(&mut fitted(&Lines(5), &problem), Target::Parameter(0), Method::Profile);
    assert!(slope.at_bound.is_some() && slope.lower.is_none());
    // χ² = 10·(slope + 0.1)², which has risen by 3.841 from its value at zero.
    assert_close(slope.upper.unwrap(), (0.01_f64 + 0.384_146).sqrt() - 0.1, 2e-3);
}

#[test]
fn data_without_information_give_the_reason() {
    let error =
        |problem: &Problem| fit(&Lines(2), problem, &Options::default(), &()).err().unwrap();
    assert_eq!(
        error(&problem(&[vec![1.0]], Noise::default())),
        EstimateError::TooFewPoints { points: 1, parameters: 2 }
    );
    let mut two = problem(&[vec![1.0, 2.0]], Noise::default());
    assert_eq!(error(&two), EstimateError::NoneToSpare { points: 2 });
    two.runs[0].series[0].below_limit.fill(true);
    assert_eq!(error(&two), EstimateError::AllBelowLimit);
}

#[test]
fn an_independent_error_widens_an_interval_in_quadrature() {
    let problem = problem(&noisy(1, 20, 0.0, |_| 0.3), Noise::known(0.3));
    let mut found = interval(&mut fitted(&Lines(20), &problem), Target::Parameter(0), Method::Wald);
    let (estimate, error) = (found.estimate.unwrap(), found.std_error.unwrap());
    let moved =
        [0.0, 0.75 * error].map(|sd| Some(estimate + batchfit_estimate::propagation::PROBE * sd));
    assert_eq!(found.widen(moved), [1]);
    assert_close(found.std_error.unwrap(), 1.25 * error, 1e-3 * error);
    assert_close(
        found.upper.unwrap() - found.lower.unwrap(),
        2.0 * 1.959_964 * 1.25 * error,
        1e-2 * error,
    );
}

#[test]
fn tail_probabilities_match_the_tables() {
    assert_close(likelihood_ratio_tail(3.841_459, 1, 0), 0.05, 1e-6);
    assert_close(likelihood_ratio_tail(2.705_543, 1, 1), 0.05, 1e-6);
    assert_close(likelihood_ratio_tail(4.231, 2, 2), 0.05, 1e-4);
    assert_close(chi_square_tail(1074.679, 1000.0), chi_square_tail(1074.68, 1000.001), 1e-4);
}

#[test]
fn classical_windows_skip_a_lag_and_find_the_decline() {
    let grown = |time: f64| (0.3 * (time.clamp(4.0, 16.0) - 4.0)).exp();
    let times = || (0..30).map(f64::from);
    let biomass: Vec<_> =
        times().map(|time| (time, grown(time) * (-0.01 * (time - 16.0).max(0.0)).exp())).collect();
    let substrate: Vec<_> = times().map(|time| (time, 2.0 * (grown(16.0) - grown(time)))).collect();
    let windows = Windows::find(&substrate, &biomass);
    assert_eq!((windows.growth, windows.decline), (Some([4.0, 13.0]), Some([16.0, 29.0])));
    let points = batchfit_estimate::classical::growth_against_use(
        &substrate,
        &biomass,
        windows.consumption.unwrap(),
    );
    assert_close(Line::through(&points).unwrap().slope, 0.5, 1e-12);
}
