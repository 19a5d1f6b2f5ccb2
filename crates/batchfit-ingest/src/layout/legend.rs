//! A list or a plate map, anywhere in the file, that says what each flask or well holds.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::rc::Rc;

use super::factors::REMARKS;
use super::measure::{Measure, factor_of, is_additive, is_blank, lacks_cells, speaks_of};
use super::phrase::Phrase;
use super::shape::Shape;
use super::titles::unit_in;
use crate::cell::{Gap, is_value, rough_value};
use crate::experiment::Factor;
use crate::file::{Document, Grid, Sheet};
use crate::table::{Header, key};

/// Beyond so many rows and columns of a sheet, or so many cells beside a name, no list is looked for.
const MOST_ROWS: usize = 2000;
const MOST_COLUMNS: usize = 100;
const MOST_DETAILS: usize = 12;

/// The header of what a list says of a flask, if that is no known condition.
const CONTENTS: &str = "Contents";

type Entry = BTreeMap<Factor, String>;

#[derive(Default)]
pub(crate) struct Legend {
    pub sheet: Option<String>,
    /// The row and column of each cell that it uses.
    pub cells: Vec<(usize, usize)>,
    entries: HashMap<String, Entry>,
    /// Whether it says two things of one flask, as a table of results may.
    is_contradictory: bool,
}

/// `Flask 1` in a header is `1` in a list.
fn plain(label: &str) -> String {
    let key = key(label);
    let bare =
        ["flask", "well", "bottle", "reactor"].iter().find_map(|word| key.strip_prefix(word));
    bare.unwrap_or(&key).to_owned()
}

/// Gives each table the list that describes most of the file's flasks, if that names some of its own.
pub(super) fn attach(document: &Document, shapes: &mut [Shape]) {
    let is_free = |sheet: &Sheet, row: usize| {
        let own = shapes.iter().filter(|shape| std::ptr::eq(shape.table.sheet, sheet));
        { own }.all(|shape| {
            !(shape.table.block.header.start..shape.table.block.data.end).contains(&row)
        })
    };
    let free = Vec::from_iter(document.sheets.iter().map(|sheet| {
        let rows = (0..sheet.grid.height().min(MOST_ROWS))
            .filter(|&row| sheet.grid.filled(row).next().is_some());
        (sheet, Vec::from_iter(rows.filter(|&row| is_free(sheet, row))))
    }));
    if free.iter().all(|(_, rows)| rows.is_empty()) {
        return;
    }
    let labels = |shape: &Shape| {
        let all = shape
            .labels()
            .into_iter()
            .filter(|label| Phrase::new(label).get(Factor::Dose).is_none());
        HashSet::<String>::from_iter(all.map(|label| plain(&label)).filter(|key| !key.is_empty()))
    };
    let labels = Vec::from_iter(shapes.iter().map(labels));
    let all = HashSet::<&str>::from_iter(labels.iter().flatten().map(String::as_str));
    let found = free
        .iter()
        .filter(|_| all.len() > 1)
        .map(|(sheet, rows)| Legend::in_rows(sheet, rows, &all));
    let sound = found.filter(|one| one.entries.len() > 1 && !one.is_contradictory);
    let Some(best) = sound.rev().max_by_key(|one| one.entries.len()).map(Rc::new) else { return };
    for (shape, labels) in shapes.iter_mut().zip(&labels) {
        if labels.iter().any(|label| best.entries.contains_key(label)) {
            shape.legend = Some(best.clone());
        }
    }
}

impl Legend {
    pub(super) fn entry(&self, label: &str) -> Option<&Entry> {
        self.entries.get(&plain(label))
    }

    pub(super) fn factors(&self) -> Vec<Factor> {
        Vec::from_iter(BTreeSet::from_iter(self.entries.values().flat_map(Entry::keys).copied()))
    }

