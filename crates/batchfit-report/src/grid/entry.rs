//! What one cell of a table shows.

use std::fmt;

use crate::number::Number;
use crate::result::{Cell, Estimate};

/// The width of a 95 % normal interval, in standard errors.
const INTERVAL_WIDTH: f64 = 3.92;

#[derive(Debug, Clone, Default, PartialEq)]
pub enum Entry {
    #[default]
    Empty,
    Text(String),
    Number(Number),
    /// What stands in for a number: `> 349`, `< 0.002` or `not determined`.
    Open(String),
    Interval(Number, Number),
    /// A value, then its limits.
    Estimate(Number, Number, Number),
    /// A mean and a standard deviation.
    Mean(Number, Number),
}

impl Entry {
    pub fn text(text: impl Into<String>) -> Self {
        Some(text.into()).filter(|text| !text.is_empty()).map_or(Self::Empty, Self::Text)
    }

    pub fn plain(value: Option<f64>) -> Self {
        value.filter(|v| v.is_finite()).map_or(Self::Empty, |v| Self::Number(Number::plain(v)))
    }

    /// An estimate, shown as a number only if the data determine it.
    pub fn estimate(estimate: &Estimate) -> Self {
        let Estimate { lower, upper, .. } = *estimate;
        let Some(value) = estimate.estimate.filter(|_| estimate.determined) else {
            return Self::Open(match (lower.filter(|&limit| limit != 0.0), upper) {
                (Some(limit), None) => format!("> {}", Number::limit(limit)),
                (None, Some(limit)) => format!("< {}", Number::limit(limit)),
                _ => "not determined".to_owned(),
            });
        };
        let spread = lower.zip(upper).map(|(lower, upper)| (upper - lower) / INTERVAL_WIDTH);
        let Some(uncertainty) = estimate.std_error.into_iter().chain(spread).reduce(f64::min)
        else {
            return Self::Number(Number::quoted(value));
        };
        let round = |value| Number::supported_by(value, uncertainty);
        // A limit far beyond the other needs fewer decimals.
        let limit =
            |limit: f64| Number::supported_by(limit, uncertainty.max(0.05 * (limit - value).abs()));
        match lower.zip(upper) {
            Some((lower, upper)) => Self::Estimate(round(value), limit(lower), limit(upper)),
            None => Self::Number(round(value)),
        }
    }

    /// A value that was given. One without a finite value was given as infinite.
    pub fn given(estimate: &Estimate) -> Self {
        estimate.estimate.map_or(Self::Open("∞".to_owned()), |v| Self::Number(Number::quoted(v)))
    }

    pub fn without_limits(&self) -> Self {
        match self {
            Self::Estimate(value, ..) => Self::Number(*value),
            other => other.clone(),
        }
    }

    pub fn limits(&self) -> Option<(Number, Number)> {
        match *self {
            Self::Estimate(_, lower, upper) | Self::Interval(lower, upper) => Some((lower, upper)),
            _ => None,
        }
    }
}

impl From<&Cell> for Entry {
    fn from(cell: &Cell) -> Self {
        match cell {
            Cell::Text(text) => Self::text(text),
            Cell::Estimate(estimate) => Self::estimate(estimate),
            Cell::Number(value) => Self::plain(Some(*value)),
            Cell::Rounded { value, uncertainty } if value.is_finite() => {
                Self::Number(Number::supported_by(*value, *uncertainty))
            }
            Cell::Rounded { .. } | Cell::Empty => Self::Empty,
        }
    }
}

impl fmt::Display for Entry {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Empty => Ok(()),
            Self::Text(text) | Self::Open(text) => out.write_str(text),
            Self::Number(number) => number.fmt(out),
            Self::Mean(mean, sd) => write!(out, "{mean} ± {sd}"),
            Self::Interval(lower, upper) => write!(out, "{lower} to {upper}"),
            Self::Estimate(value, lower, upper) => write!(out, "{value} ({lower} to {upper})"),
        }
    }
}
