//! A workbook with the headers that a model reads.

use batchfit_ode::{Model, Role, VariableSpec};
use batchfit_units::Unit;
use rust_xlsxwriter::{DataValidation, Format, FormatBorder, Workbook, XlsxError};

use super::Draft;
use crate::error::{Error, Result};
use crate::study::input_columns;
use crate::wording::titled;

/// Excel's limit for the hint that it shows beside a cell.
const LONGEST_HINT: usize = 255;
/// How many rows show their column's hint.
const HINTED_ROWS: u32 = 2;

pub fn draft(model: &Model, name: String) -> Result<Draft> {
    let mut columns = vec![("run".to_owned(), "the name of the flask or reactor".to_owned())];
    if model.is_timed() {
        columns.push(("time (h)".to_owned(), "the time since the start of the run".to_owned()));
    }
    columns.extend(input_columns(model).chain(model.signals()).map(|(name, spec)| {
        (titled(name, usual_unit(spec, model)), spec.about.clone().unwrap_or_else(|| name.clone()))
    }));
    let failed = |error| Error::NoResult(format!("cannot make the workbook: {error}"));
    Ok(Draft {
        model: name,
        workbook: encode(&columns).map_err(failed)?,
        found: columns.iter().map(|(header, hint)| format!("{header}: {hint}")).collect(),
        to_do: vec![
            "Enter one sample to a row, and leave empty what you did not measure.".to_owned(),
            "Put your own units in the headers, in brackets.".to_owned(),
        ],
        text: None,
    })
}

fn usual_unit(spec: &VariableSpec, model: &Model) -> Option<String> {
    let stated = spec.unit.as_deref().unwrap_or_default();
    let is_substrate = |name: &str| model.file().role(Role::Substrate) == Some(name);
    match Unit::parse(stated) {
        _ if stated.strip_suffix("/time").is_some_and(is_substrate) => Some("mg/L/h".to_owned()),
        Ok(unit) if !unit.is_one() => Some(unit.to_string()),
        _ => (model.is_timed() && spec.rate.is_some()).then(|| "mg/L".to_owned()),
    }
}

fn encode(columns: &[(String, String)]) -> Result<Vec<u8>, XlsxError> {
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet().set_name("Samples")?.set_freeze_panes(1, 0)?;
    let heading = Format::new().set_bold().set_border_bottom(FormatBorder::Thin);
    for (position, (header, hint)) in (0..=u16::MAX).zip(columns) {
        sheet
            .write_string_with_format(0, position, header, &heading)?
            .set_column_width(position, 16)?;
        let hint: String = hint.chars().take(LONGEST_HINT).collect();
        let hint = DataValidation::new().allow_any_value().set_input_message(hint)?;
        sheet.add_data_validation(0, position, HINTED_ROWS, position, &hint)?;
    }
    workbook.save_to_buffer()
}
