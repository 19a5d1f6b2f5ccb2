//! Tables with a row for each steady state, for models without time.

use batchfit_ingest::Condition;
use batchfit_report::result::{Analysis, Cell, Heading, Table};
use indexmap::IndexMap;

use super::Subject;
use super::removal::Removal;
use crate::experiment::RunSetup;
use crate::failure::Failure;

/// A fit of more rows than this is left to the listing of readings.
const MOST_FITTED_ROWS: usize = 2000;

/// One row of the data, and the model's outputs there.
pub struct Row<'a> {
    run: &'a RunSetup,
    pub condition: &'a Condition,
    /// The mean of the readings of `S` above the detection limit.
    pub effluent: Option<f64>,
    pub outputs: Vec<f64>,
}

pub fn add(subject: &Subject<'_>, analysis: &mut Analysis) -> Result<(), Failure> {
    let (experiment, loaded) = (subject.experiment, subject.experiment.loaded);
    if loaded.model.is_timed()
        || subject.is_fit && loaded.dataset.conditions.len() > MOST_FITTED_ROWS
    {
        return Ok(());
    }
    let mut names = Vec::new();
    for (name, _) in loaded.model.signals() {
        let evaluator = experiment.signal_evaluator(&[name])?;
        let is_known = experiment.fitted_runs().iter().all(|run| evaluator.can_evaluate(run));
        names.extend(is_known.then_some(name.as_str()));
    }
    let rows = rows(subject, &names)?;
    if let Some(removal) = Removal::of(subject, &names) {
        removal.add(subject, &rows, analysis)?;
        if names.len() == 1 {
            return Ok(());
        }
    }
    if names.iter().any(|name| !subject.is_measured(name)) {
        let inputs = loaded.model.file().inputs.iter().map(String::as_str);
        let columns = inputs.chain(names.iter().copied()).map(|name| subject.heading(name, name));
        let numbers = |row: &Row<'_>| {
            row.condition.values.iter().chain(&row.outputs).map(|&v| v.into()).collect()
        };
        analysis.tables.push(table(
            subject,
            ("values", "The model's values"),
            columns.collect(),
            &rows,
            numbers,
        ));
    }
    Ok(())
}

fn rows<'a>(subject: &Subject<'a>, names: &[&str]) -> Result<Vec<Row<'a>>, Failure> {
    let (experiment, dataset) = (subject.experiment, &subject.experiment.loaded.dataset);
    let evaluator = experiment.signal_evaluator(names)?;
    let mut readings: IndexMap<(u32, u32), Vec<f64>> = IndexMap::new();
    for observation in dataset.observations.iter().filter(|o| !o.below_limit) {
        if let (Some(index), "S") =
            (observation.condition, &*dataset.signals[observation.signal as usize].name)
        {
            let origin = dataset.conditions[index as usize].origin;
            readings.entry((origin.file, origin.row)).or_default().push(observation.value);
        }
    }
    let row = |(run, condition): (&'a RunSetup, &'a Condition)| {
        let inputs: Vec<Vec<f64>> = condition.values.iter().map(|&value| vec![value]).collect();
        let solution = evaluator.solve(run, subject.values, &[], &[0.0], &inputs).ok();
        let output = |index| solution.as_ref().map_or(f64::NAN, |found| found.values(index)[0]);
        let own = readings.get(&(condition.origin.file, condition.origin.row));
        let effluent = own.map(|own| own.iter().sum::<f64>() / own.len() as f64);
        Row { run, condition, effluent, outputs: (0..names.len()).map(output).collect() }
    };
    Ok(experiment.rows().map(row).collect())
}

/// A table whose rows begin with their run, if there are several.
pub fn table(
    subject: &Subject<'_>,
    (id, title): (&str, &str),
    columns: Vec<Heading>,
    rows: &[Row<'_>],
    cells: impl Fn(&Row<'_>) -> Vec<Cell>,
) -> Table {
    let several = subject.experiment.runs.len() > 1;
    let named = |row: &Row<'_>| {
        several.then(|| row.run.name.as_str().into()).into_iter().chain(cells(row)).collect()
    };
    Table {
        id: id.to_owned(),
        title: title.to_owned(),
        columns: several.then(|| Heading::new("Run", None)).into_iter().chain(columns).collect(),
        rows: rows.iter().map(named).collect(),
        note: None,
    }
}
