//! The search for a model, and what a named one lacks.
//!
//! The search begins at the usual model for the signals. It tries each process that the model could gain or lose,
//! and then each law of its family; takes the best change that is clearly worth it; and begins again.

mod families;
mod lacking;
mod trials;
mod widen;

use std::sync::atomic::{AtomicBool, Ordering};

use batchfit_estimate::statistics::corrected_akaike;
use batchfit_ode::{Role, builtin_models};
use rayon::prelude::*;

use crate::error::Result;
use crate::fit::{FitOptions, Fitted};
use crate::problem::{FitProblem, Starts};
use crate::progress::Progress;
use crate::study::LoadedStudy;
pub use families::usable;
pub use lacking::warnings as lacking;
use trials::{Recipe, Tried};
pub use widen::widen;

/// The gain in −2 ln(likelihood) that a process must bring. Chance gives it to an absent one in 1 of 140 fits.
const PROCESS: f64 = 6.0;
/// One that is in stays in down to this, so that the search cannot go round in a circle.
const STAYS: f64 = 4.0;
/// The gain in AIC at which the data reject the usual law, so that constants stay comparable with published ones.
const REJECTS: f64 = 10.0;
/// A law that is no further behind in AIC is as good.
const AS_GOOD: f64 = 2.0;
/// The search ends after so many changes, whatever is left.
const MOST_CHANGES: usize = 8;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    Taken,
    Undone,
    Possible,
    AsGood,
    Worse,
}

/// A model that was tried.
pub struct Step {
    pub model: String,
    /// What it adds or changes, in words.
    pub change: String,
    pub is_of_law: bool,
    pub gain: f64,
    pub outcome: Outcome,
}

pub struct Choice {
    pub first: String,
    pub model: String,
    pub steps: Vec<Step>,
    /// Those that it has, in words.
    pub processes: Vec<String>,
    /// The values of its last fit.
    pub starts: Starts,
    /// The processes that it lacks, and that the data do not rule out.
    possible: Vec<Tried>,
    akaike: f64,
}

/// The study with the chosen model. `families` are the studies for [`usable`] models, in its order.
pub fn choose(
    families: Vec<LoadedStudy>,
    options: &FitOptions,
    progress: &Progress,
) -> Result<(LoadedStudy, Choice)> {
    let mut families = families.into_iter();
    let first = families.next().expect("a study has at least one model");
    let mut best = match families.len() {
        0 => return search(with_controls(first)?, None, options, progress),
        _ => search(first, None, options, progress)?,
    };
    // With fewer than two readings for each value, a richer model can follow any noise.
    let has_readings = |loaded: &LoadedStudy| {
        let Ok(problem) = FitProblem::new(loaded, progress) else { return false };
        problem.series().map(|series| series.values.len()).sum::<usize>()
            >= 2 * problem.to_fit.parameters.len()
    };
    for family in families.filter(has_readings) {
        let Ok(mut other) = search(family, None, options, progress) else { continue };
        let gain = best.1.akaike - other.1.akaike;
        let (model, change) =
            (other.1.model.clone(), format!("{} in place of {}", other.1.first, best.1.first));
        let step = |outcome| Step { model, change, is_of_law: true, gain, outcome };
        if gain > REJECTS {
            other.1.steps.insert(0, step(Outcome::Taken));
            other.1.first = best.1.first;
            best = other;
        } else {
            best.1.steps.push(step(if gain > -AS_GOOD { Outcome::AsGood } else { Outcome::Worse }));
        }
    }
    // Not every family can use the controls, so they come in only now.
    let controlled = with_controls(best.0.clone())?;
    let best = if controlled.sterile.is_empty() {
        Ok(best)
    } else {
        search(controlled, Some(best.1), options, progress)
    };
    progress.unless_cancelled(best)
}

