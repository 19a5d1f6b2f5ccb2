//! `batchfit refit`: bring every result up to date.

use std::path::{Path, PathBuf};

use batchfit_report::Report;
use indexmap::IndexSet;
use serde::Serialize;

use super::trend;
use crate::failure::Failure;
use crate::output::{Output, remark};
use crate::progress::Progress;
use crate::refit::{self, Orders, Outcome, Status};
use crate::results;
use crate::wording::list;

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
}

#[derive(Serialize)]
struct Summary {
    format: u32,
    command: &'static str,
    saved: bool,
    studies: Vec<Outcome>,
    /// The folder with the constants over successive experiments.
    trend: Option<String>,
}

pub fn run(args: &Args, output: &Output) -> Result<(), Failure> {
    let paths = refit::studies(&args.paths)?;
    if paths.is_empty() {
        return Err(Failure::Input(format!(
            "there is no study file in {}. Make one with: batchfit init TABLE",
            list(&args.paths.iter().map(|path| path.to_string_lossy()).collect::<Vec<_>>())
        )));
    }
    let saved_in = output.folder_or(Path::new(results::FITS));
    let fits = saved_in.as_deref().unwrap_or(Path::new(results::FITS));
    let orders = Orders { fits, force: args.force, save: saved_in.is_some() };
    let studies = refit::run(&paths, orders, &Progress::new());

    // A job for a single study, as a scheduler runs it, leaves the others' results unread.
    let follows = orders.save && args.paths.iter().any(|path| path.is_dir());
    let trend = follows.then(|| write_trend(fits)).transpose().unwrap_or_else(|failure| {
        remark(&format!("warning: the trend was not brought up to date: {failure}"));
        None
    });
    let trend = trend.flatten().map(|folder| folder.to_string_lossy().into_owned());
    let summary = Summary { format: 1, command: "refit", saved: orders.save, studies, trend };
    if output.json() {
        output.print_json(&summary)?;
    } else {
        output.print(&summary.text())?;
    }
    if !orders.save {
        remark("note: nothing was saved; add --out fits to save the results");
    }
    let failed: Vec<_> = summary.with(Status::Failed).map(|outcome| &outcome.study).collect();
    if failed.is_empty() {
        Ok(())
    } else {
        Err(Failure::NoResult(format!("no usable result for {}", list(&failed))))
    }
}

fn write_trend(fits: &Path) -> Result<Option<PathBuf>, Failure> {
    let Some(analysis) = trend::of_folder(fits)? else { return Ok(None) };
    let folder = fits.join(results::folder_name(&analysis));
    results::write(&folder, &Report::new(&analysis), &[])?;
    Ok(Some(folder))
}

impl Summary {
    fn with(&self, status: Status) -> impl Iterator<Item = &Outcome> {
        self.studies.iter().filter(move |outcome| outcome.status == status)
    }

    /// Failures come last, where the eye lands. Unchanged studies are only counted.
    fn text(&self) -> String {
        let page = |folder: &str| Path::new(folder).join("report.html").display().to_string();
        let mut text = String::new();
        for (status, word) in [(Status::Fitted, "fitted"), (Status::Failed, "FAILED")] {
            for Outcome { study, folder, message, warnings, moved, .. } in self.with(status) {
                let target = folder.as_deref().filter(|_| status == Status::Fitted);
                let target =
                    target.map(|folder| format!(" → {}", page(folder))).unwrap_or_default();
                text += &format!("{word:<8} {study}{target}\n");
                let warnings = (!warnings.is_empty()).then(|| {
                    format!(
                        "Warnings: {}.",
                        Vec::from_iter(warnings.iter().cloned().collect::<IndexSet<_>>())
                            .join(", ")
                    )
                });
                let moved = (!moved.is_empty())
                    .then(|| format!("MOVED beyond the uncertainty: {}.", list(moved)));
                for line in message.lines().chain(warnings.as_deref()).chain(moved.as_deref()) {
                    text += &format!("         {}\n", line.replace(char::is_control, " "));
                }
            }
        }
        let [fitted, unchanged, failed] = [Status::Fitted, Status::Unchanged, Status::Failed]
            .map(|status| self.with(status).count());
        let gap = if text.is_empty() { "" } else { "\n" };
        text += &format!("{gap}{fitted} fitted, {unchanged} unchanged, {failed} failed.\n");
        let skipped: Vec<_> = self.with(Status::Skipped).map(|outcome| &outcome.study).collect();
        if !skipped.is_empty() {
            text += &format!("Skipped, with nothing to fit: {}.\n", list(&skipped));
        }
        text.extend(
            self.trend
                .iter()
                .map(|folder| format!("Constants over successive experiments: {}\n", page(folder))),
        );
        text
    }
}
