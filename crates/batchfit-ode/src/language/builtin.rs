//! The built-in models: model files, embedded and put together by name.
//!
//! A rate law is written once and combined with each frame (`aiba`, `aiba-rate`, `aiba-uptake`).
//! Additions follow a plus sign (`haldane+lag`). To add any of them, put its file under `models/`
//! and its name in a list below.

use super::file::ModelFile;
use super::model::Model;
use super::toml_error::describe_toml_error;
use crate::ModelError;

macro_rules! embed {
    ($folder:literal: $($name:literal),+ $(,)?) => {
        &[$(($name, include_str!(concat!("../../models/", $folder, $name, ".toml")))),+]
    };
}

type Files = &'static [(&'static str, &'static str)];

const LAWS: Files = embed!("laws/": "haldane", "monod", "aiba", "edwards", "yano", "webb", "luong", "teissier", "contois");
const FRAMES: Files = embed!("frames/": "growth", "rate", "uptake");
const ADDITIONS: Files = embed!("additions/": "lag", "probe-lag", "correlations");
const MODELS: Files = embed!("":
    "ph2mo", "haldane-respirometry", "monod-respirometry", "reaeration",
    "mixture", "bead-reactor",
    "fluidised-bed", "fluidised-bed-transfer", "sherwood",
    "first-order-removal", "stover-kincannon", "grau", "biofilm-thickness",
);
/// Models that are another with some definitions replaced; the part before the hyphen names it.
const VARIANTS: Files = embed!("": "mixture-competitive", "mixture-sum-kinetics");

/// A built-in model or addition.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Builtin {
    /// The name that a study uses.
    pub name: String,
    /// A descriptive title.
    pub title: String,
}

/// Every built-in model.
pub fn builtin_models() -> Vec<Builtin> {
    let titled = |name: String| Some(Builtin { title: base(&name).ok()?.name, name });
    model_names().into_iter().filter_map(titled).collect()
}

/// What can follow a model's name after a plus sign.
pub fn builtin_additions() -> Vec<Builtin> {
    let titled = |&(name, text): &(&str, &str)| {
        Some(Builtin { name: name.to_owned(), title: read(name, text).ok()?.name })
    };
    ADDITIONS.iter().filter_map(titled).collect()
}

impl Model {
    /// The built-in model with this name, such as `haldane`, `aiba-rate` or `ph2mo+probe-lag`.
    pub fn builtin(name: &str) -> Result<Self, ModelError> {
        let mut parts = name.split('+').map(str::trim);
        let base_name = parts.next().unwrap_or_default();
        let mut file = base(base_name)?;
        for addition in parts {
            let Some(text) = find(ADDITIONS, addition) else {
                return Err(unknown("addition", addition, ADDITIONS.iter().map(|entry| entry.0)));
            };
            if !add(&mut file, read(addition, text)?) {
                let problem = format!("\"{addition}\" cannot be added to {base_name}");
                return Err(ModelError::Definition { place: name.to_owned(), problem });
            }
        }
        let text = find(MODELS, name).map_or_else(|| file.to_toml(), str::to_owned);
        Self::checked(name, text, file)
    }
}

fn law_name(law: &str, frame: &str) -> String {
    if frame == "growth" { law.to_owned() } else { format!("{law}-{frame}") }
}

fn model_names() -> Vec<String> {
    let laws = FRAMES.iter().flat_map(|frame| LAWS.iter().map(|law| law_name(law.0, frame.0)));
    laws.chain(MODELS.iter().chain(VARIANTS).map(|entry| entry.0.to_owned())).collect()
}

fn find(files: Files, name: &str) -> Option<&'static str> {
    files.iter().find(|entry| entry.0 == name).map(|entry| entry.1)
}

fn read(name: &str, text: &str) -> Result<ModelFile, ModelError> {
    toml::from_str(text).map_err(|error| ModelError::Toml(describe_toml_error(name, text, &error)))
}

