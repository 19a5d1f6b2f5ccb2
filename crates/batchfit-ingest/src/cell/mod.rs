//! What the text of one cell means.

pub(crate) mod moment;
pub(crate) mod number;

/// Why a cell holds no number.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Gap {
    Empty,
    /// `n.a.` or a dash.
    NotAvailable,
    /// `lost`: a sample was due, and gave no reading.
    Lost,
    /// `n.d.`: not detected, or not determined.
    NotDetected,
    /// `<LOD`, with no number.
    BelowDetection,
    /// `<LOQ`, with no number.
    BelowQuantification,
    /// `#DIV/0!` and its kin.
    SpreadsheetError,
    /// `OVER`, from a saturated detector.
    Overflow,
    /// A share of a dose that is not stated.
    NoDose,
}

impl Gap {
    pub fn is_below_a_limit(self) -> bool {
        matches!(self, Self::NotDetected | Self::BelowDetection | Self::BelowQuantification)
    }

    pub fn of(text: &str) -> Option<Self> {
        if text.is_empty() {
            return Some(Self::Empty);
        }
        if text.len() > 24 || text.starts_with(|c: char| c.is_ascii_digit()) {
            return None;
        }
        let word = text.to_lowercase().replace(['.', ' '], "");
        Some(match word.as_str() {
            "na" | "n/a" | "nan" | "null" | "none" | "missing" | "nm" | "ka" => Self::NotAvailable,
            "lost" | "samplelost" | "missed" | "notmeasured" | "nosample" | "notsampled"
            | "nodata" => Self::Lost,
            "nd" | "n/d" | "nn" | "notdetected" => Self::NotDetected,
            "<lod" | "<dl" | "<mdl" | "<nwg" | "bdl" | "blod" => Self::BelowDetection,
            "<loq" | "<lloq" | "<bg" | "bql" | "blq" | "bloq" => Self::BelowQuantification,
            "over" | "ovrflw" | "overflow" => Self::Overflow,
            "#n/a" | "#nv" | "#n/d" => Self::SpreadsheetError,
            _ if word.starts_with('#') && word.ends_with(['!', '?']) => Self::SpreadsheetError,
            _ if word.starts_with("err:") => Self::SpreadsheetError,
            _ if word.bytes().all(|byte| byte == b'-') => Self::NotAvailable,
            _ => return None,
        })
    }
}

/// The number after `<` or `≤`.
pub(crate) fn after_less_than(text: &str) -> Option<&str> {
    text.strip_prefix(['<', '≤']).map(|rest| rest.trim_start_matches(['=', ' ']))
}

/// The two parts of `12.5 ± 0.3` or `12.5 (0.3)`.
pub(crate) fn split_spread(text: &str) -> Option<(&str, &str)> {
    if text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.') {
        return None;
    }
    let bracketed =
        || text.strip_suffix(')').filter(|text| text.contains(['.', ',']))?.split_once(" (");
    let (mean, spread) =
        ["±", "+/-", "+-"].iter().find_map(|sign| text.split_once(sign)).or_else(bracketed)?;
    // A paper's letters and stars say which means differ.
    let spread = spread.trim_end_matches(|c| "abcdefABCDEFᵃᵇᶜᵈᵉᶠ* ".contains(c));
    let [mean, spread] = [mean, spread].map(|part| part.trim_matches([' ', '(', ')', '%']));
    number::parse(spread).map(|_| (mean, spread))
}

/// The part of a cell that is its number, without `<`, `%` or `± 0.3`.
pub(crate) fn digits(text: &str) -> &str {
    if text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".,-_:/".contains(&byte)) {
        return text;
    }
    let text = after_less_than(text).unwrap_or(text);
    split_spread(text).map_or(text.trim_end_matches(['%', ' ']), |(mean, _)| mean)
}

/// A cell's number, if the decimal mark leaves no doubt or may be taken as a point.
pub(crate) fn rough_value(text: &str) -> Option<f64> {
    number::parse(digits(text)).and_then(|number| number.point.or(number.comma))
}

/// Whether text is a number, a limit, a date or a time, as opposed to a label.
pub(crate) fn is_value(text: &str) -> bool {
    text.bytes().any(|byte| byte.is_ascii_digit())
        && (number::parse(digits(text)).is_some() || moment::parse(text).is_some())
}
