//! One point of a profile: where to begin its refit, the refit, and what it shows.

use super::bracket::Heading;
use super::{Better, ProfilePoint, WELL_WITHIN, Walk};
use crate::objective::{Penalty, Point};
use crate::solver::step::Stepper;
use crate::solver::{Minimum, Settings, minimise};
use crate::{Fit, Target};

/// The slope of the cost by the logarithm of a parameter at an end of the search, above which that end
/// is what makes the cost rise.
const PRESSURE: f64 = 0.05;
/// A profile point this far below the optimum is a better optimum.
const BETTER_BY: f64 = 0.05;
/// A penalty costs the square of this for a miss of one standard error.
const STIFFNESS: f64 = 30.0;
/// The first stride, as a share of the way to Wald's limit: short, so that its refit is surely acceptable.
const FIRST_STRIDE: f64 = 0.6;
/// The stride in logarithms where the covariance is no guide: a factor of two.
const BLIND_STRIDE: f64 = 0.7;
/// The share of a stride over which a tangent is taken.
const NUDGE: f64 = 1e-3;
/// The χ² that a parameter pays for following a ridge by a factor of e, so that of all flat ways the shortest is taken.
const RIDGE_DAMPING: f64 = 1e-4;
/// The powers of the target that a parameter on a ridge goes with.
const RIDGE_POWERS: std::ops::Range<f64> = 0.4..2.5;
/// A rise beyond this multiple of the threshold may be a bad guess and not the profile.
const SUSPECT_RISE: f64 = 1.5;

