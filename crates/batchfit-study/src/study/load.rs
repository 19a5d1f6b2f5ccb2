//! Reads a study's data for its model.

use std::collections::BTreeSet;
use std::sync::Arc;

use batchfit_ingest::{Dataset, Observation};
use batchfit_ode::{Model, Parameter, Role, Value};
use batchfit_report::result::{Axis, InputFile};
use batchfit_units::Quantity;
use indexmap::IndexMap;

use super::day::LoggedDay;
use super::earlier::EarlierResult;
use super::file::{NoiseModel, SettingTable, Short};
use super::signals::{input_columns, wanted};
use super::units::Units;
use super::{Course, Study};
use crate::error::Result;

/// A study with its model, its data and its working units.
#[derive(Debug, Clone)]
pub struct LoadedStudy {
    /// The study, with the values from earlier results filled in.
    pub study: Study,
    pub model: Model,
    pub dataset: Dataset,
    pub units: Units,
    /// The results that those values came from, by the text of `from`.
    pub earlier: IndexMap<String, EarlierResult>,
    /// Every file that was read, as it was then.
    pub inputs: Vec<InputFile>,
    /// The runs of the dataset that no analysis takes.
    pub left_out: BTreeSet<usize>,
    /// The controls that are fitted for their loss of substrate alone.
    pub sterile: BTreeSet<usize>,
    /// The oxygen logs whose pulses have become the runs.
    pub days: Arc<[LoggedDay]>,
    /// The columns that parameters follow, by the name of each parameter.
    pub courses: Arc<IndexMap<String, Course>>,
}

/// One entry of `[parameters]` or `[runs]`.
pub struct Entry<'a> {
    pub run: Option<&'a str>,
    pub name: &'a str,
    pub table: SettingTable,
}

impl<'a> Entry<'a> {
    pub fn keys(&self) -> Vec<&'a str> {
        self.run.map_or(vec!["parameters", self.name], |run| vec!["runs", run, self.name])
    }
}

impl Study {
    /// Reads the model and the readings of its signals.
    pub(crate) fn load(&self) -> Result<LoadedStudy> {
        let problem = match self.file.data.is_empty() {
            true => "there are no data. Add [[data]], and below it file = \"samples.csv\".",
            false => match self.load_with(true) {
                Err(_) if self.is_calculation() && self.load_with(false).is_ok() => {
                    "there are no readings and no constant to fit. Use `batchfit simulate` to compute the model's values for each row."
                }
                outcome => return outcome,
            },
        };
        Err(self.error(&[], problem))
    }

    /// Whether the model has no time, and every one of its constants has a value.
    fn is_calculation(&self) -> bool {
        let is_known = |parameter: &Parameter| {
            let mut own = self.entries().filter(|entry| entry.name == parameter.name).peekable();
            (own.peek().is_some() || parameter.spec.given || parameter.spec.default.is_some())
                && own.all(|entry| entry.table.value.is_some() || entry.table.from.is_some())
        };
        self.model().is_ok_and(|model| !model.is_timed() && model.parameters().iter().all(is_known))
    }

    /// Like [`Self::load`], for analyses that can do without readings.
    pub(crate) fn load_conditions(&self) -> Result<LoadedStudy> {
        let timed = self.model()?.is_timed();
        self.load_with(true).or_else(|error| if timed { Err(error) } else { self.load_with(false) })
    }

    fn load_with(&self, readings: bool) -> Result<LoadedStudy> {
        let model = self.model()?;
        let (mut study, earlier) = self.with_earlier_values()?;
        study.check_names(&model)?;
        let signals = model.signals().filter(|_| readings).map(|one| wanted(&model, one));
        let logs = study.followed_columns(&model)?;
        let inputs = input_columns(&model).map(|one| wanted(&model, one));
        let request =
            study.request(Some(&model), signals.collect(), inputs.collect(), model.is_timed())?;
        let has_data = !study.file.data.is_empty();
        let mut dataset = if has_data {
            batchfit_ingest::read_with_logs(&request, &logs)?
        } else {
            Dataset::default()
        };
        let constants = request.constants;
        let courses = Arc::new(study.take_courses(&mut dataset)?);
        let days = study.split_days(&model, &mut dataset, &constants)?;
        let model = if days.is_empty() { model } else { study.model()? };
        let units = Units::resolve(&study, &model, &dataset)?;
        let files = dataset.files.iter().map(|file| &file.path);
        let inputs = study.inputs(files.chain(earlier.values().map(|result| &result.path)));
        let mut loaded = LoadedStudy {
            study,
            model,
            dataset,
            units,
            earlier,
            inputs,
            left_out: BTreeSet::new(),
            sterile: BTreeSet::new(),
            days: days.into(),
            courses,
        };
        loaded.set_controls_apart();
        let LoadedStudy { study, model, dataset, units, .. } = &mut loaded;
        if study.use_doses(model, dataset) {
            *units = Units::resolve(study, model, dataset)?;
        }
        Ok(loaded)
    }

