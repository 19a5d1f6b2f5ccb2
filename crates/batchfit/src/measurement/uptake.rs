//! The respirograms of an open respirometer, and what follows from each.

use batchfit_ingest::Constant;
use batchfit_ingest::oxygen::{Aeration, Respirogram};
use batchfit_report::result::{Analysis, Cell, Figure, Heading, Mark, Panel, Series, Table};
use batchfit_units::{Compound, Unit};

use super::{OxygenLog, overlay, plain, thinned, unit, warn, with_interval};
use crate::failure::Failure;
use crate::wording::{count, number};

/// The table of rates holds at most about this many rows for each run.
const MOST_ROWS: usize = 20_000;
/// Uptake is over once the rate is below this share of its peak.
const FINISHED: f64 = 0.1;

/// What the study says of the substrate.
pub struct Substrate {
    /// Its working unit.
    pub unit: Option<Unit>,
    pub compound: Option<Compound>,
}

/// One run's respirogram, in the units of its readings.
struct Run<'a> {
    name: &'a str,
    times: Vec<f64>,
    /// Dissolved oxygen, unless the rates were given.
    oxygen: Option<Vec<f64>>,
    found: Respirogram,
    /// The unit of oxygen consumed.
    unit: Unit,
    includes: Vec<String>,
}

pub fn analyse(
    analysis: &mut Analysis,
    log: &OxygenLog,
    substrate: &Substrate,
) -> Result<(), Failure> {
    let (mut rows, mut panels) = (Vec::new(), Vec::new());
    let mut units = Vec::new();
    for index in 0..log.dataset.runs.len() {
        let run = respirogram(analysis, log, index)?;
        report(analysis, log, &run, substrate)?;
        panels.extend(plots(log, &run));
        units.push(run.unit.clone());
        let factor =
            run.unit.factor_to(&units[0], Compound::known("O2").as_ref()).unwrap_or(f64::NAN);
        let step = run.times.len().div_ceil(MOST_ROWS);
        if step > 1 {
            analysis.notes.push(format!(
                "{}: the table of rates holds one time in {step}; all readings were used.",
                run.name
            ));
        }
        let row = |i: usize| {
            vec![
                run.name.into(),
                Cell::from(run.times[i]),
                (factor * run.found.rates[i]).into(),
                (factor * run.found.consumed[i]).into(),
            ]
        };
        rows.extend((0..run.times.len()).step_by(step).map(row));
    }
    let columns = [
        ("Run", None),
        ("Time", Some(log.time_unit.clone())),
        ("OUR", Some(log.per_time(&units[0]))),
        ("OC", Some(units[0].clone())),
    ];
    let columns = columns
        .map(|(label, unit)| Heading::new(label, unit.map(|unit| unit.to_string())))
        .to_vec();
    analysis.tables.push(Table {
        id: "uptake-rates".to_owned(),
        title: "Uptake rate and oxygen consumed".to_owned(),
        columns,
        rows,
        note: None,
    });
    let caption = "The rate should return to zero after depletion; if it levels off elsewhere, C_E is wrong. The dashed line extrapolates the rate to time zero.";
    analysis.figures.push(Figure {
        id: "respirograms".to_owned(),
        title: "Respirograms".to_owned(),
        caption: caption.to_owned(),
        panels,
    });
    analysis.verdict = format!("Oxygen uptake in {}.", count(units.len(), "run"));
    analysis.methods.push(
        "Oxygen consumed is the integral of the uptake rate over the whole log. The substrate was taken as depleted when the rate fell through \
         half its peak, and the initial rate is a straight line through the rates from 20 % to 60 % of that time, extrapolated to time zero."
            .to_owned(),
    );
    Ok(())
}

