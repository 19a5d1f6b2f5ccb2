//! The name and unit in a column's header, and whether a word refers to it.

use batchfit_units::Unit;

use crate::oxygen::Scale;

#[derive(Debug, Clone, Default)]
pub(crate) struct Header {
    /// The header as written; `#3` for a third column that has none.
    pub text: String,
    /// The header without its unit.
    pub name: String,
    /// What stands where a unit would, whether or not it is one.
    pub unit: Option<String>,
    /// The names in other header rows, such as a run's above it.
    pub labels: Vec<String>,
    /// What stands over it in each row of the header, with the column in which that is written.
    pub layers: Vec<(String, usize)>,
    /// Its column in the grid.
    pub position: usize,
    /// For a variable of a long table: what the grid's columns hold on the rows that have it.
    pub only: Vec<(usize, String)>,
}

/// A name without case, accents, spaces or punctuation.
pub(crate) fn key(text: &str) -> String {
    let kept = text.chars().filter(|c| c.is_alphanumeric() || *c == '%');
    kept.flat_map(char::to_lowercase)
        .map(|c| match c {
            '₀'..='₉' => char::from(b'0' + (c as u32 - '₀' as u32) as u8),
            'à'..='å' => 'a',
            'è'..='ë' => 'e',
            'ì'..='ï' => 'i',
            'ò'..='ö' => 'o',
            'ù'..='ü' => 'u',
            _ => c,
        })
        .collect()
}

impl Header {
    pub fn new(text: &str, position: usize) -> Self {
        let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
        let (name, unit) = split_unit(&text);
        // In `TIME (S)` alone is a capital S a second.
        let (name, unit) =
            (name.to_owned(), unit.map(|unit| if unit == "S" { "s".to_owned() } else { unit }));
        let is_known = unit.as_deref().is_some_and(is_unit);
        let inner = if is_known { None } else { inner_unit(&text) };
        let (name, unit) = inner.map_or((name, unit), |(name, unit)| (name, Some(unit)));
        Self { text, name, unit, position, ..Self::default() }
    }

    pub fn parsed_unit(&self) -> Option<Unit> {
        Unit::known(self.unit.as_deref()?)
    }

    /// The header with its unit, even if that stands in another row.
    pub fn with_unit(&self) -> String {
        let unit = self.unit.as_ref().filter(|_| Self::new(&self.text, 0).unit.is_none());
        unit.map_or(self.text.clone(), |unit| format!("{} ({unit})", self.text))
    }

    /// The header with its labels, which tells it from others of the same name.
    pub fn full(&self) -> String {
        self.labels.iter().chain([&self.text]).map(String::as_str).collect::<Vec<_>>().join(" ")
    }

    /// How closely `word` names this column, from 0 for exactly; `None` if it does not.
    pub fn closeness(&self, word: &str) -> Option<u8> {
        if self.text == word {
            return Some(0);
        }
        if self.name == word {
            return Some(1);
        }
        let wanted = key(word);
        if wanted.is_empty() {
            return None;
        }
        let own = [key(&self.text), key(&self.name)];
        let with_unit = own[1].clone() + &key(self.unit.as_deref().unwrap_or_default());
        if own.contains(&wanted) || with_unit == wanted {
            return Some(2);
        }
        let labels: Vec<String> = self.labels.iter().map(|label| key(label)).collect();
        let joins = |label: &String| {
            let rest = [wanted.strip_prefix(label.as_str()), wanted.strip_suffix(label.as_str())];
            rest.into_iter().flatten().any(|rest| own.iter().any(|own| own == rest))
        };
        if labels.iter().any(joins) || key(&self.full()) == wanted {
            return Some(3);
        }
        labels.contains(&wanted).then_some(4)
    }
}

pub(crate) fn unbracketed(text: &str) -> &str {
    let inside = |open, close| text.strip_prefix(open)?.strip_suffix(close);
    inside('(', ')').or_else(|| inside('[', ']')).unwrap_or(text).trim()
}

fn is_unit(text: &str) -> bool {
    let format =
        text.contains(':') && text.chars().all(|c| "hms:".contains(c.to_ascii_lowercase()));
    format || Unit::known(text).is_some() || Scale::parse(text).is_some()
}

