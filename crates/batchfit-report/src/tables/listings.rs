//! Tables with a row for each reading. They may have millions, so rows are made on demand.

use crate::grid::{Column, Entry, Grid};
use crate::result::{Analysis, Curve, Observation};

pub struct Listing<'a> {
    /// The title and columns, without rows.
    pub head: Grid,
    count: usize,
    pub rows: Box<dyn Iterator<Item = Vec<Entry>> + Send + 'a>,
}

impl Listing<'_> {
    /// The first rows, as an ordinary table.
    pub fn first(self, most: usize) -> Grid {
        let rows = self.rows.take(most).collect();
        Grid { rows, omitted: self.count.saturating_sub(most), ..self.head }
    }
}

/// The tidy table of `ingest` and `simulate`.
pub fn observations(analysis: &Analysis) -> Option<Listing<'_>> {
    let all = &analysis.observations;
    let first = all.first()?;
    let has_time = first.time.is_some();
    let has_source = first.file.is_some();

    let mut columns = vec![Column::new("run")];
    columns
        .extend(has_time.then(|| Column { unit: first.time_unit.clone(), ..Column::new("time") }));
    columns.extend(first.inputs.keys().map(|name| Column::new(name)));
    columns.extend(["signal", "value", "unit"].map(Column::new));
    columns.extend(["file", "row"].map(Column::new).into_iter().filter(|_| has_source));

    let row = move |observation: &Observation| {
        let Observation { value, inputs, .. } = observation;
        let mut row = vec![Entry::text(&observation.run)];
        row.extend(has_time.then(|| Entry::plain(observation.time)));
        row.extend(first.inputs.keys().map(|name| Entry::plain(inputs.get(name).copied())));
        row.push(Entry::text(&observation.signal));
        row.push(reading(*value, observation.below_limit));
        row.push(Entry::text(observation.unit.clone().unwrap_or_default()));
        if has_source {
            row.push(Entry::text(observation.file.clone().unwrap_or_default()));
            row.push(Entry::plain(observation.row.map(f64::from)));
        }
        row
    };
    let title = if analysis.command == "simulate" { "Simulated values" } else { "Observations" };
    let head = Grid::new("observations", title, columns, Vec::new());
    Some(Listing { head, count: all.len(), rows: Box::new(all.iter().map(row)) })
}

/// Each reading beside the model's value.
pub fn readings(analysis: &Analysis) -> Option<Listing<'_>> {
    let curves = &analysis.curves;
    let x = &curves.iter().find(|curve| !curve.readings.predicted.is_empty())?.x;
    let mut columns: Vec<_> =
        ["run", "signal", "measured", "predicted", "unit", "residual / sd", "remark"]
            .map(Column::new)
            .into();
    columns.insert(1, Column { unit: x.unit.clone(), ..Column::new(&x.label) });
    Some(Listing {
        head: Grid::new("readings", "Readings and the fitted model", columns, Vec::new()),
        count: curves.iter().map(|curve| curve.readings.measured.len()).sum(),
        rows: Box::new(curves.iter().flat_map(rows_of)),
    })
}

fn rows_of(curve: &Curve) -> impl Iterator<Item = Vec<Entry>> {
    let readings = &curve.readings;
    let (below_limit, outliers) =
        (readings.mask(&readings.below_limit), readings.mask(&readings.outliers));
    readings.measured.iter().enumerate().map(move |(index, &measured)| {
        let at = |column: &[f64]| Entry::plain(column.get(index).copied());
        let remark = match (outliers[index], curve.held_out) {
            (true, _) => "outlier",
            (_, true) => "not fitted",
            _ => "",
        };
        vec![
            Entry::text(&curve.run),
            at(&readings.x),
            Entry::text(&curve.y.label),
            reading(measured, below_limit[index]),
            at(&readings.predicted),
            Entry::text(curve.y.unit.clone().unwrap_or_default()),
            at(&readings.residuals),
            Entry::text(remark),
        ]
    })
}

fn reading(value: f64, is_below_limit: bool) -> Entry {
    let entry = Entry::plain(Some(value));
    if is_below_limit { Entry::Open(format!("< {entry}")) } else { entry }
}
