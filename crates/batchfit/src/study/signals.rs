//! Reads a study's data without its model, for the commands that need no fit.

use std::path::Path;

use batchfit_ingest::{Constant, DataSpec, Dataset, Request, Wanted};
use batchfit_units::{Compound, Unit};

use super::{Study, StudyFile, default_name};
use crate::failure::Failure;

/// What was read, with the constants that the study states.
pub struct Signals {
    pub dataset: Dataset,
    pub constants: Vec<Constant>,
}

impl Study {
    /// A study that stands for a table or a folder of tables.
    pub fn of_table(path: &Path) -> Self {
        let name = path.file_name().unwrap_or(path.as_os_str()).to_string_lossy();
        let file =
            StudyFile { format: 1, data: vec![DataSpec::for_file(name)], ..StudyFile::default() };
        Self { name: default_name(path), path: path.to_owned(), file, text: None, model_flag: None }
    }

    /// Reads these signals in the study's units.
    pub fn read_signals(&self, mut signals: Vec<Wanted>, timed: bool) -> Result<Signals, Failure> {
        let (study, _) = self.with_earlier_values()?;
        let asked = signals.len();
        let model = self.model_name().map(|_| self.model()).transpose()?;
        // Other signals are read too, so that their files and exclusions stay valid.
        let others = model
            .iter()
            .flat_map(|model| model.signals())
            .map(|(name, spec)| (name.clone(), spec.aliases.clone()));
        let mapped = self
            .file
            .data
            .iter()
            .flat_map(|spec| spec.signals.keys())
            .map(|name| (name.clone(), Vec::new()));
        for (name, aliases) in others.chain(mapped.filter(|_| model.is_none())) {
            if signals.iter().all(|signal| signal.name != name) {
                signals.push(Wanted { name, aliases, ..Wanted::default() });
            }
        }
        for signal in &mut signals {
            signal.unit = study.stated_unit(&signal.name)?;
            signal.compound = study.compound(&signal.name)?.or(signal.compound.take());
        }
        let names: Vec<String> =
            signals[..asked].iter().map(|signal| signal.name.clone()).collect();
        let constants = study.constants()?;
        let mut dataset = batchfit_ingest::read(&Request {
            folder: study.folder(),
            data: &study.file.data,
            calibrations: &study.file.calibrations,
            exclude: &study.file.exclude,
            signals,
            inputs: Vec::new(),
            timed,
            time_unit: study.stated_unit("time")?,
            constants: constants.clone(),
        })?;
        dataset.retain_signals(|signal| names.contains(&signal.name));
        if dataset.signals.is_empty() {
            return Err(self.error(
                &[],
                format!("the data hold no {}. Name its column with --column.", names.join(" or ")),
            ));
        }
        Ok(Signals { dataset, constants })
    }

    /// The working unit and the compound of the substrate `S`, from the study or else its model.
    pub fn substrate(&self) -> Result<(Option<Unit>, Option<Compound>), Failure> {
        let model = self.model_name().map(|_| self.model()).transpose()?;
        let own = model
            .iter()
            .flat_map(|model| model.signals())
            .find(|(name, _)| *name == "S")
            .map(|(_, spec)| spec);
        let unit = self.stated_unit("S")?.or_else(|| Unit::parse(own?.unit.as_deref()?).ok());
        Ok((unit, self.compound("S")?.or_else(|| Compound::known(own?.compound.as_deref()?))))
    }
}
