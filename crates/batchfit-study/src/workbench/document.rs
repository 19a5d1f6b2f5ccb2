//! A study file being edited, with its layout and its comments kept.

use toml_edit::{ArrayOfTables, DocumentMut, InlineTable, Item, Table, Value};

use crate::error::{Error, Result, refuse};
use crate::files::backslashes::as_slashes;
use crate::scaffold::study_file::TO_DO;

pub struct Document {
    content: DocumentMut,
    original: String,
    /// How the tasks begin that are done.
    done: Vec<String>,
}

/// One text, or a list of several.
pub fn texts(all: &[String]) -> Value {
    if let [only] = all { only.into() } else { Value::from_iter(all) }
}

/// The tasks that a study file's comments set.
pub fn tasks(text: &str) -> impl Iterator<Item = &str> {
    text.lines().filter_map(task)
}

fn task(line: &str) -> Option<&str> {
    line.strip_prefix("# ")?.strip_prefix(TO_DO)
}

fn comment(line: &str) -> Option<&str> {
    let (mut quote, mut is_escaped) = (None, false);
    let begins = |character: char| {
        match (quote, std::mem::take(&mut is_escaped)) {
            (_, true) => {}
            (Some('"'), _) if character == '\\' => is_escaped = true,
            (Some(open), _) if character == open => quote = None,
            (None, _) if matches!(character, '"' | '\'') => quote = Some(character),
            _ => {}
        }
        quote.is_none() && character == '#'
    };
    Some(line[line.find(begins)?..].trim_end())
}

impl Document {
    pub fn new(text: &str) -> Result<Self> {
        let content = as_slashes(text)
            .replace("\r\n", "\n")
            .parse()
            .map_err(|error: toml_edit::TomlError| Error::Syntax(error.to_string()))?;
        Ok(Self { content, original: text.to_owned(), done: Vec::new() })
    }

    /// Another text in its place, which keeps the comments of the first.
    pub fn replace(&mut self, text: &str) -> Result<()> {
        self.content = Self::new(text)?.content;
        Ok(())
    }

    /// A number among the keys picks an item of a list, from zero.
    pub fn get(&self, keys: &[&str]) -> Option<&Item> {
        keys.iter().try_fold(self.content.as_item(), |item, key| {
            item.get(key).or_else(|| item.get(key.parse::<usize>().ok()?))
        })
    }

    /// The texts of a key that holds one or a list.
    pub fn texts(&self, keys: &[&str]) -> Vec<String> {
        let Some(item) = self.get(keys) else { return Vec::new() };
        let listed = item.as_array().into_iter().flatten().map(Value::as_str);
        listed.chain([item.as_str()]).flatten().map(str::to_owned).collect()
    }

    /// Tables that are missing are made: a section at the top, and below that as `init` writes them.
    fn table(&mut self, keys: &[&str]) -> Option<&mut Item> {
        if let Some(first) = keys.first().filter(|first| !self.content.contains_key(first)) {
            let section = self.at_the_end(Table::new());
            self.content.insert(first, section.into());
        }
        let mut item = self.content.as_item_mut();
        for key in keys {
            if item.is_array() || item.is_array_of_tables() {
                item = item.get_mut(key.parse::<usize>().ok()?)?;
                continue;
            }
            let is_section = *key == "signals" && item.is_table();
            let mut section = Table::new();
            section.set_dotted(true);
            let table = item.as_table_like_mut()?;
            if !table.contains_key(key) {
                table.insert(
                    key,
                    if is_section { section.into() } else { InlineTable::new().into() },
                );
            }
            item = table.get_mut(key)?;
        }
        Some(item).filter(|item| item.is_table_like())
    }

    /// A new section goes below the comments that end the file, since those belong to the last one.
    fn at_the_end(&mut self, mut section: Table) -> Table {
        let comments = self.content.trailing().as_str().unwrap_or_default();
        section.decor_mut().set_prefix(format!("{comments}\n"));
        self.content.set_trailing("");
        section
    }

    pub fn set(&mut self, keys: &[&str], value: impl Into<Value>) -> Result<()> {
        let (mut value, place) = (value.into(), keys.split_last());
        let Some((last, parent)) =
            place.and_then(|(last, before)| Some((last, self.table(before)?)))
        else {
            refuse!(
                "the study file has no place for {}. Change it in the file itself.",
                keys.join(".")
            );
        };
        value.decor_mut().clear();
        match parent.as_table_like_mut().and_then(|table| table.get_mut(last)?.as_value_mut()) {
            Some(old) => {
                *value.decor_mut() = old.decor().clone();
                *old = value;
            }
            None => drop(parent.as_table_like_mut().map(|table| table.insert(last, value.into()))),
        }
        parent.as_inline_table_mut().into_iter().for_each(InlineTable::fmt);
        Ok(())
    }

