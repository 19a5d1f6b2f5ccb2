//! Keeps a step from passing a landmark in time, and finds where it has crossed a switch.
//!
//! A switch's time τ moves with a parameter by −(∂g/∂p)/(dg/dt), where g is its lead along the solution just before.

use std::f64::consts::FRAC_PI_2;

use super::course::{Course, Program};
use crate::compile::{Hazards, Marks};

/// The leads are looked at in so many parts of each step, and wherever those suggest a turn.
const PARTS: usize = 6;
/// A crossing is placed by halving its bracket this often, which reaches the last bit.
const HALVINGS: usize = 60;
/// A landmark within this share of the span has been reached.
const REACHED: f64 = 1e-12;

pub struct Watch<'a> {
    hazards: &'a Hazards,
    lines: Program<'a>,
    leads: Program<'a>,
    lead_slopes: Program<'a>,
    states: Vec<f64>,
}

/// The last time before a crossing, and the first after it.
pub type Bracket = [f64; 2];

impl<'a> Watch<'a> {
    pub fn new(hazards: &'a Hazards, course: &Course<'a>) -> Self {
        let [lines, leads, lead_slopes] = [&hazards.lines, &hazards.leads, &hazards.lead_slopes]
            .map(|tape| course.rates.beside(tape));
        Self { hazards, lines, leads, lead_slopes, states: vec![0.0; course.dynamics.states] }
    }

    /// The first landmark after `time`, or else `stop`.
    pub fn next_landmark(&mut self, course: &Course<'_>, time: f64, stop: f64) -> f64 {
        self.lines.follow(&course.rates);
        let (after, mut lines, mut next) =
            (time + REACHED * stop, self.lines.evaluate(0.0, &[]), stop);
        for marks in &self.hazards.marks {
            let (Some(start), Some(slope)) = (lines.next(), lines.next()) else { break };
            let turns = ((start + slope * after) / FRAC_PI_2).floor();
            let levels = match marks {
                Marks::Zero => [0.0; 3],
                Marks::Units => [-1.0, 0.0, 1.0],
                Marks::QuarterTurns => [-1.0, 0.0, 1.0].map(|more| (turns + more) * FRAC_PI_2),
            };
            let times = levels.into_iter().map(|level| (level - start) / slope);
            next = times.filter(|&time| time > after).fold(next, f64::min);
        }
        next
    }

    /// Puts each switch but those in `except` on the side where the course stands.
    pub fn settle(&mut self, course: &mut Course<'_>, except: &[usize]) {
        // An outer switch may depend on the side of an inner one, which comes before it.
        for switch in (0..self.hazards.jumps.len()).filter(|switch| !except.contains(switch)) {
            self.leads.follow(&course.rates);
            let lead = self.leads.evaluate(course.time, &course.values).nth(switch);
            if lead.is_some_and(|lead| is_beyond(lead, course.rates.is_above(switch))) {
                course.rates.flip(switch);
            }
        }
    }

    fn leads_at(
        &mut self,
        course: &Course<'_>,
        time: f64,
        end: f64,
    ) -> impl Iterator<Item = f64> + use<'_, 'a> {
        course.interpolate(time, end, &mut self.states);
        self.leads.evaluate(time, &self.states)
    }

    fn crossed_at(&mut self, course: &Course<'_>, time: f64, end: f64) -> Vec<usize> {
        let leads = self.leads_at(course, time, end).enumerate();
        leads
            .filter(|&(switch, lead)| is_beyond(lead, course.rates.is_above(switch)))
            .map(|one| one.0)
            .collect()
    }

    /// The first crossing in the step that ends at `end`.
    pub fn first_crossing(&mut self, course: &Course<'_>, end: f64) -> Option<Bracket> {
        let (count, part) = (self.hazards.jumps.len(), (end - course.time) / PARTS as f64);
        if count == 0 {
            return None;
        }
        self.leads.follow(&course.rates);
        let grid: [f64; PARTS + 1] =
            std::array::from_fn(|i| if i < PARTS { course.time + i as f64 * part } else { end });
        let mut leads = Vec::with_capacity(grid.len() * count);
        grid.iter().for_each(|&time| leads.extend(self.leads_at(course, time, end)));
        let mut suspects = Vec::new();
        for switch in 0..count {
            let lead = |i: usize| leads[i * count + switch];
            let is_above = course.rates.is_above(switch);
            suspects.extend((1..=PARTS).find(|&i| is_beyond(lead(i), is_above)).map(|i| grid[i]));
            // A lead may cross and come back between two looks. The vertex of a parabola through three shows where.
            for (i, time) in grid[..PARTS].iter().enumerate().skip(1) {
                let shift =
                    0.5 * (lead(i - 1) - lead(i + 1)) / (lead(i - 1) - 2.0 * lead(i) + lead(i + 1));
                suspects.extend((shift.abs() < 1.0).then(|| time + shift * part));
            }
        }
        suspects.sort_by(f64::total_cmp);
        let mut is_crossed = |time: f64| !self.crossed_at(course, time, end).is_empty();
        let mut after = suspects.into_iter().find(|&time| is_crossed(time))?;
        let mut before = grid.into_iter().rfind(|&time| time < after).unwrap_or(course.time);
        for _ in 0..HALVINGS {
            match 0.5 * (before + after) {
                middle if middle <= before || middle >= after => break,
                middle if is_crossed(middle) => after = middle,
                middle => before = middle,
            }
        }
        Some([before, after])
    }

    /// Takes the course across, within the step that ends at `end`.
    pub fn cross(&mut self, course: &mut Course<'_>, [before, after]: Bracket, end: f64) {
        let (crossed, dynamics) = (self.crossed_at(course, after, end), course.dynamics);
        let (mut left, mut right) = (course.values.clone(), course.values.clone());
        course.interpolate(before, end, &mut left);
        course.interpolate(after, end, &mut right);
        self.lead_slopes.follow(&course.rates);
        let slopes = Vec::from_iter(self.lead_slopes.evaluate(before, &left));
        let mut old = Vec::from_iter(course.rates.evaluate(before, &left));
        course.new = right;
        course.advance(after);
        for &switch in &crossed {
            course.rates.flip(switch);
            self.settle(course, &crossed);
            let new = Vec::from_iter(course.rates.evaluate(after, &course.values));
            let slopes = &slopes[switch * (1 + dynamics.directions.len())..];
            let moved = dynamics
                .directions
                .iter()
                .zip(&slopes[1..])
                .filter(|one| self.hazards.jumps[switch] && *one.1 != 0.0);
            for (components, shift) in moved {
                course.jump(components, [&old, &new], -shift / slopes[0]);
            }
            old = new;
        }
    }
}

/// A lead without a value crosses nothing.
fn is_beyond(lead: f64, is_above: bool) -> bool {
    if is_above { lead < 0.0 } else { lead >= 0.0 }
}
