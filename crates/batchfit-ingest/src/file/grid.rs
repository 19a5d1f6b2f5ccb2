//! Rows of trimmed text, stored in one string so that a cell costs four bytes beyond its text.

/// Set in a cell's end offset when a workbook stored it as a number, date or time.
const TYPED: u32 = 1 << 31;
/// Set when the cell repeats the top of a merged range.
const REPEATED: u32 = 1 << 30;
const FLAGS: u32 = TYPED | REPEATED;

#[derive(Clone, Copy, Default)]
pub(crate) struct Cell<'a> {
    pub text: &'a str,
    /// Whether the text was written by us from a typed cell, and so depends on no locale.
    pub typed: bool,
    /// Whether it shows a cell above it, with which it is merged.
    pub repeated: bool,
}

/// The limits on file and workbook size keep every offset below the flags.
#[derive(Default)]
pub(crate) struct Grid {
    text: String,
    cell_ends: Vec<u32>,
    row_ends: Vec<u32>,
}

impl Grid {
    pub fn push(&mut self, text: &str) {
        if text.is_ascii() {
            let text = text.trim_ascii();
            let unquoted = text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
            self.text.push_str(unquoted.map_or(text, str::trim_ascii));
        } else {
            self.text.push_str(text.chars().filter_map(plain).collect::<String>().trim());
        }
        self.cell_ends.push(self.text.len() as u32);
    }

    pub fn push_typed(&mut self, text: &str) {
        self.text.push_str(text);
        self.cell_ends.push(self.text.len() as u32 | TYPED);
    }

    /// Adds a cell of another grid as it is.
    pub fn copy(&mut self, Cell { text, typed, repeated }: Cell) {
        self.text.push_str(text);
        let flags = u32::from(typed) * TYPED + u32::from(repeated) * REPEATED;
        self.cell_ends.push(self.text.len() as u32 | flags);
    }

    pub fn end_row(&mut self) {
        self.row_ends.push(self.cell_ends.len() as u32);
    }

    pub fn height(&self) -> usize {
        self.row_ends.len()
    }

    pub fn cell_count(&self) -> usize {
        self.cell_ends.len()
    }

    pub fn text_length(&self) -> usize {
        self.text.len()
    }

    fn span(&self, row: usize) -> std::ops::Range<usize> {
        let Some(&end) = self.row_ends.get(row) else { return 0..0 };
        row.checked_sub(1).map_or(0, |above| self.row_ends[above] as usize)..end as usize
    }

    /// The number of cells in a row, empty ones included.
    pub fn width(&self, row: usize) -> usize {
        self.span(row).len()
    }

    /// A cell; empty outside the grid.
    pub fn cell(&self, row: usize, column: usize) -> Cell<'_> {
        self.span(row).nth(column).map_or_else(Cell::default, |index| self.at(index))
    }

    fn at(&self, index: usize) -> Cell<'_> {
        let start = index.checked_sub(1).map_or(0, |before| self.cell_ends[before] & !FLAGS);
        let end = self.cell_ends[index];
        let text = &self.text[start as usize..(end & !FLAGS) as usize];
        Cell { text, typed: end & TYPED != 0, repeated: end & REPEATED != 0 }
    }

    /// The column and text of each cell in a row that is not empty.
    pub fn filled(&self, row: usize) -> impl Iterator<Item = (usize, &str)> {
        self.span(row)
            .map(|index| self.at(index).text)
            .enumerate()
            .filter(|(_, text)| !text.is_empty())
    }

    /// A row's cells as one line of text.
    pub fn line(&self, row: usize) -> String {
        self.filled(row).map(|(_, text)| text).collect::<Vec<_>>().join(" ")
    }
}

/// Drops invisible characters, and replaces those that only look like ASCII.
fn plain(c: char) -> Option<char> {
    match c {
        '\u{200b}'..='\u{200f}' | '\u{feff}' | '\u{2060}' | '\u{ad}' => None,
        '\u{a0}' | '\u{2009}' | '\u{202f}' | '\u{3000}' => Some(' '),
        '\u{ff01}'..='\u{ff5e}' => char::from_u32(c as u32 - 0xfee0),
        '−' | '–' | '—' | '‑' => Some('-'),
        '’' => Some('\''),
        'μ' => Some('µ'),
        _ => Some(c),
    }
}