/// Controls measure the loss, so with them it is in the model whatever its size.
fn with_controls(loaded: LoadedStudy) -> Result<LoadedStudy> {
    if loaded.controls_of_loss().is_empty() {
        return Ok(loaded);
    }
    let has_loss = |one: &LoadedStudy| !one.model.file().names(Role::Loss).is_empty();
    let mut others = Recipe::of(&loaded)
        .additions(&loaded)
        .into_iter()
        .filter_map(|one| loaded.with_model(&one.name()).ok());
    let mut with_loss =
        if has_loss(&loaded) { None } else { others.find(has_loss) }.unwrap_or(loaded.clone());
    with_loss.set_controls_apart();
    Ok(with_loss)
}

fn search(
    mut loaded: LoadedStudy,
    earlier: Option<Choice>,
    options: &FitOptions,
    progress: &Progress,
) -> Result<(LoadedStudy, Choice)> {
    let first = Recipe::of(&loaded).law;
    let mut choice = earlier.unwrap_or(Choice {
        model: first.clone(),
        first,
        steps: Vec::new(),
        processes: Vec::new(),
        starts: Starts::default(),
        possible: Vec::new(),
        akaike: 0.0,
    });
    choice.steps.retain(|step| step.outcome == Outcome::Taken);
    if choice.model != loaded.study.model_label() {
        let (model, change) = (
            loaded.study.model_label().to_owned(),
            "the loss that the controls measure".to_owned(),
        );
        choice.steps.push(Step {
            model,
            change,
            is_of_law: false,
            gain: f64::NAN,
            outcome: Outcome::Taken,
        });
    }
    let mut seen = Vec::new();
    loop {
        let recipe = Recipe::of(&loaded);
        choice.model = recipe.name();
        choice.processes =
            loaded.model.parameters().iter().filter_map(|one| one.spec.process.clone()).collect();
        let all = choice.processes.clone();
        choice
            .processes
            .retain(|own| !all.iter().any(|other| other != own && other.starts_with(own)));
        choice.processes.dedup();
        seen.push(recipe.name());
        let mut problem = FitProblem::new(&loaded, progress)?;
        let lacking = problem.start_from(&choice.starts, false).len();
        let fitted = Fitted::search(&problem, &options.quick(lacking == 0))?;
        let (deviance, count) = fitted.fit.deviance();
        (choice.starts, choice.akaike) = (
            Starts::new(fitted.experiment, fitted.fit.values()),
            corrected_akaike(deviance, count, fitted.fit.points()).unwrap_or(f64::INFINITY),
        );

        let try_all = |recipes: Vec<Recipe>| -> Vec<Tried> {
            recipes
                .into_par_iter()
                .with_max_len(1)
                .filter_map(|one| Tried::new(&fitted, one, trials::RULED_OUT))
                .collect()
        };
        let is_open =
            |one: &&Tried| !seen.contains(&one.recipe.name()) && seen.len() <= MOST_CHANGES;
        // A process that excludes several others waits for them. It can pass for two of them, and then no single
        // change leads on. It gets its turn as a swap.
        let rank = |one: &Tried| {
            let waits = one.delays
                && one.further_constants > 0
                && recipe.swaps(&loaded).len() < 2
                && one.recipe.swaps(&loaded).len() > 1;
            (!waits, worth(one, &recipe))
        };
        let best_of = |all: &[Tried]| {
            let clear = all.iter().filter(is_open).filter(|one| worth(one, &recipe) > 0.0);
            clear
                .map(|one| (rank(one), one))
                .max_by(|(a, _), (b, _)| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)))
                .map(|best| best.1.clone())
        };
        let mut tried = Tried::ranked(try_all(recipe.additions(&loaded)), &fitted, |one| {
            worth(one, &recipe) > 0.0
        });
        let mut best = best_of(&tried);
        if best.is_none() && trials::is_poor(&fitted) {
            tried = tried.into_par_iter().map(|one| one.searched(&fitted)).collect();
            best = best_of(&tried);
        }
        if best.is_none() {
            // Other laws count only if no swap is taken, but an idle thread may begin on them.
            let is_swapped = AtomicBool::new(false);
            let swaps = || {
                let all = Vec::from_par_iter(
                    try_all(recipe.swaps(&loaded)).into_par_iter().map(|one| one.afresh(&fitted)),
                );
                is_swapped.store(best_of(&all).is_some(), Ordering::Relaxed);
                all
            };
            // A trial understates a gain, so a law that comes halfway is given a search of its own.
            let is_near = |one: &Tried| {
                one.recipe.law != recipe.law && (-0.5 * REJECTS..0.0).contains(&worth(one, &recipe))
            };
            let others = || {
                let all = [recipe.removals(&loaded), laws_like(&recipe, &loaded)]
                    .concat()
                    .into_par_iter();
                let wanted = all.with_max_len(1).filter(|_| !is_swapped.load(Ordering::Relaxed));
                let tried = wanted.filter_map(|one| Tried::new(&fitted, one, trials::RULED_OUT));
                Vec::from_par_iter(
                    tried.map(|one| if is_near(&one) { one.searched(&fitted) } else { one }),
                )
            };
            let (swaps, others) = rayon::join(swaps, others);
            tried.extend(swaps);
            tried.extend(others.into_iter().filter(|_| !is_swapped.load(Ordering::Relaxed)));
            best = best_of(&tried);
        }
        let Some(best) = progress.unless_cancelled(Ok(best))? else {
            choice.finish(&recipe, tried);
            return Ok((loaded.clone(), choice));
        };
        choice.take(&recipe, &best);
        let next = loaded.with_model(&best.recipe.name())?;
        loaded = next;
    }
}

