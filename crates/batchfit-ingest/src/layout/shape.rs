//! The structure of one table: its times, its series, and where their conditions stand.

use std::collections::HashSet;
use std::rc::Rc;

use indexmap::IndexMap;

use super::legend::Legend;
use super::measure::{Measure, factor_of};
use super::phrase::{Phrase, Statistic, is_no_sample};
use super::series::{self, Series, Stated};
use crate::cell::{Gap, is_value};
use crate::experiment::Factor;
use crate::read::time_columns;
use crate::spec::DataSpec;
use crate::table::{Header, Table};

/// How a table is to be rewritten.
pub(super) struct Shape<'a> {
    pub table: Table<'a>,
    pub captions: Vec<String>,
    /// The conditions of the whole table that tell it from others.
    pub context: Vec<Stated>,
    /// What a list elsewhere in the file says of its flasks.
    pub legend: Option<Rc<Legend>>,
    /// The columns of each time axis.
    pub axes: Vec<Vec<usize>>,
    /// The columns that go with every sample on their row.
    pub carried: Vec<usize>,
    pub series: Vec<Series>,
    /// The columns of means and the like that stand beside their replicates.
    pub summaries: Vec<usize>,
    /// The conditions that a row of words sets for the rows below it, from that row on.
    pub sections: Vec<(usize, Vec<Stated>)>,
    /// The column of sample names that give the time, such as `F1_6h`.
    pub names: Option<usize>,
    is_wide: bool,
}

pub(super) fn stated(phrase: Phrase) -> Vec<Stated> {
    phrase
        .conditions
        .into_iter()
        .map(|(factor, text)| Stated { factor, text, cell: None })
        .collect()
}

impl<'a> Shape<'a> {
    /// `None` for a table without times.
    pub fn of(mut table: Table<'a>, spec: &DataSpec) -> Option<Self> {
        let axes = if table.block.is_across {
            Vec::new()
        } else {
            time_columns(&table, spec).unwrap_or_default()
        };
        let filled = Vec::from_iter(
            (0..table.columns.len()).filter(|&column| !table.first_cell(column).is_empty()),
        );
        let names = filled.iter().copied().find(|&column| {
            axes.is_empty() && !table.block.is_across && table.names_samples(column)
        });
        let first_time =
            axes.first().map(|axis| axis[0]).or(names).or(table.block.is_across.then_some(0))?;
        table.end_with_times(&axes.concat());
        let (captions, times) = (table.captions(), HashSet::<usize>::from_iter(axes.concat()));
        let is_value_column = |&column: &usize| {
            let own = &table.columns[column];
            let is_heading = factor_of(own).is_some()
                && own.labels.is_empty()
                && own.layers.iter().all(|(text, _)| Phrase::new(text).conditions.is_empty());
            let has_time = || {
                own.layers
                    .iter()
                    .any(|(text, _)| is_value(text) || Phrase::new(text).time.is_some())
            };
            column > first_time
                && table.holds_numbers(column)
                && !is_heading
                && (!table.block.is_across || has_time())
        };
        let (values, mut carried): (Vec<_>, Vec<_>) =
            filled.into_iter().filter(|column| !times.contains(column)).partition(is_value_column);
        let found =
            series::of_columns(&table, &values, &captions).filter(|all| is_wide(&table, all));
        let is_wide = found.is_some();
        let as_written = |&column: &usize| Series::plain(column, table.columns[column].with_unit());
        let mut series = found.unwrap_or_else(|| values.iter().map(as_written).collect());
        // A blank or a dilution that no condition heads is that of every flask.
        let is_correction =
            |one: &Series| Measure::of(&one.quantity).is_some_and(|one| !one.is_reading());
        let flasks = series.iter().filter(|one| !is_correction(one)).map(Series::flask);
        let flasks = HashSet::<String>::from_iter(flasks);
        let is_shared = |one: &mut Series| {
            let is_own = !one.conditions.is_empty() && flasks.contains(&one.flask());
            is_wide
                && one.setting().is_empty()
                && !is_own
                && one.time.is_none()
                && is_correction(one)
        };
        carried.extend(series.extract_if(.., is_shared).map(|one| one.column));
        let summaries = take_summaries(&mut series);
        for &column in &carried {
            if factor_of(&table.columns[column]).is_some()
                || column < first_time && !table.holds_numbers(column)
            {
                table.fill_down(column);
            }
        }
        axes.iter().for_each(|axis| table.fill_times(axis));
        let sections = table.sections(&carried, &captions);
        let is_sound =
            !series.is_empty() && (is_wide || !table.block.is_across) && table.is_aligned();
        is_sound.then_some(Self {
            table,
            captions,
            context: Vec::new(),
            legend: None,
            axes,
            carried,
            series,
            summaries,
            sections,
            names,
            is_wide,
        })
    }

