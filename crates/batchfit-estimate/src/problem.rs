//! What is to be fitted.

use std::any::Any;
use std::ops::Range;
use std::sync::Arc;

use crate::Noise;

/// The parameters, the data and their noise.
#[derive(Debug, Clone, Default)]
pub struct Problem {
    /// The parameters to estimate.
    pub parameters: Vec<Parameter>,
    /// The runs. The work grows linearly with their number, however many parameters each has to itself.
    pub runs: Vec<RunData>,
    /// The noise of each signal.
    pub noise: Vec<Noise>,
}

/// A parameter to estimate.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Parameter {
    /// Whether it is positive, and searched in logarithms.
    pub positive: bool,
    /// The range that starts are drawn from.
    pub typical: [f64; 2],
    /// The range of the search. A positive parameter needs finite, positive ends.
    pub range: [f64; 2],
    /// Whether each end of `range` is a fact, not just an end of the search.
    pub stated: [bool; 2],
    /// The value for the first start.
    pub start: Option<f64>,
    /// Whether every start uses `start`, because the data show the value directly.
    pub anchored: bool,
    /// Parameters of one family, such as a rate in each run, start at the same place in their ranges.
    pub family: Option<usize>,
    /// Whether it moves a corner of the curves, so that the cost may have a valley between every two readings.
    pub moves_corner: bool,
}

impl Parameter {
    /// A positive parameter that starts between `low` and `high` and may go a million times beyond.
    pub fn positive(low: f64, high: f64) -> Self {
        Self { positive: true, range: [low * 1e-6, high * 1e6], ..Self::signed(low, high) }
    }

    /// A parameter of either sign that starts between `low` and `high` and may go anywhere.
    pub fn signed(low: f64, high: f64) -> Self {
        let range = [f64::NEG_INFINITY, f64::INFINITY];
        Self {
            positive: false,
            typical: [low, high],
            range,
            stated: [false; 2],
            start: None,
            anchored: false,
            moves_corner: false,
            family: None,
        }
    }
}

/// A constant that scatters from run to run about its shared value: log-normally if it is positive, and
/// else normally.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Varying {
    /// Its parameter, or one for each group of runs. They have one spread.
    pub parameters: Vec<usize>,
    /// Whether it varies only if the readings give some sign of that.
    pub if_shown: bool,
}

/// The value that a parameter which varies has in one run.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct OwnValue {
    /// Index into [`Problem::parameters`].
    pub parameter: usize,
    /// Its value in the run.
    pub value: f64,
    /// Its derivative scale there.
    pub scale: f64,
}

/// The own values of all runs.
#[derive(Debug, Clone, Default)]
pub struct OwnValues {
    pub(crate) all: Vec<OwnValue>,
    pub(crate) starts: Option<Arc<[usize]>>,
}

impl OwnValues {
    /// Those of one run.
    pub fn of(&self, run: usize) -> &[OwnValue] {
        let ends = self.starts.as_ref().and_then(|starts| starts.get(run..run + 2));
        ends.map_or(&[], |ends| &self.all[ends[0]..ends[1]])
    }
}

/// The readings of one run.
#[derive(Debug, Clone, Default)]
pub struct RunData {
    /// For each direction in which the model gives derivatives, the parameter that it stands for in
    /// this run, if any.
    pub directions: Vec<Option<usize>>,
    /// The readings, by signal.
    pub series: Vec<Series>,
}

/// The readings of one signal in one run, in order of time.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Series {
    /// Index into [`Problem::noise`].
    pub signal: usize,
    /// Where each reading is in the columns of a [`Prediction`]. Replicates share a place.
    pub samples: Vec<u32>,
    /// The readings, or the limits that they lie below.
    pub values: Vec<f64>,
    /// Which readings lie below the limit in `values`.
    pub below_limit: Vec<bool>,
    /// The time of each reading; empty if their order means nothing.
    pub times: Vec<f64>,
    /// The variance of each reading as a multiple of what the noise gives it; empty if all are 1.
    pub relative_variances: Vec<f64>,
}

impl Series {
    /// Readings without times or detection limits.
    pub fn new(signal: usize, samples: Vec<u32>, values: Vec<f64>) -> Self {
        Self { signal, samples, below_limit: vec![false; values.len()], values, ..Self::default() }
    }

