//! What a table holds, before anything is asked of it.

mod by_value;
mod sheets;

use std::path::Path;

use batchfit_units::{Compound, Quantity, Unit};

use crate::cell::{Gap, moment, rough_value};
use crate::error::IngestError;
use crate::experiment::Factor;
use crate::file::Document;
use crate::layout::{
    self, Factors, Measure, Phrase, Statistic, blank_for, is_blank, is_standard, standard_in,
    stated_dilution,
};
use crate::oxygen::Scale;
use crate::read::{run_columns, time_columns};
use crate::spec::{DataSpec, SignalSpec};
use crate::table::{Table, candidates, key};

pub use sheets::{SheetText, survey_with_sheets};

/// So many of a table's cells show what its labels and numbers are like.
const SAMPLED_CELLS: usize = 200_000;

/// A table in a file.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Description {
    /// Its sheet, in a workbook.
    pub sheet: Option<String>,
    /// The other sheets of that workbook.
    pub other_sheets: Vec<String>,
    /// Its columns from the left, then the variables of a long table.
    pub columns: Vec<ColumnDescription>,
    /// The kind of file and where the table is in it, in a sentence.
    pub summary: String,
    /// Its titles, the nearest first, and the name of its sheet.
    pub captions: Vec<String>,
    /// The dose that one of them states.
    pub dose: Option<String>,
    /// Whether its rows and columns are other than those of the file. Only [`survey`] rewrites tables.
    pub is_rewritten: bool,
    /// The biomass at an optical density of 1, if a line of the file states that.
    pub biomass_per_od: Option<Quantity>,
    /// The slope and intercept of an assay's reading against the concentration in this unit, if a note states them.
    pub standard_curve: Option<([f64; 2], Unit)>,
}

/// A column of a table.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct ColumnDescription {
    /// How a study can name it: its header, or its position if that is not enough.
    pub header: String,
    /// The header without its unit.
    pub name: String,
    /// Its unit, if it states a known one.
    pub unit: Option<Unit>,
    /// Whether something else stands where a unit would.
    pub has_unknown_unit: bool,
    /// What it was taken for.
    pub role: Role,
    /// Its first cell that is not empty.
    pub example: String,
    /// What its header speaks of.
    pub measure: Option<Measure>,
    /// The condition that it gives, if its role is [`Role::Condition`].
    pub factor: Option<Factor>,
    /// The dilution that its header or a title states.
    pub dilution: Option<f64>,
    /// The reading of a blank that a title or a note states for it.
    pub blank: Option<f64>,
    /// If it has cells such as `n.d.`, the `limit` for them: one that a note states, or else `lowest`.
    pub limit: Option<String>,
    /// The mean of its numbers at the table's first time, and that of the others.
    pub means: Option<[f64; 2]>,
    /// For readings without a unit, the one that a note gives all values; or that of the dose, if they begin there.
    pub implied_unit: Option<Unit>,
    /// Those of its labels that call a row a blank.
    pub blanks: Vec<String>,
    /// Those that call it a standard, each with the concentration that it states.
    pub standards: Vec<(String, Option<Quantity>)>,
}

impl ColumnDescription {
    /// Whether `word`, such as a signal's name or alias, names this column without a mapping.
    pub fn is_called(&self, word: &str) -> bool {
        [&self.name, &self.header].iter().any(|own| key(own) == key(word))
    }
}

/// What a column was taken for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// It names the run, alone or with others.
    Run,
    /// It gives the time, or a part of it.
    Time,
    /// It holds numbers that could be readings.
    Numbers,
    /// It holds text, a time that is not used, or nothing.
    Text,
    /// It gives a condition of the run. Only [`survey`] tells this.
    Condition,
    /// It holds the scatter or the count of replicates. Only [`survey`] tells this.
    Summary,
}

/// Lists the columns of the largest table in `spec.file`, with what was detected.
pub fn describe(folder: &Path, spec: &DataSpec) -> Result<Description, IngestError> {
    let document = Document::open(folder, spec)?;
    let tables = candidates(&document, spec)?.into_iter();
    let largest = tables.rev().max_by_key(|table| table.size());
    of_table(largest.expect("there is at least one candidate"), spec, false)
}

