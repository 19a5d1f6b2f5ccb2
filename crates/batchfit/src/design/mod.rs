//! The runs to do next: which doses, inocula and sampling times would narrow the intervals most.

mod advice;
mod basis;
mod bench;
mod calendar;
mod even;
mod exhibits;
mod figures;
mod outlook;
mod request;
mod rough;
mod sampling;
mod setup;
mod sheet;
mod summary;
mod tidy;
mod unknowns;

use batchfit_estimate::design::{Gauge, Run};
use batchfit_report::result::{self, Analysis, Design, PlannedRun};

use crate::failure::Failure;
use crate::fitting::FitSettings;
use crate::progress::Progress;
use crate::study::{Loaded, Study};
use basis::Basis;
use bench::Bench;
pub use request::Request;
use sampling::Sampling;
use setup::{Role, Setup};
use unknowns::Estimated;

/// The file with the lines to add to the study.
const ADDITIONS: &str = "add-to-study.txt";

/// Everything that plans are made and judged with.
struct Planning<'a> {
    basis: &'a Basis<'a>,
    setup: &'a Setup,
    sampling: &'a Sampling,
    signals: Vec<&'a str>,
    gauges: Vec<Gauge>,
    unknowns: Vec<Estimated>,
    /// Predicts runs under the draws that the search does not see.
    judge: Bench<'a>,
}

/// A result, and the further files for its folder.
pub struct Proposal {
    pub analysis: Analysis,
    pub files: Vec<(String, Vec<u8>)>,
}

pub fn design(
    mut study: Study,
    request: &Request,
    settings: &FitSettings,
    progress: &Progress,
) -> Result<Proposal, Failure> {
    let (model, has_data) = (study.model()?, !study.file.data.is_empty());
    let mut signals = Vec::from_iter(indexmap::IndexSet::<_>::from_iter(request.signals.clone()));
    let all = || model.signals().map(|signal| signal.0.as_str());
    if let Some(name) = signals.iter().find(|name| !all().any(|signal| signal == *name)) {
        return Err(study.unknown(&[], name, "signal", all()));
    } else if has_data && request.spread.is_some() {
        let problem = "--spread is for a study without data; here the data tell how uncertain the constants are";
        return Err(Failure::Input(problem.to_owned()));
    } else if !has_data && signals.is_empty() {
        signals = rough::usual_signals(&study, &model);
    }
    let loosened = if has_data { Vec::new() } else { rough::loosen(&mut study, &model, &signals) };
    let loaded = if has_data { study.load()? } else { study.load_conditions()? };
    if signals.is_empty() {
        signals = loaded.dataset.signals.iter().map(|signal| signal.name.clone()).collect();
    }
    let signals = Vec::from_iter(signals.iter().map(String::as_str));
    let (mut analysis, seed) = (loaded.analysis("design"), settings.seed);
    analysis.notes.clear();
    settings.record(&mut analysis);
    request.record(&mut analysis);
    let basis = if has_data {
        Basis::of_data(&loaded, settings, progress, &mut analysis)?
    } else {
        Basis::of_rough_values(
            &loaded,
            &signals,
            request.spread.unwrap_or(rough::USUAL_SPREAD),
            seed,
        )?
    };
    let setup = Setup::new(&basis, request)?;
    let unknowns = unknowns::estimated(&basis, &setup, &request.wanted)?;
    let sampling = Sampling::new(&basis, &setup, request)?;
    let (planned_for, judged_by) = basis.halves();
    let bench = Bench::new((&basis, &setup), planned_for, &signals, request.scatter, seed)?;
    let judge = Bench::new((&basis, &setup), judged_by, &signals, request.scatter, !seed)?;
    let even = even::plan(&setup, &sampling, sampling.choices.samples.unwrap_or(0));
    let gauges = judge.gauges(&signals, &even, &mut analysis.warnings)?;
    let planning = Planning {
        basis: &basis,
        setup: &setup,
        sampling: &sampling,
        signals,
        gauges,
        unknowns,
        judge,
    };
    planning.check_budget()?;
    let runs = planning.search(&bench, progress);
    planning.propose(&runs, &even, &loosened, request, analysis)
}

