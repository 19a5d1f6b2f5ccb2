//! Declarations that do not fit their model, as when a copy of a built-in one was edited. The equations
//! are sound without them, so they are set aside with a reason and the model is not refused.

use batchfit_units::words::list;

use super::model::Model;
use super::roles::{Classical, LineSpec, Role};
use crate::ModelError;

impl Model {
    /// Why a role, an exhibit or the classical method of the model file is not used.
    pub fn misfits(&self) -> &[ModelError] {
        &self.misfits
    }

    pub(super) fn set_aside_misfits(&mut self) {
        for (role, name) in self.file.clone().roles() {
            if !self.file.can_play(role, name) {
                let able = list(self.declared_names().filter(|one| self.file.can_play(role, one)));
                let choice =
                    if able.is_empty() { able } else { format!(", or choose from {able}") };
                let problem = format!("\"{name}\" cannot have this role. Remove it{choice}.");
                self.misfits.push(self.error(&role.key(), problem));
                let others = self.file.names(role).iter().filter(|&other| other != name);
                self.file.assign(role, others.cloned().collect());
            }
        }
        for exhibit in std::mem::take(&mut self.file.exhibits) {
            match self.require("exhibits", exhibit.needs()) {
                Ok(()) => self.file.exhibits.push(exhibit),
                Err(misfit) => self.misfits.push(misfit),
            }
        }
        if let Err(misfit) = self.check_classical() {
            self.file.classical = None;
            self.misfits.push(misfit);
        }
    }

    fn require(&self, key: &str, roles: &[Role]) -> Result<(), ModelError> {
        roles.iter().find(|role| self.file.names(**role).is_empty()).map_or(Ok(()), |role| {
            Err(self.error(key, format!("this needs {} = \"...\" under [roles].", role.key())))
        })
    }

    fn check_classical(&self) -> Result<(), ModelError> {
        match &self.file.classical {
            Some(Classical::Line(line)) => self.check_line(line),
            Some(_) if self.is_timed() => self.require("method", &[Role::Substrate, Role::Biomass]),
            Some(_) => Err(self.error("method", "growth needs a model in time.")),
            None => Ok(()),
        }
    }

    fn check_line(&self, line: &LineSpec) -> Result<(), ModelError> {
        let file = &self.file;
        let Some(output) = file.outputs.keys().next().filter(|_| !self.is_timed()) else {
            return Err(self.error("method", "a line needs a model with inputs and an output."));
        };
        let columns = Vec::from_iter(file.inputs.iter().chain([output]).map(String::as_str));
        for (key, text) in [("x", &line.x), ("y", &line.y)] {
            if !self.parse_at(key, text)?.names().iter().all(|name| columns.contains(name)) {
                return Err(self.error(key, format!("an axis may use only {}.", list(&columns))));
            }
        }
        let is_sound = |p: &String| file.parameters.contains_key(p) && line.ratio(p).is_some();
        if line.constants.is_empty() || !line.constants.keys().all(is_sound) {
            let fix = "give parameters as slope, intercept, or a ratio such as \"1 / intercept\".";
            return Err(self.error("constants", fix));
        }
        Ok(())
    }
}
