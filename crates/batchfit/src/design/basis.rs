//! What is known before the new runs: from a fit to the data so far.

use batchfit_estimate::design::Gauge;
use batchfit_estimate::{FittedNoise, Method, Target};
use batchfit_report::result::{Analysis, Estimate};
use rayon::prelude::*;

use super::tidy::percentile;
use crate::experiment::{Experiment, Grid};
use crate::failure::Failure;
use crate::fitting::{FitSettings, Fitted, pose, warning};
use crate::progress::Progress;
use crate::study::Loaded;

/// The plan is made for the first of the draws. It is judged on the others, which it cannot have been
/// tailored to.
pub const PLANNING_DRAWS: usize = 64;
pub const DRAWS: usize = 128;

/// Warnings of the fit that undermine a plan.
const DOUBTS: [&str; 5] =
    ["not-converged", "lack-of-fit", "pattern", "discordant-run", "autocorrelated"];

/// One set of values that may be the truth.
pub struct Draw {
    /// Of all free values.
    pub values: Vec<f64>,
    /// What the data tell of the shared ones there.
    pub information: Vec<f64>,
}

/// What is known of one free value.
pub struct Known {
    pub estimate: Estimate,
    /// Its best value; NaN for an initial value that a study without data does not give.
    pub best: f64,
    /// Its typical size if it may be negative. Otherwise its changes are counted in logarithms.
    pub size: Option<f64>,
    /// The variance on that scale from calibrations and measured constants, which new runs leave.
    pub lasting: f64,
}

impl Known {
    /// The change that counts as one unit, at a value.
    pub fn scale(&self, value: f64) -> f64 {
        self.size.unwrap_or(value)
    }
}

pub struct Basis<'a> {
    pub experiment: Experiment<'a>,
    /// One for each of the experiment's fitted values.
    pub known: Vec<Known>,
    pub draws: Vec<Draw>,
    /// The noise of each of the dataset's signals.
    pub gauges: Vec<Gauge>,
    /// The degrees of freedom of the noise; `None` if it is known.
    pub degrees: Option<f64>,
    /// Where the fitted runs were sampled; empty without data.
    pub grids: Vec<Grid>,
}

impl<'a> Basis<'a> {
    pub fn of_data(
        loaded: &'a Loaded,
        settings: &FitSettings,
        progress: &Progress,
        analysis: &mut Analysis,
    ) -> Result<Self, Failure> {
        let posed = pose(loaded)?;
        let (mut fitted, mut result) = (posed.fit(settings, progress)?, Analysis::default());
        fitted.describe(settings, progress, &mut result)?;
        for doubt in result.warnings.iter().filter(|one| DOUBTS.contains(&one.code.as_str())) {
            let message = format!("The plan rests on a doubtful fit. {}", doubt.message);
            analysis.warnings.push(warning(&doubt.code, message));
        }
        analysis.noise = result.noise;
        let known = known(&mut fitted, result.parameters);
        let limits: Vec<_> =
            known.iter().map(|one| [one.estimate.lower, one.estimate.upper]).collect();
        let (experiment, fit) = (&posed.experiment, &fitted.fit);
        let shared = experiment.free.partition_point(|free| free.run.is_none());
        let informed = |values: Vec<f64>| {
            let scales = known[..shared].iter().zip(&values).map(|(one, &value)| one.scale(value));
            Some(Draw { information: fit.information(&values, &Vec::from_iter(scales))?, values })
        };
        let draws: Vec<Draw> =
            fit.draws(&limits, DRAWS, progress).into_par_iter().filter_map(informed).collect();
        if draws.len() < DRAWS * 3 / 4 {
            return Err(Failure::NoResult(format!(
                "{}: the model cannot be solved at many of the values that the data allow. Give the undetermined constants a min and a max under [parameters].",
                loaded.study.path.display()
            )));
        }
        let noise = fit.noise().into_iter().enumerate();
        Ok(Self {
            experiment: experiment.clone(),
            known,
            draws,
            gauges: noise.map(|(signal, noise)| gauge(&fitted, signal, noise)).collect(),
            degrees: fit.degrees_of_freedom(),
            grids: posed.binding.grids[..experiment.fitted_runs().len()].to_vec(),
        })
    }

    pub fn has_data(&self) -> bool {
        !self.grids.is_empty()
    }

    /// The draws to plan for, and those to judge a plan by.
    pub fn halves(&self) -> (&[Draw], &[Draw]) {
        self.draws.split_at(PLANNING_DRAWS)
    }
}

fn known(fitted: &mut Fitted<'_>, estimates: Vec<Estimate>) -> Vec<Known> {
    let targets = (0..estimates.len()).map(|index| (Target::Parameter(index), Method::WaldOnly));
    let from_noise = fitted.fit.intervals(&Vec::from_iter(targets), &());
    let one = |(index, estimate): (usize, Estimate)| {
        let (parameter, best) =
            (fitted.posed.problem.parameters[index], fitted.fit.values()[index]);
        let [low, high] = parameter.typical;
        let size = (!parameter.positive).then_some(low.abs().max(high.abs()));
        let errors = estimate.std_error.zip(from_noise[index].std_error);
        let added = errors.map_or(0.0, |(all, noise)| (all * all - noise * noise).max(0.0));
        Known { estimate, best, size, lasting: added / size.unwrap_or(best).powi(2) }
    };
    estimates.into_iter().enumerate().map(one).collect()
}

fn gauge(fitted: &Fitted<'_>, signal: usize, noise: FittedNoise) -> Gauge {
    let all = || {
        let series = fitted.posed.problem.runs.iter().flat_map(|run| &run.series);
        series.filter(move |series| series.signal == signal)
    };
    let readings = |below: bool| {
        let pairs = all().flat_map(|series| series.values.iter().zip(&series.below_limit));
        pairs.filter(move |pair| *pair.1 == below).map(|pair| pair.0.abs())
    };
    let gaps = all().flat_map(|series| series.times.windows(2).map(|pair| pair[1] - pair[0]));
    let gap = percentile(gaps.filter(|&gap| gap > 0.0), 0.5);
    // Proportional noise promises exact readings near zero, where nothing has been measured.
    let smallest = percentile(readings(false).filter(|&value| value > 0.0), 0.0).unwrap_or(0.0);
    let mut gauge = Gauge::default();
    gauge.floor = noise.floor.max(noise.fraction * smallest);
    gauge.fraction = noise.fraction;
    gauge.limit = percentile(readings(true), 0.5);
    gauge.memory =
        noise.correlation.zip(gap).map_or(0.0, |(correlation, gap)| -gap / correlation.ln());
    gauge
}
