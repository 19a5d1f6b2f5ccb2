//! What a logger does wrong: it stops for a while, or writes an error as a value. A followed column is taken as exact,
//! so either would bend the constants.

use batchfit_estimate::statistics::percentile;
use batchfit_ingest::Dataset;
use batchfit_units::Unit;

use super::courses::Points;
use super::file::Between;
use crate::warning::{Warning, WarningKind};
use crate::wording::{number, quantity};

/// With fewer rows, a column has no usual spacing or range.
const FEWEST_ROWS: usize = 12;
/// A gap is so many times the spacing that nine in ten rows keep, and this share of the whole log.
const GAP: (f64, f64) = (4.0, 0.02);
/// A spike departs from both its neighbours by so many times the range of nine in ten values.
const SPIKE: f64 = 3.0;

/// `runs` has the points of each run of the dataset.
pub fn first(
    dataset: &Dataset,
    signal: usize,
    runs: &[Points],
    between: Between,
) -> Option<Warning> {
    let of_run = |(run, points): (usize, &Points)| {
        let (time, problem) = gap(dataset, points)
            .or_else(|| spike(points).filter(|_| between == Between::Linear))?;
        let is_it = |one: &&batchfit_ingest::Observation| {
            (one.run as usize, one.signal as usize, one.time) == (run, signal, time)
        };
        let origin = dataset.observations.iter().find(is_it)?.origin;
        let (file, column) =
            (&dataset.files[origin.file as usize].name, &dataset.signals[signal].name);
        Some(
            WarningKind::FaultyColumn
                .saying(format!("{file}, row {}: \"{column}\" {problem}", origin.row)),
        )
    };
    runs.iter().enumerate().filter(|run| run.1.len() >= FEWEST_ROWS).find_map(of_run)
}

fn gap(dataset: &Dataset, points: &Points) -> Option<(f64, String)> {
    let gaps = || points.windows(2).map(|pair| (pair[0].0, pair[1].0 - pair[0].0));
    let usual = percentile(gaps().map(|gap| gap.1).filter(|&gap| gap > 0.0), 0.9)?;
    let least = (GAP.0 * usual).max(GAP.1 * (points.last()?.0 - points[0].0));
    let (time, length) = gaps().find(|gap| gap.1 > least)?;
    let length = quantity(length, dataset.time_unit.as_ref().map(Unit::to_string));
    Some((
        time,
        format!(
            "has no value for the next {length}, so what it did meanwhile is a guess. Add rows for that time with what you know."
        ),
    ))
}

fn spike(points: &Points) -> Option<(f64, String)> {
    let [low, high] =
        [0.05, 0.95].map(|share| percentile(points.iter().map(|point| point.1), share));
    let far = SPIKE * (high? - low?);
    let is_spike = |three: &&[(f64, f64)]| {
        let [before, after] = [0, 2].map(|side| three[1].1 - three[side].1);
        far > 0.0 && before * after > 0.0 && before.abs().min(after.abs()) > far
    };
    let (time, value) = points.windows(3).find(is_spike)?[1];
    Some((
        time,
        format!(
            "leaps to {} and back, as when a sensor fails. If it is an error, empty the cell or add an [[exclude]].",
            number(value)
        ),
    ))
}
