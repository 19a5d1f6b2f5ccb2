//! `batchfit export`: a fit in a form that other tools can check.

use std::path::PathBuf;

use crate::export::{Export, petab};
use crate::failure::Failure;
use crate::fitting::FitSettings;
use crate::output::Output;
use crate::progress::Progress;
use crate::results;
use crate::study::StudyArgs;

/// Fit a study and write it as a PEtab problem, which other tools can check
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  batchfit export study.toml --petab petab")]
pub struct Args {
    #[command(flatten)]
    study: StudyArgs,
    /// The folder for the SBML model and the PEtab tables
    #[arg(long, value_name = "DIR")]
    petab: PathBuf,
    #[command(flatten)]
    settings: FitSettings,
}

pub fn run(args: &Args, output: &Output) -> Result<(), Failure> {
    let Export { analysis, files } = petab(&args.study.open()?, &args.settings, &Progress::new())?;
    results::add_files(&args.petab, &files, &analysis.provenance.inputs)?;
    output.deliver(&analysis)?;
    if output.json() {
        return Ok(());
    }
    output.print(&format!("\nPEtab problem: {}", args.petab.join(&files[0].0).display()))
}
