//! What is known before the new runs: from a fit to the data so far.

use batchfit_estimate::design::ExpectedNoise;
use batchfit_estimate::statistics::percentile;
use batchfit_estimate::{FittedNoise, Method, Target};
use batchfit_report::result::{Estimate, Noise};
use rayon::prelude::*;

use crate::error::Result;
use crate::fit::{self, FitOptions, FitResult, Fitted};
use crate::problem::{Experiment, FitProblem, Grid};
use crate::progress::Progress;
use crate::study::LoadedStudy;
use crate::warning::{Warning, doubts};

/// The plan is made for the first of the draws. It is judged on the others, which it cannot have been
/// tailored to.
pub const PLANNING_DRAWS: usize = 64;
pub const DRAWS: usize = 128;
/// The model must be solvable at three quarters of them, or the rest are no fair sample.
const FEWEST_DRAWS: usize = DRAWS * 3 / 4;

/// One set of values that may be the truth.
pub struct Draw {
    /// Of all free values.
    pub values: Vec<f64>,
    /// What the data tell of the shared ones there.
    pub information: Vec<f64>,
}

/// What is known of one free value.
pub struct KnownValue {
    pub estimate: Estimate,
    /// Its best value; NaN for an initial value that a study without data does not give.
    pub best: f64,
    /// Its typical size if it may be negative. Otherwise its changes are counted in logarithms.
    pub size: Option<f64>,
    /// The variance on that scale from calibrations and measured constants, which new runs leave.
    pub lasting: f64,
    /// Its standard deviation between runs, on that scale.
    pub spread: f64,
    /// The degrees of freedom of its error.
    pub degrees: Option<f64>,
}

impl KnownValue {
    /// The change that counts as one unit, at a value.
    pub fn scale(&self, value: f64) -> f64 {
        self.size.unwrap_or(value)
    }
}

pub struct Knowledge<'a> {
    pub experiment: Experiment<'a>,
    /// One for each of the experiment's fitted values.
    pub known: Vec<KnownValue>,
    pub draws: Vec<Draw>,
    /// The noise of each of the dataset's signals.
    pub noises: Vec<ExpectedNoise>,
    /// The degrees of freedom of the noise; `None` if it is known.
    pub degrees: Option<f64>,
    /// Where the fitted runs were sampled; empty without data.
    pub grids: Vec<Grid>,
    /// The noise as that fit reports it.
    pub fitted_noise: Vec<Noise>,
    /// What speaks against that fit.
    pub doubts: Vec<Warning>,
}

impl<'a> Knowledge<'a> {
    /// What is known without any reading.
    pub fn without_data(
        experiment: Experiment<'a>,
        known: Vec<KnownValue>,
        draws: Vec<Draw>,
    ) -> Self {
        let (noises, degrees, grids, fitted_noise, doubts) = Default::default();
        Self { experiment, known, draws, noises, degrees, grids, fitted_noise, doubts }
    }

    pub fn of_data(
        loaded: &'a LoadedStudy,
        options: &FitOptions,
        progress: &Progress,
    ) -> Result<Self> {
        let problem = FitProblem::new(loaded, progress)?;
        let FitResult { mut fitted, parameters, warnings, .. } = fit::fit(&problem, options)?;
        let known = known(&mut fitted, parameters);
        let limits: Vec<_> =
            known.iter().map(|one| [one.estimate.lower, one.estimate.upper]).collect();
        let (experiment, fit) = (&problem.experiment, &fitted.fit);
        let shared = experiment.free.partition_point(|free| free.run.is_none());
        let informed = |values: Vec<f64>| {
            let scales = known[..shared].iter().zip(&values).map(|(one, &value)| one.scale(value));
            Some(Draw { information: fit.information(&values, &Vec::from_iter(scales))?, values })
        };
        let draws: Vec<Draw> =
            fit.draws(&limits, DRAWS, progress).into_par_iter().filter_map(informed).collect();
        if draws.len() < FEWEST_DRAWS {
            return Err(loaded.study.no_result("the model cannot be solved at many of the values that the data allow. Give the undetermined constants a min and a max under [parameters]."));
        }
        let noise = fit.noise().into_iter().enumerate();
        Ok(Self {
            experiment: experiment.clone(),
            known,
            draws,
            noises: noise.map(|(signal, noise)| expected_noise(&fitted, signal, noise)).collect(),
            degrees: fit.degrees_of_freedom(),
            grids: problem.predictor.grids[..experiment.fitted_runs().len()].to_vec(),
            fitted_noise: fitted.noise(),
            doubts: doubts(&warnings, "The plan rests on a doubtful fit."),
        })
    }

    pub fn has_data(&self) -> bool {
        !self.grids.is_empty()
    }
}

fn known(fitted: &mut Fitted<'_>, estimates: Vec<Estimate>) -> Vec<KnownValue> {
    let targets = (0..estimates.len()).map(|index| (Target::Parameter(index), Method::WaldOnly));
    let from_noise = fitted.fit.intervals(&Vec::from_iter(targets), &());
    let one = |(index, estimate): (usize, Estimate)| {
        let (parameter, best) =
            (fitted.problem.to_fit.parameters[index], fitted.fit.values()[index]);
        let [low, high] = parameter.typical;
        let size = (!parameter.positive).then_some(low.abs().max(high.abs()));
        let errors = estimate.std_error.zip(from_noise[index].std_error);
        let added = errors.map_or(0.0, |(all, noise)| (all * all - noise * noise).max(0.0));
        let varying = &fitted.problem.variation.varying;
        let spread = fitted.fit.sds().find(|one| varying[one.0].parameters.contains(&index));
        let (spread, degrees) =
            (spread.map_or(0.0, |one| one.1 / size.unwrap_or(1.0)), from_noise[index].degrees);
        KnownValue {
            estimate,
            best,
            size,
            lasting: added / size.unwrap_or(best).powi(2),
            spread,
            degrees,
        }
    };
    estimates.into_iter().enumerate().map(one).collect()
}

fn expected_noise(fitted: &Fitted<'_>, signal: usize, noise: FittedNoise) -> ExpectedNoise {
    let all = || fitted.problem.series().filter(move |series| series.signal == signal);
    let readings = |below: bool| {
        let pairs = all().flat_map(|series| series.values.iter().zip(&series.below_limit));
        pairs.filter(move |pair| *pair.1 == below).map(|pair| pair.0.abs())
    };
    let gaps = all().flat_map(|series| series.times.windows(2).map(|pair| pair[1] - pair[0]));
    let gap = percentile(gaps.filter(|&gap| gap > 0.0), 0.5);
    // Proportional noise promises exact readings near zero, where nothing has been measured.
    let smallest = percentile(readings(false).filter(|&value| value > 0.0), 0.0).unwrap_or(0.0);
    let mut expected = ExpectedNoise::default();
    expected.floor = noise.floor.max(noise.fraction * smallest);
    expected.fraction = noise.fraction;
    expected.limit = percentile(readings(true), 0.5);
    expected.memory = noise.correlation.zip(gap).map_or(0.0, |(phi, gap)| -gap / phi.ln());
    expected
}
