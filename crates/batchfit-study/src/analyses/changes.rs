//! Which constants differ between two results, and whether by more than their uncertainty.
//!
//! Two determined values have moved apart when their difference exceeds √(h₁² + h₂²), where each
//! h is the distance from an estimate to its 95 % limit on the side that faces the other. For
//! symmetric intervals this is the two-sided z-test at 5 %. A value with an open side has moved
//! when the intervals do not overlap.

use batchfit_ode::{Classical, Model};
use batchfit_report::result::{Analysis, Change, Estimate};
use indexmap::IndexMap;

pub const MOVED: &str = "moved";
pub const NOW_FIXED: &str = "now-fixed";
pub const NOW_FITTED: &str = "now-fitted";
/// Differences below this share of a value are rounding error.
const ROUNDING: f64 = 1e-9;

/// The fitted and derived constants of a result, without the runs' initial values and departures.
pub fn constants(analysis: &Analysis) -> impl Iterator<Item = &Estimate> {
    analysis.parameters.iter().chain(&analysis.derived).filter(|one| !one.initial && !one.departs)
}

/// The model of a result, from the file that the result holds.
pub fn model_of(analysis: &Analysis) -> Option<Model> {
    Model::parse("", &analysis.model.as_ref()?.text).ok()
}

/// Gives a result's constants the names that their roles have in another growth model, whose roles are
/// tried against its equations. A name that plays another role there is marked, so that it matches nothing.
pub fn rename_like(analysis: &mut Analysis, other: &Model) {
    let grows = |model: &Model| model.file().classical == Some(Classical::Growth {});
    let Some(own) = model_of(analysis).filter(|own| grows(own) && grows(other)) else { return };
    let role = |model: &Model, name: &str| Some(model.file().roles().find(|one| one.1 == name)?.0);
    let all = [&mut analysis.parameters, &mut analysis.derived, &mut analysis.fixed];
    for Estimate { name, .. } in
        all.into_iter().flatten().filter(|_| own.equations() != other.equations())
    {
        match role(&own, name).and_then(|role| other.file().role(role)) {
            Some(theirs) => *name = theirs.to_owned(),
            None if role(other, name).is_some() => name.push_str(" (other model)"),
            None => {}
        }
    }
}

/// One change for each constant of either result.
pub fn between(old: &Analysis, new: &Analysis) -> Vec<Change> {
    let mut earlier: IndexMap<_, _> =
        constants(old).map(|e| ((&e.name, &e.run, &e.group), e)).collect();
    let mut changes: Vec<_> = constants(new)
        .map(|later| {
            change(earlier.shift_remove(&(&later.name, &later.run, &later.group)), Some(later))
        })
        .collect();
    changes.extend(earlier.into_values().map(|removed| change(Some(removed), None)));
    changes
}

/// The names of the constants that moved by more than their uncertainty.
pub fn moved(changes: &[Change]) -> Vec<String> {
    let moved = changes.iter().filter(|change| change.status == MOVED);
    moved.filter_map(|change| change.new.as_ref()).map(label).collect()
}

pub fn label(estimate: &Estimate) -> String {
    let (name, run) = (estimate.grouped_name(), &estimate.run);
    run.as_ref().map_or(name.clone(), |run| format!("{name} of {run}"))
}

fn change(old: Option<&Estimate>, new: Option<&Estimate>) -> Change {
    let converted = old.zip(new).and_then(|(old, new)| old.in_unit(new.unit.as_deref()));
    let status = match (old, &converted, new) {
        (None, ..) => "added",
        (.., None) => "removed",
        (_, None, _) => "not-comparable",
        (_, Some(old), Some(new)) => status(old, new),
    };
    Change { old: converted.or(old.cloned()), new: new.cloned(), status: status.to_owned() }
}

/// A change as it is shown: a constant that one result fits may be fixed in the other.
pub fn with_fixed(change: &Change, old: &Analysis, new: &Analysis) -> Change {
    let fixed = |analysis: &Analysis, like: &Estimate| {
        let same = |e: &&Estimate| e.name == like.name && (e.run.is_none() || e.run == like.run);
        let given = analysis.fixed.iter().find(same)?;
        let given = given.in_unit(like.unit.as_deref()).unwrap_or_else(|| given.clone());
        Some(Estimate { run: like.run.clone(), ..given })
    };
    let (old, new, status) = match (&change.old, &change.new) {
        (Some(fitted), None) => (Some(fitted.clone()), fixed(new, fitted), NOW_FIXED),
        (None, Some(fitted)) => (fixed(old, fitted), Some(fitted.clone()), NOW_FITTED),
        _ => return change.clone(),
    };
    if old.is_some() && new.is_some() {
        Change { old, new, status: status.to_owned() }
    } else {
        change.clone()
    }
}

fn status(old: &Estimate, new: &Estimate) -> &'static str {
    let value = |estimate: &Estimate| estimate.estimate.filter(|_| estimate.determined);
    let is_below = |a: &Estimate, b: &Estimate| a.upper.zip(b.lower).is_some_and(|(a, b)| a < b);
    match (value(old), value(new)) {
        (Some(from), Some(to)) if (to - from).abs() <= ROUNDING * from.abs() => "same",
        (Some(from), Some(to)) => {
            let facing =
                if to > from { old.upper.zip(new.lower) } else { old.lower.zip(new.upper) };
            match facing.map(|(old, new)| (old - from).hypot(new - to)) {
                None => "not-comparable",
                Some(margin) if (to - from).abs() > margin => MOVED,
                Some(_) => "within-uncertainty",
            }
        }
        _ if is_below(old, new) || is_below(new, old) => MOVED,
        (None, Some(_)) => "now-determined",
        (Some(_), None) => "no-longer-determined",
        (None, None) => "not-determined",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn estimate(value: f64, lower: Option<f64>, upper: Option<f64>) -> Estimate {
        let determined = lower.is_some() && upper.is_some();
        Estimate { estimate: Some(value), lower, upper, determined, ..Estimate::default() }
    }

    fn normal(value: f64, error: f64) -> Estimate {
        estimate(value, Some(value - 1.96 * error), Some(value + 1.96 * error))
    }

    #[test]
    fn symmetric_intervals_give_the_z_test() {
        // Standard errors of 3 and 4 give the difference one of 5.
        for sign in [-1.0, 1.0] {
            let at = |z: f64| status(&normal(100.0, 3.0), &normal(100.0 + sign * z * 5.0, 4.0));
            assert_eq!([at(0.0), at(1.95), at(1.97)], ["same", "within-uncertainty", MOVED]);
        }
    }

    #[test]
    fn only_the_limit_of_an_open_value_counts() {
        let open = |limit| estimate(1e26, Some(limit), None);
        assert_eq!(status(&normal(255.0, 10.0), &open(349.0)), MOVED);
        assert_eq!(status(&normal(255.0, 10.0), &open(200.0)), "no-longer-determined");
        assert_eq!(status(&open(200.0), &open(9000.0)), "not-determined");
    }

    #[test]
    fn a_change_of_unit_is_no_change() {
        let rate = |value, unit: &str| Estimate { unit: Some(unit.into()), ..normal(value, 0.01) };
        assert_eq!(change(Some(&rate(0.5, "1/h")), Some(&rate(12.0, "1/d"))).status, "same");
        assert_eq!(
            change(Some(&rate(0.5, "mM")), Some(&rate(0.5, "1/d"))).status,
            "not-comparable"
        );
    }
}
