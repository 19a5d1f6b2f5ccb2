//! `batchfit compare`: several models on the same data.

use std::path::PathBuf;

use batchfit_study::{Study, compare};

use crate::failure::Result;
use crate::flags::FitArgs;
use crate::output::Output;
use crate::progress::with_bar;

/// Fit several models to the same data, and say which the data prefer
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  batchfit compare study.toml --models monod,aiba,haldane+lag
  batchfit compare samples.csv --models monod,haldane")]
pub struct Args {
    /// A study file, or a table whose headers explain themselves
    study: PathBuf,
    /// Built-in models or model files, to set beside the study's own
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', required = true)]
    models: Vec<String>,
    #[command(flatten)]
    settings: FitArgs,
}

pub fn run(args: &Args, output: &Output) -> Result {
    let (study, options) = (Study::open(&args.study)?, args.settings.options());
    output.deliver(&with_bar(|bar| compare(&study, &args.models, &options, bar))?, &[])
}
