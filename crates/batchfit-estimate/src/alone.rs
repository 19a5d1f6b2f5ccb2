//! Runs that share no parameter of the model. Each is searched and profiled on its own, so the work stays
//! linear in their number; only the noise is estimated from all.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use crate::noise::NoiseModel;
use crate::objective::{Loss, Objective, Point};
use crate::refine::Optimum;
use crate::{
    Effort, Fit, Function, Interval, Memory, Method, Model, Observer, Options, Prediction, Problem,
    RunData, Search, Target,
};

/// A run's fit has found a better optimum if some coordinate has moved this far.
const MOVED: f64 = 0.01;

/// Places in the whole position, with their new coordinates.
type Moves = Vec<(usize, f64)>;

/// One run as a problem and a model.
struct Alone<'a> {
    whole: &'a Objective<'a>,
    run: usize,
    /// The place of each of its parameters in the whole problem.
    places: Vec<usize>,
    problem: Problem,
}

impl<'a> Alone<'a> {
    fn new(whole: &'a Objective<'a>, problem: &Problem, run: usize) -> Self {
        let data = &problem.runs[run];
        let places = Vec::from_iter(data.directions.iter().flatten().copied());
        let place =
            |parameter: &Option<usize>| places.iter().position(|&own| Some(own) == *parameter);
        let runs = vec![RunData {
            directions: data.directions.iter().map(place).collect(),
            series: data.series.clone(),
        }];
        let parameters = places.iter().map(|&place| problem.parameters[place]).collect();
        Self {
            whole,
            run,
            problem: Problem { parameters, runs, noise: problem.noise.clone() },
            places,
        }
    }

    /// Its part of the cost, with the noise held at `values`.
    fn objective(&self, values: &[f64]) -> Objective<'_> {
        let loss = match self.whole.loss.held_at(values) {
            Loss::Squares { weights } => {
                Loss::Squares { weights: Arc::new(vec![weights[self.run].clone()]) }
            }
            Loss::Likelihood { noise, leverages } => {
                Loss::Likelihood { noise, leverages: Arc::new(vec![leverages[self.run].clone()]) }
            }
        };
        Objective::new(self, &self.problem, &[], loss)
    }

    /// Puts numbers for its own parameters into those for all.
    fn place(&self, own: &[f64], all: &mut Vec<f64>) {
        all.resize(all.len().max(self.whole.model_parameters), 0.0);
        self.places.iter().zip(own).for_each(|(&place, &value)| all[place] = value);
    }
}

impl Model for Alone<'_> {
    fn predict(
        &self,
        _runs: Range<usize>,
        values: &[f64],
        scales: &[f64],
        effort: Effort,
        memory: &mut Memory,
        receive: &mut dyn FnMut(usize, Option<&dyn Prediction>),
    ) {
        memory.with(|(all, memory): &mut (Point, Memory)| {
            self.place(values, &mut all.values);
            self.place(scales, &mut all.scales);
            let mut receive = |_, prediction: Option<&dyn Prediction>| receive(0, prediction);
            self.whole.model.predict(
                self.run..self.run + 1,
                &all.values,
                &all.scales,
                effort,
                memory,
                &mut receive,
            );
        });
    }

    fn is_exact(&self) -> bool {
        self.whole.model.is_exact()
    }
}

