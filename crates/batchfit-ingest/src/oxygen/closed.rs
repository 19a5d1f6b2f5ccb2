//! A closed respirometer, where the uptake rate is minus the slope of dissolved oxygen.

use std::ops::Range;

use super::serial::Serial;
use super::smooth::{moving_mean, noise};
use super::{Interval, check_series, refuse};
use crate::error::IngestError;
use batchfit_estimate::Regression;
use batchfit_estimate::statistics::median;

/// Flushes are regular if each is within this share of the period of its time.
const REGULAR: f64 = 0.08;
/// A bend changes the slope by this share of the steeper one, and a parabola leaves so many times the squares.
const CLEAR_CHANGE: f64 = 0.25;
const BETTER_BY: f64 = 1.5;
const FEWEST_IN_A_PART: usize = 10;
const MOST_PARTS: usize = 6;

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

/// The stretches between flushes, as ranges of indices.
///
/// A flush is a rise by a tenth of the range of the log, or a smaller one that is clear of the noise and ends a fall of
/// the usual length. Where the flushes are regular, a cycle too weak to show one is found by the clock. Each
/// stretch loses its first tenth, while the vessel mixes, and its last fiftieth.
pub fn falling_phases(oxygen: &[f64]) -> Vec<Range<usize>> {
    let reach = (oxygen.len() / 400).min(10);
    let smooth = moving_mean(oxygen, reach);
    let [low, high] =
        [f64::min, f64::max].map(|pick| smooth.iter().copied().reduce(pick).unwrap_or(0.0));
    let clear = 6.0 * noise(oxygen);
    let plain = (0.1 * (high - low)).max(clear);
    let trim = |phase: Range<usize>| {
        // Once the oxygen has run out, the lowest reading may lie anywhere on the flat part.
        let floor = smooth[phase.end - 1] + 0.02 * (smooth[phase.start] - smooth[phase.end - 1]);
        let end = phase
            .clone()
            .find(|&index| smooth[index] <= floor)
            .map_or(phase.end, |index| index + 1);
        phase.start + (end - phase.start) / 10..end
    };
    let strong = falls(&smooth, 0..smooth.len(), plain);
    let usual = median(strong.iter().map(|one| one.len() as f64).collect()).unwrap_or(0.0);
    // A weak cycle lies on the top between two strong ones, or at the start of the second.
    let mut phases = Vec::new();
    let mut from = 0;
    for one in strong.iter().cloned().chain(std::iter::once(smooth.len()..smooth.len())) {
        let upper =
            one.clone().find(|&index| smooth[index] < smooth[one.start] - plain).unwrap_or(one.end);
        let weak = falls(&smooth, from..upper, clear.max(0.01 * (high - low)));
        let is_cycle = |pair: &&[Range<usize>]| pair[0].len() as f64 > 0.4 * usual;
        let mut weak =
            Vec::from_iter(weak.iter().cloned().chain(one.is_empty().then(|| one.clone())));
        let start = weak.last().map_or(one.start, |last| last.start.max(one.start));
        weak = weak
            .windows(2)
            .filter(is_cycle)
            .filter(|_| !strong.is_empty())
            .map(|pair| pair[0].clone())
            .collect();
        let start =
            if weak.last().is_some_and(|last| last.end > one.start) { start } else { one.start };
        phases.extend(weak);
        phases.push(start..one.end);
        from = one.end;
    }
    phases.retain(|phase| !phase.is_empty());
    by_the_clock(
        phases.into_iter().map(trim).filter(|phase| phase.len() >= 6).collect(),
        oxygen.len(),
    )
}

