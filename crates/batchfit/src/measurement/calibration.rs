//! A calibration's coefficients, limits, standards and plots.

use batchfit_ingest::{Calibration, Coefficient, Column, Curve, Dataset};
use batchfit_report::result::{
    Analysis, Axis, Cell, Estimate, Figure, Heading, Mark, Panel, Series, Table,
};
use batchfit_units::Unit;

use super::warn;
use crate::results::safe_name;
use crate::wording::{count, number, quantity};

const LINE_POINTS: u32 = 60;

fn unit_of(compound: &Column) -> Option<String> {
    compound.unit.as_ref().map(Unit::to_string)
}

fn id(kind: &str, calibration: &Calibration) -> String {
    format!("{kind}-{}", safe_name(&calibration.name).to_lowercase().replace(' ', "-"))
}

/// A figure for each calibration that was fitted to standards.
pub fn calibration_figures(dataset: &Dataset) -> Vec<Figure> {
    let figure = |calibration: &Calibration| {
        let (panels, reading) = match &calibration.curves[..] {
            [curve] => (
                vec![
                    curve_panel(calibration, curve),
                    residual_panel(calibration, curve, "Residuals"),
                ],
                "The band is the 95 % interval of the curve. ",
            ),
            curves => (
                curves
                    .iter()
                    .map(|curve| residual_panel(calibration, curve, &curve.response))
                    .collect(),
                "",
            ),
        };
        Figure {
            id: id("calibration", calibration),
            title: format!("Calibration {}", calibration.name),
            caption: format!(
                "{}. {reading}Residuals should scatter about zero, with no bow and no stray standard.",
                calibration.equation()
            ),
            panels,
        }
    };
    dataset
        .calibrations
        .iter()
        .filter(|calibration| !calibration.curves.is_empty())
        .map(figure)
        .collect()
}

/// The standards as points, with the suspect ones apart.
fn standards(curve: &Curve, point: impl Fn(&[f64], f64) -> (f64, f64)) -> Vec<Series> {
    let series = |(label, mark, suspect): (&str, Mark, bool)| {
        let own = curve.standards.iter().filter(|standard| standard.suspect == suspect);
        Series::new(label, mark, own.map(|standard| point(&standard.known, standard.reading)))
    };
    let both = [("Standards", Mark::Points, false), ("Suspect", Mark::Flagged, true)].map(series);
    both.into_iter().filter(|series| !series.x.is_empty()).collect()
}

fn curve_panel(calibration: &Calibration, curve: &Curve) -> Panel {
    let (low, high) = curve.range(0);
    let at = (0..=LINE_POINTS).map(|step| {
        low.min(0.0) + (high - low.min(0.0)) * f64::from(step) / f64::from(LINE_POINTS)
    });
    let mut line = Series::new("Curve", Mark::Line, at.map(|x| (x, curve.reading_at(&[x]))));
    (line.lower, line.upper) = line
        .x
        .iter()
        .zip(&line.y)
        .map(|(x, y)| (y - curve.margin_at(&[*x]), y + curve.margin_at(&[*x])))
        .unzip();
    let limit = calibration
        .bends_above
        .map(|y| Series::new("End of linear range", Mark::Dashed, [(low, y), (high, y)]));
    let compound = &calibration.compounds[0];
    Panel {
        title: format!("R² = {:.5}", curve.r_squared),
        x: Axis::new(&compound.name, unit_of(compound)),
        y: Axis::new(&curve.response, None),
        series: [line]
            .into_iter()
            .chain(limit)
            .chain(standards(curve, |known, reading| (known[0], reading)))
            .collect(),
    }
}

/// Residuals against concentration; for a mixture, against the fitted reading.
fn residual_panel(calibration: &Calibration, curve: &Curve, title: &str) -> Panel {
    let single = calibration.compounds.len() == 1;
    let position = |known: &[f64]| if single { known[0] } else { curve.reading_at(known) };
    let x = match &calibration.compounds[..] {
        [compound] => Axis::new(&compound.name, unit_of(compound)),
        _ => Axis::new("Fitted reading", None),
    };
    let positions = || curve.standards.iter().map(|standard| position(&standard.known));
    let ends = [positions().fold(0.0, f64::min), positions().fold(0.0, f64::max)];
    let mut series = vec![Series::new("", Mark::Dashed, ends.map(|x| (x, 0.0)))];
    series.extend(standards(curve, |known, reading| {
        (position(known), reading - curve.reading_at(known))
    }));
    Panel { title: title.to_owned(), x, y: Axis::new("Reading − curve", None), series }
}

