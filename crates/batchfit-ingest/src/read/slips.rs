//! Slips in a sheet that leave it readable but wrong: a forgotten run name, an unused clock time,
//! a first reading on the wrong day.

use std::collections::BTreeMap;

use super::Reader;
use super::locate::Plan;
use super::runs::Labels;
use super::times::{Anchor, seconds_in};
use crate::cell::moment::{self, DAY, Moment};
use crate::layout::Measure;
use crate::table::Table;
use crate::wording::{quoted, short};

/// Flasks that are started together are started within so many seconds.
const TOGETHER: f64 = 2.0 * 3600.0;

/// A row on which a signal was read.
pub(super) struct Sample {
    pub row: usize,
    pub label: u32,
    pub time: f64,
}

/// The first sample that starts a new series, after at least three times in order: it goes back to
/// the start, or more than half way there with the next sample following on from it.
fn restart(samples: &[Sample], is_named: impl Fn(&Sample, &Sample) -> bool) -> Option<usize> {
    let (mut start, mut steps) = (samples.first()?.time, 0);
    for (index, pair) in samples.windows(2).enumerate() {
        let (latest, time) = (pair[0].time, pair[1].time);
        if time >= latest {
            steps += usize::from(time > latest);
            continue;
        }
        let next = samples[index + 2..].iter().find(|later| later.time != time);
        let goes_on = next.is_some_and(|next| (time..latest).contains(&next.time));
        let is_back = time <= start || goes_on && time < (start + latest) / 2.0;
        if steps >= 2 && is_back && !is_named(&pair[0], &pair[1]) {
            return Some(pair[1].row);
        }
        (start, steps) = (time, 0);
    }
    None
}

impl Reader<'_> {
    /// An empty run label repeats the one above, so a forgotten name joins two runs.
    pub(super) fn check_unnamed_runs(
        &mut self,
        table: &Table,
        plan: &Plan,
        labels: &Labels,
        signals: impl Iterator<Item = Vec<Sample>>,
    ) {
        let is_replicate =
            |&column: &usize| table.columns[column].name.to_lowercase().starts_with("rep");
        let replicates: Vec<_> = (0..table.columns.len()).filter(is_replicate).collect();
        let is_named = |above: &Sample, own: &Sample| {
            let is_written = |row| plan.runs.iter().any(|&column| table.is_written(row, column));
            let differs = |&column: &usize| {
                table.cell(above.row, column).text != table.cell(own.row, column).text
            };
            (above.row + 1..=own.row).any(is_written) || replicates.iter().any(differs)
        };
        let mut first_rows = BTreeMap::new();
        for samples in signals {
            for own in samples.chunk_by(|a, b| a.label == b.label) {
                let Some(row) = restart(own, is_named) else { continue };
                let first = first_rows.entry(own[0].label).or_insert(row);
                *first = row.min(*first);
            }
        }
        for (label, row) in first_rows {
            let place = table.place(Some(row), plan.runs.first().copied());
            let run = quoted(&labels.run(label as usize, None));
            self.out.warn("unnamed-run", format!(
                "{place}: time starts again on a row without a name, so the rows from here on are read as more of {run}. \
                 Is a flask name missing? If they do belong to {run}, check the time, and write the name on this row."
            ));
        }
    }

    /// Dates alone put all of a day's samples at one time.
    pub(super) fn check_unused_clock(&mut self, table: &Table, plan: &Plan, unused: &[usize]) {
        let [date] = plan.times.concat()[..] else { return };
        let is_clock = |&&column: &&usize| {
            Measure::of(&table.columns[column].text).is_none()
                && matches!(moment::parse(table.first_cell(column)), Some(Moment::Clock(_)))
        };
        let Some(&clock) = unused.iter().find(is_clock) else { return };
        let cells = table.block.data.clone().take(1000).map(|row| table.cell(row, date).text);
        let mut moments = cells.filter_map(moment::parse).peekable();
        if moments.peek().is_some() && moments.all(|one| matches!(one, Moment::Date(_, 0.0))) {
            let place = table.place(None, Some(date));
            let (date, clock) = (&table.columns[date].text, &table.columns[clock].text);
            self.out.warn("unused-clock", format!(
                "{place}: these dates have no time of day, so all samples of a day get the same time. If {} holds it, \
                 give time = [\"{date}\", \"{clock}\"].",
                quoted(clock)
            ));
        }
    }

    /// Warns of a run whose first reading would be like those of the other runs, but for its date.
    pub(super) fn check_first_dates(&mut self) {
        let scale = self.out.time_unit.as_ref().map_or(1.0, seconds_in);
        let mut waits = vec![f64::INFINITY; self.runs.len()];
        for later in self.out.observations.iter().filter(|o| o.time > 0.0) {
            waits[later.run as usize] = waits[later.run as usize].min(later.time * scale);
        }
        // The start of each run, and the seconds to its second sample.
        let dated = self.runs.iter().zip(waits).enumerate().filter_map(|(run, (name, wait))| {
            let start = *self.origins.get(&(name.clone(), Anchor::Date))?;
            wait.is_finite().then_some((run, start, wait))
        });
        let mut dated: Vec<_> = dated.collect();
        dated.sort_by(|a, b| a.1.total_cmp(&b.1));
        let [(run, start, wait), (_, next_start, _), _, ..] = dated[..] else { return };
        let usual = dated[1..].iter().map(|other| other.2).fold(0.0, f64::max);
        let slip = ((next_start - start) / DAY).round() * DAY;
        let is_slip = slip >= DAY
            && (start + slip - next_start).abs() <= TOGETHER
            && wait > 3.0 * usual
            && wait > slip
            && wait - slip <= 2.0 * usual;
        let first = self.out.observations.iter().find(|o| o.run as usize == run && o.time == 0.0);
        if let Some(first) = first.filter(|_| is_slip) {
            let message = format!(
                "{}: the first reading of {} lies {} h before its second, against at most {} h in the other runs, \
                 which start on a later day. Check its date, since all the run's times count from it.",
                self.places(&[first]),
                quoted(&self.runs[run]),
                short(wait / 3600.0),
                short(usual / 3600.0)
            );
            self.out.warn("early-date", message);
        }
    }
}