fn laws_like(recipe: &Recipe, loaded: &LoadedStudy) -> Vec<Recipe> {
    let all = builtin_models();
    let family = all.iter().find(|one| one.name == recipe.law).and_then(|one| one.family.as_ref());
    let others = all
        .iter()
        .filter(|one| family.is_some() && one.family.as_ref() == family && one.name != recipe.law);
    others.map(|one| recipe.with_law(&one.name, loaded)).collect()
}

/// By how much a change gains more than it must.
fn worth(tried: &Tried, from: &Recipe) -> f64 {
    let further = tried.further_constants as f64;
    match () {
        () if tried.recipe.law != from.law => tried.gain - 2.0 * further - REJECTS,
        () if further > 0.0 || tried.is_swap => tried.gain - PROCESS * further,
        () => tried.gain + STAYS,
    }
}

impl Choice {
    fn take(&mut self, from: &Recipe, tried: &Tried) {
        self.starts = tried.best.clone();
        let is_removal =
            tried.recipe.law == from.law && tried.further_constants < 0 && !tried.is_swap;
        if is_removal || tried.is_swap {
            let dropped =
                self.steps.iter_mut().filter(|step| tried.processes.contains(&step.change));
            dropped.for_each(|step| step.outcome = Outcome::Undone);
        }
        self.steps.extend((!is_removal).then(|| step(from, tried, Outcome::Taken)));
    }

    fn finish(&mut self, from: &Recipe, tried: Vec<Tried>) {
        for one in tried {
            if one.recipe.law == self.first && from.law != self.first {
                continue;
            } else if one.recipe.law != from.law {
                let is_as_good = worth(&one, from) + REJECTS > -AS_GOOD;
                self.steps.push(step(
                    from,
                    &one,
                    if is_as_good { Outcome::AsGood } else { Outcome::Worse },
                ));
            } else if if one.is_swap {
                one.gain > -trials::RULED_OUT
            } else {
                one.further_constants > 0
            } {
                self.steps.push(step(from, &one, Outcome::Possible));
                self.possible.push(one);
            }
        }
    }
}

fn step(from: &Recipe, tried: &Tried, outcome: Outcome) -> Step {
    let change = match tried.processes.last().filter(|_| tried.recipe.law == from.law) {
        Some(process) => process.clone(),
        None => format!("{} in place of {}", tried.recipe.law, from.law),
    };
    Step {
        model: tried.recipe.name(),
        change,
        is_of_law: tried.recipe.law != from.law,
        gain: tried.gain,
        outcome,
    }
}
