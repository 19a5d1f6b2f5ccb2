//! `batchfit compare`: several models on the same data.

use std::path::PathBuf;

use crate::comparison::compare;
use crate::failure::Failure;
use crate::fitting::FitSettings;
use crate::output::Output;
use crate::progress::Progress;
use crate::study::Study;

/// Fit several models to the same data, and say which the data prefer
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  batchfit compare study.toml --models monod,aiba,haldane+lag
  batchfit compare samples.csv --models monod,haldane")]
pub struct Args {
    /// A study file, or a table whose headers explain themselves
    study: PathBuf,
    /// Built-in models or model files, to set beside the study's own
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', required = true)]
    models: Vec<String>,
    #[command(flatten)]
    settings: FitSettings,
}

pub fn run(args: &Args, output: &Output) -> Result<(), Failure> {
    let study = Study::open(&args.study, None)?;
    let mut studies: Vec<Study> = study.model_name().map(|_| study.clone()).into_iter().collect();
    for model in &args.models {
        if studies.iter().all(|known| known.model_name() != Some(model)) {
            studies.push(study.with_model(model));
        }
    }
    if studies.len() < 2 {
        return Err(Failure::Input(
            "a comparison needs two models or more. Name another in --models.".to_owned(),
        ));
    }
    let analysis = compare(studies, &args.settings, &Progress::new())?;
    output.deliver(&analysis)
}
