//! Runs and times from the names of injections.

use batchfit_units::Unit;

use super::Injections;
use crate::cell::is_value;
use crate::dataset::Dataset;
use crate::error::{IngestError, Result};
use crate::file::{Document, Grid, Sheet};
use crate::wording::{quoted, some_of};

impl Injections {
    /// A sample list with the columns `injection`, `run` and `time`, from names that fit `pattern`.
    pub fn sample_list(&self, pattern: &str, name: &str, log: &mut Dataset) -> Result<Document> {
        let after_time = pattern
            .split_once("{time}")
            .map(|(_, rest)| rest.split(|c: char| !c.is_alphabetic()).next());
        let unit = after_time
            .flatten()
            .filter(|unit| Unit::parse(unit).is_ok_and(|unit| unit.is_time()))
            .unwrap_or_default();
        let (mut grid, mut others) = (Grid::default(), Vec::new());
        let mut push = |cells: [&str; 3]| {
            cells.iter().for_each(|cell| grid.push(cell));
            grid.end_row();
        };
        push(["injection", if pattern.contains("{run}") { "run" } else { "" }, "time"]);
        for injection in &self.all {
            let mut names = injection.names.iter().rev().filter(|name| name.len() < 100);
            let fields = names.find_map(|name| fields(pattern, name));
            let Some(fields) = fields else {
                others.push(&injection.names[0]);
                continue;
            };
            let field = |name: &str| {
                fields.iter().find(|(key, _)| *key == name).map_or("", |(_, text)| *text)
            };
            push([&injection.names[0], field("run"), &format!("{} {unit}", field("time"))]);
        }
        if others.len() == self.all.len() || !pattern.contains("{time}") {
            let example = quoted(self.all[0].names.last().map_or("", String::as_str));
            return Err(IngestError::setting(
                "names",
                format!("{} gives no run and {{time}} for a name like {example}", quoted(pattern)),
            ));
        }
        if !others.is_empty() {
            let (pattern, others) = (quoted(pattern), some_of(others, 8));
            log.note(format!(
                "{name}: not read, since their names do not fit {pattern}: {others}."
            ));
        }
        let sheets = vec![Sheet { grid, ..Sheet::default() }];
        Ok(Document {
            name: name.to_owned(),
            path: name.into(),
            format: "list of injections".to_owned(),
            separator: Some(b','),
            sheets,
            others: Vec::new(),
            notes: Vec::new(),
        })
    }
}

/// The fields of `text` under a pattern such as `{run}_{time}h`. A time must be a number.
fn fields<'a>(pattern: &'a str, text: &'a str) -> Option<Vec<(&'a str, &'a str)>> {
    let Some((literal, (field, rest))) =
        pattern.split_once('{').and_then(|(a, b)| Some((a, b.split_once('}')?)))
    else {
        return pattern.eq_ignore_ascii_case(text).then(Vec::new);
    };
    let text = text
        .split_at_checked(literal.len())
        .filter(|(head, _)| head.eq_ignore_ascii_case(literal))?
        .1;
    if pattern.matches('{').count() > 4 {
        return None;
    }
    (1..=text.len()).filter_map(|end| text.split_at_checked(end)).find_map(|(value, after)| {
        let mut found = (field != "time" || is_value(value)).then(|| fields(rest, after))??;
        found.push((field, value));
        Some(found)
    })
}
