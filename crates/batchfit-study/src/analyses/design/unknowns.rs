//! What the fit to the old and the new runs will estimate, and which of it the plan is for.

use batchfit_estimate::design::Unknown;
use batchfit_estimate::statistics::normal_quantile;
use batchfit_ode::Role;

use super::DesignOptions;
use super::knowledge::Knowledge;
use super::setup::{NewSource, Setup, Trust};
use crate::error::{Result, refuse};
use crate::wording::list;

/// A value that the fit to the old and the new runs will estimate.
pub struct PlanUnknown {
    pub unknown: Unknown,
    pub parameter: usize,
    /// For a constant, the free values that stand for it so far; empty for anything else.
    pub free: Vec<usize>,
    /// Whether it is a run's departure from a shared constant, which the spread holds near zero.
    pub departs: bool,
}

/// The shared free values in their order, then what each new run has of its own. `wanted` names the
/// constants to narrow; by default these are the shared ones, or those of each run if none is shared.
pub fn estimated(
    knowledge: &Knowledge<'_>,
    setup: &Setup,
    DesignOptions { wanted, flask_spread, .. }: &DesignOptions,
) -> Result<Vec<PlanUnknown>> {
    let (experiment, loaded) = (&knowledge.experiment, knowledge.experiment.loaded);
    let parameters = loaded.model.parameters();
    let one = |parameter: usize, per_run: bool, mut free: Vec<usize>| {
        let mut unknown = Unknown::default();
        let in_use = per_run || setup.sources[parameter] == NewSource::Shared(free[0]);
        unknown.direction =
            experiment.varied.iter().position(|&p| p == parameter).filter(|_| in_use);
        unknown.per_run = per_run;
        free.retain(|_| parameters[parameter].state.is_none());
        PlanUnknown { unknown, parameter, free, departs: false }
    };
    let shared = experiment.free.iter().enumerate().take_while(|entry| entry.1.run.is_none());
    let mut all =
        Vec::from_iter(shared.map(|(index, free)| one(free.parameter, false, vec![index])));
    for (parameter, source) in setup.sources.iter().enumerate() {
        match source {
            NewSource::Shared(free) => {
                let is_top =
                    loaded.model.file().names(Role::TopRate).contains(&parameters[parameter].name);
                let stated = flask_spread.filter(|_| is_top);
                let (spread, mut own) = (
                    stated.unwrap_or(knowledge.known[*free].spread),
                    one(parameter, true, Vec::new()),
                );
                (own.unknown.precision, own.departs) = (spread.powi(-2), true);
                all.extend((spread > 0.0).then_some(own));
            }
            NewSource::Like(earlier) => all.push(one(parameter, true, earlier.clone())),
            NewSource::Set(index) if setup.conditions[*index].trust != Trust::Stated => {
                let mut own = one(parameter, true, Vec::new());
                if let Trust::Within(share) = setup.conditions[*index].trust {
                    own.unknown.precision = (normal_quantile(0.975) / share).powi(2);
                }
                all.push(own);
            }
            _ => {}
        }
    }
    let name = |one: &PlanUnknown| parameters[one.parameter].name.as_str();
    let constants = Vec::from_iter(all.iter().filter(|one| !one.free.is_empty()).map(name));
    if constants.is_empty() {
        let problem = "no constant is fitted, so there is nothing to plan for. Free one.";
        return Err(loaded.study.error(&["parameters"], problem));
    } else if let Some(other) = wanted.iter().find(|name| !constants.contains(&name.as_str())) {
        refuse!(
            "--for {other}: this is none of the fitted constants, which are {}",
            list(&constants)
        );
    }
    let none_shared = all.iter().all(|one| one.free.is_empty() || one.unknown.per_run);
    for one in all.iter_mut().filter(|one| !one.free.is_empty()) {
        let is_of_others =
            experiment.free[one.free[0]].group.is_some() && one.unknown.direction.is_none();
        one.unknown.wanted = !is_of_others
            && (wanted.iter().any(|wanted| wanted == name(one))
                || wanted.is_empty() && one.unknown.per_run == none_shared);
    }
    Ok(all)
}