/// Whether a cell of its own is a unit. `S`, `OD` and `Hours` are likelier to be names.
pub(crate) fn is_unit_cell(text: &str) -> bool {
    let name = text.len() == 1 && text.starts_with(|c: char| c.is_ascii_uppercase());
    text != unbracketed(text) || (!name && text != "OD" && is_unit(text))
}

/// Splits `S (mg/L)`, `Time [s]`, `logtime/min`, `vss_mg_L` or `Phenol in mg/L`.
fn split_unit(text: &str) -> (&str, Option<String>) {
    if text.len() > 200 {
        return (text, None);
    }
    let Some((before, inside)) = last_bracket(text) else {
        return split_suffix(text).map_or((text, None), |(name, unit)| (name, Some(unit)));
    };
    if before.ends_with('/')
        && let Some((name, unit)) = split_suffix(text)
    {
        return (name, Some(unit));
    }
    let before = before.trim_end_matches([' ', '_', '/', ',']);
    // `oxygen/mg/L (ppm)` says it twice, and `Phenol (mg/L) (HPLC)` ends in a remark.
    match split_unit(before) {
        (name, Some(unit)) if is_unit(&unit) && !is_unit(inside) => (name, Some(unit)),
        (name, Some(_)) if before.contains('/') => (name, Some(inside.to_owned())),
        _ => (before, Some(inside.to_owned()).filter(|unit| !unit.is_empty())),
    }
}

/// Splits `Phenol (mg/L) by HPLC` or `Phenol (mg/L, mean of 3)`. Only words after the bracket join the name.
fn inner_unit(text: &str) -> Option<(String, String)> {
    let (before, rest) = text.split_once(['(', '[']).filter(|_| text.len() <= 200)?;
    let (inside, after) = rest.split_once([')', ']'])?;
    let unit = inside.split([',', ';']).map(str::trim).find(|part| is_unit_cell(part))?;
    let name = format!("{} {}", before.trim_end(), after.trim_start_matches([',', ' ']));
    Some((name.trim().to_owned(), unit.to_owned())).filter(|_| !before.is_empty())
}

fn last_bracket(text: &str) -> Option<(&str, &str)> {
    let inner = text.strip_suffix([')', ']'])?;
    let mut depth = 1;
    let (open, _) = inner.char_indices().rev().find(|(_, c)| {
        depth += i32::from(")]".contains(*c)) - i32::from("([".contains(*c));
        depth == 0
    })?;
    Some((&inner[..open], inner[open + 1..].trim()))
}

fn split_suffix(text: &str) -> Option<(&str, String)> {
    // The comma in `2,4-DCP` comes before no unit.
    let is_in_name = |at: usize, mark: &str| {
        mark == ","
            && text[at + 1..].starts_with(char::is_numeric)
            && text[..at].ends_with(char::is_numeric)
    };
    let mut marks =
        text.match_indices([' ', '_', '/', ',']).filter(|&(at, mark)| !is_in_name(at, mark));
    marks.find_map(|(at, mark)| {
        let name = text[..at].trim_end_matches([' ', ',']);
        let name = name.strip_suffix(" in").unwrap_or(name);
        let suffix = text[at + mark.len()..].trim();
        let spelled_out = suffix.contains(['-', '/']) || suffix.contains("per");
        let unit = suffix.replace('_', if spelled_out { " " } else { "/" });
        let unit = match &*unit {
            "mgL" | "mgl" => "mg/L".to_owned(),
            "gL" => "g/L".to_owned(),
            _ => unit,
        };
        // `Flask D` and `Ch 1` name no unit, but `TIME_H` does.
        let first = unit.split([' ', '/']).next().unwrap_or_default();
        let label = !is_unit_cell(first) && !first.starts_with('%')
            || ["1", "cells"].contains(&&*unit)
            || first == "-";
        let named = !name.is_empty() && !unit.starts_with(['/', '(', '[']);
        (named && (!label || key(name) == "time" && unit != "1") && is_unit(&unit))
            .then_some((name, unit))
    })
}