    /// The header of one of its conditions in a table, which may have treatments of its own.
    pub(super) fn header(factor: Factor) -> &'static str {
        if factor == Factor::Treatment { CONTENTS } else { factor.name() }
    }

    fn in_rows(sheet: &Sheet, rows: &[usize], flasks: &HashSet<&str>) -> Self {
        let (grid, mut found) =
            (&sheet.grid, Self { sheet: sheet.name.clone(), ..Self::default() });
        let is_flask = |text: &str| flasks.contains(&*plain(text));
        // A plate is unmistakable, even among rows that could be a table of an instrument's settings.
        for row in 0..grid.height().min(MOST_ROWS) {
            plate_title(sheet, row)
                .into_iter()
                .for_each(|title| found.add_plate(grid, row, &title, &is_flask));
        }
        // The row above the first name in each column of names.
        let mut headers = HashMap::<usize, (Option<usize>, usize)>::new();
        for &row in rows {
            let cells = || grid.filled(row).take(MOST_COLUMNS);
            for part in cells().flat_map(|cell| cell.1.split(';').flat_map(|part| part.split(", ")))
            {
                let pair = part.split_once('=').or(part.rsplit_once(": "));
                let name = pair.map(|pair| pair.0.rsplit(':').next().unwrap_or_default());
                if let Some((name, (_, text))) = name.zip(pair).filter(|one| is_flask(one.0)) {
                    found.add(name, &Header::default(), text.trim());
                }
            }
            let Some((at, name)) = cells().take(2).find(|cell| is_flask(cell.1)) else { continue };
            let known = headers.get(&at).filter(|known| known.1 + 2 >= row);
            let above = known.map_or(row.checked_sub(1), |known| known.0);
            headers.insert(at, (above, row));
            let header =
                |at: usize| Header::new(above.map_or("", |row| grid.cell(row, at).text), at);
            // A bare number or letter names a flask only under a header that says so.
            let is_headed = factor_of(&header(at)).is_some()
                || speaks_of(&header(at).text, "well sample id code label tube");
            if !is_headed
                && key(name).len() == 1
                && (is_value(name) || is_value(&header(at + 1).text))
            {
                continue;
            }
            for (column, text) in cells().filter(|cell| cell.0 > at).take(MOST_DETAILS) {
                if is_flask(text) && !is_value(text) {
                    break;
                } else if found.add(
                    name,
                    &if is_headed { header(column) } else { Header::default() },
                    text,
                ) {
                    found.cells.extend([(row, at), (row, column)]);
                }
            }
        }
        found
    }

    /// The wells in the rows A, B, … below a row of the numbers of a plate's columns.
    fn add_plate(
        &mut self,
        grid: &Grid,
        top: usize,
        title: &Header,
        is_flask: &dyn Fn(&str) -> bool,
    ) {
        let numbers = Vec::from_iter(grid.filled(top).filter(|cell| cell.1.parse::<u8>().is_ok()));
        for row in top + 1.. {
            let Some((_, letter)) = grid.filled(row).next().filter(|cell| is_plate_row(cell.1))
            else {
                break;
            };
            for &(at, number) in &numbers {
                let well = format!("{letter}{number}");
                if is_flask(&well) && self.add(&well, title, grid.cell(row, at).text) {
                    self.cells.extend([(top, at), (row, at)]);
                }
            }
        }
    }

    /// Enters the conditions in a cell under a header; false if it states none.
    fn add(&mut self, name: &str, header: &Header, text: &str) -> bool {
        let is_amount =
            matches!(Measure::of(&header.text), Some(Measure::Substrate | Measure::Concentration))
                && !speaks_of(&header.text, "final end residual remaining measured");
        let has_dose =
            self.entries.get(&plain(name)).is_some_and(|entry| entry.contains_key(&Factor::Dose));
        let is_added =
            is_additive(&header.text) || is_amount && has_dose && factor_of(header).is_none();
        let factor = factor_of(header).or(is_amount.then_some(Factor::Dose));
        let mut stated = match (rough_value(text), factor, header.parsed_unit()) {
            _ if lacks_cells(&header.text, text) => {
                vec![(Factor::Control, "uninoculated".to_owned())]
            }
            _ if Gap::of(text).is_some() => Vec::new(),
            (Some(value), _, Some(unit)) if is_added => {
                vec![(Factor::Treatment, format!("{} {value} {unit}", header.name))]
            }
            (Some(value), _, Some(unit))
                if Measure::of(&header.text) == Some(Measure::Biomass)
                    && !speaks_of(&header.text, "final end") =>
            {
                vec![(Factor::Treatment, format!("biomass = {value} {unit}"))]
            }
            // A bare number in a map of a plate may be a dose or a sample's number, and sets wells apart either way.
            (Some(_), None, None) if header.text == CONTENTS => {
                vec![(Factor::Treatment, format!("marked {text}"))]
            }
            (Some(_), None | Some(Factor::Treatment), _) => Vec::new(),
            (Some(value), Some(factor), Some(unit)) => vec![(factor, format!("{value} {unit}"))],
            (Some(value), Some(factor), None) => vec![(factor, value.to_string())],
            (None, Some(Factor::Strain), _) => vec![(Factor::Strain, text.to_owned())],
            (None, ..) if is_value(text) => Vec::new(),
            (None, ..) => {
                let mut own = Phrase::new(text).conditions;
                let is_named = !header.text.is_empty() && !speaks_of(&header.text, REMARKS);
                own.extend(
                    (is_blank(text) || own.is_empty() && is_named)
                        .then(|| (Factor::Treatment, text.to_owned())),
                );
                own
            }
        };
        stated.retain(|one| one.0 < Factor::Flask);
        for (factor, text) in &stated {
            let known =
                self.entries.entry(plain(name)).or_default().entry(*factor).or_insert(text.clone());
            match factor {
                Factor::Treatment
                    if (is_added || Phrase::new(text).biomass.is_some())
                        && !known.contains(text) =>
                {
                    *known = format!("{known}, {text}")
                }
                Factor::Treatment | Factor::Control => {}
                _ => self.is_contradictory |= known != text,
            }
        }
        !stated.is_empty()
    }
}

