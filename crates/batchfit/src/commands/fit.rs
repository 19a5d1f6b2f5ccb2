//! `batchfit fit`: the constants of a model, with their intervals.

use crate::failure::{Failure, Result};
use crate::flags::{FitArgs, StudyArgs};
use crate::output::Output;
use crate::progress::with_bar;

/// Fit a model to all runs, and write the constants, their intervals and a report
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  batchfit fit samples.xlsx
  batchfit fit samples.csv --model haldane+lag --strict
  batchfit fit study.toml --intervals bootstrap")]
pub struct Args {
    #[command(flatten)]
    study: StudyArgs,
    #[command(flatten)]
    settings: FitArgs,
}

pub fn run(args: &Args, output: &Output) -> Result {
    let analysis =
        with_bar(|bar| batchfit_study::fit(&args.study.open()?, &args.settings.options(), bar))?;
    output.deliver(&analysis, &[])?;
    match analysis.search.filter(|search| !search.converged) {
        Some(search) => {
            Err(Failure::NoResult(format!("the fit did not converge: it was {}", search.stop)))
        }
        None => Ok(()),
    }
}
