//! A sheet of standards in the workbook that holds the samples.

use std::path::Path;

use batchfit_ingest::{CalibrationSpec, Description, calibrate};

use super::columns::{Mapping, calibration_for};

/// Each try reads the workbook again.
const MOST_SHEETS: usize = 12;
/// Below this R², two columns are something other than standards.
const LEAST_R_SQUARED: f64 = 0.9;

/// The calibration that a mapping needs, if exactly one other sheet has readings of its kind that
/// rise with a concentration.
pub fn find(table: &Path, description: &Description, mapping: &Mapping) -> Option<CalibrationSpec> {
    let name = mapping.calibration?;
    let on_sheet = |sheet: &String, response: Option<&String>| {
        let mut spec = CalibrationSpec::default();
        spec.standards = Some(table.to_string_lossy().into_owned());
        (spec.sheet, spec.response) =
            ([sheet].into_iter().collect(), response.into_iter().collect());
        let read = calibrate(Path::new(""), name, &spec).ok()?;
        let calibration = read.calibrations.first()?;
        let (curve, compound) = (calibration.curves.first()?, calibration.compounds.first()?);
        spec.known = [&compound.name].into_iter().collect();
        spec.response = [&curve.response].into_iter().collect();
        let rises = curve.reading_at(&[1.0]) > curve.reading_at(&[0.0]);
        let is_alike = calibration_for(&curve.response) == Some(name) && compound.unit.is_some();
        (is_alike && rises && curve.r_squared >= LEAST_R_SQUARED).then_some(spec)
    };
    let header = &mapping.keys[0].1.header;
    let sheets = description.other_sheets.iter().take(MOST_SHEETS);
    let mut found =
        sheets.filter_map(|sheet| on_sheet(sheet, Some(header)).or_else(|| on_sheet(sheet, None)));
    found.next().filter(|_| found.next().is_none())
}
