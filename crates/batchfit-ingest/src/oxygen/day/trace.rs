//! The usable readings of a log, and the scales of time and of oxygen on which its dips show.

use std::ops::Range;

use batchfit_estimate::statistics::median;

use super::DayOptions;
use crate::oxygen::smooth::{moving_mean, noise};

/// Steps are looked for over two time constants of the aeration, within these many minutes.
const SCALES: [f64; 2] = [1.0, 6.0];
/// A step counts from so many of its standard deviations, the dip after it from so many, and both from so many mg/L.
const CLEAR_STEP: f64 = 4.0;
const CLEAR_DIP: f64 = 7.0;
const LEAST_STEP: f64 = 0.05;
/// A short log may be all edges. So where oxygen moves by over `WIDE_RANGE` mg/L, this share of that always counts.
const SURE_SHARE: f64 = 0.15;
const WIDE_RANGE: f64 = 0.6;
/// An exponential takes so many time constants from 25 % to 75 %.
pub const QUARTILES_APART: f64 = 1.0986;

pub struct Trace {
    pub times: Vec<f64>,
    pub oxygen: Vec<f64>,
    /// Means over half the scale.
    pub smooth: Vec<f64>,
    /// The usual time between readings.
    pub step: f64,
    /// The time over which a dose shows.
    pub scale: f64,
    /// The change from the scale before each reading to the scale after it.
    pub changes: Vec<f64>,
    /// The standard deviation of a reading, and of a change where nothing happens.
    pub noise: f64,
    pub scatter: f64,
    /// The least change and the least dip that are no noise.
    pub threshold: f64,
    pub least_depth: f64,
    sums: Vec<f64>,
}

impl Trace {
    pub fn new(times: Vec<f64>, oxygen: Vec<f64>, options: &DayOptions) -> Self {
        let steps = times.windows(2).map(|pair| pair[1] - pair[0]).filter(|&step| step > 0.0);
        let step = median(steps.collect()).unwrap_or(options.minute);
        let reach = |time: f64| (time / step).round() as usize;
        let light = moving_mean(&oxygen, reach(0.25 * options.minute));
        let [least, most] = SCALES.map(|minutes| minutes * options.minute);
        let scale = (2.0 * rise_time(&times, &light)).clamp(least, most).max(3.0 * step);
        let (smooth, noise) = (moving_mean(&oxygen, reach(0.25 * scale)), noise(&oxygen));
        let running = oxygen.iter().scan(0.0, |sum, value| {
            *sum += value;
            Some(*sum)
        });
        let sums = [0.0].into_iter().chain(running).collect();
        let (changes, scatter, threshold, least_depth) = Default::default();
        let mut trace = Self {
            times,
            oxygen,
            smooth,
            step,
            scale,
            changes,
            noise,
            scatter,
            threshold,
            least_depth,
            sums,
        };
        let count = trace.times.len();
        trace.changes = (0..count).map(|i| trace.change(i, scale, count)).collect();
        // Three tenths of a normal variable are within 0.385 of its standard deviation.
        let mut sizes = Vec::from_iter(trace.changes.iter().map(|change| change.abs()));
        let quiet = *sizes.select_nth_unstable_by(3 * count / 10, f64::total_cmp).1 / 0.385;
        let [low, high] = [f64::min, f64::max]
            .map(|pick| trace.smooth.iter().copied().reduce(pick).unwrap_or(0.0));
        let sure = if high - low > WIDE_RANGE * options.milligram {
            SURE_SHARE * (high - low)
        } else {
            f64::INFINITY
        };
        [trace.threshold, trace.least_depth] = [CLEAR_STEP, CLEAR_DIP].map(|times| {
            (times * quiet.min(2.0 * noise).max(0.3 * quiet))
                .min(sure)
                .max(LEAST_STEP * options.milligram)
        });
        trace.scatter = quiet.min(2.0 * noise).max(0.02 * LEAST_STEP * options.milligram);
        trace
    }

    /// The first reading at or after a time, or the last of all.
    pub fn at(&self, time: f64) -> usize {
        self.times.partition_point(|&own| own < time).min(self.times.len() - 1)
    }

    pub fn mean(&self, readings: Range<usize>) -> f64 {
        (self.sums[readings.end] - self.sums[readings.start]) / readings.len() as f64
    }

    /// The mean over a time that ends with a reading.
    pub fn mean_up_to(&self, index: usize, time: f64) -> f64 {
        self.mean(self.at(self.times[index] - time).min(index)..index + 1)
    }

    /// From the time before a reading to the time after it, but not beyond `end`.
    pub fn change(&self, index: usize, time: f64, end: usize) -> f64 {
        let last = self.at(self.times[index] + time).clamp(index, end - 1);
        self.mean((index + 1).min(last)..last + 1) - self.mean_up_to(index, time)
    }

    /// The first of the lowest smoothed readings among some.
    pub fn lowest(&self, readings: Range<usize>) -> usize {
        readings
            .clone()
            .min_by(|&a, &b| self.smooth[a].total_cmp(&self.smooth[b]))
            .unwrap_or(readings.start)
    }
}

/// The time constant of the largest rise.
fn rise_time(times: &[f64], values: &[f64]) -> f64 {
    let (mut lowest, mut bottom, mut top) = (0, 0, 0);
    for (index, &value) in values.iter().enumerate() {
        if value <= values[lowest] {
            lowest = index;
        } else if value - values[lowest] > values[top] - values[bottom] {
            (bottom, top) = (lowest, index);
        }
    }
    let level = |share: f64| values[bottom] + share * (values[top] - values[bottom]);
    let late = (bottom..=top).find(|&i| values[i] >= level(0.75)).unwrap_or(top);
    let early = (bottom..late).rfind(|&i| values[i] <= level(0.25)).unwrap_or(bottom);
    (times[late] - times[early]) / QUARTILES_APART
}
