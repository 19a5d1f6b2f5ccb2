//! `batchfit init`: a study file for a table, or a table to fill in.

use std::path::{Path, PathBuf};

use serde::Serialize;

use crate::failure::Failure;
use crate::output::Output;
use crate::results;
use crate::scaffold::{self, Draft};
use crate::study::{Study, is_toml, read_model};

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

pub fn run(args: &Args, output: &Output) -> Result<(), Failure> {
    let (path, draft, next) = match &args.table {
        Some(table) => study_file(table, args.model.as_deref(), output)?,
        None => blank_workbook(args.model.as_deref().unwrap_or(scaffold::USUAL_MODEL), output)?,
    };
    let file = path.map(|path| path.to_string_lossy().into_owned());
    if output.json() {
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

/// The file, if one was written, what it holds, and the command to run next.
type Written = (Option<PathBuf>, Draft, String);

fn study_file(table: &Path, model: Option<&str>, output: &Output) -> Result<Written, Failure> {
    if is_toml(table) {
        return Err(Failure::Input(format!(
            "{} is a study file already. Name a table of readings, or run: batchfit fit {}",
            table.display(),
            quoted(table)
        )));
    }
    let beside = table.parent().unwrap_or(Path::new(""));
    let mut draft = scaffold::draft(table, model, output.out().unwrap_or(beside))?;
    let name = table.with_extension("toml");
    let path =
        output.folder_or(beside).map(|folder| folder.join(name.file_name().unwrap_or_default()));
    if let (Some(path), Some(text)) = (&path, &draft.text) {
        results::create_file(path, text.as_bytes())?;
        if draft.to_do.is_empty() {
            let loaded = Study::open(path, None).and_then(|study| study.load());
            draft.to_do.extend(loaded.err().map(|failure| failure.to_string()));
        }
    }
    let next = format!("batchfit fit {}", quoted(path.as_deref().unwrap_or(&name)));
    Ok((path, draft, next))
}

fn blank_workbook(model_name: &str, output: &Output) -> Result<Written, Failure> {
    let (bytes, draft) = scaffold::workbook(model_name, &read_model(model_name, Path::new(""))?)?;
    let path = output.folder_or(Path::new("")).map(|folder| folder.join(BLANK));
    path.iter().try_for_each(|path| results::create_file(path, &bytes))?;
    let table = quoted(path.as_deref().unwrap_or(Path::new(BLANK)));
    Ok((path, draft, format!("batchfit init {table} --model {}", quoted(Path::new(model_name)))))
}

/// A path as one would type it.
fn quoted(path: &Path) -> String {
    let text = path.to_string_lossy();
    if text.contains([' ', '(', '&']) { format!("\"{text}\"") } else { text.into_owned() }
}
