//! A model's signals at stated values.

mod noise;
mod times;
mod values;

use std::path::PathBuf;

use batchfit_ode::Solution;
use batchfit_report::result::{Analysis, Curve, Estimate, Noise, Observation, RateCurve, Readings};
use indexmap::{IndexMap, IndexSet};

use crate::error::{Error, Result};
use crate::estimates::exact;
use crate::fit::{FINE, SignalCurve, band, plotting_times, relations};
use crate::problem::{Evaluator, Experiment, RunSetup, Source};
use crate::progress::Progress;
use crate::study::LoadedStudy;
use crate::warning::Warning;
use noise::Generator;
pub use times::Times;
pub use values::FixedStudy;

/// The name of the run when neither data nor study names any.
const ONLY_RUN: &str = "1";

/// The settings of [`simulate`](crate::simulate).
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct SimulateOptions {
    /// The times, for all runs or for single ones; by default those of the data.
    pub times: Vec<Times>,
    /// A result to take the values from that the study does not fix.
    pub from: Option<PathBuf>,
    /// The signals to compute; by default all that the study has the values for.
    pub signals: Vec<String>,
    /// Noise to add, as in `S=0.5+4%`. An empty text takes it from the study or from that result.
    pub noise: Vec<String>,
    /// The correlation between the noise of successive readings.
    pub correlation: Option<f64>,
    /// Detection limits, as in `S=0.5`.
    pub limits: Vec<String>,
    /// The seed of the noise; by default 1.
    pub seed: Option<u64>,
    /// Whether to give the readings as a file too: a table that can be fitted.
    pub as_table: bool,
}

pub struct Simulation<'a> {
    pub experiment: Experiment<'a>,
    pub signals: Vec<&'a str>,
    /// By run, then by signal, then by sample.
    pub observations: Vec<Observation>,
    pub curves: Vec<SignalCurve>,
    pub relations: IndexMap<String, RateCurve>,
    pub derived: Vec<Estimate>,
    pub noise: Vec<Noise>,
    /// The seed, if there is noise.
    pub seed: Option<u64>,
    /// Each signal that was left out, with the parameter that it lacks.
    pub left_out: Vec<(&'a str, &'a str)>,
    pub warnings: Vec<Warning>,
}

pub fn simulate<'a>(
    loaded: &'a LoadedStudy,
    options: &'a SimulateOptions,
    earlier: Option<&Analysis>,
    progress: &Progress,
) -> Result<Simulation<'a>> {
    let experiment = Experiment::new(loaded, &run_names(loaded, &options.times), &[])?;
    let (mut left_out, mut observations, mut curves) = (Vec::new(), Vec::new(), Vec::new());
    let signals = choose_signals(&experiment, &options.signals, &mut left_out)?;
    let evaluator = experiment.signal_evaluator(&signals)?;
    let mut generator = Generator::new(options, loaded, &signals, earlier)?;
    for run in &experiment.runs {
        let grid = progress.unless_cancelled(times::grid(loaded, run, &options.times))?;
        let solution = solve(&loaded.model, &evaluator, run, &grid.times, &grid.inputs)?;
        let end = grid.times.last().filter(|_| loaded.model.is_timed());
        let fine = end.map(|&end| plotting_times(end, FINE, &run.events));
        let smooth = fine
            .as_ref()
            .map(|times| solve(&loaded.model, &evaluator, run, times, &[]))
            .transpose()?;
        for (index, &signal) in signals.iter().enumerate() {
            let (measured, below_limit) = generator.disturb(index, solution.values(index));
            let (x, y) = (loaded.horizontal_axis(), loaded.axis(signal));
            let inputs = || loaded.model.file().inputs.iter().zip(&grid.inputs);
            observations.extend(measured.iter().enumerate().map(|(sample, &value)| Observation {
                run: run.name.clone(),
                signal: signal.to_owned(),
                time: end.map(|_| grid.times[sample]),
                time_unit: loaded.units.label("time"),
                inputs: inputs().map(|(name, column)| (name.clone(), column[sample])).collect(),
                value,
                unit: y.unit.clone(),
                below_limit: below_limit.binary_search(&sample).is_ok(),
                ..Observation::default()
            }));
            let Some((times, smooth)) = fine.as_ref().zip(smooth.as_ref()) else { continue };
            let model = band(times, smooth, index);
            let mut curve = Curve { run: run.name.clone(), x, y, model, ..Curve::default() };
            if generator.disturbs(index) {
                let (x, predicted) = (grid.times.clone(), solution.values(index).to_vec());
                curve.readings =
                    Readings { x, measured, predicted, below_limit, ..Readings::default() };
            }
            curves.push(SignalCurve { signal: signal.to_owned(), curve });
        }
    }
    let derived = experiment.derived(&experiment.runs)?.into_iter();
    let derived = derived.map(|one| exact(one.described.clone(), one.value(&experiment.runs, &[])));
    let highest = |state: &str| {
        let own = curves.iter().filter(|one| one.signal == state);
        own.flat_map(|one| one.curve.model.y.iter().copied()).fold(0.0, f64::max)
    };
    let (derived, relations) = (derived.collect(), relations(&experiment, None, highest)?);
    let warnings = [experiment.warnings.clone(), experiment.failed_checks(&[])?].concat();
    let (noise, seed) = generator.record();
    Ok(Simulation {
        experiment,
        signals,
        observations,
        curves,
        relations,
        derived,
        noise,
        seed,
        left_out,
        warnings,
    })
}

