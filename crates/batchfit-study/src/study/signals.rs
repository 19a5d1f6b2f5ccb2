//! What the reader of tables is asked for.

use std::sync::LazyLock;

use batchfit_ingest::{Constant, Dataset, Request, Wanted};
use batchfit_ode::{Model, Role, VariableSpec};
use batchfit_units::{Compound, Unit};

use super::Study;
use super::file::Short;
use crate::error::Result;

/// The reader knows oxygen by the usual names of these, whatever a model calls them.
const OXYGEN_ROLES: [Role; 4] =
    [Role::Oxygen, Role::OxygenUptake, Role::OxygenTransfer, Role::OxygenSaturation];

fn name_for_reader(model: &Model, name: &str) -> Option<&'static str> {
    OXYGEN_ROLES.into_iter().find(|&role| model.file().role(role) == Some(name))?.usual_name()
}

/// A model's inputs, each with what the model says of it.
pub fn input_columns(model: &Model) -> impl Iterator<Item = (&String, &VariableSpec)> {
    static UNDESCRIBED: LazyLock<VariableSpec> = LazyLock::new(VariableSpec::default);
    let file = model.file();
    file.inputs.iter().map(|name| (name, file.columns.get(name).unwrap_or(&UNDESCRIBED)))
}

pub fn wanted(model: &Model, (name, spec): (&String, &VariableSpec)) -> Wanted {
    let mut aliases = spec.aliases.clone();
    aliases.extend(name_for_reader(model, name).filter(|usual| usual != name).map(str::to_owned));
    let compound = spec.compound.as_deref().and_then(Compound::known);
    Wanted { name: name.clone(), aliases, unit: None, compound }
}

impl Study {
    /// Asks for these signals and inputs, in the study's units and as its compounds.
    pub(super) fn request(
        &self,
        model: Option<&Model>,
        mut signals: Vec<Wanted>,
        mut inputs: Vec<Wanted>,
        timed: bool,
    ) -> Result<Request<'_>> {
        self.check_files_in_memory()?;
        let constants = self.constants(model)?;
        for one in signals.iter_mut().chain(&mut inputs) {
            one.compound = self.compound(&one.name)?.or(one.compound.take());
            one.unit = self.stated_unit(&one.name)?;
        }
        let (folder, time_unit) = (self.folder(), self.stated_unit("time")?);
        let (data, calibrations, exclude) =
            (&self.file.data, &self.file.calibrations, &self.file.exclude);
        Ok(Request {
            folder,
            data,
            calibrations,
            exclude,
            signals,
            inputs,
            timed,
            time_unit,
            constants,
        })
    }

    /// The model, for analyses that can do without one.
    pub(crate) fn model_if_named(&self) -> Result<Option<Model>> {
        self.model_name().filter(|&name| name != super::AUTO).map(|_| self.model()).transpose()
    }

    /// Reads these signals alone, and gives them with the constants that the study states.
    pub(crate) fn read_signals(
        &self,
        mut signals: Vec<Wanted>,
        timed: bool,
    ) -> Result<(Dataset, Vec<Constant>)> {
        let ((study, _), model) = (self.with_earlier_values()?, self.model_if_named()?);
        let names = Vec::from_iter(signals.iter().map(|signal| signal.name.clone()));
        // Other signals are read too, so that their files and exclusions stay valid.
        let of_model = model.iter().flat_map(|model| model.signals().map(|one| wanted(model, one)));
        let mapped = self.file.data.iter().flat_map(|spec| spec.signals.keys());
        let mapped = mapped.map(|name| Wanted { name: name.clone(), ..Wanted::default() });
        for other in of_model.chain(mapped.filter(|_| model.is_none())) {
            if signals.iter().all(|signal| signal.name != other.name) {
                signals.push(other);
            }
        }
        let request = study.request(model.as_ref(), signals, Vec::new(), timed)?;
        let mut dataset = batchfit_ingest::read(&request)?;
        dataset.retain_signals(|signal| names.contains(&signal.name));
        if dataset.signals.is_empty() {
            let names = names.join(" or ");
            return Err(self
                .error(&[], format!("the data hold no {names}. Name its column with --column.")));
        }
        Ok((dataset, request.constants))
    }

    fn constants(&self, model: Option<&Model>) -> Result<Vec<Constant>> {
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
            let name =
                model.and_then(|model| name_for_reader(model, entry.name)).unwrap_or(entry.name);
            let (name, run) = (name.to_owned(), entry.run.map(str::to_owned));
            constants.push(Constant { name, run, value, relative_sd });
        }
        Ok(constants)
    }

    /// The unit that `[units]` gives.
    pub(crate) fn stated_unit(&self, name: &str) -> Result<Option<Unit>> {
        let Some(text) = self.file.units.get(name) else { return Ok(None) };
        let unit = Unit::parse(text).map_err(|error| self.error(&["units", name], error))?;
        if name == "time" && !unit.is_time() {
            let problem = format!("{unit} is no unit of time; use s, min, h or d");
            return Err(self.error(&["units", name], problem));
        }
        Ok(Some(unit))
    }

    /// The substance that `[compounds]` gives.
    pub(crate) fn compound(&self, name: &str) -> Result<Option<Compound>> {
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
}
