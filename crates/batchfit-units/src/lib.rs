//! Units of measure as biodegradation labs write them.
//!
//! ```
//! use batchfit_units::{Compound, Unit};
//!
//! let weighed = Unit::parse("mg L-1")?;
//! let phenol = Compound::known("phenol");
//! let factor = weighed.factor_to(&Unit::parse("mM")?, phenol.as_ref())?;
//! assert_eq!(weighed.to_string(), "mg/L");
//! assert!((94.11 * factor - 1.0).abs() < 1e-12);
//! # Ok::<(), batchfit_units::UnitError>(())
//! ```

mod compound;
mod parse;
mod quantity;
mod symbol;
#[cfg(test)]
mod tests;
mod unit;
pub mod words;

pub use compound::Compound;
pub use quantity::Quantity;
pub use unit::Unit;

/// Why a unit could not be read or converted.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum UnitError {
    /// A symbol that is no known unit.
    #[error("unknown unit `{symbol}`{}", match suggestion {
        Some(known) => format!("; did you mean `{known}`?"),
        None => "; units look like mg/L, mM, 1/h or mmol/(g·h)".to_owned(),
    })]
    Unknown {
        /// The symbol as written.
        symbol: String,
        /// The nearest known symbol.
        suggestion: Option<String>,
    },
    /// Symbols that are not put together as a unit.
    #[error("cannot read the unit `{text}`: {reason}")]
    Syntax {
        /// The unit as written.
        text: String,
        /// What is wrong with it.
        reason: &'static str,
    },
    /// A quantity that does not start with a number.
    #[error("cannot read `{text}` as a number with a unit, such as \"0.057 1/d\"")]
    Number {
        /// The quantity as written.
        text: String,
    },
    /// Two units that measure different things.
    #[error("{from} cannot be converted to {to}: they measure different things")]
    Dimension {
        /// The unit given.
        from: String,
        /// The unit wanted.
        to: String,
    },
    /// A conversion between mass, moles and COD without the figure that it takes.
    #[error("converting {from} to {to} needs the {missing} of the compound")]
    NeedsCompound {
        /// The unit given.
        from: String,
        /// The unit wanted.
        to: String,
        /// `molar mass` or `COD`.
        missing: &'static str,
    },
}

/// The known word that `word` is most likely a slip for, if any is close.
pub fn nearest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let length = word.chars().count();
    if length == 0 || length > 100 {
        return None;
    }
    let lower = word.to_lowercase();
    let score = |candidate: &str| {
        let other = candidate.to_lowercase();
        let shorter = length.min(other.chars().count());
        let distance = strsim::osa_distance(&lower, &other);
        let slip = distance <= (length / 3).max(1) && distance < length.max(other.chars().count());
        let part = shorter >= 3 && (other.starts_with(&lower) || lower.starts_with(&other));
        (slip || part).then(|| (distance, strsim::osa_distance(word, candidate)))
    };
    let close = known.into_iter().filter_map(|candidate| Some((score(candidate)?, candidate)));
    close.min_by_key(|(score, _)| *score).map(|(_, candidate)| candidate)
}
