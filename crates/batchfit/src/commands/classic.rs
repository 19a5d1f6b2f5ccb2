//! `batchfit classic`: the textbook estimates.

use crate::failure::Failure;
use crate::output::Output;
use crate::study::StudyArgs;

/// Make the textbook estimates: mu, Y and b of each run, and linearised fits
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  batchfit classic samples.csv --model haldane
  batchfit classic study.toml")]
pub struct Args {
    #[command(flatten)]
    study: StudyArgs,
}

pub fn run(args: &Args, output: &Output) -> Result<(), Failure> {
    output.deliver(&crate::classic::analyse(&args.study.open()?.load()?)?)
}
