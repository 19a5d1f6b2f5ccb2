//! `batchfit completions`: tab completion for a shell.

use clap::CommandFactory;
use clap_complete::Shell;

use crate::failure::Failure;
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

pub fn run(args: &Args, output: &Output) -> Result<(), Failure> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut crate::Cli::command(), "batchfit", &mut script);
    if let Some(folder) = output.out() {
        let name = clap_complete::Generator::file_name(&args.shell, "batchfit");
        return output.deliver_file(&folder.join(name), &script);
    }
    let script = String::from_utf8_lossy(&script);
    if output.json() {
        output.print_json(&serde_json::json!({ "shell": args.shell.to_string(), "script": script }))
    } else {
        output.print(&script)
    }
}
