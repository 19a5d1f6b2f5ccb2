//! `batchfit fit`: the constants of a model, with their intervals.

use crate::failure::Failure;
use crate::fitting::{FitSettings, fit_study};
use crate::output::Output;
use crate::progress::Progress;
use crate::study::StudyArgs;

/// Fit a model to all runs, and write the constants, their intervals and a report
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  batchfit fit samples.csv --model haldane
  batchfit fit study.toml --intervals bootstrap")]
pub struct Args {
    #[command(flatten)]
    study: StudyArgs,
    #[command(flatten)]
    settings: FitSettings,
}

pub fn run(args: &Args, output: &Output) -> Result<(), Failure> {
    let analysis = fit_study(&args.study.open()?, &args.settings, &Progress::new())?;
    output.deliver(&analysis)?;
    match analysis.search.filter(|search| !search.converged) {
        Some(search) => {
            Err(Failure::NoResult(format!("the fit did not converge: it was {}", search.stop)))
        }
        None => Ok(()),
    }
}
