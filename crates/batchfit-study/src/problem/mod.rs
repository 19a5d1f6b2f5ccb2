//! A study bound to its model: for each run, where every parameter's value comes from.

mod clipped;
mod conditions;
mod derived;
mod entry;
mod evaluator;
mod events;
mod fit_problem;
mod means;
mod ranges;
mod settings;
mod starts;
mod variation;

use std::collections::HashMap;

use batchfit_ode::{Event, Plan, Role};
use batchfit_report::result::Estimate;
use indexmap::IndexMap;

use crate::error::{Error, Result};
use crate::estimates::described;
use crate::study::file::Between;
use crate::study::{Course, LoadedStudy};
use crate::warning::Warning;
use crate::wording::{titled, toml_key};
pub use derived::Derived;
pub use evaluator::{Evaluator, Values};
pub use events::{coincide, of_run as events_of_run};
pub use fit_problem::{FitProblem, Grid, Predictor, Solved};
pub use means::mean_at;
pub use settings::Treatment;
use settings::{Bounds, Settings};
pub use starts::Starts;
pub use variation::{Variation, Why};

/// Beyond this many collocation points, round-off outweighs what they gain.
const MAX_POINTS: usize = 60;
/// About what a computer with 1 GB of memory can fit.
const MAX_FITTED: usize = 200_000;
/// Every pair of groups is compared.
const MAX_GROUPS: usize = 24;

/// Where a parameter has its value from in one run.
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
    /// Whether it is a control that shows only the loss.
    pub is_sterile: bool,
    /// One for each of the model's parameters.
    pub sources: Vec<Source>,
    pub events: Vec<Event>,
}

impl RunSetup {
    /// A parameter's value in its working unit, given the free values.
    pub fn value(&self, parameter: usize, values: &[f64]) -> Option<f64> {
        match self.sources[parameter] {
            Source::Fixed(value) => Some(value),
            Source::Free(index) => values.get(index).copied(),
            Source::Computed | Source::Absent => None,
        }
    }
}

/// Whether a parameter has the same source in all these runs, controls aside.
pub fn is_uniform(runs: &[RunSetup], parameter: usize) -> bool {
    let mut sources = runs.iter().filter(|run| !run.is_sterile).map(|run| run.sources[parameter]);
    sources.next().is_none_or(|first| sources.all(|other| other == first))
}

/// A value to be estimated.
#[derive(Debug, Clone)]
pub struct FreeValue {
    /// Index into the model's parameters.
    pub parameter: usize,
    /// The run that it belongs to; `None` if shared.
    pub run: Option<usize>,
    /// The group of runs that shares it, if not all do.
    pub group: Option<String>,
    pub bounds: Bounds,
}

#[derive(Debug, Clone)]
pub struct Experiment<'a> {
    pub loaded: &'a LoadedStudy,
    /// The fitted runs, then those held out.
    pub runs: Vec<RunSetup>,
    /// Shared values, then those of each run in turn.
    pub free: Vec<FreeValue>,
    /// The model's parameters that are free in some run: the directions of all sensitivities.
    pub varied: Vec<usize>,
    pub settings: Settings,
    pub warnings: Vec<Warning>,
    plan: Plan,
}

impl<'a> Experiment<'a> {
    /// Binds the runs that have readings, for the signals that were read.
    pub fn of_readings(loaded: &'a LoadedStudy) -> Result<Self> {
        let dataset = &loaded.dataset;
        let mut has_readings = vec![false; dataset.runs.len()];
        dataset.observations.iter().for_each(|one| has_readings[one.run as usize] = true);
        loaded.left_out.iter().for_each(|&run| has_readings[run] = false);
        let runs = dataset.runs.iter().zip(has_readings).filter(|run| run.1);
        let names = Vec::from_iter(runs.map(|run| run.0.as_str()));
        let signals = Vec::from_iter(dataset.signals.iter().map(|signal| signal.name.as_str()));
        Self::new(loaded, &names, &signals)
    }

