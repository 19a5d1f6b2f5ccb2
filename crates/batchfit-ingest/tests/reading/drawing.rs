//! One simulated experiment, drawn on sheets in a layout that is chosen at random.

use std::collections::BTreeMap;

use rand::prelude::*;
use rand_chacha::ChaCha8Rng;
use rust_xlsxwriter::{Format, Workbook};

/// Strain, dose, replicate and signal.
pub type Key = [usize; 4];
const STRAIN: usize = 0;
const DOSE: usize = 1;
const REPLICATE: usize = 2;
const SIGNAL: usize = 3;

pub const STRAINS: [&str; 2] = ["Wild type", "Mutant"];
pub const DOSES: [f64; 3] = [50.0, 200.0, 750.0];
const SIGNALS: [&str; 2] = ["Phenol (mg/L)", "Biomass (mg/L)"];

#[derive(Debug, Clone, Copy, PartialEq)]
enum Where {
    Sheet,
    Title,
    Header,
    Column,
}

/// How a label stands over its columns, or beside its rows.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Spread {
    Merged,
    Once,
    Repeated,
    Joined,
}

#[derive(Debug)]
pub struct Experiment {
    /// How many there are of each part of a key.
    pub counts: Key,
    pub times: Vec<f64>,
    places: [Where; 4],
    /// The parts of a key from the outermost in.
    order: Vec<usize>,
    spread: Spread,
    is_across: bool,
    is_side_by_side: bool,
    has_summaries: bool,
    has_heading: bool,
    corner: (usize, usize),
}

#[derive(Default)]
pub struct Sheet {
    name: String,
    pub cells: BTreeMap<(usize, usize), String>,
    merged: Vec<[usize; 4]>,
}

fn label(part: usize, index: usize) -> String {
    match part {
        STRAIN => STRAINS[index].to_owned(),
        DOSE => format!("{} mg/L", DOSES[index]),
        REPLICATE => format!("Rep {}", index + 1),
        _ => SIGNALS[index].to_owned(),
    }
}

impl Experiment {
    pub fn new(rng: &mut ChaCha8Rng) -> Self {
        let counts = [1..=2, 2..=3, 1..=3, 1..=2].map(|range| rng.random_range(range));
        let is_across = rng.random_bool(0.2);
        let all = [Where::Sheet, Where::Title, Where::Header, Where::Column];
        let mut places = [0; 4].map(|_| *all.choose(rng).unwrap());
        places[SIGNAL] = *all[..3].choose(rng).unwrap();
        // Times across leave the header no room, and the name of a sheet has none for a unit.
        for (part, place) in places.iter_mut().enumerate() {
            if is_across && *place == Where::Header {
                *place = if part == SIGNAL { Where::Title } else { Where::Column };
            }
        }
        let mut order = vec![STRAIN, DOSE, SIGNAL];
        order.shuffle(rng);
        order.push(REPLICATE);
        order.retain(|&part| counts[part] > 1 || part == SIGNAL);
        let spreads = [Spread::Merged, Spread::Once, Spread::Repeated, Spread::Joined];
        let steps = (0..rng.random_range(4..7)).map(|step| f64::from(step * (step + 3)) / 2.0);
        Self {
            counts,
            times: steps.collect(),
            places,
            order,
            spread: *spreads.choose(rng).unwrap(),
            is_across,
            is_side_by_side: !is_across && rng.random_bool(0.3),
            has_summaries: counts[REPLICATE] > 1 && rng.random_bool(0.4),
            has_heading: rng.random_bool(0.5),
            corner: (rng.random_range(0..3), rng.random_range(0..3)),
        }
    }

    /// A reading that no other flask has.
    pub fn reading(&self, [strain, dose, replicate, signal]: Key, time: f64) -> f64 {
        let left = DOSES[dose] * (-time / (9.0 + 4.0 * strain as f64)).exp();
        let value =
            if signal == 0 { left } else { 20.0 + 0.6 * (DOSES[dose] - left) + strain as f64 };
        (value * (1.0 + 0.013 * replicate as f64) * 100.0).round() / 100.0
    }

