//! The runs to do next: which doses, inocula and sampling times would narrow the intervals most.

mod advice;
mod calendar;
mod even;
mod knowledge;
mod new_runs;
mod options;
mod outlook;
mod rough;
mod sampling;
mod setup;
mod tidy;
mod unknowns;

use std::sync::Arc;

use batchfit_estimate::design::{ExpectedNoise, Run};
use batchfit_ode::Parameter;
use batchfit_report::result::{Design, PlannedRun};
use indexmap::IndexSet;

use crate::error::{Result, refuse};
use crate::progress::Progress;
use crate::study::{LoadedStudy, Study};
use crate::warning::Warning;
pub use advice::{LIKELY, names};
pub use calendar::{Clock, Hours};
use knowledge::Knowledge;
pub use knowledge::PLANNING_DRAWS;
use new_runs::NewRuns;
pub use options::DesignOptions;
use sampling::Sampling;
use setup::Setup;
pub use setup::{NewSource, Trust};
use unknowns::PlanUnknown;

/// A study as it is planned for.
pub struct PlannedStudy {
    pub loaded: LoadedStudy,
    /// What will be measured.
    signals: Vec<String>,
    /// The entries of `[parameters]` whose values were taken for rough ones, as they now read.
    pub loosened: Vec<String>,
}

/// Everything that plans are made and judged with.
pub struct Planning<'a> {
    pub loaded: &'a LoadedStudy,
    pub knowledge: Arc<Knowledge<'a>>,
    pub setup: Arc<Setup>,
    pub sampling: Sampling,
    pub signals: Vec<&'a str>,
    noises: Vec<ExpectedNoise>,
    pub unknowns: Vec<PlanUnknown>,
    /// Predicts runs under the draws that the search does not see.
    pub judge: NewRuns<'a>,
}

/// The best runs that were found, and what they should achieve.
pub struct Plan<'a> {
    pub planning: Planning<'a>,
    pub runs: Vec<Run>,
    /// The same runs, with their values by name.
    pub planned: Vec<PlannedRun>,
    /// All but its lines for the study.
    pub design: Design,
    /// The intervals' widths with twice the proposed runs, and with twice the samples in each, as shares of
    /// those after the plan. Only where flasks differ are the two not much the same.
    pub doubled: Option<[f64; 2]>,
    pub warnings: Vec<Warning>,
}

impl PlannedStudy {
    pub fn new(study: &Study, options: &DesignOptions) -> Result<Self> {
        options.check()?;
        let (model, mut study) = (study.model()?, study.clone());
        let mut signals = Vec::from_iter(IndexSet::<_>::from_iter(options.signals.clone()));
        signals.iter().try_for_each(|name| study.check_signal(&model, &[], name))?;
        if let Some(entry) = study.entries().find(|entry| entry.table.column.is_some()) {
            let problem = "nothing tells what this column will do in new runs. To plan, give the parameter a value in its place";
            return Err(study.error(&entry.keys(), problem));
        }
        if study.file.data.is_empty() {
            if signals.is_empty() {
                signals = rough::usual_signals(&study, &model);
            }
            let loosened = rough::loosen(&mut study, &model, &signals);
            return Ok(Self { loaded: study.load_conditions()?, signals, loosened });
        } else if options.spread.is_some() {
            refuse!(
                "--spread is for a study without data; here the data tell how uncertain the constants are"
            );
        }
        let loaded = study.load()?;
        if signals.is_empty() {
            signals = loaded.dataset.signals.iter().map(|signal| signal.name.clone()).collect();
        }
        Ok(Self { loaded, signals, loosened: Vec::new() })
    }
}

