//! Numbers and lists as they stand in messages.

use std::fmt::Display;
use std::ops::Range;

/// A longer list than this hides the sentence around it.
const LONGEST_LIST: usize = 12;

/// The nearest number with this many significant digits.
pub fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits.saturating_sub(1)).parse().unwrap_or(value)
}

/// The shortest text that reads back as `value`, with an exponent unless its size is in `plain`.
pub fn shortest(value: f64, plain: Range<f64>) -> String {
    if value == 0.0 || plain.contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}

/// `1 run`, `7 runs`.
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// `a`, `a and b`, `a, b and c`; a long list is cut short.
pub fn list(items: impl IntoIterator<Item: Display>) -> String {
    match &Vec::from_iter(items)[..] {
        [first @ .., last] if (1..LONGEST_LIST).contains(&first.len()) => {
            format!("{} and {last}", some_of(first, LONGEST_LIST))
        }
        all => some_of(all, LONGEST_LIST - 1),
    }
}

/// The first few items with commas between them, and how many more there are.
pub fn some_of(items: impl IntoIterator<Item: Display>, shown: usize) -> String {
    let mut items = items.into_iter();
    let first = Vec::from_iter(items.by_ref().take(shown).map(|item| item.to_string())).join(", ");
    match items.count() {
        0 => first,
        more => format!("{first} and {more} more"),
    }
}

/// A number to three significant digits.
pub fn number(value: f64) -> String {
    shortest(rounded(value, 3), 1e-4..1e6)
}
