//! The readings and the calibrations of a study, without a fit.

use batchfit_ingest::{Dataset, Role, Wanted, describe, survey};

use crate::error::{Result, refuse};
use crate::study::Study;
use crate::warning::{Warning, WarningKind};

/// The settings of [`calibrate`](crate::calibrate).
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct CalibrateOptions {
    /// The only calibration to look at; by default all.
    pub name: Option<String>,
    /// Samples' readings, to turn into concentrations with intervals.
    pub readings: Vec<f64>,
    /// The error probability of the limits and of those intervals; by default 0.05.
    pub alpha: Option<f64>,
}

/// The readings, and whether they have times. The signals are those that the study
/// maps, or else every column of numbers.
pub fn without_model(study: &Study) -> Result<(Dataset, bool)> {
    let (mut names, mut timed) = (indexmap::IndexSet::new(), true);
    for spec in &study.file.data {
        names.extend(spec.signals.keys().cloned());
        if spec.signals.is_empty() {
            let rewritten =
                survey(study.folder(), spec).into_iter().flatten().find(|table| table.is_rewritten);
            let columns = rewritten.map_or_else(|| describe(study.folder(), spec), Ok)?.columns;
            timed &= spec.at.is_some()
                || !spec.time.is_empty()
                || columns.iter().any(|c| c.role == Role::Time);
            let has_twin = |name: &str| columns.iter().filter(|c| c.is_called(name)).count() > 1;
            // A column in a unit that no model uses, such as Pa, is listed as not used.
            let numbers = columns.iter().filter(|c| c.role == Role::Numbers && !c.has_unknown_unit);
            names.extend(
                numbers.map(|c| if has_twin(&c.name) { &c.header } else { &c.name }).cloned(),
            );
        }
    }
    if names.is_empty() && !study.file.data.is_empty() {
        return Err(
            study.error(&[], "no column holds readings. Add --model to say which are needed.")
        );
    }
    let signals = names.into_iter().map(|name| Wanted { name, ..Wanted::default() }).collect();
    Ok((study.read_signals(signals, timed)?.0, timed))
}

pub struct Calibrated {
    /// The calibrations, without any readings.
    pub dataset: Dataset,
    pub alpha: f64,
    /// Each sample's reading, its concentration, and half the width of that one's interval.
    pub samples: Vec<(f64, f64, f64)>,
    pub warnings: Vec<Warning>,
}

pub fn calibrate(study: &Study, options: &CalibrateOptions) -> Result<Calibrated> {
    let (specs, alpha) = (&study.file.calibrations, options.alpha.unwrap_or(0.05));
    if !(1e-6..0.5).contains(&alpha) {
        refuse!("--alpha is a probability below 0.5, such as 0.05 or 0.01");
    } else if let Some(name) = options.name.as_ref().filter(|&name| !specs.contains_key(name)) {
        return Err(study.unknown(&["calibrations"], name, "calibration", specs.keys()));
    } else if specs.is_empty() {
        return Err(
            study.error(&[], "there are no [calibrations]. Name a table of standards instead.")
        );
    }
    let mut all = Dataset::default();
    for (name, spec) in specs.iter().filter(|spec| options.name.iter().all(|name| name == spec.0)) {
        let one = batchfit_ingest::calibrate(study.folder(), name, spec)?;
        all.calibrations.extend(one.calibrations);
        all.files.extend(one.files);
        all.notes.extend(one.notes);
        all.warnings.extend(one.warnings);
    }
    let (mut samples, mut warnings) = (Vec::new(), Vec::new());
    let fitted = Vec::from_iter(all.calibrations.iter().filter(|one| !one.curves.is_empty()));
    for &reading in &options.readings {
        let [one] = fitted[..] else {
            refuse!("--reading needs one calibration from standards; choose it with --name");
        };
        let [curve] = &one.curves[..] else {
            refuse!("--reading needs a calibration of one compound from standards");
        };
        let Some(found) = one.predict(&[reading], alpha) else {
            refuse!("the curve never reaches a reading of {reading}");
        };
        let (low, high) = curve.range(0);
        let message = format!(
            "A reading of {reading} lies outside the standards, so the curve is extrapolated."
        );
        warnings.extend(
            (!(low..=high).contains(&found.value))
                .then(|| WarningKind::OutsideStandards.saying(message)),
        );
        samples.push((reading, found.value, found.margin));
    }
    Ok(Calibrated { dataset: all, alpha, samples, warnings })
}
