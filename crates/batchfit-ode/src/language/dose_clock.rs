//! The time since the last dose, for a start-up that begins again with each.
//!
//! A formula may use `t_since_dose`. It is an ordinary term, which is `t` until a study has doses.

use super::edit::substitute;
use super::file::{ModelFile, ParameterSpec, Value, VariableSpec};
use super::model::Model;
use crate::ModelError;

const CLOCK: &str = "t_since_dose";

impl ModelFile {
    /// Defines the term, if it is used and the file gives the name no other meaning.
    pub(super) fn define_dose_clock(&mut self) {
        let is_defined = self.parameters.contains_key(CLOCK)
            || [&self.states, &self.terms, &self.outputs, &self.derived]
                .iter()
                .any(|section| section.contains_key(CLOCK));
        if !is_defined
            && self.inputs.is_empty()
            && self.equations_mut().any(|text| substitute(text, CLOCK, "") != *text)
        {
            self.terms.shift_insert(
                0,
                CLOCK.to_owned(),
                VariableSpec { value: Some("t".to_owned()), ..VariableSpec::default() },
            );
        }
    }
}

impl Model {
    /// The parameter that [`Self::with_dose_clock`] adds.
    pub const DOSE_TIME: &str = "t_dose";

    /// The same model for runs with doses. If it uses `t_since_dose`, it gains the parameter [`Self::DOSE_TIME`],
    /// which is 0 by default and which an [`Event`](crate::Event) must set at each dose.
    pub fn with_dose_clock(&self) -> Result<Self, ModelError> {
        let (mut file, name) = (self.file.clone(), Self::DOSE_TIME);
        let Some(clock) =
            file.terms.get_mut(CLOCK).filter(|term| term.value.as_deref() == Some("t"))
        else {
            return Ok(self.clone());
        };
        if self.formula(name).is_ok() {
            return Err(self.error(name, format!("{CLOCK} needs the name \"{name}\" for itself")));
        }
        clock.value = Some(format!("max(t - {name}, 0)"));
        let (unit, about) = (Some("time".to_owned()), Some("time of the dose".to_owned()));
        file.parameters.insert(
            name.to_owned(),
            ParameterSpec {
                unit,
                about,
                default: Some(Value::Number(0.0)),
                ..ParameterSpec::default()
            },
        );
        self.changed_to(file)
    }

    /// The place of [`Self::DOSE_TIME`] among the parameters, if [`Self::with_dose_clock`] has added it.
    pub fn dose_time(&self) -> Option<usize> {
        self.parameter_index(Self::DOSE_TIME).filter(|_| self.file.reads(CLOCK, Self::DOSE_TIME))
    }
}
