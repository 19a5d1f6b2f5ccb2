//! `batchfit classic`: the textbook estimates.

use crate::failure::Result;
use crate::flags::StudyArgs;
use crate::output::Output;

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

pub fn run(args: &Args, output: &Output) -> Result {
    output.deliver(&batchfit_study::classic(&args.study.open()?)?, &[])
}
