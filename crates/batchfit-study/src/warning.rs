//! The kinds of warning: the one place that says what each is called and how much it matters.

use batchfit_report::result;

/// How much a warning matters, from the least up.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Severity {
    /// A finding about the experiment, which the numbers already allow for.
    Finding,
    /// Something to check.
    Caution,
    /// The intervals are too narrow.
    Serious,
    /// The estimates themselves may be wrong.
    Grave,
}

const MIXED: &str =
    "The model's equations mix units, so its constants may be wrong by their ratio.";
const DIMENSION: &str =
    "A formula of the model does not agree with its units, so it or they must be wrong.";
const INEXACT: &str = "The model could not be solved accurately.";
const WALLED: &str = "The fit stopped where the model cannot be solved, and not at its best.";
const ADRIFT: &str = "The fit did not converge, so none of its numbers can be relied on.";
const MISFIT: &str =
    "The model does not describe these data well, so the intervals are too narrow.";
const UNLIKE: &str = "The runs differ more than the model allows for.";
const LUCKY: &str = "The search may have missed the best fit.";
const MISREAD: &str = "The file may have been misread.";
const IMPOSSIBLE: &str = "The fit has a value that cannot be true.";
const NO_TEST: &str = "The rise that was fitted may be no re-aeration.";
const UNSTEADY: &str = "The aeration may not have been steady.";
const NOISY: &str = "The readings miss the curves by more than any instrument's noise.";
const SERIAL: &str = "The noise is not independent as stated, so the intervals are too narrow.";

/// Each row is a kind, its code and its severity; then, if it casts doubt on the intervals, how a
/// verdict says so. Among equally severe doubts a verdict gives the first.
macro_rules! kinds {
    ($($kind:ident $code:literal $severity:ident $($doubt:ident)?,)*) => {
        /// What a warning is about. The manual says what to do for each code.
        #[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
        #[non_exhaustive]
        pub enum WarningKind {
            $(#[doc = concat!("`", $code, "`")] $kind,)*
            /// A warning of the table reader, or of a model file's `[checks]`, by its code.
            Other(String),
        }

        impl WarningKind {
            /// The kind of a warning in a result.
            pub fn from_code(code: &str) -> Self {
                match code {
                    $($code => Self::$kind,)*
                    other => Self::Other(other.to_owned()),
                }
            }

            fn row(&self) -> (&str, Severity, Option<&'static str>) {
                match self {
                    $(Self::$kind => ($code, Severity::$severity, None$(.or(Some($doubt)))?),)*
                    Self::Other(code) => (code, Severity::Caution, None),
                }
            }
        }
    };
}

kinds! {
    MixedUnits "mixed-units" Grave MIXED,
    WrongDimension "wrong-dimension" Grave DIMENSION,
    Inaccurate "inaccurate" Grave INEXACT,
    Blocked "blocked" Grave WALLED,
    NotConverged "not-converged" Grave ADRIFT,
    Unsettled "unsettled" Grave ADRIFT,
    MergedRuns "merged-runs" Grave MISREAD,
    TimeRestarts "time-restarts" Grave MISREAD,
    UnusedLabels "unused-labels" Grave MISREAD,
    UnusedCorrection "unused-correction" Grave MISREAD,
    BlankTwice "blank-twice" Grave MISREAD,
    DecimalMark "decimal-mark" Grave MISREAD,
    AssumedMeaning "assumed-meaning" Grave MISREAD,
    DoseDiffers "dose-differs" Grave MISREAD,
    AssumedStart "assumed-start" Grave MISREAD,
    FaultyColumn "faulty-column" Grave MISREAD,
    LateEvent "late-event" Grave MISREAD,
    NoReaeration "no-reaeration" Grave NO_TEST,
    MissingProcess "missing-process" Grave MISFIT,
    Impossible "impossible" Grave IMPOSSIBLE,
    Unphysical "unphysical" Grave,
    LackOfFit "lack-of-fit" Serious MISFIT,
    Pattern "pattern" Serious MISFIT,
    DiscordantRun "discordant-run" Serious MISFIT,
    Autocorrelated "autocorrelated" Serious SERIAL,
    RunsDiffer "runs-differ" Serious UNLIKE,
    LargeSpread "large-spread" Serious UNLIKE,
    UnsteadyBaseline "unsteady-baseline" Serious UNSTEADY,
    LargeNoise "large-noise" Serious NOISY,
    SingleStart "single-start" Serious LUCKY,
    WeakComparison "weak-comparison" Finding,
    Unsolvable "unsolvable" Finding,
    NotDetermined "not-determined" Finding,
    AtBound "at-bound" Finding,
    Confounded "confounded" Finding,
    RivalOptimum "rival-optimum" Finding,
    CorrelatedNoise "correlated-noise" Finding,
    StaysUndetermined "stays-undetermined" Finding,
    BetterModel "better-model" Caution,
    FailedRefits "failed-refits" Caution,
    Outlier "outlier" Caution,
    FewReadings "few-readings" Caution,
    AssumedNoise "assumed-noise" Caution,
    AssumedUnit "assumed-unit" Caution,
    UnusedDeclaration "unused-declaration" Caution,
    NoGrowth "no-growth" Caution,
    Collocation "collocation" Caution,
    NotPredicted "not-predicted" Caution,
    NotExported "not-exported" Caution,
    ExtrapolatedNoise "extrapolated-noise" Caution,
    TooFewRuns "too-few-runs" Caution,
    NoRateLaw "no-rate-law" Caution,
    NoWindow "no-window" Caution,
    PoorRegression "poor-regression" Caution,
    LeftOut "left-out" Caution,
    OutsideStandards "outside-standards" Caution,
    FarFromSaturation "far-from-saturation" Caution,
    SlowProbe "slow-probe" Caution,
    NoUptake "no-uptake" Caution,
    NotFinished "not-finished" Caution,
    Baseline "baseline" Caution,
    LowOxygen "low-oxygen" Caution,
    AssumedPulse "assumed-pulse" Caution,
    UnusedStretch "unused-stretch" Caution,
    OverlappingPulses "overlapping-pulses" Caution,
}

impl WarningKind {
    /// Its stable name in JSON.
    pub fn code(&self) -> &str {
        self.row().0
    }

    /// How much it matters.
    pub fn severity(&self) -> Severity {
        self.row().1
    }

    /// Whether a result with this warning is not reliable.
    pub fn casts_doubt(&self) -> bool {
        self.row().2.is_some()
    }

    /// How a verdict says that.
    pub(crate) fn doubt(&self) -> Option<&'static str> {
        self.row().2
    }

    pub(crate) fn saying(self, message: impl Into<String>) -> Warning {
        Warning { kind: self, message: message.into() }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Warning {
    pub kind: WarningKind,
    pub message: String,
}

/// The warnings that cast doubt on a fit, for something that rests on it: each after `preface`.
pub fn doubts<'a>(warnings: impl IntoIterator<Item = &'a Warning>, preface: &str) -> Vec<Warning> {
    let doubtful = warnings.into_iter().filter(|one| one.kind.casts_doubt());
    doubtful.map(|one| one.kind.clone().saying(format!("{preface} {}", one.message))).collect()
}

/// As a result holds them.
pub fn entries<'a>(warnings: impl IntoIterator<Item = &'a Warning>) -> Vec<result::Warning> {
    let entry = |Warning { kind, message }: &Warning| result::Warning {
        code: kind.code().to_owned(),
        message: message.clone(),
    };
    warnings.into_iter().map(entry).collect()
}
