//! Profile likelihood: hold one value, refit the rest, and find where the cost has risen enough.
//!
//! The root of the rise is nearly linear in the value's logarithm, so a secant search finds the limit in
//! a few refits, each begun where the line through the earlier ones points. A parameter is held exactly.
//! A function of the parameters is held by a stiff penalty, whose optimum is an exact point of the
//! profile at the value that it ends on.

mod bracket;
mod refit;

use super::{Side, Target};
use crate::Fit;
use crate::objective::Scratch;
use crate::search::start_values;
use crate::solver::{Minimum, Settings, minimise};
use bracket::{Bracket, Heading, ROUND_OFF};

/// A point below this share of the threshold is acceptable beyond doubt.
pub const WELL_WITHIN: f64 = 0.9;
/// How many fresh starts test the limit of a weakly determined parameter.
const CHALLENGES: usize = 4;
/// A limit is tested from so many points along the profiles of switch times.
const MOST_VALLEYS: usize = 16;
/// A limit takes about five refits, and an open side about ten.
const MAX_REFITS: usize = 40;
/// A side is open once its rise is under this share of the threshold, these factors beyond the estimate and the
/// typical range.
const FLAT: f64 = 0.1;
const FAR_OUT: [f64; 2] = [100.0, 10.0];
/// A function's side is open once it has moved by this many e-folds without a rise.
const FURTHEST: f64 = 25.0;
/// The same for a value of either sign, in first strides.
const FURTHEST_STRIDES: f64 = 1e6;

#[derive(Debug, Clone)]
pub struct Better {
    pub cost: f64,
    pub position: Vec<f64>,
}

/// A point of the profile.
#[derive(Clone)]
pub struct ProfilePoint {
    /// The held value, in logarithms if positive, with the sign that makes outwards positive.
    x: f64,
    /// How far short of its aim a penalty left the value, times the penalty's stiffness.
    lag: f64,
    rise: f64,
    position: Vec<f64>,
    /// Whether the rise may be too high: an end of the search or a failing model holds some parameter back, or
    /// the refit did not finish.
    held_back: bool,
}

impl ProfilePoint {
    fn root(&self) -> f64 {
        self.rise.max(0.0).sqrt()
    }
}

/// One side of one target's profile.
pub struct Walk<'a> {
    fit: &'a Fit<'a>,
    target: Target<'a>,
    positive: bool,
    sign: f64,
    /// The root of the threshold.
    goal: f64,
    may_move: bool,
    /// Whether it came upon a better optimum that the fit may no longer move to.
    pub unsettled: bool,
    /// The last position that failed, unless a refit beyond it has succeeded since.
    pub wall: Option<Vec<f64>>,
    scratch: Scratch,
    /// The limit so far, unless the side is open.
    pub limit: Option<f64>,
    /// (value, rise) at each refit.
    pub points: Vec<(f64, f64)>,
    /// The refits that lie well within the threshold.
    pub accepted: Vec<ProfilePoint>,
}

impl<'a> Walk<'a> {
    /// Walks out from the optimum, or from the furthest of the `known` points that fits as well.
    pub fn new(
        fit: &'a Fit<'a>,
        target: Target<'a>,
        positive: bool,
        side: Side,
        threshold: f64,
        may_move: bool,
        known: &[ProfilePoint],
    ) -> Result<Self, Better> {
        let sign = if side == Side::Lower { -1.0 } else { 1.0 };
        let mut walk = Self {
            fit,
            target,
            positive,
            sign,
            goal: threshold.sqrt(),
            may_move,
            unsettled: false,
            wall: None,
            scratch: Scratch::default(),
            limit: None,
            points: Vec::new(),
            accepted: Vec::new(),
        };
        if let Some(origin) = walk.record(&fit.optimum.minimum, 0.0)? {
            let flat = known.iter().filter(|point| point.rise < FLAT * threshold);
            let origin = match walk.furthest(flat, origin.x + 1.0).filter(|_| positive) {
                Some(point) => {
                    walk.points.push((walk.value_at(point.x), point.rise.max(0.0)));
                    point
                }
                None => origin,
            };
            if !walk.is_flat_far_out(&origin) {
                walk.limit = walk.outwards_from(origin)?;
            }
        }
        Ok(walk)
    }

