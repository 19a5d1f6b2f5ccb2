//! From a study to the result of a fit.

mod curves;
mod estimates;
mod findings;
mod held_out;
mod methods;
mod per_run;
mod references;
mod shared_errors;
mod undetermined;

use batchfit_estimate::{EstimateError, Fit, NoiseKind, Observer, Options};
use batchfit_report::result::{Analysis, Noise, Search, Warning};

use crate::experiment::{Experiment, Posed};
use crate::failure::Failure;
use crate::progress::Progress;
use crate::study::{Loaded, Study};
use crate::wording::list;
pub use curves::{band, plotting_times};
pub use references::{read as read_references, references};

/// How intervals are found.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Intervals {
    /// From the curvature at the best fit; quickest
    Wald,
    /// From the profile likelihood; most trustworthy
    #[default]
    Profile,
    /// From refits to simulated data
    Bootstrap,
}

#[derive(Debug, Clone, clap::Args)]
pub struct FitSettings {
    /// How to find the 95 % intervals
    #[arg(long, value_enum, default_value_t)]
    pub intervals: Intervals,
    /// How many starts to search from [default: 32, and up to 256 until four agree]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=Options::MAX_STARTS as i64))]
    pub starts: Option<u32>,
    /// The seed of the starts and of the bootstrap
    #[arg(long, value_name = "N", default_value_t = Self::default().seed)]
    pub seed: u64,
    /// How many refits a bootstrap makes
    #[arg(long, value_name = "N", default_value_t = Self::default().resamples, value_parser = clap::value_parser!(u32).range(100..=100_000))]
    pub resamples: u32,
}

impl Default for FitSettings {
    fn default() -> Self {
        let options = Options::default();
        Self {
            intervals: Intervals::default(),
            starts: None,
            seed: options.seed,
            resamples: options.resamples as u32,
        }
    }
}

impl FitSettings {
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        (options.starts, options.seed, options.resamples) =
            (self.starts.map(|starts| starts as usize), self.seed, self.resamples as usize);
        options
    }

    /// Writes the settings into a result, under the names of their flags.
    pub fn record(&self, analysis: &mut Analysis) {
        let provenance = &mut analysis.provenance;
        provenance.seed = Some(self.seed);
        provenance
            .settings
            .insert("intervals".to_owned(), format!("{:?}", self.intervals).to_lowercase());
        provenance
            .settings
            .extend(self.starts.map(|starts| ("starts".to_owned(), starts.to_string())));
        if self.intervals == Intervals::Bootstrap {
            provenance.settings.insert("resamples".to_owned(), self.resamples.to_string());
        }
    }
}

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
        analysis.verdict = verdict(analysis);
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

fn verdict(analysis: &Analysis) -> String {
    let constants = || analysis.parameters.iter().filter(|parameter| !parameter.initial);
    let open = methods::names(constants(), |constant| !constant.determined);
    let mut known = methods::names(constants(), |constant| constant.determined);
    let partly = known.extract_if(.., |name| open.contains(name)).count() > 0;
    let has = |code: &str| analysis.warnings.iter().any(|warning| warning.code == code);
    let outcome = match (&known[..], &open[..]) {
        ([], []) => "Only initial values were fitted.".to_owned(),
        (_, []) => format!("The data determine {}.", list(&known)),
        ([], _) if !partly => "The data determine none of the constants.".to_owned(),
        ([], _) => format!("The data determine {} in some runs only.", list(&open)),
        _ => format!(
            "The data determine {}, but not {}{}.",
            list(&known),
            if partly { "every " } else { "" },
            list(&open)
        ),
    };
    let doubt = if has("not-converged") || has("unsettled") {
        "The fit did not converge, so none of its numbers can be relied on. "
    } else if has("lack-of-fit") || has("pattern") || has("discordant-run") {
        "The model does not describe these data well, so the intervals are too narrow. "
    } else if has("autocorrelated") {
        "The noise is not independent as stated, so the intervals are too narrow. "
    } else {
        ""
    };
    format!("{doubt}{outcome}")
}
