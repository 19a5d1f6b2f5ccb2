//! Results on disk: reading them, and writing them without losing anything.

mod folder;
mod ledger;

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use batchfit_report::Report;
use batchfit_report::result::{Analysis, InputFile};

use crate::failure::Failure;
use folder::Folder;
pub use folder::is_complete;
pub use ledger::sha256;

/// The folder that holds the results folders, unless `--out` names another.
pub const FITS: &str = "fits";
/// The file from which everything else in a results folder can be made again.
pub const RESULT: &str = "result.json";

/// A result that was read from a file.
#[derive(Debug)]
pub struct Stored {
    pub path: PathBuf,
    pub text: String,
    pub analysis: Analysis,
}

impl Stored {
    /// The folder that holds it.
    pub fn folder(&self) -> &Path {
        folder_of(&self.path)
    }
}

fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The one full name of a path, part of which need not exist yet.
pub fn resolved(path: &Path) -> PathBuf {
    let mut whole = PathBuf::new();
    for part in std::path::absolute(Path::new(".").join(path)).unwrap_or_default().components() {
        if part == std::path::Component::ParentDir {
            whole.pop();
        } else {
            whole.push(part);
            whole = whole.canonicalize().unwrap_or(whole);
        }
    }
    whole
}

/// The results folders directly within a folder, by name.
pub fn within(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let mut folders: Vec<_> = entries.filter(|path| path.join(RESULT).is_file()).collect();
    folders.sort();
    folders
}

/// The folders of the results that a results folder held before, oldest first.
pub fn earlier(folder: &Path) -> Vec<PathBuf> {
    let all =
        folder::earlier_numbers(folder).into_iter().map(|n| folder::earlier_folder(folder, n));
    all.filter(|path| path.join(RESULT).is_file()).collect()
}

/// Reads a result from its file or its folder.
pub fn read(path: &Path) -> Result<Stored, Failure> {
    let path = if path.is_dir() { path.join(RESULT) } else { path.to_owned() };
    let bytes = fs::read(&path).map_err(|error| {
        Failure::Input(format!(
            "cannot read {}: {error}. Name a {RESULT} or its folder, such as {FITS}/phenol.",
            path.display()
        ))
    })?;
    let is_object =
        |text: &String| text.trim_start_matches('\u{feff}').trim_start().starts_with('{');
    let text = String::from_utf8(bytes).ok().filter(is_object).ok_or_else(|| {
        let stem = path.file_stem().filter(|_| !path.ends_with(RESULT));
        Failure::Input(format!(
            "{} is not a batchfit result. Name a {RESULT} or its folder, such as {FITS}/{}, which `batchfit fit` writes.",
            path.display(),
            stem.map_or("phenol".into(), |stem| stem.to_string_lossy())
        ))
    })?;
    let analysis = Analysis::from_json(&text)
        .map_err(|error| Failure::Input(format!("{}: {error}", path.display())))?;
    Ok(Stored { path, text, analysis })
}

/// The study's name for a fit, and with the command added for anything else, so that no other
/// command replaces a fit.
pub fn folder_name(analysis: &Analysis) -> String {
    match analysis.command.as_str() {
        "fit" => safe_name(&analysis.study),
        command => safe_name(&format!("{}-{command}", analysis.study)),
    }
}

/// A name as one harmless part of a path, on any system.
pub fn safe_name(name: &str) -> String {
    let harmless = |c: char| if c.is_control() || r#"/\:*?"<>|"#.contains(c) { '_' } else { c };
    let name: String = name.chars().map(harmless).collect();
    let name = name.trim_matches(['.', ' ']);
    if name.is_empty() { "study".to_owned() } else { name.to_owned() }
}

/// Writes a result with all its reports into a folder, keeping the result that was there.
pub fn write(path: &Path, report: &Report, extra: &[(String, Vec<u8>)]) -> Result<(), Failure> {
    let mut files = render(report)?;
    files.extend(extra.iter().map(|(name, bytes)| (safe_name(name), bytes.clone())));
    files.push((RESULT.to_owned(), report.analysis().to_json().into_bytes()));
    Folder::lock(path)?.replace(&files, &report.analysis().provenance.inputs, true)
}

/// Writes the reports of a stored result. The result is copied as it is, and the files that its
/// command added stay.
pub fn regenerate(path: &Path, report: &Report, stored: &Stored) -> Result<(), Failure> {
    let mut files = render(report)?;
    files.push((RESULT.to_owned(), stored.text.clone().into_bytes()));
    let folder = Folder::lock(path)?;
    let same_result = fs::read(path.join(RESULT)).is_ok_and(|held| held == stored.text.as_bytes());
    folder.replace(&files, &report.analysis().provenance.inputs, !same_result)
}

/// Writes files that are no report, such as an export, and leaves the folder's others as they are.
pub fn add_files(
    path: &Path,
    files: &[(String, Vec<u8>)],
    inputs: &[InputFile],
) -> Result<(), Failure> {
    Folder::lock(path)?.replace(files, inputs, false)
}

fn render(report: &Report) -> Result<Vec<(String, Vec<u8>)>, Failure> {
    report.files().map_err(|error| Failure::NoResult(error.to_string()))
}

/// Writes one new file, whole or not at all. A different file of that name is never replaced.
pub fn create_file(path: &Path, bytes: &[u8]) -> Result<(), Failure> {
    if fs::read(path).is_ok_and(|held| held == bytes) {
        return Ok(());
    }
    let draft = draft(path, bytes).map_err(|error| cannot_write(path, &error))?;
    draft.persist_noclobber(path).map(drop).map_err(|failed| match failed.error.kind() {
        io::ErrorKind::AlreadyExists => Failure::Input(format!(
            "{} exists already, and was left as it is. Move it, or choose another folder with \
             --out.",
            path.display()
        )),
        _ => cannot_write(path, &failed.error),
    })
}

/// Writes one file, whole or not at all, in place of any file of that name.
pub fn replace_file(path: &Path, bytes: &[u8]) -> Result<(), Failure> {
    let written = draft(path, bytes).and_then(|draft| Ok(draft.persist(path)?));
    written.map(drop).map_err(|error| cannot_write(path, &error))
}

/// A temporary file beside `path`, with the permissions of an ordinary new file.
fn draft(path: &Path, bytes: &[u8]) -> io::Result<tempfile::NamedTempFile> {
    let folder = folder_of(path);
    fs::create_dir_all(folder)?;
    let mut draft = tempfile::Builder::new().make_in(folder, |path| fs::File::create_new(path))?;
    draft.as_file_mut().write_all(bytes)?;
    draft.as_file().sync_all()?;
    Ok(draft)
}

fn cannot_write(path: &Path, error: &io::Error) -> Failure {
    let fix = match error.kind() {
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => "Free some space",
        _ => "Close it if it is open, and check its folder's permissions",
    };
    Failure::NoResult(format!(
        "cannot write {}: {error}. {fix}, or choose another folder with --out. No earlier result \
         was lost.",
        path.display()
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_never_steers_a_path() {
        for name in ["../x", "..", ".", "", "/etc/x", r"C:\x", "a/../../b", "x\0y", " . "] {
            let safe = safe_name(name);
            let parts: Vec<_> = Path::new(&safe).components().collect();
            assert!(matches!(parts[..], [std::path::Component::Normal(_)]), "{name} gave {safe}");
        }
        assert_eq!(safe_name("Phénol 30 °C"), "Phénol 30 °C");
    }
}
