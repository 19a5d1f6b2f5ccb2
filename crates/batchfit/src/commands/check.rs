//! `batchfit check`: what was read and what would be fitted.

use crate::failure::Result;
use crate::flags::StudyArgs;
use crate::output::Output;

/// Show what was read and what would be fitted, without fitting
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  batchfit check study.toml
  batchfit check samples.xlsx --model haldane")]
pub struct Args {
    #[command(flatten)]
    study: StudyArgs,
}

pub fn run(args: &Args, output: &Output) -> Result {
    output.present(&batchfit_study::check(&args.study.open()?)?)
}
