//! The outcome of a fit in a sentence or two.

use super::methods;
use crate::wording::list;
use batchfit_report::result::Analysis;

pub fn of(analysis: &Analysis) -> String {
    let constants = || analysis.parameters.iter().filter(|parameter| !parameter.initial);
    let open = methods::names(constants(), |constant| !constant.determined);
    let mut known = methods::names(constants(), |constant| constant.determined);
    let partly = known.extract_if(.., |name| open.contains(name)).count() > 0;
    let has = |code: &str| analysis.warnings.iter().any(|warning| warning.code == code);
    let outcome = match (&known[..], &open[..]) {
        ([], []) => "Only initial values were fitted.".to_owned(),
        (_, []) => format!("The data determine {}.", list(&known)),
        ([], _) if !partly => "The data determine none of the constants.".to_owned(),
        ([], _) => format!("The data determine {} in some runs only.", list(&open)),
        _ => format!(
            "The data determine {}, but not {}{}.",
            list(&known),
            if partly { "every " } else { "" },
            list(&open)
        ),
    };
    let doubt = if has("mixed-units") {
        "The model's equations mix units, so its constants may be wrong by their ratio. "
    } else if has("not-converged") || has("unsettled") {
        "The fit did not converge, so none of its numbers can be relied on. "
    } else if has("lack-of-fit") || has("pattern") || has("discordant-run") {
        "The model does not describe these data well, so the intervals are too narrow. "
    } else if has("autocorrelated") {
        "The noise is not independent as stated, so the intervals are too narrow. "
    } else {
        ""
    };
    format!("{doubt}{outcome}")
}
