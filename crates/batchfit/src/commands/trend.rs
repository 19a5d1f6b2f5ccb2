//! `batchfit trend`: the constants over successive experiments.

use std::path::{Path, PathBuf};

use batchfit_report::result::Analysis;
use rayon::prelude::*;

use crate::failure::Failure;
use crate::history::trend::{self, Experiment};
use crate::output::Output;
use crate::results;

/// The name of a trend over many studies.
const ALL: &str = "all";

/// Follow the constants over successive experiments, in a table and a plot
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  batchfit trend                           Every fit in fits/, by the studies' dates and names
  batchfit trend fits/week1 fits/week2     These fits, in this order
  batchfit trend fits/phenol               One study, each time that its result changed")]
pub struct Args {
    /// Results, or one folder of results folders
    #[arg(default_value = results::FITS)]
    results: Vec<PathBuf>,
}

pub fn run(args: &Args, output: &Output) -> Result<(), Failure> {
    let analysis = match args.results.as_slice() {
        [folder] if holds_results(folder) => of_folder(folder)?,
        [result] => of_history(result)?,
        several => {
            let experiments =
                several.iter().map(|path| Ok(experiment(&results::read(path)?.analysis)));
            trend::follow(ALL, &experiments.collect::<Result<Vec<_>, Failure>>()?)
        }
    };
    output.deliver(&analysis.ok_or_else(|| too_few(&args.results))?)
}

fn holds_results(path: &Path) -> bool {
    path.is_dir() && !path.join(results::RESULT).exists()
}

/// Why there is no trend, and what would give one.
fn too_few(paths: &[PathBuf]) -> Failure {
    let is_fit =
        |path: &PathBuf| results::read(path).is_ok_and(|one| one.analysis.command == "fit");
    let reason = match paths {
        [folder] if holds_results(folder) => {
            let fits: Vec<_> = results::within(folder).into_iter().filter(is_fit).collect();
            let folder = folder.display();
            match &fits[..] {
                [] => format!("{folder} holds none. Fit your studies first, with: batchfit refit"),
                [one] => format!(
                    "{folder} holds only one. To follow that study through its earlier results: batchfit trend {}",
                    one.display()
                ),
                _ => format!("each fit in {folder} has another model"),
            }
        }
        [one] => format!("{} has no earlier result of its model", one.display()),
        _ => "no two of these are".to_owned(),
    };
    Failure::Input(format!("a trend needs two fits of the same model, and {reason}"))
}

fn experiment(analysis: &Analysis) -> Experiment {
    Experiment::new(analysis.study.clone(), analysis)
}

/// The trend of the fits in a folder of results folders.
pub fn of_folder(folder: &Path) -> Result<Option<Analysis>, Failure> {
    let read = |path: &PathBuf| {
        let analysis = results::read(path)?.analysis;
        Ok((analysis.command == "fit").then(|| experiment(&analysis)))
    };
    let fits: Result<Vec<_>, Failure> = results::within(folder).par_iter().map(read).collect();
    let mut experiments: Vec<_> = fits?.into_iter().flatten().collect();
    trend::sort(&mut experiments);
    Ok(trend::follow(ALL, &experiments))
}

/// The trend of one study's earlier results and its latest.
fn of_history(result: &Path) -> Result<Option<Analysis>, Failure> {
    let latest = results::read(result)?;
    let mut experiments = Vec::new();
    for path in results::earlier(latest.folder()) {
        let number = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        experiments.push(Experiment::new(number, &results::read(&path)?.analysis));
    }
    experiments.push(Experiment::new("latest".to_owned(), &latest.analysis));
    Ok(trend::follow(&latest.analysis.study, &experiments))
}
