//! Profile likelihood: hold one value, refit the rest, and find where the cost has risen enough.
//!
//! The root of the rise is nearly linear in the value's logarithm, so a secant search finds the limit in
//! a few refits, each begun where the line through the earlier ones points. A parameter is held exactly.
//! A function of the parameters is held by a stiff penalty, whose optimum is an exact point of the
//! profile at the value that it ends on.

mod refit;

use super::{Side, Target};
use crate::Fit;
use crate::objective::Scratch;
use crate::search::start_values;
use crate::solver::{Minimum, Settings, minimise};

/// A point below this share of the threshold is acceptable beyond doubt.
pub const WELL_WITHIN: f64 = 0.9;
const CHALLENGES: usize = 4;
const MAX_REFITS: usize = 40;
/// After the model has failed this often out there, the side is left open.
const MAX_FAILURES: usize = 4;
/// A function's side is open once it has moved by this many e-folds without a rise.
const FURTHEST: f64 = 25.0;

#[derive(Debug, Clone)]
pub struct Better {
    pub cost: f64,
    pub position: Vec<f64>,
}

/// A point of the profile.
#[derive(Clone)]
pub struct Station {
    /// The held value, in logarithms if positive, with the sign that makes outwards positive.
    x: f64,
    /// How far short of its aim a penalty left the value, times the penalty's stiffness.
    lag: f64,
    rise: f64,
    position: Vec<f64>,
    /// Whether the rise may be too high: an end of the search holds some parameter back, or the refit
    /// did not finish.
    pressed: bool,
}

impl Station {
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
    scratch: Scratch,
    /// The limit so far, unless the side is open.
    pub limit: Option<f64>,
    /// (value, rise) at each refit.
    pub points: Vec<(f64, f64)>,
    /// The refits that lie well within the threshold.
    pub accepted: Vec<Station>,
}

impl<'a> Walk<'a> {
    /// Walks out from the optimum.
    pub fn new(
        fit: &'a Fit<'a>,
        target: Target<'a>,
        positive: bool,
        side: Side,
        threshold: f64,
        may_move: bool,
    ) -> Result<Self, Better> {
        let sign = if side == Side::Lower { -1.0 } else { 1.0 };
        let (scratch, points, accepted) = (Scratch::default(), Vec::new(), Vec::new());
        let mut walk = Self {
            fit,
            target,
            positive,
            sign,
            goal: threshold.sqrt(),
            may_move,
            unsettled: false,
            scratch,
            limit: None,
            points,
            accepted,
        };
        if let Some(origin) = walk.record(&fit.optimum.minimum, 0.0)? {
            walk.limit = walk.outwards_from(origin)?;
        }
        Ok(walk)
    }

    /// Goes on from another optimum, if that lies beyond the limit; returns the value there.
    pub fn include_optimum(&mut self, other: &Minimum) -> Result<Option<f64>, Better> {
        let Some(x) = self.beyond_limit(&other.position) else { return Ok(None) };
        if let Some(origin) = self.record(other, 0.0)? {
            self.limit = self.outwards_from(origin)?;
        }
        Ok(Some(self.value_at(x)))
    }

