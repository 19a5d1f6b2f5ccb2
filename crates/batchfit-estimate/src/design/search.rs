//! The search for a plan: each run in turn is replaced by the best one given all the others.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::schedule::Schedule;
use super::slopes::Slopes;
use super::{Planner, Run};
use crate::Observer;

const PASSES: usize = 3;
/// How many set-ups, spread over all that are allowed, are tried before the best one is refined.
const SURVEYED: usize = 24;
/// The best few of those get their samples exchanged before they are compared.
const FINALISTS: usize = 2;
/// A rise in the score of each draw that is not worth changing a plan for.
const NEGLIGIBLE: f64 = 1e-3;
/// Slopes are kept for later passes up to this many bytes.
const MEMORY: usize = 200 << 20;

/// What a plan may consist of.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Choices {
    /// For each condition, the values that it may have, ascending. None is empty.
    pub levels: Vec<Vec<f64>>,
    /// The times, ascending, or the sets of inputs at which a run may be sampled.
    pub places: Vec<Vec<f64>>,
    /// The least time between two samples of a run; 0 allows replicates.
    pub spacing: f64,
    /// Whether every run is sampled at the first place.
    pub always_first: bool,
    /// How many runs to plan.
    pub runs: usize,
    /// The samples of all runs together, from one for each run up to their [`Self::capacity`]. Without
    /// a number, every run is sampled at every place.
    pub samples: Option<usize>,
}

/// The level of each condition.
type Setup = Vec<usize>;

struct Search<'a> {
    planner: &'a Planner<'a>,
    choices: &'a Choices,
    kept: BTreeMap<Setup, Arc<Slopes>>,
    runs: Vec<(Setup, Schedule)>,
    /// What each run tells of the shared unknowns.
    shared: Vec<Vec<DMatrix<f64>>>,
}

impl Planner<'_> {
    /// The best plan that was found, in order of its conditions. Serial correlation is left out of the
    /// search, but not out of [`Self::errors`].
    pub fn optimise(&self, choices: &Choices, observer: &dyn Observer) -> Vec<Run> {
        let (kept, runs, shared) = Default::default();
        let mut search = Search { planner: self, choices, kept, runs, shared };
        observer.stage("planning", PASSES * choices.runs);
        for _ in 0..PASSES {
            let mut changed = false;
            for run in (0..choices.runs).take_while(|_| !observer.is_cancelled()) {
                changed |= search.improve(run);
                observer.advance();
            }
            search.share_out_samples();
            if !changed || observer.is_cancelled() {
                break;
            }
        }
        search.runs.sort_by(|a, b| a.0.cmp(&b.0));
        let run = |(setup, schedule): &(Setup, Schedule)| Run {
            conditions: choices.conditions(setup),
            samples: schedule.picks.iter().map(|&pick| choices.places[pick].clone()).collect(),
        };
        search.runs.iter().map(run).collect()
    }
}

impl Choices {
    fn conditions(&self, setup: &[usize]) -> Vec<f64> {
        self.levels.iter().zip(setup).map(|(levels, &level)| levels[level]).collect()
    }

    /// Optimal runs often lie at the limits, so a quarter of each range goes to each of its ends.
    fn survey(&self) -> BTreeSet<Setup> {
        let point = |index: usize| {
            let level = |(dimension, levels): (usize, &Vec<f64>)| {
                let dimension = dimension as u32 % sobol_burley::NUM_DIMENSIONS;
                let share = 2.0 * sobol_burley::sample(index as u32, dimension, 0) - 0.5;
                (share.clamp(0.0, 1.0) * (levels.len() - 1) as f32).round() as usize
            };
            self.levels.iter().enumerate().map(level).collect()
        };
        let mut setups = BTreeSet::new();
        for index in 0..8 * SURVEYED {
            if setups.len() < SURVEYED {
                setups.insert(point(index));
            }
        }
        setups
    }

    fn neighbours(&self, setup: &Setup) -> BTreeSet<Setup> {
        let moved = |condition: usize, step: isize| {
            let mut moved = setup.clone();
            moved[condition] =
                setup[condition].saturating_add_signed(step).min(self.levels[condition].len() - 1);
            moved
        };
        (0..setup.len()).flat_map(|index| [-3, -1, 1, 3].map(|step| moved(index, step))).collect()
    }
}

