//! A number with its unit.

use std::fmt;

use crate::{Unit, UnitError};

/// A number with the unit that it was written in, if any.
#[derive(Debug, Clone, PartialEq)]
pub struct Quantity {
    /// The number. It is infinite only if written as `inf`, and never NaN.
    pub value: f64,
    /// Its unit.
    pub unit: Option<Unit>,
}

impl Quantity {
    /// Reads text such as `0.057 1/d`, `5.3`, `5%` or `inf`.
    pub fn parse(text: &str) -> Result<Self, UnitError> {
        let plain = text.trim().replace('−', "-");
        let error = || UnitError::Number { text: text.chars().take(60).collect() };
        let first = plain.split_whitespace().next().unwrap_or_default();
        let (value, length) = match first.to_lowercase().as_str() {
            "inf" | "+inf" | "infinity" | "∞" => (f64::INFINITY, first.len()),
            "-inf" => (f64::NEG_INFINITY, first.len()),
            _ => {
                let numeric = |c: char| c.is_ascii_digit() || "+-.eE".contains(c);
                let length = first.find(|c| !numeric(c)).unwrap_or(first.len());
                let value = first[..length].parse::<f64>().ok().filter(|value| value.is_finite());
                (value.filter(|_| !first[length..].starts_with(',')).ok_or_else(error)?, length)
            }
        };
        let unit = plain[length..].trim();
        Ok(Self { value, unit: (!unit.is_empty()).then(|| Unit::parse(unit)).transpose()? })
    }
}

impl fmt::Display for Quantity {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.unit {
            Some(unit) => write!(out, "{} {unit}", self.value),
            None => write!(out, "{}", self.value),
        }
    }
}