    pub fn remove(&mut self, keys: &[&str]) {
        let Some((last, before)) = keys.split_last().filter(|_| self.get(keys).is_some()) else {
            return;
        };
        let Some(parent) = self.table(before) else { return };
        parent.as_table_like_mut().map(|table| table.remove(last));
        parent.as_inline_table_mut().into_iter().for_each(InlineTable::fmt);
    }

    /// Sets a key that holds one text or a list, or removes it if there are none.
    pub fn set_texts(&mut self, keys: &[&str], all: &[String]) -> Result<()> {
        match all {
            _ if self.texts(keys) == all => {}
            [] => self.remove(keys),
            _ => self.set(keys, texts(all))?,
        }
        Ok(())
    }

    /// Adds to a list of tables, such as `[[exclude]]`.
    pub fn push(&mut self, list: &str, entry: InlineTable) {
        match self.content.get_mut(list) {
            Some(Item::Value(Value::Array(all))) => all.push(entry),
            Some(Item::ArrayOfTables(all)) if !all.is_empty() => all.push(entry.into_table()),
            _ => {
                let first = self.at_the_end(entry.into_table());
                self.content.insert(list, ArrayOfTables::from_iter([first]).into());
            }
        }
    }

    pub fn remove_from(&mut self, list: &str, index: usize) {
        match self.content.get_mut(list) {
            Some(Item::Value(Value::Array(all))) if index < all.len() => drop(all.remove(index)),
            Some(Item::ArrayOfTables(all)) if index < all.len() => drop(all.remove(index)),
            _ => {}
        }
    }

    /// Takes away the tasks that begin so.
    pub fn tick_off(&mut self, start: &str) {
        self.done.push(start.to_owned());
    }

    /// A comment whose line has gone moves to the end.
    pub fn text(&self) -> String {
        let mut text = self.content.to_string();
        let kept = std::collections::HashSet::<_>::from_iter(
            text.lines().filter_map(comment).map(str::to_owned),
        );
        for lost in self.original.lines().filter_map(comment).filter(|one| !kept.contains(*one)) {
            text = format!("{}\n{lost}\n", text.trim_end());
        }
        let is_done = |line: &&str| {
            task(line).is_some_and(|task| self.done.iter().any(|start| task.starts_with(start)))
        };
        let end = if self.original.contains("\r\n") { "\r\n" } else { "\n" };
        text.lines().filter(|line| !is_done(line)).flat_map(|line| [line, end]).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_section_leaves_the_last_one_its_comments() {
        let mut document = Document::new("[noise]\n# S = { sd = 2 }\n").unwrap();
        document.push("exclude", InlineTable::from_iter([("run", "A")]));
        assert_eq!(document.text(), "[noise]\n# S = { sd = 2 }\n\n[[exclude]]\nrun = \"A\"\n");
        let mut document = Document::new("[noise]\n# S = { sd = 2 }\n").unwrap();
        document.set(&["parameters", "b"], 0).unwrap();
        assert_eq!(document.text(), "[noise]\n# S = { sd = 2 }\n\n[parameters]\nb = 0\n");
    }

    #[test]
    fn no_edit_loses_a_comment_or_changes_the_ends_of_lines() {
        let before = "format = 1 # one\r\ndata = [{ file = 'a#b.csv' }] # two\r\n[parameters]\r\n# three\r\nb = 0 # four\r\n# five\r\nY = 1 # six\r\n";
        let mut document = Document::new(before).unwrap();
        document.remove(&["parameters", "b"]);
        document.set(&["parameters", "Y"], 0.5).unwrap();
        document.set(&["data", "0", "signals", "S", "column"], "Phenol # \"A\"").unwrap();
        let after = document.text();
        assert!(
            after.contains("# five\r\nY = 0.5 # six\r\n")
                && after.ends_with("# three\r\n# four\r\n"),
            "{after}"
        );
        assert_eq!(after.lines().filter_map(comment).count(), 6);
        let read = Document::new(&after).unwrap();
        assert_eq!(read.texts(&["data", "0", "signals", "S", "column"]), ["Phenol # \"A\""]);
        assert!(read.get(&["parameters", "b"]).is_none());
    }
}
