//! First drafts: a study file for a table, and a table for a model.

mod columns;
mod standards;
mod study_file;
mod workbook;

use std::path::{Component, Path, PathBuf};

use batchfit_ingest::{DataSpec, Description, Role, describe};
use batchfit_ode::{Model, builtin_models};
use serde::Serialize;

use crate::failure::Failure;
use crate::study::{is_toml, read_model};
pub use study_file::{key, string};
pub use workbook::workbook;

pub const USUAL_MODEL: &str = "haldane";
/// The models to propose for readings in time.
const TIMED_MODELS: [&str; 4] = [USUAL_MODEL, "haldane-uptake", "mixture", "ph2mo"];

/// A file for the user to complete.
#[derive(Debug, Default, Serialize)]
pub struct Draft {
    pub model: String,
    /// What each column was taken for.
    pub found: Vec<String>,
    /// What only the user can know.
    pub to_do: Vec<String>,
    /// The study file.
    pub text: Option<String>,
}

/// A study file for `table`, to be saved in `folder`.
pub fn draft(table: &Path, model: Option<&str>, folder: &Path) -> Result<Draft, Failure> {
    let description = describe(Path::new(""), &DataSpec::for_file(table.to_string_lossy()))
        .map_err(|error| Failure::Input(error.to_string()))?;
    let name = model.map_or_else(|| suitable_model(&description), str::to_owned);
    let model = read_model(&name, Path::new(""))?;
    let name = if is_toml(Path::new(&name)) { relative(Path::new(&name), folder) } else { name };
    Ok(study_file::write(table, &relative(table, folder), &description, name, &model))
}

/// The first model that uses the most columns and lacks the fewest.
fn suitable_model(description: &Description) -> String {
    let is_timed = description.columns.iter().any(|column| column.role == Role::Time);
    let untimed = builtin_models().into_iter().map(|builtin| builtin.name);
    let names: Vec<_> =
        if is_timed { TIMED_MODELS.map(str::to_owned).into() } else { untimed.collect() };
    let score = |name: &String| {
        let model = Model::builtin(name).ok().filter(|model| model.is_timed() == is_timed)?;
        let mappings = columns::map(description, &model);
        let (found, lacking): (Vec<_>, Vec<_>) = mappings.iter().partition(|m| m.is_found());
        let is_usable = found.iter().any(|m| !m.is_input) && lacking.iter().all(|m| !m.is_input);
        is_usable.then(|| (std::cmp::Reverse(found.len()), lacking.len(), name.clone()))
    };
    let best = names.iter().filter_map(score).min_by_key(|(found, lacking, _)| (*found, *lacking));
    best.map_or_else(|| USUAL_MODEL.to_owned(), |(.., name)| name)
}

/// The way from a folder, which need not exist yet, to a file, with forward slashes.
fn relative(file: &Path, folder: &Path) -> String {
    let (file, folder) = (crate::results::resolved(file), crate::results::resolved(folder));
    let shared = file.components().zip(folder.components()).take_while(|(a, b)| a == b).count();
    let up = folder.components().skip(shared).map(|_| Component::ParentDir);
    let way: PathBuf =
        if shared == 0 { file } else { up.chain(file.components().skip(shared)).collect() };
    way.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
}
