//! Reading the rows of one table.

use std::collections::BTreeMap;

use indexmap::IndexSet;

use super::channel::Channel;
use super::locate::Plan;
use super::reading::{Outcome, Reading};
use super::times::{Axis, Times, seconds_in};
use super::{Mark, Reader};
use crate::cell::Gap;
use crate::dataset::{Condition, Observation, Origin};
use crate::error::{IngestError, Result};
use crate::limits::READINGS;
use crate::spec::{DataSpec, SignalSpec};
use crate::table::Table;
use crate::wording;

/// The run that each row names, as an index into `names`.
struct Labels {
    names: IndexSet<String>,
    of_row: Vec<u32>,
}

impl Labels {
    fn new(table: &Table, columns: &[usize], rows: &[usize]) -> Self {
        let (mut names, mut name) = (IndexSet::new(), String::new());
        let mut label = |&row: &usize| {
            name.clear();
            for text in columns
                .iter()
                .map(|&column| table.cell(row, column).text)
                .filter(|text| !text.is_empty())
            {
                name.push_str(if name.is_empty() { "" } else { " " });
                name.push_str(text);
            }
            names.get_index_of(&name).unwrap_or_else(|| names.insert_full(name.clone()).0) as u32
        };
        let of_row = rows.iter().map(&mut label).collect();
        Self { names, of_row }
    }
}

