//! The tables and figures that a model file calls for, by its `exhibits` and its roles.

mod bead;
pub mod condition;
mod loading;
mod oxidation;
mod removal;
mod steady;
mod tests_table;

use batchfit_ode::{Exhibit, Role};
use batchfit_report::result::{Figure, Heading, Table};

use crate::error::Result;
use crate::fit::{FitResult, SignalCurve};
use crate::problem::{Experiment, RunSetup, Source};
use crate::study::LoadedStudy;
use crate::warning::Warning;
use crate::wording::{list, titled};

/// An experiment at its fitted or stated values.
pub struct SolvedStudy<'a> {
    loaded: &'a LoadedStudy,
    experiment: &'a Experiment<'a>,
    values: &'a [f64],
    curves: &'a [SignalCurve],
    /// `None` for a simulation.
    fit: Option<&'a FitResult<'a>>,
}

#[derive(Default)]
pub struct Exhibits {
    /// The constants of each test, which come before any other table.
    pub tests: Option<Table>,
    pub tables: Vec<Table>,
    pub figures: Vec<Figure>,
    /// Each run's (dose, oxidation coefficient).
    pub oxidation: Vec<(f64, f64)>,
    pub warnings: Vec<Warning>,
    pub notes: Vec<String>,
}

pub fn of(solved: &SolvedStudy<'_>) -> Result<Exhibits> {
    let mut all = Exhibits { notes: missing_constants(solved.experiment)?, ..Exhibits::default() };
    if let Some(result) = solved.fit {
        all.tests = tests_table::of(result).filter(|_| solved.wants(Exhibit::Tests));
        if solved.wants(Exhibit::Oxidation) {
            all.oxidation = oxidation::of_runs(&result.fitted)?;
        }
    }
    bead::add(solved, &mut all)?;
    if solved.wants(Exhibit::FeedStages) && solved.loaded.model.is_timed() {
        loading::add(solved, &mut all)?;
    }
    steady::add(solved, &mut all)?;
    Ok(all)
}

impl<'a> SolvedStudy<'a> {
    pub fn of_fit(result: &'a FitResult<'a>) -> Self {
        let values = result.fitted.fit.values();
        Self { values, fit: Some(result), ..Self::stated(result.fitted.experiment, &result.curves) }
    }

    pub fn stated(experiment: &'a Experiment<'a>, curves: &'a [SignalCurve]) -> Self {
        Self { loaded: experiment.loaded, experiment, values: &[], curves, fit: None }
    }

    fn wants(&self, exhibit: Exhibit) -> bool {
        self.loaded.model.file().exhibits.contains(&exhibit)
    }

    /// The first name of each role, which the model's checks have ensured for its exhibits.
    fn names<const N: usize>(&self, roles: [Role; N]) -> [&'a str; N] {
        roles.map(|role| self.loaded.model.file().names(role).first().map_or("", String::as_str))
    }

    fn is_measured(&self, name: &str) -> bool {
        self.fit.is_some() && self.loaded.signal_index(name).is_some()
    }

    fn heading(&self, label: &str, variable: &str) -> Heading {
        Heading::new(label, self.loaded.units.label(variable))
    }

    /// The last time that a run's curves reach.
    fn end_of(&self, run: &RunSetup) -> Option<f64> {
        self.curves.iter().find(|one| one.curve.run == run.name)?.curve.model.x.last().copied()
    }
}

/// Says why a derived value is not in the result.
fn missing_constants(experiment: &Experiment<'_>) -> Result<Vec<String>> {
    let (loaded, mut notes) = (experiment.loaded, Vec::new());
    for name in loaded.model.file().derived.keys() {
        let evaluator = experiment.evaluator(&[(name, 1.0)], &[])?;
        let is_absent = |&p: &usize| {
            experiment.fitted_runs().iter().all(|run| run.sources[p] == Source::Absent)
        };
        let lines =
            list(evaluator.used().filter(is_absent).map(|p| loaded.parameter(p)).map(|one| {
                titled(&format!("{} = \"... unit\"", one.name), one.spec.about.as_ref())
            }));
        notes.extend(
            (!lines.is_empty()).then(|| format!("To get {name}, add {lines} under [parameters].")),
        );
    }
    Ok(notes)
}
