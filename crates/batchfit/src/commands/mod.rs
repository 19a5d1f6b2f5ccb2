//! The commands. Each is a module with an `Args` struct, whose doc comment is its help, and a
//! `run` function.

mod calibrate;
mod check;
mod classic;
mod compare;
mod completions;
mod design;
mod diff;
pub mod examples;
mod export;
mod fit;
mod ingest;
mod init;
mod kla;
mod models;
pub mod open;
mod our;
mod refit;
pub mod report;
mod schema;
mod simulate;
mod trend;

use crate::failure::Result;

use crate::output::Output;

/// Declares the `Command` enum and its dispatch from one list, in the order that help shows.
macro_rules! commands {
    ($($variant:ident => $module:ident,)*) => {
        #[derive(Debug, clap::Subcommand)]
        pub enum Command {
            $($variant($module::Args),)*
        }

        impl Command {
            pub fn run(&self, output: &Output) -> Result {
                match self {
                    $(Self::$variant(args) => $module::run(args, output),)*
                }
            }
        }
    };
}

commands! {
    Open => open,
    Init => init,
    Check => check,
    Fit => fit,
    Classic => classic,
    Compare => compare,
    Simulate => simulate,
    Design => design,
    Export => export,
    Ingest => ingest,
    Calibrate => calibrate,
    Kla => kla,
    Our => our,
    Models => models,
    Examples => examples,
    Report => report,
    Refit => refit,
    Diff => diff,
    Trend => trend,
    Schema => schema,
    Completions => completions,
}
