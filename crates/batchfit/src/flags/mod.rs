//! The flags that several commands share.

pub mod table;

use std::path::PathBuf;

use batchfit_study::{Error, FitOptions, Intervals, Study};
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::value_parser;

/// The library's options of some type, with the fields that have the names of these flags.
macro_rules! options {
    ($kind:ty, $flags:expr, [$($field:ident),*]) => {{
        let mut options = <$kind>::default();
        $(options.$field = $flags.$field.to_owned().into();)*
        options
    }};
}
pub(crate) use options;

/// How the command line names a study.
#[derive(Debug, clap::Args)]
pub struct StudyArgs {
    /// A study file, or a table whose headers explain themselves
    study: PathBuf,
    /// A built-in model, a model file or auto, instead of the study's [default for a table: auto]
    #[arg(long, value_name = "NAME")]
    model: Option<String>,
}

impl StudyArgs {
    pub fn open(&self) -> Result<Study, Error> {
        Ok(self
            .model
            .iter()
            .fold(Study::open(&self.study)?, |study, model| study.with_model(model)))
    }
}

#[derive(Debug, clap::Args)]
pub struct FitArgs {
    /// How to find the 95 % intervals
    #[arg(long, default_value = Intervals::default().name(), value_parser = intervals())]
    intervals: Intervals,
    /// How many starts to search from [default: 32, and up to 256 until four agree]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=i64::from(FitOptions::MAX_STARTS)))]
    starts: Option<u32>,
    /// The seed of the starts and of the bootstrap
    #[arg(long, value_name = "N", default_value_t = FitOptions::default().seed)]
    seed: u64,
    /// How many refits a bootstrap makes
    #[arg(long, value_name = "N", default_value_t = FitOptions::default().resamples, value_parser = value_parser!(u32).range(i64::from(FitOptions::RESAMPLES[0])..=i64::from(FitOptions::RESAMPLES[1])))]
    resamples: u32,
}

fn intervals() -> impl TypedValueParser<Value = Intervals> {
    let choices = [
        (Intervals::Wald, "From the curvature at the best fit; quickest"),
        (Intervals::Profile, "From the profile likelihood; most trustworthy"),
        (Intervals::Bootstrap, "From refits to simulated data"),
    ];
    PossibleValuesParser::new(choices.map(|(one, help)| PossibleValue::new(one.name()).help(help)))
        .map(|name| Intervals::from_name(&name).unwrap_or_default())
}

impl FitArgs {
    pub fn options(&self) -> FitOptions {
        options!(FitOptions, self, [intervals, starts, seed, resamples])
    }
}
