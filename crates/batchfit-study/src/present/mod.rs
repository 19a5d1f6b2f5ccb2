//! Puts each analysis's result into words, tables and figures. An `Analysis` is made here, in one
//! piece, and nothing reads it back.

pub mod calibration;
pub mod changes;
mod choice;
pub mod compare;
pub mod design;
mod exhibits;
mod experiment;
pub mod fit;
pub mod growth;
pub mod legend;
pub mod line;
mod methods;
pub mod oxygen;
pub mod readings;
pub mod simulate;
pub mod trend;
mod variation;
mod verdict;

use batchfit_ingest::Dataset;
use batchfit_ode::Classical;
use batchfit_report::result::{
    Analysis, Axis, Cell, Excluded, FORMAT, Heading, InputFile, ModelSummary, Panel, Provenance,
    Series, Table, Warning,
};
use indexmap::IndexMap;

use crate::analyses::classic::growth::names;
use crate::study::{LoadedStudy, Study};
use crate::warning::WarningKind::UnusedDeclaration;
use crate::warning::entries;

/// A result with the further files that belong to it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Outcome {
    /// The result.
    pub analysis: Analysis,
    /// Each file's name and contents.
    pub files: Vec<(String, Vec<u8>)>,
}

pub const VERSION: &str = env!("CARGO_PKG_VERSION");

/// Completes an analysis's `own` part with what every result has.
fn stamped(command: &str, study: &str, own: Analysis) -> Analysis {
    let provenance = Provenance { version: VERSION.to_owned(), ..own.provenance };
    let (command, study) = (command.to_owned(), study.to_owned());
    Analysis { format: FORMAT, command, study, provenance, ..own }
}

/// The same, with what was read put first, and with its verdict.
fn of_dataset(
    command: &str,
    study: &Study,
    dataset: &Dataset,
    read: &[InputFile],
    own: Analysis,
) -> Analysis {
    verdict::judged(with_readings(command, study, dataset, read, own), &[], None)
}

fn with_readings(
    command: &str,
    study: &Study,
    dataset: &Dataset,
    read: &[InputFile],
    own: Analysis,
) -> Analysis {
    let warnings = dataset
        .warnings
        .iter()
        .map(|w| Warning { code: w.code.into(), message: w.message.clone() });
    let excluded = dataset.excluded.iter().cloned();
    let excluded =
        excluded.map(|one| Excluded { what: one.what, reason: one.reason, count: one.count });
    let inputs: IndexMap<_, _> =
        read.iter().chain(&own.provenance.inputs).map(|one| (&one.path, one)).collect();
    let inputs = inputs.into_values().cloned().collect();
    let runs = dataset.runs.iter().filter(|_| own.runs.is_empty()).map(|name| name.as_str().into());
    let own = Analysis {
        date: study.file.date.as_ref().map(|date| date.0.clone()),
        runs: [runs.collect(), own.runs].concat(),
        notes: [study.remarks.clone(), dataset.notes.clone(), own.notes].concat(),
        warnings: entries(&study.doubts).into_iter().chain(warnings).chain(own.warnings).collect(),
        conditions: experiment::conditions(dataset),
        excluded: excluded.collect(),
        excluded_readings: legend::excluded_readings(dataset),
        provenance: Provenance { inputs, ..own.provenance },
        ..own
    };
    stamped(command, &study.name, own)
}

/// The same for readings that were read without a model.
fn of_readings(command: &str, study: &Study, dataset: &Dataset, own: Analysis) -> Analysis {
    let read = study.inputs(dataset.files.iter().map(|file| &file.path));
    of_dataset(command, study, dataset, &read, own)
}