    fn parts(&self, place: Where) -> Vec<usize> {
        self.order.iter().copied().filter(|&part| self.places[part] == place).collect()
    }

    /// `key` with every combination of some parts.
    fn keys(&self, key: Key, parts: &[usize]) -> Vec<Key> {
        parts.iter().fold(vec![key], |keys, &part| {
            let vary = |key: Key| {
                (0..self.counts[part]).map(move |index| {
                    let mut key = key;
                    key[part] = index;
                    key
                })
            };
            keys.into_iter().flat_map(vary).collect()
        })
    }

    /// The keys along rows or columns, each with its labels. A mean and an SD have a replicate too many.
    fn lines(&self, key: Key, parts: &[usize]) -> Vec<(Key, Vec<String>)> {
        let mut lines = Vec::new();
        for key in self.keys(key, parts) {
            let labels = Vec::from_iter(parts.iter().map(|&part| label(part, key[part])));
            lines.push((key, labels.clone()));
            let is_last =
                parts.contains(&REPLICATE) && key[REPLICATE] + 1 == self.counts[REPLICATE];
            for name in ["Mean", "SD"].into_iter().filter(|_| is_last && self.has_summaries) {
                let labels = [&labels[..labels.len() - 1], &[name.to_owned()]].concat();
                lines.push(([key[0], key[1], key[2] + 1, key[3]], labels));
            }
        }
        lines
    }

    pub fn sheets(&self) -> Vec<Sheet> {
        let words = |key: Key, place| {
            Vec::from_iter(self.parts(place).iter().map(|&part| label(part, key[part])))
        };
        let sheet = |key: Key| {
            let name =
                words(key, Where::Sheet).join(" ").replace(" (mg/L)", "").replace("mg/L", "mgL");
            let name = name.replace("Wild type", "WT");
            let mut sheet = Sheet {
                name: if name.is_empty() { "Data".to_owned() } else { name },
                ..Sheet::default()
            };
            let (mut top, mut left) = self.corner;
            if self.has_heading {
                sheet.cells.insert((top, left), "Shake flasks, spring series".to_owned());
                top += 2;
            }
            for key in self.keys(key, &self.parts(Where::Title)) {
                let mut title = words(key, Where::Title);
                title.extend(
                    (self.places[SIGNAL] == Where::Sheet).then(|| label(SIGNAL, key[SIGNAL])),
                );
                sheet.cells.insert((top, left), title.join(", "));
                let (bottom, right) = self.table(&mut sheet, key, top + 1, left);
                (top, left) =
                    if self.is_side_by_side { (top, right + 1) } else { (bottom + 1, left) };
            }
            sheet.cells.retain(|_, text| !text.is_empty());
            sheet
        };
        self.keys([0; 4], &self.parts(Where::Sheet)).into_iter().map(sheet).collect()
    }

