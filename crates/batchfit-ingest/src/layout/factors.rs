//! Which columns of a table tell its runs apart, and which only describe them.
//!
//! A column tells runs apart if series that differ in it run side by side in time. One that merely changes
//! as time goes on, such as a measured pH or a dilution, does not.

use indexmap::IndexSet;

use super::frame::{Groups, group};
use super::measure::{Measure, is_additive, is_concentration, speaks_of};
use super::phrase::Statistic;
use crate::cell::moment::{self, Moment};
use crate::experiment::Factor;
use crate::spec::{DataSpec, Replicates};
use crate::table::Table;
use crate::table::vocabulary::UNIT;

/// A series that a column of unknown meaning sets apart has at least so many times.
const FEWEST_TIMES: usize = 3;
/// Headers that say that rows are repeated readings of one sample.
const REPEATS: &str = "injection inj reading technical tech measurement aliquot cuvette";
pub(super) const REMARKS: &str = "note notes comment comments remark remarks operator analyst initials flag flags status observations bemerkung bemerkungen remarque";

/// Each column with the condition that it gives.
#[derive(Default, Clone)]
pub(crate) struct Factors {
    /// Those that name a run, in the order of its name.
    pub naming: Vec<(usize, Factor)>,
    /// Those that are the same throughout each run.
    pub describing: Vec<(usize, Factor)>,
    /// Those that say the same on every row, and so are a condition only if other tables differ in it.
    pub uniform: Vec<usize>,
    /// Those that number repeated readings.
    pub repeats: Vec<usize>,
    /// Those that tell apart rows of one run at one time, such as one that the study's own `run` leaves out.
    pub overruled: Vec<usize>,
}

/// A number for each distinct text of some columns, row by row; an empty cell repeats the one above.
/// `None` if there are more than `most`.
fn numbered(table: &Table, rows: &[usize], columns: &[usize], most: usize) -> Option<Vec<u32>> {
    let (mut known, mut texts) = (IndexSet::new(), vec![""; columns.len()]);
    let number = |&row: &usize| {
        for (text, &column) in texts.iter_mut().zip(columns) {
            let own = table.cell(row, column).text;
            *text = if own.is_empty() && table.sheet.tidy.is_none() { text } else { own };
        }
        let index =
            known.get_index_of(&texts).unwrap_or_else(|| known.insert_full(texts.clone()).0);
        (index < most).then_some(index as u32)
    };
    rows.iter().map(number).collect()
}

impl Factors {
    /// `flasks` are the columns that are known to name runs, and `taken` those that hold readings.
    pub fn find(
        table: &Table,
        rows: &[usize],
        [flasks, times, taken]: [&[usize]; 3],
        spec: &DataSpec,
    ) -> Self {
        let stated = table.sheet.tidy.as_ref().map_or(&[][..], |tidy| &tidy.factors);
        let kind = |column: usize| table.condition(column);
        let is_given = !spec.run.is_empty() || spec.run_name.is_some();
        let has_flasks = is_given
            || !flasks.is_empty()
            || table.sheet.tidy.as_ref().is_some_and(|tidy| tidy.has_repeated_readings);
        let are_flasks = spec.replicates.map_or(!has_flasks, |said| said == Replicates::Flasks);
        let mut found = Self::default();
        found
            .naming
            .extend(flasks.iter().map(|&column| (column, kind(column).unwrap_or(Factor::Flask))));
        let mut candidates = Vec::new();
        for column in (0..table.columns.len())
            .filter(|column| ![flasks, times, taken].iter().any(|known| known.contains(column)))
        {
            let header = &table.columns[column];
            let is_other = !header.only.is_empty()
                || header.is_one_of(UNIT)
                || table
                    .columns
                    .last()
                    .is_some_and(|last| last.only.iter().any(|one| one.0 == column))
                || speaks_of(&header.text, REMARKS)
                || Statistic::of(&header.name).is_some();
            let may_be_dose =
                |one: Measure| matches!(one, Measure::Substrate | Measure::Concentration);
            match kind(column) {
                _ if speaks_of(&header.text, REPEATS)
                    && Measure::of(&header.text).is_none()
                    && table.first_cell(column).chars().count() <= 2 =>
                {
                    found.repeats.push(column)
                }
                Some(Factor::Replicate) if !are_flasks => found.repeats.push(column),
                Some(factor)
                    if column < stated.len() || !is_given && table.telling.contains(&column) =>
                {
                    found.naming.push((column, factor))
                }
                None if is_other
                    || header.is_time()
                    || Measure::of(&header.text).is_some_and(|one| !may_be_dose(one)) => {}
                _ if table.first_cell(column).is_empty() => {}
                own => candidates.push((own, column)),
            }
        }
        if !times.is_empty() && !rows.is_empty() {
            // Named conditions go first, and replicates, which only make sense within them, last.
            candidates.sort_by_key(|&(own, _)| (own == Some(Factor::Replicate), own.is_none()));
            found.try_columns(table, rows, times, &candidates, is_given);
        } else if !rows.is_empty() {
            found.try_without_time(table, rows, &candidates, is_given);
        }
        if !is_given {
            found.naming.sort_by_key(|one| one.1);
        }
        found
    }

