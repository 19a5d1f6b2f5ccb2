//! Flags that stand for the keys of a `[[data]]` entry, so that a bare table needs no study file.

use batchfit_ingest::spec::{
    DateOrder, DecimalMark, Label, OneOrMany, RunColumns, Source, TimeFormat,
};
use batchfit_ingest::{CalibrationSpec, DataSpec};
use serde::de::{DeserializeOwned, IntoDeserializer, value};

/// Reads a flag's value as a study file would.
pub fn keyword<T: DeserializeOwned>(text: &str) -> Result<T, value::Error> {
    T::deserialize(text.into_deserializer())
}

pub fn replace_list(key: &mut OneOrMany<Label>, flag: &[String]) {
    if !flag.is_empty() {
        *key = flag.iter().collect();
    }
}

pub fn replace<T: Clone>(key: &mut Option<T>, flag: &Option<T>) {
    *key = flag.clone().or(key.take());
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Reading the table")]
pub struct LayoutFlags {
    /// The sheet of a workbook
    #[arg(long, value_name = "NAME")]
    sheet: Vec<String>,
    /// Which of several tables in the sheet, by number or title
    #[arg(long, value_name = "N")]
    block: Vec<String>,
    /// The row of the header; 0 if there is none
    #[arg(long, value_name = "ROW")]
    header_row: Option<usize>,
    /// The decimal mark: . or ,
    #[arg(long, value_name = "MARK", value_parser = keyword::<DecimalMark>)]
    decimal: Option<DecimalMark>,
    /// The only rows to read, such as 2-40,45
    #[arg(long, value_parser = keyword::<Label>)]
    rows: Option<Label>,
    /// Rows to pass over
    #[arg(long, value_name = "ROWS", value_parser = keyword::<Label>)]
    skip_rows: Option<Label>,
}

/// Both kinds of entry have these keys.
macro_rules! apply_layout {
    ($flags:expr, $spec:expr) => {{
        replace_list(&mut $spec.sheet, &$flags.sheet);
        replace_list(&mut $spec.block, &$flags.block);
        $flags.header_row.inspect(|row| $spec.header_row = OneOrMany(vec![*row]));
        replace(&mut $spec.decimal, &$flags.decimal);
        replace(&mut $spec.rows, &$flags.rows);
        replace(&mut $spec.skip_rows, &$flags.skip_rows);
    }};
}

impl LayoutFlags {
    pub fn apply(&self, spec: &mut CalibrationSpec) {
        apply_layout!(self, spec);
    }
}

#[derive(Debug, clap::Args)]
pub struct LogFlags {
    #[command(flatten)]
    layout: LayoutFlags,
    /// The column that names the run
    #[arg(long, value_name = "COLUMN")]
    run: Vec<String>,
    /// The time column; give it twice for a date and a clock time
    #[arg(long, value_name = "COLUMN")]
    time: Vec<String>,
    /// The unit of the time column, if its header has none
    #[arg(long, value_name = "UNIT")]
    time_unit: Option<String>,
    /// How times are written: clock, elapsed, mm:ss or day-fraction
    #[arg(long, value_name = "FORMAT", value_parser = keyword::<TimeFormat>)]
    time_format: Option<TimeFormat>,
    /// The order in dates: dmy, mdy or ymd
    #[arg(long, value_name = "ORDER", value_parser = keyword::<DateOrder>)]
    date_order: Option<DateOrder>,
    /// Time zero, such as the time of the dose; earlier rows are left out
    #[arg(long, value_name = "TIME", value_parser = keyword::<Label>)]
    start: Option<Label>,
}

impl LogFlags {
    pub fn apply(&self, spec: &mut DataSpec) {
        apply_layout!(self.layout, spec);
        replace_list(&mut spec.run, &self.run);
        replace_list(&mut spec.time, &self.time);
        replace(&mut spec.time_unit, &self.time_unit);
        replace(&mut spec.time_format, &self.time_format);
        replace(&mut spec.date_order, &self.date_order);
        replace(&mut spec.start, &self.start);
    }
}

#[derive(Debug, clap::Args)]
pub struct OxygenFlags {
    #[command(flatten)]
    log: LogFlags,
    /// The column of dissolved oxygen; give it several times for vessels side by side
    #[arg(long, value_name = "COLUMN")]
    column: Vec<String>,
    /// The unit of dissolved oxygen, if its header has none
    #[arg(long)]
    unit: Option<String>,
    /// The water's temperature in °C, for oxygen given as % air saturation
    #[arg(long, value_name = "CELSIUS")]
    temperature: Option<f64>,
}

impl OxygenFlags {
    pub fn apply(&self, spec: &mut DataSpec) {
        self.log.apply(spec);
        if self.column.is_empty() && self.unit.is_none() && self.temperature.is_none() {
            return;
        }
        let oxygen = spec.signals.entry("DO".to_owned()).or_default();
        match &self.column[..] {
            [] | [_] => replace_list(&mut oxygen.column, &self.column),
            several => {
                oxygen.runs = Some(RunColumns::Headers(
                    several.iter().map(|name| name.as_str().into()).collect(),
                ))
            }
        }
        replace(&mut oxygen.unit, &self.unit);
        replace(&mut oxygen.temperature, &self.temperature.map(Source::Number));
    }
}
