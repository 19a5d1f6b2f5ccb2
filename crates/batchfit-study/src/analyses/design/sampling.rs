//! Where new runs may be sampled, and how often.

use std::sync::Arc;

use batchfit_estimate::design::{Choices, Run};

use super::calendar::{Calendar, minutes};
use super::knowledge::Knowledge;
use super::new_runs::NewRuns;
use super::options::{DesignOptions, time};
use super::setup::{Condition, Setup};
use super::tidy::{levels, step_below};
use crate::error::{Error, Result, refuse};
use crate::wording::{count, quantity, rounded};
use batchfit_estimate::statistics::percentile;

const USUAL_RUNS: usize = 3;
const USUAL_SAMPLES: usize = 12;
/// Runs with more times than this were logged if the times are also under ten minutes apart, or if they
/// are five times as many.
const LOGGED: usize = 40;
const LOGGED_MINUTES: f64 = 10.0;
const MOST_LOGGED: f64 = 200_000.0;
/// About how many times, or sets of inputs, the search chooses among.
const TIMES: usize = 128;
const INPUT_SETS: f64 = 400.0;
/// Two levels of each of these are already a thousand sets.
const MOST_INPUTS: usize = 10;
/// A run is over once this share of its dose is left, in the median of a few draws.
const FINISHED: f64 = 0.01;
const FEW_DRAWS: usize = 8;

pub struct Sampling {
    pub choices: Choices,
    /// The longest run; 0 for a model without time.
    pub duration: f64,
    pub calendar: Option<Calendar>,
    /// The interval of a logger. The search then sees only some of its readings.
    pub every: Option<f64>,
    /// The limits of each input.
    pub inputs: Vec<[f64; 2]>,
}

impl Sampling {
    pub fn new(
        knowledge: &Arc<Knowledge<'_>>,
        setup: &Arc<Setup>,
        options: &DesignOptions,
    ) -> Result<Self> {
        let timed = knowledge.experiment.loaded.model.is_timed();
        let mut choices = Choices::default();
        choices.levels = setup.conditions.iter().map(|one| one.levels.clone()).collect();
        choices.runs = options.runs.map_or(if timed { USUAL_RUNS } else { 1 }, usize::from);
        choices.always_first = timed;
        let counts = knowledge.grids.iter().map(|grid| grid.times.len() as f64);
        let usual = percentile(counts, 0.5).map_or(USUAL_SAMPLES, |count| count as usize);
        choices.samples =
            Some(options.samples.map_or(choices.runs * usual.clamp(6, LOGGED), usize::from));
        let mut sampling =
            Self { choices, duration: 0.0, calendar: None, every: None, inputs: vec![] };
        if timed {
            sampling.place_times(knowledge, setup, options, usual)?;
        } else {
            sampling.place_inputs(knowledge, options)?;
        }
        Ok(sampling)
    }

