//! Which of a file's tables are meant.

use super::Table;
use super::blocks::Survey;
use crate::cell::is_value;
use crate::dataset::Dataset;
use crate::error::{IngestError, Place, Result};
use crate::file::Document;
use crate::limits::{HEADERS, TABLES};
use crate::spec::{DataSpec, Label};
use crate::wording::{self, quoted, some_of};

/// Everything in a file that may be a table, in order. Blocks may overlap.
pub(crate) fn candidates<'a>(document: &'a Document, spec: &DataSpec) -> Result<Vec<Table<'a>>> {
    let (mut tables, mut width) = (Vec::new(), 0);
    for sheet in &document.sheets {
        let survey = Survey::new(&sheet.grid);
        let found = survey.headers(TABLES.0);
        TABLES.check(tables.len() + found.len(), &document.name)?;
        let bare = survey.first_values().map(|row| row..row);
        let headers = match (spec.header_row.iter().min(), spec.header_row.iter().max()) {
            (Some(0), _) => bare.into_iter().collect(),
            (Some(&first), Some(&last)) if last > sheet.grid.height() || last - first > 20 => {
                Vec::new()
            }
            (Some(&first), Some(&last)) => vec![survey.given_header(first - 1..last)],
            _ if found.is_empty() => bare.into_iter().collect(),
            _ => found.clone(),
        };
        for header in headers {
            let later = &found[found.partition_point(|other| other.start <= header.start)..];
            let block = survey.block(header, &later[..later.len().min(200)]);
            if !block.data.is_empty() {
                let columns = super::layers::columns(&sheet.grid, &block);
                width += columns.len();
                HEADERS.check(width, &document.name)?;
                tables.push(Table::new(document, sheet, block, columns, spec));
            }
        }
    }
    if tables.is_empty() {
        let reason = match spec.header_row.is_empty() {
            true => "there is no row of numbers in it. Check that the export holds the data",
            false => "there is no row of numbers below `header_row`",
        };
        return Err(IngestError::no_table(&document.name, reason));
    }
    Ok(tables)
}

/// The tables that have the columns which `locate` looks for.
///
/// Several are read together only if the study says so, or if they clearly are one table with its
/// header repeated; `locate` returns whether a table's rows name their run.
pub(crate) fn choose<'a>(
    document: &'a Document,
    spec: &DataSpec,
    log: &mut Dataset,
    locate: impl Fn(&mut Table<'a>) -> Result<bool>,
) -> Result<Vec<Table<'a>>> {
    let (mut fitting, mut others) = (Vec::new(), Vec::new());
    let mut all_name_runs = true;
    for mut table in candidates(document, spec)? {
        match locate(&mut table) {
            Err(error @ IngestError::MissingColumn { .. }) => others.push((table, error)),
            // Any other error is met again when the table is read, if it is chosen.
            outcome => {
                all_name_runs &= outcome.unwrap_or(false);
                fitting.push(table);
            }
        }
    }
    if fitting.is_empty() {
        let largest = others.into_iter().rev().max_by_key(|(table, _)| table.size());
        return Err(largest.expect("there is at least one candidate").1);
    }
    let mut sheets: Vec<&str> =
        fitting.iter().filter_map(|table| table.sheet.name.as_deref()).collect();
    sheets.dedup();
    if sheets.len() > 1 && spec.sheet.is_empty() {
        return Err(IngestError::Ambiguous {
            place: Place::of_file(&document.name),
            doubt: format!(
                "the sheets {} all have the columns",
                some_of(sheets.iter().map(|s| quoted(s)), 12)
            ),
            fix: format!(
                "Choose in the study with sheet = \"{}\", or read them all with sheet = \"*\"",
                sheets[0]
            ),
        });
    }
    let mut chosen = Vec::new();
    for sheet in &document.sheets {
        let own = fitting.extract_if(.., |table| std::ptr::eq(table.sheet, sheet)).collect();
        let mut blocks = choose_blocks(own, &spec.block, all_name_runs)?;
        for table in blocks.iter_mut().filter(|_| sheets.len() > 1) {
            let names: Vec<_> = sheet.name.iter().cloned().chain(table.part.take()).collect();
            table.part = Some(names.join(" "));
        }
        note_unread(&blocks, log);
        chosen.append(&mut blocks);
    }
    let read = |name: &&str| chosen.iter().any(|table| table.sheet.name.as_deref() == Some(name));
    let in_use = document.sheets.iter().filter(|sheet| sheet.grid.cell_count() > 0);
    let unread: Vec<_> =
        in_use.filter_map(|sheet| sheet.name.as_deref()).filter(|name| !read(name)).collect();
    if !unread.is_empty() {
        let names = some_of(unread.into_iter().map(quoted), 12);
        log.note(format!("{}: sheets without the columns were not read: {names}.", document.name));
    }
    Ok(chosen)
}

