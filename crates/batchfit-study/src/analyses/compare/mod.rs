//! Ranks models by AICc, and tests nested ones against each other.

mod nesting;

use std::collections::BTreeSet;

use batchfit_estimate::statistics::{corrected_akaike, likelihood_ratio_tail};
use batchfit_report::result::{Comparison, Estimate, NestedTest, Ranked};

use crate::error::{Result, refuse};
use crate::fit::FitResult;
use crate::problem::Experiment;
use crate::study::file::{Setting, SettingTable};
use crate::study::{LoadedStudy, Study};
use crate::warning::WarningKind;
use crate::wording::list;
use indexmap::IndexMap;

/// Loads the study for its own model and each other one, without the settings that only the rest have
/// a parameter for.
pub fn load_alike(study: &Study, others: &[impl AsRef<str>]) -> Result<Vec<LoadedStudy>> {
    let mut studies = Vec::from_iter(study.model_name().map(|_| study.clone()));
    for model in others.iter().map(AsRef::as_ref) {
        if studies.iter().all(|known| known.model_name() != Some(model)) {
            studies.push(study.clone().with_model(model));
        }
    }
    if studies.len() < 2 {
        refuse!("a comparison needs two models or more. Name another in --models.");
    }
    let models = studies.iter().map(Study::model).collect::<Result<Vec<_>, _>>()?;
    for (study, own) in studies.iter_mut().zip(&models) {
        let keep = |name: &str| {
            own.parameter_index(name).is_some()
                || models.iter().all(|model| model.parameter_index(name).is_none())
        };
        study.file.parameters.retain(|name, _| keep(name));
        study.file.runs.values_mut().for_each(|settings| settings.retain(|name, _| keep(name)));
    }
    let mut loaded = studies.iter().map(Study::load).collect::<Result<Vec<_>, _>>()?;
    // Controls that one model can use are fitted by all.
    let sterile = BTreeSet::from_iter(loaded.iter().flat_map(|one| one.sterile.clone()));
    for one in &mut loaded {
        (one.left_out, one.sterile) = (&one.left_out - &sterile, sterile.clone());
    }
    let readings = |loaded: &LoadedStudy| {
        let mut values = Vec::from_iter(loaded.dataset.observations.iter().map(|one| one.value));
        values.sort_by(f64::total_cmp);
        values
    };
    if let Some(other) = loaded[1..].iter().find(|other| readings(other) != readings(&loaded[0])) {
        let [first, second] = [&loaded[0], other].map(|LoadedStudy { study, dataset, .. }| {
            let signals = list(dataset.signals.iter().map(|signal| &signal.name));
            format!("{} reads {signals}", study.model_label())
        });
        let problem =
            format!("models can be compared only on the same readings, but {first} and {second}");
        return Err(study.error(&[], problem));
    }
    Ok(loaded)
}

/// The study with every constant that it fits for all runs fitted for each group instead. A control that
/// belongs to no group is held out, and a group in which nothing grows is left out.
pub fn in_groups(mut loaded: LoadedStudy, by: &str) -> Result<LoadedStudy> {
    loaded.check_condition(&[], by)?;
    loaded.left_out.append(&mut loaded.sterile);
    let mut groups = IndexMap::<_, Vec<usize>>::new();
    for run in (0..loaded.dataset.runs.len()).filter(|run| !loaded.left_out.contains(run)) {
        groups.entry(loaded.condition(run, by).map(|one| one.text.clone())).or_default().push(run);
    }
    let apart = groups.shift_remove(&None).unwrap_or_default().into_iter();
    loaded.study.file.hold_out.extend(
        apart
            .filter(|&run| loaded.dataset.flasks[run].is_control)
            .map(|run| loaded.dataset.runs[run].clone()),
    );
    let idle = loaded.idle_runs();
    let (dead, living): (Vec<_>, Vec<_>) =
        groups.into_iter().partition(|group| group.1.iter().all(|run| idle.contains(run)));
    let [dead_names, names] =
        [&dead, &living].map(|groups| list(groups.iter().flat_map(|group| &group.0)));
    let finding = format!(
        "{dead_names}: the readings show no growth and little removal, so there are no constants to compare."
    );
    match (living.len(), dead.len()) {
        (0 | 1, 0) => {
            return Err(loaded.study.error(
                &[],
                format!("all runs have the same {by}, {names}, so there is nothing to compare."),
            ));
        }
        (0, _) => return Err(loaded.study.error(&[], finding)),
        (_, 0) => {}
        _ => loaded.study.doubts.push(
            WarningKind::WeakComparison.saying(format!("{finding} Those runs are left out.")),
        ),
    }
    loaded.left_out.extend(dead.into_iter().flat_map(|group| group.1));
    // Flasks of one group differ, whatever is known of the noise.
    loaded.study.file.varies.get_or_insert(true);
    let experiment = Experiment::of_readings(&loaded)?;
    let shared =
        experiment.fitted_free().iter().filter(|free| free.run.is_none() && !free.bounds.within);
    let shared = Vec::from_iter(shared.map(|free| loaded.parameter(free.parameter).name.clone()));
    for name in shared {
        let parameters = &mut loaded.study.file.parameters;
        let table = parameters.get(&name).map(Setting::table).unwrap_or_default();
        parameters.insert(name, Setting::Table(SettingTable { by: Some(by.to_owned()), ..table }));
    }
    Ok(loaded)
}

/// The comparison, and the fits in its order, from the best down.
pub fn rank(fits: Vec<FitResult<'_>>) -> (Comparison, Vec<FitResult<'_>>) {
    let mut ranked = Vec::from_iter(fits.into_iter().map(|fit| (standing(&fit), fit)));
    let score = |model: &Ranked| model.aicc.unwrap_or(f64::INFINITY);
    ranked.sort_by(|a, b| score(&a.0).total_cmp(&score(&b.0)));
    let (mut models, fits): (Vec<_>, Vec<_>) = ranked.into_iter().unzip();
    let best = models[0].aicc;
    let likelihood = |model: &Ranked| Some((-0.5 * (model.aicc? - best?)).exp());
    let total: f64 = models.iter().filter_map(likelihood).sum();
    models.iter_mut().for_each(|model| model.weight = likelihood(model).map(|own| own / total));

    let pairs = (0..fits.len()).flat_map(|small| (0..fits.len()).map(move |large| (small, large)));
    let test = |(small, large): (usize, usize)| {
        let (extra, on_boundary) = nesting::nested(&fits[small].fitted, &fits[large].fitted)?;
        let drop = (models[small].deviance - models[large].deviance).max(0.0);
        let p_value = likelihood_ratio_tail(drop, extra, on_boundary);
        let [smaller, larger] = [small, large].map(|index| models[index].model.clone());
        Some(NestedTest { smaller, larger, drop, extra, on_boundary, p_value })
    };
    (Comparison { tests: pairs.filter_map(test).collect(), models }, fits)
}

fn standing(FitResult { fitted, parameters, .. }: &FitResult<'_>) -> Ranked {
    let (deviance, parameter_count) = fitted.fit.deviance();
    Ranked {
        model: fitted.loaded.study.model_label().to_owned(),
        parameter_count,
        deviance,
        aicc: corrected_akaike(deviance, parameter_count, fitted.fit.points()),
        weight: None,
        parameters: parameters
            .iter()
            .filter(|one| one.run.is_none())
            .map(|one| Estimate { name: one.grouped_name(), ..one.clone() })
            .collect(),
    }
}