impl Planning<'_> {
    fn loaded(&self) -> &Loaded {
        self.basis.experiment.loaded
    }

    fn search(&self, bench: &Bench<'_>, progress: &Progress) -> Vec<Run> {
        let (sampling, mut gauges) = (self.sampling, self.gauges.clone());
        // One reading in the search stands for `stride` logged ones, which count for fewer if correlated.
        for (gauge, every) in gauges.iter_mut().filter_map(|gauge| Some((gauge, sampling.every?))) {
            let worth = (sampling.stride() as f64 * (0.5 * every / gauge.memory).tanh()).sqrt();
            (gauge.floor, gauge.fraction) = (gauge.floor / worth, gauge.fraction / worth);
        }
        let mut runs = bench.planner(&gauges, &self.unknowns).optimise(&sampling.choices, progress);
        if sampling.every.is_some() {
            runs.iter_mut().for_each(|run| run.samples = sampling.logged(1));
        }
        runs
    }

    fn propose(
        &self,
        runs: &[Run],
        even: &[Run],
        loosened: &[String],
        request: &Request,
        mut analysis: Analysis,
    ) -> Result<Proposal, Failure> {
        let (errors, planned) = (self.errors(runs, 1.0), self.described(runs));
        let model = &self.loaded().model;
        let names = (model.is_timed().then_some("time").into_iter())
            .chain(planned[0].conditions.keys().chain(&model.file().inputs).map(String::as_str))
            .chain(self.signals.iter().copied());
        let design = Design {
            samples: outlook::samples(runs),
            signals: self.signals.iter().map(|&signal| signal.to_owned()).collect(),
            units: names.map(|name| (name.to_owned(), self.unit(name))).collect(),
            constants: self.outlooks(runs, [&errors, &self.errors(even, 1.0)]),
            even_runs: self.described(even),
            even_samples_needed: self.even_samples_needed(&errors),
            study_additions: self.study_additions(runs, &planned, loosened),
        };
        self.advise(runs, &design, request, &mut analysis)?;
        self.exhibit(runs, &planned, &design, &mut analysis);
        let sheet = (self.sheet(&planned))
            .map_err(|error| Failure::NoResult(format!("cannot write the bench sheet: {error}")))?;
        let files = vec![
            (sheet::file_name(&self.loaded().study), sheet),
            (ADDITIONS.to_owned(), design.study_additions.clone().into_bytes()),
        ];
        analysis.runs =
            planned.into_iter().map(|run| result::Run::Planned(Box::new(run))).collect();
        analysis.design = Some(design);
        Ok(Proposal { analysis, files })
    }

    /// The runs with their values by name, called N1, N2 and so on unless the study has those.
    fn described(&self, runs: &[Run]) -> Vec<PlannedRun> {
        let Loaded { study, model, dataset, .. } = self.loaded();
        let is_unused =
            |name: &String| !dataset.runs.contains(name) && !study.file.runs.contains_key(name);
        let names = (1..).map(|number| format!("N{number}")).filter(is_unused);
        let described = |(run, name): (&Run, String)| {
            let condition = |(parameter, role): (&batchfit_ode::Parameter, &Role)| match role {
                Role::Set(index) => Some((
                    parameter.name.clone(),
                    Some(run.conditions[*index]).filter(|v| v.is_finite()),
                )),
                Role::Like(_) | Role::Shared(_) if parameter.state.is_some() => {
                    Some((parameter.name.clone(), None))
                }
                _ => None,
            };
            let column =
                |index: usize| Vec::from_iter(run.samples.iter().map(|sample| sample[index]));
            let inputs = model.file().inputs.iter().enumerate();
            PlannedRun {
                name,
                conditions: model
                    .parameters()
                    .iter()
                    .zip(&self.setup.roles)
                    .filter_map(condition)
                    .collect(),
                times: if model.is_timed() { column(0) } else { Vec::new() },
                inputs: inputs.map(|(index, name)| (name.clone(), column(index))).collect(),
            }
        };
        runs.iter().zip(names).map(described).collect()
    }

    /// The working unit of a parameter, a signal, an input or time.
    fn unit(&self, name: &str) -> Option<String> {
        let Loaded { model, units, .. } = self.loaded();
        model
            .parameter_index(name)
            .map_or_else(|| units.role(name).label(), |p| units.parameters[p].label())
    }

    /// Which earlier run to copy a condition from that the plan gives no number for.
    fn as_before(&self, name: &str) -> String {
        let experiment = &self.basis.experiment;
        let run =
            self.loaded().model.parameter_index(name).and_then(|p| match &self.setup.roles[p] {
                Role::Like(earlier) => experiment.free[earlier[0]].run,
                _ => None,
            });
        run.map_or("as before".to_owned(), |run| format!("as in run {}", experiment.runs[run].name))
    }
}
