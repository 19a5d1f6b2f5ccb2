//! Tells of a process that a named model lacks, and that fits clearly better.

use batchfit_estimate::classical::Line;
use batchfit_ode::Role;
use batchfit_report::result::Estimate;
use rayon::prelude::*;

use super::trials::{Recipe, Tried, is_poor};
use crate::fit::FitResult;
use crate::study::LoadedStudy;
use crate::warning::{Warning, WarningKind};
use crate::wording::{percent, quantity};

/// The gain that is clear for a process which moves a constant out of its interval, and for one that does not.
/// Chance gives them to an absent one in 1 of 400 and 1 of 4,000 fits.
const CLEAR: [f64; 2] = [8.0, 12.0];
/// Beyond this gain the named model plainly misses the readings, and only its swollen noise keeps the constants in
/// their intervals.
const DECISIVE: f64 = 25.0;
/// A scan ends once its gain has fallen by this, since only the peak matters.
const PAST_THE_PEAK: f64 = 0.5;
/// Controls show a loss if their slope is so many standard errors, and if it takes this share of the dose.
const CLEAR_SLOPE: f64 = 3.5;
const LEAST_LOSS: f64 = 0.03;

pub fn warnings(result: &FitResult<'_>) -> Vec<Warning> {
    let (fitted, loaded) = (&result.fitted, result.fitted.loaded);
    let recipes =
        if loaded.model.is_timed() { Recipe::of(loaded).additions(loaded) } else { Vec::new() };
    let mut tried: Vec<Tried> =
        recipes.into_par_iter().filter_map(|one| Tried::new(fitted, one, PAST_THE_PEAK)).collect();
    let net = |one: &Tried| {
        if one.is_slight { 0.0 } else { one.gain - 4.0 * (one.further_constants - 1) as f64 }
    };
    tried = Tried::ranked(tried, fitted, |one| net(one) > CLEAR[1]);
    if tried.iter().all(|one| net(one) <= CLEAR[1]) && !tried.is_empty() && is_poor(fitted) {
        tried = tried.into_par_iter().map(|one| one.searched(fitted)).collect();
    }
    let warning = |one: &Tried| {
        let (process, name) = (one.processes.last()?, one.recipe.name());
        let found = format!("With {process}, the model fits clearly better");
        let advice = format!("Fit {name}, or leave the choice to --model auto.");
        Some(match moved(result, one) {
            Some((estimate, value)) if net(one) > CLEAR[0] => {
                let [new, old] = [value, estimate.estimate?]
                    .map(|value| quantity(value, estimate.unit.as_ref()));
                WarningKind::MissingProcess.saying(format!(
                    "{found}, and {} is {new} instead of {old}. {advice}",
                    estimate.grouped_name()
                ))
            }
            _ if net(one) <= CLEAR[1] => return None,
            _ if net(one) > DECISIVE
                || result.warnings.iter().any(|one| one.kind.casts_doubt()) =>
            {
                WarningKind::MissingProcess.saying(format!("{found}. {advice}"))
            }
            _ => WarningKind::BetterModel
                .saying(format!("{found}, with much the same constants. {advice}")),
        })
    };
    let best = tried.iter().max_by(|a, b| net(a).total_cmp(&net(b)));
    best.and_then(warning).or_else(|| loss_in_controls(loaded)).into_iter().collect()
}

/// The shared constant that a trial takes furthest out of its interval, and its value there.
fn moved<'a>(result: &'a FitResult<'_>, tried: &Tried) -> Option<(&'a Estimate, f64)> {
    let experiment = result.fitted.experiment;
    let constants = result.parameters.iter().zip(&experiment.free).filter(|one| !one.0.initial);
    let beyond = constants.filter_map(|(estimate, free)| {
        let (value, lower, upper) =
            (tried.best.of(experiment, free)?, estimate.lower, estimate.upper);
        let outside = lower
            .map(|lower| lower - value)
            .into_iter()
            .chain(upper.map(|upper| value - upper))
            .reduce(f64::max)?;
        let size = lower.zip(upper).map_or(f64::MAX, |(lower, upper)| upper - lower);
        (outside > 0.0 && estimate.estimate.is_some()).then_some((
            if is_quotable(value, estimate) { outside / size } else { 0.0 },
            estimate,
            value,
        ))
    });
    beyond.max_by(|a, b| a.0.total_cmp(&b.0)).map(|most| (most.1, most.2))
}

/// A value that has run off to zero or infinity makes a poor example.
fn is_quotable(value: f64, before: &Estimate) -> bool {
    before.estimate.is_some_and(|before| (0.01..100.0).contains(&(value / before)))
}

/// Controls that were left out because the model has no loss.
fn loss_in_controls(loaded: &LoadedStudy) -> Option<Warning> {
    let (substrate, mut points) = (loaded.role(Role::Substrate)?, Vec::new());
    for run in &loaded.controls_of_loss() & &loaded.left_out {
        let own =
            loaded.readings(substrate).filter(|one| one.run as usize == run && one.value > 0.0);
        let count = own.clone().count() as f64;
        let (time, level) = own.clone().fold((0.0, 0.0), |sum, one| {
            (sum.0 + one.time / count, sum.1 + one.value.ln() / count)
        });
        points.extend(own.map(|one| (one.time - time, one.value.ln() - level)));
    }
    let line = Line::through(&points)?;
    let span = points.iter().map(|point| point.0).fold(0.0, f64::max)
        - points.iter().map(|point| point.0).fold(0.0, f64::min);
    let lost = 1.0 - (line.slope * span).exp();
    let name = format!("{}+loss", loaded.study.model_label());
    let advice =
        loaded.with_model(&name).map_or("The constants include that loss.".to_owned(), |_| {
            format!("Fit {name}, or leave the choice to --model auto.")
        });
    (lost > LEAST_LOSS && -line.slope > CLEAR_SLOPE * line.std_error([0.0, 1.0])?).then(|| WarningKind::MissingProcess.saying(format!(
        "The controls lose {} of their {substrate} without any cells, and the model takes all that is gone to be degraded. {advice}",
        percent(lost)
    )))
}
