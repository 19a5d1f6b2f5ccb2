//! First drafts: a study file for a table, and a table for a model.

mod columns;
mod standards;
mod study_file;
mod workbook;

use std::cmp::Reverse;
use std::path::Path;

use batchfit_ingest::{DataSpec, Description, Role, describe};
use batchfit_ode::{Builtin, Model, builtin_models};
use serde::Serialize;

use crate::error::Result;
use crate::files::{is_toml, relative};
use crate::store::create_file;
use crate::study::{Study, read_model};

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
        let description = describe(Path::new(""), &DataSpec::for_file(table.to_string_lossy()))?;
        let name = model.map_or_else(|| suitable_model(&description), str::to_owned);
        let model = read_model(&name)?;
        let name =
            if is_toml(Path::new(&name)) { relative(Path::new(&name), folder) } else { name };
        Ok(study_file::write(table, &relative(table, folder), &description, name, &model))
    }

    /// A workbook with only the headers that a model reads; by default the most usual model.
    pub fn workbook(model: Option<&str>) -> Result<Self> {
        let name = model.map_or_else(|| builtin_models().swap_remove(0).name, str::to_owned);
        workbook::draft(&read_model(&name)?, name)
    }

    /// Saves it as a new file. If a study with nothing else to do cannot be read, that is to do.
    pub fn save(&mut self, path: &Path) -> Result<()> {
        create_file(path, self.text.as_ref().map_or(&self.workbook, |text| text.as_bytes()))?;
        if self.to_do.is_empty() {
            let loaded = Study::open(path).and_then(|study| study.load());
            self.to_do.extend(loaded.err().map(|error| error.to_string()));
        }
        Ok(())
    }
}

/// The first model that uses the most columns and lacks the fewest. Many models read the same signals in
/// time, so there only the usual ones are tried.
fn suitable_model(description: &Description) -> String {
    let is_timed = description.columns.iter().any(|column| column.role == Role::Time);
    let score = |Builtin { name, .. }: &Builtin| {
        let model = Model::builtin(name).ok().filter(|model| model.is_timed() == is_timed)?;
        let mappings = columns::map(description, &model);
        let (found, lacking): (Vec<_>, Vec<_>) = mappings.iter().partition(|m| m.is_found());
        let is_usable = found.iter().any(|m| !m.is_input) && lacking.iter().all(|m| !m.is_input);
        is_usable.then_some((Reverse(found.len()), lacking.len()))
    };
    let all = builtin_models();
    let scored =
        all.iter().filter(|one| one.usual || !is_timed).filter_map(|one| Some((score(one)?, one)));
    scored.min_by_key(|entry| entry.0).map_or(&all[0], |entry| entry.1).name.clone()
}