fn respirogram<'a>(
    analysis: &mut Analysis,
    log: &'a OxygenLog,
    index: usize,
) -> Result<Run<'a>, Failure> {
    let name = &log.dataset.runs[index];
    let series = |signal: &str| {
        log.signal(signal)
            .map(|signal| (signal, log.dataset.series(index, signal)))
            .filter(|(_, (times, _))| !times.is_empty())
    };
    let unusable = |error| Failure::Input(format!("{name}: {error}."));
    let has_kla = Constant::find(&log.constants, "kLa", name).is_some();
    if let Some((signal, (times, rates))) =
        series("OUR").filter(|_| !has_kla || series("DO").is_none())
    {
        let own = log.dataset.signals[signal].unit.clone().ok_or_else(|| {
            Failure::Input("OUR has no unit. Put it in the header, as OUR (mg/L/h).".to_owned())
        })?;
        let oxygen = Compound::known("O2");
        // The rate may be per hour while the times are in minutes.
        let per_hour =
            ["s", "min", "h", "d"].map(|time| Unit::product(&[(&own, 1), (&unit(time), 1)]));
        let amount =
            per_hour.into_iter().min_by_key(|unit| unit.to_string().len()).unwrap_or_default();
        let factor = own
            .factor_to(&log.per_time(&amount), oxygen.as_ref())
            .map_err(|error| Failure::Input(format!("OUR: {error}")))?;
        let rates: Vec<f64> = rates.iter().map(|rate| rate * factor).collect();
        let found = Respirogram::from_rates(&times, &rates).map_err(unusable)?;
        return Ok(Run { name, times, oxygen: None, found, unit: amount, includes: Vec::new() });
    }
    let (times, oxygen) = series("DO").unwrap_or_default().1;
    let unit = log.oxygen_unit(analysis);
    let aeration = Aeration::from_constants(&log.constants, name, &log.time_unit, &unit).map_err(|error| {
        Failure::Input(format!("{name}: {error}. For a bare table add --kla and --saturation; for a vessel without aeration, --closed."))
    })?;
    let found = Respirogram::from_oxygen(&times, &oxygen, &aeration).map_err(unusable)?;
    let uncertain = [("kLa", aeration.kla_sd), ("C_E", aeration.saturation_sd)];
    let includes: Vec<_> =
        uncertain.iter().filter(|(_, sd)| *sd > 0.0).map(|(name, _)| (*name).to_owned()).collect();
    if index == 0 {
        analysis.methods.push("The oxygen uptake rate is OUR = kLa·(C_E − DO) − dDO/dt, smoothed by local straight lines whose width adapts to the noise.".to_owned());
        if includes.is_empty() {
            analysis.notes.push("The intervals hold the probe's noise alone; 1 % of error in kLa is 1 % in OC. Give kLa and C_E an `sd` to include theirs.".to_owned());
        }
    }
    Ok(Run { name, times, oxygen: Some(oxygen), found, unit, includes })
}