    pub(crate) fn relative_variance(&self, index: usize) -> f64 {
        self.relative_variances.get(index).copied().unwrap_or(1.0)
    }

    /// The readings that are not below a limit.
    pub(crate) fn measured(&self) -> impl Iterator<Item = f64> {
        self.values.iter().zip(&self.below_limit).filter(|entry| !entry.1).map(|entry| *entry.0)
    }

    /// For each reading, whether its residual can show a misfit. Where the curve is within the noise of a limit,
    /// only the readings that erred upwards are measured, and so they would all seem to miss one way.
    pub fn are_telling(&self, residuals: &[crate::Residual]) -> Vec<bool> {
        let all = || self.values.iter().zip(&self.below_limit);
        let limit =
            all().filter(|entry| *entry.1).map(|entry| *entry.0).fold(f64::NEG_INFINITY, f64::max);
        let is_telling = |((&value, &below), residual): ((&f64, &bool), &crate::Residual)| {
            !below
                && (residual.predicted > limit + residual.sd || value > limit + 3.0 * residual.sd)
        };
        all().zip(residuals).map(is_telling).collect()
    }
}

/// How hard a model should try.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Effort {
    /// The relative accuracy needed.
    pub tolerance: f64,
    /// Whether the parameters are a guess, so that an expensive evaluation may be given up.
    pub exploring: bool,
}

/// A model's values for one run, all finite.
pub trait Prediction {
    /// Column 0 is the signal at each sample; column 1 + d is its derivative in direction d, times
    /// the derivative scale of the parameter that the direction stands for.
    fn column(&self, signal: usize, column: usize) -> &[f64];
}

/// By signal, then by column.
impl Prediction for Vec<Vec<Vec<f64>>> {
    fn column(&self, signal: usize, column: usize) -> &[f64] {
        &self[signal][column]
    }
}

/// A place where a model can keep its buffers from call to call.
#[derive(Debug, Default)]
pub struct Memory(Option<Box<dyn Any + Send>>);

impl Memory {
    /// Lends the value of this type, which is made on first use.
    pub fn with<T: Any + Default + Send>(&mut self, work: impl FnOnce(&mut T)) {
        let mut value: Box<T> =
            self.0.take().and_then(|kept| kept.downcast().ok()).unwrap_or_default();
        work(&mut value);
        self.0 = Some(value);
    }
}

/// Something that predicts the readings.
pub trait Model: Sync {
    /// Hands each of `runs` to `receive` with its prediction, or with `None` if there is none.
    /// `values` and `scales` have one entry for each of [`Problem::parameters`]; each derivative is
    /// to be multiplied by its parameter's scale, so that all are of one size.
    fn predict(
        &self,
        runs: Range<usize>,
        values: &[f64],
        scales: &[f64],
        effort: Effort,
        memory: &mut Memory,
        receive: &mut dyn FnMut(usize, Option<&dyn Prediction>),
    );

    /// As [`Self::predict`], but each run has its own values in place of some of `values` and `scales`.
    fn predict_own(
        &self,
        runs: Range<usize>,
        (values, scales, own): (&[f64], &[f64], &OwnValues),
        effort: Effort,
        memory: &mut Memory,
        receive: &mut dyn FnMut(usize, Option<&dyn Prediction>),
    ) {
        for run in runs {
            let (mut values, mut scales) = (values.to_vec(), scales.to_vec());
            for one in own.of(run) {
                (values[one.parameter], scales[one.parameter]) = (one.value, one.scale);
            }
            self.predict(run..run + 1, &values, &scales, effort, memory, receive);
        }
    }

    /// The same model with only these samples of each run, if that is quicker. A search on a long log
    /// finds its way with a few thousand readings.
    fn restricted(&self, _samples: &[Vec<u32>]) -> Option<Box<dyn Model>> {
        None
    }

    /// Whether predictions are good to round-off whatever the tolerance.
    fn is_exact(&self) -> bool {
        false
    }
}

/// Hears of progress, from any thread. `()` ignores it.
pub trait Observer: Sync {
    /// A stage of `total` pieces begins.
    fn stage(&self, _name: &str, _total: usize) {}

    /// One piece is done.
    fn advance(&self) {}

    /// Whether the result will be thrown away, so that the remaining pieces may be skipped.
    fn is_cancelled(&self) -> bool {
        false
    }
}

impl Observer for () {}
