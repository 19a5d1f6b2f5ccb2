//! Says in words what the data cannot tell, and what would settle it.

use crate::warning::{Warning, WarningKind};
use batchfit_estimate::Side;
use batchfit_ode::Role;
use indexmap::{IndexMap, IndexSet};

use super::Fitted;
use super::estimates::FittedValue;
use crate::wording::{label, list, number, quantity};

/// Runs with the same trouble beyond this many are named together.
const SPELLED_OUT: usize = 3;

pub fn warnings(fitted: &Fitted<'_>, found: &[FittedValue]) -> Vec<Warning> {
    let open = found.iter().filter(|one| !one.is_determined());
    let open = Vec::from_iter(open.filter_map(|one| Some((one.free?, one))));
    let mut warnings = confounded(fitted, &open);
    // Constants that run off together along one ridge each look as if the data lacked something else, such as
    // higher doses for one and lower ones for the other. Only what is said of the pair then holds.
    let plays = |index: usize, role| {
        fitted.loaded.role(role)
            == Some(&fitted.loaded.parameter(fitted.experiment.free[index].parameter).name)
    };
    let is_of_peak =
        |index: usize| plays(index, Role::HalfSaturation) || plays(index, Role::Inhibition);
    let has_no_peak =
        open.iter().any(|one| plays(one.0, Role::HalfSaturation) && one.1.interval.upper.is_none());
    let is_alone = |index: usize| {
        let is_advised = |&&(other, one): &&(usize, &FittedValue)| {
            other != index && advice(fitted, other, one).is_some()
        };
        !open.iter().filter(|other| other.1.described.run.is_none()).filter(is_advised).any(
            |other| {
                fitted.fit.combination(index, other.0).is_some()
                    || has_no_peak && is_of_peak(index) && is_of_peak(other.0)
            },
        )
    };
    let mut by_name: IndexMap<(&str, bool), Vec<(usize, &FittedValue)>> = IndexMap::new();
    for &(index, one) in &open {
        let trouble = (one.described.name.as_str(), one.interval.at_bound.is_some());
        by_name.entry(trouble).or_default().push((index, one));
    }
    for ((name, at_bound), alike) in by_name {
        let kind = if at_bound { WarningKind::AtBound } else { WarningKind::NotDetermined };
        // "These data show no lag" is untrue if another run shows one.
        let is_shown_elsewhere = found
            .iter()
            .any(|one| one.described.name == name && one.is_determined() && !one.described.departs);
        if alike.len() <= SPELLED_OUT {
            let (limits, advice): (Vec<String>, IndexSet<String>) = alike
                .iter()
                .map(|&(index, one)| {
                    open_sides(fitted, index, one, is_alone(index) && !is_shown_elsewhere)
                })
                .unzip();
            let sentences: Vec<String> =
                limits.into_iter().chain(advice).filter(|sentence| !sentence.is_empty()).collect();
            warnings.push(kind.saying(sentences.join(" ")));
        } else {
            let runs = alike.iter().map(|entry| &entry.1.described);
            let kind_of = if alike[0].1.described.run.is_some() { "runs" } else { "groups" };
            let runs =
                Vec::from_iter(runs.filter_map(|one| one.run.as_ref().or(one.group.as_ref())));
            let how = if at_bound { "lies at an end of its range" } else { "is not determined" };
            warnings.push(kind.saying(format!("{name} {how} in {kind_of} {}.", list(&runs))));
        }
    }
    if open.iter().any(|entry| !entry.1.described.initial)
        && let Some(last) = warnings.last_mut()
    {
        last.message += " `batchfit design` proposes the runs that would tell most.";
    }
    if found.iter().any(|one| one.interval.unsettled) {
        let message = "The profiles kept finding better fits far from the estimates, so the model is too free for these data. Fix a parameter, or try a simpler model.";
        warnings.push(WarningKind::Unsettled.saying(message.to_owned()));
    }
    warnings.extend(rival_optimum(found));
    warnings
}

/// One warning for all values, and for the initial ones only if no constant differs.
fn rival_optimum(found: &[FittedValue]) -> Option<Warning> {
    let describe = |one: &FittedValue| {
        let ((rival, best), unit) =
            (one.interval.rival.zip(one.interval.estimate)?, one.described.unit.as_deref());
        Some(format!(
            "{} at {} instead of {}",
            named(one),
            quantity(rival, unit),
            quantity(best, unit)
        ))
    };
    let of_kind = |initial: bool| {
        let own = found.iter().filter(|one| one.free.is_some() && one.described.initial == initial);
        Vec::from_iter(own.filter_map(describe))
    };
    let values = [false, true].into_iter().map(of_kind).find(|values| !values.is_empty())?;
    Some(WarningKind::RivalOptimum.saying(format!(
        "A separate optimum fits about as well, with {}. The intervals cover both, so quote them and not the estimates.",
        list(&values)
    )))
}

