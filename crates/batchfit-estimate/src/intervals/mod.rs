//! 95 % intervals for parameters and for functions of them.

mod bootstrap;
mod profile;

use rayon::prelude::*;

use crate::objective::Point;
use crate::{Fit, Observer};
use profile::{Better, Trace};

/// How often a profile may find a better optimum and have everything start again from there.
const REFITS: usize = 3;

/// A function of one run's parameters: from the values and seeds of all parameters, its value and its
/// slopes in the model's directions, times the seeds.
pub type Function<'a> = &'a (dyn Fn(&[f64], &[f64]) -> Option<(f64, Vec<f64>)> + Sync);

/// What an interval is wanted for.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Target<'a> {
    /// One of the problem's parameters.
    Parameter(usize),
    /// A function of the parameters of this run.
    Derived(usize, Function<'a>),
}

/// How an interval is found.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// From the curvature at the optimum, on the log scale for a positive value. Where the error is too
    /// large for that to mean anything, both sides are left open.
    WaldOnly,
    /// The same, but with a profile where Wald's interval means nothing.
    Wald,
    /// From the profile likelihood.
    Profile,
    /// Percentiles of refits to simulated data. A profile decides whether a side is open.
    Bootstrap,
}

/// An end of a range.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    /// The lower end.
    Lower,
    /// The upper end.
    Upper,
}

/// An estimate with its interval.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Interval {
    /// The value at the optimum, if it has one.
    pub estimate: Option<f64>,
    /// Its standard error, if the data fix it.
    pub std_error: Option<f64>,
    /// The lower limit, unless that side is open.
    pub lower: Option<f64>,
    /// The upper limit, unless that side is open.
    pub upper: Option<f64>,
    /// The method that gave the limits.
    pub method: Method,
    /// Whether the value cannot be negative.
    pub positive: bool,
    /// The end of its range that the estimate lies at.
    pub at_bound: Option<Side>,
    /// The value at a separate optimum that fits about as well. The limits include it.
    pub rival: Option<f64>,
    /// The profile as (value, rise in −2 ln likelihood), ascending.
    pub profile: Vec<(f64, f64)>,
    /// How many bootstrap refits failed.
    pub failed_refits: usize,
}

impl Interval {
    /// Whether the data limit the value on both sides.
    pub fn is_determined(&self) -> bool {
        self.lower.is_some() && self.upper.is_some()
    }
}

