//! Warnings of numbers that look like readings, and were not read.

use super::Reader;
use super::locate::Plan;
use crate::account::{Account, Purpose, cell_name};
use crate::cell::rough_value;
use crate::layout::{Measure, Phrase, is_transform};
use crate::spec::DataSpec;
use crate::table::Table;
use crate::wording::quoted;

/// So many rows of numbers, one below the other, are a table.
const FEWEST_ROWS: usize = 4;

/// The first and last cell of the first table among the numbers outside those that were read.
fn unread_table(account: &Account) -> Option<String> {
    let outside = Vec::from_iter(account.cells().filter(|cell| cell.2 == Purpose::Outside));
    let rows = Vec::from_iter(outside.chunk_by(|a, b| a.0 == b.0).filter(|row| row.len() > 1));
    let is_table = |rows: &&[&[(usize, usize, Purpose)]]| {
        // Standards are of no use beside concentrations that were already worked out.
        let (top, left, _) = rows[0][0];
        let is_titled = |&(row, column): &(usize, usize)| {
            (row + 1..row + 4).contains(&top) && column.abs_diff(left) < 2
        };
        !account.standard_titles.iter().any(is_titled)
            && (rows.len() >= FEWEST_ROWS || rows.len() > 1 && rows[0].len() > FEWEST_ROWS)
    };
    let table = rows.chunk_by(|a, b| a[0].0 + 1 == b[0].0).find(is_table)?;
    let (first, last) = (table[0][0], table.last()?.last()?);
    Some(format!("{}:{}", cell_name(first.0, first.1), cell_name(last.0, last.1)))
}

/// Whole numbers are likelier to count samples or vials.
fn changes_severalfold(values: Vec<f64>) -> bool {
    let [least, most] =
        [f64::min, f64::max].map(|pick| values.iter().copied().reduce(pick).unwrap_or(0.0));
    most > 2.0 * least && least >= 0.0 && values.iter().any(|value| value.fract() != 0.0)
}

impl Reader<'_> {
    /// Columns without a header, or whose header speaks of something that a model could follow.
    pub(super) fn check_unused_columns(
        &mut self,
        table: &Table,
        (plan, spec): (&Plan, &DataSpec),
        rows: &[usize],
        unused: &[usize],
    ) {
        let skipped = self
            .wanted
            .iter()
            .filter(|one| spec.signals.get(&one.name).is_some_and(|signal| signal.skip));
        let ignored = spec.ignore.iter().map(|word| &**word).chain(
            skipped.flat_map(|one| one.aliases.iter().chain([&one.name])).map(String::as_str),
        );
        let ignored = Vec::from_iter(ignored.flat_map(|word| table.matches(word)));
        // A model of oxygen has no use for cells, nor a growth model for oxygen.
        let is_oxygen =
            |slot: usize| self.wanted[slot].means("DO") || self.wanted[slot].means("OUR");
        let reads_oxygen = plan.sources.iter().any(|source| is_oxygen(source.slot));
        let found_signal = |slot: usize| plan.sources.iter().any(|source| source.slot == slot);
        let lacks_signal = !reads_oxygen
            && (0..self.request.signals.len()).any(|slot| !found_signal(slot) && !is_oxygen(slot));
        let looks_like_data = |&column: &usize| {
            let header = &table.columns[column];
            let mut values =
                rows.iter().take(1000).filter_map(|&row| rough_value(table.cell(row, column).text));
            let (first, is_unnamed) =
                (values.next(), header.text.starts_with('#') && !table.block.header.is_empty());
            let is_reading = Measure::of(&header.text).is_some_and(|one| {
                one.is_reading() && !matches!(one, Measure::Oxygen | Measure::Rate)
            }) && !reads_oxygen;
            let is_plain =
                Phrase::new(&header.text).statistic.is_none() && !ignored.contains(&column);
            // Whatever it is called, a column that rises or falls severalfold may be the signal that is missing.
            let may_be_missing = lacks_signal
                && Measure::of(&header.text).is_none()
                && header.parsed_unit().is_none()
                && !header.is_time()
                && !is_transform(&header.text)
                && changes_severalfold(Vec::from_iter(first.into_iter().chain(values.clone())));
            let counts_rows = first.is_some_and(|first| {
                values.clone().zip(1..).all(|(value, row)| value == first + f64::from(row))
            });
            (is_unnamed && !counts_rows || is_reading || may_be_missing)
                && is_plain
                && !table.is_long_value(column)
                && values.filter(|&value| Some(value) != first).count() + 1 >= FEWEST_ROWS
        };
        let found = Vec::from_iter(unused.iter().copied().filter(looks_like_data));
        if let Some(&first) = found.first().filter(|_| self.request.timed) {
            let (place, headers, header) =
                (table.place(None, None), table.headers(found), &table.columns[first].text);
            let lacking = (0..self.request.signals.len()).find(|&slot| !found_signal(slot));
            let example = lacking.map_or_else(String::new, |slot| {
                let name = &self.wanted[slot].name;
                format!("{name} has no column: if this is it, add signals.{name} = {{ column = \"{header}\" }} to its [[data]] in a study. ")
            });
            self.out.warn("unused-readings", format!(
                "{place}: the numbers in {headers} look like readings, and are not used. {example}If they are not wanted, confirm it with ignore = \"{header}\"."
            ));
        }
    }

    pub(super) fn check_unused_tables(&mut self) {
        let found = Vec::from_iter(
            self.out
                .accounts
                .iter()
                .filter_map(|one| Some((one.file.clone(), one.sheet.clone(), unread_table(one)?))),
        );
        for (file, sheet, range) in found {
            let place = sheet
                .as_ref()
                .map_or(file.clone(), |sheet| format!("{file}, sheet {}", quoted(sheet)));
            self.out.warn("unused-readings", format!(
                "{place}: the table in {range} is not used. If it holds readings, give it a header with the time and what was measured. If not, confirm it with ignore = \"{}\".",
                sheet.unwrap_or(file)
            ));
        }
    }
}
