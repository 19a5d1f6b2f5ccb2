//! Uptake rates in a closed respirometer, from the slopes between flushes.

use std::ops::Range;

use batchfit_ingest::oxygen::{Slope, falling_phases, gaps, slope, straight_parts};

use super::uptake::UptakeOptions;
use super::{LIMITING, OxygenLog, unit};
use crate::error::{Error, Result, refuse};
use crate::warning::{Warning, WarningKind};
use crate::wording::{list, number};

/// One stretch of falling oxygen.
pub struct Fall {
    pub name: String,
    /// Its uptake is less that of the blank.
    pub line: Slope,
    pub blank: Option<f64>,
    pub readings: usize,
    /// The line's first and last point.
    pub ends: [(f64, f64); 2],
}

pub struct Falls {
    pub by_run: Vec<Vec<Fall>>,
    pub blank: Option<usize>,
    pub windows_were_found: bool,
    pub warnings: Vec<Warning>,
}

/// Without any windows, the falling phases are found.
pub fn slopes(log: &OxygenLog, options: &UptakeOptions) -> Result<Falls> {
    let windows = options.windows.iter().map(|span| span.in_unit("--window", &log.time_unit));
    let (windows, blank) =
        (windows.collect::<Result<Vec<_>>>()?, blank(log, options.blank.as_deref())?);
    let of_blank = blank.map(|run| log.dataset.series(run, 0));
    let (mut by_run, mut warnings) = (Vec::new(), Vec::from_iter(log.assumed_unit.clone()));
    for (index, run) in log.dataset.runs.iter().enumerate() {
        let (times, oxygen) = log.dataset.series(index, 0);
        let cycles = match () {
            () if blank == Some(index) => Vec::new(),
            () if windows.is_empty() => found_cycles(log, index, (&times, &oxygen), &mut warnings),
            () => windows.iter().map(|&window| vec![within(&times, window)]).collect(),
        };
        let mut falls = Vec::new();
        for (number, parts) in (1..).zip(&cycles) {
            for (letter, part) in ('a'..).zip(parts) {
                let mut line = match slope(&times[part.clone()], &oxygen[part.clone()]) {
                    Ok(line) => line,
                    Err(error) => refuse!("{run}, window {number}: {error}. Widen the window."),
                };
                let name = match (cycles.len(), parts.len()) {
                    (1, 1) => "OUR".to_owned(),
                    (_, 1) => format!("OUR_{number}"),
                    _ => format!("OUR_{number}{letter}"),
                };
                let (from, to) = (times[part.start], times[part.end - 1]);
                let end = line.start - line.uptake.value * (to - from);
                warnings.extend(log.is_limiting(end).then(|| WarningKind::LowOxygen.saying(format!(
                    "{run}: {name} includes readings below {LIMITING} mg/L, where oxygen itself may limit the rate. End its --window sooner."
                ))));
                let background = of_blank.as_ref().map(|(times, oxygen)| {
                    let own = within(times, (from, to));
                    slope(&times[own.clone()], &oxygen[own]).map_err(|error| {
                        Error::Request(format!("the blank during {name} of {run}: {error}."))
                    })
                });
                let background = background.transpose()?.map(|line| line.uptake);
                line.uptake =
                    background.map_or(line.uptake, |background| line.uptake.minus(&background));
                let (ends, blank) =
                    ([(from, line.start), (to, end)], background.map(|one| one.value));
                falls.push(Fall { name, line, blank, readings: part.len(), ends });
            }
        }
        by_run.push(falls);
    }
    if by_run.iter().all(Vec::is_empty) {
        let problem =
            "oxygen never falls clearly in this log. Give --window to get a slope anyway.";
        return Err(Error::NoResult(problem.to_owned()));
    }
    Ok(Falls { by_run, blank, windows_were_found: windows.is_empty(), warnings })
}

fn within(times: &[f64], (from, to): (f64, f64)) -> Range<usize> {
    times.partition_point(|time| *time < from)..times.partition_point(|time| *time <= to)
}

/// The straight parts of each cycle. None spans a gap, in which there may have been a flush.
fn found_cycles(
    log: &OxygenLog,
    run: usize,
    (times, oxygen): (&[f64], &[f64]),
    warnings: &mut Vec<Warning>,
) -> Vec<Vec<Range<usize>>> {
    let (name, minute) =
        (&log.dataset.runs[run], unit("min").factor_to(&log.time_unit, None).unwrap_or(1.0));
    let restarts = log
        .restarts
        .iter()
        .filter(|one| one.run == run)
        .map(|one| times.partition_point(|&time| time <= one.from));
    let mut breaks = Vec::from_iter(gaps(times, minute).into_iter().chain(restarts));
    breaks.sort_unstable();
    breaks.dedup();
    warnings.extend(breaks.first().map(|_| {
        WarningKind::UnusedStretch.saying(format!(
        "{name}: the log has a gap, or its clock starts again, after {} {}. No slope spans that.",
        list(breaks.iter().map(|&place| number(times[place - 1]))),
        log.time_unit
    ))
    }));
    let borders = [&[0], &breaks[..], &[times.len()]].concat();
    let moved = |by: usize| move |part: Range<usize>| by + part.start..by + part.end;
    let falls = borders.windows(2).flat_map(|piece| {
        falling_phases(&oxygen[piece[0]..piece[1]]).into_iter().map(moved(piece[0]))
    });
    let parts = |fall: Range<usize>| {
        straight_parts(&times[fall.clone()], &oxygen[fall.clone()])
            .into_iter()
            .map(moved(fall.start))
            .collect()
    };
    let cycles: Vec<Vec<_>> = falls.map(parts).collect();
    warnings.extend(cycles.is_empty().then(|| {
        WarningKind::NoUptake.saying(format!(
            "{name}: oxygen never falls clearly. Give --window to get a slope anyway."
        ))
    }));
    cycles
}

/// The vessel that is named, or else the only one that is called a blank.
fn blank(log: &OxygenLog, named: Option<&str>) -> Result<Option<usize>> {
    let runs = &log.dataset.runs;
    let Some(named) = named else {
        let called = Vec::from_iter(
            (0..runs.len()).filter(|&run| runs[run].to_lowercase().contains("blank")),
        );
        return Ok(called.first().copied().filter(|_| called.len() == 1 && runs.len() > 1));
    };
    match runs.iter().position(|run| run == named) {
        Some(place) if runs.len() > 1 => Ok(Some(place)),
        _ => refuse!(
            "--blank must name one of several vessels, and the log has {}. Give each vessel's column with --column.",
            list(runs)
        ),
    }
}
