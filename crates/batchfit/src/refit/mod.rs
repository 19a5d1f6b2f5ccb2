//! Fits again the studies whose inputs have changed.

mod find;
mod job;

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use serde::Serialize;

use crate::failure::Failure;
use crate::progress::Progress;
use crate::results;
pub use find::studies;
use job::Job;

/// What a refit may do.
#[derive(Debug, Clone, Copy)]
pub struct Orders<'a> {
    /// The folder of results folders.
    pub fits: &'a Path,
    /// Fit even what has not changed.
    pub force: bool,
    /// Whether to save the results.
    pub save: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Fitted,
    Unchanged,
    /// It has nothing to fit, so it is meant for another command.
    Skipped,
    Failed,
}

/// What became of one study.
#[derive(Debug, Serialize)]
pub struct Outcome {
    /// The study file.
    pub study: String,
    /// Its results folder, if the study could be read.
    pub folder: Option<String>,
    pub status: Status,
    /// The verdict, or the reason that there is none.
    pub message: String,
    /// The codes of the result's warnings.
    pub warnings: Vec<String>,
    /// The constants that moved by more than their uncertainty.
    pub moved: Vec<String>,
}

impl Outcome {
    fn new(study: &Path, status: Status, message: String) -> Self {
        let study = study.to_string_lossy().into_owned();
        Self { study, folder: None, status, message, warnings: Vec::new(), moved: Vec::new() }
    }

    fn skipped(study: &Path) -> Self {
        Self::new(
            study,
            Status::Skipped,
            "It has no model, no data or no free parameter.".to_owned(),
        )
    }

    fn failed(study: &Path, failure: &Failure) -> Self {
        Self::new(study, Status::Failed, failure.to_string())
    }
}

/// One outcome for each study, in the order of their paths.
pub fn run(studies: &[PathBuf], orders: Orders, progress: &Progress) -> Vec<Outcome> {
    let mut outcomes = Vec::new();
    let mut jobs = Vec::new();
    for path in studies {
        match Job::open(path, orders.fits) {
            Ok(Some(job)) => jobs.push(job),
            Ok(None) => outcomes.push(Outcome::skipped(path)),
            Err(failure) => outcomes.push(Outcome::failed(path, &failure)),
        }
    }
    outcomes.extend(remove_namesakes(&mut jobs));
    progress.stage("Studies", jobs.len());
    while !jobs.is_empty() {
        outcomes.extend(in_parallel(&next_wave(&mut jobs), orders, progress));
    }
    outcomes.sort_by(|a, b| a.study.cmp(&b.study));
    outcomes
}

/// Studies with one name would overwrite each other's results, so all of them fail. Some file
/// systems ignore case.
fn remove_namesakes(jobs: &mut Vec<Job>) -> Vec<Outcome> {
    let name = |job: &Job| job.folder.to_string_lossy().to_lowercase();
    let mut claims: HashMap<String, Vec<String>> = HashMap::new();
    for job in jobs.iter() {
        claims.entry(name(job)).or_default().push(job.study.path.display().to_string());
    }
    let refuse = |job: Job| {
        let message = format!(
            "{} would share the folder {}. Give each its own name = \"...\".",
            crate::wording::list(&claims[&name(&job)]),
            job.folder.display()
        );
        Outcome::new(&job.study.path, Status::Failed, message)
    };
    jobs.extract_if(.., |job| claims[&name(job)].len() > 1).map(refuse).collect()
}

/// Takes out the jobs that read no result of a job still waiting. Studies that read each other's
/// results go one at a time.
fn next_wave(jobs: &mut Vec<Job>) -> Vec<Job> {
    let waiting: HashSet<_> = jobs.iter().map(|job| results::resolved(&job.folder)).collect();
    let is_ready = |job: &mut Job| job.results_read().all(|folder| !waiting.contains(&folder));
    let ready: Vec<_> = jobs.extract_if(.., is_ready).collect();
    if ready.is_empty() { vec![jobs.remove(0)] } else { ready }
}

/// Each thread takes one study at a time, and helps with the others' starts when none is left.
/// A parallel iterator could instead nest any number of studies on one thread's stack.
fn in_parallel(jobs: &[Job], orders: Orders, progress: &Progress) -> Vec<Outcome> {
    let next = AtomicUsize::new(0);
    let work = |_: rayon::BroadcastContext| -> Vec<Outcome> {
        let own = std::iter::from_fn(|| jobs.get(next.fetch_add(1, Ordering::Relaxed)));
        own.map(|job| job.run(orders)).inspect(|_| progress.advance()).collect()
    };
    rayon::broadcast(work).into_iter().flatten().collect()
}
