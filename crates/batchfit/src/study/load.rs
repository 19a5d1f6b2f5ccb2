//! Reads a study's data for its model.

use batchfit_ingest::{Constant, Dataset, Request, Wanted};
use batchfit_ode::{Model, Value, VariableSpec};
use batchfit_units::{Compound, Quantity, Unit};
use indexmap::IndexMap;

use super::file::{SettingTable, Short};
use super::{Study, Taken, Units};
use crate::failure::Failure;

/// A study with its model, its data and its working units.
#[derive(Debug, Clone)]
pub struct Loaded {
    /// The study, with the values from earlier results filled in.
    pub study: Study,
    pub model: Model,
    pub dataset: Dataset,
    pub units: Units,
    pub taken: IndexMap<String, Taken>,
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
    pub fn load(&self) -> Result<Loaded, Failure> {
        if self.file.data.is_empty() {
            return Err(self.error(
                &[],
                "there are no data. Add [[data]], and below it file = \"samples.csv\".",
            ));
        }
        self.load_with(true).map_err(|failure| match self.only_simulates() {
            true => self.error(&[], "there are no readings and no constant to fit. Use `batchfit simulate` to compute the model's values for each row."),
            false => failure,
        })
    }

    /// Whether the study is a calculation: a table of inputs without readings, and no constant to fit.
    fn only_simulates(&self) -> bool {
        let is_known = |parameter: &batchfit_ode::Parameter| {
            let mut own = self.entries().filter(|entry| entry.name == parameter.name).peekable();
            (own.peek().is_some() || parameter.spec.given || parameter.spec.default.is_some())
                && own.all(|entry| entry.table.value.is_some() || entry.table.from.is_some())
        };
        self.model().is_ok_and(|model| !model.is_timed() && model.parameters().iter().all(is_known))
            && self.load_with(true).is_err()
            && self.load_with(false).is_ok()
    }

    /// Like [`Self::load`], for commands that can do without readings.
    pub fn load_conditions(&self) -> Result<Loaded, Failure> {
        let timed = self.model()?.is_timed();
        self.load_with(true)
            .or_else(|failure| if timed { Err(failure) } else { self.load_with(false) })
    }

    fn load_with(&self, readings: bool) -> Result<Loaded, Failure> {
        let model = self.model()?;
        let (study, taken) = self.with_earlier_values()?;
        study.check_names(&model)?;
        let constants = study.constants()?;
        let no_spec = VariableSpec::default();
        let inputs = model
            .file()
            .inputs
            .iter()
            .map(|name| (name, model.file().columns.get(name).unwrap_or(&no_spec)));
        let wanted = |(name, spec): (&String, &VariableSpec)| {
            let compound = study
                .compound(name)?
                .or_else(|| spec.compound.as_deref().and_then(Compound::known));
            Ok(Wanted {
                name: name.clone(),
                aliases: spec.aliases.clone(),
                unit: study.stated_unit(name)?,
                compound,
            })
        };
        let request = Request {
            folder: study.folder(),
            data: &study.file.data,
            calibrations: &study.file.calibrations,
            exclude: &study.file.exclude,
            signals: model
                .signals()
                .filter(|_| readings)
                .map(wanted)
                .collect::<Result<_, Failure>>()?,
            inputs: inputs.map(wanted).collect::<Result<_, Failure>>()?,
            timed: model.is_timed(),
            time_unit: study.stated_unit("time")?,
            constants,
        };
        let dataset = if study.file.data.is_empty() {
            Dataset::default()
        } else {
            batchfit_ingest::read(&request).map_err(|error| Failure::Input(error.to_string()))?
        };
        let units = Units::resolve(&study, &model, &dataset)?;
        Ok(Loaded { study, model, dataset, units, taken })
    }

    /// The study with readings that were computed and not read.
    pub fn with_dataset(self, dataset: Dataset) -> Result<Loaded, Failure> {
        let model = self.model()?;
        let units = Units::resolve(&self, &model, &dataset)?;
        Ok(Loaded { study: self, model, dataset, units, taken: IndexMap::new() })
    }

