//! A study: its file, its model and its data.

mod column_faults;
mod conditions;
mod courses;
pub mod day;
mod doses;
mod earlier;
pub mod file;
mod idle;
mod limits;
mod load;
mod noise;
mod signals;
mod units;

use std::collections::HashMap;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use batchfit_ingest::{CalibrationSpec, DataSpec};
use batchfit_ode::{Model, ModelError, describe_toml_error};
use batchfit_report::result::InputFile;

use crate::error::{Error, Result};
use crate::files::backslashes::as_slashes;
use crate::files::{self, is_toml, read_text};
use crate::warning::Warning;
use crate::wording::list;
pub use courses::Course;
pub use doses::Dose;
pub use earlier::stated;
use file::StudyFile;
pub use load::LoadedStudy;
pub use signals::input_columns;
pub use units::{Conversion, is_one};

/// The name that asks for a search among the built-in models.
pub const AUTO: &str = "auto";

/// Which model to fit to which data. Its tables are read anew by each analysis.
#[derive(Debug, Clone, Default)]
pub struct Study {
    pub(crate) name: String,
    /// The study file, or the table that stands for one.
    pub(crate) path: PathBuf,
    pub(crate) file: StudyFile,
    /// The text of the study file; `None` for a bare table.
    pub(crate) text: Option<String>,
    /// A model in place of the file's. Its path is not relative to the study.
    pub(crate) other_model: Option<String>,
    /// The model that stands for `auto`, or one that is being tried in place of the study's.
    pub(crate) chosen: Option<String>,
    /// For a bare table, what was decided in the place of a study file, and what of that is in doubt.
    pub(crate) remarks: Vec<String>,
    pub(crate) doubts: Vec<Warning>,
    /// Whether a day's log has been split into its pulses.
    has_pulses: bool,
    /// The runs that the file itself has entries for.
    named_runs: Vec<String>,
    in_memory: HashMap<PathBuf, Arc<[u8]>>,
}

/// A built-in model by its name, or a model file by its path.
pub fn read_model(name: &str) -> Result<Model> {
    Study::default().with_model(name).model()
}

/// What is wrong with a model whatever the data: declarations that do not fit, and formulas of the wrong dimension.
pub fn faults_of_model(model: &Model) -> Vec<String> {
    let dimensions =
        units::Units::default().wrong_dimensions(model).into_iter().map(|warning| warning.message);
    model.misfits().iter().map(ToString::to_string).chain(dimensions).collect()
}

