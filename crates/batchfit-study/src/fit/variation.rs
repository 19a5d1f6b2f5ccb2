//! How much the constants differ between runs, each run's own values, and what speaks against them.

use batchfit_estimate::statistics::{f_tail, mean, student_tail, sum_of_squares};
use batchfit_estimate::{OwnValue, Spread, Varying};
use batchfit_ode::Role;
use batchfit_report::result::{Estimate, Variation};
use indexmap::IndexMap;

use super::Fitted;
use crate::problem::Why;
use crate::warning::{Warning, WarningKind};
use crate::wording::{percent, quantity};

/// The chance of a false alarm that runs disagree, or that their own values follow the dose.
const ALARM: f64 = 0.005;
/// The chance of calling identical runs different, as a lower limit above zero does.
const CLEAR: f64 = 0.025;
/// One run to spare cannot show a spread.
const FEWEST_SPARE_RUNS: usize = 2;
/// Flasks of one culture do not differ by more than this share.
pub const PLAUSIBLE_SPREAD: f64 = 0.25;

#[derive(Default)]
pub struct Spreads {
    pub variation: Vec<Variation>,
    /// Each run's own value of each constant that varies.
    pub own: Vec<Estimate>,
    /// If the runs' rates clearly differ, though in no one constant for certain: the top rate, were it the only one.
    pub likeliest: Option<Variation>,
    /// Whether the constants take up nearly all differences between the runs, so that these show no spread.
    pub is_untold: bool,
}

fn described(fitted: &Fitted<'_>, varying: &Varying, sd: f64) -> Variation {
    let (index, mut one) = (varying.parameters[0], Variation::default());
    let Estimate { name, unit, .. } =
        fitted.experiment.describe_free(&fitted.experiment.free[index]);
    let relative = fitted.problem.to_fit.parameters[index].positive;
    (one.name, one.sd, one.relative, one.unit) = (name, sd, relative, unit.filter(|_| !relative));
    one
}

pub fn spreads(fitted: &Fitted<'_>) -> Spreads {
    let Fitted { fit, experiment, problem, .. } = fitted;
    let variation = |spread: Spread| {
        let mut one = described(fitted, &problem.variation.varying[spread.varying], spread.sd);
        (one.lower, one.upper) = (spread.lower, spread.upper);
        one
    };
    let own = |(run, value): (usize, &OwnValue)| {
        let interval = fit.own_interval(run, value);
        Estimate {
            run: Some(experiment.runs[run].name.clone()),
            departs: true,
            estimate: Some(value.value),
            std_error: interval.std_error,
            lower: interval.lower,
            upper: interval.upper,
            determined: interval.is_determined(),
            interval: Some("wald".to_owned()),
            ..experiment.describe_free(&experiment.free[value.parameter])
        }
    };
    let all = (0..problem.to_fit.runs.len())
        .flat_map(|run| fit.own_values(run).iter().map(move |value| (run, value)));
    let (spreads, varying) = (fit.spreads(), &problem.variation.varying);
    let of_rate = || {
        spreads.iter().filter(|one| {
            varying[one.varying].if_shown || plays(fitted, &varying[one.varying], Role::TopRate)
        })
    };
    let is_untold =
        of_rate().any(|one| !varying[one.varying].if_shown && one.spare_runs < FEWEST_SPARE_RUNS);
    let is_unclear = !spreads.is_empty() && of_rate().all(|one| one.lower.is_none());
    let likeliest = is_unclear.then(|| likeliest(fitted)).flatten();
    Spreads {
        variation: spreads.into_iter().map(variation).collect(),
        own: all.map(own).collect(),
        likeliest,
        is_untold,
    }
}

fn plays(fitted: &Fitted<'_>, varying: &Varying, role: Role) -> bool {
    let parameter =
        fitted.loaded.parameter(fitted.experiment.free[varying.parameters[0]].parameter);
    fitted.loaded.model.file().names(role).contains(&parameter.name)
}

/// The constants of a rate law can each stand in for the other's spread, so that none is clear on its own.
fn likeliest(fitted: &Fitted<'_>) -> Option<Variation> {
    let varying = fitted.problem.variation.varying.iter();
    let top_rates =
        Vec::from_iter(varying.filter(|one| plays(fitted, one, Role::TopRate)).cloned());
    let (index, sd, _) = fitted.fit.call_to_vary(&top_rates).filter(|call| call.2 < CLEAR)?;
    Some(described(fitted, &top_rates[index], sd))
}

/// A spread in words, such as `6 %`.
pub fn size(one: &Variation, sd: f64) -> String {
    if one.relative { percent(sd) } else { quantity(sd, one.unit.as_ref()) }
}

