//! How new runs are set up: what the plan chooses, within which limits, and what the fit will estimate.
//!
//! A new run is treated as most of the study's runs are. If they have their doses stated, so has it; if
//! they have them fitted, its own are unknowns too.

use batchfit_ode::{Formula, Model, Operator, Scale};
use indexmap::{IndexMap, IndexSet};

use super::DesignOptions;
use super::knowledge::Knowledge;
use super::tidy::levels;
use crate::error::{Result, refuse};
use crate::problem::Source;
use crate::wording::{list, rounded};
use batchfit_estimate::statistics::percentile;

/// Values that differ between the runs by less than this ratio were meant to be the same.
const DELIBERATE: f64 = 1.25;
/// A dose may be this much lower than any so far, since a stock can always be diluted.
const DILUTION: f64 = 10.0;
/// A condition has at most this many levels, and they differ by about this ratio or more.
const LEVELS: usize = 24;
const FINEST: f64 = 1.12;

/// How the study treats a value that was set at the bench.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Trust {
    Stated,
    /// Fitted, within this share of its stated value.
    Within(f64),
    Fitted,
}

/// Something that is set at the bench.
#[derive(Debug, Clone)]
pub struct Condition {
    pub parameter: usize,
    /// The values that it may be given, ascending.
    pub levels: Vec<f64>,
    pub trust: Trust,
    pub is_dose: bool,
}

/// Where a parameter of a new run has its value from.
#[derive(Debug, Clone, PartialEq)]
pub enum NewSource {
    /// As in every run so far, and not estimated.
    Same(Source),
    /// This shared free value.
    Shared(usize),
    /// Estimated for each run, and like one of these free values of earlier runs.
    Like(Vec<usize>),
    /// This one of the conditions.
    Set(usize),
}

pub struct Setup {
    /// One for each of the model's parameters.
    pub sources: Vec<NewSource>,
    pub conditions: Vec<Condition>,
    /// Each condition that constants are fitted by, with the group that the new runs belong to.
    pub groups: IndexMap<String, String>,
}

impl Setup {
    pub fn new(knowledge: &Knowledge<'_>, options: &DesignOptions) -> Result<Self> {
        let loaded = knowledge.experiment.loaded;
        let (parameters, inputs) = (loaded.model.parameters(), &loaded.model.file().inputs);
        let (groups, like) = chosen_groups(knowledge, options)?;
        let histories =
            Vec::from_iter((0..parameters.len()).map(|index| History::of(knowledge, index, like)));
        let settable = parameters.iter().zip(&histories).filter(|entry| entry.1.is_settable());
        let names = inputs
            .iter()
            .chain(groups.keys())
            .chain(settable.map(|entry| &entry.0.name))
            .map(String::as_str);
        options.check_limited(loaded, &Vec::from_iter(names))?;
        let mut conditions = Vec::new();
        let sources = histories.iter().map(|history| history.source(options, &mut conditions));
        Ok(Self { sources: sources.collect::<Result<_, _>>()?, conditions, groups })
    }
}

/// The groups that `--set` names, or else those of the first run; and a run that belongs to them.
fn chosen_groups(
    knowledge: &Knowledge<'_>,
    options: &DesignOptions,
) -> Result<(IndexMap<String, String>, usize)> {
    let (experiment, runs) = (&knowledge.experiment, knowledge.experiment.fitted_runs());
    let all = IndexSet::<_>::from_iter(
        experiment.varied.iter().filter_map(|&one| experiment.grouped_by(one)),
    );
    let group =
        |run: usize, by: &str| Some(experiment.loaded.condition(runs[run].data?, by)?.text.clone());
    let mut members = Vec::from_iter(0..runs.len());
    for (by, wanted) in all.iter().filter_map(|by| Some((by, options.set_to(by)?))) {
        let known = IndexSet::<_>::from_iter(members.iter().filter_map(|&run| group(run, by)));
        members.retain(|&run| group(run, by).is_some_and(|own| own == wanted));
        if members.is_empty() {
            refuse!("--set {by}={wanted}: there is no such group. The runs have {}.", list(known));
        }
    }
    Ok((
        all.iter().filter_map(|by| Some((by.clone(), group(members[0], by)?))).collect(),
        members[0],
    ))
}

/// One parameter in the runs so far.
struct History<'a> {
    knowledge: &'a Knowledge<'a>,
    parameter: usize,
    is_initial: bool,
    /// Its source in a run that treats it as most do.
    usual: Source,
    /// The values that it is known to have had, ascending.
    values: Vec<f64>,
}

impl<'a> History<'a> {
    /// A constant of a group is that of the run `like`.
    fn of(knowledge: &'a Knowledge<'a>, parameter: usize, like: usize) -> Self {
        let (experiment, free) = (&knowledge.experiment, &knowledge.experiment.free);
        let sources =
            Vec::from_iter(experiment.fitted_runs().iter().map(|run| run.sources[parameter]));
        let kind = |source: &Source| match *source {
            Source::Free(index) if free[index].run.is_none() => 3,
            Source::Free(index) if free[index].bounds.within => 1,
            Source::Free(_) => 2,
            _ => 0,
        };
        // A compound that was left out of a run says nothing of how a dose is treated.
        let telling = || sources.iter().filter(|source| **source != Source::Fixed(0.0));
        let votes = |source: &&Source| {
            (telling().filter(|other| kind(other) == kind(source)).count(), kind(source))
        };
        let value = |source: &Source| match *source {
            Source::Fixed(value) => Some(value),
            Source::Free(index) if free[index].bounds.within => free[index].bounds.start,
            Source::Free(index) => match &knowledge.known[index] {
                known if known.estimate.determined => Some(rounded(known.best, 2)),
                known => known.estimate.upper.map(|_| 0.0),
            },
            _ => None,
        };
        let mut values = Vec::from_iter(sources.iter().filter_map(value));
        values.sort_by(f64::total_cmp);
        let is_initial = experiment.loaded.parameter(parameter).state.is_some();
        let usual = *telling()
            .max_by_key(votes)
            .filter(|_| experiment.grouped_by(parameter).is_none())
            .unwrap_or(&sources[like]);
        Self { knowledge, parameter, is_initial, usual, values }
    }

