//! The run of each row.

use std::collections::HashMap;

use indexmap::IndexSet;

use super::flasks::in_words;
use crate::error::Result;
use crate::experiment::Factor;
use crate::layout::Factors;
use crate::spec::DataSpec;
use crate::table::Table;

pub(super) struct Labels<'a> {
    table: &'a Table<'a>,
    pub factors: Factors,
    /// The name that the study, the sheet or the block gives to every row.
    common: Option<&'a str>,
    /// What the run columns hold.
    names: IndexSet<String>,
    /// For each row, an index into `names`.
    pub of_row: Vec<u32>,
}

impl<'a> Labels<'a> {
    pub fn new(table: &'a Table<'a>, spec: &'a DataSpec, factors: Factors, rows: &[usize]) -> Self {
        let (mut names, mut known) = (IndexSet::new(), HashMap::new());
        let mut cells = vec![""; factors.naming.len()];
        let label = |&row: &usize| {
            cells
                .iter_mut()
                .zip(&factors.naming)
                .for_each(|(cell, one)| *cell = table.cell(row, one.0).text);
            if let Some(&label) = known.get(&cells) {
                return label;
            }
            // The columns that the study itself names give their cells as they are.
            let is_given = |column: usize| {
                !spec.run.is_empty()
                    && table.sheet.tidy.as_ref().is_none_or(|tidy| column >= tidy.factors.len())
            };
            let parts = factors.naming.iter().zip(&cells).filter(|one| !one.1.is_empty());
            let parts = parts.map(|(&one, &text)| {
                if is_given(one.0) { text.to_owned() } else { in_words(table, row, one) }
            });
            let label = names.insert_full(Vec::from_iter(parts).join(" ")).0 as u32;
            *known.entry(cells.clone()).or_insert(label)
        };
        let of_row = rows.iter().map(label).collect();
        let is_needed =
            factors.naming.iter().all(|one| one.1 == Factor::Replicate) || table.repeats_runs;
        let common = spec.run_name.as_deref().or(table.part.as_deref().filter(|_| is_needed));
        Self { table, factors, common, names, of_row }
    }

    pub fn count(&self) -> usize {
        self.names.len()
    }

    /// The run of a label's rows, in the columns of the run `beside` if runs stand side by side.
    pub fn run(&self, label: usize, beside: Option<&str>) -> String {
        let parts = [self.common, Some(&self.names[label]), beside].into_iter().flatten();
        let parts: Vec<_> = parts.filter(|part| !part.is_empty()).collect();
        if parts.is_empty() { self.table.document.stem() } else { parts.join(" ") }
    }

    /// The same for a row with readings, which must name its run if the table names any.
    pub fn required_run(&self, row: usize, label: usize, beside: Option<&str>) -> Result<String> {
        match self.factors.naming.first() {
            Some(&(column, _))
                if self.names[label].is_empty() && self.table.sheet.tidy.is_none() =>
            {
                Err(self.table.bad_cell(
                    row,
                    column,
                    "names no run for the row's readings. Fill it in",
                ))
            }
            _ => Ok(self.run(label, beside)),
        }
    }
}
