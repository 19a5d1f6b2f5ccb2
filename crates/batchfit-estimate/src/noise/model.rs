//! Chooses the form of each signal's noise, and the first values of its parameters.

use super::{Correlation, NoiseKind, Signal, assumed_sd, sizes};
use crate::objective::PerReading;
use crate::objective::coordinate::Coordinate;
use crate::objective::likelihood::{NoiseParameter, NoiseTerms, Term};
use crate::{Problem, Residual};

/// With fewer spare readings there is room for only one number of the noise.
const SPARE_FOR_COMBINED: f64 = 3.5;
/// With fewer, the fit can buy a tiny noise for one signal by passing through its readings at the cost of
/// another's. So a variance may not fall below the share `KEPT` of what even-handed weights gave.
const SPARE_TO_BE_FREE: f64 = 10.0;
const KEPT: f64 = 0.5;
/// Noise of a greater share would make one reading in forty negative. Left free beyond it, a fit can give up on
/// a signal by predicting next to nothing for it.
const MOST_FRACTION: f64 = 0.5;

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
            let is_automatic = noise.kind == NoiseKind::Automatic;
            let least = signal.least_floor(size).powi(2);
            let (most, most_fraction) = if is_automatic {
                (size * size, MOST_FRACTION.powi(2))
            } else {
                ((100.0 * size).powi(2), 1e4)
            };
            let is_guarded = is_automatic && problem.noise.len() > 1 && spare < SPARE_TO_BE_FREE;
            let kept = if is_guarded { KEPT } else { 0.0 };
            let [floor, fraction] = match kind {
                NoiseKind::Known(sd) => [Term::Fixed(sd * sd), Term::Fixed(0.0)],
                NoiseKind::Constant => {
                    let least = (kept * constant).clamp((1e-13 * size).powi(2), KEPT * most);
                    [free(0.0, [least, most], constant), Term::Fixed(0.0)]
                }
                NoiseKind::LogNormal => {
                    // The floor only keeps the logarithm of a prediction of zero finite, and so lies below every reading.
                    let least = signal
                        .measured()
                        .map(|(value, _)| value * value)
                        .filter(|&square| square > 0.0)
                        .fold(least, f64::min);
                    let ratios = signal
                        .measured()
                        .map(|(value, r)| (value / r.predicted.hypot(least.sqrt())).ln().powi(2));
                    [
                        Term::Fixed(1e-4 * least),
                        free(0.0, [1e-16, 1e4], ratios.sum::<f64>() / spare),
                    ]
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
                    let fraction = fraction.min(most_fraction);
                    let least = least
                        .max(fraction * signal.low_reading().powi(2))
                        .max(kept * floor)
                        .min(KEPT * most);
                    let floor = floor.max(least);
                    let lowest =
                        signal.measured().map(|(_, r)| r.predicted.abs()).fold(size, f64::min);
                    // Each part is linear where the other hides it, so that it can reach zero and return.
                    [
                        free(0.3 * fraction * lowest * lowest, [least, most], floor),
                        free(
                            0.3 * (fraction + floor / (size * size)),
                            [kept * fraction, most_fraction],
                            fraction,
                        ),
                    ]
                }
            };
            let memory = || 1.0 / (1.0 - signal.serial_correlation().0.clamp(0.0, 0.9999));
            let longest = if noise.correlation == Correlation::Automatic {
                signal.longest_memory(true)
            } else {
                1e6
            };
            let memory =
                if serial[index] { free(0.0, [1.0, longest], memory()) } else { Term::Fixed(1.0) };
            let spacing = if serial[index] { signal.spacing() } else { 1.0 };
            model.kinds.push(kind);
            model.terms.push(NoiseTerms {
                terms: [floor, fraction, memory],
                robust: noise.robust,
                logarithmic: kind == NoiseKind::LogNormal,
                spacing,
            });
        }
        model
    }
}
