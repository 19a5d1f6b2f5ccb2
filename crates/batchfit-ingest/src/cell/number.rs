//! Numbers with a decimal point or comma, and with or without thousands separators.

use crate::spec::DecimalMark;

/// Beyond this a square overflows once a few are summed, and no instrument reads so high.
pub(crate) const LARGEST: f64 = 1e100;

/// What text means under each decimal mark. At least one of the two is a number.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Number {
    pub point: Option<f64>,
    pub comma: Option<f64>,
}

impl Number {
    pub fn with(self, mark: DecimalMark) -> Option<f64> {
        match mark {
            DecimalMark::Point => self.point,
            DecimalMark::Comma => self.comma,
        }
    }

    /// The only decimal mark under which it is a number.
    pub fn proves(self) -> Option<DecimalMark> {
        match (self.point, self.comma) {
            (Some(_), None) => Some(DecimalMark::Point),
            (None, Some(_)) => Some(DecimalMark::Comma),
            _ => None,
        }
    }

    /// Its value, unless that depends on the decimal mark, as for `1,234`.
    pub fn certain(self) -> Option<f64> {
        match (self.point, self.comma) {
            (Some(point), Some(comma)) => (point == comma).then_some(point),
            (point, comma) => point.or(comma),
        }
    }
}

pub(crate) fn parse(text: &str) -> Option<Number> {
    // A leading apostrophe is how a spreadsheet is told to keep a number as text.
    let text = text.strip_prefix('\'').unwrap_or(text);
    let plain = |byte: u8| byte.is_ascii_digit() || byte == b'.';
    if text.bytes().all(plain)
        && text.len() < 20
        && let Ok(value) = text.parse::<f64>()
    {
        // Most cells are like this; only one with three digits after a point needs more thought.
        match text.bytes().rev().position(|byte| byte == b'.') {
            None => return Some(Number { point: Some(value), comma: Some(value) }),
            Some(3) => {}
            Some(_) => return Some(Number { point: Some(value), comma: None }),
        }
    }
    let numeric = |byte: u8| byte.is_ascii_digit() || b"+-.,eE '".contains(&byte);
    if text.len() > 400 || !text.bytes().all(numeric) {
        return None;
    }
    let number = Number { point: under(text, '.', ','), comma: under(text, ',', '.') };
    number.point.or(number.comma).map(|_| number)
}

fn under(text: &str, mark: char, grouping: char) -> Option<f64> {
    let separators = [grouping, ' ', '\''];
    if text.ends_with(',') {
        return None;
    }
    let Some(separator) = text.chars().find(|c| separators.contains(c)) else {
        let foreign = mark == ',' && text.contains(',');
        return if foreign { text.replace(',', ".").parse().ok() } else { text.parse().ok() };
    };
    let (whole, fraction) = text.split_once(mark).unwrap_or((text, ""));
    let mut groups = whole.strip_prefix(['+', '-']).unwrap_or(whole).split(separator);
    let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let first = groups.next()?;
    let sound = (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && digits(first)
        && digits(fraction)
        && groups.all(|group| group.len() == 3 && digits(group));
    sound.then(|| format!("{}.{fraction}", whole.replace(separator, "")).parse().ok())?
}

/// A dilution written as `1:10`, `1/10`, `1 in 10`, `1+9`, `10x` or `x10`.
pub(crate) fn dilution(text: &str) -> Option<f64> {
    let text = text.to_lowercase();
    let value = |part: &str| parse(part.trim())?.certain().filter(|v| *v > 0.0 && *v < LARGEST);
    if let Some((part, whole)) = [":", "/", " in "].iter().find_map(|mark| text.split_once(mark)) {
        // `01:10` is what a spreadsheet makes of 1:10, but it makes the same of 1:70 and 2:10.
        return Some(
            value(whole)?
                / value(part).filter(|_| !part.starts_with('0') || part.contains(['.', ',']))?,
        );
    }
    if let Some((sample, diluent)) = text.split_once('+') {
        return Some(1.0 + value(diluent)? / value(sample)?);
    }
    value(text.trim_end_matches("fold").trim_end_matches('-').trim_matches(['x', '×']))
}
