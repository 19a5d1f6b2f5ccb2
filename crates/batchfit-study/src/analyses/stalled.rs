//! Flasks that have cells and never grew.
//!
//! If inhibition or a lag accounts for them, they are the best evidence of it. If not, something else stopped
//! them, and fitting them would wreck the constants of all the others. So they are fitted only if they agree.

use std::collections::BTreeSet;

use batchfit_estimate::statistics::chi_square_tail;

use crate::error::Result;
use crate::fit::{FitOptions, Fitted};
use crate::problem::{FitProblem, Starts};
use crate::progress::Progress;
use crate::study::LoadedStudy;
use crate::warning::WarningKind;
use crate::wording::quantity;

/// The chance of setting aside flasks that the model does account for.
const ALARM: f64 = 0.002;

/// The study with its stalled runs held out, and which they are.
pub fn held_out(mut loaded: LoadedStudy) -> (LoadedStudy, BTreeSet<usize>) {
    let stalled = loaded.stalled_runs();
    loaded.study.file.hold_out.extend(stalled.iter().map(|&run| loaded.dataset.runs[run].clone()));
    (loaded, stalled)
}

/// Takes them in again if the model accounts for them, and says which it was.
pub fn settle(
    mut without: LoadedStudy,
    stalled: &BTreeSet<usize>,
    starts: &Starts,
    options: &FitOptions,
    progress: &Progress,
) -> Result<LoadedStudy> {
    if stalled.is_empty() {
        return Ok(without);
    }
    let mut with = without.clone();
    with.study
        .file
        .hold_out
        .retain(|name| stalled.iter().all(|&run| *name != without.dataset.runs[run]));
    let found = format!(
        "The readings show no growth and little removal in run {}.",
        with.names_of(stalled)
    );
    let chance = progress.unless_cancelled(Ok(agreement(
        [&without, &with],
        stalled,
        starts,
        options,
        progress,
    )))?;
    if chance.is_none_or(|chance| chance > ALARM) {
        with.study.remarks.push(format!(
            "{found} The model accounts for that, so such a run is fitted like the others."
        ));
        return Ok(with);
    }
    let own = with.dataset.observations.iter().filter(|one| stalled.contains(&(one.run as usize)));
    let length = quantity(own.map(|one| one.time).fold(0.0, f64::max), with.units.label("time"));
    without.study.doubts.push(WarningKind::NoGrowth.saying(format!(
        "{found} The model cannot account for that, so such a run is plotted but not fitted, and the constants do not hold for it. Its lag is over {length}, or its cells did not survive. If it had none, put the word control in its name."
    )));
    Ok(without)
}

/// The chance that such runs would add so much to the deviance if the model held for them. Beyond the part
/// that their noise sets, that is χ² in the number of their readings.
fn agreement(
    studies: [&LoadedStudy; 2],
    stalled: &BTreeSet<usize>,
    starts: &Starts,
    options: &FitOptions,
    progress: &Progress,
) -> Option<f64> {
    let [mut without, mut with] =
        [FitProblem::new(studies[0], progress).ok()?, FitProblem::new(studies[1], progress).ok()?];
    let is_known = without.start_from(starts, false).is_empty();
    let others = Fitted::search(&without, &options.quick(is_known)).ok()?;
    with.start_from(&Starts::new(others.experiment, others.fit.values()), false);
    let Ok(all) = Fitted::search(&with, &options.quick(false)) else { return Some(0.0) };
    let (mut excess, mut count) = (all.fit.deviance().0 - others.fit.deviance().0, 0.0);
    for (run, setup) in with.experiment.fitted_runs().iter().enumerate() {
        let series = (0..with.to_fit.runs[run].series.len())
            .filter(|_| setup.data.is_some_and(|data| stalled.contains(&data)));
        for residual in series.flat_map(|series| all.fit.residuals(run, series)) {
            (excess, count) =
                (excess - (std::f64::consts::TAU * residual.sd.powi(2)).ln(), count + 1.0);
        }
    }
    Some(chi_square_tail(excess.max(0.0), count))
}