fn named(one: &FittedValue) -> String {
    label(&one.described.grouped_name(), one.described.run.as_deref())
}

fn open_end(FittedValue { interval, .. }: &FittedValue) -> usize {
    usize::from(interval.lower.is_some() || interval.at_bound == Some(Side::Upper))
}

/// What the model file says of the one side that is open.
fn advice(fitted: &Fitted<'_>, index: usize, one: &FittedValue) -> Option<String> {
    let spec = &fitted.loaded.parameter(fitted.experiment.free[index].parameter).spec;
    [&spec.if_low, &spec.if_high][open_end(one)]
        .clone()
        .filter(|_| one.interval.lower.or(one.interval.upper).is_some())
}

/// What is known, and what to do.
fn open_sides(
    fitted: &Fitted<'_>,
    index: usize,
    one: &FittedValue,
    is_alone: bool,
) -> (String, String) {
    let (interval, unit) = (&one.interval, one.described.unit.as_deref());
    let (parameter, name) = (&fitted.problem.to_fit.parameters[index], named(one));
    let shown = |value: f64| quantity(value, unit);
    let known = match (interval.lower, interval.upper) {
        (Some(low), _) => format!("{name} > {}; the data give no upper limit.", shown(low)),
        (_, Some(high)) => format!("{name} < {}; the data give no lower limit.", shown(high)),
        _ => format!(
            "{name} is not determined: the data give it neither a lower nor an upper limit."
        ),
    };
    let open_end = open_end(one);
    let advice = if parameter.stated[open_end] {
        let reaches = interval.at_bound.map_or("The interval reaches", |_| "The best fit lies at");
        let limit = shown(parameter.range[open_end]);
        format!("{reaches} the limit set for it, {limit}. Check that limit.")
    } else if interval.lower.or(interval.upper).is_none() && !fitted.fit.has_effect(index) {
        "No reading depends on it at the best fit, as when it acts only on a side of an if() that no run reaches.".to_owned()
    } else {
        advice(fitted, index, one).filter(|_| is_alone).unwrap_or_default()
    };
    (known, advice)
}

/// Pairs of open parameters whose ratio or product is known, and open parameters that trade off in some
/// other way.
fn confounded(fitted: &Fitted<'_>, open: &[(usize, &FittedValue)]) -> Vec<Warning> {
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
    let is_flat =
        |one: &FittedValue| one.interval.std_error.is_none() && one.interval.at_bound.is_none();
    let flat = open
        .iter()
        .filter(|entry| is_flat(entry.1) && fitted.fit.has_effect(entry.0))
        .map(|entry| &entry.1.described.name);
    let tangled = IndexSet::<_>::from_iter(flat.filter(|name| !is_paired(name)));
    if tangled.len() > 1 {
        let message = format!(
            "The readings do not tell {} apart: other values of them fit equally well. Fix one of them under [parameters], or measure another signal.",
            list(&tangled)
        );
        warnings.push(WarningKind::Confounded.saying(message));
    }
    warnings
}

fn pair(
    fitted: &Fitted<'_>,
    (a, first): (usize, &FittedValue),
    (b, second): (usize, &FittedValue),
    runs: usize,
) -> Option<Warning> {
    let (loaded, combination) = (fitted.loaded, fitted.fit.combination(a, b)?);
    let [unit_a, unit_b] =
        [a, b].map(|i| &loaded.units.parameters[fitted.experiment.free[i].parameter]);
    let (sign, power) = if combination.is_ratio { ("/", -1) } else { ("·", 1) };
    let units = unit_a.unit.as_ref().zip(unit_b.unit.as_ref());
    let unit = units.map(|(a, b)| batchfit_units::Unit::product(&[(a, 1), (b, power)]).to_string());
    let (name_a, name_b) = (&first.described.name, &second.described.name);
    let error = quantity(combination.std_error, unit.filter(|unit| unit != "1"));
    let value = format!("{} ± {error}", number(combination.value));
    let place = match (&first.described.run, runs) {
        (Some(run), 1) => format!(" in run {run}"),
        (Some(run), _) => format!(" in run {run}, and likewise in the others"),
        (None, _) => String::new(),
    };
    let is_unmeasured = |state: &&String| {
        loaded.model.file().states.contains_key(*state) && loaded.signal_index(state).is_none()
    };
    let common = |name: &&String| unit_b.variables.iter().any(|other| other.0 == **name);
    let remedy = match unit_a.variables.iter().map(|one| &one.0).filter(common).find(is_unmeasured) {
        Some(state) => format!("Measure {state}, if only at the start of each run, or fix one of the two under [parameters]."),
        None => "Runs over a wider range of conditions would separate them; or fix one of the two under [parameters].".to_owned(),
    };
    let message = format!(
        "{name_a} and {name_b} are confounded: the data give only {name_a}{sign}{name_b} = {value} (standard error){place}. {remedy}"
    );
    Some(WarningKind::Confounded.saying(message))
}
