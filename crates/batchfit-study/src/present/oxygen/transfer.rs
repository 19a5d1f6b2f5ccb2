//! Re-aeration curves as a result.

use batchfit_ingest::oxygen::Reaeration;
use batchfit_report::result::{Analysis, Figure, Mark, Panel, Series};
use batchfit_units::Unit;

use super::{day, over_time, plain, thinned, with_interval};
use crate::analyses::oxygen::OxygenLog;
use crate::analyses::oxygen::transfer::Transfer;
use crate::present::{of_readings, pairs};
use crate::study::Study;
use crate::warning::entries;
use crate::wording::{count, number};

pub fn analysis(study: &Study, log: &OxygenLog, transfer: Transfer) -> Analysis {
    let Transfer { given, fits, days, warnings } = transfer;
    let (rate_unit, OxygenLog { unit, time_unit, dataset, .. }) = (log.per_time(&Unit::one()), log);
    let (mut parameters, mut fixed, mut derived, mut notes, mut panels) =
        (vec![], vec![], vec![], vec![], vec![]);
    for (index, (name, fit)) in dataset.runs.iter().zip(&fits).enumerate() {
        let run = (fits.len() > 1).then_some(name.as_str());
        let kla = plain("kLa", run, &rate_unit, "oxygen transfer coefficient", None);
        parameters.push(with_interval(kla, &fit.kla, 1.0, "profile"));
        let level = plain("C_E", run, unit, "dissolved oxygen at equilibrium", given.saturation);
        match &fit.saturation {
            Some(fitted) => parameters.push(with_interval(level, fitted, 1.0, "profile")),
            None => fixed.push(level),
        }
        let about = "classical: slope of −ln(C_E − DO)";
        derived
            .extend(fit.log_linear.map(|kla| plain("kLa_log", run, &rate_unit, about, Some(kla))));
        derived.extend(days[index].iter().flat_map(|own| day::endogenous(own, run)));
        let (times, oxygen) = dataset.series(index, 0);
        let [[from, to], [low, high]] =
            [&times, &oxygen].map(|all| [fit.used.start, fit.used.end - 1].map(|i| number(all[i])));
        let (used, all) = (fit.used.len(), count(times.len(), "reading"));
        notes.push(format!("{name}: fitted {used} of {all}, from {from} to {to} {time_unit} ({low} to {high} {unit})."));
        panels.extend(plots(log, name, [&times, &oxygen], fit));
    }
    let verdict = match [Some(fits[0].kla.value), fits[0].kla.lower, fits[0].kla.upper]
        .map(|x| x.map(number))
    {
        _ if fits.len() > 1 => format!("kLa from {}.", count(fits.len(), "re-aeration curve")),
        [Some(best), Some(lower), Some(upper)] => {
            format!("kLa is {best} {rate_unit} (95 % interval {lower} to {upper}).")
        }
        _ => "This curve does not determine kLa. Give --saturation, or log until it levels off."
            .into(),
    };
    let lag = given.lag.map(|lag| {
        format!(", seen through a probe with a time constant of {} {time_unit}", number(lag))
    });
    let (lag, level) = (lag.unwrap_or_default(), given.saturation.map_or("fitted", |_| "given"));
    let days = Vec::from_iter(days.iter().flatten());
    let is_across = days.len() == fits.len()
        && given.saturation.is_none()
        && given.between.is_none()
        && days.iter().all(|own| own.found.tests[0].has_corner);
    let methods = vec![if is_across {
        day::TRANSFER_METHOD.to_owned()
    } else {
        format!(
            "kLa was found by nonlinear least squares on the rising part of the re-aeration curve, DO = C_E − (C_E − DO_0)·exp(−kLa·t){lag}, with C_E {level}. The 95 % intervals are profile intervals, widened for serial correlation of the residuals."
        )
    }];
    let caption =
        "A bow in the residuals points to probe lag, a wrong saturation or an unsteady air flow.";
    let figures = [Figure::new("reaeration", "Re-aeration", caption, panels)]
        .into_iter()
        .chain(day::figure(&days))
        .collect();
    let tables = Vec::from_iter(day::phases(&days));
    let numbers = Analysis { parameters, fixed, derived, figures, tables, ..Analysis::default() };
    let own = Analysis { verdict, notes, warnings: entries(&warnings), methods, ..numbers };
    of_readings("kla", study, dataset, own)
}

fn plots(log: &OxygenLog, name: &str, readings: [&[f64]; 2], fit: &Reaeration) -> [Panel; 2] {
    let [used, levels] = readings.map(|all| &all[fit.used.clone()]);
    // Of a long log, only as much again on either side.
    let (first, end) = (
        fit.used.start.saturating_sub(used.len()),
        (fit.used.end + used.len()).min(readings[0].len()),
    );
    let [other_times, others] =
        readings.map(|all| [&all[first..fit.used.start], &all[fit.used.end..end]].concat());
    let mut series = vec![
        thinned("Not used", Mark::Unused, &other_times, &others),
        thinned("Readings", Mark::Points, used, levels),
        Series { group: 1, ..thinned("Fit", Mark::Line, used, &fit.fitted) },
    ];
    series.retain(|series| !series.x.is_empty());
    let residuals =
        Vec::from_iter(pairs(levels, &fit.fitted).map(|(reading, fitted)| reading - fitted));
    let zero = Series::grouped("", Mark::Dashed, 1, [(used[0], 0.0), (used[used.len() - 1], 0.0)]);
    let scatter = vec![thinned("", Mark::Points, used, &residuals), zero];
    [
        over_time(log, name, "DO", &log.unit, series),
        over_time(log, "Residuals", "DO − fit", &log.unit, scatter),
    ]
}
