//! `batchfit our`: the oxygen uptake rate, and what follows from it.

use std::path::PathBuf;

use batchfit_study::{Span, Study, UptakeOptions, oxygen_uptake};
use batchfit_units::Quantity;

use crate::failure::{Failure, Result};
use crate::flags::options;
use crate::flags::table::OxygenFlags;
use crate::output::Output;

/// Find the oxygen uptake rate and the oxygen consumed from a respirometer log
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  batchfit our log.csv                                    A day with an air-off test and pulses
  batchfit our study.toml                                 With the study's kLa, C_E and S_0
  batchfit our log.csv --kla \"30 1/h\" --saturation 7.6    An aerated vessel
  batchfit our log.csv --closed                           The slopes of a closed vessel")]
pub struct Args {
    /// A study file, or a log of dissolved oxygen or uptake rates
    study: PathBuf,
    /// The oxygen transfer coefficient, such as "30 1/h" [default: from the air-off test]
    #[arg(long, value_name = "RATE", value_parser = Quantity::parse)]
    kla: Option<Quantity>,
    /// C_E, the dissolved oxygen before the dose, such as "7.6 mg/L" [default: the baseline]
    #[arg(long, value_name = "LEVEL", value_parser = Quantity::parse)]
    saturation: Option<Quantity>,
    /// The dose of each pulse, for Y_OS and the mean removal rate, such as "1.06 mM"
    #[arg(long, value_name = "AMOUNT", value_parser = Quantity::parse)]
    dose: Option<Quantity>,
    /// The probe's time constant, such as "8 s" [default: from the air-off test]
    #[arg(long, value_name = "TIME", value_parser = Quantity::parse)]
    lag: Option<Quantity>,
    /// The vessel is not aerated: give the slope of each fall
    #[arg(long, conflicts_with_all = ["kla", "saturation", "dose", "lag"])]
    closed: bool,
    /// With --closed, the times of one slope, such as 0..1800 or "5..30 min" [default: found]
    #[arg(long = "window", value_name = "FROM..TO", requires = "closed")]
    windows: Vec<Span>,
    /// With --closed, the vessel whose slope is subtracted [default: one that is called blank]
    #[arg(long, value_name = "RUN", requires = "closed")]
    blank: Option<String>,
    #[command(flatten)]
    table: OxygenFlags,
}

pub fn run(args: &Args, output: &Output) -> Result {
    let mut study = Study::open(&args.study)?;
    study.tables_mut().for_each(|spec| args.table.apply(spec));
    let options =
        options!(UptakeOptions, args, [kla, saturation, dose, lag, closed, windows, blank]);
    output.deliver(&oxygen_uptake(&study, &options).map_err(Failure::with_flags)?, &[])
}
