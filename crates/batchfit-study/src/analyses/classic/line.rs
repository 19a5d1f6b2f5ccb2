//! A model fitted as the straight line that its file declares, with what is wrong with that line.

use batchfit_estimate::classical::Line;
use batchfit_ode::{LineSpec, Role};
use batchfit_report::result::Estimate;
use indexmap::IndexMap;

use super::from_line;
use crate::error::Result;
use crate::problem::{Experiment, RunSetup, Source};
use crate::study::LoadedStudy;
use crate::warning::{Warning, WarningKind};
use crate::wording::{label, list, number, quantity};

/// On exact data, an intercept below this share of the highest point is round-off in the readings.
const SLIGHT_INTERCEPT: f64 = 1e-4;
/// The relative step of a central difference.
const STEP: f64 = 1e-5;

/// The points of one line: those of a run, or of all runs if they share their constants.
#[derive(Default)]
pub struct Group {
    pub name: Option<String>,
    runs: Vec<RunSetup>,
    pub points: Vec<(f64, f64)>,
    pub line: Option<Line>,
    /// What the line gives for each constant, whether or not that means anything.
    pub values: Vec<f64>,
}

#[derive(Default)]
pub struct Linearised {
    pub groups: Vec<Group>,
    /// The constants of each group in turn.
    pub parameters: Vec<Estimate>,
    pub derived: Vec<Estimate>,
    pub warnings: Vec<Warning>,
    /// Whether the study fixes a constant that the line gives.
    pub overrides_study: bool,
}

pub fn fit(loaded: &LoadedStudy, spec: &LineSpec) -> Result<Linearised> {
    let experiment = Experiment::of_readings(loaded)?;
    let (groups, left_out) = groups(&experiment, spec)?;
    let mut all = Linearised { warnings: Vec::from_iter(left_out), ..Linearised::default() };
    let constants =
        Vec::from_iter(spec.constants.keys().filter_map(|n| loaded.model.parameter_index(n)));
    all.overrides_study =
        experiment.fixed().iter().any(|one| spec.constants.contains_key(&one.name));
    for mut group in groups {
        group.line = Line::through(&group.points);
        all.warnings.extend(fault_of_line(&group, spec));
        for &parameter in &constants {
            let mut estimate = experiment.describe(parameter, None);
            estimate.run.clone_from(&group.name);
            if let Some(line) = &group.line {
                let [above, below] = ratio_in_working_units(loaded, spec, parameter);
                let ratio = line.ratio(above, below);
                group.values.push(ratio.0);
                all.warnings.extend(fill_in(&mut estimate, line, ratio));
            }
            all.derived.extend(derived(&experiment, &group, parameter, &estimate)?);
            all.parameters.push(estimate);
        }
        all.groups.push(group);
    }
    Ok(all)
}

/// The groups with their points, and a warning of any rows that give none.
fn groups(experiment: &Experiment<'_>, spec: &LineSpec) -> Result<(Vec<Group>, Option<Warning>)> {
    let loaded = experiment.loaded;
    let output = loaded.model.file().outputs.keys().next().map_or("", String::as_str);
    let [x, y] = spec.units.each_ref().map(|unit| loaded.units.of(Some(unit)).factor);
    let axes = experiment.evaluator(&[(&spec.x, x), (&spec.y, y)], &[output])?;
    let per_run = experiment.fitted_free().iter().any(|free| free.run.is_some());
    let removes = loaded.role(Role::Feed).is_some();
    let (mut groups, mut skipped) = (IndexMap::<_, Group>::new(), Vec::new());
    for reading in loaded.readings(output) {
        let run =
            experiment.fitted_runs().iter().find(|run| run.data == Some(reading.run as usize));
        let (Some(run), Some(row)) = (run, reading.condition) else { continue };
        let inputs = &loaded.dataset.conditions[row as usize].values;
        let point = axes.at(run, &[], &[&[reading.value], &inputs[..]].concat());
        if reading.below_limit || !point.iter().all(|x| x.is_finite()) || removes && point[1] <= 0.0
        {
            let file = loaded.file_name(reading.origin);
            skipped.push(format!("{file} row {}", reading.origin.row));
            continue;
        }
        let name = per_run.then(|| run.name.clone());
        let group = groups.entry(name.clone()).or_insert(Group { name, ..Group::default() });
        group.runs.push(run.clone());
        group.points.push((point[0], point[1]));
    }
    let needs = if removes { "an effluent below the feed" } else { "a reading that it can place" };
    let reason = format!("the line needs {needs} and above the detection limit");
    if groups.is_empty() {
        return Err(loaded.study.no_result(&format!("{reason}, and no row has one")));
    }
    let message =
        format!("Left out, because {reason}: {}. `batchfit fit` uses every row.", list(&skipped));
    let left_out = (!skipped.is_empty()).then(|| WarningKind::LeftOut.saying(message));
    Ok((groups.into_values().collect(), left_out))
}

