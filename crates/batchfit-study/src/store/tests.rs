//! A write that fails at any step leaves one whole result, or a folder that is known to be unfinished.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::{fs, io};

use super::folder::{Folder, is_complete};
use crate::error::Result;

thread_local! {
    static STEP: Cell<usize> = const { Cell::new(0) };
    static FAILING: RefCell<Range<usize>> = const { RefCell::new(0..0) };
}

pub fn fail_if_due() -> io::Result<()> {
    let step = STEP.replace(STEP.get() + 1);
    match FAILING.with_borrow(|failing| failing.contains(&step)) {
        true => Err(io::ErrorKind::PermissionDenied.into()),
        false => Ok(()),
    }
}

fn write(folder: &Path, fit: &str, failing: Range<usize>) -> Result<Vec<String>> {
    let names = ["report.docx", "report.xlsx", &format!("figures/{fit}.svg"), "result.json"];
    let files =
        names.map(|name| (name.to_owned(), format!("{name} of the {fit} fit").into_bytes()));
    STEP.set(0);
    FAILING.set(failing);
    Folder::lock(folder)?.replace(&files, &[], true)
}

fn contents(root: &Path) -> BTreeMap<PathBuf, String> {
    let (mut found, mut folders) = (BTreeMap::new(), vec![root.to_owned()]);
    while let Some(folder) = folders.pop() {
        for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            match path.is_dir() {
                true => folders.push(path),
                false => drop(found.insert(
                    path.strip_prefix(root).unwrap().to_owned(),
                    fs::read_to_string(&path).unwrap(),
                )),
            }
        }
    }
    found
}

fn with_edited_report() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    write(folder.path(), "first", 0..0).unwrap();
    fs::write(folder.path().join("report.docx"), "my own words").unwrap();
    folder
}

#[test]
fn a_failure_at_any_step_is_taken_back_or_known_and_the_next_write_mends_it() {
    let undisturbed = with_edited_report();
    let before = contents(undisturbed.path());
    write(undisturbed.path(), "second", 0..0).unwrap();
    let (steps, after) = (STEP.get(), contents(undisturbed.path()));
    assert!(steps >= 12 && after[Path::new("earlier/0001/report.docx")] == "my own words");
    let mut unfinished = 0;
    // One file is locked; or the drive has gone, and nothing can be put back either.
    for (step, lasting) in (0..steps).flat_map(|step| [(step, 1), (step, 1000)]) {
        let folder = with_edited_report();
        let folder = folder.path();
        assert!(write(folder, "second", step..step + lasting).is_err());
        if is_complete(folder) {
            assert_eq!(contents(folder), before, "step {step}");
        } else {
            assert!(
                lasting > 1 && write(folder, "second", 0..1).is_err() && !is_complete(folder),
                "step {step}"
            );
            unfinished += 1;
        }
        write(folder, "second", 0..0).unwrap();
        assert!(is_complete(folder));
        let now = contents(folder);
        assert!(
            after.iter().all(|(name, text)| now.get(name) == Some(text))
                && !now.contains_key(Path::new("figures/first.svg")),
            "step {step}: {now:?}"
        );
    }
    assert!(unfinished >= 5);
}
