//! Calibrations as a result: their coefficients, limits and standards.

mod figures;
pub mod study_line;

use batchfit_ingest::{Calibration, Coefficient, Column, Curve};
use batchfit_report::result::{Analysis, Cell, Estimate, Heading, Table};
use batchfit_units::Unit;

use super::{Outcome, headings, headings_in, of_readings, row, table};
use crate::analyses::readings::Calibrated;
use crate::estimates::{described, exact, regressed};
use crate::files::safe_name;
use crate::study::Study;
use crate::warning::entries;
use crate::wording::{count, number, quantity};
pub use figures::figures;

fn unit_of(compound: &Column) -> Option<String> {
    compound.unit.as_ref().map(Unit::to_string)
}

fn id(kind: &str, calibration: &Calibration) -> String {
    format!("{kind}-{}", safe_name(&calibration.name).to_lowercase().replace(' ', "-"))
}

pub fn outcome(study: &Study, calibrated: Calibrated) -> Outcome {
    let Calibrated { dataset, alpha, samples, warnings } = calibrated;
    let fitted = Vec::from_iter(dataset.calibrations.iter().filter(|one| !one.curves.is_empty()));
    // Where there are several calibrations, an estimate carries the name of its own as its run.
    let run = |one: &Calibration| (fitted.len() > 1).then(|| one.name.clone());
    let mut verdict = Vec::from_iter(dataset.calibrations.iter().map(|one| summary(one, alpha)));
    let inverse =
        Vec::from_iter(fitted.iter().filter_map(|one| study_line::of_coefficients(one))).join("; ");
    let mut notes = dataset.notes.clone();
    if !inverse.is_empty() {
        verdict.push("Do not copy this slope and intercept into a study, which takes those of the inverse line.".to_owned());
        notes.insert(0, format!("The inverse line, as a study takes it: {inverse}."));
    }
    let used = |one: &&Calibration| {
        format!("Calibration {} used {}: {}.", one.name, one.method(), one.equation())
    };
    let mut methods = Vec::from_iter(fitted.iter().rev().map(used));
    methods.extend(fitted.iter().find_map(|one| one.limits(alpha)).map(|_| format!("The decision limit is the one-sided prediction limit of a blank at α = {alpha}, the detection limit is twice that, and the quantification limit is the concentration whose interval is ± a third of itself.")));
    let mut tables = Vec::from_iter(fitted.first().filter(|_| !samples.is_empty()).map(|one| {
        let rows = samples.iter().map(|&(reading, value, margin)| {
            row![reading, value, margin, value - margin, value + margin]
        });
        let found =
            headings_in(unit_of(&one.compounds[0]), &["Concentration", "±", "Lower", "Upper"]);
        let title = format!("Concentrations with {} % intervals", number(100.0 * (1.0 - alpha)));
        table(&id("readings", one), &title, [headings(&["Reading"]), found].concat(), rows, "")
    }));
    for one in &fitted {
        tables.extend((1..).zip(&one.curves).map(|curve| standards_table(one, curve)));
    }
    let own = Analysis {
        verdict: verdict.join(" "),
        parameters: fitted.iter().flat_map(|one| coefficients(one, run(one))).collect(),
        derived: fitted.iter().flat_map(|one| figures_of_merit(one, run(one), alpha)).collect(),
        warnings: entries(&warnings),
        tables,
        figures: figures(&dataset),
        methods,
        ..Analysis::default()
    };
    let bare = dataset.calibrations.iter().filter(|_| study.text.is_none());
    let lines = bare.map(|one| study_line::to_paste(one, &study.file.calibrations[&one.name]));
    let files = lines.map(|text| ("add-to-study.txt".to_owned(), text.into_bytes())).collect();
    let analysis = Analysis { notes, ..of_readings("calibrate", study, &dataset, own) };
    Outcome { analysis, files }
}

/// In a mixture, a value's name says which response and which compound it is for.
fn named(calibration: &Calibration, curve: &Curve, name: &str, compound: Option<usize>) -> String {
    match compound {
        _ if calibration.compounds.len() == 1 => name.to_owned(),
        Some(index) => format!("{name} {} {}", curve.response, calibration.compounds[index].name),
        None => format!("{name} {}", curve.response),
    }
}

