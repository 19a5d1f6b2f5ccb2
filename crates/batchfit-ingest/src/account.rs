//! What became of every cell that holds a number, a date or a time.

use std::fmt;

use crate::cell::is_value;
use crate::file::{Document, Sheet};
use crate::layout::speaks_of;

/// Standards stand within so many rows of the top of a sheet.
const MOST_TITLED_ROWS: usize = 200;

/// What a cell was taken for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Purpose {
    /// A reading of a signal, or an input.
    Reading,
    /// A time or a date.
    Time,
    /// A condition or the name of a run.
    Condition,
    /// A blank, dilution, weight, volume or temperature that goes into a reading.
    Correction,
    /// A standard of a calibration.
    Standard,
    /// A mean, standard deviation or count of replicates.
    Summary,
    /// Not used: it is in a table that was read, in a column that no signal comes from.
    Unmapped,
    /// Not used: the study leaves its row, table or sheet out.
    LeftOut,
    /// Not used: its sheet is hidden.
    Hidden,
    /// Not used: it is in no table that has the columns.
    Outside,
}

impl Purpose {
    /// Whether it has a part in the readings.
    pub fn is_used(self) -> bool {
        self < Self::Unmapped
    }
}

impl fmt::Display for Purpose {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Reading => "readings",
            Self::Time => "times",
            Self::Condition => "conditions",
            Self::Correction => "corrections",
            Self::Standard => "standards",
            Self::Summary => "summaries",
            Self::Unmapped => "not used: no signal comes from the column",
            Self::LeftOut => "not used: left out by the study",
            Self::Hidden => "not used: the sheet is hidden",
            Self::Outside => "not used: outside the tables that were read",
        })
    }
}

/// The purpose of each number in one sheet or text file.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Account {
    /// The file as the study writes it.
    pub file: String,
    /// The sheet of a workbook.
    pub sheet: Option<String>,
    /// Where each row begins in `cells`, and where the last one ends.
    starts: Vec<u32>,
    cells: Vec<Option<Purpose>>,
    /// The rows and columns of titles such as `Standard curve`.
    pub(crate) standard_titles: Vec<(usize, usize)>,
}

/// The cells of a sheet that have one purpose.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Tally {
    /// Their purpose.
    pub purpose: Purpose,
    /// How many they are.
    pub count: usize,
    /// The smallest range that holds them, such as `B4:F18`.
    pub range: String,
}

/// A cell as a spreadsheet names it, from a row and a column that count from zero.
pub(crate) fn cell_name(row: usize, column: usize) -> String {
    let places = std::iter::successors(Some(column), |rest| (rest / 26).checked_sub(1));
    let letters = Vec::from_iter(places.map(|place| char::from(b'A' + (place % 26) as u8)));
    format!("{}{}", String::from_iter(letters.iter().rev()), row + 1)
}

impl Account {
    fn new(file: &str, Sheet { name, grid, .. }: &Sheet, purpose: Purpose) -> Self {
        let (mut starts, mut cells) = (vec![0], Vec::with_capacity(grid.cell_count()));
        for row in 0..grid.height() {
            let own = (0..grid.width(row)).map(|column| grid.cell(row, column));
            cells
                .extend(own.map(|cell| (!cell.repeated && is_value(cell.text)).then_some(purpose)));
            starts.push(cells.len() as u32);
        }
        let top = (0..grid.height().min(MOST_TITLED_ROWS))
            .flat_map(|row| grid.filled(row).map(move |(at, text)| (row, at, text)));
        let titles = top.filter(|cell| {
            (cell.2.starts_with(['S', 'C']) || cell.2.contains(" curve"))
                && speaks_of(cell.2, "standard standards std calibration")
        });
        let standard_titles = titles.map(|cell| (cell.0, cell.1)).collect();
        Self { file: file.to_owned(), sheet: name.clone(), starts, cells, standard_titles }
    }

    fn row(&self, row: usize) -> std::ops::Range<usize> {
        self.starts.get(row..row + 2).map_or(0..0, |ends| ends[0] as usize..ends[1] as usize)
    }

    /// The purpose of a cell, by its row and column from zero; `None` if it holds no number.
    pub fn purpose(&self, row: usize, column: usize) -> Option<Purpose> {
        self.cells[self.row(row).nth(column)?]
    }

    /// The row, column and purpose of each number, in reading order and from zero.
    pub fn cells(&self) -> impl Iterator<Item = (usize, usize, Purpose)> {
        (0..self.starts.len() - 1).flat_map(move |row| {
            let own = self.cells[self.row(row)].iter().enumerate();
            own.filter_map(move |(column, purpose)| Some((row, column, (*purpose)?)))
        })
    }

    /// The cells of each purpose that there is.
    pub fn tallies(&self) -> Vec<Tally> {
        let mut found = std::collections::BTreeMap::new();
        for (row, column, purpose) in self.cells() {
            let (count, _, bottom, left, right) =
                found.entry(purpose).or_insert((0, row, row, column, column));
            (*count, *bottom, *left, *right) =
                (*count + 1, row, column.min(*left), column.max(*right));
        }
        let tally = |(purpose, (count, top, bottom, left, right))| {
            let (first, last) = (cell_name(top, left), cell_name(bottom, right));
            Tally {
                purpose,
                count,
                range: if count == 1 { first } else { format!("{first}:{last}") },
            }
        };
        found.into_iter().map(tally).collect()
    }

    /// A cell that serves twice keeps the purpose that comes first.
    pub(crate) fn mark(&mut self, row: usize, column: usize, purpose: Purpose) {
        if let Some(Some(own)) = self.row(row).nth(column).map(|index| &mut self.cells[index]) {
            *own = purpose.min(*own);
        }
    }

    pub(crate) fn mark_row(&mut self, row: usize, purpose: Purpose) {
        (0..self.row(row).len()).for_each(|column| self.mark(row, column, purpose));
    }
}

/// Opens an account for each sheet that has none. `unread` is the purpose of what is not read later.
pub(crate) fn open(
    accounts: &mut Vec<Account>,
    document: &Document,
    unread: impl Fn(&Sheet) -> Purpose,
) {
    for sheet in document.sheets.iter().chain(&document.others) {
        let purpose = if sheet.is_hidden { Purpose::Hidden } else { unread(sheet) };
        match find(accounts, &document.name, &sheet.name) {
            Some(known) => {
                known.cells.iter_mut().flatten().for_each(|own| *own = purpose.min(*own))
            }
            None => accounts.push(Account::new(&document.name, sheet, purpose)),
        }
    }
}

pub(crate) fn find<'a>(
    accounts: &'a mut [Account],
    file: &str,
    sheet: &Option<String>,
) -> Option<&'a mut Account> {
    accounts.iter_mut().rfind(|account| account.file == file && account.sheet == *sheet)
}
