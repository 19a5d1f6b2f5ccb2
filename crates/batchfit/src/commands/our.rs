//! `batchfit our`: the oxygen uptake rate, and what follows from it.

use std::path::PathBuf;

use batchfit_ingest::Constant;
use batchfit_units::Quantity;

use crate::failure::Failure;
use crate::measurement::uptake::{self, Substrate};
use crate::measurement::{OxygenFlags, OxygenLog, Span, closed};
use crate::output::Output;
use crate::study::Study;

/// Find the oxygen uptake rate and the oxygen consumed from a respirometer log
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  batchfit our study.toml                                 With the study's kLa, C_E and S_0
  batchfit our log.csv --kla \"30 1/h\" --saturation 7.6    An aerated vessel
  batchfit our log.csv --closed                           The slopes of a closed vessel")]
pub struct Args {
    /// A study file, or a log of dissolved oxygen or uptake rates
    study: PathBuf,
    /// The oxygen transfer coefficient, such as "30 1/h"
    #[arg(long, value_name = "RATE", value_parser = Quantity::parse)]
    kla: Option<Quantity>,
    /// C_E, the dissolved oxygen before the dose, such as "7.6 mg/L"
    #[arg(long, value_name = "LEVEL", value_parser = Quantity::parse)]
    saturation: Option<Quantity>,
    /// S_0, for Y_OS and the mean removal rate, such as "1.06 mM"
    #[arg(long, value_name = "AMOUNT", value_parser = Quantity::parse)]
    dose: Option<Quantity>,
    /// The vessel is not aerated: give the slope of each fall
    #[arg(long, conflicts_with_all = ["kla", "saturation", "dose"])]
    closed: bool,
    /// With --closed, the times of one slope, such as 0..1800 or "5..30 min" [default: found]
    #[arg(long, value_name = "FROM..TO", requires = "closed")]
    window: Vec<Span>,
    #[command(flatten)]
    table: OxygenFlags,
}

pub fn run(args: &Args, output: &Output) -> Result<(), Failure> {
    if args.kla.as_ref().is_some_and(|kla| kla.unit.is_none()) {
        return Err(Failure::Input("--kla needs a unit, as in --kla \"30 1/h\"".to_owned()));
    }
    let mut study = Study::open(&args.study, None)?;
    study.file.data.iter_mut().for_each(|spec| args.table.apply(spec));
    // Here the log itself is wanted, from which such a signal would be computed.
    for spec in &mut study.file.data {
        if let Some(mut signal) =
            spec.signals.get("OUR").filter(|signal| signal.oxygen.is_some()).cloned()
        {
            signal.column.0.extend(signal.oxygen.take());
            spec.signals.shift_remove("OUR");
            spec.signals.insert("DO".to_owned(), signal);
        }
    }
    let mut log = OxygenLog::read(&study, !args.closed)?;
    let mut analysis = study.analysis("our", &log.dataset);
    if args.closed {
        let windows = args.window.iter().map(|span| span.in_unit("--window", &log.time_unit));
        closed::analyse(&mut analysis, &log, &windows.collect::<Result<Vec<_>, _>>()?)?;
        return output.deliver(&analysis);
    }
    for (name, flag) in [("kLa", &args.kla), ("C_E", &args.saturation), ("S_0", &args.dose)] {
        if let Some(value) = flag.clone() {
            log.constants.retain(|constant| constant.name != name);
            log.constants.push(Constant {
                name: name.to_owned(),
                run: None,
                value,
                relative_sd: None,
            });
        }
    }
    let (unit, compound) = study.substrate()?;
    uptake::analyse(&mut analysis, &log, &Substrate { unit, compound })?;
    output.deliver(&analysis)
}
