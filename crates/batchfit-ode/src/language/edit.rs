//! The edits that put model files together. Formulas are changed by whole names, never by letters.

use indexmap::IndexMap;

use super::file::{ModelFile, ParameterSpec};
use super::formula::continues_name;

/// `text` with each use of `name` replaced.
pub fn substitute(text: &str, name: &str, replacement: &str) -> String {
    let piece = |piece: &str| match piece.strip_prefix(name) {
        Some(rest) if !rest.starts_with(continues_name) => format!("{replacement}{rest}"),
        _ => piece.to_owned(),
    };
    text.split_inclusive(|c| !continues_name(c)).map(piece).collect()
}

impl ModelFile {
    /// Adds the entries of `layer`; one with a name that is already there replaces it.
    pub(crate) fn overlay(&mut self, layer: Self) {
        if !layer.name.is_empty() {
            let joint = if self.name.is_empty() { "" } else { ", " };
            self.name = format!("{}{joint}{}", self.name, layer.name);
        }
        self.format = self.format.max(layer.format);
        self.inputs.extend(layer.inputs);
        self.columns.extend(layer.columns);
        self.parameters.extend(layer.parameters);
        self.terms.extend(layer.terms);
        self.states.extend(layer.states);
        self.sphere = layer.sphere.or(self.sphere.take());
        self.outputs.extend(layer.outputs);
        self.derived.extend(layer.derived);
        self.curves.extend(layer.curves);
        self.checks.extend(layer.checks);
        self.limits.extend(layer.limits);
        self.family = layer.family.or(self.family.take());
        self.roles.extend(layer.roles);
        self.exhibits.extend(layer.exhibits);
        self.classical = layer.classical.or(self.classical.take());
    }

    /// The formulas that give the signals.
    pub(super) fn equations_mut(&mut self) -> impl Iterator<Item = &mut String> {
        let variables = [&mut self.states, &mut self.terms, &mut self.outputs];
        (variables.into_iter().flat_map(IndexMap::values_mut))
            .flat_map(|spec| spec.rate.iter_mut().chain(&mut spec.value))
            .chain(self.sphere.iter_mut().map(|sphere| &mut sphere.rate))
    }

    /// The units of the parameters and derived values.
    pub(super) fn units_mut(&mut self) -> impl Iterator<Item = &mut String> {
        let of_parameters = self.parameters.values_mut().map(|spec| &mut spec.unit);
        of_parameters.chain(self.derived.values_mut().map(|spec| &mut spec.unit)).flatten()
    }

    /// Renames a parameter, state, term or derived value, where it is defined and where it is used.
    pub(super) fn rename(&mut self, from: &str, to: &str) {
        fn rename_key<T>(section: &mut IndexMap<String, T>, from: &str, to: &str) {
            if let Some((index, _, entry)) = section.shift_remove_full(from) {
                section.shift_insert(index, to.to_owned(), entry);
            }
        }
        self.parameters
            .get_mut(from)
            .filter(|_| from != to)
            .into_iter()
            .for_each(|spec| spec.symbol = None);
        rename_key(&mut self.parameters, from, to);
        rename_key(&mut self.states, from, to);
        rename_key(&mut self.terms, from, to);
        rename_key(&mut self.derived, from, to);
        rename_key(&mut self.limits, from, to);
        let replace = |text: &mut String| *text = substitute(text, from, to);
        self.equations_mut().for_each(replace);
        self.derived.values_mut().flat_map(|spec| &mut spec.value).for_each(replace);
    }

    /// Whether a formula uses `name`, itself or through other definitions.
    pub(super) fn reads(&self, formula: &str, name: &str) -> bool {
        let (mut pending, mut seen) = (vec![formula], Vec::new());
        while let Some(text) = pending.pop() {
            for word in text.split(|c| !continues_name(c)) {
                if word == name {
                    return true;
                } else if !seen.contains(&word) {
                    seen.push(word);
                    let defined = self.terms.get(word).or(self.derived.get(word));
                    pending.extend(defined.and_then(|spec| spec.value.as_deref()));
                    pending
                        .extend(self.parameters.get(word).and_then(ParameterSpec::default_formula));
                }
            }
        }
        false
    }

    /// The last term that depends on a parameter and on no state: the factor by which a condition acts.
    pub fn factor_for(&self, parameter: &str) -> Option<&str> {
        let is_factor = |term: &&String| {
            self.reads(term, parameter) && !self.states.keys().any(|state| self.reads(term, state))
        };
        self.terms.keys().rfind(is_factor).map(String::as_str)
    }

    /// Removes the curves that need `name`, for when that varies in time.
    pub(super) fn drop_curves_reading(&mut self, name: &str) {
        let mut curves = std::mem::take(&mut self.curves);
        curves.retain(|_, curve| curve.against == name || !self.reads(&curve.value, name));
        self.curves = curves;
    }

    /// Removes the inputs and parameters that no signal needs, and the roles that nothing plays.
    pub(super) fn drop_unused(&mut self) {
        let signals = self.states.values().chain(self.outputs.values());
        let formulas: Vec<_> =
            signals.flat_map(|spec| spec.rate.iter().chain(&spec.value)).collect();
        let unused: Vec<String> = (self.inputs.iter().chain(self.parameters.keys()))
            .filter(|name| !formulas.iter().any(|formula| self.reads(formula, name)))
            .cloned()
            .collect();
        self.inputs.retain(|name| !unused.contains(name));
        self.columns.retain(|name, _| !unused.contains(name));
        self.parameters.retain(|name, _| !unused.contains(name));
        for role in Vec::from_iter(self.roles.keys().copied()) {
            let kept = self.names(role).iter().filter(|name| self.can_play(role, name));
            self.assign(role, kept.cloned().collect());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_whole_names_are_replaced() {
        assert_eq!(substitute("mu_max*mu/(emu+mu2)-mu", "mu", "q"), "mu_max*q/(emu+mu2)-q");
    }
}
