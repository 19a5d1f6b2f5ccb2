//! `batchfit trend`: the constants over successive experiments.

use std::path::PathBuf;

use batchfit_study::{store, trend};

use crate::failure::Result;
use crate::output::Output;

/// Follow the constants over successive experiments, in a table and a plot
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  batchfit trend                           Every fit in fits/, by the studies' dates and names
  batchfit trend fits/week1 fits/week2     These fits, in this order
  batchfit trend fits/phenol               One study, each time that its result changed")]
pub struct Args {
    /// Results, or one folder of results folders
    #[arg(default_value = store::FITS)]
    results: Vec<PathBuf>,
}

pub fn run(args: &Args, output: &Output) -> Result {
    output.deliver(&trend(&args.results)?, &[])
}
