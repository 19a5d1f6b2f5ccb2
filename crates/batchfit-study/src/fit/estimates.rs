//! The parameters and derived values of a fit, with their intervals.

use batchfit_estimate::{Interval, Method, Side, Target};
use batchfit_report::result::{Correlation, Estimate, Profile};

use super::{Fitted, Intervals, optima, shared_errors};
use crate::error::Result;
use crate::warning::{Warning, WarningKind};

/// Where runs share a constant, profiling their own takes time that grows with the square of the runs.
const MOST_PROFILED_PER_RUN: usize = 48;
/// An estimate with an open side and a relative error beyond this is only where the search stopped.
const MEANINGLESS_ERROR: f64 = 30.0;

/// A parameter or a derived value, with its interval.
pub struct FittedValue {
    /// Its entry, so far without numbers.
    pub described: Estimate,
    pub interval: Interval,
    /// Its place among the free values; `None` if derived.
    pub free: Option<usize>,
    /// Whether it depends on anything that was fitted.
    pub fitted: bool,
}

/// The free values, then the derived ones.
pub fn find(fitted: &mut Fitted<'_>) -> Result<Vec<FittedValue>> {
    let (experiment, intervals) = (fitted.experiment, fitted.options.intervals);
    let free = experiment.fitted_free();
    let derived = experiment.derived(experiment.fitted_runs())?;
    let functions: Vec<_> = derived
        .iter()
        .map(|d| {
            |values: &[f64], scales: &[f64]| {
                d.evaluator.constant(&experiment.runs[d.run], values, scales)
            }
        })
        .collect();
    let parameters = free
        .iter()
        .enumerate()
        .map(|(index, free)| (experiment.describe_free(free), Target::Parameter(index)));
    let of_derived = derived.iter().zip(&functions).map(|(derived, function)| {
        (derived.described.clone(), Target::Derived(derived.run, function))
    });
    let (described, targets): (Vec<Estimate>, Vec<Target<'_>>) =
        parameters.chain(of_derived).unzip();

    let per_run =
        described.iter().filter(|estimate| estimate.run.is_some() && !estimate.initial).count();
    let varies =
        |index: usize| index.checked_sub(free.len()).is_none_or(|index| derived[index].fitted);
    let most =
        if free.iter().any(|free| free.run.is_none()) { MOST_PROFILED_PER_RUN } else { usize::MAX };
    let method = |(index, estimate): (usize, &Estimate)| match intervals {
        _ if !varies(index) || estimate.run.is_some() && per_run > most => Method::WaldOnly,
        _ if estimate.initial && experiment.runs.len() > most => Method::WaldOnly,
        _ if estimate.initial => Method::Wald,
        Intervals::Wald => Method::Wald,
        Intervals::Profile => Method::Profile,
        Intervals::Bootstrap => Method::Bootstrap,
    };
    let wanted: Vec<_> =
        targets.into_iter().zip(described.iter().enumerate().map(method)).collect();
    let intervals = fitted.fit.intervals(&wanted, &fitted.problem.predictor.progress);
    let mut found = Vec::new();
    for (index, (described, interval)) in described.into_iter().zip(intervals).enumerate() {
        let free = (index < free.len()).then_some(index);
        found.push(FittedValue { described, interval, free, fitted: varies(index) });
    }
    shared_errors::widen(fitted, &derived, &mut found);
    if fitted.fit.sds().next().is_some() {
        let shared = found.iter_mut().filter(|one| one.fitted && one.described.run.is_none());
        shared
            .for_each(|one| one.described.includes.insert(0, "the spread between runs".to_owned()));
    }
    optima::open_beyond_conditions(fitted, &mut found);
    Ok(found)
}

impl FittedValue {
    pub fn is_determined(&self) -> bool {
        !self.fitted || self.interval.is_determined()
    }

    /// Whether the estimate is more than the place where the search happened to stop.
    fn has_estimate(&self, fitted: &Fitted<'_>) -> bool {
        let interval = &self.interval;
        let bound = self.free.zip(interval.at_bound).map(|(index, side)| {
            fitted.problem.to_fit.parameters[index].stated[usize::from(side == Side::Upper)]
        });
        let is_sized = || {
            interval.std_error.zip(interval.estimate).is_some_and(|(error, value)| {
                !interval.positive || error < MEANINGLESS_ERROR * value
            })
        };
        self.is_determined() || bound.unwrap_or_else(is_sized)
    }

    fn entry(&self, fitted: &Fitted<'_>) -> Estimate {
        let (interval, shown) = (&self.interval, self.has_estimate(fitted));
        let method = match interval.method {
            Method::Profile => "profile",
            Method::Bootstrap => "bootstrap",
            _ => "wald",
        };
        Estimate {
            estimate: interval.estimate.filter(|_| shown),
            ended_at: interval.estimate.filter(|_| !shown && self.free.is_some()),
            std_error: interval.std_error.filter(|_| shown),
            lower: interval.lower,
            upper: interval.upper,
            determined: self.is_determined() && interval.estimate.is_some(),
            interval: (self.fitted || interval.is_determined()).then(|| method.to_owned()),
            ..self.described.clone()
        }
    }
}

pub fn entries(fitted: &Fitted<'_>, values: &[FittedValue]) -> Vec<Estimate> {
    values.iter().map(|value| value.entry(fitted)).collect()
}

pub fn profiles(values: &[FittedValue]) -> Vec<Profile> {
    let profile = |one: &FittedValue| {
        let (name, Estimate { run, unit, .. }) =
            (one.described.grouped_name(), one.described.clone());
        let (values, rises) = one.interval.profile.iter().copied().unzip();
        Profile { name, run, unit, values, rises, threshold: one.interval.threshold }
    };
    let is_shown = |one: &&FittedValue| one.interval.profile.len() > 2 && !one.described.initial;
    values.iter().filter(is_shown).map(profile).collect()
}

/// Between the shared parameters, or all if there is one run.
pub fn correlation(fitted: &Fitted<'_>, parameters: &[Estimate]) -> Option<Correlation> {
    let is_shared = |one: &&Estimate| one.run.is_none() || fitted.problem.to_fit.runs.len() == 1;
    let names = Vec::from_iter(parameters.iter().take_while(is_shared).map(Estimate::grouped_name));
    let row = |a: usize| (0..names.len()).map(|b| fitted.fit.correlation(a, b)).collect();
    let matrix = (0..names.len()).map(row).collect();
    (names.len() > 1).then_some(Correlation { names, matrix })
}

pub fn failed_refits(values: &[FittedValue]) -> Option<Warning> {
    let parameters = values.iter().filter(|one| one.free.is_some());
    let failed = parameters.map(|one| one.interval.failed_refits).max().filter(|&n| n > 0)?;
    Some(WarningKind::FailedRefits.saying(format!(
        "{failed} of the bootstrap refits failed and were left out. If that is more than a few in a hundred, use --intervals profile."
    )))
}
