//! Starts and search ranges, from the sizes that the data give each unit.
//!
//! A parameter with the unit S/time is typically some multiple of (largest S)/(longest run). So the
//! search is the same in seconds or days, µM or g/L.

use std::collections::HashMap;

use batchfit_estimate::{Parameter, RunData, Series};
use batchfit_ode::{Scale, Value};
use batchfit_units::Quantity;

use super::settings::Freedom;
use super::{Experiment, Free, Grid, Source};
use crate::failure::Failure;
use crate::study::{Conversion, Loaded};

/// How far beyond its typical range a parameter without a unit may go, since the data give it no size.
const UNSIZED_REACH: f64 = 1e12;
/// Stated limits that span more than this are too loose to draw starts from.
const WIDEST_STARTS: f64 = 1e8;

/// The size of each role, in its working unit.
struct Sizes(HashMap<String, f64>);

impl Sizes {
    fn new(experiment: &Experiment<'_>, data: &[RunData], grids: &[Grid]) -> Self {
        let Loaded { dataset, model, units, .. } = experiment.loaded;
        let mut sizes = Self(HashMap::new());
        for (run, grid) in data.iter().zip(grids) {
            sizes.raise("time", grid.times.last().copied().unwrap_or(0.0));
            run.series.iter().for_each(|series| {
                sizes.raise(&dataset.signals[series.signal].name, largest(&series.values))
            });
            dataset
                .inputs
                .iter()
                .zip(&grid.inputs)
                .for_each(|(input, column)| sizes.raise(&input.name, largest(column)));
        }
        // For what was not measured: the doses and feeds, then the measured roles tied to it, then any stated value.
        let stated = |sizes: &mut Self, amounts_only: bool| {
            let known: Vec<String> = sizes.0.keys().cloned().collect();
            for (index, (parameter, unit)) in
                model.parameters().iter().zip(&units.parameters).enumerate()
            {
                let [(role, 1)] = &unit.roles[..] else { continue };
                let is_amount = parameter.state.is_some()
                    || parameter.spec.given
                    || parameter.spec.default.is_some();
                for run in experiment
                    .runs
                    .iter()
                    .filter(|_| !known.contains(role) && (is_amount || !amounts_only))
                {
                    match run.sources[index] {
                        Source::Fixed(value) => sizes.raise(role, value.abs()),
                        Source::Free(free) => sizes
                            .raise(role, experiment.free[free].freedom.start.unwrap_or(0.0).abs()),
                        _ => {}
                    }
                }
            }
        };
        stated(&mut sizes, true);
        for _ in 0..units.ties.len() {
            units
                .ties
                .iter()
                .for_each(|(role, tie)| sizes.follow_tie(experiment.loaded, role, tie));
        }
        stated(&mut sizes, false);
        // An unmeasured state is taken to be like the first measured one.
        let like = model
            .file()
            .states
            .keys()
            .find_map(|state| Some((*sizes.0.get(state)?, units.role(state).unit)));
        for role in units.role_names() {
            let size = like.as_ref().map_or(1.0, |(size, unit)| {
                let factor = unit
                    .as_ref()
                    .zip(units.role(role).unit)
                    .and_then(|(from, to)| from.factor_to(&to, None).ok());
                size * factor.unwrap_or(1.0)
            });
            sizes.0.entry(role.to_owned()).or_insert(size);
        }
        sizes
    }

    fn raise(&mut self, role: &str, size: f64) {
        if size > 0.0 && size.is_finite() {
            let entry = self.0.entry(role.to_owned()).or_insert(size);
            *entry = entry.max(size);
        }
    }

    /// Solves role = Π otherᵖ, in the units of the equations, for its one unknown size.
    fn follow_tie(&mut self, loaded: &Loaded, role: &str, tie: &[(String, i32)]) {
        let terms = || tie.iter().map(|(name, power)| (name.as_str(), *power)).chain([(role, -1)]);
        let [(unknown, power)] =
            terms().filter(|term| !self.0.contains_key(term.0)).collect::<Vec<_>>()[..]
        else {
            return;
        };
        let known: f64 = terms()
            .filter_map(|(name, power)| {
                Some((self.0.get(name)? * loaded.units.role(name).factor).powi(power))
            })
            .product();
        self.raise(
            unknown,
            known.powf(-1.0 / f64::from(power)) / loaded.units.role(unknown).factor,
        );
    }

    /// The size of a parameter, in its own working unit.
    fn of(&self, loaded: &Loaded, unit: &Conversion) -> f64 {
        let inner = |(role, power): &(String, i32)| {
            (self.0.get(role).unwrap_or(&1.0) * loaded.units.role(role).factor).powi(*power)
        };
        unit.roles.iter().map(inner).product::<f64>() / unit.factor
    }
}

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |largest, value| value.abs().max(largest))
}

/// Whether the readings of this parameter's state begin clearly below zero, as no concentration does.
pub fn starts_negative(loaded: &Loaded, parameter: usize) -> bool {
    let (dataset, state) = (&loaded.dataset, &loaded.model.parameters()[parameter].state);
    let Some(signal) =
        dataset.signals.iter().position(|signal| Some(&signal.name) == state.as_ref())
    else {
        return false;
    };
    let readings =
        || dataset.observations.iter().filter(|observation| observation.signal as usize == signal);
    let (first, size) = readings().fold((f64::INFINITY, 0.0), |(first, size): (f64, f64), o| {
        (first.min(o.time), size.max(o.value.abs()))
    });
    readings().any(|observation| observation.time == first && observation.value < -0.3 * size)
}

