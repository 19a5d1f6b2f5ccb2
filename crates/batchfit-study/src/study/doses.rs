//! The doses and inocula that a file states. They stand in for what was not measured, and check what was.

use batchfit_ingest::{Dataset, Flask};
use batchfit_ode::{Model, Role, Value};
use batchfit_units::Quantity;

use super::file::Short;
use super::{LoadedStudy, Study};
use crate::warning::WarningKind;
use crate::wording::{count, quantity};

/// No pipette misses a dose by this factor; a unit, a dilution or a number that is no dose does.
const FAR: f64 = 2.0;

/// A run's dose, in the working unit of the substrate.
#[derive(Debug, Clone, Copy)]
pub struct Dose {
    pub value: f64,
    /// Whether the sheet or the study states it; if not, it is the mean of the first readings.
    pub is_stated: bool,
}

impl LoadedStudy {
    /// One for each run of the dataset.
    pub fn doses(&self) -> Vec<Option<Dose>> {
        let (dataset, file) = (&self.dataset, &self.study.file);
        let substrate = self.role(Role::Substrate).unwrap_or_default();
        let mut first = vec![(f64::INFINITY, 0.0, 0.0); dataset.runs.len()];
        for one in self.readings(substrate) {
            let (time, sum, count) = &mut first[one.run as usize];
            if one.time < *time {
                (*time, *sum, *count) = (one.time, 0.0, 0.0);
            }
            if one.time == *time {
                (*sum, *count) = (*sum + one.value, *count + 1.0);
            }
        }
        let start = self.initial_value(substrate);
        let of_run = |(run, (_, sum, count)): (usize, (f64, f64, f64))| {
            let in_study = || {
                let name = &self.parameter(start?).name;
                let own = file.runs.get(&dataset.runs[run]).and_then(|own| own.get(name));
                self.working_value(&[], start?, &own.or(file.parameters.get(name))?.table().value?)
                    .ok()
            };
            let in_sheet = || {
                self.units.parameters[start?].convert(dataset.flasks.get(run)?.dose.as_ref()?).ok()
            };
            let stated = in_study().or_else(in_sheet).map(|value| Dose { value, is_stated: true });
            stated.or((count > 0.0).then(|| Dose { value: sum / count, is_stated: false }))
        };
        first.into_iter().enumerate().map(of_run).collect()
    }
}

impl Study {
    /// True if the study has gained values. One signal alone cannot tell the other's start from the yield.
    pub(super) fn use_doses(&mut self, model: &Model, dataset: &Dataset) -> bool {
        let signal = |role| {
            dataset.signals.iter().position(|one| model.file().role(role) == Some(&one.name))
        };
        let (substrate, biomass) = (signal(Role::Substrate), signal(Role::Biomass));
        substrate
            .filter(|_| model.is_timed())
            .into_iter()
            .for_each(|signal| self.check_doses(dataset, signal));
        match (substrate, biomass) {
            (None, Some(_)) => {
                self.start_as_stated(model, dataset, Role::Substrate, |flask| flask.dose.as_ref())
            }
            (Some(_), None) => {
                self.start_as_stated(model, dataset, Role::Biomass, |flask| flask.biomass.as_ref())
                    || self.count_cells_as_substrate(model)
            }
            _ => false,
        }
    }

    /// With no word of the biomass, only its ratio to the yield has any effect, and its decay next to none.
    fn count_cells_as_substrate(&mut self, model: &Model) -> bool {
        let [Some(biomass), Some(growth_yield), Some(decay)] =
            [Role::Biomass, Role::Yield, Role::Decay].map(|role| model.file().role(role))
        else {
            return false;
        };
        let start = format!("{biomass}_0");
        if !self.is_automatic()
            || self.entries().any(|entry| [&*start, growth_yield, decay].contains(&entry.name))
        {
            return false;
        }
        for (name, value) in [(growth_yield, 1.0), (decay, 0.0)] {
            self.file.parameters.insert(name.to_owned(), Short::Plain(Value::Number(value)));
        }
        self.remarks.push(format!(
            "{biomass} was not measured, so it is counted as the substrate that made it ({growth_yield} = 1), and is taken not to decay."
        ));
        true
    }

    fn start_as_stated(
        &mut self,
        model: &Model,
        dataset: &Dataset,
        role: Role,
        stated: fn(&Flask) -> Option<&Quantity>,
    ) -> bool {
        let Some(signal) = model.file().role(role) else { return false };
        let names = [format!("{signal}_0"), signal.to_owned()];
        let Some(name) = names.into_iter().find(|name| model.parameter_index(name).is_some())
        else {
            return false;
        };
        let is_open = |run: &String| {
            !self.file.parameters.contains_key(&name)
                && self.file.runs.get(run).is_none_or(|own| !own.contains_key(&name))
        };
        let values = dataset.runs.iter().zip(&dataset.flasks).filter_map(|(run, flask)| {
            let own = stated(flask).filter(|_| is_open(run))?;
            Some((run, format!("{} {}", own.value, own.unit.as_ref()?)))
        });
        let values = Vec::from_iter(values);
        self.remarks.extend(values.first().map(|_| format!(
            "{signal} was not measured, so {name} is as the file states it in {}. An entry for {name} under [parameters] or [runs] replaces that.",
            count(values.len(), "run")
        )));
        for (run, value) in &values {
            self.file
                .runs
                .entry((*run).clone())
                .or_default()
                .insert(name.clone(), Short::Plain(Value::Text(value.clone())));
        }
        !values.is_empty()
    }

    fn check_doses(&mut self, dataset: &Dataset, substrate: usize) {
        let signal = &dataset.signals[substrate];
        let first = dataset
            .observations
            .iter()
            .filter(|one| one.signal as usize == substrate && one.time == 0.0 && !one.below_limit);
        let far = first
            .filter(|_| self.file.fill.is_none() && self.file.events.is_empty())
            .filter_map(|one| {
                let (flask, unit) = (
                    dataset.flasks.get(one.run as usize).filter(|flask| !flask.is_control)?,
                    signal.unit.as_ref()?,
                );
                let dose = flask.dose.as_ref().filter(|dose| dose.value > 0.0)?;
                let dose = dose.value * dose.unit.as_ref()?.factor_to(unit, None).ok()?;
                let [reading, stated] =
                    [one.value, dose].map(|value| quantity(value, Some(&unit.to_string())));
                (!(dose / FAR..FAR * dose).contains(&one.value))
                    .then_some((one.run, reading, stated))
            });
        if let Some((run, reading, stated)) = { far }.next() {
            self.doubts.push(WarningKind::DoseDiffers.saying(format!(
                "Run {} begins at {reading}, but the file seems to state a dose of {stated}. Check the column, the unit, the dilution and the calibration of {}.",
                dataset.runs[run as usize], signal.name
            )));
        }
    }
}
