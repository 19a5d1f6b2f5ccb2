//! The symbols and words that stand for a model's names in a report.

use std::collections::HashMap;

use indexmap::IndexMap;

use crate::grid::{Entry, Grid};
use crate::result::{Analysis, Axis};
use crate::rich;

/// The columns whose cells begin with a name from the model.
const OF_NAMES: [&str; 3] = ["Name", "Parameter", "Constant"];

pub struct Naming<'a> {
    symbols: HashMap<&'a str, String>,
    quantities: &'a IndexMap<String, String>,
}

pub fn capitalised(text: &str) -> String {
    let mut characters = text.chars();
    // As in pH and p-Cresol.
    if characters.clone().nth(1).is_some_and(|second| second.is_uppercase() || second == '-') {
        return text.to_owned();
    }
    characters
        .next()
        .map(|first| first.to_ascii_uppercase())
        .into_iter()
        .chain(characters)
        .collect()
}

/// For the middle of a sentence. An abbreviation keeps its capitals.
pub fn uncapitalised(text: &str) -> String {
    let mut rest = text.chars().skip(1).take_while(|c| c.is_alphanumeric()).peekable();
    match rest.peek().is_some() && rest.all(char::is_lowercase) {
        true => {
            text.chars().take(1).flat_map(char::to_lowercase).chain(text.chars().skip(1)).collect()
        }
        false => text.to_owned(),
    }
}

fn ends_name(character: char) -> bool {
    !character.is_alphanumeric() && character != '_'
}

impl<'a> Naming<'a> {
    pub fn new(analysis: &'a Analysis) -> Self {
        let Analysis { parameters, derived, fixed, classical, per_run, references, .. } = analysis;
        let estimates = [parameters, derived, fixed, classical].into_iter();
        let estimates = estimates
            .chain(per_run.iter().flat_map(|table| [&table.values, &table.conditions]))
            .chain(references.iter().map(|one| &one.values));
        let names = (estimates.flatten().map(|one| &one.name))
            .chain(analysis.roles.iter().flat_map(|roles| roles.values().flatten()))
            .chain(analysis.rate_curves.iter().flat_map(|curve| [&curve.x.label, &curve.y.label]))
            .chain(analysis.curves.iter().flat_map(|curve| [&curve.x.label, &curve.y.label]));
        let names = std::collections::HashSet::<_>::from_iter(names.map(String::as_str));
        let spelt = names.into_iter().filter_map(|name| Some((name, rich::spelt(name)?)));
        let given =
            analysis.symbols.iter().map(|(name, symbol)| (name.as_str(), rich::symbol(symbol)));
        Self { symbols: spelt.chain(given).collect(), quantities: &analysis.quantities }
    }

    /// With the symbol of the name that a text begins with.
    pub fn leading(&self, text: &str) -> String {
        let (name, rest) = text.split_at(text.find(ends_name).unwrap_or(text.len()));
        self.symbols.get(name).map_or(name, String::as_str).to_owned() + rest
    }

    /// With the symbol of each name in a sentence. A single letter may be a word, and stays.
    pub fn prose(&self, text: &str) -> String {
        let word = |word: &str| match word.trim_end_matches(ends_name).len() {
            0 | 1 => word.to_owned(),
            _ => self.leading(word),
        };
        text.split_inclusive(ends_name).map(word).collect()
    }

    /// The same for sentences with formulas in them.
    pub fn formulas(&self, text: &str) -> String {
        let text = text.replace(" * ", "·").replace("^2 ", "² ").replace("^2)", "²)");
        self.prose(&text).replace(" - ", " − ").replace("= -", "= −")
    }

    /// What an axis or a legend calls a signal, time or a constant.
    pub fn quantity(&self, name: &str) -> String {
        match (self.quantities.get(name), self.symbols.get(name)) {
            (Some(words), _) => capitalised(words),
            (_, Some(symbol)) => symbol.clone(),
            _ => capitalised(&self.prose(name)),
        }
    }

    pub fn axis(&self, axis: &Axis) -> Axis {
        Axis { label: self.quantity(&axis.label), ..axis.clone() }
    }

    pub fn grid(&self, grid: &mut Grid) {
        grid.title = self.prose(&grid.title);
        for (index, column) in grid.columns.iter_mut().enumerate() {
            if OF_NAMES.contains(&&*column.label) || grid.is_shaded && index == 0 {
                for row in &mut grid.rows {
                    if let Entry::Text(text) = &mut row[index] {
                        *text = self.leading(text);
                    }
                }
            }
            let is_name = column.is_symbol || grid.is_shaded;
            column.label =
                if is_name { self.leading(&column.label) } else { self.prose(&column.label) };
        }
    }
}
