//! Removal against loading, for a continuous reactor whose feed is stepped or differs between runs.

use batchfit_ode::{Change, Role};
use batchfit_report::result::{Axis, Figure, Heading, Mark, Series};

use super::{Exhibits, SolvedStudy};
use crate::error::Result;
use crate::present::{headings, panel, row, table};
use crate::problem::RunSetup;

/// A stage has settled if its efficiency moves by less than this over its last fifth.
const SETTLED: f64 = 0.005;

/// A span of time with one feed, and the model at its end.
struct Stage<'a> {
    run: &'a str,
    span: [f64; 2],
    effluent: f64,
    loading: f64,
    removal: f64,
    settled: bool,
}

impl Stage<'_> {
    fn efficiency(&self) -> f64 {
        100.0 * self.removal / self.loading
    }
}

/// The spans between the steps of a run.
fn spans(run: &RunSetup, end: f64) -> Vec<[f64; 2]> {
    let steps = run.events.iter().filter(|event| matches!(event.change, Change::Set { .. }));
    let inside = steps.map(|event| event.time).filter(|&time| time < end);
    let mut edges: Vec<f64> = [0.0].into_iter().chain(inside).chain([end]).collect();
    edges.dedup();
    edges.windows(2).map(|pair| [pair[0], pair[1]]).collect()
}

pub fn add(solved: &SolvedStudy<'_>, all: &mut Exhibits) -> Result<()> {
    let signals @ [effluent, loading, removal] =
        solved.names([Role::Effluent, Role::Loading, Role::Removal]);
    let (experiment, evaluator) =
        (solved.experiment, solved.experiment.signal_evaluator(&signals)?);
    let mut stages = Vec::new();
    for run in experiment.fitted_runs().iter().filter(|run| evaluator.can_evaluate(run)) {
        let spans = spans(run, solved.end_of(run).unwrap_or(0.0));
        // At the time of a step the next feed already holds, so a stage is read just before it.
        let late = |&[from, to]: &[f64; 2]| [0.2, 1e-7].map(|share| to - share * (to - from));
        let times: Vec<f64> = spans.iter().flat_map(late).collect();
        let Ok(solution) = evaluator.solve(run, solved.values, &[], &times, &[]) else { continue };
        stages.extend(spans.iter().enumerate().map(|(index, &span)| {
            let [effluent, loading, removal] =
                [0, 1, 2].map(|output| solution.values(output)[2 * index + 1]);
            let settled = (removal - solution.values(2)[2 * index]).abs() <= SETTLED * loading;
            Stage { run: &run.name, span, effluent, loading, removal, settled }
        }));
    }
    let rows = stages.iter().map(|stage| {
        let Stage { run, span: [from, to], loading, effluent, removal, settled } = *stage;
        let settled = if settled { "yes" } else { "no" };
        row![run, from, to, loading, effluent, removal, stage.efficiency(), settled]
    });
    let percent = Some("%".to_owned());
    let mut columns = headings(&["Run"]);
    let labels = ["From", "To", "Loading", "Effluent", "Removal"].into_iter();
    let variables = ["time", "time", loading, effluent, removal];
    columns.extend(labels.zip(variables).map(|(label, variable)| solved.heading(label, variable)));
    columns.extend([Heading::new("Efficiency", percent.clone()), Heading::new("Steady", None)]);
    let note = "From the model. Steady: the efficiency moved by under half a point in the last fifth of the stage.";
    let title = "Removal at the end of each feed stage";
    all.tables
        .extend((!stages.is_empty()).then(|| table("feed-stages", title, columns, rows, note)));

    let against_loading = |y: Axis, value: fn(&Stage<'_>) -> f64| {
        let kinds = [("steady", Mark::Points, true), ("still changing", Mark::Unused, false)];
        let series = kinds.map(|(label, mark, settled)| {
            let own = stages.iter().filter(|stage| stage.settled == settled);
            Series::new(label, mark, own.map(|stage| (stage.loading, value(stage))))
        });
        panel("", solved.loaded.axis(loading), y, series.into())
    };
    let panels = vec![
        against_loading(solved.loaded.axis(removal), |stage| stage.removal),
        against_loading(Axis::new("efficiency", percent), |stage| stage.efficiency()),
    ];
    let caption = "Each point is the model at the end of one feed stage.";
    let figure = Figure::new("removal-against-loading", "Removal against loading", caption, panels);
    all.figures.extend((stages.len() > 1).then_some(figure));
    Ok(())
}
