//! The search for one limit: stride outwards until a refit is too poor, then close in by the secant.

use super::ProfilePoint;

/// A refit whose root is within this share of the goal is at the limit, but for a linear correction.
const ON_GOAL: f64 = 2e-3;
/// That correction is at most this share of the last advance, in case the slope is poor.
const MOST_CORRECTION: f64 = 0.01;
/// A bracket narrower than this share of a standard error has closed.
const CLOSED: f64 = 1e-3;
/// The secant keeps this share of the bracket from either end, so that each try narrows it.
const MARGIN: f64 = 0.02;
/// A try that leaves more than this share of the bracket is followed by a bisection.
const NARROWED: f64 = 0.7;
/// After this many tries in a row fall short, the poor refit is suspect: it may have begun too far off.
const SHORTFALLS: usize = 2;
/// A stride grows by this factor at most, and is at most as many e-folds.
const GROWTH: f64 = 3.0;
/// After the model has failed, the stride shrinks to this share.
const BACK_OFF: f64 = 0.25;
/// After it has failed this often out there, the side is left open.
const MAX_FAILURES: usize = 4;
/// A function will go no further if it lags its penalty by this many goals, and made under this share of
/// the way that it was asked to.
const STUCK: (f64, f64) = (3.0, 0.1);
/// A bracket across which the root leaps by more than this share of the goal holds no limit, only a
/// refit that lost its way.
const LEAP: f64 = 0.2;
/// Unless one of the last two tries left less than this share of the leap: the profile is then only steep.
const STEEP: f64 = 0.9;
/// Shorter distances than this share of a stride are round-off.
pub const ROUND_OFF: f64 = 1e-9;

/// How to go on from a point of the profile.
pub struct Heading {
    pub stride: f64,
    /// How the position of every parameter moves with x.
    pub drift: Vec<f64>,
    /// The distance in x over which that was seen.
    pub advance: f64,
    /// About one standard error of x.
    pub scale: f64,
}

/// The furthest acceptable refit, and the nearest poor one if there is any yet.
pub struct Bracket {
    pub inside: ProfilePoint,
    outside: Option<ProfilePoint>,
    pub heading: Heading,
    goal: f64,
    /// The end of the range.
    end: f64,
    longest_stride: f64,
    shortfalls: usize,
    failures: usize,
    bisect: bool,
    /// For how many more tries the profile counts as steep.
    steep_tries: usize,
}

impl Bracket {
    pub fn new(inside: ProfilePoint, heading: Heading, goal: f64, end: f64, is_log: bool) -> Self {
        let longest_stride = if is_log { GROWTH } else { f64::INFINITY };
        let (outside, shortfalls, failures, bisect) = (None, 0, 0, false);
        Self {
            inside,
            outside,
            heading,
            goal,
            end,
            longest_stride,
            shortfalls,
            failures,
            bisect,
            steep_tries: 0,
        }
    }

    /// Where to refit next; `None` once the bracket has closed, the range has ended or the model gave up.
    pub fn next_try(&mut self) -> Option<f64> {
        let Heading { stride, scale, .. } = self.heading;
        if self.failures == MAX_FAILURES {
            return None;
        } else if let Some(suspect) = self.outside.take_if(|_| self.shortfalls == SHORTFALLS) {
            return Some(suspect.x);
        }
        let (inside, room) = (&self.inside, self.end - ROUND_OFF * stride);
        let Some(outside) = &self.outside else {
            return (inside.x < room).then(|| self.end.min(inside.x + stride));
        };
        let secant = (self.goal - inside.root()) / (outside.root() - inside.root());
        let share = if self.bisect { 0.5 } else { secant.clamp(MARGIN, 1.0 - MARGIN) };
        self.width()
            .filter(|&width| width >= CLOSED * scale || self.steep_tries > 0)
            .map(|width| inside.x + width * share)
    }

    pub fn back_off(&mut self) {
        self.heading.stride *= BACK_OFF;
        (self.bisect, self.shortfalls, self.failures) = (true, 0, self.failures + 1);
    }

    /// The limit, if this refit lies on it.
    pub fn limit_at(&self, point: &ProfilePoint) -> Option<f64> {
        let (miss, slope) = (self.goal - point.root(), self.slope_to(point));
        let most = MOST_CORRECTION * (point.x - self.inside.x).abs();
        (miss.abs() < ON_GOAL * self.goal && slope > 0.0)
            .then(|| point.x + (miss / slope).clamp(-most, most))
    }

    /// Whether an acceptable refit that aimed at `aim` shows that the value cannot be pushed further.
    pub fn is_stuck(&self, point: &ProfilePoint, aim: f64) -> bool {
        let (advance, asked) = (point.x - self.inside.x, aim - self.inside.x);
        advance <= 0.0 || point.lag > STUCK.0 * self.goal && advance < STUCK.1 * asked
    }

    /// Makes a refit the new inner or outer end.
    pub fn narrow(&mut self, point: ProfilePoint) {
        let (before, leap_before) = (self.width(), self.leap());
        if point.root() > self.goal {
            (self.outside, self.shortfalls) = (Some(point), 0);
        } else {
            let (advance, slope) = (point.x - self.inside.x, self.slope_to(&point));
            let moved = point.position.iter().zip(&self.inside.position);
            self.heading.drift = moved.map(|(new, old)| (new - old) / advance).collect();
            self.heading.advance = advance;
            let most = (GROWTH * advance).max(self.heading.scale / 2.0).min(self.longest_stride);
            let to_goal = if slope > 0.0 { (self.goal - point.root()) / slope } else { most };
            self.heading.stride = to_goal.min(most);
            self.shortfalls = if self.outside.is_some() { self.shortfalls + 1 } else { 0 };
            self.inside = point;
        }
        let is_slow =
            self.width().zip(before).is_some_and(|(now, before)| now >= NARROWED * before);
        self.bisect = is_slow && !self.bisect;
        let leaps = self.leap().zip(leap_before);
        let is_steep =
            leaps.is_some_and(|(now, before)| now >= LEAP * self.goal && now < STEEP * before);
        self.steep_tries = if is_steep { 2 } else { self.steep_tries.saturating_sub(1) };
    }

    /// The outer end, if it can stand for a limit that no refit hit.
    pub fn outer_limit(self) -> Option<f64> {
        let is_smooth = self.leap()? < LEAP * self.goal;
        self.outside.filter(|outside| is_smooth && !outside.held_back).map(|outside| outside.x)
    }

    fn leap(&self) -> Option<f64> {
        Some(self.outside.as_ref()?.root() - self.inside.root())
    }

    fn width(&self) -> Option<f64> {
        Some(self.outside.as_ref()?.x - self.inside.x)
    }

    fn slope_to(&self, point: &ProfilePoint) -> f64 {
        (point.root() - self.inside.root()) / (point.x - self.inside.x)
    }
}
