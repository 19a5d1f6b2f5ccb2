//! Simulated readings as a table that `fit` reads back.

use batchfit_report::result::Observation;

use crate::failure::Failure;
use crate::study::Loaded;

/// The observations of each sample, one for each signal.
fn rows(observations: &[Observation]) -> Vec<Vec<&Observation>> {
    let mut rows = Vec::new();
    for run in observations.chunk_by(|a, b| a.run == b.run) {
        let signals: Vec<&[Observation]> = run.chunk_by(|a, b| a.signal == b.signal).collect();
        rows.extend(
            (0..signals[0].len())
                .map(|sample| signals.iter().map(|signal| &signal[sample]).collect::<Vec<_>>()),
        );
    }
    rows
}

fn written(value: f64) -> String {
    if value != 0.0 && value.abs() < 1e-6 { format!("{value:e}") } else { value.to_string() }
}

/// Readings have six significant digits, more than any instrument.
pub fn to_csv(loaded: &Loaded, observations: &[Observation]) -> Result<String, Failure> {
    let rows = rows(observations);
    let heading = |name: &str| {
        loaded
            .units
            .role(name)
            .label()
            .map_or_else(|| name.to_owned(), |unit| format!("{name} ({unit})"))
    };
    let reading = |observation: &&Observation| {
        let text =
            written(format!("{:.5e}", observation.value).parse().unwrap_or(observation.value));
        if observation.below_limit { format!("<{text}") } else { text }
    };
    let header = rows.first().map(|row| {
        let names =
            row[0].time.map(|_| "time").into_iter().chain(
                row[0].inputs.keys().chain(row.iter().map(|o| &o.signal)).map(String::as_str),
            );
        std::iter::once("run".to_owned()).chain(names.map(heading)).collect::<Vec<_>>()
    });
    let record = |row: &Vec<&Observation>| {
        let place = row[0].time.iter().chain(row[0].inputs.values()).copied().map(written);
        // A spreadsheet would take such a name for a formula.
        let guard = if row[0].run.starts_with(['=', '+', '-', '@']) { "'" } else { "" };
        std::iter::once(format!("{guard}{}", row[0].run))
            .chain(place)
            .chain(row.iter().map(reading))
            .collect::<Vec<_>>()
    };
    let mut writer = csv::Writer::from_writer(Vec::new());
    let failed = |error: &dyn std::fmt::Display| {
        Failure::NoResult(format!("cannot write the table: {error}"))
    };
    header
        .into_iter()
        .chain(rows.iter().map(record))
        .try_for_each(|record| writer.write_record(record))
        .map_err(|error| failed(&error))?;
    Ok(String::from_utf8_lossy(&writer.into_inner().map_err(|error| failed(&error))?).into_owned())
}
