//! `batchfit diff`: which constants moved between two results.

use std::path::PathBuf;

use crate::failure::Failure;
use crate::history::changes;
use crate::output::Output;
use crate::results;

/// Show which constants moved between two results, and whether beyond their uncertainty
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  batchfit diff fits/phenol                The latest result against the one that it replaced
  batchfit diff fits/week1 fits/week2      Two experiments

The exit code is 3 if a constant moved by more than its uncertainty, and 0 if none did.")]
pub struct Args {
    /// The earlier result: a result.json, or its folder
    old: PathBuf,
    /// The later result [default: compare OLD with the result that it replaced]
    new: Option<PathBuf>,
}

pub fn run(args: &Args, output: &Output) -> Result<(), Failure> {
    let new = results::read(args.new.as_ref().unwrap_or(&args.old))?;
    let old = if args.new.is_some() {
        Some(args.old.clone())
    } else {
        results::earlier(new.folder()).pop()
    };
    let old = results::read(&old.ok_or_else(|| {
        Failure::Input(format!(
            "{} has no earlier result to compare with. Name two results: batchfit diff OLD NEW",
            args.old.display()
        ))
    })?)?;
    let mut difference = changes::compare(&old.analysis, &new.analysis);
    let paths = format!("Old is {}, and new is {}.", old.path.display(), new.path.display());
    if !difference.changes.iter().any(|change| change.old.is_some() && change.new.is_some()) {
        return Err(Failure::Input(format!(
            "the results have no constant in common. {paths} Name two fits of the same model."
        )));
    }
    difference.notes.insert(0, paths);
    output.deliver(&difference)?;
    if changes::moved(&difference.changes).is_empty() { Ok(()) } else { Err(Failure::Moved) }
}
