//! What goes on inside the spheres of a model, and what a fit implies for the signals not measured.

use batchfit_ode::SphereSpec;
use batchfit_report::result::{Analysis, Axis, Cell, Figure, Heading, Mark, Panel, Series, Table};

use super::{Subject, end_of};
use crate::experiment::RunSetup;
use crate::failure::Failure;
use crate::fitting::{plotting_times, warning};
use crate::wording::{number, quantity};

/// Doubling the collocation points may change a state by this share of its size.
const COLLOCATION_ERROR: f64 = 1e-3;
/// Profiles are drawn at these shares of a run.
const MOMENTS: [f64; 5] = [0.025, 0.05, 0.125, 0.25, 1.0];
/// The number of pieces along the radius.
const PIECES: usize = 32;
/// The table has a column for the centre and for this many further radii.
const TABLED: usize = 4;

pub fn add(subject: &Subject<'_>, analysis: &mut Analysis) -> Result<(), Failure> {
    let Some(sphere) = &subject.experiment.loaded.model.file().sphere else { return Ok(()) };
    let ended = |run| Some((run, end_of(analysis, run).filter(|&end| end > 0.0)?));
    let runs: Vec<(&RunSetup, f64)> =
        subject.experiment.fitted_runs().iter().filter_map(ended).collect();
    if subject.is_fit {
        unmeasured(subject, &runs, analysis)?;
    }
    check_points(subject, &runs, analysis)?;
    profiles(subject, sphere, &runs, analysis)
}

/// Warns if twice the collocation points would change a state.
fn check_points(
    subject: &Subject<'_>,
    runs: &[(&RunSetup, f64)],
    analysis: &mut Analysis,
) -> Result<(), Failure> {
    let experiment = subject.experiment;
    let states: Vec<&str> =
        experiment.loaded.model.file().states.keys().map(String::as_str).collect();
    let (coarse, fine) = (
        experiment.signal_evaluator(&states)?,
        experiment.with_points(2).signal_evaluator(&states)?,
    );
    let mut worst: f64 = 0.0;
    for &(run, end) in runs.iter().filter(|run| coarse.can_evaluate(run.0)) {
        let times = plotting_times(end, 0, &[]);
        let [Ok(own), Ok(finer)] =
            [&coarse, &fine].map(|e| e.solve(run, subject.values, &[], &times, &[]))
        else {
            continue;
        };
        for state in 0..states.len() {
            let (own, finer) = (own.values(state), finer.values(state));
            let gap = own.iter().zip(finer).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
            worst = worst.max(gap / finer.iter().map(|value| value.abs()).fold(0.0, f64::max));
        }
    }
    if worst > COLLOCATION_ERROR {
        let (points, percent) = (experiment.points(), number(100.0 * worst));
        let message = format!(
            "With {points} collocation points the curves are up to {percent} % off those with twice as many. Raise points under [solver]."
        );
        analysis.warnings.push(warning("collocation", message));
    }
    Ok(())
}

fn unmeasured(
    subject: &Subject<'_>,
    runs: &[(&RunSetup, f64)],
    analysis: &mut Analysis,
) -> Result<(), Failure> {
    let experiment = subject.experiment;
    let signals = experiment.loaded.model.signals().map(|signal| signal.0.as_str());
    let signals: Vec<&str> = signals.filter(|name| !subject.is_measured(name)).collect();
    let evaluator = experiment.signal_evaluator(&signals)?;
    let mut panels = Vec::new();
    for &(run, end) in runs.iter().filter(|run| evaluator.can_evaluate(run.0)) {
        let times = plotting_times(end, usize::MAX / 4, &run.events);
        let Ok(solution) = evaluator.solve(run, subject.values, &[], &times, &[]) else { continue };
        panels.extend(signals.iter().enumerate().map(|(index, signal)| {
            let points = times.iter().copied().zip(solution.values(index).iter().copied());
            Panel {
                title: panel_title(runs, run),
                x: experiment.axis("time"),
                y: experiment.axis(signal),
                series: vec![Series::grouped("", Mark::Line, index, points)],
            }
        }));
    }
    let caption =
        "These were not measured. They follow from the constants, and are no surer than those.";
    analysis.figures.push(Figure::new(
        "reactor",
        "The reactor as the fit implies it",
        caption,
        panels,
    ));
    Ok(())
}

