//! The `batchfit` command: parse the arguments, run one command, and turn its outcome into an
//! exit code.

mod arguments;
mod commands;
mod failure;
mod flags;
mod output;
mod progress;
mod web;

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use crate::commands::Command;
use crate::failure::Failure;
use crate::output::Output;

const EXAMPLES: &str = "\
Examples:
  batchfit open                              Work in your browser
  batchfit fit samples.csv --model haldane   Fit a table and write fits/samples/report.html
  batchfit init samples.xlsx                 Write a study file for your own spreadsheet
  batchfit refit                             Fit again every study whose files have changed

Exit codes: 0 a result, 1 no usable result, 2 bad input or usage, 3 constants moved (diff).";

/// Kinetic constants with confidence intervals from a biodegradation lab's raw files
#[derive(Debug, Parser)]
#[command(name = "batchfit", version, after_help = EXAMPLES, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print one JSON document, and write no file unless --out is given
    #[arg(long, global = true, help_heading = "Options of every command")]
    json: bool,
    /// Write the results to this folder
    #[arg(long, global = true, value_name = "DIR", help_heading = "Options of every command")]
    out: Option<PathBuf>,
    /// Exit with 1 if the result is not reliable
    #[arg(long, global = true, help_heading = "Options of every command")]
    strict: bool,
    /// Use this many threads; the results are the same [default: one for each core]
    #[arg(long, global = true, value_name = "N", help_heading = "Options of every command")]
    threads: Option<NonZeroUsize>,
}

/// More threads than this only exhaust the machine.
const MOST_THREADS: usize = 1024;

/// What a shell reports for a program that Ctrl-C has stopped.
const INTERRUPTED: i32 = 130;

/// `is_free` tells whether this thread can do the work itself.
fn start_threads(count: NonZeroUsize, is_free: bool) -> Result<(), Failure> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(count.get().min(MOST_THREADS));
    let pool = if count.get() == 1 && is_free { pool.use_current_thread() } else { pool };
    pool.build_global().map_err(|error| {
        Failure::Input(format!("cannot start {count} threads: {error}. Lower --threads."))
    })
}

fn run(cli: Cli) -> Result<(), Failure> {
    // Without the handler, Ctrl-C still stops the program, only without waiting.
    let _ = ctrlc::try_set_handler(|| {
        batchfit_study::store::between_writes(|| std::process::exit(INTERRUPTED))
    });
    cli.threads
        .map_or(Ok(()), |count| start_threads(count, !matches!(cli.command, Command::Open(_))))?;
    cli.command.run(&Output { json: cli.json, out: cli.out, strict: cli.strict })
}

/// MinGW gives the first thread alone a wider x87 precision, which its exp and pow use. So that the command and the
/// page agree to the last digit, no work is done there.
fn main() -> ExitCode {
    if !cfg!(windows) {
        return parse_and_run();
    }
    std::thread::spawn(parse_and_run)
        .join()
        .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

fn parse_and_run() -> ExitCode {
    let is_command = |word: &std::ffi::OsString| {
        word == "help" || Cli::command().find_subcommand(word).is_some()
    };
    let given = Vec::from_iter(std::env::args_os());
    let meant = arguments::implied(given.clone(), is_command);
    let was_clicked = meant != given;
    match run(Cli::parse_from(arguments::expanded(meant))) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            output::complain(&failure);
            was_clicked.then(arguments::wait_for_reader);
            ExitCode::from(failure.exit_code())
        }
    }
}
