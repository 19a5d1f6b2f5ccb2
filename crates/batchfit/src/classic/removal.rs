//! The linearised fits of the removal models, with what is wrong with them.

use batchfit_estimate::classical::Line;
use batchfit_report::result::{
    Analysis, Axis, Cell, Estimate, Figure, Heading, Mark, Panel, Series, Table,
};
use indexmap::IndexMap;

use super::from_line;
use super::straight::{Constant, Form, State};
use crate::experiment::{Experiment, RunSetup, Source};
use crate::failure::Failure;
use crate::fitting::warning;
use crate::study::Loaded;
use crate::wording::{label, list, number, quantity};

/// The points of one line: those of a run, or of all runs if they share their constants.
struct Group<'a> {
    name: Option<&'a str>,
    runs: Vec<&'a RunSetup>,
    points: Vec<(f64, f64)>,
}

impl Group<'_> {
    /// The start of a message about it.
    fn place(&self) -> String {
        self.name.map_or("In these data".to_owned(), |run| format!("In run {run}"))
    }
}

pub fn analyse(loaded: &Loaded, form: &Form) -> Result<Analysis, Failure> {
    let experiment = Experiment::of_readings(loaded)?;
    let mut analysis = loaded.analysis("classic");
    let axis = |(label, unit)| {
        Ok::<_, Failure>(Axis::new(label, experiment.conversion(Some(unit))?.label()))
    };
    let (x, y) = (axis(form.axes[0])?, axis(form.axes[1])?);
    let (mut panels, mut rows) = (Vec::new(), Vec::new());
    for group in groups(&experiment, form, &mut analysis)? {
        let name = group.name.unwrap_or("All");
        let mut series = vec![Series::new("", Mark::Points, group.points.iter().copied())];
        let line = Line::through(&group.points);
        if let Some(line) = &line {
            let end = group.points.iter().map(|point| point.0).fold(0.0, f64::max);
            let ends = [0.0, end].map(|x| (x, line.intercept + line.slope * x));
            series.insert(0, Series::new("", Mark::Line, ends));
            let numbers = [line.points as f64, line.slope, line.intercept, line.r_squared];
            let raw = form.constants.iter().map(|constant| constant.value(line).0);
            rows.push(
                [name.into()]
                    .into_iter()
                    .chain(numbers.into_iter().chain(raw).map(Cell::from))
                    .collect(),
            );
            check_origin(form, &group, line, &mut analysis);
        } else {
            analysis
                .warnings
                .push(warning("confounded", format!("{}, {}", group.place(), form.if_one_x)));
        }
        for constant in form.constants {
            let estimate = estimate(&experiment, &group, constant, line.as_ref(), &mut analysis);
            analysis.derived.extend(grau_constant(&experiment, &group, &estimate)?);
            analysis.parameters.push(estimate);
        }
        panels.push(Panel {
            title: group.name.unwrap_or_default().to_owned(),
            x: x.clone(),
            y: y.clone(),
            series,
        });
    }
    let plain = ["Run", "Points", "Slope"].map(|label| Heading::new(label, None));
    let constants = analysis.parameters.iter().take(form.constants.len());
    let table = Table {
        id: "lines".to_owned(),
        title: format!("{} against {}", y.label, x.label),
        columns: (plain.into_iter())
            .chain([Heading::new("Intercept", y.unit.clone()), Heading::new("R²", None)])
            .chain(constants.map(|constant| Heading::new(&constant.name, constant.unit.clone())))
            .collect(),
        rows,
        note: Some("These are the numbers that a spreadsheet gives, whether or not they mean anything. R² is of the transformed values, and a high one does not show that the model holds.".to_owned()),
    };
    analysis.tables.extend((!table.rows.is_empty()).then_some(table));
    analysis.figures.push(Figure {
        id: "lines".to_owned(),
        title: "The linearised fit".to_owned(),
        caption: "Points are the transformed readings, and the line is their least-squares fit."
            .to_owned(),
        panels,
    });
    analysis.model.iter_mut().for_each(|model| model.equations = vec![form.equation.to_owned()]);
    analysis.methods = vec![format!(
        "A straight line was fitted by least squares to {} against {} (Yusoff et al. 2018). Intervals of ratios are Fieller's.",
        y.label, x.label
    )];
    let outcome = match analysis.parameters.iter().filter(|estimate| estimate.determined).count() {
        0 => "The linearised fit gives no usable constant.",
        usable if usable < analysis.parameters.len() => {
            "Only some constants of the linearised fit are usable."
        }
        _ => "These constants are from the linearised fit.",
    };
    analysis.verdict = format!(
        "{outcome} Linearising distorts the errors; `batchfit fit` fits the effluent itself."
    );
    Ok(analysis)
}

