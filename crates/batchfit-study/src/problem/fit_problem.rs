//! An experiment and its readings as an estimation problem.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use batchfit_estimate::{
    Effort, Memory, Model, Observer, OwnValues, Prediction, Problem, RunData, Series,
};
use batchfit_ingest::Observation;
use batchfit_ode::{Role, Solution, Workspace};

use super::{Evaluator, Experiment, RunSetup, Source, Variation, clipped, events, means, ranges};
use crate::error::Result;
use crate::progress::Progress;
use crate::study::LoadedStudy;

/// Up to this many rows, the order along a single input is used to look for a pattern in the residuals.
const ORDERED_ROWS: usize = 40;

/// The distinct times, or sets of inputs, at which a run has readings.
#[derive(Debug, Clone, Default)]
pub struct Grid {
    /// Zeros for a model without time.
    pub times: Vec<f64>,
    /// One column for each input, in working units.
    pub inputs: Vec<Vec<f64>>,
    pub(super) inner_inputs: Vec<Vec<f64>>,
}

impl Grid {
    /// The times, or the first input.
    pub fn horizontal(&self) -> &[f64] {
        self.inputs.first().unwrap_or(&self.times)
    }
}

/// The model as the estimation sees it.
#[derive(Debug, Clone)]
pub struct Predictor {
    pub evaluator: Arc<Evaluator>,
    pub runs: Vec<RunSetup>,
    pub grids: Arc<Vec<Grid>>,
    exact: bool,
    /// Once this is cancelled, every prediction fails at once, and so every search and profile ends.
    pub progress: Progress,
}

/// An experiment, ready to be fitted.
pub struct FitProblem<'a> {
    pub experiment: Experiment<'a>,
    pub predictor: Predictor,
    /// The runs to fit.
    pub to_fit: Problem,
    /// The same with wider and wider ranges, for as long as a best fit is held back by one.
    pub widened: [OnceLock<Problem>; 4],
    /// The runs that are held out, and their own parameters.
    pub held_out: Problem,
    pub variation: Variation,
    /// For each run and series, where each reading is in the dataset's observations.
    pub origins: Vec<Vec<Vec<u32>>>,
}

impl<'a> FitProblem<'a> {
    pub fn new(loaded: &'a LoadedStudy, progress: &Progress) -> Result<Self> {
        let (LoadedStudy { study, dataset, model, .. }, mut experiment) =
            (loaded, Experiment::of_readings(loaded)?);
        experiment.warnings.extend(events::after_the_readings(loaded)?);
        if experiment.fitted_runs().is_empty() {
            return Err(study.error(&["hold_out"], "no run with readings is left to fit"));
        } else if experiment.fitted_free().is_empty() {
            return Err(study.error(&["parameters"], "every parameter is fixed, so there is nothing to fit. Free one, or use `batchfit simulate`."));
        }
        let signals: Vec<&str> =
            dataset.signals.iter().map(|signal| signal.name.as_str()).collect();
        let evaluator = experiment.signal_evaluator(&signals)?;
        let mut by_run = vec![Vec::new(); dataset.runs.len()];
        let biomass = loaded.role(Role::Biomass).and_then(|name| loaded.signal_index(name));
        let is_fitted = |one: &Observation| {
            Some(one.signal as usize) != biomass || !loaded.sterile.contains(&(one.run as usize))
        };
        for (index, observation) in
            dataset.observations.iter().enumerate().filter(|one| is_fitted(one.1))
        {
            by_run[observation.run as usize].push(index as u32);
        }
        let (mut grids, mut runs, mut origins) = (Vec::new(), Vec::new(), Vec::new());
        for run in &experiment.runs {
            let rows = run.data.map(|place| std::mem::take(&mut by_run[place])).unwrap_or_default();
            let (mut grid, series, rows) = arrange(loaded, rows);
            grid.inner_inputs = evaluator.inner_inputs(&grid.inputs);
            let free = |&parameter: &usize| {
                let acts = !run.is_sterile || experiment.acts_without_cells(parameter);
                if let (Source::Free(index), true) = (run.sources[parameter], acts) {
                    Some(index)
                } else {
                    None
                }
            };
            grids.push(grid);
            runs.push(RunData { directions: experiment.varied.iter().map(free).collect(), series });
            origins.push(rows);
        }
        let mut parameters = ranges::parameters(&experiment, &runs, &grids)?;
        for (parameter, free) in parameters.iter_mut().zip(&experiment.free) {
            parameter.moves_corner = evaluator.system.moves_corner(free.parameter);
        }
        let held_out = Problem {
            parameters: parameters.split_off(experiment.fitted_free().len()),
            runs: runs.split_off(experiment.fitted_runs().len()),
            noise: Vec::new(),
        };
        let noise = signals.iter().map(|signal| loaded.noise(signal)).collect::<Result<_, _>>()?;
        let predictor = Predictor {
            evaluator: Arc::new(evaluator),
            runs: experiment.runs.clone(),
            grids: Arc::new(grids),
            exact: model.file().states.is_empty(),
            progress: progress.clone(),
        };
        let mut to_fit = Problem { parameters, runs, noise };
        means::weigh(dataset, &origins, &mut to_fit);
        if model.is_timed() {
            clipped::censor(&mut to_fit);
        }
        let variation = Variation::of(&experiment, &to_fit)?;
        Ok(Self {
            experiment,
            predictor,
            to_fit,
            widened: Default::default(),
            variation,
            held_out,
            origins,
        })
    }