    /// Binds these runs. Parameters that `signals` do not depend on need no value.
    pub fn new(loaded: &'a LoadedStudy, names: &[&str], signals: &[&str]) -> Result<Self> {
        let LoadedStudy { study, model, dataset, .. } = loaded;
        let data_places: IndexMap<&str, usize> =
            dataset.runs.iter().enumerate().map(|(place, name)| (name.as_str(), place)).collect();
        check_run_names(loaded, names, &data_places)?;
        let (settings, warnings) = Settings::read(loaded)?;
        let mut plan = Plan::new(signals.iter().copied());
        plan.points = study.file.solver.points.unwrap_or(plan.points);
        if !(2..=MAX_POINTS).contains(&plan.points) {
            let problem = format!("the limits are 2 and {MAX_POINTS}");
            return Err(study.error(&["solver", "points"], problem));
        }
        let all = || 0..model.parameters().len();
        let has_formula = |p: usize| loaded.parameter(p).spec.default_formula().is_some();
        plan.computed = all().filter(|&p| has_formula(p) && !settings.mentions(p)).collect();
        let course = |p: usize| loaded.courses.get(&loaded.parameter(p).name);
        let is_signed = |&p: &usize| {
            settings.may_be_negative(p)
                || ranges::starts_negative(loaded, p)
                || course(p).is_some_and(Course::is_ever_negative)
        };
        plan.ramps = all()
            .filter(|&p| course(p).is_some_and(|course| course.between == Between::Linear))
            .collect();
        plan.signed = all().filter(is_signed).collect();
        let system = model.compile(&plan)?;

        let (runs, free, varied) = Default::default();
        let mut experiment = Self { loaded, runs, free, varied, settings, warnings, plan };
        let held_out = |name: &str| study.file.hold_out.iter().any(|held| held == name);
        let (held, fitted): (Vec<&str>, Vec<&str>) = names.iter().partition(|name| held_out(name));
        let mut shared = vec![HashMap::new(); model.parameters().len()];
        for name in fitted.into_iter().chain(held) {
            let (data, held_out) = (data_places.get(name).copied(), held_out(name));
            let (sources, events) = Default::default();
            let is_sterile = data.is_some_and(|data| loaded.sterile.contains(&data));
            let mut run =
                RunSetup { name: name.to_owned(), data, held_out, is_sterile, sources, events };
            for (parameter, shared) in shared.iter_mut().enumerate() {
                let needed = system.uses(parameter);
                run.sources.push(experiment.source(&run, parameter, needed, shared)?);
            }
            run.events = events::of_run(loaded, name)?;
            experiment.runs.push(run);
        }
        let count = experiment.free.len();
        if count > MAX_FITTED {
            let problem = format!("{count} values would be fitted; the limit is {MAX_FITTED}");
            return Err(study.error(&[], problem));
        }
        experiment.put_shared_first();
        let is_free = |&p: &usize| experiment.free.iter().any(|free| free.parameter == p);
        experiment.varied = all().filter(is_free).collect();
        Ok(experiment)
    }

    fn source(
        &mut self,
        run: &RunSetup,
        parameter: usize,
        needed: bool,
        shared: &mut HashMap<Option<String>, usize>,
    ) -> Result<Source> {
        if self.plan.computed.contains(&parameter) {
            return Ok(Source::Computed);
        }
        let name = &self.loaded.parameter(parameter).name;
        // A control has no cells; or in a model without biomass, no rate.
        let (file, stem) = (self.loaded.model.file(), name.strip_suffix("_0").unwrap_or(name));
        let off = if file.role(Role::Biomass).is_some() { Role::Biomass } else { Role::TopRate };
        if run.is_sterile && file.names(off).iter().any(|own| own == stem) {
            return Ok(Source::Fixed(0.0));
        }
        if let Some((_, points)) = self.loaded.course(parameter, &run.name)? {
            return Ok(Source::Fixed(points[0].1));
        }
        let (bounds, own) = match self.settings.treatment(self.loaded, parameter, &run.name) {
            Treatment::Fixed { value, .. } => return Ok(Source::Fixed(value)),
            _ if !needed => return Ok(Source::Absent),
            Treatment::Missing => {
                let stated = self.stated_condition(run, parameter)?;
                return stated.map(Source::Fixed).ok_or_else(|| self.missing(parameter, &run.name));
            }
            // Without cells, only the loss and the start have any effect.
            Treatment::Free { per_run: true, .. }
                if run.is_sterile && !self.acts_without_cells(parameter) =>
            {
                return Ok(Source::Fixed(1.0));
            }
            Treatment::Free { bounds, per_run } => (bounds, per_run),
        };
        let group = if own { None } else { self.group_of(run, parameter)? };
        if let (false, Some(&index)) = (own, shared.get(&group)) {
            return Ok(Source::Free(index));
        }
        let own = own || run.held_out;
        if !own && shared.len() == MAX_GROUPS {
            let problem = format!(
                "there are more than {MAX_GROUPS} groups, which is the limit. Compare fewer at a time, or fit the constant with per_run = true"
            );
            return Err(self.loaded.study.error(&[], problem));
        }
        shared.extend((!own).then(|| (group.clone(), self.free.len())));
        self.free.push(FreeValue { parameter, run: own.then_some(self.runs.len()), group, bounds });
        Ok(Source::Free(self.free.len() - 1))
    }

