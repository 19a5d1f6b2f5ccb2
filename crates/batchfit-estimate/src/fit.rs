//! The whole fit, and what can be asked of it.

use std::borrow::Cow;
use std::sync::Arc;

use rayon::prelude::*;

use crate::noise::{self, NoiseModel, Signal};
use crate::objective::likelihood::Term;
use crate::objective::{Loss, Objective, Point, Scratch, per_reading};
use crate::refine::{Optimum, ROUNDS, final_settings};
use crate::solver::{Minimum, Settings, minimise};
use crate::variation::SharedErrors;
use crate::{
    FittedNoise, Model, NoiseKind, Observer, Problem, Residual, RunData, Search, Side, Stop,
    Varying, alone, search,
};

/// Another optimum replaces the best if it gains this much χ², ten times what a fine or a rough fit leaves.
const BETTER_BY: [f64; 2] = [0.01, 0.2];

/// An optimum this much χ² above the best has no bearing on any interval.
const NO_RIVAL: f64 = 30.0;

/// Settings of a fit.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// How many starts to make, at most [`Self::MAX_STARTS`]. Without it, 32 at a time are made until
    /// four agree on the best fit or 256 have been made.
    pub starts: Option<usize>,
    /// The seed of the starts and of the bootstrap.
    pub seed: u64,
    /// How many refits a bootstrap makes.
    pub resamples: usize,
    /// The constants that vary between runs.
    pub varying: Vec<Varying>,
    /// Whether the fit only leads to another, so that a tenth of a standard error is near enough.
    pub is_rough: bool,
}

impl Options {
    /// The length of the space-filling design.
    pub const MAX_STARTS: usize = 65_536;
}

impl Default for Options {
    fn default() -> Self {
        Self { starts: None, seed: 1, resamples: 1000, varying: Vec::new(), is_rough: false }
    }
}

/// Why there is no fit.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum EstimateError {
    /// There are fewer readings than parameters.
    #[error("there are {points} readings for {parameters} parameters")]
    TooFewPoints {
        /// The readings.
        points: usize,
        /// The parameters.
        parameters: usize,
    },
    /// The parameters use up all the readings.
    #[error(
        "the parameters use up all {points} readings, so none is left to show how noisy they are"
    )]
    NoneToSpare {
        /// The readings.
        points: usize,
    },
    /// No reading has a value.
    #[error("every reading is below its detection limit")]
    AllBelowLimit,
    /// The model failed at every start.
    #[error("the model could not be evaluated at any of {starts} starts")]
    NoStart {
        /// How many were tried.
        starts: usize,
        /// The parameter values of the first.
        first: Vec<f64>,
    },
}

/// The best fit to a problem.
pub struct Fit<'a> {
    pub(crate) problem: &'a Problem,
    pub(crate) options: Options,
    pub(crate) optimum: Optimum<'a>,
    pub(crate) point: Point,
    /// Where the search's other optima end under the final cost.
    pub(crate) others: Vec<Minimum>,
    pub(crate) search: Search,
    /// Set if some constant varies between runs.
    pub(crate) shared_errors: Option<SharedErrors>,
    /// For one run of a larger fit, whose noise is held, the degrees of freedom of that noise.
    pub(crate) outer_degrees: Option<f64>,
}

