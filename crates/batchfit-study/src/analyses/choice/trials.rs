//! The models one step from a fitted one, and a quick trial of each.

use batchfit_estimate::{Finding, Varying};
use batchfit_ode::{Role, builtin_additions};
use rayon::prelude::*;

use crate::fit::{Fitted, PLAUSIBLE_SPREAD};
use crate::problem::{Experiment, FitProblem, FreeValue, Starts};
use crate::study::LoadedStudy;

/// The rise in −2 ln(likelihood) at a 95 % limit.
pub const RULED_OUT: f64 = 3.84;
/// A search of its own also chooses the spreads and the noise anew, and chance gains this much by that.
const LATITUDE: f64 = 4.0;
/// A law with constants of its own is tried from so many starts.
const STARTS_OF_A_LAW: usize = 3;

/// The processes that make a culture start slowly, and so stand in for each other.
const DELAYS: [Role; 4] = [Role::Lag, Role::LagPerDose, Role::Ramp, Role::Inert];

/// A model's name in its parts.
#[derive(Debug, Clone)]
pub struct Recipe {
    /// A built-in name or a file.
    pub law: String,
    additions: Vec<String>,
}

impl Recipe {
    pub fn of(loaded: &LoadedStudy) -> Self {
        let (mut law, mut additions, known) =
            (loaded.study.model_label(), Vec::new(), builtin_additions());
        while let Some((rest, last)) =
            law.rsplit_once('+').filter(|parts| known.iter().any(|one| one.name == parts.1.trim()))
        {
            additions.insert(0, last.trim().to_owned());
            law = rest;
        }
        Self { law: law.trim().to_owned(), additions }
    }

    pub fn name(&self) -> String {
        Vec::from_iter([&self.law].into_iter().chain(&self.additions).map(String::as_str)).join("+")
    }

    fn with(&self, addition: &str) -> Self {
        let mut additions = [&self.additions[..], &[addition.to_owned()]].concat();
        // One order gives a model one name. What lengthens a lag must follow it.
        additions.sort_by_key(|one| (!one.ends_with("lag"), one.contains('-'), one.clone()));
        Self { law: self.law.clone(), additions }
    }

    fn without(&self, addition: &str) -> Self {
        Self {
            law: self.law.clone(),
            additions: self.additions.iter().filter(|&own| own != addition).cloned().collect(),
        }
    }

    /// The names of its parameters, if it is a model.
    fn parameters(&self, loaded: &LoadedStudy) -> Option<Vec<String>> {
        let model = loaded.study.choosing(&self.name()).model().ok()?;
        let mut names = Vec::from_iter(model.file().parameters.keys().cloned());
        names.sort();
        Some(names)
    }

    /// Without an addition that another brings with it.
    fn shortest(self, loaded: &LoadedStudy) -> Self {
        let Some(own) = (self.additions.len() > 1).then(|| self.parameters(loaded)).flatten()
        else {
            return self;
        };
        let mut shorter = self.additions.iter().map(|one| self.without(one));
        shorter.find(|one| one.parameters(loaded).as_ref() == Some(&own)).unwrap_or(self.clone())
    }

    /// With each further process. Some of these may be no models.
    pub fn additions(&self, loaded: &LoadedStudy) -> Vec<Self> {
        let all = builtin_additions()
            .into_iter()
            .filter(|one| one.usual && !self.additions.contains(&one.name));
        all.map(|one| self.with(&one.name).shortest(loaded))
            .filter(|one| one.additions != self.additions)
            .collect()
    }

    /// With one constant fewer.
    pub fn removals(&self, loaded: &LoadedStudy) -> Vec<Self> {
        let own = self.parameters(loaded).unwrap_or_default();
        let is_next = |one: &Self| {
            one.parameters(loaded).is_some_and(|names| {
                names.len() + 1 == own.len() && names.iter().all(|name| own.contains(name))
            })
        };
        let smaller = self.additions.iter().map(|one| self.without(one));
        smaller
            .filter_map(|one| {
                if is_next(&one) {
                    Some(one)
                } else {
                    one.additions(loaded).into_iter().find(is_next)
                }
            })
            .collect()
    }

    /// With each process that excludes some of its own, in their place.
    pub fn swaps(&self, loaded: &LoadedStudy) -> Vec<Self> {
        let plain = Self { law: self.law.clone(), additions: Vec::new() };
        let excluded = |name: &String| {
            !self.additions.contains(name) && self.with(name).parameters(loaded).is_none()
        };
        let names = builtin_additions()
            .into_iter()
            .filter(|one| one.usual && !self.additions.is_empty())
            .map(|one| one.name);
        names
            .filter(excluded)
            .map(|name| plain.with(&name))
            .filter(|one| one.parameters(loaded).is_some())
            .map(|one| self.added_to(one, loaded))
            .collect()
    }

    /// With another law, and the additions that this takes.
    pub fn with_law(&self, law: &str, loaded: &LoadedStudy) -> Self {
        self.added_to(Self { law: law.to_owned(), additions: Vec::new() }, loaded)
    }