impl Search<'_> {
    fn negligible(&self) -> f64 {
        NEGLIGIBLE * self.planner.before.len() as f64
    }

    /// Adds or replaces a run, and says whether the plan gained by it.
    fn improve(&mut self, run: usize) -> bool {
        let (choices, background) = (self.choices, self.planner.without(run, &self.shared));
        let present = self.runs.get(run).map(|(setup, _)| (setup.clone(), self.among_others(run)));
        let count = choices.samples.map(|total| match &present {
            Some((_, schedule)) => schedule.picks.len(),
            None => (total + run) / choices.runs,
        });
        let mut tried = BTreeSet::new();
        let mut ranked: Vec<(f64, Setup, Schedule)> = Vec::new();
        let mut fresh = choices.survey();
        while !fresh.is_empty() {
            ranked.extend(self.fill(&fresh, count, &background));
            ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
            ranked.truncate(FINALISTS);
            tried.append(&mut fresh);
            fresh = &choices.neighbours(&ranked[0].1) - &tried;
        }
        let old = present.as_ref().map_or(f64::NEG_INFINITY, |present| present.1.score());
        let finalists = ranked.into_iter().map(|entry| (entry.1, entry.2)).chain(present);
        let exchanged = |(setup, mut schedule): (Setup, Schedule)| {
            schedule.exchange(choices);
            (schedule.score(), setup, schedule)
        };
        let finalists: Vec<_> = Vec::from_iter(finalists).into_par_iter().map(exchanged).collect();
        let Some((score, setup, schedule)) =
            finalists.into_iter().max_by(|a, b| a.0.total_cmp(&b.0))
        else {
            return false;
        };
        self.put(run, setup, schedule);
        score > old + self.negligible()
    }

    /// Each set-up with a first schedule and its score.
    fn fill(
        &mut self,
        setups: &BTreeSet<Setup>,
        count: Option<usize>,
        background: &[DMatrix<f64>],
    ) -> Vec<(f64, Setup, Schedule)> {
        let choices = self.choices;
        let filled = |setup: &Setup| {
            let slopes = self.kept.get(setup).cloned().unwrap_or_else(|| {
                let (conditions, samples) = (choices.conditions(setup), choices.places.clone());
                Arc::new(Slopes::new(self.planner, &Run { conditions, samples }))
            });
            let schedule = Schedule::filled(choices, slopes, count, background);
            (schedule.score(), setup.clone(), schedule)
        };
        let all: Vec<_> = setups.par_iter().map(filled).collect();
        for (_, setup, schedule) in &all {
            if self.kept.len() * schedule.slopes.bytes() < MEMORY {
                self.kept.insert(setup.clone(), schedule.slopes.clone());
            }
        }
        all
    }

    /// A run's schedule, with what the other runs now tell.
    fn among_others(&self, run: usize) -> Schedule {
        let Schedule { slopes, picks, .. } = &self.runs[run].1;
        Schedule::new(slopes.clone(), picks.clone(), &self.planner.without(run, &self.shared))
    }

    fn put(&mut self, run: usize, setup: Setup, schedule: Schedule) {
        let (shared, replaced) =
            (self.planner.shared_part(&schedule.information()), run..self.runs.len().min(run + 1));
        self.shared.splice(replaced.clone(), [shared]);
        self.runs.splice(replaced, [(setup, schedule)]);
    }

    /// Moves samples to the runs where they gain more. Each run keeps half of its even share, so that
    /// it can still show a fault of its own.
    fn share_out_samples(&mut self) {
        let (choices, runs) = (self.choices, self.runs.len());
        let Some(total) = choices.samples.filter(|_| runs > 1) else { return };
        let least = (total / runs).div_ceil(2).max(4);
        for _ in 0..total / 2 {
            let offers = |run: usize| {
                let (mut more, mut fewer) = (self.among_others(run), self.among_others(run));
                let gain = more.add_best(choices, 0).map(|added| (added.1, run, more));
                let loss = (fewer.picks.len() > least).then(|| fewer.remove_worst(choices));
                (gain, loss.flatten().map(|loss| (loss, run, fewer)))
            };
            let (gains, losses): (Vec<_>, Vec<_>) = (0..runs).into_par_iter().map(offers).unzip();
            let Some((gain, to, more)) =
                gains.into_iter().flatten().max_by(|a, b| a.0.total_cmp(&b.0))
            else {
                return;
            };
            let worthwhile = |offer: &(f64, usize, Schedule)| {
                offer.1 != to && offer.0 + self.negligible() < gain
            };
            let losses = losses.into_iter().flatten().filter(worthwhile);
            let Some((_, from, fewer)) = losses.min_by(|a, b| a.0.total_cmp(&b.0)) else { return };
            self.put(to, self.runs[to].0.clone(), more);
            self.put(from, self.runs[from].0.clone(), fewer);
        }
    }
}