/// Searches for the best fit, and estimates the noise.
pub fn fit<'a>(
    model: &'a dyn Model,
    problem: &'a Problem,
    options: &Options,
    observer: &dyn Observer,
) -> Result<Fit<'a>, EstimateError> {
    let weights = Arc::new(noise::search_weights(problem));
    let squares = Objective::new(model, problem, &[], Loss::Squares { weights });
    let (points, parameters) = (squares.points, problem.parameters.len());
    let known = |noise: &crate::Noise| matches!(noise.kind, NoiseKind::Known(_));
    let series = problem.runs.iter().flat_map(|run| &run.series);
    let measured: usize = series.map(|series| series.measured().count()).sum();
    if points < parameters.max(1) {
        return Err(EstimateError::TooFewPoints { points, parameters });
    } else if measured == 0 {
        return Err(EstimateError::AllBelowLimit);
    } else if measured <= parameters && !problem.noise.iter().any(known) {
        return Err(EstimateError::NoneToSpare { points: measured });
    }

    let starts = options.starts.map(|starts| starts.clamp(1, Options::MAX_STARTS));
    let (options, all_known) =
        (Options { starts, ..options.clone() }, problem.noise.iter().all(known));
    let (mut search, optima) = match squares.has_independent_runs() && options.varying.is_empty() {
        true => alone::search(&squares, problem, &options, all_known, observer),
        false => search::search(&squares, &problem.parameters, &options, all_known, observer),
    };
    let refine = |start: &Vec<f64>| {
        let objective = Objective {
            is_rough: options.is_rough,
            ..squares.with(model, Cow::Borrowed(&problem.runs))
        };
        let plain = Optimum::find(objective, start, NoiseModel::default())?;
        match &options.varying[..] {
            [] => plain.with_noise(problem, &[]),
            varying => plain.with_variation(problem, varying),
        }
    };
    let Some(optimum) = optima.iter().find_map(refine) else {
        let first = search::start_values(&problem.parameters, 0, options.seed);
        return Err(EstimateError::NoStart { starts: search.sums_of_squares.len(), first });
    };
    if let Some(variance) = plain_variance(problem) {
        search.sums_of_squares.iter_mut().flatten().for_each(|sum| *sum *= variance);
        search.reached_below *= variance;
    }

    let follow = |start: &Vec<f64>| {
        let start = [start, &optimum.minimum.position[parameters..]].concat();
        follow_rival(&optimum, &start)
    };
    let others: Vec<Minimum> = optima[1..].par_iter().filter_map(follow).collect();
    let best = others.iter().min_by(|a, b| a.normal.cost.total_cmp(&b.normal.cost));
    let least_gain = BETTER_BY[usize::from(options.is_rough)];
    let better = best
        .filter(|other| other.normal.cost < optimum.minimum.normal.cost - least_gain)
        .map(|other| other.position.clone());
    let mut fit = Fit { others, search, ..Fit::at(problem, options, optimum) };
    if let Some(position) = better {
        fit.move_to(&position, true);
    }
    Ok(fit)
}

/// Another optimum under the final cost. Most of the way there needs no fine solution, and a rough fit or one that ends far
/// above the best needs none at all.
fn follow_rival(best: &Optimum<'_>, start: &[f64]) -> Option<Minimum> {
    let scratch = &mut Scratch::default();
    let near = minimise(&best.objective, start, Settings::ROUGH_RIVAL, scratch)?;
    let is_far = near.stop.converged() && near.normal.cost > best.minimum.normal.cost + NO_RIVAL;
    match is_far || best.objective.is_rough {
        true => Some(near),
        false => minimise(&best.objective, &near.position, Settings::RIVAL, scratch),
    }
}

/// The variance behind the search's weights, if the only signal has constant estimated noise.
fn plain_variance(problem: &Problem) -> Option<f64> {
    matches!(problem.noise[..], [only] if only.kind == NoiseKind::Constant)
        .then(|| noise::assumed_sd(noise::sizes(problem)[0]).powi(2))
}

impl<'a> Fit<'a> {
    pub(crate) fn at(problem: &'a Problem, options: Options, optimum: Optimum<'a>) -> Self {
        let (point, others, search, shared_errors, outer_degrees) = Default::default();
        let mut fit =
            Self { problem, options, optimum, point, others, search, shared_errors, outer_degrees };
        fit.take_stock();
        fit
    }

    fn take_stock(&mut self) {
        self.point = self.optimum.objective.point(&self.optimum.minimum.position);
        let varies = self.sds().next().is_some();
        self.shared_errors = varies
            .then(|| SharedErrors::new(&self.optimum, self.problem, &self.options.varying, &[]))
            .flatten();
    }

