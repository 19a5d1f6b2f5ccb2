//! A model's rate law on its own, as the classical method fits it to rates against doses.

use super::edit::substitute;
use super::file::{ModelFile, VariableSpec};
use super::model::Model;
use super::roles::Role;

impl Model {
    /// A model without time whose one output is the specific rate, from a column of the substrate; or
    /// the reason that there is none.
    pub fn rate_law(&self) -> Result<Self, String> {
        let file = &self.file;
        let (Some(substrate), Some(rate)) = (file.role(Role::Substrate), file.role(Role::Rate))
        else {
            return Err("[roles] gives no term that is the specific growth rate".to_owned());
        };
        let initial = self.parameters.iter().filter(|p| p.state.is_some()).map(|p| &p.name);
        let varying = self.signals().map(|signal| signal.0).chain(initial).map(String::as_str);
        let mut others = varying.chain(["t"]).filter(|&name| name != substrate);
        if let Some(other) = others.find(|name| file.reads(rate, name)) {
            return Err(format!("{rate} depends on {other}, and not on {substrate} alone"));
        }
        let mut output = "rate".to_owned();
        while self.formula(&output).is_ok() {
            output.push('_');
        }
        let mut law = ModelFile { format: file.format, ..ModelFile::default() };
        law.inputs.push(substrate.to_owned());
        law.assign(Role::Substrate, law.inputs.clone());
        let column = |spec: &VariableSpec| VariableSpec { rate: None, value: None, ..spec.clone() };
        law.columns
            .extend(file.states.get(substrate).map(|spec| (substrate.to_owned(), column(spec))));
        (law.parameters, law.terms) = (file.parameters.clone(), file.terms.clone());
        law.terms.retain(|name, _| file.reads(rate, name));
        law.outputs.entry(output.clone()).or_default().value = Some(rate.to_owned());
        law.drop_unused();
        for (name, spec) in &file.derived {
            let is_kept =
                |name: &&str| law.parameters.contains_key(*name) || law.derived.contains_key(*name);
            if self.definitions[name].names().iter().all(is_kept) {
                law.derived.insert(name.clone(), spec.clone());
            }
        }
        // Without time, the unit of time is that of 1/rate.
        for unit in law.units_mut() {
            let powers = unit.replace("time^", &format!("{output}^-")).replace("^--", "^");
            *unit = substitute(&powers, "time", &format!("{output}^-1"));
        }
        Self::checked(&self.origin, law.to_toml(), law).map_err(|error| error.to_string())
    }
}
