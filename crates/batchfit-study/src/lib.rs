//! Open a study, check it, fit it, analyse it and store the result.
//!
//! This is all that the `batchfit` command does, without its flags and its printing. Each analysis is a
//! function from a [`Study`] to an [`Analysis`](result::Analysis), which [`store`] writes with its
//! reports. Work runs on rayon's current thread pool, and gives the same numbers on any number of threads.
//!
//! ```
//! use batchfit_study::{FitOptions, Progress, Study, fit};
//!
//! let study = Study::parse("decay.toml", "format = 1\nmodel = 'm.toml'\ndata = [{ file = 'a.csv' }]")?
//!     .with_file("m.toml", "format = 1\nparameters.k.unit = '1/time'\nstates.S.rate = '-k * S'")
//!     .with_file("a.csv", "time (h),S (mg/L)\n0,80.1\n1,39.9\n2,20.1\n3,9.9\n4,5.1\n5,2.4\n");
//! let result = fit(&study, &FitOptions::default(), &Progress::default())?;
//! let k = &result.parameters[0];
//! assert!(k.determined && (k.lower.unwrap()..k.upper.unwrap()).contains(&2_f64.ln()));
//! # Ok::<(), batchfit_study::Error>(())
//! ```
//!
//! Options may gain fields, so start from `default()` and set those that you need. A fit that did not converge is a
//! result with a warning, and no error. Only [`refit`], [`Draft::save`] and [`store`] write to the disk. Peak tables,
//! look-up tables and earlier results are always read from it, and cannot be given with [`Study::with_file`].

// A module uses only those of the groups above its own; tests/library/layers.rs holds them to that.
//
// They go by a model's roles. Names count only where a file or a stored result declares no roles, in the list of usual
// models that `init` tries, in the reader's `DO`, `OUR`, `kLa` and `C_E`, and in how a report spells a symbol.
mod error;
mod estimates;
mod warning;
mod wording;

mod files;
mod progress;

mod study;

mod problem;

mod fit;

mod analyses;

mod present;

mod history;
mod petab;
pub mod store;

mod scaffold;

mod api;

mod refit;

#[doc(hidden)]
pub mod workbench;

pub use analyses::changes::moved;
pub use analyses::design::{Clock, DesignOptions, Hours};
pub use analyses::oxygen::Span;
pub use analyses::oxygen::transfer::TransferOptions;
pub use analyses::oxygen::uptake::UptakeOptions;
pub use analyses::readings::CalibrateOptions;
pub use analyses::simulate::{SimulateOptions, Times};
pub use api::*;
pub use batchfit_estimate::EstimateError;
pub use batchfit_ingest::{CalibrationSpec, DataSpec, IngestError};
pub use batchfit_ode::{Model, ModelError};
pub use batchfit_report::{FigureStyle, Width, result};
pub use batchfit_units::Quantity;
pub use error::Error;
pub use files::is_toml;
pub use fit::{FitOptions, Intervals};
pub use history::{diff, trend};
pub use present::Outcome;
pub use progress::{Progress, Stage};
pub use refit::{Listed, Refit, RefitOptions, Refitted, Status, list_studies, refit};
pub use scaffold::Draft;
pub use study::{Study, faults_of_model, read_model};
pub use warning::{Severity, WarningKind};
