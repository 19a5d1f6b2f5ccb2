//! What one reading adds to the cost, −2 ln(likelihood), and to its quadratic model.
//!
//! A reading y with prediction μ has variance v = floor² + (fraction·μ)². If it follows a reading with
//! residual r and correlation φ, its mean is μ + φr and its variance V = v(1 − φ²). With
//! e = (y − mean)/√V it costs e² + (1 − h)·ln V, where h is its leverage: the share of its noise that
//! the fit absorbs. So one constant variance comes out as RSS/(n − p).
//!
//! Fisher scoring on this is Gauss–Newton on two rows: one for the mean, and one for ln √V.

use statrs::function::erf::erfc;

use super::coordinate::Coordinate;

/// Degrees of freedom of the Student distribution behind the robust loss.
pub const ROBUST_DEGREES: f64 = 4.0;

/// No reading is taken to tell less of the noise than this share of what one can, so that steps stay finite.
const LEAST_TELLING: f64 = 0.01;

/// A quantity of the noise model: a number, or the parameter at this index.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Term {
    Fixed(f64),
    Free(usize),
}

/// The noise of one signal, in terms of the parameters.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct NoiseTerms {
    /// floor², fraction², and the memory 1/(1 − correlation).
    pub terms: [Term; 3],
    pub robust: bool,
    /// Whether the fraction is the noise of the logarithms.
    pub logarithmic: bool,
    /// The usual time between readings; the correlation is for this gap.
    pub spacing: f64,
}

/// A parameter of the noise.
#[derive(Debug, Clone, Copy)]
pub struct NoiseParameter {
    pub coordinate: Coordinate,
    pub range: [f64; 2],
    pub start: f64,
}

/// The noise of one signal at given parameter values.
#[derive(Debug, Clone, Copy)]
pub struct NoiseValues {
    pub floor_squared: f64,
    pub fraction_squared: f64,
    pub correlation: f64,
    pub robust: bool,
    pub logarithmic: bool,
    spacing: f64,
}

/// One row of the least-squares problem: its residual, and its derivatives by the prediction, by the
/// previous prediction, and by the three noise terms.
#[derive(Debug, Clone, Copy, Default)]
pub struct Row {
    pub residual: f64,
    pub by_prediction: f64,
    pub by_previous: f64,
    pub by_noise: [f64; 3],
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Contribution {
    pub mean: Row,
    pub spread: Row,
    /// The cost without its ln V.
    pub misfit: f64,
    /// V, or 1 for a reading below its limit, whose cost has no such term.
    pub variance: f64,
    /// e; for a reading below its limit, how far the prediction lies above it, or 0.
    pub innovation: f64,
}

impl NoiseTerms {
    pub fn at(&self, values: &[f64]) -> NoiseValues {
        let [floor_squared, fraction_squared, memory] = self.terms.map(|term| match term {
            Term::Fixed(value) => value,
            Term::Free(index) => values[index],
        });
        NoiseValues {
            floor_squared,
            fraction_squared,
            correlation: 1.0 - 1.0 / memory,
            robust: self.robust,
            logarithmic: self.logarithmic,
            spacing: self.spacing,
        }
    }
}

impl NoiseValues {
    #[inline(always)]
    pub fn variance(&self, prediction: f64) -> f64 {
        self.floor_squared + self.fraction_squared * prediction * prediction
    }

    /// What `of` gives for the logarithms of a reading and its prediction, whose noise is the fraction.
    pub fn in_logarithms(
        &self,
        value: f64,
        prediction: f64,
        of: impl Fn(&Self, f64, f64) -> Contribution,
    ) -> Contribution {
        let constant =
            Self { floor_squared: self.fraction_squared, fraction_squared: 0.0, ..*self };
        let square = prediction.max(0.0).powi(2) + self.floor_squared;
        let mut part = of(&constant, value.max(f64::MIN_POSITIVE).ln(), 0.5 * square.ln());
        for row in [&mut part.mean, &mut part.spread] {
            row.by_prediction *= prediction.max(0.0) / square;
            row.by_noise = [0.0, row.by_noise[0], 0.0];
        }
        part
    }

    /// What `of` gives for a reading with `times` the variance.
    pub fn scaled(&self, times: f64, of: impl Fn(&Self) -> Contribution) -> Contribution {
        let (floor_squared, fraction_squared) =
            (times * self.floor_squared, times * self.fraction_squared);
        let mut part = of(&Self { floor_squared, fraction_squared, ..*self });
        for row in [&mut part.mean, &mut part.spread] {
            row.by_noise[..2].iter_mut().for_each(|slope| *slope *= times);
        }
        part
    }

