//! The built-in models: model files, embedded and put together by name.
//!
//! A rate law is written once and combined with each frame (`aiba`, `aiba-rate`, `aiba-uptake`).
//! Additions follow a plus sign (`haldane+lag`). To add any of them, put its file under `models/`
//! and its name in a list below.

use super::additions;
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
            if let Err(reason) = additions::add(&mut file, addition, read(addition, text)?) {
                let problem = format!("+{addition} cannot be added to {base_name}: {reason}");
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
        file.drop_unused();
        return Ok(file);
    }
    for &(frame, frame_text) in FRAMES {
        if let Some(&(_, law_text)) = LAWS.iter().find(|law| law_name(law.0, frame) == name) {
            return Ok(combine(read(name, law_text)?, frame, read(name, frame_text)?));
        }
    }
    Err(unknown("model", name, model_names().iter().map(String::as_str)))
}

/// A law defines the specific growth rate `mu`, in 1/time. Other frames make another rate of it.
fn combine(mut file: ModelFile, frame: &str, layer: ModelFile) -> ModelFile {
    let rate_unit = match frame {
        "rate" => "rate",
        "uptake" => {
            for (from, to) in [("mu_max", "k"), ("mu", "q"), ("mu_peak", "q_peak")] {
                file.rename(from, to);
            }
            "S/X/time"
        }
        _ => "1/time",
    };
    let of_parameters = file.parameters.values_mut().map(|spec| &mut spec.unit);
    for unit in of_parameters.chain(file.derived.values_mut().map(|spec| &mut spec.unit)) {
        if unit.as_deref() == Some("1/time") {
            *unit = Some(rate_unit.to_owned());
        }
    }
    file.overlay(layer);
    if file.states.contains_key("X") {
        file.drop_curves_reading("X");
    }
    file.drop_unused();
    file
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_model_takes_an_addition_or_says_why_not_and_reads_back() {
        let mut accepted = [0; 3];
        for name in model_names() {
            let plain = Model::builtin(&name).unwrap();
            assert_eq!(Model::parse(&name, plain.text()).unwrap().file(), plain.file());
            for (count, (addition, _)) in accepted.iter_mut().zip(ADDITIONS) {
                match Model::builtin(&format!("{name}+{addition}")) {
                    Ok(model) => {
                        assert_eq!(Model::parse(&name, model.text()).unwrap().file(), model.file());
                        *count += 1;
                    }
                    Err(error) => assert!(error.to_string().contains("cannot be added"), "{error}"),
                }
            }
        }
        // A lag fits growth, uptake, the mixtures and the beads; a probe fits the models of DO.
        assert_eq!(accepted, [2 * LAWS.len() + 3 + 1, 4, 1]);
    }

    #[test]
    fn a_lag_slows_growth_and_uptake_but_not_decay() {
        let equations = Model::builtin("haldane+lag").unwrap().equations();
        assert!(equations.contains(&"dS/dt = -activity * mu * X / Y".to_owned()));
        assert!(equations.contains(&"dX/dt = (activity * mu - b) * X".to_owned()));
        assert!(Model::builtin("haldane+lag+lag").is_err());
    }
}
