//! Profile likelihood: hold one value, refit the rest, and find where the cost has risen enough.
//!
//! The root of the rise is nearly linear in the value's logarithm, so a secant search finds the limit in
//! a few refits, each begun where the line through the earlier ones points. A parameter is held exactly.
//! A function of the parameters is held by a stiff penalty, whose optimum is an exact point of the
//! profile at the value that it ends on.

use super::{Side, Target};
use crate::Fit;
use crate::objective::{Penalty, Point, Scratch};
use crate::solver::{Minimum, Settings, minimise};

const MAX_REFITS: usize = 60;
/// A function's side is open once it has moved by this many e-folds without a rise.
const FURTHEST: f64 = 25.0;
/// The slope of the cost by the logarithm of a parameter at an end of the search, above which that end
/// is what makes the cost rise.
const PRESSURE: f64 = 0.05;
/// A profile point this far below the optimum is a better optimum.
const BETTER_BY: f64 = 0.05;

/// A penalty costs the square of this for a miss of one standard error.
const STIFFNESS: f64 = 30.0;

pub struct Trace {
    pub limit: Option<f64>,
    pub points: Vec<(f64, f64)>,
    pub rival: Option<f64>,
}

#[derive(Debug, Clone)]
pub struct Better {
    pub cost: f64,
    pub position: Vec<f64>,
}

#[derive(Clone)]
struct Station {
    /// The held value, in logarithms if positive, with the sign that makes outwards positive.
    x: f64,
    /// How far short of its aim a penalty left the value, times the penalty's stiffness.
    lag: f64,
    rise: f64,
    position: Vec<f64>,
    /// Whether an end of the search is holding some parameter back.
    pressed: bool,
}

impl Station {
    fn root(&self) -> f64 {
        self.rise.max(0.0).sqrt()
    }
}

struct Walk<'a> {
    fit: &'a Fit<'a>,
    target: Target<'a>,
    positive: bool,
    sign: f64,
    /// The root of the threshold.
    goal: f64,
    may_move: bool,
    scratch: Scratch,
    points: Vec<(f64, f64)>,
}

impl Fit<'_> {
    /// The other optima that fit within `threshold` of the best.
    pub(crate) fn rivals(&self, threshold: f64) -> impl Iterator<Item = &Minimum> {
        self.others.iter().filter(move |other| {
            other.normal.cost - self.optimum.minimum.normal.cost < 0.95 * threshold
        })
    }

    pub(super) fn profile(
        &self,
        target: Target<'_>,
        positive: bool,
        side: Side,
        threshold: f64,
        may_move: bool,
    ) -> Result<Trace, Better> {
        let sign = if side == Side::Lower { -1.0 } else { 1.0 };
        let scratch = Scratch::default();
        let mut walk = Walk {
            fit: self,
            target,
            positive,
            sign,
            goal: threshold.sqrt(),
            may_move,
            scratch,
            points: Vec::new(),
        };
        let (mut limit, mut rival) = (walk.outwards_from(&self.optimum.minimum)?, None);
        for other in self.rivals(threshold) {
            let value = self.value_of(target, &self.optimum.objective.point(&other.position));
            if value.zip(limit).is_some_and(|(value, limit)| sign * value > sign * limit) {
                (limit, rival) = (walk.outwards_from(other)?, value);
            }
        }
        Ok(Trace { limit, points: walk.points, rival })
    }
}

