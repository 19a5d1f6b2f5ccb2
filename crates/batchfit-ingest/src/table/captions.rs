//! The words around a table, and where its cells are in the file.

use super::Table;
use crate::account::{self, Purpose};
use crate::cell::{Gap, is_value};
use crate::dataset::Dataset;
use crate::error::Place;
use crate::file::Grid;
use crate::layout::{Phrase, is_no_sample, stated_blank, with_unit_last};
use crate::wording;

/// How far above a table its titles are looked for, in rows.
const MOST_CAPTIONS: usize = 8;

/// What the number in a line of words is for.
fn purpose_of(line: &str) -> Option<Purpose> {
    let Phrase { conditions, limit, .. } = Phrase::new(&with_unit_last(line));
    let corrects = limit.is_some() || stated_blank(line).is_some();
    corrects.then_some(Purpose::Correction).or(conditions.first().map(|_| Purpose::Condition))
}

/// The entries of a form that stand side by side on a row, each a label and then its value.
fn entries(grid: &Grid, row: usize) -> Option<Vec<String>> {
    const MOST_ENTRIES: usize = 4;
    let cells = Vec::from_iter(grid.filled(row).take(2 * MOST_ENTRIES + 1));
    let (pairs, []) = cells.as_chunks::<2>() else { return None };
    let is_entry = |[label, value]: &[(usize, &str); 2]| {
        label.0 + 1 == value.0
            && label.1.starts_with(char::is_alphabetic)
            && !is_value(label.1)
            && Gap::of(label.1).is_none()
    };
    let has_value = pairs.iter().any(|[_, value]| is_value(value.1));
    (pairs.len() > 1 && has_value && pairs.iter().all(is_entry))
        .then(|| pairs.iter().map(|[label, value]| format!("{} {}", label.1, value.1)).collect())
}

fn lines(grid: &Grid, row: usize) -> Vec<String> {
    entries(grid, row).unwrap_or_else(|| vec![grid.line(row)])
}

