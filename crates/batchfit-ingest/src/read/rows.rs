//! Reading the rows of one table.

use std::collections::BTreeMap;

use super::blanks::BlankRows;
use super::channel::Channel;
use super::locate::Plan;
use super::reading::{Outcome, Reading};
use super::runs::Labels;
use super::slips::Sample;
use super::times::{Axis, Times, seconds_in};
use super::{Mark, Reader};
use crate::account::Purpose;
use crate::cell::{Gap, is_value};
use crate::dataset::{Condition, Observation, Origin};
use crate::error::{IngestError, Result};
use crate::layout::{Factors, is_standard};
use crate::limits::READINGS;
use crate::spec::{DataSpec, SignalSpec};
use crate::table::Table;

/// The rows of a table that are to be read.
struct Selection<'a> {
    table: &'a Table<'a>,
    spec: &'a DataSpec,
    rows: &'a [usize],
    labels: Labels<'a>,
    /// The index of the table's file.
    file: u32,
}

/// A channel of a signal, with its time axis and runs.
struct Stream<'a> {
    channel: &'a Channel<'a>,
    times: Option<&'a Times>,
    /// The index of the run for each label, once it has a reading.
    runs: Vec<Option<u32>>,
}

/// The cells and rows that gave no observation.
#[derive(Default)]
struct Skipped {
    /// The rows of each kind of gap in each column.
    gaps: BTreeMap<(usize, Gap), Vec<usize>>,
    bare: Vec<usize>,
    before_start: Vec<usize>,
}

impl Channel<'_> {
    /// Where runs stand side by side, each takes the nearest time column on its left.
    fn axis(&self, table: &Table, plan: &Plan) -> usize {
        let position = table.columns[self.located.columns[0]].position;
        plan.times.iter().rposition(|columns| columns[0] < position).unwrap_or(0)
    }

    fn is_filled(&self, table: &Table, row: usize) -> bool {
        !self.is_blank(row)
            && !matches!(
                Gap::of(table.cell(row, self.located.columns[0]).text),
                Some(Gap::Empty | Gap::NotAvailable)
            )
    }
}

impl Stream<'_> {
    /// The rows on which it has a time and a reading.
    fn samples(&self, Selection { table, rows, labels, .. }: &Selection) -> Vec<Sample> {
        let times = self.times.map_or(&[][..], |times| &times.values[..]);
        let all = rows.iter().zip(&labels.of_row).zip(times);
        all.map(|((&row, &label), &time)| Sample { row, label, time })
            .filter(|sample| !sample.time.is_nan() && self.channel.is_filled(table, sample.row))
            .collect()
    }
}

