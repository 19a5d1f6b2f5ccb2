//! A number that goes into a reading: a blank, dilution, weight, volume or temperature.

use std::collections::HashMap;
use std::path::Path;

use batchfit_units::{Quantity, Unit};

use crate::account::{self, Purpose};
use crate::cell::{Gap, number};
use crate::dataset::Dataset;
use crate::error::{IngestError, Result};
use crate::file::{Document, UNSAVED};
use crate::spec::{DataSpec, Lookup, Source};
use crate::table::{Found, Table, choose};
use crate::wording::quoted;

pub(super) struct Operand {
    /// Its key in the study, such as `blank`.
    pub key: &'static str,
    pub unit: Option<Unit>,
    /// What to multiply its numbers by.
    pub scale: f64,
    values: Values,
}

enum Values {
    Constant(f64),
    Mean(Vec<usize>),
    /// Values of another file, by the label in a column of this one.
    Lookup {
        label: usize,
        file: String,
        values: HashMap<String, Option<f64>>,
    },
}

impl Operand {
    /// `neighbour` is the column of readings, which picks among columns of the same name.
    pub fn new(
        key: &'static str,
        source: &Source,
        table: &Table,
        neighbour: usize,
        folder: &Path,
        log: &mut Dataset,
    ) -> Result<Self> {
        let of_columns =
            |columns: Vec<usize>| (table.columns[columns[0]].parsed_unit(), Values::Mean(columns));
        let (unit, values) = match source {
            Source::Number(value) => (None, Values::Constant(*value)),
            Source::Text(word) => {
                match (table.find_beside(word, Some(neighbour)), Quantity::parse(word)) {
                    (Ok(column), _) => of_columns(vec![column]),
                    (_, Ok(Quantity { value, unit })) if value.is_finite() => {
                        (unit, Values::Constant(value))
                    }
                    (Err(error), _) => (
                        None,
                        Values::Constant(
                            number::dilution(word).filter(|_| key == "dilution").ok_or(error)?,
                        ),
                    ),
                }
            }
            Source::Mean(words) if words.is_empty() => {
                return Err(IngestError::setting(key, "the list of columns is empty"));
            }
            Source::Mean(words) => of_columns(table.find_all(words)?),
            Source::Lookup(lookup) => look_up(lookup, table, folder, log)?,
        };
        if matches!((key, &values), ("dilution" | "volume", Values::Constant(value)) if *value <= 0.0)
        {
            return Err(IngestError::setting(key, "it must be above zero"));
        }
        Ok(Self { key, unit, scale: 1.0, values })
    }

    pub fn columns(&self) -> &[usize] {
        match &self.values {
            Values::Constant(_) => &[],
            Values::Mean(columns) => columns,
            Values::Lookup { label, .. } => std::slice::from_ref(label),
        }
    }

    /// Its value on a row that has a reading.
    pub fn value(&self, table: &Table, row: usize) -> Result<f64> {
        let key = self.key;
        let value = match &self.values {
            Values::Constant(value) => *value,
            Values::Mean(columns) if key == "dilution" => dilution(table, row, columns[0])?,
            Values::Mean(columns) => {
                let (mut sum, mut count) = (0.0, 0.0);
                for &column in columns {
                    if let Some(value) = table.value(row, column)? {
                        (sum, count) = (sum + value, count + 1.0);
                    }
                }
                if count == 0.0 {
                    let problem = format!(
                        "gives no `{key}` for the row's reading. Fill it in, or use `fill_down` if it repeats the one above"
                    );
                    return Err(table.bad_cell(row, columns[0], &problem));
                }
                sum / count
            }
            Values::Lookup { label, file, values } => {
                let value =
                    values.get(&plain_label(table.cell(row, *label).text)).copied().flatten();
                value.ok_or_else(|| {
                    table.bad_cell(row, *label, &format!("has no `{key}` in {file}"))
                })?
            }
        };
        match self.columns().first() {
            Some(&column) if value <= 0.0 && matches!(key, "dilution" | "volume") => {
                Err(table.bad_cell(row, column, &format!("gives no `{key}` above zero")))
            }
            _ => Ok(value * self.scale),
        }
    }
}

fn dilution(table: &Table, row: usize, column: usize) -> Result<f64> {
    let cell = table.cell(row, column);
    if matches!(&*cell.text.to_lowercase(), "" | "-" | "none" | "undiluted" | "neat") {
        return Ok(1.0);
    }
    let factor = match cell.text == UNSAVED
        || number::parse(cell.text).is_some()
        || Gap::of(cell.text).is_some()
    {
        true => table.value(row, column)?,
        false => number::dilution(cell.text).filter(|_| !cell.typed),
    };
    match factor {
        Some(factor) if factor >= 1.0 => Ok(factor),
        Some(_) => Err(table.bad_cell(row, column, "is a dilution below 1. Write a tenfold dilution as 10 or 1:10")),
        None if cell.typed || cell.text.starts_with('0') => {
            Err(table.bad_cell(row, column, "is no dilution: the spreadsheet may have turned 1:10 into a time. Type the factor alone, as 10"))
        }
        None => Err(table.bad_cell(row, column, "is no dilution. Write a tenfold dilution as 10 or 1:10")),
    }
}

/// Tube `007` in one file is tube `7` in another that has been through a spreadsheet.
fn plain_label(text: &str) -> String {
    text.trim_start_matches('0').to_lowercase()
}

fn look_up(
    lookup: &Lookup,
    here: &Table,
    folder: &Path,
    log: &mut Dataset,
) -> Result<(Option<Unit>, Values)> {
    let spec = DataSpec::for_file(&lookup.file);
    let document = Document::open(folder, &spec)?;
    log.register(&document.name, &document.path);
    account::open(&mut log.accounts, &document, |_| Purpose::LeftOut);
    let key = lookup.key.as_deref().unwrap_or("#1");
    let (mut values, mut unit) = (HashMap::new(), None);
    for mut table in choose(&document, &spec, log, |table| {
        table.find(key).and(table.find(&lookup.column)).map(|_| Found::default())
    })? {
        let (label, column) = (table.find(key)?, table.find(&lookup.column)?);
        let rows = table.select(&spec, log)?;
        unit = table.unit_of(column)?;
        for &row in &rows {
            if values
                .insert(plain_label(table.cell(row, label).text), table.value(row, column)?)
                .is_some()
            {
                let wanted = quoted(&lookup.column);
                let problem = format!("appears twice, so {wanted} cannot be looked up by it");
                return Err(table.bad_cell(row, label, &problem));
            }
        }
        table.account(log, &rows, [label], Purpose::Condition);
        table.account(log, &rows, [column], Purpose::Correction);
        table.report(&rows, log);
    }
    Ok((unit, Values::Lookup { label: here.find(key)?, file: document.name.clone(), values }))
}
