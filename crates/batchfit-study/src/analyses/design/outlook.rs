//! The intervals that a plan is expected to give.

use std::f64::consts::FRAC_1_SQRT_2;

use batchfit_estimate::design::Run;
use batchfit_estimate::statistics::{mean, normal_quantile, percentile, student_quantile};
use batchfit_report::result::{Forecast, Outlook};

use super::knowledge::KnownValue;
use super::unknowns::PlanUnknown;
use super::{Planning, even};

/// Multiples of the samples that the even plan is tried with.
const MULTIPLES: [f64; 8] = [1.0, 1.25, 1.5, 2.0, 3.0, 4.0, 6.0, 8.0];
/// A value of either sign is not determined if its error is this many times its typical size.
const UNBOUNDED: f64 = 3.0;

/// Standard errors by unknown, for all draws and runs together.
pub type Errors = Vec<Vec<f64>>;

pub fn samples(runs: &[Run]) -> usize {
    runs.iter().map(|run| run.samples.len()).sum()
}

impl Planning<'_> {
    /// With the new readings `factor` times as noisy as expected.
    pub fn errors(&self, runs: &[Run], factor: f64) -> Errors {
        let mut noises = self.noises.clone();
        for noise in &mut noises {
            (noise.floor, noise.fraction) = (factor * noise.floor, factor * noise.fraction);
        }
        let errors = self.judge.planner(&noises, &self.unknowns).errors(runs);
        errors.iter().map(|by_draw| by_draw.concat()).collect()
    }

    /// How many standard errors a constant's interval will reach to each side. The noise gains degrees of
    /// freedom with the samples, and a spread with the runs.
    fn quantile(&self, runs: &[Run], known: &KnownValue) -> f64 {
        let own = self.unknowns.iter().filter(|one| one.unknown.per_run && !one.departs).count()
            * runs.len();
        let added = samples(runs).saturating_sub(own.div_ceil(self.signals.len())) as f64;
        let more_runs =
            1.0 + runs.len() as f64 / self.knowledge.grids.len().saturating_sub(1).max(1) as f64;
        let of_spread = known.degrees.filter(|_| known.degrees != self.knowledge.degrees);
        let degrees =
            [self.knowledge.degrees.map(|nu| nu + added), of_spread.map(|nu| nu * more_runs)];
        student_quantile(0.975, degrees.into_iter().flatten().fold(f64::INFINITY, f64::min))
    }

    /// One for each constant, from the errors after the proposed and after the even plan.
    pub fn outlooks(&self, runs: &[Run], errors: [&Errors; 2]) -> Vec<Outlook> {
        let constants = self.unknowns.iter().enumerate().filter(|entry| !entry.1.free.is_empty());
        let outlook = |(index, one): (usize, &PlanUnknown)| {
            let (known, assumed) = (&self.knowledge.known[one.free[0]], self.assumed(one));
            let now = one.free.iter().map(|&free| half_width(&self.knowledge.known[free]));
            let [planned, even] = errors
                .map(|errors| forecast(known, assumed, self.quantile(runs, known), &errors[index]));
            Outlook {
                name: known.estimate.grouped_name(),
                unit: known.estimate.unit.clone(),
                per_run: one.unknown.per_run,
                wanted: one.unknown.wanted,
                assumed,
                half_width: percentile(now, 0.5).filter(|width| width.is_finite()),
                planned,
                even,
            }
        };
        constants.map(outlook).collect()
    }

    fn assumed(&self, one: &PlanUnknown) -> f64 {
        let value = |&free: &usize| match &self.knowledge.known[free] {
            known if known.estimate.determined => Some(known.best),
            _ => percentile(self.knowledge.draws.iter().map(|draw| draw.values[free]), 0.5),
        };
        percentile(one.free.iter().filter_map(value), 0.5).unwrap_or(0.0)
    }

    /// The mean logarithm of the wanted constants' errors.
    fn imprecision(&self, errors: &Errors) -> f64 {
        let wanted = self.unknowns.iter().zip(errors).filter(|entry| entry.0.unknown.wanted);
        mean(wanted.flat_map(|entry| entry.1).map(|error| error.ln()))
    }

    /// See [`Plan::doubled`](super::Plan::doubled). The widths are geometric means over the wanted constants.
    pub fn doubled(&self, runs: &[Run]) -> Option<[f64; 2]> {
        self.unknowns.iter().find(|one| one.departs)?;
        let planned = self.imprecision(&self.errors(runs, 1.0));
        let doubled = [self.errors(&[runs, runs].concat(), 1.0), self.errors(runs, FRAC_1_SQRT_2)];
        Some(doubled.map(|errors| (self.imprecision(&errors) - planned).exp()))
            .filter(|shares| shares.iter().all(|share| share.is_finite()))
    }

    /// How many samples the even plan needs for the same geometric mean of the intervals' widths.
    pub fn even_samples_needed(&self, errors: &Errors) -> Option<usize> {
        let (samples, goal) = (self.sampling.choices.samples? as f64, self.imprecision(errors));
        let mut before: Option<(f64, f64)> = None;
        for count in MULTIPLES.map(|multiple| (multiple * samples).round()) {
            let runs = even::plan(&self.setup, &self.sampling, count as usize);
            let reached = self.imprecision(&self.errors(&runs, 1.0));
            if reached <= goal {
                let between = |(fewer, worse): (f64, f64)| {
                    fewer * (count / fewer).powf((worse - goal) / (worse - reached))
                };
                return Some(before.map_or(count, between).round() as usize);
            }
            before = Some((count, reached));
        }
        None
    }
}

/// Infinite if a side is open.
fn half_width(known: &KnownValue) -> f64 {
    match (known.estimate.lower.zip(known.estimate.upper), known.size) {
        (Some((lower, upper)), None) => 0.5 * (upper / lower).ln(),
        (Some((lower, upper)), Some(_)) => 0.5 * (upper - lower) / known.best.abs(),
        (None, _) => f64::INFINITY,
    }
}

fn forecast(known: &KnownValue, assumed: f64, quantile: f64, errors: &[f64]) -> Forecast {
    // An interval that reaches as far as a positive value is large cannot tell it from zero or infinity.
    let is_closed = |&error: &f64| error < known.size.map_or(1.0 / quantile, |_| UNBOUNDED);
    let reach = |share: f64| {
        let error = percentile(errors.iter().copied(), share).filter(is_closed)?;
        Some((quantile * error).hypot(normal_quantile(0.975) * known.lasting.sqrt()))
    };
    let limit = |sign: f64| {
        let reach = sign * reach(0.5)?;
        Some(known.size.map_or(assumed * reach.exp(), |size| assumed + reach * size))
    };
    let relative = |reach: f64| {
        Some(reach * known.size.map_or(1.0, |size| size / assumed.abs())).filter(|r| r.is_finite())
    };
    Forecast {
        half_width: reach(0.5).and_then(relative),
        half_width_at_worst: reach(0.9).and_then(relative),
        lower: limit(-1.0),
        upper: limit(1.0),
        chance: errors.iter().copied().filter(is_closed).count() as f64 / errors.len() as f64,
    }
}
