//! Tables with a row for each steady state, for models without time.

use batchfit_ingest::Condition;
use batchfit_ode::Exhibit;
use batchfit_report::result::{Cell, Heading, Table};

use super::{Exhibits, SolvedStudy, removal};
use crate::error::Result;
use crate::present::{headings, row, table};

/// A fit of more rows than this is left to the listing of readings.
const MOST_FITTED_ROWS: usize = 2000;

/// One row of the data, and the model's outputs there.
pub struct Row<'a> {
    run: &'a str,
    pub condition: &'a Condition,
    pub outputs: Vec<f64>,
}

pub fn add(solved: &SolvedStudy<'_>, all: &mut Exhibits) -> Result<()> {
    let SolvedStudy { experiment, loaded, values, fit, .. } = solved;
    if loaded.model.is_timed()
        || fit.is_some() && loaded.dataset.conditions.len() > MOST_FITTED_ROWS
    {
        return Ok(());
    }
    let mut names = Vec::new();
    for (name, _) in loaded.model.signals() {
        let evaluator = experiment.signal_evaluator(&[name])?;
        let is_known = experiment.fitted_runs().iter().all(|run| evaluator.can_evaluate(run));
        names.extend(is_known.then_some(name.as_str()));
    }
    let evaluator = experiment.signal_evaluator(&names)?;
    let rows = Vec::from_iter(experiment.rows().map(|(run, condition)| Row {
        run: &run.name,
        condition,
        outputs: evaluator.at(run, values, &condition.values),
    }));
    let shows_removal =
        solved.wants(Exhibit::Removal) && removal::add(solved, &names, &rows, all).is_some();
    if names.iter().any(|name| !solved.is_measured(name)) && !(shows_removal && names.len() == 1) {
        let inputs = loaded.model.file().inputs.iter().map(String::as_str);
        let columns = inputs.chain(names).map(|name| solved.heading(name, name)).collect();
        let numbers =
            |one: &Row<'_>| row![; one.condition.values.iter().chain(&one.outputs).copied()];
        all.tables.push(by_row(solved, ("values", "The model's values"), columns, &rows, numbers));
    }
    Ok(())
}

/// A table whose rows begin with their run, if there are several.
pub fn by_row(
    solved: &SolvedStudy<'_>,
    (id, title): (&str, &str),
    columns: Vec<Heading>,
    rows: &[Row<'_>],
    cells: impl Fn(&Row<'_>) -> Vec<Cell>,
) -> Table {
    let skipped = usize::from(solved.experiment.runs.len() <= 1);
    let named = rows.iter().map(|one| row![one.run; cells(one)].split_off(skipped));
    table(id, title, [headings(&["Run"]), columns].concat().split_off(skipped), named, "")
}
