//! The spread between runs and the differences between groups, in words.

use batchfit_report::result::{Difference, Variation};
use indexmap::IndexMap;

use crate::fit::{FitResult, spread_in_words};
use crate::problem::Why;
use crate::wording::{count, list, number, quantity};

/// Pairs of groups beyond this many are left to the table.
const SPELLED_OUT: usize = 3;

/// What the verdict says of the runs.
pub fn of_runs(result: &FitResult<'_>) -> Option<String> {
    let (all, problem) = (&result.spreads.variation, result.fitted.problem);
    let size = |one: &Variation| spread_in_words(one, one.sd);
    let mut clear = all.iter().filter(|one| one.lower.is_some());
    let first = match &result.spreads.likeliest {
        Some(one) => {
            Some(format!("The flasks differ, most likely in {} by about {}", one.name, size(one)))
        }
        None => clear
            .next()
            .map(|one| format!("{} differs between flasks by about {}", one.name, size(one))),
    };
    if result.spreads.is_untold {
        return Some("The intervals describe these flasks only: too few of them repeat a condition to show how much flasks differ.".to_owned());
    } else if let Some(first) = first {
        let within = if result.spreads.likeliest.is_some() { "in " } else { "" };
        let others = clear.map(|one| format!("{within}{} by {}", one.name, size(one)));
        return Some(format!(
            "{}; the intervals allow for that.",
            list([first].into_iter().chain(others))
        ));
    } else if !all.is_empty() {
        return Some("The flasks differ little more than their noise.".to_owned());
    }
    let (runs, is_timed) = (problem.to_fit.runs.len(), result.fitted.loaded.model.is_timed());
    problem
        .variation
        .withheld
        .as_ref()
        .filter(|withheld| withheld.1 == Why::TooFewRuns && is_timed)?;
    let these = if runs == 1 { "this flask" } else { "these flasks" };
    Some(format!(
        "The intervals describe {these} only: {} cannot show how much flasks differ.",
        count(runs, "run")
    ))
}

/// What it says of the groups.
pub fn of_groups(result: &FitResult<'_>) -> Option<String> {
    let found = &result.differences;
    let mut pairs = IndexMap::<_, [Vec<&Difference>; 2]>::new();
    for one in found.constants.iter().chain(&found.rates).filter(|one| one.differs) {
        pairs.entry(&one.groups).or_default()[usize::from(one.dose.is_some())].push(one);
    }
    found.constants.first()?;
    if found.is_void {
        return Some("These runs cannot tell whether the groups differ.".to_owned());
    } else if pairs.is_empty() {
        return Some("The data show no difference between the groups; the table says how large one could still be.".to_owned());
    }
    let more = pairs.len().checked_sub(SPELLED_OUT).filter(|&more| more > 0);
    let more = more.map(|more| format!("The table has {} that differ.", count(more, "more pair")));
    let sentences = pairs
        .iter()
        .take(SPELLED_OUT)
        .map(|(groups, [constants, rates])| of_pair(result, groups, constants, rates));
    Some(Vec::from_iter(sentences.chain(more)).join(" "))
}

fn of_pair(
    result: &FitResult<'_>,
    [first, second]: &[String; 2],
    constants: &[&Difference],
    rates: &[&Difference],
) -> String {
    let law = result.fitted.loaded.model.rate_law().ok();
    let in_law = Vec::from_iter(law.iter().flat_map(|law| law.parameters()).map(|one| &one.name));
    // A limit that rounds to 1 would seem to allow no difference.
    let number =
        |value: f64| if number(value) == "1" { format!("{value:.3}") } else { number(value) };
    let told = |one: &&Difference| match (one.ratio, one.difference, one.lower.zip(one.upper)) {
        (Some(ratio), _, Some((lower, upper))) => format!(
            "{} ({} times, {} to {})",
            one.name,
            number(ratio),
            number(lower),
            number(upper)
        ),
        (_, Some(more), Some((lower, upper))) => {
            format!("{} (by {}, {} to {})", one.name, number(more), number(lower), number(upper))
        }
        _ => one.name.clone(),
    };
    let mut sentences = Vec::from_iter(constants.first().map(|_| {
        format!("{second} differs from {first} in {}.", list(constants.iter().map(told)))
    }));
    if !rates.is_empty() && constants.iter().all(|one| !in_law.contains(&&one.name)) {
        let way = |is_higher: bool| {
            let own = rates.iter().filter(|one| (one.ratio > Some(1.0)) == is_higher);
            let doses = Vec::from_iter(own.filter_map(|one| {
                one.at.clone().or(Some(quantity(one.dose?, one.dose_unit.as_ref())))
            }));
            doses.first().map(|_| {
                format!("{} at {}", if is_higher { "higher" } else { "lower" }, list(&doses))
            })
        };
        let cause = if rates[0].at.is_some() { "its constants".to_owned() } else { list(&in_law) };
        sentences.push(format!(
            "The rate of {second} is {} than that of {first}, but the data cannot tell which of {} is the cause.",
            list([true, false].into_iter().filter_map(way)),
            cause
        ));
    }
    sentences.join(" ")
}

/// Sentences for the methods.
pub fn methods(result: &FitResult<'_>) -> Vec<String> {
    let all = &result.spreads.variation;
    let how = |relative: bool, way: &str| {
        let names = list(all.iter().filter(|one| one.relative == relative).map(|one| &one.name));
        (!names.is_empty()).then(|| format!("{names} varied {way} between runs"))
    };
    let varied = list([how(true, "log-normally"), how(false, "normally")].into_iter().flatten());
    let mixed = (!all.is_empty()).then(|| format!(
        "In a nonlinear mixed model (Lindstrom and Bates 1990), {varied}, with spreads estimated by restricted maximum likelihood and errors and degrees of freedom after Kenward and Roger (1997)."
    ));
    let compared = result.differences.constants.first().map(|_| {
        "Groups were compared by simultaneous 95 % Wald intervals, on the log scale for positive values (Hothorn, Bretz and Westfall 2008).".to_owned()
    });
    mixed.into_iter().chain(compared).collect()
}
