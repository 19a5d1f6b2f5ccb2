//! The tables and figures that particular models call for.
//!
//! Each is chosen by the names that a model has and not by what it is called, so a changed copy of a
//! built-in model keeps them.

mod bead;
mod loading;
mod oxidation;
mod relations;
mod removal;
mod steady;
mod uptake;

use batchfit_report::result::{Analysis, Cell, Heading, Table};

use crate::experiment::{Experiment, RunSetup, Source};
use crate::failure::Failure;
use crate::wording::list;

/// Adds them to the result of a fit or a simulation, whose curves are filled in. `values` are the
/// experiment's free values.
pub fn add(
    experiment: &Experiment<'_>,
    values: &[f64],
    analysis: &mut Analysis,
) -> Result<(), Failure> {
    let subject = Subject { experiment, values, is_fit: !experiment.free.is_empty() };
    relations::add(&subject, analysis)?;
    oxidation::add(&subject, analysis)?;
    bead::add(&subject, analysis)?;
    loading::add(&subject, analysis)?;
    steady::add(&subject, analysis)?;
    uptake::add(&subject, analysis);
    note_missing_constants(experiment, analysis)
}

/// An experiment at its fitted or stated values.
pub struct Subject<'a> {
    experiment: &'a Experiment<'a>,
    values: &'a [f64],
    is_fit: bool,
}

impl Subject<'_> {
    fn has_signal(&self, name: &str) -> bool {
        self.experiment.loaded.model.signals().any(|signal| signal.0 == name)
    }

    fn is_measured(&self, name: &str) -> bool {
        self.is_fit && self.experiment.loaded.dataset.signals.iter().any(|read| read.name == name)
    }

    fn heading(&self, label: &str, role: &str) -> Heading {
        Heading::new(label, self.experiment.axis(role).unit)
    }

    /// A parameter's value in a run, in its working unit.
    fn value(&self, run: &RunSetup, parameter: usize) -> Option<f64> {
        match run.sources[parameter] {
            Source::Fixed(value) => Some(value),
            Source::Free(index) => self.values.get(index).copied(),
            Source::Computed | Source::Absent => None,
        }
    }
}

/// The last time that a run's curves reach.
fn end_of(analysis: &Analysis, run: &RunSetup) -> Option<f64> {
    let curves = analysis.curves.iter().filter(|curve| curve.run == run.name);
    curves.filter_map(|curve| curve.model.x.last().copied()).reduce(f64::max)
}

/// Says why a derived value is not in the result.
fn note_missing_constants(
    experiment: &Experiment<'_>,
    analysis: &mut Analysis,
) -> Result<(), Failure> {
    let (model, runs) = (&experiment.loaded.model, experiment.fitted_runs());
    for name in model.file().derived.keys() {
        let evaluator = experiment.evaluator(&[(name, 1.0)], &[])?;
        let lacking = evaluator
            .used()
            .filter(|&index| runs.iter().all(|run| run.sources[index] == Source::Absent));
        let lines: Vec<String> = lacking
            .map(|index| &model.parameters()[index])
            .map(|parameter| {
                let about = parameter.spec.about.as_ref().map(|about| format!(" ({about})"));
                format!("{} = \"... unit\"{}", parameter.name, about.unwrap_or_default())
            })
            .collect();
        if !lines.is_empty() {
            analysis.notes.push(format!("To get {name}, add {} under [parameters].", list(&lines)));
        }
    }
    Ok(())
}

/// A table whose columns have no units; an empty `note` is none.
pub fn plain_table(
    id: &str,
    title: &str,
    labels: &[&str],
    rows: Vec<Vec<Cell>>,
    note: &str,
) -> Table {
    let columns = labels.iter().map(|&label| Heading::new(label, None)).collect();
    Table {
        id: id.to_owned(),
        title: title.to_owned(),
        columns,
        rows,
        note: (!note.is_empty()).then(|| note.to_owned()),
    }
}
