//! New runs as the planner sees them: their predictions, unknowns and noise.

use batchfit_estimate::design::{Gauge, Planner, Run, Trial};
use batchfit_estimate::{NoiseKind, Prediction};
use batchfit_ode::{Accuracy, Event, Workspace};
use batchfit_report::result::Warning;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal};

use super::basis::{Basis, Draw};
use super::setup::{Role, Setup, Trust};
use super::tidy::percentile;
use super::unknowns::Estimated;
use crate::experiment::{Evaluator, RunSetup, Solved, Source, events_of_run};
use crate::failure::Failure;
use crate::fitting::warning;
use crate::wording::{list, quantity};

const TOLERANCE: f64 = 1e-5;
/// The noise of a signal that was never measured: shares of its greatest value, and of each reading.
const ASSUMED_NOISE: [f64; 2] = [0.01, 0.03];

/// A run is of no use if its dissolved oxygen falls below this share of that at the start.
const LEAST_OXYGEN: f64 = 0.25;

/// For each signal and sample of a run, the prediction under each draw that has one.
pub type Course = Vec<Vec<Vec<f64>>>;

pub struct Bench<'a> {
    basis: &'a Basis<'a>,
    setup: &'a Setup,
    draws: &'a [Draw],
    evaluator: Evaluator,
    events: Vec<Event>,
    /// For each draw and condition, by how many standard deviations it misses its aim.
    misses: Vec<Vec<f64>>,
    scatter: f64,
    /// The signals that are dissolved oxygen. The models go on where it runs out, and a culture does not.
    oxygen: Vec<usize>,
}

impl<'a> Bench<'a> {
    pub fn new(
        (basis, setup): (&'a Basis<'a>, &'a Setup),
        draws: &'a [Draw],
        signals: &[&str],
        scatter: f64,
        seed: u64,
    ) -> Result<Self, Failure> {
        let (experiment, loaded) = (&basis.experiment, basis.experiment.loaded);
        let evaluator = experiment.signal_evaluator(signals)?;
        if let Some(absent) =
            evaluator.used().find(|&p| setup.roles[p] == Role::Same(Source::Absent))
        {
            return Err(experiment.missing(absent, &experiment.runs[0].name));
        }
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut miss =
            || setup.conditions.iter().map(|_| StandardNormal.sample(&mut random)).collect();
        let is_oxygen = |&signal: &usize| {
            let state = loaded.model.file().states.get(signals[signal]);
            state.is_some_and(|state| state.compound.as_deref() == Some("O2"))
        };
        Ok(Self {
            basis,
            setup,
            draws,
            evaluator,
            events: events_of_run(loaded, "")?,
            misses: draws.iter().map(|_| miss()).collect(),
            scatter,
            oxygen: (0..signals.len()).filter(is_oxygen).collect(),
        })
    }

    pub fn planner(&'a self, gauges: &'a [Gauge], constants: &[Estimated]) -> Planner<'a> {
        let unknowns = Vec::from_iter(constants.iter().map(|one| one.unknown));
        let information = Vec::from_iter(self.draws.iter().map(|draw| &draw.information[..]));
        Planner::new(self, gauges, &unknowns, &information)
    }

    /// A parameter's value under one draw, and the change in it that counts as one unit.
    fn value(&self, parameter: usize, draw: usize, conditions: &[f64]) -> (f64, f64) {
        let drawn = |free: usize| {
            let value = self.draws[draw].values[free];
            (value, self.basis.known[free].scale(value))
        };
        match &self.setup.roles[parameter] {
            Role::Same(_) => (0.0, 0.0),
            Role::Shared(free) => drawn(*free),
            Role::Like(earlier) => drawn(earlier[draw % earlier.len()]),
            Role::Set(index) => {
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
                samples
                    .iter_mut()
                    .zip(prediction.column(signal, 0))
                    .for_each(|(all, &one)| all.push(one));
            }
        });
        values
    }

    /// The noise of each signal: as fitted, else as stated, else assumed from its size in `runs`.
    pub fn gauges(
        &self,
        signals: &[&str],
        runs: &[Run],
        warnings: &mut Vec<Warning>,
    ) -> Result<Vec<Gauge>, Failure> {
        let loaded = self.basis.experiment.loaded;
        let (mut gauges, mut assumed) = (Vec::new(), Vec::new());
        for (index, &signal) in signals.iter().enumerate() {
            let measured = loaded.dataset.signals.iter().position(|column| column.name == signal);
            let mut gauge = measured.map(|place| self.basis.gauges[place]).unwrap_or_default();
            match loaded.noise(signal)?.kind {
                _ if measured.is_some() => {}
                NoiseKind::Known(sd) => gauge.floor = sd,
                _ => {
                    let values = runs
                        .iter()
                        .flat_map(|run| self.values(run, signals.len()).swap_remove(index));
                    let middles = values.filter_map(|drawn| percentile(drawn, 0.5));
                    gauge.floor = ASSUMED_NOISE[0] * middles.map(f64::abs).fold(1e-100, f64::max);
                    gauge.fraction = ASSUMED_NOISE[1];
                    let floor = quantity(gauge.floor, loaded.units.role(signal).label().as_deref());
                    assumed.push(format!("{floor} plus {} % for {signal}", 100.0 * gauge.fraction));
                }
            }
            gauges.push(gauge);
        }
        warnings.extend((!assumed.is_empty()).then(|| warning("assumed-noise", format!(
            "The noise was taken to be {}, and the expected intervals are in proportion to it. State your own under [noise].",
            list(&assumed)
        ))));
        Ok(gauges)
    }
}

fn lasts(oxygen: &[f64]) -> bool {
    oxygen.iter().all(|&value| value >= LEAST_OXYGEN * oxygen[0])
}

impl Trial for Bench<'_> {
    fn predict(&self, run: &Run, receive: &mut dyn FnMut(usize, Option<&dyn Prediction>)) {
        let (evaluator, roles) = (&self.evaluator, &self.setup.roles);
        let source = |(parameter, role): (usize, &Role)| match *role {
            Role::Same(source) => source,
            Role::Set(index)
                if self.setup.conditions[index].trust == Trust::Stated
                    || run.conditions[index] == 0.0 =>
            {
                Source::Fixed(run.conditions[index])
            }
            _ => Source::Free(parameter),
        };
        let setup = RunSetup {
            sources: roles.iter().enumerate().map(source).collect(),
            events: self.events.clone(),
            ..self.basis.experiment.runs[0].clone()
        };
        let mut arguments = Vec::new();
        for draw in 0..self.draws.len() {
            let (values, seeds): (Vec<f64>, Vec<f64>) = (0..roles.len())
                .map(|parameter| self.value(parameter, draw, &run.conditions))
                .unzip();
            evaluator.arguments(&setup, &values, &seeds, &mut arguments);
        }
        let column = |index: usize| Vec::from_iter(run.samples.iter().map(|sample| sample[index]));
        let (times, inputs) = match self.basis.experiment.loaded.model.file().inputs.len() {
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
