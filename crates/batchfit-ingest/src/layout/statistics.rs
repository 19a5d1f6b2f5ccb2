//! Means and standard deviations under headers that are not understood, told by their numbers.

use batchfit_estimate::statistics::sum_of_squares;

use super::phrase::{MOST_REPLICATES, Statistic};
use super::series::Series;
use crate::cell::rough_value;
use crate::experiment::Factor;
use crate::table::Table;

/// So many rows must agree, and so many are tried.
const FEWEST_ROWS: usize = 4;
const MOST_ROWS: usize = 50;

/// Marks each column that is the mean of those before it, and a standard deviation after that.
pub(super) fn find_by_value(table: &Table, all: &mut [Series]) {
    let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
    let sd = |values: &[f64]| (sum_of_squares(values) / (values.len() - 1) as f64).sqrt();
    for index in 2..all.len() {
        if !has_unknown_label(table, &all[index]) {
            continue;
        }
        let is_sibling =
            |one: &&Series| one.quantity == all[index].quantity && one.statistic.is_none();
        let most =
            all[..index].iter().rev().take(MOST_REPLICATES as usize).take_while(is_sibling).count();
        let before =
            |count: usize| Vec::from_iter(all[index - count..index].iter().map(|one| one.column));
        let Some(replicates) =
            (2..=most).map(before).find(|own| follows(table, own, all[index].column, mean))
        else {
            continue;
        };
        let has_sd =
            all.get(index + 1).is_some_and(|next| follows(table, &replicates, next.column, sd));
        all[index..=index + usize::from(has_sd)]
            .iter_mut()
            .for_each(|one| one.statistic = Some(Statistic::Other));
    }
}

fn has_unknown_label(table: &Table, series: &Series) -> bool {
    let own = (table.block.header.end - 1, table.columns[series.column].position);
    series.statistic.is_none()
        && series
            .get(Factor::Treatment)
            .is_some_and(|one| one.cell.is_some_and(|cell| cell.1 == own.1 || cell.0 < own.0))
}

/// Whether a column is a function of others to the last digit that it shows, on rows where they differ.
fn follows(
    table: &Table,
    replicates: &[usize],
    column: usize,
    function: impl Fn(&[f64]) -> f64,
) -> bool {
    let rows = || table.block.data.clone().take(MOST_ROWS);
    let decimals =
        |row| table.cell(row, column).text.rsplit_once(['.', ',']).map_or(0, |parts| parts.1.len());
    let digit = 10_f64.powi(-(rows().map(decimals).max().unwrap_or(0).min(9) as i32));
    let mut telling = 0;
    for row in rows() {
        let value = |&column: &usize| rough_value(table.cell(row, column).text);
        let Some((values, own)) =
            replicates.iter().map(value).collect::<Option<Vec<_>>>().zip(value(&column))
        else {
            continue;
        };
        if (function(&values) - own).abs() > digit {
            return false;
        }
        telling += usize::from(values.iter().any(|value| (value - values[0]).abs() > digit));
    }
    telling >= FEWEST_ROWS
}
