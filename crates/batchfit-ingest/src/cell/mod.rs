//! What the text of one cell means.

pub(crate) mod moment;
pub(crate) mod number;

/// Why a cell holds no number.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Gap {
    Empty,
    /// `n.a.` or a dash.
    NotAvailable,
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
}

impl Gap {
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

/// Whether text is a number, a limit, a date or a time, as opposed to a label.
pub(crate) fn is_value(text: &str) -> bool {
    text.bytes().any(|byte| byte.is_ascii_digit())
        && (number::parse(after_less_than(text).unwrap_or(text)).is_some()
            || moment::parse(text).is_some())
}
