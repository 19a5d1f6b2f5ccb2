//! A model's signals at stated values.

mod noise;
mod sheet;
mod times;
mod values;

use batchfit_ode::Solution;
use batchfit_report::result::{Analysis, Curve, Estimate, Observation, Readings};

use crate::experiment::{Evaluator, Experiment, Grid, RunSetup, Source};
use crate::failure::Failure;
use crate::fitting::{band, plotting_times};
use crate::study::{Loaded, Study};
use crate::wording::{count, list};
pub use noise::NoiseArgs;
pub use sheet::to_csv;
pub use times::Times;

/// The name of the run when neither data nor study names any.
const ONLY_RUN: &str = "1";

pub struct Request<'a> {
    pub times: &'a [Times],
    /// Empty for all that the study has the values for.
    pub signals: &'a [String],
    /// A result to take values from.
    pub earlier: Option<&'a Analysis>,
    pub noise: &'a NoiseArgs,
}

/// The result, and the study as it was simulated.
pub fn simulate(study: &Study, request: &Request<'_>) -> Result<(Analysis, Loaded), Failure> {
    let fixed = values::fix_all(study, request.earlier)?;
    let loaded = fixed.study.load_conditions()?;
    let names = run_names(&loaded, request.times);
    let experiment = Experiment::new(&loaded, &names, &[])?;
    let mut analysis = loaded.analysis("simulate");
    analysis.notes.extend(fixed.notes);
    analysis.warnings.extend(fixed.warnings);
    let signals = choose_signals(&experiment, request.signals, &mut analysis.notes)?;
    let evaluator = experiment.signal_evaluator(&signals)?;
    let mut noise = request.noise.generator(&loaded, &signals, request.earlier)?;
    for run in &experiment.runs {
        let grid = times::grid(&loaded, run, request.times)?;
        let solution = solve(&evaluator, run, &grid.times, &grid.inputs)?;
        let smooth = grid
            .times
            .last()
            .filter(|_| loaded.model.is_timed())
            .map(|&end| plotting_times(end, usize::MAX / 4, &run.events));
        let smooth = smooth
            .map(|times| Ok::<_, Failure>((solve(&evaluator, run, &times, &[])?, times)))
            .transpose()?;
        for (index, &signal) in signals.iter().enumerate() {
            let (values, below_limit) = noise.disturb(index, solution.values(index));
            let mut curve = Curve {
                run: run.name.clone(),
                x: experiment.horizontal_axis(),
                y: experiment.axis(signal),
                ..Curve::default()
            };
            let template = Observation {
                run: run.name.clone(),
                signal: signal.to_owned(),
                unit: curve.y.unit.clone(),
                ..Observation::default()
            };
            analysis.observations.extend((0..values.len()).map(|i| Observation {
                value: values[i],
                below_limit: below_limit.binary_search(&i).is_ok(),
                ..placed(&loaded, &grid, i, &template)
            }));
            let Some((fine, times)) = &smooth else { continue };
            curve.model = band(times, fine, index);
            if noise.disturbs(index) {
                let predicted = solution.values(index).to_vec();
                curve.readings = Readings {
                    x: grid.times.clone(),
                    measured: values,
                    predicted,
                    below_limit,
                    ..Readings::default()
                };
            }
            analysis.curves.push(curve);
        }
    }
    analysis.runs = names.iter().map(|&name| name.into()).collect();
    analysis.fixed = experiment.fixed();
    for derived in experiment.derived(&experiment.runs)? {
        let estimate = derived.value(&experiment.runs, &[]);
        analysis.derived.push(Estimate {
            estimate,
            determined: estimate.is_some(),
            ..derived.described
        });
    }
    analysis
        .warnings
        .extend(experiment.warnings.iter().cloned().chain(experiment.failed_checks(&[])?));
    noise.record(&mut analysis);
    analysis.verdict =
        format!("Simulated, not measured: {} in {}.", list(&signals), count(names.len(), "run"));
    crate::exhibits::add(&experiment, &[], &mut analysis)?;
    Ok((analysis, loaded))
}

fn solve(
    evaluator: &Evaluator,
    run: &RunSetup,
    times: &[f64],
    inputs: &[Vec<f64>],
) -> Result<Solution, Failure> {
    evaluator.solve(run, &[], &[], times, inputs).map_err(|error| {
        Failure::NoResult(format!(
            "in run {}, {error}. Check the values of the parameters.",
            run.name
        ))
    })
}

fn placed(loaded: &Loaded, grid: &Grid, sample: usize, template: &Observation) -> Observation {
    let inputs = loaded
        .model
        .file()
        .inputs
        .iter()
        .zip(&grid.inputs)
        .map(|(name, column)| (name.clone(), column[sample]))
        .collect();
    let time = loaded.model.is_timed().then(|| grid.times[sample]);
    Observation { time, time_unit: loaded.units.role("time").label(), inputs, ..template.clone() }
}

fn run_names<'a>(loaded: &'a Loaded, times: &'a [Times]) -> Vec<&'a str> {
    let stated = loaded.study.file.runs.keys().filter(|_| loaded.dataset.runs.is_empty());
    let all: Vec<&str> = loaded.dataset.runs.iter().chain(stated).map(String::as_str).collect();
    let named: indexmap::IndexSet<&str> =
        times.iter().filter_map(|times| times.run.as_deref()).collect();
    match (all.is_empty(), named.is_empty()) {
        (true, true) => vec![ONLY_RUN],
        (true, false) => named.into_iter().collect(),
        _ => all,
    }
}

fn choose_signals<'a>(
    experiment: &Experiment<'a>,
    wanted: &'a [String],
    notes: &mut Vec<String>,
) -> Result<Vec<&'a str>, Failure> {
    let Loaded { study, model, .. } = experiment.loaded;
    let all: Vec<&str> = model.signals().map(|signal| signal.0.as_str()).collect();
    if let Some(name) = wanted.iter().find(|name| !all.contains(&name.as_str())) {
        return Err(study.unknown(&[], name, "signal", all));
    }
    let candidates =
        if wanted.is_empty() { all } else { wanted.iter().map(String::as_str).collect() };
    let mut chosen = Vec::new();
    for signal in candidates {
        let evaluator = experiment.signal_evaluator(&[signal])?;
        let lacking = experiment.runs.iter().find_map(|run| {
            Some((evaluator.used().find(|&p| run.sources[p] == Source::Absent)?, &run.name))
        });
        match lacking {
            None => chosen.push(signal),
            Some((parameter, run)) if chosen.is_empty() || !wanted.is_empty() => {
                return Err(experiment.missing(parameter, run));
            }
            Some((parameter, _)) => {
                let name = &model.parameters()[parameter].name;
                notes.push(format!("{signal} is left out, because {name} has no value."));
            }
        }
    }
    Ok(chosen)
}
