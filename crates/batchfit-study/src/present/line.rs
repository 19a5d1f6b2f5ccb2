//! A linearised fit as a result.

use batchfit_ode::{LineSpec, Role};
use batchfit_report::result::{Analysis, Axis, Figure, Heading, Mark, ModelSummary, Series};

use super::{headings, model_summary, of_loaded, panel, row, table};
use crate::analyses::classic::line::{Group, Linearised};
use crate::study::LoadedStudy;
use crate::warning::entries;
use crate::wording::titled;

pub fn analysis(loaded: &LoadedStudy, spec: &LineSpec, found: Linearised) -> Analysis {
    let Linearised { groups, parameters, derived, warnings, overrides_study } = found;
    let [x, y] = [(&spec.x, 0), (&spec.y, 1)].map(|(formula, axis)| {
        let label = formula.replace(" * ", "·").replace(" / ", "/").replace(" - ", " − ");
        Axis::new(label, loaded.units.of(Some(&spec.units[axis])).label())
    });
    let plot = |Group { name, points, line, .. }: &Group| {
        let end = points.iter().map(|point| point.0).fold(0.0, f64::max);
        let ends = line.map(|line| [0.0, end].map(|x| (x, line.intercept + line.slope * x)));
        let mut series = Vec::from_iter(ends.map(|ends| Series::new("", Mark::Line, ends)));
        series.push(Series::new("", Mark::Points, points.iter().copied()));
        panel(name.as_deref().unwrap_or_default(), x.clone(), y.clone(), series)
    };
    let rows = groups.iter().filter_map(|Group { name, line, values, .. }| {
        let (name, line) = (name.as_deref().unwrap_or("All"), (*line)?);
        Some(row![name, line.points as f64, line.slope, line.intercept, line.r_squared; values.clone()])
    });
    let mut columns = headings(&["Run", "Points", "Slope", "Intercept", "R²"]);
    columns[3].unit.clone_from(&y.unit);
    let constants = parameters.iter().take(spec.constants.len());
    columns.extend(constants.map(|constant| Heading::new(&constant.name, constant.unit.clone())));
    let title = format!("{} against {}", y.label, x.label);
    let note = "These are the numbers that a spreadsheet gives, whether or not they mean anything. R² is of the transformed values, and a high one does not show that the model holds.";
    let table = table("lines", &title, columns, rows, note);
    let outcome = match parameters.iter().filter(|estimate| estimate.determined).count() {
        0 => "The linearised fit gives no usable constant.",
        usable if usable < parameters.len() => {
            "Only some constants of the linearised fit are usable."
        }
        _ => "These constants are from the linearised fit.",
    };
    let measured = loaded.role(Role::Effluent).map_or("readings themselves", |_| "effluent itself");
    let caption = "Points are the transformed readings, and the line is their least-squares fit.";
    let unused =
        "The line is free, so the values that the study fixes for its constants are not used.";
    let (what, equations) = (titled(&title, spec.source.as_ref()), vec![spec.equation.clone()]);
    let panels = groups.iter().map(plot).collect();
    let own = Analysis {
        verdict: format!(
            "{outcome} Linearising distorts the errors; `batchfit fit` fits the {measured}."
        ),
        model: Some(ModelSummary { equations, ..model_summary(loaded) }),
        parameters,
        derived,
        warnings: entries(&warnings),
        notes: Vec::from_iter(overrides_study.then(|| unused.to_owned())),
        tables: Vec::from_iter((!table.rows.is_empty()).then_some(table)),
        figures: vec![Figure::new("lines", "The linearised fit", caption, panels)],
        methods: vec![format!(
            "A straight line was fitted by least squares to {what}. Intervals of ratios are Fieller's."
        )],
        ..Analysis::default()
    };
    of_loaded("classic", loaded, own)
}
