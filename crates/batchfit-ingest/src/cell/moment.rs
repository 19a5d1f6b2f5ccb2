//! Dates, clock times and durations.

use batchfit_units::Unit;

use super::number;
use crate::spec::DateOrder;

pub(crate) const DAY: f64 = 86_400.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Moment {
    /// Seconds, from text with units such as `90 min` or `1 d 6 h`.
    Duration(f64),
    /// A time of day or an elapsed time.
    Clock(Clock),
    /// A date, and the seconds since its midnight.
    Date(Date, f64),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Clock {
    /// Its seconds, if the first part is hours.
    pub seconds: f64,
    /// Whether it has two parts, and so could be minutes and seconds.
    pub short: bool,
    /// Whether AM, PM or a time zone marks it as a time of day.
    pub of_day: bool,
}

/// The parts of a date in the order written.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Date {
    pub parts: [i16; 3],
    /// The order, if the spelling leaves no doubt.
    pub order: Option<DateOrder>,
    /// Whether the parts are joined by points, which nobody does with the month first.
    pub dotted: bool,
}

impl Date {
    /// Seconds from 1970 to its midnight; `None` if there is no such day.
    pub fn seconds(self, order: DateOrder) -> Option<f64> {
        let [a, b, c] = self.parts;
        let (year, month, day) = match self.order.unwrap_or(order) {
            DateOrder::Dmy => (c, b, a),
            DateOrder::Mdy => (c, a, b),
            DateOrder::Ymd => (a, b, c),
        };
        let year = if year < 100 { year + 2000 } else { year };
        let date =
            jiff::civil::Date::new(year, month.try_into().ok()?, day.try_into().ok()?).ok()?;
        Some(date.duration_since(jiff::civil::date(1970, 1, 1)).as_secs_f64())
    }
}

pub(crate) fn parse(text: &str) -> Option<Moment> {
    // In `T1 (6 h)`, the sample's number comes before its time.
    let labelled =
        text.strip_prefix(['T', 't']).and_then(|rest| rest.strip_suffix(')')?.split_once('('));
    let text = labelled
        .filter(|parts| parts.0.trim().parse::<u16>().is_ok())
        .map_or(text, |parts| parts.1);
    if text.len() > 60 || !text.starts_with(|c: char| c.is_ascii_alphanumeric() || c == '-') {
        return None;
    }
    if !text.starts_with(|c: char| c.is_ascii_digit() || c == '-') && text.len() < 8 {
        return None;
    }
    let text = text.to_ascii_lowercase();
    clock(&text)
        .map(Moment::Clock)
        .or_else(|| dated(&text))
        .or_else(|| duration(&text).map(Moment::Duration))
}

/// The seconds from 1970 to a date that is typed as one number, such as 20260329.
pub(crate) fn packed_date(number: f64) -> Option<f64> {
    let digits = Some(number as u32)
        .filter(|_| number.fract() == 0.0 && (1.97e7..2.1e7).contains(&number))?;
    let parts = [digits / 10_000, digits / 100 % 100, digits % 100].map(|part| part as i16);
    Date { parts, order: None, dotted: false }.seconds(DateOrder::Ymd)
}

fn whole(text: &str, longest: usize) -> Option<i16> {
    (text.len() <= longest && text.bytes().all(|byte| byte.is_ascii_digit()))
        .then(|| text.parse().ok())?
}

