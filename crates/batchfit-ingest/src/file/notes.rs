//! Sheets of words, such as one called `Info`, whose lines may hold for the whole workbook.

use super::Sheet;
use crate::cell::is_value;

/// A longer sheet is no page of notes.
const MOST_ROWS: usize = 60;

/// One line of such a sheet.
#[derive(Clone)]
pub(crate) struct Note {
    pub sheet: Option<String>,
    pub row: usize,
    pub text: String,
}

/// The lines of the sheets in which every row begins with words and has at most one number.
pub(super) fn of(sheets: &[Sheet]) -> Vec<Note> {
    let is_words = |Sheet { grid, .. }: &&Sheet| {
        let is_line = |row: usize| {
            grid.filled(row).filter(|cell| is_value(cell.1)).count() <= 1
                && grid.filled(row).next().is_none_or(|cell| !is_value(cell.1))
        };
        sheets.len() > 1 && grid.height() <= MOST_ROWS && (0..grid.height()).all(is_line)
    };
    let lines = sheets.iter().filter(is_words).flat_map(|sheet| {
        (0..sheet.grid.height()).map(|row| Note {
            sheet: sheet.name.clone(),
            row,
            text: sheet.grid.line(row),
        })
    });
    lines.filter(|note| !note.text.is_empty()).collect()
}
