//! What was read, as the results of `check` and `ingest`.

use batchfit_estimate::statistics::{error_of_mean, mean};
use batchfit_estimate::{NoiseKind, Parameter, Varying};
use batchfit_ingest::{Dataset, Observation as Reading};
use batchfit_report::result::{Analysis, Cell, Estimate, Heading, Observation, Provenance, Table};
use batchfit_units::Unit;

use super::experiment::{account, account_table, flasks, means};
use super::{calibration, headings, headings_in, of_loaded, of_readings, row, table};
use crate::analyses::literature::Literature;
use crate::problem::FitProblem;
use crate::study::Study;
use crate::warning::entries;
use crate::wording::{count, list, number};

pub fn check(problem: &FitProblem<'_>, readings: usize, literature: Literature) -> Analysis {
    let FitProblem { experiment, to_fit, .. } = problem;
    let (values, runs) = (count(to_fit.parameters.len(), "value"), count(to_fit.runs.len(), "run"));
    let dataset = &experiment.loaded.dataset;
    let account = account(dataset);
    let tables = [
        Some(what_was_read(problem)),
        Some(what_will_be_fitted(problem)),
        flasks(dataset, &[]),
        Some(account_table(&account)),
    ];
    let own = Analysis {
        verdict: format!("Ready to fit {values} to {} from {runs}.", count(readings, "reading")),
        warnings: entries(&experiment.warnings),
        fixed: experiment.fixed(),
        tables: tables.into_iter().flatten().collect(),
        account,
        provenance: Provenance { inputs: literature.inputs, ..Provenance::default() },
        ..Analysis::default()
    };
    of_loaded("check", experiment.loaded, own)
}

/// The lowest and highest of some values, each of which may be a limit that the reading lies below.
fn extremes(readings: impl Iterator<Item = (f64, bool)> + Clone) -> [Cell; 2] {
    let order = |a: &(f64, bool), b: &(f64, bool)| a.0.total_cmp(&b.0).then(b.1.cmp(&a.1));
    [readings.clone().min_by(order), readings.max_by(order)].map(|reading| match reading {
        Some((limit, true)) => format!("< {}", number(limit)).into(),
        other => other.map(|(value, _)| value).into(),
    })
}

fn what_was_read(problem: &FitProblem<'_>) -> Table {
    let (loaded, mut rows) = (problem.experiment.loaded, Vec::new());
    for (run, grid, data) in problem.runs() {
        for series in &data.series {
            let noise = match problem.to_fit.noise[series.signal].kind {
                _ if run.held_out => "held out".to_owned(),
                NoiseKind::Known(sd) => format!("sd {sd}"),
                _ => "estimated".to_owned(),
            };
            let below = series.below_limit.iter().filter(|&&below| below).count() as f64;
            let [low, high] =
                extremes(series.values.iter().copied().zip(series.below_limit.iter().copied()));
            let last = series.samples.last().map(|&sample| grid.horizontal()[sample as usize]);
            let (signal, count) = (loaded.signal_name(series.signal), series.values.len() as f64);
            let unit = loaded.units.label(signal).unwrap_or_default();
            rows.push(row![&*run.name, signal, count, below, last, low, high, unit, noise]);
        }
    }
    let labels = ["Run", "Signal", "Readings", "Below limit", "Lowest", "Highest", "Unit", "Noise"];
    let (mut columns, x) = (headings(&labels), loaded.horizontal_axis());
    columns.insert(4, Heading::new(format!("Last {}", x.label), x.unit));
    table("readings", "What was read", columns, rows, "")
}

fn what_will_be_fitted(FitProblem { experiment, to_fit, variation, .. }: &FitProblem<'_>) -> Table {
    let rows = experiment.varied.iter().map(|&parameter| {
        let all = experiment.free.iter().zip(&to_fit.parameters);
        let alike = Vec::from_iter(all.filter(|entry| entry.0.parameter == parameter));
        let scope = match alike.iter().all(|entry| entry.0.run.is_none()) {
            true if alike.len() > 1 => format!("each of {}", count(alike.len(), "group")),
            true => "all runs".to_owned(),
            false => format!("each of {}", count(alike.len(), "run")),
        };
        let is_own = |one: &&Varying| experiment.free[one.parameters[0]].parameter == parameter;
        let varies = variation.varying.iter().filter(is_own).any(|one| !one.if_shown);
        let scope = if varies { scope + ", varying" } else { scope };
        let start = |one: &Parameter, end: usize| {
            one.start.filter(|_| one.anchored).unwrap_or(one.typical[end])
        };
        let starts = |end: usize| alike.iter().map(move |(_, one)| start(one, end));
        let (low, high) = (starts(0).reduce(f64::min), starts(1).reduce(f64::max));
        let Estimate { name, unit, about, .. } = experiment.describe(parameter, None);
        row![name, scope, low, high, unit.unwrap_or_default(), about.unwrap_or_default()]
    });
    let columns = headings(&["Parameter", "For", "Starts from", "to", "Unit", "Meaning"]);
    let note = "The search goes far beyond its starts, unless min or max is stated.";
    table("to-fit", "What will be fitted", columns, rows, note)
}

