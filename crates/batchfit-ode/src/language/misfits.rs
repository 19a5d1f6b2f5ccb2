//! Declarations that do not fit their model, as when a copy of a built-in one was edited. The equations
//! are sound without them, so they are set aside with a reason and the model is not refused.

use batchfit_units::words::list;

use super::model::Model;
use super::roles::{Classical, LineSpec, Role, USUAL};
use crate::ModelError;

const GROWTH: &str = "The method needs dX/dt = (rate − decay)·X and dS/dt = −rate·X/yield.";

impl Model {
    /// Why a role, an exhibit or the classical method of the model file is not used.
    pub fn misfits(&self) -> &[ModelError] {
        &self.misfits
    }

    /// A role that was only assumed from its name is dropped without a word.
    pub(super) fn set_aside_misfits(&mut self, is_assumed: bool) {
        let declared = self.file.clone();
        for (role, name) in declared.roles() {
            let problem = if !declared.can_play(role, name) {
                let able = list(self.declared_names().filter(|one| declared.can_play(role, one)));
                let choice =
                    if able.is_empty() { able } else { format!(", or choose from {able}") };
                format!("\"{name}\" cannot have this role. Remove it{choice}.")
            } else if declared.classical == Some(Classical::Growth {}) && !self.acts_as(role, name)
            {
                format!(
                    "\"{name}\" does not have this part in the equations, so it gets no classical estimate. {GROWTH} Correct or remove the line."
                )
            } else {
                continue;
            };
            self.misfits.extend((!is_assumed).then_some(self.error(&role.key(), problem)));
            let others = self.file.names(role).iter().filter(|&other| other != name);
            self.file.assign(role, others.cloned().collect());
        }
        if declared.names(Role::Rate) != self.file.names(Role::Rate) {
            self.file.assign(Role::TopRate, Vec::new());
        }
        if let Some(law) = declared.law.filter(|law| !self.follows(law)) {
            let problem = format!(
                "[roles] gives no growth rate that is the {law} law of the constants there, so Table 2 shows no published ones. Correct the roles, or remove this line."
            );
            self.misfits.push(self.error("law", problem));
            self.file.law = None;
        }
        let is_asked = !(is_assumed && declared.exhibits.is_empty());
        self.file.exhibits.clear();
        for &exhibit in if is_asked { &declared.exhibits } else { &USUAL.exhibits } {
            match self.require("exhibits", exhibit.needs()) {
                Ok(()) => self.file.exhibits.push(exhibit),
                Err(misfit) => self.misfits.extend(is_asked.then_some(misfit)),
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
        for name in line.constants.keys() {
            let fix = match line.ratio(name) {
                _ if !file.parameters.contains_key(name) => "is no parameter",
                None => "must be slope, intercept, -slope, or a ratio such as \"1 / intercept\"",
                Some(_) => continue,
            };
            return Err(self.error("constants", format!("{name} {fix}.")));
        }
        let problem = "the model's own predictions do not give these constants on a line of y against x. Mend x, y or the constants, or remove [classical].";
        let holds = !line.constants.is_empty() && self.lies_on(line);
        if holds { Ok(()) } else { Err(self.error("constants", problem)) }
    }
}
