//! `batchfit examples`: the worked studies, written out of the program itself.

use std::path::Path;

use batchfit_study::store;
use include_dir::{Dir, File, include_dir};

use crate::failure::{Failure, Result};
use crate::output::Output;

pub static EXAMPLES: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/../../data");

/// Write the example studies of the manual to data/, or to the folder of --out
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  batchfit examples
  batchfit fit data/phenol")]
pub struct Args {}

fn files<'a>(folder: &'a Dir<'a>) -> Vec<&'a File<'a>> {
    folder.files().chain(folder.dirs().flat_map(files)).collect()
}

pub fn run(_: &Args, output: &Output) -> Result {
    let mut files = files(&EXAMPLES);
    files.retain(|file| file.path().extension().is_none_or(|extension| extension != "mk"));
    let Some(folder) = output.folder_or(Path::new("data")) else { return list(&files, output) };
    let existing = |file: &File<'_>| std::fs::read(folder.join(file.path())).ok();
    if let Some(file) =
        files.iter().find(|file| existing(file).is_some_and(|bytes| bytes != file.contents()))
    {
        let path = folder.join(file.path());
        return Err(Failure::Input(format!(
            "{} exists and differs from the example, so nothing was written. Name another folder with --out.",
            path.display()
        )));
    }
    for file in files.iter().filter(|file| existing(file).is_none()) {
        store::create_file(&folder.join(file.path()), file.contents())?;
    }
    if output.json {
        return list(&files, output);
    }
    let (guide, first) = (folder.join("README.md"), folder.join("phenol"));
    let (guide, first) = (guide.display(), first.display());
    output.print(&format!("Wrote the examples; {guide} lists them. Try: batchfit fit {first}"))
}

fn list(files: &[&File<'_>], output: &Output) -> Result {
    let names: Vec<_> = files.iter().map(|file| file.path().to_string_lossy()).collect();
    output.print_json(&serde_json::json!({ "files": names }))
}
