//! From header rows to columns: one row gives the names, and the others add units and labels.

use std::collections::HashSet;

use super::blocks::Block;
use super::header::{Header, is_unit_cell, unbracketed};
use super::vocabulary::RUN;
use crate::cell::is_value;
use crate::file::Grid;

/// The columns of a block.
pub(super) fn columns(grid: &Grid, block: &Block) -> Vec<Header> {
    let reach = |row| grid.filled(row).last().map_or(0, |(column, _)| column + 1);
    let width =
        block.header.clone().chain(block.data.clone().take(20)).map(reach).max().unwrap_or(0);
    let names = |row: &usize| {
        let cells = grid.filled(*row).map(|(_, text)| text);
        cells
            .filter(|text| *row == block.header.start || !is_unit_cell(text))
            .collect::<HashSet<_>>()
            .len()
    };
    let main = block.header.clone().max_by_key(names);
    let mut columns: Vec<_> = (0..width)
        .map(|at| Header::new(main.map_or("", |row| grid.cell(row, at).text), at))
        .collect();
    for row in block.header.clone().filter(|&row| Some(row) != main) {
        let units = grid.filled(row).filter(|(_, text)| is_unit_cell(text)).count();
        let below = Some(row) > main;
        let unit_row = below && units > 0 && 2 * units >= grid.filled(row).count();
        let mut spanning = "";
        for column in &mut columns {
            let text = grid.cell(row, column.position).text;
            // A name above the header spans the empty cells to its right, as merged cells do.
            spanning =
                if text.is_empty() && !below && !column.text.is_empty() { spanning } else { text };
            let unit = below
                && (is_unit_cell(text) || text.contains('/') || unit_row && !column.is_one_of(RUN));
            add_layer(column, spanning, unit);
        }
    }
    for column in columns.iter_mut().filter(|column| column.text.is_empty()) {
        column.text = format!("#{}", column.position + 1);
        column.name = column.text.clone();
    }
    columns
}

fn add_layer(column: &mut Header, text: &str, is_unit: bool) {
    if text.is_empty() {
        return;
    }
    let layer = Header::new(text, column.position);
    if column.text.is_empty() {
        *column = layer;
    } else if is_unit {
        if !matches!(text, "-" | "[-]" | "(-)" | "[]" | "()") && column.parsed_unit().is_none() {
            column.unit = Some(unbracketed(text).to_owned());
        }
    } else {
        // In `100 mg/L` above a run, the unit is that of its dose.
        if column.unit.is_none() && layer.parsed_unit().is_some() && !is_value(&layer.name) {
            column.unit = layer.unit;
        }
        column.labels.push(if layer.name.is_empty() { layer.text } else { layer.name });
    }
}