/// Lists every table in `spec.file` as [`read`](crate::read()) sees it: with a row for each sample, and
/// with the conditions in its headers, its title and the name of its sheet as columns.
pub fn survey(folder: &Path, spec: &DataSpec) -> Result<Vec<Description>, IngestError> {
    surveyed(&Document::open(folder, spec)?, spec, |_| ())
}

/// `look_at` is shown each table before it is described.
fn surveyed(
    document: &Document,
    spec: &DataSpec,
    look_at: impl FnMut(&Table),
) -> Result<Vec<Description>, IngestError> {
    let tidy = if spec.is_literal() { None } else { layout::tidied(document, spec)? };
    let split = layout::side_by_side(document).filter(|_| !spec.is_literal());
    let mut tables = candidates(split.as_ref().unwrap_or(document), spec)?;
    if let Some(tidy) =
        tidy.as_ref().filter(|tidy| tidy.sheets.iter().any(|sheet| sheet.tidy.is_some()))
    {
        let rewritten = candidates(tidy, spec)?;
        let is_same = |a: &Table, b: &Table| {
            // Standards among the samples are left behind, and are read from the table as it is written.
            a.sheet.tidy.as_ref().is_none_or(|tidy| tidy.untimed.is_empty())
                && a.sheet.name == b.sheet.name
                && a.source_row(a.block.header.start) == b.block.header.start
                && (0..a.columns.len()).any(|column| {
                    a.source(a.block.data.start.min(a.block.data.end - 1), column)
                        .is_some_and(|(row, at)| !b.sheet.grid.cell(row, at).text.is_empty())
                })
        };
        tables.retain(|table| rewritten.iter().all(|other| !is_same(other, table)));
        tables.splice(0..0, rewritten);
    }
    tables.retain(|table| table.sheet.name.as_ref().is_none_or(|name| !spec.ignores(name)));
    let biomass_per_od = layout::stated_conversion(document);
    let describe = |table| {
        Ok(Description { biomass_per_od: biomass_per_od.clone(), ..of_table(table, spec, true)? })
    };
    tables.into_iter().inspect(look_at).map(describe).collect()
}

