//! A study: its file, its model and its data.

mod earlier;
pub mod file;
mod load;
mod provenance;
mod signals;
mod units;

use std::fmt::Display;
use std::io::Read;
use std::path::{Path, PathBuf};

use batchfit_ingest::DataSpec;
use batchfit_ode::{Model, ModelError, describe_toml_error};

use crate::failure::Failure;
pub use earlier::Taken;
pub use file::StudyFile;
pub use load::Loaded;
pub use units::{Conversion, Units};

/// The greatest size of a study, model or literature file.
const MAX_TEXT_BYTES: u64 = 4_000_000;

#[derive(Debug, Clone)]
pub struct Study {
    pub name: String,
    /// The study file, or the table that stands for one.
    pub path: PathBuf,
    pub file: StudyFile,
    /// The text of the study file; `None` for a bare table.
    text: Option<String>,
    /// The model that the command line names, whose path is not relative to the study.
    model_flag: Option<String>,
}

/// How the command line names a study.
#[derive(Debug, clap::Args)]
pub struct StudyArgs {
    /// A study file, or a table whose headers explain themselves
    study: PathBuf,
    /// A built-in model or a model file, instead of the study's
    #[arg(long, value_name = "NAME")]
    model: Option<String>,
}

impl StudyArgs {
    pub fn open(&self) -> Result<Study, Failure> {
        Study::open(&self.study, self.model.as_deref())
    }
}

impl From<ModelError> for Failure {
    fn from(error: ModelError) -> Self {
        Self::Input(error.to_string())
    }
}

pub fn is_toml(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
}

/// Reads a text file, which Windows editors may have saved with a byte-order mark or as UTF-16.
pub fn read_text(path: &Path) -> Result<String, Failure> {
    let refuse = |problem: &dyn Display| Failure::Input(format!("{}: {problem}", path.display()));
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(MAX_TEXT_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| {
            if error.kind() == std::io::ErrorKind::NotFound {
                refuse(&"there is no such file. Check the path.")
            } else {
                refuse(&error)
            }
        })?;
    if bytes.len() as u64 > MAX_TEXT_BYTES {
        return Err(refuse(&format!(
            "the limit for this kind of file is {} MB",
            MAX_TEXT_BYTES / 1_000_000
        )));
    }
    let (text, _, damaged) = encoding_rs::UTF_8.decode(&bytes);
    if damaged || text.contains('\0') {
        return Err(refuse(&"this is not UTF-8 text. Save it from the editor as UTF-8."));
    }
    Ok(text.into_owned())
}

/// A built-in model by its name, or a model file by its path from `folder`.
pub fn read_model(name: &str, folder: &Path) -> Result<Model, Failure> {
    match model_path(name, folder) {
        Some(path) => Ok(Model::parse(&path.display().to_string(), &read_text(&path)?)?),
        None => Ok(Model::builtin(name)?),
    }
}

fn model_path(name: &str, folder: &Path) -> Option<PathBuf> {
    (is_toml(Path::new(name)) || name.contains(['/', '\\'])).then(|| folder.join(name))
}

impl Study {
    /// Opens a study file, a folder with a `study.toml`, or a bare table. `model` replaces the study's.
    pub fn open(path: &Path, model: Option<&str>) -> Result<Self, Failure> {
        let path = if path.is_dir() { path.join("study.toml") } else { path.to_owned() };
        let (file, text) = if is_toml(&path) {
            let text = read_text(&path)?;
            (parse(&path, &text)?, Some(text))
        } else {
            let table = path.file_name().unwrap_or_default().to_string_lossy();
            (
                StudyFile {
                    format: 1,
                    data: vec![DataSpec::for_file(table)],
                    ..StudyFile::default()
                },
                None,
            )
        };
        let name = file.name.clone().unwrap_or_else(|| default_name(&path));
        Ok(Self { name, path, file, text, model_flag: model.map(str::to_owned) })
    }

    /// The same study with another model.
    pub fn with_model(&self, model: &str) -> Self {
        Self { model_flag: Some(model.to_owned()), ..self.clone() }
    }

    /// The folder that the study's paths start from.
    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new(""))
    }

    pub fn model_name(&self) -> Option<&str> {
        self.model_flag.as_deref().or(self.file.model.as_deref())
    }

    fn model_folder(&self) -> &Path {
        if self.model_flag.is_some() { Path::new("") } else { self.folder() }
    }

    /// The path of the model, unless it is built in.
    pub fn model_file(&self) -> Option<PathBuf> {
        model_path(self.model_name()?, self.model_folder())
    }

    pub fn model(&self) -> Result<Model, Failure> {
        let Some(name) = self.model_name() else {
            let fix = if self.text.is_some() {
                "Add a line such as model = \"haldane\""
            } else {
                "Add --model haldane or another"
            };
            return Err(
                self.error(&[], format!("no model is named. {fix}; `batchfit models` lists them."))
            );
        };
        let model = read_model(name, self.model_folder()).map_err(|failure| match failure {
            Failure::Input(problem) if self.model_flag.is_none() && self.model_file().is_none() => {
                self.error(&["model"], problem)
            }
            other => other,
        })?;
        Ok(if self.file.fill.is_some() { model.with_fill()? } else { model })
    }

    /// Bad input at the entry with this path of keys, such as `["parameters", "Ks"]`.
    pub fn error(&self, keys: &[&str], problem: impl Display) -> Failure {
        let line = self.text.as_deref().and_then(|text| line_of(text, keys));
        let place =
            line.map_or_else(String::new, |line| format!(", line {line} ({})", keys.join(".")));
        Failure::Input(format!("{}{place}: {problem}", self.path.display()))
    }

    /// Bad input: the last of `keys` is not among the `known` names of its kind.
    pub fn unknown<'a>(
        &self,
        keys: &[&str],
        name: &str,
        kind: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Failure {
        let known: Vec<&str> = known.into_iter().collect();
        let hint = match batchfit_units::nearest(name, known.iter().copied()) {
            Some(nearest) => format!("Did you mean \"{nearest}\"?"),
            None if known.is_empty() => "There are none.".to_owned(),
            None => format!("The choices are {}.", crate::wording::list(&known)),
        };
        self.error(keys, format!("there is no {kind} \"{name}\". {hint}"))
    }
}

fn parse(path: &Path, text: &str) -> Result<StudyFile, Failure> {
    let origin = path.display().to_string();
    let described = |error| Failure::Input(describe_toml_error(&origin, text, &error));
    // The version comes first, because a newer file has keys that this version does not know.
    let table: toml::Table = toml::from_str(text).map_err(described)?;
    match table.get("format").and_then(toml::Value::as_integer) {
        Some(1) => toml::from_str(text).map_err(described),
        Some(newer) if newer > 1 => Err(Failure::Input(format!(
            "{origin}: format {newer} is newer than this batchfit reads (1); upgrade batchfit"
        ))),
        _ => Err(Failure::Input(format!("{origin}: the first line must be: format = 1"))),
    }
}

/// A study called `study.toml` takes the name of its folder.
fn default_name(path: &Path) -> String {
    let stem = path.file_stem().unwrap_or_default();
    let whole = path.canonicalize().unwrap_or_default();
    let folder = whole.parent().and_then(Path::file_name).filter(|_| stem == "study");
    folder.unwrap_or(stem).to_string_lossy().into_owned()
}

/// The line of the deepest of `keys` that the text has. A number picks an item of a list, from 1.
fn line_of(text: &str, keys: &[&str]) -> Option<usize> {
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
