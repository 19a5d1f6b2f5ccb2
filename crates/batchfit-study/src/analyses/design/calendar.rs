//! Working hours and weekends.

use std::fmt;
use std::str::FromStr;

use batchfit_units::Unit;

use super::DesignOptions;
use crate::error::{Error, Result};
use crate::study::LoadedStudy;

const DAY: u64 = 24 * 60;
const USUAL_START: Clock = Clock(8 * 60);
const WEEK: [&str; 7] = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];

/// A time of day, parsed from `8` or `08:30`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Clock(u64);

impl FromStr for Clock {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (hours, minutes) = text.trim().split_once(':').unwrap_or((text.trim(), "0"));
        match (hours.parse::<u64>(), minutes.parse::<u64>()) {
            (Ok(hours @ 0..24), Ok(minutes @ 0..60)) | (Ok(hours @ 24), Ok(minutes @ 0)) => {
                Ok(Self(60 * hours + minutes))
            }
            _ => Err("write a time of day as 8 or 08:30"),
        }
    }
}

impl fmt::Display for Clock {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:02}:{:02}", self.0 / 60, self.0 % 60)
    }
}

/// From one time of day to another, which may be after midnight; parsed from `8-17`.
#[derive(Debug, Clone, Copy)]
pub struct Hours(Clock, Clock);

impl FromStr for Hours {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (from, to) = text.split_once(['-', '–']).ok_or("write hours as 8-17 or 07:30-16:00")?;
        Ok(Self(from.parse()?, to.parse()?))
    }
}

impl fmt::Display for Hours {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}-{}", self.0, self.1)
    }
}

impl Hours {
    fn contains(self, clock: Clock) -> bool {
        if self.0 <= self.1 {
            (self.0..=self.1).contains(&clock) || self.1.0 == clock.0 + DAY
        } else {
            clock >= self.0 || clock <= self.1
        }
    }
}

/// The minutes in the working unit of time, if that is known.
pub fn minutes(loaded: &LoadedStudy) -> Option<f64> {
    loaded.units.variable("time").unit?.factor_to(&Unit::parse("min").ok()?, None).ok()
}

/// When the runs start, and when somebody is there to sample them.
#[derive(Debug, Clone, Copy)]
pub struct Calendar {
    start: Clock,
    hours: Option<Hours>,
    weekdays: bool,
    /// In one working unit of time.
    pub minutes: f64,
}

impl Calendar {
    /// `None` if the options does not go by the clock.
    pub fn new(loaded: &LoadedStudy, options: &DesignOptions) -> Result<Option<Self>> {
        let DesignOptions { hours, weekdays, start, .. } = *options;
        if hours.is_none() && start.is_none() && !weekdays {
            return Ok(None);
        }
        let minutes = minutes(loaded).ok_or_else(|| {
            let problem = "working hours need the unit of time. Add time = \"h\" under [units].";
            loaded.study.error(&[], problem)
        })?;
        let start = Clock(start.or(hours.map(|hours| hours.0)).unwrap_or(USUAL_START).0 % DAY);
        match hours {
            Some(hours) if !hours.contains(start) => Err(Error::Request(format!(
                "the limits contradict each other: --start {start} is outside --hours {hours}"
            ))),
            _ => Ok(Some(Self { start, hours, weekdays, minutes })),
        }
    }

    /// The day, from 0, and the time of day.
    fn moment(&self, time: f64) -> (u64, Clock) {
        let minutes = self.start.0.saturating_add((time * self.minutes).round() as u64);
        (minutes / DAY, Clock(minutes % DAY))
    }

    pub fn allows(&self, time: f64) -> bool {
        let (day, clock) = self.moment(time);
        self.hours.is_none_or(|hours| hours.contains(clock)) && !(self.weekdays && day % 7 >= 5)
    }

    /// The day, as `day 2` or `Tue`, and the time of day.
    pub fn label(&self, time: f64) -> (String, Clock) {
        let (day, clock) = self.moment(time);
        let name = match day {
            _ if !self.weekdays => format!("day {}", day + 1),
            0..7 => WEEK[day as usize].to_owned(),
            _ => format!("{} of week {}", WEEK[(day % 7) as usize], day / 7 + 1),
        };
        (name, clock)
    }

    /// In words, to follow "sampled".
    pub fn describe(&self) -> String {
        let days = if self.weekdays { "on weekdays" } else { "on any day" };
        let hours = self.hours.map(|Hours(from, to)| format!(" from {from} to {to}"));
        format!("{days}{}, with the start at {}", hours.unwrap_or_default(), self.start)
    }
}
