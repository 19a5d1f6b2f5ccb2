//! The results of an oxygen log.

pub mod closed;
pub mod day;
pub mod transfer;
pub mod uptake;

use batchfit_ingest::oxygen::Interval;
use batchfit_report::result::{Axis, Estimate, Mark, Panel, Series};
use batchfit_units::Unit;

use super::{pairs, panel};
use crate::analyses::oxygen::OxygenLog;
use crate::estimates::{described, exact};

/// A plot cannot show more points than this.
const MOST_PLOTTED: usize = 1500;

/// A value that has no interval by nature.
fn plain(name: &str, run: Option<&str>, unit: &Unit, about: &str, value: Option<f64>) -> Estimate {
    exact(described(name, run, Some(unit.to_string()), Some(about)), value)
}

/// An estimate with an interval, whose numbers are multiplied by a positive `factor`.
fn with_interval(base: Estimate, found: &Interval, factor: f64, method: &str) -> Estimate {
    let [estimate, std_error, lower, upper] =
        [Some(found.value), Some(found.std_error), found.lower, found.upper]
            .map(|value| Some(value? * factor).filter(|value| value.is_finite()));
    let (determined, interval) = (lower.and(upper).is_some(), Some(method.to_owned()));
    Estimate { estimate, std_error, lower, upper, determined, interval, ..base }
}

/// Every so many points, if there are more than a plot can show.
fn thinned(label: &str, mark: Mark, times: &[f64], values: &[f64]) -> Series {
    let step = times.len().div_ceil(MOST_PLOTTED).max(1);
    Series::new(label, mark, pairs(times, values).step_by(step))
}

fn over_time(log: &OxygenLog, title: &str, label: &str, unit: &Unit, series: Vec<Series>) -> Panel {
    let [x, y] = [("Time", &log.time_unit), (label, unit)]
        .map(|one| Axis::new(one.0, Some(one.1.to_string())));
    panel(title, x, y, series)
}
