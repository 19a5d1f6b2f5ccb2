//! The phases of a day's log as a table and a figure, and what its air-off tests give.

use batchfit_ingest::oxygen::{Interval, Phase, PhaseKind};
use batchfit_report::result::{Axis, Estimate, Figure, Mark, Series, Table};
use batchfit_units::Unit;

use super::{plain, with_interval};
use crate::present::{headings, headings_in, pairs, panel, row, table};
use crate::study::day::LoggedDay;
use crate::wording::quantity;

/// The plot of a day has about so many points.
const PLOTTED: usize = 4000;

fn name(kind: PhaseKind) -> &'static str {
    match kind {
        PhaseKind::Baseline => "baseline",
        PhaseKind::AirOff => "air off",
        PhaseKind::Reaeration => "re-aeration",
        PhaseKind::Pulse => "pulse",
        PhaseKind::Gap => "gap",
        PhaseKind::Lifted => "probe in the air",
        _ => "unused",
    }
}

/// `None` without any day.
pub fn phases(days: &[&LoggedDay]) -> Option<Table> {
    let of_phase = |day: &LoggedDay, phase: &Phase| {
        let place = day.found.pulses.iter().rposition(|pulse| pulse.onset <= phase.from);
        let Some(place) = place.filter(|_| phase.kind == PhaseKind::Pulse) else {
            let is_used = matches!(
                phase.kind,
                PhaseKind::Baseline | PhaseKind::AirOff | PhaseKind::Reaeration
            );
            return row![
                name(phase.kind),
                phase.from,
                phase.to,
                if is_used { "" } else { "left out" }
            ];
        };
        let (pulse, dose) =
            (&day.found.pulses[place], day.doses[place].as_ref().map(|dose| &dose.amount));
        let dose = dose.map_or("dose not known".to_owned(), |dose| {
            quantity(dose.value, dose.unit.as_ref().map(Unit::to_string))
        });
        let start = if pulse.overlaps { ", begins before the last has ended" } else { "" };
        let end = if pulse.is_finished { "finished" } else { "not finished" };
        row![format!("pulse {}", place + 1), phase.from, phase.to, format!("{dose}{start}, {end}")]
    };
    let (first, is_several) = (days.first()?, days.len() > 1);
    let rows = days.iter().flat_map(|&day| {
        day.found.phases.iter().map(move |phase| {
            [if is_several { row![&*day.name] } else { Vec::new() }, of_phase(day, phase)].concat()
        })
    });
    let names = &["Run", "Phase"][usize::from(!is_several)..];
    let columns = [
        headings(names),
        headings_in(Some(&first.time_unit), &["From", "To"]),
        headings(&["Remark"]),
    ];
    Some(table(
        "phases",
        "Phases of the log",
        columns.concat(),
        rows,
        "An entry under [[phases]] in a study corrects a boundary.",
    ))
}

/// `None` without any day.
pub fn figure(days: &[&LoggedDay]) -> Option<Figure> {
    let of_day = |day: &&LoggedDay| {
        let (step, mut series) = (day.times.len().div_ceil(PLOTTED), Vec::<Series>::new());
        for phase in day.found.phases.iter().filter(|phase| phase.kind != PhaseKind::Gap) {
            let own = day.times.partition_point(|&time| time < phase.from)
                ..day.times.partition_point(|&time| time <= phase.to);
            let colours =
                [PhaseKind::Baseline, PhaseKind::Pulse, PhaseKind::AirOff, PhaseKind::Reaeration];
            let group = colours.iter().position(|&kind| kind == phase.kind);
            let label = Some(name(phase.kind))
                .filter(|label| series.iter().all(|earlier| earlier.label != *label));
            let points = pairs(&day.times[own.clone()], &day.oxygen[own]).step_by(step);
            series.push(Series::grouped(
                label.unwrap_or(""),
                group.map_or(Mark::Unused, |_| Mark::Line),
                group.unwrap_or(0),
                points,
            ));
        }
        for (index, pulse) in day.found.pulses.iter().enumerate() {
            let ends =
                [pulse.readings.start, pulse.readings.end - 1].map(|place| day.found.times[place]);
            let line = pulse.baseline.map(|line| ends.map(|time| (time, line.at(time))));
            series.extend(
                line.map(|line| {
                    Series::new(if index == 0 { "C_E" } else { "" }, Mark::Dashed, line)
                }),
            );
        }
        let [x, y] = [("Time", &day.time_unit), ("DO", &day.unit)]
            .map(|one| Axis::new(one.0, Some(one.1.to_string())));
        panel(&day.name, x, y, series)
    };
    let caption = "Each pulse should leave the baseline at its dose and return to it. Its oxygen is the area below the dashed line, times kLa.";
    days.first()
        .map(|_| Figure::new("phases", "The whole log", caption, days.iter().map(of_day).collect()))
}

/// `run` is set if there are several.
pub fn kla(day: &LoggedDay, run: Option<&str>, found: &Interval) -> Estimate {
    let unit = Unit::product(&[(&day.time_unit, -1)]);
    with_interval(
        plain("kLa", run, &unit, "oxygen transfer coefficient", None),
        found,
        1.0,
        "profile",
    )
}

/// The rate of each fall with the air off.
pub fn endogenous(day: &LoggedDay, run: Option<&str>) -> Vec<Estimate> {
    let (unit, tests) = (Unit::product(&[(&day.unit, 1), (&day.time_unit, -1)]), &day.found.tests);
    let of_test = |(number, rate): (usize, Option<Interval>)| {
        let name = if tests.len() > 1 { format!("OUR_end_{number}") } else { "OUR_end".to_owned() };
        Some(with_interval(
            plain(&name, run, &unit, "endogenous uptake rate", None),
            &rate?,
            1.0,
            "regression",
        ))
    };
    (1..).zip(tests.iter().map(|test| test.endogenous)).filter_map(of_test).collect()
}

pub const TRANSFER_METHOD: &str = "kLa was fitted to the end of the fall with the air off and to the re-aeration after it, together with the time constant of the probe. Its profile interval was widened for serial correlation of the residuals. The endogenous uptake rate is the slope of that fall.";
