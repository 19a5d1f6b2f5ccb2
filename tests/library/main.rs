//! The library as a program uses it.

mod cancel;
mod fuzz;
mod layers;
mod memory;
mod renamed;
mod roles;
mod warnings;

use std::path::{Path, PathBuf};

use batchfit_study::result::{Analysis, Estimate};
use batchfit_study::{FitOptions, Intervals, Progress, Study};

/// A path in the repository.
fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(path)
}

fn example(name: &str) -> Study {
    Study::open(repository("data").join(name)).unwrap()
}

fn quick_fit(study: &Study) -> Result<Analysis, batchfit_study::Error> {
    let mut options = FitOptions::default();
    (options.intervals, options.starts) = (Intervals::Wald, Some(8));
    batchfit_study::fit(study, &options, &Progress::default())
}

#[track_caller]
fn value(estimates: &[Estimate], name: &str) -> f64 {
    estimates.iter().find(|one| one.name == name).unwrap().estimate.unwrap()
}
