//! Noise models, and their first estimates from residuals.

use crate::objective::coordinate::Coordinate;
use crate::objective::likelihood::{NoiseParameter, NoiseTerms, Term};
use crate::objective::{PerReading, per_reading};
use crate::{Problem, Residual, Series};

/// The noise that is assumed until it is estimated, as a share of a signal's size.
const ASSUMED_SHARE: f64 = 0.05;
/// Below this many spare readings a floor and a percentage cannot be told apart.
const SPARE_FOR_COMBINED: f64 = 10.0;
/// A series this long counts as densely logged.
const DENSE: usize = 40;

/// What is known of one signal's noise.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Noise {
    /// How its size is found.
    pub kind: NoiseKind,
    /// Whether successive readings are correlated.
    pub correlation: Correlation,
    /// Whether to use a Student distribution with four degrees of freedom, which outliers sway less.
    pub robust: bool,
}

impl Noise {
    /// Independent noise with a known standard deviation.
    pub fn known(sd: f64) -> Self {
        Self::independent(NoiseKind::Known(sd))
    }

    /// Independent noise of this kind.
    pub fn independent(kind: NoiseKind) -> Self {
        Self { kind, correlation: Correlation::Independent, robust: false }
    }
}

/// The size of the noise: sd² = floor² + (fraction·prediction)².
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub enum NoiseKind {
    /// Combined if there are readings enough, else constant.
    #[default]
    Automatic,
    /// This floor alone.
    Known(f64),
    /// An estimated floor.
    Constant,
    /// An estimated fraction.
    Proportional,
    /// Both, estimated.
    Combined,
}

/// Serial correlation, modelled as AR(1).
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Correlation {
    /// Modelled if a densely logged signal shows it.
    #[default]
    Automatic,
    /// Not modelled.
    Independent,
    /// Modelled.
    Serial,
}

/// The noise of one signal after the fit.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct FittedNoise {
    /// The kind that was used; never `Automatic`. It is `Known` though the problem does not say so
    /// when the signal has no readings to spare, and 5 % of its size was assumed.
    pub kind: NoiseKind,
    /// The constant part of the standard deviation.
    pub floor: f64,
    /// The proportional part.
    pub fraction: f64,
    /// The correlation between successive readings, if it was modelled.
    pub correlation: Option<f64>,
    /// The readings, less the share that the parameters use up.
    pub spare: f64,
}

impl FittedNoise {
    /// The standard deviation of a reading with this prediction.
    pub fn sd(&self, prediction: f64) -> f64 {
        self.floor.hypot(self.fraction * prediction)
    }
}

/// One signal's series in all runs, each with its residuals.
pub struct Signal<'a> {
    pub series: Vec<(&'a Series, &'a [Residual])>,
}

