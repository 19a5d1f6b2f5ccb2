//! The textbook estimates: straight lines through parts of each run (Lin and Cheng 2020, Eqs. 9–12).
//!
//! μ is the slope of ln X while the culture grows exponentially, Y the slope of X against the
//! substrate used, and b minus the slope of ln X in the decline.

use crate::Regression;
use crate::statistics::{mean, student_quantile};

/// The substrate counts as gone below this share of the dose.
const DEPLETED: f64 = 0.05;
/// Growth counts as exponential while this share of the dose is left.
const EXPONENTIAL: f64 = 0.5;
const FEWEST: usize = 3;
/// After a lag it may go on down to this share, if there are too few readings otherwise.
const NEARLY_EXPONENTIAL: f64 = 0.15;
/// A lag is believed if it lowers the squared error by this many variances. That is less than a test would ask,
/// because a lag that is missed lowers μ by much more than one that is imagined raises it.
const LAG_SHOWN_BY: f64 = 2.0;

/// A least-squares line.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Line {
    /// The slope.
    pub slope: f64,
    /// The value at zero.
    pub intercept: f64,
    /// The covariance of (intercept, slope); `None` for a line through two points.
    pub covariance: Option<[[f64; 2]; 2]>,
    /// The share of the variance that the line explains.
    pub r_squared: f64,
    /// How many points it went through.
    pub points: usize,
}

impl Line {
    /// `None` unless the points have two different x.
    pub fn through(points: &[(f64, f64)]) -> Option<Self> {
        // Counted from the first, equal readings give a slope of exactly zero.
        let first = points.first()?.1;
        let (x, y): (Vec<f64>, Vec<f64>) = points.iter().map(|&(x, y)| (x, y - first)).unzip();
        let fit = Regression::polynomial(&x, &y, 2)?;
        let covariance = &fit.root * fit.root.transpose() * fit.sd().powi(2);
        Some(Self {
            slope: fit.coefficients[1],
            intercept: first + fit.coefficients[0],
            covariance: (fit.freedom > 0)
                .then(|| [0, 1].map(|i| [0, 1].map(|j| covariance[(i, j)]))),
            r_squared: fit.r_squared(&y),
            points: points.len(),
        })
    }

    /// The ratio N/D of two combinations of (intercept, slope, 1): its value, its slopes for
    /// [`Self::std_error`], and Fieller's 95 % limits, the roots r of (N − rD)² = t²·var(N − rD). There
    /// are none if D may be zero.
    pub fn ratio(&self, above: [f64; 3], below: [f64; 3]) -> (f64, [f64; 2], Option<[f64; 2]>) {
        let [n, d] = [above, below].map(|c| c[0] * self.intercept + c[1] * self.slope + c[2]);
        let limits = self.covariance.and_then(|c| {
            let spread = |u: [f64; 3], v: [f64; 3]| {
                let terms = [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(i, j)| u[i] * v[j] * c[i][j]);
                self.quantile().powi(2) * terms.iter().sum::<f64>()
            };
            let square = d * d - spread(below, below);
            let (middle, last) = (n * d - spread(above, below), n * n - spread(above, above));
            let reach = (middle * middle - square * last).max(0.0).sqrt();
            (square > 0.0).then(|| [(middle - reach) / square, (middle + reach) / square])
        });
        (n / d, [0, 1].map(|i| (above[i] - n / d * below[i]) / d), limits)
    }

    /// The standard error of a function with these slopes by the intercept and by the slope.
    pub fn std_error(&self, [a, b]: [f64; 2]) -> Option<f64> {
        self.covariance.map(|c| (a * a * c[0][0] + 2.0 * a * b * c[0][1] + b * b * c[1][1]).sqrt())
    }

    /// How many standard errors a 95 % interval reaches to each side.
    pub fn quantile(&self) -> f64 {
        student_quantile(0.975, self.points as f64 - 2.0)
    }
}

/// Readings as (time, value), in order of time.
pub type Readings<'a> = &'a [(f64, f64)];

/// The spans of time that the lines go through; `None` where a run has no such phase.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Windows {
    /// Exponential growth, for μ.
    pub growth: Option<[f64; 2]>,
    /// While the substrate lasts, for Y.
    pub consumption: Option<[f64; 2]>,
    /// After the substrate is gone, for b.
    pub decline: Option<[f64; 2]>,
}