fn is_plate_row(text: &str) -> bool {
    matches!(text.as_bytes(), [b'A'..=b'P'])
}

/// What the cells of a plate below a row of its columns' numbers are. A plate of results has no such title.
fn plate_title(sheet: &Sheet, row: usize) -> Option<Header> {
    let grid = &sheet.grid;
    let numbers =
        Vec::from_iter(grid.filled(row).take(4).filter_map(|cell| cell.1.parse::<u16>().ok()));
    let is_plate = numbers.len() > 2
        && numbers.windows(2).all(|pair| pair[0].checked_add(1) == Some(pair[1]))
        && grid.filled(row + 1).next().is_some_and(|cell| is_plate_row(cell.1));
    let corner = grid.filled(row).next().map(|cell| cell.1.to_owned()).filter(|_| is_plate)?;
    let above = (row.saturating_sub(2)..row).rev().map(|row| grid.line(row));
    let titles = Vec::from_iter([corner].into_iter().chain(above).chain(sheet.name.clone()));
    let is_map = titles.iter().any(|text| speaks_of(text, "layout map plan"));
    let is_dose = |header: &Header| {
        factor_of(header).is_some_and(|factor| factor != Factor::Flask)
            || is_map && header.parsed_unit().is_some()
    };
    let found = titles.iter().map(|text| Header::new(text, 0)).find(is_dose);
    let unit = titles.iter().find_map(|text| unit_in(text)).filter(|unit| unit != "%");
    Some(match (found, unit) {
        (Some(header), _) if header.parsed_unit().is_some() => header,
        (found, Some(unit)) if is_map || found.is_some() => {
            Header::new(&format!("Dose ({unit})"), 0)
        }
        (found, _) => found.unwrap_or_else(|| Header::new(if is_map { CONTENTS } else { "" }, 0)),
    })
}
