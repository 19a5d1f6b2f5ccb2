//! What each run was, and what became of the numbers in the files.

use batchfit_ingest::{Dataset, Factor, Flask};
use batchfit_report::result::{Cell, Cells, Estimate, Heading, RunConditions, Table};
use indexmap::IndexSet;

use super::{headings, row, table};

fn is_described(dataset: &Dataset) -> bool {
    let has_condition =
        |flask: &Flask| flask.conditions.iter().any(|one| one.factor != Factor::Flask);
    dataset
        .flasks
        .iter()
        .any(|flask| flask.is_control || flask.dose.is_some() || has_condition(flask))
}

/// Nothing, if the runs have only their names.
pub fn conditions(dataset: &Dataset) -> Vec<RunConditions> {
    let of_run = |(run, flask): (&String, &Flask)| {
        let mut own = RunConditions::default();
        (own.run, own.control) = (run.clone(), flask.is_control);
        own.dose = flask.dose.as_ref().map(|dose| dose.value);
        own.dose_unit = flask.dose.as_ref().and_then(|dose| Some(dose.unit.as_ref()?.to_string()));
        own.conditions =
            flask.conditions.iter().map(|one| (one.name.clone(), one.text.clone())).collect();
        own
    };
    let flasks = if is_described(dataset) { &dataset.flasks[..] } else { &[] };
    dataset.runs.iter().zip(flasks).map(of_run).collect()
}

/// Each run's conditions, with the dose that was stated beside the initial value that was fitted.
pub fn flasks(dataset: &Dataset, fitted: &[&Estimate]) -> Option<Table> {
    let all = dataset.flasks.iter().flat_map(|flask| &flask.conditions);
    let others = all.filter(|one| one.name != Factor::Control.name()).filter(|one| {
        ![Factor::Dose, Factor::Control, Factor::Flask, Factor::Replicate].contains(&one.factor)
    });
    let names = Vec::from_iter(IndexSet::<&str>::from_iter(others.map(|one| &*one.name)));
    let has = |test: fn(&Flask) -> bool| dataset.flasks.iter().any(test);
    let shown =
        [has(|flask| flask.is_control), has(|flask| flask.dose.is_some()), !fitted.is_empty()];
    let fitted: std::collections::HashMap<_, _> =
        fitted.iter().map(|&one| (one.run.as_ref(), one)).collect();
    let rows = dataset.runs.iter().zip(&dataset.flasks).map(|(run, flask)| {
        let text = |name: &&str| flask.conditions.iter().find(|one| one.name == *name).map_or(Cell::Empty, |one| one.text.clone().into());
        let dose = flask.dose.as_ref().map(|dose| dose.unit.as_ref().map_or(dose.value.to_string(), |unit| format!("{} {unit}", dose.value)));
        let last = [if flask.is_control { "yes" } else { "no" }.into(), dose.map_or(Cell::Empty, Cell::from), fitted.get(&Some(run)).map_or(Cell::Empty, |&one| one.into())];
        row![&**run; names.iter().map(text).chain(last.into_iter().zip(shown).filter(|one| one.1).map(|one| one.0))]
    });
    let initial = fitted
        .values()
        .next()
        .map(|one| Heading::new(format!("Fitted {}", one.name), one.unit.clone()));
    let last = [
        Heading::new("Control", None),
        Heading::new("Stated dose", None),
        initial.unwrap_or_default(),
    ];
    let mut columns = [headings(&["Run"]), headings(&names)].concat();
    columns.extend(last.into_iter().zip(shown).filter(|one| one.1).map(|one| one.0));
    (shown[0] || shown[1] || !names.is_empty())
        .then(|| table("flasks", "The flasks", columns, rows, ""))
}

pub fn account(dataset: &Dataset) -> Vec<Cells> {
    let mut all = Vec::new();
    for account in &dataset.accounts {
        all.extend(account.tallies().into_iter().map(|tally| {
            let mut own = Cells::default();
            (own.file, own.sheet) = (account.file.clone(), account.sheet.clone());
            (own.purpose, own.used) = (tally.purpose.to_string(), tally.purpose.is_used());
            (own.count, own.range) = (tally.count, tally.range);
            own
        }));
    }
    all
}

/// A row for each sheet. A folder of peak tables is cut short.
pub fn account_table(account: &[Cells]) -> Table {
    const MOST_SHEETS: usize = 24;
    let sheets =
        Vec::from_iter(account.chunk_by(|a, b| (&a.file, &a.sheet) == (&b.file, &b.sheet)));
    let rows = sheets.iter().take(MOST_SHEETS).map(|own| {
        let part = |used: bool| {
            let own = own.iter().filter(|one| one.used == used);
            let words = |one: &Cells| match one.purpose.strip_prefix("not used: ") {
                Some(why) => format!("{} in {}: {why}", one.count, one.range),
                None => format!("{} {} in {}", one.count, one.purpose, one.range),
            };
            Vec::from_iter(own.map(words)).join("; ")
        };
        row![own[0].sheet.clone().unwrap_or(own[0].file.clone()), part(true), part(false)]
    });
    let note =
        if sheets.len() > MOST_SHEETS { "The result's JSON lists the other sheets." } else { "" };
    table(
        "account",
        "What became of each number",
        headings(&["Sheet or file", "Used", "Not used"]),
        rows,
        note,
    )
}

/// The readings that are means, with the scatter that stands beside them.
pub fn means(dataset: &Dataset) -> Option<Table> {
    let rows = dataset.observations.iter().zip(&dataset.spreads).filter_map(|(one, spread)| {
        let (spread, signal) = (spread.as_ref()?, &dataset.signals[one.signal as usize]);
        let unit = signal.unit.as_ref().map(ToString::to_string).unwrap_or_default();
        Some(row![
            &*dataset.runs[one.run as usize],
            &*signal.name,
            unit,
            one.time,
            one.value,
            spread.sd,
            spread.std_error,
            spread.count.map(f64::from)
        ])
    });
    let mut columns =
        headings(&["Run", "Signal", "Unit", "Time", "Mean", "SD", "Standard error", "n"]);
    columns[3].unit = dataset.time_unit.as_ref().map(ToString::to_string);
    let table = table(
        "means",
        "Means as the sheet gives them",
        columns,
        rows,
        "A fit uses each mean as one reading.",
    );
    (!table.rows.is_empty()).then_some(table)
}