    fn place_times(
        &mut self,
        knowledge: &Arc<Knowledge<'_>>,
        setup: &Arc<Setup>,
        options: &DesignOptions,
        usual_samples: usize,
    ) -> Result<()> {
        let loaded = knowledge.experiment.loaded;
        let shown = |time: f64| quantity(time, loaded.units.label("time").as_deref());
        let longest =
            percentile(knowledge.grids.iter().filter_map(|grid| grid.times.last().copied()), 1.0);
        self.duration = match time(loaded, "--duration", options.duration.as_deref())? {
            Some(duration) => duration,
            None => longest
                .filter(|&time| time > 0.0)
                .map_or_else(|| time_to_finish(knowledge, setup), Ok)?,
        };
        self.calendar = Calendar::new(loaded, options)?;
        let gap = |share: f64| {
            let times = knowledge.grids.iter().map(|grid| &grid.times);
            let gaps = times.flat_map(|times| times.windows(2).map(|two| two[1] - two[0]));
            percentile(gaps, share)
        };
        let by_hand = options.samples.is_some()
            || options.spacing.is_some()
            || options.hours.is_some()
            || options.weekdays;
        let was_logged = |gap: &f64| {
            let is_quick = minutes(loaded).is_some_and(|minutes| gap * minutes < LOGGED_MINUTES);
            usual_samples > if is_quick { LOGGED } else { 5 * LOGGED }
        };
        let logged = gap(0.5).filter(|gap| was_logged(gap) && !by_hand).map(|gap| rounded(gap, 5));
        self.every = time(loaded, "--every", options.every.as_deref())?.or(logged);
        let stated = time(loaded, "--spacing", options.spacing.as_deref())?;
        if let Some(interval) = self.every.or(stated).filter(|&interval| interval > self.duration) {
            let flag = if self.every.is_some() { "--every" } else { "--spacing" };
            refuse!(
                "the limits contradict each other: {flag} {} is longer than --duration {}",
                shown(interval),
                shown(self.duration)
            );
        }
        if let Some(every) = self.every {
            if self.duration / every * self.choices.runs as f64 > MOST_LOGGED {
                refuse!(
                    "a reading every {} for {} makes more than {MOST_LOGGED} readings. Raise --every.",
                    shown(every),
                    shown(self.duration)
                );
            }
            self.choices.places = self.logged(self.stride());
            self.choices.samples = None;
            return Ok(());
        }
        let (runs, samples) = (self.choices.runs, self.choices.samples.unwrap_or(0));
        let per_run = samples.div_ceil(runs);
        let usual = gap(0.1).map_or(step_below(self.duration / 50.0), |gap| {
            if rounded(gap, 2) == rounded(gap, 6) { rounded(gap, 2) } else { step_below(gap) }
        });
        self.choices.spacing =
            stated.unwrap_or(usual.min(step_below(self.duration / per_run as f64)));
        self.choices.places = self.times(TIMES.max(2 * per_run));
        let capacity = self.choices.capacity();
        if capacity < per_run && options.samples.is_some() || self.choices.places.len() < 2 {
            let hours = self.calendar.map(|calendar| format!(", sampled {}", calendar.describe()));
            refuse!(
                "the limits contradict each other: {} cannot hold {}. With --spacing {} and --duration {}{}, a run has room for {}.",
                count(runs, "run"),
                count(samples, "sample"),
                shown(self.choices.spacing),
                shown(self.duration),
                hours.unwrap_or_default(),
                capacity.min(self.choices.places.len())
            );
        }
        self.choices.samples = Some(samples.min(capacity.saturating_mul(runs)));
        Ok(())
    }

    /// Round times within the working hours. If they are too many, the later ones are thinned out.
    fn times(&self, most: usize) -> Vec<Vec<f64>> {
        let (spacing, fine) = (self.choices.spacing, self.duration / 60.0);
        // A step of several hours could miss every working day.
        let fine = self.calendar.map_or(fine, |calendar| fine.min(60.0 / calendar.minutes));
        let parts = [1.0, 2.0, 4.0].into_iter().find(|parts| spacing / parts <= fine);
        let step =
            parts.filter(|_| spacing > 0.0).map_or(step_below(fine), |parts| spacing / parts);
        let step = step.max(step_below(self.duration / 1e5));
        let last = (self.duration / step * (1.0 + 1e-9)) as u64;
        let allowed = |&index: &u64| {
            self.calendar.is_none_or(|calendar| calendar.allows(index as f64 * step))
        };
        let mut indices = Vec::from_iter((0..=last).filter(allowed));
        let mut growth = 0.25 / most as f64;
        while indices.len() > most {
            let (mut previous, end) = (0, indices[indices.len() - 1]);
            indices.retain(|&index| {
                let stride = step_below((growth * index as f64).max(1.0)) as u64;
                let keep = index == end || index % stride == 0 || index - previous > 2 * stride;
                previous = if keep { index } else { previous };
                keep
            });
            growth *= 1.2;
        }
        indices.into_iter().map(|index| vec![rounded(index as f64 * step, 7)]).collect()
    }

