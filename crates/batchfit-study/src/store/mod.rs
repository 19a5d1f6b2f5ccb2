//! Writes results without losing anything: each write is whole or not at all, the result that was there
//! is kept under `earlier/`, and so is any report that the user edited. The writers return a sentence
//! for each such report.

mod folder;
mod ledger;
#[cfg(test)]
mod tests;

use std::fs;
use std::io::{self, Write};
use std::path::Path;

use batchfit_report::result::Analysis;
use batchfit_report::{FigureStyle, Report, Width};

use crate::error::{Error, Result};
use crate::files::stored::RESULT;
pub use crate::files::stored::{FITS, Stored};
use crate::files::{NamedFile, folder_of, safe_name};
use folder::Folder;
pub use folder::between_writes;
pub(crate) use folder::is_complete;

/// The usual name of a result's folder: the study's name for a fit, and with the command added for
/// anything else, so that no other result replaces a fit.
pub fn folder_name(analysis: &Analysis) -> String {
    match analysis.command.as_str() {
        "fit" => safe_name(&analysis.study),
        command => safe_name(&format!("{}-{command}", analysis.study)),
    }
}

/// Writes a result into a folder, with all its reports and any further files. Figures come in each style that
/// [`add_style`] gave the result before it.
pub fn write(folder: &Path, analysis: &Analysis, further: &[NamedFile]) -> Result<Vec<String>> {
    let mut files = Report::new(analysis).files()?;
    for style in added_styles(folder) {
        files.extend(in_style(analysis, style)?);
    }
    files.extend(further.iter().map(|(name, bytes)| (safe_name(name), bytes.clone())));
    files.push((RESULT.to_owned(), analysis.to_json().into_bytes()));
    Folder::lock(folder)?.replace(&files, &analysis.provenance.inputs, true)
}

/// Writes the reports of a stored result. The result is copied as it is, and its further files stay.
pub fn regenerate(folder: &Path, stored: &Stored) -> Result<Vec<String>> {
    let (files, locked) = (folder::files_of(stored)?, Folder::lock(folder)?);
    let is_same = fs::read(folder.join(RESULT)).is_ok_and(|held| held == stored.text.as_bytes());
    locked.replace(&files, &stored.analysis.provenance.inputs, !is_same)
}

/// Adds the figures for a paper and the Word report in another style.
pub fn add_style(folder: &Path, analysis: &Analysis, style: FigureStyle) -> Result<Vec<String>> {
    let files = in_style(analysis, style)?;
    Folder::lock(folder)?.replace(&files, &analysis.provenance.inputs, false)
}

fn in_style(analysis: &Analysis, style: FigureStyle) -> Result<Vec<NamedFile>> {
    let has_style = |name: &str| name.starts_with("paper/") || name.ends_with(".docx");
    Ok(Report::new(analysis).with_style(style).files_where(has_style)?)
}

fn added_styles(folder: &Path) -> Vec<FigureStyle> {
    let (written, mut styles) = (folder::ledger(folder), Vec::new());
    for width in [None, Some(Width::Single), Some(Width::Double)] {
        for black_and_white in [false, true] {
            let mut style = FigureStyle::default();
            (style.width, style.black_and_white) = (width, black_and_white);
            let name = style.word_file();
            if style != FigureStyle::default() && written.lists(&name) && folder.join(name).exists()
            {
                styles.push(style);
            }
        }
    }
    styles
}

/// Writes files that come from a result but are no report, such as an export, beside any others.
pub fn add_files(folder: &Path, analysis: &Analysis, files: &[NamedFile]) -> Result<Vec<String>> {
    let files = Vec::from_iter(files.iter().map(|(name, bytes)| (safe_name(name), bytes.clone())));
    Folder::lock(folder)?.replace(&files, &analysis.provenance.inputs, false)
}

/// Writes one new file. A different file of that name is never replaced.
pub fn create_file(path: &Path, bytes: &[u8]) -> Result<()> {
    if fs::read(path).is_ok_and(|held| held == bytes) {
        return Ok(());
    }
    match draft(path, bytes).map_err(Error::writing(path))?.persist_noclobber(path) {
        Err(failed) if failed.error.kind() == io::ErrorKind::AlreadyExists => {
            let problem = "exists already, and was left as it is.";
            Err(Error::Occupied { path: path.to_owned(), problem })
        }
        other => other.map(drop).map_err(|failed| Error::writing(path)(failed.error)),
    }
}

/// Replaces a file, whole or not at all.
pub(crate) fn replace_file(path: &Path, bytes: &[u8]) -> io::Result<()> {
    Ok(draft(path, bytes)?.persist(path).map(drop)?)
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
