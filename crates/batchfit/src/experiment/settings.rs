//! What `[parameters]` and `[runs]` say, checked and in working units.

use std::collections::HashMap;

use batchfit_ode::{Scale, Value};
use batchfit_report::result::Warning;
use batchfit_units::{Quantity, Unit};

use crate::failure::Failure;
use crate::study::Loaded;
use crate::study::file::SettingTable;

/// The limits and the start of a value to be estimated.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Freedom {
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
        freedom: Freedom,
        per_run: bool,
    },
    /// The study must state it and does not.
    Missing,
}

#[derive(Debug, Clone, Default)]
pub struct Settings {
    /// What the model file says of each parameter's limits and start.
    from_model: Vec<Freedom>,
    /// By parameter; each with the entry for all runs under `None`.
    stated: Vec<HashMap<Option<String>, Treatment>>,
}

impl Settings {
    pub(super) fn read(loaded: &Loaded) -> Result<(Self, Vec<Warning>), Failure> {
        let Loaded { study, model, units, .. } = loaded;
        let from_model = (0..model.parameters().len())
            .map(|index| model_freedom(loaded, index))
            .collect::<Result<_, _>>()?;
        let mut settings =
            Self { from_model, stated: vec![HashMap::new(); model.parameters().len()] };
        let mut warnings = Vec::new();
        for entry in study.entries() {
            let Some(index) = model.parameter_index(entry.name) else { continue };
            let inherited = match settings.stated[index].get(&None) {
                Some(Treatment::Free { freedom, .. }) if !freedom.within => *freedom,
                _ => settings.from_model[index],
            };
            let mut treatment = read_table(loaded, &entry.keys(), index, &entry.table, inherited)?;
            if let Treatment::Free { per_run, .. } = &mut treatment {
                *per_run |= entry.run.is_some();
            }
            settings.stated[index].insert(entry.run.map(str::to_owned), treatment);

            let unit = units.parameters[index].unit.as_ref();
            let is_mixed = |unit: &&Unit| {
                unit.factor_to(&Unit::one(), None).is_ok_and(|factor| (factor - 1.0).abs() > 1e-9)
            };
            if let (Some(Value::Number(value)), Some(unit)) =
                (&entry.table.value, unit.filter(is_mixed))
            {
                let message = format!(
                    "{} = {value} is taken to be in its working unit, {unit}. If you mean {value} g/g, write \"{value} g/g\".",
                    entry.name
                );
                warnings.push(Warning { code: "assumed-unit".to_owned(), message });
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
        let mut entries: Vec<_> = self.stated[parameter]
            .iter()
            .map(|(run, treatment)| (run.as_deref(), treatment))
            .collect();
        entries.sort_by_key(|entry| entry.0);
        entries
    }

    pub(super) fn may_be_negative(&self, parameter: usize) -> bool {
        let is_negative =
            |freedom: &Freedom| freedom.min.or(freedom.start).is_some_and(|least| least < 0.0);
        is_negative(&self.from_model[parameter])
            || self.stated[parameter].values().any(|treatment| match treatment {
                Treatment::Fixed { value, .. } => *value < 0.0,
                Treatment::Free { freedom, .. } => is_negative(freedom),
                Treatment::Missing => false,
            })
    }

    pub fn treatment(&self, loaded: &Loaded, parameter: usize, run: &str) -> Treatment {
        let (stated, spec) = (&self.stated[parameter], &loaded.model.parameters()[parameter].spec);
        let conversion = &loaded.units.parameters[parameter];
        let default = match &spec.default {
            Some(Value::Number(value)) => Some(Some(value / conversion.factor)),
            Some(Value::Text(text)) if spec.default_formula().is_none() => {
                Some(Quantity::parse(text).ok().and_then(|value| conversion.convert(&value).ok()))
            }
            _ => None,
        };
        match (stated.get(&Some(run.to_owned())).or_else(|| stated.get(&None)), default) {
            (Some(treatment), _) => treatment.clone(),
            (None, Some(Some(value))) => Treatment::Fixed { value, sd: None, from: None },
            // A default that cannot be converted has to be stated.
            (None, default) if spec.given || default.is_some() => Treatment::Missing,
            (None, _) => {
                Treatment::Free { freedom: self.from_model[parameter], per_run: spec.per_run }
            }
        }
    }
}

impl Loaded {
    /// A value from the study, in a parameter's working unit.
    pub fn working_value(
        &self,
        keys: &[&str],
        parameter: usize,
        value: &Value,
    ) -> Result<f64, Failure> {
        self.units.parameters[parameter]
            .convert(&self.study.quantity(keys, value)?)
            .map_err(|problem| self.study.error(keys, problem))
    }

    /// A time from the study or the command line, in the working unit.
    pub fn working_time(&self, keys: &[&str], value: &Value) -> Result<f64, Failure> {
        let time = self
            .units
            .role("time")
            .convert(&self.study.quantity(keys, value)?)
            .map_err(|problem| self.study.error(keys, problem))?;
        if time >= 0.0 && time.is_finite() {
            Ok(time)
        } else {
            Err(self.study.error(keys, "a time must be zero or later"))
        }
    }
}

/// A bare number in a model file is in the unit of its equations.
fn model_freedom(loaded: &Loaded, index: usize) -> Result<Freedom, Failure> {
    let (parameter, conversion) =
        (&loaded.model.parameters()[index], &loaded.units.parameters[index]);
    let refuse = |problem: String| {
        Failure::Input(format!(
            "{}: parameter {}: {problem}",
            loaded.study.model_name().unwrap_or_default(),
            parameter.name
        ))
    };
    let convert = |value: &Option<Value>| match value {
        None => Ok(None),
        Some(Value::Number(value)) => Ok(Some(value / conversion.factor)),
        Some(Value::Text(text)) => Quantity::parse(text)
            .map_err(|e| e.to_string())
            .and_then(|q| conversion.convert(&q))
            .map(Some)
            .map_err(refuse),
    };
    let spec = &parameter.spec;
    let freedom = Freedom {
        min: convert(&spec.min)?,
        max: convert(&spec.max)?,
        start: convert(&spec.start)?,
        within: false,
    };
    checked(
        freedom,
        spec.scale == Some(Scale::Linear)
            || spec.scale.is_none() && freedom.min.is_some_and(|min| min < 0.0),
    )
    .map_err(refuse)
}

fn checked(freedom: Freedom, signed: bool) -> Result<Freedom, String> {
    let (min, max) = (
        freedom.min.unwrap_or(if signed { f64::NEG_INFINITY } else { 0.0 }),
        freedom.max.unwrap_or(f64::INFINITY),
    );
    if min >= max {
        Err(format!("min ({min}) must be below max ({max}); to fix it, write just the value"))
    } else if min < 0.0 && !signed {
        Err("it cannot be negative, unless the model file gives it scale = \"linear\"".to_owned())
    } else if freedom
        .start
        .is_some_and(|start| !(start.is_finite() && (min..=max).contains(&start)))
    {
        Err(format!("start must be a finite number from {min} to {max}"))
    } else {
        Ok(Freedom {
            min: freedom.min.filter(|min| min.is_finite()),
            max: freedom.max.filter(|max| max.is_finite()),
            ..freedom
        })
    }
}

fn read_table(
    loaded: &Loaded,
    keys: &[&str],
    index: usize,
    table: &SettingTable,
    inherited: Freedom,
) -> Result<Treatment, Failure> {
    let (study, parameter) = (&loaded.study, &loaded.model.parameters()[index]);
    let refuse = |problem: &str| Err(study.error(keys, problem));
    let convert = |value: &Option<Value>| {
        value.as_ref().map(|value| loaded.working_value(keys, index, value)).transpose()
    };
    let signed = parameter.spec.scale == Some(Scale::Linear)
        || parameter.state.is_some()
        || inherited.min.is_some_and(|min| min < 0.0);
    let per_run = table.per_run.unwrap_or(parameter.spec.per_run);
    let Some(value) = convert(&table.value)? else {
        if table.within.is_some()
            || table.sd.is_some()
            || table.name.is_some()
            || table.run.is_some()
        {
            return refuse("within and sd need a value or from; name and run need from");
        }
        let (min, max) =
            (convert(&table.min)?.or(inherited.min), convert(&table.max)?.or(inherited.max));
        let fits = |start: &f64| {
            min.is_none_or(|min| *start >= min) && max.is_none_or(|max| *start <= max)
        };
        let freedom = Freedom {
            min,
            max,
            start: convert(&table.start)?.or(inherited.start.filter(fits)),
            within: false,
        };
        return checked(freedom, signed)
            .map(|freedom| Treatment::Free { freedom, per_run })
            .or_else(|problem| refuse(&problem));
    };
    if table.min.is_some() || table.max.is_some() || table.start.is_some() {
        return refuse(
            "a value cannot have min, max or start. To fit it from there, write start instead of value.",
        );
    } else if value < 0.0 && !signed
        || value == f64::NEG_INFINITY
        || value.is_infinite() && parameter.state.is_some()
    {
        return refuse(
            "this value is impossible: it cannot be negative, and an initial value cannot be infinite",
        );
    } else if parameter.spec.max.is_some()
        && model_freedom(loaded, index)?.max.is_some_and(|max| value > max)
    {
        return refuse(&format!(
            "the model allows at most {}",
            parameter.spec.max.as_ref().map(Value::to_string).unwrap_or_default()
        ));
    }
    let percentage = |text: &str| {
        text.trim().strip_suffix('%')?.trim().parse::<f64>().ok().map(|percent| percent / 100.0)
    };
    if let Some(within) = &table.within {
        let Some(share) = percentage(within).filter(|share| {
            *share > 0.0 && *share < 1.0 && table.sd.is_none() && value.is_normal()
        }) else {
            return refuse(
                "within is a percentage below 100, such as \"5%\", around a finite value other than zero, and without sd",
            );
        };
        let reach = share * value.abs();
        let freedom = Freedom {
            min: Some(value - reach),
            max: Some(value + reach),
            start: Some(value),
            within: true,
        };
        return Ok(Treatment::Free { freedom, per_run });
    }
    let sd = match &table.sd {
        Some(Value::Text(text)) if percentage(text).is_some() => {
            percentage(text).map(|share| share * value.abs())
        }
        other => convert(other)?,
    };
    if table.per_run.is_some()
        || sd.is_some_and(|sd| !(sd > 0.0 && sd.is_finite() && value.is_finite()))
    {
        return refuse("a fixed value has no per_run, and its sd must be positive");
    }
    Ok(Treatment::Fixed { value, sd, from: table.from.clone().zip(table.name.clone()) })
}
