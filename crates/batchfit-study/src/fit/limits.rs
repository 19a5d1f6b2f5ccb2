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
    let warning = |(name, spec): (&String, &LimitSpec)| {
        let limit = loaded.limit(name, spec)?;
        let own = estimates.clone().filter(|one| one.name == *name);
        // With an open side, the place where the search stopped claims nothing.
        let claimed = |one: &Estimate| if one.determined { one.estimate } else { one.lower };
        let beyond = Vec::from_iter(own.clone().filter(|one| claimed(one) > Some(limit)));
        // One flask's own value may stray, but not that of most.
        let first =
            beyond.first().filter(|one| one.run.is_none() || 2 * beyond.len() > own.count())?;
        let [value, limit] =
            [claimed(first)?, limit].map(|value| quantity(value, first.unit.as_ref()));
        let at_least = if first.determined { "" } else { "at least " };
        Some(WarningKind::Impossible.saying(format!(
            "{} is {at_least}{value}, and cannot be above {limit}. {}",
            first.grouped_name(),
            spec.message
        )))
    };
    loaded.model.limits().iter().filter_map(warning).collect()
}
