//! The figures of a plan.

use batchfit_estimate::design::Run;
use batchfit_report::result::{Axis, Figure, Mark, Outlook, Panel, PlannedRun, Series};

use super::Planning;
use super::tidy::percentile;
use crate::fitting::plotting_times;

impl Planning<'_> {
    /// For each signal, a panel for each run with its expected course and its samples.
    pub fn courses(&self, runs: &[Run], planned: &[PlannedRun]) -> Vec<Figure> {
        let (experiment, signals) = (&self.basis.experiment, self.signals.len());
        let mut figures = Vec::from_iter(self.signals.iter().enumerate().map(|(index, signal)| Figure {
            id: format!("expected-{}", index + 1),
            title: format!("{signal} in the new runs, as expected"),
            caption: "The points are the samples to take. The line is the middle of the courses that are still possible, and nine in ten of them lie in the band. If a run strays far from it, move its later samples with it.".to_owned(),
            panels: Vec::new(),
        }));
        for (run, planned) in runs.iter().zip(planned) {
            let places = Vec::from_iter(run.samples.iter().map(|sample| sample[0]));
            let [low, high] =
                self.sampling.inputs.first().copied().unwrap_or([0.0, places[places.len() - 1]]);
            let marked = if self.sampling.every.is_some() { &[] } else { &places[..] };
            let mut x = Vec::from_iter(
                plotting_times(high - low, 40, &[])
                    .iter()
                    .map(|x| x + low)
                    .chain(marked.iter().copied()),
            );
            x.sort_by(f64::total_cmp);
            x.dedup();
            let fine = Run {
                conditions: run.conditions.clone(),
                samples: x.iter().map(|&x| vec![x]).collect(),
            };
            for (signal, values) in self.judge.values(&fine, signals).iter().enumerate() {
                let [lower, y, upper] = [0.05, 0.5, 0.95].map(|share| {
                    Vec::from_iter(
                        values.iter().filter_map(|drawn| percentile(drawn.iter().copied(), share)),
                    )
                });
                let course = || x.iter().copied().zip(y.iter().copied());
                let line =
                    Series { lower, upper, group: signal, ..Series::new("", Mark::Line, course()) };
                let samples = Series::new(
                    "",
                    Mark::Points,
                    course().filter(|point| marked.contains(&point.0)),
                );
                figures[signal].panels.push(Panel {
                    title: planned.name.clone(),
                    x: experiment.horizontal_axis(),
                    y: experiment.axis(self.signals[signal]),
                    series: vec![line, Series { group: signal, ..samples }],
                });
            }
        }
        figures
    }
}

pub fn widths(constants: &[Outlook]) -> Figure {
    let series = |group: usize, label: &str, width: fn(&Outlook) -> Option<f64>| {
        let shift = 0.15 * (group as f64 - 1.0);
        let point = |(index, one)| Some((index as f64 + 1.0 + shift, 100.0 * width(one)?));
        Series {
            group,
            ..Series::new(label, Mark::Points, constants.iter().enumerate().filter_map(point))
        }
    };
    let all = [
        series(0, "Now", |one| one.half_width),
        series(1, "After an even plan", |one| one.even.half_width),
        series(2, "After this plan", |one| one.planned.half_width),
    ];
    let panel = Panel {
        x: Axis {
            categories: constants.iter().map(|one| one.name.clone()).collect(),
            ..Axis::default()
        },
        y: Axis { log: true, ..Axis::new("Half-width", Some("%".to_owned())) },
        series: all.into_iter().filter(|series| !series.x.is_empty()).collect(),
        ..Panel::default()
    };
    Figure {
        id: "expected-intervals".to_owned(),
        title: "Widths of the 95 % intervals".to_owned(),
        caption: "Lower is better. A constant that is not determined has no point.".to_owned(),
        panels: vec![panel],
    }
}
