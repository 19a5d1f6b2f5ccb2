//! `batchfit completions`: tab completion for a shell.

use batchfit_study::store;
use clap::CommandFactory;
use clap_complete::Shell;
use serde_json::json;

use crate::failure::Result;
use crate::output::Output;

/// Print a script that lets your shell complete commands and flags
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  batchfit completions bash > ~/.local/share/bash-completion/completions/batchfit
  batchfit completions fish > ~/.config/fish/completions/batchfit.fish")]
pub struct Args {
    /// The shell
    shell: Shell,
}

pub fn run(args: &Args, output: &Output) -> Result {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut crate::Cli::command(), "batchfit", &mut script);
    let (document, text) = if let Some(folder) = &output.out {
        let path = folder.join(clap_complete::Generator::file_name(&args.shell, "batchfit"));
        store::create_file(&path, &script)?;
        (json!({ "file": path.to_string_lossy() }), format!("Wrote {}", path.display()))
    } else {
        let script = String::from_utf8_lossy(&script).into_owned();
        (json!({ "shell": args.shell.to_string(), "script": script }), script)
    };
    if output.json { output.print_json(&document) } else { output.print(&text) }
}
