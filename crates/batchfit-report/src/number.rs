//! Numbers rounded to what their uncertainty supports.
//!
//! An uncertainty keeps two significant digits, and its value is rounded to the same place.

use std::fmt;

/// No measurement here supports more digits than this.
const MOST_DIGITS: i32 = 7;
/// Numbers whose first digit is outside these powers of ten are written with an exponent.
const PLAIN_POWERS: std::ops::RangeInclusive<i32> = -5..=6;

/// A number and the last digit worth showing.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Number {
    /// The number at full precision.
    pub value: f64,
    /// The power of ten of the last digit shown.
    place: i32,
    /// Whether the digits are cut for the eye only, so that files for programs keep them all.
    pub is_exact: bool,
}

/// The power of ten of a number's first digit.
fn power(value: f64) -> i32 {
    if value.is_normal() { value.abs().log10().floor() as i32 } else { 0 }
}

impl Number {
    /// Rounded to the place given, as a power of ten.
    pub fn at(value: f64, place: i32) -> Self {
        Self { value, place: place.max(-300), is_exact: false }
    }

    /// With this many significant digits.
    pub fn significant(value: f64, digits: i32) -> Self {
        let rounded = Self::at(value, power(value) + 1 - digits).rounded();
        Self::at(value, if value == 0.0 { 0 } else { power(rounded) + 1 - digits })
    }

    /// A number without an uncertainty: its whole digits, and at least four significant ones.
    pub fn plain(value: f64) -> Self {
        let digits = (power(value) + 1).clamp(4, MOST_DIGITS);
        Self::trimmed(value, if PLAIN_POWERS.contains(&power(value)) { digits } else { 4 })
    }

    /// A number as its author wrote it, unless a conversion of units has left it endless.
    pub fn quoted(value: f64) -> Self {
        let short = Self::trimmed(value, 6);
        match value {
            _ if short.is_lossless() => short,
            // In a share such as R², what falls short of 1 is what matters.
            0.999..1.0 => Self::trimmed(value, 5),
            _ => Self::plain(value),
        }
    }

    /// Whether rounding loses nothing.
    fn is_lossless(self) -> bool {
        (self.rounded() - self.value).abs() <= 1e-12 * self.value.abs()
    }

    /// Trailing zeros stay where they tell of rounding: 0.99997 is 1.000, not 1.
    fn trimmed(value: f64, digits: i32) -> Self {
        let mut number = Self::significant(value, digits);
        let mut units = (value / 10f64.powi(number.place)).round();
        while number.is_lossless() && units != 0.0 && units % 10.0 == 0.0 {
            units /= 10.0;
            number.place += 1;
        }
        Self { is_exact: true, ..number }
    }

    /// Rounded to the second digit of `uncertainty`, but never to zero.
    pub fn supported_by(value: f64, uncertainty: f64) -> Self {
        if !(uncertainty.is_normal() && uncertainty > 0.0) {
            return Self::plain(value);
        }
        let place = Self::significant(uncertainty, 2).place;
        if value == 0.0 {
            return Self::at(value, place.min(0));
        }
        Self::at(value, place.clamp(power(value) + 1 - MOST_DIGITS, power(value)))
    }

    /// A one-sided limit, to three digits.
    pub fn limit(value: f64) -> Self {
        Self::trimmed(value, 3)
    }

    /// The value that is shown.
    pub fn rounded(self) -> f64 {
        let step = 10f64.powi(self.place);
        // Adding zero turns −0 into 0.
        (self.value / step).round() * step + 0.0
    }

    /// The digits after the point, and whether an exponent follows them.
    pub fn notation(self) -> (usize, bool) {
        let power = power(self.rounded() * (1.0 + 1e-12));
        if PLAIN_POWERS.contains(&power) {
            ((-self.place).clamp(0, 12) as usize, false)
        } else {
            ((power - self.place).max(0) as usize, true)
        }
    }
}

impl fmt::Display for Number {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.notation() {
            (decimals, true) => write!(out, "{:.decimals$e}", self.rounded()),
            (decimals, false) => write!(out, "{:.decimals$}", self.rounded()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_is_rounded_to_the_second_digit_of_its_uncertainty() {
        for (value, uncertainty, shown) in [
            (0.312345, 0.0061, "0.3123"),
            (255.46, 12.0, "255"),
            (16543.0, 2300.0, "16500"),
            (9.9996, 0.05, "10.000"),
            (1.23456, 0.0999, "1.23"),
            (0.002, 50.0, "0.002"),
            (-2.34567e-9, 1.2e-11, "-2.346e-9"),
            (1.0 / 3.0, 1e-15, "0.3333333"),
            (2.5, 0.0, "2.5"),
        ] {
            assert_eq!(Number::supported_by(value, uncertainty).to_string(), shown);
        }
    }

    #[test]
    fn plain_numbers_keep_their_whole_digits_and_only_zeros_that_tell() {
        for (value, shown) in [(0.0, "0"), (120.0, "120"), (123456.0, "123456"), (0.1 + 0.2, "0.3")]
        {
            assert_eq!(Number::plain(value).to_string(), shown);
        }
        assert_eq!(Number::plain(0.99997).to_string(), "1.000");
        assert_eq!(Number::quoted(0.999_961_234).to_string(), "0.99996");
        assert_eq!(Number::quoted(1599.5).to_string(), "1599.5");
        assert_eq!(Number::quoted(0.31 / 24.0).to_string(), "0.01292");
    }

    #[test]
    fn the_text_is_within_a_twentieth_of_the_uncertainty_at_any_scale() {
        for exponent in -40..40 {
            for mantissa in [1.0, 1.04999, 3.3333, 9.99951] {
                let value = mantissa * 10f64.powi(exponent);
                let shown = Number::supported_by(value, value / 37.0).to_string();
                let error = (shown.parse::<f64>().unwrap() - value).abs();
                assert!(error <= value / 37.0 / 19.0, "{value} as {shown}");
            }
        }
    }
}