fn solve(
    model: &batchfit_ode::Model,
    evaluator: &Evaluator,
    run: &RunSetup,
    times: &[f64],
    inputs: &[Vec<f64>],
) -> Result<Solution> {
    evaluator.solve(run, &[], &[], times, inputs).map_err(|error| {
        let why = evaluator
            .failure(model, run, &[], (times, inputs), false)
            .unwrap_or(format!("{error}."));
        Error::NoResult(format!("in run {}, {why} Check the values of the parameters.", run.name))
    })
}

fn run_names<'a>(loaded: &'a LoadedStudy, times: &'a [Times]) -> Vec<&'a str> {
    let stated = loaded.study.file.runs.keys().filter(|_| loaded.dataset.runs.is_empty());
    let all: Vec<&str> = loaded.dataset.runs.iter().chain(stated).map(String::as_str).collect();
    let named: IndexSet<&str> = times.iter().filter_map(|times| times.run.as_deref()).collect();
    match (all.is_empty(), named.is_empty()) {
        (true, true) => vec![ONLY_RUN],
        (true, false) => named.into_iter().collect(),
        _ => all,
    }
}

fn choose_signals<'a>(
    experiment: &Experiment<'a>,
    wanted: &'a [String],
    left_out: &mut Vec<(&'a str, &'a str)>,
) -> Result<Vec<&'a str>> {
    let LoadedStudy { study, model, .. } = experiment.loaded;
    wanted.iter().try_for_each(|name| study.check_signal(model, &[], name))?;
    let all = model.signals().map(|signal| signal.0).filter(|_| wanted.is_empty());
    let mut chosen = Vec::new();
    for signal in all.chain(wanted).map(String::as_str) {
        let evaluator = experiment.signal_evaluator(&[signal])?;
        let lacking = experiment.runs.iter().find_map(|run| {
            Some((evaluator.used().find(|&p| run.sources[p] == Source::Absent)?, &run.name))
        });
        match lacking {
            None => chosen.push(signal),
            Some((parameter, run)) if chosen.is_empty() || !wanted.is_empty() => {
                return Err(experiment.missing(parameter, run));
            }
            Some((parameter, _)) => left_out.push((signal, &model.parameters()[parameter].name)),
        }
    }
    Ok(chosen)
}