    /// Goes on from another optimum, if that lies beyond the limit; returns the value there.
    pub fn include_optimum(&mut self, other: &Minimum) -> Result<Option<f64>, Better> {
        let beyond = self.limit.and_then(|limit| self.x_beyond(&other.position, self.x_of(limit)));
        let Some(x) = beyond else { return Ok(None) };
        if let Some(origin) = self.record(other, 0.0)? {
            self.limit = self.outwards_from(origin)?;
        }
        Ok(Some(self.value_at(x)))
    }

    /// Goes on from the furthest point beyond the limit that any profile has found acceptable.
    pub fn include_accepted(&mut self, accepted: &[ProfilePoint]) -> Result<(), Better> {
        let within =
            accepted.iter().filter(|point| point.rise < WELL_WITHIN * self.goal * self.goal);
        if let Some(point) = self.limit.and_then(|limit| self.furthest(within, self.x_of(limit))) {
            self.forget_rejections_before(point.x);
            self.limit = self.outwards_from(point)?;
            self.free_buffers();
        }
        Ok(())
    }

    /// Where the data say little, a walk can follow the wrong valley. So a parameter is held at its limit
    /// and the rest are fitted from fresh starts; if one fits well, the walk goes on from there.
    pub fn challenge(&mut self) -> Result<(), Better> {
        let (fit, Target::Parameter(parameter)) = (self.fit, self.target) else { return Ok(()) };
        let objective = &fit.optimum.objective;
        for start in 0..CHALLENGES {
            let Some(limit) = self.limit else { break };
            let mut values = start_values(&fit.problem.parameters, 1 + start, fit.options.seed);
            values.extend(&fit.point.values[values.len()..]);
            values[parameter] = limit;
            let (held, verdict_at) = (Some(parameter), Some(self.cost_at_limit()));
            let settings = Settings { held, verdict_at, ..Settings::CHALLENGE };
            let found =
                minimise(objective, &objective.position(&values), settings, &mut self.scratch);
            let fits_well = |found: &Minimum| {
                found.normal.cost - fit.optimum.minimum.normal.cost
                    < WELL_WITHIN * self.goal * self.goal
            };
            if let Some(found) = found.filter(fits_well) {
                self.forget_rejections_before(self.x_of(limit));
                let origin = self.record(&found, 0.0)?;
                self.limit = origin.map_or(Ok(None), |origin| self.outwards_from(origin))?;
            }
        }
        Ok(())
    }

    /// Refits at the limit from points in other valleys, and goes on from any that fits well there.
    pub fn try_valleys(&mut self, valleys: &[ProfilePoint]) -> Result<(), Better> {
        for valley in valleys.iter().step_by(valleys.len().div_ceil(MOST_VALLEYS).max(1)) {
            let Some(x) = self.limit.map(|limit| self.x_of(limit)) else { break };
            let (from, known, wall) = (
                ProfilePoint { x, lag: 0.0, ..valley.clone() },
                self.points.len(),
                self.wall.take(),
            );
            let heading =
                Heading { drift: vec![0.0; from.position.len()], ..self.first_heading(&from) };
            match self
                .visit(&from, &heading, x)?
                .filter(|point| point.rise < WELL_WITHIN * self.goal * self.goal)
            {
                Some(point) => {
                    self.forget_rejections_before(x);
                    self.limit = self.outwards_from(point)?;
                }
                None => {
                    self.points.truncate(known);
                    self.wall = wall;
                }
            }
        }
        self.free_buffers();
        Ok(())
    }

    /// Frees the buffers, which for a long log are too large to keep for every walk at once.
    pub fn free_buffers(&mut self) {
        self.scratch = Scratch::default();
    }