    /// Whether it cannot be read as it is written.
    pub fn is_needed(&self) -> bool {
        self.is_wide
            || self.names.is_some()
            || !self.sections.is_empty()
            || !self.context.is_empty()
            || self.legend.is_some()
    }

    /// The columns that may name its flasks.
    pub fn label_columns(&self) -> impl Iterator<Item = usize> {
        self.carried.iter().copied().filter(|&column| {
            self.table.condition(column) == Some(Factor::Flask) || !self.table.holds_numbers(column)
        })
    }

    /// Every text that may be the name of one of its flasks.
    pub fn labels(&self) -> HashSet<String> {
        let above = self.series.iter().flat_map(|one| &one.conditions).chain(&self.context);
        let mut all = HashSet::from_iter(above.map(|one| one.text.clone()));
        for column in self.label_columns().filter(|&column| Some(column) != self.names) {
            let cells = self.table.block.data.clone().map(|row| self.table.cell(row, column).text);
            all.extend(HashSet::<&str>::from_iter(cells).into_iter().map(str::to_owned));
        }
        let named = self.table.block.data.clone().filter(|_| self.names.is_some());
        all.extend(
            named.filter_map(|row| self.of_row(row)).flat_map(|own| own.0).map(|one| one.text),
        );
        all
    }

    /// The quantities that it follows.
    pub fn quantities(&self) -> HashSet<String> {
        let readings =
            self.series.iter().filter(|one| one.statistic.is_none_or(|one| one == Statistic::Mean));
        let followed =
            readings.filter(|one| Measure::of(&one.quantity).is_none_or(Measure::is_reading));
        followed.map(|one| crate::table::key(&Header::new(&one.quantity, 0).name)).collect()
    }

    /// For each quantity that it follows, whether it has replicates.
    pub fn replicated(&self) -> impl Iterator<Item = (String, bool)> {
        let in_rows = self
            .carried
            .iter()
            .any(|&column| self.table.condition(column) == Some(Factor::Replicate));
        let mut all = IndexMap::<String, bool>::new();
        for one in self
            .series
            .iter()
            .filter(|one| Measure::of(&one.quantity).is_some_and(Measure::is_reading))
        {
            *all.entry(one.quantity.clone()).or_default() |=
                in_rows || one.get(Factor::Replicate).is_some();
        }
        all.into_iter()
    }

    /// The conditions that its rows, apart from its columns, have.
    pub fn of_row(&self, row: usize) -> Option<(Vec<Stated>, Option<String>)> {
        let section = self.sections[..self.sections.partition_point(|one| one.0 <= row)].last();
        let mut all = Vec::from_iter(
            self.context.iter().chain(section.iter().flat_map(|one| &one.1)).cloned(),
        );
        let Some(column) = self.names else { return Some((all, None)) };
        let mut phrase = Phrase::new(self.table.cell(row, column).text);
        let (time, flask) = (phrase.time.take()?, std::mem::take(&mut phrase.rest));
        let is_label = phrase.get(Factor::Flask).is_none() && !flask.is_empty();
        phrase.conditions.extend(is_label.then_some((Factor::Flask, flask)));
        all.extend(stated(phrase));
        Some((all, Some(time)))
    }
}