    /// Draws one table, and returns the row below it and the column to its right.
    fn table(&self, sheet: &mut Sheet, key: Key, top: usize, left: usize) -> (usize, usize) {
        let (down, mut over) =
            (self.parts(Where::Column), self.lines(key, &self.parts(Where::Header)));
        for (key, labels) in &mut over {
            if self.spread == Spread::Joined || labels.is_empty() {
                *labels = vec![if labels.is_empty() {
                    label(SIGNAL, key[SIGNAL])
                } else {
                    labels.join(", ")
                }];
            }
        }
        let mut rows = Vec::new();
        for (key, labels) in self.lines(key, &down) {
            let labels = labels.iter().map(|text| text.replace(" mg/L", "").replace("Rep ", ""));
            let times = if self.is_across { &self.times[..1] } else { &self.times };
            rows.extend(times.iter().map(|&time| (key, Vec::from_iter(labels.clone()), time)));
        }
        let (first, data) = (
            left + down.len().max(1) - usize::from(down.is_empty() && !self.is_across),
            top + over[0].1.len(),
        );
        for (column, &part) in (left..).zip(&down) {
            sheet.cells.insert(
                (data - 1, column),
                ["Strain", "Dose (mg/L)", "Replicate"][part].to_owned(),
            );
        }
        self.labels(sheet, &Vec::from_iter(rows.iter().map(|row| &row.1)), |line, layer| {
            (data + line, left + layer)
        });
        if self.is_across {
            for (column, &time) in (first..).zip(&self.times) {
                sheet.cells.insert((top, column), format!("{time} h"));
                for (row, (key, ..)) in (data..).zip(&rows) {
                    sheet.cells.insert((row, column), self.reading(*key, time).to_string());
                }
            }
            return (data + rows.len(), first + self.times.len());
        }
        let is_tall = self.spread == Spread::Merged && data - top > 1;
        sheet.cells.insert((if is_tall { top } else { data - 1 }, first), "Time (h)".to_owned());
        sheet.merged.extend(is_tall.then_some([top, first, data - 1, first]));
        self.labels(sheet, &Vec::from_iter(over.iter().map(|one| &one.1)), |line, layer| {
            (top + layer, first + 1 + line)
        });
        for (row, (own, _, time)) in (data..).zip(&rows) {
            sheet.cells.insert((row, first), time.to_string());
            for (column, (mut key, _)) in (first + 1..).zip(over.clone()) {
                down.iter().for_each(|&part| key[part] = own[part]);
                sheet.cells.insert((row, column), self.reading(key, *time).to_string());
            }
        }
        (data + rows.len(), first + 1 + over.len())
    }

    /// Writes the labels of some rows or columns, layer by layer.
    fn labels(
        &self,
        sheet: &mut Sheet,
        lines: &[&Vec<String>],
        cell: impl Fn(usize, usize) -> (usize, usize),
    ) {
        for layer in 0..lines[0].len() {
            let mut line = 0;
            for group in lines.chunk_by(|a, b| a[..=layer] == b[..=layer]) {
                let count = if matches!(self.spread, Spread::Merged | Spread::Once) {
                    1
                } else {
                    group.len()
                };
                for own in line..line + count {
                    sheet.cells.insert(cell(own, layer), group[0][layer].clone());
                }
                let (from, to) = (cell(line, layer), cell(line + group.len() - 1, layer));
                sheet.merged.extend(
                    (self.spread == Spread::Merged && from != to)
                        .then_some([from.0, from.1, to.0, to.1]),
                );
                line += group.len();
            }
        }
    }
}

impl Sheet {
    /// As a spreadsheet saves it, with a decimal comma if the separator is a semicolon.
    pub fn text(&self, separator: &str) -> String {
        let (rows, columns) =
            self.cells.keys().fold((0, 0), |most, cell| (most.0.max(cell.0), most.1.max(cell.1)));
        let cell = |row, column| match self.cells.get(&(row, column)) {
            Some(text) if text.contains(separator) => format!("\"{text}\""),
            Some(text) if separator == ";" => text.replace('.', ","),
            other => other.cloned().unwrap_or_default(),
        };
        let line = |row| {
            Vec::from_iter((0..=columns).map(|column| cell(row, column))).join(separator) + "\r\n"
        };
        (0..=rows).map(line).collect()
    }
}

pub fn workbook(sheets: &[Sheet]) -> Vec<u8> {
    let mut book = Workbook::new();
    for Sheet { name, cells, merged } in sheets {
        let sheet = book.add_worksheet().set_name(name).unwrap();
        for &[top, left, bottom, right] in merged {
            sheet
                .merge_range(
                    top as u32,
                    left as u16,
                    bottom as u32,
                    right as u16,
                    "",
                    &Format::new(),
                )
                .unwrap();
        }
        for (&(row, column), text) in cells {
            match text.parse::<f64>() {
                Ok(number) => sheet.write(row as u32, column as u16, number),
                Err(_) => sheet.write(row as u32, column as u16, text),
            }
            .unwrap();
        }
    }
    book.save_to_buffer().unwrap()
}