impl Walk<'_> {
    /// How to set out, from the covariance.
    pub(super) fn first_heading(&self, origin: &ProfilePoint) -> Heading {
        let (fit, optimum) = (self.fit, &self.fit.optimum);
        let value = self.value_at(origin.x);
        let fallback = if self.positive { BLIND_STRIDE } else { value.abs().max(1e-6) };
        let mut drift = vec![0.0; origin.position.len()];
        let blind = |drift: Vec<f64>| Heading {
            stride: fallback,
            drift: self.along_ridge().unwrap_or(drift),
            advance: NUDGE * fallback,
            scale: fallback,
        };
        let Some((value, run, slopes)) = fit.slopes_of(self.target, &fit.point) else {
            return blind(drift);
        };
        let per_value = if self.positive { 1.0 / value } else { 1.0 };
        let error =
            optimum.covariance.variance(run, &slopes).map(|variance| variance.sqrt() * per_value);
        let Some(error) =
            error.filter(|&error| error > 0.0 && (error < fallback || !self.positive))
        else {
            return blind(drift);
        };
        // Each parameter follows its regression on the target: Cov(parameter, target)/Var(target).
        let block = &optimum.objective.layout.blocks[run];
        let covariances = optimum.covariance.block(run) * nalgebra::DVector::from_vec(slopes);
        for (&parameter, covariance) in block.parameters.iter().zip(&covariances) {
            drift[parameter] = self.sign * covariance * per_value / (error * error);
        }
        let longest = if self.positive { fallback } else { f64::INFINITY };
        Heading {
            stride: (FIRST_STRIDE * self.goal * error).min(longest),
            drift,
            advance: NUDGE * error,
            scale: error,
        }
    }

    /// The drift where the cost is flat in the target, and the covariance is no guide. Parameters at a limit stay.
    fn along_ridge(&self) -> Option<Vec<f64>> {
        let (Target::Parameter(parameter), Fit { optimum, point, .. }) = (self.target, self.fit)
        else {
            return None;
        };
        let (objective, Minimum { normal, position, .. }) = (&optimum.objective, &optimum.minimum);
        let shift = self.sign * if self.positive { point.values[parameter] } else { 1.0 }
            / point.scales[parameter];
        let mut drift =
            Stepper::tangent(&objective.layout, normal, (parameter, shift), RIDGE_DAMPING)?;
        (0..drift.len())
            .filter(|&index| objective.bound_at(index, position).is_some())
            .for_each(|index| drift[index] = 0.0);
        Some(drift)
    }

    /// Where the parameters will be, `reach` further on. One that moves about in proportion to the target, as along a
    /// ridge, is followed in its logarithm, which its position is not outside the typical range.
    fn guess(
        &self,
        from: &ProfilePoint,
        Heading { drift, advance, .. }: &Heading,
        reach: f64,
    ) -> Vec<f64> {
        let objective = &self.fit.optimum.objective;
        let moved = |(index, (&position, &drift)): (usize, (&f64, &f64))| {
            let [before, now] = [position - drift * advance, position]
                .map(|at| objective.coordinates[index].value(at));
            let power = (now / before).ln() / advance;
            let is_positive =
                self.fit.problem.parameters.get(index).is_some_and(|one| one.positive);
            match self.positive
                && is_positive
                && reach != 0.0
                && RIDGE_POWERS.contains(&power.abs())
            {
                true => objective.position_of(index, now * (power * reach).exp()),
                false => position + drift * reach,
            }
        };
        from.position.iter().zip(drift).enumerate().map(moved).collect()
    }

    /// Refits with the target held at `x`.
    pub(super) fn visit(
        &mut self,
        from: &ProfilePoint,
        heading: &Heading,
        x: f64,
    ) -> Result<Option<ProfilePoint>, Better> {
        let objective = &self.fit.optimum.objective;
        let (target, sign, positive) = (self.target, self.sign, self.positive);
        let stiffness = STIFFNESS / heading.scale;
        let aim = x + from.lag / stiffness;
        let row = move |point: &Point| {
            let Target::Derived(_, function) = target else { return None };
            let (value, mut slopes) = function(&point.values, &point.scales)?;
            let (scaled, per_value) =
                if positive { (value.ln(), 1.0 / value) } else { (value, 1.0) };
            slopes.iter_mut().for_each(|slope| *slope *= stiffness * per_value);
            Some((stiffness * (sign * aim - scaled), slopes))
        };
        let mut settings = Settings { verdict_at: Some(self.cost_at_limit()), ..Settings::PROFILE };
        let penalty;
        match target {
            Target::Parameter(parameter) => settings.held = Some(parameter),
            Target::Derived(run, _) => {
                penalty = Penalty { run, row: &row };
                settings.penalty = Some(&penalty);
            }
        }
        let (mut best, mut failed): (Option<(f64, Minimum)>, _) = (None, None);
        // The second try begins without the guess of where the other parameters have moved.
        let has_guess = heading.drift.iter().any(|&drift| drift != 0.0);
        for reach in has_guess.then_some(x - from.x).into_iter().chain([0.0]) {
            let mut start = self.guess(from, heading, reach);
            if let Some(parameter) = settings.held {
                start[parameter] = objective.position_of(parameter, self.value_at(x));
            }
            let found = minimise(objective, &start, settings, &mut self.scratch);
            failed = Some(start).filter(|_| found.is_none());
            if let Some(minimum) = found
                && best.as_ref().is_none_or(|best| minimum.normal.cost < best.1.normal.cost)
            {
                best = Some((
                    row(&objective.point(&minimum.position)).map_or(0.0, |row| row.0 * row.0),
                    minimum,
                ));
            }
            let rise =
                best.as_ref().map(|best| best.1.normal.cost - self.fit.optimum.minimum.normal.cost);
            if rise.is_some_and(|rise| rise < SUSPECT_RISE * self.goal * self.goal) {
                break;
            }
        }
        let is_passed = |wall: &Vec<f64>| {
            self.fit
                .value_of(target, &objective.point(wall))
                .is_none_or(|value| self.x_of(value) <= x)
        };
        self.wall = best.as_ref().map_or(failed, |best| {
            best.1.wall.clone().or(self.wall.clone().filter(|wall| !is_passed(wall)))
        });
        best.map_or(Ok(None), |(penalty, minimum)| self.record(&minimum, penalty))
    }

    pub(super) fn record(
        &mut self,
        minimum: &Minimum,
        penalty: f64,
    ) -> Result<Option<ProfilePoint>, Better> {
        let fit = self.fit;
        let (cost, point) =
            (minimum.normal.cost - penalty, fit.optimum.objective.point(&minimum.position));
        let rise = cost - fit.optimum.minimum.normal.cost;
        self.unsettled |= rise < -self.goal.powi(2) / 4.0;
        if self.may_move && rise < -BETTER_BY {
            return Err(Better { cost, position: minimum.position.clone() });
        }
        let Some(value) =
            fit.value_of(self.target, &point).filter(|&value| self.x_of(value).is_finite())
        else {
            return Ok(None);
        };
        let is_held_back = |(index, parameter): (usize, &crate::Parameter)| {
            let is_target = matches!(self.target, Target::Parameter(target) if target == index);
            let slope = 2.0 * minimum.normal.gradient[index] * point.values[index].abs()
                / point.scales[index];
            !is_target
                && slope.abs() > PRESSURE
                && fit
                    .optimum
                    .objective
                    .bound_at(index, &minimum.position)
                    .is_some_and(|side| !parameter.stated[side as usize])
        };
        let held_back = !minimum.stop.converged()
            || minimum.wall.is_some()
            || fit.problem.parameters.iter().enumerate().any(is_held_back);
        if !held_back {
            self.points.push((value, rise.max(0.0)));
        }
        let reached = ProfilePoint {
            x: self.x_of(value),
            lag: penalty.sqrt(),
            rise,
            position: minimum.position.clone(),
            held_back,
        };
        self.accepted.extend((rise < WELL_WITHIN * self.goal * self.goal).then(|| reached.clone()));
        Ok(Some(reached))
    }
}
