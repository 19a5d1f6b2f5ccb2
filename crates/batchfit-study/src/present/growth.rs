//! The classical estimates of a batch study as a result, with the windows shown.

use batchfit_estimate::classical::{Line, growth_against_use};
use batchfit_report::result::{Analysis, Axis, Figure, Mark, Provenance, RateCurve, Series, Table};

use super::{headings, headings_in, model_summary, of_loaded, panel, row, table};
use crate::analyses::classic::growth::{Growth, Run};
use crate::analyses::classic::rate_law::RateLaw;
use crate::analyses::literature::{self, Literature};
use crate::warning::{Warning, entries};

pub fn analysis(
    growth: &Growth<'_>,
    law: Result<RateLaw, Warning>,
    literature: Literature,
) -> Analysis {
    let Growth { loaded, substrate, biomass, names: [rate, growth_yield, decay], .. } = *growth;
    let (per_run, mut model, is_fitted) = (growth.per_run(), model_summary(loaded), law.is_ok());
    let law =
        law.unwrap_or_else(|warning| RateLaw { warnings: vec![warning], ..RateLaw::default() });
    let mut methods = vec![
        format!(
            "For each run, {rate} was the slope of ln {biomass} during exponential growth, {growth_yield} the slope of {biomass} against the substrate used, and {decay} minus the slope of ln {biomass} after depletion (Lin and Cheng 2020)."
        ),
        format!(
            "The intervals of the mean {growth_yield} and {decay} are from the scatter between runs."
        ),
    ];
    if is_fitted {
        methods.push(format!("{} was fitted to {rate} against the starting concentration by least squares, with profile intervals.", law.equation));
        model.equations = vec![law.equation];
    }
    let curve = law.curve.map(|curve| RateCurve {
        title: "Growth rate against starting concentration".to_owned(),
        x: Axis { label: format!("{substrate}_0"), ..curve.x },
        y: Axis { label: rate.to_owned(), ..curve.y },
        model: curve.model,
        classical: growth.rates(),
    });
    let parameters = [law.parameters, growth.means(), per_run.values.clone()].concat();
    let own = Analysis {
        verdict: format!(
            "These are the classical estimates. They take each run's growth rate to hold at its starting concentration, and leave decay out of {rate} and {growth_yield}, so they are biased; `batchfit fit` shows them beside the global fit."
        ),
        model: Some(model),
        references: literature.beside(&parameters),
        parameters,
        derived: law.derived,
        per_run: Some(per_run),
        warnings: entries(law.warnings.iter().chain(&growth.warnings())),
        rate_curves: Vec::from_iter(curve),
        tables: vec![windows(growth)],
        figures: figures(growth),
        details: literature::details(loaded, &[]),
        notes: Vec::from_iter(literature.remark),
        methods,
        provenance: Provenance { inputs: literature.inputs, ..Provenance::default() },
        ..Analysis::default()
    };
    of_loaded("classic", loaded, own)
}

fn windows(growth: &Growth<'_>) -> Table {
    let mut columns = headings(&["Run"]);
    for from in ["Growth from", "Consumption from", "Decline from"] {
        columns.extend(headings_in(growth.loaded.units.label("time"), &[from, "to"]));
        columns.extend(headings(&["R²"]));
    }
    let rows = growth.runs.iter().map(|Run { name, windows, lines, .. }| {
        let phases = [windows.growth, windows.consumption, windows.decline].into_iter().zip(lines);
        let cells = |(span, line): (Option<[f64; 2]>, &Option<Line>)| {
            [span.map(|span| span[0]), span.map(|span| span[1]), line.map(|line| line.r_squared)]
        };
        row![&**name; phases.flat_map(cells)]
    });
    let note = "To set one, add to the study, for example: [classic] F1.growth = [2, 10].";
    table("windows", "Windows of the regressions", columns, rows, note)
}

fn figures(growth: &Growth<'_>) -> Vec<Figure> {
    let Growth { loaded, substrate, biomass, names: [rate, growth_yield, decay], ref runs, .. } =
        *growth;
    let phases = |run: &Run| {
        let inside =
            |span: Option<[f64; 2]>, time| span.is_some_and(|[a, b]| (a..=b).contains(&time));
        let positive = || run.biomass.iter().copied().filter(|reading| reading.1 > 0.0);
        let used = [
            ("growth", run.windows.growth, run.lines[0]),
            ("decline", run.windows.decline, run.lines[2]),
        ];
        let unused =
            positive().filter(|reading| !used.iter().any(|phase| inside(phase.1, reading.0)));
        let mut series = vec![Series::new("not used", Mark::Unused, unused)];
        for (group, (label, span, line)) in used.into_iter().enumerate() {
            let points = Vec::from_iter(positive().filter(|reading| inside(span, reading.0)));
            series.extend(regression(label, group, &points, line, f64::exp));
        }
        panel(&run.name, loaded.axis("time"), Axis { log: true, ..loaded.axis(biomass) }, series)
    };
    let yields = |run: &Run| {
        let points = growth_against_use(&run.substrate, &run.biomass, run.windows.consumption?);
        let x = Axis { label: format!("{substrate} used"), ..loaded.axis(substrate) };
        let series = regression("", 0, &points, run.lines[1], |y| y);
        Some(panel(&run.name, x, loaded.axis(biomass), series.into()))
    };
    let slopes = format!(
        "The slopes are {rate} and −{decay}. Each line should follow a straight stretch of its points."
    );
    let (slope, phases) =
        (format!("The slope is {growth_yield}."), runs.iter().map(phases).collect());
    let yields = runs.iter().filter_map(yields).collect();
    let figures = [
        Figure::new("windows", "Growth and decline windows", &slopes, phases),
        Figure::new("yield", "Biomass against substrate used", &slope, yields),
    ];
    figures.into_iter().filter(|figure| !figure.panels.is_empty()).collect()
}

/// Points with their line, which `shown` turns into the scale of the points.
fn regression(
    label: &str,
    group: usize,
    points: &[(f64, f64)],
    line: Option<Line>,
    shown: fn(f64) -> f64,
) -> [Series; 2] {
    let ends = [f64::min, f64::max].map(|pick| points.iter().map(|point| point.0).reduce(pick));
    let drawn =
        ends.into_iter().filter_map(|x| Some((x?, shown(line?.intercept + line?.slope * x?))));
    [Series::new(label, Mark::Points, points.iter().copied()), Series::new("", Mark::Line, drawn)]
        .map(|series| Series { group, ..series })
}
