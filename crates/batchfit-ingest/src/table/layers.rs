//! From header rows to columns: one row gives the names, and the others add units and labels.

use std::collections::{HashMap, HashSet};

use batchfit_units::Quantity;

use super::across::time_header;
use super::blocks::Block;
use super::header::{Header, is_unit_cell, unbracketed};
use super::vocabulary::RUN;
use crate::cell::is_value;
use crate::experiment::Factor;
use crate::file::{Grid, Sheet};
use crate::layout::factor_of;

/// The columns of a block.
pub(super) fn columns(sheet: &Sheet, block: &Block) -> Vec<Header> {
    let grid = &sheet.grid;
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
    let mut over = Vec::new();
    for row in block.header.clone().rev() {
        over = labels_over(sheet, row, &over, width);
        for (column, &at) in columns.iter_mut().zip(&over) {
            let cell = grid.cell(row, at);
            column.layers.insert(0, ((if cell.repeated { "" } else { cell.text }).to_owned(), at));
        }
    }
    for row in block.header.clone().filter(|&row| Some(row) != main) {
        let units = grid.filled(row).filter(|(_, text)| is_unit_cell(text)).count();
        let below = Some(row) > main;
        let unit_row = below && units > 0 && 2 * units >= grid.filled(row).count();
        for column in &mut columns {
            let text = grid.cell(row, column.position).text;
            let is_spanned = !below && !column.text.is_empty();
            let spanning = if is_spanned {
                column.layers[row - block.header.start].0.clone()
            } else {
                text.to_owned()
            };
            let unit = below
                && (is_unit_cell(text) || text.contains('/') || unit_row && !column.is_one_of(RUN));
            add_layer(column, &spanning, unit);
        }
    }
    for column in &mut columns {
        settle(column, grid, block);
    }
    for column in columns.iter_mut().filter(|column| column.text.is_empty()) {
        column.text = format!("#{}", column.position + 1);
        column.name = column.text.clone();
    }
    columns
}

/// A column is one of times if its own lowest name says so, and may take its unit from its cells.
fn settle(column: &mut Header, grid: &Grid, block: &Block) {
    let mut own = column
        .layers
        .iter()
        .rev()
        .filter(|layer| layer.1 == column.position && !is_unit_cell(&layer.0));
    let time = own
        .find(|layer| !layer.0.is_empty())
        .and_then(|layer| time_header(&layer.0, column.position));
    if let Some(time) = time.filter(|_| !column.is_time() && !block.is_across) {
        *column = Header { layers: std::mem::take(&mut column.layers), ..time };
    }
    let mut cells = block.data.clone().take(200).map(|row| grid.cell(row, column.position).text);
    let first = cells
        .find(|text| text.starts_with(|c: char| c.is_ascii_digit()))
        .filter(|_| column.unit.is_none());
    match first {
        Some(text) if text.ends_with('%') && is_value(text) => column.unit = Some("%".to_owned()),
        Some(text) if factor_of(column) == Some(Factor::Dose) => {
            column.unit = Quantity::parse(text).ok().and_then(|dose| Some(dose.unit?.to_string()))
        }
        _ => {}
    }
}

/// For each column, the one whose cell in a row of the header stands over it. `below` is the same for
/// the next row, and empty for the last.
///
/// Merged cells say so themselves. Otherwise a name above the last row belongs to a group of columns
/// whose names recur, wherever over it it stands; or else to the empty cells on its right.
fn labels_over(sheet: &Sheet, row: usize, below: &[usize], width: usize) -> Vec<usize> {
    let (grid, mut over) = (&sheet.grid, Vec::from_iter(0..width));
    let written = Vec::from_iter(grid.filled(row).map(|cell| cell.0).filter(|&at| at < width));
    let merged = Vec::from_iter(
        written.iter().filter_map(|&at| Some((at, (*sheet.spans.get(&(row, at))?).min(width - 1)))),
    );
    merged.iter().for_each(|&(first, last)| over[first..=last].fill(first));
    if below.is_empty() || !merged.is_empty() {
        return over;
    }
    let mut counts = HashMap::<&str, usize>::new();
    grid.filled(row + 1).for_each(|cell| *counts.entry(cell.1).or_default() += 1);
    let (mut groups, mut seen) = (Vec::<(usize, usize)>::new(), HashSet::new());
    for (at, text) in grid.filled(row + 1).filter(|cell| cell.0 < width && counts[cell.1] > 1) {
        match groups.last_mut() {
            Some(group) if seen.insert(text) => group.1 = at,
            _ => (seen, _) = (HashSet::from([text]), groups.push((at, at))),
        }
    }
    let labels =
        &written[written.partition_point(|&at| groups.first().is_some_and(|first| at < first.0))..];
    if labels.len() > 1
        && labels.len() == groups.len()
        && labels.iter().zip(&groups).all(|(at, group)| (group.0..=group.1).contains(at))
    {
        let ends = groups.iter().skip(1).map(|next| next.0).chain(
            groups
                .last()
                .map(|last| 1 + below.iter().rposition(|&at| at == last.1).unwrap_or(last.1)),
        );
        labels
            .iter()
            .zip(&groups)
            .zip(ends)
            .for_each(|((&at, group), end)| over[group.0..end].fill(at));
    } else {
        written
            .iter()
            .zip(written.iter().skip(1).chain([&width]))
            .for_each(|(&at, &next)| over[at..next].fill(at));
    }
    over
}

fn add_layer(column: &mut Header, text: &str, is_unit: bool) {
    if text.is_empty() || text == column.text {
        return;
    }
    let layer = Header::new(text, column.position);
    if column.text.is_empty() {
        *column = Header { layers: std::mem::take(&mut column.layers), ..layer };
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