    /// φ across a gap in time, and its derivative by the memory.
    #[inline(always)]
    pub fn carry(&self, gap: f64) -> (f64, f64) {
        let rho = self.correlation;
        let slope = (1.0 - rho) * (1.0 - rho);
        if gap < 1.5 * self.spacing {
            return (rho, slope);
        }
        let steps = (gap / self.spacing).round();
        let power = rho.powf(steps - 1.0);
        (power * rho, steps * power * slope)
    }

    /// `previous` is the gap to the reading before, and that one's residual.
    #[inline(always)]
    pub fn measured(
        &self,
        value: f64,
        prediction: f64,
        previous: Option<(f64, f64)>,
        leverage: f64,
    ) -> Contribution {
        let ((phi, phi_slope), before) =
            previous.map_or(((0.0, 0.0), 0.0), |(gap, r)| (self.carry(gap), r));
        let (marginal, kept) = (self.variance(prediction), 1.0 - phi * phi);
        let variance = marginal * kept;
        let per_variance = 1.0 / variance;
        let per_sd = per_variance.sqrt();
        let e = (value - prediction - phi * before) * per_sd;
        // The weight of the reading, and the roots of its information on the mean and on ln √V.
        let (misfit, weight, on_mean, on_spread) = if self.robust {
            let nu = ROBUST_DEGREES;
            let [of_mean, of_spread] = [nu + 1.0, 2.0 * nu].map(|top| (top / (nu + 3.0)).sqrt());
            ((nu + 1.0) * (e * e / nu).ln_1p(), (nu + 1.0) / (nu + e * e), of_mean, of_spread)
        } else {
            // What the fit absorbs tells nothing of the noise, unless the reading is missed after all.
            let telling = (1.0 - leverage).max((e * e).clamp(LEAST_TELLING, 1.0));
            (e * e, 1.0, 1.0, (2.0 * telling).sqrt())
        };
        let gain = on_mean * per_sd;
        let mean = Row {
            residual: weight * e / on_mean,
            by_prediction: gain,
            by_previous: -phi * gain,
            by_noise: [0.0, 0.0, gain * before * phi_slope],
        };
        let half = 0.5 * on_spread * per_variance * kept;
        let spread = Row {
            residual: (weight * e * e - (1.0 - leverage)) / on_spread,
            by_prediction: 2.0 * half * self.fraction_squared * prediction,
            by_previous: 0.0,
            by_noise: [
                half,
                half * prediction * prediction,
                -on_spread * phi * phi_slope * marginal * per_variance,
            ],
        };
        Contribution { mean, spread, misfit, variance, innovation: e }
    }

    /// A reading below `limit` costs −2 ln Φ(z), z = (limit − μ)/√v. With λ = φ(z)/Φ(z), its slope is
    /// −2λ and its curvature 2λ(λ + z).
    pub fn censored(&self, limit: f64, prediction: f64) -> Contribution {
        let variance = self.variance(prediction);
        let z = (limit - prediction) / variance.sqrt();
        let log_density = -0.5 * z * z - 0.5 * std::f64::consts::TAU.ln();
        let (log_probability, lambda, excess) = if z > -20.0 {
            let probability = 0.5 * erfc(-z * std::f64::consts::FRAC_1_SQRT_2);
            let lambda = log_density.exp() / probability;
            (probability.ln(), lambda, lambda + z)
        } else {
            // Laplace's continued fraction for the far tail.
            let excess = 1.0 / (-z + 2.0 / (-z + 3.0 / (-z - 4.0 / z)));
            (log_density - (excess - z).ln(), excess - z, excess)
        };
        let root = (lambda * excess).sqrt();
        let by_variance = -0.5 * root * z / variance;
        let mean = Row {
            residual: (lambda / excess).sqrt(),
            by_prediction: -root / variance.sqrt()
                + by_variance * 2.0 * self.fraction_squared * prediction,
            by_previous: 0.0,
            by_noise: [by_variance, by_variance * prediction * prediction, 0.0],
        };
        Contribution {
            mean,
            spread: Row::default(),
            misfit: -2.0 * log_probability,
            variance: 1.0,
            innovation: z.min(0.0),
        }
    }
}