fn coefficients(calibration: &Calibration, run: Option<String>) -> Vec<Estimate> {
    let mut all = Vec::new();
    for curve in &calibration.curves {
        for &Coefficient { name, compound, value, std_error, margin, .. } in &curve.coefficients {
            let (power, about) = match name {
                "slope" => (-1, "reading per concentration; NOT a study's slope"),
                "intercept" => (0, "reading at zero; NOT a study's intercept"),
                _ => (-2, "bend of the reading with concentration"),
            };
            let unit = compound.and_then(|index| calibration.compounds[index].unit.as_ref());
            let unit = unit.map(|unit| Unit::product(&[(unit, power)]).to_string());
            let name = named(calibration, curve, name, compound);
            let described = described(&name, run.as_deref(), unit, Some(about));
            all.push(regressed(described, value, Some((std_error, margin))));
        }
    }
    all
}

fn figures_of_merit(calibration: &Calibration, run: Option<String>, alpha: f64) -> Vec<Estimate> {
    let value = |name: &str, unit, about, value| {
        exact(described(name, run.as_deref(), unit, Some(about)), value)
    };
    let mut all = Vec::from_iter(calibration.curves.iter().map(|curve| {
        let name = named(calibration, curve, "R2", None);
        value(&name, None, "share of the variance explained", Some(curve.r_squared))
    }));
    if let Some(limits) = calibration.limits(alpha) {
        let limits = [
            ("decision_limit", "a blank rarely reads above this", Some(limits.decision)),
            ("LOD", "detection limit", Some(limits.detection)),
            ("LOQ", "quantification limit, known to a third", limits.quantification),
        ];
        let unit = unit_of(&calibration.compounds[0]);
        all.extend(limits.map(|(name, about, limit)| value(name, unit.clone(), about, limit)));
    }
    let about = "reading at which the line is 5 % off";
    all.extend(calibration.bends_above.map(|at| value("linear_to", None, about, Some(at))));
    all
}

fn summary(calibration: &Calibration, alpha: f64) -> String {
    let mut text = calibration.equation();
    if let ([curve], Some(limits)) = (&calibration.curves[..], calibration.limits(alpha)) {
        let limit = quantity(limits.detection, unit_of(&calibration.compounds[0]).as_deref());
        text += &format!(", with R² = {:.5} and a detection limit of {limit}", curve.r_squared);
    }
    let standards = calibration.curves.iter().flat_map(|curve| &curve.standards);
    match standards.filter(|standard| standard.suspect).count() {
        0 => text + ".",
        suspects => format!("{text}. This includes {}.", count(suspects, "suspect standard")),
    }
}

fn standards_table(calibration: &Calibration, (number, curve): (usize, &Curve)) -> Table {
    let (compounds, single) = (calibration.compounds.iter(), calibration.compounds.len() == 1);
    let flagged = curve.standards.iter().any(|standard| standard.suspect);
    let mut columns = headings(&["Standard"]);
    columns.extend(compounds.map(|compound| Heading::new(&compound.name, unit_of(compound))));
    columns.extend(headings(&[&curve.response, "Residual"]));
    columns.extend(single.then(|| Heading::new("Recovery", Some("%".to_owned()))));
    columns.extend(flagged.then(|| Heading::new("Check", None)));
    let rows = curve.standards.iter().map(|one| {
        let mut row = row![&*one.label; one.known.clone()];
        row.extend(row![one.reading, one.reading - curve.reading_at(&one.known)]);
        let found = calibration.predict(&[one.reading], 0.05);
        row.extend(single.then(|| found.map(|found| 100.0 * found.value / one.known[0]).into()));
        row.extend(flagged.then(|| if one.suspect { "suspect".into() } else { Cell::Empty }));
        row
    });
    let (suffix, note) = match single {
        true => (
            String::new(),
            "Recovery is the concentration read back from the curve, as a share of the known one.",
        ),
        false => (format!("-{number}"), ""),
    };
    let title = format!("Standards ({})", calibration.name);
    table(&(id("standards", calibration) + &suffix), &title, columns, rows, note)
}