impl Walk<'_> {
    fn x_of(&self, value: f64) -> f64 {
        self.sign * if self.positive { value.ln() } else { value }
    }

    fn value_at(&self, x: f64) -> f64 {
        if self.positive { (self.sign * x).exp() } else { self.sign * x }
    }

    /// The limit, unless the side is open.
    fn outwards_from(&mut self, origin: &Minimum) -> Result<Option<f64>, Better> {
        let Some(mut inside) = self.record(origin, 0.0)? else { return Ok(None) };
        let (mut stride, mut drift, spread) = self.first_stride(&inside);
        let end = match self.target {
            Target::Parameter(parameter) => self
                .x_of(self.fit.problem.parameters[parameter].range[usize::from(self.sign > 0.0)]),
            Target::Derived(..) => f64::INFINITY,
        };
        let end = if end.is_finite() {
            end
        } else {
            inside.x + if self.positive { FURTHEST } else { 1e6 * stride }
        };
        let mut outside: Option<Station> = None;
        let mut bisect = false;
        for _ in 0..MAX_REFITS {
            let x = match &outside {
                Some(outside) => {
                    let share = (self.goal - inside.root()) / (outside.root() - inside.root());
                    inside.x
                        + (outside.x - inside.x)
                            * if bisect { 0.5 } else { share.clamp(0.02, 0.98) }
                }
                None if inside.x >= end - 1e-9 * stride => return Ok(None),
                None => end.min(inside.x + stride),
            };
            let Some(station) = self.visit(&inside, &drift, x, spread)? else {
                // The model fails out there; creep closer, and call the side open if that leads nowhere.
                (stride, bisect) = (0.25 * stride, true);
                continue;
            };
            let advance = station.x - inside.x;
            let slope = (station.root() - inside.root()) / advance;
            if (station.root() - self.goal).abs() < 2e-3 * self.goal && slope > 0.0 {
                let limit = station.x
                    + ((self.goal - station.root()) / slope)
                        .clamp(-0.01 * advance.abs(), 0.01 * advance.abs());
                return Ok((!station.pressed).then(|| self.value_at(limit)));
            }
            let is_stuck =
                advance <= 0.0 || station.lag > 3.0 * self.goal && advance < 0.1 * (x - inside.x);
            if is_stuck && station.root() < self.goal {
                // The function cannot be pushed any further.
                break;
            }
            let width = outside.as_ref().map(|outside| outside.x - inside.x);
            if station.root() > self.goal {
                outside = Some(station);
            } else {
                drift = station
                    .position
                    .iter()
                    .zip(&inside.position)
                    .map(|(new, old)| (new - old) / advance)
                    .collect();
                let most = if self.positive { (3.0 * advance).min(3.0) } else { 3.0 * advance };
                stride = if slope > 0.0 {
                    ((self.goal - station.root()) / slope).min(most)
                } else {
                    most
                };
                inside = station;
            }
            let Some(beyond) = &outside else { continue };
            bisect = !bisect && width.is_some_and(|width| beyond.x - inside.x > 0.7 * width);
            if beyond.x - inside.x < 1e-3 * spread {
                // A jump: either a cliff in the cost, or a refit that began too far off and got stuck.
                let (x, pressed) = (beyond.x, beyond.pressed);
                match self.visit(&inside, &drift, x, spread)? {
                    Some(again) if again.root() < self.goal && again.x > inside.x => {
                        (inside, outside, stride) = (again, None, 0.3 * spread)
                    }
                    _ => return Ok((!pressed).then(|| self.value_at(x))),
                }
            }
        }
        Ok(outside.filter(|outside| !outside.pressed).map(|outside| self.value_at(outside.x)))
    }

    /// From the covariance: the first stride, how the position moves with x, and the scale of x.
    fn first_stride(&self, origin: &Station) -> (f64, Vec<f64>, f64) {
        let (fit, optimum) = (self.fit, &self.fit.optimum);
        let value = self.value_at(origin.x);
        let fallback = if self.positive { 0.7 } else { value.abs().max(1e-6) };
        let mut drift = vec![0.0; origin.position.len()];
        let Some((value, run, slopes)) = fit.slopes_of(self.target, &fit.point) else {
            return (fallback, drift, fallback);
        };
        let per_value = if self.positive { 1.0 / value } else { 1.0 };
        let error =
            optimum.covariance.variance(run, &slopes).map(|variance| variance.sqrt() * per_value);
        let Some(error) =
            error.filter(|&error| error > 0.0 && (error < fallback || !self.positive))
        else {
            return (fallback, drift, fallback);
        };
        // Each parameter follows its regression on the target: Cov(parameter, target)/Var(target).
        let block = &optimum.objective.layout.blocks[run];
        let covariances = optimum.covariance.block(run) * nalgebra::DVector::from_vec(slopes);
        for (&parameter, covariance) in block.parameters.iter().zip(&covariances) {
            drift[parameter] = self.sign * covariance * per_value / (error * error);
        }
        (
            (0.6 * self.goal * error).min(if self.positive { fallback } else { f64::INFINITY }),
            drift,
            error,
        )
    }

    /// Refits with the target held at `x`.
    fn visit(
        &mut self,
        from: &Station,
        drift: &[f64],
        x: f64,
        spread: f64,
    ) -> Result<Option<Station>, Better> {
        let objective = &self.fit.optimum.objective;
        let (target, sign, positive) = (self.target, self.sign, self.positive);
        let stiffness = STIFFNESS / spread;
        let aim = x + from.lag / stiffness;
        let row = move |point: &Point| {
            let Target::Derived(_, function) = target else { return None };
            let (value, mut slopes) = function(&point.values, &point.seeds)?;
            let (scaled, per_value) =
                if positive { (value.ln(), 1.0 / value) } else { (value, 1.0) };
            slopes.iter_mut().for_each(|slope| *slope *= stiffness * per_value);
            Some((stiffness * (sign * aim - scaled), slopes))
        };
        let mut settings = Settings::nearby(1e-7, 1e-3, 200);
        let penalty;
        match target {
            Target::Parameter(parameter) => settings.held = Some(parameter),
            Target::Derived(run, _) => {
                penalty = Penalty { run, row: &row };
                settings.penalty = Some(&penalty);
            }
        }
        let mut best: Option<(f64, Minimum)> = None;
        for reach in [x - from.x, 0.0] {
            let mut start: Vec<f64> =
                from.position.iter().zip(drift).map(|(old, drift)| old + drift * reach).collect();
            if let Some(parameter) = settings.held {
                start[parameter] = objective.position_of(parameter, self.value_at(x));
            }
            if let Some(minimum) = minimise(objective, &start, settings, &mut self.scratch)
                && best.as_ref().is_none_or(|best| minimum.normal.cost < best.1.normal.cost)
            {
                best = Some((
                    row(&objective.point(&minimum.position)).map_or(0.0, |row| row.0 * row.0),
                    minimum,
                ));
            }
            // A rise far beyond the goal may be a bad guess and not the profile; then try without the guess.
            let rise =
                best.as_ref().map(|best| best.1.normal.cost - self.fit.optimum.minimum.normal.cost);
            if rise.is_some_and(|rise| rise < 3.0 * self.goal * self.goal) {
                break;
            }
        }
        best.map_or(Ok(None), |(penalty, minimum)| self.record(&minimum, penalty))
    }

    fn record(&mut self, minimum: &Minimum, penalty: f64) -> Result<Option<Station>, Better> {
        let fit = self.fit;
        let (cost, point) =
            (minimum.normal.cost - penalty, fit.optimum.objective.point(&minimum.position));
        let rise = cost - fit.optimum.minimum.normal.cost;
        if self.may_move && rise < -BETTER_BY {
            return Err(Better { cost, position: minimum.position.clone() });
        }
        let Some(value) =
            fit.value_of(self.target, &point).filter(|&value| self.x_of(value).is_finite())
        else {
            return Ok(None);
        };
        let presses = |(index, parameter): (usize, &crate::Parameter)| {
            let is_target = matches!(self.target, Target::Parameter(target) if target == index);
            let slope = 2.0 * minimum.normal.gradient[index] * point.values[index].abs()
                / point.seeds[index];
            !is_target
                && slope.abs() > PRESSURE
                && fit
                    .bound_at(index, &minimum.position)
                    .is_some_and(|side| !parameter.stated[side as usize])
        };
        let pressed = fit.problem.parameters.iter().enumerate().any(presses);
        if !pressed {
            self.points.push((value, rise.max(0.0)));
        }
        Ok(Some(Station {
            x: self.x_of(value),
            lag: penalty.sqrt(),
            rise,
            position: minimum.position.clone(),
            pressed,
        }))
    }
}
