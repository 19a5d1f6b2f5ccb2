//! The differences between two results, as a result.

use batchfit_report::result::{Analysis, Cell, Change, Estimate, Table};
use indexmap::IndexSet;

use super::{headings, row, stamped};
use crate::analyses::changes::{MOVED, NOW_FITTED, NOW_FIXED, label, model_of, moved, with_fixed};
use batchfit_ode::Role;

/// `sources` says where the two results are.
pub fn analysis(old: &Analysis, new: &Analysis, changes: Vec<Change>, sources: String) -> Analysis {
    let shown = Vec::from_iter(changes.iter().map(|change| with_fixed(change, old, new)));
    let (mut verdict, tables) = (verdict(&shown), vec![table(&shown)]);
    let has_flasks = |one: &Analysis| {
        model_of(one)
            .is_some_and(|model| model.is_timed() && !model.file().names(Role::TopRate).is_empty())
    };
    if !moved(&shown).is_empty()
        && [old, new].into_iter().any(|one| one.variation.is_empty() && has_flasks(one))
    {
        verdict += " Not both results allow for variation between flasks, so a move may be no more than that.";
    }
    let notes = [vec![sources], causes(old, new)].concat();
    stamped("diff", &new.study, Analysis { verdict, tables, notes, changes, ..Analysis::default() })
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
        let [old, new] = [old, new].map(|side| side.as_ref().map_or(Cell::Empty, cell));
        let status = if status == MOVED { status.to_uppercase() } else { status.replace('-', " ") };
        Some(row![label(either), Vec::from_iter(units).join(", then "), old, new, percent, status])
    };
    let mut columns = headings(&["Name", "Unit", "Old", "New", "Change", "Verdict"]);
    columns[4].unit = Some("%".to_owned());
    super::table("changes", "Constants", columns, changes.iter().filter_map(row), "")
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