    /// Refits from a better position; the old optimum becomes one of the others.
    pub(crate) fn move_to(&mut self, position: &[f64], new_leverages: bool) {
        let old = &self.optimum;
        let objective =
            old.objective.with(old.objective.model, Cow::Borrowed(&self.problem.runs[..]));
        let Some(new) = Optimum::find(objective, position, old.noise.clone()).and_then(|new| {
            let start = new.minimum.position.clone();
            if new_leverages { new.settle(start, ROUNDS) } else { Some(new) }
        }) else {
            return;
        };
        let old = std::mem::replace(&mut self.optimum, new);
        self.take_stock();
        self.others.push(old.minimum);
        let again = |other: Minimum| follow_rival(&self.optimum, &other.position);
        self.others = std::mem::take(&mut self.others).into_iter().filter_map(again).collect();
    }

    /// The estimates, in the order of the problem's parameters.
    pub fn values(&self) -> &[f64] {
        &self.point.values[..self.problem.parameters.len()]
    }

    /// The derivative scales for the slopes that [`Self::variance`] takes.
    pub fn derivative_scales(&self) -> &[f64] {
        &self.point.scales[..self.problem.parameters.len()]
    }

    /// Another name for [`Self::derivative_scales`].
    pub fn seeds(&self) -> &[f64] {
        self.derivative_scales()
    }

    /// The record of the search.
    pub fn search(&self) -> &Search {
        &self.search
    }

    /// Why the final fit stopped.
    pub fn stop(&self) -> Stop {
        self.optimum.minimum.stop
    }

    /// Values close by at which the model fails, if that is what stopped the final fit. It is then no optimum.
    pub fn wall(&self) -> Option<Vec<f64>> {
        Some(self.values_at(self.optimum.minimum.wall.as_ref()?))
    }

    pub(crate) fn values_at(&self, position: &[f64]) -> Vec<f64> {
        self.optimum.objective.point(position).values[..self.problem.parameters.len()].to_vec()
    }

    /// The parameters at an end of their range, beyond which χ² would still fall by `least_gain` for a factor of e.
    pub fn held_back(&self, least_gain: f64) -> Vec<(usize, Side)> {
        let Optimum { objective, minimum, .. } = &self.optimum;
        let held = |(index, value): (usize, &f64)| {
            let side = objective.bound_at(index, &minimum.position)?;
            let gain = 2.0 * minimum.normal.gradient[index] * value / self.point.scales[index];
            (gain.abs() > least_gain).then_some((index, side))
        };
        self.values().iter().enumerate().filter_map(held).collect()
    }

    /// The positive parameters that the data fix, but within a factor `room` of an end of their range.
    pub fn cramped(&self, room: f64) -> Vec<(usize, Side)> {
        let cramped = |(index, (&value, parameter)): (usize, (&f64, &crate::Parameter))| {
            let is_near = [value < room * parameter.range[0], room * value > parameter.range[1]];
            let side = [Side::Lower, Side::Upper]
                [is_near.iter().position(|&near| near && parameter.positive)?];
            let (_, run, slopes) = self.slopes_of(crate::Target::Parameter(index), &self.point)?;
            let error = self.optimum.covariance.variance(run, &slopes)?.sqrt();
            (error > 0.0 && 2.0 * error < value).then_some((index, side))
        };
        self.values().iter().zip(&self.problem.parameters).enumerate().filter_map(cramped).collect()
    }

    /// Whether a small change of a parameter moves any prediction.
    pub fn has_effect(&self, parameter: usize) -> bool {
        self.optimum.minimum.normal.diagonal[parameter] > 0.0
    }

    /// How many readings were fitted.
    pub fn points(&self) -> usize {
        self.optimum.objective.points
    }

    /// The residuals of one series of one run.
    pub fn residuals(&self, run: usize, series: usize) -> &[Residual] {
        &self.optimum.residuals[run][series]
    }

    /// Σ (residual/sd)²; the plain sum if the only signal has constant estimated noise.
    pub fn sum_of_squares(&self) -> f64 {
        if plain_variance(self.problem).is_none() {
            return self.optimum.minimum.normal.squares;
        }
        self.signal(0)
            .measured()
            .map(|(value, residual)| (value - residual.predicted).powi(2))
            .sum()
    }