    /// Every series of readings to fit.
    pub fn series(&self) -> impl Iterator<Item = &Series> + Clone {
        self.to_fit.runs.iter().flat_map(|run| &run.series)
    }

    /// The first run that cannot be solved at some values, and why, in sentences.
    pub fn failure(&self, values: &[f64]) -> Option<String> {
        let (evaluator, model) = (&self.predictor.evaluator, &self.experiment.loaded.model);
        self.runs().filter(|run| !run.0.held_out).find_map(|(run, grid, _)| {
            let failure =
                evaluator.failure(model, run, values, (&grid.times, &grid.inputs), true)?;
            Some(format!("In run {}, {failure}", run.name))
        })
    }

    /// The fitted runs and then those held out, each with where it was sampled and what was read.
    pub fn runs(&self) -> impl Iterator<Item = (&RunSetup, &Grid, &RunData)> {
        let data = self.to_fit.runs.iter().chain(&self.held_out.runs);
        let setups = self.experiment.runs.iter().zip(self.predictor.grids.iter());
        setups.zip(data).map(|((setup, grid), data)| (setup, grid, data))
    }
}

/// Sorts a run's readings, so that the order of the rows cannot matter.
fn arrange(loaded: &LoadedStudy, mut rows: Vec<u32>) -> (Grid, Vec<Series>, Vec<Vec<u32>>) {
    let dataset = &loaded.dataset;
    let at = |row: u32| &dataset.observations[row as usize];
    let place = |observation| place_of(dataset, observation);
    let key = |row: u32| (place(at(row)), at(row).value, at(row).below_limit);
    rows.sort_by(|&a, &b| key(a).partial_cmp(&key(b)).unwrap_or(std::cmp::Ordering::Equal));
    let mut grid = Grid { inputs: vec![Vec::new(); dataset.inputs.len()], ..Grid::default() };
    let mut series: Vec<Series> = (0..dataset.signals.len())
        .map(|signal| Series::new(signal, Vec::new(), Vec::new()))
        .collect();
    let mut origins = vec![Vec::new(); series.len()];
    let ordered =
        dataset.inputs.is_empty() || dataset.inputs.len() == 1 && rows.len() <= ORDERED_ROWS;
    for (sample, same) in rows.chunk_by(|&a, &b| place(at(a)) == place(at(b))).enumerate() {
        grid.times.push(at(same[0]).time);
        let inputs = grid.inputs.iter_mut().zip(place(at(same[0])));
        inputs.for_each(|(column, &value)| column.push(value));
        for &row in same {
            let (observation, signal) = (at(row), at(row).signal as usize);
            series[signal].samples.push(sample as u32);
            series[signal].values.push(observation.value);
            series[signal].below_limit.push(observation.below_limit);
            series[signal].times.extend(ordered.then(|| place(observation)[0]));
            origins[signal].push(row);
        }
    }
    series.retain(|series| !series.values.is_empty());
    origins.retain(|origins| !origins.is_empty());
    (grid, series, origins)
}