impl Windows {
    /// Finds the phases of a run. Without substrate readings, the peak of the biomass marks depletion.
    pub fn find(substrate: Readings<'_>, biomass: Readings<'_>) -> Self {
        let (Some(first), Some(last)) = (biomass.first(), biomass.last()) else {
            return Self::default();
        };
        let peak = biomass
            .iter()
            .fold(first, |peak, reading| if reading.1 > peak.1 { reading } else { peak });
        let dose = substrate.iter().map(|reading| reading.1).fold(0.0, f64::max);
        let falls_below = |share: f64| {
            substrate
                .iter()
                .rposition(|reading| reading.1 >= share * dose)
                .and_then(|i| substrate.get(i + 1))
        };
        let (halfway, depleted) = if substrate.is_empty() {
            let half_grown = biomass
                .iter()
                .find(|reading| reading.1 > first.1 + (1.0 - EXPONENTIAL) * (peak.1 - first.1));
            (half_grown.map(|reading| reading.0), Some(peak.0))
        } else {
            (
                falls_below(EXPONENTIAL).map(|reading| reading.0),
                falls_below(DEPLETED).map(|reading| reading.0),
            )
        };
        let mut times: Vec<f64> = biomass.iter().map(|reading| reading.0).collect();
        times.dedup();
        let count = |end: Option<f64>| {
            times.iter().filter(|&&time| end.is_none_or(|end| time < end) && time <= peak.0).count()
        };
        let latest = if substrate.is_empty() {
            halfway
        } else {
            falls_below(NEARLY_EXPONENTIAL).map(|reading| reading.0)
        };
        let most = count(latest).max(FEWEST).min(times.len());
        let mut end = count(halfway).max(FEWEST + 1).min(most);
        let mut from = lag(&times[..end], biomass);
        while end - from < FEWEST && end < most {
            end += 1;
            from = lag(&times[..end], biomass);
        }
        let start = &times[from..end];
        let decline = depleted.map(|gone| [gone.max(peak.0), last.0]);
        Self {
            growth: (start.len() >= 2).then(|| [start[0], start[start.len() - 1]]),
            consumption: (!substrate.is_empty()).then(|| [first.0, depleted.unwrap_or(last.0)]),
            decline: decline
                .filter(|span| times.iter().filter(|&&time| time >= span[0]).count() >= FEWEST),
        }
    }
}

/// How many of the first times belong to a lag. ln X is taken to be flat and then to rise along a line, with the
/// corner wherever that fits best: a lag seldom ends just at a sample.
fn lag(times: &[f64], biomass: Readings<'_>) -> usize {
    const PLACES: usize = 100;
    let [first, .., last_corner, last] = *times else { return 0 };
    let points = logarithms(biomass, [first, last]);
    let misfit = |corner: f64| {
        let bent: Vec<_> = points.iter().map(|&(time, y)| (time.max(corner), y)).collect();
        Line::through(&bent).map_or(f64::INFINITY, |line| 1.0 - line.r_squared)
    };
    let corners =
        (0..=PLACES).map(|place| first + (last_corner - first) * place as f64 / PLACES as f64);
    let best = corners.map(|corner| (corner, misfit(corner))).min_by(|a, b| a.1.total_cmp(&b.1));
    // With three readings the corner leaves no error to judge by, and counts if it matters.
    let variance =
        |least: f64| if points.len() > 3 { least / (points.len() - 3) as f64 } else { 0.002 };
    best.filter(|best| misfit(first) - best.1 > LAG_SHOWN_BY * variance(best.1) + 1e-9)
        .map_or(0, |best| times.partition_point(|&time| time < best.0).min(times.len() - 2))
}

/// (time, ln X) for the positive readings in a window.
pub fn logarithms(biomass: Readings<'_>, [from, to]: [f64; 2]) -> Vec<(f64, f64)> {
    let inside =
        biomass.iter().filter(|&&(time, value)| (from..=to).contains(&time) && value > 0.0);
    inside.map(|&(time, value)| (time, value.ln())).collect()
}

/// (substrate used, X) in a window. The substrate is interpolated to the times of the biomass readings.
pub fn growth_against_use(
    substrate: Readings<'_>,
    biomass: Readings<'_>,
    [from, to]: [f64; 2],
) -> Vec<(f64, f64)> {
    let replicates = substrate.chunk_by(|a, b| a.0 == b.0);
    let means = Vec::from_iter(replicates.map(|same| (same[0].0, mean(same.iter().map(|r| r.1)))));
    let used = |&(time, value): &(f64, f64)| {
        let next = means.partition_point(|reading| reading.0 < time);
        let after = means.get(next)?;
        let before = if after.0 == time { after } else { means.get(next.checked_sub(1)?)? };
        let share = if after.0 == time { 0.0 } else { (time - before.0) / (after.0 - before.0) };
        Some((means[0].1 - before.1 - share * (after.1 - before.1), value))
    };
    biomass.iter().filter(|reading| (from..=to).contains(&reading.0)).filter_map(used).collect()
}
