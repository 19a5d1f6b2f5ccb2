//! Respirograms as a result.

use batchfit_report::result::{Analysis, Estimate, Figure, Heading, Mark, Panel, Series};
use batchfit_units::{Compound, Unit};

use super::{over_time, plain, thinned, with_interval};
use crate::analyses::oxygen::OxygenLog;
use crate::analyses::oxygen::uptake::Uptake;
use crate::present::{headings, of_readings, row, table};
use crate::study::Study;
use crate::warning::entries;
use crate::wording::count;

/// The table of rates holds at most about this many rows for each run.
const MOST_ROWS: usize = 20_000;
/// The initial rate is extrapolated from the rates up to this share of the time of depletion.
const EXTRAPOLATED: f64 = 0.6;

pub fn analysis(study: &Study, log: &OxygenLog, runs: &[Uptake<'_>]) -> Analysis {
    let (mut rows, mut notes, mut methods) = (Vec::new(), Vec::new(), Vec::new());
    let (unit, computed) = (&runs[0].unit, runs.iter().find(|run| run.oxygen.is_some()));
    if let Some(run) = computed {
        methods.push("The oxygen uptake rate is OUR = kLa·(C_E − DO) − dDO/dt, smoothed by local straight lines whose width adapts to the noise.".to_owned());
        notes.extend(run.includes.is_empty().then(|| "The intervals hold the probe's noise alone; 1 % of error in kLa is 1 % in OC. Give kLa and C_E an `sd` to include theirs.".to_owned()));
    }
    methods.push("Oxygen consumed is the integral of the uptake rate over the whole log. The substrate was taken as depleted when the rate fell through half its peak, and the initial rate is a straight line through the rates from 20 % to 60 % of that time, extrapolated to time zero.".to_owned());
    for Uptake { name, times, found, unit: own, .. } in runs {
        let factor = own.factor_to(unit, Compound::known("O2").as_ref()).unwrap_or(f64::NAN);
        let step = times.len().div_ceil(MOST_ROWS);
        notes.extend((step > 1).then(|| {
            format!("{name}: the table of rates holds one time in {step}; all readings were used.")
        }));
        let row =
            |i: usize| row![*name, times[i], factor * found.rates[i], factor * found.consumed[i]];
        rows.extend((0..times.len()).step_by(step).map(row));
    }
    let measured = [("Time", &log.time_unit), ("OUR", &log.per_time(unit)), ("OC", unit)];
    let mut columns = headings(&["Run"]);
    columns.extend(measured.map(|(label, unit)| Heading::new(label, Some(unit.to_string()))));
    let assumed = computed.and(log.assumed_unit.clone());
    let warnings =
        Vec::from_iter(assumed.into_iter().chain(runs.iter().flat_map(|run| run.warnings(log))));
    let caption = "The rate should return to zero after depletion; if it levels off elsewhere, C_E is wrong. The dashed line extrapolates the rate to time zero.";
    let panels = runs.iter().flat_map(|run| plots(log, run)).collect();
    let own = Analysis {
        verdict: format!("Oxygen uptake in {}.", count(runs.len(), "run")),
        derived: runs.iter().flat_map(|run| estimates(log, run)).collect(),
        warnings: entries(&warnings),
        notes,
        tables: vec![table("uptake-rates", "Uptake rate and oxygen consumed", columns, rows, "")],
        figures: vec![Figure::new("respirograms", "Respirograms", caption, panels)],
        methods,
        ..Analysis::default()
    };
    of_readings("our", study, &log.dataset, own)
}

fn estimates(log: &OxygenLog, run: &Uptake<'_>) -> Vec<Estimate> {
    let (found, rate_unit) = (&run.found, log.per_time(&run.unit));
    let value = |name: &str, unit: &Unit, about: &str, value| {
        plain(name, Some(run.name), unit, about, value)
    };
    let total = |name, unit: &Unit, about, factor| {
        let blank = Estimate { includes: run.includes.clone(), ..value(name, unit, about, None) };
        with_interval(blank, &found.total, factor, "wald")
    };
    let mut all = vec![total("OC", &run.unit, "oxygen consumed", 1.0)];
    all.extend(
        run.per_dose()
            .map(|(factor, unit)| total("Y_OS", &unit, "oxygen used per substrate", factor)),
    );
    let initial = found.initial.map(|(rate, _)| rate);
    all.extend([
        value("t_F", &log.time_unit, "time of depletion", found.depletion),
        value("OUR_0", &rate_unit, "uptake rate extrapolated to time zero", initial),
        value("OUR_max", &rate_unit, "highest uptake rate", Some(found.peak)),
    ]);
    if let Some((dose, unit)) = &run.dose {
        let rate = found.depletion.map(|time| dose / time);
        all.push(value("Rs_mean", &log.per_time(unit), "mean removal rate, S_0/t_F", rate));
    }
    all
}

fn plots(log: &OxygenLog, run: &Uptake<'_>) -> [Panel; 2] {
    let Uptake { name, times, found, unit, oxygen, .. } = run;
    let mut rates = vec![thinned("OUR", Mark::Line, times, &found.rates)];
    if let Some(end) = found.depletion {
        let line = found
            .initial
            .map(|(rate, slope)| [0.0, EXTRAPOLATED * end].map(|t| (t, rate + slope * t)));
        rates.extend(line.map(|line| Series::grouped("Extrapolation", Mark::Dashed, 1, line)));
        rates.push(Series::new("Depletion", Mark::Flagged, [(end, found.peak / 2.0)]));
    }
    let (label, values) =
        oxygen.as_ref().map_or(("Oxygen consumed", &found.consumed), |all| ("DO", all));
    [
        over_time(log, name, label, unit, vec![thinned("", Mark::Line, times, values)]),
        over_time(log, name, "OUR", &log.per_time(unit), rates),
    ]
}
