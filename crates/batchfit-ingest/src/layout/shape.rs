//! The structure of one table: its times, its series, and where their conditions stand.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::rc::Rc;

use indexmap::IndexMap;

use super::legend::Legend;
use super::measure::{Measure, factor_of, is_blank, is_concentration};
use super::phrase::{Phrase, Statistic};
use super::samples::flask_in;
use super::series::{self, Series, Stated, UNNAMED};
use crate::cell::is_value;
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
    /// The column of sample names that begin with their flask, such as `A-1` and `A-2`.
    codes: Option<usize>,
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
    /// `None` for a table without times, unless it has several columns of rates against the dose.
    pub fn of(mut table: Table<'a>, spec: &DataSpec) -> Option<Self> {
        let mut axes = if table.block.is_across {
            Vec::new()
        } else {
            time_columns(&table, spec).unwrap_or_default()
        };
        let filled = Vec::from_iter((0..table.columns.len()).filter(|&column| {
            !["", "±"].contains(&table.first_cell(column)) || table.holds_numbers(column)
        }));
        let names = filled.iter().copied().find(|&column| {
            axes.is_empty() && !table.block.is_across && table.names_samples(column)
        });
        let has_rates = axes.is_empty() && names.is_none() && !table.block.is_across;
        axes.extend(
            has_rates.then(|| table.doses_of_rates(&filled)).flatten().map(|column| vec![column]),
        );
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
                && (table.holds_numbers(column)
                    || Measure::of(&own.text) == Some(Measure::Dilution))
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
        let is_correction = |one: &Series| {
            Measure::of(&one.quantity).is_some_and(|one| !one.is_reading())
                || one.conditions.is_empty() && is_blank(&one.quantity)
        };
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
                || table.block.is_across
                    && table.columns[column]
                        .parsed_unit()
                        .is_some_and(|unit| is_concentration(&unit))
            {
                table.fill_down(column);
            }
        }
        axes.iter().for_each(|axis| table.fill_times(axis));
        let codes = axes.first().and_then(|axis| table.sample_codes(&carried, axis));
        let sections = table.sections(&carried, &captions);
        let is_sound = !series.is_empty()
            && (is_wide || !table.block.is_across && !has_rates)
            && table.is_aligned();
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
            codes,
            is_wide,
        })
    }

    /// Whether it cannot be read as it is written.
    pub fn is_needed(&self) -> bool {
        self.is_wide
            || self.names.or(self.codes).is_some()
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
    pub fn quantities(&self) -> BTreeSet<String> {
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
        let flask = self.codes.and_then(|column| flask_in(self.table.cell(row, column).text));
        all.extend(flask.map(|text| Stated {
            factor: Factor::Flask,
            text: text.to_owned(),
            cell: None,
        }));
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
    // Two signals may each have a column called `Dilution`.
    let followed = readings.iter().filter(|one| {
        !one.conditions.is_empty() || Measure::of(&one.quantity).is_none_or(Measure::is_reading)
    });
    let followed = Vec::from_iter(followed.map(|one| &one.quantity));
    let is_renamed = |one: &&Series| {
        Measure::of(&table.columns[one.column].text).is_none()
            && (one.statistic.is_some()
                || one.conditions.iter().any(|stated| stated.factor != Factor::Treatment))
    };
    let is_followed = readings.iter().any(|one| {
        one.quantity == UNNAMED && one.get(Factor::Dose).is_some()
            || Measure::of(&one.quantity).is_some_and(Measure::is_reading)
    });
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
            && (HashSet::<_>::from_iter(&followed).len() < followed.len()
                || readings.iter().any(is_renamed))
}

/// Takes out the statistics of replicates that are there themselves, and those that are of no use.
fn take_summaries(series: &mut Vec<Series>) -> Vec<usize> {
    // `Mean OD` is that of `OD600`.
    let kind = |one: &Series| {
        (
            Measure::of(&one.quantity)
                .filter(|&own| own == Measure::OpticalDensity)
                .ok_or(one.quantity.clone()),
            one.time.clone().map(|time| time.0),
        )
    };
    let setting =
        |one: &Series| Vec::from_iter(one.setting().into_iter().map(|(_, text)| text.to_owned()));
    let mut readings = HashMap::<_, Vec<Vec<String>>>::new();
    for one in series.iter().filter(|one| one.statistic.is_none()) {
        readings.entry(kind(one)).or_default().push(setting(one));
    }
    let means = series.iter().filter(|one| one.statistic == Some(Statistic::Mean));
    let means = HashSet::<_>::from_iter(means.map(|one| (kind(one), setting(one))));
    let is_summary = |one: &mut Series| {
        one.statistic.is_some_and(|statistic| {
            let (own, others) = (setting(one), readings.get(&kind(one)).into_iter().flatten());
            let covered = others.filter(|other| own.iter().all(|text| other.contains(text)));
            // Beside one column of readings, a mean is that of its rows.
            let is_beside = covered.clone().any(|other| *other == own)
                && means.contains(&(kind(one), own.clone()));
            statistic == Statistic::Other || is_beside || covered.take(2).count() == 2
        })
    };
    series.extract_if(.., is_summary).map(|one| one.column).collect()
}
