//! First drafts: a study file for a table, and a table for a model.

pub mod columns;
mod corrections;
pub mod proposal;
pub mod standards;
pub mod study_file;
mod workbook;

use std::path::Path;

use batchfit_ingest::{DataSpec, survey};
use batchfit_ode::builtin_models;
use serde::Serialize;

use crate::error::Result;
use crate::files::{is_toml, relative};
use crate::store::create_file;
use crate::study::{AUTO, Study, read_model};
use proposal::{Proposal, complete, in_form, suitable_model};

/// A file for the user to complete.
#[derive(Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Draft {
    /// The model that it is for.
    pub model: String,
    /// What each column was taken for.
    pub found: Vec<String>,
    /// What only the user can know.
    pub to_do: Vec<String>,
    /// The text of a study file.
    pub text: Option<String>,
    #[serde(skip)]
    workbook: Vec<u8>,
}

impl Draft {
    /// A study file for `table`, to be saved in `folder`; by default for the model that suits its columns.
    pub fn study_file(table: &Path, model: Option<&str>, folder: &Path) -> Result<Self> {
        Self::for_entry(DataSpec::for_file(table.to_string_lossy()), model, folder)
    }

    /// The same for an entry that says how to read its file. Those keys are not written.
    pub(crate) fn for_entry(file: DataSpec, model: Option<&str>, folder: &Path) -> Result<Self> {
        let table = Path::new(&file.file);
        let tables = survey(Path::new(""), &file)?;
        let named = model.filter(|&name| name != AUTO);
        let usual = || complete(&Study::open(table).ok()?).ok()?.chosen.clone();
        let name = named.map_or_else(
            || usual().unwrap_or_else(|| suitable_model(&tables)),
            |name| in_form(name, &tables),
        );
        let model = read_model(&name)?;
        let is_searched =
            named.is_none() && builtin_models().iter().any(|one| one.usual && one.name == name);
        let name =
            if is_toml(Path::new(&name)) { relative(Path::new(&name), folder) } else { name };
        let proposal = Proposal::new(Path::new(""), &file, &tables, &model);
        Ok(study_file::write(
            &relative(table, folder),
            &tables,
            &proposal,
            (name, is_searched),
            &model,
        ))
    }

    /// A workbook with only the headers that a model reads; by default the most usual model.
    pub fn workbook(model: Option<&str>) -> Result<Self> {
        let name = model
            .filter(|&name| name != AUTO)
            .map_or_else(|| builtin_models().swap_remove(0).name, str::to_owned);
        workbook::draft(&read_model(&name)?, name)
    }

    /// Saves it as a new file. If a study with nothing else to do cannot be read, that is to do.
    pub fn save(&mut self, path: &Path) -> Result<()> {
        create_file(path, self.text.as_ref().map_or(&self.workbook, |text| text.as_bytes()))?;
        if self.to_do.is_empty() {
            let loaded = Study::open(path).and_then(|study| complete(&study)?.load());
            self.to_do.extend(loaded.err().map(|error| error.to_string()));
        }
        Ok(())
    }
}
