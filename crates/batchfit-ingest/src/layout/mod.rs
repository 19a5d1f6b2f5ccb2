//! From the way a lab lays out its sheets to tables with a row for each sample.
//!
//! A sheet is cut into the tables that stand side by side on it. The conditions of a table's readings
//! may stand in its columns, its headers, its title or the name of its sheet; each becomes a column.
//! Every cell remembers where it came from.

mod factors;
mod frame;
mod header_row;
mod legend;
mod measure;
mod phrase;
mod rewrite;
mod samples;
mod scale;
mod series;
mod shape;
mod statistics;
mod strips;
mod synonyms;
mod titles;
mod tokens;

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::rc::Rc;

pub(crate) use factors::Factors;
use legend::Legend;
pub use measure::Measure;
pub(crate) use measure::{
    compound_in, factor_of, is_additive, is_blank, is_concentration, is_transform, lacks_cells,
    speaks_of, speaks_of_dose,
};
pub(crate) use phrase::{
    Phrase, Statistic, is_no_sample, is_standard, replicate_name, standard_in,
};
pub(crate) use scale::{
    blank_for, speaks_of_dilution, stated_blank, stated_conversion, stated_curve, stated_dilution,
    stated_factor,
};
use shape::Shape;
pub(crate) use titles::{unit_of_all, with_unit_last};

use crate::account::Purpose;
use crate::error::Result;
use crate::experiment::Factor;
use crate::file::{Document, Sheet};
use crate::spec::DataSpec;
use crate::table::{Header, candidates};

/// What is known of a table that was rewritten.
#[derive(Default)]
pub(crate) struct Tidy {
    /// The row and column that each cell came from, in reading order.
    pub sources: Vec<Option<(u32, u16)>>,
    /// The row that each row came from.
    pub rows: Vec<u32>,
    /// The conditions in its first columns, which stood elsewhere.
    pub factors: Vec<Factor>,
    /// Whether its title or its sheet tells it from the other tables of the same quantities.
    pub is_told_apart: bool,
    /// Whether some quantities have replicates and others none, so that these are no flasks.
    pub has_repeated_readings: bool,
    pub captions: Vec<String>,
    pub condition_captions: Vec<String>,
    pub title: Option<String>,
    /// The rows of its header.
    pub header: Range<usize>,
    /// The rows and columns of the means and the like that were left behind.
    pub summaries: (Range<usize>, Vec<usize>),
    pub footnotes: Vec<String>,
    pub stating_rows: Vec<(usize, Purpose)>,
    pub footer: Range<usize>,
    /// The columns that its readings came from, each with its quantity and the conditions above it.
    pub series: Vec<(usize, String, String)>,
    /// The list that gave its flasks their conditions.
    pub legend: Option<Rc<Legend>>,
    /// The rows that were left behind because their sample's name gives no time, with that name.
    pub untimed: Vec<(usize, String)>,
}

impl Tidy {
    pub fn has_rates(&self) -> bool {
        self.series.iter().any(|one| Measure::of(&one.1) == Some(Measure::Rate))
    }
}

/// The file with each table that stands beside another on a sheet of its own; `None` if none does.
pub(crate) fn side_by_side(document: &Document) -> Option<Document> {
    let split = Vec::from_iter(document.sheets.iter().map(strips::split));
    let whole = |sheet| vec![strips::only(sheet, 0..usize::MAX, 0)];
    split.iter().any(|strips| !strips.is_empty()).then(|| {
        let sheets = split
            .into_iter()
            .zip(&document.sheets)
            .flat_map(|(strips, sheet)| if strips.is_empty() { whole(sheet) } else { strips });
        document.with_sheets(sheets.collect())
    })
}

/// The file with a tidy table on a sheet of its own for each table with times; `None` if it is best read
/// as it is written.
pub(crate) fn tidied(document: &Document, spec: &DataSpec) -> Result<Option<Document>> {
    let split = side_by_side(document);
    let Ok(tables) = candidates(split.as_ref().unwrap_or(document), spec) else { return Ok(None) };
    let mut shapes: Vec<Shape> = Vec::new();
    let mut others = Vec::new();
    for table in tables {
        let is_inside = |last: &Shape| {
            std::ptr::eq(last.table.sheet, table.sheet)
                && table.block.header.start < last.table.block.data.end
        };
        if !shapes.last().is_some_and(is_inside) {
            let (sheet, is_timed) = (table.sheet, table.columns.iter().any(Header::is_time));
            match Shape::of(table, spec) {
                Some(shape) => shapes.push(shape),
                None => others.extend(is_timed.then_some(sheet)),
            }
        }
    }
    synonyms::unify(&mut shapes);
    // A study that chooses its sheets or blocks has its runs named after them.
    if spec.sheet.is_empty() && spec.block.is_empty() {
        titles::tell_apart(&mut shapes);
        titles::part_crossings(&mut shapes);
    }
    legend::attach(split.as_ref().unwrap_or(document), &mut shapes);
    if !shapes.iter().any(Shape::is_needed) {
        return Ok(split);
    }
    // A table that was not understood stays as it is, so that the reader asks about it.
    others.retain(|&sheet| shapes.iter().all(|shape| !std::ptr::eq(shape.table.sheet, sheet)));
    others.dedup_by_key(|sheet| std::ptr::from_ref(*sheet));
    let kept = others.into_iter().map(|sheet| Ok(strips::only(sheet, 0..usize::MAX, 0)));
    let mut sheets = shapes
        .iter()
        .map(|shape| shape.rewrite(spec))
        .chain(kept)
        .collect::<Result<Vec<Sheet>>>()?;
    let mut replicated = HashMap::<String, bool>::new();
    for (quantity, has) in shapes.iter().flat_map(Shape::replicated) {
        *replicated.entry(quantity).or_default() |= has;
    }
    let differ = [true, false].iter().all(|kind| replicated.values().any(|has| has == kind));
    sheets
        .iter_mut()
        .flat_map(|sheet| &mut sheet.tidy)
        .for_each(|tidy| tidy.has_repeated_readings = differ);
    Ok(Some(document.with_sheets(sheets)))
}

/// Whether naming a run for each of some columns tells all that the tables rewritten from them do: it has
/// every column of their quantities, and sets the same ones apart.
pub(crate) fn has_only_runs<'a>(
    tables: &[&Tidy],
    runs: impl Iterator<Item = (usize, Option<&'a String>)>,
) -> bool {
    let runs = HashMap::<_, _>::from_iter(runs);
    let series = || tables.iter().flat_map(|table| &table.series);
    let read = || series().filter(|one| runs.contains_key(&one.0));
    let quantities = HashSet::<_>::from_iter(read().map(|one| &one.1));
    let flask = |(index, table): (usize, &&'_ Tidy)| {
        let own = table
            .series
            .iter()
            .filter_map(|one| Some((*runs.get(&one.0)?, (index, one.2.clone()))));
        Vec::from_iter(own)
    };
    let pairs = HashSet::<_>::from_iter(tables.iter().enumerate().flat_map(flask));
    let (names, flasks): (HashSet<_>, HashSet<_>) = pairs.iter().cloned().unzip();
    read().count() == runs.len()
        && series().all(|one| runs.contains_key(&one.0) || !quantities.contains(&one.1))
        && [names.len(), flasks.len()] == [pairs.len(); 2]
        && tables.iter().all(|table| !table.is_told_apart && table.legend.is_none())
}
