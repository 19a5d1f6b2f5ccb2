//! A fitted study as a PEtab problem (format 1) with an SBML model.

mod identifiers;
mod mathml;
mod parameters;
mod readings;
mod refusals;
mod sbml;
mod symbols;

use batchfit_estimate::NoiseKind;
use batchfit_report::result::{Analysis, Heading, Table};

use crate::experiment::Free;
use crate::failure::Failure;
use crate::fitting::{FitSettings, Fitted, pose};
use crate::progress::Progress;
use crate::study::Study;
use crate::wording::count;
use identifiers::Identifiers;
use symbols::Symbols;

const PROBLEM: &str = "\
format_version: 1
parameter_file: parameters.tsv
problems:
  - sbml_files: [model.xml]
    condition_files: [conditions.tsv]
    observable_files: [observables.tsv]
    measurement_files: [measurements.tsv]
";

/// The result of the fit, and the files of the problem.
pub struct Export {
    pub analysis: Analysis,
    pub files: Vec<(String, Vec<u8>)>,
}

/// What the files are written from.
struct Exporter<'a> {
    fitted: &'a Fitted<'a>,
    ids: Identifiers,
    symbols: Symbols,
    /// The identifier of each fitted value.
    free: Vec<String>,
    /// The parameter that tells the model which run it is in, if the runs differ in their events.
    run_number: Option<String>,
}

/// A table, with its heading first.
type Rows = Vec<Vec<String>>;

pub fn petab(
    study: &Study,
    settings: &FitSettings,
    progress: &Progress,
) -> Result<Export, Failure> {
    let loaded = study.load()?;
    let posed = pose(&loaded)?;
    refusals::before_fit(&posed)?;
    let (mut fitted, mut analysis) = (posed.fit(settings, progress)?, loaded.analysis("export"));
    refusals::after_fit(&fitted)?;
    fitted.describe(settings, progress, &mut analysis)?;
    analysis.warnings.extend(refusals::outside_the_problem(&posed.experiment));

    let mut exporter = Exporter::new(&fitted)?;
    analysis.notes.extend(exporter.stand_ins());
    let observables = exporter.observables();
    let (conditions, condition_ids) = exporter.conditions();
    let [measurements, simulations] = exporter.measurements(&condition_ids, &observables);
    let tables = [
        (
            "parameters.tsv",
            "The fitted values with their bounds",
            exporter.parameters(&observables),
        ),
        ("conditions.tsv", "What differs between the runs", conditions),
        ("observables.tsv", "The signals and their noise", readings::table(&observables)),
        ("measurements.tsv", "The calibrated readings", measurements),
        ("simulations.tsv", "What batchfit predicts for each reading", simulations),
    ];
    let mut files = vec![
        ("problem.yaml", "The file to open in another tool", PROBLEM.into()),
        ("model.xml", "The model in SBML", exporter.sbml()?.into_bytes()),
    ];
    for (name, about, rows) in tables {
        let bytes = to_tsv(&rows)
            .map_err(|error| Failure::NoResult(format!("cannot write {name}: {error}")))?;
        files.push((name, about, bytes));
    }
    analysis.tables.push(Table {
        id: "petab".to_owned(),
        title: "The PEtab files".to_owned(),
        columns: vec![Heading::new("File", None), Heading::new("Content", None)],
        rows: files.iter().map(|file| vec![file.0.into(), file.1.into()]).collect(),
        note: None,
    });
    let is_plain = matches!(posed.problem.noise[..], [only] if only.kind == NoiseKind::Constant);
    let sum =
        if is_plain { "an unweighted sum of squares" } else { "a weighted sum of squares (χ²)" };
    analysis.verdict = format!(
        "Exported {} and {}. At these values another tool should find {sum} of {}. {}",
        count(fitted.fit.points(), "reading"),
        count(exporter.free.len(), "fitted value"),
        format!("{:.5e}", fitted.fit.sum_of_squares()).parse::<f64>().unwrap_or_default(),
        analysis.verdict
    );
    let files = files.into_iter().map(|(name, _, bytes)| (name.to_owned(), bytes)).collect();
    Ok(Export { analysis, files })
}

/// The shortest text that reads back as the same number.
fn exact(value: f64) -> String {
    if value == 0.0 || (1e-4..1e15).contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}

/// A name with its unit.
fn titled(name: &str, unit: Option<&str>) -> String {
    unit.map_or(name.to_owned(), |unit| format!("{name} ({unit})"))
}

fn heading(names: &str) -> Vec<String> {
    names.split(' ').map(str::to_owned).collect()
}

fn to_tsv(rows: &Rows) -> Result<Vec<u8>, csv::Error> {
    let mut writer = csv::WriterBuilder::new().delimiter(b'\t').from_writer(Vec::new());
    for row in rows {
        writer.write_record(row.iter().map(|cell| cell.replace(char::is_control, " ")))?;
    }
    writer.into_inner().map_err(|error| error.into_error().into())
}

impl<'a> Exporter<'a> {
    fn new(fitted: &'a Fitted<'a>) -> Result<Self, Failure> {
        let (experiment, mut ids) = (&fitted.posed.experiment, Identifiers::default());
        let symbols = Symbols::new(experiment, &mut ids)?;
        let identify = |free: &Free| {
            let id = &symbols.0[&experiment.loaded.model.parameters()[free.parameter].name].id;
            if parameters::is_uniform(experiment, free.parameter) {
                return id.clone();
            }
            ids.claim(&format!(
                "{id}_{}",
                free.run.map_or("shared", |run| &experiment.runs[run].name)
            ))
        };
        let free = experiment.fitted_free().iter().map(identify).collect();
        let differ =
            experiment.fitted_runs().windows(2).any(|pair| pair[0].events != pair[1].events);
        let run_number = differ.then(|| ids.claim("run_number"));
        Ok(Self { fitted, ids, symbols, free, run_number })
    }
}