impl<'a> Signal<'a> {
    pub fn of(problem: &'a Problem, residuals: &'a PerReading<Residual>, signal: usize) -> Self {
        let all = problem
            .runs
            .iter()
            .zip(residuals)
            .flat_map(|(run, residuals)| run.series.iter().zip(residuals));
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

    pub fn is_dense(&self) -> bool {
        self.series.iter().any(|(series, _)| {
            series.times.windows(2).filter(|pair| pair[0] < pair[1]).count() >= DENSE
        })
    }

    /// The correlation of successive standardised residuals, and the number of pairs behind it.
    pub fn serial_correlation(&self) -> (f64, usize) {
        let (mut product, mut square, mut pairs) = (0.0, 0.0, 0);
        for (series, residuals) in &self.series {
            for i in 1..series.times.len() {
                if !series.below_limit[i]
                    && !series.below_limit[i - 1]
                    && series.times[i - 1] < series.times[i]
                {
                    let (a, b) = (residuals[i - 1].standardised, residuals[i].standardised);
                    (product, square, pairs) =
                        (product + a * b, square + 0.5 * (a * a + b * b), pairs + 1);
                }
            }
        }
        (if square > 0.0 { product / square } else { 0.0 }, pairs)
    }

    fn spacing(&self) -> f64 {
        let gaps = self
            .series
            .iter()
            .flat_map(|(series, _)| series.times.windows(2).map(|pair| pair[1] - pair[0]));
        crate::statistics::median(gaps.filter(|&gap| gap > 0.0).collect()).unwrap_or(1.0)
    }

    /// The least floor that an estimate may have. Without one, a few readings that the model happens
    /// to match, such as zeros written for "none found", would get an unlimited weight.
    fn least_floor(&self, size: f64) -> f64 {
        let zeros = self.measured().filter(|(value, _)| *value == 0.0).count();
        let smallest = self
            .measured()
            .map(|(value, _)| value.abs())
            .filter(|&value| value > 0.0)
            .fold(size, f64::min);
        let floor = (1e-4 * size).min(0.01 * smallest).max(1e-6 * size);
        if zeros >= 2 { (0.5 * smallest).min(0.005 * size).max(floor) } else { floor }
    }

    /// The third smallest size of a reading, zeros aside.
    fn low_reading(&self) -> f64 {
        let mut sizes: Vec<f64> =
            self.measured().map(|(value, _)| value.abs()).filter(|&size| size > 0.0).collect();
        if sizes.len() < 3 { 0.0 } else { *sizes.select_nth_unstable_by(2, f64::total_cmp).1 }
    }

    /// floor² and fraction² by iteratively weighted regression of r² on (1 − h)·(1, prediction²).
    fn regress(&self, least: f64, constant: f64) -> (f64, f64) {
        let (mut floor, mut fraction) = (constant.max(least), 0.0);
        for _ in 0..8 {
            let mut sums = [0.0; 5];
            for (value, residual) in self.measured() {
                let (x, y, kept) = (
                    residual.predicted.powi(2),
                    (value - residual.predicted).powi(2),
                    1.0 - residual.leverage,
                );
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

/// The greatest size of each signal's readings.
pub fn sizes(problem: &Problem) -> Vec<f64> {
    let mut sizes = vec![0.0; problem.noise.len()];
    for series in problem.runs.iter().flat_map(|run| &run.series) {
        sizes[series.signal] = size(series).max(sizes[series.signal]);
    }
    sizes.into_iter().map(|size| if size > 0.0 { size } else { 1.0 }).collect()
}

fn size(series: &Series) -> f64 {
    series.values.iter().fold(0.0, |size, value| value.abs().max(size))
}

pub fn assumed_sd(size: f64) -> f64 {
    ASSUMED_SHARE * size
}

/// 1/sd for the search. Noise that may grow with the signal is taken to, so that a run at a low dose
/// counts as much as one at a high dose.
pub fn search_weights(problem: &Problem) -> PerReading {
    let sizes = sizes(problem);
    per_reading(&problem.runs, |series| {
        let floor = (0.3 * size(series)).max(0.003 * sizes[series.signal]);
        let sd = |value: f64| match problem.noise[series.signal].kind {
            NoiseKind::Known(sd) => sd,
            NoiseKind::Constant => assumed_sd(sizes[series.signal]),
            _ => assumed_sd(floor.hypot(value)),
        };
        series.values.iter().map(|&value| sd(value).recip()).collect()
    })
}

/// The likelihood's form for all signals.
#[derive(Debug, Clone, Default)]
pub struct NoiseModel {
    pub kinds: Vec<NoiseKind>,
    pub terms: Vec<NoiseTerms>,
    pub parameters: Vec<NoiseParameter>,
}

impl NoiseModel {
    /// Chooses each signal's form and first values. `serial` says which signals are correlated.
    pub fn new(problem: &Problem, residuals: &PerReading<Residual>, serial: &[bool]) -> Self {
        let mut model = Self::default();
        for (index, (noise, size)) in problem.noise.iter().zip(sizes(problem)).enumerate() {
            let signal = Signal::of(problem, residuals, index);
            let spare = signal.spare();
            let kind = match noise.kind {
                NoiseKind::Known(sd) => NoiseKind::Known(sd),
                _ if spare < 0.99 => NoiseKind::Known(assumed_sd(size)),
                NoiseKind::Automatic if spare < SPARE_FOR_COMBINED => NoiseKind::Constant,
                NoiseKind::Automatic => NoiseKind::Combined,
                stated => stated,
            };
            let mut free = |soft_below: f64, range: [f64; 2], start: f64| {
                model.parameters.push(NoiseParameter {
                    coordinate: Coordinate::above(soft_below),
                    range,
                    start,
                });
                Term::Free(problem.parameters.len() + model.parameters.len() - 1)
            };
            let constant =
                signal.measured().map(|(value, r)| (value - r.predicted).powi(2)).sum::<f64>()
                    / spare;
            let (least, most) = (signal.least_floor(size).powi(2), (100.0 * size).powi(2));
            let [floor, fraction] = match kind {
                NoiseKind::Known(sd) => [Term::Fixed(sd * sd), Term::Fixed(0.0)],
                NoiseKind::Constant => {
                    [free(0.0, [(1e-13 * size).powi(2), most], constant), Term::Fixed(0.0)]
                }
                NoiseKind::Proportional => {
                    let relative = signal.measured().map(|(value, r)| {
                        (value - r.predicted).powi(2) / (r.predicted.powi(2) + 400.0 * least)
                    });
                    [Term::Fixed(least), free(0.0, [1e-16, 1e4], relative.sum::<f64>() / spare)]
                }
                _ => {
                    let (floor, fraction) = signal.regress(least, constant);
                    // One or two low readings cannot show a floor, but a curve through them would be rewarded without limit.
                    let least = least.max(fraction * signal.low_reading().powi(2)).min(0.01 * most);
                    let floor = floor.max(least);
                    let lowest =
                        signal.measured().map(|(_, r)| r.predicted.abs()).fold(size, f64::min);
                    // Each part is linear where the other hides it, so that it can reach zero and return.
                    [
                        free(0.3 * fraction * lowest * lowest, [least, most], floor),
                        free(0.3 * (fraction + floor / (size * size)), [0.0, 1e4], fraction),
                    ]
                }
            };
            let memory = || 1.0 / (1.0 - signal.serial_correlation().0.clamp(0.0, 0.9999));
            let memory =
                if serial[index] { free(0.0, [1.0, 1e6], memory()) } else { Term::Fixed(1.0) };
            let spacing = if serial[index] { signal.spacing() } else { 1.0 };
            model.kinds.push(kind);
            model.terms.push(NoiseTerms {
                terms: [floor, fraction, memory],
                robust: noise.robust,
                spacing,
            });
        }
        model
    }
}