/// `8:20`, `8h20`, `08:20:15.5` or `8:20 pm`.
fn clock(text: &str) -> Option<Clock> {
    let half = [("am", 0), ("pm", 12), ("a.m.", 0), ("p.m.", 12)]
        .into_iter()
        .find_map(|(suffix, hours)| Some((text.strip_suffix(suffix)?, hours)));
    let text = half.map_or(text, |(rest, _)| rest);
    let text = text.strip_suffix("uhr").unwrap_or(text).trim_end();
    let (hours, rest) = text.split_once([':', 'h'])?;
    let (minutes, seconds) = rest.split_once(':').map_or((rest, None), |(m, s)| (m, Some(s)));
    let short = seconds.is_none() && text.contains(':') && half.is_none();
    let mut hours = whole(hours, 4)?;
    if let Some((_, afternoon)) = half {
        hours = Some(hours).filter(|hours| *hours <= 12)? % 12 + afternoon;
    }
    let sixtieths = |text: &str| {
        let (units, fraction) = text.split_once(['.', ',']).unwrap_or((text, "0"));
        let units = f64::from(whole(units, 2).filter(|count| *count < 60 && units.len() == 2)?);
        let mut digits = fraction.chars().rev().map(|digit| digit.to_digit(10));
        Some(units + digits.try_fold(0.0, |rest, digit| Some((f64::from(digit?) + rest) / 10.0))?)
    };
    let seconds = f64::from(hours) * 3600.0
        + sixtieths(minutes)? * 60.0
        + seconds.map_or(Some(0.0), sixtieths)?;
    Some(Clock { seconds, short, of_day: half.is_some() })
}

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// A date of three parts, then perhaps a time of day and an offset from UTC.
fn dated(text: &str) -> Option<Moment> {
    let (mut rest, mut parts, mut month_at) = (text, [0; 3], None);
    let mut year_first = false;
    for (index, part) in parts.iter_mut().enumerate() {
        let digits = rest.starts_with(|c: char| c.is_ascii_digit());
        let end = rest
            .find(|c: char| if digits { !c.is_ascii_digit() } else { !c.is_ascii_alphabetic() });
        let (word, after) = rest.split_at(end.unwrap_or(rest.len()));
        *part = if digits {
            whole(word, 4).filter(|_| word.len() != 3)?
        } else {
            month_at = Some(index);
            MONTHS.iter().position(|month| word.len() >= 3 && month.starts_with(word))? as i16 + 1
        };
        year_first |= index == 0 && digits && word.len() == 4;
        // Only a month's name makes spaces and commas part of a date.
        let named = text.bytes().take(8).filter(u8::is_ascii_alphabetic).count() >= 3;
        rest = after
            .trim_start_matches(|c| index < 2 && ("./-".contains(c) || named && " ,".contains(c)));
        if index < 2 && rest.len() == after.len() && !named {
            return None;
        }
    }
    let order = match month_at {
        _ if year_first => Some(DateOrder::Ymd),
        Some(0) => Some(DateOrder::Mdy),
        Some(1) => Some(DateOrder::Dmy),
        Some(_) => return None,
        None => None,
    };
    let date = Date { parts, order, dotted: text.bytes().take(3).any(|byte| byte == b'.') };
    let time = rest.trim_start_matches([' ', ',', 't', '_']);
    if time.is_empty() {
        return Some(Moment::Date(date, 0.0));
    }
    let time = time.strip_suffix("utc").unwrap_or(time).trim_end_matches('z');
    let (time, offset) = match time.find(['+', '-']) {
        Some(at) => {
            let digits = time[at + 1..].replace(':', "");
            let packed = whole(&digits, 4).filter(|_| digits.len() % 2 == 0)?;
            let minutes =
                if digits.len() == 2 { packed * 60 } else { packed / 100 * 60 + packed % 100 };
            (
                &time[..at],
                f64::from(minutes) * if time[at..].starts_with('+') { 60.0 } else { -60.0 },
            )
        }
        None => (time, 0.0),
    };
    let seconds = clock(time.trim_end())?.seconds;
    (seconds <= DAY).then_some(Moment::Date(date, seconds - offset))
}

fn duration(text: &str) -> Option<f64> {
    let (mut rest, mut total) = (text, 0.0);
    while !rest.is_empty() {
        let (amount, after) = rest.split_at(rest.find(|c: char| c.is_alphabetic())?);
        let (unit, after) =
            after.split_at(after.find(|c: char| !c.is_alphabetic()).unwrap_or(after.len()));
        let amount = amount.trim();
        let number = number::parse(amount)?;
        // No lab writes thousands separators in a duration with a point, as in `1.125 h`.
        let amount = number.certain().or(number.point.filter(|_| !amount.contains(',')))?;
        total += amount * Unit::known(unit)?.factor_to(&Unit::known("s")?, None).ok()?;
        rest = after.trim_start();
    }
    (total.abs() < number::LARGEST).then_some(total)
}
