//! Tables with a row for each run.

use indexmap::IndexMap;

use super::constants::{interval_note, is_shared};
use crate::grid::{Column, Entry, Grid};
use crate::result::{Analysis, Estimate};

/// One row for each run and one column for each name, in the order of first appearance.
pub(super) fn pivot<'a>(
    id: &str,
    title: &str,
    cells: impl Iterator<Item = (&'a Estimate, Entry)>,
) -> Grid {
    let mut columns = IndexMap::new();
    let mut rows: IndexMap<&str, Vec<Entry>> = IndexMap::new();
    for (estimate, entry) in cells {
        let column = columns.entry((&estimate.name, &estimate.unit));
        let position = column.index() + 1;
        column.or_insert_with(|| Column::of(estimate));
        let run = estimate.run.as_deref().unwrap_or("All runs");
        let row = rows.entry(run).or_insert_with(|| vec![Entry::text(run)]);
        row.resize(row.len().max(position + 1), Entry::Empty);
        row[position] = entry;
    }
    let columns = [Column::new("Run")].into_iter().chain(columns.into_values()).collect();
    Grid::new(id, title, columns, rows.into_values().collect())
}

pub(super) fn estimated(estimate: &Estimate) -> (&Estimate, Entry) {
    (estimate, Entry::estimate(estimate))
}

/// The constants that differ between runs, unless Table 3 shows these very values.
pub fn constants(analysis: &Analysis) -> Grid {
    let in_table_3 = |estimate: &Estimate| {
        analysis.per_run.as_ref().is_some_and(|table| table.values.contains(estimate))
    };
    let is_alike = |estimate: &Estimate| {
        estimate.departs
            && analysis.variation.iter().any(|one| one.name == estimate.name && one.lower.is_none())
    };
    let estimates = analysis.parameters.iter().chain(&analysis.derived);
    let estimates: Vec<_> = estimates
        .filter(|e| !e.initial && !is_shared(e, analysis) && !in_table_3(e) && !is_alike(e))
        .collect();
    pivot("by-run", "Values for each run", estimates.iter().map(|e| estimated(e)))
        .with_note(interval_note(&estimates))
}

/// The fitted initial values, and whatever was given run by run.
pub fn initial_values(analysis: &Analysis) -> Grid {
    let fitted = analysis.parameters.iter().filter(|estimate| estimate.initial).map(estimated);
    let given = analysis.fixed.iter().filter(|e| e.run.is_some() && analysis.runs.len() != 1);
    let cells = fitted.chain(given.map(|estimate| (estimate, Entry::given(estimate))));
    pivot("initial-values", "Initial and given values", cells)
}
