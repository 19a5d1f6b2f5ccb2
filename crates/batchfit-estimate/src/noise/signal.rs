//! What one signal's residuals say of its noise.

use crate::objective::PerReading;
use crate::{Problem, Residual, Series};

/// A series this long counts as densely logged.
const DENSE: usize = 40;

/// Noise is told from the shape of a curve only if the readings hold so many independent stretches.
const FEWEST_STRETCHES: f64 = 10.0;
/// With a longer memory, the residuals are over seven times the scatter between successive readings. No probe
/// does that.
const LONGEST_MEMORY: f64 = 100.0;

/// One signal's series in all runs, each with its residuals.
pub struct Signal<'a> {
    pub series: Vec<(&'a Series, &'a [Residual])>,
}

impl<'a> Signal<'a> {
    pub fn of(problem: &'a Problem, residuals: &'a PerReading<Residual>, signal: usize) -> Self {
        let runs = problem.runs.iter().zip(residuals);
        let all = runs.flat_map(|(run, residuals)| run.series.iter().zip(residuals));
        Self {
            series: all
                .filter(|pair| pair.0.signal == signal)
                .map(|(series, r)| (series, &r[..]))
                .collect(),
        }
    }

    /// The readings that are not below a limit, with their residuals.
    pub fn measured(&self) -> impl Iterator<Item = (f64, &'a Residual)> {
        self.series.iter().flat_map(|&(series, residuals)| {
            let all = series.values.iter().zip(residuals).zip(&series.below_limit);
            all.filter(|entry| !entry.1).map(|((&value, residual), _)| (value, residual))
        })
    }

    pub fn spare(&self) -> f64 {
        self.measured().map(|(_, residual)| 1.0 - residual.leverage).sum()
    }

    pub fn squares(&self) -> f64 {
        self.measured().map(|(_, residual)| residual.standardised.powi(2)).sum()
    }

    pub fn is_dense(&self) -> bool {
        self.series.iter().any(|(series, _)| {
            series.times.windows(2).filter(|pair| pair[0] < pair[1]).count() >= DENSE
        })
    }

    /// The correlation of successive standardised residuals, and the number of pairs behind it.
    pub fn serial_correlation(&self) -> (f64, usize) {
        let (mut product, mut square, mut pairs) = (0.0, 0.0, 0);
        for (series, residuals) in &self.series {
            let telling = series.are_telling(residuals);
            for i in 1..series.times.len() {
                if telling[i] && telling[i - 1] && series.times[i - 1] < series.times[i] {
                    let (a, b) = (residuals[i - 1].standardised, residuals[i].standardised);
                    (product, square, pairs) =
                        (product + a * b, square + 0.5 * (a * a + b * b), pairs + 1);
                }
            }
        }
        (if square > 0.0 { product / square } else { 0.0 }, pairs)
    }

    /// The greatest 1/(1 − correlation) that is taken for noise; for a correlation that was not stated, less.
    pub fn longest_memory(&self, is_found: bool) -> f64 {
        let longest = (self.measured().count() as f64 / FEWEST_STRETCHES).max(FEWEST_STRETCHES);
        if is_found { longest.min(LONGEST_MEMORY) } else { longest }
    }

    pub(super) fn spacing(&self) -> f64 {
        let gaps = self
            .series
            .iter()
            .flat_map(|(series, _)| series.times.windows(2).map(|pair| pair[1] - pair[0]));
        crate::statistics::median(gaps.filter(|&gap| gap > 0.0).collect()).unwrap_or(1.0)
    }

    /// The least floor that an estimate may have. Without one, a few readings that the model happens
    /// to match, such as zeros written for "none found", would get an unlimited weight.
    pub(super) fn least_floor(&self, size: f64) -> f64 {
        let zeros = self.measured().filter(|(value, _)| *value == 0.0).count();
        let sizes = self.measured().map(|(value, _)| value.abs());
        let smallest = sizes.filter(|&value| value > 0.0).fold(size, f64::min);
        let floor = (1e-4 * size).min(0.01 * smallest).max(1e-6 * size);
        if zeros >= 2 { (0.5 * smallest).min(0.005 * size).max(floor) } else { floor }
    }

    /// The third smallest size of a reading.
    pub(super) fn low_reading(&self) -> f64 {
        let mut sizes: Vec<f64> = self.measured().map(|(value, _)| value.abs()).collect();
        if sizes.len() < 3 { 0.0 } else { *sizes.select_nth_unstable_by(2, f64::total_cmp).1 }
    }

    /// floor² and fraction² by iteratively weighted regression of r² on (1 − h)·(1, prediction²).
    pub(super) fn regress(&self, least: f64, constant: f64) -> (f64, f64) {
        let (mut floor, mut fraction) = (constant.max(least), 0.0);
        for _ in 0..8 {
            let mut sums = [0.0; 5];
            for (value, residual) in self.measured() {
                let (x, y) = (residual.predicted.powi(2), (value - residual.predicted).powi(2));
                let kept = 1.0 - residual.leverage;
                let weight = (floor + fraction * x).powi(-2);
                let terms = [kept, kept * x, kept * x * x, y, x * y];
                sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += weight * term);
            }
            let [n, x, xx, y, xy] = sums;
            let slope = (n * xy - x * y) / (n * xx - x * x);
            fraction = if slope > 0.0 { slope.min(1.0) } else { 0.0 };
            floor = ((y - fraction * x) / n).max(0.1 * floor).max(least);
        }
        (floor, fraction)
    }
}
