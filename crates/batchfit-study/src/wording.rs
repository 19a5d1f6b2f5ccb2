//! Numbers and names inside sentences, headers and lines of TOML.

pub use batchfit_units::words::{count, list, number, rounded};

/// A number with its unit.
pub fn quantity(value: f64, unit: Option<impl AsRef<str>>) -> String {
    unit.map_or_else(|| number(value), |unit| format!("{} {}", number(value), unit.as_ref()))
}

/// A share as a percentage, to the one or two digits that a spread is good for.
pub fn percent(share: f64) -> String {
    format!("{} %", rounded(100.0 * share, if share < 0.1 { 1 } else { 2 }))
}

/// `k`, or `k in run A`.
pub fn label(name: &str, run: Option<&str>) -> String {
    run.map_or_else(|| name.to_owned(), |run| format!("{name} in run {run}"))
}

/// A name with its unit or its meaning in brackets, if it has one.
pub fn titled(name: &str, addition: Option<impl AsRef<str>>) -> String {
    addition.map_or(name.to_owned(), |addition| format!("{name} ({})", addition.as_ref()))
}

/// Any text as a TOML string on one line.
pub fn toml_string(text: &str) -> String {
    serde_json::Value::from(text).to_string().replace('\u{7f}', "\\u007f")
}

/// A name as a TOML key.
pub fn toml_key(name: &str) -> String {
    let is_bare = name.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
    if is_bare { name.to_owned() } else { toml_string(name) }
}

/// Rows of cells as delimited text.
pub fn delimited(rows: impl IntoIterator<Item = Vec<String>>, separator: u8) -> Vec<u8> {
    let mut writer =
        csv::WriterBuilder::new().delimiter(separator).flexible(true).from_writer(vec![]);
    let written = rows.into_iter().try_for_each(|row| writer.write_record(row));
    written.ok().and(writer.into_inner().ok()).expect("memory takes any write")
}
