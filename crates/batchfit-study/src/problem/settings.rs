//! What `[parameters]` and `[runs]` say, checked and in working units.

use std::collections::HashMap;

use crate::warning::{Warning, WarningKind};
use batchfit_ode::Value;
use batchfit_units::Unit;

use super::entry::{model_bounds, read_table};
use super::variation::can_show_a_spread;
use crate::error::Result;
use crate::study::{LoadedStudy, is_one};

/// The limits and the start of a value to be estimated.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Bounds {
    pub min: Option<f64>,
    pub max: Option<f64>,
    pub start: Option<f64>,
    /// Whether `start` is a measured value that the limits surround.
    pub within: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Treatment {
    Fixed {
        value: f64,
        sd: Option<f64>,
        /// The earlier result that it comes from, and its name there.
        from: Option<(String, String)>,
    },
    Free {
        bounds: Bounds,
        per_run: bool,
    },
    /// Each run must bring its own, as a condition or a column.
    Missing,
}

#[derive(Debug, Clone, Default)]
pub struct Settings {
    /// What the model file says of each parameter's limits and start.
    from_model: Vec<Bounds>,
    /// By parameter; each with the entry for all runs under `None`.
    stated: Vec<HashMap<Option<String>, Treatment>>,
}

impl Settings {
    pub(super) fn read(loaded: &LoadedStudy) -> Result<(Self, Vec<Warning>)> {
        let LoadedStudy { study, model, units, .. } = loaded;
        let from_model = (0..model.parameters().len())
            .map(|index| model_bounds(loaded, index))
            .collect::<Result<_, _>>()?;
        let mut settings =
            Self { from_model, stated: vec![HashMap::new(); model.parameters().len()] };
        let mut warnings = Vec::new();
        for entry in study.entries() {
            let Some(index) = model.parameter_index(entry.name) else { continue };
            let inherited = match settings.stated[index].get(&None) {
                Some(Treatment::Free { bounds, .. }) if !bounds.within => *bounds,
                _ => settings.from_model[index],
            };
            let mut treatment = read_table(loaded, &entry.keys(), index, &entry.table, inherited)?;
            if let Treatment::Free { per_run, .. } = &mut treatment {
                *per_run |= entry.run.is_some();
            }
            settings.stated[index].insert(entry.run.map(str::to_owned), treatment);

            let unit = units.parameters[index].unit.as_ref();
            let is_mixed = |unit: &&Unit| {
                unit.factor_to(&Unit::one(), None).is_ok_and(|factor| !is_one(factor))
            };
            if let (Some(Value::Number(value)), Some(unit)) =
                (&entry.table.value, unit.filter(is_mixed))
            {
                let message = format!(
                    "{} = {value} is taken to be in its working unit, {unit}. If you mean {value} g/g, write \"{value} g/g\".",
                    entry.name
                );
                warnings.push(WarningKind::AssumedUnit.saying(message));
            }
        }
        if let Some(fill) = &study.file.fill {
            for (name, key, value) in
                [("t_fill", "duration", &fill.duration), ("exchange", "exchange", &fill.exchange)]
            {
                let Some(index) = model.parameter_index(name) else { continue };
                let value = loaded.working_value(&["fill", key], index, value)?;
                if !(value > 0.0 && value < if key == "exchange" { 1.0 } else { f64::INFINITY })
                    || settings.mentions(index)
                {
                    return Err(study.error(&["fill", key], "state here, and nowhere else, a positive duration and an exchange between 0 and 1"));
                }
                settings.stated[index]
                    .insert(None, Treatment::Fixed { value, sd: None, from: None });
            }
        }
        Ok((settings, warnings))
    }

    pub fn mentions(&self, parameter: usize) -> bool {
        !self.stated[parameter].is_empty()
    }

    /// The entries for a parameter, each with its run, in order of run names.
    pub fn entries(&self, parameter: usize) -> Vec<(Option<&str>, &Treatment)> {
        let stated = self.stated[parameter].iter();
        let mut entries =
            Vec::from_iter(stated.map(|(run, treatment)| (run.as_deref(), treatment)));
        entries.sort_by_key(|entry| entry.0);
        entries
    }

    pub(super) fn may_be_negative(&self, parameter: usize) -> bool {
        let is_negative =
            |bounds: &Bounds| bounds.min.or(bounds.start).is_some_and(|least| least < 0.0);
        is_negative(&self.from_model[parameter])
            || self.stated[parameter].values().any(|treatment| match treatment {
                Treatment::Fixed { value, .. } => *value < 0.0,
                Treatment::Free { bounds, .. } => is_negative(bounds),
                Treatment::Missing => false,
            })
    }

    pub fn treatment(&self, loaded: &LoadedStudy, parameter: usize, run: &str) -> Treatment {
        let (stated, spec) = (&self.stated[parameter], &loaded.parameter(parameter).spec);
        let conversion = &loaded.units.parameters[parameter];
        let default = match &spec.default {
            Some(Value::Number(value)) => Some(Some(value / conversion.factor)),
            Some(Value::Text(text)) if spec.default_formula().is_none() => {
                Some(conversion.parse(text).ok())
            }
            _ => None,
        };
        match (stated.get(&Some(run.to_owned())).or_else(|| stated.get(&None)), default) {
            (Some(treatment), _) => treatment.clone(),
            (None, Some(Some(value))) => Treatment::Fixed { value, sd: None, from: None },
            // A default that cannot be converted has to be stated.
            (None, default) if spec.given || default.is_some() => Treatment::Missing,
            (None, _) => Treatment::Free {
                bounds: self.from_model[parameter],
                per_run: spec.per_run || spec.varies && !can_show_a_spread(loaded),
            },
        }
    }
}
