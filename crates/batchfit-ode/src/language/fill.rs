//! The fill phase of a sequencing batch reactor, added to any model with states.
//!
//! The fraction `exchange` of the final volume is fed evenly during `t_fill`. With v the volume as a
//! fraction of the final one, each state C gains (dv/dt)/v·(C_feed − C).

use super::file::{ModelFile, Value, VariableSpec};
use super::formula::continues_name;
use super::model::Model;
use crate::ModelError;

const FILL: &str = r#"
name = "with a fill phase"

[parameters]
t_fill = { unit = "time", given = true, about = "duration of the fill" }
exchange = { unit = "1", given = true, about = "fraction of the final volume that is fed" }
filling = { unit = "1", default = 1, about = "1 during the fill, then 0" }

[terms]
volume = { value = "1 - exchange + exchange * min(t / t_fill, 1)" }
inflow = { value = "filling * exchange / (t_fill * volume)" }
"#;

impl Model {
    /// The same model in a reactor that is filled from time zero.
    ///
    /// It gains the parameters `t_fill`, `exchange`, a feed concentration such as `S_feed` for each
    /// state, and `filling`, which an [`Event`](crate::Event) must set to 0 at `t_fill`.
    pub fn with_fill(&self) -> Result<Self, ModelError> {
        let mut file = self.file.clone();
        let mut layer: ModelFile =
            toml::from_str(FILL).map_err(|error| ModelError::Toml(error.to_string()))?;
        for (state, spec) in &mut file.states {
            let rate = spec.rate.take().unwrap_or_default();
            spec.rate = Some(format!("{rate} + inflow * ({state}_feed - {state})"));
            let feed = layer.parameters.entry(format!("{state}_feed")).or_default();
            feed.unit = Some(state.clone());
            feed.default = Some(Value::Number(0.0));
            feed.about = Some(format!("{state} in the feed"));
        }
        let mut added = layer.parameters.keys().chain(layer.terms.keys());
        if let Some(name) = added.find(|name| self.formula(name).is_ok()) {
            return Err(
                self.error(name, format!("a fill phase needs the name \"{name}\" for itself"))
            );
        }
        if file.states.is_empty() {
            return Err(self.error("", "only a model with states can have a fill phase"));
        }
        for parameter in self.parameters.iter().filter(|parameter| parameter.spec.diluted) {
            let variables = [&mut file.states, &mut file.terms, &mut file.outputs];
            for spec in variables.into_iter().flat_map(|section| section.values_mut()) {
                concentrate(spec, &parameter.name);
            }
        }
        file.overlay(layer);
        Self::checked(&self.origin, file.to_toml(), file)
    }
}

/// Replaces `name` by `(name / volume)`.
fn concentrate(spec: &mut VariableSpec, name: &str) {
    for text in spec.rate.iter_mut().chain(&mut spec.value) {
        *text = text
            .split_inclusive(|c| !continues_name(c))
            .map(|piece| match piece.strip_prefix(name) {
                Some(rest) if !rest.starts_with(continues_name) => {
                    format!("({name} / volume){rest}")
                }
                _ => piece.to_owned(),
            })
            .collect();
    }
}
