//! Reading the rows of one table.

use std::collections::BTreeMap;

use super::channel::Channel;
use super::locate::Plan;
use super::reading::{Outcome, Reading};
use super::runs::Labels;
use super::slips::Sample;
use super::times::{Axis, Times, seconds_in};
use super::{Mark, Reader};
use crate::cell::Gap;
use crate::dataset::{Condition, Observation, Origin};
use crate::error::{IngestError, Result};
use crate::limits::READINGS;
use crate::spec::{DataSpec, SignalSpec};
use crate::table::Table;
use crate::wording;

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
        !matches!(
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
        let dates =
            plan.times.iter().filter(|columns| columns.len() > 1).map(|columns| &columns[0]);
        plan.runs.iter().chain(dates).for_each(|&column| table.fill_down(column));
        let rows = &table.select(spec, &mut self.out)?;
        let table = &*table;
        let unmapped = SignalSpec::default();
        let mut channels = Vec::new();
        for located in &plan.sources {
            let signal = spec.signals.get(&self.wanted[located.slot].name);
            channels.push(self.channel(table, located, signal.unwrap_or(&unmapped))?);
        }
        let (signals, inputs) = channels
            .split_at(channels.partition_point(|c| c.located.slot < self.request.signals.len()));
        if inputs.len() != self.request.inputs.len() {
            return Err(IngestError::setting(
                &spec.file,
                "each input of the model takes exactly one column",
            ));
        }
        let labels = Labels::new(table, spec, &plan.runs, rows);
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

        table.report(rows, &mut self.out);
        self.report_columns(table, plan, spec, &channels);
        if plan.runs.iter().any(|&column| rows.iter().any(|&row| !table.is_written(row, column))) {
            let samples = streams.iter().map(|stream| stream.samples(&selection));
            self.check_unnamed_runs(table, plan, &selection.labels, samples);
        }
        self.report_gaps(table, signals, skipped.gaps);
        for (rows, why) in [
            (skipped.bare, "no reading in"),
            (skipped.before_start, "before `start`, and left out:"),
        ] {
            if !rows.is_empty() {
                let (place, rows) = (table.place(None, None), wording::rows(rows));
                self.out.note(format!("{place}: {why} {rows}."));
            }
        }
        self.check_time_order(table, plan, first);
        Ok(())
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
        let origin = Origin { file: selection.file, row: row as u32 + 1 };
        let condition = inputs.as_ref().map(|_| self.out.conditions.len() as u32);
        if let Some(values) = inputs {
            let run = self.runs.insert_full(labels.required_run(row, label, None)?).0 as u32;
            self.out.conditions.push(Condition { run, values, origin });
        }
        let before = self.out.observations.len();
        for Stream { channel, times, runs } in streams {
            let (column, time) =
                (channel.located.columns[0], times.map_or(0.0, |times| times.values[index]));
            if !table.holds(row, column) {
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
                    *runs[label].insert(self.runs.insert_full(name).0 as u32)
                }
            };
            let (signal, origin) = (channel.located.slot as u32, reading.origin.unwrap_or(origin));
            self.keep_shifts(channel, &reading);
            let Reading { value, below_limit, doubt, is_far, .. } = reading;
            self.marks.push(Mark { anchor: times.and_then(|times| times.anchor), doubt, is_far });
            let read = Observation { run, signal, time, value, below_limit, condition, origin };
            self.out.observations.push(read);
        }
        let is_bare = condition.is_none() && self.out.observations.len() == before;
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