fn unknown<'a>(kind: &'static str, name: &str, known: impl Iterator<Item = &'a str>) -> ModelError {
    let hint =
        batchfit_units::nearest(name, known).map(|near| format!("Did you mean \"{near}\"? "));
    ModelError::Unknown { kind, name: name.to_owned(), hint: hint.unwrap_or_default() }
}

fn base(name: &str) -> Result<ModelFile, ModelError> {
    if let Some(text) = find(MODELS, name) {
        return read(name, text);
    }
    if let Some(text) = find(VARIANTS, name) {
        let mut file = base(name.split('-').next().unwrap_or_default())?;
        file.name.clear();
        file.overlay(read(name, text)?);
        drop_unused(&mut file);
        return Ok(file);
    }
    for &(frame, frame_text) in FRAMES {
        if let Some(&(_, law_text)) = LAWS.iter().find(|law| law_name(law.0, frame) == name) {
            return combine(name, law_text, frame, frame_text);
        }
    }
    Err(unknown("model", name, model_names().iter().map(String::as_str)))
}

/// A law defines `mu` from `S` and `mu_max`. Each frame says what kind of rate that is.
fn combine(name: &str, law: &str, frame: &str, frame_text: &str) -> Result<ModelFile, ModelError> {
    let law = match frame {
        "rate" => law.replace("1/time", "rate"),
        "uptake" => law.replace("1/time", "S/X/time").replace("mu_max", "k").replace("mu", "q"),
        _ => law.to_owned(),
    };
    let mut file = read(name, &law)?;
    let mut frame_file = read(name, frame_text)?;
    // A curve needs no other state than its own axis, and only states have one.
    let reads_biomass = mentions(&file, "X");
    frame_file.curves.retain(|_, _| !reads_biomass || frame == "uptake");
    file.overlay(frame_file);
    drop_unused(&mut file);
    Ok(file)
}

/// Applies an addition, if it fits. A term `activity` multiplies the model's main rate, and a state
/// `probe` comes between the oxygen in the liquid and the signal `DO`.
fn add(file: &mut ModelFile, layer: ModelFile) -> bool {
    if layer.terms.contains_key("activity") {
        let main = file.terms.iter_mut().find(|(name, _)| ["mu", "q"].contains(&name.as_str()));
        let Some((_, term)) = main.filter(|_| !file.curves.is_empty() || !file.states.is_empty())
        else {
            return false;
        };
        let steady = term.value.take().unwrap_or_default();
        term.value = Some(format!("activity * {steady}"));
        file.curves.values_mut().for_each(|curve| curve.value.clone_from(&steady));
    } else if layer.states.contains_key("DO") {
        let Some(mut liquid) = file.states.get("DO").cloned() else { return false };
        let mut layer = layer;
        layer.states["DO"] =
            crate::VariableSpec { rate: layer.states["DO"].rate.take(), ..liquid.clone() };
        liquid.rate = liquid.rate.map(|rate| rate.replace("DO", "DO_liquid"));
        (liquid.unit, liquid.aliases) = (Some("DO".to_owned()), Vec::new());
        layer.states.insert("DO_liquid".to_owned(), liquid);
        file.overlay(layer);
        return true;
    } else if !layer.parameters.keys().any(|name| file.parameters.contains_key(name)) {
        return false;
    }
    file.overlay(layer);
    true
}

fn mentions(file: &ModelFile, name: &str) -> bool {
    let variables = [&file.states, &file.terms, &file.outputs];
    let formulas = variables.into_iter().flat_map(|section| section.values());
    let mut words = formulas
        .flat_map(|spec| spec.rate.iter().chain(&spec.value))
        .flat_map(|text| text.split(|c| !super::formula::continues_name(c)));
    words.any(|word| word == name)
}

fn drop_unused(file: &mut ModelFile) {
    let whole = file.clone();
    file.inputs.retain(|name| mentions(&whole, name));
    file.columns.retain(|name, _| mentions(&whole, name));
    file.parameters.retain(|name, _| mentions(&whole, name) || name.ends_with("_0"));
}
