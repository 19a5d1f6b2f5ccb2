//! What a table holds, before anything is asked of it.

use std::path::Path;

use batchfit_units::{Compound, Unit};

use crate::cell::{after_less_than, number};
use crate::error::IngestError;
use crate::file::Document;
use crate::oxygen::Scale;
use crate::read::{run_columns, time_columns};
use crate::spec::DataSpec;
use crate::table::{candidates, key};

/// The largest table in a file.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Description {
    /// Its sheet, in a workbook.
    pub sheet: Option<String>,
    /// The other sheets of that workbook.
    pub other_sheets: Vec<String>,
    /// Its columns from the left, then the variables of a long table.
    pub columns: Vec<ColumnDescription>,
    /// The kind of file and where the table is in it, in a sentence.
    pub summary: String,
}

/// A column of a table.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct ColumnDescription {
    /// How a study can name it: its header, or its position if that is not enough.
    pub header: String,
    /// The header without its unit.
    pub name: String,
    /// Its unit, if it states a known one.
    pub unit: Option<Unit>,
    /// Whether something else stands where a unit would.
    pub has_unknown_unit: bool,
    /// What it was taken for.
    pub role: Role,
    /// Its first cell that is not empty.
    pub example: String,
}

impl ColumnDescription {
    /// Whether `word`, such as a signal's name or alias, names this column without a mapping.
    pub fn is_called(&self, word: &str) -> bool {
        [&self.name, &self.header].iter().any(|own| key(own) == key(word))
    }
}

/// What a column was taken for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// It names the run, alone or with others.
    Run,
    /// It gives the time, or a part of it.
    Time,
    /// It holds numbers that could be readings.
    Numbers,
    /// It holds text, a time that is not used, or nothing.
    Text,
}

/// Lists the columns of the largest table in `spec.file`, with what was detected.
pub fn describe(folder: &Path, spec: &DataSpec) -> Result<Description, IngestError> {
    let document = Document::open(folder, spec)?;
    let tables = candidates(&document, spec)?.into_iter();
    let mut table =
        tables.rev().max_by_key(|table| table.size()).expect("there is at least one candidate");
    let own = table.columns.len();
    table.spread(spec)?;
    // A column of names is a long table's only if the names recur.
    if 2 * (table.columns.len() - own) > table.block.data.len() && spec.variable.is_none() {
        table.columns.truncate(own);
    }
    let table = &table;
    let is_value_column =
        |index: usize| table.columns[own..].iter().any(|variable| variable.position == index);
    let runs = run_columns(table, spec).unwrap_or_default();
    let times = time_columns(table, spec).unwrap_or_default().concat();
    let columns = table.columns.iter().enumerate().map(|(index, column)| {
        let example = table.first_cell(index).to_owned();
        let role = match number::parse(after_less_than(&example).unwrap_or(&example)).is_some() {
            _ if runs.contains(&index) => Role::Run,
            _ if times.contains(&index) => Role::Time,
            true if !column.is_time() && !is_value_column(index) => Role::Numbers,
            _ => Role::Text,
        };
        let is_oxygen = |unit: &str| {
            Compound::known(&column.name) == Compound::known("O2") && Scale::parse(unit).is_some()
        };
        let unique = |word: &String| {
            table.columns.len() > 200 || table.find(word).is_ok_and(|found| found == index)
        };
        let header = [column.text.clone(), column.full()]
            .into_iter()
            .find(unique)
            .unwrap_or_else(|| format!("#{}", index + 1));
        ColumnDescription {
            header,
            name: column.name.clone(),
            unit: column.parsed_unit(),
            has_unknown_unit: column
                .unit
                .as_deref()
                .is_some_and(|text| Unit::parse(text).is_err() && !is_oxygen(text)),
            role,
            example,
        }
    });
    let is_filled = |&row: &usize| table.sheet.grid.filled(row).next().is_some();
    let rows: Vec<_> = table.block.data.clone().filter(is_filled).collect();
    let columns = columns
        .filter(|column| !column.example.is_empty() || !column.name.starts_with('#'))
        .collect();
    let others = document.sheets.iter().filter(|sheet| sheet.name != table.sheet.name);
    let other_sheets = others.filter_map(|sheet| sheet.name.clone()).collect();
    Ok(Description {
        sheet: table.sheet.name.clone(),
        other_sheets,
        columns,
        summary: table.summary(&rows),
    })
}
