//! A model that has passed its checks.

use indexmap::IndexMap;

use super::file::{ModelFile, ParameterSpec, VariableSpec};
use super::formula::Formula;
use super::toml_error::describe_toml_error;
use crate::ModelError;

/// A model whose formulas parse and whose names are all defined.
#[derive(Debug, Clone)]
pub struct Model {
    pub(crate) origin: String,
    pub(crate) text: String,
    pub(crate) file: ModelFile,
    pub(crate) parameters: Vec<Parameter>,
    /// The formulas of terms, outputs, derived values and parameter defaults, by name.
    pub(crate) definitions: IndexMap<String, Formula>,
    pub(crate) misfits: Vec<ModelError>,
}

/// A declared parameter, or the initial value of a state.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Parameter {
    /// Its name.
    pub name: String,
    /// What the model file says of it.
    pub spec: ParameterSpec,
    /// The state whose initial value it is.
    pub state: Option<String>,
}

impl Model {
    /// Reads a model file; `origin` names it in messages.
    pub fn parse(origin: &str, text: &str) -> Result<Self, ModelError> {
        let text = text.trim_start_matches('\u{feff}');
        let toml_error = |error| ModelError::Toml(describe_toml_error(origin, text, &error));
        // The version comes first, because a newer file has keys that this version does not know.
        let table: toml::Table = toml::from_str(text).map_err(toml_error)?;
        match table.get("format").map(toml::Value::as_integer) {
            Some(Some(1)) => {}
            Some(Some(found)) => {
                let fix = if found > 1 { "upgrade batchfit" } else { "write format = 1" };
                return Err(ModelError::Format { file: origin.to_owned(), found, fix });
            }
            _ => {
                let problem = "the first line must be: format = 1".to_owned();
                return Err(ModelError::Definition { place: origin.to_owned(), problem });
            }
        }
        Self::checked(origin, text.to_owned(), toml::from_str(text).map_err(toml_error)?)
    }

    pub(crate) fn checked(
        origin: &str,
        text: String,
        mut file: ModelFile,
    ) -> Result<Self, ModelError> {
        file.define_dose_clock();
        let is_assumed = file.roles.is_empty();
        if is_assumed {
            file.assume_usual_roles();
        }
        let (origin, parameters) = (origin.to_owned(), parameters_of(&file));
        let (definitions, misfits) = Default::default();
        let mut model = Self { origin, text, file, parameters, definitions, misfits };
        model.definitions = model.check()?;
        model.set_aside_misfits(is_assumed);
        Ok(model)
    }

    /// A model made from this one, which keeps the reasons for what this one set aside.
    pub(super) fn changed_to(&self, file: ModelFile) -> Result<Self, ModelError> {
        let changed = Self::checked(&self.origin, file.to_toml(), file)?;
        Ok(Self { misfits: [&self.misfits[..], &changed.misfits].concat(), ..changed })
    }

    /// The model file as text.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The model file as data.
    pub fn file(&self) -> &ModelFile {
        &self.file
    }

    /// The declared parameters, then the initial values. Values are passed in this order.
    pub fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    /// The position of a parameter in [`Self::parameters`].
    pub fn parameter_index(&self, name: &str) -> Option<usize> {
        self.parameters.iter().position(|parameter| parameter.name == name)
    }

    /// What can be measured: the states, then the outputs.
    pub fn signals(&self) -> impl Iterator<Item = (&String, &VariableSpec)> {
        self.file.states.iter().chain(&self.file.outputs)
    }

    /// Whether observations have a time.
    pub fn is_timed(&self) -> bool {
        self.file.inputs.is_empty()
    }

    /// Parses a formula that may use this model's names.
    pub fn formula(&self, text: &str) -> Result<Formula, ModelError> {
        self.parse_at("formula", text)
    }

    /// The equations, one to a line.
    pub fn equations(&self) -> Vec<String> {
        let formula = |text: &Option<String>| text.clone().unwrap_or_default();
        let defined =
            |(name, spec): (&String, &VariableSpec)| format!("{name} = {}", formula(&spec.value));
        let file = &self.file;
        let mut lines: Vec<String> = file.terms.iter().map(defined).collect();
        lines.extend(
            file.states.iter().map(|(name, spec)| format!("d{name}/dt = {}", formula(&spec.rate))),
        );
        if let Some(sphere) = &file.sphere {
            let (s, diffusivity) = (&sphere.name, &sphere.diffusivity);
            lines.push(format!("∂{s}/∂t = {diffusivity} * ∇²{s} + ({})", sphere.rate));
            lines.push(format!(
                "{diffusivity} * ∂{s}/∂r = {} * ({} - {s}) at r = {}",
                sphere.film, sphere.bulk, sphere.radius
            ));
        }
        lines.extend(file.outputs.iter().map(defined));
        lines
    }
}

fn parameters_of(file: &ModelFile) -> Vec<Parameter> {
    let is_initial =
        |name: &str| name.strip_suffix("_0").is_some_and(|state| file.states.contains_key(state));
    let declared = file.parameters.iter().filter(|(name, _)| !is_initial(name));
    let declared = declared.map(|(name, spec)| Parameter {
        name: name.clone(),
        spec: spec.clone(),
        state: None,
    });
    let initial = file.states.keys().map(|state| {
        let name = format!("{state}_0");
        let mut spec = file.parameters.get(&name).cloned().unwrap_or_default();
        spec.unit = Some(state.clone());
        spec.per_run = true;
        spec.about.get_or_insert_with(|| format!("{state} at time zero"));
        Parameter { name, spec, state: Some(state.clone()) }
    });
    declared.chain(initial).collect()
}
