//! Leaving out the readings that the study excludes.

use batchfit_units::Quantity;

use super::Reader;
use crate::dataset::{Excluded, Observation};
use crate::error::{IngestError, Result};
use crate::spec::Exclusion;
use crate::wording::{choices, quoted, some_of};

/// A time copied from a printed table is this close to the one that it means.
const PRINTED: f64 = 1e-3;

fn refuse(problem: String) -> IngestError {
    IngestError::setting("[[exclude]]", problem)
}

impl Reader<'_> {
    /// Whether to keep each observation. An entry that matches nothing is a mistake.
    pub(super) fn apply_exclusions(&mut self) -> Result<Vec<bool>> {
        let mut keep = vec![true; self.out.observations.len()];
        for exclusion in self.request.exclude {
            let what = describe(exclusion);
            if what.is_empty() || exclusion.reason.trim().is_empty() {
                return Err(refuse("each entry needs a `reason`, and a `run`, `signal`, `time` or `row` to leave out".to_owned()));
            }
            let matched = self.matching(exclusion)?;
            if matched.is_empty() {
                return Err(refuse(format!(
                    "no reading matches {what}; `batchfit ingest` lists them"
                )));
            }
            let count = matched
                .into_iter()
                .filter(|&index| std::mem::replace(&mut keep[index], false))
                .count();
            self.out.excluded.push(Excluded { what, reason: exclusion.reason.clone(), count });
        }
        if !keep.is_empty() && !keep.contains(&true) {
            return Err(refuse("no reading is left".to_owned()));
        }
        Ok(keep)
    }

    fn matching(&self, exclusion: &Exclusion) -> Result<Vec<usize>> {
        let index = |word: &str, what: &str, known: Vec<&str>| {
            let found = known.iter().position(|name| *name == word).map(|index| index as u32);
            found.ok_or_else(|| {
                refuse(format!(
                    "{} is not among the {what}. {}",
                    quoted(word),
                    choices(word, what, known)
                ))
            })
        };
        let runs = exclusion
            .run
            .iter()
            .map(|run| index(run, "runs", self.runs.iter().map(String::as_str).collect()));
        let runs = runs.collect::<Result<Vec<_>>>()?;
        let signals = || self.request.signals.iter().map(|signal| signal.name.as_str()).collect();
        let signal = exclusion
            .signal
            .as_ref()
            .map(|signal| index(signal, "signals", signals()))
            .transpose()?;
        let files = || self.out.files.iter().map(|file| file.name.as_str()).collect();
        let file = exclusion
            .file
            .as_ref()
            .map(|file| index(&file.replace('\\', "/"), "files", files()))
            .transpose()?;
        let from = exclusion.from.as_ref().map_or(Ok(f64::NEG_INFINITY), |text| self.time(text))?;
        let to = exclusion.to.as_ref().map_or(Ok(f64::INFINITY), |text| self.time(text))?;
        let fits = |o: &Observation| {
            (runs.is_empty() || runs.contains(&o.run))
                && signal.is_none_or(|signal| signal == o.signal)
                && file.is_none_or(|file| file == o.origin.file)
                && (exclusion.row.is_empty() || exclusion.row.contains(&o.origin.row))
                && (from - 1e-9 * from.abs()..=to + 1e-9 * to.abs()).contains(&o.time)
        };
        let all = &self.out.observations;
        let mut found: Vec<usize> = (0..all.len()).filter(|&index| fits(&all[index])).collect();
        if !exclusion.row.is_empty()
            && found.iter().any(|&index| all[index].origin.file != all[found[0]].origin.file)
        {
            return Err(refuse("`row` needs `file`, since several files have that row".to_owned()));
        }
        let mut meant = Vec::new();
        for text in exclusion.time.iter() {
            let time = self.time(text)?;
            let nearest = found
                .iter()
                .map(|&index| all[index].time)
                .min_by(|a, b| (a - time).abs().total_cmp(&(b - time).abs()));
            let nearest = nearest.filter(|nearest| (nearest - time).abs() <= PRINTED * time.abs());
            meant.push(nearest.ok_or_else(|| {
                refuse(format!("no reading matches time {}; `batchfit ingest` lists them", &**text))
            })?);
        }
        found.retain(|&index| {
            meant.is_empty()
                || meant.iter().any(|time| (all[index].time - time).abs() <= 1e-9 * time.abs())
        });
        Ok(found)
    }

    fn time(&self, text: &str) -> Result<f64> {
        let time = Quantity::parse(text).map_err(|error| refuse(error.to_string()))?;
        match (&time.unit, &self.out.time_unit) {
            (None, _) => Ok(time.value),
            (Some(own), Some(working)) => Ok(time.value
                * own.factor_to(working, None).map_err(|error| refuse(error.to_string()))?),
            (Some(_), None) => {
                Err(refuse(format!("{} has a unit, but the data's times have none", quoted(text))))
            }
        }
    }
}

fn describe(exclusion: &Exclusion) -> String {
    let list = |items: Vec<String>| (!items.is_empty()).then(|| some_of(items, 12));
    let texts =
        |labels: &[crate::spec::Label]| list(labels.iter().map(|label| label.0.clone()).collect());
    let parts = [
        ("", exclusion.signal.clone()),
        ("run ", texts(&exclusion.run)),
        ("at ", texts(&exclusion.time)),
        ("from ", texts(exclusion.from.as_slice())),
        ("to ", texts(exclusion.to.as_slice())),
        ("", exclusion.file.clone()),
        ("row ", list(exclusion.row.iter().map(u32::to_string).collect())),
    ];
    parts
        .into_iter()
        .filter_map(|(word, text)| Some(format!("{word}{}", text?)))
        .collect::<Vec<_>>()
        .join(", ")
}
