//! `[[data]]` and `[[exclude]]` entries.

use std::sync::Arc;

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

use super::{Label, OneOrMany, SignalSpec};

/// A table to read. Only `file` is needed when its headers explain themselves.
#[derive(Debug, Clone, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct DataSpec {
    /// The file, from the study's folder; with `names`, a folder of peak tables.
    pub file: String,
    /// The bytes of that file, if they are in memory and not to be read from the disk.
    #[serde(skip)]
    pub contents: Option<Arc<[u8]>>,
    /// The sheets of a workbook to read, by name; `"*"` for all that hold the columns.
    #[serde(default)]
    pub sheet: OneOrMany<Label>,
    /// Which of several tables in a sheet to read, by number or title; `"*"` for all.
    #[serde(default)]
    pub block: OneOrMany<Label>,
    /// The row or rows of the header, from 1; 0 for a table without one.
    #[serde(default)]
    pub header_row: OneOrMany<usize>,
    /// The text encoding, such as `windows-1250`.
    pub encoding: Option<String>,
    /// The character between cells; `" "` for columns aligned with spaces.
    pub separator: Option<char>,
    /// The decimal mark.
    pub decimal: Option<DecimalMark>,
    /// The only rows to read, such as `"2-40, 45-"`.
    pub rows: Option<Label>,
    /// Rows to pass over, such as `"17, 30-32"`.
    pub skip_rows: Option<Label>,
    /// Read only rows with these values in these columns.
    #[serde(default)]
    pub filter: IndexMap<String, OneOrMany<Label>>,
    /// Columns in which an empty cell repeats the one above. Run labels and dates always do.
    #[serde(default)]
    pub fill_down: OneOrMany<Label>,
    /// The column that names the run, or several that name it together.
    #[serde(default)]
    pub run: OneOrMany<Label>,
    /// Whether replicates are separate flasks, or repeated readings of one. By default they are
    /// flasks, unless the table names its flasks too.
    pub replicates: Option<Replicates>,
    /// Columns or sheets whose numbers are not wanted, so that no warning says that they went unused.
    #[serde(default)]
    pub ignore: OneOrMany<Label>,
    /// The name of the run, for a file that is a single run.
    pub run_name: Option<Label>,
    /// The time column, or a date column and a clock time column.
    #[serde(default)]
    pub time: OneOrMany<Label>,
    /// The unit of times, where the header gives none.
    pub time_unit: Option<String>,
    /// How times are written.
    pub time_format: Option<TimeFormat>,
    /// The order of day, month and year in dates.
    pub date_order: Option<DateOrder>,
    /// Time zero, written as the time column writes it. Earlier rows are left out.
    pub start: Option<Label>,
    /// The time of every row, for a table with no time column, such as `"24 h"`.
    pub at: Option<Label>,
    /// In a long table, the column that says what each row measures.
    pub variable: Option<Label>,
    /// In a long table, the column of values.
    pub value: Option<Label>,
    /// For a folder of peak tables, how sample or file names give run and time, such as
    /// `"{run}_{time}h"`.
    pub names: Option<String>,
    /// Where each signal or input comes from, unless a header already has its name.
    #[serde(default)]
    pub signals: IndexMap<String, SignalSpec>,
}

impl DataSpec {
    /// A file with everything left to detection.
    pub fn for_file(path: impl Into<String>) -> Self {
        Self { file: path.into(), ..Self::default() }
    }

    pub(crate) fn ignores(&self, name: &str) -> bool {
        self.ignore.iter().any(|own| own.trim().eq_ignore_ascii_case(name.trim()))
    }

    /// Whether it refers to the table by where things stand, which rewriting the table would change.
    pub(crate) fn is_literal(&self) -> bool {
        let columns = self.signals.values().flat_map(|signal| &*signal.column);
        let by_position =
            columns.chain(&*self.run).chain(&*self.time).any(|word| word.starts_with('#'));
        let lists_columns =
            self.signals.values().any(|signal| signal.column.len() > 1 || signal.peak.is_some());
        by_position
            || lists_columns
            || !self.header_row.is_empty()
            || self.variable.is_some()
            || self.at.is_some()
    }
}

/// What replicates are.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Replicates {
    /// Each is a flask of its own, and so a run.
    Flasks,
    /// They are repeated readings of one flask.
    Readings,
}

/// The mark between the whole and the fractional part of a number.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
pub enum DecimalMark {
    /// 1,234.5
    #[serde(rename = ".", alias = "point")]
    Point,
    /// 1.234,5
    #[serde(rename = ",", alias = "comma")]
    Comma,
}

/// The order of the parts of a date.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum DateOrder {
    /// Day, month, year.
    Dmy,
    /// Month, day, year.
    Mdy,
    /// Year, month, day.
    Ymd,
}

/// The meaning of times that could be read in more than one way.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum TimeFormat {
    /// 8:20 is a time of day. Times count from each run's first row.
    Clock,
    /// 8:20 is 8 hours and 20 minutes after the start.
    Elapsed,
    /// 8:20 is 8 minutes and 20 seconds after the start.
    #[serde(rename = "mm:ss")]
    MinutesSeconds,
    /// 0.5 is noon. Times count from each run's first row.
    DayFraction,
}

/// Readings to leave out: those that match every key given.
#[derive(Debug, Clone, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Exclusion {
    /// The run or runs.
    #[serde(default)]
    pub run: OneOrMany<Label>,
    /// The signal.
    pub signal: Option<String>,
    /// The time or times, such as `"4 h"`. A bare number is in the working unit.
    #[serde(default)]
    pub time: OneOrMany<Label>,
    /// The first time to leave out.
    pub from: Option<Label>,
    /// The last time to leave out.
    pub to: Option<Label>,
    /// The file that the readings are in.
    pub file: Option<String>,
    /// Their row or rows in that file.
    #[serde(default)]
    pub row: OneOrMany<u32>,
    /// Why, for the report.
    pub reason: String,
}
