//! New runs as the planner sees them: their predictions, unknowns and noise.

use std::ops::Range;
use std::sync::Arc;

use batchfit_estimate::design::{ExpectedNoise, Planner, Run, Trial};
use batchfit_estimate::statistics::percentile;
use batchfit_estimate::{NoiseKind, Prediction, Random};
use batchfit_ode::{Accuracy, Event, Workspace};

use super::knowledge::{Draw, Knowledge};
use super::setup::{NewSource, Setup, Trust};
use super::unknowns::PlanUnknown;
use crate::error::Result;
use crate::problem::{Evaluator, RunSetup, Solved, Source, events_of_run};
use crate::warning::{Warning, WarningKind};
use crate::wording::{list, quantity};

/// Slopes need only rank plans, but at a looser tolerance a run that is used up can go wrong.
const TOLERANCE: f64 = 1e-5;
/// The noise of a signal that was never measured: shares of its greatest value, and of each reading.
const ASSUMED_NOISE: [f64; 2] = [0.01, 0.03];

/// A run is of no use if its dissolved oxygen falls below this share of that at the start.
const LEAST_OXYGEN: f64 = 0.25;

/// For each signal and sample of a run, the prediction under each draw that has one.
pub type Course = Vec<Vec<Vec<f64>>>;

pub struct NewRuns<'a> {
    knowledge: Arc<Knowledge<'a>>,
    setup: Arc<Setup>,
    /// Which of the draws it predicts for.
    draws: Range<usize>,
    evaluator: Evaluator,
    events: Vec<Event>,
    /// For each draw and condition, by how many standard deviations it misses its aim.
    misses: Vec<Vec<f64>>,
    scatter: f64,
    /// The signals that are dissolved oxygen. The models go on where it runs out, and a culture does not.
    oxygen: Vec<usize>,
}

impl<'a> NewRuns<'a> {
    pub fn new(
        (knowledge, setup): (&Arc<Knowledge<'a>>, &Arc<Setup>),
        draws: Range<usize>,
        signals: &[&str],
        scatter: f64,
        seed: u64,
    ) -> Result<Self> {
        let (experiment, loaded) = (&knowledge.experiment, knowledge.experiment.loaded);
        let evaluator = experiment.signal_evaluator(signals)?;
        if let Some(absent) =
            evaluator.used().find(|&p| setup.sources[p] == NewSource::Same(Source::Absent))
        {
            return Err(experiment.missing(absent, &experiment.runs[0].name));
        }
        let mut random = Random::new(seed);
        let state = |signal: usize| loaded.model.file().states.get(signals[signal]);
        let is_oxygen =
            |&signal: &usize| state(signal).is_some_and(|s| s.compound.as_deref() == Some("O2"));
        Ok(Self {
            knowledge: knowledge.clone(),
            setup: setup.clone(),
            misses: draws.clone().map(|_| random.normals(setup.conditions.len(), 0.0)).collect(),
            draws,
            evaluator,
            events: events_of_run(loaded, "")?,
            scatter,
            oxygen: (0..signals.len()).filter(is_oxygen).collect(),
        })
    }

    pub fn draws(&self) -> &[Draw] {
        &self.knowledge.draws[self.draws.clone()]
    }

    pub fn planner<'b>(
        &'b self,
        noises: &'b [ExpectedNoise],
        constants: &[PlanUnknown],
    ) -> Planner<'b> {
        let unknowns = Vec::from_iter(constants.iter().map(|one| one.unknown));
        let information = Vec::from_iter(self.draws().iter().map(|draw| &draw.information[..]));
        Planner::new(self, noises, &unknowns, &information)
    }

    /// A parameter's value under one draw, and the change in it that counts as one unit.
    fn value(&self, parameter: usize, draw: usize, conditions: &[f64]) -> (f64, f64) {
        let drawn = |free: usize| {
            let value = self.draws()[draw].values[free];
            (value, self.knowledge.known[free].scale(value))
        };
        match &self.setup.sources[parameter] {
            NewSource::Same(_) => (0.0, 0.0),
            NewSource::Shared(free) => drawn(*free),
            NewSource::Like(earlier) => drawn(earlier[draw % earlier.len()]),
            NewSource::Set(index) => {
                let miss = self.scatter * self.misses[draw][*index];
                let miss = match self.setup.conditions[*index].trust {
                    Trust::Within(share) => miss.clamp(-share, share),
                    _ => miss,
                };
                (conditions[*index] * miss.exp(), conditions[*index].abs())
            }
        }
    }

    pub fn values(&self, run: &Run, signals: usize) -> Course {
        let mut values = vec![vec![Vec::new(); run.samples.len()]; signals];
        self.predict(run, &mut |_, prediction| {
            let Some(prediction) = prediction else { return };
            for (signal, samples) in values.iter_mut().enumerate() {
                let predicted = prediction.column(signal, 0);
                samples.iter_mut().zip(predicted).for_each(|(all, &one)| all.push(one));
            }
        });
        values
    }

    /// The noise of each signal: as fitted, else as stated, else assumed from its size in `runs`.
    pub fn noises(
        &self,
        signals: &[&str],
        runs: &[Run],
    ) -> Result<(Vec<ExpectedNoise>, Option<Warning>)> {
        let loaded = self.knowledge.experiment.loaded;
        let (mut noises, mut assumed) = (Vec::new(), Vec::new());
        for (index, &signal) in signals.iter().enumerate() {
            let measured = loaded.signal_index(signal);
            let mut noise = measured.map(|place| self.knowledge.noises[place]).unwrap_or_default();
            match loaded.noise(signal)?.kind {
                _ if measured.is_some() => {}
                NoiseKind::Known(sd) => noise.floor = sd,
                _ => {
                    let values = runs
                        .iter()
                        .flat_map(|run| self.values(run, signals.len()).swap_remove(index));
                    let middles = values.filter_map(|drawn| percentile(drawn, 0.5));
                    noise.floor = ASSUMED_NOISE[0] * middles.map(f64::abs).fold(1e-100, f64::max);
                    noise.fraction = ASSUMED_NOISE[1];
                    let floor = quantity(noise.floor, loaded.units.label(signal).as_deref());
                    assumed.push(format!("{floor} plus {} % for {signal}", 100.0 * noise.fraction));
                }
            }
            noises.push(noise);
        }
        let warning = (!assumed.is_empty()).then(|| WarningKind::AssumedNoise.saying(format!(
            "The noise was taken to be {}, and the expected intervals are in proportion to it. State your own under [noise].",
            list(&assumed)
        )));
        Ok((noises, warning))
    }
}

