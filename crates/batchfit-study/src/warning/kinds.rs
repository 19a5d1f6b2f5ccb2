//! The kinds of warning: the one place that says what each is called, means and matters.

use super::Severity;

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
/// verdict says so. Among equally severe doubts a verdict gives the first. The manual's list is made from these rows.
macro_rules! kinds {
    ($($(#[$about:meta])* $kind:ident $code:literal $severity:ident $($doubt:ident)?,)*) => {
        /// What a warning is about, and what to do.
        #[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
        #[non_exhaustive]
        pub enum WarningKind {
            $(#[doc = concat!("`", $code, "`:")] $(#[$about])* $kind,)*
            /// A warning of a model file's `[checks]`, by its code.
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

            pub(super) fn row(&self) -> (&str, Severity, Option<&'static str>) {
                match self {
                    $(Self::$kind => ($code, Severity::$severity, None$(.or(Some($doubt)))?),)*
                    Self::Other(code) => (code, Severity::Caution, None),
                }
            }
        }
    };
}

kinds! {
    /// Your model's equations mix units of one kind, such as mg/L and g/L. → Declare units in terms of `time` and the states.
    MixedUnits "mixed-units" Grave MIXED,
    /// A formula of your model cannot have the unit that it must have. → Look for a missing factor, or a wrong `unit`.
    WrongDimension "wrong-dimension" Grave DIMENSION,
    /// A second solve by another method disagrees, even after refining. → Write a very brief term with `if()`.
    Inaccurate "inaccurate" Grave INEXACT,
    /// The fit would go on improving, but the model cannot be solved any further. → Mend the formula that is named, or set `min` or `max`.
    Blocked "blocked" Grave WALLED,
    /// The fit was still improving when it stopped. → Simplify the model.
    NotConverged "not-converged" Grave ADRIFT,
    /// Better fits kept turning up far from the estimates. → Fix a constant, or simplify the model.
    Unsettled "unsettled" Grave ADRIFT,
    /// Two tables give one run different readings. → Name the runs apart.
    MergedRuns "merged-runs" Grave MISREAD,
    /// Time starts again within what is read as one run. → Add a column that names the flask.
    TimeRestarts "time-restarts" Grave MISREAD,
    /// A column tells apart the rows of what is read as one run. → Name it under `run`.
    UnusedLabels "unused-labels" Grave MISREAD,
    /// A dilution or blank in the file is not applied, or an unknown column beside raw readings holds round factors. → Say what it is, or `ignore` it.
    UnusedCorrection "unused-correction" Grave MISREAD,
    /// The samples have a blank, and the standards' intercept may hold the same one. → Give the standards their `blank` too.
    BlankTwice "blank-twice" Grave MISREAD,
    /// Nothing rules out that `1.234` is a thousand. → State `decimal`.
    DecimalMark "decimal-mark" Grave MISREAD,
    /// A blank or dilution could belong to either of two signals, a weight has no tare, the substrate rises or the biomass falls. → Say what the columns hold.
    AssumedMeaning "assumed-meaning" Grave MISREAD,
    /// A run's first reading is more than twofold from its stated dose. → Check the unit, the dilution and the calibration.
    DoseDiffers "dose-differs" Grave MISREAD,
    /// A followed column is logged by the clock, and the runs are not. → Give its `[[data]]` a `start`.
    AssumedStart "assumed-start" Grave MISREAD,
    /// A followed column has a gap of over four times its usual spacing, or a spike. → Add rows for the gap; empty the cell of a spike.
    FaultyColumn "faulty-column" Grave MISREAD,
    /// A dose or step comes after the last reading. → Write its time with its unit.
    LateEvent "late-event" Grave MISREAD,
    /// The log has no air-off test. → Turn the air off until oxygen has fallen by 2 mg/L.
    NoReaeration "no-reaeration" Grave NO_TEST,
    /// A lag, a loss, inert solids or a residual fits clearly better and moves a constant; or the controls lose substrate, and the model has no loss. → Fit the model that is named.
    MissingProcess "missing-process" Grave MISFIT,
    /// A value cannot be true, such as a yield beyond the substrate's oxygen demand or a lag beyond the runs. → Check the units; let batchfit choose the model.
    Impossible "impossible" Grave IMPOSSIBLE,
    /// A straight line gave a negative constant. → Use `fit`.
    Unphysical "unphysical" Grave,
    /// The readings miss the curves by more than the stated noise or the scatter of replicates, or a log misses them in long waves. → Try other models. Enter the mean of repeated readings of one sample.
    LackOfFit "lack-of-fit" Serious MISFIT,
    /// The readings lie above and below the curve in long stretches, or the flasks' own values follow the dose. → Try other models.
    Pattern "pattern" Serious MISFIT,
    /// One run calls for other constants than the rest. → Read its notes. Leave it out with a reason, or free a constant per run.
    DiscordantRun "discordant-run" Serious MISFIT,
    /// Neighbouring readings of a log share their errors, but the study states independent noise. → Remove its entry from `[noise]`.
    Autocorrelated "autocorrelated" Serious SERIAL,
    /// The runs scatter more than their noise explains, and nothing was let vary. → Write `varies = true`.
    RunsDiffer "runs-differ" Serious UNLIKE,
    /// A constant goes with a condition of the runs, or differs by over 25 %; surely so, unless it is the top rate or the yield. → Look for a condition that sets them apart, or try other models.
    LargeSpread "large-spread" Serious UNLIKE,
    /// The baseline of an oxygen log steps, so the air flow may have changed. → Give each part of the day its own air-off test and file.
    UnsteadyBaseline "unsteady-baseline" Serious UNSTEADY,
    /// The noise is over 25 % of a usual reading. → Write placeholders such as 0.01 as `<limit`. If the method is that noisy, state its noise.
    LargeNoise "large-noise" Serious NOISY,
    /// Only one start reached the best fit. → Raise `--starts`.
    SingleStart "single-start" Serious LUCKY,
    /// Groups share no dose, have too few runs, do not grow, differ only in spelling, or are taken to have identical flasks. → As the message says.
    WeakComparison "weak-comparison" Finding,
    /// An interval is open because the model cannot be solved out there. → Mend the formula that is named.
    Unsolvable "unsolvable" Finding,
    /// An interval is open on one side or both. → Plan the next experiment.
    NotDetermined "not-determined" Finding,
    /// The best fit lies at zero, at infinity, or at a limit that the study sets. → Check your limit. A dose at the edge of its 5 % was probably mislabelled.
    AtBound "at-bound" Finding,
    /// Only a ratio or product of two constants is known. → Measure what is named, or fix one of the two.
    Confounded "confounded" Finding,
    /// Quite different values fit about as well, and the interval covers both. → Set `min` or `max` if you know which is real.
    RivalOptimum "rival-optimum" Finding,
    /// Neighbouring readings share their errors, and that was allowed for. → Nothing.
    CorrelatedNoise "correlated-noise" Finding,
    /// A plan would leave a constant undetermined. → Allow more samples, wider limits or another signal.
    StaysUndetermined "stays-undetermined" Finding,
    /// An addition fits clearly better, with much the same constants. → Fit it, if you want its constant too.
    BetterModel "better-model" Caution,
    /// Some bootstrap refits failed, and were left out. → If they are many, use `--intervals profile`.
    FailedRefits "failed-refits" Caution,
    /// A reading lies far from the curve. It stays in the fit. → Look for a slip. Leave it out, or make the noise `robust`.
    Outlier "outlier" Caution,
    /// A signal's noise rests on five spare readings or fewer. → State its `sd` if you know it.
    FewReadings "few-readings" Caution,
    /// Too few readings show a signal's noise, so 5 % of its size was assumed. → State its `sd`.
    AssumedNoise "assumed-noise" Caution,
    /// A column or a number had no unit, and was taken to be in the working unit. → State it.
    AssumedUnit "assumed-unit" Caution,
    /// A role, exhibit or classical method in your model file does not fit its equations. → Mend or remove that line.
    UnusedDeclaration "unused-declaration" Caution,
    /// A run shows no growth and little removal. → If it is a control, name it so.
    NoGrowth "no-growth" Caution,
    /// Twice the points in a bead would change a curve by over 0.1 %. → Raise `points`.
    Collocation "collocation" Caution,
    /// A held-out run lacks a value, or cannot be solved. → State its initial values under `[runs]`.
    NotPredicted "not-predicted" Caution,
    /// PEtab has no place for part of the study. → Nothing.
    NotExported "not-exported" Caution,
    /// A plan assumes constant noise for readings far above any so far. → State the noise, or lower the dose.
    ExtrapolatedNoise "extrapolated-noise" Caution,
    /// There are too few runs for the classical rate law. → Use `fit`.
    TooFewRuns "too-few-runs" Caution,
    /// The rate law cannot be fitted to the runs' rates, as when it depends on more than the substrate. → Use `fit`.
    NoRateLaw "no-rate-law" Caution,
    /// A run has no stretch for a classical line. → Set its window under `[classic]`.
    NoWindow "no-window" Caution,
    /// A classical line for `mu` or `Y` has R² below 0.8. → Set its window, or use `fit`.
    PoorRegression "poor-regression" Caution,
    /// Some rows have no place on the straight line. → Use `fit`, which takes them all.
    LeftOut "left-out" Caution,
    /// A sample is more than 5 % beyond the highest or lowest standard. → Add standards, or dilute.
    OutsideStandards "outside-standards" Caution,
    /// A re-aeration stops short of its plateau. → Give `--saturation`.
    FarFromSaturation "far-from-saturation" Caution,
    /// The probe is about as slow as the aeration. → Give `--lag`.
    SlowProbe "slow-probe" Caution,
    /// A dose uses no oxygen. → Check its time.
    NoUptake "no-uptake" Caution,
    /// The log ends before the uptake does. → Log for longer.
    NotFinished "not-finished" Caution,
    /// The uptake rate does not end near zero. → Check C_E.
    Baseline "baseline" Caution,
    /// Dissolved oxygen fell below 2 mg/L. → Aerate more, or dose less.
    LowOxygen "low-oxygen" Caution,
    /// A dip could be a short pulse or an air-off test. → State it under `[[phases]]`.
    AssumedPulse "assumed-pulse" Caution,
    /// A log has a gap, a restarted clock, or the probe in the air. → Look at the plot of the day.
    UnusedStretch "unused-stretch" Caution,
    /// A dose came before the last uptake had ended, so neither has its own OC. → Wait for the baseline.
    OverlappingPulses "overlapping-pulses" Caution,
    /// A reading, before the blank is subtracted, is above `linear_to`. → Dilute such samples.
    AboveLinearRange "above-linear-range" Caution,
    /// The clock goes back by a step that could hide a day. → Add a date column.
    ClockTimes "clock-times" Caution,
    /// Cells such as `OVER` were left out. → Dilute such samples.
    DetectorOverflow "detector-overflow" Caution,
    /// Duplicate weighings are more than 5 % from their mean. → Look for a slip.
    DuplicatesDisagree "duplicates-disagree" Caution,
    /// Among three or more runs, one's first reading seems to be dated whole days too early. → Check its date.
    EarlyDate "early-date" Caution,
    /// A row has more cells than the header. → Look for a shifted row.
    ExtraCells "extra-cells" Caution,
    /// Nine in ten readings lie more than tenfold outside the standards. → See whether `known` and `response` are swapped.
    FarFromStandards "far-from-standards" Caution,
    /// A calibrated reading is above 2 kg/L. → See whether `slope` is the wrong way round.
    ImpossibleConcentration "impossible-concentration" Caution,
    /// Weights are in an impossible order. → Look for swapped columns.
    ImpossibleWeight "impossible-weight" Caution,
    /// Some dates are text, a sign that Excel swapped day and month in the others. → Retype the dates.
    MixedDates "mixed-dates" Caution,
    /// A share of the dose is left out, since its flask has no dose. → State the dose.
    NoDose "no-dose" Caution,
    /// Cells below a detection limit were left out, since none is known. → State `limit`.
    NoLimit "no-limit" Caution,
    /// A parabola fits the standards better, at the 1 % level. `linear_to` is set where they are 5 % off the line through their lowest third. → Dilute, or `fit = "quadratic"`.
    NonlinearStandards "nonlinear-standards" Caution,
    /// The header names another compound than the model or study. → Name it under `[compounds]`.
    OtherCompound "other-compound" Caution,
    /// The standards have R² below 0.98. → Repeat them.
    PoorCalibration "poor-calibration" Caution,
    /// Two run names differ only in case or spaces. → Spell them alike.
    SimilarRuns "similar-runs" Caution,
    /// The compounds of a mixture magnify reading errors more than twentyfold. → Choose other wavelengths.
    SimilarSpectra "similar-spectra" Caution,
    /// Cells such as `#DIV/0!` were left out. → Mend the formula.
    SpreadsheetError "spreadsheet-error" Caution,
    /// A standard is over 2 % from the curve through the others, and an outlier at the 5 % level. It stays in. → Leave it out with `skip_rows`.
    SuspectStandard "suspect-standard" Caution,
    /// A signal is fitted in the units that it was read in. → Add standards, for a yield in mg/mg.
    Uncalibrated "uncalibrated" Caution,
    /// The study's `unit` differs from the header's. → Check which is right.
    UnitOverridden "unit-overridden" Caution,
    /// Some runs have only one signal and others only another. → Name the runs alike on each sheet.
    UnmatchedRuns "unmatched-runs" Caution,
    /// Time starts again on a row without a run's name. → Write the name on that row.
    UnnamedRun "unnamed-run" Caution,
    /// The times are bare dates, and a column of clock times is not used. → List both under `time`.
    UnusedClock "unused-clock" Caution,
    /// A column, table or sample looks like readings, and is not used. → Say what it is, or `ignore` it.
    UnusedReadings "unused-readings" Caution,
    /// `n.d.` counts as below the lowest reading, which is over 5 % of the highest. → State `limit`.
    WeakLimit "weak-limit" Caution,
}
