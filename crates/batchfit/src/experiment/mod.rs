//! A study bound to its model: for each run, where every parameter's value comes from.

mod derived;
mod entry;
mod evaluator;
mod events;
mod problem;
mod ranges;
mod settings;

use batchfit_ode::{Event, Plan};
use batchfit_report::result::{Estimate, Warning};
use indexmap::IndexMap;

use crate::failure::Failure;
use crate::study::Loaded;
pub use derived::Derived;
pub use evaluator::Evaluator;
pub use events::{coincide, of_run as events_of_run};
pub use problem::{Binding, Grid, Posed, Solved};
pub use settings::Treatment;
use settings::{Freedom, Settings};

const MAX_POINTS: usize = 60;

const MAX_FITTED: usize = 200_000;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Source {
    /// In the working unit.
    Fixed(f64),
    /// Index into [`Experiment::free`].
    Free(usize),
    /// From the model's formula.
    Computed,
    /// Neither stated nor needed for the signals.
    Absent,
}

#[derive(Debug, Clone)]
pub struct RunSetup {
    pub name: String,
    /// Its place in the dataset's runs.
    pub data: Option<usize>,
    pub held_out: bool,
    /// One for each of the model's parameters.
    pub sources: Vec<Source>,
    pub events: Vec<Event>,
}

/// A value to be estimated.
#[derive(Debug, Clone)]
pub struct Free {
    /// Index into the model's parameters.
    pub parameter: usize,
    /// The run that it belongs to; `None` if shared.
    pub run: Option<usize>,
    pub freedom: Freedom,
}

#[derive(Debug, Clone)]
pub struct Experiment<'a> {
    pub loaded: &'a Loaded,
    /// The fitted runs, then those held out.
    pub runs: Vec<RunSetup>,
    /// Shared values, then those of each run in turn.
    pub free: Vec<Free>,
    /// The model's parameters that are free in some run: the directions of all sensitivities.
    pub varied: Vec<usize>,
    pub settings: Settings,
    pub warnings: Vec<Warning>,
    plan: Plan,
}

impl<'a> Experiment<'a> {
    /// Binds the runs that have readings, for the signals that were read.
    pub fn of_readings(loaded: &'a Loaded) -> Result<Self, Failure> {
        let dataset = &loaded.dataset;
        let mut has_readings = vec![false; dataset.runs.len()];
        dataset
            .observations
            .iter()
            .for_each(|observation| has_readings[observation.run as usize] = true);
        let names: Vec<&str> = dataset
            .runs
            .iter()
            .zip(has_readings)
            .filter(|run| run.1)
            .map(|run| run.0.as_str())
            .collect();
        let signals: Vec<&str> =
            dataset.signals.iter().map(|signal| signal.name.as_str()).collect();
        Self::new(loaded, &names, &signals)
    }

    /// Binds these runs. Parameters that `signals` do not depend on need no value.
    pub fn new(loaded: &'a Loaded, names: &[&str], signals: &[&str]) -> Result<Self, Failure> {
        let Loaded { study, model, dataset, .. } = loaded;
        let data_places: IndexMap<&str, usize> =
            dataset.runs.iter().enumerate().map(|(place, name)| (name.as_str(), place)).collect();
        check_run_names(loaded, names, &data_places)?;
        let (settings, warnings) = Settings::read(loaded)?;
        let mut plan = Plan::new(signals.iter().copied());
        plan.points = study.file.solver.points.unwrap_or(plan.points);
        if !(2..=MAX_POINTS).contains(&plan.points) {
            return Err(
                study.error(&["solver", "points"], format!("the limits are 2 and {MAX_POINTS}"))
            );
        }
        let is_computed = |&index: &usize| {
            model.parameters()[index].spec.default_formula().is_some() && !settings.mentions(index)
        };
        plan.computed = (0..model.parameters().len()).filter(is_computed).collect();
        plan.signed = (0..model.parameters().len())
            .filter(|&index| {
                settings.may_be_negative(index) || ranges::starts_negative(loaded, index)
            })
            .collect();
        let system = model.compile(&plan)?;

        let mut experiment = Self {
            loaded,
            runs: Vec::new(),
            free: Vec::new(),
            varied: Vec::new(),
            settings,
            warnings,
            plan,
        };
        let held_out = |name: &str| study.file.hold_out.iter().any(|held| held == name);
        let (held, fitted): (Vec<&str>, Vec<&str>) = names.iter().partition(|name| held_out(name));
        let mut shared = vec![None; model.parameters().len()];
        for name in fitted.into_iter().chain(held) {
            let mut run = RunSetup {
                name: name.to_owned(),
                data: data_places.get(name).copied(),
                held_out: held_out(name),
                sources: Vec::new(),
                events: Vec::new(),
            };
            for (parameter, shared) in shared.iter_mut().enumerate() {
                run.sources.push(experiment.source(
                    &run,
                    parameter,
                    system.uses(parameter),
                    shared,
                )?);
            }
            run.events = events::of_run(loaded, name)?;
            experiment.runs.push(run);
        }
        if experiment.free.len() > MAX_FITTED {
            return Err(study.error(
                &[],
                format!(
                    "{} values would be fitted; the limit is {MAX_FITTED}",
                    experiment.free.len()
                ),
            ));
        }
        experiment.put_shared_first();
        experiment.varied = (0..shared.len())
            .filter(|&p| experiment.free.iter().any(|free| free.parameter == p))
            .collect();
        Ok(experiment)
    }

