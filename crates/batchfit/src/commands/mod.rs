//! The commands. Each is a module with an `Args` struct, whose doc comment is its help, and a
//! `run` function.

mod completions;
mod diff;
mod report;
mod trend;

use crate::failure::Failure;
use crate::output::Output;

/// Declares the `Command` enum and its dispatch from one list, in the order that help shows.
macro_rules! commands {
    ($($variant:ident => $module:ident,)*) => {
        #[derive(Debug, clap::Subcommand)]
        pub enum Command {
            $($variant($module::Args),)*
        }

        impl Command {
            pub fn run(&self, output: &Output) -> Result<(), Failure> {
                match self {
                    $(Self::$variant(args) => $module::run(args, output),)*
                }
            }
        }
    };
}

commands! {
    Report => report,
    Diff => diff,
    Trend => trend,
    Completions => completions,
}
