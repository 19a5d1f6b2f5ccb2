//! kLa and C_E from re-aeration curves.

use batchfit_ingest::oxygen::{Reaeration, ReaerationOptions};
use batchfit_report::result::{Analysis, Figure, Mark, Series};
use batchfit_units::Unit;

use super::{OxygenLog, overlay, plain, thinned, warn, with_interval};
use crate::failure::Failure;
use crate::wording::{count, number, quantity};

/// Residuals with a higher lag-one correlation are worth a word.
const CORRELATED: f64 = 0.5;
/// A curve that ends further below C_E, as a share of the fitted rise, has not shown it.
const NEAR_SATURATION: f64 = 0.2;

pub fn analyse(
    analysis: &mut Analysis,
    log: &OxygenLog,
    unit: &Unit,
    options: &ReaerationOptions,
) -> Result<(), Failure> {
    let (rate_unit, runs) = (log.per_time(&Unit::one()), &log.dataset.runs);
    let mut panels = Vec::new();
    for (index, name) in runs.iter().enumerate() {
        let (times, oxygen) = log.dataset.series(index, 0);
        let fit = Reaeration::fit(&times, &oxygen, options)
            .map_err(|error| Failure::NoResult(format!("{name}: {error}.")))?;
        let run = (runs.len() > 1).then_some(name.as_str());
        let kla = plain("kLa", run, &rate_unit, "oxygen transfer coefficient", None);
        analysis.parameters.push(with_interval(kla, &fit.kla, 1.0, "profile"));
        let saturation =
            plain("C_E", run, unit, "dissolved oxygen at equilibrium", options.saturation);
        match &fit.saturation {
            Some(fitted) => {
                analysis.parameters.push(with_interval(saturation, fitted, 1.0, "profile"))
            }
            None => analysis.fixed.push(saturation),
        }
        analysis.derived.extend(fit.log_linear.map(|kla| {
            plain("kLa_log", run, &rate_unit, "classical: slope of −ln(C_E − DO)", Some(kla))
        }));
        let (used, levels) = (&times[fit.used.clone()], &oxygen[fit.used.clone()]);
        let (first, last) = (fit.fitted[0], fit.fitted[used.len() - 1]);
        analysis.notes.push(format!(
            "{name}: fitted {} of {}, from {} to {} {} ({} to {} {unit}).",
            used.len(),
            count(times.len(), "reading"),
            number(used[0]),
            number(used[used.len() - 1]),
            log.time_unit,
            number(levels[0]),
            number(levels[levels.len() - 1])
        ));
        if let Some(fitted) =
            fit.saturation.filter(|fitted| fitted.value - last > NEAR_SATURATION * (last - first))
        {
            let level = quantity(fitted.value, Some(&unit.to_string()));
            warn(
                analysis,
                "far-from-saturation",
                format!(
                    "{name}: the curve ends well below the fitted C_E of {level}, so both constants rest on its exact shape. Give --saturation, or log until it levels off."
                ),
            );
        }
        if fit.correlation > CORRELATED {
            let (correlation, widening) = (fit.correlation, number(fit.widening));
            warn(
                analysis,
                "autocorrelated",
                format!(
                    "{name}: neighbouring residuals are alike (correlation {correlation:.2}), so the intervals were made {widening} times wider. If the residuals form a bow, check --saturation and --lag, or narrow --between."
                ),
            );
        }
        if options.lag.is_some_and(|lag| lag * fit.kla.value > 0.5) {
            warn(
                analysis,
                "slow-probe",
                format!(
                    "{name}: the probe is about as slow as the aeration, so kLa depends strongly on --lag."
                ),
            );
        }
        let unused = (0..times.len()).filter(|index| !fit.used.contains(index));
        let (other_times, others): (Vec<f64>, Vec<f64>) =
            unused.map(|index| (times[index], oxygen[index])).unzip();
        let mut series = vec![
            thinned("Not used", Mark::Unused, &other_times, &others),
            thinned("Readings", Mark::Points, used, levels),
            overlay(thinned("Fit", Mark::Line, used, &fit.fitted)),
        ];
        series.retain(|series| !series.x.is_empty());
        panels.push(log.panel(name, "DO", unit, series));
        let residuals: Vec<f64> =
            levels.iter().zip(&fit.fitted).map(|(reading, fitted)| reading - fitted).collect();
        let zero =
            overlay(Series::new("", Mark::Dashed, [(used[0], 0.0), (used[used.len() - 1], 0.0)]));
        panels.push(log.panel(
            "Residuals",
            "DO − fit",
            unit,
            vec![thinned("", Mark::Points, used, &residuals), zero],
        ));
    }
    analysis.figures.push(Figure {
        id: "reaeration".to_owned(),
        title: "Re-aeration".to_owned(),
        caption: "Only the rise is fitted. A bow in the residuals points to probe lag, a wrong saturation or an unsteady air flow.".to_owned(),
        panels,
    });
    let lag = options.lag.map(|lag| {
        format!(", seen through a probe with a time constant of {} {}", number(lag), log.time_unit)
    });
    analysis.methods.push(format!(
        "kLa was found by nonlinear least squares on the rising part of the re-aeration curve, DO = C_E − (C_E − DO_0)·exp(−kLa·t){}, with C_E {}. \
         The 95 % intervals are profile intervals, widened for serial correlation of the residuals.",
        lag.unwrap_or_default(), if options.saturation.is_some() { "given" } else { "fitted" }
    ));
    let kla = &analysis.parameters[0];
    analysis.verdict = match (kla.estimate, kla.lower, kla.upper) {
        _ if runs.len() > 1 => format!("kLa from {}.", count(runs.len(), "re-aeration curve")),
        (Some(best), Some(lower), Some(upper)) => format!(
            "kLa is {} {rate_unit} (95 % interval {} to {}).",
            number(best),
            number(lower),
            number(upper)
        ),
        _ => "This curve does not determine kLa. Give --saturation, or log until it levels off."
            .to_owned(),
    };
    Ok(())
}