    fn source(
        &mut self,
        run: &RunSetup,
        parameter: usize,
        needed: bool,
        shared: &mut Option<usize>,
    ) -> Result<Source, Failure> {
        if self.plan.computed.contains(&parameter) {
            return Ok(Source::Computed);
        }
        let (freedom, own) = match self.settings.treatment(self.loaded, parameter, &run.name) {
            Treatment::Fixed { value, .. } => return Ok(Source::Fixed(value)),
            _ if !needed => return Ok(Source::Absent),
            Treatment::Missing => return Err(self.missing(parameter, &run.name)),
            Treatment::Free { freedom, per_run } => (freedom, per_run),
        };
        if let (false, Some(index)) = (own, *shared) {
            return Ok(Source::Free(index));
        }
        let own = own || run.held_out;
        *shared = shared.or((!own).then_some(self.free.len()));
        self.free.push(Free { parameter, run: own.then_some(self.runs.len()), freedom });
        Ok(Source::Free(self.free.len() - 1))
    }

    fn put_shared_first(&mut self) {
        let mut order: Vec<usize> = (0..self.free.len()).collect();
        order.sort_by_key(|&index| (self.free[index].run, self.free[index].parameter));
        let mut new_place = vec![0; order.len()];
        order.iter().enumerate().for_each(|(place, &old)| new_place[old] = place);
        self.free = order.iter().map(|&old| self.free[old].clone()).collect();
        for source in self.runs.iter_mut().flat_map(|run| &mut run.sources) {
            if let Source::Free(index) = source {
                *index = new_place[*index];
            }
        }
    }

    /// Bad input: a value that the study must state.
    pub fn missing(&self, parameter: usize, run: &str) -> Failure {
        let spec = &self.loaded.model.parameters()[parameter];
        let about =
            spec.spec.about.as_ref().map_or_else(String::new, |about| format!(" ({about})"));
        let value = self.loaded.units.parameters[parameter]
            .label()
            .map_or("...".to_owned(), |unit| format!("\"... {unit}\""));
        let value = if value == "..." && !self.loaded.units.parameters[parameter].roles.is_empty() {
            "\"... unit\"".to_owned()
        } else {
            value
        };
        let name = &spec.name;
        let key = if run.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c)) {
            run.to_owned()
        } else {
            format!("{run:?}")
        };
        let problem = format!(
            "{name}{about} has no value for run {run}. Add {name} = {value} under [parameters], or {key}.{name} = {value} under [runs]."
        );
        self.loaded.study.error(&[], problem)
    }

    pub fn fitted_runs(&self) -> &[RunSetup] {
        &self.runs[..self.runs.partition_point(|run| !run.held_out)]
    }

    /// The free values of the fitted runs, which come first.
    pub fn fitted_free(&self) -> &[Free] {
        &self.free[..self
            .free
            .partition_point(|free| free.run.is_none_or(|run| !self.runs[run].held_out))]
    }

    /// A parameter's entry in a result, so far without numbers.
    pub fn describe(&self, parameter: usize, run: Option<usize>) -> Estimate {
        let spec = &self.loaded.model.parameters()[parameter];
        Estimate {
            name: spec.name.clone(),
            run: run.map(|run| self.runs[run].name.clone()),
            unit: self.loaded.units.parameters[parameter].label(),
            initial: spec.state.is_some(),
            about: spec.spec.about.clone(),
            ..Estimate::default()
        }
    }

    /// The stated values: once if all runs agree, else for each run.
    pub fn fixed(&self) -> Vec<Estimate> {
        let mut fixed = Vec::new();
        for parameter in (0..self.loaded.model.parameters().len())
            .filter(|&parameter| self.settings.mentions(parameter))
        {
            let same = self
                .runs
                .windows(2)
                .all(|pair| pair[0].sources[parameter] == pair[1].sources[parameter]);
            for (index, run) in self.runs.iter().enumerate().take(if same { 1 } else { usize::MAX })
            {
                if let Source::Fixed(value) = run.sources[parameter] {
                    let described = self.describe(parameter, (!same).then_some(index));
                    let about = if value.is_finite() {
                        described.about.clone()
                    } else {
                        Some("infinite, as stated".to_owned())
                    };
                    fixed.push(Estimate {
                        estimate: value.is_finite().then_some(value),
                        determined: true,
                        about,
                        ..described
                    });
                }
            }
        }
        fixed
    }
}

fn check_run_names(
    loaded: &Loaded,
    names: &[&str],
    data: &IndexMap<&str, usize>,
) -> Result<(), Failure> {
    let file = &loaded.study.file;
    let mentions = (file.runs.keys().map(|run| (vec!["runs", run], run)))
        .chain(file.classic.keys().map(|run| (vec!["classic", run], run)))
        .chain(file.hold_out.iter().map(|run| (vec!["hold_out"], run)))
        .chain(file.events.iter().filter_map(|event| Some((vec!["events"], event.run.as_ref()?))));
    for (keys, run) in mentions {
        if !data.contains_key(run.as_str()) && !names.contains(&run.as_str()) {
            return Err(loaded.study.unknown(
                &keys,
                run,
                "run with readings called",
                names.iter().copied(),
            ));
        }
    }
    Ok(())
}