/// The file gives a ratio in the units of the equations, and the line is drawn in the working units.
fn ratio_in_working_units(
    loaded: &LoadedStudy,
    spec: &LineSpec,
    parameter: usize,
) -> [[f64; 3]; 2] {
    let [x, y] = spec.units.each_ref().map(|unit| loaded.units.of(Some(unit)).factor);
    let ratio = spec.ratio(&loaded.parameter(parameter).name).unwrap_or_default();
    let [above, below] = ratio.map(|[intercept, slope, one]| [intercept * y, slope * y / x, one]);
    [above, below.map(|term| term * loaded.units.parameters[parameter].factor)]
}

fn fault_of_line(group: &Group, spec: &LineSpec) -> Option<Warning> {
    let place =
        group.name.as_ref().map_or("In these data".to_owned(), |run| format!("In run {run}"));
    let Some(line) = &group.line else {
        let fault =
            spec.if_one_x.as_deref().unwrap_or("every row lies at one place, so there is no line.");
        return Some(WarningKind::Confounded.saying(format!("{place}, {fault}")));
    };
    let size = group.points.iter().map(|point| point.1).fold(0.0, f64::max);
    let margin = (line.quantile() * line.std_error([1.0, 0.0])?).max(SLIGHT_INTERCEPT * size);
    let meaning = spec.if_off_origin.as_ref().filter(|_| line.intercept.abs() > margin)?;
    let message = format!("{place}, the line misses the origin, so {meaning}");
    Some(WarningKind::LackOfFit.saying(message))
}

/// A constant counts as determined if it is positive, and so are both its limits.
fn fill_in(
    estimate: &mut Estimate,
    line: &Line,
    (value, slopes, limits): (f64, [f64; 2], Option<[f64; 2]>),
) -> Option<Warning> {
    let name = label(&estimate.name, estimate.run.as_deref());
    if !(value > 0.0 && value.is_finite()) {
        estimate.estimate = value.is_finite().then_some(value);
        let (value, r_squared) = (quantity(value, estimate.unit.as_ref()), number(line.r_squared));
        return Some(WarningKind::Unphysical.saying(format!(
            "The line gives {name} as {value}, which no reactor can have, although its R² is {r_squared}. Do not report it."
        )));
    }
    let [lower, upper] = [0, 1].map(|side| Some(limits?[side]));
    let (lower, found) =
        (lower.filter(|&lower| lower > 0.0), from_line(estimate.clone(), line, value, slopes));
    *estimate = Estimate { lower, upper, determined: lower.is_some(), ..found };
    let reason = match line.covariance {
        None => "two points always lie on a line",
        Some(_) => "its interval includes impossible values",
    };
    let message = format!("The line does not determine {name}: {reason}.");
    lower.is_none().then(|| WarningKind::NotDetermined.saying(message))
}

/// The derived values that rest on this one constant, and else on values that the group's runs state
/// alike. Their limits are those of the constant, carried through the formula.
fn derived(
    experiment: &Experiment<'_>,
    group: &Group,
    parameter: usize,
    of: &Estimate,
) -> Result<Vec<Estimate>> {
    let mut found = Vec::new();
    for derived in experiment.derived(&group.runs)? {
        let (run, used) = (&group.runs[0], || derived.evaluator.used());
        let is_known = |other| other == parameter || !matches!(run.sources[other], Source::Free(_));
        let rests_on_it = used().any(|p| p == parameter) && used().all(is_known);
        if derived.described.run.is_some() || !rests_on_it {
            continue;
        }
        let at = |value: Option<f64>| {
            let mut run = run.clone();
            run.sources[parameter] = Source::Fixed(value.filter(|&value| value > 0.0)?);
            derived.value(&[run], &[])
        };
        let slope = of.estimate.and_then(|value| {
            let [below, above] = [-STEP, STEP].map(|step| at(Some(value * (1.0 + step))));
            Some((above? - below?) / (2.0 * STEP * value))
        });
        let rises = slope.is_some_and(|slope| slope > 0.0);
        let [lower, upper] =
            if rises { [of.lower, of.upper] } else { [of.upper, of.lower] }.map(at);
        let std_error = slope.zip(of.std_error).map(|(slope, error)| slope.abs() * error);
        let numbers = Estimate { estimate: at(of.estimate), std_error, lower, upper, ..of.clone() };
        let Estimate { name, unit, about, .. } = derived.described.clone();
        found.push(Estimate { name, unit, about, ..numbers });
    }
    Ok(found)
}
