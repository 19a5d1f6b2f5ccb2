//! Evaluates formulas of the model for an experiment's runs, in working units.

use std::sync::atomic::{AtomicBool, Ordering};

use batchfit_estimate::OwnValue;
use batchfit_ode::{Accuracy, Model, Plan, Run, Solution, SolveError, System};

use super::{Experiment, RunSetup, Source};
use crate::error::Result;

/// These stand in for a stated 0 and `inf`, so that t/tau and KM/(KM + S) reach their limits and not NaN.
const NEARLY_ZERO: f64 = 1e-100;
const NEARLY_INFINITE: f64 = 1e100;

/// The accuracy of everything that is reported.
const TOLERANCE: f64 = 1e-8;
/// That of a check is this share of it.
const CHECKED: f64 = 0.1;
/// Refining multiplies every tolerance by this.
const REFINED: f64 = 1e-3;
/// A guess that needs more steps than this from one event to the next is not worth following.
const EXPLORING_STEPS: usize = 5000;
/// However many events a run has, it may take this many steps for each.
const STEPS_PER_EVENT: usize = 20;

/// A formula, with the value in the equations that one working unit of it has.
pub type Output<'a> = (&'a str, f64);

/// The free values, their derivative scales, and those that a run has in place of some.
pub type Values<'a> = (&'a [f64], &'a [f64], &'a [OwnValue]);

#[derive(Debug)]
pub struct Evaluator {
    pub system: System,
    plan: Plan,
    is_refined: AtomicBool,
    /// For each of the model's parameters, its factor and whether it is an initial value.
    parameters: Vec<(f64, bool)>,
    /// The factor of each input.
    inputs: Vec<f64>,
    outputs: usize,
}

impl Experiment<'_> {
    /// Compiles `outputs`, with the states or parameters in `inputs` supplied as columns.
    pub fn evaluator(&self, outputs: &[Output<'_>], inputs: &[&str]) -> Result<Evaluator> {
        let (model, units) = (&self.loaded.model, &self.loaded.units);
        let mut plan = self.plan.clone();
        let scaled = |(formula, factor): &Output<'_>| format!("{:e} * ({formula})", factor.recip());
        plan.outputs = outputs.iter().map(scaled).collect();
        plan.inputs = inputs.iter().map(|&name| name.to_owned()).collect();
        plan.varied.clone_from(&self.varied);
        let factor = |name: &String| units.of_name(model, name).factor;
        let parameters = model.parameters().iter().zip(&units.parameters);
        Ok(Evaluator {
            system: model.compile(&plan)?,
            inputs: plan.inputs.iter().chain(&model.file().inputs).map(factor).collect(),
            outputs: outputs.len(),
            parameters: parameters.map(|(p, unit)| (unit.factor, p.state.is_some())).collect(),
            plan,
            is_refined: AtomicBool::new(false),
        })
    }

    /// Compiles signals by name.
    pub fn signal_evaluator(&self, signals: &[&str]) -> Result<Evaluator> {
        let outputs: Vec<Output<'_>> =
            signals.iter().map(|&name| (name, self.loaded.units.variable(name).factor)).collect();
        self.evaluator(&outputs, &[])
    }

    /// The same experiment with `factor` times the collocation points.
    pub fn with_points(&self, factor: usize) -> Self {
        let mut finer = self.clone();
        finer.plan.points *= factor;
        finer
    }

    /// The same experiment for evaluators without sensitivities.
    pub fn without_slopes(&self) -> Self {
        Self { varied: Vec::new(), ..self.clone() }
    }

    pub fn points(&self) -> usize {
        self.plan.points
    }
}

impl Evaluator {
    /// Makes every later solve far tighter. False if they are so already.
    pub fn refine(&self) -> bool {
        !self.is_refined.swap(true, Ordering::Relaxed)
    }

    /// For runs with up to so many events.
    pub fn accuracy(&self, tolerance: f64, exploring: bool, events: usize) -> Accuracy {
        let is_refined = self.is_refined.load(Ordering::Relaxed);
        let mut accuracy = Accuracy::new(if is_refined { REFINED * tolerance } else { tolerance });
        if exploring && !is_refined {
            accuracy.max_steps = accuracy.max_steps.min(EXPLORING_STEPS * (1 + events));
        }
        accuracy.max_steps += STEPS_PER_EVENT * events;
        accuracy
    }

    /// The accuracy of a second solve, tighter than this evaluator's own and by another method.
    pub fn accuracy_of_check(&self, setup: &RunSetup) -> Accuracy {
        let mut accuracy = self.accuracy(CHECKED * TOLERANCE, false, setup.events.len());
        accuracy.is_check = true;
        accuracy
    }

    /// The parameters that the formulas depend on.
    pub fn used(&self) -> impl Iterator<Item = usize> {
        (0..self.parameters.len()).filter(|&parameter| self.system.uses(parameter))
    }

    /// Whether a run has a value for everything that the formulas need.
    pub fn can_evaluate(&self, run: &RunSetup) -> bool {
        self.used().all(|parameter| run.sources[parameter] != Source::Absent)
    }

    /// How many numbers [`Self::arguments`] appends.
    pub fn argument_count(&self) -> usize {
        self.parameters.len() + self.plan.varied.len()
    }

