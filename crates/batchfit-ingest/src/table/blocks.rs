//! Where the tables in a grid are: their titles, header rows, data and footers.
//!
//! Any row of words above a row of values may be a header. Which of these blocks are meant is
//! decided by the columns that the caller looks for.

use std::collections::HashSet;
use std::ops::Range;

use super::across;
use super::header::{Header, is_unit_cell, key};
use super::vocabulary::SUMMARY;
use crate::cell::{Gap, is_value};
use crate::file::Grid;
use crate::layout::{factor_of, speaks_of};

const MOST_HEADER_ROWS: usize = 5;
/// Below so many rows, a row of times has no row of numbers right above it.
const PREAMBLE: usize = 200;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Blank,
    Words,
    Values,
}

#[derive(Debug, Clone)]
pub(crate) struct Block {
    /// Its header rows; empty for a table without any.
    pub header: Range<usize>,
    /// Its rows of data, with any blank rows and remarks between them.
    pub data: Range<usize>,
    /// The row above the header that holds a single cell.
    pub title: Option<usize>,
    /// Whether its header comes straight after the data of the block before.
    pub continues: bool,
    /// Whether its header gives the time of each column.
    pub is_across: bool,
}

pub(super) struct Survey<'a> {
    grid: &'a Grid,
    kinds: Vec<Kind>,
}

impl<'a> Survey<'a> {
    pub fn new(grid: &'a Grid) -> Self {
        let mut kinds = Vec::from_iter((0..grid.height()).map(|row| kind(grid, row)));
        for row in 0..kinds.len() {
            let above = row.checked_sub(1).map(|row| kinds[row]);
            if kinds[row] != Kind::Values || above == Some(Kind::Values) && row > PREAMBLE {
                continue;
            }
            let is_below = above == Some(Kind::Words) && across::labels(grid, row, row - 1);
            let is_above = above != Some(Kind::Values)
                && kinds.get(row + 1) == Some(&Kind::Words)
                && across::labels(grid, row, row + 1);
            if is_below || is_above || across::is_times(grid, row) {
                kinds[row] = Kind::Words;
            }
        }
        Self { grid, kinds }
    }

    fn count(&self, row: usize) -> usize {
        self.grid.filled(row).count()
    }

    /// Every possible header, up to `most` and one more.
    pub fn headers(&self, most: usize) -> Vec<Range<usize>> {
        let starts = (1..self.kinds.len())
            .filter(|&row| self.kinds[row] == Kind::Values && self.kinds[row - 1] != Kind::Values);
        starts.filter_map(|row| self.header_above(row)).take(most + 1).collect()
    }

    fn header_above(&self, data: usize) -> Option<Range<usize>> {
        let needed = self.count(data).min(2);
        let names = |row: usize| {
            self.kinds[row] == Kind::Words
                && (self.count(row) >= needed
                    || self.grid.filled(row).all(|(_, text)| is_unit_cell(text)))
        };
        // Blank rows and a run's label may stand between the header and the data.
        let last = (0..data)
            .rev()
            .take_while(|&row| self.kinds[row] != Kind::Values)
            .find(|&row| names(row))?;
        let left = self.grid.filled(data).next()?.0;
        let group_name = |row: usize| {
            self.kinds[row] == Kind::Words && self.grid.filled(row).all(|(at, _)| at > left)
        };
        let above = (0..last).rev().take(MOST_HEADER_ROWS - 1);
        let mut first = above
            .take_while(|&row| names(row) && self.count(row) > 1 || group_name(row))
            .last()
            .unwrap_or(last);
        // `Operator:, Kim` and `Phenol, 30 °C` are titles. Names of groups stand apart or fill the row.
        let is_title = |row: usize| {
            let packed = self.grid.filled(row).enumerate().all(|(index, (at, _))| index == at);
            let short = self.count(row) < self.count(row + 1)
                && !self.grid.cell(row + 1, 0).text.is_empty()
                && !self.grid.cell(row + 1, 0).repeated;
            let is_entry =
                self.grid.filled(row).next().is_some_and(|(_, text)| text.ends_with(':'));
            packed && short || is_entry && !across::labels(self.grid, row, row + 1)
        };
        while first < last && is_title(first) {
            first += 1;
        }
        Some(first..last + 1)
    }

    /// The header that starts at given rows, with the rows of words right below them.
    pub fn given_header(&self, rows: Range<usize>) -> Range<usize> {
        let more = (rows.end..self.kinds.len()).take(MOST_HEADER_ROWS).take_while(|&row| {
            self.kinds[row] == Kind::Words
                && (self.count(row) > 1 || self.grid.filled(row).all(|(_, t)| is_unit_cell(t)))
        });
        rows.start..rows.end + more.count()
    }

    /// The start of a table that has no header.
    pub fn first_values(&self) -> Option<usize> {
        self.kinds.iter().position(|kind| *kind == Kind::Values)
    }

