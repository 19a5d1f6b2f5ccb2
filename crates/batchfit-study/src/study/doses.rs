//! The doses that a file states: they stand in for a substrate that was not measured, and else check it.

use batchfit_ingest::Dataset;
use batchfit_ode::{Model, Role, Value};

use super::Study;
use super::file::Short;
use crate::warning::WarningKind;
use crate::wording::{count, quantity};

/// No pipette misses a dose by this factor; a unit, a dilution or a number that is no dose does.
const FAR: f64 = 2.0;

impl Study {
    /// True if the study may have gained values.
    pub(super) fn use_doses(&mut self, model: &Model, dataset: &Dataset) -> bool {
        let signal = |role| {
            dataset.signals.iter().position(|one| model.file().role(role) == Some(&one.name))
        };
        match (model.file().role(Role::Substrate), signal(Role::Substrate), signal(Role::Biomass)) {
            (_, Some(substrate), _) if model.is_timed() => self.check_doses(dataset, substrate),
            (Some(name), None, Some(_))
                if model.parameter_index(&format!("{name}_0")).is_some() =>
            {
                self.start_at_doses(dataset, name);
                return true;
            }
            _ => {}
        }
        false
    }

    /// Biomass alone cannot tell the dose from the yield.
    fn start_at_doses(&mut self, dataset: &Dataset, substrate: &str) {
        let name = format!("{substrate}_0");
        let is_open = |run: &String| {
            !self.file.parameters.contains_key(&name)
                && self.file.runs.get(run).is_none_or(|own| !own.contains_key(&name))
        };
        let doses = dataset.runs.iter().zip(&dataset.flasks).filter_map(|(run, flask)| {
            let dose = flask.dose.as_ref().filter(|_| is_open(run))?;
            Some((run, format!("{} {}", dose.value, dose.unit.as_ref()?)))
        });
        let doses = Vec::from_iter(doses);
        self.remarks.extend((!doses.is_empty()).then(|| format!(
            "{substrate} was not measured, so {name} is the stated dose in {}. An entry for {name} under [parameters] or [runs] replaces that.",
            count(doses.len(), "run")
        )));
        for (run, dose) in doses {
            self.file
                .runs
                .entry(run.clone())
                .or_default()
                .insert(name.clone(), Short::Plain(Value::Text(dose)));
        }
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
                "Run {} begins at {reading}, but the file seems to state a dose of {stated}. Check the unit, the dilution and the calibration of {}. If that number is no dose, the fit is not affected.",
                dataset.runs[run as usize], signal.name
            )));
        }
    }
}
