//! `batchfit compare`: several models on the same data, or several groups of runs.

use std::path::PathBuf;

use batchfit_study::{Study, compare, compare_groups};

use crate::failure::Result;
use crate::flags::FitArgs;
use crate::output::Output;
use crate::progress::with_bar;

/// Say which of several models the data prefer, or which constants differ between groups
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  batchfit compare study.toml --models monod,aiba,haldane+lag
  batchfit compare samples.csv --models monod,haldane
  batchfit compare book.xlsx --model haldane --by Strain")]
pub struct Args {
    /// A study file, or a table whose headers explain themselves
    study: PathBuf,
    /// Built-in models or model files, to set beside the study's own
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', required_unless_present = "by")]
    models: Vec<String>,
    /// A condition, such as Strain, whose groups each get their own constants
    #[arg(long, value_name = "COLUMN", conflicts_with = "models")]
    by: Option<String>,
    /// A built-in model or a model file, in place of the study's
    #[arg(long, value_name = "NAME")]
    model: Option<String>,
    #[command(flatten)]
    settings: FitArgs,
}

pub fn run(args: &Args, output: &Output) -> Result {
    let study =
        args.model.iter().fold(Study::open(&args.study)?, |study, model| study.with_model(model));
    let options = args.settings.options();
    let result = with_bar(|bar| match &args.by {
        Some(by) => compare_groups(&study, by, &options, bar),
        None => compare(&study, &args.models, &options, bar),
    });
    output.deliver(&result?, &[])
}