fn lasts(oxygen: &[f64]) -> bool {
    oxygen.iter().all(|&value| value >= LEAST_OXYGEN * oxygen[0])
}

impl Trial for NewRuns<'_> {
    fn predict(&self, run: &Run, receive: &mut dyn FnMut(usize, Option<&dyn Prediction>)) {
        let (evaluator, sources) = (&self.evaluator, &self.setup.sources);
        let source = |(parameter, source): (usize, &NewSource)| match *source {
            NewSource::Same(source) => source,
            NewSource::Set(index)
                if self.setup.conditions[index].trust == Trust::Stated
                    || run.conditions[index] == 0.0 =>
            {
                Source::Fixed(run.conditions[index])
            }
            _ => Source::Free(parameter),
        };
        let setup = RunSetup {
            sources: sources.iter().enumerate().map(source).collect(),
            events: self.events.clone(),
            ..self.knowledge.experiment.runs[0].clone()
        };
        let mut arguments = Vec::new();
        for draw in 0..self.draws.len() {
            let (values, scales): (Vec<f64>, Vec<f64>) = (0..sources.len())
                .map(|parameter| self.value(parameter, draw, &run.conditions))
                .unzip();
            evaluator.arguments(&setup, (&values, &scales, &[]), &mut arguments);
        }
        let column = |index: usize| Vec::from_iter(run.samples.iter().map(|sample| sample[index]));
        let (times, inputs) = match self.knowledge.experiment.loaded.model.file().inputs.len() {
            0 => (column(0), Vec::new()),
            inputs => (vec![0.0; run.samples.len()], (0..inputs).map(column).collect()),
        };
        let inputs = evaluator.inner_inputs(&inputs);
        let each = arguments.chunks(evaluator.argument_count());
        let runs =
            Vec::from_iter(each.map(|arguments| evaluator.run(&setup, arguments, &times, &inputs)));
        let (accuracy, workspace) = (Accuracy::new(TOLERANCE), &mut Workspace::default());
        evaluator.system.solve(&runs, accuracy, workspace, &mut |draw, solution| match solution {
            Ok(solution) if self.oxygen.iter().all(|&signal| lasts(solution.values(signal))) => {
                receive(draw, Some(&Solved(solution)));
            }
            _ => receive(draw, None),
        });
    }
}
