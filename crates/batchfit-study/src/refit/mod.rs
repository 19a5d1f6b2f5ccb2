//! Fits again the studies whose inputs have changed.

pub mod find;
mod job;
mod list;

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use batchfit_estimate::Observer;
use serde::Serialize;

use crate::error::{Result, refuse};
use crate::files::resolved;
use crate::history::trend_of_folder;
use crate::progress::Progress;
use crate::store;
use crate::wording::list;
use job::Job;
pub use list::{Listed, list_studies};

/// The settings of [`refit`].
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct RefitOptions {
    /// Whether to fit even what has not changed.
    pub force: bool,
    /// Whether to save nothing.
    pub dry_run: bool,
}

/// What a refit did.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Refit {
    /// Each study, in the order of their paths.
    pub studies: Vec<Refitted>,
    /// The folder with the constants over successive experiments, if that was brought up to date.
    pub trend: Option<String>,
    /// What else the user should be told.
    #[serde(skip)]
    pub remarks: Vec<String>,
}

/// Whether a study was fitted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Status {
    /// It has a new result.
    Fitted,
    /// Its result was up to date.
    Unchanged,
    /// It has nothing to fit, so it is meant for another analysis.
    Skipped,
    /// It has no usable result.
    Failed,
}

/// What became of one study.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Refitted {
    /// The study file.
    pub study: String,
    /// Its results folder, if the study could be read.
    pub folder: Option<String>,
    /// Whether it was fitted.
    pub status: Status,
    /// The verdict, or the reason that there is none.
    pub message: String,
    /// The codes of the result's warnings.
    pub warnings: Vec<String>,
    /// Whether the result is reliable, if there is one.
    pub reliable: Option<bool>,
    /// The constants that moved by more than their uncertainty.
    pub moved: Vec<String>,
    #[serde(skip)]
    kept: Vec<String>,
}

impl Refitted {
    fn new(study: &Path, status: Status, message: impl ToString) -> Self {
        let (study, message) = (study.to_string_lossy().into_owned(), message.to_string());
        let (folder, warnings, reliable, moved, kept) = Default::default();
        Self { study, folder, status, message, warnings, reliable, moved, kept }
    }

    fn skipped(study: &Path) -> Self {
        Self::new(study, Status::Skipped, "It has no model, no data or no free parameter.")
    }
}

/// Fits the study files at or under `paths` whose inputs have changed, each into its own folder in
/// `fits` and with the settings of the result that it replaces. One broken study stops no other.
pub fn refit(
    paths: &[PathBuf],
    fits: &Path,
    options: &RefitOptions,
    progress: &Progress,
) -> Result<Refit> {
    let (mut studies, mut jobs, mut remarks) = (Vec::new(), Vec::new(), Vec::new());
    for path in find::studies(paths, &mut remarks)? {
        match Job::open(&path, fits) {
            Ok(Some(job)) => jobs.push(job),
            Ok(None) => studies.push(Refitted::skipped(&path)),
            Err(error) => studies.push(Refitted::new(&path, Status::Failed, error)),
        }
    }
    if jobs.is_empty() && studies.is_empty() {
        let paths = list(paths.iter().map(|path| path.display()));
        refuse!("there is no study file in {paths}. Make one with: batchfit init TABLE");
    }
    studies.extend(remove_namesakes(&mut jobs));
    progress.stage("Studies", jobs.len());
    while !jobs.is_empty() {
        let done = in_parallel(&next_wave(&mut jobs), options, progress);
        studies.extend(progress.unless_cancelled(Ok(done))?);
    }
    studies.sort_by(|a, b| a.study.cmp(&b.study));
    remarks.extend(studies.iter().flat_map(|one| &one.kept).map(|note| format!("note: {note}")));

    // A job for a single study, as a scheduler runs it, leaves the others' results unread.
    let follows = !options.dry_run && paths.iter().any(|path| path.is_dir());
    let trend =
        follows.then(|| write_trend(fits, &mut remarks)).transpose().unwrap_or_else(|error| {
            remarks.push(format!("warning: the trend was not brought up to date: {error}"));
            None
        });
    Ok(Refit { studies, trend: trend.flatten(), remarks })
}

fn write_trend(fits: &Path, remarks: &mut Vec<String>) -> Result<Option<String>> {
    let Some(analysis) = trend_of_folder(fits)? else { return Ok(None) };
    let folder = fits.join(store::folder_name(&analysis));
    remarks
        .extend(store::write(&folder, &analysis, &[])?.iter().map(|note| format!("note: {note}")));
    Ok(Some(folder.to_string_lossy().into_owned()))
}

/// Studies with one name would overwrite each other's results, so all of them fail. Some file
/// systems ignore case.
fn remove_namesakes(jobs: &mut Vec<Job>) -> Vec<Refitted> {
    let name = |job: &Job| job.folder.to_string_lossy().to_lowercase();
    let mut claims: HashMap<String, Vec<String>> = HashMap::new();
    for job in jobs.iter() {
        claims.entry(name(job)).or_default().push(job.study.path.display().to_string());
    }
    let refuse = |job: Job| {
        let (studies, folder) = (list(&claims[&name(&job)]), job.folder.display());
        let message =
            format!("{studies} would share the folder {folder}. Give each its own name = \"...\".");
        Refitted::new(&job.study.path, Status::Failed, message)
    };
    jobs.extract_if(.., |job| claims[&name(job)].len() > 1).map(refuse).collect()
}

/// Takes out the jobs that read no result of a job still waiting. Studies that read each other's
/// results go one at a time.
fn next_wave(jobs: &mut Vec<Job>) -> Vec<Job> {
    let waiting: HashSet<_> = jobs.iter().map(|job| resolved(&job.folder)).collect();
    let is_ready = |job: &mut Job| job.results_read().all(|folder| !waiting.contains(&folder));
    let ready: Vec<_> = jobs.extract_if(.., is_ready).collect();
    if ready.is_empty() { vec![jobs.remove(0)] } else { ready }
}

/// Each thread takes one study at a time, and helps with the others' starts when none is left.
/// A parallel iterator could instead nest any number of studies on one thread's stack.
fn in_parallel(jobs: &[Job], options: &RefitOptions, progress: &Progress) -> Vec<Refitted> {
    let next = AtomicUsize::new(0);
    let work = |_: rayon::BroadcastContext| -> Vec<Refitted> {
        let own = std::iter::from_fn(|| jobs.get(next.fetch_add(1, Ordering::Relaxed)));
        let own = own.take_while(|_| !progress.is_cancelled());
        own.map(|job| job.run(options, progress)).inspect(|_| progress.advance()).collect()
    };
    rayon::broadcast(work).into_iter().flatten().collect()
}
