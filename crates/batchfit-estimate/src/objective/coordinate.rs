//! The scale on which each parameter is searched.
//!
//! A positive parameter θ is searched as u = ln((θ + a)/(1 + θ/b)): its logarithm across the range
//! that the data can see, but linear in θ below a and in 1/θ above b. In plain logarithms a rate near
//! zero or an inhibition constant near infinity lies on an endless plain, from which a search cannot
//! return; here both ends are a finite step away and keep their slope.

use crate::Parameter;

/// How far beyond the typical range the scale stays logarithmic.
const MARGIN: f64 = 10.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Coordinate {
    Logarithmic { a: f64, b: f64 },
    Linear { unit: f64 },
}

impl Coordinate {
    pub fn of(parameter: &Parameter) -> Self {
        let [low, high] = parameter.typical;
        if parameter.positive {
            Self::Logarithmic { a: low / MARGIN, b: high * MARGIN }
        } else {
            Self::Linear { unit: low.abs().max(high.abs()).max(1e-100) }
        }
    }

    /// Logarithmic down to `a`, and without an upper end.
    pub fn above(a: f64) -> Self {
        Self::Logarithmic { a, b: f64::INFINITY }
    }

    pub fn position(self, value: f64) -> f64 {
        match self {
            Self::Logarithmic { a, b } => ((value + a) / (1.0 + value / b)).ln(),
            Self::Linear { unit } => value / unit,
        }
    }

    pub fn value(self, position: f64) -> f64 {
        match self {
            Self::Logarithmic { a, b } => {
                let e = position.exp();
                (e - a) / (1.0 - e / b).max(f64::MIN_POSITIVE)
            }
            Self::Linear { unit } => position * unit,
        }
    }

    /// dθ/du.
    pub fn slope(self, value: f64) -> f64 {
        match self {
            Self::Logarithmic { a, b } => (value + a) * (1.0 + value / b) / (1.0 - a / b),
            Self::Linear { unit } => unit,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn positions_lead_back_to_values_and_have_their_stated_slope() {
        let coordinate = Coordinate::of(&Parameter::positive(0.1, 10.0));
        for value in [1e-5, 1e-2, 1.0, 1e2, 1e4] {
            let position = coordinate.position(value);
            assert!((coordinate.value(position) / value - 1.0).abs() < 1e-10);
            let slope =
                (coordinate.value(position + 1e-7) - coordinate.value(position - 1e-7)) / 2e-7;
            assert!((coordinate.slope(value) / slope - 1.0).abs() < 1e-6);
        }
    }
}
