//! Results set beside each other: what changed between two, and the course over many.

pub mod changes;
pub mod trend;

use batchfit_report::result::{Analysis, Estimate, FORMAT, Provenance};

/// The fitted and derived constants of a result, without the runs' initial values.
fn constants(analysis: &Analysis) -> impl Iterator<Item = &Estimate> {
    analysis.parameters.iter().chain(&analysis.derived).filter(|estimate| !estimate.initial)
}

/// An empty result of a command that reads other results.
fn blank(command: &str, study: &str) -> Analysis {
    let version = env!("CARGO_PKG_VERSION").to_owned();
    Analysis {
        format: FORMAT,
        command: command.to_owned(),
        study: study.to_owned(),
        provenance: Provenance { version, ..Provenance::default() },
        ..Analysis::default()
    }
}
