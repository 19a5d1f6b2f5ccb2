//! kLa and C_E from re-aeration curves.

use batchfit_ingest::Constant;
use batchfit_ingest::oxygen::{Reaeration, ReaerationOptions};
use batchfit_units::Quantity;

use super::{OxygenLog, Span, in_unit};
use crate::error::{Error, Result, refuse};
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
    pub warnings: Vec<Warning>,
}

pub fn fit(log: &OxygenLog, options: &TransferOptions) -> Result<Transfer> {
    if options.lag.as_ref().is_some_and(|lag| lag.unit.is_none()) {
        refuse!("--lag needs a unit, as in --lag \"8 s\"");
    }
    let stated = Constant::find(&log.constants, "C_E", "").map(|constant| &constant.value);
    let (saturation, mut given) =
        (options.saturation.as_ref().or(stated), ReaerationOptions::default());
    given.saturation =
        saturation.map(|level| in_unit("--saturation", level, &log.unit)).transpose()?;
    given.lag =
        options.lag.as_ref().map(|lag| in_unit("--lag", lag, &log.time_unit)).transpose()?;
    given.between =
        options.between.as_ref().map(|span| span.in_unit("--between", &log.unit)).transpose()?;
    let (mut fits, mut warnings) = (Vec::new(), Vec::from_iter(log.assumed_unit.clone()));
    for (index, name) in log.dataset.runs.iter().enumerate() {
        let (times, oxygen) = log.dataset.series(index, 0);
        let fit = Reaeration::fit(&times, &oxygen, &given);
        let fit = fit.map_err(|error| Error::NoResult(format!("{name}: {error}.")))?;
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
    Ok(Transfer { given, fits, warnings })
}