impl Study {
    /// Opens a study file, a folder with a `study.toml`, or a table or workbook. That is read as the
    /// study that [`Draft`](crate::Draft) would write for it.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let path = if path.is_dir() { &path.join("study.toml") } else { path };
        if is_toml(path) { Self::parse(path, &read_text(path)?) } else { Ok(Self::of_table(path)) }
    }

    /// A study from the text of its file, which need not exist. `path` gives it its name, and its own
    /// paths start from that folder.
    pub fn parse(path: impl AsRef<Path>, text: &str) -> Result<Self> {
        let (path, file) = (path.as_ref().to_owned(), parse(path.as_ref(), text)?);
        let name = file.name.clone().unwrap_or_else(|| default_name(&path));
        let named_runs = file.runs.keys().cloned().collect();
        Ok(Self { name, path, file, text: Some(text.to_owned()), named_runs, ..Self::default() })
    }

    /// A study of one calibration, from a table of standards or a folder of peak tables.
    pub fn of_standards(path: impl AsRef<Path>, calibration: Option<&str>) -> Self {
        let (mut study, mut spec) = (Self::of_table(path.as_ref()), CalibrationSpec::default());
        spec.standards = study.file.data.pop().map(|table| table.file);
        study.file.calibrations.insert(calibration.unwrap_or(&study.name).to_owned(), spec);
        study
    }

    fn of_table(path: &Path) -> Self {
        let table = path.file_name().unwrap_or(path.as_os_str()).to_string_lossy();
        let file = StudyFile { data: vec![DataSpec::for_file(table)], ..StudyFile::default() };
        Self { name: default_name(path), path: path.to_owned(), file, ..Self::default() }
    }

    /// The same study with another model: a built-in one, a file in memory, or a file by its path
    /// from the working folder.
    pub fn with_model(mut self, model: &str) -> Self {
        (self.other_model, self.chosen) = (Some(model.to_owned()), None);
        self
    }

    /// The same study with a table, model or literature file in memory, by its path from the study's
    /// folder. An analysis refuses one that the study does not name.
    pub fn with_file(mut self, name: &str, contents: impl Into<Vec<u8>>) -> Self {
        let (path, contents) = (self.path_of(name), Arc::<[u8]>::from(contents.into()));
        let folder = self.folder().to_owned();
        let tables = self.file.data.iter_mut().map(|spec| (Some(&spec.file), &mut spec.contents));
        let curves = self.file.calibrations.values_mut();
        for (file, slot) in
            tables.chain(curves.map(|one| (one.standards.as_ref(), &mut one.contents)))
        {
            if file.is_some_and(|file| folder.join(file.replace('\\', "/")) == path) {
                *slot = Some(contents.clone());
            }
        }
        self.in_memory.insert(path, contents);
        self
    }

    /// The model as the study names it.
    pub fn model_name(&self) -> Option<&str> {
        self.chosen.as_deref().or(self.other_model.as_deref()).or(self.file.model.as_deref())
    }

    /// Whether it leaves the choice of the model to batchfit.
    pub(crate) fn is_automatic(&self) -> bool {
        self.other_model.as_deref().or(self.file.model.as_deref()) == Some(AUTO)
    }

    /// What to do about a model that does not fit.
    pub(crate) fn advice_on_misfit(&self) -> &'static str {
        match self.is_automatic() {
            true => {
                "No built-in model that was tried does better, so look at the residuals for what the culture does that they lack."
            }
            false => {
                "Look at the residuals, and try other models with --model auto or `batchfit compare`."
            }
        }
    }

    /// The same study with this in place of its model, and paths still as it has them.
    pub(crate) fn choosing(&self, model: &str) -> Self {
        Self { chosen: Some(model.to_owned()), ..self.clone() }
    }

    /// Its `[[data]]` entries, to change how they are read.
    pub fn tables_mut(&mut self) -> impl Iterator<Item = &mut DataSpec> {
        self.file.data.iter_mut()
    }

    /// Its `[calibrations]`, likewise.
    pub fn calibrations_mut(&mut self) -> impl Iterator<Item = &mut CalibrationSpec> {
        self.file.calibrations.values_mut()
    }

    /// The JSON Schema of a study file.
    pub fn schema() -> serde_json::Value {
        schemars::schema_for!(StudyFile).into()
    }

    /// The folder that the study's paths start from.
    pub(crate) fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new(""))
    }

    pub(crate) fn path_of(&self, name: &str) -> PathBuf {
        self.folder().join(name)
    }

    pub(crate) fn read_text(&self, path: &Path) -> Result<String> {
        self.in_memory.get(path).map_or_else(|| read_text(path), |held| files::decode(path, held))
    }

    /// A file in memory under a wrong path would leave the one on the disk to be fitted unnoticed.
    fn check_files_in_memory(&self) -> Result<()> {
        let tables =
            self.file.data.iter().map(|spec| &spec.file).chain(&self.file.report.literature);
        let names = tables.chain(self.file.calibrations.values().flat_map(|spec| &spec.standards));
        let mut named = Vec::from_iter(names.map(|name| self.path_of(&name.replace('\\', "/"))));
        named.extend(self.model_file().map(|file| file.0));
        // Further model files may be held for a comparison.
        let is_spare = |held: &Path| {
            is_toml(held) && named.iter().all(|one| one.file_name() != held.file_name())
        };
        let stray =
            self.in_memory.keys().filter(|held| !named.contains(held) && !is_spare(held)).min();
        stray.map_or(Ok(()), |held| {
            let named = list(named.iter().map(|path| path.display()));
            Err(Error::in_file(
                held,
                format!(
                    "this is in memory, but the study reads {named}. Give it one of these paths."
                ),
            ))
        })
    }

    pub(crate) fn model_label(&self) -> &str {
        self.model_name().unwrap_or_default()
    }

    /// The path of the model, unless it is built in; and any additions after it, as in `mine.toml+lag`.
    fn model_file(&self) -> Option<(PathBuf, Option<&str>)> {
        let whole = self.model_name()?;
        let end = whole
            .rfind(".toml+")
            .filter(|_| !is_toml(Path::new(whole)))
            .map(|at| at + ".toml".len());
        let name = &whole[..end.unwrap_or(whole.len())];
        let is_own = self.other_model.is_none() || self.in_memory.contains_key(&self.path_of(name));
        let path = if is_own { self.path_of(name) } else { name.into() };
        (is_toml(&path) || name.contains(['/', '\\']))
            .then(|| (path, end.map(|end| &whole[end + 1..])))
    }

    pub(crate) fn model(&self) -> Result<Model> {
        let model = match (self.model_name(), self.model_file()) {
            (_, Some((path, additions))) => {
                let model = Model::parse(&path.display().to_string(), &self.read_text(&path)?)?;
                additions.map_or(Ok(model.clone()), |names| model.with_additions(names))?
            }
            (Some(name), _) if self.other_model.is_some() => Model::builtin(name)?,
            (Some(name), _) => {
                Model::builtin(name).map_err(|error| self.error(&["model"], error))?
            }
            (None, _) => {
                let fix = match self.text {
                    Some(_) => "Add a line such as model = \"haldane\"",
                    None => "Add --model haldane or another",
                };
                let problem = format!("no model is named. {fix}; `batchfit models` lists them.");
                return Err(self.error(&[], problem));
            }
        };
        let has_doses =
            self.has_pulses || self.file.events.iter().any(|event| !event.add.is_empty());
        let model = if has_doses { model.with_dose_clock()? } else { model };
        Ok(if self.file.fill.is_some() { model.with_fill()? } else { model })
    }

    /// The hashes of the study's own text, its model file and these other files.
    pub(crate) fn inputs<'a>(&self, others: impl Iterator<Item = &'a PathBuf>) -> Vec<InputFile> {
        let own = self
            .text
            .as_ref()
            .map(|_| self.path.clone())
            .into_iter()
            .chain(self.model_file().map(|file| file.0));
        own.chain(others.cloned()).filter_map(|path| self.input(&path)).collect()
    }

    /// A file that a result depends on, by its path from the study's folder.
    pub(crate) fn input(&self, path: &Path) -> Option<InputFile> {
        let sha256 = match (self.in_memory.get(path), &self.text) {
            (Some(held), _) => files::sha256(held),
            // A file on disk is hashed as it was saved, with any byte-order mark, if this is its text.
            (_, Some(text)) if path == self.path && read_text(path).ok() != self.text => {
                files::sha256(text.as_bytes())
            }
            _ => files::sha256_of(path)?,
        };
        let inside = path.strip_prefix(self.folder()).map(files::slashed);
        Some(InputFile {
            path: inside.unwrap_or_else(|_| files::relative(path, self.folder())),
            sha256,
        })
    }

    /// Bad input at the entry with this path of keys, such as `["parameters", "Ks"]`.
    pub(crate) fn error(&self, keys: &[&str], problem: impl Display) -> Error {
        let line = self.text.as_deref().and_then(|text| line_of(text, keys));
        let entry = line.map(|line| (line, keys.join(".")));
        Error::File { path: self.path.clone(), entry, problem: problem.to_string() }
    }

    /// A fault of the model that shows only beside the study.
    pub(crate) fn model_error(&self, problem: String) -> Error {
        ModelError::Definition { place: self.model_label().to_owned(), problem }.into()
    }

    pub(crate) fn no_result(&self, problem: &str) -> Error {
        Error::NoResult(format!("{}: {problem}", self.path.display()))
    }

    /// Bad input: `name`, at `keys`, is not among the `known` names of its kind.
    pub(crate) fn unknown(
        &self,
        keys: &[&str],
        name: &str,
        kind: &str,
        known: impl IntoIterator<Item: Display>,
    ) -> Error {
        let known = Vec::from_iter(known.into_iter().map(|known| known.to_string()));
        let hint = match batchfit_units::nearest(name, known.iter().map(String::as_str)) {
            Some(nearest) => format!("Did you mean \"{nearest}\"?"),
            None if known.is_empty() => "There are none.".to_owned(),
            None => format!("The choices are {}.", list(&known)),
        };
        self.error(keys, format!("there is no {kind} \"{name}\". {hint}"))
    }
}

