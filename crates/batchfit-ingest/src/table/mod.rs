//! A table found in a file: named columns over a range of rows.

mod across;
mod blocks;
mod captions;
mod choose;
mod header;
mod layers;
mod long;
mod numbers;
mod rows;
pub(crate) mod vocabulary;

use std::collections::HashMap;

use batchfit_units::{Unit, UnitError};
use blocks::Block;
pub(crate) use choose::{Found, candidates, choose};
pub(crate) use header::{Header, is_unit_cell, key, unbracketed};
pub(crate) use numbers::Entry;

use crate::account::cell_name;
use crate::cell::{Gap, is_value};
use crate::error::{Answer, IngestError, Place, Result};
use crate::file::{Cell, Document, Sheet};
use crate::spec::{DataSpec, Label};
use crate::wording::{self, choices, counted, quoted, some_of};

pub(crate) struct Table<'a> {
    pub document: &'a Document,
    pub sheet: &'a Sheet,
    pub block: Block,
    pub columns: Vec<Header>,
    /// The sheet's name or the block's title, where several tables of a file are read.
    pub part: Option<String>,
    /// Whether those tables use the same names for their runs, so that only `part` tells them apart.
    pub repeats_runs: bool,
    /// The columns of conditions that tell it from those tables.
    pub telling: Vec<usize>,
    marks: numbers::Marks,
    /// For grid columns that are filled down, the row that each row of data takes its cell from.
    filled: HashMap<usize, Vec<u32>>,
}

impl<'a> Table<'a> {
    fn new(
        document: &'a Document,
        sheet: &'a Sheet,
        block: Block,
        columns: Vec<Header>,
        spec: &DataSpec,
    ) -> Self {
        let marks = numbers::Marks::new(spec.decimal, columns.len());
        let (part, repeats_runs, telling, filled) = Default::default();
        Self { document, sheet, block, columns, part, repeats_runs, telling, marks, filled }
    }

