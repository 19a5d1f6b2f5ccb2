//! The studies and tables in the folder, and the trend of their results.

use std::collections::VecDeque;
use std::fs;
use std::path::PathBuf;

use batchfit_report::Report;
use rayon::prelude::*;
use serde_json::{Value, json};

use super::{Kind, Workbench};
use crate::error::{Result, refuse};
use crate::files::stored::FITS;
use crate::files::{is_toml, relative, resolved, safe_name};
use crate::history::trend_of_folder;
use crate::refit::find::is_study;
use crate::study::Study;

/// The folder may be a user's home, so the search goes only so deep and so far.
const DEPTH: usize = 3;
const MOST_ENTRIES: usize = 20_000;
const TABLES: [&str; 7] = ["xlsx", "xlsm", "xls", "ods", "csv", "tsv", "txt"];

impl Workbench {
    fn files(&self) -> Vec<PathBuf> {
        let (mut found, mut folders, mut seen) =
            (Vec::new(), VecDeque::from([(self.root.clone(), 1)]), 0);
        while let Some((folder, depth)) = folders.pop_front().filter(|_| seen < MOST_ENTRIES) {
            for entry in fs::read_dir(folder).into_iter().flatten().flatten().take(MOST_ENTRIES) {
                let (name, path) = (entry.file_name(), entry.path());
                seen += 1;
                match entry.file_type() {
                    _ if name.to_string_lossy().starts_with(['.', '~']) || name == FITS => {}
                    Ok(kind) if kind.is_dir() => {
                        folders.extend((depth < DEPTH).then_some((path, depth + 1)))
                    }
                    Ok(kind) if kind.is_file() || path.is_file() && self.holds(&path) => {
                        found.push(path)
                    }
                    _ => {}
                }
            }
        }
        found.sort();
        found
    }

    /// Two studies of one name would replace each other's results.
    pub(super) fn check_name_is_its_own(&self, study: &Study) -> Result<()> {
        let name = |study: &Study| safe_name(&study.name).to_lowercase();
        let others = self
            .files()
            .into_iter()
            .filter(|path| is_study(path) && resolved(path) != resolved(&study.path));
        match others
            .filter_map(|path| Study::open(path).ok())
            .find(|other| name(other) == name(study))
        {
            Some(other) => refuse!(
                "{} is called {} too, and the two would share their results. Rename one, or add name = \"…\" at the top of its study file.",
                other.path.display(),
                study.name
            ),
            None => Ok(()),
        }
    }

    pub fn listing(&self) -> Value {
        let (studies, mut tables): (Vec<_>, Vec<_>) =
            self.files().into_iter().partition(|path| is_toml(path));
        let open = |path: &PathBuf| {
            (relative(path, &self.root), self.open(&relative(path, &self.root)).ok())
        };
        let mut studies = Vec::from_iter(studies.iter().filter(|path| is_study(path)).map(open));
        studies.retain(|one| one.1.as_ref().is_none_or(|study| !study.file.data.is_empty()));
        let read = studies.iter().flat_map(|one| &one.1).flat_map(|study| {
            let standards = study.file.calibrations.values().flat_map(|one| &one.standards);
            study
                .file
                .data
                .iter()
                .map(|entry| &entry.file)
                .chain(standards)
                .map(|name| resolved(&study.path_of(name)))
        });
        let read = std::collections::HashSet::<_>::from_iter(read);
        let is_table = |path: &PathBuf| {
            path.extension()
                .is_some_and(|own| TABLES.iter().any(|known| own.eq_ignore_ascii_case(known)))
        };
        tables.retain(|path| {
            path.parent() == Some(&self.root) && is_table(path) && !read.contains(path)
        });
        let row = |(path, study): &(String, Option<Study>)| {
            let result = study
                .as_ref()
                .and_then(|study| Some((study, self.stored(study, Kind::Fit).ok()??.analysis)));
            json!({
                "path": path,
                "name": study.as_ref().map_or(path, |study| &study.name),
                "date": study.as_ref().and_then(|study| Some(&study.file.date.as_ref()?.0)),
                "model": result.as_ref().and_then(|one| Some(&one.1.model.as_ref()?.name)),
                "reliable": result.as_ref().map(|one| one.1.reliable),
                "current": result.as_ref().map(|(study, result)| self.is_current(study, result)),
            })
        };
        let trend = self.all_inside(&self.root, FITS).and_then(|fits| trend_of_folder(&fits));
        json!({
            "folder": self.root.display().to_string(),
            "studies": Vec::from_par_iter(studies.par_iter().map(row)),
            "tables": Vec::from_iter(tables.iter().map(|path| relative(path, &self.root))),
            "trend_problem": trend.as_ref().err().map(|error| self.message(error)),
            "trend": trend.ok().flatten().map(|trend| Report::new(&trend).for_page()),
            "most_bytes": Self::MOST_BYTES,
        })
    }
}
