//! The time of each row, from numbers, durations, clock times or dates.

mod clocks;
mod dates;

use batchfit_units::{Quantity, Unit};

use super::unit;
use crate::cell::moment::{self, DAY, Moment};
use crate::cell::{Gap, number};
use crate::dataset::Dataset;
use crate::error::{Answer, IngestError, Result};
use crate::layout::Phrase;
use crate::spec::{DataSpec, TimeFormat};
use crate::table::Table;
use crate::table::vocabulary::{DATE, TIME_UNIT};
use crate::wording::quoted;

/// Days from the epoch of spreadsheets, 30 December 1899, to 1970.
const SERIAL_1970: f64 = 25_569.0;

/// A kind of time that counts from each run's first row.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Anchor {
    Date,
    Clock,
}

pub(super) struct Times {
    /// One for each row; NaN where there is none.
    pub values: Vec<f64>,
    /// The unit of the values, if known.
    pub unit: Option<Unit>,
    /// The unit to work in, if these are the first times read.
    pub natural: Option<Unit>,
    pub anchor: Option<Anchor>,
}

/// A time column and the rows to read from it.
pub(super) struct Axis<'a> {
    pub table: &'a Table<'a>,
    pub spec: &'a DataSpec,
    /// The time, or the day and the clock time.
    pub columns: &'a [usize],
    pub rows: &'a [usize],
    /// Each row's run, as a number.
    pub runs: &'a [u32],
    /// Whether a row has readings, and so must have a time.
    pub needed: &'a dyn Fn(usize) -> bool,
}

impl Times {
    /// The same time for every row.
    pub fn constant(text: &str, rows: usize) -> Result<Self> {
        let time = Quantity::parse(text)
            .ok()
            .filter(|time| time.value.is_finite() && time.unit.as_ref().is_none_or(Unit::is_time));
        let time = time.ok_or_else(|| {
            IngestError::setting("at", format!("{} is not a time such as \"24 h\"", quoted(text)))
        })?;
        Ok(Self {
            values: vec![time.value; rows],
            natural: time.unit.clone(),
            unit: time.unit,
            anchor: None,
        })
    }
}