    pub fn cell(&self, row: usize, column: usize) -> Cell<'a> {
        if self.holds(row, column) {
            self.grid_cell(row, self.columns[column].position)
        } else {
            Cell::default()
        }
    }

    /// False on the rows of a long table that belong to other variables.
    pub fn holds(&self, row: usize, column: usize) -> bool {
        self.columns[column]
            .only
            .iter()
            .all(|(position, text)| self.grid_cell(row, *position).text == text)
    }

    /// Whether the cell itself holds something, and does not just repeat the one above.
    pub fn is_written(&self, row: usize, column: usize) -> bool {
        !self.sheet.grid.cell(row, self.columns[column].position).text.is_empty()
    }

    fn grid_cell(&self, row: usize, position: usize) -> Cell<'a> {
        let cell = self.sheet.grid.cell(row, position);
        if !cell.text.is_empty() && cell.text != "\"" {
            return cell;
        }
        let source = self
            .filled
            .get(&position)
            .and_then(|rows| rows.get(row.checked_sub(self.block.data.start)?));
        source.map_or(cell, |&row| self.sheet.grid.cell(row as usize, position))
    }

    /// Makes an empty cell or a ditto mark in a column repeat the cell above.
    pub fn fill_down(&mut self, column: usize) {
        // In a table that was rewritten, an empty cell is a condition that does not apply.
        if self.sheet.tidy.is_some() {
            return;
        }
        let position = self.columns[column].position;
        if self
            .block
            .data
            .clone()
            .all(|row| !matches!(self.sheet.grid.cell(row, position).text, "" | "\""))
        {
            return;
        }
        let mut source = self.block.data.start;
        let sources = self.block.data.clone().map(|row| {
            let grid = &self.sheet.grid;
            // A label stands alone or beside numbers; among other words, it is part of a remark.
            let is_label = || {
                grid.filled(row).nth(1).is_none()
                    || grid.filled(row).any(|(_, text)| is_value(text) || Gap::of(text).is_some())
            };
            if !matches!(grid.cell(row, position).text, "" | "\"") && is_label() {
                source = row;
            }
            source as u32
        });
        self.filled.insert(position, sources.collect());
    }

    /// Fills down a date beside a clock time; and a time that is written once for each group of rows.
    pub fn fill_times(&mut self, axis: &[usize]) {
        let (grid, time) = (&self.sheet.grid, axis[0]);
        let rows = self
            .block
            .data
            .clone()
            .take(1000)
            .filter(|&row| grid.filled(row).any(|cell| is_value(cell.1)));
        let written = Vec::from_iter(rows.map(|row| self.is_written(row, time)));
        let groups = Vec::from_iter(written.chunk_by(|_, next| !next).map(<[bool]>::len));
        // The last group may have lost its rows of means to the footer.
        let is_grouped = groups.len() > 2
            && groups[0] > 1
            && groups.iter().filter(|&&size| size == groups[0]).count() * 4
                >= (groups.len() - 1) * 3;
        if axis.len() > 1 || is_grouped && written[0] {
            self.fill_down(time);
        }
    }

    /// The first cell of a column that is not empty.
    pub fn first_cell(&self, column: usize) -> &'a str {
        let cells = self.block.data.clone().take(1000).map(|row| self.cell(row, column).text);
        cells.into_iter().find(|text| Gap::of(text).is_none()).unwrap_or_default()
    }

    /// The columns that `word` names most closely.
    pub fn matches(&self, word: &str) -> Vec<usize> {
        let word = word.split_whitespace().collect::<Vec<_>>().join(" ");
        if let Some(position) =
            word.strip_prefix('#').and_then(|digits| digits.parse::<usize>().ok())
        {
            return Vec::from_iter(position.checked_sub(1).filter(|&at| at < self.columns.len()));
        }
        // `S` and `S (mg/L)` are equally good answers to `S`, and neither may hide the other.
        // Letter case tells apart only symbols, such as `t` and `T`.
        let least = if word.chars().count() <= 2 { 1 } else { 2 };
        let closeness: Vec<_> =
            self.columns.iter().map(|column| Some(column.closeness(&word)?.max(least))).collect();
        let best = closeness.iter().flatten().min().copied();
        (0..closeness.len()).filter(|&index| best.is_some() && closeness[index] == best).collect()
    }

    /// The one column that `word` names.
    pub fn find(&self, word: &str) -> Result<usize> {
        self.find_beside(word, None)
    }

    /// As `find`, but among columns of one name, that under the same label as `neighbour`.
    pub fn find_beside(&self, word: &str, neighbour: Option<usize>) -> Result<usize> {
        let found = self.matches(word);
        let only = |test: &dyn Fn(&Header) -> bool| {
            let mut passing = found.iter().filter(|&&column| test(&self.columns[column]));
            passing.next().filter(|_| passing.next().is_none()).copied()
        };
        only(&|column| column.text == word)
            .or_else(|| only(&|_| true))
            .or_else(|| {
                only(&|column| neighbour.is_some_and(|n| self.columns[n].labels == column.labels))
            })
            .ok_or_else(|| match found.len() {
                0 => self.missing(
                    quoted(word),
                    choices(word, "columns", self.columns.iter().map(|c| c.text.as_str())),
                ),
                _ => self.several(
                    &quoted(word),
                    &found,
                    "Name one of them in full, or by its position",
                ),
            })
    }

    pub fn find_all(&self, words: &[Label]) -> Result<Vec<usize>> {
        words.iter().map(|word| self.find(word)).collect()
    }

    pub fn named(&self, words: vocabulary::Words) -> Vec<usize> {
        (0..self.columns.len()).filter(|&column| self.columns[column].is_one_of(words)).collect()
    }

    /// The unit in a column's header. What stands there must be a unit.
    pub fn unit_of(&self, column: usize) -> Result<Option<Unit>> {
        self.columns[column].unit.as_deref().map(Unit::parse).transpose().map_err(|cause| {
            let fix = "Correct the header, or state the unit in the study with unit = \"…\"";
            self.bad_unit(column, cause, fix)
        })
    }

    pub fn bad_unit(&self, column: usize, cause: UnitError, fix: &str) -> IngestError {
        IngestError::Unit {
            place: self.place(None, Some(column)),
            cause: Box::new(cause),
            fix: fix.to_owned(),
        }
    }

    pub fn place(&self, row: Option<usize>, column: Option<usize>) -> Box<Place> {
        // The columns of a table that was rewritten are not those of the file.
        let source = row
            .zip(column)
            .filter(|_| self.sheet.tidy.is_some())
            .and_then(|(row, column)| self.source(row, column));
        Box::new(Place {
            cell: source.map(|(row, column)| cell_name(row, column)),
            file: self.document.name.clone(),
            sheet: self.sheet.name.clone(),
            row: source
                .map(|cell| cell.0)
                .or(row.map(|row| self.source_row(row)))
                .map(|row| row + 1),
            column: column.map(|column| self.columns[column].text.clone()),
            answers: Vec::new(),
        })
    }

    pub fn missing(&self, wanted: String, fix: String) -> IngestError {
        IngestError::MissingColumn { place: self.place(None, None), wanted, fix }
    }

    pub fn several(&self, wanted: &str, columns: &[usize], fix: &str) -> IngestError {
        let names = columns.iter().map(|&c| {
            format!("{} (#{})", quoted(&self.columns[c].full()), self.columns[c].position + 1)
        });
        let doubt = format!("{wanted} could be {}", some_of(names, 8));
        IngestError::Ambiguous { place: self.place(None, None), doubt, fix: fix.to_owned() }
    }

    /// How a study can name a column: by its header, or by its position if that is not enough.
    pub fn name_for_study(&self, column: usize) -> String {
        let is_unique = |word: &String| {
            self.columns.len() > 200 || self.find(word).is_ok_and(|found| found == column)
        };
        let names = [self.columns[column].text.clone(), self.columns[column].full()];
        names.into_iter().find(is_unique).unwrap_or_else(|| format!("#{}", column + 1))
    }

    /// Each of some columns as the value of a key, and then all of them, if `together` says what that means.
    pub fn answers(&self, keys: &[&str], columns: &[usize], together: Option<&str>) -> Vec<Answer> {
        let names = Vec::from_iter(columns.iter().map(|&column| self.name_for_study(column)));
        let one = |(&column, name): (&usize, &String)| {
            let header = self.columns[column].full();
            Answer::new(
                if name.starts_with('#') { format!("{header} ({name})") } else { header },
                keys,
                &[name],
            )
        };
        let all = together.map(|label| {
            Answer::new(label, keys, &Vec::from_iter(names.iter().map(String::as_str)))
        });
        columns.iter().zip(&names).map(one).chain(all).collect()
    }

    /// An error about a cell, whose text starts the message.
    pub fn bad_cell(&self, row: usize, column: usize, problem: &str) -> IngestError {
        let text = self.cell(row, column).text;
        let subject = if text.is_empty() { "the empty cell".to_owned() } else { quoted(text) };
        IngestError::Cell {
            place: self.place(Some(row), Some(column)),
            problem: format!("{subject} {problem}"),
        }
    }

    pub fn headers(&self, columns: impl IntoIterator<Item = usize>) -> String {
        some_of(columns.into_iter().map(|column| quoted(&self.columns[column].full())), 12)
    }

    /// A sentence that lists the columns.
    pub fn listing(&self) -> String {
        match self.block.header.is_empty() {
            true => {
                "The table has no header, so name its columns by position, as \"#2\".".to_owned()
            }
            false => format!(
                "The header ({}) has {}.",
                self.header_in_words(),
                self.headers(0..self.columns.len())
            ),
        }
    }

    pub fn title(&self) -> Option<String> {
        let own = || self.block.title.map(|row| self.sheet.grid.line(row));
        self.sheet.tidy.as_ref().map_or_else(own, |tidy| tidy.title.clone())
    }

    fn header_in_words(&self) -> String {
        wording::rows(
            self.sheet.tidy.as_ref().map_or(&self.block.header, |tidy| &tidy.header).clone(),
        )
    }

    /// What was detected, as a note. Call it once the numbers have been read.
    pub fn summary(&self, rows: &[usize]) -> String {
        let header = match self.block.header.is_empty() {
            true => "no header".to_owned(),
            false => format!("header in {}", self.header_in_words()),
        };
        let rows = Vec::from_iter(std::collections::BTreeSet::from_iter(
            rows.iter().map(|&row| self.source_row(row)),
        ));
        let span =
            rows.first().zip(rows.last()).map(|(a, b)| format!(" ({})", wording::rows(*a..=*b)));
        let (place, format, marks) =
            (self.place(None, None), &self.document.format, self.marks.summary());
        let (rows, span) = (counted(rows.len(), "row"), span.unwrap_or_default());
        format!("{place}: {format}{marks}, {header}, {rows} of data{span}.")
    }
}
