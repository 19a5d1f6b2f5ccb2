//! Which of a file's tables are meant.

use std::collections::{HashMap, HashSet};

use super::Table;
use super::blocks::{Block, Survey};
use crate::cell::is_value;
use crate::dataset::Dataset;
use crate::error::{Answer, IngestError, Place, Result};
use crate::experiment::Factor;
use crate::file::Document;
use crate::limits::{HEADERS, TABLES};
use crate::spec::{DataSpec, Label};
use crate::wording::{self, quoted, some_of};

/// Everything in a file that may be a table, in order. Blocks may overlap.
pub(crate) fn candidates<'a>(document: &'a Document, spec: &DataSpec) -> Result<Vec<Table<'a>>> {
    let (mut tables, mut width) = (Vec::new(), 0);
    for sheet in &document.sheets {
        if sheet.tidy.is_some() {
            let block = Block {
                header: 0..1,
                data: 1..sheet.grid.height(),
                title: None,
                continues: false,
                is_across: false,
            };
            let columns = super::layers::columns(sheet, &block);
            tables.push(Table::new(document, sheet, block, columns, spec));
            continue;
        }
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
                let columns = super::layers::columns(sheet, &block);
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

/// What a caller found in a table.
#[derive(Default)]
pub(crate) struct Found {
    /// The signals that it gives; none stands for all.
    pub signals: Vec<usize>,
    /// Whether it lacks some that the study maps.
    pub is_partial: bool,
    /// Its columns of runs, and of times.
    pub runs: Vec<usize>,
    pub times: Vec<usize>,
}

impl Found {
    fn overlaps(&self, other: &Self) -> bool {
        self.signals.is_empty()
            || other.signals.is_empty()
            || self.signals.iter().any(|one| other.signals.contains(one))
    }
}

/// The tables that have the columns which `locate` looks for.
///
/// Tables of different signals are read together. Those of the same signals are if their conditions
/// tell them apart, if they clearly are one table with its header repeated, or if the study says so.
pub(crate) fn choose<'a>(
    document: &'a Document,
    spec: &DataSpec,
    log: &mut Dataset,
    locate: impl Fn(&mut Table<'a>) -> Result<Found>,
) -> Result<Vec<Table<'a>>> {
    let (mut fitting, mut others) = (Vec::new(), Vec::new());
    let is_ignored =
        |table: &Table| table.sheet.name.as_ref().is_some_and(|name| spec.ignores(name));
    let mut all = candidates(document, spec)?;
    if !all.iter().all(is_ignored) {
        all.retain(|table| !is_ignored(table));
    }
    for mut table in all {
        match locate(&mut table) {
            Err(error @ IngestError::MissingColumn { .. }) => others.push((table, error)),
            // Any other error is met again when the table is read, if it is chosen.
            outcome => fitting.push((table, outcome.unwrap_or_default())),
        }
    }
    if fitting.is_empty() {
        let largest = others.into_iter().rev().max_by_key(|(table, _)| table.size());
        return Err(largest.expect("there is at least one candidate").1);
    }
    let is_told_apart =
        |table: &Table| table.sheet.tidy.as_ref().is_some_and(|tidy| tidy.is_told_apart);
    if fitting.iter().any(|one| !one.1.is_partial) {
        fitting.retain(|(table, found)| !found.is_partial || is_told_apart(table));
    }
    let mut kinds: Vec<Vec<(Table, Found)>> = Vec::new();
    for one in fitting {
        match kinds
            .iter_mut()
            .find(|kind| kind[0].1.overlaps(&one.1) || kind[kind.len() - 1].1.overlaps(&one.1))
        {
            Some(kind) => kind.push(one),
            None => kinds.push(vec![one]),
        }
    }
    let mut chosen = Vec::new();
    for kind in kinds {
        match kind.iter().any(|one| is_told_apart(&one.0)) {
            true => chosen.extend(kind.into_iter().map(|one| one.0).filter(is_told_apart)),
            false => chosen.extend(choose_among_rivals(kind, spec)?),
        }
    }
    let place =
        |table: &Table| (document.sheets.element_offset(table.sheet), table.block.header.start);
    chosen.sort_by_key(place);
    chosen.chunk_by(|a, b| std::ptr::eq(a.sheet, b.sheet)).for_each(|own| note_unread(own, log));
    let read = |name: &&str| chosen.iter().any(|table| table.sheet.name.as_deref() == Some(name));
    let in_use = document.sheets.iter().filter(|sheet| sheet.grid.cell_count() > 0);
    let unread: indexmap::IndexSet<_> =
        in_use.filter_map(|sheet| sheet.name.as_deref()).filter(|name| !read(name)).collect();
    if !unread.is_empty() {
        let names = some_of(unread.into_iter().map(quoted), 12);
        log.note(format!(
            "{}: sheets without the columns give no readings: {names}.",
            document.name
        ));
    }
    Ok(chosen)
}