    fn is_settable(&self) -> bool {
        let experiment = &self.knowledge.experiment;
        let spec = &experiment.loaded.parameter(self.parameter).spec;
        match self.usual {
            Source::Fixed(_) => {
                self.is_initial || spec.given || spec.default.is_some() || self.differs()
            }
            Source::Free(index) => {
                self.is_initial || spec.given && experiment.free[index].bounds.within
            }
            Source::Computed | Source::Absent => false,
        }
    }

    fn differs(&self) -> bool {
        self.values.first() != self.values.last()
    }

    fn source(
        &self,
        options: &DesignOptions,
        conditions: &mut Vec<Condition>,
    ) -> Result<NewSource> {
        let experiment = &self.knowledge.experiment;
        let (loaded, parameter) = (experiment.loaded, self.parameter);
        let declared = loaded.parameter(parameter);
        let signed = declared.spec.scale == Some(Scale::Linear)
            || self.values.first().is_some_and(|&v| v < 0.0);
        let limits = options.range(&declared.name, &loaded.units.parameters[parameter], signed)?;
        let named = limits != [None; 2];
        let own = || {
            let all = experiment.fitted_free().iter().enumerate();
            all.filter(|(_, free)| free.parameter == parameter && free.run.is_some())
                .map(|entry| entry.0)
        };
        let is_general =
            || experiment.settings.entries(parameter).iter().all(|entry| entry.0.is_none());
        let trust = match self.usual {
            Source::Free(index) if experiment.free[index].run.is_none() && !named => {
                return Ok(NewSource::Shared(index));
            }
            Source::Free(_) if !self.is_settable() => return Ok(NewSource::Like(own().collect())),
            Source::Free(index) if self.values.is_empty() && !named => {
                if !self.knowledge.has_data() {
                    refuse!(
                        "nothing tells what {0} can be. Give its limits, as in --max {0}=... and --min {0}=..., or its value with --set.",
                        declared.name
                    );
                }
                return Ok(NewSource::Like(vec![index]));
            }
            Source::Free(index) => {
                let bounds = experiment.free[index].bounds;
                let around = bounds.max.zip(bounds.start).filter(|_| bounds.within);
                around.map_or(Trust::Fitted, |(max, value)| {
                    Trust::Within((max - value) / value.abs())
                })
            }
            Source::Fixed(_)
                if named
                    || self.is_initial
                    || !is_general()
                    || declared.spec.condition.is_some() =>
            {
                Trust::Stated
            }
            source => return Ok(NewSource::Same(source)),
        };
        let is_dose =
            declared.state.as_ref().is_some_and(|state| is_consumed(&loaded.model, state));
        let may_vary = self.is_initial || declared.spec.given;
        let levels = self.levels(limits, is_dose, may_vary);
        conditions.push(Condition { parameter, levels, trust, is_dose });
        Ok(NewSource::Set(conditions.len() - 1))
    }

    fn levels(&self, [min, max]: [Option<f64>; 2], is_dose: bool, may_vary: bool) -> Vec<f64> {
        let nonzero = || self.values.iter().copied().filter(|&value| value != 0.0);
        let given = max.or(min).unwrap_or(0.0);
        let [low, middle, high] =
            [0.0, 0.5, 1.0].map(|share| percentile(nonzero(), share).unwrap_or(given));
        let was_varied =
            may_vary && high.is_finite() && high - low > (DELIBERATE - 1.0) * low.abs();
        if min.or(max).is_none() && !is_dose && !was_varied || !high.is_finite() {
            return vec![max.or(min).unwrap_or(middle)];
        }
        let high = max.unwrap_or(high.max(given));
        let low = min.unwrap_or(match low.min(high) {
            low if is_dose && low > 0.0 => rounded(low / DILUTION, 1),
            low => low,
        });
        let steps = if low > 0.0 { (high / low).log(FINEST).ceil() as usize + 2 } else { LEVELS };
        let mut levels = levels([low, high], steps.min(LEVELS));
        if min.is_none() && low > 0.0 && self.values.contains(&0.0) {
            levels.insert(0, 0.0);
        }
        levels
    }
}

/// Whether a state's rate is made of losses alone, as a substrate's is.
fn is_consumed(model: &Model, state: &str) -> bool {
    fn is_loss(formula: &Formula) -> bool {
        match formula {
            Formula::Negative(_) => true,
            Formula::Binary(Operator::Add, left, right) => is_loss(left) && is_loss(right),
            Formula::Binary(operator, left, _) => *operator != Operator::Power && is_loss(left),
            _ => false,
        }
    }
    let rate = model.file().states.get(state).and_then(|spec| spec.rate.as_deref());
    rate.and_then(|rate| model.formula(rate).ok()).is_some_and(|rate| is_loss(&rate))
}