fn groups<'a>(
    experiment: &'a Experiment<'_>,
    form: &Form,
    analysis: &mut Analysis,
) -> Result<Vec<Group<'a>>, Failure> {
    let Loaded { dataset, units, study, .. } = experiment.loaded;
    let per_run = experiment.fitted_free().iter().any(|free| free.run.is_some());
    let mut groups: IndexMap<Option<&str>, Group<'a>> = IndexMap::new();
    let mut skipped = Vec::new();
    let to_feed = units.role("S").factor;
    for reading in &dataset.observations {
        let run =
            experiment.fitted_runs().iter().find(|run| run.data == Some(reading.run as usize));
        let (Some(run), Some(row)) = (run, reading.condition) else { continue };
        let inputs = &dataset.conditions[row as usize].values;
        let state =
            State { feed: inputs[0], retention: inputs[1], effluent: reading.value * to_feed };
        let point = (form.point)(state);
        if reading.below_limit || !(point.0.is_finite() && point.1.is_finite() && point.1 > 0.0) {
            let file = &dataset.files[reading.origin.file as usize].name;
            skipped.push(format!("{file} row {}", reading.origin.row));
            continue;
        }
        let name = per_run.then_some(run.name.as_str());
        let group =
            groups.entry(name).or_insert(Group { name, runs: Vec::new(), points: Vec::new() });
        group.runs.push(run);
        group.points.push(point);
    }
    let reason = "the line needs an effluent below the feed and above the detection limit";
    if groups.is_empty() {
        return Err(Failure::NoResult(format!(
            "{}: {reason}, and no row has one",
            study.path.display()
        )));
    } else if !skipped.is_empty() {
        let message = format!(
            "Left out, because {reason}: {}. `batchfit fit` uses every row.",
            list(&skipped)
        );
        analysis.warnings.push(warning("left-out", message));
    }
    if experiment.fixed().iter().any(|given| form.constants.iter().any(|c| c.name == given.name)) {
        analysis.notes.push(
            "The line is free, so the values that the study fixes for its constants are not used."
                .to_owned(),
        );
    }
    Ok(groups.into_values().collect())
}

/// A constant counts as determined if it is positive, and so are both its limits.
fn estimate(
    experiment: &Experiment<'_>,
    group: &Group<'_>,
    constant: &Constant,
    line: Option<&Line>,
    analysis: &mut Analysis,
) -> Estimate {
    let index = experiment.loaded.model.parameter_index(constant.name);
    let described = index.map(|index| experiment.describe(index, None)).unwrap_or_default();
    let blank = Estimate { run: group.name.map(str::to_owned), ..described };
    let Some(line) = line else { return blank };
    let (value, slopes) = constant.value(line);
    let (name, limits) = (label(constant.name, group.name), constant.limits(line));
    if !(value > 0.0 && value.is_finite()) {
        let message = format!(
            "The line gives {name} as {}, which no reactor can have, although its R² is {}. Do not report it.",
            quantity(value, blank.unit.as_deref()),
            number(line.r_squared)
        );
        analysis.warnings.push(warning("unphysical", message));
        return Estimate { estimate: value.is_finite().then_some(value), ..blank };
    }
    let lower = limits.map(|limits| limits[0]).filter(|&lower| lower > 0.0);
    if lower.is_none() {
        let reason = if line.covariance.is_none() {
            "two points always lie on a line"
        } else {
            "its interval includes impossible values"
        };
        analysis.warnings.push(warning(
            "not-determined",
            format!("The line does not determine {name}: {reason}."),
        ));
    }
    Estimate {
        lower,
        upper: limits.map(|limits| limits[1]),
        determined: lower.is_some(),
        run: blank.run,
        about: blank.about,
        ..from_line(constant.name, blank.unit, line, value, slopes)
    }
}

/// First-order removal has no intercept, although the textbook line is given one.
fn check_origin(form: &Form, group: &Group<'_>, line: &Line, analysis: &mut Analysis) {
    let is_clear = line.std_error([1.0, 0.0]).is_some_and(|error| {
        let size = group.points.iter().map(|point| point.1).fold(0.0, f64::max);
        line.intercept.abs() > (line.quantile() * error).max(1e-4 * size)
    });
    if form.constants.len() == 1 && is_clear {
        let message = format!(
            "{}, the line misses the origin, so removal is not first order and its slope is not k1.",
            group.place()
        );
        analysis.warnings.push(warning("lack-of-fit", message));
    }
}

/// Grau's ks = S_ref/(a·X), if the study gives one X and S_ref for the line's runs.
fn grau_constant(
    experiment: &Experiment<'_>,
    group: &Group<'_>,
    a: &Estimate,
) -> Result<Option<Estimate>, Failure> {
    let model = &experiment.loaded.model;
    let given = |name| {
        let index = model.parameter_index(name)?;
        let Source::Fixed(value) = group.runs[0].sources[index] else { return None };
        group.runs.iter().all(|run| run.sources[index] == Source::Fixed(value)).then_some(value)
    };
    let (Some(spec), Some(feed), Some(biomass), "a") =
        (model.file().derived.get("ks"), given("S_ref"), given("X"), a.name.as_str())
    else {
        return Ok(None);
    };
    let ks = |a: Option<f64>| a.filter(|&a| a > 0.0).map(|a| feed / (a * biomass));
    Ok(Some(Estimate {
        name: "ks".to_owned(),
        unit: experiment.conversion(spec.unit.as_deref())?.label(),
        estimate: ks(a.estimate),
        std_error: ks(a.estimate)
            .zip(a.std_error.zip(a.estimate))
            .map(|(ks, (error, a))| ks * error / a),
        lower: ks(a.upper),
        upper: ks(a.lower),
        about: spec.about.clone(),
        ..a.clone()
    }))
}
