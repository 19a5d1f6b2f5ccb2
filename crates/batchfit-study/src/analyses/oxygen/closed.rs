//! Uptake rates in a closed respirometer, from the slopes between flushes.

use batchfit_ingest::oxygen::{Slope, falling_phases, slope};

use super::{LIMITING, OxygenLog, Span};
use crate::error::{Error, Result, refuse};
use crate::warning::{Warning, WarningKind};

/// One stretch of falling oxygen.
pub struct Fall {
    pub name: String,
    pub line: Slope,
    pub readings: usize,
    /// The line's first and last point.
    pub ends: [(f64, f64); 2],
}

pub struct Falls {
    pub by_run: Vec<Vec<Fall>>,
    pub windows_were_found: bool,
    pub warnings: Vec<Warning>,
}

/// Without any `windows`, the falling phases are found.
pub fn slopes(log: &OxygenLog, windows: &[Span]) -> Result<Falls> {
    let windows = windows.iter().map(|span| span.in_unit("--window", &log.time_unit));
    let windows = windows.collect::<Result<Vec<_>>>()?;
    let (mut by_run, mut warnings) = (Vec::new(), Vec::from_iter(log.assumed_unit.clone()));
    for (index, run) in log.dataset.runs.iter().enumerate() {
        let (times, oxygen) = log.dataset.series(index, 0);
        let within = |&(from, to): &(f64, f64)| {
            times.partition_point(|time| *time < from)..times.partition_point(|time| *time <= to)
        };
        let stated = Some(Vec::from_iter(windows.iter().map(within))).filter(|all| !all.is_empty());
        let phases = stated.unwrap_or_else(|| falling_phases(&oxygen));
        if phases.is_empty() {
            let message =
                format!("{run}: oxygen never falls clearly. Give --window to get a slope anyway.");
            warnings.push(WarningKind::NoUptake.saying(message));
        }
        let mut falls = Vec::new();
        for (number, phase) in (1..).zip(&phases) {
            let line = match slope(&times[phase.clone()], &oxygen[phase.clone()]) {
                Ok(line) => line,
                Err(error) => refuse!("{run}, window {number}: {error}. Widen the window."),
            };
            let name = if phases.len() > 1 { format!("OUR_{number}") } else { "OUR".to_owned() };
            let (from, to) = (times[phase.start], times[phase.end - 1]);
            let end = line.start - line.uptake.value * (to - from);
            warnings.extend(log.is_limiting(end).then(|| WarningKind::LowOxygen.saying(format!(
                "{run}: {name} includes readings below {LIMITING} mg/L, where oxygen itself may limit the rate. End its --window sooner."
            ))));
            let ends = [(from, line.start), (to, end)];
            falls.push(Fall { name, line, readings: phase.len(), ends });
        }
        by_run.push(falls);
    }
    if by_run.iter().all(Vec::is_empty) {
        let problem =
            "oxygen never falls clearly in this log. Give --window to get a slope anyway.";
        return Err(Error::NoResult(problem.to_owned()));
    }
    Ok(Falls { by_run, windows_were_found: windows.is_empty(), warnings })
}