    /// How many of a logger's readings each one stands for in the search.
    pub fn stride(&self) -> usize {
        self.every.map_or(1, |every| (self.duration / every / (2 * TIMES) as f64).ceil() as usize)
    }

    /// The time of every `stride`-th reading of a logger.
    pub fn logged(&self, stride: usize) -> Vec<Vec<f64>> {
        let every = self.every.unwrap_or(self.duration);
        let last = (self.duration / every * (1.0 + 1e-4)) as usize;
        (0..=last).step_by(stride).map(|index| vec![rounded(index as f64 * every, 7)]).collect()
    }

    fn place_inputs(&mut self, knowledge: &Knowledge<'_>, options: &DesignOptions) -> Result<()> {
        let loaded = knowledge.experiment.loaded;
        if let Some(flag) = options.timing_flag() {
            refuse!("{flag}: this model has no time. Leave the flag out.");
        }
        for (index, name) in loaded.model.file().inputs.iter().enumerate() {
            let seen = |share| {
                percentile(knowledge.grids.iter().flat_map(|g| &g.inputs[index]).copied(), share)
            };
            let [min, max] = options.range(name, &loaded.units.variable(name), true)?;
            let Some(high) = max.or(seen(1.0).map(|high| high.max(min.unwrap_or(high)))) else {
                refuse!(
                    "nothing tells how high {name} can be. Add --max {name}=..., or --set {name}=..."
                );
            };
            self.inputs.push([min.unwrap_or(seen(0.0).unwrap_or(0.0).min(high)), high]);
        }
        let varied = self.inputs.iter().filter(|range| range[0] < range[1]).count();
        if varied > MOST_INPUTS {
            refuse!("a plan can vary {MOST_INPUTS} inputs at most. Hold the others with --set.");
        }
        let each = (INPUT_SETS.powf(1.0 / varied.max(1) as f64) as usize).clamp(2, 200);
        self.choices.places = self.inputs.iter().fold(vec![Vec::new()], |sets, &range| {
            let levels = levels(range, each);
            let extended = |set: &Vec<f64>| {
                Vec::from_iter(levels.iter().map(|&one| [&set[..], &[one]].concat()))
            };
            sets.iter().flat_map(extended).collect()
        });
        Ok(())
    }
}

/// Ample time for the highest doses to be used up when everything else is at its lowest.
fn time_to_finish(knowledge: &Arc<Knowledge<'_>>, setup: &Arc<Setup>) -> Result<f64> {
    let model = &knowledge.experiment.loaded.model;
    let dosed = setup.conditions.iter().filter(|one| one.is_dose);
    let states =
        Vec::from_iter(dosed.filter_map(|one| model.parameters()[one.parameter].state.as_deref()));
    let problem = "nothing tells how long a run may last. Add it, as in --duration \"3 d\".";
    let unknown = || Error::Request(problem.to_owned());
    if states.is_empty() {
        return Err(unknown());
    }
    let new_runs = NewRuns::new((knowledge, setup), 0..FEW_DRAWS, &states, 0.0, 0)?;
    let level = |one: &Condition| one.levels[if one.is_dose { one.levels.len() - 1 } else { 0 }];
    let conditions = Vec::from_iter(setup.conditions.iter().map(level));
    let is_finished = |&time: &f64| {
        let run = Run { conditions: conditions.clone(), samples: vec![vec![0.0], vec![time]] };
        new_runs.values(&run, states.len()).into_iter().all(|state| {
            let [start, end] = [0, 1].map(|sample| percentile(state[sample].clone(), 0.5));
            start.zip(end).is_some_and(|(start, end)| end <= FINISHED * start)
        })
    };
    let finished = (-12..=24).map(|power| 10_f64.powf(f64::from(power) / 4.0)).find(is_finished);
    finished.map(|time| rounded(1.5 * time, 1)).ok_or_else(unknown)
}
