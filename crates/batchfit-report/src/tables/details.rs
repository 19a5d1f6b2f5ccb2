//! Tables on how a fit went and what it was made from.

use crate::grid::{Column, Entry, Grid};
use crate::number::Number;
use crate::result::{Correlation, Excluded, Noise, Provenance};
use crate::text;

pub fn correlation(correlation: &Correlation) -> Option<Grid> {
    let Correlation { names, matrix } = correlation;
    let entry = |r: &Option<f64>| r.map_or(Entry::Empty, |r| Entry::Number(Number::at(r, -2)));
    let rows = names
        .iter()
        .zip(matrix)
        .map(|(name, row)| [Entry::text(name)].into_iter().chain(row.iter().map(entry)).collect());
    let columns = ["Name"].into_iter().chain(names.iter().map(String::as_str)).map(Column::new);
    let grid = Grid::new("correlations", "Correlations", columns.collect(), rows.collect())
        .with_note(
            "Near 1 or −1, a change in one constant can be made up by the other, so quote them \
             together.",
        );
    (names.len() > 1).then_some(Grid { is_shaded: true, ..grid })
}

pub fn noise(noise: &[Noise]) -> Grid {
    let row = |noise: &Noise| {
        let entry = |value: Option<f64>| match noise.model.as_str() {
            "known" => Entry::plain(value),
            _ => value.map_or(Entry::Empty, |v| Entry::Number(Number::significant(v, 2))),
        };
        vec![
            Entry::text(&noise.signal),
            Entry::text(noise.model.clone() + if noise.robust { ", robust" } else { "" }),
            entry(noise.floor),
            Entry::text(noise.floor.and(text::unit(&noise.unit)).unwrap_or_default()),
            entry(noise.fraction.map(|fraction| 100.0 * fraction)),
            entry(noise.correlation),
        ]
    };
    let labels =
        ["Signal", "Noise", "Constant part", "Unit", "Proportional part (%)", "Serial correlation"];
    let title = "Standard deviation of a reading";
    Grid::new("noise", title, labels.map(Column::new).into(), noise.iter().map(row).collect())
        .compact()
}

pub fn excluded(excluded: &[Excluded]) -> Grid {
    let rows = excluded.iter().map(|Excluded { what, reason, count }| {
        vec![Entry::text(what), Entry::plain(Some(*count as f64)), Entry::text(reason)]
    });
    let columns = ["What", "Readings", "Reason"].map(Column::new).into();
    Grid::new("excluded", "Readings left out", columns, rows.collect())
}

pub fn provenance(provenance: &Provenance) -> Grid {
    let Provenance { version, seed, settings, inputs } = provenance;
    let seed = seed.filter(|_| !settings.contains_key("seed"));
    let items = [("batchfit version".to_owned(), version.clone())]
        .into_iter()
        .chain(seed.map(|seed| ("seed".to_owned(), seed.to_string())))
        .chain(settings.clone())
        .chain(
            inputs.iter().map(|file| (format!("SHA-256 of {}", file.path), file.sha256.clone())),
        );
    let rows = items.filter(|(_, value)| !value.is_empty());
    let rows = rows.map(|(name, value)| vec![Entry::text(name), Entry::text(value)]);
    Grid::new("provenance", "Provenance", ["Item", "Value"].map(Column::new).into(), rows.collect())
}
