//! Times written as dates, and the order of their day and month.

use super::{Anchor, Axis, Times};
use crate::cell::moment::{self, DAY, Date, Moment};
use crate::dataset::Dataset;
use crate::error::{Answer, IngestError, Result};
use crate::spec::DateOrder;
use crate::table::key;
use crate::wording::quoted;

impl Axis<'_> {
    fn time_of_day(&self, row: usize) -> Option<f64> {
        let hours = || {
            self.table
                .value(row, self.columns[1])
                .ok()?
                .filter(|hours| (0.0..=24.0).contains(hours))
        };
        self.clock(row, self.columns[1])
            .map(|clock| clock.seconds)
            .or_else(|| Some(hours()? * 3600.0))
    }

    pub(super) fn days_and_clocks(&self, log: &mut Dataset) -> Result<Times> {
        let values = self.each(|row| {
            let day = self.table.value(row, self.column())?;
            let midnight = day.map(|day| moment::packed_date(day).unwrap_or(day * DAY));
            Ok(midnight.zip(self.time_of_day(row)).map(|(midnight, clock)| midnight + clock))
        })?;
        self.note(
            log,
            "times are a day's number and a clock time, and count from each run's first row",
        );
        Ok(self.in_seconds(values, Some(Anchor::Clock)))
    }

    fn date(&self, row: usize) -> Option<(Date, f64)> {
        let Moment::Date(date, seconds) = moment::parse(self.text(row))? else { return None };
        Some((date, if self.columns.len() > 1 { self.time_of_day(row)? } else { seconds }))
    }

    pub(super) fn dates(&self, log: &mut Dataset) -> Result<Times> {
        let order = self.date_order()?;
        let values = self.each(|row| {
            Ok(self.date(row).and_then(|(date, seconds)| Some(date.seconds(order)? + seconds)))
        })?;
        let written = self.rows.iter().find_map(|&row| self.date(row)?.0.order).unwrap_or(order);
        let typed = |typed: bool| {
            self.rows.iter().any(|&row| {
                self.table.cell(row, self.column()).typed == typed && self.date(row).is_some()
            })
        };
        if self.table.sheet.name.is_some() && typed(true) && typed(false) {
            let place = self.table.place(None, Some(self.column()));
            log.warn("mixed-dates", format!("{place}: the workbook holds some of these as dates and others as text, which happens when a spreadsheet has swapped day and month. Check the times."));
        }
        let words = ["day first", "month first", "year first"][written as usize];
        self.note(log, &format!("dates have the {words}, and count from each run's first row"));
        Ok(self.in_seconds(values, Some(Anchor::Date)))
    }

    /// The order of day and month, from the study, the header or the dates themselves.
    pub(super) fn date_order(&self) -> Result<DateOrder> {
        let header = key(&self.table.columns[self.column()].text);
        let hints =
            [("yymmdd", DateOrder::Ymd), ("ddmm", DateOrder::Dmy), ("mmdd", DateOrder::Mdy)];
        if let Some(order) = self
            .spec
            .date_order
            .or(hints.iter().find(|(hint, _)| header.contains(hint)).map(|(_, order)| *order))
        {
            return Ok(order);
        }
        let dates = self.rows.iter().filter_map(|&row| Some((row, self.date(row)?.0)));
        let mut open: Vec<_> = dates.filter(|(_, date)| date.order.is_none()).collect();
        open.dedup_by_key(|(_, date)| date.parts);
        let Some(&(row, first)) = open.first() else { return Ok(DateOrder::Ymd) };
        let misfits = |order| open.iter().filter(|(_, date)| date.seconds(order).is_none()).count();
        let (day_first, month_first) = (misfits(DateOrder::Dmy), misfits(DateOrder::Mdy));
        let order = if month_first < day_first { DateOrder::Mdy } else { DateOrder::Dmy };
        let same_day = open
            .iter()
            .all(|(_, date)| date.seconds(DateOrder::Dmy) == date.seconds(DateOrder::Mdy))
            || open.len() == 1;
        // With two-digit years, dates a year apart are likelier to have the year first.
        let span = |(_, date): &(usize, Date)| {
            date.seconds(order).zip(first.seconds(order)).map_or(0.0, |(a, b)| (a - b).abs())
        };
        let year_in_doubt =
            first.parts[2] < 100 && open.iter().any(|date| span(date) >= 330.0 * DAY);
        if !year_in_doubt && (day_first != month_first || first.dotted || same_day) {
            return Ok(order);
        }
        Err(IngestError::Ambiguous {
            place: self.table.place(Some(row), Some(self.column())),
            doubt: format!(
                "dates such as {} do not show the order of day, month and year",
                quoted(self.text(row))
            ),
            fix: "Say which in the study, with date_order = \"dmy\", \"mdy\" or \"ymd\"".to_owned(),
        }
        .answered_by(
            [("Day, month, year", "dmy"), ("Month, day, year", "mdy"), ("Year, month, day", "ymd")]
                .map(|(label, order)| Answer::new(label, &["date_order"], &[order])),
        ))
    }
}
