//! The rows of a table that the study selects.

use std::ops::{Range, RangeInclusive};

use super::Table;
use super::vocabulary::SUMMARY;
use crate::cell::{Gap, is_value, number};
use crate::dataset::Dataset;
use crate::error::{IngestError, Result};
use crate::layout::Statistic;
use crate::spec::{DataSpec, Label};
use crate::wording::{choices, counted, quoted};

impl Table<'_> {
    /// The rows that are not blank and pass `rows`, `skip_rows` and `filter`.
    pub fn select(&mut self, spec: &DataSpec, log: &mut Dataset) -> Result<Vec<usize>> {
        for column in self.find_all(&spec.fill_down)? {
            self.fill_down(column);
        }
        let grid = &self.sheet.grid;
        let mut rows: Vec<_> =
            self.block.data.clone().filter(|&row| grid.filled(row).next().is_some()).collect();
        for (key, text, keep) in [("rows", &spec.rows, true), ("skip_rows", &spec.skip_rows, false)]
        {
            let Some(text) = text else { continue };
            let spans = spans(text).ok_or_else(|| {
                IngestError::setting(
                    key,
                    format!("cannot read {}; write it like \"2-40, 45\"", quoted(text)),
                )
            })?;
            let out: Vec<_> = rows
                .extract_if(.., |row| {
                    spans.iter().any(|span| span.contains(&(self.source_row(*row) + 1))) != keep
                })
                .collect();
            if !out.is_empty() {
                let (place, out) = (self.place(None, None), self.rows_in_words(out));
                log.note(format!("{place}: `{key}` leaves out {out}."));
            }
        }
        let before = rows.len();
        for (name, values) in &spec.filter {
            let column = self.find(name)?;
            let holds = |row: usize, value: &Label| same(self.cell(row, column).text, value);
            let absent =
                values.iter().find(|value| !self.block.data.clone().any(|row| holds(row, value)));
            if let Some(value) = absent.filter(|_| self.part.is_none()) {
                let known: indexmap::IndexSet<_> =
                    self.block.data.clone().map(|row| self.cell(row, column).text).collect();
                let hint = choices(value, "values", known);
                let problem = format!("no row has {} for `filter`. {hint}", quoted(value));
                return Err(IngestError::Cell { place: self.place(None, Some(column)), problem });
            }
            rows.retain(|&row| values.iter().any(|value| holds(row, value)));
        }
        if !spec.filter.is_empty() {
            let (place, before) = (self.place(None, None), counted(before, "row"));
            log.note(format!("{place}: `filter` keeps {} of {before}.", rows.len()));
        }
        self.check_widths(&rows, log)?;
        Ok(rows)
    }

    /// Takes the rows of means and the like out of `rows`, by their labels in some columns. Means stay
    /// where their replicates are not given.
    pub fn take_summaries(
        &self,
        rows: &mut Vec<usize>,
        labels: &[usize],
        times: &[usize],
    ) -> Vec<usize> {
        let written = |row: usize, column: usize| {
            self.sheet.grid.cell(row, self.columns[column].position).text
        };
        let time = |row: usize| times.first().map_or("", |&column| written(row, column));
        let mut known = std::collections::HashMap::new();
        let (mut found, mut open) = (Vec::new(), None::<(usize, &str)>);
        for &row in rows.iter() {
            let mut cells = labels.iter().map(|&column| (column, written(row, column)));
            let own = cells.find(|cell| {
                cell.1.starts_with(|c: char| !c.is_ascii_digit())
                    && *known.entry(cell.1).or_insert_with(|| is_summary(cell.1))
            });
            open = open.filter(|&(column, _)| written(row, column).is_empty());
            found.extend(own.or(open).map(|cell| (row, cell.1)));
            // A label that begins a series of times stands for the empty cells below it.
            if own.is_some() {
                open = own.filter(|_| is_value(time(row)) && row > 0 && time(row) != time(row - 1));
            }
        }
        let has_replicates = found.len() < rows.len();
        let kept = found
            .iter()
            .filter(|(_, text)| has_replicates || Statistic::of(text) != Some(Statistic::Mean));
        let summaries = Vec::from_iter(kept.map(|one| one.0));
        rows.retain(|row| summaries.binary_search(row).is_err());
        summaries
    }

    /// The rows of means and the like right below its data.
    pub fn footer(&self) -> Range<usize> {
        let (grid, end) = (&self.sheet.grid, self.block.data.end);
        let is_footer =
            |&row: &usize| grid.filled(row).next().is_some_and(|cell| is_summary(cell.1));
        end..end + (end..grid.height()).take_while(is_footer).count()
    }

    /// Ends the table where a blank row and a heading are followed by rows without a time, as a plate
    /// reader's results follow its readings.
    pub fn end_with_times(&mut self, times: &[usize]) {
        let (grid, rows) = (&self.sheet.grid, self.block.data.clone());
        let is_blank = |row: usize| grid.filled(row).next().is_none();
        let is_timed =
            |row: usize| times.iter().any(|&column| is_value(self.cell(row, column).text));
        let Some(last) = rows.clone().rfind(|&row| is_timed(row)) else { return };
        let is_heading = |row: usize| {
            // Words below a column of numbers name a result, as `Max removal (%)` does.
            let names_result = grid.filled(row).next().is_some_and(|(at, text)| {
                text.starts_with(char::is_alphabetic)
                    && Gap::of(text).is_none()
                    && is_value(grid.cell(last, at).text)
            });
            !is_blank(row)
                && is_blank(row - 1)
                && (names_result || grid.filled(row).all(|cell| !is_value(cell.1)))
        };
        self.block.data.end = (last + 2..rows.end).find(|&row| is_heading(row)).unwrap_or(rows.end);
    }

    /// Whether each cell stands under its header.
    pub fn is_aligned(&self) -> bool {
        let rows =
            self.block.data.clone().filter(|&row| self.sheet.grid.filled(row).next().is_some());
        self.check_widths(&Vec::from_iter(rows), &mut Dataset::default()).is_ok()
    }

    /// A decimal comma among commas, or a gap among aligned columns, shifts the cells after it.
    fn check_widths(&self, rows: &[usize], log: &mut Dataset) -> Result<()> {
        let grid = &self.sheet.grid;
        let (Some(separator), Some(&first)) = (self.document.separator, rows.first()) else {
            return Ok(());
        };
        let header =
            self.block.header.clone().map(|row| grid.width(row)).max().unwrap_or(grid.width(first));
        let padded = rows.iter().all(|&row| grid.width(row) == grid.width(first));
        let shifted = |&&row: &&usize| {
            let mut extra = grid.filled(row).filter(|(at, _)| *at >= header).map(|(_, text)| text);
            let longer = grid.width(row) > header
                && extra.next().map_or(!padded && separator == b',', is_value);
            longer
                || separator == b' '
                    && grid.width(row) < header
                    && grid.filled(row).any(|(_, text)| is_value(text))
        };
        let Some(&row) = rows.iter().find(shifted) else { return Ok(()) };
        let problem =
            format!("the row has {} but the header has {header}", counted(grid.width(row), "cell"));
        let fix = match separator {
            b',' => "If a number has a decimal comma, save the file with semicolons or as xlsx",
            b' ' => "Mark each gap with n.a., or save the file with tabs",
            _ => {
                let place = self.place(Some(row), None);
                log.warn(
                    "extra-cells",
                    format!("{place}: {problem}. Check that the headers stand over their columns."),
                );
                return Ok(());
            }
        };
        Err(IngestError::Cell {
            place: self.place(Some(row), None),
            problem: format!("{problem}. {fix}"),
        })
    }
}

fn is_summary(label: &str) -> bool {
    label.len() < 20
        && (SUMMARY.include(label)
            || Statistic::of(label).is_some_and(|one| one != Statistic::Count))
}

fn same(cell: &str, value: &str) -> bool {
    let number = |text| number::parse(text).and_then(|number| number.certain());
    cell.eq_ignore_ascii_case(value.trim())
        || number(cell).is_some_and(|cell| Some(cell) == number(value))
}

/// Reads `2-40, 45, 50-`.
fn spans(text: &str) -> Option<Vec<RangeInclusive<usize>>> {
    let span = |part: &str| {
        let (from, to) = part.split_once(['-', '–']).unwrap_or((part, part));
        let to = if to.trim().is_empty() { usize::MAX } else { to.trim().parse().ok()? };
        Some(from.trim().parse().ok()?..=to).filter(|span| !span.is_empty())
    };
    text.split(',').map(span).collect()
}
