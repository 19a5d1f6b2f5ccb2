//! What runs at a few temperatures or pH values can tell of an optimum.

use batchfit_estimate::{Interval, Side};
use batchfit_ode::{ParameterSpec, Role};

use super::Fitted;
use super::estimates::FittedValue;
use crate::warning::{Warning, WarningKind};
use crate::wording::count;

/// An optimum that may lie beyond the conditions tried is held on that side only by the shape of the curve.
/// So are the limit of growth beyond it and the rate at it. Each keeps only the limit that faces the data.
pub fn open_beyond_conditions(fitted: &Fitted<'_>, found: &mut [FittedValue]) {
    let (experiment, file) = (fitted.experiment, fitted.loaded.model.file());
    let spec = |one: &FittedValue| {
        Some(&fitted.loaded.parameter(experiment.free[one.free?].parameter).spec)
    };
    let mut beyond = Vec::new();
    for one in found.iter() {
        let Some(condition) = spec(one).and_then(|spec| spec.optimum_of.as_ref()) else { continue };
        let Some([low, high]) = experiment.range_tried(condition) else { continue };
        let Interval { lower, upper, .. } = one.interval;
        let sides = [
            (Side::Lower, low, lower.is_none_or(|lower| lower < low)),
            (Side::Upper, high, upper.is_none_or(|upper| upper > high)),
        ];
        beyond.extend(
            sides
                .into_iter()
                .filter(|side| side.2)
                .map(|(side, end, _)| (condition, one.described.group.clone(), side, end)),
        );
    }
    let is_top = |name: &String| {
        [Role::TopRate, Role::PeakRate].iter().any(|&role| file.names(role).contains(name))
    };
    for (condition, group, side, end) in beyond {
        let is_meant = |one: &&mut FittedValue| {
            group.is_none() || one.described.group.is_none() || one.described.group == group
        };
        for one in found.iter_mut().filter(is_meant) {
            let is_beyond = spec(one).is_some_and(
                |ParameterSpec { minimum_of, optimum_of, maximum_of, .. }| {
                    [optimum_of, if side == Side::Upper { maximum_of } else { minimum_of }]
                        .iter()
                        .any(|own| own.as_ref() == Some(condition))
                },
            );
            let Interval { lower, upper, .. } = &mut one.interval;
            match side {
                Side::Upper if is_beyond => {
                    (*lower, *upper) = (lower.map(|lower| lower.min(end)), None)
                }
                Side::Lower if is_beyond => {
                    (*lower, *upper) = (None, upper.map(|upper| upper.max(end)))
                }
                _ => drop(upper.take_if(|_| is_top(&one.described.name))),
            }
        }
    }
}

/// A curve with an optimum takes a level of its condition for each of its fitted values, and one for its height.
pub fn too_few_levels(fitted: &Fitted<'_>) -> Vec<Warning> {
    let (experiment, parameters) = (fitted.experiment, fitted.loaded.model.parameters());
    let of_condition = |condition: &String| {
        let shapes = |&&one: &&usize| {
            let spec = &parameters[one].spec;
            [&spec.minimum_of, &spec.optimum_of, &spec.maximum_of]
                .iter()
                .any(|own| own.as_ref() == Some(condition))
        };
        let (needed, levels) = (
            1 + experiment.varied.iter().filter(shapes).count(),
            experiment.values_tried(condition).len(),
        );
        (levels < needed).then(|| WarningKind::Confounded.saying(format!(
            "The runs have {} of {condition}, and its curve takes {needed}. Add runs at others, or fix a limit under [parameters].",
            count(levels, "value")
        )))
    };
    parameters
        .iter()
        .filter_map(|one| one.spec.optimum_of.as_ref())
        .filter_map(of_condition)
        .collect()
}
