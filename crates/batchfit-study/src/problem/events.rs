//! A run's doses, steps, followed columns and end of fill, in the units of the equations.

use batchfit_ode::{Change, Event, Parameter, Role, Value};

use crate::error::Result;
use crate::study::LoadedStudy;
use crate::study::file::Between;
use crate::warning::{Warning, WarningKind};
use crate::wording::quantity;

/// Whether two times differ only by rounding, as 6 min and 0.1 h may. A sample at the time of an
/// event is read after it, so such times must be made equal.
pub fn coincide(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-10 * b
}

pub fn of_run(loaded: &LoadedStudy, run: &str) -> Result<Vec<Event>> {
    let LoadedStudy { study, model, units, .. } = loaded;
    let mut events = Vec::new();
    if let (Some(fill), Some(parameter)) = (&study.file.fill, model.parameter_index("filling")) {
        if !study.entries().any(|entry| entry.name.ends_with("_feed")) {
            let file = model.file();
            let state = file.names(Role::Substrate).iter().chain(file.states.keys()).next();
            let state = state.map_or("", String::as_str);
            let fix = format!("Add {state}_feed = \"... mg/L\" under [parameters] or [runs].");
            return Err(study.error(&["fill"], format!("the feed holds nothing. {fix}")));
        }
        let time = loaded.working_time(&["fill", "duration"], &fill.duration)?;
        events.push(Event { time, change: Change::Set { parameter, value: 0.0 } });
    }
    for parameter in loaded.courses.keys().filter_map(|name| model.parameter_index(name)) {
        events.extend(of_course(loaded, parameter, run)?);
    }
    let specs = (1..).zip(&study.file.events);
    for (number, spec) in specs.filter(|(_, spec)| spec.run.as_deref().is_none_or(|own| own == run))
    {
        let keys = ["events", &format!("{number}")];
        if !model.is_timed() || spec.add.is_empty() && spec.set.is_empty() {
            let problem = "an event needs a model in time, and add = { S = ... } or set = { ... }";
            return Err(study.error(&keys, problem));
        }
        let time = loaded.working_time(&keys, &spec.time)?;
        let samples = loaded.dataset.observations.iter().map(|observation| observation.time);
        let time =
            samples.filter(|&sample| coincide(sample, time)).reduce(f64::min).unwrap_or(time);
        let inner = |parameter: usize, value: &Value| {
            let value = loaded.working_value(&keys, parameter, value)?;
            let problem = "the values of an event must be finite and not negative";
            let sound = (0.0..f64::INFINITY).contains(&value).then_some(value);
            sound
                .map(|value| value * units.parameters[parameter].factor)
                .ok_or_else(|| study.error(&keys, problem))
        };
        let states = &model.file().states;
        for (name, value) in &spec.add {
            let Some((state, initial)) = states.get_index_of(name).zip(loaded.initial_value(name))
            else {
                return Err(study.unknown(&keys, name, "state", states.keys()));
            };
            let change = Change::Add { state, amount: inner(initial, value)? };
            events.push(Event { time, change });
        }
        let clock = model.dose_time().filter(|_| !spec.add.is_empty());
        events.extend(clock.map(|parameter| Event {
            time,
            change: Change::Set { parameter, value: time * units.parameters[parameter].factor },
        }));
        let is_settable = |p: &&Parameter| {
            p.state.is_none()
                && p.spec.default_formula().is_none()
                && !loaded.courses.contains_key(&p.name)
        };
        for (name, value) in &spec.set {
            let index = model.parameter_index(name);
            let Some(parameter) = index.filter(|&index| is_settable(&loaded.parameter(index)))
            else {
                let known = model.parameters().iter().filter(is_settable).map(|p| &p.name);
                return Err(study.unknown(&keys, name, "parameter that can be set called", known));
            };
            let change = Change::Set { parameter, value: inner(parameter, value)? };
            events.push(Event { time, change });
        }
    }
    events.sort_by(|a, b| a.time.total_cmp(&b.time));
    Ok(events)
}

/// An event wherever a followed column changes its value or its slope.
fn of_course(loaded: &LoadedStudy, parameter: usize, run: &str) -> Result<Vec<Event>> {
    let Some((between, points)) = loaded.course(parameter, run)? else { return Ok(Vec::new()) };
    let (factor, mut events) = (loaded.units.parameters[parameter].factor, Vec::new());
    let mut held = Some(points[0].1);
    for (index, &(time, value)) in points.iter().enumerate() {
        let next = points.get(index + 1).filter(|_| between == Between::Linear);
        let slope = next
            .filter(|next| next.0 > time)
            .map_or(0.0, |next| (next.1 - value) / (next.0 - time));
        let change = match slope {
            0.0 if held == Some(value) => continue,
            0.0 => Change::Set { parameter, value: factor * value },
            _ => Change::Ramp { parameter, value: factor * value, slope: factor * slope },
        };
        held = (slope == 0.0).then_some(value);
        events.push(Event { time, change });
    }
    Ok(events)
}

/// An event that no reading follows does nothing to a fit, so its time is most likely in another unit.
pub fn after_the_readings(loaded: &LoadedStudy) -> Result<Vec<Warning>> {
    let (dataset, unit, mut warnings) = (&loaded.dataset, loaded.units.label("time"), Vec::new());
    for (number, spec) in (1..).zip(&loaded.study.file.events) {
        let time = loaded.working_time(&["events", &format!("{number}")], &spec.time)?;
        let is_of_run =
            |run: u32| spec.run.as_ref().is_none_or(|own| *own == dataset.runs[run as usize]);
        let times =
            dataset.observations.iter().filter(|one| is_of_run(one.run)).map(|one| one.time);
        if let Some(last) =
            times.reduce(f64::max).filter(|&last| last < time && !coincide(last, time))
        {
            let [time, last] = [time, last].map(|value| quantity(value, unit.as_ref()));
            warnings.push(WarningKind::LateEvent.saying(format!(
                "Event {number} comes at {time}, after the last reading at {last}, and so has no effect. Write its time with its unit, as in time = \"6 h\", or remove it."
            )));
        }
    }
    Ok(warnings)
}
