//! Values beyond what the model file calls believable.

use batchfit_ode::LimitSpec;
use batchfit_report::result::Estimate;

use crate::study::LoadedStudy;
use crate::warning::{Warning, WarningKind};
use crate::wording::quantity;

pub fn warnings<'a>(
    loaded: &LoadedStudy,
    estimates: impl Iterator<Item = &'a Estimate> + Clone,
) -> Vec<Warning> {
    let warning = |name: &String, spec: &LimitSpec, is_upper: bool| {
        let (limit, sign) =
            (loaded.limits(name, spec)[usize::from(is_upper)], if is_upper { 1.0 } else { -1.0 });
        let own = estimates.clone().filter(|one| one.name == *name);
        // With an open side, the place where the search stopped claims nothing.
        let claimed = |one: &Estimate| {
            if one.determined {
                one.estimate
            } else {
                [one.upper, one.lower][usize::from(is_upper)]
            }
        };
        let beyond = Vec::from_iter(
            own.clone().filter(|one| claimed(one).is_some_and(|value| sign * value > sign * limit)),
        );
        // One flask's own value may stray, but not that of most.
        let first =
            beyond.first().filter(|one| one.run.is_none() || 2 * beyond.len() > own.count())?;
        let [value, limit] =
            [claimed(first)?, limit].map(|value| quantity(value, first.unit.as_ref()));
        let (open, side) = if is_upper { ("at least ", "above") } else { ("at most ", "below") };
        Some(WarningKind::Impossible.saying(format!(
            "{} is {}{value}, and cannot be {side} {limit}. {}",
            first.grouped_name(),
            if first.determined { "" } else { open },
            spec.message
        )))
    };
    let limits = loaded.model.limits();
    limits
        .iter()
        .filter_map(|(name, spec)| warning(name, spec, true).or_else(|| warning(name, spec, false)))
        .collect()
}
