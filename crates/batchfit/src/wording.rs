//! Numbers and lists inside sentences.

/// `a`, `a and b`, `a, b and c`; a long list is cut short.
pub fn list(items: &[impl AsRef<str>]) -> String {
    const MOST: usize = 12;
    let items: Vec<&str> = items.iter().map(AsRef::as_ref).collect();
    match items.as_slice() {
        [] => String::new(),
        [only] => (*only).to_owned(),
        _ if items.len() > MOST => {
            format!("{} and {} more", items[..MOST - 1].join(", "), items.len() - MOST + 1)
        }
        [first @ .., last] => format!("{} and {last}", first.join(", ")),
    }
}

/// `1 run`, `7 runs`.
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// A number to three significant digits.
pub fn number(value: f64) -> String {
    let rounded: f64 = format!("{value:.2e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e6).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

/// A number with its unit.
pub fn quantity(value: f64, unit: Option<&str>) -> String {
    unit.map_or_else(|| number(value), |unit| format!("{} {unit}", number(value)))
}

/// `k`, or `k in run A`.
pub fn label(name: &str, run: Option<&str>) -> String {
    run.map_or_else(|| name.to_owned(), |run| format!("{name} in run {run}"))
}
