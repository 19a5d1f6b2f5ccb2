//! Blanks that have rows, flasks or wells of their own among the samples.

use std::collections::{HashMap, HashSet};

use crate::error::Result;
use crate::experiment::Factor;
use crate::spec::Label;
use crate::table::Table;
use crate::wording::{quoted, some_of};

pub(super) struct BlankRows {
    pub rows: HashSet<usize>,
    /// The columns of the time, and those of conditions in which blanks may differ.
    times: Vec<usize>,
    conditions: Vec<usize>,
    /// The sum and the count of the blanks, by the cells of their time and their conditions.
    sums: HashMap<Vec<String>, (f64, f64)>,
    /// Whether they were read at one time only, which then stands for all.
    is_once: bool,
}

impl BlankRows {
    /// The rows that have one of `labels` in any cell, with their readings in `column`.
    pub fn find(
        table: &Table,
        rows: &[usize],
        column: usize,
        times: &[usize],
        labels: &[Label],
    ) -> Result<Self> {
        let all = || 0..table.columns.len();
        let is_label = |text: &str| labels.iter().any(|label| label.eq_ignore_ascii_case(text));
        let is_blank = |&row: &usize| {
            all().any(|at| {
                at != column && !times.contains(&at) && is_label(table.cell(row, at).text)
            })
        };
        let own = Vec::from_iter(rows.iter().copied().filter(is_blank));
        let is_condition = |&at: &usize| {
            table.condition(at).is_some_and(|factor| factor < Factor::Control)
                && own.iter().all(|&row| !is_label(table.cell(row, at).text))
        };
        let conditions = all().filter(is_condition).collect();
        let mut found = Self {
            rows: HashSet::from_iter(own.clone()),
            times: times.to_vec(),
            conditions,
            sums: HashMap::new(),
            is_once: false,
        };
        found.is_once =
            HashSet::<_>::from_iter(own.iter().map(|&row| found.keys(table, row)[1].clone())).len()
                == 1;
        for &row in &own {
            let Some(value) = table.value(row, column)? else { continue };
            for key in HashSet::from(found.keys(table, row)) {
                let (sum, count) = found.sums.entry(key).or_default();
                (*sum, *count) = (*sum + value, *count + 1.0);
            }
        }
        if found.sums.is_empty() {
            let labels = some_of(labels.iter().map(|label| quoted(label)), 6);
            let fix =
                "Correct `blank_rows`, or give the blank as a number with `blank`.".to_owned();
            return Err(table.missing(format!("a blank called {labels}"), fix));
        }
        Ok(found)
    }

    /// A row's time with its conditions, and its time alone.
    fn keys(&self, table: &Table, row: usize) -> [Vec<String>; 2] {
        let cells = |columns: &[usize]| {
            Vec::from_iter(columns.iter().map(|&at| table.cell(row, at).text.to_owned()))
        };
        let time = cells(if self.is_once { &[] } else { &self.times });
        [[time.clone(), cells(&self.conditions)].concat(), time]
    }

    /// The mean of the blanks under the row's own conditions if there are any, and else of all at its time.
    pub fn value(&self, table: &Table, row: usize, column: usize) -> Result<f64> {
        let found = self.keys(table, row).into_iter().find_map(|key| self.sums.get(&key));
        let problem =
            "has no blank at its time. Fill that in, or give the blank as a number with `blank`";
        found.map(|(sum, count)| sum / count).ok_or_else(|| table.bad_cell(row, column, problem))
    }
}
