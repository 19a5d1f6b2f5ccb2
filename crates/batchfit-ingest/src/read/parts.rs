//! Sheets and blocks that each hold several runs, under a name that states no known kind of condition.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::Reader;
use crate::experiment::{Factor, Flask, Setting};
use crate::layout::Phrase;

/// The sheet or block of each run; `None` for a run in several, as when each has one signal.
pub(super) type Parts = HashMap<usize, Option<String>>;

/// What replicates have in common.
fn setting(flask: &Flask) -> BTreeSet<&str> {
    let shared = flask.conditions.iter().filter(|one| one.factor <= Factor::Dose);
    shared.map(|one| one.text.as_str()).collect()
}

impl Reader<'_> {
    pub(super) fn note_part(&mut self, run: usize, part: Option<&String>) {
        let known = self.parts.entry(run).or_insert_with(|| part.cloned());
        known.take_if(|known| Some(&*known) != part);
    }

    /// Such a name is a strain if another's is. Otherwise it is a treatment, if without it runs of different tables
    /// would pass for replicates.
    pub(super) fn take_conditions_from_parts(&mut self) {
        let runs = Vec::from_iter(
            self.parts.iter().filter_map(|(&run, part)| Some((run, part.as_ref()?))),
        );
        let phrases = HashSet::<_>::from_iter(runs.iter().map(|one| one.1));
        let phrases =
            HashMap::<_, _>::from_iter(phrases.into_iter().map(|part| (part, Phrase::new(part))));
        let unexplained =
            Vec::from_iter(runs.iter().filter(|one| phrases[one.1].conditions.is_empty()));
        let flasks = &mut self.out.flasks;
        let mut first_with = HashMap::new();
        let shares_setting = |&&(run, part): &&(usize, _)| {
            !flasks[run].is_control
                && *first_with.entry(setting(&flasks[run])).or_insert(part) != part
        };
        let (factor, name) = if phrases.values().any(|one| one.get(Factor::Strain).is_some()) {
            (Factor::Strain, Factor::Strain.name())
        } else if runs.len() > phrases.len() && unexplained.iter().any(shares_setting) {
            (Factor::Treatment, "Sheet")
        } else {
            return;
        };
        for &(run, part) in unexplained {
            let conditions = &mut flasks[run].conditions;
            if conditions.iter().all(|one| one.name != name) {
                conditions.push(Setting {
                    factor,
                    name: name.to_owned(),
                    text: part.clone(),
                    value: None,
                });
            }
        }
    }
}
