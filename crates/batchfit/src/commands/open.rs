//! `batchfit open`: the workbench in a browser.

use std::ffi::OsString;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use batchfit_study::workbench::Workbench;

use crate::failure::{Failure, Result};
use crate::output::{Output, remark};
use crate::web;

/// Work in your browser: drop a workbook, fit it, and download figures and a Word report
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  batchfit open                  The studies in this folder
  batchfit open flasks.xlsx      This workbook, in its folder

The page reads and writes only within that folder. It needs no network.")]
pub struct Args {
    /// A folder, or a workbook or study file in one [default: this folder]
    path: Option<PathBuf>,
    /// Only print the address
    #[arg(long)]
    no_browser: bool,
    /// The port to listen on; 0 for any that is free
    #[arg(long, value_name = "N", default_value_t = 0)]
    port: u16,
}

pub fn run(args: &Args, output: &Output) -> Result {
    let path = args.path.clone().unwrap_or_else(|| ".".into());
    if !path.exists() {
        return Err(Failure::Input(format!(
            "{}: there is no such file or folder. Check the path.",
            path.display()
        )));
    }
    let file = path.file_name().filter(|_| !path.is_dir()).map(|name| name.to_string_lossy());
    let workbench =
        Workbench::new(if file.is_some() { path.parent().unwrap_or(&path) } else { &path })?;
    let folder = workbench.folder().display().to_string();
    let (mut address, server) = web::serve(workbench, args.port)?;
    if let Some(file) = file {
        address += &format!(
            "#{}",
            form_urlencoded::Serializer::new(String::new()).append_pair("file", &file).finish()
        );
    }
    if output.json {
        output.print(&serde_json::json!({ "address": address }).to_string())?;
    } else {
        output.print(&address)?;
    }
    remark(&format!(
        "The workbench for {folder} is at this address. Keep this window open; Ctrl-C ends it."
    ));
    if !args.no_browser && open::that_detached(&address).is_err() {
        remark("No browser could be started, so copy the address into one.");
    }
    server.join().map_err(|error| Failure::NoResult(format!("the workbench stopped: {error}")))
}

/// A double click gives the program a console and no arguments, and a file that is dropped on it is its only one.
/// Both mean `open`.
pub fn implied(
    mut arguments: Vec<OsString>,
    is_command: impl Fn(&OsString) -> bool,
) -> Vec<OsString> {
    let is_watched = std::io::stdin().is_terminal() && std::io::stdout().is_terminal();
    match &arguments[..] {
        [_] if is_watched => arguments
            .extend([OsString::from("open")].into_iter().chain(own_folder().map(Into::into))),
        [_, only]
            if !is_command(only)
                && (Path::new(only).is_file() || is_watched && Path::new(only).is_absolute()) =>
        {
            arguments.insert(1, "open".into())
        }
        _ => {}
    }
    arguments
}

/// A double click starts the program in its own folder or the user's home, and neither is a place for studies.
fn own_folder() -> Option<PathBuf> {
    let (here, home, program) =
        (std::env::current_dir().ok()?, std::env::home_dir()?, std::env::current_exe().ok()?);
    let documents = Some(home.join("Documents")).filter(|folder| folder.is_dir());
    let folder = documents.as_ref().unwrap_or(&home).join("batchfit");
    ((here == home || Some(&*here) == program.parent()) && std::fs::create_dir_all(&folder).is_ok())
        .then_some(folder)
}
