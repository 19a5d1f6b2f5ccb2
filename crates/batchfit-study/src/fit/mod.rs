//! From a problem to its best fit, with intervals, curves and warnings.

mod beyond_range;
mod curves;
mod estimates;
mod findings;
mod groups;
mod held_out;
mod limits;
mod optima;
mod options;
mod replicates;
mod second_solve;
mod shared_errors;
mod undetermined;
mod unsolvable;
mod variation;

use batchfit_estimate::{EstimateError, Fit, NoiseKind};
use batchfit_report::result::{Correlation, Estimate, Noise, Profile, RateCurve, Search};
use indexmap::IndexMap;

use crate::error::{Error, Result};
use crate::problem::{Experiment, FitProblem, Values};
use crate::study::LoadedStudy;
use crate::warning::Warning;
use crate::wording::list;
pub use curves::{FINE, SignalCurve, band, plotting_times, relations};
pub use estimates::FittedValue;
pub use groups::Differences;
pub use held_out::Score;
pub use options::{FitOptions, Intervals};
pub use variation::{PLAUSIBLE_SPREAD, Spreads, size as spread_in_words};

/// The best fit, with what it was made from.
pub struct Fitted<'a> {
    pub problem: &'a FitProblem<'a>,
    pub experiment: &'a Experiment<'a>,
    pub loaded: &'a LoadedStudy,
    pub options: FitOptions,
    pub fit: Fit<'a>,
}

/// What a fit shows.
pub struct FitResult<'a> {
    pub fitted: Fitted<'a>,
    /// One for each free value of the fitted runs.
    pub parameters: Vec<Estimate>,
    pub derived: Vec<Estimate>,
    pub spreads: Spreads,
    pub differences: Differences,
    pub profiles: Vec<Profile>,
    pub correlation: Option<Correlation>,
    /// Those of the fitted runs, then those of the runs held out.
    pub curves: Vec<SignalCurve>,
    /// The model's `[curves]`, by name.
    pub relations: IndexMap<String, RateCurve>,
    pub predictions: Vec<Score>,
    pub warnings: Vec<Warning>,
}

/// Searches, and then finds out what the best fit shows.
pub fn fit<'a>(problem: &'a FitProblem<'a>, options: &FitOptions) -> Result<FitResult<'a>> {
    Fitted::search(problem, options)?.examine()
}

impl<'a> Fitted<'a> {
    pub fn search(problem: &'a FitProblem<'a>, options: &FitOptions) -> Result<Self> {
        let FitProblem { experiment, predictor, to_fit, .. } = problem;
        let mut settings = options.for_search()?;
        settings.varying.clone_from(&problem.variation.varying);
        let fit = batchfit_estimate::fit(predictor, to_fit, &settings, &predictor.progress);
        let fit = fit.map(|fit| beyond_range::follow(problem, fit, &settings));
        let fit =
            predictor.progress.unless_cancelled(fit.map_err(|error| explain(problem, error)))?;
        Ok(Self { problem, experiment, loaded: experiment.loaded, options: options.clone(), fit })
    }