pub fn warnings(fitted: &Fitted<'_>, spreads: &Spreads) -> Vec<Warning> {
    let clear = fitted.fit.sds().zip(&spreads.variation).filter(|(_, one)| {
        one.lower.is_some() || spreads.likeliest.as_ref().is_some_and(|own| own.name == one.name)
    });
    let about = clear.filter_map(|((index, _), one)| {
        let (name, size) = (&one.name, size(one, one.sd));
        let follows_dose = |way| Some(way).filter(|_| !plays(fitted, &fitted.problem.variation.varying[index], Role::Inert));
        if let Some(way) = trend_with_dose(fitted, &fitted.problem.variation.varying[index]).and_then(follows_dose) {
            return Some(WarningKind::Pattern.saying(format!(
                "Each run's own {name} {way} with its dose, so the model has the wrong shape, and the spread of {size} is misfit. {}", fitted.loaded.study.advice_on_misfit()
            )));
        }
        if let Some(condition) = condition_behind(fitted, &fitted.problem.variation.varying[index]) {
            return Some(WarningKind::LargeSpread.saying(format!(
                "Each run's own {name} goes with its {condition}, so the shared value holds for none of the groups."
            )));
        }
        // The others are less well determined, and must be clearly too large.
 let is_precise = [Role::TopRate, Role::Yield].iter().any(|&role| plays(fitted, &fitted.problem.variation.varying[index], role));
 // A lag or the share of inert solids may differ by any amount.
        let first = fitted.experiment.free[fitted.problem.variation.varying[index].parameters[0]].parameter;
        let is_free = fitted.loaded.parameter(first).spec.process.is_some() || plays(fitted, &fitted.problem.variation.varying[index], Role::Lag);
        (one.relative && !is_free && is_precise.then_some(one.sd).or(one.lower) > Some(PLAUSIBLE_SPREAD)).then(|| WarningKind::LargeSpread.saying(format!(
            "{name} differs between runs by {size}, more than flasks of one culture do. If the runs differ in a condition such as the strain, compare them with `batchfit compare --by`; else the model may be wrong."
        )))
    });
    about.chain(disagreement(fitted)).collect()
}

fn own_value<'a>(fitted: &'a Fitted<'_>, varying: &Varying, run: usize) -> Option<&'a OwnValue> {
    fitted.fit.own_values(run).iter().find(|one| varying.parameters.contains(&one.parameter))
}

/// Whether the logarithms of the runs' departures rise or fall with that of the dose.
fn trend_with_dose(fitted: &Fitted<'_>, varying: &Varying) -> Option<&'static str> {
    let (values, dose) =
        (fitted.fit.values(), fitted.loaded.initial_value(fitted.loaded.role(Role::Substrate)?)?);
    let points = fitted.experiment.fitted_runs().iter().enumerate().filter_map(|(run, setup)| {
        let own = own_value(fitted, varying, run)?;
        Some((setup.value(dose, values)?.ln(), (own.value / values[own.parameter]).ln()))
    });
    let (x, y): (Vec<f64>, Vec<f64>) = points.filter(|(x, y)| (x + y).is_finite()).unzip();
    let (middle, degrees) = (mean(x.iter().copied()), x.len().checked_sub(2)? as f64);
    let product: f64 = x.iter().zip(&y).map(|(x, y)| (x - middle) * y).sum();
    let r = product / (sum_of_squares(&x) * sum_of_squares(&y)).sqrt();
    // Doses that are meant to be equal differ only by their pipetting.
    let spans_doses = sum_of_squares(&x) > 0.04 * degrees;
    let is_trend =
        spans_doses && student_tail(r * (degrees / (1.0 - r * r)).sqrt(), degrees) < ALARM;
    is_trend.then_some(if r > 0.0 { "rises" } else { "falls" })
}

/// A condition between whose groups the runs' departures differ, by the F test of their logarithms.
fn condition_behind(fitted: &Fitted<'_>, varying: &Varying) -> Option<String> {
    let goes_with = |name: &&String| {
        let mut groups = IndexMap::<&str, Vec<f64>>::new();
        for (run, setup) in fitted.experiment.fitted_runs().iter().enumerate() {
            let own = own_value(fitted, varying, run);
            let group = setup.data.and_then(|data| fitted.loaded.condition(data, name));
            if let Some((own, group)) =
                own.filter(|own| own.value > 0.0 && !setup.is_sterile).zip(group)
            {
                groups.entry(&group.text).or_default().push(own.value.ln());
            }
        }
        let all = Vec::from_iter(groups.values().flatten().copied());
        let within: f64 = groups.values().map(|group| sum_of_squares(group)).sum();
        let (between, spare) = (groups.len() as f64 - 1.0, (all.len() - groups.len()) as f64);
        let ratio = (sum_of_squares(&all) - within) / between / (within / spare);
        between >= 1.0 && spare >= 1.0 && ratio.is_finite() && f_tail(ratio, between, spare) < ALARM
    };
    fitted.loaded.pooled().into_iter().map(|one| &one.0.name).find(goes_with).cloned()
}

fn disagreement(fitted: &Fitted<'_>) -> Option<Warning> {
    let (candidates, why) =
        fitted.problem.variation.withheld.as_ref().filter(|_| fitted.fit.sds().next().is_none())?;
    let (index, sd, _) = fitted.fit.call_to_vary(candidates).filter(|call| call.2 < ALARM)?;
    let one = described(fitted, &candidates[index], sd);
    let (name, size) = (&one.name, size(&one, sd));
    let fix = match why {
        Why::TooFewRuns => format!(
            "With five runs or more they allow for it; {name} = {{ varies = true }} under [parameters] does so now."
        ),
        _ => format!("To allow for it, write {name} = {{ varies = true }} under [parameters]."),
    };
    Some(WarningKind::RunsDiffer.saying(format!(
        "{name} differs between the runs by about {size}, more than their noise explains, but the intervals take it to be the same in all. {fix}"
    )))
}