    /// The entries of `[parameters]`, then those of `[runs]`.
    pub(crate) fn entries(&self) -> impl Iterator<Item = Entry<'_>> {
        let own = self.file.runs.iter().map(|(run, settings)| (Some(run.as_str()), settings));
        let sections = std::iter::once((None, &self.file.parameters)).chain(own);
        sections.flat_map(|(run, settings)| {
            settings.iter().map(move |(name, setting)| Entry { run, name, table: setting.table() })
        })
    }

    pub(crate) fn quantity(&self, keys: &[&str], value: &Value) -> Result<Quantity> {
        match value {
            Value::Number(value) => Ok(Quantity { value: *value, unit: None }),
            Value::Text(text) => Quantity::parse(text).map_err(|error| self.error(keys, error)),
        }
    }

    fn check_names(&self, model: &Model) -> Result<()> {
        if let Some(entry) = self.entries().find(|one| model.parameter_index(one.name).is_none()) {
            let known = model.parameters().iter().map(|parameter| &parameter.name);
            return Err(self.unknown(&entry.keys(), entry.name, "parameter", known));
        }
        self.file.report.labels.keys().try_for_each(|name| {
            match model.file().inputs.contains(name) {
                true => Ok(()),
                false => self.check_signal(model, &["report", "labels", name], name),
            }
        })?;
        self.file.noise.keys().try_for_each(|name| self.check_signal(model, &["noise", name], name))
    }

    pub(crate) fn check_signal(&self, model: &Model, keys: &[&str], name: &str) -> Result<()> {
        let signals = || model.signals().map(|signal| signal.0);
        let is_known = signals().any(|signal| signal == name);
        if is_known { Ok(()) } else { Err(self.unknown(keys, name, "signal", signals())) }
    }
}

impl LoadedStudy {
    /// The same readings of the same runs for a model with the same signals.
    pub fn with_model(&self, name: &str) -> Result<Self> {
        let study = self.study.choosing(name);
        let model = study.model()?;
        study.check_names(&model)?;
        let units = Units::resolve(&study, &model, &self.dataset)?;
        Ok(Self { study, model, units, ..self.clone() })
    }

    /// Values that were computed from this study's readings, to be fitted with another model and
    /// constant noise. Of the study's settings, only the values that the model must be given remain.
    pub fn derive(&self, model: Model, dataset: Dataset) -> Result<Self> {
        let mut study = Study { file: Default::default(), ..self.study.clone() };
        let is_given = |one: &&Parameter| one.spec.given || one.spec.default.is_some();
        for Parameter { name, .. } in model.parameters().iter().filter(is_given) {
            let setting = self.study.file.parameters.get(name).cloned();
            study.file.parameters.extend(setting.map(|setting| (name.clone(), setting)));
        }
        // The textbook method knows of no further process.
        let absent = model.parameters().iter().filter(|one| one.spec.process.is_some());
        study
            .file
            .parameters
            .extend(absent.map(|one| (one.name.clone(), Short::Plain(Value::Number(0.0)))));
        let constant = Short::Plain(NoiseModel::Constant);
        study.file.noise.extend(model.signals().map(|(name, _)| (name.clone(), constant.clone())));
        let units = Units::resolve(&study, &model, &dataset)?;
        Ok(Self {
            study,
            model,
            dataset,
            units,
            earlier: self.earlier.clone(),
            inputs: Vec::new(),
            left_out: BTreeSet::new(),
            sterile: BTreeSet::new(),
            days: Arc::default(),
            courses: Arc::default(),
        })
    }

    /// The name that plays a role in the model, if just one does.
    pub fn role(&self, role: Role) -> Option<&str> {
        self.model.file().role(role)
    }

    pub fn parameter(&self, index: usize) -> &Parameter {
        &self.model.parameters()[index]
    }

    /// The place among the parameters of a state's initial value.
    pub fn initial_value(&self, state: &str) -> Option<usize> {
        self.model.parameter_index(&format!("{state}_0"))
    }

    pub fn signal_name(&self, signal: usize) -> &str {
        &self.dataset.signals[signal].name
    }

    /// The place of a signal among those that were read.
    pub fn signal_index(&self, name: &str) -> Option<usize> {
        self.dataset.signals.iter().position(|signal| signal.name == name)
    }

    /// The readings of a signal in all runs.
    pub fn readings(&self, name: &str) -> impl Iterator<Item = &Observation> + Clone {
        let signal = self.signal_index(name);
        self.dataset.observations.iter().filter(move |one| Some(one.signal as usize) == signal)
    }

    pub fn file_name(&self, origin: batchfit_ingest::Origin) -> &str {
        &self.dataset.files[origin.file as usize].name
    }

    /// The axis of time, a signal or an input.
    pub fn axis(&self, variable: &str) -> Axis {
        Axis::new(variable, self.units.label(variable))
    }

    /// Time, or the first input.
    pub fn horizontal_axis(&self) -> Axis {
        self.axis(self.model.file().inputs.first().map_or("time", String::as_str))
    }

    /// A value from the study, in a parameter's working unit.
    pub fn working_value(&self, keys: &[&str], parameter: usize, value: &Value) -> Result<f64> {
        let converted =
            self.units.parameters[parameter].convert(&self.study.quantity(keys, value)?);
        converted.map_err(|problem| self.study.error(keys, problem))
    }

    /// A time from the study or from an option, in the working unit.
    pub fn working_time(&self, keys: &[&str], value: &Value) -> Result<f64> {
        match self.units.variable("time").convert(&self.study.quantity(keys, value)?) {
            Ok(time) if time >= 0.0 && time.is_finite() => Ok(time),
            Ok(_) => Err(self.study.error(keys, "a time must be zero or later")),
            Err(problem) => Err(self.study.error(keys, problem)),
        }
    }
}
