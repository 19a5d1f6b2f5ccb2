//! `batchfit refit`: bring every result up to date.

use std::path::{Path, PathBuf};

use batchfit_study::{Listed, Refit, RefitOptions, Refitted, Status, list_studies, refit, store};
use batchfit_units::words::list;
use indexmap::IndexSet;
use serde::Serialize;

use crate::failure::{Failure, Result};
use crate::output::{Output, remark};
use crate::progress::with_bar;

/// Fit again every study whose files have changed
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  batchfit refit                         Every study under this folder, into fits/
  batchfit refit archive --out results
  batchfit refit --json --out fits       For a script; without --out, --json saves nothing

Each fit keeps the settings of the result that it replaces, and that result is kept in earlier/.
The exit code is 1 if any study failed.")]
pub struct Args {
    /// Folders to search for study files, or the files themselves
    #[arg(default_value = ".", value_name = "DIR")]
    paths: Vec<PathBuf>,
    /// Fit even the studies that have not changed
    #[arg(long)]
    force: bool,
    /// Fit nothing, but list the studies and the files that each reads
    #[arg(long, conflicts_with = "force")]
    list: bool,
}

#[derive(Serialize)]
struct Summary<'a> {
    format: u32,
    command: &'static str,
    saved: bool,
    #[serde(flatten)]
    refit: &'a Refit,
}

pub fn run(args: &Args, output: &Output) -> Result {
    let (saved_in, mut options) =
        (output.folder_or(Path::new(store::FITS)), RefitOptions::default());
    (options.force, options.dry_run) = (args.force, saved_in.is_none());
    let fits = saved_in.unwrap_or_else(|| store::FITS.into());
    if args.list {
        return show(&list_studies(&args.paths, &fits)?, output);
    }
    let refit = &with_bar(|bar| refit(&args.paths, &fits, &options, bar))?;
    refit.remarks.iter().for_each(|text| remark(text));
    if output.json {
        let saved = !options.dry_run;
        output.print_json(&Summary { format: 1, command: "refit", saved, refit })?;
    } else {
        output.print(&text(refit))?;
    }
    if options.dry_run {
        remark("note: nothing was saved; add --out fits to save the results");
    }
    let has_failed = |one: &&Refitted| {
        one.status == Status::Failed || output.strict && one.reliable == Some(false)
    };
    match list(refit.studies.iter().filter(has_failed).map(|one| &one.study)) {
        none if none.is_empty() => Ok(()),
        failed if output.strict => {
            Err(Failure::NoResult(format!("no reliable result for {failed}")))
        }
        failed => Err(Failure::NoResult(format!("no usable result for {failed}"))),
    }
}

fn show(studies: &[Listed], output: &Output) -> Result {
    if output.json {
        return output.print_json(
            &serde_json::json!({ "format": 1, "command": "refit", "studies": studies }),
        );
    }
    let lines = |Listed { study, inputs, after, .. }: &Listed| {
        let (inputs, after) = (
            inputs.iter().map(|one| format!("  reads {}\n", one.path)),
            after.iter().map(|one| format!("  after {one}\n")),
        );
        format!("{study}\n{}", String::from_iter(inputs.chain(after)))
    };
    output.print(&String::from_iter(studies.iter().map(lines)))
}

fn with(refit: &Refit, status: Status) -> impl Iterator<Item = &Refitted> {
    refit.studies.iter().filter(move |one| one.status == status)
}

/// Failures come last, where the eye lands. Unchanged studies are only counted.
fn text(refit: &Refit) -> String {
    let page = |folder: &str| Path::new(folder).join("report.html").display().to_string();
    let mut text = String::new();
    for (status, word) in [(Status::Fitted, "fitted"), (Status::Failed, "FAILED")] {
        for Refitted { study, folder, message, warnings, moved, .. } in with(refit, status) {
            let target = folder.as_deref().filter(|_| status == Status::Fitted);
            let target = target.map(|folder| format!(" → {}", page(folder))).unwrap_or_default();
            text += &format!("{word:<8} {study}{target}\n");
            let codes = Vec::from_iter(IndexSet::<_>::from_iter(warnings.iter().cloned()));
            let warnings = (!codes.is_empty()).then(|| format!("Warnings: {}.", codes.join(", ")));
            let moved = (!moved.is_empty())
                .then(|| format!("MOVED beyond the uncertainty: {}.", list(moved)));
            for line in message.lines().chain(warnings.as_deref()).chain(moved.as_deref()) {
                text += &format!("         {}\n", line.replace(char::is_control, " "));
            }
        }
    }
    let [fitted, unchanged, failed] =
        [Status::Fitted, Status::Unchanged, Status::Failed].map(|one| with(refit, one).count());
    let gap = if text.is_empty() { "" } else { "\n" };
    text += &format!("{gap}{fitted} fitted, {unchanged} unchanged, {failed} failed.\n");
    let skipped = list(with(refit, Status::Skipped).map(|one| &one.study));
    text.extend(
        (!skipped.is_empty()).then(|| format!("Skipped, with nothing to fit: {skipped}.\n")),
    );
    let trend = refit.trend.as_deref().map(page);
    text + &trend
        .map(|page| format!("Constants over successive experiments: {page}\n"))
        .unwrap_or_default()
}
