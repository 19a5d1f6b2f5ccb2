//! Sheets of words, such as one called `Info`, whose lines may hold for the whole workbook.

use super::Sheet;
use crate::cell::is_value;
use crate::table::vocabulary::Words;

/// A longer sheet is no page of notes.
const MOST_ROWS: usize = 60;

/// One line of such a sheet.
#[derive(Clone)]
pub(crate) struct Note {
    pub sheet: Option<String>,
    pub row: usize,
    pub text: String,
}

/// The lines of the sheets in which every row begins with words and has at most one number. A sheet whose name
/// says that it describes the experiment may go on with a table.
pub(super) fn of(sheets: &[Sheet]) -> Vec<Note> {
    let lines = |Sheet { grid, name, .. }: &Sheet| {
        let is_line = |&row: &usize| {
            grid.filled(row).filter(|cell| is_value(cell.1)).count() <= 1
                && grid.filled(row).next().is_none_or(|cell| !is_value(cell.1))
        };
        let rows = 0..grid.height().min(MOST_ROWS);
        let is_named = name
            .as_ref()
            .is_some_and(|name| Words("setup info notes conditions method readme").include(name));
        let count = match rows.clone().take_while(is_line).count() {
            count if count == grid.height() => count,
            _ if is_named => {
                rows.take_while(|row| is_line(row) && grid.filled(*row).count() <= 2).count()
            }
            _ => 0,
        };
        Vec::from_iter((0..count).map(|row| Note {
            sheet: name.clone(),
            row,
            text: grid.line(row),
        }))
    };
    sheets
        .iter()
        .filter(|_| sheets.len() > 1)
        .flat_map(lines)
        .filter(|note| !note.text.is_empty())
        .collect()
}
