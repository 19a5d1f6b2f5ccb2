//! The settings of a fit, and how a result records them.

use batchfit_estimate::Options;
use batchfit_report::result::Provenance;
use indexmap::IndexMap;

use crate::error::{Result, refuse};

/// How intervals are found.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Intervals {
    /// From the curvature at the best fit; quickest.
    Wald,
    /// From the profile likelihood; most trustworthy.
    #[default]
    Profile,
    /// From refits to simulated data.
    Bootstrap,
}

impl Intervals {
    /// Its name in a result.
    pub fn name(self) -> &'static str {
        ["wald", "profile", "bootstrap"][self as usize]
    }

    /// The method with this name.
    pub fn from_name(name: &str) -> Option<Self> {
        [Self::Wald, Self::Profile, Self::Bootstrap].into_iter().find(|one| one.name() == name)
    }
}

/// The settings of a fit. The defaults suit nearly every study.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct FitOptions {
    /// How to find the 95 % intervals.
    pub intervals: Intervals,
    /// How many starts to search from; by default 32, and up to 256 until four agree.
    pub starts: Option<u32>,
    /// The seed of the starts and of the bootstrap.
    pub seed: u64,
    /// How many refits a bootstrap makes.
    pub resamples: u32,
    pub(crate) is_rough: bool,
}

impl Default for FitOptions {
    fn default() -> Self {
        let Options { seed, resamples, .. } = Options::default();
        Self {
            intervals: Intervals::default(),
            starts: None,
            seed,
            resamples: resamples as u32,
            is_rough: false,
        }
    }
}

impl FitOptions {
    /// The most starts that a search makes.
    pub const MAX_STARTS: u32 = Options::MAX_STARTS as u32;
    /// The fewest and the most refits that a bootstrap makes. Fewer cannot place a 2.5 % limit.
    pub const RESAMPLES: [u32; 2] = [100, 100_000];

    /// The settings of an earlier fit, with the default for any that cannot be read.
    pub fn recorded_in(provenance: &Provenance) -> Self {
        let (setting, usual) = (|name: &str| provenance.settings.get(name), Self::default());
        let count = |name| setting(name)?.parse().ok();
        Self {
            intervals: setting("intervals")
                .and_then(|n| Intervals::from_name(n))
                .unwrap_or_default(),
            starts: count("starts"),
            seed: provenance.seed.unwrap_or(usual.seed),
            resamples: count("resamples").unwrap_or(usual.resamples),
            ..usual
        }
    }

    pub(crate) fn provenance(&self) -> Provenance {
        let mut settings = IndexMap::from([("intervals".into(), self.intervals.name().into())]);
        settings.extend(self.starts.map(|starts| ("starts".into(), starts.to_string())));
        if self.intervals == Intervals::Bootstrap {
            settings.insert("resamples".into(), self.resamples.to_string());
        }
        Provenance { seed: Some(self.seed), settings, ..Provenance::default() }
    }

    /// For a fit that only leads to another: few starts, and fewer if the first is known to be near the optimum.
    pub(crate) fn quick(&self, is_near: bool) -> Self {
        Self { starts: Some(if is_near { 2 } else { 8 }), is_rough: true, ..self.clone() }
    }

    pub(crate) fn for_search(&self) -> Result<Options> {
        let (mut options, [fewest, most]) = (Options::default(), Self::RESAMPLES);
        if self.starts.is_some_and(|starts| !(1..=Self::MAX_STARTS).contains(&starts)) {
            refuse!("--starts must be from 1 to {}", Self::MAX_STARTS);
        } else if !(fewest..=most).contains(&self.resamples) {
            refuse!("--resamples must be from {fewest} to {most}");
        }
        (options.starts, options.seed) = (self.starts.map(|starts| starts as usize), self.seed);
        (options.resamples, options.is_rough) = (self.resamples as usize, self.is_rough);
        Ok(options)
    }
}