    /// Appends a run's parameters and then the scales of their derivatives, in the units of the equations.
    pub fn arguments(
        &self,
        run: &RunSetup,
        (values, scales, own): Values<'_>,
        arguments: &mut Vec<f64>,
    ) {
        let own = |index: usize| own.iter().find(|one| one.parameter == index);
        let value = |index: usize| own(index).map(|one| one.value).or(values.get(index).copied());
        let scale = |index: usize| {
            scales.get(index).map(|&shared| own(index).map_or(shared, |one| one.scale))
        };
        arguments.extend(run.sources.iter().zip(&self.parameters).map(
            |(source, &(factor, initial))| match *source {
                Source::Free(index) => value(index).map_or(f64::NAN, |value| value * factor),
                Source::Fixed(0.0) if !initial => NEARLY_ZERO,
                Source::Fixed(value) => (value * factor).min(NEARLY_INFINITE),
                Source::Computed | Source::Absent => 0.0,
            },
        ));
        arguments.extend(self.plan.varied.iter().map(|&parameter| match run.sources[parameter] {
            Source::Free(index) => {
                scale(index).map_or(0.0, |scale| scale * self.parameters[parameter].0)
            }
            _ => 0.0,
        }));
    }

    /// Input columns in the units of the equations.
    pub fn inner_inputs(&self, inputs: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let scaled =
            |(column, factor): (&Vec<f64>, &f64)| column.iter().map(|x| x * factor).collect();
        inputs.iter().zip(&self.inputs).map(scaled).collect()
    }

    pub fn run<'a>(
        &self,
        setup: &'a RunSetup,
        arguments: &'a [f64],
        times: &'a [f64],
        inner_inputs: &'a [Vec<f64>],
    ) -> Run<'a> {
        let (parameters, scales) = arguments.split_at(self.parameters.len());
        let mut run = Run::new(parameters, scales, times);
        (run.inputs, run.events) = (inner_inputs, &setup.events);
        run
    }

    /// Solves one run accurately. Formulas that use no free value need no `values`, and free values
    /// without a derivative scale get no sensitivities.
    pub fn solve(
        &self,
        setup: &RunSetup,
        values: &[f64],
        scales: &[f64],
        times: &[f64],
        inputs: &[Vec<f64>],
    ) -> Result<Solution, SolveError> {
        self.solve_own(setup, (values, scales, &[]), times, inputs)
    }

    /// The same with the run's own values of the constants that vary.
    pub fn solve_own(
        &self,
        setup: &RunSetup,
        values: Values<'_>,
        times: &[f64],
        inputs: &[Vec<f64>],
    ) -> Result<Solution, SolveError> {
        let accuracy = self.accuracy(TOLERANCE, false, setup.events.len());
        self.with_run(setup, values, (times, inputs), |run| self.system.solve_one(run, accuracy))
    }

    pub fn with_run<T>(
        &self,
        setup: &RunSetup,
        values: Values<'_>,
        (times, inputs): (&[f64], &[Vec<f64>]),
        work: impl FnOnce(&Run<'_>) -> T,
    ) -> T {
        let mut arguments = Vec::new();
        self.arguments(setup, values, &mut arguments);
        let mut inputs = self.inner_inputs(inputs);
        // Formulas of the parameters alone are given no columns for the model's inputs.
        inputs.resize(self.inputs.len(), vec![0.0; times.len()]);
        work(&self.run(setup, &arguments, times, &inputs))
    }

    /// Why a run cannot be solved, with the formula at fault, as sentences that begin in lower case.
    pub fn failure(
        &self,
        model: &Model,
        setup: &RunSetup,
        values: &[f64],
        samples: (&[f64], &[Vec<f64>]),
        exploring: bool,
    ) -> Option<String> {
        // Slopes are by relative changes, as in a search.
        self.with_run(setup, (values, values, &[]), samples, |run| {
            let error = self
                .system
                .solve_one(run, self.accuracy(TOLERANCE, exploring, setup.events.len()))
                .err()?;
            let culprit =
                model.culprit(&self.plan, run, error).map(|culprit| format!(" {culprit}"));
            Some(format!("{error}.{}", culprit.unwrap_or_default()))
        })
    }

    /// The formulas for one set of inputs; NaN if they cannot be evaluated.
    pub fn at(&self, setup: &RunSetup, values: &[f64], inputs: &[f64]) -> Vec<f64> {
        let columns = Vec::from_iter(inputs.iter().map(|&value| vec![value]));
        let solution = self.solve(setup, values, &[], &[0.0], &columns).ok();
        (0..self.outputs).map(|i| solution.as_ref().map_or(f64::NAN, |s| s.values(i)[0])).collect()
    }

    /// The first formula, which depends on parameters alone, and its slopes.
    pub fn constant(
        &self,
        setup: &RunSetup,
        values: &[f64],
        scales: &[f64],
    ) -> Option<(f64, Vec<f64>)> {
        let solution = self.solve(setup, values, scales, &[0.0], &[]).ok()?;
        Some((solution.values(0)[0], self.slopes(&solution, 0, 0)))
    }

    /// The sensitivities of one output at one sample.
    pub fn slopes(&self, solution: &Solution, output: usize, sample: usize) -> Vec<f64> {
        (0..self.plan.varied.len())
            .map(|direction| solution.sensitivities(output, direction)[sample])
            .collect()
    }
}
