//! The studies that a refit would look at, with what each reads, for a scheduler.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use serde::Serialize;

use super::find;
use super::job::Job;
use crate::error::Result;
use crate::files::stored::RESULT;
use crate::files::{resolved, sha256_of};
use crate::scaffold::proposal::complete;
use crate::store::is_complete;
use batchfit_report::result::InputFile;

/// A study and what its result depends on.
#[derive(Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Listed {
    /// The study file.
    pub study: String,
    /// Its results folder, if the study could be read.
    pub folder: Option<String>,
    /// Whether that folder holds a whole result.
    pub finished: bool,
    /// The files that it reads and that exist, by their full paths. The results of `after` are not among them.
    pub inputs: Vec<InputFile>,
    /// The listed studies whose results it reads.
    pub after: Vec<String>,
}

/// The studies that [`refit`](super::refit) would find. A broken one is listed too, so that its fit says what is wrong.
pub fn list_studies(paths: &[PathBuf], fits: &Path) -> Result<Vec<Listed>> {
    let text = |path: &Path| path.to_string_lossy().into_owned();
    let opened = |path: PathBuf| Job::open(&path, fits).transpose().map(|job| (path, job.ok()));
    let jobs =
        Vec::from_iter(find::studies(paths, &mut Vec::new())?.into_iter().filter_map(opened));
    let producers = HashMap::<_, _>::from_iter(
        jobs.iter().filter_map(|(path, job)| Some((resolved(&job.as_ref()?.folder), text(path)))),
    );
    let listed = |(path, job): &(PathBuf, Option<Job>)| {
        let (mut listed, mut files) =
            (Listed { study: text(path), ..Listed::default() }, BTreeSet::from([resolved(path)]));
        if let Some(job @ Job { study, folder }) = job {
            (listed.folder, listed.finished) = (Some(text(folder)), is_complete(folder));
            let read = complete(study)
                .and_then(|study| study.load())
                .map(|loaded| loaded.inputs)
                .unwrap_or_default();
            let standards = study.file.calibrations.values().flat_map(|one| &one.standards);
            // A study that waits for another's result cannot be loaded yet, but names most of its files.
            let named = study
                .file
                .data
                .iter()
                .map(|entry| &entry.file)
                .chain(standards)
                .chain(&study.file.model)
                .chain(&study.file.report.literature);
            files.extend(
                read.iter()
                    .map(|one| &one.path)
                    .chain(named)
                    .map(|name| resolved(&study.path_of(name))),
            );
            for folder in job.results_read() {
                files.insert(folder.join(RESULT));
                if let Some(producer) =
                    producers.get(&folder).filter(|producer| **producer != listed.study)
                {
                    files.remove(&folder.join(RESULT));
                    listed
                        .after
                        .extend((!listed.after.contains(producer)).then(|| producer.clone()));
                }
            }
        }
        listed.inputs = files
            .iter()
            .filter_map(|file| Some(InputFile { path: text(file), sha256: sha256_of(file)? }))
            .collect();
        listed
    };
    Ok(jobs.par_iter().map(listed).collect())
}
