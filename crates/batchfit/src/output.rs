//! Where a command's result goes: the terminal or JSON, and a results folder.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use batchfit_report::result::Analysis;
use batchfit_report::{Report, Screen};
use serde::Serialize;

use crate::failure::Failure;
use crate::results;

/// Commands that only look at things, and so write a folder only when `--out` asks for one.
const LOOKING: [&str; 5] = ["check", "diff", "export", "ingest", "models"];

/// The choices of `--json` and `--out`.
#[derive(Debug)]
pub struct Output {
    json: bool,
    out: Option<PathBuf>,
}

impl Output {
    pub fn new(json: bool, out: Option<PathBuf>) -> Self {
        Self { json, out }
    }

    /// Whether `--json` was given.
    pub fn json(&self) -> bool {
        self.json
    }

    /// The folder given with `--out`.
    pub fn out(&self) -> Option<&Path> {
        self.out.as_deref()
    }

    /// The folder to write to, if any, for a command whose usual folder is `default`.
    pub fn folder_or(&self, default: &Path) -> Option<PathBuf> {
        self.out.clone().or_else(|| (!self.json).then(|| default.to_owned()))
    }

    /// Writes the results folder, and prints the result as text or JSON.
    pub fn deliver(&self, analysis: &Analysis) -> Result<(), Failure> {
        self.deliver_with(analysis, &[])
    }

    /// Like [`Self::deliver`], with further files, by name, for the results folder.
    pub fn deliver_with(
        &self,
        analysis: &Analysis,
        extra_files: &[(String, Vec<u8>)],
    ) -> Result<(), Failure> {
        let folder = if LOOKING.contains(&analysis.command.as_str()) {
            self.out.clone()
        } else {
            self.folder_or(&Path::new(results::FITS).join(results::folder_name(analysis)))
        };
        let report = Report::new(analysis);
        if let Some(folder) = &folder {
            results::write(folder, &report, extra_files)?;
        }
        self.show(&report, folder.as_deref())
    }

    /// Prints a result, and where its files are.
    pub fn show(&self, report: &Report, folder: Option<&Path>) -> Result<(), Failure> {
        if self.json {
            return self.print(&report.analysis().to_json());
        }
        let mut text = report.terminal(screen());
        if let Some(folder) = folder {
            let page = folder.join("report.html");
            text += &format!("\nFull report with plots: {}\n", page.display());
        } else if !report.analysis().observations.is_empty() {
            text += "\nFor every row, add --out DIR or --json.\n";
        }
        self.print(&text)
    }

    /// Writes a file that must not exist yet, and says so.
    pub fn deliver_file(&self, path: &Path, bytes: &[u8]) -> Result<(), Failure> {
        results::create_file(path, bytes)?;
        if self.json {
            self.print_json(&serde_json::json!({ "file": path.to_string_lossy() }))
        } else {
            self.print(&format!("Wrote {}", path.display()))
        }
    }

    /// Prints one JSON document.
    pub fn print_json(&self, document: &impl Serialize) -> Result<(), Failure> {
        let text = serde_json::to_string_pretty(document)
            .map_err(|error| Failure::NoResult(format!("cannot write JSON: {error}")))?;
        self.print(&text)
    }

    /// Prints text and ends its last line. A closed pipe is no failure; a full disk is.
    pub fn print(&self, text: &str) -> Result<(), Failure> {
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
