//! Small pieces of messages.

use std::fmt::Display;

/// The first few items, and how many more there are.
pub(crate) fn some_of<T: Display>(items: impl IntoIterator<Item = T>, shown: usize) -> String {
    let mut items = items.into_iter();
    let first: Vec<_> = items.by_ref().take(shown).map(|item| item.to_string()).collect();
    match items.count() {
        0 => first.join(", "),
        more => format!("{} and {more} more", first.join(", ")),
    }
}

/// A user's text in backticks, on one line and of bounded length.
pub(crate) fn quoted(text: &str) -> String {
    let short: String =
        text.chars().take(60).map(|c| if c.is_control() { ' ' } else { c }).collect();
    format!("`{short}{}`", if text.chars().nth(60).is_some() { "…" } else { "" })
}

pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// `row 4` or `rows 4–9, 12`, from ascending indices that start at zero.
pub(crate) fn rows(indices: impl IntoIterator<Item = usize>) -> String {
    let mut spans: Vec<(usize, usize)> = Vec::new();
    for row in indices.into_iter().map(|index| index + 1) {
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
    let rounded: f64 = format!("{value:.3e}").parse().unwrap_or(value);
    let plain = rounded == 0.0 || (1e-4..1e9).contains(&rounded.abs());
    if plain { rounded.to_string() } else { format!("{rounded:e}") }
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
