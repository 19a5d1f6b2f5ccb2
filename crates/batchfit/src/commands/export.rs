//! `batchfit export`: a fit in a form that other tools can check.

use std::path::PathBuf;

use batchfit_study::{Outcome, export_petab, store};

use crate::failure::Result;
use crate::flags::{FitArgs, StudyArgs};
use crate::output::{Output, note};
use crate::progress::with_bar;

/// Fit a study and write it as a PEtab problem, which other tools can check
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  batchfit export study.toml --petab petab

Open problem.yaml. model.xml alone simulates the first run at the fitted values, and
simulations.tsv has batchfit's predictions. Numbers are in the study's working units. A stated inf is
written as 1e100, and a stated 0 other than an initial value as 1e-100, so that nothing divides by zero.")]
pub struct Args {
    #[command(flatten)]
    study: StudyArgs,
    /// The folder for the SBML model and the PEtab tables
    #[arg(long, value_name = "DIR")]
    petab: PathBuf,
    #[command(flatten)]
    settings: FitArgs,
}

pub fn run(args: &Args, output: &Output) -> Result {
    let (study, options) = (args.study.open()?, args.settings.options());
    let Outcome { analysis, files, .. } = with_bar(|bar| export_petab(&study, &options, bar))?;
    note(store::add_files(&args.petab, &analysis, &files)?);
    output.present(&analysis)?;
    if output.json {
        return Ok(());
    }
    output.print(&format!("\nPEtab problem: {}", args.petab.join(&files[0].0).display()))
}
