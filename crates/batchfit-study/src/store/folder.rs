//! Replaces the contents of a results folder.
//!
//! Every file is first written in full to a staging folder, so that a full disk or a kill leaves
//! the folder as it was. Only then are the files renamed into place, result.json last. A lock
//! makes writers take turns; the system releases it when a process dies.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{PoisonError, RwLock};

use batchfit_report::Report;
use batchfit_report::result::InputFile;

use super::ledger::Ledger;
use super::{create_file, replace_file};
use crate::error::{Error, Result};
use crate::files::stored::{EARLIER, RESULT, Stored, earlier_folder, earlier_numbers};
use crate::files::{NamedFile, sha256, sha256_of};

const LOCK: &str = ".batchfit/lock";
const LEDGER: &str = ".batchfit/files.sha256";
const STAGING: &str = ".batchfit/staging";

/// Each write of this program holds it, shared, while a folder is half replaced.
static REPLACING: RwLock<()> = RwLock::new(());

/// Does something, such as ending the program, at a moment when no results folder is half replaced.
pub fn between_writes<T>(action: impl FnOnce() -> T) -> T {
    let _alone = REPLACING.write().unwrap_or_else(PoisonError::into_inner);
    action()
}

/// A results folder that no other batchfit is writing to.
#[derive(Debug)]
pub struct Folder {
    path: PathBuf,
    _lock: File,
}

/// What replacing a folder's contents involves.
#[derive(Default)]
struct Plan<'a> {
    /// The files that are new or different.
    changed: Vec<&'a NamedFile>,
    /// What would otherwise be lost: the last result, and reports that the user edited.
    kept: Vec<NamedFile>,
}

impl Folder {
    /// Makes the folder if need be, and waits for any other writer to finish.
    pub fn lock(path: &Path) -> Result<Self> {
        Self::adopt(path)?;
        Self::acquire(path)
    }

    fn acquire(path: &Path) -> Result<Self> {
        let lock = || {
            fs::create_dir_all(path.join(".batchfit"))?;
            let file = File::create(path.join(LOCK))?;
            match file.lock() {
                Err(error) if error.kind() != io::ErrorKind::Unsupported => Err(error),
                _ => Ok(file),
            }
        };
        let lock = lock().map_err(Error::writing(path))?;
        Ok(Self { path: path.to_owned(), _lock: lock })
    }

    /// Takes over a folder that was copied without its hidden files: whatever in it is just what
    /// its result gives is batchfit's own.
    fn adopt(path: &Path) -> Result<()> {
        let has_ledger = || path.join(LEDGER).exists();
        let stored = (!has_ledger()).then(|| Stored::read(&path.join(RESULT)));
        let Some(Ok(stored)) = stored else { return Ok(()) };
        let mut files = files_of(&stored)?;
        files.retain(|(name, bytes)| fs::read(path.join(name)).is_ok_and(|held| held == *bytes));
        let folder = Self::acquire(path)?;
        if has_ledger() { Ok(()) } else { folder.record(&Ledger::of(&files)) }
    }

    /// Puts `files` in place, in their order. With `prune`, the files that batchfit wrote earlier
    /// and that are not among them are removed.
    pub fn replace(
        &self,
        files: &[NamedFile],
        inputs: &[InputFile],
        prune: bool,
    ) -> Result<Vec<String>> {
        let old = ledger(&self.path);
        let new = Ledger::of(files);
        let plan = self.plan(files, &old, inputs)?;
        let _replacing = REPLACING.read().unwrap_or_else(PoisonError::into_inner);
        let placed = self.stage(&plan.changed).and_then(|()| {
            let notes = self.keep(&plan.kept)?;
            self.record(&old.union(&new))?;
            self.move_into_place(&plan.changed).map(|()| notes)
        });
        let _ = fs::remove_dir_all(self.path.join(STAGING));
        let (notes, left_over) = (placed?, old.without(&new));
        if prune {
            self.prune(&left_over, inputs);
        }
        self.record(&if prune { new } else { new.union(&left_over) }).map(|()| notes)
    }

