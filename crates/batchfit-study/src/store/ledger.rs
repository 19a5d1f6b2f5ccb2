//! The list of files that batchfit wrote in a folder, which tells them from the user's own.

use std::collections::BTreeSet;
use std::path::{Component, Path};

use crate::files::{NamedFile, sha256};

/// Names with hashes, stored in the format of `sha256sum`. While a folder is being replaced, a
/// name has both its old and its new hash.
#[derive(Debug, Default)]
pub struct Ledger(BTreeSet<(String, String)>);

impl Ledger {
    /// Reads a ledger, leaving out names that lead out of the folder.
    pub fn parse(text: &str) -> Self {
        let inside = |name| Path::new(name).components().all(|c| matches!(c, Component::Normal(_)));
        let entries = text.lines().filter_map(|line| line.split_once("  "));
        let entries = entries.filter(|&(_, name)| inside(name));
        Self(entries.map(|(hash, name)| (name.to_owned(), hash.to_owned())).collect())
    }

    pub fn of(files: &[NamedFile]) -> Self {
        Self(files.iter().map(|(name, bytes)| (name.clone(), sha256(bytes))).collect())
    }

    pub fn text(&self) -> String {
        self.0.iter().map(|(name, hash)| format!("{hash}  {name}\n")).collect()
    }

    pub fn union(&self, other: &Self) -> Self {
        Self(&self.0 | &other.0)
    }

    /// The entries whose names `other` lacks.
    pub fn without(&self, other: &Self) -> Self {
        Self(self.0.iter().filter(|(name, _)| !other.lists(name)).cloned().collect())
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(name, _)| name.as_str())
    }

    pub fn lists(&self, name: &str) -> bool {
        self.names().any(|listed| listed == name)
    }

    /// Whether a file is still as batchfit wrote it.
    pub fn vouches_for(&self, name: &str, hash: &str) -> bool {
        self.0.contains(&(name.to_owned(), hash.to_owned()))
    }
}
