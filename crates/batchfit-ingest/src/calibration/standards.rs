//! Reading the standards of a calibration, from a table or from peak tables.

use std::path::Path;

use batchfit_units::{Compound, Unit};

use super::Standard;
use crate::account::{self, Purpose};
use crate::cell::is_value;
use crate::dataset::{Column, Dataset};
use crate::error::{IngestError, Result};
use crate::file::Document;
use crate::layout::side_by_side;
use crate::peaks::Injections;
use crate::spec::{CalibrationSpec, DataSpec, Peak};
use crate::table::vocabulary::Words;
use crate::table::{Entry, Found, Table, choose, key};
use crate::wording::{self, choices, quoted, some_of};

const MOST_STANDARDS: usize = 10_000;

pub(super) struct Standards {
    pub compounds: Vec<Column>,
    /// Each response's name and readings.
    pub responses: Vec<(String, Vec<Standard>)>,
}

pub(super) fn read(
    folder: &Path,
    file: &str,
    name: &str,
    spec: &CalibrationSpec,
    unit: Option<Unit>,
    log: &mut Dataset,
) -> Result<Standards> {
    let refuse = |problem: String| IngestError::Calibration { name: name.to_owned(), problem };
    if !spec.levels.is_empty() && !spec.known.is_empty() {
        return Err(refuse("give either `known` or `levels`, not both".to_owned()));
    }
    let (mut read, labels) = match &spec.peak {
        Some(_) if spec.levels.is_empty() => {
            return Err(refuse("peak tables need each standard's concentration, as levels = { STD1 = 5, STD2 = 10 }".to_owned()));
        }
        Some(peak) => {
            let injections = Injections::read(folder, file, peak, spec.detector.as_deref(), log)?;
            from_peaks(&injections, peak, spec, unit, log)
        }
        None => from_table(folder, file, spec, unit, log)?,
    };
    if let Some(absent) = spec
        .levels
        .keys()
        .find(|level| !labels.iter().any(|label| label.eq_ignore_ascii_case(level)))
    {
        let hint = choices(absent, "names", labels.iter().map(String::as_str));
        return Err(refuse(format!("{file} has no standard {}. {hint}", quoted(absent))));
    }
    if read.responses.len() < read.compounds.len() {
        return Err(refuse("a mixture needs at least as many responses as compounds".to_owned()));
    }
    if read.responses.iter().any(|(_, standards)| standards.len() > MOST_STANDARDS) {
        return Err(refuse(format!("{file} is over the limit of {MOST_STANDARDS} standards")));
    }
    let standards = read.responses.iter_mut().flat_map(|(_, standards)| standards);
    standards.for_each(|standard| standard.reading -= spec.blank.unwrap_or(0.0));
    Ok(read)
}

fn level(spec: &CalibrationSpec, label: &str) -> Option<f64> {
    spec.levels.iter().find(|(name, _)| name.eq_ignore_ascii_case(label)).map(|(_, known)| *known)
}

fn from_peaks(
    injections: &Injections,
    peak: &Peak,
    spec: &CalibrationSpec,
    unit: Option<Unit>,
    log: &mut Dataset,
) -> (Standards, Vec<String>) {
    let (mut standards, mut unused) = (Vec::new(), Vec::new());
    for injection in &injections.all {
        let known =
            injection.names.iter().find_map(|name| Some((name.clone(), level(spec, name)?)));
        match known.zip(injection.area) {
            Some(((label, known), reading)) => {
                standards.push(Standard { label, known: vec![known], reading, suspect: false })
            }
            None => unused.push(&injection.names[0]),
        }
    }
    if !unused.is_empty() {
        log.note(format!(
            "Not used as standards, for want of a level or of the peak: {}.",
            some_of(unused, 8)
        ));
    }
    let name = if let Peak::Name(name) = peak { name } else { "concentration" };
    let compounds = vec![Column { name: name.to_owned(), unit, compound: Compound::known(name) }];
    let labels = injections.all.iter().flat_map(|injection| injection.names.clone()).collect();
    (Standards { compounds, responses: vec![("Area".to_owned(), standards)] }, labels)
}

