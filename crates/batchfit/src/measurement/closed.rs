//! Uptake rates in a closed respirometer, from the slopes between flushes.

use batchfit_ingest::oxygen::{falling_phases, slope};
use batchfit_report::result::{Analysis, Cell, Figure, Heading, Mark, Series, Table};

use super::{OxygenLog, overlay, plain, thinned, warn, with_interval};
use crate::failure::Failure;
use crate::wording::count;

/// Below this many mg/L, oxygen itself limits the uptake.
const LIMITING: f64 = 2.0;

/// `windows` are pairs of times in the working unit; without any, the falling phases are found.
pub fn analyse(
    analysis: &mut Analysis,
    log: &OxygenLog,
    windows: &[(f64, f64)],
) -> Result<(), Failure> {
    let unit = log.oxygen_unit(analysis);
    let (rate_unit, time_unit) = (log.per_time(&unit), Some(log.time_unit.to_string()));
    let to_milligrams = unit.factor_to(&super::unit("mg O2/L"), None).ok();
    let (mut rows, mut panels) = (Vec::new(), Vec::new());
    for (index, run) in log.dataset.runs.iter().enumerate() {
        let (times, oxygen) = log.dataset.series(index, 0);
        let within = |&(from, to): &(f64, f64)| {
            times.partition_point(|time| *time < from)..times.partition_point(|time| *time <= to)
        };
        let phases = if windows.is_empty() {
            falling_phases(&oxygen)
        } else {
            windows.iter().map(within).collect()
        };
        if phases.is_empty() {
            warn(
                analysis,
                "no-uptake",
                format!("{run}: oxygen never falls clearly. Give --window to get a slope anyway."),
            );
        }
        let mut series = vec![thinned("Readings", Mark::Points, &times, &oxygen)];
        for (number, phase) in (1..).zip(&phases) {
            let (times, oxygen) = (&times[phase.clone()], &oxygen[phase.clone()]);
            let line = slope(times, oxygen).map_err(|error| {
                Failure::Input(format!("{run}, window {number}: {error}. Widen the window."))
            })?;
            let name = if phases.len() > 1 { format!("OUR_{number}") } else { "OUR".to_owned() };
            let rate = plain(
                &name,
                (log.dataset.runs.len() > 1).then_some(run),
                &rate_unit,
                "oxygen uptake rate",
                None,
            );
            analysis.derived.push(with_interval(rate, &line.uptake, 1.0, "regression"));
            let (from, to) = (times[0], times[times.len() - 1]);
            let end = line.start - line.uptake.value * (to - from);
            if to_milligrams.is_some_and(|factor| end * factor < LIMITING) {
                warn(
                    analysis,
                    "low-oxygen",
                    format!(
                        "{run}: {name} includes readings below {LIMITING} mg/L, where oxygen itself may limit the rate. End its --window sooner."
                    ),
                );
            }
            series.push(overlay(Series::new(
                if number == 1 { "Slopes" } else { "" },
                Mark::Line,
                [(from, line.start), (to, end)],
            )));
            let numbers =
                [from, to, times.len() as f64, line.start, end, line.r_squared].map(Cell::from);
            rows.push([run.as_str().into(), name.into()].into_iter().chain(numbers).collect());
        }
        panels.push(log.panel(run, "DO", &unit, series));
    }
    if rows.is_empty() {
        return Err(Failure::NoResult(
            "oxygen never falls clearly in this log. Give --window to get a slope anyway."
                .to_owned(),
        ));
    }
    analysis.verdict = format!("{} in a closed respirometer.", count(rows.len(), "slope"));
    let level = || Some(unit.to_string());
    let columns = [
        ("Run", None),
        ("Slope", None),
        ("From", time_unit.clone()),
        ("To", time_unit),
        ("Readings", None),
        ("First DO", level()),
        ("Last DO", level()),
        ("R²", None),
    ];
    analysis.tables.push(Table {
        id: "slopes".to_owned(),
        title: "Windows".to_owned(),
        columns: columns.map(|(label, unit)| Heading::new(label, unit)).to_vec(),
        rows,
        note: windows
            .is_empty()
            .then(|| "The windows were found from the log; --window sets them.".to_owned()),
    });
    let caption = "Each line should follow its readings, and stay clear of the flushes.".to_owned();
    analysis.figures.push(Figure {
        id: "slopes".to_owned(),
        title: "Closed respirometer".to_owned(),
        caption,
        panels,
    });
    analysis.methods.push("Oxygen uptake rates are the negative slopes of straight lines through dissolved oxygen. Their 95 % intervals allow for serial correlation of the residuals.".to_owned());
    Ok(())
}
