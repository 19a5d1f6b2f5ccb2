//! A folder of files, and a study to read them with.

use batchfit_ingest::{
    CalibrationSpec, Constant, DataSpec, Dataset, Exclusion, IngestError, Request, Wanted,
};
use batchfit_units::Unit;
use indexmap::IndexMap;
use serde::Deserialize;

#[derive(Deserialize)]
struct Study {
    data: Vec<DataSpec>,
    #[serde(default)]
    calibrations: IndexMap<String, CalibrationSpec>,
    #[serde(default)]
    exclude: Vec<Exclusion>,
    #[serde(default)]
    units: IndexMap<String, String>,
    #[serde(default)]
    model: IndexMap<String, Vec<String>>,
}

pub struct Lab {
    pub folder: tempfile::TempDir,
    pub constants: Vec<Constant>,
}

impl Lab {
    /// A folder whose file `t.csv` has these bytes.
    pub fn new(table: impl AsRef<[u8]>) -> Self {
        Self { folder: tempfile::tempdir().unwrap(), constants: Vec::new() }.with("t.csv", table)
    }

    pub fn with(self, name: &str, bytes: impl AsRef<[u8]>) -> Self {
        let path = self.folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, bytes).unwrap();
        self
    }

    /// Reads `t.csv`, with `study` as the rest of its `[[data]]` entry and of the study.
    pub fn try_read(&self, study: &str) -> Result<Dataset, IngestError> {
        let head = if study.starts_with("file") { "" } else { "file = 't.csv'\n" };
        let study: Study = toml::from_str(&format!("[[data]]\n{head}{study}")).unwrap();
        let unit = |name: &str| study.units.get(name).map(|unit| Unit::parse(unit).unwrap());
        let wanted = |name: &str, aliases: &[&str]| Wanted {
            name: name.to_owned(),
            aliases: aliases.iter().map(|alias| alias.to_string()).collect(),
            unit: unit(name),
            compound: None,
        };
        let signals = [
            ("S", &["phenol", "substrate"][..]),
            ("X", &["biomass", "TSS", "VSS"]),
            ("DO", &["oxygen"]),
            ("OUR", &[]),
        ];
        batchfit_ingest::read(&Request {
            folder: self.folder.path(),
            data: &study.data,
            calibrations: &study.calibrations,
            exclude: &study.exclude,
            signals: signals.iter().map(|(name, aliases)| wanted(name, aliases)).collect(),
            inputs: study.model.values().flatten().map(|name| wanted(name, &[])).collect(),
            timed: study.model.is_empty(),
            time_unit: unit("time"),
            constants: self.constants.clone(),
        })
    }

    #[track_caller]
    pub fn read(&self, study: &str) -> Dataset {
        match self.try_read(study) {
            Ok(dataset) => dataset,
            Err(error) => panic!("{error}"),
        }
    }

    #[track_caller]
    pub fn gives(&self, study: &str, expected: &str) -> Dataset {
        let dataset = self.read(study);
        assert_eq!(tidy(&dataset), expected, "{:#?}", dataset.notes);
        dataset
    }

    #[track_caller]
    pub fn refuses(&self, study: &str, words: &[&str]) {
        let message = match self.try_read(study) {
            Ok(dataset) => panic!("it was read as {}", tidy(&dataset)),
            Err(error) => error.to_string(),
        };
        for word in words {
            assert!(message.contains(word), "no `{word}` in: {message}");
        }
    }
}

/// Each observation as `run signal time value`, to nine digits.
pub fn tidy(dataset: &Dataset) -> String {
    let round = |value: f64| format!("{value:.8e}").parse::<f64>().unwrap();
    let lines = dataset.observations.iter().map(|o| {
        let (run, signal) =
            (&dataset.runs[o.run as usize], &dataset.signals[o.signal as usize].name);
        format!(
            "{run} {signal} {} {}{}",
            round(o.time),
            if o.below_limit { "<" } else { "" },
            round(o.value)
        )
    });
    lines.collect::<Vec<_>>().join("; ")
}

pub fn codes(dataset: &Dataset) -> Vec<&str> {
    dataset.warnings.iter().map(|warning| warning.code).collect()
}

#[track_caller]
pub fn assert_noted(dataset: &Dataset, words: &str) {
    assert!(
        dataset.notes.iter().any(|note| note.contains(words)),
        "no `{words}` in {:#?}",
        dataset.notes
    );
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, relative: f64) {
    assert!((found - expected).abs() <= relative * expected.abs(), "{found} is not {expected}");
}