fn parse(path: &Path, text: &str) -> Result<StudyFile> {
    let (origin, text) = (path.display().to_string(), &*as_slashes(text));
    let described = |error| Error::Syntax(describe_toml_error(&origin, text, &error));
    // The version comes first, because a newer file has keys that this version does not know.
    let table: toml::Table = toml::from_str(text).map_err(described)?;
    let problem = match table.get("format").and_then(toml::Value::as_integer) {
        Some(1) => return toml::from_str(text).map_err(described),
        Some(newer @ 2..) => {
            format!("format {newer} is newer than this batchfit reads (1); upgrade batchfit")
        }
        _ => "the first line must be: format = 1".to_owned(),
    };
    Err(Error::in_file(path, problem))
}

/// A study called `study.toml` takes the name of its folder.
fn default_name(path: &Path) -> String {
    let stem = path.file_stem().unwrap_or_default();
    let whole = files::resolved(path);
    let folder = whole.parent().and_then(Path::file_name).filter(|_| stem == "study");
    folder.unwrap_or(stem).to_string_lossy().into_owned()
}

/// The line of the deepest of `keys` that the text has. A number picks an item of a list, from 1.
fn line_of(text: &str, keys: &[&str]) -> Option<usize> {
    let text = &*as_slashes(text);
    let root = toml::de::DeTable::parse(text).ok()?;
    let mut value = root.get_ref().get(*keys.first()?)?;
    for &key in &keys[1..] {
        let item = key
            .parse::<usize>()
            .ok()
            .and_then(|number| value.get_ref().as_array()?.get(number.checked_sub(1)?));
        let Some(inner) = item.or_else(|| value.get_ref().as_table()?.get(key)) else { break };
        value = inner;
    }
    Some(text.get(..value.span().start)?.matches('\n').count() + 1)
}
