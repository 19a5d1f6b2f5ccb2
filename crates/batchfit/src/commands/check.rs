//! `batchfit check`: what was read and what would be fitted.

use batchfit_estimate::NoiseKind;
use batchfit_report::result::{Cell, Heading, Table};

use crate::exhibits::plain_table;
use crate::experiment::Posed;
use crate::failure::Failure;
use crate::fitting::{pose, read_references};
use crate::measurement::extremes;
use crate::output::Output;
use crate::study::StudyArgs;
use crate::wording::count;

/// Show what was read and what would be fitted, without fitting
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  batchfit check study.toml
  batchfit check samples.xlsx --model haldane")]
pub struct Args {
    #[command(flatten)]
    study: StudyArgs,
}

pub fn run(args: &Args, output: &Output) -> Result<(), Failure> {
    let loaded = args.study.open()?.load()?;
    let mut analysis = loaded.analysis("check");
    read_references(&loaded, &mut analysis)?;
    let posed = pose(&loaded)?;
    let problem = &posed.problem;
    let (points, parameters) = (
        problem.runs.iter().flat_map(|run| &run.series).map(|series| series.values.len()).sum(),
        problem.parameters.len(),
    );
    if points < parameters {
        return Err(
            posed.explain(&batchfit_estimate::EstimateError::TooFewPoints { points, parameters })
        );
    }
    analysis.verdict = format!(
        "Ready to fit {} to {} from {}.",
        count(parameters, "value"),
        count(points, "reading"),
        count(problem.runs.len(), "run")
    );
    analysis.warnings.extend(posed.experiment.warnings.iter().cloned());
    analysis.fixed = posed.experiment.fixed();
    analysis.tables = vec![readings(&posed), to_fit(&posed)];
    output.deliver(&analysis)
}

fn readings(posed: &Posed<'_>) -> Table {
    let (experiment, mut rows) = (&posed.experiment, Vec::new());
    let all = posed
        .problem
        .runs
        .iter()
        .chain(&posed.held_out.runs)
        .zip(&experiment.runs)
        .zip(posed.binding.grids.iter());
    for ((data, run), grid) in all {
        for series in &data.series {
            let (axis, x) = (
                experiment.axis(&experiment.loaded.dataset.signals[series.signal].name),
                grid.inputs.first().unwrap_or(&grid.times),
            );
            let noise = match posed.problem.noise[series.signal].kind {
                _ if run.held_out => "held out".to_owned(),
                NoiseKind::Known(sd) => format!("sd {sd}"),
                _ => "estimated".to_owned(),
            };
            let below = series.below_limit.iter().filter(|&&below| below).count();
            let is_limit = series.below_limit.iter().copied().chain(std::iter::repeat(false));
            let extremes = extremes(series.values.iter().copied().zip(is_limit));
            let last = series.samples.last().map(|&sample| x[sample as usize]);
            let numbers =
                [Some(series.values.len() as f64), Some(below as f64), last].map(Cell::from);
            let names = [run.name.clone(), axis.label].map(Cell::from);
            rows.push(
                names
                    .into_iter()
                    .chain(numbers)
                    .chain(extremes)
                    .chain([axis.unit.unwrap_or_default().into(), noise.into()])
                    .collect(),
            );
        }
    }
    let mut table = plain_table(
        "readings",
        "What was read",
        &["Run", "Signal", "Readings", "Below limit", "", "Lowest", "Highest", "Unit", "Noise"],
        rows,
        "",
    );
    let x = experiment.horizontal_axis();
    table.columns[4] = Heading::new(format!("Last {}", x.label), x.unit);
    table
}

fn to_fit(posed: &Posed<'_>) -> Table {
    let experiment = &posed.experiment;
    let row = |&parameter: &usize| -> Vec<Cell> {
        let alike: Vec<_> = experiment
            .free
            .iter()
            .zip(&posed.problem.parameters)
            .filter(|entry| entry.0.parameter == parameter)
            .collect();
        let described = experiment.describe(parameter, None);
        let scope = if alike.iter().all(|entry| entry.0.run.is_none()) {
            "all runs".to_owned()
        } else {
            format!("each of {}", count(alike.len(), "run"))
        };
        let starts = |end: usize| {
            alike
                .iter()
                .map(move |(_, one)| one.start.filter(|_| one.anchored).unwrap_or(one.typical[end]))
        };
        let (low, high) = (starts(0).reduce(f64::min), starts(1).reduce(f64::max));
        vec![
            described.name.into(),
            scope.into(),
            low.into(),
            high.into(),
            described.unit.unwrap_or_default().into(),
            described.about.unwrap_or_default().into(),
        ]
    };
    let note = "The search goes far beyond its starts, unless min or max is stated.";
    plain_table(
        "to-fit",
        "What will be fitted",
        &["Parameter", "For", "Starts from", "to", "Unit", "Meaning"],
        experiment.varied.iter().map(row).collect(),
        note,
    )
}
