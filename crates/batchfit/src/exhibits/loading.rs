//! Removal against loading, for a continuous reactor whose feed is stepped or differs between runs.

use batchfit_ode::Change;
use batchfit_report::result::{Analysis, Axis, Cell, Figure, Heading, Mark, Panel, Series, Table};

use super::{Subject, end_of};
use crate::experiment::RunSetup;
use crate::failure::Failure;

const SIGNALS: [&str; 3] = ["S", "loading", "removal"];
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

pub fn add(subject: &Subject<'_>, analysis: &mut Analysis) -> Result<(), Failure> {
    let experiment = subject.experiment;
    if !experiment.loaded.model.is_timed() || !SIGNALS.iter().all(|name| subject.has_signal(name)) {
        return Ok(());
    }
    let evaluator = experiment.signal_evaluator(&SIGNALS)?;
    let mut stages = Vec::new();
    for run in experiment.fitted_runs().iter().filter(|run| evaluator.can_evaluate(run)) {
        let spans = spans(run, end_of(analysis, run).unwrap_or(0.0));
        // At the time of a step the next feed already holds, so a stage is read just before it.
        let late = |&[from, to]: &[f64; 2]| [0.2, 1e-7].map(|share| to - share * (to - from));
        let times: Vec<f64> = spans.iter().flat_map(late).collect();
        let Ok(solution) = evaluator.solve(run, subject.values, &[], &times, &[]) else { continue };
        stages.extend(spans.iter().enumerate().map(|(index, &span)| {
            let [effluent, loading, removal] =
                [0, 1, 2].map(|output| solution.values(output)[2 * index + 1]);
            let settled = (removal - solution.values(2)[2 * index]).abs() <= SETTLED * loading;
            Stage { run: &run.name, span, effluent, loading, removal, settled }
        }));
    }
    if !stages.is_empty() {
        analysis.tables.push(table(subject, &stages));
    }
    if stages.len() > 1 {
        let panel = |y: Axis, value: fn(&Stage<'_>) -> f64| {
            let points = |label, mark, settled: bool| {
                let own = stages.iter().filter(|stage| stage.settled == settled);
                Series::grouped(label, mark, 0, own.map(|stage| (stage.loading, value(stage))))
            };
            let series = vec![
                points("steady", Mark::Points, true),
                points("still changing", Mark::Unused, false),
            ];
            Panel { title: String::new(), x: experiment.axis("loading"), y, series }
        };
        let panels = vec![
            panel(experiment.axis("removal"), |stage| stage.removal),
            panel(Axis::new("efficiency", Some("%".to_owned())), |stage| stage.efficiency()),
        ];
        let caption = "Each point is the model at the end of one feed stage.";
        analysis.figures.push(Figure::new(
            "removal-against-loading",
            "Removal against loading",
            caption,
            panels,
        ));
    }
    Ok(())
}

fn table(subject: &Subject<'_>, stages: &[Stage<'_>]) -> Table {
    let row = |stage: &Stage<'_>| {
        let Stage { span: [from, to], loading, effluent, removal, .. } = *stage;
        let numbers = [from, to, loading, effluent, removal, stage.efficiency()].map(Cell::from);
        let settled = if stage.settled { "yes" } else { "no" };
        [stage.run.into()].into_iter().chain(numbers).chain([settled.into()]).collect()
    };
    Table {
        id: "feed-stages".to_owned(),
        title: "Removal at the end of each feed stage".to_owned(),
        columns: vec![
            Heading::new("Run", None),
            subject.heading("From", "time"),
            subject.heading("To", "time"),
            subject.heading("Loading", "loading"),
            subject.heading("Effluent", "S"),
            subject.heading("Removal", "removal"),
            Heading::new("Efficiency", Some("%".to_owned())),
            Heading::new("Steady", None),
        ],
        rows: stages.iter().map(row).collect(),
        note: Some("From the model. Steady: the efficiency moved by under half a point in the last fifth of the stage.".to_owned()),
    }
}