impl Axis<'_> {
    fn column(&self) -> usize {
        self.columns[0]
    }

    fn text(&self, row: usize) -> &str {
        self.table.cell(row, self.column()).text
    }

    fn note(&self, log: &mut Dataset, words: &str) {
        log.note(format!("{}: {words}.", self.table.place(None, Some(self.column()))));
    }

    pub fn read(&self, log: &mut Dataset) -> Result<Times> {
        // The first time other than a bare zero shows how the column is written.
        let cells = self.rows.iter().filter(|&&row| (self.needed)(row)).map(|&row| self.text(row));
        let first = cells
            .into_iter()
            .find(|text| *text != "0" && Gap::of(text).is_none())
            .and_then(moment_in);
        let mut times = match first {
            Some(Moment::Date(..)) => self.dates(log)?,
            _ if self.columns.len() > 1 => self.days_and_clocks(log)?,
            Some(Moment::Clock(_)) => self.clocks(log)?,
            Some(Moment::Duration(_)) => {
                self.in_seconds(self.each(|row| self.elapsed(row, 1.0))?, None)
            }
            None => self.numbers(log)?,
        };
        if let Some(start) = &self.spec.start {
            let zero = self.start(start, &times).ok_or_else(|| {
                let (start, file) = (quoted(start), &self.spec.file);
                let problem = format!("{start} is not written like the times in {file}");
                IngestError::setting("start", problem)
            })?;
            times.values.iter_mut().for_each(|time| *time -= zero);
            times.anchor = None;
            self.note(log, &format!("times count from {}", &**start));
        }
        Ok(times)
    }

    /// A value for each row. A row without readings may hold anything, such as a remark.
    fn each(&self, read: impl Fn(usize) -> Result<Option<f64>>) -> Result<Vec<f64>> {
        let one = |&row: &usize| match read(row) {
            Ok(Some(time)) => Ok(time),
            _ if !(self.needed)(row) => Ok(f64::NAN),
            Ok(None) => {
                let column = self
                    .columns
                    .iter()
                    .rfind(|&&column| Gap::of(self.table.cell(row, column).text).is_some());
                let problem = match column {
                    Some(_) => {
                        "gives no time for the row's readings. Fill it in; or use `fill_down` if it repeats the time above, or `skip_rows`"
                    }
                    None => {
                        "is not a time like the others in its column. Correct it, or pass over the row with `skip_rows`"
                    }
                };
                Err(self.table.bad_cell(row, column.copied().unwrap_or(self.column()), problem))
            }
            Err(error) => Err(error),
        };
        self.rows.iter().map(one).collect()
    }

    fn stated_unit(&self) -> Result<Option<Unit>> {
        let header = &self.table.columns[self.column()];
        let by_name = Some(header.name.as_str()).filter(|_| header.is_one_of(TIME_UNIT));
        let Some(text) = self.spec.time_unit.as_deref().or(header.unit.as_deref()).or(by_name)
        else {
            return Ok(None);
        };
        let fix = "Correct the header, or state the unit in the study with time_unit = \"h\"";
        let checked =
            Unit::parse(text).and_then(|stated| stated.factor_to(&unit("h"), None).map(|_| stated));
        checked.map(Some).map_err(|cause| self.table.bad_unit(self.column(), cause, fix))
    }

    fn in_seconds(&self, values: Vec<f64>, anchor: Option<Anchor>) -> Times {
        let natural = self.stated_unit().ok().flatten().filter(|_| self.columns.len() == 1);
        Times {
            values,
            unit: Some(unit("s")),
            natural: natural.or_else(|| Some(unit("h"))),
            anchor,
        }
    }

    fn numbers(&self, log: &mut Dataset) -> Result<Times> {
        let header = &self.table.columns[self.column()];
        let mut values = self.each(|row| match self.table.value(row, self.column()) {
            Err(error) => match (moment_in(self.text(row)), self.stated_unit()) {
                (Some(Moment::Duration(seconds)), Ok(Some(stated))) => {
                    Ok(Some(seconds / seconds_in(&stated)))
                }
                _ => Err(error),
            },
            value => value,
        })?;
        let known = values.iter().filter(|time| !time.is_nan());
        let (low, high) = known.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), time| {
            (low.min(*time), high.max(*time))
        });
        let is_packed = |value: &f64| value.is_nan() || moment::packed_date(*value).is_some();
        if low.is_finite()
            && values.iter().all(is_packed)
            && self.stated_unit().ok().flatten().is_none()
        {
            values
                .iter_mut()
                .for_each(|value| *value = moment::packed_date(*value).unwrap_or(f64::NAN));
            self.note(log, "dates have the year first, and count from each run's first row");
            return Ok(self.in_seconds(values, Some(Anchor::Date)));
        }
        let serial = low > 30_000.0 && high < 80_000.0 && high - low < 1000.0;
        let day_fraction =
            self.spec.time_format == Some(TimeFormat::DayFraction) || header.is_day_fraction();
        if day_fraction || serial && header.is_one_of(DATE) {
            values
                .iter_mut()
                .for_each(|days| *days = (*days - if serial { SERIAL_1970 } else { 0.0 }) * DAY);
            self.note(
                log,
                "times are in days as a spreadsheet counts them, from each run's first row",
            );
            if high <= 1.0 {
                self.pass_midnight(&mut values, log);
            }
            return Ok(
                self.in_seconds(values, Some(if serial { Anchor::Date } else { Anchor::Clock }))
            );
        }
        let stated = self.stated_unit()?;
        if header.is_one_of(DATE) && low > 1e9 && high < 5e9 {
            self.note(log, "times are seconds since 1970, and count from each run's first row");
            return Ok(self.in_seconds(values, Some(Anchor::Date)));
        }
        if stated.is_none() && (serial || low > 1e5) {
            return Err(IngestError::Ambiguous {
                place: self.table.place(None, Some(self.column())),
                doubt: format!("{low} may be a date written as a number"),
                fix: "Give time_format = \"day-fraction\" for a spreadsheet's dates, or else `time_unit`".to_owned(),
            }.answered_by([
                Answer::new("Dates from a spreadsheet", &["time_format"], &["day-fraction"]),
                Answer::new("Seconds", &["time_unit"], &["s"]),
                Answer::new("Minutes", &["time_unit"], &["min"]),
            ]));
        }
        Ok(Times { values, natural: stated.clone(), unit: stated, anchor: None })
    }

    /// Time zero on the scale of `times`.
    fn start(&self, text: &str, times: &Times) -> Option<f64> {
        let scale = times.unit.as_ref().map(seconds_in);
        match (moment::parse(text), times.anchor) {
            (Some(Moment::Date(date, seconds)), Some(Anchor::Date)) => {
                Some(date.seconds(self.date_order().ok()?)? + seconds)
            }
            (Some(Moment::Clock(clock)), Some(Anchor::Date)) => {
                let first = times.values.iter().copied().fold(f64::NAN, f64::min);
                Some((first / DAY).floor() * DAY + clock.seconds)
            }
            (Some(Moment::Clock(clock)), _) => Some(clock.seconds / scale?),
            (Some(Moment::Duration(seconds)), None) => Some(seconds / scale?),
            (None, None) => number::parse(text)?.point.filter(|_| times.unit == times.natural),
            _ => None,
        }
    }
}

/// In a column of times, `Day 3` and `t = 6 h` are times too.
fn moment_in(text: &str) -> Option<Moment> {
    moment::parse(text).or_else(|| {
        let phrase = text.starts_with(char::is_alphabetic).then(|| Phrase::new(text))?;
        moment::parse(
            &phrase.time.filter(|_| phrase.rest.is_empty() && phrase.conditions.is_empty())?,
        )
    })
}

pub(super) fn seconds_in(time_unit: &Unit) -> f64 {
    time_unit.factor_to(&unit("s"), None).unwrap_or(f64::NAN)
}
