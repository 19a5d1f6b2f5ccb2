//! Replaces the contents of a results folder.
//!
//! Every file is first written in full to a staging folder, so that a full disk or a kill leaves
//! the folder as it was. Only then are the files renamed into place, result.json last. If one cannot
//! be, as when it is open in Excel, those before it are put back. A lock makes writers take turns;
//! the system releases it when a process dies.

use std::collections::BTreeSet;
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
use crate::files::{NamedFile, resolved, sha256};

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
    steps: Vec<Step<'a>>,
    /// What would otherwise be lost: the last result, and reports that the user edited.
    kept: Vec<NamedFile>,
}

/// A file that is added, changed or removed.
struct Step<'a> {
    name: &'a str,
    before: Option<Vec<u8>>,
    after: Option<&'a [u8]>,
}

/// Every change to the disk passes here, so that a test can make any one fail.
fn attempt(path: &Path, change: impl FnOnce() -> io::Result<()>) -> Result<()> {
    #[cfg(test)]
    super::tests::fail_if_due().map_err(Error::writing(path))?;
    change().map_err(Error::writing(path))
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
        let left_over = old.without(&new);
        let plan = self.plan(files, &old, inputs, prune.then_some(&left_over))?;
        let _replacing = REPLACING.read().unwrap_or_else(PoisonError::into_inner);
        let (mut earlier, mut done) = (None, 0);
        let was_whole = !self.path.join(STAGING).exists();
        let mut place = || {
            self.stage(&plan.steps)?;
            earlier = self.keep(&plan.kept)?;
            self.record(&old.union(&new))?;
            for (position, step) in plan.steps.iter().enumerate() {
                self.take(position, step)?;
                done += 1;
            }
            self.record(&if prune { Ledger::of(files) } else { new.union(&left_over) })
        };
        let outcome = place();
        // The staging folder stays as the sign of a folder that is not wholly one result.
        if outcome.is_ok()
            || self.take_back(&plan.steps[..done], &old, earlier.as_deref()).is_ok() && was_whole
        {
            let _ = fs::remove_dir_all(self.path.join(STAGING));
        }
        let edited = plan.kept.iter().map(|file| &file.0).filter(|&name| name != RESULT);
        let note =
            |name| Some(format!("your edited {name} is kept in {}", earlier.as_ref()?.display()));
        outcome.map(|()| edited.filter_map(note).collect())
    }

    fn plan<'a>(
        &self,
        files: &'a [NamedFile],
        old: &Ledger,
        inputs: &[InputFile],
        left_over: Option<&'a Ledger>,
    ) -> Result<Plan<'a>> {
        let mut plan = Plan::default();
        for name in left_over.into_iter().flat_map(Ledger::names).collect::<BTreeSet<_>>() {
            let is_own = |hash: String| old.vouches_for(name, &hash) && !is_input(&hash, inputs);
            let before = fs::read(self.path.join(name)).ok().filter(|held| is_own(sha256(held)));
            plan.steps.extend(before.is_some().then_some(Step { name, before, after: None }));
        }
        // On Windows, a name that differs only in case leads to a file that is about to be removed.
        let removed =
            Vec::from_iter(plan.steps.iter().map(|step| resolved(&self.path.join(step.name))));
        for (name, bytes) in files {
            let path = self.path.join(name);
            let before = match fs::read(&path) {
                Ok(_) if !removed.is_empty() && removed.contains(&resolved(&path)) => None,
                Ok(held) if held == *bytes => continue,
                Ok(held) => {
                    let hash = sha256(&held);
                    if !old.lists(name) || is_input(&hash, inputs) {
                        let problem = "may be a file of your own, and the results would replace it. Nothing was written.";
                        return Err(Error::Occupied { path, problem });
                    }
                    if name == RESULT || !old.vouches_for(name, &hash) {
                        plan.kept.push((name.clone(), held.clone()));
                    }
                    Some(held)
                }
                Err(error) if error.kind() == io::ErrorKind::NotFound => None,
                Err(error) => return Err(Error::writing(&path)(error)),
            };
            plan.steps.push(Step { name, before, after: Some(bytes) });
        }
        Ok(plan)
    }

    fn stage(&self, steps: &[Step]) -> Result<()> {
        let staging = self.path.join(STAGING);
        attempt(&staging, || fs::create_dir_all(&staging))?;
        for (position, &Step { name, after, .. }) in steps.iter().enumerate() {
            let (target, Some(bytes)) = (self.path.join(name), after) else { continue };
            attempt(&target, || {
                fs::create_dir_all(target.parent().unwrap_or(&self.path))?;
                let draft = staging.join(position.to_string());
                let _ = fs::remove_file(&draft);
                let mut file = File::create_new(draft)?;
                file.write_all(bytes)?;
                // The other files can be made again from this one, so only it waits for the disk.
                if name == RESULT { file.sync_all() } else { Ok(()) }
            })?;
        }
        Ok(())
    }

    /// Adds a numbered folder under `earlier`, whole or not at all, if one is needed.
    fn keep(&self, files: &[NamedFile]) -> Result<Option<PathBuf>> {
        let last = earlier_numbers(&self.path).pop().unwrap_or(0);
        // A write that was cut short may have kept them already.
        let is_kept = |(name, bytes): &NamedFile| {
            fs::read(earlier_folder(&self.path, last).join(name)).is_ok_and(|held| held == *bytes)
        };
        if files.iter().all(is_kept) {
            return Ok(None);
        }
        let (draft, folder) =
            (self.path.join(STAGING).join(EARLIER), earlier_folder(&self.path, last + 1));
        let _ = fs::remove_dir_all(&draft);
        files.iter().try_for_each(|(name, bytes)| create_file(&draft.join(name), bytes))?;
        attempt(&folder, || {
            fs::create_dir_all(self.path.join(EARLIER)).and_then(|()| fs::rename(draft, &folder))
        })?;
        Ok(Some(folder))
    }

    fn take(&self, position: usize, step: &Step) -> Result<()> {
        let target = self.path.join(step.name);
        attempt(&target, || match step.after {
            Some(_) => fs::rename(self.path.join(STAGING).join(position.to_string()), &target),
            None => fs::remove_file(&target),
        })
    }

    /// The copy under `earlier` goes last, once all that it holds is back in place.
    fn take_back(&self, steps: &[Step], old: &Ledger, earlier: Option<&Path>) -> Result<()> {
        for Step { name, before, .. } in steps.iter().rev() {
            let target = self.path.join(name);
            attempt(&target, || match before {
                Some(bytes) => replace_file(&target, bytes),
                None => fs::remove_file(&target),
            })?;
        }
        self.record(old)?;
        earlier.map_or(Ok(()), |folder| attempt(folder, || fs::remove_dir_all(folder)))
    }

    fn record(&self, entries: &Ledger) -> Result<()> {
        let (text, path) = (entries.text(), self.path.join(LEDGER));
        if ledger(&self.path).text() == text {
            return Ok(());
        }
        attempt(&path, || replace_file(&path, text.as_bytes()))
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

pub fn ledger(folder: &Path) -> Ledger {
    Ledger::parse(&fs::read_to_string(folder.join(LEDGER)).unwrap_or_default())
}

fn is_input(hash: &str, inputs: &[InputFile]) -> bool {
    inputs.iter().any(|input| input.sha256 == hash)
}