    /// Goes on from the furthest point beyond the limit that any profile has found acceptable.
    pub fn include_accepted(&mut self, accepted: &[Station]) -> Result<(), Better> {
        let beyond = accepted
            .iter()
            .filter_map(|station| Some((self.beyond_limit(&station.position)?, station)));
        if let Some((x, station)) = beyond.max_by(|a, b| a.0.total_cmp(&b.0)) {
            self.forget_rejections_before(x);
            self.limit = self.outwards_from(Station { x, lag: 0.0, ..station.clone() })?;
            self.rest();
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
            let mut settings = Settings {
                held: Some(parameter),
                damping: 1e-2,
                ..Settings::nearby(1e-6, 1e-2, 60)
            };
            settings.effort.exploring = true;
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

    /// Frees the buffers, which for a long log are too large to keep for every walk at once.
    pub fn rest(&mut self) {
        self.scratch = Scratch::default();
    }

    fn beyond_limit(&self, position: &[f64]) -> Option<f64> {
        let limit = self.x_of(self.limit?);
        let value = self.fit.value_of(self.target, &self.fit.optimum.objective.point(position))?;
        Some(self.x_of(value)).filter(|&x| x > limit && x.is_finite())
    }

    /// A bad fit on the near side of a good one is a refit that lost its way, not a point of the profile.
    fn forget_rejections_before(&mut self, x: f64) {
        let mut points = std::mem::take(&mut self.points);
        points
            .retain(|&(value, rise)| rise <= self.goal * self.goal || self.x_of(value) > x + 1e-9);
        self.points = points;
    }

    fn x_of(&self, value: f64) -> f64 {
        self.sign * if self.positive { value.ln() } else { value }
    }

    fn value_at(&self, x: f64) -> f64 {
        if self.positive { (self.sign * x).exp() } else { self.sign * x }
    }

    /// The limit, unless the side is open.
    fn outwards_from(&mut self, mut inside: Station) -> Result<Option<f64>, Better> {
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
        // How many refits in a row have fallen short of the goal, and how many have failed in all.
        let (mut short, mut failures, mut bisect) = (0, 0, false);
        for _ in 0..MAX_REFITS {
            // The refit beyond the goal may only have begun too far off; it is tried again from nearer.
            let doubted = outside.take_if(|_| short == 2);
            let x = match (&outside, doubted) {
                (_, Some(doubted)) => doubted.x,
                (Some(outside), _) if outside.x - inside.x < 1e-3 * spread => break,
                (Some(outside), _) => {
                    let share = (self.goal - inside.root()) / (outside.root() - inside.root());
                    inside.x
                        + (outside.x - inside.x)
                            * if bisect { 0.5 } else { share.clamp(0.02, 0.98) }
                }
                _ if inside.x >= end - 1e-9 * stride => return Ok(None),
                _ => end.min(inside.x + stride),
            };
            let Some(station) = self.visit(&inside, &drift, x, spread)? else {
                (stride, bisect, short, failures) = (0.25 * stride, true, 0, failures + 1);
                if failures == MAX_FAILURES { break } else { continue }
            };
            let advance = station.x - inside.x;
            let slope = (station.root() - inside.root()) / advance;
            if (station.root() - self.goal).abs() < 2e-3 * self.goal && slope > 0.0 {
                let rest = ((self.goal - station.root()) / slope)
                    .clamp(-0.01 * advance.abs(), 0.01 * advance.abs());
                return Ok((!station.pressed).then(|| self.value_at(station.x + rest)));
            }
            let width = outside.as_ref().map(|outside| outside.x - inside.x);
            if station.root() > self.goal {
                (outside, short) = (Some(station), 0);
            } else if advance <= 0.0
                || station.lag > 3.0 * self.goal && advance < 0.1 * (x - inside.x)
            {
                // The function cannot be pushed any further.
                break;
            } else {
                self.forget_rejections_before(station.x);
                let moved = station.position.iter().zip(&inside.position);
                drift = moved.map(|(new, old)| (new - old) / advance).collect();
                let most = (3.0 * advance).max(0.5 * spread).min(if self.positive {
                    3.0
                } else {
                    f64::INFINITY
                });
                stride = if slope > 0.0 {
                    ((self.goal - station.root()) / slope).min(most)
                } else {
                    most
                };
                (inside, short) = (station, if outside.is_some() { short + 1 } else { 0 });
            }
            let narrowed = |(outside, width): (&Station, f64)| outside.x - inside.x < 0.7 * width;
            bisect = !bisect && !outside.as_ref().zip(width).is_none_or(narrowed);
        }
        // A leap from a good fit to a bad one is a refit that lost its way, and no limit.
        let reached = outside
            .filter(|outside| !outside.pressed && outside.root() - inside.root() < 0.2 * self.goal);
        Ok(reached.map(|outside| self.value_at(outside.x)))
    }
}