    fn added_to(&self, other: Self, loaded: &LoadedStudy) -> Self {
        self.additions.iter().fold(other, |so_far, one| {
            Some(so_far.with(one))
                .filter(|more| more.parameters(loaded).is_some())
                .unwrap_or(so_far)
        })
    }
}

#[derive(Clone)]
pub struct Tried {
    pub recipe: Recipe,
    /// In −2 ln(likelihood), at best.
    pub gain: f64,
    pub best: Starts,
    /// How many more constants it has than the fitted model.
    pub further_constants: isize,
    /// Whether it adds only a process that is smaller than any in its typical range.
    pub is_slight: bool,
    /// Whether it has a process in place of another.
    pub is_swap: bool,
    /// Whether it adds a process that delays the start.
    pub delays: bool,
    /// The processes that only one of the two has, in words.
    pub processes: Vec<String>,
    /// The gain and the values at each size of a process that it adds.
    pub path: Vec<(f64, Starts)>,
}

impl Tried {
    /// `None` if there is no such model for this study, or if its readings cannot show what it adds. A process
    /// is followed until its gain has fallen by `drop`.
    pub fn new(fitted: &Fitted<'_>, recipe: Recipe, drop: f64) -> Option<Self> {
        let (own, loaded) = (fitted.loaded, fitted.loaded.with_model(&recipe.name()).ok()?);
        let only_in = |a: &'_ LoadedStudy, b: &LoadedStudy| {
            let all = a
                .model
                .parameters()
                .iter()
                .filter(|one| b.model.parameter_index(&one.name).is_none());
            Vec::from_iter(all.map(|one| one.spec.clone()))
        };
        let (gained, lost) = (only_in(&loaded, own), only_in(own, &loaded));
        let is_read = |role| {
            loaded.model.file().names(role).iter().any(|name| loaded.signal_index(name).is_some())
        };
        let keeps_loss =
            own.sterile.is_empty() || !loaded.model.file().names(Role::Loss).is_empty();
        // Without biomass, only controls can tell a loss from the removal.
        let is_told = !own.sterile.is_empty()
            || own.role(Role::Biomass).is_some()
            || loaded.role(Role::Loss) == own.role(Role::Loss);
        let keeps_loss = keeps_loss && is_told;
        let reads_alike = loaded.model.file().inputs == own.model.file().inputs;
        if !keeps_loss
            || !reads_alike
            || !gained.iter().filter_map(|spec| spec.shown_by).all(is_read)
        {
            return None;
        }
        let mut problem =
            FitProblem::new(&loaded, &fitted.problem.predictor.progress.nested()).ok()?;
        let new = problem.start_from(&Starts::new(fitted.experiment, fitted.fit.values()), true);
        let adds_process = lost.is_empty()
            && !gained.is_empty()
            && gained.iter().all(|spec| spec.process.is_some());
        let rival =
            fitted.fit.rival(&problem.predictor, &problem.to_fit, &spreads(fitted, &problem));
        let trials = match adds_process {
            true => rival.scan(&new, drop),
            false => {
                Vec::from_iter(rival.best_of(if new.is_empty() { 1 } else { STARTS_OF_A_LAW }))
            }
        };
        let path = Vec::from_iter(
            trials.iter().map(|one| (one.gain, Starts::new(&problem.experiment, &one.values))),
        );
        let possible = path.iter().filter(|point| is_possible(fitted, &problem, &point.1));
        let (gain, best) = possible
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .cloned()
            .unwrap_or((f64::NEG_INFINITY, Starts::default()));
        let is_slight = adds_process && gain > 0.0 && is_slight(&problem, &new, &best);
        Some(Self {
            recipe,
            is_slight,
            is_swap: [&gained, &lost]
                .iter()
                .all(|specs| specs.iter().any(|spec| spec.process.is_some())),
            delays: DELAYS
                .iter()
                .any(|&role| loaded.model.file().names(role) != own.model.file().names(role)),
            gain: if adds_process { gain.max(0.0) } else { gain },
            best,
            further_constants: gained.len() as isize - lost.len() as isize,
            processes: lost.into_iter().chain(gained).filter_map(|spec| spec.process).collect(),
            path,
        })
    }

    /// The same from a fit of its own, with its own noise and spreads. `afresh` adds starts far from the trial.
    fn fitted(&self, fitted: &Fitted<'_>, afresh: bool) -> Option<Self> {
        let loaded = fitted.loaded.with_model(&self.recipe.name()).ok()?;
        let mut problem =
            FitProblem::new(&loaded, &fitted.problem.predictor.progress.nested()).ok()?;
        let new = problem.start_from(&Starts::new(fitted.experiment, fitted.fit.values()), false);
        problem.start_from(&self.best, false);
        let other = Fitted::search(&problem, &fitted.options.quick(!afresh)).ok()?;
        let (best, gain) = (
            Starts::new(other.experiment, other.fit.values()),
            fitted.fit.deviance().0 - other.fit.deviance().0,
        );
        let is_slight = !self.processes.is_empty() && is_slight(&problem, &new, &best);
        is_possible(fitted, &problem, &best).then(|| Self { gain, best, is_slight, ..self.clone() })
    }

    /// Held noise shows that a trial gains clearly, but ranks poorly two that can stand in for each other. So if
    /// several do, each gets a fit of its own. If one delay does, all delays get a fresh search: a fit that lacks the
    /// right one may lie far out on a ridge, from where only a wrong one can be reached.
    pub fn ranked(
        all: Vec<Self>,
        fitted: &Fitted<'_>,
        is_clear: impl Fn(&Self) -> bool + Sync,
    ) -> Vec<Self> {
        let clear = Vec::from_iter(all.iter().filter(|one| is_clear(one)));
        let (has_rivals, is_delayed) = (clear.len() > 1, clear.iter().any(|one| one.delays));
        let measured = |one: Self| {
            let afresh = is_delayed && one.delays;
            let own = (afresh || has_rivals && is_clear(&one))
                .then(|| one.fitted(fitted, afresh))
                .flatten();
            own.filter(|own| own.gain > one.gain).unwrap_or(one)
        };
        all.into_par_iter().with_max_len(1).map(measured).collect()
    }

    /// For a swap, whose trial starts from the values of another process.
    pub fn afresh(self, fitted: &Fitted<'_>) -> Self {
        let own = self.fitted(fitted, true).filter(|own| own.gain > self.gain).unwrap_or(self);
        Self { path: vec![(own.gain, own.best.clone())], ..own }
    }

    /// For a trial from a poor fit, which may lie far out on a ridge with its misfit taken for noise or a spread.
    pub fn searched(self, fitted: &Fitted<'_>) -> Self {
        let own = self.fitted(fitted, true).map(|own| Self { gain: own.gain - LATITUDE, ..own });
        own.filter(|own| own.gain > self.gain).unwrap_or(self)
    }
}

