//! `batchfit simulate`: a model's signals at stated values.

use std::path::PathBuf;

use batchfit_study::{Outcome, SimulateOptions, Times, simulate};

use crate::failure::Result;
use crate::flags::{StudyArgs, options};
use crate::output::{Output, remark};
use crate::progress::with_bar;

/// Compute a model's signals from the study's values, or from an earlier result
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  batchfit simulate study.toml --times 0:48:2
  batchfit simulate study.toml --from fits/phenol --noise --seed 7 --csv > simulated.csv")]
pub struct Args {
    #[command(flatten)]
    study: StudyArgs,
    /// The times, as 0,1,2 or FROM:TO:STEP; for one run, as F1=0:24:2 [default: those of the data]
    #[arg(long, value_name = "T,T,...")]
    times: Vec<Times>,
    /// Take the values that the study does not fix from this result
    #[arg(long, value_name = "RESULT")]
    from: Option<PathBuf>,
    /// The signals to compute [default: all that the study has the values for]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    signals: Vec<String>,
    /// Add noise: a standard deviation, a percentage or both, as in S=0.5+4%. Alone, the flag takes
    /// the noise from the study or from --from
    #[arg(long, value_name = "SIGNAL=SD", num_args = 0..=1, default_missing_value = "")]
    noise: Vec<String>,
    /// The correlation between the noise of successive readings
    #[arg(long, value_name = "R", requires = "noise")]
    correlation: Option<f64>,
    /// Report readings under this detection limit as below it, as in S=0.5
    #[arg(long = "limit", value_name = "SIGNAL=LIMIT")]
    limits: Vec<String>,
    /// The seed of the noise
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Print only the readings, as a table that `fit` reads, and write no file
    #[arg(long = "csv", conflicts_with_all = ["json", "out"])]
    as_table: bool,
}

pub fn run(args: &Args, output: &Output) -> Result {
    let options = options! {
        SimulateOptions, args, [times, from, signals, noise, correlation, limits, seed, as_table]
    };
    let Outcome { analysis, files, .. } =
        with_bar(|bar| simulate(&args.study.open()?, &options, bar))?;
    let Some((_, table)) = files.first() else { return output.deliver(&analysis, &[]) };
    analysis.warnings.iter().for_each(|warning| remark(&format!("warning: {}", warning.message)));
    output.print(&String::from_utf8_lossy(table))
}
