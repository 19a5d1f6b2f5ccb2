//! Times written as h:mm, which may be elapsed times or times of day.

use super::{Anchor, Axis, Times, moment_in, seconds_in};
use crate::cell::moment::{self, Clock, DAY, Moment};
use crate::dataset::Dataset;
use crate::error::Result;
use crate::read::unit;
use crate::spec::TimeFormat;
use crate::table::key;
use crate::wording;

impl Axis<'_> {
    pub(super) fn clock(&self, row: usize, column: usize) -> Option<Clock> {
        match moment::parse(self.table.cell(row, column).text)? {
            Moment::Clock(clock) => Some(clock),
            _ => None,
        }
    }

    /// Seconds since the start, where h:mm is scaled by `short_scale`.
    pub(super) fn elapsed(&self, row: usize, short_scale: f64) -> Result<Option<f64>> {
        Ok(match moment_in(self.text(row)) {
            Some(Moment::Duration(seconds)) => Some(seconds),
            Some(Moment::Clock(clock)) => {
                Some(clock.seconds * if clock.short { short_scale } else { 1.0 })
            }
            Some(Moment::Date(..)) => None,
            None => {
                let scale = self.stated_unit().ok().flatten().map(|stated| seconds_in(&stated));
                self.table
                    .value(row, self.column())?
                    .and_then(|time| if time == 0.0 { Some(0.0) } else { Some(time * scale?) })
            }
        })
    }

    pub(super) fn clocks(&self, log: &mut Dataset) -> Result<Times> {
        let header = &self.table.columns[self.column()];
        let clocks: Vec<_> =
            self.rows.iter().filter_map(|&row| self.clock(row, self.column())).collect();
        let stated = self.stated_unit().ok().flatten();
        let by_minutes = stated == Some(unit("min"))
            || header.unit.as_deref().is_some_and(|text| ["mmss", "minsec"].contains(&&*key(text)));
        let from_zero = clocks[0].seconds < 3600.0
            || self.rows.iter().take(1).any(|&row| self.text(row) == "0");
        let elapsed = from_zero
            || stated.is_some()
            || ["elapsed", "duration"].iter().any(|word| key(&header.text).contains(word));
        let format = self.spec.time_format.unwrap_or(match () {
            () if clocks.iter().any(|clock| clock.of_day) => TimeFormat::Clock,
            () if by_minutes => TimeFormat::MinutesSeconds,
            () if elapsed || clocks.iter().any(|clock| clock.seconds >= DAY) => TimeFormat::Elapsed,
            () => TimeFormat::Clock,
        });
        if matches!(format, TimeFormat::Elapsed | TimeFormat::MinutesSeconds) {
            let (scale, words) = if format == TimeFormat::Elapsed {
                (1.0, "hours and minutes")
            } else {
                (1.0 / 60.0, "minutes and seconds")
            };
            self.note(
                log,
                &format!("times are {words} since the start; `time_format` can say otherwise"),
            );
            return Ok(self.in_seconds(self.each(|row| self.elapsed(row, scale))?, None));
        }
        let mut values =
            self.each(|row| Ok(self.clock(row, self.column()).map(|clock| clock.seconds)))?;
        self.note(log, "times are clock times, and count from each run's first row; `time_format` can say otherwise");
        self.pass_midnight(&mut values, log);
        Ok(self.in_seconds(values, Some(Anchor::Clock)))
    }

    /// Adds a day wherever a run's clock goes back.
    pub(super) fn pass_midnight(&self, values: &mut [f64], log: &mut Dataset) {
        let mut latest = std::collections::HashMap::new();
        let (mut doubtful, mut any) = (Vec::new(), false);
        for ((time, run), &row) in
            values.iter_mut().zip(self.runs).zip(self.rows).filter(|((time, _), _)| !time.is_nan())
        {
            let (last, days) = latest.entry(run).or_insert((*time, 0.0));
            if *time < *last {
                (*days, any) = (*days + 1.0, true);
                doubtful.extend((*time + DAY - *last > 3600.0).then_some(row));
            }
            *last = *time;
            *time += *days * DAY;
        }
        if !doubtful.is_empty() {
            let (place, rows) =
                (self.table.place(None, Some(self.column())), wording::rows(doubtful));
            log.warn("clock-times", format!(
                "{place}: the clock goes back in {rows}, which was read as the next day. Clock times cannot show a day \
                 without samples: if there was one, or the rows are out of order, add a date column."
            ));
        } else if any {
            self.note(log, "the clock passes midnight");
        }
    }
}
