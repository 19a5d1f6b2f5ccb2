//! Step size control that both methods share.

use crate::SolveError;

/// This share of the span is no progress.
pub const INSTANT: f64 = 1e-9;
/// The peak of a state that has nothing to be measured by.
pub const LEAST_PEAK: f64 = 1e-100;

/// A peak that follows its state is at most this many times as large.
const HEADROOM: f64 = 1e3;
/// It follows no further than to one molecule in a mole.
const DEEPEST: f64 = 1e-24;

/// The peak of a state that starts at zero. It borrows from the smallest other state, since the largest
/// may be in cells per litre.
pub fn borrowed_peak(states: impl Iterator<Item = f64>) -> f64 {
    let smallest = states.map(f64::abs).filter(|&size| size > 0.0).reduce(f64::min);
    (1e-3 * smallest.unwrap_or(0.0)).max(LEAST_PEAK)
}

/// The peak after a stop, where a dose may have raised it.
pub fn raised_peak(peak: f64, value: f64, borrowed: f64) -> f64 {
    Some(peak.max(value.abs())).filter(|&peak| peak > 0.0).unwrap_or(borrowed)
}

/// The peak after a step. What is left of a state that can grow back decides when it does, so its peak follows it
/// down. `highest` is the peak that it would otherwise have.
#[inline(always)]
pub fn peak_after(highest: f64, value: f64, can_regrow: bool) -> f64 {
    let (followed, least) = (HEADROOM * value.abs(), DEEPEST * highest);
    match () {
        () if !can_regrow || followed >= highest || value == 0.0 => highest,
        () if followed > least => followed,
        () => least,
    }
}

/// A first step from the fastest relative rate of change.
pub fn first_step(fastest: f64, span: f64, tolerance: f64) -> f64 {
    (tolerance.sqrt().sqrt() / fastest).clamp(1e-9 * span, 0.02 * span)
}

/// The factor on the step size after an error with this mean square: about 0.9·error^(−1/order).
///
/// The bits of a float are nearly its logarithm, and a few per cent do not matter here.
#[inline(always)]
pub fn step_factor(mean_square: f64, order: i64) -> f64 {
    const ONE: i64 = 1.0_f64.to_bits() as i64;
    if mean_square.is_nan() {
        return 0.2;
    }
    let power = f64::from_bits((ONE - (mean_square.to_bits() as i64 - ONE) / (2 * order)) as u64);
    (0.85 * power).clamp(0.2, 6.0)
}

/// The reason to give up, if there is one.
#[inline(always)]
pub fn failure(
    time: f64,
    step: f64,
    span: f64,
    steps: usize,
    limit: usize,
    finite: bool,
) -> Option<SolveError> {
    if step <= 1e-15 * time + 1e-24 * span || step.is_nan() {
        Some(if finite {
            SolveError::StepTooSmall { time, step }
        } else {
            SolveError::NotFinite { time }
        })
    } else {
        (steps >= limit).then_some(SolveError::TooManySteps { time, limit })
    }
}

/// Whether a state is used up within an instant at its present rate.
pub fn runs_out(value: f64, rate: f64, span: f64) -> bool {
    value > 0.0 && value < -rate * INSTANT * span
}
