//! A table of standards in the file that holds the samples.

use std::path::Path;

use batchfit_ingest::{
    CalibrationSpec, ColumnDescription as Column, DataSpec, Description, Measure, Role, calibrate,
};

use super::columns::{has_word, is_timed};

/// Each try reads the workbook again.
const MOST_TABLES: usize = 12;
/// Below this R², two columns are something other than standards.
const LEAST_R_SQUARED: f64 = 0.9;

/// The usual name of the calibration for a kind of raw readings.
pub fn name(kind: Measure) -> &'static str {
    match kind {
        Measure::OpticalDensity => "od",
        Measure::PeakArea => "hplc",
        _ => "assay",
    }
}

/// The calibrations for a kind of readings: each table without times, or with rows called standards, in
/// which they rise with a concentration.
pub fn find(
    folder: &Path,
    file: &DataSpec,
    tables: &[Description],
    kind: Measure,
) -> Vec<CalibrationSpec> {
    let specs = tables
        .iter()
        .filter(|table| {
            !is_timed(table) || table.columns.iter().any(|one| !one.standards.is_empty())
        })
        .filter_map(|table| of_table(file, table, kind));
    let is_sound = |spec: &CalibrationSpec| {
        let read = calibrate(folder, name(kind), spec).ok();
        let curve = read.as_ref().and_then(|read| read.calibrations.first()?.curves.first());
        curve.is_some_and(|curve| {
            curve.reading_at(&[1.0]) > curve.reading_at(&[0.0])
                && curve.r_squared >= LEAST_R_SQUARED
        })
    };
    let all = Vec::from_iter(specs.take(MOST_TABLES));
    match &all[..] {
        // What is wrong with the only candidate is told when it is read.
        [only] if calibrate(folder, name(kind), only).is_err() => all,
        _ => all.into_iter().filter(is_sound).collect(),
    }
}

fn of_table(file: &DataSpec, table: &Description, kind: Measure) -> Option<CalibrationSpec> {
    let numbers = || table.columns.iter().filter(|column| column.role == Role::Numbers);
    let is_cells = kind == Measure::OpticalDensity;
    let is_known = |column: &&Column| match column.measure {
        Some(Measure::Biomass) => is_cells,
        Some(Measure::Substrate) => !is_cells,
        other => other == Some(Measure::Concentration),
    };
    let known = numbers().filter(|column| column.unit.is_some()).find(is_known);
    let named = table.columns.iter().find(|one| one.standards.iter().any(|own| own.1.is_some()));
    let is_alike = |column: &&Column| match (column.measure, kind) {
        (Some(Measure::Absorbance(None)), Measure::OpticalDensity) => {
            known.is_some_and(|known| known.measure == Some(Measure::Biomass))
        }
        (Some(Measure::Absorbance(own)), Measure::Absorbance(wanted)) => {
            own.zip(wanted).is_none_or(|(own, wanted)| own == wanted)
        }
        (own, _) => own == Some(kind),
    };
    let mut responses = Vec::from_iter(numbers().filter(is_alike));
    let is_mean = |column: &&Column| has_word(&column.header, &["mean", "average", "avg"]);
    if !responses.iter().all(is_mean) {
        responses.retain(|column| !is_mean(column));
    }
    let mut spec = CalibrationSpec::default();
    (spec.standards, spec.contents) = (Some(file.file.clone()), file.contents.clone());
    spec.sheet = table.sheet.iter().collect();
    match (known, named) {
        (Some(known), _) => spec.known = [&known.header].into_iter().collect(),
        (None, named) => {
            let levels =
                named?.standards.iter().filter_map(|(name, known)| Some((name, known.as_ref()?)));
            let unit = levels.clone().next()?.1.unit.as_ref()?;
            for (name, known) in levels {
                let factor = known.unit.as_ref()?.factor_to(unit, None).ok()?;
                spec.levels.insert(name.clone(), known.value * factor);
            }
            spec.unit = Some(unit.to_string());
        }
    }
    (spec.response, spec.decimal) =
        (responses.iter().map(|column| &column.header).collect(), file.decimal);
    (!responses.is_empty()).then_some(spec)
}
