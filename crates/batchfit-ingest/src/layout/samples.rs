//! What a table's own rows and columns say of its samples: their names, their sections and their doses.

use std::collections::HashSet;

use super::measure::{Measure, factor_of};
use super::phrase::{Phrase, is_no_sample};
use super::series::Stated;
use super::shape::stated;
use super::titles::quantity_in;
use crate::cell::{Gap, is_value};
use crate::table::Table;

/// A sample's name without the number, or the time, that ends it.
pub(super) fn flask_in(code: &str) -> Option<&str> {
    let (flask, last) = code.rsplit_once(['-', '_', ' ', '/'])?;
    last.contains(|c: char| c.is_ascii_digit()).then_some(flask).filter(|_| !is_value(code))
}

impl Table<'_> {
    /// Whether most of a column's cells that hold anything are numbers.
    pub(crate) fn holds_numbers(&self, column: usize) -> bool {
        let cells = self.block.data.clone().take(200).map(|row| self.cell(row, column).text);
        // Late in a run, a whole column may be `n.d.`.
        let is_undetected = cells.clone().filter_map(Gap::of).any(Gap::is_below_a_limit);
        let (numbers, words): (Vec<_>, Vec<_>) = cells
            .filter(|text| Gap::of(text).is_none())
            .partition(|text| is_value(text) || *text == crate::file::UNSAVED);
        numbers.len() > words.len() || words.is_empty() && is_undetected
    }

    /// Whether a column numbers replicates, and not the injections of a whole day.
    pub(crate) fn repeats_a_value(&self, column: usize) -> bool {
        let mut seen = HashSet::new();
        !self.block.data.clone().all(|row| seen.insert(self.cell(row, column).text))
    }

    /// The column of names that differ on every row, and whose beginnings alone tell apart the rows of each
    /// time.
    pub(super) fn sample_codes(&self, columns: &[usize], times: &[usize]) -> Option<usize> {
        let rows = Vec::from_iter(
            self.block
                .data
                .clone()
                .take(200)
                .filter(|&row| is_value(self.cell(row, times[0]).text)),
        );
        let count = |label: &dyn Fn(usize) -> Vec<String>| {
            HashSet::<_>::from_iter(rows.iter().map(|&row| label(row))).len()
        };
        let cells = |row: usize, columns: &[usize]| {
            Vec::from_iter(columns.iter().map(|&at| self.cell(row, at).text.to_owned()))
        };
        let known = Vec::from_iter(
            columns.iter().filter(|&&at| self.condition(at).is_some()).chain(times).copied(),
        );
        let is_code = |&column: &usize| {
            let flask = |row: usize| {
                Vec::from_iter(flask_in(self.cell(row, column).text).map(str::to_owned))
            };
            self.condition(column).is_none()
                && rows.iter().all(|&row| !flask(row).is_empty())
                && count(&|row| cells(row, &[column])) == rows.len()
                && count(&|row| [flask(row), cells(row, &known)].concat()) == rows.len()
                && 3 * count(&flask) <= rows.len()
        };
        columns
            .iter()
            .copied()
            .filter(|_| count(&|row| cells(row, &known)) < rows.len())
            .find(is_code)
    }

    /// The first column of concentrations, in a table that has rates.
    pub(super) fn doses_of_rates(&self, columns: &[usize]) -> Option<usize> {
        let is = |column: usize, kinds: &[Measure]| {
            let texts = self.columns[column].layers.iter().map(|layer| Phrase::new(&layer.0).rest);
            texts.filter_map(|text| Measure::of(&text)).any(|one| kinds.contains(&one))
        };
        let doses = columns
            .iter()
            .copied()
            .find(|&at| is(at, &[Measure::Substrate, Measure::Concentration]));
        let is_titled = || {
            quantity_in(&self.captions())
                .is_some_and(|title| Measure::of(&title) == Some(Measure::Rate))
        };
        doses.filter(|_| columns.iter().any(|&at| is(at, &[Measure::Rate])) || is_titled())
    }

    /// Whether most cells of a column are names with a time in them, such as `F1_6h`.
    pub(super) fn names_samples(&self, column: usize) -> bool {
        let cells = self.block.data.clone().take(200).map(|row| self.cell(row, column).text);
        let (timed, others): (Vec<_>, Vec<_>) = cells
            .filter(|text| !text.is_empty() && !is_no_sample(text))
            .partition(|text| Phrase::new(text).time.is_some());
        timed.len() > others.len().max(2)
    }

    /// The rows of words among the data that state conditions, as `200 mg/L` does above its samples.
    pub(super) fn sections(
        &self,
        carried: &[usize],
        captions: &[String],
    ) -> Vec<(usize, Vec<Stated>)> {
        let grid = &self.sheet.grid;
        let label = |row: usize| {
            let (at, _) = grid
                .filled(row)
                .next()
                .filter(|_| grid.filled(row).all(|cell| !is_value(cell.1)))?;
            // A label in a column of conditions is filled down like any other.
            let is_own = carried.contains(&at) && factor_of(&self.columns[at]).is_some();
            Some((row, stated(Phrase::new(&grid.line(row)))))
                .filter(|(_, all)| !is_own && !all.is_empty())
        };
        let mut sections = Vec::from_iter(self.block.data.clone().filter_map(label));
        let first = self.block.data.clone().find(|&row| grid.filled(row).next().is_some());
        if let Some(&(row, _)) = sections.first().filter(|section| Some(section.0) != first) {
            // The first label may stand above the header. Without one, these are remarks.
            let kinds = Vec::from_iter(sections[0].1.iter().map(|one| one.factor));
            let mut titles = captions.iter().map(|text| stated(Phrase::new(text)));
            match titles.find(|own| row > 0 && own.iter().any(|one| kinds.contains(&one.factor))) {
                Some(own) => sections.insert(0, (self.block.header.start, own)),
                None => sections.clear(),
            }
        }
        sections
    }
}
