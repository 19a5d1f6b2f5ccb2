//! One entry of a study or a model file, checked and in working units.

use super::settings::{Bounds, Treatment};
use crate::error::Result;
use crate::study::LoadedStudy;
use crate::study::file::SettingTable;
use batchfit_ode::{Scale, Value};

/// A bare number in a model file is in the unit of its equations.
pub(super) fn model_bounds(loaded: &LoadedStudy, index: usize) -> Result<Bounds> {
    let (parameter, conversion) = (loaded.parameter(index), &loaded.units.parameters[index]);
    let refuse =
        |problem| loaded.study.model_error(format!("parameter {}: {problem}", parameter.name));
    let convert = |value: &Option<Value>| match value {
        None => Ok(None),
        Some(Value::Number(value)) => Ok(Some(value / conversion.factor)),
        Some(Value::Text(text)) => conversion.parse(text).map(Some).map_err(refuse),
    };
    let spec = &parameter.spec;
    let (min, max, start) = (convert(&spec.min)?, convert(&spec.max)?, convert(&spec.start)?);
    let signed =
        spec.scale.map_or(min.is_some_and(|min| min < 0.0), |scale| scale == Scale::Linear);
    checked(Bounds { min, max, start, within: false }, signed).map_err(refuse)
}

fn checked(bounds: Bounds, signed: bool) -> Result<Bounds, String> {
    let min = bounds.min.unwrap_or(if signed { f64::NEG_INFINITY } else { 0.0 });
    let max = bounds.max.unwrap_or(f64::INFINITY);
    if min >= max {
        Err(format!("min ({min}) must be below max ({max}); to fix it, write just the value"))
    } else if min < 0.0 && !signed {
        Err("it cannot be negative, unless the model file gives it scale = \"linear\"".to_owned())
    } else if bounds.start.is_some_and(|start| !(start.is_finite() && (min..=max).contains(&start)))
    {
        Err(format!("start must be a finite number from {min} to {max}"))
    } else {
        let [min, max] = [bounds.min, bounds.max].map(|end| end.filter(|end| end.is_finite()));
        Ok(Bounds { min, max, ..bounds })
    }
}

pub(super) fn read_table(
    loaded: &LoadedStudy,
    keys: &[&str],
    index: usize,
    table: &SettingTable,
    inherited: Bounds,
) -> Result<Treatment> {
    let (study, parameter) = (&loaded.study, loaded.parameter(index));
    let refuse = |problem: &str| Err(study.error(keys, problem));
    let convert = |value: &Option<Value>| {
        value.as_ref().map(|value| loaded.working_value(keys, index, value)).transpose()
    };
    if table.column.is_some() {
        return Ok(Treatment::Missing);
    }
    let signed = parameter.spec.scale == Some(Scale::Linear)
        || parameter.state.is_some()
        || inherited.min.is_some_and(|min| min < 0.0);
    let is_about_shared = table.varies == Some(true) || table.by.is_some();
    if (table.varies.is_some() || table.by.is_some()) && keys[0] == "runs" {
        return refuse("varies and by are for all runs, so write them under [parameters]");
    } else if is_about_shared && (table.per_run == Some(true) || table.value.is_some()) {
        return refuse(
            "varies and by are for a constant that is fitted, and go with neither value nor per_run",
        );
    }
    let per_run = table.per_run.unwrap_or(parameter.spec.per_run && !is_about_shared);
    let Some(value) = convert(&table.value)? else {
        if table.sd.is_some()
            || [&table.within, &table.name, &table.run, &table.group] != [&None; 4]
        {
            return refuse("within and sd need a value or from; name, run and group need from");
        }
        let (min, max) =
            (convert(&table.min)?.or(inherited.min), convert(&table.max)?.or(inherited.max));
        let fits = |start: &f64| {
            min.is_none_or(|min| *start >= min) && max.is_none_or(|max| *start <= max)
        };
        let start = convert(&table.start)?.or(inherited.start.filter(fits));
        let bounds = checked(Bounds { min, max, start, within: false }, signed);
        return Ok(Treatment::Free { bounds: bounds.map_err(|p| study.error(keys, p))?, per_run });
    };
    if table.min.is_some() || table.max.is_some() || table.start.is_some() {
        return refuse(
            "a value cannot have min, max or start. To fit it from there, write start instead of value.",
        );
    } else if value < 0.0 && !signed || value == f64::NEG_INFINITY {
        return refuse("it cannot be negative");
    } else if value.is_infinite() && parameter.state.is_some() {
        return refuse("an initial value cannot be infinite");
    } else if let Some(most) = &parameter.spec.max
        && model_bounds(loaded, index)?.max.is_some_and(|max| value > max)
    {
        return refuse(&format!("the model allows at most {most}"));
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
        let [min, max] = [-1.0, 1.0].map(|sign| Some(value + sign * share * value.abs()));
        let bounds = Bounds { min, max, start: Some(value), within: true };
        return Ok(Treatment::Free { bounds, per_run });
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
