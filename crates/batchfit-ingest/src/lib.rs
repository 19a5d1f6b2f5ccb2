//! Laboratory files to calibrated observations.
//!
//! [`read`] takes tables as instruments and spreadsheets save them, finds the data in them,
//! applies blanks, calibrations and dilutions, and converts units. Whatever it detects or skips
//! is told in [`Dataset::notes`]; what it cannot know is an [`IngestError`] that names the fix.
//!
//! ```
//! use batchfit_ingest::{DataSpec, Request, Wanted, read};
//! use batchfit_units::Unit;
//!
//! let folder = tempfile::tempdir()?;
//! std::fs::write(folder.path().join("a.csv"), "Flask;Time (min);Phenol (g/L)\nA;90;0,25\n")?;
//! let dataset = read(&Request {
//!     folder: folder.path(),
//!     data: &[DataSpec::for_file("a.csv")],
//!     calibrations: &Default::default(),
//!     exclude: &[],
//!     signals: vec![Wanted {
//!         name: "S".into(),
//!         aliases: vec!["phenol".into()],
//!         unit: Some(Unit::parse("mg/L")?),
//!         compound: None,
//!     }],
//!     inputs: Vec::new(),
//!     timed: true,
//!     time_unit: Some(Unit::parse("h")?),
//!     constants: Vec::new(),
//! })?;
//! assert_eq!((dataset.observations[0].time, dataset.observations[0].value), (1.5, 250.0));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The steps are modules: `file` turns bytes into a grid of text, `table` finds headers and rows
//! in it, `layout` rewrites them with a row for each sample, `cell` reads numbers and times, and `read` makes observations of them.

mod account;
mod calibration;
mod cell;
mod dataset;
mod describe;
mod error;
mod experiment;
mod file;
mod layout;
mod limits;
pub mod oxygen;
mod peaks;
mod read;
pub mod spec;
mod table;
mod wording;

pub use account::{Account, Purpose, Tally};
pub use calibration::{Calibration, Coefficient, Curve, Limits, Prediction, Standard, calibrate};
pub use dataset::{
    Column, Comment, Condition, Constant, Dataset, Excluded, ExcludedReading, Observation, Origin,
    Request, SharedError, SourceFile, Wanted, Warning,
};
pub use describe::{
    ColumnDescription, Description, Role, SheetText, describe, survey, survey_with_sheets,
};
pub use error::{Answer, IngestError, Place, Written};
pub use experiment::{Factor, Flask, Setting, Spread};
pub use layout::Measure;
pub use read::{read, read_with_logs};
pub use spec::{CalibrationSpec, DataSpec, Exclusion};
