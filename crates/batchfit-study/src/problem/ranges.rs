//! Starts and search ranges, from the sizes that the data give each unit.
//!
//! A parameter with the unit S/time is typically some multiple of (largest S)/(longest run). So the
//! search is the same in seconds or days, µM or g/L.

use std::collections::HashMap;

use batchfit_estimate::{Parameter, RunData, Series};
use batchfit_ode::{ParameterSpec, Scale, Value};
use batchfit_units::Unit;

use super::settings::Bounds;
use super::{Experiment, FreeValue, Grid};
use crate::error::Result;
use crate::study::{Conversion, LoadedStudy};

/// How far beyond its typical range a parameter without a unit may go, since the data give it no size.
const UNSIZED_REACH: f64 = 1e12;
/// Stated limits that span more than this are too loose to draw starts from.
const WIDEST_STARTS: f64 = 1e8;
/// No blank correction takes a concentration this share of its greatest value below zero.
const CLEARLY_NEGATIVE: f64 = 0.3;

/// The size of each variable, in its working unit.
struct Sizes(HashMap<String, f64>);

impl Sizes {
    fn new(experiment: &Experiment<'_>, data: &[RunData], grids: &[Grid]) -> Self {
        let LoadedStudy { dataset, model, units, .. } = experiment.loaded;
        let mut sizes = Self(HashMap::new());
        for (run, grid) in data.iter().zip(grids) {
            sizes.raise("time", grid.times.last().copied().unwrap_or(0.0));
            for series in &run.series {
                sizes.raise(&dataset.signals[series.signal].name, largest(&series.values));
            }
            for (input, column) in dataset.inputs.iter().zip(&grid.inputs) {
                sizes.raise(&input.name, largest(column));
            }
        }
        let starts = Vec::from_iter(experiment.free.iter().map(|f| f.bounds.start.unwrap_or(0.0)));
        // For what was not measured: the doses and feeds, then the measured variables tied to it, then any stated value.
        let stated = |sizes: &mut Self, amounts_only: bool| {
            let known: Vec<String> = sizes.0.keys().cloned().collect();
            for (index, (parameter, unit)) in
                model.parameters().iter().zip(&units.parameters).enumerate()
            {
                let [(variable, 1)] = &unit.variables[..] else { continue };
                let is_amount = parameter.state.is_some()
                    || parameter.spec.given
                    || parameter.spec.default.is_some();
                if known.contains(variable) || amounts_only && !is_amount {
                    continue;
                }
                for run in &experiment.runs {
                    sizes.raise(variable, run.value(index, &starts).unwrap_or(0.0).abs());
                }
            }
        };
        stated(&mut sizes, true);
        for _ in 0..units.ties.len() {
            for (variable, tie) in &units.ties {
                sizes.follow_tie(experiment.loaded, variable, tie);
            }
        }
        stated(&mut sizes, false);
        // An unmeasured state is taken to be like the first measured one.
        let mut states = model.file().states.keys();
        let like =
            states.find_map(|state| Some((*sizes.0.get(state)?, units.variable(state).unit)));
        for variable in units.variable_names() {
            let factor = |from: &Option<Unit>| {
                from.as_ref()?.factor_to(&units.variable(variable).unit?, None).ok()
            };
            let size = like.as_ref().map_or(1.0, |(size, unit)| size * factor(unit).unwrap_or(1.0));
            sizes.0.entry(variable.to_owned()).or_insert(size);
        }
        sizes
    }

    fn raise(&mut self, variable: &str, size: f64) {
        if size > 0.0 && size.is_finite() {
            let entry = self.0.entry(variable.to_owned()).or_insert(size);
            *entry = entry.max(size);
        }
    }

    /// Solves variable = Π otherᵖ, in the units of the equations, for its one unknown size.
    fn follow_tie(&mut self, loaded: &LoadedStudy, variable: &str, tie: &[(String, i32)]) {
        let terms =
            || tie.iter().map(|(name, power)| (name.as_str(), *power)).chain([(variable, -1)]);
        let [(unknown, power)] =
            terms().filter(|term| !self.0.contains_key(term.0)).collect::<Vec<_>>()[..]
        else {
            return;
        };
        let known: f64 = terms()
            .filter_map(|(name, power)| {
                Some((self.0.get(name)? * loaded.units.variable(name).factor).powi(power))
            })
            .product();
        self.raise(
            unknown,
            known.powf(-1.0 / f64::from(power)) / loaded.units.variable(unknown).factor,
        );
    }

    /// The size of a parameter, in its own working unit.
    fn of(&self, loaded: &LoadedStudy, unit: &Conversion) -> f64 {
        let inner = |(variable, power): &(String, i32)| {
            (self.0.get(variable).unwrap_or(&1.0) * loaded.units.variable(variable).factor)
                .powi(*power)
        };
        unit.variables.iter().map(inner).product::<f64>() / unit.factor
    }
}

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |largest, value| value.abs().max(largest))
}

