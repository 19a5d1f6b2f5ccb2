//! `batchfit report`: every report file again, from a result alone.

use std::path::PathBuf;

use batchfit_study::store::{self, Stored};

use crate::failure::Result;
use crate::output::{Output, note};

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

pub fn run(args: &Args, output: &Output) -> Result {
    let stored = Stored::read(&args.result)?;
    let folder = output.folder_or(stored.folder());
    if let Some(folder) = &folder {
        note(store::regenerate(folder, &stored)?);
    }
    output.show(&stored.analysis, folder.as_deref())
}
