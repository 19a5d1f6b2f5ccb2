//! Long work reports its progress, and ends when it is cancelled.

use std::thread;

use batchfit_study::*;

use crate::{example, repository};

/// Cancels work that would take minutes as soon as it has done a piece of `stage`.
fn cancelled_in<T: Send>(
    stage: &str,
    work: impl FnOnce(&Progress) -> Result<T, Error> + Send,
) -> Stage {
    let progress = Progress::default();
    // A pool of its own, so that the other tests do not wait behind this work.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    thread::scope(|scope| {
        let worker = scope.spawn(|| pool.install(|| work(&progress)));
        let is_reached = |now: Stage| now.name.contains(stage) && now.done > 0;
        while !is_reached(progress.current()) && !worker.is_finished() {
            thread::yield_now();
        }
        progress.cancel();
        assert!(matches!(worker.join().unwrap(), Err(Error::Cancelled)), "{stage}");
    });
    progress.current()
}

fn endless() -> FitOptions {
    let mut options = FitOptions::default();
    (options.intervals, options.resamples) = (Intervals::Bootstrap, 100_000);
    options
}

#[test]
fn a_fit_is_cancelled_in_its_first_stage_and_in_its_last() {
    let study = example("phenol");
    cancelled_in("", |progress| fit(&study, &endless(), progress));
    let stage = cancelled_in("resampl", |progress| fit(&study, &endless(), progress));
    assert_eq!(stage.total, 100_000);
}

#[test]
fn a_comparison_is_cancelled() {
    cancelled_in("", |progress| compare(&example("phenol"), &["monod"], &endless(), progress));
}

#[test]
fn no_analysis_gives_a_result_once_it_is_cancelled() {
    let (study, options, progress) =
        (example("phenol"), FitOptions::default(), Progress::default());
    let fits = tempfile::tempdir().unwrap();
    progress.clone().cancel();
    let errors = [
        fit(&study, &options, &progress).err(),
        compare(&study, &["monod"], &options, &progress).err(),
        design(&study, &DesignOptions::default(), &progress).err(),
        export_petab(&study, &options, &progress).err(),
        simulate(&example("fluidised-bed/truth.toml"), &Default::default(), &progress).err(),
        refit(&[repository("data/phenol")], fits.path(), &Default::default(), &progress).err(),
    ];
    for (index, error) in errors.iter().enumerate() {
        assert!(matches!(error, Some(Error::Cancelled)), "{index}: {error:?}");
    }
    assert_eq!(fits.path().read_dir().unwrap().count(), 0);
}

#[test]
fn a_finished_fit_has_done_all_of_its_last_stage() {
    let progress = Progress::default();
    fit(&example("uptake-4np"), &FitOptions::default(), &progress).unwrap();
    let stage = progress.current();
    assert!(stage.total > 0 && stage.done == stage.total, "{stage:?}");
}
