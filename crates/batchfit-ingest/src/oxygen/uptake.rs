//! The oxygen uptake rate of an open respirometer (Lobo, Bertola and Contreras 2014).
//!
//! OUR = kLa·(C_E − DO) − dDO/dt. Its integral, the oxygen consumed, needs no derivative:
//! OC(t) = kLa·∫(C_E − DO)dt − (DO − DO₀). So OC is computed first and OUR is its slope, which
//! smooths both terms alike and leaves just one corner, at depletion.

use batchfit_units::{Compound, Unit};

use super::smooth::{derivative, integral, moving_mean, noise};
use super::{Interval, check_series, refuse};
use crate::dataset::Constant;
use crate::error::{IngestError, Result};
use batchfit_estimate::Regression;

/// How an open respirometer is aerated.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Aeration {
    /// The oxygen transfer coefficient.
    pub kla: f64,
    /// Its standard deviation; zero if it is taken as exact.
    pub kla_sd: f64,
    /// C_E, the dissolved oxygen without substrate.
    pub saturation: f64,
    /// Its standard deviation; zero if it is taken as exact.
    pub saturation_sd: f64,
}

impl Aeration {
    /// A run's `kLa` and `C_E` in the given units. A constant without a unit is already in them.
    pub fn from_constants(
        constants: &[Constant],
        run: &str,
        time: &Unit,
        oxygen: &Unit,
    ) -> Result<Self, IngestError> {
        let get = |name: &str, unit: &Unit, example: &str| {
            let absent = || {
                refuse(format!(
                    "the uptake rate needs {name}, such as {name} = \"{example}\" under [parameters]; `batchfit kla` measures it"
                ))
            };
            let constant = Constant::find(constants, name, run).ok_or_else(absent)?;
            let own = constant.value.unit.as_ref();
            let factor =
                own.map_or(Ok(1.0), |own| own.factor_to(unit, Compound::known("O2").as_ref()));
            let value = constant.value.value
                * factor.map_err(|error| refuse(format!("{name}: {error}")))?;
            match value.is_finite() && value >= 0.0 {
                true => Ok((value, value * constant.relative_sd.unwrap_or(0.0))),
                false => Err(refuse(format!("{name} must be finite and not negative"))),
            }
        };
        let (kla, kla_sd) = get("kLa", &Unit::product(&[(time, -1)]), "30 1/h")?;
        let (saturation, saturation_sd) = get("C_E", oxygen, "7.6 mg/L")?;
        Ok(Self { kla, kla_sd, saturation, saturation_sd })
    }
}

/// The uptake rate over a few successive readings.
pub(crate) struct BlockRate {
    /// The index of the middle reading.
    pub index: usize,
    pub time: f64,
    pub oxygen: f64,
    pub rate: f64,
}

impl Aeration {
    /// Rates for a fit. Smoothing would round off the start-up and the depletion, and make the
    /// errors alike; blocks that are short and share no reading do neither.
    pub(crate) fn block_rates(&self, times: &[f64], oxygen: &[f64]) -> Result<Vec<BlockRate>> {
        const BLOCKS: usize = 200;
        check_series(times, oxygen)?;
        let replicates = times.chunk_by(|a, b| a == b).map(<[f64]>::len).max().unwrap_or(1);
        let size = times.len().div_ceil(BLOCKS).max(replicates + 1);
        let mean = |values: &[f64]| values.iter().sum::<f64>() / size as f64;
        let blocks = times.chunks_exact(size).zip(oxygen.chunks_exact(size)).enumerate().map(
            |(block, (t, y))| {
                let (time, oxygen) = (mean(t), mean(y));
                let slope = t.iter().zip(y).map(|(t, y)| (t - time) * (y - oxygen)).sum::<f64>()
                    / t.iter().map(|t| (t - time).powi(2)).sum::<f64>();
                BlockRate {
                    index: block * size + size / 2,
                    time,
                    oxygen,
                    rate: self.kla * (self.saturation - oxygen) - slope,
                }
            },
        );
        Ok(blocks.collect())
    }
}

