//! Says in words what the data cannot tell, and what would settle it.

use batchfit_estimate::Side;
use batchfit_report::result::Warning;
use indexmap::{IndexMap, IndexSet};

use super::estimates::Found;
use super::{Fitted, warning};
use crate::wording::{self, label, list, quantity};

/// Runs with the same trouble beyond this many are named together.
const SPELLED_OUT: usize = 3;

pub fn warnings(fitted: &Fitted<'_>, found: &[Found]) -> Vec<Warning> {
    let open: Vec<(usize, &Found)> = found
        .iter()
        .filter(|one| !one.is_determined())
        .filter_map(|one| Some((one.free?, one)))
        .collect();
    let mut warnings = confounded(fitted, &open);
    let mut by_name: IndexMap<(&str, bool), Vec<(usize, &Found)>> = IndexMap::new();
    for &(index, one) in &open {
        by_name
            .entry((&one.described.name, one.interval.at_bound.is_some()))
            .or_default()
            .push((index, one));
    }
    for ((name, at_bound), alike) in by_name {
        let code = if at_bound { "at-bound" } else { "not-determined" };
        if alike.len() <= SPELLED_OUT {
            let (limits, advice): (Vec<String>, IndexSet<String>) =
                alike.iter().map(|&(index, one)| open_sides(fitted, index, one)).unzip();
            let sentences: Vec<String> =
                limits.into_iter().chain(advice).filter(|sentence| !sentence.is_empty()).collect();
            warnings.push(warning(code, sentences.join(" ")));
        } else {
            let runs: Vec<&str> =
                alike.iter().filter_map(|entry| entry.1.described.run.as_deref()).collect();
            let how = if at_bound { "lies at an end of its range" } else { "is not determined" };
            warnings.push(warning(code, format!("{name} {how} in runs {}.", list(&runs))));
        }
    }
    if open.iter().any(|entry| !entry.1.described.initial)
        && let Some(last) = warnings.last_mut()
    {
        last.message += " `batchfit design` proposes the runs that would tell most.";
    }
    if found.iter().any(|one| one.interval.unsettled) {
        let message = "The profiles kept finding better fits far from the estimates, so the model is too free for these data. Fix a parameter, or try a simpler model.";
        warnings.push(warning("unsettled", message.to_owned()));
    }
    for one in found.iter().filter(|one| one.free.is_some()) {
        if let Some((rival, best)) = one.interval.rival.zip(one.interval.estimate) {
            let unit = one.described.unit.as_deref();
            let message = format!(
                "A separate optimum fits about as well, with {} at {} instead of {}. The interval covers both.",
                named(one),
                quantity(rival, unit),
                quantity(best, unit)
            );
            warnings.push(warning("rival-optimum", message));
        }
    }
    warnings
}

fn named(one: &Found) -> String {
    label(&one.described.name, one.described.run.as_deref())
}

/// What is known, and what to do.
fn open_sides(fitted: &Fitted<'_>, index: usize, one: &Found) -> (String, String) {
    let (experiment, interval, unit) =
        (&fitted.posed.experiment, &one.interval, one.described.unit.as_deref());
    let (parameter, name) = (&fitted.posed.problem.parameters[index], named(one));
    let spec = &experiment.loaded.model.parameters()[experiment.free[index].parameter].spec;
    let known = match (interval.lower, interval.upper) {
        (Some(lower), _) => {
            format!("{name} > {}; the data give no upper limit.", quantity(lower, unit))
        }
        (_, Some(upper)) => {
            format!("{name} < {}; the data give no lower limit.", quantity(upper, unit))
        }
        _ => format!(
            "{name} is not determined: the data give it neither a lower nor an upper limit."
        ),
    };
    let open_end = usize::from(interval.lower.is_some() || interval.at_bound == Some(Side::Upper));
    let advice = if parameter.stated[open_end] {
        let reaches = if interval.at_bound.is_some() {
            "The best fit lies at"
        } else {
            "The interval reaches"
        };
        format!(
            "{reaches} the limit set for it, {}. Check that limit.",
            quantity(parameter.range[open_end], unit)
        )
    } else if interval.lower.is_none() && interval.upper.is_none() {
        String::new()
    } else {
        [&spec.if_low, &spec.if_high][open_end].clone().unwrap_or_default()
    };
    (known, advice)
}

