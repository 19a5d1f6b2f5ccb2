//! The samples of one run: added where they gain most, then exchanged one at a time.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::Choices;
use super::slopes::Slopes;

const EXCHANGE_PASSES: usize = 4;

#[derive(Clone)]
pub struct Schedule {
    pub slopes: Arc<Slopes>,
    /// Indices into [`Choices::places`], ascending.
    pub picks: Vec<usize>,
    /// For each draw, the information from these samples and from everything else.
    total: Vec<DMatrix<f64>>,
}

impl Schedule {
    pub fn new(slopes: Arc<Slopes>, picks: Vec<usize>, background: &[DMatrix<f64>]) -> Self {
        let mut total = background.to_vec();
        picks.iter().for_each(|&place| slopes.add(place, 1.0, &mut total));
        Self { slopes, picks, total }
    }

    /// A schedule of `count` samples, or of every place without a count.
    pub fn filled(
        choices: &Choices,
        slopes: Arc<Slopes>,
        count: Option<usize>,
        background: &[DMatrix<f64>],
    ) -> Self {
        let given = if count.is_some() { choices.fixed_picks() } else { choices.places.len() };
        let mut schedule = Self::new(slopes, (0..given).collect(), background);
        let count = count.unwrap_or(0);
        while schedule.picks.len() < count && schedule.add_best(choices, count).is_some() {}
        schedule
    }

    pub fn score(&self) -> f64 {
        self.slopes.score(&self.total)
    }

    /// For each draw, the information from these samples alone.
    pub fn information(&self) -> Vec<DMatrix<f64>> {
        let zeros: Vec<_> =
            self.total.iter().map(|m| DMatrix::zeros(m.nrows(), m.ncols())).collect();
        Self::new(self.slopes.clone(), self.picks.clone(), &zeros).total
    }

    /// Adds the best sample that leaves room for `count` in all, and returns its place and gain.
    pub fn add_best(&mut self, choices: &Choices, count: usize) -> Option<(usize, f64)> {
        let mut gains = self.slopes.gains(&self.total);
        loop {
            let best = (0..gains.len()).rev().max_by(|&a, &b| gains[a].total_cmp(&gains[b]))?;
            if gains[best] < 0.0 {
                return None;
            } else if choices.is_clear(best, &self.picks) {
                let position = self.picks.partition_point(|&pick| pick < best);
                self.picks.insert(position, best);
                if self.picks.len() >= count || choices.room(&self.picks) >= count {
                    self.slopes.add(best, 1.0, &mut self.total);
                    return Some((best, gains[best]));
                }
                self.picks.remove(position);
            }
            gains[best] = -1.0;
        }
    }

    fn remove(&mut self, place: usize) {
        self.picks.remove(self.picks.partition_point(|&pick| pick < place));
        self.slopes.add(place, -1.0, &mut self.total);
    }

    /// Removes the sample that is missed least, and returns the loss.
    pub fn remove_worst(&mut self, choices: &Choices) -> Option<f64> {
        let score_without = |&place: &usize| {
            let mut total = self.total.clone();
            self.slopes.add(place, -1.0, &mut total);
            (place, self.slopes.score(&total))
        };
        let movable = self.picks.iter().skip(choices.fixed_picks());
        let (place, score) = movable.map(score_without).max_by(|a, b| a.1.total_cmp(&b.1))?;
        let loss = self.score() - score;
        self.remove(place);
        Some(loss)
    }

    /// Moves each sample in turn to the best place for it, until none moves.
    pub fn exchange(&mut self, choices: &Choices) {
        let count = self.picks.len();
        for _ in 0..EXCHANGE_PASSES * usize::from(choices.samples.is_some()) {
            let before = self.picks.clone();
            for &place in before.iter().skip(choices.fixed_picks()) {
                self.remove(place);
                self.add_best(choices, count);
            }
            if self.picks == before {
                break;
            }
        }
    }
}

impl Choices {
    fn fixed_picks(&self) -> usize {
        usize::from(self.always_first)
    }

    fn are_apart(&self, a: usize, b: usize) -> bool {
        // Times that were rounded for the bench may fall a little short of the spacing.
        (self.places[a][0] - self.places[b][0]).abs() >= 0.999 * self.spacing
    }

    fn is_clear(&self, place: usize, picks: &[usize]) -> bool {
        let next = picks.partition_point(|&pick| pick < place);
        picks[next.saturating_sub(1)..].iter().take(2).all(|&pick| self.are_apart(place, pick))
    }

    /// The most samples that a run with these can have.
    fn room(&self, picks: &[usize]) -> usize {
        if self.spacing == 0.0 {
            return usize::MAX;
        }
        let (mut last, mut count) = (None, picks.len());
        for place in 0..self.places.len() {
            if last.is_none_or(|last| self.are_apart(last, place)) && self.is_clear(place, picks) {
                (last, count) = (Some(place), count + 1);
            }
        }
        count
    }

    /// The most samples that one run can have.
    pub fn capacity(&self) -> usize {
        self.room(&[])
    }
}
