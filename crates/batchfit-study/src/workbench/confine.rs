//! Keeps every read and write within the folder, through links and through the paths that a study names.

use std::fs;
use std::path::{Component, Path, PathBuf};

use super::Workbench;
use crate::error::{Error, Result};
use crate::files::backslashes::{PATH_KEYS, as_slashes};
use crate::files::resolved;
use crate::study::Study;

/// Nothing that is read or written lies deeper in a folder than this.
const DEPTH: usize = 5;

fn outside(name: &str) -> Error {
    Error::Request(format!(
        "{name} lies outside the folder that the workbench was opened in, and so is not touched. Copy it into the folder, or open one that holds both."
    ))
}

impl Workbench {
    /// A path from `base`, which need not exist yet.
    pub(super) fn inside(&self, base: &Path, name: &str) -> Result<PathBuf> {
        let path = base.join(name);
        // Even a look at a network path would reach out to its server.
        let is_foreign = path.components().next().is_some_and(|first| {
            matches!(first, Component::Prefix(_)) && Some(first) != self.root.components().next()
        });
        if !is_foreign && self.holds(&path) { Ok(path) } else { Err(outside(name)) }
    }

    /// The same, where a folder must have no link that leads out either.
    pub(super) fn all_inside(&self, base: &Path, name: &str) -> Result<PathBuf> {
        let path = self.inside(base, name)?;
        self.way_out(&path, DEPTH)
            .map_or(Ok(path), |link| Err(outside(&link.display().to_string())))
    }

    /// A link that leads nowhere stays in a resolved path, and a write would follow it.
    pub(super) fn holds(&self, path: &Path) -> bool {
        let real = resolved(path);
        let is_special = real.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir());
        real.starts_with(&self.root) && !real.ancestors().any(Path::is_symlink) && !is_special
    }

    fn way_out(&self, folder: &Path, depth: usize) -> Option<PathBuf> {
        let mut entries = fs::read_dir(folder).ok().filter(|_| depth > 0)?.flatten();
        entries.find_map(|entry| match entry.file_type().ok()? {
            kind if kind.is_file() => None,
            kind if !kind.is_dir() && !self.holds(&entry.path()) => Some(entry.path()),
            _ => self.way_out(&entry.path(), depth - 1),
        })
    }

    /// A study, if all that it names is within the folder.
    pub(super) fn parse(&self, path: &Path, text: &str) -> Result<Study> {
        let (study, mut names) = (Study::parse(path, text)?, Vec::new());
        let table = toml::Value::Table(
            toml::from_str(&as_slashes(text)).map_err(|error| Error::Syntax(error.to_string()))?,
        );
        paths_in(&table, false, &mut names);
        for name in names {
            // A reader takes either kind of slash, a model may have additions, and a pattern stands for its folder.
            let slashed = name.replace('\\', "/");
            let models = name.match_indices(".toml+").map(|(at, _)| &name[..at + ".toml".len()]);
            let patterned = slashed
                .contains('*')
                .then(|| slashed.rsplit_once('/').map_or(".", |parts| &slashed[..=parts.0.len()]));
            for name in [name, &slashed].into_iter().chain(models).chain(patterned) {
                self.all_inside(study.folder(), name)?;
            }
        }
        Ok(study)
    }
}

fn paths_in<'a>(value: &'a toml::Value, is_path: bool, found: &mut Vec<&'a str>) {
    match value {
        toml::Value::String(text) if is_path => found.push(text),
        toml::Value::Array(items) => items.iter().for_each(|item| paths_in(item, is_path, found)),
        toml::Value::Table(table) => {
            table.iter().for_each(|(key, item)| paths_in(item, PATH_KEYS.contains(&&**key), found))
        }
        _ => {}
    }
}
