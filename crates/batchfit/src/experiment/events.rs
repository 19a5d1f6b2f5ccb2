//! A run's doses, steps and end of fill, in the units of the equations.

use batchfit_ode::{Change, Event, Value};

use crate::failure::Failure;
use crate::study::Loaded;

/// Whether two times differ only by rounding, as 6 min and 0.1 h may. A sample at the time of an
/// event is read after it, so such times must be made equal.
pub fn coincide(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-10 * b
}

pub fn of_run(loaded: &Loaded, run: &str) -> Result<Vec<Event>, Failure> {
    let Loaded { study, model, units, .. } = loaded;
    let mut events = Vec::new();
    if let (Some(fill), Some(parameter)) = (&study.file.fill, model.parameter_index("filling")) {
        if !study.entries().any(|entry| entry.name.ends_with("_feed")) {
            let state = model.file().states.keys().next().map_or("S", String::as_str);
            let fix = format!("Add {state}_feed = \"... mg/L\" under [parameters] or [runs].");
            return Err(study.error(&["fill"], format!("the feed holds nothing. {fix}")));
        }
        let time = loaded.working_time(&["fill", "duration"], &fill.duration)?;
        events.push(Event { time, change: Change::Set { parameter, value: 0.0 } });
    }
    for (index, spec) in study
        .file
        .events
        .iter()
        .enumerate()
        .filter(|entry| entry.1.run.as_deref().is_none_or(|own| own == run))
    {
        let number = (index + 1).to_string();
        let keys = ["events", number.as_str()];
        if !model.is_timed() || spec.add.is_empty() && spec.set.is_empty() {
            return Err(study.error(
                &keys,
                "an event needs a model in time, and add = { S = ... } or set = { ... }",
            ));
        }
        let time = loaded.working_time(&keys, &spec.time)?;
        let samples = loaded.dataset.observations.iter().map(|observation| observation.time);
        let time =
            samples.filter(|&sample| coincide(sample, time)).reduce(f64::min).unwrap_or(time);
        let inner = |parameter: usize, value: &Value| match loaded
            .working_value(&keys, parameter, value)?
        {
            value if value.is_finite() && value >= 0.0 => {
                Ok(value * units.parameters[parameter].factor)
            }
            _ => Err(study.error(&keys, "the values of an event must be finite and not negative")),
        };
        let states = &model.file().states;
        for (name, value) in &spec.add {
            let found = states.get_index_of(name).zip(model.parameter_index(&format!("{name}_0")));
            let (state, initial) = found.ok_or_else(|| {
                study.unknown(&keys, name, "state", states.keys().map(String::as_str))
            })?;
            events.push(Event {
                time,
                change: Change::Add { state, amount: inner(initial, value)? },
            });
        }
        let settable = |parameter: &batchfit_ode::Parameter| {
            parameter.state.is_none() && parameter.spec.default_formula().is_none()
        };
        for (name, value) in &spec.set {
            let known = model
                .parameters()
                .iter()
                .filter(|parameter| settable(parameter))
                .map(|parameter| parameter.name.as_str());
            let parameter =
                model.parameter_index(name).filter(|&index| settable(&model.parameters()[index]));
            let parameter = parameter.ok_or_else(|| {
                study.unknown(&keys, name, "parameter that can be set called", known)
            })?;
            events.push(Event {
                time,
                change: Change::Set { parameter, value: inner(parameter, value)? },
            });
        }
    }
    events.sort_by(|a, b| a.time.total_cmp(&b.time));
    Ok(events)
}
