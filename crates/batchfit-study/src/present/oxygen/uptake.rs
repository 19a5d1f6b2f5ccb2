//! Respirograms as a result.

use batchfit_estimate::statistics::normal_quantile;
use batchfit_report::result::{
    Analysis, Axis, Cell, Estimate, Figure, Heading, Mark, Panel, Series, Table,
};
use batchfit_units::{Compound, Unit};

use super::{day, over_time, plain, thinned, with_interval};
use crate::analyses::oxygen::OxygenLog;
use crate::analyses::oxygen::uptake::{Uptake, Uptakes};
use crate::estimates::regressed;
use crate::present::{headings, of_readings, panel, row, table};
use crate::study::Study;
use crate::study::day::LoggedDay;
use crate::warning::entries;
use crate::wording::count;

/// The table of rates holds at most about this many rows for each run.
const MOST_ROWS: usize = 20_000;
/// The initial rate is extrapolated from the rates up to this share of the time of depletion.
const EXTRAPOLATED: f64 = 0.6;

pub fn analysis(study: &Study, log: &OxygenLog, found: &Uptakes) -> Analysis {
    let (runs, days) = (&found.all, Vec::from_iter(found.days.iter().map(|one| &one.0)));
    let (mut rows, mut notes, mut methods) = (Vec::new(), Vec::new(), Vec::new());
    let (unit, computed) = (&runs[0].unit, runs.iter().find(|run| run.oxygen.is_some()));
    if let Some(run) = computed {
        methods.push("The oxygen uptake rate is OUR = kLa·(C_E − DO) − dDO/dt, smoothed by local straight lines whose width adapts to the noise.".to_owned());
        notes.extend(run.includes.is_empty().then(|| "The intervals hold the probe's noise alone; 1 % of error in kLa is 1 % in OC. Give kLa and C_E an `sd` to include theirs.".to_owned()));
    }
    let is_measured = |one: &(_, Option<_>)| one.1.is_some();
    methods.extend(found.days.iter().any(is_measured).then(|| day::TRANSFER_METHOD.to_owned()));
    methods.extend(runs.iter().any(|run| run.baseline.is_some()).then(|| "C_E is a straight line through the baseline before and after each pulse. The intervals include its error and its possible curvature.".to_owned()));
    methods.push("Oxygen consumed is the integral of the uptake rate over each pulse. The substrate was taken as depleted when the rate fell through half its peak, and the initial rate is a straight line through the rates from 20 % to 60 % of that time, extrapolated to time zero.".to_owned());
    for Uptake { name, times, found, unit: own, .. } in runs {
        let factor = own.factor_to(unit, Compound::known("O2").as_ref()).unwrap_or(f64::NAN);
        let step = times.len().div_ceil(MOST_ROWS);
        notes.extend((step > 1).then(|| {
            format!("{name}: the table of rates holds one time in {step}; all readings were used.")
        }));
        let row =
            |i: usize| row![&**name, times[i], factor * found.rates[i], factor * found.consumed[i]];
        rows.extend(
            (times.partition_point(|&time| time < 0.0)..times.len()).step_by(step).map(row),
        );
    }
    let measured = [("Time", &log.time_unit), ("OUR", &log.per_time(unit)), ("OC", unit)];
    let mut columns = headings(&["Run"]);
    columns.extend(measured.map(|(label, unit)| Heading::new(label, Some(unit.to_string()))));
    let assumed = computed.and(log.assumed_unit.clone());
    let warnings = Vec::from_iter(
        assumed
            .into_iter()
            .chain(found.warnings.clone())
            .chain(runs.iter().flat_map(|run| run.warnings(log))),
    );
    let caption = "The rate should return to zero after depletion; if it levels off elsewhere, C_E is wrong. The dashed line extrapolates the rate to time zero.";
    let panels = runs.iter().flat_map(|run| plots(log, run)).collect();
    let label = |own: &LoggedDay| (log.dataset.runs.len() > 1).then(|| own.name.clone());
    let transfer = found
        .days
        .iter()
        .filter_map(|(own, kla)| Some(day::kla(own, label(own).as_deref(), kla.as_ref()?)));
    let of_pulses = Vec::from_iter(runs.iter().flat_map(|run| estimates(log, run)));
    let endogenous = days.iter().flat_map(|own| day::endogenous(own, label(own).as_deref()));
    let respirograms = Figure::new("respirograms", "Respirograms", caption, panels);
    let rates = table("uptake-rates", "Uptake rate and oxygen consumed", columns, rows, "");
    let own = Analysis {
        verdict: format!(
            "Oxygen uptake in {}.",
            count(runs.len(), if days.is_empty() { "run" } else { "pulse" })
        ),
        parameters: transfer.collect(),
        runs: runs.iter().map(|run| run.name.as_str().into()).collect(),
        figures: [day::figure(&days), against_dose(runs, &of_pulses), Some(respirograms)]
            .into_iter()
            .flatten()
            .collect(),
        warnings: entries(&warnings),
        notes,
        tables: [pulses(&days, &of_pulses), day::phases(&days), Some(rates)]
            .into_iter()
            .flatten()
            .collect(),
        derived: of_pulses.into_iter().chain(endogenous).collect(),
        methods,
        ..Analysis::default()
    };
    of_readings("our", study, &log.dataset, own)
}

