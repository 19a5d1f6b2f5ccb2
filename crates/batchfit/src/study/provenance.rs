//! The parts of a result that every command shares.

use std::path::{Component, Path, PathBuf};

use batchfit_ingest::Dataset;
use batchfit_report::result::{
    Analysis, Excluded, FORMAT, InputFile, ModelSummary, Provenance, Warning,
};
use sha2::{Digest, Sha256};

use super::{Loaded, Study};

impl Study {
    /// A result that so far says what was read.
    pub fn analysis(&self, command: &str, dataset: &Dataset) -> Analysis {
        let model_file = self.model_file();
        let own = self.text.is_some().then_some(&self.path).into_iter().chain(&model_file);
        let mut analysis = Analysis {
            format: FORMAT,
            command: command.to_owned(),
            study: self.name.clone(),
            date: self.file.date.as_ref().map(|date| date.0.clone()),
            runs: dataset.runs.iter().map(|name| name.as_str().into()).collect(),
            notes: dataset.notes.clone(),
            warnings: dataset
                .warnings
                .iter()
                .map(|w| Warning { code: w.code.to_owned(), message: w.message.clone() })
                .collect(),
            excluded: dataset
                .excluded
                .iter()
                .map(|e| Excluded {
                    what: e.what.clone(),
                    reason: e.reason.clone(),
                    count: e.count,
                })
                .collect(),
            provenance: Provenance {
                version: env!("CARGO_PKG_VERSION").to_owned(),
                ..Provenance::default()
            },
            ..Analysis::default()
        };
        for path in own.chain(dataset.files.iter().map(|file| &file.path)) {
            self.record_input(&mut analysis, path);
        }
        analysis
    }

    /// Adds a file to those that a result depends on.
    pub fn record_input(&self, analysis: &mut Analysis, path: &Path) {
        let mut hash = Sha256::new();
        let hashed =
            std::fs::File::open(path).and_then(|mut file| std::io::copy(&mut file, &mut hash));
        let input =
            InputFile { path: self.relative(path), sha256: format!("{:x}", hash.finalize()) };
        if hashed.is_ok() && !analysis.provenance.inputs.contains(&input) {
            analysis.provenance.inputs.push(input);
        }
    }

    /// A path from the study's folder, with forward slashes.
    fn relative(&self, path: &Path) -> String {
        let climb = || {
            let (whole, folder) =
                (path.canonicalize().ok()?, self.folder().join(".").canonicalize().ok()?);
            let (steps, rest) = folder
                .ancestors()
                .enumerate()
                .find_map(|(steps, base)| Some((steps, whole.strip_prefix(base).ok()?)))?;
            Some(
                std::iter::repeat_n(Component::ParentDir, steps)
                    .chain(rest.components())
                    .collect::<PathBuf>(),
            )
        };
        let relative = path
            .strip_prefix(self.folder())
            .ok()
            .map(Path::to_owned)
            .or_else(climb)
            .unwrap_or_else(|| path.to_owned());
        relative.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
    }
}

impl Loaded {
    pub fn model_summary(&self) -> ModelSummary {
        ModelSummary {
            name: self.study.model_name().unwrap_or_default().to_owned(),
            title: self.model.file().name.clone(),
            equations: self.model.equations(),
            text: self.model.text().to_owned(),
        }
    }

    /// Like [`Study::analysis`], with the model and what was assumed of the units.
    pub fn analysis(&self, command: &str) -> Analysis {
        let mut analysis = self.study.analysis(command, &self.dataset);
        analysis.model = Some(self.model_summary());
        if let Some(model) = &self.study.model_flag {
            analysis.provenance.settings.insert("model".to_owned(), model.clone());
        }
        analysis.notes.extend(self.units.notes.iter().cloned());
        analysis.warnings.extend(self.units.warnings.iter().cloned());
        for taken in self.taken.values() {
            self.study.record_input(&mut analysis, &taken.path);
        }
        analysis
    }
}
