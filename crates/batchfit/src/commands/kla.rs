//! `batchfit kla`: the oxygen transfer coefficient from a re-aeration curve.

use std::path::PathBuf;

use batchfit_ingest::Constant;
use batchfit_ingest::oxygen::ReaerationOptions;
use batchfit_units::Quantity;

use crate::failure::Failure;
use crate::measurement::{OxygenFlags, OxygenLog, Span, in_unit, transfer};
use crate::output::Output;
use crate::study::Study;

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

pub fn run(args: &Args, output: &Output) -> Result<(), Failure> {
    let mut study = Study::open(&args.log, None)?;
    study.file.data.iter_mut().for_each(|spec| args.table.apply(spec));
    let log = OxygenLog::read(&study, false)?;
    let mut analysis = study.analysis("kla", &log.dataset);
    let unit = log.oxygen_unit(&mut analysis);
    if args.lag.as_ref().is_some_and(|lag| lag.unit.is_none()) {
        return Err(Failure::Input("--lag needs a unit, as in --lag \"8 s\"".to_owned()));
    }
    let saturation = args
        .saturation
        .as_ref()
        .or_else(|| Some(&Constant::find(&log.constants, "C_E", "")?.value));
    let mut options = ReaerationOptions::default();
    options.saturation =
        saturation.map(|level| in_unit("--saturation", level, &unit)).transpose()?;
    options.lag = args.lag.as_ref().map(|lag| in_unit("--lag", lag, &log.time_unit)).transpose()?;
    options.between =
        args.between.as_ref().map(|span| span.in_unit("--between", &unit)).transpose()?;
    transfer::analyse(&mut analysis, &log, &unit, &options)?;
    output.deliver(&analysis)
}