/// An observation's inputs, or else its time.
fn place_of<'a>(dataset: &'a batchfit_ingest::Dataset, observation: &'a Observation) -> &'a [f64] {
    observation.condition.map_or(std::slice::from_ref(&observation.time), |index| {
        &dataset.conditions[index as usize].values
    })
}

pub struct Solved<'a>(pub &'a Solution);

impl Prediction for Solved<'_> {
    fn column(&self, signal: usize, column: usize) -> &[f64] {
        column.checked_sub(1).map_or_else(
            || self.0.values(signal),
            |direction| self.0.sensitivities(signal, direction),
        )
    }
}

impl Model for Predictor {
    fn predict(
        &self,
        runs: Range<usize>,
        values: &[f64],
        scales: &[f64],
        effort: Effort,
        memory: &mut Memory,
        receive: &mut dyn FnMut(usize, Option<&dyn Prediction>),
    ) {
        self.predict_own(runs, (values, scales, &OwnValues::default()), effort, memory, receive);
    }

    fn predict_own(
        &self,
        runs: Range<usize>,
        (values, scales, own): (&[f64], &[f64], &OwnValues),
        effort: Effort,
        memory: &mut Memory,
        receive: &mut dyn FnMut(usize, Option<&dyn Prediction>),
    ) {
        if self.progress.is_cancelled() {
            return runs.for_each(|run| receive(run, None));
        }
        let (evaluator, setups) = (&self.evaluator, &self.runs[runs.clone()]);
        let events = setups.iter().map(|setup| setup.events.len()).max().unwrap_or(0);
        let accuracy = evaluator.accuracy(effort.tolerance, effort.exploring, events);
        memory.with(|(workspace, arguments): &mut (Workspace, Vec<f64>)| {
            arguments.clear();
            for (run, setup) in runs.clone().zip(setups) {
                evaluator.arguments(setup, (values, scales, own.of(run)), arguments);
            }
            let each = setups.iter().zip(&self.grids[runs.clone()]);
            let each = each.zip(arguments.chunks(evaluator.argument_count()));
            let to_solve = Vec::from_iter(each.map(|((setup, grid), arguments)| {
                evaluator.run(setup, arguments, &grid.times, &grid.inner_inputs)
            }));
            evaluator.system.solve(&to_solve, accuracy, workspace, &mut |index, solution| {
                match solution {
                    Ok(solution) => receive(runs.start + index, Some(&Solved(solution))),
                    Err(_) => receive(runs.start + index, None),
                }
            });
        });
    }

    fn restricted(&self, samples: &[Vec<u32>]) -> Option<Box<dyn Model>> {
        let restrict = |(grid, samples): (&Grid, &Vec<u32>)| {
            let pick =
                |column: &Vec<f64>| samples.iter().map(|&sample| column[sample as usize]).collect();
            Grid {
                times: pick(&grid.times),
                inputs: Vec::new(),
                inner_inputs: grid.inner_inputs.iter().map(pick).collect(),
            }
        };
        let grids = Arc::new(self.grids.iter().zip(samples).map(restrict).collect());
        Some(Box::new(Self { grids, ..self.clone() }))
    }

    fn is_exact(&self) -> bool {
        self.exact
    }
}
