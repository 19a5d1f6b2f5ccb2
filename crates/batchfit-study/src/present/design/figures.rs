//! The figures of a plan.

use batchfit_estimate::design::Run;
use batchfit_estimate::statistics::percentile;
use batchfit_report::result::{Axis, Figure, Mark, Outlook, PlannedRun, Series};

use crate::analyses::design::Planning;
use crate::fit::plotting_times;
use crate::present::{pairs, panel};

/// Every draw is solved along a course, so it has the pieces of a run with only this many readings.
const READINGS: usize = 40;
/// How far apart a constant's three points stand, so that they do not hide each other.
const DODGE: f64 = 0.15;

/// For each signal, a panel for each run with its expected course and its samples.
pub fn courses(planning: &Planning<'_>, runs: &[Run], planned: &[PlannedRun]) -> Vec<Figure> {
    let Planning { loaded, signals, sampling, judge, .. } = planning;
    let caption = "The points are the samples to take. The line is the middle of the courses that are still possible, and nine in ten of them lie in the band. If a run strays far from it, move its later samples with it.";
    let mut figures = Vec::from_iter((1..).zip(signals).map(|(number, signal)| {
        let title = format!("{signal} in the new runs, as expected");
        Figure::new(&format!("expected-{number}"), &title, caption, Vec::new())
    }));
    for (run, planned) in runs.iter().zip(planned) {
        let places = Vec::from_iter(run.samples.iter().map(|sample| sample[0]));
        let [low, high] =
            sampling.inputs.first().copied().unwrap_or([0.0, places[places.len() - 1]]);
        let marked = if sampling.every.is_some() { &[] } else { &places[..] };
        let mut x =
            Vec::from_iter(plotting_times(high - low, READINGS, &[]).iter().map(|x| x + low));
        x.extend(marked);
        x.sort_by(f64::total_cmp);
        x.dedup();
        let fine = Run { samples: x.iter().map(|&x| vec![x]).collect(), ..run.clone() };
        for (signal, values) in judge.values(&fine, signals.len()).iter().enumerate() {
            let [lower, y, upper] = [0.05, 0.5, 0.95].map(|share| {
                Vec::from_iter(values.iter().filter_map(|drawn| percentile(drawn.clone(), share)))
            });
            let samples = pairs(&x, &y).filter(|point| marked.contains(&point.0));
            let line =
                Series { lower, upper, ..Series::grouped("", Mark::Line, signal, pairs(&x, &y)) };
            let series = vec![line, Series::grouped("", Mark::Points, signal, samples)];
            let (x, y) = (loaded.horizontal_axis(), loaded.axis(signals[signal]));
            figures[signal].panels.push(panel(&planned.name, x, y, series));
        }
    }
    figures
}

pub fn widths(constants: &[Outlook]) -> Figure {
    let series = |group: usize, label: &str, width: fn(&Outlook) -> Option<f64>| {
        let shift = DODGE * (group as f64 - 1.0);
        let point = |(index, one)| Some((index as f64 + 1.0 + shift, 100.0 * width(one)?));
        Series::grouped(label, Mark::Points, group, constants.iter().enumerate().filter_map(point))
    };
    let mut all = vec![
        series(0, "Now", |one| one.half_width),
        series(1, "After an even plan", |one| one.even.half_width),
        series(2, "After this plan", |one| one.planned.half_width),
    ];
    all.retain(|series| !series.x.is_empty());
    let x = Axis {
        categories: constants.iter().map(|one| one.name.clone()).collect(),
        ..Axis::default()
    };
    let y = Axis { log: true, ..Axis::new("Half-width", Some("%".to_owned())) };
    let caption = "Lower is better. A constant that is not determined has no point.";
    let panels = vec![panel("", x, y, all)];
    Figure::new("expected-intervals", "Widths of the 95 % intervals", caption, panels)
}
