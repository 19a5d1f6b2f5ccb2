//! A model's signals at stated values.

mod noise;
mod sheet;
mod times;

use batchfit_ode::{Solution, Value};
use batchfit_report::result::{Analysis, Cell, Curve, Heading, Observation, Readings, Table};
use indexmap::IndexMap;

use crate::experiment::{Evaluator, Experiment, Grid, RunSetup, Source};
use crate::failure::Failure;
use crate::fitting::{band, plotting_times, warning};
use crate::study::file::{Setting, SettingTable};
use crate::study::{Loaded, Study};
use crate::wording::{count, list};
pub use noise::NoiseArgs;
pub use sheet::to_csv;
pub use times::Times;

/// The name of the run when neither data nor study names any.
const ONLY_RUN: &str = "1";
/// Doubling the collocation points may change a signal by this share of its size.
const COLLOCATION_ERROR: f64 = 1e-3;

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
    let loaded = with_all_fixed(study, request.earlier)?.load_conditions()?;
    let names = run_names(&loaded, request.times);
    let experiment = Experiment::new(&loaded, &names, &[])?;
    let signals = choose_signals(&experiment, request.signals)?;
    let evaluator = experiment.signal_evaluator(&signals)?;
    let mut noise = request.noise.generator(&loaded, &signals, request.earlier)?;
    let mut analysis = loaded.analysis("simulate");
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
        if loaded.model.file().sphere.is_some()
            && !analysis.warnings.iter().any(|warning| warning.code == "collocation")
        {
            analysis.warnings.extend(collocation_warning(
                &experiment,
                &signals,
                run,
                &grid,
                &solution,
            )?);
        }
    }
    analysis.runs = names.iter().map(|&name| name.into()).collect();
    analysis.fixed = experiment.fixed();
    for derived in experiment.derived(&experiment.runs)? {
        let estimate = derived.value(&experiment.runs, &[]);
        analysis.derived.push(batchfit_report::result::Estimate {
            estimate,
            determined: estimate.is_some(),
            ..derived.described
        });
    }
    analysis
        .warnings
        .extend(experiment.warnings.iter().cloned().chain(experiment.failed_checks(&[])?));
    analysis.tables.extend(
        (!loaded.model.is_timed()).then(|| by_row(&experiment, &signals, &analysis.observations)),
    );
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

/// The study with each parameter at its stated value, else its value in `earlier`, else its start.
fn with_all_fixed(study: &Study, earlier: Option<&Analysis>) -> Result<Study, Failure> {
    let (model, mut study) = (study.model()?, study.clone());
    let takes_runs = study.file.runs.is_empty() || !study.file.data.is_empty();
    let is_fixed = |setting: &Setting| {
        setting.table().within.is_none()
            && (setting.table().value.is_some() || setting.table().from.is_some())
    };
    let known = earlier.iter().flat_map(|result| result.parameters.iter().chain(&result.fixed));
    for estimate in known.filter(|estimate| model.parameter_index(&estimate.name).is_some()) {
        let number = estimate.estimate.or(estimate.ended_at).unwrap_or(f64::INFINITY);
        let value = estimate
            .unit
            .as_ref()
            .filter(|_| number.is_finite())
            .map_or(Value::Number(number), |unit| Value::Text(format!("{number:e} {unit}")));
        let file = &mut study.file;
        let by_fill =
            file.fill.is_some() && ["t_fill", "exchange"].contains(&estimate.name.as_str());
        let section = match &estimate.run {
            _ if by_fill || file.parameters.get(&estimate.name).is_some_and(is_fixed) => continue,
            None => &mut file.parameters,
            Some(run) if takes_runs || file.runs.contains_key(run) => {
                file.runs.entry(run.clone()).or_default()
            }
            Some(_) => continue,
        };
        if !section.get(&estimate.name).is_some_and(is_fixed) {
            section.insert(estimate.name.clone(), Setting::Plain(value));
        }
    }
    for (name, spec) in &model.file().parameters {
        let mut entry = study.file.parameters.get(name).map(Setting::table).unwrap_or_default();
        entry.start = entry.start.or_else(|| spec.start.clone());
        if entry.start.is_some() && entry.value.is_none() && entry.from.is_none() {
            study.file.parameters.insert(name.clone(), Setting::Table(entry));
        }
    }
    for setting in study
        .file
        .parameters
        .values_mut()
        .chain(study.file.runs.values_mut().flat_map(IndexMap::values_mut))
    {
        let table = setting.table();
        if table.value.is_some() || table.from.is_some() || table.start.is_some() {
            let value = table.value.or(table.start.filter(|_| table.from.is_none()));
            *setting = Setting::Table(SettingTable {
                value,
                from: table.from,
                name: table.name,
                run: table.run,
                ..SettingTable::default()
            });
        }
    }
    study.file.hold_out.clear();
    Ok(study)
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
            Some(_) => {}
        }
    }
    Ok(chosen)
}

fn collocation_warning(
    experiment: &Experiment<'_>,
    signals: &[&str],
    run: &RunSetup,
    grid: &Grid,
    solution: &Solution,
) -> Result<Option<batchfit_report::result::Warning>, Failure> {
    let finer =
        solve(&experiment.with_points(2).signal_evaluator(signals)?, run, &grid.times, &[])?;
    let change = |output: usize| {
        let pairs = solution
            .values(output)
            .iter()
            .zip(finer.values(output))
            .zip(&grid.times)
            .filter(|entry| *entry.1 > 0.0);
        let (gap, size) = pairs.fold((0.0, 0.0), |(gap, size): (f64, f64), ((a, b), _)| {
            (gap.max((a - b).abs()), size.max(b.abs()))
        });
        gap / size
    };
    let worst = (0..signals.len()).map(change).fold(0.0, f64::max);
    Ok((worst > COLLOCATION_ERROR).then(|| {
        let (points, percent) = (experiment.points(), crate::wording::number(100.0 * worst));
        warning("collocation", format!("With {points} collocation points the result is {percent} % off that with twice as many. Raise points under [solver]."))
    }))
}

/// One row for each set of inputs, for a model without time.
fn by_row(experiment: &Experiment<'_>, signals: &[&str], observations: &[Observation]) -> Table {
    let names = experiment
        .loaded
        .model
        .file()
        .inputs
        .iter()
        .map(String::as_str)
        .chain(signals.iter().copied());
    let row = |same: Vec<&Observation>| {
        same[0]
            .inputs
            .values()
            .copied()
            .chain(same.iter().map(|o| o.value))
            .map(Cell::from)
            .collect()
    };
    Table {
        id: "values".to_owned(),
        title: "The model's values".to_owned(),
        columns: names.map(|name| Heading::new(name, experiment.axis(name).unit)).collect(),
        rows: sheet::rows(observations).into_iter().map(row).collect(),
        note: None,
    }
}
