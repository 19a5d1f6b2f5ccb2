//! A fitted study as a PEtab problem (format 1) with an SBML model.

mod identifiers;
mod mathml;
mod parameters;
mod readings;
mod refusals;
mod sbml;
mod symbols;

use batchfit_estimate::NoiseKind;
use batchfit_units::words::shortest;

use crate::error::Result;
use crate::fit::{FitOptions, Fitted};
use crate::present::{
    Outcome,
    fit::{Purpose, for_purpose},
    headings, table,
};
use crate::problem::{FitProblem, FreeValue, is_uniform};
use crate::wording::{count, delimited, rounded, titled};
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

/// Fits a problem, unless PEtab cannot express it, and gives its files.
pub fn export(mut problem: FitProblem<'_>, options: &FitOptions) -> Result<Outcome> {
    refusals::before_fit(&problem)?;
    let left_out = refusals::without_variation(&mut problem);
    let plainer = [refusals::without_own_weights, refusals::without_clipping]
        .map(|change| change(&mut problem));
    let problem = &problem;
    let fitted = Fitted::search(problem, options)?;
    refusals::after_fit(&fitted)?;
    let mut result = fitted.examine()?;
    result.differences = Default::default();
    let alike = if left_out.is_some() { ", with all runs taken to be identical" } else { "" };
    let mut exporter = Exporter::new(&result.fitted)?;
    let observables = exporter.observables();
    let (conditions, condition_ids) = exporter.conditions();
    let [measurements, simulations] = exporter.measurements(&condition_ids, &observables);
    let tsv = |rows: Rows| {
        let one_line =
            |row: Vec<String>| row.iter().map(|cell| cell.replace(char::is_control, " ")).collect();
        delimited(rows.into_iter().map(one_line), b'\t')
    };
    let parameters = exporter.parameters(&observables);
    let files = [
        ("problem.yaml", "The file to open in another tool", PROBLEM.into()),
        ("model.xml", "The model in SBML", exporter.sbml()?.into_bytes()),
        ("parameters.tsv", "The fitted values with their bounds", tsv(parameters)),
        ("conditions.tsv", "What differs between the runs", tsv(conditions)),
        ("observables.tsv", "The signals and their noise", tsv(readings::table(&observables))),
        ("measurements.tsv", "The calibrated readings", tsv(measurements)),
        ("simulations.tsv", "What batchfit predicts for each reading", tsv(simulations)),
    ];
    let rows = files.iter().map(|file| vec![file.0.into(), file.1.into()]);
    let is_plain = matches!(problem.to_fit.noise[..], [only] if only.kind == NoiseKind::Constant);
    let sum =
        if is_plain { "an unweighted sum of squares" } else { "a weighted sum of squares (χ²)" };
    let (fit, values) = (&result.fitted.fit, count(exporter.free.len(), "fitted value"));
    let (readings, total) = (count(fit.points(), "reading"), rounded(fit.sum_of_squares(), 6));
    let purpose = Purpose {
        verdict: format!(
            "Exported {readings} and {values}{alike}. At these values another tool should find {sum} of {total}."
        ),
        warnings: left_out
            .into_iter()
            .chain(plainer.into_iter().flatten())
            .chain(refusals::outside_the_problem(&problem.experiment))
            .collect(),
        note: exporter.stand_ins(),
        table: table("petab", "The PEtab files", headings(&["File", "Content"]), rows, ""),
    };
    let files = files.map(|(name, _, bytes)| (name.to_owned(), bytes)).into();
    Ok(Outcome { analysis: for_purpose("export", result, purpose), files })
}

/// The shortest text that reads back as the same number.
fn exact(value: f64) -> String {
    shortest(value, 1e-4..1e15)
}

fn heading(names: &str) -> Vec<String> {
    names.split(' ').map(str::to_owned).collect()
}

impl<'a> Exporter<'a> {
    fn new(fitted: &'a Fitted<'a>) -> Result<Self> {
        let (experiment, mut ids) = (fitted.experiment, Identifiers::default());
        let symbols = Symbols::new(experiment, &mut ids)?;
        let identify = |free: &FreeValue| {
            let id = &symbols.0[&experiment.loaded.parameter(free.parameter).name].id;
            if is_uniform(experiment.fitted_runs(), free.parameter) {
                return id.clone();
            }
            let run = free.run.map_or(free.group.as_deref().unwrap_or("shared"), |run| {
                &experiment.runs[run].name
            });
            ids.claim(&format!("{id}_{run}"))
        };
        let free = experiment.fitted_free().iter().map(identify).collect();
        let differ =
            experiment.fitted_runs().windows(2).any(|pair| pair[0].events != pair[1].events);
        let run_number = differ.then(|| ids.claim("run_number"));
        Ok(Self { fitted, ids, symbols, free, run_number })
    }
}
