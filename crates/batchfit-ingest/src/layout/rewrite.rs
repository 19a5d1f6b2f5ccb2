//! One table rewritten with a row for each sample, and a column for each condition and quantity.

use std::collections::HashSet;

use indexmap::{IndexMap, IndexSet};

use super::header_row::is_definite;
use super::legend::Legend;
use super::measure::{Measure, is_concentration};
use super::phrase::{Phrase, Statistic};
use super::series::Series;
use super::shape::Shape;
use super::titles::unit_in;
use super::{Tidy, frame};
use crate::cell::is_value;
use crate::error::Result;
use crate::experiment::Factor;
use crate::file::{Cell, Grid, Sheet};
use crate::limits::{CELLS, MEGABYTE, UNPACKED_MEGABYTES};
use crate::spec::DataSpec;
use crate::table::Table;
use crate::table::vocabulary::{SUMMARY, VALUE, VARIABLE};

impl Shape<'_> {
    pub fn rewrite(&self, spec: &DataSpec) -> Result<Sheet> {
        let table = &self.table;
        // Series of several quantities with the same conditions and times make one row together.
        let (mut groups, mut slots) =
            (IndexMap::<_, Vec<(usize, &Series)>>::new(), IndexSet::new());
        let mut readings = [Vec::new(), Vec::new()];
        for one in &self.series {
            let replicate = one.get(Factor::Replicate).map(|stated| &stated.text);
            let axis = self.axes.iter().rposition(|axis| axis[0] < one.column).unwrap_or(0);
            let spread = one.statistic.filter(|&one| one != Statistic::Mean);
            let entry = groups.entry((
                one.setting(),
                replicate,
                one.time.as_ref().map(|time| &time.0),
                axis,
            ));
            readings[0].push(one.column as u32);
            readings[1].push(entry.index() as u32);
            let own = entry.or_default();
            let twins = own
                .iter()
                .filter(|other| {
                    other.1.quantity == one.quantity
                        && other.1.statistic.filter(|&one| one != Statistic::Mean) == spread
                })
                .count();
            own.push((
                slots.insert_full((&one.quantity, spread.map(|one| one as u8), twins)).0,
                one,
            ));
        }
        let mut cells = [Vec::new(), Vec::new()];
        for row in table.block.data.clone() {
            for (column, _) in table.sheet.grid.filled(row) {
                cells[0].push(row as u32);
                cells[1].push(column as u32);
            }
        }
        let mut labels = HashSet::<usize>::from_iter(self.sections.iter().map(|one| one.0));
        // Where times run across, a plate reader's temperature has a row among the wells.
        let is_surroundings = |&row: &usize| {
            let label = self.carried.first().map_or("", |&column| table.cell(row, column).text);
            Measure::of(label) == Some(Measure::Surroundings)
        };
        labels.extend(
            table
                .block
                .data
                .clone()
                .take(2)
                .filter(|_| table.block.is_across)
                .filter(is_surroundings),
        );
        let mut samples =
            frame::samples([&cells[0], &cells[1]], [&readings[0], &readings[1]], |row| {
                !labels.contains(&row)
            });
        if table.block.is_across {
            samples.sort_by_key(|&(_, row)| row);
        }
        let by_row: IndexMap<usize, _> =
            table.block.data.clone().filter_map(|row| Some((row, self.of_row(row)?))).collect();
        let stated = by_row
            .values()
            .flat_map(|own| &own.0)
            .chain(self.series.iter().flat_map(|one| &one.conditions));
        let factors = std::collections::BTreeSet::from_iter(stated.map(|one| one.factor));

        let mut out = Writer::default();
        let mut headers = Vec::from_iter(factors.iter().map(|factor| factor.name().to_owned()));
        headers.extend(self.carried.iter().map(|&column| self.header_of_carried(column, spec)));
        let mut listed = self.legend.as_ref().map_or(Vec::new(), |legend| legend.factors());
        listed.retain(|&factor| {
            !factors.contains(&factor)
                && self.carried.iter().all(|&column| table.condition(column) != Some(factor))
                || factor == Factor::Treatment
        });
        headers.extend(listed.iter().map(|&factor| Legend::header(factor).to_owned()));
        let label_columns = Vec::from_iter(self.label_columns());
        headers.extend(self.axes.first().map_or(vec!["Time".to_owned()], |axis| {
            axis.iter().map(|&at| table.columns[at].with_unit()).collect()
        }));
        let is_long = headers.iter().any(|header| header == "Variable") && table.block.is_across;
        headers.extend(slots.iter().map(|&(quantity, spread, _)| {
            spread.map_or(if is_long { "Value" } else { quantity }.to_owned(), |kind| {
                ["", "SD", "SE", "n", "CV"][kind as usize].to_owned()
            })
        }));
        CELLS.check(headers.len() * samples.len(), &table.document.name)?;
        headers.iter().for_each(|header| out.text(header, None));
        out.end_row(table.block.header.start);
        for (group, row) in samples {
            let (Some(((.., axis), own)), Some((of_row, time))) =
                (groups.get_index(group), by_row.get(&row))
            else {
                continue;
            };
            for &factor in &factors {
                let all =
                    || of_row.iter().filter(|one| one.factor == factor).chain(own[0].1.get(factor));
                let texts = IndexSet::<&str>::from_iter(all().map(|one| one.text.as_str()));
                out.text(&Vec::from_iter(texts).join(" "), all().find_map(|one| one.cell));
            }
            self.carried.iter().for_each(|&column| out.cell(table, row, Some(column)));
            if let Some(legend) = &self.legend {
                let stated = own[0].1.conditions.iter().chain(of_row).map(|one| &*one.text);
                let cells = label_columns.iter().map(|&column| table.cell(row, column).text);
                let entry = stated.chain(cells).find_map(|label| legend.entry(label));
                for factor in &listed {
                    out.text(entry.and_then(|own| own.get(factor)).map_or("", |text| text), None);
                }
            }
            match (self.axes.get(*axis), &own[0].1.time) {
                (Some(axis), _) => {
                    axis.iter().for_each(|&column| out.cell(table, row, Some(column)))
                }
                (_, Some((time, cell))) => out.text(time, Some(*cell)),
                _ => out.text(time.as_deref().unwrap_or_default(), None),
            }
            let mut columns = vec![None; slots.len()];
            own.iter().for_each(|&(slot, one)| columns[slot] = Some(one.column));
            columns.into_iter().for_each(|column| out.cell(table, row, column));
            out.end_row(row);
            UNPACKED_MEGABYTES.check(out.grid.text_length() / MEGABYTE, &table.document.name)?;
        }
        let tidy = Tidy {
            factors: factors.into_iter().collect(),
            is_told_apart: !self.context.is_empty(),
            captions: self.captions.clone(),
            condition_captions: table.condition_captions(),
            title: table.title(),
            header: table.block.header.clone(),
            summaries: (table.block.data.clone(), self.summaries.clone()),
            series: self
                .series
                .iter()
                .map(|one| (one.column, one.quantity.clone(), one.flask()))
                .collect(),
            footnotes: table.footnotes(),
            stating_rows: table.stating_rows(),
            footer: table.footer(),
            legend: self.legend.clone(),
            untimed: self.untimed(&by_row),
            ..out.tidy
        };
        Ok(Sheet {
            name: table.sheet.name.clone(),
            grid: out.grid,
            tidy: Some(tidy),
            ..Sheet::default()
        })
    }

    /// The rows with a reading and a sample's name that gives no time, with that name.
    fn untimed<T>(&self, timed: &IndexMap<usize, T>) -> Vec<(usize, String)> {
        let Some(names) = self.names else { return Vec::new() };
        let text = |row: usize, column: usize| self.table.cell(row, column).text;
        let has_reading =
            |&row: &usize| self.series.iter().any(|one| is_value(text(row, one.column)));
        let rows = self.table.block.data.clone().filter(|row| !timed.contains_key(row));
        rows.filter(has_reading).map(|row| (row, text(row, names).to_owned())).collect()
    }

    /// Where times run across, the labels of the rows say which flask or which quantity each is.
    fn header_of_carried(&self, column: usize, spec: &DataSpec) -> String {
        let (table, own) = (&self.table, &self.table.columns[column]);
        let labels = || {
            table
                .block
                .data
                .clone()
                .take(200)
                .map(|row| table.cell(row, column).text)
                .filter(|text| !text.is_empty() && !SUMMARY.include(text))
        };
        let lists_runs = spec.signals.values().any(|signal| signal.runs.is_some());
        match () {
            () if !table.block.is_across => own.with_unit(),
            // Under a title that names the quantity, `Free cells` is a flask.
            () if labels().all(|text| Measure::of(&Phrase::new(text).rest).is_some())
                && (labels().any(|text| {
                    unit_in(text).is_some() || Measure::of(text).is_some_and(Measure::is_raw)
                }) || !self.series.iter().any(|one| is_definite(&one.quantity)))
                || lists_runs && self.carried == [column] =>
            {
                "Variable".to_owned()
            }
            () if table.holds_numbers(column)
                && own.parsed_unit().is_some_and(|unit| is_concentration(&unit)) =>
            {
                format!("Dose ({})", own.unit.as_deref().unwrap_or_default())
            }
            () if own.is_time()
                || own.text.starts_with('#')
                || own.is_one_of(VARIABLE)
                || own.is_one_of(VALUE) =>
            {
                "Series".to_owned()
            }
            () => own.text.split(['\\', '|']).next().unwrap_or_default().trim().to_owned(),
        }
    }
}

#[derive(Default)]
struct Writer {
    grid: Grid,
    tidy: Tidy,
}

impl Writer {
    fn text(&mut self, text: &str, source: Option<(usize, usize)>) {
        self.grid.copy(Cell { text, ..Cell::default() });
        self.tidy.sources.push(source.map(|(row, column)| (row as u32, column as u16)));
    }

    fn cell(&mut self, table: &Table, row: usize, column: Option<usize>) {
        self.grid.copy(column.map_or(Cell::default(), |column| table.cell(row, column)));
        self.tidy.sources.push(column.map(|column| (row as u32, column as u16)));
    }

    fn end_row(&mut self, source: usize) {
        self.grid.end_row();
        self.tidy.rows.push(source as u32);
    }
}