pub fn ingest(study: &Study, dataset: &Dataset, timed: bool) -> Analysis {
    let mut sorted = Vec::from_iter(&dataset.observations);
    sorted
        .sort_by(|a, b| (a.run, a.signal).cmp(&(b.run, b.signal)).then(a.time.total_cmp(&b.time)));
    let (readings, runs) = (count(sorted.len(), "reading"), count(dataset.runs.len(), "run"));
    let mut tables = vec![overview(dataset, &sorted, timed)];
    let account = account(dataset);
    let further =
        [replicates(dataset, sorted).filter(|_| timed), means(dataset), flasks(dataset, &[])];
    tables.extend(further.into_iter().flatten().chain([account_table(&account)]));
    let signals = list(dataset.signals.iter().map(|one| &one.name));
    let own = Analysis {
        verdict: format!("{readings} of {signals} in {runs}."),
        tables,
        account,
        figures: calibration::figures(dataset),
        observations: observations(dataset, timed),
        ..Analysis::default()
    };
    of_readings("ingest", study, dataset, own)
}

fn text(unit: &Option<Unit>) -> Option<String> {
    unit.as_ref().map(Unit::to_string)
}

fn observations(dataset: &Dataset, timed: bool) -> Vec<Observation> {
    let time_unit = text(&dataset.time_unit).filter(|_| timed);
    let units = Vec::from_iter(dataset.signals.iter().map(|signal| text(&signal.unit)));
    let tidy = dataset.observations.iter().map(|one| {
        let values = one.condition.iter().flat_map(|&row| &dataset.conditions[row as usize].values);
        let inputs = dataset.inputs.iter().map(|input| input.name.clone());
        Observation {
            run: dataset.runs[one.run as usize].clone(),
            signal: dataset.signals[one.signal as usize].name.clone(),
            time: timed.then_some(one.time),
            time_unit: time_unit.clone(),
            inputs: inputs.zip(values.copied()).collect(),
            value: one.value,
            unit: units[one.signal as usize].clone(),
            below_limit: one.below_limit,
            file: Some(dataset.files[one.origin.file as usize].name.clone()),
            row: Some(one.origin.row),
        }
    });
    tidy.collect()
}

/// The run, signal and unit of a reading, and then further cells.
fn labelled(dataset: &Dataset, reading: &Reading, cells: Vec<Cell>) -> Vec<Cell> {
    let signal = &dataset.signals[reading.signal as usize];
    let unit = text(&signal.unit).map_or(Cell::Empty, Cell::from);
    row![&*dataset.runs[reading.run as usize], &*signal.name, unit; cells]
}

fn overview(dataset: &Dataset, sorted: &[&Reading], timed: bool) -> Table {
    let rows = sorted.chunk_by(|a, b| (a.run, a.signal) == (b.run, b.signal)).map(|own| {
        let [low, high] = extremes(own.iter().map(|reading| (reading.value, reading.below_limit)));
        let span = [own[0].time, own[own.len() - 1].time].into_iter().filter(|_| timed);
        labelled(dataset, own[0], row![own.len() as f64, low, high; span])
    });
    let mut columns = headings(&["Run", "Signal", "Unit", "Readings", "Lowest", "Highest"]);
    columns
        .extend(headings_in(dataset.time_unit.as_ref(), if timed { &["From", "To"] } else { &[] }));
    table("overview", "Overview", columns, rows, "")
}

/// The mean and its standard error wherever a signal was read more than once at one time.
fn replicates(dataset: &Dataset, mut sorted: Vec<&Reading>) -> Option<Table> {
    sorted.retain(|reading| !reading.below_limit);
    let groups = sorted.chunk_by(|a, b| (a.run, a.signal, a.time) == (b.run, b.signal, b.time));
    let rows = groups.filter(|own| own.len() > 1).map(|own| {
        let values = Vec::from_iter(own.iter().map(|reading| reading.value));
        let (count, error) = (own.len() as f64, error_of_mean(&values));
        let cells = row![own[0].time, count, mean(values), error * count.sqrt(), error];
        labelled(dataset, own[0], cells)
    });
    let mut columns =
        headings(&["Run", "Signal", "Unit", "Time", "Readings", "Mean", "SD", "Standard error"]);
    columns[3].unit = text(&dataset.time_unit);
    let table =
        table("replicates", "Replicates", columns, rows, "A fit uses each reading, not the mean.");
    (!table.rows.is_empty()).then_some(table)
}