/// Pairs of open parameters whose ratio or product is known, and open parameters that trade off in some
/// other way.
fn confounded(fitted: &Fitted<'_>, open: &[(usize, &Found)]) -> Vec<Warning> {
    let mut pairs: IndexMap<(&str, &str), Vec<(usize, usize)>> = IndexMap::new();
    let shared = open.partition_point(|entry| entry.1.described.run.is_none());
    for (a, &(first, one)) in open.iter().enumerate() {
        let same_run = open[a + 1..]
            .iter()
            .take_while(|other| other.1.described.run == one.described.run)
            .count();
        let partners = (if a < shared { 0..0 } else { 0..shared }).chain(a + 1..=a + same_run);
        for b in partners.filter(|&b| fitted.fit.combination(first, open[b].0).is_some()) {
            pairs.entry((&one.described.name, &open[b].1.described.name)).or_default().push((a, b));
        }
    }
    let mut warnings: Vec<Warning> = pairs
        .values()
        .filter_map(|alike| pair(fitted, open[alike[0].0], open[alike[0].1], alike.len()))
        .collect();
    let is_paired = |name: &str| pairs.keys().any(|pair| pair.0 == name || pair.1 == name);
    let mut tangled: Vec<&str> = Vec::new();
    for (_, one) in open
        .iter()
        .filter(|entry| entry.1.interval.std_error.is_none() && entry.1.interval.at_bound.is_none())
    {
        if !is_paired(&one.described.name) && !tangled.contains(&one.described.name.as_str()) {
            tangled.push(&one.described.name);
        }
    }
    if tangled.len() > 1 {
        let message = format!(
            "The readings do not tell {} apart: other values of them fit equally well. Fix one of them under [parameters], or measure another signal.",
            list(&tangled)
        );
        warnings.push(warning("confounded", message));
    }
    warnings
}

fn pair(
    fitted: &Fitted<'_>,
    (a, first): (usize, &Found),
    (b, second): (usize, &Found),
    runs: usize,
) -> Option<Warning> {
    let (experiment, combination) = (&fitted.posed.experiment, fitted.fit.combination(a, b)?);
    let loaded = experiment.loaded;
    let [unit_a, unit_b] =
        [a, b].map(|index| &loaded.units.parameters[experiment.free[index].parameter]);
    let (sign, power) = if combination.is_ratio { ("/", -1) } else { ("·", 1) };
    let unit = unit_a
        .unit
        .as_ref()
        .zip(unit_b.unit.as_ref())
        .map(|(a, b)| batchfit_units::Unit::product(&[(a, 1), (b, power)]).to_string());
    let (name_a, name_b) = (&first.described.name, &second.described.name);
    let value = format!(
        "{} ± {}",
        wording::number(combination.value),
        quantity(combination.std_error, unit.as_deref().filter(|unit| *unit != "1"))
    );
    let place = match (&first.described.run, runs) {
        (Some(run), 1) => format!(" in run {run}"),
        (Some(run), _) => format!(" in run {run}, and likewise in the others"),
        (None, _) => String::new(),
    };
    let is_unmeasured =
        |state: &&String| loaded.dataset.signals.iter().all(|signal| signal.name != **state);
    let mut states = unit_a
        .roles
        .iter()
        .map(|role| &role.0)
        .filter(|role| unit_b.roles.iter().any(|other| other.0 == **role));
    let remedy = match states.find(|role| loaded.model.file().states.contains_key(*role) && is_unmeasured(role)) {
        Some(state) => format!("Measure {state}, if only at the start of each run, or fix one of the two under [parameters]."),
        None => "Runs over a wider range of conditions would separate them; or fix one of the two under [parameters].".to_owned(),
    };
    let message = format!(
        "{name_a} and {name_b} are confounded: the data give only {name_a}{sign}{name_b} = {value} (standard error){place}. {remedy}"
    );
    Some(warning("confounded", message))
}
