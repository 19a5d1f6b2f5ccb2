//! The refit of one study.

use std::path::{Path, PathBuf};

use batchfit_ode::Parameter;
use batchfit_report::Report;
use batchfit_report::result::{Analysis, InputFile, Provenance};
use clap::Parser;

use super::{Orders, Outcome, Status};
use crate::failure::Failure;
use crate::fitting::{FitSettings, fit_study};
use crate::history::changes;
use crate::progress::Progress;
use crate::results;
use crate::study::{Loaded, Study, is_toml};

pub struct Job {
    pub study: Study,
    /// Its results folder.
    pub folder: PathBuf,
}

impl Job {
    /// `None` for a study that names no model or no data.
    pub fn open(path: &Path, fits: &Path) -> Result<Option<Self>, Failure> {
        if !is_toml(path) {
            let message =
                format!("this is no study file. Make one with: batchfit init {}", path.display());
            return Err(Failure::Input(message));
        }
        let study = Study::open(path, None)?;
        let folder = fits.join(results::safe_name(&study.name));
        Ok((study.model_name().is_some() && !study.file.data.is_empty())
            .then_some(Self { study, folder }))
    }

    /// The results folders of other studies that this one takes values from.
    pub fn results_read(&self) -> impl Iterator<Item = PathBuf> {
        let taken = self.study.entries().filter_map(|entry| entry.table.from);
        taken.chain(self.study.file.report.studies.iter().cloned()).map(|path| {
            let mut folder = results::resolved(&self.study.folder().join(path));
            if folder.ends_with(results::RESULT) {
                folder.pop();
            }
            folder
        })
    }

    pub fn run(&self, orders: Orders) -> Outcome {
        let outcome = match self.attempt(orders) {
            Ok(outcome) => outcome,
            Err(_) if self.fixes_everything() => return Outcome::skipped(&self.study.path),
            Err(failure) => Outcome::failed(&self.study.path, &failure),
        };
        Outcome { folder: Some(self.folder.to_string_lossy().into_owned()), ..outcome }
    }

    /// Whether every parameter of every run has a fixed value, as in a study for `simulate`.
    fn fixes_everything(&self) -> bool {
        let Ok(Loaded { study, model, dataset, .. }) = self.study.load_conditions() else {
            return false;
        };
        let is_fixed = |parameter: &Parameter, run: &str| {
            let entries = study.entries().filter(|entry| entry.name == parameter.name);
            match entries.filter(|entry| entry.run.is_none_or(|own| own == run)).last() {
                Some(entry) => entry.table.value.is_some() && entry.table.within.is_none(),
                None => parameter.spec.given || parameter.spec.default.is_some(),
            }
        };
        !dataset.runs.is_empty()
            && dataset.runs.iter().all(|run| model.parameters().iter().all(|p| is_fixed(p, run)))
    }

    fn attempt(&self, orders: Orders) -> Result<Outcome, Failure> {
        let stored =
            self.folder.join(results::RESULT).exists().then(|| results::read(&self.folder));
        let old = stored.transpose().map_err(|failure| {
            Failure::Input(format!(
                "{failure} To start afresh, move {} away.",
                self.folder.display()
            ))
        })?;
        let old = old.map(|stored| stored.analysis);
        if let Some(old) = old.as_ref().filter(|old| !orders.force && self.is_current(old)) {
            return Ok(self.outcome(Status::Unchanged, old));
        }
        let settings =
            old.as_ref().map_or_else(FitSettings::default, |old| settings(&old.provenance));
        let new = fit_study(&self.study, &settings, &Progress::hidden())?;
        if orders.save {
            results::write(&self.folder, &Report::new(&new), &[])?;
        }
        let moved = old.map(|old| changes::moved(&changes::compare(&old, &new).changes));
        Ok(Outcome { moved: moved.unwrap_or_default(), ..self.outcome(Status::Fitted, &new) })
    }

    fn outcome(&self, status: Status, result: &Analysis) -> Outcome {
        let has_converged = result.search.as_ref().is_none_or(|search| search.converged);
        let status = if has_converged { status } else { Status::Failed };
        let warnings = result.warnings.iter().map(|warning| warning.code.clone()).collect();
        Outcome { warnings, ..Outcome::new(&self.study.path, status, result.verdict.clone()) }
    }

    /// Whether a fit now would start from just what `old` did. Contents count, not dates.
    fn is_current(&self, old: &Analysis) -> bool {
        let is_unchanged = |input: &InputFile| {
            let bytes = std::fs::read(self.study.folder().join(&input.path));
            bytes.is_ok_and(|bytes| results::sha256(&bytes) == input.sha256)
        };
        // Reading the study again finds files that were added to a folder of peak tables.
        let reads_nothing_new = || {
            self.study.load().map(|loaded| loaded.analysis("fit")).is_ok_and(|now| {
                (&now.command, &now.model) == (&old.command, &old.model)
                    && now.provenance.version == old.provenance.version
                    && now
                        .provenance
                        .inputs
                        .iter()
                        .all(|input| old.provenance.inputs.contains(input))
            })
        };
        results::is_complete(&self.folder)
            && old.provenance.inputs.iter().all(is_unchanged)
            && reads_nothing_new()
    }
}

#[derive(Parser)]
#[command(no_binary_name = true)]
struct Flags {
    #[command(flatten)]
    settings: FitSettings,
}

/// The settings of an earlier fit, which are stored under the names of their flags. Entries that
/// are no flags are passed over.
fn settings(provenance: &Provenance) -> FitSettings {
    let seed = provenance.seed.filter(|_| !provenance.settings.contains_key("seed"));
    let flags = provenance.settings.iter().map(|(name, value)| format!("--{name}={value}"));
    let flags = flags.chain(seed.map(|seed| format!("--seed={seed}")));
    let flags = flags.filter(|flag| Flags::try_parse_from([flag]).is_ok());
    Flags::try_parse_from(flags).map(|flags| flags.settings).unwrap_or_default()
}