/// The falls by more than `turn`, between rises by more than that.
fn falls(smooth: &[f64], within: Range<usize>, turn: f64) -> Vec<Range<usize>> {
    let (mut phases, mut top, mut bottom) = (Vec::new(), within.start, None);
    for (index, value) in within.map(|index| (index, smooth[index])) {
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
    phases
}

/// With the cycles that are missing from a regular series. The last of a log may be cut short, and sets no period.
fn by_the_clock(phases: Vec<Range<usize>>, count: usize) -> Vec<Range<usize>> {
    let ends = Vec::from_iter(
        phases.iter().map(|one| one.end as f64).filter(|&end| end < 0.99 * count as f64),
    );
    let spacings = Vec::from_iter(ends.windows(2).map(|pair| pair[1] - pair[0]));
    let least = spacings.iter().copied().fold(f64::INFINITY, f64::min);
    let cycles = |spacing: f64| (spacing / least).round();
    let period =
        spacings.iter().sum::<f64>() / spacings.iter().map(|&spacing| cycles(spacing)).sum::<f64>();
    if spacings.len() < 2
        || spacings
            .iter()
            .any(|&spacing| (spacing - cycles(spacing) * period).abs() > REGULAR * period)
    {
        return phases;
    }
    let length = median(phases.iter().map(|one| one.len() as f64).collect())
        .unwrap_or(0.0)
        .min(0.9 * period);
    let first = ends[0] - ((ends[0] - length) / period).floor().max(0.0) * period;
    let due =
        (0..).map(|cycle| first + f64::from(cycle) * period).take_while(|&end| end <= count as f64);
    let window = |end: f64| (end - length).max(0.0) as usize..(end - REGULAR * length) as usize;
    let is_found = |end: f64| phases.iter().any(|one| (one.end as f64 - end).abs() < 0.5 * period);
    let mut all =
        Vec::from_iter(phases.iter().cloned().chain(due.filter(|&end| !is_found(end)).map(window)));
    all.sort_by_key(|one| one.end);
    // A fall that follows a cycle without one may seem to begin anywhere in that.
    all.iter_mut()
        .filter(|one| one.len() as f64 > 1.3 * length)
        .for_each(|one| one.start = one.end - length as usize);
    all
}

/// A fall, split where its slope changes at once, as after an injection. The readings at a bend are in neither part.
pub fn straight_parts(times: &[f64], oxygen: &[f64]) -> Vec<Range<usize>> {
    let (mut parts, mut open) = (Vec::new(), Vec::from_iter(std::iter::once(0..times.len())));
    while let Some(part) = open.pop() {
        match bend(&times[part.clone()], &oxygen[part.clone()])
            .filter(|_| parts.len() + open.len() + 1 < MOST_PARTS)
        {
            Some(at) => {
                let (at, margin) = (part.start + at, (at.min(part.len() - at)) / 10);
                open.extend([at + margin..part.end, part.start..at - margin / 2]);
            }
            None => parts.push(part),
        }
    }
    // A level start is the end of the flush.
    if let [first, _, ..] = &parts[..] {
        let (own, clear) = (&oxygen[first.clone()], 6.0 * noise(oxygen));
        let falls = slope(&times[first.clone()], own).is_ok_and(|line| {
            line.uptake.value * (times[first.end - 1] - times[first.start]) > clear
        });
        parts.drain(..usize::from(!falls));
    }
    parts
}

/// Where two lines meet that fit far better than a parabola, and whose slopes differ clearly.
fn bend(times: &[f64], oxygen: &[f64]) -> Option<usize> {
    let (count, origin) = (times.len(), *times.first()?);
    let elapsed = Vec::from_iter(times.iter().map(|time| time - origin));
    let mut sums = vec![[0.0; 5]];
    for (&t, y) in elapsed.iter().zip(oxygen.iter().map(|value| value - oxygen[0])) {
        let last = sums[sums.len() - 1];
        sums.push(std::array::from_fn(|k| last[k] + [t, y, t * t, t * y, y * y][k]));
    }
    // The slope and the sum of squares of a line through some readings.
    let line = |part: Range<usize>| {
        let ([t, y, tt, ty, yy], n) =
            (std::array::from_fn(|k| sums[part.end][k] - sums[part.start][k]), part.len() as f64);
        let slope = (ty - t * y / n) / (tt - t * t / n);
        (slope, yy - y * y / n - slope * (ty - t * y / n))
    };
    let squares = |at: &usize| line(0..*at).1 + line(*at..count).1;
    let least = (count / 30).max(FEWEST_IN_A_PART);
    let at = (least..count.checked_sub(least)?)
        .filter(|at| squares(at).is_finite())
        .min_by(|a, b| squares(a).total_cmp(&squares(b)))?;
    let [before, after] = [line(0..at).0, line(at..count).0];
    let curved = Regression::polynomial(&elapsed, oxygen, 3)?.residuals.norm_squared();
    ((before - after).abs() > CLEAR_CHANGE * before.abs().max(after.abs())
        && curved > BETTER_BY * squares(&at))
    .then_some(at)
}