    fn cost_at_limit(&self) -> f64 {
        self.fit.optimum.minimum.normal.cost + self.goal * self.goal
    }

    fn x_beyond(&self, position: &[f64], least: f64) -> Option<f64> {
        let value = self.fit.value_of(self.target, &self.fit.optimum.objective.point(position))?;
        Some(self.x_of(value)).filter(|&x| x > least && x.is_finite())
    }

    /// Of some points of other profiles, the furthest out on this one.
    fn furthest<'p>(
        &self,
        points: impl Iterator<Item = &'p ProfilePoint>,
        least: f64,
    ) -> Option<ProfilePoint> {
        let beyond =
            points.filter_map(|point| Some((self.x_beyond(&point.position, least)?, point)));
        let (x, point) = beyond.max_by(|a, b| a.0.total_cmp(&b.0))?;
        Some(ProfilePoint { x, lag: 0.0, ..point.clone() })
    }

    /// A bad fit on the near side of a good one is a refit that lost its way, not a point of the profile.
    fn forget_rejections_before(&mut self, x: f64) {
        let mut points = std::mem::take(&mut self.points);
        points.retain(|&(value, rise)| {
            rise <= self.goal * self.goal || self.x_of(value) > x + ROUND_OFF
        });
        self.points = points;
    }

    fn x_of(&self, value: f64) -> f64 {
        self.sign * if self.positive { value.ln() } else { value }
    }

    fn value_at(&self, x: f64) -> f64 {
        if self.positive { (self.sign * x).exp() } else { self.sign * x }
    }

    /// Where the walk gives up and leaves the side open.
    fn end_of_range(&self, origin: &ProfilePoint, stride: f64) -> f64 {
        if let Target::Parameter(parameter) = self.target {
            let range = self.fit.problem.parameters[parameter].range;
            let end = self.x_of(range[usize::from(self.sign > 0.0)]);
            if end.is_finite() {
                return end;
            }
        }
        origin.x + if self.positive { FURTHEST } else { FURTHEST_STRIDES * stride }
    }

    /// Whether a parameter's profile has hardly risen, far from both its estimate and its typical range. Were it
    /// to rise as a parabola from there, the limit would lie a million times from the estimate.
    fn is_flat_far_out(&self, point: &ProfilePoint) -> bool {
        let Target::Parameter(index) = self.target else { return false };
        let (parameter, end) = (&self.fit.problem.parameters[index], usize::from(self.sign > 0.0));
        let beyond = |value: f64, factor: f64| point.x > self.x_of(value) + f64::ln(factor);
        self.positive
            && !parameter.stated[end]
            && point.rise < FLAT * self.goal * self.goal
            && beyond(self.fit.point.values[index], FAR_OUT[0])
            && beyond(parameter.typical[end], FAR_OUT[1])
    }

    /// The limit, unless the side is open.
    fn outwards_from(&mut self, origin: ProfilePoint) -> Result<Option<f64>, Better> {
        let heading = self.first_heading(&origin);
        let end = self.end_of_range(&origin, heading.stride);
        let mut bracket = Bracket::new(origin, heading, self.goal, end, self.positive);
        for _ in 0..MAX_REFITS {
            let Some(x) = bracket.next_try() else { break };
            let Some(point) = self.visit(&bracket.inside, &bracket.heading, x)? else {
                bracket.back_off();
                continue;
            };
            if let Some(limit) = bracket.limit_at(&point) {
                return Ok((!point.held_back).then(|| self.value_at(limit)));
            }
            if point.root() <= self.goal {
                if bracket.is_stuck(&point, x) {
                    break;
                }
                self.forget_rejections_before(point.x);
                if self.is_flat_far_out(&point) {
                    return Ok(None);
                }
            }
            bracket.narrow(point);
        }
        Ok(bracket.outer_limit().map(|x| self.value_at(x)))
    }
}