impl Fit<'_> {
    /// The interval of each target. If a profile comes upon a better optimum, the fit moves there first.
    pub fn intervals(
        &mut self,
        targets: &[(Target<'_>, Method)],
        observer: &dyn Observer,
    ) -> Vec<Interval> {
        let mut refits = 0;
        let mut intervals = loop {
            match self.profiled(targets, refits < REFITS, observer) {
                Ok(intervals) => break intervals,
                Err(Better { position, .. }) => self.move_to(position),
            }
            refits += 1;
        };
        if targets.iter().any(|target| target.1 == Method::Bootstrap) {
            self.bootstrap(targets, &mut intervals, observer);
        }
        intervals
    }

    fn profiled(
        &self,
        targets: &[(Target<'_>, Method)],
        may_move: bool,
        observer: &dyn Observer,
    ) -> Result<Vec<Interval>, Better> {
        let (quantile, threshold) = (self.quantile(), self.threshold());
        let rivals: Vec<Point> = self
            .rivals(threshold)
            .map(|rival| self.optimum.objective.point(&rival.position))
            .collect();
        let mut intervals: Vec<Interval> =
            targets.iter().map(|&(target, _)| self.wald(target, quantile)).collect();
        let needs_profile = |&index: &usize| {
            let ((target, method), wald) = (targets[index], &intervals[index]);
            let outside = |value: f64| Some(value) < wald.lower || Some(value) > wald.upper;
            let has_rival =
                || rivals.iter().filter_map(|rival| self.value_of(target, rival)).any(outside);
            wald.estimate.is_some()
                && match method {
                    Method::WaldOnly => false,
                    Method::Wald => !wald.is_determined() || has_rival(),
                    Method::Profile | Method::Bootstrap => true,
                }
        };
        let sides: Vec<(usize, Side)> = (0..targets.len())
            .filter(needs_profile)
            .flat_map(|index| [(index, Side::Lower), (index, Side::Upper)])
            .collect();
        observer.stage("profiling", sides.len());
        let trace = |&(index, side): &(usize, Side)| {
            let trace = self.profile(
                targets[index].0,
                intervals[index].positive,
                side,
                threshold,
                may_move,
            );
            observer.advance();
            trace
        };
        let traces: Vec<Result<Trace, Better>> =
            sides.par_iter().with_max_len(1).map(trace).collect();
        let better = traces.iter().filter_map(|trace| trace.as_ref().err());
        if let Some(better) = better.min_by(|a, b| a.cost.total_cmp(&b.cost)) {
            return Err(better.clone());
        }
        for (&(index, side), trace) in sides.iter().zip(traces.into_iter().flatten()) {
            let interval = &mut intervals[index];
            *(if side == Side::Lower { &mut interval.lower } else { &mut interval.upper }) =
                trace.limit;
            interval.method = Method::Profile;
            interval.rival = interval.rival.or(trace.rival);
            interval.profile.extend(trace.points);
            interval.profile.sort_by(|a, b| a.0.total_cmp(&b.0));
            interval.profile.dedup_by_key(|point| point.0);
        }
        Ok(intervals)
    }

    /// The value of a target and its slopes along the columns of a run's block.
    fn slopes_of(&self, target: Target<'_>, point: &Point) -> Option<(f64, usize, Vec<f64>)> {
        let layout = &self.optimum.objective.layout;
        match target {
            Target::Parameter(parameter) => {
                let run = layout.home[parameter];
                let slope = |&column: &usize| {
                    if column == parameter { point.seeds[parameter] } else { 0.0 }
                };
                Some((
                    point.values[parameter],
                    run,
                    layout.blocks[run].parameters.iter().map(slope).collect(),
                ))
            }
            Target::Derived(run, function) => {
                let (value, slopes) = function(&point.values, &point.seeds)?;
                Some((value, run, self.columns(run, &slopes)))
            }
        }
    }

    fn value_of(&self, target: Target<'_>, point: &Point) -> Option<f64> {
        match target {
            Target::Parameter(parameter) => Some(point.values[parameter]),
            Target::Derived(_, function) => {
                function(&point.values, &point.seeds).map(|found| found.0)
            }
        }
    }

    /// A function counts as positive if it is so at the optimum and with each of its parameters at
    /// either end of its typical range.
    fn is_positive(&self, target: Target<'_>, estimate: f64) -> bool {
        let run = match target {
            Target::Parameter(parameter) => return self.problem.parameters[parameter].positive,
            Target::Derived(run, _) => run,
        };
        let mut probe = self.point.clone();
        let stays_positive = |&parameter: &usize| {
            let ends = self.problem.parameters[parameter].typical.map(|end| {
                probe.values[parameter] = end;
                self.value_of(target, &probe)
            });
            probe.values[parameter] = self.point.values[parameter];
            ends.into_iter().flatten().all(|value| value > 0.0)
        };
        estimate > 0.0 && self.problem.runs[run].directions.iter().flatten().all(stays_positive)
    }

    /// The end of its range that a parameter lies at, or within a ten-thousandth of a unit of.
    pub(crate) fn bound_at(&self, parameter: usize, position: &[f64]) -> Option<Side> {
        let objective = &self.optimum.objective;
        let [low, high] =
            objective.ranges[parameter].map(|end| objective.coordinates[parameter].position(end));
        let near = 1e-4
            * (high - low).min(1.0)
            * if self.problem.parameters[parameter].positive { 1.0 } else { 1e-6 };
        [(Side::Lower, low), (Side::Upper, high)]
            .into_iter()
            .find(|end| (position[parameter] - end.1).abs() <= near)
            .map(|end| end.0)
    }

    fn wald(&self, target: Target<'_>, quantile: f64) -> Interval {
        let found = self.slopes_of(target, &self.point);
        let estimate = found.as_ref().map(|found| found.0);
        let variance =
            found.and_then(|(_, run, slopes)| self.optimum.covariance.variance(run, &slopes));
        let std_error = variance.map(f64::sqrt).filter(|&error| error > 0.0);
        let positive = estimate.is_some_and(|estimate| self.is_positive(target, estimate));
        let (mut at_bound, mut range) = (None, [f64::NEG_INFINITY, f64::INFINITY]);
        if let Target::Parameter(parameter) = target {
            (at_bound, range) = (
                self.bound_at(parameter, &self.optimum.minimum.position),
                self.problem.parameters[parameter].range,
            );
        }
        let limit = |sign: f64| {
            let (estimate, reach) = (estimate?, sign * quantile * std_error?);
            // An error as large as a positive value cannot tell it from zero, or from infinity.
            let limit = if positive {
                (reach.abs() < estimate).then(|| estimate * (reach / estimate).exp())?
            } else {
                estimate + reach
            };
            (range[0]..=range[1]).contains(&limit).then_some(limit)
        };
        let (lower, upper) = (limit(-1.0), limit(1.0));
        Interval {
            estimate,
            std_error,
            lower,
            upper,
            method: Method::Wald,
            positive,
            at_bound,
            rival: None,
            profile: Vec::new(),
            failed_refits: 0,
        }
    }
}
