//! The spreads with their intervals, each run's own values, and a run that lies beyond the spread.

use rayon::prelude::*;

use super::linearised::{AtBounds, Linearised};
use crate::statistics::{likelihood_ratio_tail, normal_quantile};
use crate::{Fit, Interval, OwnValue, Target, Varying};

/// A limit is placed by halving its bracket this often.
const HALVINGS: usize = 12;
/// An outlying run is looked for up to this many times the widest spread away.
const FURTHEST: f64 = 3.0;

/// How much a constant differs between runs.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Spread {
    /// Index into [`Options::varying`](crate::Options::varying).
    pub varying: usize,
    /// The standard deviation of its logarithm if it is positive, and else its own. It may be zero.
    pub sd: f64,
    /// The lower limit, unless the readings allow no spread at all.
    pub lower: Option<f64>,
    /// The upper limit, unless that side is open.
    pub upper: Option<f64>,
    /// How many runs show it, beyond those that it takes to tell the constants.
    pub spare_runs: usize,
}

impl Fit<'_> {
    fn linearised(&self) -> Linearised {
        Linearised::new(&self.optimum, self.problem, &self.options.varying, AtBounds::Held)
    }

    /// The spread of each constant that was left to vary.
    pub fn sds(&self) -> impl Iterator<Item = (usize, f64)> {
        let sds = self.optimum.objective.effects.iter().flat_map(|effects| &effects.sds);
        sds.enumerate().filter_map(|(index, sd)| Some((index, (*sd)?)))
    }

    /// The same, with 95 % limits from the profile of the restricted likelihood.
    pub fn spreads(&self) -> Vec<Spread> {
        if self.sds().next().is_none() {
            return Vec::new();
        }
        let linear = self.linearised();
        let (best, least) = linear.best(&self.optimum.variances(), None);
        let spread = |(index, sd): (usize, f64)| {
            let is_allowed = |x: f64| {
                let mut start = best.clone();
                start[index] = Some(linear.variance_at(index, x));
                linear.best(&start, Some(index)).1 - least < normal_quantile(0.975).powi(2)
            };
            let limit = |end: f64| {
                let halve = |(inside, outside): (f64, f64), _| match 0.5 * (inside + outside) {
                    middle if is_allowed(middle) => (middle, outside),
                    middle => (inside, middle),
                };
                let bracket = (!is_allowed(end))
                    .then(|| (0..HALVINGS).fold((linear.x_of(index, sd * sd), end), halve))?;
                Some(linear.variance_at(index, 0.5 * (bracket.0 + bracket.1)).sqrt())
            };
            let (lower, upper) =
                rayon::join(|| limit(0.0), || limit(linear.x_of(index, linear.widest[index])));
            Spread {
                varying: index,
                sd,
                lower,
                upper,
                spare_runs: linear.spare_runs(&best, index) as usize,
            }
        };
        Vec::from_iter(self.sds()).into_par_iter().map(spread).collect()
    }

    /// Which of some constants the readings most call to vary if it alone did, with its spread and the chance
    /// of so strong a call if none does.
    pub fn call_to_vary(&self, candidates: &[Varying]) -> Option<(usize, f64, f64)> {
        let linear = Linearised::new(&self.optimum, self.problem, candidates, AtBounds::Held);
        let none = vec![None; candidates.len()];
        let alone = |index: usize| {
            let mut start = none.clone();
            start[index] = Some(0.0);
            let (variances, criterion) = linear.best(&start, None);
            (index, variances[index].unwrap_or(0.0).sqrt(), criterion)
        };
        let (index, sd, least) =
            (0..candidates.len()).map(alone).min_by(|a, b| a.2.total_cmp(&b.2))?;
        // Misfit that all runs share is no difference between them.
        let spare = self.points().saturating_sub(self.values().len()).max(1) as f64;
        let excess = (self.optimum.minimum.normal.squares / spare).max(1.0);
        let chance = likelihood_ratio_tail((linear.criterion(&none) - least) / excess, 1, 1);
        Some((index, sd, chance * candidates.len() as f64))
    }

    /// The values that a run has in place of the shared ones.
    pub fn own_values(&self, run: usize) -> &[OwnValue] {
        self.point.own.of(run)
    }

    /// As [`Self::variance`], for a function of the run's own values.
    pub fn own_variance(&self, run: usize, slopes: &[f64]) -> Option<f64> {
        let mut row = self.columns(run, slopes);
        self.optimum
            .objective
            .effects
            .iter()
            .for_each(|effects| effects.complete(run, &self.point, &mut row));
        self.optimum.covariance.variance(run, &row)
    }

    /// The Wald interval of one of a run's own values.
    pub fn own_interval(&self, run: usize, own: &OwnValue) -> Interval {
        let directions = self.problem.runs[run].directions.iter();
        let slopes = Vec::from_iter(
            directions.map(|&one| if one == Some(own.parameter) { own.scale } else { 0.0 }),
        );
        let variance = self.own_variance(run, &slopes);
        self.wald_around(
            Target::Parameter(own.parameter),
            Some(own.value),
            variance,
            self.noise_precision(),
        )
    }

    /// The run that departs most, and the chance that any would lie so far beyond the spread of the others.
    pub(crate) fn furthest_run(&self) -> Option<(usize, f64)> {
        let (effects, position) =
            (self.optimum.objective.effects.as_ref()?, &self.optimum.minimum.position);
        let distance =
            |run: usize| effects.of(run).map(|one| position[one.0].abs()).fold(0.0, f64::max);
        let count = self.problem.runs.len();
        let run = (0..count)
            .max_by(|&a, &b| distance(a).total_cmp(&distance(b)))
            .filter(|&run| distance(run) > 0.0)?;
        let linear = self.linearised();
        let (variances, least) = linear.best(&self.optimum.variances(), None);
        // The likelihood ratio of a further variance for this run alone. The spreads are
        // estimated with it and without, so that one which few runs show cannot make a run look far off.
        let chance = |&(varying, column, lever): &(usize, usize, f64)| {
            let (mut apart, mut start) = (linear.clone(), variances.clone());
            let own = FURTHEST.powi(2) * linear.widest[varying];
            apart.runs[run].departures.push((start.len(), column, lever));
            apart.noise_variances.push(linear.noise_variances[varying]);
            apart.widest.push(own);
            start.push(Some(own));
            likelihood_ratio_tail(least - apart.best(&start, None).1, 1, 1)
        };
        let departures = linear.runs[run].departures.iter();
        let tested =
            Vec::from_iter(departures.filter(|one| variances[one.0].is_some()).map(chance));
        Some((run, tested.iter().copied().fold(1.0, f64::min) * (tested.len() * count) as f64))
    }
}
