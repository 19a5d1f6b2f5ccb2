//! `batchfit design`: the runs to do next.

use crate::design::{Request, design};
use crate::failure::Failure;
use crate::fitting::FitSettings;
use crate::output::Output;
use crate::progress::Progress;
use crate::study::StudyArgs;

/// Propose the doses, inocula and sampling times that would narrow the intervals most
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  batchfit design study.toml --max \"S_0=2000 mg/L\"
  batchfit design study.toml --for KI --runs 2 --samples 16 --duration \"4 d\" --hours 8-17")]
pub struct Args {
    #[command(flatten)]
    study: StudyArgs,
    /// The seed of the fit's starts and of the values that the plan is averaged over
    #[arg(long, value_name = "N", default_value_t = FitSettings::default().seed)]
    seed: u64,
    #[command(flatten)]
    request: Request,
}

pub fn run(args: &Args, output: &Output) -> Result<(), Failure> {
    let settings = FitSettings { seed: args.seed, ..FitSettings::default() };
    let proposal = design(args.study.open()?, &args.request, &settings, &Progress::new())?;
    output.deliver_with(&proposal.analysis, &proposal.files)
}