fn choose_blocks<'a>(
    tables: Vec<Table<'a>>,
    wanted: &[Label],
    name_runs: bool,
) -> Result<Vec<Table<'a>>> {
    let mut groups: Vec<Vec<Table>> = Vec::new();
    for table in tables {
        match groups.last_mut() {
            Some(group)
                if table.block.continues
                    && group[group.len() - 1].block.data.end == table.block.header.start =>
            {
                group.push(table)
            }
            _ => groups.push(vec![table]),
        }
    }
    let titles: Vec<_> = groups.iter().map(|group| group[0].title()).collect();
    let Some(first) = groups.first().map(|group| &group[0]) else { return Ok(Vec::new()) };
    let listing = || {
        let describe = |(index, group): (usize, &Vec<Table>)| {
            let title = titles[index]
                .as_deref()
                .map(|title| format!(" {}", quoted(title)))
                .unwrap_or_default();
            format!("block {}{title} at row {}", index + 1, group[0].block.header.start + 1)
        };
        some_of(groups.iter().enumerate().map(describe), 8)
    };
    if wanted.is_empty() && groups.len() > 1 && !name_runs {
        return Err(IngestError::Ambiguous {
            place: first.place(None, None),
            doubt: format!("several tables have the columns: {}", listing()),
            fix: "Choose in the study with block = 1, or read each as a run with block = \"*\""
                .to_owned(),
        });
    }
    let mut keep =
        vec![wanted.is_empty() || wanted.iter().any(|label| &**label == "*"); groups.len()];
    for label in wanted.iter().filter(|label| &***label != "*") {
        let titled = |test: &dyn Fn(&str) -> bool| -> Vec<usize> {
            (0..titles.len()).filter(|&i| titles[i].as_deref().is_some_and(test)).collect()
        };
        let number = label.parse::<usize>().ok().filter(|n| (1..=groups.len()).contains(n));
        let numbered = number.map(|n| vec![n - 1]);
        let exact = titled(&|title| title.eq_ignore_ascii_case(label));
        let partial = titled(&|title| title.to_lowercase().contains(&label.to_lowercase()));
        match numbered.into_iter().chain([exact, partial]).find(|found| found.len() == 1) {
            Some(found) => keep[found[0]] = true,
            None => {
                let reason =
                    format!("{} does not pick one block. There are {}", quoted(label), listing());
                return Err(IngestError::NoTable { place: first.place(None, None), reason });
            }
        }
    }
    let several = keep.iter().filter(|kept| **kept).count() > 1;
    let distinct =
        titles.iter().flatten().collect::<std::collections::HashSet<_>>().len() == titles.len();
    let kept = groups.into_iter().enumerate().filter(|(index, _)| keep[*index]);
    let named = kept.flat_map(|(index, group)| {
        let name = titles[index]
            .clone()
            .filter(|_| distinct)
            .unwrap_or_else(|| format!("block {}", index + 1));
        group.into_iter().map(move |table| Table { part: several.then(|| name.clone()), ..table })
    });
    Ok(named.collect())
}

/// Tells of every row of a sheet that is neither header nor data.
fn note_unread(tables: &[Table], log: &mut Dataset) {
    let Some(first) = tables.first() else { return };
    let grid = &first.sheet.grid;
    let starts = tables.iter().map(|table| table.block.header.start).chain([grid.height()]);
    let ends = [0].into_iter().chain(tables.iter().map(|table| table.block.data.end));
    for (index, (from, to)) in ends.zip(starts).enumerate() {
        let title = tables
            .get(index)
            .filter(|table| table.part.is_some())
            .and_then(|table| table.block.title);
        let mut filled =
            (from..to).filter(|&row| Some(row) != title && grid.filled(row).next().is_some());
        let Some(top) = filled.next() else { continue };
        let rows = wording::rows(top..=filled.next_back().unwrap_or(top));
        let side = if index == 0 { "above" } else { "below" };
        let (place, line) = (first.place(None, None), quoted(&grid.line(top)));
        log.note(format!("{place}: not read {side} the table: {rows}, from {line}."));
    }
}

impl Table<'_> {
    /// A measure of how much data stands under its header, to tell a table from a preamble.
    pub fn size(&self) -> usize {
        let grid = &self.sheet.grid;
        let named = |at: usize| {
            self.block.header.is_empty()
                || self.columns.get(at).is_some_and(|c| !c.text.starts_with('#'))
        };
        let values =
            |row| grid.filled(row).filter(|(at, text)| named(*at) && is_value(text)).count();
        self.block.data.clone().take(200).map(values).sum()
    }
}
