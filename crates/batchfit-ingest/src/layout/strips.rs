//! Tables that stand side by side on a sheet, with empty columns between them.

use std::ops::Range;

use super::measure::{Measure, factor_of};
use super::phrase::Phrase;
use crate::cell::is_value;
use crate::file::{Grid, Sheet};
use crate::table::Header;

/// Each strip is a copy of the sheet's rows, so there is a limit.
const MOST_STRIPS: usize = 64;
/// The words of a column beyond so many are its data.
const MOST_WORDS: usize = 12;

#[derive(Default, Clone)]
struct Column<'a> {
    words: Vec<&'a str>,
    /// The first and the last row with a number.
    values: Option<(usize, usize)>,
    /// The last row that holds anything.
    last: usize,
}

/// The sheet once for each table across it, with all other cells empty; nothing if there is only one.
pub(super) fn split(sheet: &Sheet) -> Vec<Sheet> {
    let (grid, mut columns) = (&sheet.grid, Vec::<Column>::new());
    for row in 0..grid.height() {
        columns.resize(columns.len().max(grid.width(row)), Column::default());
        for (at, text) in grid.filled(row) {
            columns[at].last = row;
            match &mut columns[at] {
                // A column's kind is plain long before a log ends.
                Column { values: Some((first, last)), .. } if row > *first + 1000 => *last = row,
                Column { values, .. } if is_value(text) => {
                    *values = Some((values.map_or(row, |rows| rows.0), row))
                }
                Column { words, .. } => words.extend((words.len() < MOST_WORDS).then_some(text)),
            }
        }
    }
    let is_gap = |at: usize| columns[at].values.is_none() && columns[at].words.len() < 2;
    let mut starts =
        Vec::from_iter((0..columns.len()).filter(|&at| at == 0 || is_gap(at) && !is_gap(at - 1)));
    starts.push(columns.len());
    let mut strips: Vec<(Range<usize>, Traits)> = Vec::new();
    for ends in starts.windows(2).filter(|_| starts.len() > 2) {
        let own = Traits::of(&columns[ends[0]..ends[1]]);
        match strips.last_mut() {
            Some((range, left)) if !left.is_apart_from(&own) => {
                (range.end, *left) = (ends[1], left.with(own))
            }
            _ => strips.push((ends[0]..ends[1], own)),
        }
    }
    let is_affordable = strips.len() * grid.height() * columns.len() <= crate::limits::CELLS.0;
    let is_split = (2..=MOST_STRIPS).contains(&strips.len()) && is_affordable;
    // The titles at the top left are those of every table.
    let left = strips.first().map_or(0, |strip| strip.0.end);
    let is_title =
        |&row: &usize| grid.filled(row).enumerate().all(|(index, (at, _))| index == 0 && at < left);
    let titles = (0..grid.height()).take_while(is_title).count();
    strips.into_iter().filter(|_| is_split).map(|(range, _)| only(sheet, range, titles)).collect()
}

#[derive(Clone, Copy)]
struct Traits {
    has_time: bool,
    /// Whether it has a concentration and a raw reading, and no time or run.
    could_be_standards: bool,
    last_row: Option<usize>,
    /// The last row of a list: of names, with something beside them and no time.
    end_of_list: Option<usize>,
}

impl Traits {
    fn of(columns: &[Column]) -> Self {
        let words = || columns.iter().filter(|one| one.values.is_some()).flat_map(|one| &one.words);
        let has_time = words().any(|text| Header::new(text, 0).is_time());
        let measures = Vec::from_iter(
            words()
                .filter(|text| Phrase::new(text).conditions.is_empty())
                .filter_map(|text| Measure::of(text)),
        );
        let is_known = |one: &Measure| {
            matches!(one, Measure::Substrate | Measure::Concentration | Measure::Biomass)
        };
        let names_runs = words().any(|text| factor_of(&Header::new(text, 0)).is_some());
        let could_be_standards = !has_time
            && !names_runs
            && measures.iter().any(is_known)
            && measures.iter().any(|one| one.is_raw());
        let filled = Vec::from_iter(
            columns.iter().filter(|one| one.values.is_some() || one.words.len() > 1),
        );
        let is_names = |first: &&&Column| {
            first.values.is_none()
                || first.words.iter().any(|text| factor_of(&Header::new(text, 0)).is_some())
        };
        let is_list = !has_time && filled.len() > 1 && filled.first().filter(is_names).is_some();
        Self {
            has_time,
            could_be_standards,
            end_of_list: filled.iter().map(|one| one.last).max().filter(|_| is_list),
            last_row: columns.iter().filter_map(|one| Some(one.values?.1)).max(),
        }
    }

    /// An empty column may as well be a space within one table.
    fn is_apart_from(self, right: &Self) -> bool {
        let are_standards = (self.could_be_standards || right.could_be_standards)
            && self.last_row != right.last_row;
        let is_beside =
            |end: usize| Some(end) < self.last_row || self.has_time && Some(end) != self.last_row;
        let is_list = right.end_of_list.is_some_and(is_beside);
        is_list
            || self.last_row.and(right.last_row).is_some()
                && (self.has_time && right.has_time || are_standards)
    }

    fn with(self, right: Self) -> Self {
        let has_time = self.has_time || right.has_time;
        let could_be_standards = !has_time && (self.could_be_standards || right.could_be_standards);
        Self {
            has_time,
            could_be_standards,
            last_row: self.last_row.max(right.last_row),
            end_of_list: None,
        }
    }
}

/// A copy of some columns of a sheet, each in its place, and of all of its first `titles` rows.
pub(super) fn only(sheet: &Sheet, columns: Range<usize>, titles: usize) -> Sheet {
    let mut grid = Grid::default();
    for row in 0..sheet.grid.height() {
        for at in 0..columns.end.min(sheet.grid.width(row)) {
            grid.copy(if at < columns.start && row >= titles {
                Default::default()
            } else {
                sheet.grid.cell(row, at)
            });
        }
        grid.end_row();
    }
    Sheet { name: sheet.name.clone(), grid, spans: sheet.spans.clone(), ..Sheet::default() }
}
