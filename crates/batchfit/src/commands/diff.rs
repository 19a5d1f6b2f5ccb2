//! `batchfit diff`: which constants moved between two results.

use std::path::PathBuf;

use batchfit_study::{diff, moved};

use crate::failure::{Failure, Result};
use crate::output::Output;

/// Show which constants moved between two results, and whether beyond their uncertainty
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  batchfit diff fits/phenol                The latest result against the one that it replaced
  batchfit diff fits/week1 fits/week2      Two experiments

The exit code is 3 if a constant moved by more than its uncertainty, and 0 if none did.")]
pub struct Args {
    /// The earlier result: a result.json, or its folder
    old: PathBuf,
    /// The later result [default: compare OLD with the result that it replaced]
    new: Option<PathBuf>,
}

pub fn run(args: &Args, output: &Output) -> Result {
    let difference = diff(&args.old, args.new.as_deref())?;
    output.present(&difference)?;
    if moved(&difference.changes).is_empty() { Ok(()) } else { Err(Failure::Moved) }
}
