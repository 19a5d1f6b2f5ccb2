//! One row of one channel: calibration(reading − blank) × dilution, in the working unit.

use super::channel::{Channel, Method, Weighing};
use super::doubts::Doubt;
use super::scaling::{Share, Size};
use crate::calibration::Calibration;
use crate::cell::Gap;
use crate::cell::number::LARGEST;
use crate::dataset::Origin;
use crate::error::Result;
use crate::experiment::Spread;
use crate::table::{Entry, Table};
use crate::wording::choices;

#[derive(Default)]
pub(super) struct Reading {
    pub value: f64,
    pub below_limit: bool,
    /// Whether its limit is only the lowest reading.
    pub is_assumed: bool,
    pub doubt: Option<Doubt>,
    /// Whether it lies far outside the standards.
    pub is_far: bool,
    /// How far each error of the calibration moves it.
    pub shifts: Vec<f64>,
    pub spread: Option<Spread>,
    /// Where it was read, if not on the table's row.
    pub origin: Option<Origin>,
}

pub(super) enum Outcome {
    Reading(Reading),
    Gap(Gap),
}

impl Channel<'_> {
    pub fn read(&self, table: &Table, row: usize, calibrations: &[Calibration]) -> Result<Outcome> {
        let column = self.located.columns[0];
        let mut reading = Reading::default();
        let raw = match self.raw(table, row, &mut reading)? {
            Entry::Value(value) => Some(value * self.factor),
            Entry::Below(limit) => {
                reading.below_limit = true;
                Some(limit * self.factor)
            }
            Entry::Gap(gap) => {
                // `n.d.` also stands for "not determined", so only the study can make it a limit.
                let limit = match gap {
                    Gap::NotDetected => self.stated_limit,
                    Gap::BelowDetection => self.stated_limit.or(self.limits[0]),
                    Gap::BelowQuantification => self.limits[1].or(self.stated_limit),
                    _ => None,
                };
                let Some(limit) = limit else { return Ok(Outcome::Gap(gap)) };
                (reading.value, reading.below_limit) = (limit, true);
                None
            }
        };
        let mut scatter = self.scatter.written(table, row, column)?.map(|size| size * self.factor);
        if let Some(raw) = raw {
            let blank = match (&self.blank, &self.blank_rows) {
                (Some(blank), _) => blank.value(table, row)?,
                (_, Some(blanks)) => blanks.value(table, row, column)? * self.factor,
                _ => 0.0,
            };
            reading.value = raw - blank;
            if let Some(Share { dose, size, is_removed }) = &self.share {
                let is_stated = |&column: &usize| {
                    table.cell(row, column).text.starts_with(|c: char| c.is_ascii_digit())
                };
                if !dose.columns().iter().all(is_stated) {
                    return Ok(Outcome::Gap(Gap::NoDose));
                } else if reading.below_limit && *is_removed {
                    return Err(table.bad_cell(
                        row,
                        column,
                        "is a lower limit of what remains, which cannot be fitted. Write n.a.",
                    ));
                }
                let dose = dose.value(table, row)?;
                let each = match *size {
                    Size::Of(whole) => dose / whole,
                    Size::Amount(factor) => factor,
                };
                reading.value =
                    if *is_removed { dose - each * reading.value } else { each * reading.value };
                scatter = scatter.map(|size| size * each);
            }
            if let Some((index, compound)) = self.calibration {
                let mut readings = vec![raw - blank];
                for &other in &self.located.columns[1..] {
                    let value = table
                        .value(row, other)?
                        .ok_or_else(|| table.bad_cell(row, other, INCOMPLETE))?;
                    readings.push(value - blank);
                }
                let beyond = || {
                    table.bad_cell(row, column, "is beyond what the calibration curve reaches. Measure a dilution, or write n.a.")
                };
                let inverted =
                    calibrations[index].invert(&readings, compound).ok_or_else(beyond)?;
                let above = |size| {
                    Some(
                        (calibrations[index].invert(&[raw - blank + size], compound)?.value
                            - inverted.value)
                            .abs(),
                    )
                };
                scatter = scatter.filter(|_| readings.len() == 1).and_then(above);
                let doubts = [
                    (self.linear_to.is_some_and(|limit| raw > limit), Doubt::AboveLinear),
                    (inverted.above, Doubt::AboveStandards),
                    (inverted.below && !reading.below_limit, Doubt::BelowStandards),
                ];
                reading.doubt =
                    doubts.into_iter().find(|(holds, _)| *holds).map(|(_, doubt)| doubt);
                reading.is_far = inverted.is_far;
                (reading.value, reading.shifts) = (inverted.value, inverted.shifts);
            }
        }
        let dilution =
            self.dilution.as_ref().map_or(Ok(1.0), |dilution| dilution.value(table, row))?;
        if self.densest.is_some_and(|most| reading.value * dilution > most) {
            reading.doubt = Some(Doubt::ImpossibleConcentration);
        }
        reading.doubt = reading.is_assumed.then_some(Doubt::BelowLowest).or(reading.doubt);
        let scale = dilution * self.conversion.factor(table, row)?;
        reading.value *= scale;
        reading.spread = scatter.map(|size| self.scatter.spread(table, row, size * scale));
        reading.shifts.iter_mut().for_each(|shift| *shift *= scale);
        if reading.value.is_nan() || reading.value.abs() > LARGEST {
            let problem = "is too large once converted: the limit is 1e100";
            return Err(table.bad_cell(row, column, problem));
        }
        Ok(Outcome::Reading(reading))
    }

    fn raw(&self, table: &Table, row: usize, reading: &mut Reading) -> Result<Entry> {
        let column = self.located.columns[0];
        match &self.method {
            // A reading that is merged over several rows was taken once.
            Method::Direct | Method::Weighing(_) if table.cell(row, column).repeated => {
                Ok(Entry::Gap(Gap::Empty))
            }
            Method::Direct => {
                let entry = table.entry(row, column)?;
                let others = &self.located.columns[1..];
                let given = |&other: &usize| Gap::of(table.cell(row, other).text).is_none();
                if !matches!(entry, Entry::Value(_)) && others.iter().any(given) {
                    return Err(table.bad_cell(row, column, INCOMPLETE));
                }
                let Entry::Gap(gap) = entry else { return Ok(entry) };
                Ok(match (table.gap(row, column, self.retention).unwrap_or(gap), self.lowest) {
                    (gap, Some(lowest)) if gap.is_below_a_limit() => {
                        reading.is_assumed = true;
                        Entry::Below(lowest)
                    }
                    (gap, _) => Entry::Gap(gap),
                })
            }
            Method::Weighing(weighing) => {
                let Weighing { dry, less, tare, volume } = &**weighing;
                // Often only some of the filters are ignited.
                let ash = less.columns().first().filter(|_| less.key == "ash");
                if let Some(gap) =
                    [column].iter().chain(ash).find_map(|&c| Gap::of(table.cell(row, c).text))
                {
                    return Ok(Entry::Gap(gap));
                }
                let (dry, less) = (dry.value(table, row)?, less.value(table, row)?);
                let tare = tare.as_ref().map(|tare| tare.value(table, row)).transpose()?;
                let impossible =
                    dry < less || tare.is_some_and(|tare| tare - less > 0.1 * (dry - less));
                reading.doubt =
                    Some(if impossible { Doubt::ImpossibleWeight } else { Doubt::Weighed });
                Ok(Entry::Value((dry - less) / volume.value(table, row)?))
            }
            Method::Peak(injections) => {
                let name = table.cell(row, column).text;
                match injections.named(name)[..] {
                    [injection] => {
                        reading.origin = Some(injection.origin);
                        Ok(injection.area.map_or(Entry::Gap(Gap::BelowDetection), Entry::Value))
                    }
                    [] => Gap::of(name).map(Entry::Gap).ok_or_else(|| {
                        let names = injections.all.iter().flat_map(|i| &i.names[1..]);
                        let hint = choices(name, "injections", names.map(String::as_str));
                        let problem = format!("is the name of no peak table. {hint}");
                        table.bad_cell(row, column, &problem)
                    }),
                    _ => Err(table.bad_cell(
                        row,
                        column,
                        "is the sample name in several files. Give the file's name",
                    )),
                }
            }
        }
    }
}

const INCOMPLETE: &str =
    "leaves the mixture without one of its readings. Fill it in, or write n.a. for all of them";