fn from_table(
    folder: &Path,
    file: &str,
    spec: &CalibrationSpec,
    unit: Option<Unit>,
    log: &mut Dataset,
) -> Result<(Standards, Vec<String>)> {
    let layout = spec.layout(file);
    let document = Document::open(folder, &layout)?;
    log.register(&document.name, &document.path);
    let mut read = Standards { compounds: Vec::new(), responses: Vec::new() };
    let (mut labels, mut notes) = (Vec::new(), Dataset::default());
    // A sheet that the samples' entry has opened keeps its own account of what is not read.
    let is_open = log.accounts.iter().any(|account| account.file == document.name);
    account::open(&mut log.accounts, &document, |_| {
        if is_open { Purpose::Outside } else { Purpose::LeftOut }
    });
    let by_position = spec.known.iter().chain(&*spec.response).any(|word| word.starts_with('#'));
    let strips = side_by_side(&document).filter(|_| !by_position && spec.header_row.is_empty());
    let locate = |table: &mut Table| {
        let (known, responses) = columns(table, spec)?;
        let is_samples = strips.is_some()
            && (0..table.columns.len()).any(|column| {
                table.columns[column].is_time()
                    && !known.contains(&column)
                    && !responses.contains(&column)
            });
        if is_samples {
            Err(table.missing("standards".to_owned(), table.listing()))
        } else {
            Ok(Found::default())
        }
    };
    let beside =
        strips.as_ref().and_then(|strips| choose(strips, &layout, &mut notes, locate).ok());
    for mut table in beside.map_or_else(
        || choose(&document, &layout, log, |table| columns(table, spec).map(|_| Found::default())),
        Ok,
    )? {
        let (known, responses) = columns(&mut table, spec)?;
        let rows = table.select(&layout, log)?;
        if read.compounds.is_empty() {
            read.compounds = known
                .iter()
                .map(|&column| compound(&table, column, spec, &unit))
                .collect::<Result<_>>()?;
            let curves = if known.len() > 1 { &responses[..] } else { &responses[..1] };
            read.responses = curves
                .iter()
                .map(|&column| (table.columns[column].text.clone(), Vec::new()))
                .collect();
        }
        let mut unused = Vec::new();
        for &row in &rows {
            let (label, values) = if spec.levels.is_empty() {
                let values = known
                    .iter()
                    .map(|&column| table.value(row, column))
                    .collect::<Result<Option<Vec<_>>>>()?;
                (format!("row {}", row + 1), values)
            } else {
                let label = table.cell(row, known[0]).text;
                labels.push(label.to_owned());
                (format!("{label} (row {})", row + 1), level(spec, label).map(|known| vec![known]))
            };
            let Some(values) = values else {
                unused.push(row);
                continue;
            };
            for (index, &column) in responses.iter().enumerate() {
                let curve = index.min(read.responses.len() - 1);
                match table.entry(row, column)? {
                    Entry::Value(reading) => read.responses[curve].1.push(Standard {
                        label: label.clone(),
                        known: values.clone(),
                        reading,
                        suspect: false,
                    }),
                    _ => unused.push(row),
                }
            }
        }
        table.account(log, &rows, known.iter().chain(&responses).copied(), Purpose::Standard);
        table.account(log, &rows, 0..table.columns.len(), Purpose::Unmapped);
        table.account(
            log,
            &Vec::from_iter(table.block.data.clone()),
            0..table.columns.len(),
            Purpose::LeftOut,
        );
        table.report(&rows, log);
        let place = table.place(None, None);
        let (known, responses) = (table.headers(known), table.headers(responses));
        log.note(format!("{place}: standards from {known}, readings from {responses}."));
        if !unused.is_empty() {
            log.note(format!(
                "{place}: no concentration or no reading in {}.",
                wording::rows(unused)
            ));
        }
    }
    Ok((read, labels))
}

fn compound(
    table: &Table,
    column: usize,
    spec: &CalibrationSpec,
    unit: &Option<Unit>,
) -> Result<Column> {
    if !spec.levels.is_empty() {
        return Ok(Column { name: "concentration".to_owned(), unit: unit.clone(), compound: None });
    }
    let name = table.columns[column].name.clone();
    let unit = if unit.is_some() { unit.clone() } else { table.unit_of(column)? };
    Ok(Column { compound: Compound::known(&name), name, unit })
}

/// The columns of known concentrations (or of names, with `levels`) and of readings.
fn columns(table: &mut Table, spec: &CalibrationSpec) -> Result<(Vec<usize>, Vec<usize>)> {
    // An export with a row for each peak has a response for each compound.
    if table.find_all(&spec.response).is_err() {
        table.spread(&DataSpec::default())?;
    }
    let table = &*table;
    let (mut known, mut responses) =
        (table.find_all(&spec.known)?, table.find_all(&spec.response)?);
    let all = || 0..table.columns.len();
    let numeric: Vec<_> = all().filter(|&column| is_value(table.first_cell(column))).collect();
    let speaks_of = |column: usize, Words(words)| {
        let name = key(&table.columns[column].name);
        let bare = name.trim_end_matches(char::is_numeric);
        words.split(' ').any(|word| if word.len() > 3 { name.contains(word) } else { bare == word })
    };
    let the_one = |test: &dyn Fn(usize) -> bool, taken: &[usize]| {
        let free = numeric.iter().copied().filter(|column| !taken.contains(column));
        let found: Vec<_> = free.filter(|&column| test(column)).collect();
        if found.len() == 1 { found } else { Vec::new() }
    };
    if !spec.levels.is_empty() {
        let names_levels = |&column: &usize| {
            table.block.data.clone().any(|row| level(spec, table.cell(row, column).text).is_some())
        };
        known = match &spec.label {
            Some(label) => vec![table.find(label)?],
            None => all().find(names_levels).into_iter().collect(),
        };
    }
    if responses.is_empty() {
        let words = Words("area height response signal reading measured absorbance abs od a y");
        responses = the_one(&|column| speaks_of(column, words), &known);
    }
    if known.is_empty() && spec.levels.is_empty() {
        let per_volume = |column: usize| {
            table.columns[column].parsed_unit().is_some_and(|unit| {
                unit.to_string().ends_with(['L', 'M']) && !unit.to_string().ends_with("µL")
            })
        };
        let words = Words("conc known true nominal x");
        known = the_one(&|column| per_volume(column) || speaks_of(column, words), &responses);
    }
    if known.is_empty() && spec.levels.is_empty() && !responses.is_empty() {
        known = the_one(&|_| true, &responses);
    }
    if responses.is_empty() && !known.is_empty() {
        responses = the_one(&|_| true, &known);
    }
    if known.is_empty() || responses.is_empty() {
        let key = match (known.is_empty(), spec.levels.is_empty()) {
            (true, true) => "known",
            (true, false) => "label",
            (false, _) => "response",
        };
        return Err(table.missing(
            format!("the standards' `{key}`"),
            format!("{} Name it with {key} = \"…\"", table.listing()),
        ));
    }
    Ok((known, responses))
}
