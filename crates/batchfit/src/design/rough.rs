//! What is known before the new runs when there are no data: rough constants.

use batchfit_estimate::statistics::normal_quantile;
use batchfit_ode::{Model, Scale, Value};
use batchfit_report::result::Estimate;
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

use super::basis::{Basis, DRAWS, Draw, Known, PLANNING_DRAWS};
use crate::experiment::{Experiment, Free};
use crate::failure::Failure;
use crate::study::file::{Setting, SettingTable};
use crate::study::{Loaded, Study};

pub const USUAL_SPREAD: f64 = 2.0;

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
    let is_free = |setting: &Setting| {
        let table = setting.table();
        table.value.is_none() && table.from.is_none() || table.within.is_some()
    };
    let file = &mut study.file;
    if file.parameters.iter().any(|(name, setting)| is_constant(name) && is_free(setting)) {
        return Vec::new();
    }
    let loosened = |(name, setting): (&String, &mut Setting)| {
        let Setting::Plain(value) = setting.clone() else { return None };
        let (number, written) = match &value {
            Value::Number(number) => (*number, number.to_string()),
            Value::Text(text) => (
                batchfit_units::Quantity::parse(text).ok()?.value,
                toml::Value::from(text.as_str()).to_string(),
            ),
        };
        let is_measured = spec(name)?.state.as_ref().is_some_and(|state| signals.contains(state));
        (number.is_normal() && (is_constant(name) || is_measured)).then(|| {
            *setting =
                Setting::Table(SettingTable { start: Some(value), ..SettingTable::default() });
            format!("{} = {{ start = {written} }}", super::sheet::key(name))
        })
    };
    let changed = file.parameters.iter_mut().filter_map(loosened).collect();
    let own = file.runs.values_mut().flatten().filter(|entry| !is_constant(entry.0));
    own.filter_map(loosened).for_each(drop);
    changed
}

impl<'a> Basis<'a> {
    pub fn of_rough_values(
        loaded: &'a Loaded,
        signals: &[&str],
        spread: f64,
        seed: u64,
    ) -> Result<Self, Failure> {
        let mut names: Vec<&str> = loaded.study.file.runs.keys().map(String::as_str).collect();
        names.extend(names.is_empty().then_some("1"));
        let experiment = Experiment::new(loaded, &names, signals)?;
        let free = experiment.fitted_free();
        let known =
            free.iter().map(|free| known(&experiment, free)).collect::<Result<Vec<_>, _>>()?;
        let mut draws =
            Vec::from_iter((0..DRAWS).map(|_| Draw { values: vec![], information: vec![] }));
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        // A Latin hypercube for each half: every value takes each of its quantiles once.
        for half in draws.chunks_mut(PLANNING_DRAWS) {
            let mut shares =
                Vec::from_iter((0..half.len()).map(|i| (i as f64 + 0.5) / half.len() as f64));
            for (free, known) in free.iter().zip(&known) {
                shares.shuffle(&mut random);
                for (draw, &share) in half.iter_mut().zip(&shares) {
                    draw.values.push(quantile(free, known, spread, share));
                }
            }
        }
        Ok(Self { experiment, known, draws, gauges: Vec::new(), degrees: None, grids: Vec::new() })
    }
}

fn known(experiment: &Experiment<'_>, free: &Free) -> Result<Known, Failure> {
    let (loaded, freedom) = (experiment.loaded, free.freedom);
    let parameter = &loaded.model.parameters()[free.parameter];
    let signed = parameter.spec.scale == Some(Scale::Linear)
        || freedom.min.or(freedom.start).is_some_and(|least| least < 0.0);
    let middle =
        |(min, max): (f64, f64)| if min > 0.0 { (min * max).sqrt() } else { 0.5 * (min + max) };
    let best = freedom.start.or(freedom.min.zip(freedom.max).map(middle));
    if best.is_none() && parameter.state.is_none() {
        return Err(loaded.study.error(&["parameters"], format!(
            "without data, a plan needs a rough value of every constant. Add {} = {{ start = ... }} under [parameters].",
            parameter.name
        )));
    }
    let size =
        [best, freedom.min, freedom.max].into_iter().flatten().map(f64::abs).fold(0.0, f64::max);
    let described = experiment.describe(free.parameter, free.run);
    Ok(Known {
        estimate: Estimate { estimate: best, determined: best.is_some(), ..described },
        best: best.unwrap_or(f64::NAN),
        size: signed.then_some(if size > 0.0 { size } else { 1.0 }),
        lasting: 0.0,
    })
}

/// Even between two limits; else log-normal, with 95 % within a factor `spread` of the rough value.
fn quantile(free: &Free, known: &Known, spread: f64, share: f64) -> f64 {
    let (min, max) = (free.freedom.min, free.freedom.max);
    let value = match min.zip(max).filter(|_| free.freedom.start.is_none() || free.freedom.within) {
        Some((min, max)) if min > 0.0 => min * (max / min).powf(share),
        Some((min, max)) => min + (max - min) * share,
        None => known.best * spread.powf(normal_quantile(share) / normal_quantile(0.975)),
    };
    value.clamp(min.unwrap_or(f64::NEG_INFINITY), max.unwrap_or(f64::INFINITY))
}