    fn plan<'a>(
        &self,
        files: &'a [NamedFile],
        old: &Ledger,
        inputs: &[InputFile],
    ) -> Result<Plan<'a>> {
        let mut plan = Plan::default();
        for file in files {
            let (name, bytes) = file;
            let path = self.path.join(name);
            match fs::read(&path) {
                Ok(held) if held == *bytes => continue,
                Ok(held) => {
                    let hash = sha256(&held);
                    if !old.lists(name) || is_input(&hash, inputs) {
                        let problem = "may be a file of your own, and the results would replace it. Nothing was written.";
                        return Err(Error::Occupied { path, problem });
                    }
                    if name == RESULT || !old.vouches_for(name, &hash) {
                        plan.kept.push((name.clone(), held));
                    }
                }
                Err(error) if error.kind() == io::ErrorKind::NotFound => {}
                Err(error) => return Err(Error::writing(&path)(error)),
            }
            plan.changed.push(file);
        }
        Ok(plan)
    }

    fn stage(&self, files: &[&NamedFile]) -> Result<()> {
        let staging = self.path.join(STAGING);
        let _ = fs::remove_dir_all(&staging);
        for (position, (name, bytes)) in files.iter().enumerate() {
            let target = self.path.join(name);
            let write = || {
                fs::create_dir_all(&staging)?;
                fs::create_dir_all(target.parent().unwrap_or(&self.path))?;
                let mut file = File::create_new(staging.join(position.to_string()))?;
                file.write_all(bytes)?;
                // The other files can be made again from this one, so only it waits for the disk.
                if name == RESULT { file.sync_all() } else { Ok(()) }
            };
            write().map_err(Error::writing(&target))?;
        }
        Ok(())
    }

    /// Adds a numbered folder under `earlier`, whole or not at all.
    fn keep(&self, files: &[NamedFile]) -> Result<Vec<String>> {
        let last = earlier_numbers(&self.path).pop().unwrap_or(0);
        // A write that was cut short may have kept them already.
        let is_kept = |(name, bytes): &NamedFile| {
            fs::read(earlier_folder(&self.path, last).join(name)).is_ok_and(|held| held == *bytes)
        };
        if files.iter().all(is_kept) {
            return Ok(Vec::new());
        }
        let (draft, folder) =
            (self.path.join(STAGING).join(EARLIER), earlier_folder(&self.path, last + 1));
        files.iter().try_for_each(|(name, bytes)| create_file(&draft.join(name), bytes))?;
        fs::create_dir_all(self.path.join(EARLIER))
            .and_then(|()| fs::rename(draft, &folder))
            .map_err(Error::writing(&folder))?;
        let edited = files.iter().map(|file| &file.0).filter(|&name| name != RESULT);
        Ok(edited
            .map(|name| format!("your edited {name} is kept in {}", folder.display()))
            .collect())
    }

    fn move_into_place(&self, files: &[&NamedFile]) -> Result<()> {
        files.iter().enumerate().try_for_each(|(position, (name, _))| {
            let target = self.path.join(name);
            fs::rename(self.path.join(STAGING).join(position.to_string()), &target)
                .map_err(Error::writing(&target))
        })
    }

    fn prune(&self, left_over: &Ledger, inputs: &[InputFile]) {
        for name in left_over.names() {
            let path = self.path.join(name);
            let is_own =
                |hash: String| left_over.vouches_for(name, &hash) && !is_input(&hash, inputs);
            if sha256_of(&path).is_some_and(is_own) {
                let _ = fs::remove_file(path);
            }
        }
    }

    fn record(&self, entries: &Ledger) -> Result<()> {
        let text = entries.text();
        if ledger(&self.path).text() == text {
            return Ok(());
        }
        replace_file(&self.path.join(LEDGER), text.as_bytes())
    }
}

/// A stored result as it is, after its reports.
pub fn files_of(stored: &Stored) -> Result<Vec<NamedFile>> {
    let mut files = Report::new(&stored.analysis).files()?;
    files.push((RESULT.to_owned(), stored.text.clone().into_bytes()));
    Ok(files)
}

/// Whether the last write to a results folder finished, and all its files are still there.
pub fn is_complete(folder: &Path) -> bool {
    let ledger = ledger(folder);
    ledger.lists(RESULT)
        && !folder.join(STAGING).exists()
        && ledger.names().all(|name| folder.join(name).exists())
}

fn ledger(folder: &Path) -> Ledger {
    Ledger::parse(&fs::read_to_string(folder.join(LEDGER)).unwrap_or_default())
}

fn is_input(hash: &str, inputs: &[InputFile]) -> bool {
    inputs.iter().any(|input| input.sha256 == hash)
}