    pub(crate) fn signal(&self, index: usize) -> Signal<'_> {
        Signal::of(self.problem, &self.optimum.residuals, index)
    }

    /// The noise of each signal.
    pub fn noise(&self) -> Vec<FittedNoise> {
        let model = &self.optimum.noise;
        let of_signal = |(index, stated): (usize, &crate::Noise)| {
            let kind = model.kinds.get(index).copied().unwrap_or(stated.kind);
            let spare = self.signal(index).spare();
            let Some(terms) = model.terms.get(index) else {
                let floor = if let NoiseKind::Known(sd) = kind { sd } else { 0.0 };
                return FittedNoise { kind, floor, fraction: 0.0, correlation: None, spare };
            };
            let values = terms.at(&self.point.values);
            let correlation = (terms.terms[2] != Term::Fixed(1.0)).then_some(values.correlation);
            let (floor, fraction) = (values.floor_squared.sqrt(), values.fraction_squared.sqrt());
            // Less than this is the round-off of a fraction that has gone to zero.
            let fraction = if fraction > 1e-8 { fraction } else { 0.0 };
            FittedNoise { kind, floor, fraction, correlation, spare }
        };
        self.problem.noise.iter().enumerate().map(of_signal).collect()
    }

    /// −2 ln of the greatest likelihood, without the correction for small samples, and the number of
    /// parameters, those of the noise and the spreads included. These are what model comparisons need.
    pub fn deviance(&self) -> (f64, usize) {
        let Optimum { objective, minimum, residuals, .. } = &self.optimum;
        let measured = |series: &crate::Series| series.measured().count() as f64;
        // The density of the Student distribution with four degrees of freedom is 3/8 at zero.
        let constant =
            |robust| if robust { -2.0 * 0.375_f64.ln() } else { std::f64::consts::TAU.ln() };
        // The density of a reading is that of its logarithm over the reading.
        let of_scale = |series: &crate::Series| match self.problem.noise[series.signal].kind {
            NoiseKind::LogNormal => series.measured().map(|value| 2.0 * value.ln()).sum(),
            _ => 0.0,
        };
        let all_series = self.problem.runs.iter().flat_map(|run| &run.series);
        let constant: f64 = all_series
            .map(|series| {
                measured(series) * constant(self.problem.noise[series.signal].robust)
                    + of_scale(series)
            })
            .sum();
        let mut plain = objective.with(objective.model, Cow::Borrowed(&self.problem.runs[..]));
        let cost = if let Loss::Likelihood { leverages, .. } = &mut plain.loss {
            *leverages =
                Arc::new(per_reading(&self.problem.runs, |series| vec![0.0; series.values.len()]));
            // The departures would take up the noise if it were refitted beside them without leverages.
            let max_iterations =
                if self.shared_errors.is_some() { 0 } else { Settings::DEVIANCE.max_iterations };
            minimise(
                &plain,
                &minimum.position,
                Settings { max_iterations, ..Settings::DEVIANCE },
                &mut Scratch::default(),
            )
            .map_or(f64::INFINITY, |found| found.normal.cost)
        } else {
            let all = residuals.iter().flatten().flatten();
            minimum.normal.cost + all.map(|residual| 2.0 * residual.sd.ln()).sum::<f64>()
        };
        (
            cost + constant + self.optimum.cost_of_integrating(),
            objective.fixed_effects() + self.sds().count(),
        )
    }

    /// The estimates for a slightly different model, or slightly different readings in the same places.
    pub fn refit(&self, model: &dyn Model, runs: &[RunData]) -> Option<Vec<f64>> {
        let objective = self.optimum.objective.with(model, Cow::Borrowed(runs));
        let (start, scratch) = (&self.optimum.minimum.position, &mut Scratch::default());
        let minimum = minimise(&objective, start, final_settings(model), scratch)?;
        let mut values = objective.point(&minimum.position).values;
        values.truncate(self.problem.parameters.len());
        Some(values)
    }
}
