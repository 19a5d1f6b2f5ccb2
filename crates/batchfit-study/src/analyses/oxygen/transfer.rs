//! kLa and C_E from re-aeration curves.

use batchfit_ingest::Constant;
use batchfit_ingest::oxygen::{Reaeration, ReaerationOptions};
use batchfit_units::Quantity;

use super::{OxygenLog, Span, in_unit};
use crate::error::{Error, Result};
use crate::study::Study;
use crate::study::day::LoggedDay;
use crate::warning::{Warning, WarningKind};
use crate::wording::{number, quantity};

/// Residuals with a higher lag-one correlation are worth a word.
const CORRELATED: f64 = 0.5;
/// A curve that ends further below C_E, as a share of the fitted rise, has not shown it.
const NEAR_SATURATION: f64 = 0.2;
/// A probe whose time constant is over this share of 1/kLa shapes the curve nearly as much as the air.
const SLOW_PROBE: f64 = 0.5;

/// The settings of [`oxygen_transfer`](crate::oxygen_transfer).
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct TransferOptions {
    /// C_E; by default the study's, or else fitted.
    pub saturation: Option<Quantity>,
    /// The probe's time constant.
    pub lag: Option<Quantity>,
    /// The levels between which to fit the rise; by default from its steepest point on.
    pub between: Option<Span>,
}

pub struct Transfer {
    /// The options in the units of the log.
    pub given: ReaerationOptions,
    /// One for each run.
    pub fits: Vec<Reaeration>,
    /// For each run, its phases if it has an air-off test.
    pub days: Vec<Option<LoggedDay>>,
    pub warnings: Vec<Warning>,
}

pub fn fit(study: &Study, log: &OxygenLog, options: &TransferOptions) -> Result<Transfer> {
    let stated = Constant::find(&log.constants, "C_E", "").map(|constant| &constant.value);
    let (saturation, mut given) =
        (options.saturation.as_ref().or(stated), ReaerationOptions::default());
    given.saturation =
        saturation.map(|level| in_unit("--saturation", level, &log.unit)).transpose()?;
    given.lag = log.lag(options.lag.as_ref())?;
    given.between =
        options.between.as_ref().map(|span| span.in_unit("--between", &log.unit)).transpose()?;
    let (mut fits, mut warnings) = (Vec::new(), Vec::from_iter(log.assumed_unit.clone()));
    let mut days = Vec::new();
    for (index, name) in log.dataset.runs.iter().enumerate() {
        let (times, oxygen) = log.dataset.series(index, 0);
        // kLa is what is asked for, so a stated one must not hide the test.
        let day = log.day(study, index, &[], given.lag)?;
        let fit = rise(&times, &oxygen, day.as_ref(), &given)
            .map_err(|error| Error::NoResult(format!("{name}: {error}.")))?;
        let pulses = day
            .as_ref()
            .filter(|day| day.found.tests.is_empty())
            .map_or(&[][..], |day| &day.found.pulses);
        warnings.extend((pulses.len() > 1 || pulses.iter().any(|pulse| !pulse.hints.is_empty())).then(|| WarningKind::NoReaeration.saying(format!(
            "{name} has pulses and no air-off test. Oxygen rises slowly after a pulse, while substrate is left, so kLa comes out too low. If the air was off, state that under [[phases]]."
        ))));
        let day = day.filter(|day| !day.found.tests.is_empty());
        // The only dip of a log that is given for its kLa is no pulse.
        let has_pulses = day.as_ref().is_some_and(|day| !day.found.pulses.is_empty());
        let is_of_test = |one: &&Warning| {
            one.kind == WarningKind::UnusedStretch
                || has_pulses && one.kind == WarningKind::NoReaeration
        };
        warnings.extend(day.iter().flat_map(|day| &day.warnings).filter(is_of_test).cloned());
        days.push(day);
        let (first, last) = (fit.fitted[0], fit.fitted[fit.fitted.len() - 1]);
        let distant =
            fit.saturation.filter(|level| level.value - last > NEAR_SATURATION * (last - first));
        warnings.extend(distant.map(|level| WarningKind::FarFromSaturation.saying(format!(
            "{name}: the curve ends well below the fitted C_E of {}, so both constants rest on its exact shape. Give --saturation, or log until it levels off.",
            quantity(level.value, Some(log.unit.to_string()))
        ))));
        let (correlation, widening) = (fit.correlation, number(fit.widening));
        warnings.extend((correlation > CORRELATED).then(|| WarningKind::Autocorrelated.saying(format!(
            "{name}: neighbouring residuals are alike (correlation {correlation:.2}), so the intervals were made {widening} times wider. If the residuals form a bow, check --saturation and --lag, or narrow --between."
        ))));
        let slow = given.lag.filter(|lag| lag * fit.kla.value > SLOW_PROBE);
        warnings.extend(slow.map(|_| {
            WarningKind::SlowProbe.saying(format!(
            "{name}: the probe is about as slow as the aeration, so kLa depends strongly on --lag."
        ))
        }));
        fits.push(fit);
    }
    Ok(Transfer { given, fits, days, warnings })
}

/// The first re-aeration of a day, with the kLa of them all; or else the largest rise.
fn rise(
    times: &[f64],
    oxygen: &[f64],
    day: Option<&LoggedDay>,
    given: &ReaerationOptions,
) -> Result<Reaeration, String> {
    let Some((found, test)) = day.and_then(|day| Some((&day.found, day.found.tests.first()?)))
    else {
        return Reaeration::fit(times, oxygen, given).map_err(|error| error.to_string());
    };
    let place = |index: usize| times.partition_point(|&time| time < found.times[index]);
    let own = found.tests.iter().find_map(|test| test.rise.clone().ok());
    let is_whole = |fit: &Reaeration| {
        times.get(place(fit.used.start) + fit.used.len() - 1)
            == Some(&found.times[fit.used.end - 1])
    };
    let (mut fit, first) = match own
        .filter(|fit| given.saturation.is_none() && given.between.is_none() && is_whole(fit))
    {
        Some(mut fit) => {
            let first = place(fit.used.start);
            (fit.kla, fit.used) = (found.kla().unwrap_or(fit.kla), 0..fit.used.len());
            (fit, first)
        }
        None => {
            let own = place(test.readings.start)..place(test.readings.end - 1) + 1;
            (
                Reaeration::fit(&times[own.clone()], &oxygen[own.clone()], given)
                    .map_err(|error| error.to_string())?,
                own.start,
            )
        }
    };
    fit.used = first + fit.used.start..first + fit.used.end;
    Ok(fit)
}
