//! The sheets of a file as they are written, to show them.

use std::collections::HashMap;
use std::path::Path;

use super::{Description, surveyed};
use crate::error::IngestError;
use crate::file::{Document, Sheet};
use crate::spec::DataSpec;
use crate::table::Table;

/// The top of a sheet, or of a text file.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct SheetText {
    /// Its name, in a workbook.
    pub name: Option<String>,
    /// The text of each cell in its first rows.
    pub rows: Vec<Vec<String>>,
    /// How many rows it has in all.
    pub height: usize,
    /// For a cell of those rows, by its row and column from zero: the table that it is in, and the column there.
    pub columns: HashMap<(usize, usize), (usize, usize)>,
}

type Tables = Result<Vec<Description>, IngestError>;

/// The first rows of each sheet that is not hidden, about `most_cells` in all, with what [`survey`](super::survey)
/// gives. A file can be shown although its tables cannot be read.
pub fn survey_with_sheets(
    folder: &Path,
    spec: &DataSpec,
    most_cells: usize,
) -> Result<(Vec<SheetText>, Tables), IngestError> {
    let document = Document::open(folder, spec)?;
    let shown = Vec::from_iter(
        document.sheets.iter().chain(&document.others).filter(|sheet| !sheet.is_hidden),
    );
    let text = |Sheet { name, grid, .. }: &Sheet| {
        let mut left = most_cells / shown.len();
        let fitting = (0..grid.height()).take_while(|&row| {
            let had = left;
            left = left.saturating_sub(grid.width(row).max(1));
            had > 0
        });
        let cell = |row, column| {
            Some(grid.cell(row, column))
                .filter(|cell| !cell.repeated)
                .map_or("", |cell| cell.text)
                .to_owned()
        };
        let rows = fitting
            .map(|row| (0..grid.width(row)).map(|column| cell(row, column)).collect())
            .collect();
        SheetText { name: name.clone(), rows, height: grid.height(), columns: HashMap::new() }
    };
    let (mut sheets, mut count) = (Vec::from_iter(shown.iter().copied().map(text)), 0);
    let place = |table: &Table| {
        count += 1;
        let Some(sheet) = sheets.iter_mut().find(|sheet| sheet.name == table.sheet.name) else {
            return;
        };
        for (row, column) in table
            .block
            .data
            .clone()
            .take(most_cells)
            .flat_map(|row| (0..table.columns.len()).map(move |column| (row, column)))
        {
            if let Some(cell) = table.source(row, column).filter(|cell| cell.0 < sheet.rows.len()) {
                sheet.columns.entry(cell).or_insert((count - 1, column));
            }
        }
    };
    let tables = surveyed(&document, spec, place);
    Ok((sheets, tables))
}
