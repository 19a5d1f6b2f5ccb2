//! Takes a file into the folder, and gives a table its study. No file that is there is ever replaced.

use std::fs;
use std::path::{Path, PathBuf};

use batchfit_ingest::{DataSpec, IngestError, survey};

use super::Workbench;
use super::change::UNREAD;
use crate::error::{Error, Result, refuse};
use crate::files::{decode, folder_of, is_toml, relative, resolved, safe_name};
use crate::scaffold::Draft;
use crate::scaffold::study_file::TO_DO;
use crate::store::create_file;
use crate::study::{AUTO, Study};
use crate::wording::toml_string;

/// How many names are tried for a file whose own is taken.
const MOST_NAMESAKES: usize = 999;

impl Workbench {
    /// The reader's limit on the size of a file.
    pub const MOST_BYTES: usize = 256 << 20;

    /// `book.xlsx`, and then `book (2).xlsx` and so on.
    fn names_like(&self, path: &Path) -> impl Iterator<Item = PathBuf> {
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let extension =
            path.extension().map(|own| format!(".{}", own.to_string_lossy())).unwrap_or_default();
        let numbered = (2..=MOST_NAMESAKES)
            .map(move |number| path.with_file_name(format!("{stem} ({number}){extension}")));
        [path.to_owned()].into_iter().chain(numbered).filter(|path| self.holds(path))
    }

    /// Saves a dropped table, study or model, and returns its path. What is none of these is refused, and not saved.
    pub fn receive(&self, name: &str, bytes: Vec<u8>) -> Result<String> {
        let path = self.root.join(safe_name(name));
        if is_toml(&path) {
            let text = decode(&path, &bytes)?;
            if batchfit_ode::Model::parse(name, &text).is_err() {
                self.parse(&path, &text)?;
            }
        } else {
            let mut entry = DataSpec::for_file(safe_name(name));
            entry.contents = Some(bytes[..].into());
            match survey(&self.root, &entry) {
                Err(
                    error @ (IngestError::NoTable { .. }
                    | IngestError::Limit { .. }
                    | IngestError::Io { .. }),
                ) => return Err(error.into()),
                Ok(tables)
                    if !tables
                        .iter()
                        .flat_map(|table| &table.columns)
                        .any(|column| column.example.contains(|c: char| c.is_ascii_digit())) =>
                {
                    refuse!(
                        "{name} holds no table of numbers. Drop a workbook, or a CSV or text file of readings."
                    )
                }
                _ => {}
            }
        }
        let _turn = self.turn_to_write();
        let is_free =
            |path: &PathBuf| !path.exists() || fs::read(path).is_ok_and(|held| held == bytes);
        let Some(path) = self.names_like(&path).find(is_free) else {
            refuse!("too many files are called {name}. Rename it.")
        };
        create_file(&path, &bytes).map(|()| relative(&path, &self.root))
    }

    /// Writes the files of an example that are not there yet, so that one which was worked on stays as it is.
    pub fn add_example(&self, files: &[(String, &[u8])]) -> Result<()> {
        for (name, bytes) in files {
            let path = self.inside(&self.root, name)?;
            if !path.exists() {
                create_file(&path, bytes)?;
            }
        }
        Ok(())
    }

    /// The study of a file in the folder: itself, the one of its name that reads it, or else a new one.
    pub fn study_for(&self, file: &str) -> Result<String> {
        let (table, _turn) = (self.inside(&self.root, file)?, self.turn_to_write());
        if is_toml(&table) {
            return Ok(relative(&table, &self.root));
        }
        let reads_it = |study: Study| {
            study
                .file
                .data
                .iter()
                .any(|entry| resolved(&study.path_of(&entry.file)) == resolved(&table))
        };
        let is_usable = |path: &PathBuf| !path.exists() || Study::open(path).is_ok_and(reads_it);
        let Some(path) = self.names_like(&table.with_extension("toml")).find(is_usable) else {
            refuse!("too many studies are named after {file}. Rename it.")
        };
        if !path.exists() {
            let text = match Draft::study_file(&table, None, folder_of(&path)) {
                Err(Error::Data(IngestError::Ambiguous { .. })) => {
                    let name = toml_string(&relative(&table, folder_of(&path)));
                    format!(
                        "format = 1\nmodel = \"{AUTO}\"\n\n[[data]]\n# {TO_DO}{UNREAD}\nfile = {name}\n"
                    )
                }
                draft => draft?.text.unwrap_or_default(),
            };
            create_file(&path, text.as_bytes())?;
        }
        Ok(relative(&path, &self.root))
    }
}
