//! `batchfit ingest`: the observations after calibration and unit conversion.

use std::path::PathBuf;

use batchfit_ingest::{Dataset, Role, Wanted};
use batchfit_report::result::{Analysis, Cell, Heading, Observation, Table};
use batchfit_units::Unit;

use crate::failure::Failure;
use crate::measurement::calibration::calibration_figures;
use crate::measurement::{LogFlags, extremes};
use crate::output::Output;
use crate::study::Study;
use crate::wording::{count, list};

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

pub fn run(args: &Args, output: &Output) -> Result<(), Failure> {
    let mut study = Study::open(&args.study, args.model.as_deref())?;
    study.file.data.iter_mut().for_each(|spec| args.table.apply(spec));
    let (dataset, timed) = match study.model_name() {
        Some(_) => study.load().map(|loaded| (loaded.dataset, loaded.model.is_timed()))?,
        None => without_model(&study)?,
    };
    let mut analysis = study.analysis("ingest", &dataset);
    let signals: Vec<_> = dataset.signals.iter().map(|signal| signal.name.as_str()).collect();
    let (readings, runs) =
        (count(dataset.observations.len(), "reading"), count(dataset.runs.len(), "run"));
    analysis.verdict = format!("{readings} of {} in {runs}.", list(&signals));
    analysis.tables.push(overview(&dataset, timed));
    analysis.tables.extend(replicates(&dataset).filter(|_| timed));
    analysis.figures = calibration_figures(&dataset);
    observations(&mut analysis, &dataset, timed);
    output.deliver(&analysis)
}

/// Without a model, the signals are those that the study maps, or else every column of numbers.
fn without_model(study: &Study) -> Result<(Dataset, bool), Failure> {
    let (mut names, mut timed) = (indexmap::IndexSet::new(), true);
    for spec in &study.file.data {
        names.extend(spec.signals.keys().cloned());
        if spec.signals.is_empty() {
            let columns = batchfit_ingest::describe(study.folder(), spec)?.columns;
            timed &= spec.at.is_some()
                || !spec.time.is_empty()
                || columns.iter().any(|column| column.role == Role::Time);
            let twins =
                |name: &str| columns.iter().filter(|column| column.is_called(name)).count() > 1;
            // A column in a unit that no model uses, such as Pa, is listed as not used.
            let numbers = columns
                .iter()
                .filter(|column| column.role == Role::Numbers && !column.has_unknown_unit);
            names.extend(
                numbers
                    .map(|column| if twins(&column.name) { &column.header } else { &column.name })
                    .cloned(),
            );
        }
    }
    if names.is_empty() && !study.file.data.is_empty() {
        return Err(
            study.error(&[], "no column holds readings. Add --model to say which are needed.")
        );
    }
    let signals = names.into_iter().map(|name| Wanted { name, ..Wanted::default() }).collect();
    Ok((study.read_signals(signals, timed)?.dataset, timed))
}

fn text(unit: &Option<Unit>) -> Option<String> {
    unit.as_ref().map(Unit::to_string)
}

fn observations(analysis: &mut Analysis, dataset: &Dataset, timed: bool) {
    let (time_unit, units) = (
        text(&dataset.time_unit),
        Vec::from_iter(dataset.signals.iter().map(|signal| text(&signal.unit))),
    );
    let tidy = dataset.observations.iter().map(|o| {
        let inputs = o.condition.iter().flat_map(|&index| {
            dataset.inputs.iter().zip(&dataset.conditions[index as usize].values)
        });
        Observation {
            run: dataset.runs[o.run as usize].clone(),
            signal: dataset.signals[o.signal as usize].name.clone(),
            time: timed.then_some(o.time),
            time_unit: time_unit.clone().filter(|_| timed),
            inputs: inputs.map(|(input, value)| (input.name.clone(), *value)).collect(),
            value: o.value,
            unit: units[o.signal as usize].clone(),
            below_limit: o.below_limit,
            file: Some(dataset.files[o.origin.file as usize].name.clone()),
            row: Some(o.origin.row),
        }
    });
    analysis.observations = tidy.collect();
}

type Reading = batchfit_ingest::Observation;

fn sorted(dataset: &Dataset) -> Vec<&Reading> {
    let mut all: Vec<_> = dataset.observations.iter().collect();
    all.sort_by(|a, b| (a.run, a.signal).cmp(&(b.run, b.signal)).then(a.time.total_cmp(&b.time)));
    all
}

/// The run, signal and unit of a reading.
fn labels(dataset: &Dataset, reading: &Reading) -> Vec<Cell> {
    let signal = &dataset.signals[reading.signal as usize];
    vec![
        dataset.runs[reading.run as usize].as_str().into(),
        signal.name.as_str().into(),
        text(&signal.unit).map_or(Cell::Empty, Cell::from),
    ]
}

fn headings(labels: &[&str]) -> Vec<Heading> {
    labels.iter().map(|label| Heading::new(*label, None)).collect()
}

fn overview(dataset: &Dataset, timed: bool) -> Table {
    let row = |own: &[&Reading]| {
        let mut row = labels(dataset, own[0]);
        row.push((own.len() as f64).into());
        row.extend(extremes(own.iter().map(|reading| (reading.value, reading.below_limit))));
        row.extend(
            [own[0].time, own[own.len() - 1].time].map(Cell::from).into_iter().filter(|_| timed),
        );
        row
    };
    let mut columns = headings(&["Run", "Signal", "Unit", "Readings", "Lowest", "Highest"]);
    columns.extend(
        ["From", "To"]
            .map(|label| Heading::new(label, text(&dataset.time_unit)))
            .into_iter()
            .filter(|_| timed),
    );
    let rows =
        sorted(dataset).chunk_by(|a, b| (a.run, a.signal) == (b.run, b.signal)).map(row).collect();
    Table { id: "overview".to_owned(), title: "Overview".to_owned(), columns, rows, note: None }
}

/// The mean and its standard error wherever a signal was read more than once at one time.
fn replicates(dataset: &Dataset) -> Option<Table> {
    let row = |own: &[&Reading]| {
        let count = own.len() as f64;
        let mean = own.iter().map(|reading| reading.value).sum::<f64>() / count;
        let sd = (own.iter().map(|reading| (reading.value - mean).powi(2)).sum::<f64>()
            / (count - 1.0))
            .sqrt();
        labels(dataset, own[0])
            .into_iter()
            .chain([own[0].time, count, mean, sd, sd / count.sqrt()].map(Cell::from))
            .collect()
    };
    let mut exact = sorted(dataset);
    exact.retain(|reading| !reading.below_limit);
    let groups = exact.chunk_by(|a, b| (a.run, a.signal, a.time) == (b.run, b.signal, b.time));
    let rows: Vec<_> = groups.filter(|own| own.len() > 1).map(row).collect();
    let mut columns =
        headings(&["Run", "Signal", "Unit", "Time", "Readings", "Mean", "SD", "Standard error"]);
    columns[3].unit = text(&dataset.time_unit);
    let note = Some("A fit uses each reading, not the mean.".to_owned());
    (!rows.is_empty()).then(|| Table {
        id: "replicates".to_owned(),
        title: "Replicates".to_owned(),
        columns,
        rows,
        note,
    })
}