/// As [`crate::search::search`]. The record adds up each run's best end, its second best, and so on.
pub fn search(
    objective: &Objective<'_>,
    problem: &Problem,
    options: &Options,
    known_noise: bool,
    observer: &dyn Observer,
) -> (Search, Vec<Vec<f64>>) {
    observer.stage("searching", problem.runs.len());
    let of_run = |run: usize| {
        let alone = Alone::new(objective, problem, run);
        let (mut record, optima) = crate::search::search(
            &alone.objective(&[]),
            &alone.problem.parameters,
            options,
            known_noise,
            &(),
        );
        record
            .sums_of_squares
            .sort_by(|a, b| a.unwrap_or(f64::INFINITY).total_cmp(&b.unwrap_or(f64::INFINITY)));
        observer.advance();
        (alone, record, optima)
    };
    let all: Vec<_> = (0..problem.runs.len()).into_par_iter().map(of_run).collect();
    let starts = all.iter().map(|one| one.1.sums_of_squares.len()).min().unwrap_or(0);
    let sum = |start: usize| all.iter().map(|one| one.1.sums_of_squares[start]).sum();
    let reached_below = all.iter().map(|one| one.1.reached_below).sum();
    let mut position = Some(Vec::new());
    for (alone, _, optima) in &all {
        position = position.zip(optima.first()).map(|(mut position, own)| {
            alone.place(own, &mut position);
            position
        });
    }
    (
        Search { sums_of_squares: (0..starts).map(sum).collect(), reached_below },
        Vec::from_iter(position),
    )
}

impl Fit<'_> {
    pub(crate) fn profiled_alone(
        &mut self,
        targets: &[(Target<'_>, Method)],
        observer: &dyn Observer,
    ) -> Vec<Interval> {
        let mut by_run = vec![Vec::new(); self.problem.runs.len()];
        for (index, (target, _)) in targets.iter().enumerate() {
            let run = match *target {
                Target::Parameter(parameter) => self.optimum.objective.layout.home[parameter],
                Target::Derived(run, _) => run,
            };
            by_run[run].push(index);
        }
        observer.stage("profiling", by_run.len());
        let degrees = self.degrees_of_freedom();
        let of_run = |(run, own): (usize, &Vec<usize>)| {
            let found = self.profile_run(
                run,
                &Vec::from_iter(own.iter().map(|&index| targets[index])),
                degrees,
            );
            observer.advance();
            found
        };
        let Some(found) = by_run.par_iter().enumerate().map(of_run).collect::<Option<Vec<_>>>()
        else {
            return self.profiled_together(targets, observer);
        };
        let (mut position, mut intervals) = (self.optimum.minimum.position.clone(), Vec::new());
        for ((own, moved), indices) in found.into_iter().zip(by_run) {
            moved.into_iter().for_each(|(place, new)| position[place] = new);
            intervals.extend(indices.into_iter().zip(own));
        }
        if position
            .iter()
            .zip(&self.optimum.minimum.position)
            .any(|(new, old)| (new - old).abs() > MOVED)
        {
            self.move_to(&position, false);
        }
        intervals.sort_by_key(|one| one.0);
        intervals.into_iter().map(|one| one.1).collect()
    }

    /// The intervals of one run's targets, and where its parameters end.
    fn profile_run(
        &self,
        run: usize,
        targets: &[(Target<'_>, Method)],
        degrees: Option<f64>,
    ) -> Option<(Vec<Interval>, Moves)> {
        let alone = &Alone::new(&self.optimum.objective, self.problem, run);
        let start =
            Vec::from_iter(alone.places.iter().map(|&place| self.optimum.minimum.position[place]));
        let optimum =
            Optimum::find(alone.objective(&self.point.values), &start, NoiseModel::default())?;
        let mut fit = Fit {
            outer_degrees: degrees,
            ..Fit::at(&alone.problem, self.options.clone(), optimum)
        };
        let functions = Vec::from_iter(targets.iter().map(|&(target, _)| {
            move |values: &[f64], scales: &[f64]| {
                let (Target::Derived(_, function), mut all) = (target, Point::default()) else {
                    return None;
                };
                alone.place(values, &mut all.values);
                alone.place(scales, &mut all.scales);
                function(&all.values, &all.scales)
            }
        }));
        let own = targets.iter().zip(&functions).map(|(&(target, method), function)| {
            let target = match target {
                Target::Parameter(parameter) => {
                    Target::Parameter(alone.places.iter().position(|&place| place == parameter)?)
                }
                Target::Derived(..) => Target::Derived(0, function as Function<'_>),
            };
            Some((target, method))
        });
        let intervals = fit.profiled_together(&own.collect::<Option<Vec<_>>>()?, &());
        Some((intervals, alone.places.iter().copied().zip(fit.optimum.minimum.position).collect()))
    }
}