    /// Finds the intervals, which may move the fit, and all that follows from where it ends.
    pub fn examine(self) -> Result<FitResult<'a>> {
        self.examine_with(|_, _| Ok(()))
    }

    /// The same, where `widen` may change the intervals before anything is said of them.
    pub fn examine_with(
        mut self,
        widen: impl FnOnce(&Self, &mut [FittedValue]) -> Result<()>,
    ) -> Result<FitResult<'a>> {
        let progress = &self.problem.predictor.progress;
        let mut values = progress.unless_cancelled(estimates::find(&mut self))?;
        let mut inaccurate = second_solve::disagreement(&self)?;
        if inaccurate.is_some() && self.problem.predictor.evaluator.refine() {
            let refined = Self::search(self.problem, &self.options);
            if let Ok(refined) = progress.unless_cancelled(Ok(refined))? {
                self = refined;
                values = progress.unless_cancelled(estimates::find(&mut self))?;
                inaccurate = second_solve::disagreement(&self)?;
            }
        }
        widen(&self, &mut values)?;
        let (parameters, derived) = values.split_at(self.fit.values().len());
        let [parameters, derived] = [parameters, derived].map(|all| estimates::entries(&self, all));
        let (spreads, (findings, held_out)) = rayon::join(
            || variation::spreads(&self),
            || (self.fit.findings(), held_out::predict(&self)),
        );
        let differences = groups::differences(&self, &parameters)?;
        let warnings = [
            self.experiment.warnings.clone(),
            Vec::from_iter(inaccurate),
            unsolvable::warnings(&self, &values),
            optima::too_few_levels(&self),
            undetermined::warnings(&self, &values),
            Vec::from_iter(estimates::failed_refits(&values)),
            self.experiment.failed_checks(self.fit.values())?,
            findings::warnings(&self, &findings, &parameters),
            limits::warnings(self.loaded, parameters.iter().chain(&derived)),
            replicates::warnings(&self),
            variation::warnings(&self, &spreads),
            differences.warnings.clone(),
            held_out.warnings,
        ];
        let highest = |state: &str| {
            let own = self.problem.series().filter(|s| self.loaded.signal_name(s.signal) == state);
            own.flat_map(|series| series.values.iter().copied()).fold(0.0, f64::max)
        };
        progress.unless_cancelled(Ok(FitResult {
            profiles: estimates::profiles(&values),
            spreads,
            differences,
            correlation: estimates::correlation(&self, &parameters),
            curves: curves::of_runs(&self, &findings).chain(held_out.curves).collect(),
            relations: relations(self.experiment, Some(&self), highest)?,
            predictions: held_out.scores,
            warnings: warnings.concat(),
            parameters,
            derived,
            fitted: self,
        }))
    }

    /// The free values as they are in one of the fitted runs.
    pub fn values_in(&self, run: usize) -> Values<'_> {
        (self.fit.values(), self.fit.derivative_scales(), self.fit.own_values(run))
    }

    pub fn search_record(&self) -> Search {
        let (search, stop) = (self.fit.search(), self.fit.stop());
        Search {
            starts: search.sums_of_squares.len(),
            reached: search.reached(),
            reached_below: Some(search.reached_below),
            sums_of_squares: search.sums_of_squares.clone(),
            converged: stop.converged(),
            stop: stop.to_string(),
        }
    }

    pub fn noise(&self) -> Vec<Noise> {
        let all = self.fit.noise().into_iter().zip(&self.problem.to_fit.noise);
        let described = all.zip(&self.loaded.dataset.signals).map(|((noise, stated), signal)| {
            let model = match noise.kind {
                NoiseKind::Known(_) if stated.kind == noise.kind => "known",
                NoiseKind::Known(_) => "assumed",
                NoiseKind::Constant => "constant",
                NoiseKind::Proportional => "proportional",
                NoiseKind::LogNormal => "lognormal",
                _ => "combined",
            };
            Noise {
                signal: signal.name.clone(),
                model: model.to_owned(),
                unit: self.loaded.units.label(&signal.name),
                floor: (!matches!(noise.kind, NoiseKind::Proportional | NoiseKind::LogNormal))
                    .then_some(noise.floor),
                fraction: matches!(
                    noise.kind,
                    NoiseKind::Proportional | NoiseKind::Combined | NoiseKind::LogNormal
                )
                .then_some(noise.fraction),
                correlation: noise.correlation,
                robust: stated.robust,
            }
        });
        described.collect()
    }
}

/// Refuses a problem with fewer readings than values to fit, and counts the readings.
pub fn count_readings(problem: &FitProblem<'_>) -> Result<usize> {
    let (points, parameters) =
        (problem.series().map(|s| s.values.len()).sum(), problem.to_fit.parameters.len());
    let too_few = EstimateError::TooFewPoints { points, parameters };
    if points < parameters { Err(explain(problem, too_few)) } else { Ok(points) }
}

fn explain(problem: &FitProblem<'_>, cause: EstimateError) -> Error {
    let (experiment, loaded) = (&problem.experiment, problem.experiment.loaded);
    let names = list(experiment.varied.iter().map(|&parameter| &loaded.parameter(parameter).name));
    let fix = format!("Add readings, or fix some of {names} under [parameters].");
    let advice = match &cause {
        EstimateError::TooFewPoints { .. } => {
            return loaded.study.error(&[], format!("{cause}. {fix}"));
        }
        EstimateError::NoneToSpare { .. } => {
            format!("{fix} Known noise can be stated under [noise].")
        }
        EstimateError::NoStart { first, .. } => {
            let detail =
                problem.failure(first).map(|failure| format!("This is the first. {failure} "));
            detail.unwrap_or_default()
                + "Check the formulas and the fixed values, or give the constants a start."
        }
        _ => "There is nothing to fit.".to_owned(),
    };
    Error::Fit { study: loaded.study.path.clone(), cause, advice }
}