/// The baseline of an assay, for one, looks like a residual concentration of a fraction of the noise. A gain from
/// so little is no reason to doubt a named model.
fn is_slight(problem: &FitProblem<'_>, places: &[usize], values: &Starts) -> bool {
    let value = |place: usize| values.of(&problem.experiment, &problem.experiment.free[place]);
    !places.is_empty()
        && places
            .iter()
            .all(|&place| value(place) < Some(problem.to_fit.parameters[place].typical[0]))
}

/// Whether a fit misses its readings, has a value that cannot be true, or needs a spread that may hide a misfit.
pub fn is_poor(fitted: &Fitted<'_>) -> bool {
    let is_of_culture = |index: usize| {
        let free = &fitted.experiment.free[fitted.problem.variation.varying[index].parameters[0]];
        let name = &fitted.loaded.parameter(free.parameter).name;
        [Role::TopRate, Role::Yield, Role::Lag]
            .iter()
            .any(|&role| fitted.loaded.model.file().names(role).contains(name))
    };
    fitted.fit.sds().any(|(index, sd)| sd > PLAUSIBLE_SPREAD && is_of_culture(index))
        || !beyond_limits(fitted.experiment, &Starts::new(fitted.experiment, fitted.fit.values()))
            .is_empty()
        || fitted.fit.findings().iter().any(|one| !matches!(one, Finding::Outlier { .. }))
}

/// The shared constants that are beyond the model's limits.
fn beyond_limits<'a>(experiment: &Experiment<'a>, values: &Starts) -> Vec<&'a str> {
    let loaded = experiment.loaded;
    let beyond = |free: &FreeValue| {
        let name = &loaded.parameter(free.parameter).name;
        let [_, limit] = loaded.limits(name, loaded.model.file().limits.get(name)?);
        (values.of(experiment, free)? > limit).then_some(name.as_str())
    };
    experiment.fitted_free().iter().filter(|free| free.run.is_none()).filter_map(beyond).collect()
}

/// A gain does not count if it is bought with a value that cannot be true. A lag of days, with a growth rate to
/// match, can follow a culture among inert solids.
fn is_possible(fitted: &Fitted<'_>, other: &FitProblem<'_>, values: &Starts) -> bool {
    let before =
        beyond_limits(fitted.experiment, &Starts::new(fitted.experiment, fitted.fit.values()));
    beyond_limits(&other.experiment, values).iter().all(|name| before.contains(name))
}

/// The spreads of a fit, for the constants that another problem has too.
fn spreads(fitted: &Fitted<'_>, other: &FitProblem<'_>) -> Vec<(Varying, f64)> {
    let name = |problem: &FitProblem<'_>, varying: &Varying| {
        let experiment = &problem.experiment;
        experiment.loaded.parameter(experiment.free[varying.parameters[0]].parameter).name.clone()
    };
    let same = |(index, sd): (usize, f64)| {
        let own = name(fitted.problem, &fitted.problem.variation.varying[index]);
        Some((other.variation.varying.iter().find(|one| name(other, one) == own)?.clone(), sd))
    };
    fitted.fit.sds().filter_map(same).collect()
}
