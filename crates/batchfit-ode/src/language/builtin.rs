//! The built-in models: model files, embedded and put together by name.
//!
//! Every file under `models/` is one. A rate law in `laws/` is combined with each of the `frames/`
//! (`aiba`, `aiba-rate`, `aiba-uptake`), and `additions/` follow a plus sign (`haldane+lag`). A file
//! without `format` replaces some definitions of the model that its name begins with.

use std::collections::BTreeMap;
use std::sync::{LazyLock, Mutex, PoisonError};

use include_dir::{Dir, include_dir};
use indexmap::IndexMap;

use super::additions;
use super::file::{LimitSpec, ModelFile};
use super::model::Model;
use super::roles::Role;
use super::toml_error::describe_toml_error;
use crate::ModelError;

static MODELS: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/models");

/// The conventional choice for each kind of data.
const USUAL: [&str; 9] = [
    "haldane",
    "haldane-uptake",
    "haldane-rate",
    "mixture",
    "haldane-respirometry",
    "ph2mo",
    "first-order",
    "logistic",
    "bod",
];
/// The frame whose models go by the name of their law alone.
const PLAIN_FRAME: &str = "growth";

/// What was made for each key. The search for a model asks for the same few dozen hundreds of times.
struct Memo<T>(Mutex<BTreeMap<String, T>>);

impl<T: Clone> Memo<T> {
    const fn new() -> Self {
        Self(Mutex::new(BTreeMap::new()))
    }

    fn get(&self, key: &str, make: impl FnOnce() -> T) -> T {
        let all = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        // The lock is let go before making, which may ask for another.
        let known = all().get(key).cloned();
        known.unwrap_or_else(|| {
            let made = make();
            all().insert(key.to_owned(), made.clone());
            made
        })
    }
}

/// A built-in model or addition.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Builtin {
    /// The name that a study uses.
    pub name: String,
    /// A descriptive title.
    pub title: String,
    /// Whether it is the conventional choice for its kind of data; for an addition, whether the search for a
    /// model tries it.
    pub usual: bool,
    /// The kind of models that can stand in for each other.
    pub family: Option<String>,
}

/// Every built-in model, the usual ones first.
pub fn builtin_models() -> Vec<Builtin> {
    static ALL: LazyLock<Vec<Builtin>> = LazyLock::new(list_models);
    ALL.clone()
}

fn list_models() -> Vec<Builtin> {
    let titled = |name: String| {
        let ModelFile { name: title, family, .. } = base(&name).ok()?;
        Some(Builtin { title, usual: USUAL.contains(&&*name), name, family })
    };
    let mut models: Vec<_> = model_names().into_iter().filter_map(titled).collect();
    models.sort_by_key(|model| {
        USUAL.iter().position(|name| *name == model.name).unwrap_or(USUAL.len())
    });
    models
}

/// What can follow a model's name after a plus sign.
pub fn builtin_additions() -> Vec<Builtin> {
    static ALL: LazyLock<Vec<Builtin>> = LazyLock::new(list_additions);
    ALL.clone()
}

fn list_additions() -> Vec<Builtin> {
    let titled = |(name, text): (&str, &'static str)| {
        let file = read(name, text).ok()?;
        let usual = file.parameters.values().any(|spec| spec.process.is_some());
        Some(Builtin { name: name.to_owned(), title: file.name, usual, family: None })
    };
    files("additions").filter_map(titled).collect()
}

impl Model {
    /// The built-in model with this name, such as `haldane`, `aiba-rate` or `ph2mo+probe-lag`.
    pub fn builtin(name: &str) -> Result<Self, ModelError> {
        static MADE: Memo<Result<Model, ModelError>> = Memo::new();
        MADE.get(name, || Self::put_together(name))
    }

    fn put_together(name: &str) -> Result<Self, ModelError> {
        let (plain, additions) = name.split_once('+').unzip();
        let plain = plain.unwrap_or(name).trim();
        if let Some(additions) = additions {
            return Self { origin: name.to_owned(), ..Self::builtin(plain)? }
                .with_additions(additions);
        }
        let file = base(plain)?;
        let whole = find("", plain).filter(|text| text.contains("format = "));
        Self::checked(name, whole.map_or_else(|| file.to_toml(), str::to_owned), file)
    }

