//! A target's value, slopes and Wald interval at the optimum.

use super::{Interval, Method, Target};
use crate::Fit;
use crate::objective::Point;
use crate::precision::Precision;

impl Fit<'_> {
    /// The value of a target and its slopes along the columns of a run's block.
    pub(crate) fn slopes_of(
        &self,
        target: Target<'_>,
        point: &Point,
    ) -> Option<(f64, usize, Vec<f64>)> {
        let layout = &self.optimum.objective.layout;
        match target {
            Target::Parameter(parameter) => {
                let run = layout.home[parameter];
                let slope = |&column: &usize| {
                    if column == parameter { point.scales[parameter] } else { 0.0 }
                };
                let slopes = layout.blocks[run].parameters.iter().map(slope).collect();
                Some((point.values[parameter], run, slopes))
            }
            Target::Derived(run, function) => {
                let (value, slopes) = function(&point.values, &point.scales)?;
                Some((value, run, self.columns(run, &slopes)))
            }
        }
    }

    pub(super) fn value_of(&self, target: Target<'_>, point: &Point) -> Option<f64> {
        match target {
            Target::Parameter(parameter) => Some(point.values[parameter]),
            Target::Derived(_, function) => {
                function(&point.values, &point.scales).map(|found| found.0)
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
        let mut probe = Point {
            values: self.point.values.clone(),
            scales: self.point.scales.clone(),
            ..Point::default()
        };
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

    pub(super) fn wald(&self, target: Target<'_>, of_noise: Precision) -> Interval {
        let Some((estimate, run, slopes)) = self.slopes_of(target, &self.point) else {
            return self.wald_around(target, None, None, of_noise);
        };
        let variance = self.optimum.covariance.variance(run, &slopes);
        self.wald_around(
            target,
            Some(estimate),
            variance,
            self.precision_of(run, &slopes, of_noise),
        )
    }

    pub(crate) fn wald_around(
        &self,
        target: Target<'_>,
        estimate: Option<f64>,
        variance: Option<f64>,
        Precision { degrees, quantile, threshold, inflation }: Precision,
    ) -> Interval {
        let std_error =
            variance.map(|variance| (variance * inflation).sqrt()).filter(|&error| error > 0.0);
        let positive = estimate.is_some_and(|estimate| self.is_positive(target, estimate));
        let (mut at_bound, mut range) = (None, [f64::NEG_INFINITY, f64::INFINITY]);
        if let Target::Parameter(parameter) = target {
            (at_bound, range) = (
                self.optimum.objective.bound_at(parameter, &self.optimum.minimum.position),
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
            unsettled: false,
            unsolved: Vec::new(),
            profile: Vec::new(),
            failed_refits: 0,
            degrees,
            threshold,
            inflation,
        }
    }
}