pub fn plan<'a>(
    study: &'a PlannedStudy,
    options: &DesignOptions,
    progress: &Progress,
) -> Result<Plan<'a>> {
    let (loaded, signals) =
        (&study.loaded, Vec::from_iter(study.signals.iter().map(String::as_str)));
    let knowledge = Arc::new(match loaded.study.file.data.is_empty() {
        true => rough::knowledge(loaded, &signals, options)?,
        false => Knowledge::of_data(loaded, &options.fit(), progress)?,
    });
    let setup = Arc::new(Setup::new(&knowledge, options)?);
    let unknowns = unknowns::estimated(&knowledge, &setup, options)?;
    let sampling = Sampling::new(&knowledge, &setup, options)?;
    let (scatter, seed) = (options.scatter(), options.fit().seed);
    let new_runs = |draws, seed| NewRuns::new((&knowledge, &setup), draws, &signals, scatter, seed);
    let candidates = new_runs(0..PLANNING_DRAWS, seed)?;
    let judge = new_runs(PLANNING_DRAWS..knowledge.draws.len(), !seed)?;
    let even = even::plan(&setup, &sampling, sampling.choices.samples.unwrap_or(0));
    let (noises, assumed) = judge.noises(&signals, &even)?;
    let mut warnings = [knowledge.doubts.clone(), Vec::from_iter(assumed)].concat();
    let planning =
        Planning { loaded, knowledge, setup, sampling, signals, noises, unknowns, judge };
    planning.check_budget()?;
    let runs = progress.unless_cancelled(Ok(planning.search(&candidates, progress)))?;
    let planned = planning.described(&runs);
    let design = planning.expectation(&runs, &planned[0], &even);
    warnings.extend(planning.obstacles(&runs, &design)?);
    Ok(Plan { doubled: planning.doubled(&runs), planning, runs, planned, design, warnings })
}

impl Planning<'_> {
    fn search(&self, candidates: &NewRuns<'_>, progress: &Progress) -> Vec<Run> {
        let (sampling, mut noises) = (&self.sampling, self.noises.clone());
        // One reading in the search stands for `stride` logged ones, which count for fewer if correlated.
        for (noise, every) in noises.iter_mut().filter_map(|noise| Some((noise, sampling.every?))) {
            let worth = (sampling.stride() as f64 * (0.5 * every / noise.memory).tanh()).sqrt();
            (noise.floor, noise.fraction) = (noise.floor / worth, noise.fraction / worth);
        }
        let mut runs =
            candidates.planner(&noises, &self.unknowns).optimise(&sampling.choices, progress);
        if sampling.every.is_some() {
            runs.iter_mut().for_each(|run| run.samples = sampling.logged(1));
        }
        runs
    }

    fn expectation(&self, runs: &[Run], first: &PlannedRun, even: &[Run]) -> Design {
        let (errors, model) = (self.errors(runs, 1.0), &self.loaded.model);
        let names = (model.is_timed().then_some("time").into_iter())
            .chain(first.conditions.keys().chain(&model.file().inputs).map(String::as_str))
            .chain(self.signals.iter().copied());
        Design {
            samples: outlook::samples(runs),
            signals: self.signals.iter().map(|&signal| signal.to_owned()).collect(),
            units: names.map(|name| (name.to_owned(), self.unit(name))).collect(),
            constants: self.outlooks(runs, [&errors, &self.errors(even, 1.0)]),
            even_runs: self.described(even),
            even_samples_needed: self.even_samples_needed(&errors),
            study_additions: String::new(),
        }
    }

    /// The runs with their values by name, called N1, N2 and so on unless the study has those.
    fn described(&self, runs: &[Run]) -> Vec<PlannedRun> {
        let LoadedStudy { study, model, dataset, .. } = self.loaded;
        let is_unused =
            |name: &String| !dataset.runs.contains(name) && !study.file.runs.contains_key(name);
        let names = (1..).map(|number| format!("N{number}")).filter(is_unused);
        let described = |(run, name): (&Run, String)| {
            let condition = |(parameter, source): (&Parameter, &NewSource)| {
                let value = match source {
                    NewSource::Set(index) => Some(run.conditions[*index]).filter(|v| v.is_finite()),
                    NewSource::Like(_) | NewSource::Shared(_) if parameter.state.is_some() => None,
                    _ => return None,
                };
                Some((parameter.name.clone(), value))
            };
            let column =
                |index: usize| Vec::from_iter(run.samples.iter().map(|sample| sample[index]));
            let (inputs, parameters) = (model.file().inputs.iter(), model.parameters().iter());
            PlannedRun {
                name,
                conditions: parameters.zip(&self.setup.sources).filter_map(condition).collect(),
                times: if model.is_timed() { column(0) } else { Vec::new() },
                inputs: inputs
                    .enumerate()
                    .map(|(index, name)| (name.clone(), column(index)))
                    .collect(),
            }
        };
        runs.iter().zip(names).map(described).collect()
    }

    /// The working unit of a parameter, a signal, an input or time.
    pub fn unit(&self, name: &str) -> Option<String> {
        self.loaded.units.of_name(&self.loaded.model, name).label()
    }
}
