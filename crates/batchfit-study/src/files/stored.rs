//! Finds and reads the results on disk.

use std::fs;
use std::path::{Path, PathBuf};

use batchfit_report::result::Analysis;

use super::folder_of;
use crate::error::{Error, Result, refuse};

/// The usual folder of results folders.
pub const FITS: &str = "fits";
/// The file from which everything else in a results folder can be made again.
pub const RESULT: &str = "result.json";
/// Holds a numbered folder for each result that was replaced.
pub const EARLIER: &str = "earlier";

/// A result that was read from a file.
#[derive(Debug)]
pub struct Stored {
    /// The file.
    pub path: PathBuf,
    /// What it says.
    pub analysis: Analysis,
    pub(crate) text: String,
}

impl Stored {
    /// Reads a result from its file or its folder.
    pub fn read(path: &Path) -> Result<Self> {
        let path = if path.is_dir() { path.join(RESULT) } else { path.to_owned() };
        let (file, fix) =
            (path.display(), format!("Name a {RESULT} or its folder, such as {FITS}"));
        // PowerShell's `>` saves as UTF-16.
        let decoded = |bytes: Vec<u8>| match encoding_rs::UTF_8.decode(&bytes) {
            (text, _, false) => Some(text.into_owned()),
            _ => None,
        };
        let text = match fs::read(&path).map(decoded) {
            Err(error) => refuse!("cannot read {file}: {error}. {fix}/phenol."),
            Ok(Some(text)) if text.trim_start().starts_with('{') => text,
            Ok(_) => {
                let stem = path.file_stem().filter(|_| !path.ends_with(RESULT));
                let stem = stem.map_or("phenol".into(), |stem| stem.to_string_lossy());
                refuse!(
                    "{file} is not a batchfit result. {fix}/{stem}, which `batchfit fit` writes."
                )
            }
        };
        let analysis = Analysis::from_json(&text).map_err(|error| Error::in_file(&path, error))?;
        Ok(Self { path, text, analysis })
    }

    /// The folder that holds it.
    pub fn folder(&self) -> &Path {
        folder_of(&self.path)
    }

    /// The folders of the results that it replaced, oldest first.
    pub fn earlier(&self) -> Vec<PathBuf> {
        let all =
            earlier_numbers(self.folder()).into_iter().map(|n| earlier_folder(self.folder(), n));
        all.filter(|path| path.join(RESULT).is_file()).collect()
    }
}

/// The results folders directly within a folder, by name.
pub fn within(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let mut folders: Vec<_> = entries.filter(|path| path.join(RESULT).is_file()).collect();
    folders.sort();
    folders
}

pub fn earlier_folder(folder: &Path, number: u64) -> PathBuf {
    folder.join(EARLIER).join(format!("{number:04}"))
}

/// The numbers in use under `earlier`, ascending.
pub fn earlier_numbers(folder: &Path) -> Vec<u64> {
    let entries = fs::read_dir(folder.join(EARLIER)).into_iter().flatten().flatten();
    let mut numbers: Vec<u64> = entries
        .filter_map(|entry| entry.file_name().to_str()?.parse::<u32>().ok().map(u64::from))
        .collect();
    numbers.sort_unstable();
    numbers
}
