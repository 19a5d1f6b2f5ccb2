//! Finds the studies under a folder.

use std::fs;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::files::{is_toml, read_text, resolved};

/// The study files at or under these paths, each once, in order. A folder within them that cannot be
/// searched adds a remark.
pub fn studies(paths: &[PathBuf], remarks: &mut Vec<String>) -> Result<Vec<PathBuf>> {
    let mut found = Vec::new();
    for path in paths {
        if path.is_file() {
            found.push(path.clone());
        } else {
            search(path, &mut found, remarks)?;
        }
    }
    let mut seen = std::collections::HashSet::new();
    found.retain(|path| seen.insert(resolved(path)));
    Ok(found.iter().map(|path| path.strip_prefix(".").unwrap_or(path).to_owned()).collect())
}

/// Hidden folders, editors' `~` files, build caches and links to folders are passed over.
fn search(folder: &Path, found: &mut Vec<PathBuf>, remarks: &mut Vec<String>) -> Result<()> {
    let entries = fs::read_dir(folder).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let mut entries = entries.map_err(|error| {
        Error::Request(format!("cannot look for studies in {}: {error}", folder.display()))
    })?;
    entries.sort_by_key(fs::DirEntry::file_name);
    for entry in
        entries.iter().filter(|entry| !entry.file_name().to_string_lossy().starts_with(['.', '~']))
    {
        let path = entry.path();
        if !entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            found.extend(is_study(&path).then_some(path));
        } else if !path.join("CACHEDIR.TAG").exists()
            && let Err(error) = search(&path, found, remarks)
        {
            remarks.push(format!("warning: {error}"));
        }
    }
    Ok(())
}

/// Judged by its lines and not by parsing, so that a broken study is reported and not overlooked.
pub fn is_study(path: &Path) -> bool {
    let is_telling = |line: &str| {
        let line: String = line.split_whitespace().collect();
        line.starts_with("[[data]") || line.starts_with("model=")
    };
    let is_named_so = path.file_stem().is_some_and(|stem| stem == "study");
    is_toml(path)
        && (is_named_so || read_text(path).map_or(true, |text| text.lines().any(is_telling)))
}
