//! `batchfit report`: every report file again, from a result alone.

use std::path::PathBuf;

use batchfit_study::store::{self, Stored};
use batchfit_study::{FigureStyle, Width};

use crate::failure::Result;
use crate::output::{Output, note};

/// Write the tables, figures and report again from a result, without fitting
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  batchfit report fits/phenol
  batchfit report fits/phenol --width double --black-and-white
  batchfit report fits/phenol/earlier/0001 --out first-attempt")]
pub struct Args {
    /// A result.json, or the folder that holds it
    result: PathBuf,
    /// Also draw the figures for a paper one or two columns wide, 85 or 170 mm
    #[arg(long, value_parser = ["single", "double"])]
    width: Option<String>,
    /// Also draw them without colour
    #[arg(long)]
    black_and_white: bool,
}

pub fn style(width: Option<&str>, black_and_white: bool) -> FigureStyle {
    let mut style = FigureStyle::default();
    style.width = width.map(|width| if width == "single" { Width::Single } else { Width::Double });
    style.black_and_white = black_and_white;
    style
}

pub fn run(args: &Args, output: &Output) -> Result {
    let stored = Stored::read(&args.result)?;
    let folder = output.folder_or(stored.folder());
    if let Some(folder) = &folder {
        note(store::regenerate(folder, &stored)?);
        let style = style(args.width.as_deref(), args.black_and_white);
        if style != FigureStyle::default() {
            note(store::add_style(folder, &stored.analysis, style)?);
        }
    }
    output.show(&stored.analysis, folder.as_deref())
}
