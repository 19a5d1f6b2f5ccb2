//! Says where a fit or a profile was stopped by values at which the model cannot be solved.

use batchfit_estimate::Side;

use super::Fitted;
use super::estimates::FittedValue;
use crate::warning::{Warning, WarningKind};
use crate::wording::list;

pub fn warnings(fitted: &Fitted<'_>, found: &[FittedValue]) -> Vec<Warning> {
    let why = |values: &[f64]| {
        fitted.problem.failure(values).map(|why| format!(" {why}")).unwrap_or_default()
    };
    if let Some(wall) = fitted.fit.wall() {
        return vec![WarningKind::Blocked.saying(format!(
            "The fit would go on improving, but the model cannot be solved any further that way, so these are not the best values.{} Mend the formula so that it has a value there, as max(x, 0) does for a root; or give the constants a min or max.",
            why(&wall)
        ))];
    }
    let sides = Vec::from_iter(
        found.iter().flat_map(|one| one.interval.unsolved.iter().map(move |side| (one, side))),
    );
    let named = sides.iter().map(|(one, (side, _))| {
        format!(
            "{} {}",
            if *side == Side::Lower { "lower" } else { "higher" },
            one.described.grouped_name()
        )
    });
    let named = indexmap::IndexSet::<_>::from_iter(named);
    Vec::from_iter(sides.first().map(|(_, (_, values))| WarningKind::Unsolvable.saying(format!(
        "The model cannot be solved for {}. The interval is left open there, although the data might close it.{}",
        list(&named),
        why(values)
    ))))
}
