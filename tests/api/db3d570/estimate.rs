//! The public items of `batchfit-estimate`. Frozen: never edit this file.

use std::any::Any;
use std::cell::Cell;
use std::fmt::{Debug, Display};
use std::ops::Range;
use std::sync::MutexGuard;

use batchfit_estimate::classical::{Line, Readings, Windows};
use batchfit_estimate::design::{Choices, Gauge, Planner, Run, Trial, Unknown};
use batchfit_estimate::{
    Combination, Correlation, Effort, EstimateError, Finding, Fit, FittedNoise, Function, Interval,
    Memory, Method, Model, Noise, NoiseKind, Observer, Options, Parameter, Prediction, Problem,
    Residual, RunData, Search, Series, Side, Stop, Target, classical, fit, statistics,
};

use crate::{Auto, Plain};

fn types<'a>() {
    open_struct! { Combination: [Plain + Copy] is_ratio: bool, value: f64, std_error: f64 }
    open_enum! { Correlation: [Plain + Copy + Default + Eq] Automatic, Independent, Serial }
    open_struct! { Effort: [Plain + Copy] tolerance: f64, exploring: bool }
    open_enum! { EstimateError: [Plain + Display + std::error::Error]
        TooFewPoints { points: usize, parameters: usize }, NoneToSpare { points: usize },
        AllBelowLimit, NoStart { starts: usize, first: Vec<f64> },
    }
    open_enum! { Finding: [Plain]
        BeyondKnownNoise { signal: usize, ratio: f64 },
        BeyondReplicates { signal: usize, ratio: f64 },
        Serial { signal: usize, correlation: f64, dense: bool },
        Outlier { run: usize, series: usize, index: usize, distance: f64 },
        DiscordantRun { run: usize, without: Vec<f64> },
    }
    implements!(Fit<'a>: Send + Sync + Unpin);
    open_struct! { FittedNoise: [Plain + Copy]
        kind: NoiseKind, floor: f64, fraction: f64, correlation: Option<f64>, spare: f64,
    }
    open_struct! { Interval: [Plain]
        estimate: Option<f64>, std_error: Option<f64>, lower: Option<f64>, upper: Option<f64>,
        method: Method, positive: bool, at_bound: Option<Side>, rival: Option<f64>,
        profile: Vec<(f64, f64)>, unsettled: bool, failed_refits: usize,
    }
    implements!(Memory: Send + Unpin + Debug + Default);
    open_enum! { Method: [Plain + Copy + Eq] WaldOnly, Wald, Profile, Bootstrap }
    open_struct! { Noise: [Plain + Copy + Default]
        kind: NoiseKind, correlation: Correlation, robust: bool,
    }
    open_enum! { NoiseKind: [Plain + Copy + Default]
        Automatic, Known(f64), Constant, Proportional, Combined,
    }
    open_struct! { Options: [Plain + Default + Eq]
        starts: Option<usize>, seed: u64, resamples: usize,
    }
    open_struct! { Parameter: [Plain + Copy]
        positive: bool, typical: [f64; 2], range: [f64; 2], stated: [bool; 2], start: Option<f64>,
        anchored: bool, family: Option<usize>,
    }
    closed_struct! { Problem: [Auto + Clone + Debug + Default]
        parameters: Vec<Parameter>, runs: Vec<RunData>, noise: Vec<Noise>,
    }
    open_struct! { Residual: [Plain + Copy + Default]
        predicted: f64, sd: f64, standardised: f64, leverage: f64,
    }
    closed_struct! { RunData: [Auto + Clone + Debug + Default]
        directions: Vec<Option<usize>>, series: Vec<Series>,
    }
    open_struct! { Search: [Plain + Default] sums_of_squares: Vec<Option<f64>>, reached_below: f64 }
    open_struct! { Series: [Auto + Clone + Debug + Default]
        signal: usize, samples: Vec<u32>, values: Vec<f64>, below_limit: Vec<bool>, times: Vec<f64>,
    }
    closed_enum! { Side: [Plain + Copy + Eq] Lower, Upper }
    open_enum! { Stop: [Plain + Copy + Display]
        Converged { expected_gain: f64, threshold: f64 }, Stalled { threshold: f64 },
        OutOfIterations { limit: u64 },
    }
    open_enum! { Target<'a>: [Send + Sync + Unpin + Clone + Copy]
        Parameter(usize), Derived(usize, Function<'a>),
    }
    open_struct! { Line: [Plain + Copy]
        slope: f64, intercept: f64, covariance: Option<[[f64; 2]; 2]>, r_squared: f64,
        points: usize,
    }
    open_struct! { Windows: [Plain + Copy + Default]
        growth: Option<[f64; 2]>, consumption: Option<[f64; 2]>, decline: Option<[f64; 2]>,
    }
    open_struct! { Choices: [Auto + Clone + Debug + Default]
        levels: Vec<Vec<f64>>, places: Vec<Vec<f64>>, spacing: f64, always_first: bool, runs: usize,
        samples: Option<usize>,
    }
    open_struct! { Gauge: [Plain + Copy + Default]
        floor: f64, fraction: f64, limit: Option<f64>, memory: f64,
    }
    implements!(Planner<'a>: Send + Sync + Unpin);
    closed_struct! { Run: [Plain + Default] conditions: Vec<f64>, samples: Vec<Vec<f64>> }
    open_struct! { Unknown: [Plain + Copy + Default]
        direction: Option<usize>, per_run: bool, wanted: bool, precision: f64,
    }
    same!(Function<'a>, &'a (dyn Fn(&[f64], &[f64]) -> Option<(f64, Vec<f64>)> + Sync));
    same!(Readings<'a>, &'a [(f64, f64)]);
}

fn functions<'a>() {
    signatures! {
        Fit::draws: fn(&Fit<'a>, &[[Option<f64>; 2]], usize, &dyn Observer) -> Vec<Vec<f64>>;
        Fit::information: fn(&Fit<'a>, &[f64], &[f64]) -> Option<Vec<f64>>;
        Fit::findings: fn(&Fit<'a>) -> Vec<Finding>;
        Fit::combination: fn(&Fit<'a>, usize, usize) -> Option<Combination>;
        Fit::values: for<'s> fn(&'s Fit<'a>) -> &'s [f64];
        Fit::seeds: for<'s> fn(&'s Fit<'a>) -> &'s [f64];
        Fit::search: for<'s> fn(&'s Fit<'a>) -> &'s Search;
        Fit::stop: fn(&Fit<'a>) -> Stop;
        Fit::points: fn(&Fit<'a>) -> usize;
        Fit::residuals: for<'s> fn(&'s Fit<'a>, usize, usize) -> &'s [Residual];
        Fit::sum_of_squares: fn(&Fit<'a>) -> f64;
        Fit::noise: fn(&Fit<'a>) -> Vec<FittedNoise>;
        Fit::deviance: fn(&Fit<'a>) -> (f64, usize);
        Fit::refit: fn(&Fit<'a>, &dyn Model, &[RunData]) -> Option<Vec<f64>>;
        Fit::intervals: fn(&mut Fit<'a>, &[(Target<'_>, Method)], &dyn Observer) -> Vec<Interval>;
        Fit::degrees_of_freedom: fn(&Fit<'a>) -> Option<f64>;
        Fit::quantile: fn(&Fit<'a>) -> f64;
        Fit::threshold: fn(&Fit<'a>) -> f64;
        Fit::variance: fn(&Fit<'a>, usize, &[f64]) -> Option<f64>;
        Fit::correlation: fn(&Fit<'a>, usize, usize) -> Option<f64>;
        FittedNoise::sd: fn(&FittedNoise, f64) -> f64;
        Interval::is_determined: fn(&Interval) -> bool;
        Noise::known: fn(f64) -> Noise;
        Noise::independent: fn(NoiseKind) -> Noise;
        Parameter::positive: fn(f64, f64) -> Parameter;
        Parameter::signed: fn(f64, f64) -> Parameter;
        Search::reached: fn(&Search) -> usize;
        Series::new: fn(usize, Vec<u32>, Vec<f64>) -> Series;
        Stop::converged: fn(Stop) -> bool;
        fit:
            fn(&'a dyn Model, &'a Problem, &Options, &dyn Observer)
            -> Result<Fit<'a>, EstimateError>;
        Line::through: fn(&[(f64, f64)]) -> Option<Line>;
        Line::std_error: fn(&Line, [f64; 2]) -> Option<f64>;
        Line::quantile: fn(&Line) -> f64;
        Windows::find: fn(Readings<'_>, Readings<'_>) -> Windows;
        classical::growth_against_use: fn(Readings<'_>, Readings<'_>, [f64; 2]) -> Vec<(f64, f64)>;
        classical::logarithms: fn(Readings<'_>, [f64; 2]) -> Vec<(f64, f64)>;
        Choices::capacity: fn(&Choices) -> usize;
        Planner::new: fn(&'a dyn Trial, &'a [Gauge], &[Unknown], &[&[f64]]) -> Planner<'a>;
        Planner::errors: fn(&Planner<'a>, &[Run]) -> Vec<Vec<Vec<f64>>>;
        Planner::optimise: fn(&Planner<'a>, &Choices, &dyn Observer) -> Vec<Run>;
        statistics::chi_square_tail: fn(f64, f64) -> f64;
        statistics::likelihood_ratio_tail: fn(f64, usize, usize) -> f64;
        statistics::median: fn(Vec<f64>) -> Option<f64>;
        statistics::normal_quantile: fn(f64) -> f64;
        statistics::student_quantile: fn(f64, f64) -> f64;
    }
}

fn memory_with<T: Any + Default + Send>(this: &mut Memory, work: impl FnOnce(&mut T)) {
    Memory::with::<T>(this, work)
}

const _: usize = Options::MAX_STARTS;

type Receiver<'a> = &'a mut dyn FnMut(usize, Option<&dyn Prediction>);

/// y = slope·x at x = 1, 2, 3. It implements each trait with only the required methods.
struct Proportion;

impl Model for Proportion {
    fn predict(
        &self,
        _: Range<usize>,
        values: &[f64],
        seeds: &[f64],
        _: Effort,
        _: &mut Memory,
        receive: Receiver<'_>,
    ) {
        let times = |factor: f64| vec![factor, 2.0 * factor, 3.0 * factor];
        receive(0, Some(&vec![vec![times(values[0]), times(seeds[0])]]));
    }
}

impl Observer for Proportion {}

impl Prediction for Proportion {
    fn column(&self, _: usize, _: usize) -> &[f64] {
        &[]
    }
}

impl Trial for Proportion {
    fn predict(&self, _: &Run, _: Receiver<'_>) {}
}

/// It overrides the provided methods, and has no more traits than an implementor needs: it borrows,
/// and is not `Send`.
struct Overriding<'a>(MutexGuard<'a, ()>);

impl Model for Overriding<'_> {
    fn predict(
        &self,
        _: Range<usize>,
        _: &[f64],
        _: &[f64],
        _: Effort,
        _: &mut Memory,
        _: Receiver<'_>,
    ) {
    }

    fn restricted(&self, _: &[Vec<u32>]) -> Option<Box<dyn Model>> {
        None
    }

    fn is_exact(&self) -> bool {
        true
    }
}

impl Observer for Overriding<'_> {
    fn stage(&self, _: &str, _: usize) {}

    fn advance(&self) {}
}

impl Trial for Overriding<'_> {
    fn predict(&self, _: &Run, _: Receiver<'_>) {}
}

/// A prediction need not be `Sync` either.
struct Local<'a>(&'a Cell<f64>);

impl Prediction for Local<'_> {
    fn column(&self, _: usize, _: usize) -> &[f64] {
        &[]
    }
}

fn traits<M: Model + ?Sized, O: Observer + ?Sized, P: Prediction + ?Sized, T: Trial + ?Sized>() {
    signatures! {
        M::predict: fn(&M, Range<usize>, &[f64], &[f64], Effort, &mut Memory, Receiver<'_>);
        M::restricted: fn(&M, &[Vec<u32>]) -> Option<Box<dyn Model>>;
        M::is_exact: fn(&M) -> bool;
        O::stage: fn(&O, &str, usize);
        O::advance: fn(&O);
        P::column: fn(&P, usize, usize) -> &[f64];
        T::predict: fn(&T, &Run, Receiver<'_>);
    }
    implements!(dyn Model: Sync);
    implements!(dyn Observer: Sync);
    implements!(dyn Trial: Sync);
    implements!((): Observer);
    implements!(Vec<Vec<Vec<f64>>>: Prediction);
}

#[test]
fn a_slope_is_fitted_with_its_interval() {
    let series = Series::new(0, vec![0, 1, 2], vec![2.1, 3.9, 6.0]);
    let problem = Problem {
        parameters: vec![Parameter::positive(0.1, 10.0)],
        runs: vec![RunData { directions: vec![Some(0)], series: vec![series] }],
        noise: vec![Noise::known(0.1)],
    };
    let mut fit = fit(&Proportion, &problem, &Options::default(), &Proportion).unwrap();
    let slope = &fit.intervals(&[(Target::Parameter(0), Method::Profile)], &())[0];
    assert!((slope.estimate.unwrap() - 27.9 / 14.0).abs() < 1e-5);
    assert!((slope.upper.unwrap() - 27.9 / 14.0 - 0.196 / 14.0_f64.sqrt()).abs() < 1e-3);
}
