//! The settings of a fit, as the command line gives them.

use batchfit_estimate::Options;
use batchfit_report::result::Analysis;

/// How intervals are found.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Intervals {
    /// From the curvature at the best fit; quickest
    Wald,
    /// From the profile likelihood; most trustworthy
    #[default]
    Profile,
    /// From refits to simulated data
    Bootstrap,
}

#[derive(Debug, Clone, clap::Args)]
pub struct FitSettings {
    /// How to find the 95 % intervals
    #[arg(long, value_enum, default_value_t)]
    pub intervals: Intervals,
    /// How many starts to search from [default: 32, and up to 256 until four agree]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=Options::MAX_STARTS as i64))]
    pub starts: Option<u32>,
    /// The seed of the starts and of the bootstrap
    #[arg(long, value_name = "N", default_value_t = Self::default().seed)]
    pub seed: u64,
    /// How many refits a bootstrap makes
    #[arg(long, value_name = "N", default_value_t = Self::default().resamples, value_parser = clap::value_parser!(u32).range(100..=100_000))]
    pub resamples: u32,
}

impl Default for FitSettings {
    fn default() -> Self {
        let options = Options::default();
        Self {
            intervals: Intervals::default(),
            starts: None,
            seed: options.seed,
            resamples: options.resamples as u32,
        }
    }
}

impl FitSettings {
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        (options.starts, options.seed, options.resamples) =
            (self.starts.map(|starts| starts as usize), self.seed, self.resamples as usize);
        options
    }

    /// Writes the settings into a result, under the names of their flags.
    pub fn record(&self, analysis: &mut Analysis) {
        let provenance = &mut analysis.provenance;
        provenance.seed = Some(self.seed);
        provenance
            .settings
            .insert("intervals".to_owned(), format!("{:?}", self.intervals).to_lowercase());
        provenance
            .settings
            .extend(self.starts.map(|starts| ("starts".to_owned(), starts.to_string())));
        if self.intervals == Intervals::Bootstrap {
            provenance.settings.insert("resamples".to_owned(), self.resamples.to_string());
        }
    }
}
