//! The refit of one study.

use std::path::{Path, PathBuf};

use batchfit_ode::Parameter;
use batchfit_report::result::{Analysis, InputFile};

use super::{RefitOptions, Refitted, Status};
use crate::analyses::changes;
use crate::api;
use crate::error::{Error, Result, refuse};
use crate::files::stored::{RESULT, Stored};
use crate::files::{is_toml, resolved, safe_name, sha256_of};
use crate::fit::FitOptions;
use crate::present::{VERSION, model_summary};
use crate::progress::Progress;
use crate::store;
use crate::study::{LoadedStudy, Study};

pub struct Job {
    pub study: Study,
    /// Its results folder.
    pub folder: PathBuf,
}

impl Job {
    /// `None` for a study that names no model or no data.
    pub fn open(path: &Path, fits: &Path) -> Result<Option<Self>> {
        if !is_toml(path) {
            refuse!("this is no study file. Make one with: batchfit init {}", path.display());
        }
        let study = Study::open(path)?;
        let folder = fits.join(safe_name(&study.name));
        let has_work = study.model_name().is_some() && !study.file.data.is_empty();
        Ok(has_work.then_some(Self { study, folder }))
    }

    /// The results folders of other studies that this one takes values from.
    pub fn results_read(&self) -> impl Iterator<Item = PathBuf> {
        let taken = self.study.entries().filter_map(|entry| entry.table.from);
        taken.chain(self.study.file.report.studies.iter().cloned()).map(|path| {
            let mut folder = resolved(&self.study.path_of(&path));
            if folder.ends_with(RESULT) {
                folder.pop();
            }
            folder
        })
    }

    pub fn run(&self, options: &RefitOptions, progress: &Progress) -> Refitted {
        let outcome = match self.attempt(options, progress) {
            Ok(outcome) => outcome,
            Err(_) if self.fixes_everything() => return Refitted::skipped(&self.study.path),
            Err(error) => Refitted::new(&self.study.path, Status::Failed, error),
        };
        Refitted { folder: Some(self.folder.to_string_lossy().into_owned()), ..outcome }
    }

    /// Whether every parameter of every run has a fixed value, as in a study for `simulate`.
    fn fixes_everything(&self) -> bool {
        let Ok(LoadedStudy { study, model, dataset, .. }) = self.study.load_conditions() else {
            return false;
        };
        let is_fixed = |parameter: &Parameter, run: &str| {
            let entries = study.entries().filter(|entry| entry.name == parameter.name);
            match entries.filter(|entry| entry.run.is_none_or(|own| own == run)).last() {
                Some(entry) => entry.table.is_fixed(),
                None => parameter.spec.given || parameter.spec.default.is_some(),
            }
        };
        !dataset.runs.is_empty()
            && dataset.runs.iter().all(|run| model.parameters().iter().all(|p| is_fixed(p, run)))
    }

    fn attempt(&self, options: &RefitOptions, progress: &Progress) -> Result<Refitted> {
        let unreadable = |error| {
            Error::Request(format!("{error} To start afresh, move {} away.", self.folder.display()))
        };
        let stored = self.folder.join(RESULT).exists().then(|| Stored::read(&self.folder));
        let old = stored.transpose().map_err(unreadable)?.map(|stored| stored.analysis);
        if let Some(old) = old.as_ref().filter(|old| !options.force && self.is_current(old)) {
            return Ok(self.outcome(Status::Unchanged, old));
        }
        let settings = old.as_ref().map(|old| FitOptions::recorded_in(&old.provenance));
        let new = api::fit(&self.study, &settings.unwrap_or_default(), &progress.nested())?;
        let kept =
            if options.dry_run { Vec::new() } else { store::write(&self.folder, &new, &[])? };
        let moved = old.map_or_else(Vec::new, |mut old| {
            changes::model_of(&new).inspect(|model| changes::rename_like(&mut old, model));
            changes::moved(&changes::between(&old, &new))
        });
        Ok(Refitted { moved, kept, ..self.outcome(Status::Fitted, &new) })
    }

    fn outcome(&self, status: Status, result: &Analysis) -> Refitted {
        let has_converged = result.search.as_ref().is_none_or(|search| search.converged);
        let status = if has_converged { status } else { Status::Failed };
        let warnings = result.warnings.iter().map(|warning| warning.code.clone()).collect();
        Refitted {
            warnings,
            reliable: result.reliable,
            ..Refitted::new(&self.study.path, status, &result.verdict)
        }
    }

    /// Whether a fit now would start from just what `old` did. Contents count, not dates.
    fn is_current(&self, old: &Analysis) -> bool {
        let Analysis { command, model, provenance, .. } = old;
        let is_unchanged = |one: &InputFile| {
            sha256_of(&self.study.path_of(&one.path)).as_ref() == Some(&one.sha256)
        };
        // Reading the study again finds files that were added to a folder of peak tables.
        let reads_nothing_new = |now: LoadedStudy| {
            *model == Some(model_summary(&now))
                && now.inputs.iter().all(|one| provenance.inputs.contains(one))
        };
        let chosen = model.as_ref().filter(|_| self.study.is_automatic());
        (command == "fit" && provenance.version == VERSION)
            && store::is_complete(&self.folder)
            && provenance.inputs.iter().all(is_unchanged)
            && chosen
                .map_or(self.study.clone(), |old| self.study.choosing(&old.name))
                .load()
                .is_ok_and(reads_nothing_new)
    }
}
