//! Rows of numbers that are headers: times across the columns, and doses or replicates over them.

use super::header::{Header, is_unit_cell};
use crate::cell::moment::{self, Moment};
use crate::cell::{is_value, rough_value};
use crate::file::Grid;
use crate::layout::Phrase;

/// So many cells in order make a row of times.
const FEWEST_TIMES: usize = 3;

/// The header of times in a cell, which may be a corner such as `Time (h) \ Dose`.
pub(super) fn time_header(text: &str, position: usize) -> Option<Header> {
    let parts = text.split(['\\', '|']).flat_map(|part| part.split(" / "));
    { parts.chain([text]) }
        .map(|part| Header::new(part, position))
        .find(Header::is_time)
        .filter(|_| !text.ends_with(':'))
}

/// The first cell below a header that holds something of its own.
pub(super) fn first_below(grid: &Grid, row: usize, column: usize) -> &str {
    let cells = (row + 1..row + 4).map(|row| grid.cell(row, column));
    { cells }
        .find(|cell| !cell.text.is_empty() && !cell.repeated && !is_unit_cell(cell.text))
        .map_or("", |cell| cell.text)
}

/// Whether a row gives the time of each column.
pub(super) fn is_times(grid: &Grid, row: usize) -> bool {
    let values =
        Vec::from_iter(grid.filled(row).filter(|cell| is_value(cell.1)).take(FEWEST_TIMES));
    let rise = |times: &[f64]| times.len() == FEWEST_TIMES && times.is_sorted_by(|a, b| a < b);
    let Some(&(first, _)) = values.first().filter(|first| first.0 > 0) else {
        let times = grid.filled(row).take(200).filter_map(|cell| Phrase::new(cell.1).time);
        return values.is_empty()
            && std::collections::HashSet::<String>::from_iter(times).len() >= FEWEST_TIMES;
    };
    let seconds = |&(_, text): &(usize, &str)| match moment::parse(text) {
        Some(Moment::Duration(seconds)) => Some(seconds),
        Some(Moment::Clock(clock)) => Some(clock.seconds),
        Some(Moment::Date(date, seconds)) => Some(date.seconds(date.order?)? + seconds),
        None => (text == "0").then_some(0.0),
    };
    if rise(&Vec::from_iter(values.iter().filter_map(seconds))) {
        return true;
    }
    let numbers = Vec::from_iter(values.iter().filter_map(|cell| rough_value(cell.1)));
    let is_named_beside = |(at, text): (usize, &str)| {
        // In `Time, 100, 200` over 0, 2, 4, the numbers are doses.
        let below = first_below(grid, row, at);
        time_header(text, at).is_some()
            && below != text
            && (!is_value(below) || numbers[0] == 0.0 && rough_value(below) != Some(0.0))
    };
    let is_named_above = || {
        let above = row.checked_sub(1).into_iter().flat_map(|row| grid.filled(row));
        matches!(Vec::from_iter(above.filter(|cell| cell.0 >= first))[..], [(_, text)] if time_header(text, 0).is_some())
    };
    rise(&numbers)
        && (grid.filled(row).take_while(|cell| cell.0 < first).any(is_named_beside)
            || is_named_above())
}

/// Whether a row of numbers belongs to the header in the row of `names`, just above or below it: it has no
/// time, and it tells apart columns that the names alone do not.
pub(super) fn labels(grid: &Grid, row: usize, names: usize) -> bool {
    let Some((time, _)) = grid.filled(names).find(|&(at, text)| time_header(text, at).is_some())
    else {
        return false;
    };
    let numbers =
        Vec::from_iter(grid.filled(row).filter(|cell| is_value(cell.1)).map(|cell| cell.0));
    let own = Vec::from_iter(grid.filled(names).map(|cell| cell.1));
    let is_needed = match row > names {
        true => numbers.iter().any(|&at| grid.cell(names, at).text.is_empty()),
        false => std::collections::HashSet::<_>::from_iter(&own).len() < own.len(),
    };
    // Readings are seldom all whole numbers without a time.
    let is_round = |&at: &usize| {
        row < names
            || grid
                .cell(row, at)
                .text
                .trim_start_matches(['0', '.', ','])
                .trim_end_matches('0')
                .len()
                <= 3
    };
    numbers.len() > 1 && numbers[0] > time && is_needed && numbers.iter().all(is_round)
}
