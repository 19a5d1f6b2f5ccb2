//! A figure's numbers as a table, with the series side by side as a plotting program takes them.

use crate::grid::{Column, Entry, Grid};
use crate::result::{Axis, Figure, Mark, Series};

/// Only so many numbers of a logger's series are listed; all its readings are in a table of their own.
const MOST_ROWS: usize = 2000;

/// `name` is that of its files.
pub fn of(number: usize, name: &str, figure: &Figure, has_sds: bool) -> Grid {
    let mut columns: Vec<(Column, Vec<Option<f64>>)> = Vec::new();
    let mut is_thinned = false;
    for panel in &figure.panels {
        // A line of one point only stretches the axes.
        let is_drawn = |one: &&Series| one.x.len() > usize::from(one.mark == Mark::Line);
        for series in panel.series.iter().filter(is_drawn) {
            let mut alike = [series]
                .into_iter()
                .chain(panel.series.iter().filter(|one| one.group == series.group));
            let label = alike.find(|one| !one.label.is_empty()).map_or("", |one| &one.label);
            let kind = match series.mark {
                Mark::Line | Mark::Dashed => "line",
                Mark::Below => "below the limit",
                _ => "points",
            };
            let front = Vec::from_iter(
                [&*panel.title, label, kind].into_iter().filter(|part| !part.is_empty()),
            )
            .join(", ");
            let stride = series.x.len().div_ceil(MOST_ROWS);
            is_thinned |= stride > 1;
            let mut add = |what: &str, axis: &Axis, values: Vec<Option<f64>>| {
                let column =
                    Column { unit: axis.unit.clone(), ..Column::new(&format!("{front}: {what}")) };
                columns.extend(
                    (!values.is_empty())
                        .then(|| (column, values.into_iter().step_by(stride).collect())),
                );
            };
            let all = |values: &[f64]| values.iter().copied().map(Some).collect();
            add(&panel.x.label, &panel.x, all(&series.x));
            add(&panel.y.label, &panel.y, all(&series.y));
            if has_sds && series.mark == Mark::Points {
                let sds = series
                    .upper
                    .iter()
                    .zip(&series.y)
                    .map(|(upper, y)| Some(upper - y).filter(|&sd| sd > 0.0));
                add("SD", &panel.y, sds.collect());
            } else {
                add("lower", &panel.y, all(&series.lower));
                add("upper", &panel.y, all(&series.upper));
            }
        }
    }
    let height = columns.iter().map(|column| column.1.len()).max().unwrap_or(0);
    let row = |row: usize| {
        columns.iter().map(|column| Entry::plain(column.1.get(row).copied().flatten())).collect()
    };
    let rows = (0..height).map(row).collect();
    let thinned = if is_thinned { " Long series are listed at even intervals." } else { "" };
    Grid::new(
        &format!("figure-{number}"),
        &format!("Figure {number}. {} (paper/{name})", figure.title),
        columns.into_iter().map(|column| column.0).collect(),
        rows,
    )
    .with_note(format!("{}{thinned}", figure.caption))
}
