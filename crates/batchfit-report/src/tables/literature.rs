//! Table 2: this study's constants beside those of other studies.

use indexmap::{IndexMap, IndexSet};

use super::constants::is_shared;
use crate::grid::{Column, Entry, Grid};
use crate::result::{Analysis, Estimate, Reference};
use crate::text;

/// The table, if there is anything to set this study beside.
pub fn table(analysis: &Analysis) -> Option<Grid> {
    let references = &analysis.references;
    let mut details: IndexSet<&String> = references.iter().flat_map(|r| r.details.keys()).collect();
    // What all the other studies have in common is said once, below the table.
    let mut common = Vec::new();
    details.retain(|&heading| {
        let values: IndexSet<_> = references.iter().map(|r| r.details.get(heading)).collect();
        let only = values[0].filter(|_| values.len() == 1 && references.len() > 2);
        common.extend(only.map(|value| format!("{heading} in all the other studies: {value}.")));
        only.is_none()
    });
    let constants = constants(analysis);
    if constants.is_empty() {
        return None;
    }
    let mut columns = vec![Column::new("Source")];
    columns.extend(details.iter().map(|heading| Column::new(heading)));
    columns.extend(constants.iter().map(|constant| Column::of(constant)));

    let row = |reference: &Reference| {
        let mut row = vec![Entry::text(&reference.source)];
        let detail = |heading: &&String| reference.details.get(*heading).map(Entry::text);
        row.extend(details.iter().map(|heading| detail(heading).unwrap_or_default()));
        row.extend(constants.iter().map(|constant| cited(reference, constant)));
        row
    };
    let mut rows: Vec<_> = references.iter().map(row).collect();
    let groups =
        IndexSet::<_>::from_iter(analysis.parameters.iter().filter_map(|one| one.group.as_deref()));
    let groups =
        Vec::from_iter(groups.iter().copied().map(Some).chain(groups.is_empty().then_some(None)));
    for &group in &groups {
        let mut own = vec![Entry::text(
            group.map_or("This study".to_owned(), |group| format!("This study, {group}")),
        )];
        let detail =
            |&heading: &&String| analysis.details.get(heading).map(Entry::text).unwrap_or_default();
        own.extend(details.iter().map(detail));
        own.extend(constants.iter().map(|constant| own_value(analysis, &constant.name, group)));
        rows.push(own);
    }

    let title = "Table 2. Kinetic constants of this study and of others";
    Some(
        Grid { summary_rows: groups.len(), ..Grid::new("table-2", title, columns, rows) }
            .with_note(common.join(" ")),
    )
}

/// The constants that this study and some reference both have, in this study's order and units.
fn constants(analysis: &Analysis) -> Vec<&Estimate> {
    let values = analysis.references.iter().flat_map(|reference| &reference.values);
    let cited: IndexSet<&String> = values.map(|value| &value.name).collect();
    let mut constants = IndexMap::new();
    for own in analysis.parameters.iter().chain(&analysis.derived).chain(&analysis.fixed) {
        if !own.initial && cited.contains(&own.name) {
            constants.entry(&own.name).or_insert(own);
        }
    }
    constants.into_values().collect()
}

/// A reference's value, with its own unit if that is not the column's.
fn cited(reference: &Reference, constant: &Estimate) -> Entry {
    let Some(value) = reference.values.iter().find(|value| value.name == constant.name) else {
        return Entry::Empty;
    };
    let entry = Entry::estimate(value);
    match text::unit(&value.unit) {
        Some(unit) if value.unit != constant.unit => Entry::Open(format!("{entry} {unit}")),
        _ => entry,
    }
}

fn own_value(analysis: &Analysis, name: &str, group: Option<&str>) -> Entry {
    let is_wanted = |estimate: &&Estimate| {
        let is_of_group = estimate.group.is_none() || estimate.group.as_deref() == group;
        estimate.name == name && is_shared(estimate, analysis) && is_of_group
    };
    if let Some(fitted) = analysis.parameters.iter().chain(&analysis.derived).find(is_wanted) {
        Entry::estimate(fitted)
    } else if let Some(given) = analysis.fixed.iter().find(is_wanted) {
        Entry::Open(format!("{} (given)", Entry::given(given)))
    } else {
        Entry::Open("per run".to_owned())
    }
}