    pub fn acts_without_cells(&self, parameter: usize) -> bool {
        let declared = self.loaded.parameter(parameter);
        declared.state.is_some()
            || self.loaded.model.file().names(Role::Loss).contains(&declared.name)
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
    pub fn missing(&self, parameter: usize, run: &str) -> Error {
        let (spec, unit) =
            (self.loaded.parameter(parameter), &self.loaded.units.parameters[parameter]);
        let value = match unit.label() {
            Some(unit) => format!("\"... {unit}\""),
            None if unit.variables.is_empty() => "...".to_owned(),
            None => "\"... unit\"".to_owned(),
        };
        let (name, what, key) =
            (&spec.name, titled(&spec.name, spec.spec.about.as_ref()), toml_key(run));
        let problem = format!(
            "{what} has no value for run {run}. Add {name} = {value} under [parameters], or {key}.{name} = {value} under [runs]."
        );
        let column = spec
            .spec
            .condition
            .as_ref()
            .map(|name| format!(" Or give the data a column \"{name}\". If that changes during a run, write {} = {{ column = \"{name}\", between = \"linear\" }} under [parameters].", spec.name));
        let (study, problem) = (&self.loaded.study, problem + &column.unwrap_or_default());
        let bare = study.text.is_none().then(|| format!(
            " The model {} needs it, and `batchfit init {}` writes a study to put it in. --model chooses another model, and `batchfit models` lists them.",
            study.model_label(),
            study.path.display()
        ));
        study.error(&[], problem + &bare.unwrap_or_default())
    }

    pub fn fitted_runs(&self) -> &[RunSetup] {
        &self.runs[..self.runs.partition_point(|run| !run.held_out)]
    }

    /// The free values of the fitted runs, which come first.
    pub fn fitted_free(&self) -> &[FreeValue] {
        let is_fitted = |free: &FreeValue| free.run.is_none_or(|run| !self.runs[run].held_out);
        &self.free[..self.free.partition_point(is_fitted)]
    }

    /// A parameter's entry in a result, so far without numbers.
    pub fn describe(&self, parameter: usize, run: Option<usize>) -> Estimate {
        let (one, unit) =
            (self.loaded.parameter(parameter), &self.loaded.units.parameters[parameter]);
        let (run, about) = (run.map(|run| &*self.runs[run].name), one.spec.about.as_deref());
        let initial = one.state.is_some() || self.loaded.model.dose_time() == Some(parameter);
        Estimate { initial, ..described(&one.name, run, unit.label(), about) }
    }

    /// The same for a free value.
    pub fn describe_free(&self, free: &FreeValue) -> Estimate {
        Estimate { group: free.group.clone(), ..self.describe(free.parameter, free.run) }
    }

    /// The stated values: once if all runs agree, else for each run.
    pub fn fixed(&self) -> Vec<Estimate> {
        let mut fixed = Vec::new();
        let all = 0..self.loaded.model.parameters().len();
        for parameter in all.filter(|&one| {
            let declared = self.loaded.parameter(one);
            (self.settings.mentions(one) || declared.spec.condition.is_some())
                && !self.loaded.courses.contains_key(&declared.name)
        }) {
            let same = is_uniform(&self.runs, parameter);
            let living = self.runs.iter().enumerate().filter(|run| !run.1.is_sterile);
            for (index, run) in living.take(if same { 1 } else { usize::MAX }) {
                let Source::Fixed(value) = run.sources[parameter] else {
                    continue;
                };
                let mut given = self.describe(parameter, (!same).then_some(index));
                (given.estimate, given.determined) = (value.is_finite().then_some(value), true);
                if value.is_infinite() {
                    given.about = Some("infinite, as stated".to_owned());
                }
                fixed.push(given);
            }
        }
        fixed
    }
}

fn check_run_names(
    loaded: &LoadedStudy,
    names: &[&str],
    data: &IndexMap<&str, usize>,
) -> Result<()> {
    let file = &loaded.study.file;
    let mentions = (file.runs.keys().map(|run| (vec!["runs", run], run)))
        .chain(file.classic.keys().map(|run| (vec!["classic", run], run)))
        .chain(file.hold_out.iter().map(|run| (vec!["hold_out"], run)))
        .chain(file.events.iter().filter_map(|event| Some((vec!["events"], event.run.as_ref()?))));
    for (keys, run) in mentions {
        if !data.contains_key(run.as_str()) && !names.contains(&run.as_str()) {
            return Err(loaded.study.unknown(&keys, run, "run with readings called", names));
        }
    }
    Ok(())
}
