//! The parts of a study file that say how to read data.
//!
//! Wherever a column is named, its header may be given with or without the unit, in any letter
//! case, or by position as `"#3"`.

mod calibration;
mod data;
mod forms;
mod signal;

pub use calibration::{CalibrationSpec, Shape, Weights};
pub use data::{DataSpec, DateOrder, DecimalMark, Exclusion, Replicates, TimeFormat};
pub use forms::{Label, Lookup, OneOrMany, Peak, RunColumns, Source};
pub use signal::SignalSpec;