fn of_table(
    mut table: Table,
    spec: &DataSpec,
    is_survey: bool,
) -> Result<Description, IngestError> {
    let own = table.columns.len();
    table.spread(spec)?;
    // A column of names is a long table's only if the names recur.
    if 2 * (table.columns.len() - own) > table.block.data.len() && spec.variable.is_none() {
        table.columns.truncate(own);
    }
    let (table, document, captions) = (&table, table.document, table.captions());
    let is_value_column =
        |index: usize| table.columns[own..].iter().any(|variable| variable.position == index);
    let runs = run_columns(table, spec).unwrap_or_default();
    let times = time_columns(table, spec).unwrap_or_default().concat();
    let is_filled = |&row: &usize| table.sheet.grid.filled(row).next().is_some();
    let rows: Vec<_> = table.block.data.clone().filter(is_filled).collect();
    let sample = &rows[..rows.len().min(SAMPLED_CELLS / table.columns.len().max(1))];
    let factors = if is_survey {
        Factors::find(table, &rows, [&runs, &times, &[]], spec)
    } else {
        Factors::default()
    };
    let (retention, stated_limit) = (
        table.retention_time(),
        table.remarks().iter().find_map(|text| Phrase::new(&layout::with_unit_last(text)).limit),
    );
    let remarks = table.remarks();
    let columns = table.columns.iter().enumerate().map(|(index, column)| {
        let factor = factors
            .naming
            .iter()
            .chain(&factors.describing)
            .find(|one| one.0 == index)
            .map(|one| one.1);
        let factor = factor.or(table.condition(index).filter(|&one| {
            is_survey && !times.is_empty() && one != Factor::Ph && one != Factor::Temperature
        }));
        let (statistic, measure) =
            (Phrase::new(&column.text).statistic, Measure::of(&column.with_unit()));
        let titles =
            captions.iter().filter(|text| Measure::of(text).is_none_or(|one| one.is_like(measure)));
        let example = table.first_cell(index).to_owned();
        let role = match rough_value(&example).is_some()
            || is_survey && table.holds_numbers(index) && moment::parse(&example).is_none()
        {
            _ if runs.contains(&index) => Role::Run,
            _ if times.contains(&index) => Role::Time,
            _ if factor.is_some() || factors.repeats.contains(&index) => Role::Condition,
            true if is_survey && statistic.is_some_and(|one| one != Statistic::Mean) => {
                Role::Summary
            }
            true if !column.is_time() && !is_value_column(index) => Role::Numbers,
            _ => Role::Text,
        };
        let is_oxygen = |unit: &str| {
            Compound::known(&column.name) == Compound::known("O2") && Scale::parse(unit).is_some()
        };
        let header = table.name_for_study(index);
        let means =
            times.first().filter(|_| is_survey).and_then(|&time| means(table, sample, index, time));
        let cells =
            sample.iter().filter(|_| is_survey && role != Role::Numbers && role != Role::Time);
        let labels =
            indexmap::IndexSet::<&str>::from_iter(cells.map(|&row| table.cell(row, index).text));
        ColumnDescription {
            header,
            name: column.name.clone(),
            unit: column.parsed_unit(),
            has_unknown_unit: column
                .unit
                .as_deref()
                .is_some_and(|text| Unit::parse(text).is_err() && !is_oxygen(text)),
            role,
            means,
            implied_unit: remarks.iter().find_map(|line| layout::unit_of_all(line)).filter(|_| {
                is_survey
                    && column.unit.is_none()
                    && matches!(measure, Some(Measure::Substrate | Measure::Concentration))
            }),
            blanks: labels
                .iter()
                .filter(|text| is_blank(text))
                .map(|&text| text.to_owned())
                .collect(),
            standards: labels
                .iter()
                .filter(|text| is_standard(text))
                .map(|&text| (text.to_owned(), standard_in(text)))
                .collect(),
            example,
            measure,
            factor,
            limit: (is_survey
                && rows.iter().any(|&row| {
                    table.gap(row, index, retention).is_some_and(Gap::is_below_a_limit)
                }))
            .then(|| stated_limit.clone().unwrap_or(SignalSpec::LOWEST.to_owned())),
            blank: remarks.iter().find_map(|text| blank_for(text, measure)),
            dilution: [&column.text]
                .into_iter()
                .chain(titles)
                .find_map(|text| Some(stated_dilution(text)?.0)),
        }
    });
    let mut columns: Vec<_> = columns
        .filter(|column| !column.example.is_empty() || !column.name.starts_with('#'))
        .collect();
    by_value::settle(&mut columns);
    let dose = captions
        .iter()
        .chain(
            document
                .notes
                .iter()
                .map(|note| &note.text)
                .filter(|text| layout::speaks_of_dose(text)),
        )
        .find_map(|text| {
            Some(Phrase::new(&layout::with_unit_last(text)).get(Factor::Dose)?.to_owned())
                .filter(|dose| Quantity::parse(dose).is_ok())
        });
    let is_of_cells = |text: &&String| {
        matches!(Measure::of(text), Some(Measure::OpticalDensity | Measure::Biomass))
    };
    let curve = remarks
        .iter()
        .filter(|text| !is_of_cells(text))
        .find_map(|text| layout::stated_curve(text));
    let standard_curve = curve.and_then(|(line, unit)| {
        Some((line, unit.or_else(|| by_value::unit_of_curve(line, &columns, dose.as_deref()))?))
    });
    let others = document.sheets.iter().filter(|sheet| sheet.name != table.sheet.name);
    let other_sheets = others.filter_map(|sheet| sheet.name.clone()).collect();
    Ok(Description {
        sheet: table.sheet.name.clone(),
        other_sheets,
        columns,
        is_rewritten: table.sheet.tidy.is_some(),
        biomass_per_od: None,
        standard_curve,
        summary: table.summary(&rows),
        dose,
        captions,
    })
}

fn means(table: &Table, rows: &[usize], column: usize, time: usize) -> Option<[f64; 2]> {
    let (first, mut sums) = (table.first_cell(time), [(0.0, 0.0); 2]);
    for &row in rows {
        let (sum, count) = &mut sums[usize::from(table.cell(row, time).text != first)];
        let text = table.cell(row, column).text;
        if let Some(value) = rough_value(text).or_else(|| rough_value(text.split_once(' ')?.0)) {
            (*sum, *count) = (*sum + value, *count + 1.0);
        }
    }
    Some(sums.map(|(sum, count)| sum / count))
        .filter(|means| means.iter().all(|mean| mean.is_finite()))
}
