//! The tables of a plan.

use batchfit_report::result::{
    Cell, Design, Estimate, Forecast, Heading, Outlook, PlannedRun, Table,
};

use super::{ADDITIONS, as_before, sheet};
use crate::analyses::design::Planning;
use crate::present::{headings, row, table};
use crate::wording::{list, number, quantity, rounded};

/// A chance of getting both limits above this is not worth stating.
const SURE: f64 = 0.95;

pub fn plan_table(planning: &Planning<'_>, runs: &[PlannedRun]) -> Table {
    let names = runs[0].conditions.keys().chain(runs[0].inputs.keys());
    let mut columns = headings(&["Run"]);
    columns.extend(
        names.map(|name| Heading::new(name, planning.unit(name))).chain(headings(&["Samples"])),
    );
    let mut rows = Vec::new();
    for run in runs {
        let condition = |(name, value): (&String, &Option<f64>)| {
            value.map_or_else(|| as_before(planning, name).into(), Cell::from)
        };
        let start = row![&*run.name; run.conditions.iter().map(condition)];
        let Some(first) = run.inputs.values().next() else {
            rows.push(
                [start, row![run.times.len() as f64, schedule(planning, &run.times)]].concat(),
            );
            continue;
        };
        let set =
            |sample: usize| Vec::from_iter(run.inputs.values().map(|all| Cell::from(all[sample])));
        for same in Vec::from_iter((0..first.len()).map(set)).chunk_by(|a, b| a == b) {
            rows.push([&start[..], &same[0], &row![same.len() as f64]].concat());
        }
    }
    if runs[0].inputs.is_empty() {
        let by_clock = planning.sampling.calendar.is_some() && planning.sampling.every.is_none();
        columns.push(Heading::new("Times", planning.unit("time").filter(|_| !by_clock)));
    }
    let note = format!("Measure {} in every sample.", list(&planning.signals));
    table("plan", "The runs to do", columns, rows, &note)
}

fn schedule(planning: &Planning<'_>, times: &[f64]) -> String {
    match (planning.sampling.every, planning.sampling.calendar) {
        (Some(every), _) => {
            format!("every {} up to {}", number(every), number(times[times.len() - 1]))
        }
        (None, None) => {
            Vec::from_iter(times.iter().map(|&time| rounded(time, 5).to_string())).join(", ")
        }
        (None, Some(calendar)) => {
            let labels = Vec::from_iter(times.iter().map(|&time| calendar.label(time)));
            let days = labels.chunk_by(|a, b| a.0 == b.0).map(|day| {
                let clocks = Vec::from_iter(day.iter().map(|label| label.1.to_string()));
                format!("{} at {}", day[0].0, clocks.join(", "))
            });
            Vec::from_iter(days).join("; ")
        }
    }
}

pub fn outlook_table(planning: &Planning<'_>, design: &Design) -> Table {
    let percent = |width: f64| format!("±{} %", rounded(100.0 * width, 2));
    let expected = |forecast: &Forecast| match (forecast.half_width, forecast.chance) {
        (None, _) => "not determined".to_owned(),
        (Some(width), SURE..) => percent(width),
        (Some(width), chance) => format!("{} ({:.0} % chance)", percent(width), 100.0 * chance),
    };
    let firsts = planning.unknowns.iter().filter_map(|one| one.free.first());
    let estimates = firsts.map(|&free| &planning.knowledge.known[free].estimate);
    let row = |(one, estimate): (&Outlook, &Estimate)| {
        let now = match (one.half_width, estimate.lower, estimate.upper) {
            (Some(width), ..) => percent(width),
            _ if !planning.knowledge.has_data() => "no data".to_owned(),
            (None, Some(lower), None) if !one.per_run => format!("> {}", number(lower)),
            (None, None, Some(upper)) if !one.per_run => format!("< {}", number(upper)),
            _ => "not determined".to_owned(),
        };
        let name = if one.per_run { format!("{} of a run", one.name) } else { one.name.clone() };
        let value = quantity(one.assumed, one.unit.as_deref());
        let is_guess = planning.knowledge.has_data() && one.half_width.is_none();
        let value = match (is_guess, one.planned.half_width) {
            (false, _) => value,
            (true, Some(_)) => format!("if {value}"),
            (true, None) => "unknown".to_owned(),
        };
        row![name, value, now, expected(&one.planned), expected(&one.even)]
    };
    let mut note =
        "The even plan has as many runs and samples, with evenly spaced doses and times."
            .to_owned();
    if design.constants.iter().any(|one| {
        [&one.planned, &one.even].iter().any(|f| f.half_width.is_some() && f.chance < SURE)
    }) {
        note += " A chance is that of getting both limits.";
    }
    if design.constants.iter().any(|one| !one.wanted) {
        let wanted = design.constants.iter().filter(|one| one.wanted).map(|one| one.name.as_str());
        note += &format!(" The plan is made for {}.", list(wanted));
    }
    let columns = headings(&["Constant", "Value", "Now", "This plan", "Even plan"]);
    let rows = design.constants.iter().zip(estimates).map(row);
    table("expected-intervals", "95 % intervals, now and as expected", columns, rows, &note)
}

pub fn additions_table(planning: &Planning<'_>, design: &Design) -> Table {
    let study = &planning.loaded.study;
    let name = study.path.file_name().unwrap_or_default().to_string_lossy();
    let title = match study.text {
        Some(_) => format!("To fit the new runs: add to the end of {name}"),
        None => format!("To fit the new runs: save as study.toml beside {name}"),
    };
    let lines = design.study_additions.lines().filter(|line| !line.is_empty());
    let stated = if design.study_additions.contains("\n[runs.") {
        " Where a run was set up with other values, write those; leave out the lines of a run that has no readings yet."
    } else {
        ""
    };
    let note = format!(
        "Copy the bench sheet {} from the results folder to the folder of {name}, and fill it in. Correct the rows of samples that were not taken as planned, and leave missed ones empty. These lines are also in {ADDITIONS}.{stated}",
        sheet::file_name(study)
    );
    table("study-additions", &title, headings(&["Lines"]), lines.map(|line| row![line]), &note)
}
