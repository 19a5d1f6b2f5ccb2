//! `batchfit simulate`: a model's signals at stated values.

use std::path::PathBuf;

use crate::failure::Failure;
use crate::output::Output;
use crate::results;
use crate::simulation::{NoiseArgs, Request, Times, simulate, to_csv};
use crate::study::StudyArgs;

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
    #[command(flatten)]
    noise: NoiseArgs,
    /// Print only the readings, as a table that `fit` reads, and write no file
    #[arg(long, conflicts_with_all = ["json", "out"])]
    csv: bool,
}

pub fn run(args: &Args, output: &Output) -> Result<(), Failure> {
    let study = args.study.open()?;
    let earlier = args.from.as_deref().map(results::read).transpose()?;
    let request = Request {
        times: &args.times,
        signals: &args.signals,
        earlier: earlier.as_ref().map(|stored| &stored.analysis),
        noise: &args.noise,
    };
    let (mut analysis, loaded) = simulate(&study, &request)?;
    if args.csv {
        analysis
            .warnings
            .iter()
            .for_each(|warning| crate::output::remark(&format!("warning: {}", warning.message)));
        return output.print(&to_csv(&loaded, &analysis.observations)?);
    }
    if let Some(stored) = &earlier {
        study.record_input(&mut analysis, &stored.path);
    }
    output.deliver(&analysis)
}