/// The search settings of every free value.
pub fn parameters(
    experiment: &Experiment<'_>,
    data: &[RunData],
    grids: &[Grid],
) -> Result<Vec<Parameter>, Failure> {
    let sizes = Sizes::new(experiment, data, grids);
    let of_free = |free: &Free| {
        let (loaded, freedom) = (experiment.loaded, free.freedom);
        let declared = &loaded.model.parameters()[free.parameter];
        let signed = declared.spec.scale == Some(Scale::Linear)
            || experiment.plan.signed.contains(&free.parameter);
        let is_state = |series: &&Series| {
            Some(&loaded.dataset.signals[series.signal].name) == declared.state.as_ref()
        };
        let series =
            data.get(free.run.unwrap_or(0)).and_then(|run| run.series.iter().find(is_state));
        let unit = &loaded.units.parameters[free.parameter];
        let size = sizes.of(loaded, unit);
        let first = series.map(|series| first_reading(series, size, signed));
        let typical = match (first, series) {
            (Some(first), Some(series)) if !signed => {
                [0.1 * first, 3.0 * largest(&series.values).max(first)]
            }
            _ => typical(loaded, free, size, signed)?,
        };
        let mut parameter = bounded(typical, freedom, signed, unit.declared);
        parameter.start = freedom
            .start
            .or(first)
            .map(|start| start.clamp(parameter.range[0], parameter.range[1]));
        (parameter.anchored, parameter.family) =
            (freedom.within || first.is_some(), Some(free.parameter));
        Ok(parameter)
    };
    experiment.free.iter().map(of_free).collect()
}

/// The mean of the earliest readings; a small share of the series' size if that is not positive.
fn first_reading(series: &Series, size: f64, signed: bool) -> f64 {
    let count = series.samples.partition_point(|&sample| sample == series.samples[0]);
    let mean = series.values[..count].iter().sum::<f64>() / count as f64;
    let own = Some(largest(&series.values)).filter(|&own| own > 0.0).unwrap_or(size);
    if signed || mean > 1e-6 * own { mean } else { 0.003 * own }
}

fn typical(loaded: &Loaded, free: &Free, size: f64, signed: bool) -> Result<[f64; 2], Failure> {
    let (declared, unit) =
        (&loaded.model.parameters()[free.parameter], &loaded.units.parameters[free.parameter]);
    let time_power: i32 =
        unit.roles.iter().filter(|role| role.0 == "time").map(|role| role.1).sum();
    let stated = declared.spec.typical.as_ref().and_then(|ends| {
        let [low, high] = ends.each_ref().map(|end| match end {
            Value::Number(multiple) => Some(multiple * size),
            Value::Text(text) => unit.convert(&Quantity::parse(text).ok()?).ok(),
        });
        Some([low?, high?])
    });
    if let Some([low, high]) = stated {
        let problem = format!(
            "{}: the typical range of {} must rise, and be positive unless its scale is linear",
            loaded.study.model_name().unwrap_or_default(),
            declared.name
        );
        return if low < high && high.is_finite() && low.is_finite() && (signed || low > 0.0) {
            Ok([low, high])
        } else {
            Err(Failure::Input(problem))
        };
    }
    let start = free.freedom.start.filter(|&start| start != 0.0);
    Ok(match (signed, start) {
        (true, Some(start)) => [start - start.abs(), start + start.abs()],
        (true, None) => [-size, size],
        (false, Some(start)) if !unit.declared => [start / 30.0, start * 30.0],
        _ if !unit.declared => [1e-3, 1e3],
        _ if declared.state.is_some() => [0.02 * size, 2.0 * size],
        _ if time_power < 0 => [0.1 * size, 100.0 * size],
        _ if time_power > 0 => [0.003 * size, size],
        _ => [0.01 * size, 10.0 * size],
    })
}

/// Fits the typical range between the stated limits, and widens it to hold a stated start.
fn bounded(typical: [f64; 2], freedom: Freedom, signed: bool, sized: bool) -> Parameter {
    let min = freedom.min.filter(|&min| signed || min > 0.0);
    let [mut low, mut high] = match (min, freedom.max) {
        (Some(min), Some(max)) if signed || max / min <= WIDEST_STARTS => [min, max],
        _ => typical,
    };
    let (ratio, width) = (high / low, high - low);
    if let Some(min) = min.filter(|&min| min > low) {
        (low, high) = (min, high.max(if signed { min + width } else { min * ratio.sqrt() }));
    }
    if let Some(max) = freedom.max.filter(|&max| max < high) {
        (low, high) = (
            low.min(if signed { max - width } else { max / ratio.sqrt() })
                .max(min.unwrap_or(f64::NEG_INFINITY)),
            max,
        );
    }
    if let Some(start) = freedom.start.filter(|&start| signed || start > 0.0) {
        (low, high) = (low.min(start), high.max(start));
    }
    let mut parameter =
        if signed { Parameter::signed(low, high) } else { Parameter::positive(low, high) };
    if !signed && !sized {
        parameter.range = [low / UNSIZED_REACH, high * UNSIZED_REACH];
    }
    parameter.range =
        [min.unwrap_or(parameter.range[0]), freedom.max.unwrap_or(parameter.range[1])];
    parameter.stated = [min.is_some(), freedom.max.is_some()];
    parameter
}
