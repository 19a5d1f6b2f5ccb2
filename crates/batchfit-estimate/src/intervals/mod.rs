//! 95 % intervals for parameters and for functions of them.

mod bootstrap;
mod profile;
mod wald;

use rayon::prelude::*;

use crate::solver::Minimum;
use crate::{Fit, Observer};
use profile::{Better, ProfilePoint, WELL_WITHIN, Walk};

/// How often a profile may find a better optimum and have everything start again from there.
const REFITS: usize = 6;

/// A function of one run's parameters: from the values and scales of all parameters, its value and its
/// slopes in the model's directions, times the scales.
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
    /// Whether its profile still found clearly better fits after the fit had moved six times.
    pub unsettled: bool,
    /// Each side that is open because the model fails out there, with values of all parameters at which it does.
    pub unsolved: Vec<(Side, Vec<f64>)>,
    /// How many bootstrap refits failed.
    pub failed_refits: usize,
    /// The degrees of freedom of its error; `None` if that rests on nothing estimated.
    pub degrees: Option<f64>,
    /// The rise of its profile at a limit.
    pub threshold: f64,
    /// The factor that its variance has for resting on estimated spreads.
    pub inflation: f64,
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
        let mut intervals = match self.optimum.objective.has_independent_runs() {
            true => self.profiled_alone(targets, observer),
            false => self.profiled_together(targets, observer),
        };
        if targets.iter().any(|target| target.1 == Method::Bootstrap) {
            self.bootstrap(targets, &mut intervals, observer);
        }
        intervals
    }

    pub(crate) fn profiled_together(
        &mut self,
        targets: &[(Target<'_>, Method)],
        observer: &dyn Observer,
    ) -> Vec<Interval> {
        let mut refits = 0;
        loop {
            match self.profiled(targets, refits < REFITS, observer) {
                Ok(intervals) => return intervals,
                // The leverages stay as they are, so that every move lowers one and the same cost.
                Err(Better { position, .. }) => self.move_to(&position, false),
            }
            refits += 1;
        }
    }

    /// The other optima that fit about as well as the best.
    pub(crate) fn rivals(&self, threshold: f64) -> impl Iterator<Item = &Minimum> {
        let most = self.optimum.minimum.normal.cost + WELL_WITHIN * threshold;
        self.others.iter().filter(move |other| other.normal.cost < most)
    }

    fn profiled(
        &self,
        targets: &[(Target<'_>, Method)],
        may_move: bool,
        observer: &dyn Observer,
    ) -> Result<Vec<Interval>, Better> {
        let of_noise = self.noise_precision();
        let rivals: Vec<&Minimum> = self.rivals(of_noise.threshold).collect();
        let mut intervals: Vec<Interval> =
            targets.iter().map(|&(target, _)| self.wald(target, of_noise)).collect();
        let is_weak = |index: usize| {
            targets[index].1 != Method::WaldOnly && !intervals[index].is_determined()
        };
        let any_weak = (0..targets.len()).any(is_weak);
        let needs_profile = |&index: &usize| {
            let ((target, method), wald) = (targets[index], &intervals[index]);
            let outside = |value: f64| Some(value) < wald.lower || Some(value) > wald.upper;
            let at = |rival: &&Minimum| {
                self.value_of(target, &self.optimum.objective.point(&rival.position))
            };
            // A function of a parameter without a limit can have a small error at the optimum and no limit either.
            let may_inherit = any_weak && matches!(target, Target::Derived(..));
            wald.estimate.is_some()
                && match method {
                    Method::WaldOnly => false,
                    Method::Wald => {
                        is_weak(index) || may_inherit || rivals.iter().filter_map(at).any(outside)
                    }
                    Method::Profile | Method::Bootstrap => true,
                }
        };
        let mut sides: Vec<(usize, Side)> = (0..targets.len())
            .filter(needs_profile)
            .flat_map(|index| [(index, Side::Lower), (index, Side::Upper)])
            .collect();
        observer.stage("profiling", sides.len());
        let walk = |&(index, side): &(usize, Side), known: &[ProfilePoint]| {
            let (target, &Interval { positive, threshold, .. }) =
                (targets[index].0, &intervals[index]);
            let mut walk = Walk::new(self, target, positive, side, threshold, may_move, known)?;
            let rival = rivals
                .iter()
                .try_fold(None, |found, rival| Ok(walk.include_optimum(rival)?.or(found)))?;
            if is_weak(index) {
                walk.challenge()?;
            }
            walk.free_buffers();
            observer.advance();
            Ok((walk, rival))
        };
        // A weak value of one run lies on the ridge of some shared constant, which need be walked only once.
        let follows = |&(index, _): &(usize, Side)| {
            let shared = &self.optimum.objective.layout.shared_place;
            is_weak(index)
                && matches!(targets[index].0, Target::Parameter(own) if shared[own].is_none())
        };
        sides.sort_by_key(follows);
        let (mut walks, mut accepted, mut valleys) = (Vec::new(), Vec::new(), Vec::new());
        let moves_corner = |index: usize| matches!(targets[index].0, Target::Parameter(own) if self.problem.parameters[own].moves_corner);
        for stage in sides.chunk_by(|a, b| follows(a) == follows(b)) {
            let each = stage.par_iter().with_max_len(1).map(|side| walk(side, &accepted));
            for (&(index, _), mut done) in stage.iter().zip(unless_better(each.collect())?) {
                valleys.extend(done.0.accepted.iter().filter(|_| moves_corner(index)).cloned());
                accepted.append(&mut done.0.accepted);
                walks.push(done);
            }
        }
        let each = walks.par_iter_mut().with_max_len(1);
        unless_better(
            each.map(|(walk, _)| {
                walk.include_accepted(&accepted).and_then(|()| walk.try_valleys(&valleys))
            })
            .collect(),
        )?;

        for (&(index, side), (walk, rival)) in sides.iter().zip(walks) {
            let interval = &mut intervals[index];
            *(if side == Side::Lower { &mut interval.lower } else { &mut interval.upper }) =
                walk.limit;
            (interval.method, interval.rival) = (Method::Profile, interval.rival.or(rival));
            interval.unsettled |= walk.unsettled;
            interval.unsolved.extend(
                walk.wall
                    .filter(|_| walk.limit.is_none())
                    .map(|wall| (side, self.values_at(&wall))),
            );
            interval.profile.extend(walk.points);
            interval.profile.sort_by(|a, b| a.0.total_cmp(&b.0));
            interval.profile.dedup_by_key(|point| point.0);
            // The cost is flat in this value at the optimum. Two limits then mean only that the walk lost the ridge.
            if side == Side::Upper && interval.std_error.is_none() && interval.is_determined() {
                (interval.lower, interval.upper) = (None, None);
            }
            // Beside a parameter at zero or infinity, a slope can be steep over no distance at all.
            let width = interval.upper.zip(interval.lower).map(|(upper, lower)| upper - lower);
            interval.std_error.take_if(|error| {
                side == Side::Upper && width.is_some_and(|width| *error > 2.0 * width)
            });
        }
        Ok(intervals)
    }
}

/// All outcomes, unless some came upon a better optimum; then the best of those, whatever the order of work.
fn unless_better<T>(outcomes: Vec<Result<T, Better>>) -> Result<Vec<T>, Better> {
    let better = outcomes.iter().filter_map(|outcome| outcome.as_ref().err());
    match better.min_by(|a, b| a.cost.total_cmp(&b.cost)) {
        Some(better) => Err(better.clone()),
        None => Ok(outcomes.into_iter().flatten().collect()),
    }
}