impl Reader<'_> {
    pub(super) fn read_table(
        &mut self,
        table: &mut Table,
        spec: &DataSpec,
        plan: &Plan,
        file: u32,
    ) -> Result<()> {
        let times = plan.times.concat();
        table.end_with_times(&times);
        plan.times.iter().for_each(|axis| table.fill_times(axis));
        plan.runs.iter().for_each(|&column| table.fill_down(column));
        let mut rows = table.select(spec, &mut self.out)?;
        let taken = Vec::from_iter(plan.sources.iter().flat_map(|source| {
            source.columns.iter().map(|&column| table.columns[column].position)
        }));
        let is_label = |column: &usize| {
            !taken.contains(column)
                && (*column == 0
                    || times.contains(column)
                    || plan.runs.contains(column)
                    || table.condition(*column).is_some()
                    || taken.iter().all(|reading| column < reading))
        };
        let labels = Vec::from_iter((0..table.columns.len()).filter(is_label));
        let summaries = table.take_summaries(&mut rows, &labels, &times);
        let is_standard = |row: &mut usize| {
            !times.is_empty()
                && times.iter().all(|&column| !is_value(table.cell(*row, column).text))
                && labels.iter().any(|&column| is_standard(table.cell(*row, column).text))
        };
        let standards = Vec::from_iter(rows.extract_if(.., is_standard));
        let rows = &rows;
        let factors = Factors::find(
            table,
            rows,
            [
                &plan.runs,
                plan.times.first().map_or(&[], |axis| axis),
                &[&taken[..], &times].concat(),
            ],
            spec,
        );
        factors.naming.iter().chain(&factors.describing).for_each(|one| table.fill_down(one.0));
        let table = &*table;
        let unmapped = SignalSpec::default();
        let mut channels = Vec::new();
        for located in &plan.sources {
            let signal = spec.signals.get(&self.wanted[located.slot].name);
            let signal = signal.unwrap_or(&unmapped);
            let mut channel = self.channel(table, located, signal)?;
            if !signal.blank_rows.is_empty() {
                let (column, labels) = (located.columns[0], &signal.blank_rows);
                channel.blank_rows = Some(BlankRows::find(table, rows, column, &times, labels)?);
            }
            channels.push(channel);
        }
        let (signals, inputs) = channels
            .split_at(channels.partition_point(|c| c.located.slot < self.request.signals.len()));
        if inputs.len() != self.request.inputs.len() {
            return Err(IngestError::setting(
                &spec.file,
                "each input of the model takes exactly one column",
            ));
        }
        let labels = Labels::new(table, spec, factors, rows);
        let selection = Selection { table, spec, rows, labels, file };
        let axes = self.time_axes(&selection, plan, &channels)?;
        READINGS.check(signals.len() * selection.labels.count(), &spec.file)?;
        let streams = signals.iter().map(|channel| Stream {
            channel,
            times: axes.get(channel.axis(table, plan)),
            runs: vec![None; selection.labels.count()],
        });
        let mut streams: Vec<_> = streams.collect();
        streams.iter().for_each(|stream| self.note_origins(stream, &selection.labels));

        let (first, mut skipped) = (self.out.observations.len(), Skipped::default());
        for (index, &row) in rows.iter().enumerate() {
            let values = self.inputs_on(table, row, inputs, signals)?;
            self.read_row(&selection, index, values, &mut streams, &mut skipped)?;
            READINGS.check(self.out.observations.len(), &spec.file)?;
        }

        self.keep_comments(table, plan, rows, file);
        table.report(rows, &mut self.out);
        let factors = &selection.labels.factors;
        self.report_columns(table, plan, spec, (&channels, factors), rows);
        self.report_factors(table, factors, spec);
        table.account(&mut self.out, &summaries, 0..table.columns.len(), Purpose::Summary);
        let read = Vec::from_iter(
            rows.iter().copied().filter(|row| skipped.before_start.binary_search(row).is_err()),
        );
        self.account(table, &read, &times, &channels, factors);
        if plan.runs.iter().any(|&column| rows.iter().any(|&row| !table.is_written(row, column))) {
            let samples = streams.iter().map(|stream| stream.samples(&selection));
            self.check_unnamed_runs(table, plan, &selection.labels, samples);
        }
        self.report_gaps(table, signals, skipped.gaps);
        for (rows, why) in [
            (summaries, "means and the like, which are not read, in"),
            (standards, "standards, which are no samples, in"),
            // A row of the file may have become several, of which others have readings.
            (if table.sheet.tidy.is_none() { skipped.bare } else { Vec::new() }, "no reading in"),
            (skipped.before_start, "before `start`, and left out:"),
        ] {
            if !rows.is_empty() {
                let (place, rows) = (table.place(None, None), table.rows_in_words(rows));
                self.out.note(format!("{place}: {why} {rows}."));
            }
        }
        if spec.replicates.is_none()
            && self.out.warnings.last().is_none_or(|last| last.code != "unnamed-run")
        {
            self.check_time_order(table, factors, first);
        }
        Ok(())
    }

    fn account(
        &mut self,
        table: &Table,
        rows: &[usize],
        times: &[usize],
        channels: &[Channel],
        factors: &Factors,
    ) {
        let (log, all) = (&mut self.out, 0..table.columns.len());
        let conditions = factors.naming.iter().chain(&factors.describing).map(|one| one.0);
        table.account(
            log,
            rows,
            conditions.chain(factors.repeats.iter().copied()),
            Purpose::Condition,
        );
        table.account(log, rows, times.iter().copied(), Purpose::Time);
        for channel in channels {
            let samples =
                Vec::from_iter(rows.iter().copied().filter(|&row| !channel.is_blank(row)));
            table.account(log, &samples, channel.located.columns.iter().copied(), Purpose::Reading);
            table.account(log, rows, channel.columns(), Purpose::Correction);
            table.account(log, rows, channel.scatter_columns(), Purpose::Summary);
        }
        table.account_for_the_rest(log);
        table.account(log, rows, all.clone(), Purpose::Unmapped);
        let others = table.block.data.clone().filter(|row| rows.binary_search(row).is_err());
        table.account(log, &Vec::from_iter(others), all, Purpose::LeftOut);
    }

    fn time_axes(
        &mut self,
        selection: &Selection,
        plan: &Plan,
        channels: &[Channel],
    ) -> Result<Vec<Times>> {
        let &Selection { table, spec, rows, .. } = selection;
        let mut axes = Vec::new();
        for (index, columns) in plan.times.iter().enumerate() {
            let own: Vec<_> =
                channels.iter().filter(|channel| channel.axis(table, plan) == index).collect();
            let needed = |row: usize| own.iter().any(|channel| channel.is_filled(table, row));
            let (runs, needed) = (&selection.labels.of_row, &needed);
            let times = Axis { table, spec, columns, rows, runs, needed }.read(&mut self.out)?;
            axes.push(self.in_working_unit(times, table.place(None, Some(columns[0])).to_string()));
        }
        if let Some(at) = spec.at.as_ref().filter(|_| self.request.timed) {
            let times = Times::constant(at, rows.len())?;
            axes.push(self.in_working_unit(times, format!("`at` for {}", spec.file)));
        }
        Ok(axes)
    }

    fn read_row(
        &mut self,
        selection: &Selection,
        index: usize,
        inputs: Option<Vec<f64>>,
        streams: &mut [Stream],
        skipped: &mut Skipped,
    ) -> Result<()> {
        let Selection { table, labels, .. } = selection;
        let (row, label) = (selection.rows[index], labels.of_row[index] as usize);
        let origin = Origin { file: selection.file, row: table.source_row(row) as u32 + 1 };
        let condition = inputs.as_ref().map(|_| self.out.conditions.len() as u32);
        if let Some(values) = inputs {
            let run = self.run_at(
                labels.required_run(row, label, None)?,
                table,
                row,
                &labels.factors,
                &[],
            );
            self.out.conditions.push(Condition { run, values, origin });
        }
        let before = self.out.observations.len();
        for Stream { channel, times, runs } in streams.iter_mut() {
            let (column, time) =
                (channel.located.columns[0], times.map_or(0.0, |times| times.values[index]));
            if !table.holds(row, column) || channel.is_blank(row) {
                continue;
            }
            if time < 0.0 && selection.spec.start.is_some() {
                skipped.before_start.push(row);
                continue;
            }
            let reading = match channel.read(table, row, &self.out.calibrations)? {
                Outcome::Reading(reading) => reading,
                Outcome::Gap(gap) => {
                    let rows = skipped.gaps.entry((column, gap)).or_default();
                    rows.extend((!time.is_nan()).then_some(row));
                    continue;
                }
            };
            let run = match runs[label] {
                Some(run) => run,
                None => {
                    let name = labels.required_run(row, label, channel.located.run.as_deref())?;
                    let above = channel
                        .located
                        .run
                        .as_ref()
                        .map_or(&[][..], |_| &table.columns[column].layers);
                    *runs[label].insert(self.run_at(name, table, row, &labels.factors, above))
                }
            };
            // Runs side by side each have the inputs of their row.
            let condition = condition.map(|index| match &self.out.conditions[index as usize] {
                shared if shared.run == run => index,
                shared => {
                    self.out.conditions.push(Condition { run, ..shared.clone() });
                    self.out.conditions.len() as u32 - 1
                }
            });
            let (signal, origin) = (channel.located.slot as u32, reading.origin.unwrap_or(origin));
            self.keep_shifts(channel, &reading);
            let Reading { value, below_limit, doubt, is_far, .. } = reading;
            self.marks.push(Mark { anchor: times.and_then(|times| times.anchor), doubt, is_far });
            if reading.spread.is_some() {
                self.out.spreads.resize(self.out.observations.len(), None);
                self.out.spreads.push(reading.spread);
            }
            let read = Observation { run, signal, time, value, below_limit, condition, origin };
            self.out.observations.push(read);
        }
        let is_bare = condition.is_none()
            && self.out.observations.len() == before
            && streams.iter().all(|stream| !stream.channel.is_blank(row));
        if is_bare && skipped.before_start.last() != Some(&row) {
            skipped.bare.push(row);
        }
        Ok(())
    }

    /// The inputs on a row; `None` if none are asked for, or the row has neither all of them nor a reading.
    fn inputs_on(
        &self,
        table: &Table,
        row: usize,
        inputs: &[Channel],
        signals: &[Channel],
    ) -> Result<Option<Vec<f64>>> {
        let mut values = Vec::new();
        for input in inputs {
            match input.read(table, row, &self.out.calibrations)? {
                Outcome::Reading(reading) if !reading.below_limit => values.push(reading.value),
                _ if !signals.iter().any(|signal| signal.is_filled(table, row)) => return Ok(None),
                _ => {
                    let problem = "gives no number for an input of the model. Fill it in, or pass over the row with `skip_rows`";
                    return Err(table.bad_cell(row, input.located.columns[0], problem));
                }
            }
        }
        Ok(Some(values).filter(|values| !values.is_empty()))
    }

    /// Dates and clock times stay in seconds until each run's first row is known.
    fn in_working_unit(&mut self, mut times: Times, place: String) -> Times {
        self.out.time_unit = self.out.time_unit.take().or(times.natural.take());
        match (&times.unit, &self.out.time_unit) {
            (None, _) => self.unitless_times.push(place),
            (Some(own), Some(working)) if own != working && times.anchor.is_none() => {
                let (own, working) = (seconds_in(own), seconds_in(working));
                times.values.iter_mut().for_each(|time| *time = *time * own / working);
            }
            _ => {}
        }
        times
    }

    /// A run starts at its first row, whether or not that has a reading.
    fn note_origins(&mut self, stream: &Stream, labels: &Labels) {
        let Some((times, anchor)) = stream.times.and_then(|times| Some((times, times.anchor?)))
        else {
            return;
        };
        let mut earliest = vec![f64::INFINITY; labels.count()];
        for (time, &label) in times.values.iter().zip(&labels.of_row) {
            earliest[label as usize] = earliest[label as usize].min(*time);
        }
        for (label, time) in earliest.into_iter().enumerate() {
            let run = labels.run(label, stream.channel.located.run.as_deref());
            let origin = self.origins.entry((run, anchor)).or_insert(time);
            *origin = origin.min(time);
        }
    }

    fn keep_shifts(&mut self, channel: &Channel, reading: &Reading) {
        let Some((calibration, _)) = channel.calibration.filter(|_| !reading.shifts.is_empty())
        else {
            return;
        };
        self.shifts[calibration].resize(reading.shifts.len(), Vec::new());
        for (all, shift) in self.shifts[calibration].iter_mut().zip(&reading.shifts) {
            all.resize(self.out.observations.len(), 0.0);
            all.push(*shift);
        }
    }
}
