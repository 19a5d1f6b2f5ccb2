//! `[calibrations]` entries.

use std::sync::Arc;

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

use super::{DataSpec, DecimalMark, Label, OneOrMany, Peak};

/// A calibration: given coefficients, or standards to regress and invert.
#[derive(Debug, Clone, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(
    default,
    deny_unknown_fields,
    expecting = "a table such as { slope = 343.75, unit = \"mg/L\" }"
)]
#[non_exhaustive]
pub struct CalibrationSpec {
    /// Concentration = intercept + slope × reading.
    pub slope: Option<f64>,
    /// The concentration at a reading of zero.
    pub intercept: Option<f64>,
    /// The unit of concentration, unless the header of `known` gives it.
    pub unit: Option<String>,
    /// The highest reading that is on the line; for optical densities 0.70, or the highest of six straight standards.
    pub linear_to: Option<f64>,
    /// A table of standards; with `peak`, a folder of peak tables or a pattern such as `std*.txt`.
    pub standards: Option<String>,
    /// The bytes of that table, if they are in memory and not to be read from the disk.
    #[serde(skip)]
    pub contents: Option<Arc<[u8]>>,
    /// The column of known concentrations, or one for each compound of a mixture.
    pub known: OneOrMany<Label>,
    /// The column of readings: a list of replicates, or one for each wavelength of a mixture.
    pub response: OneOrMany<Label>,
    /// The concentration of each standard by its name, in place of `known`.
    pub levels: IndexMap<String, f64>,
    /// The column that holds the names in `levels`.
    pub label: Option<Label>,
    /// What to subtract from each standard's reading.
    pub blank: Option<f64>,
    /// The curve; `linear` for one compound and `origin` for a mixture, if not given.
    pub fit: Option<Shape>,
    /// Weights for readings whose scatter grows with concentration.
    pub weights: Option<Weights>,
    /// The peak to take from each standard's peak table.
    pub peak: Option<Peak>,
    /// Words from the title of the peak table to use, where an injection has several.
    pub detector: Option<String>,
    /// The sheet of a workbook.
    pub sheet: OneOrMany<Label>,
    /// Which of several tables in a sheet to read, by number or title.
    pub block: OneOrMany<Label>,
    /// The row or rows of the header, from 1; 0 for a table without one.
    pub header_row: OneOrMany<usize>,
    /// The decimal mark.
    pub decimal: Option<DecimalMark>,
    /// The only rows to read, such as `"2-8"`.
    pub rows: Option<Label>,
    /// Rows to pass over, such as that of a bad standard.
    pub skip_rows: Option<Label>,
    /// Read only rows with these values in these columns.
    pub filter: IndexMap<String, OneOrMany<Label>>,
}

impl CalibrationSpec {
    /// Where the table of standards is in `file`.
    pub(crate) fn layout(&self, file: &str) -> DataSpec {
        DataSpec {
            contents: self.contents.clone(),
            sheet: self.sheet.clone(),
            block: self.block.clone(),
            header_row: self.header_row.clone(),
            decimal: self.decimal,
            rows: self.rows.clone(),
            skip_rows: self.skip_rows.clone(),
            filter: self.filter.clone(),
            ..DataSpec::for_file(file)
        }
    }
}

/// The curve of reading against concentration.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Shape {
    /// A straight line.
    Linear,
    /// A straight line through the origin.
    Origin,
    /// A parabola.
    Quadratic,
}

/// The weight of a standard of concentration x.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[non_exhaustive]
pub enum Weights {
    /// For a variance in proportion to concentration.
    #[serde(rename = "1/x")]
    Inverse,
    /// For a constant relative scatter.
    #[serde(rename = "1/x2", alias = "1/x^2", alias = "1/x²")]
    InverseSquare,
    /// From the scatter s of replicate standards at each concentration.
    #[serde(rename = "1/s2", alias = "1/s^2", alias = "1/s²")]
    Replicates,
}