    /// The same model with some [additions](builtin_additions), as in `lag` or `lag+probe-lag`.
    pub fn with_additions(&self, names: &str) -> Result<Self, ModelError> {
        let mut file = self.file.clone();
        for addition in names.split('+').map(str::trim) {
            let Some(text) = find("additions", addition) else {
                return Err(unknown("addition", addition, files("additions").map(|entry| entry.0)));
            };
            if let Err(reason) = additions::add(&mut file, read(addition, text)?) {
                let plain = self
                    .origin
                    .strip_suffix(names)
                    .map_or(&*self.origin, |rest| rest.trim_end_matches(['+', ' ']));
                let problem = format!("+{addition} cannot be added to {plain}: {reason}");
                return Err(ModelError::Definition { place: self.origin.clone(), problem });
            }
        }
        self.changed_to(file)
    }

    /// The believable values, by name. A yield or a lag without one has that of the built-in models.
    pub fn limits(&self) -> IndexMap<String, LimitSpec> {
        let mut limits = self.file.limits.clone();
        for (role, folder, name) in
            [(Role::Yield, "frames", PLAIN_FRAME), (Role::Lag, "additions", "lag")]
        {
            let Some(own) = self.file.role(role).filter(|own| !limits.contains_key(*own)) else {
                continue;
            };
            let usual =
                find(folder, name).and_then(|text| read(name, text).ok()).unwrap_or_default();
            limits.extend(
                usual
                    .role(role)
                    .and_then(|name| Some((own.to_owned(), usual.limits.get(name)?.clone()))),
            );
        }
        limits
    }
}

pub(super) fn addition_file(name: &str) -> ModelFile {
    find("additions", name).and_then(|text| read(name, text).ok()).unwrap_or_default()
}

/// The name and text of each file in a folder, by name.
fn files(folder: &str) -> impl Iterator<Item = (&'static str, &'static str)> {
    let files = MODELS.get_dir(folder).unwrap_or(&MODELS).files();
    files.filter_map(|file| {
        Some((file.path().file_name()?.to_str()?.strip_suffix(".toml")?, file.contents_utf8()?))
    })
}

fn find(folder: &str, name: &str) -> Option<&'static str> {
    files(folder).find(|entry| entry.0 == name).map(|entry| entry.1)
}

pub(super) fn rate_law_file(law: &str) -> Option<ModelFile> {
    read(law, find("laws", &law.to_lowercase())?).ok()
}

/// Each law in each frame: its name, and the two texts.
fn framed_laws() -> impl Iterator<Item = (String, &'static str, &'static str)> {
    files("frames").flat_map(|(frame, frame_text)| {
        let suffix = if frame == PLAIN_FRAME { String::new() } else { format!("-{frame}") };
        files("laws").map(move |(law, law_text)| (format!("{law}{suffix}"), law_text, frame_text))
    })
}

fn model_names() -> Vec<String> {
    framed_laws().map(|law| law.0).chain(files("").map(|entry| entry.0.to_owned())).collect()
}

fn read(name: &str, text: &'static str) -> Result<ModelFile, ModelError> {
    static READ: Memo<Result<ModelFile, ModelError>> = Memo::new();
    let described = |error| ModelError::Toml(describe_toml_error(name, text, &error));
    READ.get(text, || toml::from_str(text).map_err(described))
}

fn unknown<'a>(kind: &'static str, name: &str, known: impl Iterator<Item = &'a str>) -> ModelError {
    let hint =
        batchfit_units::nearest(name, known).map(|near| format!("Did you mean \"{near}\"? "));
    ModelError::Unknown { kind, name: name.to_owned(), hint: hint.unwrap_or_default() }
}

