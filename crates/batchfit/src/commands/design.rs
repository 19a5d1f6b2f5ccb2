//! `batchfit design`: the runs to do next.

use batchfit_study::{Clock, DesignOptions, FitOptions, Hours, design};
use clap::value_parser;

use crate::failure::Result;
use crate::flags::{StudyArgs, options};
use crate::output::Output;
use crate::progress::with_bar;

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
    #[arg(long, value_name = "N", default_value_t = FitOptions::default().seed)]
    seed: u64,

    /// How many runs to plan [default: 3, or 1 for a model without time]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=i64::from(DesignOptions::MOST[0])), help_heading = "Budget")]
    runs: Option<u16>,
    /// How many samples all of them may take together [default: as many to a run as so far]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=i64::from(DesignOptions::MOST[1])), help_heading = "Budget")]
    samples: Option<u16>,
    /// The constants to narrow [default: all]
    #[arg(long = "for", value_name = "NAME,...", value_delimiter = ',', help_heading = "Budget")]
    wanted: Vec<String>,
    /// What is measured in each sample [default: as so far]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', help_heading = "Budget")]
    signals: Vec<String>,

    /// The highest dose, inoculum or input, as in "S_0=2000 mg/L" [default: the highest so far]
    #[arg(long, value_name = "NAME=VALUE", help_heading = "Limits")]
    max: Vec<String>,
    /// The lowest [default: the lowest so far; for a dose, a tenth of it]
    #[arg(long, value_name = "NAME=VALUE", help_heading = "Limits")]
    min: Vec<String>,
    /// A value that every new run is to have
    #[arg(long, value_name = "NAME=VALUE", help_heading = "Limits")]
    set: Vec<String>,
    /// The longest that a run may last, as in "3 d" [default: the longest so far]
    #[arg(long, value_name = "TIME", help_heading = "Limits")]
    duration: Option<String>,
    /// The least time between two samples of a run; 0 allows replicates [default: as so far]
    #[arg(long, value_name = "TIME", help_heading = "Limits")]
    spacing: Option<String>,
    /// Sample only within these hours of the day, as in 8-17 or 07:30-16:00
    #[arg(long, value_name = "FROM-TO", help_heading = "Limits")]
    hours: Option<Hours>,
    /// Start on a Monday, and take no sample on a Saturday or Sunday
    #[arg(long, help_heading = "Limits")]
    weekdays: bool,
    /// The time of day at which the runs start [default: when the working hours begin, else 08:00]
    #[arg(long, value_name = "HH:MM", help_heading = "Limits")]
    start: Option<Clock>,
    /// Readings are logged at this interval, so choose only how to set up the runs [default: as so
    /// far, if the runs were logged]
    #[arg(long, value_name = "TIME", conflicts_with_all = ["samples", "spacing", "hours", "weekdays"], help_heading = "Limits")]
    every: Option<String>,

    /// By how many percent a real dose or inoculum misses its aim, as a standard deviation
    #[arg(long, value_name = "PERCENT", default_value = "5", value_parser = percentage, help_heading = "Assumptions")]
    scatter: f64,
    /// By how many percent the top rate differs between flasks [default: as so far]
    #[arg(long, value_name = "PERCENT", value_parser = percentage, help_heading = "Assumptions")]
    flask_spread: Option<f64>,
    /// Without data: the factor by which a rough constant may be wrong [default: 2]
    #[arg(long, value_name = "FACTOR", value_parser = factor, help_heading = "Assumptions")]
    spread: Option<f64>,
}

fn percentage(text: &str) -> Result<f64, &'static str> {
    let share = text.trim_end_matches('%').trim().parse().ok().map(|percent: f64| percent / 100.0);
    share
        .filter(|share| DesignOptions::SCATTER.contains(share))
        .ok_or("write a percentage from 0 to 50")
}

fn factor(text: &str) -> Result<f64, &'static str> {
    let factor = text.parse().ok().filter(|factor| DesignOptions::SPREAD.contains(factor));
    factor.ok_or("write a factor from 1 to 1000")
}

pub fn run(args: &Args, output: &Output) -> Result {
    let options = options! {
        DesignOptions, args,
        [runs, samples, wanted, signals, max, min, set, duration, spacing, hours, weekdays, start, every, scatter, flask_spread, spread, seed]
    };
    let plan = with_bar(|bar| design(&args.study.open()?, &options, bar))?;
    output.deliver(&plan.analysis, &plan.files)
}