fn profiles(
    subject: &Subject<'_>,
    sphere: &SphereSpec,
    runs: &[(&RunSetup, f64)],
    analysis: &mut Analysis,
) -> Result<(), Failure> {
    let experiment = subject.experiment;
    // Closer together near the surface, where a profile is steep.
    let drawn = (0..=PIECES).map(|piece| 1.0 - (1.0 - piece as f64 / PIECES as f64).powi(2));
    let tabled = (0..=TABLED).map(|column| column as f64 / TABLED as f64);
    let radii: Vec<f64> = drawn.chain(tabled).collect();
    let formulas = radii.iter().map(|r| format!("max(at({}, {r}), 0)", sphere.name));
    let formulas: Vec<String> = formulas.chain([sphere.bulk.clone()]).collect();
    let factor = experiment.loaded.units.role(&sphere.bulk).factor;
    let outputs: Vec<_> = formulas.iter().map(|formula| (formula.as_str(), factor)).collect();
    let evaluator = experiment.evaluator(&outputs, &[])?;

    let (time_unit, unit) = (experiment.axis("time").unit, experiment.axis(&sphere.bulk).unit);
    let (mut panels, mut rows) = (Vec::new(), Vec::new());
    for &(run, end) in runs {
        let round = |share: f64| number(share * end).parse().unwrap_or(end);
        let times = MOMENTS.map(|share| if share < 1.0 { round(share) } else { end });
        let Ok(solution) = evaluator.solve(run, subject.values, &[], &times, &[]) else { continue };
        let mut lines = Vec::new();
        for (sample, &time) in times.iter().enumerate() {
            let value = |output: usize| solution.values(output)[sample];
            let points = (0..=PIECES).map(|piece| (radii[piece], value(piece)));
            lines.push(Series::grouped(
                &quantity(time, time_unit.as_deref()),
                Mark::Line,
                sample,
                points,
            ));
            // Digits below this are collocation error.
            let step = 10_f64.powf(value(radii.len()).max(1e-30).log10().floor() - 3.0);
            let cells =
                (PIECES + 1..outputs.len()).map(|output| (value(output) / step).round() * step);
            let numbers = [time].into_iter().chain(cells).map(Cell::from);
            rows.push([run.name.as_str().into()].into_iter().chain(numbers).collect());
        }
        panels.push(Panel {
            title: panel_title(runs, run),
            x: Axis::new("r/R", None),
            y: Axis::new(format!("{} in a bead", sphere.bulk), unit.clone()),
            series: lines,
        });
    }
    let places =
        radii[PIECES + 1..].iter().map(|r| format!("r/R = {r}")).chain(["Liquid".to_owned()]);
    let title = "Concentration inside a bead";
    analysis.tables.push(Table {
        id: "bead-profiles".to_owned(),
        title: title.to_owned(),
        columns: ([Heading::new("Run", None), Heading::new("Time", time_unit)].into_iter())
            .chain(places.map(|label| Heading::new(label, unit.clone())))
            .collect(),
        rows,
        note: Some(
            "From the model. The step from the surface to the liquid is lost in the film."
                .to_owned(),
        ),
    });
    let caption = "From the model, from the centre (0) to the surface (1). A steep profile means that diffusion limits the rate.";
    analysis.figures.push(Figure::new("bead-profiles", title, caption, panels));
    Ok(())
}

fn panel_title(runs: &[(&RunSetup, f64)], run: &RunSetup) -> String {
    if runs.len() > 1 { run.name.clone() } else { String::new() }
}
