//! Tables with a row for each run, Table 3 among them.

use std::collections::HashSet;

use batchfit_units::words::{list, some_of};
use indexmap::IndexMap;

use super::constants::{interval_note, is_shared, limit_note};
use crate::grid::{Column, Entry, Grid};
use crate::number::Number;
use crate::result::{Analysis, Estimate};

const MOST_STRAYS: usize = 5;

/// One row for each run and one column for each name, in the order of first appearance.
fn pivot<'a>(id: &str, title: &str, cells: impl Iterator<Item = (&'a Estimate, Entry)>) -> Grid {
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

fn estimated(estimate: &Estimate) -> (&Estimate, Entry) {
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

/// Table 3: each run's own constants, with their mean and sample standard deviation.
pub fn table_3(analysis: &Analysis) -> Option<Grid> {
    let (per_run, [_, decay]) = (analysis.per_run.as_ref()?, yield_and_decay(analysis));
    // Decay is published per day.
    let published = |value: &Estimate| {
        value
            .in_unit(Some("1/d"))
            .filter(|_| Some(&*value.name) == decay)
            .unwrap_or_else(|| value.clone())
    };
    let values: Vec<_> = per_run.values.iter().map(published).collect();
    let runs: HashSet<_> = values.iter().map(|value| &value.run).collect();
    let conditions = per_run.conditions.iter().filter(|condition| runs.contains(&condition.run));
    let conditions =
        conditions.map(|condition| match Entry::estimate(condition).without_limits() {
            Entry::Number(number) if number.is_exact => {
                (condition, Entry::plain(Some(number.value)))
            }
            entry => (condition, entry),
        });
    let title = format!("Table 3. Constants of each run, from {}", per_run.method);
    let mut grid = pivot("table-3", &title, conditions.chain(values.iter().map(estimated)));
    let mut partial = Vec::new();

    if grid.rows.len() > 1 {
        let mut means = vec![Entry::text("Mean")];
        let mut deviations = vec![Entry::text("Standard deviation")];
        for column in &grid.columns[1..] {
            let own = values.iter().filter(|e| e.name == column.label && e.unit == column.unit);
            let sample: Vec<f64> =
                own.filter_map(|e| e.estimate.filter(|_| e.determined)).collect();
            let summary = mean_and_deviation(&sample);
            means.push(summary.map_or(Entry::Empty, |(mean, _)| Entry::Number(mean)));
            deviations.push(summary.map_or(Entry::Empty, |(_, spread)| Entry::Number(spread)));
            if summary.is_some() && sample.len() < grid.rows.len() {
                partial.push(format!("{} for {}", sample.len(), column.label));
            }
        }
        if means[1..].iter().any(|mean| *mean != Entry::Empty) {
            grid.rows.extend([means, deviations]);
            grid.summary_rows = 2;
        }
    }
    let partial = (!partial.is_empty())
        .then(|| format!("A mean is of the runs that determine the value: {}.", list(&partial)));
    let strays = strays(analysis).map(|strays| {
        format!("Doubtful, but counted in the mean: {strays}. Look for a slip in the readings.")
    });
    let sentences = [limit_note(&values), partial, strays].into_iter().flatten();
    Some(grid.with_note(Vec::from_iter(sentences).join(" ")))
}

/// What the model calls these.
fn yield_and_decay(analysis: &Analysis) -> [Option<&str>; 2] {
    [("yield", "Y"), ("decay", "b")].map(|(role, usual)| match &analysis.roles {
        Some(roles) => roles.get(role)?.first().map(String::as_str),
        None => Some(usual),
    })
}

/// Names the values from regressions that one bad reading may have spoilt: a yield or decay that is
/// clearly more than twofold from the median of the runs, and a yield that cannot be told from zero.
pub fn strays(analysis: &Analysis) -> Option<String> {
    let (per_run, names) = (analysis.per_run.as_ref()?, yield_and_decay(analysis));
    let mut strays = Vec::new();
    for name in names.into_iter().flatten() {
        let own = per_run.values.iter().filter(|e| e.name == name);
        let own = own.filter(|e| e.interval.as_deref() == Some("regression"));
        let mut own: Vec<_> =
            own.filter_map(|e| Some((e.estimate?, e.lower?..=e.upper?, e.run.as_ref()?))).collect();
        own.sort_by(|a, b| a.0.total_cmp(&b.0));
        let median = own.get(own.len() / 2).map(|middle| middle.0).filter(|_| own.len() > 2);
        for (value, interval, run) in &own {
            let is_far = median.is_some_and(|median| {
                !(median / 2.0..=2.0 * median).contains(value) && !interval.contains(&median)
            });
            if is_far {
                strays.push(format!("{name} of {run} (far from the other runs)"));
            } else if Some(name) == names[0] && interval.contains(&0.0) {
                strays.push(format!("{name} of {run} (a poor regression)"));
            }
        }
    }
    let named =
        if strays.len() > MOST_STRAYS { some_of(&strays, MOST_STRAYS) } else { list(&strays) };
    (!strays.is_empty()).then_some(named)
}

fn mean_and_deviation(sample: &[f64]) -> Option<(Number, Number)> {
    let count = sample.len() as f64;
    let mean = sample.iter().sum::<f64>() / count;
    let squares: f64 = sample.iter().map(|value| (value - mean).powi(2)).sum();
    let deviation = (squares / (count - 1.0)).sqrt();
    (sample.len() > 1)
        .then(|| (Number::supported_by(mean, deviation), Number::significant(deviation, 2)))
}