/// Among tables of the same signals.
fn choose_among_rivals<'a>(
    mut rivals: Vec<(Table<'a>, Found)>,
    spec: &DataSpec,
) -> Result<Vec<Table<'a>>> {
    let conditions = |(table, found): &(Table, Found)| {
        let is_condition = |&column: &usize| {
            found.runs.contains(&column)
                || table.sheet.tidy.as_ref().is_some_and(|tidy| column < tidy.factors.len())
                || table.condition(column).is_some_and(|one| {
                    one != Factor::Ph && one != Factor::Temperature || table.is_constant(column)
                })
        };
        Vec::from_iter((0..table.columns.len()).filter(is_condition))
    };
    let mut first_rows = Vec::new();
    for one in rivals.iter().filter(|_| rivals.len() > 1) {
        let cells = |columns: &[usize]| {
            Vec::from_iter(columns.iter().map(|&column| (column, one.0.first_cell(column))))
        };
        first_rows.push(cells(&conditions(one)));
    }
    let name_runs = first_rows.iter().all(|row| !row.is_empty());
    // Each table's runs, with the time at which it begins them.
    let mut starts = Vec::new();
    for one @ (table, found) in rivals.iter().filter(|_| rivals.len() > 1) {
        let (columns, mut own) = (conditions(one), HashMap::new());
        let mut run = vec![""; columns.len()];
        for row in table.block.data.clone() {
            let time =
                Vec::from_iter(found.times.iter().map(|&column| table.cell(row, column).text));
            if time.last().is_none_or(|text| is_value(text)) {
                let cells =
                    run.iter_mut().zip(columns.iter().map(|&column| table.cell(row, column).text));
                cells
                    .filter(|cell| !cell.1.is_empty() || table.sheet.tidy.is_some())
                    .for_each(|(own, text)| *own = text);
                own.entry(run.clone()).or_insert(time);
            }
        }
        starts.extend(own);
    }
    let repeat_runs = HashSet::<_>::from_iter(&starts).len() < starts.len();
    let headers = |one: &(Table, Found)| {
        Vec::from_iter(one.0.columns.iter().map(|column| column.text.clone()))
    };
    let are_alike = rivals.iter().all(|one| headers(one) == headers(&rivals[0]));
    // Rewritten tables may have their conditions in different columns.
    let readings = |one: &(Table, Found)| {
        Some(headers(one).split_off(one.0.sheet.tidy.as_ref()?.factors.len()))
    };
    let are_other_runs = name_runs
        && (are_alike
            || rivals
                .iter()
                .all(|one| readings(one).is_some() && readings(one) == readings(&rivals[0])))
        && HashSet::<_>::from_iter(starts.iter().map(|start| &start.0)).len() == starts.len();
    let differs = |cell: &&(usize, &str)| first_rows.iter().any(|row| !row.contains(cell));
    let telling = Vec::from_iter(
        first_rows
            .first()
            .into_iter()
            .flatten()
            .filter(differs)
            .map(|cell| cell.0)
            .filter(|_| are_alike),
    );
    for (table, _) in &mut rivals {
        (table.repeats_runs, table.telling) = (repeat_runs, telling.clone());
    }
    let mut sheets = indexmap::IndexMap::<Option<&str>, Vec<Table>>::new();
    rivals
        .into_iter()
        .for_each(|(table, _)| sheets.entry(table.sheet.name.as_deref()).or_default().push(table));
    if sheets.len() > 1 && spec.sheet.is_empty() && !are_other_runs {
        let names = Vec::from_iter(sheets.keys().flatten());
        let has_blocks = spec.block.is_empty() && sheets.values().any(|own| own.len() > 1);
        let blocks = if has_blocks {
            ". A sheet has several tables, so add block = \"*\" for all, or a number"
        } else {
            ""
        };
        return Err(IngestError::Ambiguous {
            place: Place::of_file(&sheets[0][0].document.name),
            doubt: format!(
                "the sheets {} all have the columns",
                some_of(names.iter().map(|s| quoted(s)), 12)
            ),
            fix: format!(
                "Choose in the study with sheet = \"{}\", or read them all with sheet = \"*\"{blocks}",
                names[0]
            ),
        }.answered_by(
            [Answer::new("Read them all", &["sheet"], &["*"])].into_iter()
                .chain(names.iter().map(|name| Answer::new(format!("Only {name}"), &["sheet"], &[name]))),
        ));
    }
    let (mut chosen, are_several) = (Vec::new(), sheets.len() > 1);
    for (name, own) in sheets {
        let mut blocks = choose_blocks(own, &spec.block, name_runs && !repeat_runs)?;
        for table in blocks.iter_mut().filter(|_| are_several) {
            let names: Vec<_> =
                name.map(str::to_owned).into_iter().chain(table.part.take()).collect();
            table.part = Some(names.join(" "));
        }
        chosen.append(&mut blocks);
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
                    && std::ptr::eq(group[0].sheet, table.sheet)
                    && group[group.len() - 1].block.data.end == table.block.header.start =>
            {
                group.push(table)
            }
            _ => groups.push(vec![table]),
        }
    }
    let titles: Vec<_> = groups
        .iter()
        .map(|group| group[0].title().or_else(|| group[0].own_captions().into_iter().next()))
        .collect();
    let Some(first) = groups.first().map(|group| &group[0]) else { return Ok(Vec::new()) };
    let listing = || {
        let describe = |(index, group): (usize, &Vec<Table>)| {
            let title = titles[index]
                .as_deref()
                .map(|title| format!(" {}", quoted(title)))
                .unwrap_or_default();
            format!(
                "block {}{title} at row {}",
                index + 1,
                group[0].source_row(group[0].block.header.start) + 1
            )
        };
        some_of(groups.iter().enumerate().map(describe), 8)
    };
    if wanted.is_empty() && groups.len() > 1 && !name_runs {
        let only = |(number, title): (usize, &Option<String>)| {
            let label = title.clone().unwrap_or_else(|| format!("table {number}"));
            Answer::new(format!("Only {label}"), &["block"], &[&number.to_string()])
        };
        let answers = [Answer::new("Read each as a run", &["block"], &["*"])]
            .into_iter()
            .chain((1..).zip(&titles).map(only));
        return Err(IngestError::Ambiguous {
            place: first.place(None, None),
            doubt: format!("several tables have the columns: {}", listing()),
            fix: "Choose in the study with block = 1, or read each as a run with block = \"*\""
                .to_owned(),
        }
        .answered_by(answers));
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
    let distinct = titles.iter().flatten().collect::<HashSet<_>>().len() == titles.len();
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
        log.note(format!("{place}: not read as data, {side} the table: {rows}, from {line}."));
    }
}

impl Table<'_> {
    /// The condition that a column gives, by its header or by where it stood before.
    pub fn condition(&self, column: usize) -> Option<Factor> {
        let stated = self.sheet.tidy.as_ref().and_then(|tidy| tidy.factors.get(column).copied());
        stated.or_else(|| crate::layout::factor_of(&self.columns[column]))
    }

    fn is_constant(&self, column: usize) -> bool {
        let first = self.first_cell(column);
        self.block.data.clone().all(|row| ["", first].contains(&self.cell(row, column).text))
    }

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