/// The uptake of oxygen after one dose.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Respirogram {
    /// The uptake rate at each time.
    pub rates: Vec<f64>,
    /// The oxygen consumed up to each time.
    pub consumed: Vec<f64>,
    /// The oxygen consumed over the whole log.
    pub total: Interval,
    /// The highest rate, after smoothing.
    pub peak: f64,
    /// The rate at the end of the log, after smoothing.
    pub last: f64,
    /// When the rate falls through half its peak for good; `None` if it never does.
    pub depletion: Option<f64>,
    /// The rate extrapolated to time zero, and the slope of the line that does so.
    pub initial: Option<(f64, f64)>,
}

impl Respirogram {
    /// From a log of dissolved oxygen.
    pub fn from_oxygen(
        times: &[f64],
        oxygen: &[f64],
        aeration: &Aeration,
    ) -> Result<Self, IngestError> {
        check_series(times, oxygen)?;
        let deficit: Vec<f64> = oxygen.iter().map(|value| aeration.saturation - value).collect();
        let mut consumed = integral(times, &deficit);
        let area = consumed[times.len() - 1];
        consumed
            .iter_mut()
            .zip(oxygen)
            .for_each(|(sum, value)| *sum = aeration.kla * *sum - (value - oxygen[0]));
        let sd = noise(oxygen);
        let variance = sd * sd * (2.0 + aeration.kla.powi(2) * squared_steps(times))
            + (aeration.kla_sd * area).powi(2)
            + (aeration.saturation_sd * aeration.kla * (times[times.len() - 1] - times[0])).powi(2);
        let rates = derivative(times, &consumed, sd);
        Ok(Self::summarise(times, rates, consumed, variance))
    }

    /// From uptake rates that an instrument has already computed.
    pub fn from_rates(times: &[f64], rates: &[f64]) -> Result<Self, IngestError> {
        check_series(times, rates)?;
        // Such rates have been filtered, so their errors add up faster than independent ones.
        let reach = (rates.len() / 200).min(10);
        let means: Vec<f64> =
            moving_mean(rates, reach).into_iter().step_by(2 * reach + 1).collect();
        let variance = (noise(&means).powi(2) * (2 * reach + 1) as f64).max(noise(rates).powi(2))
            * squared_steps(times);
        Ok(Self::summarise(times, rates.to_vec(), integral(times, rates), variance))
    }

    fn summarise(times: &[f64], rates: Vec<f64>, consumed: Vec<f64>, variance: f64) -> Self {
        let count = times.len();
        // The mean rate over a window, from the integral: no single noisy reading sets the peak.
        let width = (count / 40).max(1);
        let mean = |i: usize| (consumed[i + width] - consumed[i]) / (times[i + width] - times[i]);
        let means = || (0..count - width).map(mean).filter(|rate| rate.is_finite());
        let (peak, last) =
            (means().fold(f64::NEG_INFINITY, f64::max), means().next_back().unwrap_or(f64::NAN));
        // The oxygen consumed runs furthest ahead of half the peak rate where the rate crosses it.
        let top = (0..count - width).find(|&i| mean(i) >= peak).unwrap_or(0);
        let lead = |i: &usize| consumed[*i] - peak / 2.0 * times[*i];
        let turn = (top..count).max_by(|a, b| lead(a).total_cmp(&lead(b)));
        let depletion = turn.filter(|_| peak > 0.0 && last < peak / 2.0).map(|i| times[i]);
        let initial = depletion.and_then(|end| initial_rate(times, &consumed, end));
        let total = Interval::symmetric(consumed[count - 1], variance.sqrt(), 1.96);
        Self { rates, consumed, total, peak, last, depletion, initial }
    }
}

fn squared_steps(times: &[f64]) -> f64 {
    times.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum()
}

/// A straight line through the rate, as a parabola through its integral, from 20 % to 60 % of the
/// time to depletion: after the start-up, and before the substrate runs low.
fn initial_rate(times: &[f64], consumed: &[f64], depletion: f64) -> Option<(f64, f64)> {
    let [from, to] =
        [0.2, 0.6].map(|share| times.partition_point(|time| *time < share * depletion));
    let fit = Regression::polynomial(times.get(from..to)?, &consumed[from..to], 3)
        .filter(|fit| fit.freedom >= 2)?;
    Some((fit.coefficients[1], 2.0 * fit.coefficients[2]))
}
