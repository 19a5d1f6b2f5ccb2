//! `batchfit report`: every report file again, from a result alone.

use std::path::PathBuf;

use batchfit_report::Report;

use crate::failure::Failure;
use crate::output::Output;
use crate::results;

/// Write the tables, figures and report again from a result, without fitting
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  batchfit report fits/phenol
  batchfit report fits/phenol/earlier/0001 --out first-attempt")]
pub struct Args {
    /// A result.json, or the folder that holds it
    result: PathBuf,
}

pub fn run(args: &Args, output: &Output) -> Result<(), Failure> {
    let stored = results::read(&args.result)?;
    let report = Report::new(&stored.analysis);
    let folder = output.folder_or(stored.folder());
    if let Some(folder) = &folder {
        results::regenerate(folder, &report, &stored)?;
    }
    output.show(&report, folder.as_deref())
}