    /// The entries of `[parameters]`, then those of `[runs]`.
    pub fn entries(&self) -> impl Iterator<Item = Entry<'_>> {
        let own = self.file.runs.iter().map(|(run, settings)| (Some(run.as_str()), settings));
        let sections = std::iter::once((None, &self.file.parameters)).chain(own);
        sections.flat_map(|(run, settings)| {
            settings.iter().map(move |(name, setting)| Entry { run, name, table: setting.table() })
        })
    }

    pub fn quantity(&self, keys: &[&str], value: &Value) -> Result<Quantity, Failure> {
        match value {
            Value::Number(value) => Ok(Quantity { value: *value, unit: None }),
            Value::Text(text) => Quantity::parse(text).map_err(|error| self.error(keys, error)),
        }
    }

    pub(super) fn constants(&self) -> Result<Vec<Constant>, Failure> {
        let mut constants = Vec::new();
        for entry in self.entries() {
            let Some(value) = &entry.table.value else { continue };
            let value = self.quantity(&entry.keys(), value)?;
            let sd =
                entry.table.sd.as_ref().map(|sd| self.quantity(&entry.keys(), sd)).transpose()?;
            let relative_sd = sd.and_then(|sd| match (&sd.unit, &value.unit) {
                (Some(unit), _) if unit.to_string() == "%" => Some(sd.value / 100.0),
                (Some(from), Some(to)) => {
                    Some(sd.value * from.factor_to(to, None).ok()? / value.value)
                }
                _ => Some(sd.value / value.value),
            });
            constants.push(Constant {
                name: entry.name.to_owned(),
                run: entry.run.map(str::to_owned),
                value,
                relative_sd,
            });
        }
        Ok(constants)
    }

    /// The unit that `[units]` gives.
    pub(super) fn stated_unit(&self, name: &str) -> Result<Option<Unit>, Failure> {
        let Some(text) = self.file.units.get(name) else { return Ok(None) };
        let unit = Unit::parse(text).map_err(|error| self.error(&["units", name], error))?;
        if name == "time" && !unit.is_time() {
            return Err(self.error(
                &["units", name],
                format!("{unit} is no unit of time; use s, min, h or d"),
            ));
        }
        Ok(Some(unit))
    }

    /// The substance that `[compounds]` gives.
    pub(super) fn compound(&self, name: &str) -> Result<Option<Compound>, Failure> {
        let refuse = |problem: String| self.error(&["compounds", name], problem);
        match self.file.compounds.get(name) {
            None => Ok(None),
            Some(Short::Plain(known)) => Compound::known(known).map(Some).ok_or_else(|| {
                refuse(format!("\"{known}\" is not a compound that batchfit knows. Write {name} = {{ molar_mass = 94.11, cod = 224 }} with its own g/mol and g COD/mol."))
            }),
            Some(Short::Table(table)) if table.molar_mass.iter().chain(&table.cod).all(|&x| x > 0.0 && x.is_finite()) => {
                Ok(Some(Compound { name: table.name.clone().unwrap_or_else(|| name.to_owned()), molar_mass: table.molar_mass, cod: table.cod }))
            }
            Some(Short::Table(_)) => Err(refuse("molar_mass and cod must be positive numbers".to_owned())),
        }
    }

    fn check_names(&self, model: &Model) -> Result<(), Failure> {
        let parameters = || model.parameters().iter().map(|parameter| parameter.name.as_str());
        if let Some(entry) =
            self.entries().find(|entry| model.parameter_index(entry.name).is_none())
        {
            return Err(self.unknown(&entry.keys(), entry.name, "parameter", parameters()));
        }
        let signals = || model.signals().map(|signal| signal.0.as_str());
        match self.file.noise.keys().find(|name| !signals().any(|signal| signal == *name)) {
            Some(name) => Err(self.unknown(&["noise", name], name, "signal", signals())),
            None => Ok(()),
        }
    }
}
