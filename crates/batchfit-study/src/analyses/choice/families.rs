//! The usual models that a study's readings and stated values allow.

use batchfit_ode::{Model, Role, builtin_models};

use crate::error::Result;
use crate::problem::{Experiment, Source};
use crate::study::{LoadedStudy, Study};

/// The states that are neither read nor given a start.
fn unknown_states(loaded: &LoadedStudy) -> Result<Vec<String>> {
    let experiment = Experiment::of_readings(loaded)?;
    let is_unknown = |state: &&String| {
        let is_free = |start: usize| {
            experiment.runs.iter().any(|run| matches!(run.sources[start], Source::Free(_)))
        };
        loaded.signal_index(state).is_none() && loaded.initial_value(state).is_some_and(is_free)
    };
    Ok(loaded.model.file().states.keys().filter(is_unknown).cloned().collect())
}

/// Whether a built-in model has every signal that the study gives a column.
fn has_mapped_signals(name: &str, study: &Study) -> bool {
    let mut mapped = study.file.data.iter().flat_map(|entry| entry.signals.keys());
    Model::builtin(name)
        .is_ok_and(|model| mapped.all(|own| model.signals().any(|signal| signal.0 == own)))
}

/// The study with each usual model that reads the most signals, those that must guess at the least first. If it
/// can have none, the error is that of the model that reads the most.
pub fn usable(study: &Study) -> Result<Vec<LoadedStudy>> {
    let usual = builtin_models().into_iter().filter(|one| one.usual).map(|one| one.name);
    let mut names = Vec::from_iter(usual);
    // The columns of a bare table may call for any model without time.
    if let Some(suited) = study.chosen.as_ref().filter(|name| !names.contains(name)) {
        names = vec![suited.clone()];
    }
    let (mut found, mut errors) = (Vec::new(), Vec::new());
    for name in names {
        match study.choosing(&name).load().map(|loaded| (unknown_states(&loaded), loaded)) {
            Ok((Ok(unknown), loaded)) => found.push((unknown, loaded)),
            Ok((Err(error), loaded)) => errors.push((name, loaded.dataset.signals.len(), error)),
            Err(error) => errors.push((name, 0, error)),
        }
    }
    found.sort_by_key(|(unknown, loaded)| {
        (std::cmp::Reverse(loaded.dataset.signals.len()), unknown.len())
    });
    let Some(signals) = found.first().map(|first| first.1.dataset.signals.clone()) else {
        let likeliest = errors.into_iter().rev().max_by_key(|(name, read, _)| {
            (study.chosen.as_ref() == Some(name), has_mapped_signals(name, study), *read)
        });
        return Err(likeliest.expect("some model is usual").2);
    };
    // A rate law means nothing without the substrate.
    let is_rival = |(index, (unknown, loaded)): &(usize, (Vec<String>, LoadedStudy))| {
        let substrates = loaded.model.file().names(Role::Substrate);
        *index == 0
            || loaded.dataset.signals == signals
                && !unknown.iter().any(|state| substrates.contains(state))
    };
    Ok(found.into_iter().enumerate().filter(is_rival).map(|one| one.1.1).collect())
}
