//! Small pieces of messages.

pub(crate) use batchfit_units::words::{count as counted, some_of};
use batchfit_units::words::{rounded, shortest};

/// A user's text in backticks, on one line and of bounded length.
pub(crate) fn quoted(text: &str) -> String {
    let short: String =
        text.chars().take(60).map(|c| if c.is_control() { ' ' } else { c }).collect();
    format!("`{short}{}`", if text.chars().nth(60).is_some() { "…" } else { "" })
}

/// `row 4` or `rows 4–9, 12`, from ascending indices that start at zero.
pub(crate) fn rows(indices: impl IntoIterator<Item = usize>) -> String {
    let mut spans: Vec<(usize, usize)> = Vec::new();
    for row in std::collections::BTreeSet::from_iter(indices).into_iter().map(|index| index + 1) {
        match spans.last_mut() {
            Some((_, last)) if (*last..=*last + 1).contains(&row) => *last = row,
            _ => spans.push((row, row)),
        }
    }
    let one = matches!(spans[..], [(first, last)] if first == last);
    let span = |&(a, b): &(usize, usize)| if a == b { a.to_string() } else { format!("{a}–{b}") };
    format!("row{} {}", if one { "" } else { "s" }, some_of(spans.iter().map(span), 6))
}

/// A number to four significant digits.
pub(crate) fn short(value: f64) -> String {
    shortest(rounded(value, 4), 1e-4..1e9)
}

/// A sentence that suggests the nearest known word, or else lists them.
pub(crate) fn choices<'a>(
    word: &str,
    what: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> String {
    let known: Vec<_> = known.into_iter().collect();
    match batchfit_units::nearest(word, known.iter().copied()) {
        Some(nearest) => format!("Did you mean {}?", quoted(nearest)),
        None if known.is_empty() => format!("There are no {what}."),
        None => format!("The {what} are {}.", some_of(known.into_iter().map(quoted), 20)),
    }
}
