//! One entry of a study or a model file, checked and in working units.

use super::settings::{Freedom, Treatment};
use crate::failure::Failure;
use crate::study::Loaded;
use crate::study::file::SettingTable;
use batchfit_ode::{Scale, Value};
use batchfit_units::Quantity;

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
pub(super) fn model_freedom(loaded: &Loaded, index: usize) -> Result<Freedom, Failure> {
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

pub(super) fn read_table(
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
        return refuse(if value < 0.0 {
            "it cannot be negative"
        } else {
            "an initial value cannot be infinite"
        });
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
