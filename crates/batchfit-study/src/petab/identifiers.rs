//! Names that SBML and PEtab accept: ASCII letters, digits and underscores, each used once.

use std::collections::HashSet;

/// Words that PEtab's formulas, SBML's own or the readers of tables take for something else.
const RESERVED: &str = "time t true false inf infinity nan na null none pi exponentiale avogadro \
    exp log ln log2 log10 sqrt abs pow min max sign sin cos tan tanh piecewise and or not xor \
    lambda conditionid conditionname";

#[derive(Debug, Default)]
pub struct Identifiers(HashSet<String>);

impl Identifiers {
    /// The nearest identifier to `name` that is still free.
    pub fn claim(&mut self, name: &str) -> String {
        let mut base = String::new();
        for character in name.chars() {
            match character {
                'µ' | 'μ' => base.push_str("mu"),
                _ if character.is_ascii_alphanumeric() => base.push(character),
                _ => base.push('_'),
            }
        }
        if !base.starts_with(|first: char| first.is_ascii_alphabetic()) {
            base.insert(0, 'x');
        }
        if RESERVED.split(' ').any(|word| word.eq_ignore_ascii_case(&base)) {
            base.push('_');
        }
        let numbered = (2..).map(|number| format!("{base}_{number}"));
        let mut candidates = std::iter::once(base.clone()).chain(numbered);
        candidates.find(|id| self.0.insert(id.clone())).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn identifiers_are_valid_and_distinct() {
        let mut ids = Identifiers::default();
        let claimed =
            ["µ_max", "mu_max", "time", "1 a", "k'", "k\"", ""].map(|name| ids.claim(name));
        assert_eq!(claimed, ["mu_max", "mu_max_2", "time_", "x1_a", "k_", "k__2", "x"]);
    }
}