/// Whether the readings of this parameter's state begin clearly below zero, as no concentration does.
pub fn starts_negative(loaded: &LoadedStudy, parameter: usize) -> bool {
    let Some(state) = &loaded.parameter(parameter).state else { return false };
    let readings = || loaded.readings(state);
    let (first, size) = readings().fold((f64::INFINITY, 0.0), |(first, size): (f64, f64), o| {
        (first.min(o.time), size.max(o.value.abs()))
    });
    readings().any(|observation| {
        observation.time == first && observation.value < -CLEARLY_NEGATIVE * size
    })
}

/// The search settings of every free value.
pub fn parameters(
    experiment: &Experiment<'_>,
    data: &[RunData],
    grids: &[Grid],
) -> Result<Vec<Parameter>> {
    let sizes = Sizes::new(experiment, data, grids);
    let of_free = |free: &FreeValue| {
        let (loaded, bounds) = (experiment.loaded, free.bounds);
        let declared = loaded.parameter(free.parameter);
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
            _ => match around_condition(experiment, &declared.spec) {
                Some(range) => range,
                None => typical(loaded, free, size, signed)?,
            },
        };
        let mut parameter = bounded(typical, bounds, signed, unit.declared);
        parameter.start =
            bounds.start.or(first).map(|start| start.clamp(parameter.range[0], parameter.range[1]));
        (parameter.anchored, parameter.family) =
            (bounds.within || first.is_some(), Some(free.parameter));
        Ok(parameter)
    };
    experiment.free.iter().map(of_free).collect()
}

/// A condition's optimum starts among the values tried, and its limits beyond them, where every run still has
/// a rate.
fn around_condition(experiment: &Experiment<'_>, spec: &ParameterSpec) -> Option<[f64; 2]> {
    let kinds = [
        (&spec.minimum_of, [-1.5, -0.1]),
        (&spec.optimum_of, [0.3, 0.9]),
        (&spec.maximum_of, [1.05, 1.5]),
    ];
    let (condition, shares) =
        kinds.into_iter().find_map(|(name, shares)| Some((name.as_ref()?, shares)))?;
    let [low, high] = experiment.range_tried(condition)?;
    let span = (high - low).max(0.3 * high.abs()).max(f64::MIN_POSITIVE);
    Some(shares.map(|share: f64| 0.5 * (low + high) + (share - 0.5) * span))
}

/// The mean of the earliest readings; a small share of the series' size if that is not positive.
fn first_reading(series: &Series, size: f64, signed: bool) -> f64 {
    let count = series.samples.partition_point(|&sample| sample == series.samples[0]);
    let mean = series.values[..count].iter().sum::<f64>() / count as f64;
    let own = Some(largest(&series.values)).filter(|&own| own > 0.0).unwrap_or(size);
    if signed || mean > 1e-6 * own { mean } else { 0.003 * own }
}

fn typical(loaded: &LoadedStudy, free: &FreeValue, size: f64, signed: bool) -> Result<[f64; 2]> {
    let (declared, unit) =
        (loaded.parameter(free.parameter), &loaded.units.parameters[free.parameter]);
    let of_time = unit.variables.iter().filter(|(name, _)| name == "time");
    let time_power: i32 = of_time.map(|(_, power)| power).sum();
    let stated = declared.spec.typical.as_ref().and_then(|ends| {
        let [low, high] = ends.each_ref().map(|end| match end {
            Value::Number(multiple) => Some(multiple * size),
            Value::Text(text) => unit.parse(text).ok(),
        });
        Some([low?, high?])
    });
    if let Some([low, high]) = stated {
        let name = &declared.name;
        let problem = format!(
            "the typical range of {name} must rise, and be positive unless its scale is linear"
        );
        let is_sound = low < high && high.is_finite() && low.is_finite() && (signed || low > 0.0);
        return if is_sound { Ok([low, high]) } else { Err(loaded.study.model_error(problem)) };
    }
    let start = free.bounds.start.filter(|&start| start != 0.0);
    // As multiples of the size: a rate acts within the longest run, and a time constant is shorter.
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
fn bounded(typical: [f64; 2], bounds: Bounds, signed: bool, sized: bool) -> Parameter {
    let min = bounds.min.filter(|&min| signed || min > 0.0);
    let [mut low, mut high] = match (min, bounds.max) {
        (Some(min), Some(max)) if signed || max / min <= WIDEST_STARTS => [min, max],
        _ => typical,
    };
    let (ratio, width) = (high / low, high - low);
    if let Some(min) = min.filter(|&min| min > low) {
        (low, high) = (min, high.max(if signed { min + width } else { min * ratio.sqrt() }));
    }
    if let Some(max) = bounds.max.filter(|&max| max < high) {
        let below = if signed { max - width } else { max / ratio.sqrt() };
        (low, high) = (low.min(below).max(min.unwrap_or(f64::NEG_INFINITY)), max);
    }
    if let Some(start) = bounds.start.filter(|&start| signed || start > 0.0) {
        (low, high) = (low.min(start), high.max(start));
    }
    let mut parameter =
        if signed { Parameter::signed(low, high) } else { Parameter::positive(low, high) };
    if !signed && !sized {
        parameter.range = [low / UNSIZED_REACH, high * UNSIZED_REACH];
    }
    parameter.range = [min.unwrap_or(parameter.range[0]), bounds.max.unwrap_or(parameter.range[1])];
    parameter.stated = [min.is_some(), bounds.max.is_some()];
    parameter
}
