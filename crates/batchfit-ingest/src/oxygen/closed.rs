//! A closed respirometer, where the uptake rate is minus the slope of dissolved oxygen.

use std::ops::Range;

use super::serial::Serial;
use super::smooth::{moving_mean, noise};
use super::{Interval, check_series, refuse};
use crate::error::IngestError;
use batchfit_estimate::Regression;

/// A straight line through dissolved oxygen.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Slope {
    /// Minus the slope, with an interval that allows for serial correlation.
    pub uptake: Interval,
    /// The line's value at the first time.
    pub start: f64,
    /// The share of the variance that the line explains.
    pub r_squared: f64,
}

/// Fits a straight line.
pub fn slope(times: &[f64], oxygen: &[f64]) -> Result<Slope, IngestError> {
    check_series(times, oxygen)?;
    let elapsed: Vec<f64> = times.iter().map(|time| time - times[0]).collect();
    let line = Regression::polynomial(&elapsed, oxygen, 2)
        .ok_or_else(|| refuse("no line fits these readings"))?;
    let serial = Serial::new(line.residuals.as_slice(), 2);
    Ok(Slope {
        uptake: Interval::symmetric(
            -line.coefficients[1],
            line.std_error(1) * serial.inflation.sqrt(),
            serial.quantile,
        ),
        start: line.coefficients[0],
        r_squared: line.r_squared(oxygen),
    })
}

/// The stretches between flushes in which oxygen falls, as ranges of indices.
///
/// A turn counts once oxygen has moved back by a tenth of its range and well beyond the noise.
/// Each stretch loses its first tenth, while the vessel mixes, and its last fiftieth.
pub fn falling_phases(oxygen: &[f64]) -> Vec<Range<usize>> {
    let smooth = moving_mean(oxygen, (oxygen.len() / 400).min(10));
    let (low, high) = smooth
        .iter()
        .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), x| (low.min(*x), high.max(*x)));
    let turn = (0.1 * (high - low)).max(6.0 * noise(oxygen));
    let mut phases = Vec::new();
    let (mut top, mut bottom) = (0, None);
    for (index, &value) in smooth.iter().enumerate() {
        match bottom {
            None if value >= smooth[top] => top = index,
            None => bottom = (value < smooth[top] - turn).then_some(index),
            Some(lowest) if value < smooth[lowest] => bottom = Some(index),
            Some(lowest) if value > smooth[lowest] + turn => {
                phases.push(top..lowest + 1);
                (top, bottom) = (index, None);
            }
            Some(_) => {}
        }
    }
    phases.extend(bottom.map(|lowest| top..lowest + 1));
    let trim = |phase: Range<usize>| {
        // Once the oxygen has run out, the lowest reading may lie anywhere on the flat part.
        let floor = smooth[phase.end - 1] + 0.02 * (smooth[phase.start] - smooth[phase.end - 1]);
        let end = phase
            .clone()
            .find(|&index| smooth[index] <= floor)
            .map_or(phase.end, |index| index + 1);
        phase.start + (end - phase.start) / 10..end
    };
    phases.into_iter().map(trim).filter(|phase| phase.len() >= 6).collect()
}