    /// The block below `header`, which ends before the first true header among `later`.
    pub fn block(&self, header: Range<usize>, later: &[Range<usize>]) -> Block {
        let own = self.names(&header);
        let ends_it = |next: &&Range<usize>| {
            let apart =
                self.title(next.start).is_some() || self.kinds[next.start - 1] == Kind::Blank;
            let data = (next.end..self.kinds.len()).find(|&row| self.kinds[row] == Kind::Values);
            let widest = (*next).clone().map(|row| self.count(row)).max();
            !self.names(next).is_disjoint(&own)
                || (*next).clone().any(|row| across::is_times(self.grid, row))
                || apart && widest >= data.map(|row| self.count(row).max(2))
        };
        let next = later.iter().filter(|next| next.start > header.end).find(ends_it);
        let limit = next
            .map_or(self.kinds.len(), |next| self.title(next.start).unwrap_or(next.start))
            .max(header.end);
        let end = self.end_of_data(header.end..limit);
        let continues = header.start > 0
            && self.kinds[header.start - 1] == Kind::Values
            && (header.start < 2 || self.kinds[header.start - 2] != Kind::Blank);
        let is_across = header.clone().any(|row| across::is_times(self.grid, row));
        Block {
            title: self.title(header.start),
            data: header.end..end,
            header,
            continues,
            is_across,
        }
    }

    fn names(&self, rows: &Range<usize>) -> HashSet<String> {
        let cells = rows.clone().flat_map(|row| self.grid.filled(row));
        cells
            .map(|(at, text)| key(&Header::new(text, at).name))
            .filter(|name| !name.is_empty())
            .collect()
    }

    fn title(&self, header: usize) -> Option<usize> {
        let near = (0..header.min(self.kinds.len())).rev().take(3);
        let mut above = near.take_while(|&row| {
            self.grid.filled(row).filter(|(_, text)| is_value(text)).count() < 2
        });
        above.find(|&row| {
            self.count(row) == 1
                && (self.kinds[row] == Kind::Words
                    || row == 0
                    || self.kinds[row - 1] == Kind::Blank)
        })
    }

    /// Words in a column of numbers name what was worked out from the table, below a blank row or if they say so.
    fn start_of_results(&self, rows: Range<usize>) -> usize {
        let Some(top) = rows.clone().find(|&row| self.kinds[row] == Kind::Values) else {
            return rows.end;
        };
        let is_named = |row: usize| {
            self.grid.filled(row).next().is_none_or(|(at, text)| {
                let above = self.grid.cell(top, at).text;
                text.starts_with(char::is_alphabetic)
                    && Gap::of(text).is_none()
                    && (is_value(above) || above.is_empty() && self.count(row) <= 2)
            })
        };
        let named = (top..rows.end).rev().take_while(|&row| is_named(row));
        let is_result = |row: usize| {
            let words = "slope intercept removal removed degradation degraded efficiency rate yield lag max maximum half";
            speaks_of(self.grid.filled(row).next().map_or("", |cell| cell.1), words)
        };
        named
            .filter(|&row| self.kinds[row] == Kind::Blank || is_result(row))
            .last()
            .unwrap_or(rows.end)
    }

    fn end_of_data(&self, rows: Range<usize>) -> usize {
        let rows = rows.start..self.start_of_results(rows);
        let mut end = rows.end;
        let mut totals = Vec::new();
        for row in rows.clone().rev() {
            let first = self.grid.filled(row).next().map_or("", |(_, text)| text);
            let repeated = row > rows.start
                && self.grid.filled(row - 1).next().is_some_and(|(_, text)| text == first);
            let total = SUMMARY.include(first) && !repeated && !totals.contains(&first);
            // A row of mistyped numbers is no footer: it must be refused.
            let mistyped = repeated && self.kinds[row - 1] == Kind::Values && !first.is_empty()
                || self
                    .grid
                    .filled(row)
                    .filter(|(_, text)| text.starts_with(|c: char| c.is_ascii_digit()))
                    .count()
                    > 1;
            let remark = self.kinds[row] != Kind::Values && !mistyped
                || first.ends_with([':', '='])
                || first.starts_with("# ")
                || self.count(row) <= 3
                    && !is_value(first)
                    && factor_of(&Header::new(first, 0)).is_some();
            if !(total || remark) {
                break;
            }
            totals.extend(total.then_some(first));
            end = row;
        }
        end
    }
}

fn kind(grid: &Grid, row: usize) -> Kind {
    let (mut words, mut names_time) = (0, false);
    for (column, text) in grid.filled(row) {
        if is_value(text) {
            // Headers may be numbers, such as doses or wavelengths, if one before them is `time`.
            return if names_time { Kind::Words } else { Kind::Values };
        }
        let next = grid.cell(row + 1, column);
        let has_value_below =
            || (row + 1..row + 4).any(|row| is_value(grid.cell(row, column).text));
        if (next.text != text || next.repeated) && has_value_below() {
            names_time |= is_value(across::first_below(grid, row, column))
                && across::time_header(text, column).is_some();
        }
        words += 1;
    }
    let gaps = grid
        .filled(row)
        .filter(|(_, text)| !text.starts_with('-') && Gap::of(text).is_some())
        .count();
    match words {
        0 => Kind::Blank,
        _ if 2 * gaps >= words => Kind::Values,
        _ => Kind::Words,
    }
}