/// Whether a quantity has several columns, or is named by something other than its own header.
fn is_wide(table: &Table, all: &[Series]) -> bool {
    let readings = Vec::from_iter(
        all.iter().filter(|one| one.statistic.is_none_or(|one| one == Statistic::Mean)),
    );
    let quantities = HashSet::<&String>::from_iter(readings.iter().map(|one| &one.quantity));
    let is_renamed = |one: &&Series| {
        Measure::of(&table.columns[one.column].text).is_none()
            && (one.statistic.is_some()
                || one.conditions.iter().any(|stated| stated.factor != Factor::Treatment))
    };
    let is_followed =
        readings.iter().any(|one| Measure::of(&one.quantity).is_some_and(Measure::is_reading));
    // Under a title that names a quantity, unknown headers may be other quantities, unless they look alike.
    let is_plain = |one: &&Series| {
        one.conditions.iter().all(|stated| stated.factor == Factor::Treatment)
            && table.block.header.len() == 1
    };
    let has_own = readings.iter().any(|one| {
        one.conditions.is_empty() && Measure::of(&one.quantity).is_some_and(Measure::is_reading)
    });
    let is_mixed =
        has_own && readings.iter().any(|one| !one.conditions.is_empty() && is_plain(one));
    table.block.is_across && all.iter().all(|one| one.time.is_some())
        || is_followed
            && !is_mixed
            && (quantities.len() < readings.len() || readings.iter().any(is_renamed))
}

/// Takes out the statistics of replicates that are there themselves, and those that are of no use.
fn take_summaries(series: &mut Vec<Series>) -> Vec<usize> {
    let key = |one: &Series| {
        format!("{} {:?} {:?}", one.quantity, one.setting(), one.time.as_ref().map(|time| &time.0))
    };
    let replicates =
        series.iter().filter(|one| one.statistic.is_none() && !one.conditions.is_empty());
    let replicated = HashSet::<String>::from_iter(
        replicates
            .filter(|one| one.get(Factor::Replicate).or(one.get(Factor::Flask)).is_some())
            .map(key),
    );
    let is_summary = |one: &mut Series| {
        one.statistic.is_some_and(|kind| kind == Statistic::Other || replicated.contains(&key(one)))
    };
    series.extract_if(.., is_summary).map(|one| one.column).collect()
}

impl Table<'_> {
    /// Whether most of a column's cells that hold anything are numbers.
    pub(crate) fn holds_numbers(&self, column: usize) -> bool {
        let cells = self.block.data.clone().take(200).map(|row| self.cell(row, column).text);
        let (numbers, words): (Vec<_>, Vec<_>) = cells
            .filter(|text| Gap::of(text).is_none())
            .partition(|text| is_value(text) || *text == crate::file::UNSAVED);
        numbers.len() > words.len()
    }

    /// Whether most cells of a column are names with a time in them, such as `F1_6h`.
    fn names_samples(&self, column: usize) -> bool {
        let cells = self.block.data.clone().take(200).map(|row| self.cell(row, column).text);
        let (timed, others): (Vec<_>, Vec<_>) = cells
            .filter(|text| !text.is_empty() && !is_no_sample(text))
            .partition(|text| Phrase::new(text).time.is_some());
        timed.len() > others.len().max(2)
    }

    /// The rows of words among the data that state conditions, as `200 mg/L` does above its samples.
    fn sections(&self, carried: &[usize], captions: &[String]) -> Vec<(usize, Vec<Stated>)> {
        let grid = &self.sheet.grid;
        let label = |row: usize| {
            let (at, _) = grid
                .filled(row)
                .next()
                .filter(|_| grid.filled(row).all(|cell| !is_value(cell.1)))?;
            // A label in a column of conditions is filled down like any other.
            let is_own = carried.contains(&at) && factor_of(&self.columns[at]).is_some();
            Some((row, stated(Phrase::new(&grid.line(row)))))
                .filter(|(_, all)| !is_own && !all.is_empty())
        };
        let mut sections = Vec::from_iter(self.block.data.clone().filter_map(label));
        let first = self.block.data.clone().find(|&row| grid.filled(row).next().is_some());
        if let Some(&(row, _)) = sections.first().filter(|section| Some(section.0) != first) {
            // The first label may stand above the header. Without one, these are remarks.
            let kinds = Vec::from_iter(sections[0].1.iter().map(|one| one.factor));
            let mut titles = captions.iter().map(|text| stated(Phrase::new(text)));
            match titles.find(|own| row > 0 && own.iter().any(|one| kinds.contains(&one.factor))) {
                Some(own) => sections.insert(0, (self.block.header.start, own)),
                None => sections.clear(),
            }
        }
        sections
    }
}
