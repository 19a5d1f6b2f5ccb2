//! The fill phase of a sequencing batch reactor, added to any model with states.
//!
//! The fraction `exchange` of the final volume is fed evenly during `t_fill`. With v the volume as a
//! fraction of the final one, each state C gains (dv/dt)/v·(C_feed − C).

use super::edit::substitute;
use super::file::{ModelFile, Value};
use super::model::Model;
use super::roles::Role;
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
    /// state, and `filling`, which an [`Event`](crate::Event) must set to 0 at `t_fill`. The feed
    /// of a substrate must be given, and that of any other state is 0 by default.
    pub fn with_fill(&self) -> Result<Self, ModelError> {
        let mut file = self.file.clone();
        let mut layer: ModelFile =
            toml::from_str(FILL).map_err(|error| ModelError::Toml(error.to_string()))?;
        if file.states.is_empty() || file.sphere.is_some() {
            return Err(self.error("", "a fill phase needs a model with states and no sphere"));
        }
        if file.role(Role::Inert).is_some() {
            return Err(self.error(
                "",
                "a fill phase would dilute the inert solids, which +inert keeps constant",
            ));
        }
        // What a lagging probe shows is a reading and not a concentration that the feed dilutes.
        let probe = self.file.role(Role::Probe);
        for (state, spec) in file.states.iter_mut().filter(|state| Some(&**state.0) != probe) {
            let rate = spec.rate.take().unwrap_or_default();
            spec.rate = Some(format!("{rate} + inflow * ({state}_feed - {state})"));
            let feed = layer.parameters.entry(format!("{state}_feed")).or_default();
            feed.unit = Some(state.clone());
            feed.given = self.file.names(Role::Substrate).contains(state);
            feed.default = (!feed.given).then_some(Value::Number(0.0));
            feed.about = Some(format!("{state} in the feed"));
        }
        let mut added = layer.parameters.keys().chain(layer.terms.keys());
        if let Some(name) = added.find(|name| self.formula(name).is_ok()) {
            return Err(
                self.error(name, format!("a fill phase needs the name \"{name}\" for itself"))
            );
        }
        for parameter in self.parameters.iter().filter(|parameter| parameter.spec.diluted) {
            let (name, concentrated) = (&parameter.name, format!("({} / volume)", parameter.name));
            file.drop_curves_reading(name);
            file.equations_mut().for_each(|text| *text = substitute(text, name, &concentrated));
        }
        file.overlay(layer);
        // The classical methods are for a batch, and a diluted biomass is no longer the law's.
        file.classical = None;
        file.law.take_if(|_| self.parameters.iter().any(|parameter| parameter.spec.diluted));
        self.changed_to(file)
    }
}
