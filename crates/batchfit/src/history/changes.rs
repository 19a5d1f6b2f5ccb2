//! Which constants differ between two results, and whether by more than their uncertainty.
//!
//! Two determined values have moved apart when their difference exceeds √(h₁² + h₂²), where each
//! h is the distance from an estimate to its 95 % limit on the side that faces the other. For
//! symmetric intervals this is the two-sided z-test at 5 %. A value with an open side has moved
//! when the intervals do not overlap.

use batchfit_report::result::{Analysis, Cell, Change, Estimate, Heading, Table};
use indexmap::{IndexMap, IndexSet};

use super::{blank, constants};

const MOVED: &str = "moved";
const NOW_FIXED: &str = "now-fixed";
const NOW_FITTED: &str = "now-fitted";
/// Differences below this share of a value are rounding error.
const ROUNDING: f64 = 1e-9;

/// The result of `diff`.
pub fn compare(old: &Analysis, new: &Analysis) -> Analysis {
    let mut earlier: IndexMap<_, _> = constants(old).map(|e| ((&e.name, &e.run), e)).collect();
    let mut changes: Vec<_> = constants(new)
        .map(|later| change(earlier.shift_remove(&(&later.name, &later.run)), Some(later)))
        .collect();
    changes.extend(earlier.into_values().map(|removed| change(Some(removed), None)));
    let shown: Vec<_> = changes.iter().map(|change| with_fixed(change, old, new)).collect();
    Analysis {
        verdict: verdict(&shown),
        tables: vec![table(&shown)],
        notes: causes(old, new),
        changes,
        ..blank("diff", &new.study)
    }
}

/// The names of the constants that moved by more than their uncertainty.
pub fn moved(changes: &[Change]) -> Vec<String> {
    let moved = changes.iter().filter(|change| change.status == MOVED);
    moved.filter_map(|change| change.new.as_ref()).map(label).collect()
}

fn label(estimate: &Estimate) -> String {
    let Estimate { name, run, .. } = estimate;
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
fn with_fixed(change: &Change, old: &Analysis, new: &Analysis) -> Change {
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

fn verdict(changes: &[Change]) -> String {
    let mut verdict = match moved(changes).as_slice() {
        [] => "No constant moved by more than its uncertainty.".to_owned(),
        names => format!("Moved by more than their uncertainty: {}.", names.join(", ")),
    };
    let untested = ["now-determined", "no-longer-determined", "not-determined", "not-comparable"];
    for (statuses, words) in [
        (&[NOW_FIXED][..], "Now fixed, and fitted before:"),
        (&[NOW_FITTED][..], "Now fitted, and fixed before:"),
        (&["added", "removed"][..], "Only one result has"),
        (&untested[..], "The two results cannot tell for"),
    ] {
        let own = changes.iter().filter(|change| statuses.contains(&change.status.as_str()));
        let names: Vec<_> =
            own.filter_map(|c| c.new.as_ref().or(c.old.as_ref())).map(label).collect();
        if !names.is_empty() {
            verdict += &format!(" {words} {}.", names.join(", "));
        }
    }
    verdict
}

fn table(changes: &[Change]) -> Table {
    let cell = |estimate: &Estimate| match estimate.estimate {
        None if estimate.determined => Cell::from("∞"),
        _ => Cell::from(estimate),
    };
    let row = |Change { old, new, status }: &Change| {
        let either = new.as_ref().or(old.as_ref())?;
        let units: IndexSet<_> =
            [old, new].into_iter().flatten().flat_map(|e| e.unit.clone()).collect();
        let value = |side: &Option<Estimate>| side.as_ref().filter(|e| e.determined)?.estimate;
        let percent = value(old).zip(value(new)).filter(|_| status != "not-comparable");
        let percent = percent.map(|(from, to)| (1000.0 * (to - from) / from.abs()).round() / 10.0);
        Some(vec![
            label(either).into(),
            Vec::from_iter(units).join(", then ").into(),
            old.as_ref().map_or(Cell::Empty, cell),
            new.as_ref().map_or(Cell::Empty, cell),
            percent.into(),
            if status == MOVED { status.to_uppercase() } else { status.replace('-', " ") }.into(),
        ])
    };
    let mut columns =
        ["Name", "Unit", "Old", "New", "Change", "Verdict"].map(|l| Heading::new(l, None));
    columns[4].unit = Some("%".to_owned());
    Table {
        id: "changes".to_owned(),
        title: "Constants".to_owned(),
        columns: columns.into(),
        rows: changes.iter().filter_map(row).collect(),
        note: None,
    }
}

/// What the two results were made from, where that differs.
fn causes(old: &Analysis, new: &Analysis) -> Vec<String> {
    let mut notes = Vec::new();
    let mut note = |what: &str, old: &str, new: &str| {
        notes.extend((old != new).then(|| format!("{what}: {old}, then {new}.")));
    };
    let model = |analysis: &Analysis| analysis.model.clone().unwrap_or_default();
    let points = |analysis: &Analysis| analysis.points.unwrap_or_default().to_string();
    let (before, after) = (&old.provenance, &new.provenance);
    note("Study", &old.study, &new.study);
    note("Model", &model(old).name, &model(new).name);
    note("Readings fitted", &points(old), &points(new));
    note("Version", &before.version, &after.version);
    for name in before.settings.keys().chain(after.settings.keys()).collect::<IndexSet<_>>() {
        let [old, new] = [before, after].map(|p| p.settings.get(name).map_or("default", |v| v));
        note(&format!("Setting {name}"), old, new);
    }
    let changed = after.inputs.iter().filter(|input| !before.inputs.contains(input));
    let changed: Vec<_> = changed.map(|input| input.path.as_str()).collect();
    notes.extend((!changed.is_empty()).then(|| format!("New or changed: {}.", changed.join(", "))));
    notes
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