/// The same, with the model and what was assumed of the units.
fn of_loaded(command: &str, loaded: &LoadedStudy, own: Analysis) -> Analysis {
    let pooled = loaded.pooled_conditions();
    let LoadedStudy { study, model, dataset, units, inputs, .. } = loaded;
    let mut roles: IndexMap<String, Vec<String>> = IndexMap::new();
    for (role, name) in model.file().roles() {
        roles.entry(role.key()).or_default().push(name.into());
    }
    // Table 3 may show a yield or a decay that the model itself lacks.
    for (role, name) in
        names(model).into_iter().filter(|_| model.file().classical == Some(Classical::Growth {}))
    {
        roles.entry(role.key()).or_insert_with(|| vec![name.into()]);
    }
    let misfits =
        Vec::from_iter(model.misfits().iter().map(|why| UnusedDeclaration.saying(why.to_string())));
    let unsearched = (study.is_automatic() && ["check", "classic", "simulate"].contains(&command)).then(|| format!(
        "No model was named, and {} suits the columns. `batchfit fit` begins its search there; --model names one.",
        study.model_label()
    ));
    let stalled = loaded
        .warning_of_stalled_runs()
        .filter(|_| ["check", "classic", "export", "design"].contains(&command));
    let other_model = study.other_model.iter().map(|model| ("model".to_owned(), model.clone()));
    let settings = other_model.chain(own.provenance.settings).collect();
    let days = Vec::from_iter(
        loaded.days.iter().filter(|_| ["check", "fit", "compare"].contains(&command)),
    );
    let own = Analysis {
        tables: [Vec::from_iter(oxygen::day::phases(&days)), own.tables].concat(),
        figures: [Vec::from_iter(oxygen::day::figure(&days)), own.figures].concat(),
        model: own.model.or_else(|| Some(model_summary(loaded))),
        roles: Some(roles),
        symbols: legend::symbols(model),
        quantities: legend::quantities(loaded),
        replicates: if own.curves.is_empty() {
            Vec::new()
        } else {
            legend::replicates(loaded, &own.parameters)
        },
        notes: [
            Vec::from_iter(pooled.clone().filter(|_| command == "check")),
            Vec::from_iter(unsearched),
            loaded.remarks_on_controls(),
            units.notes.clone(),
            own.notes,
        ]
        .concat(),
        warnings: [entries(misfits.iter().chain(&units.warnings).chain(&stalled)), own.warnings]
            .concat(),
        provenance: Provenance { settings, ..own.provenance },
        ..own
    };
    let checks = Vec::from_iter(model.file().checks.keys().map(String::as_str));
    let pooled = pooled.filter(|_| command == "fit");
    verdict::judged(with_readings(command, study, dataset, inputs, own), &checks, pooled)
}

pub fn model_summary(LoadedStudy { study, model, .. }: &LoadedStudy) -> ModelSummary {
    let (name, title) = (study.model_label().to_owned(), model.file().name.clone());
    ModelSummary { name, title, equations: model.equations(), text: model.text().to_owned() }
}

/// A row of cells, from values and then perhaps from a list of them.
macro_rules! row {
    ($($cell:expr),* $(; $rest:expr)?) => {{
        use batchfit_report::result::Cell;
        Vec::from_iter([$(Cell::from($cell)),*].into_iter()$(.chain($rest.into_iter().map(Cell::from)))?)
    }};
}
use row;

/// An empty `note` is none.
pub fn table(
    id: &str,
    title: &str,
    columns: Vec<Heading>,
    rows: impl IntoIterator<Item = Vec<Cell>>,
    note: &str,
) -> Table {
    let (rows, note) = (rows.into_iter().collect(), (!note.is_empty()).then(|| note.to_owned()));
    Table { id: id.to_owned(), title: title.to_owned(), columns, rows, note }
}

/// A cell is rounded to the second digit of its uncertainty. JSON could not hold a value that is not finite.
pub fn to_decimals(value: Option<f64>, decimals: i32) -> Cell {
    let uncertainty = 30.0 * 0.1_f64.powi(decimals);
    value
        .filter(|value| value.is_finite())
        .map_or(Cell::Empty, |value| Cell::Rounded { value, uncertainty })
}

/// Columns without a unit.
pub fn headings(labels: &[&str]) -> Vec<Heading> {
    headings_in(None::<&str>, labels)
}

fn headings_in(unit: Option<impl ToString>, labels: &[&str]) -> Vec<Heading> {
    let unit = unit.map(|unit| unit.to_string());
    labels.iter().map(|&label| Heading::new(label, unit.clone())).collect()
}

fn panel(title: &str, x: Axis, y: Axis, series: Vec<Series>) -> Panel {
    Panel { title: title.to_owned(), x, y, series }
}

fn pairs<'a>(x: &'a [f64], y: &'a [f64]) -> impl Iterator<Item = (f64, f64)> + 'a {
    x.iter().copied().zip(y.iter().copied())
}
