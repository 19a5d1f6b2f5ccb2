//! What goes on inside the spheres of a model, and what a fit implies for the signals not measured.

use batchfit_ode::SphereSpec;
use batchfit_report::result::{Axis, Figure, Heading, Mark, Series, Table};

use super::{Exhibits, SolvedStudy};
use crate::error::Result;
use crate::fit::{FINE, plotting_times};
use crate::present::{headings, pairs, panel, row, table};
use crate::problem::RunSetup;
use crate::warning::{Warning, WarningKind};
use crate::wording::{number, quantity, rounded};

/// Doubling the collocation points may change a state by this share of its size.
const COLLOCATION_ERROR: f64 = 1e-3;
/// Profiles are drawn at these shares of a run.
const MOMENTS: [f64; 5] = [0.025, 0.05, 0.125, 0.25, 1.0];
/// The number of pieces along the radius.
const PIECES: usize = 32;
/// The table has a column for the centre and for this many further radii.
const TABLED: usize = 4;

/// A run, its last time, and the title of its panels.
type Run<'a> = (&'a RunSetup, f64, &'a str);

pub fn add(solved: &SolvedStudy<'_>, all: &mut Exhibits) -> Result<()> {
    let Some(sphere) = &solved.loaded.model.file().sphere else { return Ok(()) };
    let ended = |run| Some((run, solved.end_of(run).filter(|&end| end > 0.0)?, &*run.name));
    let mut runs = Vec::from_iter(solved.experiment.fitted_runs().iter().filter_map(ended));
    if let [only] = &mut runs[..] {
        only.2 = "";
    }
    all.figures.extend(solved.fit.map(|_| unmeasured(solved, &runs)).transpose()?);
    all.warnings.extend(too_few_points(solved, &runs)?);
    let (table, figure) = profiles(solved, sphere, &runs)?;
    all.tables.push(table);
    all.figures.push(figure);
    Ok(())
}

/// Warns if twice the collocation points would change a state.
fn too_few_points(solved: &SolvedStudy<'_>, runs: &[Run<'_>]) -> Result<Option<Warning>> {
    let states = Vec::from_iter(solved.loaded.model.file().states.keys().map(String::as_str));
    let coarse = solved.experiment.signal_evaluator(&states)?;
    let fine = solved.experiment.with_points(2).signal_evaluator(&states)?;
    let mut worst: f64 = 0.0;
    for &(run, end, _) in runs.iter().filter(|run| coarse.can_evaluate(run.0)) {
        let times = plotting_times(end, 0, &[]);
        let both = [&coarse, &fine].map(|one| one.solve(run, solved.values, &[], &times, &[]));
        let [Ok(own), Ok(finer)] = both else { continue };
        for state in 0..states.len() {
            let (own, finer) = (own.values(state), finer.values(state));
            let gap = own.iter().zip(finer).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
            worst = worst.max(gap / finer.iter().map(|value| value.abs()).fold(0.0, f64::max));
        }
    }
    let (points, percent) = (solved.experiment.points(), number(100.0 * worst));
    Ok((worst > COLLOCATION_ERROR).then(|| WarningKind::Collocation.saying(format!(
        "With {points} collocation points the curves are up to {percent} % off those with twice as many. Raise points under [solver]."
    ))))
}

fn unmeasured(solved: &SolvedStudy<'_>, runs: &[Run<'_>]) -> Result<Figure> {
    let signals = solved.loaded.model.signals().map(|signal| signal.0.as_str());
    let signals: Vec<&str> = signals.filter(|name| !solved.is_measured(name)).collect();
    let (evaluator, mut panels) = (solved.experiment.signal_evaluator(&signals)?, Vec::new());
    for &(run, end, title) in runs.iter().filter(|run| evaluator.can_evaluate(run.0)) {
        let times = plotting_times(end, FINE, &run.events);
        let Ok(solution) = evaluator.solve(run, solved.values, &[], &times, &[]) else { continue };
        for (index, signal) in signals.iter().enumerate() {
            let line =
                Series::grouped("", Mark::Line, index, pairs(&times, solution.values(index)));
            let [x, y] = ["time", signal].map(|variable| solved.loaded.axis(variable));
            panels.push(panel(title, x, y, vec![line]));
        }
    }
    let caption =
        "These were not measured. They follow from the constants, and are no surer than those.";
    Ok(Figure::new("reactor", "The reactor as the fit implies it", caption, panels))
}

fn profiles(
    solved: &SolvedStudy<'_>,
    sphere: &SphereSpec,
    runs: &[Run<'_>],
) -> Result<(Table, Figure)> {
    // Closer together near the surface, where a profile is steep.
    let drawn = (0..=PIECES).map(|piece| 1.0 - (1.0 - piece as f64 / PIECES as f64).powi(2));
    let tabled = (0..=TABLED).map(|column| column as f64 / TABLED as f64);
    let radii: Vec<f64> = drawn.chain(tabled).collect();
    let formulas = radii.iter().map(|r| format!("max(at({}, {r}), 0)", sphere.name));
    let formulas: Vec<String> = formulas.chain([sphere.bulk.clone()]).collect();
    let (bulk, time_unit) =
        (solved.loaded.units.variable(&sphere.bulk), solved.loaded.units.label("time"));
    let outputs = Vec::from_iter(formulas.iter().map(|formula| (formula.as_str(), bulk.factor)));
    let evaluator = solved.experiment.evaluator(&outputs, &[])?;

    let (mut panels, mut rows) = (Vec::new(), Vec::new());
    for &(run, end, title) in runs {
        let times = MOMENTS.map(|share| if share < 1.0 { rounded(share * end, 3) } else { end });
        let Ok(solution) = evaluator.solve(run, solved.values, &[], &times, &[]) else { continue };
        let mut lines = Vec::new();
        for (sample, &time) in times.iter().enumerate() {
            let value = |output: usize| solution.values(output)[sample];
            let points = (0..=PIECES).map(|piece| (radii[piece], value(piece)));
            let label = quantity(time, time_unit.as_ref());
            lines.push(Series::grouped(&label, Mark::Line, sample, points));
            // Digits below this are collocation error.
            let step = 10_f64.powf(value(radii.len()).max(1e-30).log10().floor() - 3.0);
            let cells =
                (PIECES + 1..outputs.len()).map(|output| (value(output) / step).round() * step);
            rows.push(row![&*run.name, time; cells]);
        }
        let y = Axis::new(format!("{} in a bead", sphere.bulk), bulk.label());
        panels.push(panel(title, Axis::new("r/R", None), y, lines));
    }
    let places = radii[PIECES + 1..].iter().map(|r| format!("r/R = {r}")).chain(["Liquid".into()]);
    let mut columns = [headings(&["Run"]), vec![Heading::new("Time", time_unit)]].concat();
    columns.extend(places.map(|label| Heading::new(label, bulk.label())));
    let (id, title) = ("bead-profiles", "Concentration inside a bead");
    let note = "From the model. The step from the surface to the liquid is lost in the film.";
    let caption = "From the model, from the centre (0) to the surface (1). A steep profile means that diffusion limits the rate.";
    Ok((table(id, title, columns, rows, note), Figure::new(id, title, caption, panels)))
}
