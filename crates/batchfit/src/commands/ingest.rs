//! `batchfit ingest`: the observations after calibration and unit conversion.

use std::path::PathBuf;

use batchfit_study::{Study, ingest};

use crate::failure::{Failure, Result};
use crate::flags::table::LogFlags;
use crate::output::Output;

/// Show the readings as a fit will see them, each with its file and row
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  batchfit ingest study.toml                 What was detected, and the first readings
  batchfit ingest study.toml --out tidy      The whole table, as CSV and in a workbook
  batchfit ingest samples.xlsx               Every column of numbers in a table")]
pub struct Args {
    /// A study file, or a table
    study: PathBuf,
    /// Read the signals of this model, in place of the study's
    #[arg(long, value_name = "NAME")]
    model: Option<String>,
    #[command(flatten)]
    table: LogFlags,
}

pub fn run(args: &Args, output: &Output) -> Result {
    let mut study =
        args.model.iter().fold(Study::open(&args.study)?, |study, name| study.with_model(name));
    study.tables_mut().for_each(|spec| args.table.apply(spec));
    let explain = if study.model_name().is_some() { Failure::from } else { Failure::with_flags };
    output.present(&ingest(&study).map_err(explain)?)
}