impl Table<'_> {
    /// The lines of words between the table and whatever is above it, the nearest first.
    pub fn own_captions(&self) -> Vec<String> {
        let (grid, header) = (&self.sheet.grid, &self.block.header);
        let is_words = |&row: &usize| {
            let values = grid.filled(row).filter(|cell| is_value(cell.1)).count();
            values == 0
                || values == 1
                    && (grid.filled(row).count() == 1
                        || grid.filled(row).next().is_some_and(|cell| !is_value(cell.1)))
                || entries(grid, row).is_some()
        };
        let is_lone = |&row: &usize| {
            grid.filled(row).count() == 1
                || row == header.start && grid.filled(row).count() == 2 && self.columns.len() > 4
        };
        let lone = (header.start..header.end.saturating_sub(1)).rev().filter(is_lone);
        let above = (0..header.start).rev().take(MOST_CAPTIONS).take_while(is_words);
        lone.chain(above).flat_map(|row| lines(grid, row)).filter(|line| !line.is_empty()).collect()
    }

    /// Those, the titles at the top of the sheet, and the sheet's name.
    pub fn captions(&self) -> Vec<String> {
        if let Some(tidy) = &self.sheet.tidy {
            return tidy.captions.clone();
        }
        let grid = &self.sheet.grid;
        let top = (0..self.block.header.start.min(MOST_CAPTIONS))
            .take_while(|&row| grid.filled(row).count() < 2);
        let all = self
            .own_captions()
            .into_iter()
            .chain(top.map(|row| grid.line(row)))
            .chain(self.sheet.name.clone());
        indexmap::IndexSet::<String>::from_iter(all.filter(|line| !line.is_empty()))
            .into_iter()
            .collect()
    }

    /// The same without the nearest title of the sheet's first table, whose conditions are its own.
    pub fn condition_captions(&self) -> Vec<String> {
        if let Some(tidy) = &self.sheet.tidy {
            return tidy.condition_captions.clone();
        }
        let (grid, own) = (&self.sheet.grid, self.own_captions());
        let top = (0..self.block.header.start.min(MOST_CAPTIONS))
            .take_while(|&row| grid.filled(row).count() < 2);
        let mut top = Vec::from_iter(top.map(|row| grid.line(row)));
        let nearest = top.iter().enumerate().rev().skip_while(|line| line.1.is_empty());
        let mut nearest = nearest.take_while(|line| !line.1.is_empty());
        let title =
            nearest.find(|line| !Phrase::new(&with_unit_last(line.1)).conditions.is_empty());
        top.truncate(title.map_or(top.len(), |line| line.0));
        top.retain(|line| !line.is_empty());
        own.into_iter().chain(top).chain(self.sheet.name.clone()).collect()
    }

    /// The lines of words just below its data.
    pub fn footnotes(&self) -> Vec<String> {
        let (grid, end) = (&self.sheet.grid, self.footer().end);
        let own = || {
            let rows = (end..end + MOST_CAPTIONS).take_while(|&row| grid.filled(row).count() < 3);
            rows.map(|row| grid.line(row)).collect()
        };
        self.sheet.tidy.as_ref().map_or_else(own, |tidy| tidy.footnotes.clone())
    }

    /// The lines that may speak of its readings: its titles, its footnotes and the file's notes.
    pub fn remarks(&self) -> Vec<String> {
        let notes = self.document.notes.iter().map(|note| note.text.clone());
        self.captions().into_iter().chain(self.footnotes()).chain(notes).collect()
    }

    /// The rows just above it that state a condition or a blank, as `Dose (mg/L)` beside `300` does.
    pub fn stating_rows(&self) -> Vec<(usize, Purpose)> {
        let (grid, captions, top) =
            (&self.sheet.grid, self.own_captions(), self.block.header.start);
        let states = |row: usize| {
            let mut own = lines(grid, row).into_iter().filter(|line| captions.contains(line));
            Some((row, own.find_map(|line| purpose_of(&line))?))
        };
        (top.saturating_sub(MOST_CAPTIONS)..top).filter_map(states).collect()
    }

    /// The row of the file that a row came from.
    pub fn source_row(&self, row: usize) -> usize {
        self.sheet.tidy.as_ref().map_or(row, |tidy| tidy.rows[row] as usize)
    }

    /// The row and column of the file that a cell came from.
    pub fn source(&self, row: usize, column: usize) -> Option<(usize, usize)> {
        let position = self.columns[column].position;
        let Some(tidy) = &self.sheet.tidy else { return Some((row, position)) };
        tidy.sources[row * self.sheet.grid.width(0) + position]
            .map(|(row, at)| (row as usize, at as usize))
    }

    /// Some rows in words, as the file numbers them.
    pub fn rows_in_words(&self, rows: impl IntoIterator<Item = usize>) -> String {
        wording::rows(rows.into_iter().map(|row| self.source_row(row)))
    }

    /// Enters what the cells of some columns on some rows were taken for.
    pub fn account(
        &self,
        log: &mut Dataset,
        rows: &[usize],
        columns: impl IntoIterator<Item = usize>,
        purpose: Purpose,
    ) {
        let Some(account) = account::find(&mut log.accounts, &self.document.name, &self.sheet.name)
        else {
            return;
        };
        for column in columns {
            let cells = rows
                .iter()
                .filter(|&&row| self.holds(row, column))
                .filter_map(|&row| self.source(row, column));
            cells.for_each(|(row, at)| account.mark(row, at, purpose));
        }
    }

    /// Enters the means below the table, and what was left behind if it was rewritten: means beside their
    /// replicates, the list of its flasks, and samples without a time.
    pub fn account_for_the_rest(&self, log: &mut Dataset) {
        let (file, tidy) = (&self.document.name, self.sheet.tidy.as_ref());
        if let Some(account) = account::find(&mut log.accounts, file, &self.sheet.name) {
            let footer = tidy.map_or_else(|| self.footer(), |tidy| tidy.footer.clone());
            footer.for_each(|row| account.mark_row(row, Purpose::Summary));
            let stating =
                tidy.map_or_else(|| self.stating_rows(), |tidy| tidy.stating_rows.clone());
            stating.into_iter().for_each(|(row, purpose)| account.mark_row(row, purpose));
        }
        for (note, purpose) in
            self.document.notes.iter().filter_map(|note| Some((note, purpose_of(&note.text)?)))
        {
            account::find(&mut log.accounts, file, &note.sheet)
                .into_iter()
                .for_each(|account| account.mark_row(note.row, purpose));
        }
        let Some(tidy) = tidy else { return };
        let (rows, columns) = &tidy.summaries;
        if let Some(account) = account::find(&mut log.accounts, file, &self.sheet.name) {
            for &at in columns {
                rows.clone().for_each(|row| account.mark(row, at, Purpose::Summary));
            }
            tidy.untimed.iter().for_each(|&(row, _)| account.mark_row(row, Purpose::Unmapped));
        }
        if let Some(legend) = &tidy.legend
            && let Some(account) = account::find(&mut log.accounts, file, &legend.sheet)
        {
            for &(row, at) in &legend.cells {
                account.mark(row, at, Purpose::Condition);
                account.mark_row(row, Purpose::Unmapped);
            }
            let place = Place { sheet: legend.sheet.clone(), ..*self.place(None, None) };
            log.note(format!("{place}: the list of flasks there gives their conditions."));
        }
        let samples = tidy.untimed.iter().filter(|one| !is_no_sample(&one.1));
        let names = wording::some_of(
            samples.map(|(row, name)| format!("{} (row {})", wording::quoted(name), row + 1)),
            6,
        );
        if !names.is_empty() {
            let place = self.place(None, None);
            log.warn("unused-readings", format!(
                "{place}: these samples have no time in their names, and are not used: {names}. Name each like the others, as F1_6h."
            ));
        }
    }
}
