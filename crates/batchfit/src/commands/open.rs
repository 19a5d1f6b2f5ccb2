//! `batchfit open`: the workbench in a browser.

use std::path::PathBuf;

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
