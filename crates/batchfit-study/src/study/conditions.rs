//! The conditions of a study's runs, by name.

use batchfit_ingest::{Factor, Setting};
use indexmap::{IndexMap, IndexSet};

use super::LoadedStudy;
use crate::error::Result;
use crate::wording::list;

const LEVELS_FOR_AN_OPTIMUM: usize = 4;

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

    /// Each strain, treatment, temperature or pH whose values are fitted as one culture, with how many those are.
    pub fn pooled(&self) -> Vec<(&Setting, usize)> {
        let runs = (0..self.dataset.flasks.len())
            .filter(|run| !self.left_out.contains(run) && !self.sterile.contains(run));
        let all = runs
            .flat_map(|run| &self.dataset.flasks[run].conditions)
            .filter(|one| one.factor < Factor::Dose);
        let mut values = IndexMap::<&str, (&Setting, IndexSet<&str>)>::new();
        all.for_each(|one| {
            _ = values.entry(&one.name).or_insert((one, IndexSet::new())).1.insert(&one.text)
        });
        let is_meant = self
            .study
            .entries()
            .any(|entry| entry.table.by.is_some() || entry.table.per_run == Some(true))
            || self.model.parameters().iter().any(|one| one.spec.condition.is_some());
        let counted = values.into_values().map(|(first, texts)| (first, texts.len()));
        counted.filter(|own| own.1 > 1 && !is_meant).collect()
    }

    /// The first of them in words, with what to do.
    pub fn pooled_conditions(&self) -> Option<String> {
        let (Setting { name, factor, .. }, levels) = *self.pooled().first()?;
        let addition = match factor {
            Factor::Temperature => Some("temperature"),
            Factor::Ph => Some("ph"),
            _ => None,
        };
        let optimum = addition
            .filter(|_| levels >= LEVELS_FOR_AN_OPTIMUM)
            .map_or_else(String::new, |addition| {
                format!(" Fit {}+{addition} to find the optimum.", self.study.model_label())
            });
        Some(format!(
            "The runs differ in {name}, but share their constants. `batchfit compare --by \"{name}\"` gives each its own.{optimum}"
        ))
    }
}