fn estimates(log: &OxygenLog, run: &Uptake) -> Vec<Estimate> {
    let (found, rate_unit) = (&run.found, log.per_time(&run.unit));
    let value = |name: &str, unit: &Unit, about: &str, value| {
        plain(name, Some(&run.name), unit, about, value)
    };
    let total = |name, unit: &Unit, about, factor| {
        let blank = Estimate { includes: run.includes.clone(), ..value(name, unit, about, None) };
        with_interval(blank, &found.total, factor, "wald")
    };
    let dose =
        run.dose.as_ref().and_then(|dose| Some((dose.amount.value, dose.amount.unit.as_ref()?)));
    let mut all = Vec::from_iter(
        dose.filter(|_| run.is_pulse).map(|(dose, unit)| value("S_0", unit, "dose", Some(dose))),
    );
    all.push(total("OC", &run.unit, "oxygen consumed", 1.0));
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
    if let Some((dose, unit)) = dose {
        let rate = found.depletion.map(|time| dose / time);
        all.push(value("Rs_mean", &log.per_time(unit), "mean removal rate, S_0/t_F", rate));
    }
    let level = value("C_E", &run.unit, "baseline under the pulse", None);
    all.extend(
        run.baseline
            .map(|(value, sd)| regressed(level, value, Some((sd, normal_quantile(0.975) * sd)))),
    );
    all
}

/// What is to be quoted of each pulse, narrow enough to keep its intervals in a terminal.
fn pulses(days: &[&LoggedDay], estimates: &[Estimate]) -> Option<Table> {
    let first = |name: &&str| {
        Some(Heading::new(*name, estimates.iter().find(|one| one.name == *name)?.unit.clone()))
    };
    let shown = Vec::from_iter(["S_0", "OC", "Y_OS"].iter().filter_map(first));
    let rows = days.iter().flat_map(|day| day.pulse_names.iter().zip(&day.found.pulses)).map(|(name, pulse)| {
        let cell = |heading: &Heading| {
            let own = estimates.iter().find(|one| one.name == heading.label && one.run.as_ref() == Some(name));
            own.filter(|one| one.unit == heading.unit).map_or(Cell::Empty, Cell::from)
        };
        row![&**name; shown.iter().map(cell).chain([if pulse.is_finished { "yes" } else { "no" }.into()])]
    });
    let columns = [headings(&["Pulse"]), shown.clone(), headings(&["Finished"])].concat();
    days.first().map(|_| table("pulses", "Oxygen used by each pulse", columns, rows, ""))
}

/// As Lobo, Bertola and Contreras (2014) plot it, if there are several doses in one unit.
fn against_dose(runs: &[Uptake], estimates: &[Estimate]) -> Option<Figure> {
    let ratio = |run: &Uptake| {
        estimates
            .iter()
            .find(|one| one.name == "Y_OS" && one.determined && one.run.as_ref() == Some(&run.name))
    };
    let mut points = Vec::from_iter(
        runs.iter().filter_map(|run| Some((&run.dose.as_ref()?.amount, ratio(run)?))),
    );
    let units = points.first().map(|first| (first.0.unit.clone(), first.1.unit.clone()))?;
    points.retain(|point| point.0.unit == units.0);
    let mut series = Series::new(
        "",
        Mark::Points,
        points.iter().filter_map(|(dose, one)| Some((dose.value, one.estimate?))),
    );
    (series.lower, series.upper) =
        points.iter().filter_map(|point| point.1.lower.zip(point.1.upper)).unzip();
    let axes =
        (Axis::new("Dose", units.0.map(|unit| unit.to_string())), Axis::new("Y_OS", units.1));
    let caption = "Bars are 95 % intervals. The error of kLa moves all points together.";
    (points.len() > 1).then(|| {
        Figure::new(
            "oxidation",
            "Oxidation coefficient against dose",
            caption,
            vec![panel("", axes.0, axes.1, vec![series])],
        )
    })
}

fn plots(log: &OxygenLog, run: &Uptake) -> [Panel; 2] {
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
