//! From a study to the result of a fit.

mod curves;
mod estimates;
mod findings;
mod held_out;
mod methods;
mod per_run;
mod references;
mod settings;
mod shared_errors;
mod undetermined;
mod verdict;

use batchfit_estimate::{EstimateError, Fit, NoiseKind, Observer};
use batchfit_report::result::{Analysis, Noise, Search, Warning};

use crate::experiment::{Experiment, Posed};
use crate::failure::Failure;
use crate::progress::Progress;
use crate::study::{Loaded, Study};
use crate::wording::list;
pub use curves::{band, plotting_times};
pub use references::{read as read_references, references};
pub use settings::{FitSettings, Intervals};

impl Observer for Progress {
    fn stage(&self, name: &str, total: usize) {
        Self::stage(self, name, total);
    }

    fn advance(&self) {
        Self::advance(self);
    }
}

pub fn warning(code: &str, message: String) -> Warning {
    Warning { code: code.to_owned(), message }
}

/// A finished fit with what it was made from.
pub struct Fitted<'a> {
    pub posed: &'a Posed<'a>,
    pub fit: Fit<'a>,
}

/// Fits a study, and gathers everything that its report needs.
pub fn fit_study(
    study: &Study,
    settings: &FitSettings,
    progress: &Progress,
) -> Result<Analysis, Failure> {
    let loaded = study.load()?;
    let mut analysis = loaded.analysis("fit");
    let published = references::read(&loaded, &mut analysis)?;
    let posed = pose(&loaded)?;
    let mut fitted = posed.fit(settings, progress)?;
    fitted.describe(settings, progress, &mut analysis)?;
    per_run::add(&loaded, settings, &mut analysis)?;
    analysis.references = references(published, &analysis);
    analysis.details = references::details(&loaded, &analysis);
    analysis.figures.extend(crate::measurement::calibration::calibration_figures(&loaded.dataset));
    crate::exhibits::add(&posed.experiment, fitted.fit.values(), &mut analysis)?;
    Ok(analysis)
}

pub fn pose(loaded: &Loaded) -> Result<Posed<'_>, Failure> {
    let experiment = Experiment::of_readings(loaded)?;
    if experiment.fitted_runs().is_empty() {
        return Err(loaded.study.error(&["hold_out"], "no run with readings is left to fit"));
    } else if experiment.fitted_free().is_empty() {
        return Err(loaded.study.error(&["parameters"], "every parameter is fixed, so there is nothing to fit. Free one, or use `batchfit simulate`."));
    }
    experiment.pose()
}

impl<'a> Posed<'a> {
    pub fn fit(
        &'a self,
        settings: &FitSettings,
        progress: &Progress,
    ) -> Result<Fitted<'a>, Failure> {
        match batchfit_estimate::fit(&self.binding, &self.problem, &settings.options(), progress) {
            Ok(fit) => Ok(Fitted { posed: self, fit }),
            Err(error) => Err(self.explain(&error)),
        }
    }

    pub fn explain(&self, error: &EstimateError) -> Failure {
        let (experiment, study) = (&self.experiment, &self.experiment.loaded.study);
        let parameters = experiment.loaded.model.parameters();
        let names: Vec<&str> = experiment
            .varied
            .iter()
            .map(|&parameter| parameters[parameter].name.as_str())
            .collect();
        let fix = format!("Add readings, or fix some of {} under [parameters].", list(&names));
        let advice = match error {
            EstimateError::TooFewPoints { .. } => {
                return study.error(&[], format!("{error}. {fix}"));
            }
            EstimateError::NoneToSpare { .. } => {
                format!("{fix} Known noise can be stated under [noise].")
            }
            EstimateError::NoStart { first, .. } => {
                let (binding, seeds) = (&self.binding, vec![1.0; first.len()]);
                let mut runs = experiment.fitted_runs().iter().zip(binding.grids.iter());
                let failure = runs.find_map(|(run, grid)| {
                    Some((
                        run,
                        binding
                            .evaluator
                            .solve(run, first, &seeds, &grid.times, &grid.inputs)
                            .err()?,
                    ))
                });
                let detail = failure.map_or_else(String::new, |(run, error)| {
                    format!("In run {} of the first, {error}. ", run.name)
                });
                format!(
                    "{detail}Look for a division by zero or a logarithm of zero, and check the fixed values."
                )
            }
            _ => "There is nothing to fit.".to_owned(),
        };
        Failure::NoResult(format!("{}: {error}. {advice}", study.path.display()))
    }
}

impl Fitted<'_> {
    /// Finds the intervals, which may move the fit, and fills in the result.
    pub fn describe(
        &mut self,
        settings: &FitSettings,
        progress: &Progress,
        analysis: &mut Analysis,
    ) -> Result<(), Failure> {
        let experiment = &self.posed.experiment;
        settings.record(analysis);
        analysis.warnings.extend(experiment.warnings.iter().cloned());
        let estimates = estimates::find(self, settings.intervals, progress)?;
        analysis.warnings.extend(undetermined::warnings(self, &estimates));
        estimates::record(self, &estimates, analysis);
        analysis.fixed = experiment.fixed();
        analysis.warnings.extend(experiment.failed_checks(self.fit.values())?);

        let (fit, search) = (&self.fit, self.fit.search());
        (analysis.points, analysis.sum_of_squares) =
            (Some(fit.points()), Some(fit.sum_of_squares()));
        analysis.noise = self.noise();
        analysis.search = Some(Search {
            starts: search.sums_of_squares.len(),
            reached: search.reached(),
            reached_below: Some(search.reached_below),
            sums_of_squares: search.sums_of_squares.clone(),
            converged: fit.stop().converged(),
            stop: fit.stop().to_string(),
        });
        let findings = fit.findings();
        analysis.warnings.extend(findings::warnings(self, &findings, &analysis.parameters));
        analysis.curves = curves::of_runs(self, &findings);
        analysis.rate_curves = curves::of_relations(self)?;
        held_out::add(self, analysis);
        analysis.methods = methods::sentences(self, settings, analysis);
        analysis.verdict = verdict::of(analysis);
        Ok(())
    }

    fn noise(&self) -> Vec<Noise> {
        let loaded = self.posed.experiment.loaded;
        let all = self
            .fit
            .noise()
            .into_iter()
            .zip(&loaded.dataset.signals)
            .zip(&self.posed.problem.noise);
        let described = all.map(|((noise, signal), stated)| {
            let model = match noise.kind {
                NoiseKind::Known(_) if stated.kind == noise.kind => "known",
                NoiseKind::Known(_) => "assumed",
                NoiseKind::Constant => "constant",
                NoiseKind::Proportional => "proportional",
                _ => "combined",
            };
            Noise {
                signal: signal.name.clone(),
                model: model.to_owned(),
                unit: loaded.units.role(&signal.name).label(),
                floor: (noise.kind != NoiseKind::Proportional).then_some(noise.floor),
                fraction: matches!(noise.kind, NoiseKind::Proportional | NoiseKind::Combined)
                    .then_some(noise.fraction),
                correlation: noise.correlation,
                robust: stated.robust,
            }
        });
        described.collect()
    }
}