fn report(
    analysis: &mut Analysis,
    log: &OxygenLog,
    run: &Run,
    substrate: &Substrate,
) -> Result<(), Failure> {
    let Run { name, found, .. } = run;
    let (label, rate_unit) = (Some(*name), log.per_time(&run.unit));
    let total = |name: &str, unit: &Unit, about: &str, factor: f64| {
        let mut estimate =
            with_interval(plain(name, label, unit, about, None), &found.total, factor, "wald");
        estimate.includes.clone_from(&run.includes);
        estimate
    };
    analysis.derived.push(total("OC", &run.unit, "oxygen consumed", 1.0));
    let dose = Constant::find(&log.constants, "S_0", name)
        .map(|dose| &dose.value)
        .filter(|dose| dose.value > 0.0 && dose.value.is_finite());
    let dose = dose.map(|dose| {
        let own = dose.unit.clone().or(substrate.unit.clone()).ok_or_else(|| {
            Failure::Input(format!("{name}: S_0 needs a unit, as in \"1.06 mM\"."))
        })?;
        // A dose is shown in the working unit where the compound allows, since Y_OS in moles needs that.
        let converted = substrate.unit.as_ref().and_then(|unit| {
            Some((
                dose.value * own.factor_to(unit, substrate.compound.as_ref()).ok()?,
                unit.clone(),
            ))
        });
        Ok::<_, Failure>(converted.unwrap_or((dose.value, own)))
    });
    let dose = dose.transpose()?;
    if let Some((dose, dose_unit)) = &dose {
        let like = |(like, oxygen, ratio): (&str, &str, &str)| {
            let oxygen = run.unit.factor_to(&unit(oxygen), Compound::known("O2").as_ref()).ok()?;
            Some((oxygen / (dose * dose_unit.factor_to(&unit(like), None).ok()?), unit(ratio)))
        };
        let ratios = [
            ("mM", "mM", "mol/mol"),
            ("mg COD/L", "mg/L", "mg O2/mg COD"),
            ("mg/L", "mg/L", "mg O2/mg"),
        ];
        let (factor, ratio) = ratios
            .into_iter()
            .find_map(like)
            .unwrap_or_else(|| (dose.recip(), Unit::product(&[(&run.unit, 1), (dose_unit, -1)])));
        analysis.derived.push(total("Y_OS", &ratio, "oxygen used per substrate", factor));
    }
    analysis.derived.extend([
        plain("t_F", label, &log.time_unit, "time of depletion", found.depletion),
        plain(
            "OUR_0",
            label,
            &rate_unit,
            "uptake rate extrapolated to time zero",
            found.initial.map(|(rate, _)| rate),
        ),
        plain("OUR_max", label, &rate_unit, "highest uptake rate", Some(found.peak)),
    ]);
    analysis.derived.extend(dose.map(|(dose, unit)| {
        plain(
            "Rs_mean",
            label,
            &log.per_time(&unit),
            "mean removal rate, S_0/t_F",
            found.depletion.map(|time| dose / time),
        )
    }));
    let share = number((100.0 * found.last / found.peak).round());
    if found.peak <= 0.0 || found.total.value <= 0.0 {
        warn(
            analysis,
            "no-uptake",
            format!(
                "{name}: no oxygen is consumed. Check C_E, which is the dissolved oxygen before the dose."
            ),
        );
    } else if found.last > FINISHED * found.peak {
        warn(
            analysis,
            "not-finished",
            format!(
                "{name}: the rate ends at {share} % of its peak, so the log stopped early and OC is too low, or C_E is too high."
            ),
        );
    } else if found.last < -0.5 * FINISHED * found.peak {
        warn(
            analysis,
            "baseline",
            format!(
                "{name}: the rate ends at {share} % of its peak, below zero, so C_E is too low and so is OC."
            ),
        );
    }
    let lowest = run.oxygen.iter().flatten().copied().fold(f64::INFINITY, f64::min);
    if run.unit.factor_to(&unit("mg O2/L"), None).is_ok_and(|factor| lowest * factor < 2.0) {
        warn(
            analysis,
            "low-oxygen",
            format!(
                "{name}: dissolved oxygen falls below 2 mg/L, where it may limit the rate. Aerate more, or use less biomass."
            ),
        );
    }
    Ok(())
}

fn plots(log: &OxygenLog, run: &Run) -> [Panel; 2] {
    let Run { name, times, found, .. } = run;
    let mut rates = vec![thinned("OUR", Mark::Line, times, &found.rates)];
    if let Some(end) = found.depletion {
        let line = found
            .initial
            .map(|(rate, slope)| [0.0, 0.6 * end].map(|time| (time, rate + slope * time)));
        rates.extend(line.map(|line| overlay(Series::new("Extrapolation", Mark::Dashed, line))));
        rates.push(Series::new("Depletion", Mark::Flagged, [(end, found.peak / 2.0)]));
    }
    let (label, values) =
        run.oxygen.as_ref().map_or(("Oxygen consumed", &found.consumed), |oxygen| ("DO", oxygen));
    [
        log.panel(name, label, &run.unit, vec![thinned("", Mark::Line, times, values)]),
        log.panel(name, "OUR", &log.per_time(&run.unit), rates),
    ]
}
