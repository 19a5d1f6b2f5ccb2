//! `batchfit kla`: the oxygen transfer coefficient from a re-aeration curve.

use std::path::PathBuf;

use batchfit_study::{Span, Study, TransferOptions, oxygen_transfer};
use batchfit_units::Quantity;

use crate::failure::{Failure, Result};
use crate::flags::options;
use crate::flags::table::OxygenFlags;
use crate::output::Output;

/// Find kLa from a re-aeration curve
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  batchfit kla reaeration.csv                          Find the rise, and fit kLa and C_E
  batchfit kla reaeration.csv --saturation 8.9         For a curve that stops short of saturation
  batchfit kla reaeration.csv --lag \"8 s\"              Allow for a slow probe

A study takes the result with: kLa = { from = \"fits/reaeration-kla/result.json\" }")]
pub struct Args {
    /// A log of dissolved oxygen, or a study file
    log: PathBuf,
    /// C_E, such as "8.9 mg/L" [default: fitted]
    #[arg(long, value_name = "LEVEL", value_parser = Quantity::parse)]
    saturation: Option<Quantity>,
    /// The probe's time constant: the time to 63 % of a step, such as "8 s"
    #[arg(long, value_name = "TIME", value_parser = Quantity::parse)]
    lag: Option<Quantity>,
    /// Fit the rise between two levels, such as 2..6 [default: from its steepest point on]
    #[arg(long, value_name = "LOW..HIGH")]
    between: Option<Span>,
    #[command(flatten)]
    table: OxygenFlags,
}

pub fn run(args: &Args, output: &Output) -> Result {
    let mut study = Study::open(&args.log)?;
    study.tables_mut().for_each(|spec| args.table.apply(spec));
    let options = options!(TransferOptions, args, [saturation, lag, between]);
    output.deliver(&oxygen_transfer(&study, &options).map_err(Failure::with_flags)?, &[])
}
