//! What is known before the new runs when there are no data: rough constants.

use batchfit_estimate::Random;
use batchfit_estimate::statistics::normal_quantile;
use batchfit_ode::{Model, Scale, Value};
use batchfit_report::result::Estimate;
use batchfit_units::Quantity;

use super::DesignOptions;
use super::knowledge::{DRAWS, Draw, Knowledge, KnownValue, PLANNING_DRAWS};
use crate::error::Result;
use crate::problem::{Experiment, FreeValue};
use crate::study::file::{Setting, SettingTable};
use crate::study::{LoadedStudy, Study};
use crate::wording::{toml_key, toml_string};

/// The signals with noise in the study, else the states, else the outputs.
pub fn usual_signals(study: &Study, model: &Model) -> Vec<String> {
    let file = model.file();
    let all: [Vec<&String>; 3] = [
        study.file.noise.keys().collect(),
        file.states.keys().collect(),
        file.outputs.keys().collect(),
    ];
    all.into_iter().find(|names| !names.is_empty()).into_iter().flatten().cloned().collect()
}

/// A study that fixes every constant cannot mean it, so there the values become starts, as do the
/// initial values of `signals`. Returns the entries of `[parameters]` that changed, as they now read.
pub fn loosen(study: &mut Study, model: &Model, signals: &[String]) -> Vec<String> {
    let spec = |name: &str| model.parameter_index(name).map(|index| &model.parameters()[index]);
    let is_constant = |name: &str| {
        spec(name).is_some_and(|p| p.state.is_none() && !p.spec.given && p.spec.default.is_none())
    };
    let file = &mut study.file;
    if file
        .parameters
        .iter()
        .any(|(name, setting)| is_constant(name) && !setting.table().is_fixed())
    {
        return Vec::new();
    }
    let loosened = |(name, setting): (&String, &mut Setting)| {
        let Setting::Plain(value) = setting.clone() else { return None };
        let (number, written) = match &value {
            Value::Number(number) => (*number, number.to_string()),
            Value::Text(text) => (Quantity::parse(text).ok()?.value, toml_string(text)),
        };
        let is_measured = spec(name)?.state.as_ref().is_some_and(|state| signals.contains(state));
        (number.is_normal() && (is_constant(name) || is_measured)).then(|| {
            *setting =
                Setting::Table(SettingTable { start: Some(value), ..SettingTable::default() });
            format!("{} = {{ start = {written} }}", toml_key(name))
        })
    };
    let changed = file.parameters.iter_mut().filter_map(loosened).collect();
    let own = file.runs.values_mut().flatten().filter(|entry| !is_constant(entry.0));
    own.filter_map(loosened).for_each(drop);
    changed
}

pub fn knowledge<'a>(
    loaded: &'a LoadedStudy,
    signals: &[&str],
    options: &DesignOptions,
) -> Result<Knowledge<'a>> {
    let mut names: Vec<&str> = loaded.study.file.runs.keys().map(String::as_str).collect();
    names.extend(names.is_empty().then_some("1"));
    let experiment = Experiment::new(loaded, &names, signals)?;
    let (free, mut random) = (experiment.fitted_free(), Random::new(options.fit().seed));
    let known = free.iter().map(|free| known(&experiment, free)).collect::<Result<Vec<_>>>()?;
    let draw = |shares: &Vec<f64>| {
        let values =
            (0..free.len()).map(|i| quantile(&free[i], &known[i], options.spread(), shares[i]));
        Draw { values: values.collect(), information: Vec::new() }
    };
    let halves =
        [PLANNING_DRAWS, DRAWS - PLANNING_DRAWS].map(|n| random.latin_hypercube(n, free.len()));
    let draws = halves.iter().flatten().map(draw).collect();
    Ok(Knowledge::without_data(experiment, known, draws))
}

fn known(experiment: &Experiment<'_>, free: &FreeValue) -> Result<KnownValue> {
    let (loaded, bounds) = (experiment.loaded, free.bounds);
    let parameter = loaded.parameter(free.parameter);
    let signed = parameter.spec.scale == Some(Scale::Linear)
        || bounds.min.or(bounds.start).is_some_and(|least| least < 0.0);
    let middle =
        |(min, max): (f64, f64)| if min > 0.0 { (min * max).sqrt() } else { 0.5 * (min + max) };
    let best = bounds.start.or(bounds.min.zip(bounds.max).map(middle));
    if best.is_none() && parameter.state.is_none() {
        return Err(loaded.study.error(&["parameters"], format!(
            "without data, a plan needs a rough value of every constant. Add {} = {{ start = ... }} under [parameters].",
            parameter.name
        )));
    }
    let size =
        [best, bounds.min, bounds.max].into_iter().flatten().map(f64::abs).fold(0.0, f64::max);
    let described = experiment.describe(free.parameter, free.run);
    Ok(KnownValue {
        estimate: Estimate { estimate: best, determined: best.is_some(), ..described },
        best: best.unwrap_or(f64::NAN),
        size: signed.then_some(if size > 0.0 { size } else { 1.0 }),
        lasting: 0.0,
        spread: 0.0,
        degrees: None,
    })
}

/// Even between two limits; else log-normal, with 95 % within a factor `spread` of the rough value.
fn quantile(free: &FreeValue, known: &KnownValue, spread: f64, share: f64) -> f64 {
    let (min, max) = (free.bounds.min, free.bounds.max);
    let value = match min.zip(max).filter(|_| free.bounds.start.is_none() || free.bounds.within) {
        Some((min, max)) if min > 0.0 => min * (max / min).powf(share),
        Some((min, max)) => min + (max - min) * share,
        None => known.best * spread.powf(normal_quantile(share) / normal_quantile(0.975)),
    };
    value.clamp(min.unwrap_or(f64::NEG_INFINITY), max.unwrap_or(f64::INFINITY))
}