fn base(name: &str) -> Result<ModelFile, ModelError> {
    if let Some((_, law, frame)) = framed_laws().find(|law| law.0 == name) {
        return Ok(combine(read(name, law)?, read(name, frame)?));
    }
    let Some(text) = find("", name) else {
        return Err(unknown("model", name, model_names().iter().map(String::as_str)));
    };
    let own = read(name, text)?;
    let Some((parent, _)) = name.split_once('-').filter(|_| own.format == 0) else {
        return Ok(own);
    };
    let mut file = ModelFile { name: String::new(), ..base(parent)? };
    file.overlay(own);
    file.drop_unused();
    Ok(file)
}

/// A law is written for a growth rate, in 1/time. A frame may give the rate and its constants other
/// names by their roles, and another unit by a term without a value.
fn combine(mut file: ModelFile, mut frame: ModelFile) -> ModelFile {
    for (role, to) in frame.roles() {
        if let Some(from) = file.role(role).map(str::to_owned) {
            file.rename(&from, to);
        }
    }
    if let Some(rate_unit) = frame.terms.pop().and_then(|(_, term)| term.unit) {
        file.units_mut()
            .filter(|unit| *unit == "1/time")
            .for_each(|unit| unit.clone_from(&rate_unit));
    }
    let biomass = frame.role(Role::Biomass).filter(|&name| frame.states.contains_key(name));
    let biomass = biomass.map(str::to_owned);
    file.overlay(frame);
    biomass.inspect(|growing| file.drop_curves_reading(growing));
    file.drop_unused();
    file
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_model_takes_an_addition_or_says_why_not_and_reads_back() {
        let mut accepted = IndexMap::<&str, usize>::new();
        for name in model_names() {
            let plain = Model::builtin(&name).unwrap();
            assert_eq!(Model::parse(&name, plain.text()).unwrap().file(), plain.file());
            for (addition, _) in files("additions") {
                match Model::builtin(&format!("{name}+{addition}")) {
                    Ok(model) => {
                        assert_eq!(Model::parse(&name, model.text()).unwrap().file(), model.file());
                        assert!(
                            model.misfits().is_empty(),
                            "{name}+{addition}: {:?}",
                            model.misfits()
                        );
                        *accepted.entry(addition).or_default() += 1;
                    }
                    Err(error) => assert!(error.to_string().contains("cannot be added"), "{error}"),
                }
            }
        }
        let laws = files("laws").count();
        // Growth and uptake with each law; and then the mixtures, the beads, the respirometers and the simple curves.
        let expected = [
            ("correlations", 1),
            ("probe-lag", 4),
            ("lag", 2 * laws + 3 + 1 + 3),
            ("dose-lag", 2 * laws + 1),
            ("loss", 2 * laws + 3 + 1 + 3 + 1),
            ("gradual-lag", 2 * laws + 3 + 1 + 3),
            ("induction", 2 * laws + 3 + 1 + 3),
            ("inert", laws + 1 + 1),
            ("residual", 2 * laws + 3 + 1),
        ];
        assert_eq!(expected.map(|(name, _)| (name, accepted[name])), expected);
        assert!(accepted["ph"] > 3 * laws + 4);
        assert_eq!([accepted["arrhenius"], accepted["temperature"]], [accepted["ph"]; 2]);
    }

    #[test]
    fn additions_combine_in_any_order() {
        let equations = |name| {
            let mut lines = Model::builtin(name).unwrap().equations();
            lines.sort();
            lines
        };
        let all = equations("haldane+lag+dose-lag+loss+inert+residual");
        assert_eq!(all, equations("haldane+residual+inert+loss+dose-lag"));
        assert_eq!(
            equations("monod+dose-lag+gradual-lag"),
            equations("monod+gradual-lag+dose-lag")
        );
        assert!(all.contains(&"dS/dt = -activity * mu * X_active / Y - k_loss * S".to_owned()));
        assert!(all.contains(&"activity = 1 / (1 + exp(10 * (1 - t / lag)))".to_owned()));
    }

    #[test]
    fn a_lag_slows_growth_and_uptake_but_not_decay() {
        let equations = Model::builtin("haldane+lag").unwrap().equations();
        assert!(equations.contains(&"dS/dt = -activity * mu * X / Y".to_owned()));
        assert!(equations.contains(&"dX/dt = (activity * mu - b) * X".to_owned()));
        assert!(Model::builtin("haldane+lag+lag").is_err());
    }
}
