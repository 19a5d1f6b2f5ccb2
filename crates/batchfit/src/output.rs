//! Where a command's result goes: the terminal or JSON, and a results folder.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use batchfit_report::result::Analysis;
use batchfit_report::{Report, Screen};
use batchfit_study::store;
use serde::Serialize;

use crate::failure::{Failure, Result};

/// The choices of `--json`, `--out` and `--strict`.
#[derive(Debug)]
pub struct Output {
    pub json: bool,
    pub out: Option<PathBuf>,
    pub strict: bool,
}

impl Output {
    /// The folder to write to, if any, for a command whose usual folder is `default`.
    pub fn folder_or(&self, default: &Path) -> Option<PathBuf> {
        self.out.clone().or_else(|| (!self.json).then(|| default.to_owned()))
    }

    /// Writes the results folder with any further files, and prints the result as text or JSON.
    pub fn deliver(&self, analysis: &Analysis, files: &[(String, Vec<u8>)]) -> Result {
        let folder = self.folder_or(&Path::new(store::FITS).join(store::folder_name(analysis)));
        self.write_and_show(analysis, files, folder.as_deref())
    }

    /// The same for a result that is only for looking at, and so is written only if `--out` asks.
    pub fn present(&self, analysis: &Analysis) -> Result {
        self.write_and_show(analysis, &[], self.out.as_deref())
    }

    fn write_and_show(
        &self,
        analysis: &Analysis,
        files: &[(String, Vec<u8>)],
        folder: Option<&Path>,
    ) -> Result {
        if let Some(folder) = folder {
            note(store::write(folder, analysis, files)?);
        }
        self.show(analysis, folder)
    }

    /// Prints a result, and where its files are.
    pub fn show(&self, analysis: &Analysis, folder: Option<&Path>) -> Result {
        self.print(&if self.json { analysis.to_json() } else { Self::text(analysis, folder) })?;
        match analysis.warnings.first().filter(|_| self.strict && analysis.reliable == Some(false))
        {
            Some(cause) => {
                Err(Failure::NoResult(format!("the result is not reliable ({})", cause.code)))
            }
            None => Ok(()),
        }
    }

    fn text(analysis: &Analysis, folder: Option<&Path>) -> String {
        let mut text = Report::new(analysis).terminal(screen());
        if let Some(folder) = folder {
            let page = folder.join("report.html");
            text += &format!("\nFull report with plots: {}\n", page.display());
        } else if !analysis.observations.is_empty() {
            text += "\nFor every row, add --out DIR or --json.\n";
        }
        text
    }

    /// Prints one JSON document.
    pub fn print_json(&self, document: &impl Serialize) -> Result {
        let text = serde_json::to_string_pretty(document)
            .map_err(|error| Failure::NoResult(format!("cannot write JSON: {error}")))?;
        self.print(&text)
    }

    /// Prints text and ends its last line. A closed pipe is no failure; a full disk is.
    pub fn print(&self, text: &str) -> Result {
        let end = if text.ends_with('\n') { "" } else { "\n" };
        let mut stdout = io::stdout().lock();
        match write!(stdout, "{text}{end}").and_then(|()| stdout.flush()) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                Err(Failure::NoResult(format!("cannot write to standard output: {error}")))
            }
            _ => Ok(()),
        }
    }
}

/// Colour is for terminals, and never when NO_COLOR is set.
fn wants_colour(stream: &impl IsTerminal) -> bool {
    stream.is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && std::env::var_os("TERM").is_none_or(|name| name != "dumb")
}

fn screen() -> Screen {
    let terminal = console::Term::stdout();
    let screen = Screen::default()
        .with_colour(wants_colour(&io::stdout()) && terminal.features().colors_supported());
    terminal.size_checked().map_or(screen, |(_, columns)| screen.with_width(columns.into()))
}

/// Writes a line to standard error. If that is closed, there is nobody left to tell.
pub fn remark(text: &str) {
    let _ = writeln!(io::stderr(), "{text}");
}

pub fn note(notes: Vec<String>) {
    notes.iter().for_each(|note| remark(&format!("note: {note}")));
}

/// Says why a command stopped.
pub fn complain(failure: &Failure) {
    match failure {
        Failure::Moved => {}
        _ if wants_colour(&io::stderr()) && console::colors_enabled_stderr() => {
            remark(&format!("\x1b[1;31merror:\x1b[0m {failure}"));
        }
        _ => remark(&format!("error: {failure}")),
    }
}