    fn try_columns(
        &mut self,
        table: &Table,
        rows: &[usize],
        times: &[usize],
        candidates: &[(Option<Factor>, usize)],
        is_given: bool,
    ) {
        let levels = |&(own, column): &(Option<Factor>, usize)| {
            Some((own, column, numbered(table, rows, &[column], rows.len() / 2)?))
        };
        let candidates = Vec::from_iter(candidates.iter().filter_map(levels));
        if candidates.is_empty() {
            return;
        }
        let all =
            |columns: &[usize]| numbered(table, rows, columns, usize::MAX).unwrap_or_default();
        let (mut runs, moments) =
            (all(&Vec::from_iter(self.naming.iter().map(|one| one.0))), all(times));
        let is_dated = matches!(moment::parse(table.first_cell(times[0])), Some(Moment::Date(..)));
        let (mut samples, mut others) = (group(&runs, &moments).members.len(), Vec::new());
        for (own, column, levels) in candidates {
            let is_amount =
                table.columns[column].parsed_unit().is_some_and(|unit| is_concentration(&unit))
                    && !is_additive(&table.columns[column].text);
            let factor = own.unwrap_or(if is_amount { Factor::Dose } else { Factor::Treatment });
            let is_set = own.is_some_and(|own| !matches!(own, Factor::Temperature | Factor::Ph));
            let count = runs.iter().max().map_or(0, |last| *last as usize + 1);
            let split = (samples < rows.len() || is_dated && is_set)
                .then(|| group(&runs, &levels))
                .filter(|split| split.members.len() > count);
            let Some((split, after)) = split
                .map(|split| (group(&split.of_row, &moments), split))
                .map(|(after, split)| (split, after))
            else {
                others.push((own, column, factor, levels));
                continue;
            };
            let (added, overlaps) = (split.members.len() - count, after.members.len() - samples);
            let is_words = !table.holds_numbers(column);
            let is_apart = match is_set {
                // Flasks that were sampled by the clock need not share a time.
                true => overlaps > 0 || is_dated,
                false if is_words => overlaps >= 2 * added,
                // Cold flasks may be sampled later than warm ones, and then share only their start.
                false => {
                    overlaps >= if own.is_some() { added } else { 2 * added }
                        && is_planned(&levels, &split, &after)
                }
            };
            let is_doubtful = is_words
                && !is_apart
                && overlaps > 0
                && FEWEST_TIMES * split.members.len() <= samples;
            self.overruled.extend(is_doubtful.then_some(column));
            if is_apart && is_given && factor != Factor::Replicate {
                self.overruled.push(column);
            } else if is_apart {
                self.naming.push((column, factor));
                (runs, samples) = (split.of_row, after.members.len());
            } else {
                others.push((own, column, factor, levels));
            }
        }
        let count = runs.iter().max().map_or(0, |last| *last as usize + 1);
        for (own, column, factor, levels) in others {
            let mut first = vec![None; count];
            let is_constant = runs
                .iter()
                .zip(&levels)
                .all(|(&run, level)| *first[run as usize].get_or_insert(level) == level);
            let differs = levels.iter().any(|&level| level > 0);
            if is_constant
                && (factor != Factor::Treatment
                    || differs
                        && (own.is_some()
                            || !table.holds_numbers(column)
                            || table.columns[column].unit.is_some()))
            {
                self.describing.push((column, factor));
            } else if !differs {
                self.uniform.push(column);
            }
        }
    }

    /// In a table of rates, any recurring word, temperature or pH sets a curve apart.
    fn try_without_time(
        &mut self,
        table: &Table,
        rows: &[usize],
        candidates: &[(Option<Factor>, usize)],
        is_given: bool,
    ) {
        let count = |columns: &[usize]| {
            let mut runs = numbered(table, rows, columns, rows.len() / FEWEST_TIMES)?;
            runs.sort_unstable();
            runs.chunk_by(|a, b| a == b)
                .all(|run| run.len() >= FEWEST_TIMES)
                .then(|| runs.last().copied())?
        };
        for &(own, column) in candidates {
            let is_label =
                !table.holds_numbers(column) && !table.columns[column].text.starts_with('#');
            let factor = own.or(is_label.then_some(Factor::Treatment));
            let Some(factor) = factor.filter(|&factor| factor < Factor::Dose) else { continue };
            match [self.columns(), [self.columns(), vec![column]].concat()]
                .map(|columns| count(&columns))
            {
                [before, Some(after)] if before == Some(after) => {
                    self.describing.push((column, factor))
                }
                [_, Some(_)] if !is_given => self.naming.push((column, factor)),
                _ => {}
            }
        }
    }

    pub fn columns(&self) -> Vec<usize> {
        self.naming.iter().map(|one| one.0).collect()
    }
}

/// Whether a column's levels were set and not measured: each series is long enough, and the levels come
/// in blocks of rows or equally often at every time.
fn is_planned(levels: &[u32], split: &Groups, samples: &Groups) -> bool {
    let mut times = vec![0; split.members.len()];
    samples.members.iter().for_each(|&(first, _)| times[split.of_row[first] as usize] += 1);
    let in_blocks = FEWEST_TIMES * levels.chunk_by(|a, b| a == b).count() <= levels.len();
    let is_balanced = samples.members.iter().all(|one| one.1 == samples.members[0].1);
    times.iter().all(|&count| count >= FEWEST_TIMES) && (in_blocks || is_balanced)
}
