//! The conditions of a study's runs, by name.

use batchfit_ingest::Setting;
use indexmap::IndexSet;

use super::LoadedStudy;
use crate::error::Result;
use crate::wording::list;

impl LoadedStudy {
    /// A run's condition, by the header of its column or by its kind.
    pub fn condition(&self, run: usize, name: &str) -> Option<&Setting> {
        let (all, name) =
            (&self.dataset.flasks.get(run)?.conditions, name.split('(').next()?.trim());
        let named = all.iter().find(|one| one.name.eq_ignore_ascii_case(name));
        named.or_else(|| all.iter().find(|one| one.factor.name().eq_ignore_ascii_case(name)))
    }

    /// Refuses a name that is the condition of no run.
    pub fn check_condition(&self, keys: &[&str], name: &str) -> Result<()> {
        let flasks = &self.dataset.flasks;
        if (0..flasks.len()).any(|run| self.condition(run, name).is_some()) {
            return Ok(());
        }
        let known = IndexSet::<_>::from_iter(
            flasks
                .iter()
                .flat_map(|flask| &flask.conditions)
                .map(|one| format!("\"{}\"", one.name)),
        );
        let known = match known.is_empty() {
            true => "They have none: add a column that gives it for each run".to_owned(),
            false => format!("They have {}", list(known)),
        };
        Err(self
            .study
            .error(keys, format!("the runs have no condition called \"{name}\". {known}.")))
    }
}