/// A channel of a signal, with its time axis and runs.
struct Stream<'a> {
    channel: &'a Channel<'a>,
    times: Option<&'a Times>,
    /// The index of the run for each label, once it has a reading.
    runs: Vec<Option<u32>>,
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
        let rows = table.select(spec, &mut self.out)?;
        let table = &*table;
        let unmapped = SignalSpec::default();
        let mut channels = Vec::new();
        for located in &plan.sources {
            channels.push(self.channel(
                table,
                located,
                spec.signals.get(&self.wanted[located.slot].name).unwrap_or(&unmapped),
            )?);
        }
        let (signals, inputs) = channels
            .split_at(channels.partition_point(|c| c.located.slot < self.request.signals.len()));
        if inputs.len() != self.request.inputs.len() {
            return Err(IngestError::setting(
                &spec.file,
                "each input of the model takes exactly one column",
            ));
        }
        let labels = Labels::new(table, &plan.runs, &rows);
        // Where runs stand side by side, each takes the nearest time column on its left.
        let axis_of = |channel: &Channel| {
            let position = table.columns[channel.located.columns[0]].position;
            plan.times.iter().rposition(|columns| columns[0] < position).unwrap_or(0)
        };
        let mut axes = Vec::new();
        for (index, columns) in plan.times.iter().enumerate() {
            let own: Vec<_> = channels
                .iter()
                .filter(|channel| axis_of(channel) == index)
                .map(|channel| channel.located.columns[0])
                .collect();
            let needed = |row: usize| {
                own.iter().any(|&column| {
                    !matches!(
                        Gap::of(table.cell(row, column).text),
                        Some(Gap::Empty | Gap::NotAvailable)
                    )
                })
            };
            let times =
                Axis { table, spec, columns, rows: &rows, runs: &labels.of_row, needed: &needed }
                    .read(&mut self.out)?;
            axes.push(self.in_working_unit(times, table.place(None, Some(columns[0])).to_string()));
        }
        if let Some(at) = spec.at.as_ref().filter(|_| self.request.timed) {
            axes.push(self.in_working_unit(
                Times::constant(at, rows.len())?,
                format!("`at` for {}", spec.file),
            ));
        }
        let run_name = |label: usize, side: &Option<String>| {
            let own =
                spec.run_name.as_deref().or(table.part.as_deref().filter(|_| plan.runs.is_empty()));
            let parts: Vec<_> = [own, Some(&labels.names[label]), side.as_deref()]
                .into_iter()
                .flatten()
                .filter(|part| !part.is_empty())
                .collect();
            if parts.is_empty() { table.document.stem() } else { parts.join(" ") }
        };
        let stream = |channel| Stream {
            channel,
            times: axes.get(axis_of(channel)),
            runs: vec![None; labels.names.len()],
        };
        READINGS.check(signals.len() * labels.names.len(), &spec.file)?;
        let mut streams: Vec<_> = signals.iter().map(stream).collect();
        for stream in &streams {
            self.note_origins(stream, &labels, &run_name);
        }
        let mut gaps: BTreeMap<(usize, Gap), Vec<usize>> = BTreeMap::new();
        let (first, mut bare, mut early) = (self.out.observations.len(), Vec::new(), Vec::new());
        for (index, &row) in rows.iter().enumerate() {
            let label = labels.of_row[index] as usize;
            let origin = Origin { file, row: row as u32 + 1 };
            let run_index = |reader: &mut Self, side: &Option<String>| match plan.runs.first() {
                Some(&column) if labels.names[label].is_empty() => Err(table.bad_cell(
                    row,
                    column,
                    "names no run for the row's readings. Fill it in",
                )),
                _ => Ok(reader.runs.insert_full(run_name(label, side)).0 as u32),
            };
            let condition = self.inputs_on(table, row, inputs, signals)?.map(|values| {
                let run = run_index(self, &None)?;
                self.out.conditions.push(Condition { run, values, origin });
                Ok(self.out.conditions.len() as u32 - 1)
            });
            let condition = condition.transpose()?;
            let mut used = condition.is_some();
            for Stream { channel, times, runs } in streams
                .iter_mut()
                .filter(|stream| table.holds(row, stream.channel.located.columns[0]))
            {
                let time = times.map_or(0.0, |times| times.values[index]);
                if time < 0.0 && spec.start.is_some() {
                    early.push(row);
                    continue;
                }
                let reading = match channel.read(table, row, &self.out.calibrations)? {
                    Outcome::Reading(reading) => reading,
                    Outcome::Gap(gap) => {
                        gaps.entry((channel.located.columns[0], gap))
                            .or_default()
                            .extend((!time.is_nan()).then_some(row));
                        continue;
                    }
                };
                let run = match runs[label] {
                    Some(run) => run,
                    None => *runs[label].insert(run_index(self, &channel.located.run)?),
                };
                let (signal, origin) =
                    (channel.located.slot as u32, reading.origin.unwrap_or(origin));
                self.keep_shifts(channel, &reading);
                self.marks.push(Mark {
                    anchor: times.and_then(|times| times.anchor),
                    doubt: reading.doubt,
                });
                self.out.observations.push(Observation {
                    run,
                    signal,
                    time,
                    value: reading.value,
                    below_limit: reading.below_limit,
                    condition,
                    origin,
                });
                used = true;
            }
            if !used && early.last() != Some(&row) {
                bare.push(row);
            }
            READINGS.check(self.out.observations.len(), &spec.file)?;
        }
        table.report(&rows, &mut self.out);
        self.report_columns(table, plan, spec, &channels);
        self.report_gaps(table, gaps);
        for (rows, why) in [(bare, "no reading in"), (early, "before `start`, and left out:")] {
            if !rows.is_empty() {
                self.out.note(format!(
                    "{}: {why} {}.",
                    table.place(None, None),
                    wording::rows(rows)
                ));
            }
        }
        self.check_time_order(table, plan, first);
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
        let filled = |channel: &Channel| {
            !matches!(
                Gap::of(table.cell(row, channel.located.columns[0]).text),
                Some(Gap::Empty | Gap::NotAvailable)
            )
        };
        let mut values = Vec::new();
        for input in inputs {
            match input.read(table, row, &self.out.calibrations)? {
                Outcome::Reading(reading) if !reading.below_limit => values.push(reading.value),
                _ if !signals.iter().any(filled) => return Ok(None),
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
    fn note_origins(
        &mut self,
        stream: &Stream,
        labels: &Labels,
        run_name: &dyn Fn(usize, &Option<String>) -> String,
    ) {
        let Some((times, anchor)) = stream.times.and_then(|times| Some((times, times.anchor?)))
        else {
            return;
        };
        let mut earliest = vec![f64::INFINITY; labels.names.len()];
        for (time, &label) in times.values.iter().zip(&labels.of_row) {
            earliest[label as usize] = earliest[label as usize].min(*time);
        }
        for (label, time) in earliest.into_iter().enumerate() {
            let origin = self
                .origins
                .entry((run_name(label, &stream.channel.located.run), anchor))
                .or_insert(time);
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
