//! The parameters and derived values of a fit, with their intervals.

use batchfit_estimate::{Interval, Method, Side, Target};
use batchfit_report::result::{Analysis, Correlation, Estimate, Profile};

use super::{Fitted, Intervals, shared_errors, warning};

use crate::failure::Failure;
use crate::progress::Progress;

/// Profiling every run's own constants would take time that grows with the square of the runs.
const MOST_PROFILED_PER_RUN: usize = 48;
/// An estimate with an open side and a relative error beyond this is only where the search stopped.
const MEANINGLESS_ERROR: f64 = 30.0;

/// One value of the result.
pub struct Found {
    /// Its entry, so far without numbers.
    pub described: Estimate,
    pub interval: Interval,
    /// Its place among the free values; `None` if derived.
    pub free: Option<usize>,
    /// Whether it depends on anything that was fitted.
    pub fitted: bool,
}

pub fn find(
    fitted: &mut Fitted<'_>,
    intervals: Intervals,
    progress: &Progress,
) -> Result<Vec<Found>, Failure> {
    let experiment = &fitted.posed.experiment;
    let free = experiment.fitted_free();
    let derived = experiment.derived(experiment.fitted_runs())?;
    let functions: Vec<_> = derived
        .iter()
        .map(|d| {
            |values: &[f64], seeds: &[f64]| {
                d.evaluator.constant(&experiment.runs[d.run], values, seeds)
            }
        })
        .collect();
    let parameters = free.iter().enumerate().map(|(index, free)| {
        (experiment.describe(free.parameter, free.run), Target::Parameter(index))
    });
    let of_derived = derived.iter().zip(&functions).map(|(derived, function)| {
        (derived.described.clone(), Target::Derived(derived.run, function))
    });
    let (described, targets): (Vec<Estimate>, Vec<Target<'_>>) =
        parameters.chain(of_derived).unzip();

    let per_run =
        described.iter().filter(|estimate| estimate.run.is_some() && !estimate.initial).count();
    let varies =
        |index: usize| index.checked_sub(free.len()).is_none_or(|index| derived[index].fitted);
    let method = |(index, estimate): (usize, &Estimate)| match intervals {
        _ if !varies(index) || estimate.run.is_some() && per_run > MOST_PROFILED_PER_RUN => {
            Method::WaldOnly
        }
        _ if estimate.initial && experiment.runs.len() > MOST_PROFILED_PER_RUN => Method::WaldOnly,
        _ if estimate.initial => Method::Wald,
        Intervals::Wald => Method::Wald,
        Intervals::Profile => Method::Profile,
        Intervals::Bootstrap => Method::Bootstrap,
    };
    let wanted: Vec<_> =
        targets.into_iter().zip(described.iter().enumerate().map(method)).collect();
    let intervals = fitted.fit.intervals(&wanted, progress);
    let all = described.into_iter().zip(intervals).enumerate();
    let mut found: Vec<Found> = all
        .map(|(index, (described, interval))| Found {
            described,
            interval,
            free: (index < free.len()).then_some(index),
            fitted: varies(index),
        })
        .collect();
    shared_errors::widen(fitted, &derived, &mut found);
    Ok(found)
}

impl Found {
    pub fn is_determined(&self) -> bool {
        !self.fitted || self.interval.is_determined()
    }

    /// Whether the estimate is more than the place where the search happened to stop.
    fn has_estimate(&self, fitted: &Fitted<'_>) -> bool {
        let interval = &self.interval;
        let bound = self.free.zip(interval.at_bound).map(|(index, side)| {
            fitted.posed.problem.parameters[index].stated[usize::from(side == Side::Upper)]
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

pub fn record(fitted: &Fitted<'_>, found: &[Found], analysis: &mut Analysis) {
    for one in found {
        let Estimate { name, run, unit, initial, .. } = one.described.clone();
        if one.free.is_some() { &mut analysis.parameters } else { &mut analysis.derived }
            .push(one.entry(fitted));
        if one.interval.profile.len() > 2 && !initial {
            let (values, rises) = one.interval.profile.iter().copied().unzip();
            analysis.profiles.push(Profile {
                name,
                run,
                unit,
                values,
                rises,
                threshold: fitted.fit.threshold(),
            });
        }
    }
    let is_correlated =
        |one: &&Found| one.described.run.is_none() || fitted.posed.problem.runs.len() == 1;
    let (indices, names): (Vec<usize>, Vec<String>) = found
        .iter()
        .filter(is_correlated)
        .filter_map(|one| Some((one.free?, one.described.name.clone())))
        .unzip();
    let row = |&a: &usize| indices.iter().map(|&b| fitted.fit.correlation(a, b)).collect();
    analysis.correlation = (indices.len() > 1)
        .then(|| Correlation { names, matrix: indices.iter().map(row).collect() });
    if let Some(failed) = found
        .iter()
        .filter(|one| one.free.is_some())
        .map(|one| one.interval.failed_refits)
        .max()
        .filter(|&failed| failed > 0)
    {
        let message = format!(
            "{failed} of the bootstrap refits failed and were left out. If that is more than a few in a hundred, use --intervals profile."
        );
        analysis.warnings.push(warning("failed-refits", message));
    }
}
