//! `batchfit init`: a study file for a table, or a table to fill in.

use std::path::{Path, PathBuf};

use batchfit_study::{Draft, is_toml};
use serde::Serialize;

use crate::failure::{Failure, Result};
use crate::output::Output;

const BLANK: &str = "samples.xlsx";

/// Write a study file for your table, or with no table, a blank workbook to fill in
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  batchfit init                            Write samples.xlsx, with headers only
  batchfit init flasks.xlsx                Write flasks.toml beside it
  batchfit init log.csv --model ph2mo")]
pub struct Args {
    /// Your table: a workbook, or a CSV or text file
    table: Option<PathBuf>,
    /// A built-in model or a model file [default: the one that suits the columns]
    #[arg(long, value_name = "NAME")]
    model: Option<String>,
}

#[derive(Serialize)]
struct Outcome {
    format: u32,
    command: &'static str,
    /// The file that was written, if any.
    file: Option<String>,
    #[serde(flatten)]
    draft: Draft,
}

pub fn run(args: &Args, output: &Output) -> Result {
    let (model, here) = (args.model.as_deref(), Path::new(""));
    let (mut draft, usual) = match &args.table {
        Some(table) if is_toml(table) => {
            let (name, typed) = (table.display(), quoted(table));
            return Err(Failure::Input(format!(
                "{name} is a study file already. Name a table of readings, or run: batchfit fit {typed}"
            )));
        }
        Some(table) => {
            let folder = output.out.as_deref().or(table.parent()).unwrap_or(here);
            (Draft::study_file(table, model, folder)?, table.with_extension("toml"))
        }
        None => (Draft::workbook(model)?, PathBuf::from(BLANK)),
    };
    let folder = output.folder_or(usual.parent().unwrap_or(here));
    let path = folder.map(|folder| folder.join(usual.file_name().unwrap_or_default()));
    path.iter().try_for_each(|path| draft.save(path))?;
    let next = match quoted(path.as_ref().unwrap_or(&usual)) {
        study if args.table.is_some() => format!("batchfit fit {study}"),
        table => format!("batchfit init {table} --model {}", quoted(Path::new(&draft.model))),
    };
    let file = path.map(|path| path.to_string_lossy().into_owned());
    if output.json {
        return output.print_json(&Outcome { format: 1, command: "init", file, draft });
    }
    let mut text = format!("Wrote {} for the model {}.\n", file.unwrap_or_default(), draft.model);
    text.extend(draft.found.iter().map(|line| format!("  {line}\n")));
    if !draft.to_do.is_empty() {
        text += "\nTo do in that file:\n";
        text.extend(draft.to_do.iter().map(|line| format!("  - {line}\n")));
    }
    output.print(&format!("{text}\nThen run: {next}"))
}

/// A path as one would type it.
fn quoted(path: &Path) -> String {
    let text = path.to_string_lossy();
    if text.contains([' ', '(', '&']) { format!("\"{text}\"") } else { text.into_owned() }
}