/// Adds one calibration to a result. Where there are several, its estimates carry its name as their run.
pub fn describe(analysis: &mut Analysis, calibration: &Calibration, several: bool, alpha: f64) {
    let run = several.then(|| calibration.name.clone());
    let value = |name: &str, unit: Option<String>, about: &str, estimate: Option<f64>| Estimate {
        name: name.to_owned(),
        run: run.clone(),
        unit,
        estimate,
        determined: estimate.is_some(),
        about: Some(about.to_owned()),
        ..Estimate::default()
    };
    let mixture = calibration.compounds.len() > 1;
    for curve in &calibration.curves {
        let named = |name: &str, compound: Option<usize>| match compound {
            _ if !mixture => name.to_owned(),
            Some(index) => {
                format!("{name} {} {}", curve.response, calibration.compounds[index].name)
            }
            None => format!("{name} {}", curve.response),
        };
        for &Coefficient { name, compound, value: estimate, std_error, margin, .. } in
            &curve.coefficients
        {
            let power = if name == "curvature" { -2 } else { -1 };
            let unit = compound
                .and_then(|index| calibration.compounds[index].unit.as_ref())
                .map(|unit| Unit::product(&[(unit, power)]).to_string());
            let about = match name {
                "slope" => "reading per concentration; NOT a study's slope",
                "intercept" => "reading at zero; NOT a study's intercept",
                _ => "bend of the reading with concentration",
            };
            analysis.parameters.push(Estimate {
                std_error: Some(std_error),
                lower: Some(estimate - margin),
                upper: Some(estimate + margin),
                interval: Some("regression".to_owned()),
                ..value(&named(name, compound), unit, about, Some(estimate))
            });
        }
        analysis.derived.push(value(
            &named("R2", None),
            None,
            "share of the variance explained",
            Some(curve.r_squared).filter(|r| r.is_finite()),
        ));
    }
    if let Some(limits) = calibration.limits(alpha) {
        let unit = || unit_of(&calibration.compounds[0]);
        analysis.derived.extend([
            value(
                "decision_limit",
                unit(),
                "a blank rarely reads above this",
                Some(limits.decision),
            ),
            value("LOD", unit(), "detection limit", Some(limits.detection)),
            value("LOQ", unit(), "quantification limit, known to a third", limits.quantification),
        ]);
        analysis.methods.push(format!("The decision limit is the one-sided prediction limit of a blank at α = {alpha}, the detection limit is twice that, and the quantification limit is the concentration whose interval is ± a third of itself."));
        analysis.methods.dedup();
    }
    analysis.derived.extend(calibration.bends_above.map(|reading| {
        value("linear_to", None, "reading at which the line is 5 % off", Some(reading))
    }));
    analysis.methods.insert(
        0,
        format!(
            "Calibration {} used {}: {}.",
            calibration.name,
            calibration.method(),
            calibration.equation()
        ),
    );
    analysis.tables.extend(
        calibration
            .curves
            .iter()
            .enumerate()
            .map(|(index, curve)| standards_table(calibration, curve, index)),
    );
}

pub fn summary(calibration: &Calibration, alpha: f64) -> String {
    let mut text = calibration.equation();
    if let ([curve], Some(limits)) = (&calibration.curves[..], calibration.limits(alpha)) {
        let limit = quantity(limits.detection, unit_of(&calibration.compounds[0]).as_deref());
        text += &format!(", with R² = {:.5} and a detection limit of {limit}", curve.r_squared);
    }
    let suspects = calibration
        .curves
        .iter()
        .flat_map(|curve| &curve.standards)
        .filter(|standard| standard.suspect)
        .count();
    if suspects > 0 {
        format!("{text}. This includes {}.", count(suspects, "suspect standard"))
    } else {
        text + "."
    }
}

fn standards_table(calibration: &Calibration, curve: &Curve, index: usize) -> Table {
    let single = calibration.compounds.len() == 1;
    let mut columns = vec![Heading::new("Standard", None)];
    columns.extend(
        calibration
            .compounds
            .iter()
            .map(|compound| Heading::new(&compound.name, unit_of(compound))),
    );
    columns.extend([Heading::new(&curve.response, None), Heading::new("Residual", None)]);
    columns.extend(single.then(|| Heading::new("Recovery", Some("%".to_owned()))));
    let flagged = curve.standards.iter().any(|standard| standard.suspect);
    columns.extend(flagged.then(|| Heading::new("Check", None)));
    let rows = curve.standards.iter().map(|standard| {
        let mut row: Vec<Cell> = vec![standard.label.as_str().into()];
        row.extend(standard.known.iter().map(|known| Cell::from(*known)));
        row.extend(
            [standard.reading, standard.reading - curve.reading_at(&standard.known)]
                .map(Cell::from),
        );
        let found = calibration.predict(&[standard.reading], 0.05);
        row.extend(
            single.then(|| found.map(|found| 100.0 * found.value / standard.known[0]).into()),
        );
        row.extend(flagged.then(|| if standard.suspect { "suspect".into() } else { Cell::Empty }));
        row
    });
    Table {
        id: id("standards", calibration) + &if single { String::new() } else { format!("-{}", index + 1) },
        title: format!("Standards ({})", calibration.name),
        rows: rows.collect(),
        columns,
        note: single.then(|| "Recovery is the concentration read back from the curve, as a share of the known one.".to_owned()),
    }
}

/// Adds the concentration for each reading, with its 1 − α interval.
pub fn predict(
    analysis: &mut Analysis,
    calibration: &Calibration,
    readings: &[f64],
    alpha: f64,
) -> Result<(), String> {
    let [curve] = &calibration.curves[..] else {
        return Err("--reading needs a calibration of one compound from standards".to_owned());
    };
    let unit = unit_of(&calibration.compounds[0]);
    let (low, high) = curve.range(0);
    let mut rows = Vec::new();
    for &reading in readings {
        let found = calibration
            .predict(&[reading], alpha)
            .ok_or_else(|| format!("the curve never reaches a reading of {reading}"))?;
        if !(low..=high).contains(&found.value) {
            warn(
                analysis,
                "outside-standards",
                format!(
                    "A reading of {reading} lies outside the standards, so the curve is extrapolated."
                ),
            );
        }
        rows.push(
            [
                reading,
                found.value,
                found.margin,
                found.value - found.margin,
                found.value + found.margin,
            ]
            .map(Cell::from)
            .to_vec(),
        );
    }
    let concentrations =
        ["Concentration", "±", "Lower", "Upper"].map(|label| Heading::new(label, unit.clone()));
    analysis.tables.insert(
        0,
        Table {
            id: id("readings", calibration),
            title: format!("Concentrations with {} % intervals", number(100.0 * (1.0 - alpha))),
            columns: [Heading::new("Reading", None)].into_iter().chain(concentrations).collect(),
            rows,
            note: None,
        },
    );
    Ok(())
}
