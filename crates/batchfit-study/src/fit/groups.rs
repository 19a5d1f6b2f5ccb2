//! Which constants differ between groups of runs, and at which doses their rates do.

use batchfit_ode::Role;
use batchfit_report::result::{Difference, Estimate};

use super::Fitted;
use crate::error::Result;
use crate::problem::{Source, Why};
use crate::warning::{Warning, WarningKind};
use crate::wording::{list, quantity, rounded};
use indexmap::IndexMap;

/// The rates are compared at these places among the doses, on a logarithmic scale.
const DOSES: [f64; 5] = [0.0, 0.25, 0.5, 0.75, 1.0];
/// Doses within this factor are meant to be the same.
const SAME_DOSE: f64 = 1.15;

#[derive(Default)]
pub struct Differences {
    pub constants: Vec<Difference>,
    pub rates: Vec<Difference>,
    pub warnings: Vec<Warning>,
    /// Whether the runs cannot show that a difference is one of the groups.
    pub is_void: bool,
}

/// A difference so far without limits, and its slopes by the free values if it can have any.
type Candidate = (Difference, Vec<(usize, f64)>);

fn pairs<T>(all: &[T]) -> impl Iterator<Item = [&T; 2]> {
    all.iter().enumerate().flat_map(move |(index, a)| all[index + 1..].iter().map(move |b| [a, b]))
}

pub fn differences(fitted: &Fitted<'_>, estimates: &[Estimate]) -> Result<Differences> {
    let free = fitted.experiment.fitted_free();
    let grouped = Vec::from_iter((0..free.len()).filter(|&index| free[index].group.is_some()));
    let of_each = grouped.chunk_by(|&a, &b| free[a].parameter == free[b].parameter);
    let mut all = Vec::from_iter(
        of_each.flat_map(pairs).map(|pair| of_constant(fitted, estimates, pair.map(|&one| one))),
    );
    if all.is_empty() {
        return Ok(Differences::default());
    }
    let (count, mut found) = (all.len(), obstacles(fitted, &grouped));
    all.extend(of_rates(fitted, estimates)?);
    let (mut differences, slopes): (Vec<_>, Vec<_>) = all.into_iter().unzip();
    for (one, contrast) in differences.iter_mut().zip(fitted.fit.contrasts(&slopes)) {
        let Some(margin) = contrast.map(|contrast| contrast.margin).filter(|_| !found.is_void)
        else {
            one.differs &= !found.is_void;
            continue;
        };
        let limit = |reach: f64| {
            one.ratio.map(|ratio| ratio * reach.exp()).or(one.difference.map(|own| own + reach))
        };
        (one.lower, one.upper) = (limit(-margin), limit(margin));
        one.differs =
            one.ratio.map(f64::ln).or(one.difference).is_some_and(|own| own.abs() > margin);
    }
    found.is_void |= differences.iter().all(|one| one.lower.is_none() && !one.differs);
    found.rates = differences.split_off(count);
    Ok(Differences { constants: differences, ..found })
}

fn of_constant(fitted: &Fitted<'_>, estimates: &[Estimate], pair: [usize; 2]) -> Candidate {
    let ([a, b], mut one) = (pair.map(|index| &estimates[index]), Difference::default());
    (one.name, one.groups) =
        (a.name.clone(), [a, b].map(|own| own.group.clone().unwrap_or_default()));
    if !(a.determined && b.determined) {
        let is_below =
            |a: &Estimate, b: &Estimate| a.upper.zip(b.lower).is_some_and(|(a, b)| a < b);
        one.differs = is_below(a, b) || is_below(b, a);
        return (one, Vec::new());
    }
    let (values, scales) = (fitted.fit.values(), fitted.fit.derivative_scales());
    let is_ratio = fitted.problem.to_fit.parameters[pair[0]].positive;
    let [first, second] = pair.map(|index| values[index]);
    (one.ratio, one.difference) =
        (is_ratio.then_some(second / first), (!is_ratio).then_some(second - first));
    let slope = |index: usize| scales[index] / if is_ratio { values[index] } else { 1.0 };
    (one, vec![(pair[0], -slope(pair[0])), (pair[1], slope(pair[1]))])
}

/// The least and the greatest dose of the runs that use a free value.
fn doses(fitted: &Fitted<'_>, index: usize) -> Option<[f64; 2]> {
    let (loaded, parameter) = (fitted.loaded, fitted.experiment.free[index].parameter);
    let substrate = loaded.role(Role::Substrate)?;
    let input = loaded.model.file().inputs.iter().position(|name| name == substrate);
    let runs = fitted
        .problem
        .runs()
        .filter(|run| !run.0.held_out && run.0.sources[parameter] == Source::Free(index));
    let doses = runs.flat_map(|(run, grid, _)| match input {
        Some(input) => grid.inputs[input].clone(),
        None => Vec::from_iter(
            loaded.initial_value(substrate).and_then(|dose| run.value(dose, fitted.fit.values())),
        ),
    });
    let doses = Vec::from_iter(doses.filter(|&dose| dose > 0.0));
    Some([doses.iter().copied().reduce(f64::min)?, doses.iter().copied().reduce(f64::max)?])
}

/// The doses that both of two groups span; the first is above the second if they share none.
fn shared_doses(fitted: &Fitted<'_>, pair: [usize; 2]) -> Option<[f64; 2]> {
    let (a, b) = (doses(fitted, pair[0])?, doses(fitted, pair[1])?);
    Some([a[0].max(b[0]), a[1].min(b[1])])
}

/// The constants of a rate law trade off, so its curve can differ clearly while none of them does.
fn of_rates(fitted: &Fitted<'_>, estimates: &[Estimate]) -> Result<Vec<Candidate>> {
    let Fitted { loaded, experiment, fit, .. } = fitted;
    let (file, runs) = (loaded.model.file(), experiment.fitted_runs());
    let Some((rate, substrate)) = loaded.role(Role::Rate).zip(loaded.role(Role::Substrate)) else {
        return Ok(Vec::new());
    };
    let conditions =
        loaded.model.parameters().iter().enumerate().filter(|one| one.1.spec.condition.is_some());
    let factors = conditions.clone().filter_map(|one| file.factor_for(&one.1.name));
    let formula = Vec::from_iter(factors.chain([rate])).join(" * ");
    // The curves alone may not tell growth from a decay that cancels it.
    let is_decay_open = estimates
        .iter()
        .any(|one| file.names(Role::Decay).contains(&one.name) && one.upper.is_none());
    if is_decay_open
        || file.inputs.len() > 1
        || !loaded.model.rate_law().is_ok_and(|law| law.file().inputs.len() == 1)
    {
        return Ok(Vec::new());
    }
    let against = Vec::from_iter(loaded.model.is_timed().then_some(substrate));
    let evaluator = experiment.evaluator(&[(&formula, 1.0)], &against)?;
    let grouped =
        Vec::from_iter(evaluator.used().filter(|&one| experiment.grouped_by(one).is_some()));
    if grouped.len() < 2 {
        return Ok(Vec::new());
    }
    let at = |run: usize, dose: f64| {
        let solution = evaluator
            .solve(&runs[run], fit.values(), fit.derivative_scales(), &[0.0], &[vec![dose]])
            .ok()?;
        let (value, slopes) = (solution.values(0)[0], evaluator.slopes(&solution, 0, 0));
        let directions = fitted.problem.to_fit.runs[run].directions.iter().zip(slopes);
        let slopes = directions
            .filter_map(|(&index, slope)| Some((index.filter(|_| slope != 0.0)?, slope / value)));
        (value > 0.0).then(|| (value, Vec::from_iter(slopes)))
    };
    // For each setting of the conditions, the first run of each group.
    let mut settings = IndexMap::<String, IndexMap<String, usize>>::new();
    for (run, setup) in runs.iter().enumerate() {
        let words = conditions.clone().filter_map(|(one, declared)| {
            Some(format!(
                "{} = {}",
                declared.name,
                quantity(setup.value(one, &[])?, loaded.units.parameters[one].label())
            ))
        });
        let groups = settings.entry(list(words)).or_default();
        experiment
            .groups_in(runs, run, &grouped)
            .into_iter()
            .for_each(|group| _ = groups.entry(group).or_insert(run));
    }
    let free = |run: usize| match runs[run].sources[grouped[0]] {
        Source::Free(index) => Some(index),
        _ => None,
    };
    let mut all = Vec::new();
    for (setting, groups) in &settings {
        for [&(first, &a), &(second, &b)] in pairs(&Vec::from_iter(groups)) {
            let Some([low, high]) =
                free(a).zip(free(b)).and_then(|(a, b)| shared_doses(fitted, [a, b]))
            else {
                continue;
            };
            let shares = match () {
                () if SAME_DOSE * high <= low => &[][..],
                () if high <= SAME_DOSE * low || settings.len() > 1 => &[0.5],
                () => &DOSES,
            };
            for dose in shares.iter().map(|&share| rounded(low * (high / low).powf(share), 2)) {
                let Some((a, b)) = at(a, dose).zip(at(b, dose)) else { continue };
                let mut one = Difference::default();
                (one.name, one.groups, one.dose, one.ratio) =
                    (rate.to_owned(), [first.clone(), second.clone()], Some(dose), Some(b.0 / a.0));
                one.dose_unit = loaded.units.label(substrate);
                one.at = Some(setting.clone()).filter(|setting| !setting.is_empty());
                all.push((
                    one,
                    a.1.into_iter().map(|(index, slope)| (index, -slope)).chain(b.1).collect(),
                ));
            }
        }
    }
    Ok(all)
}

/// What the layout of the experiment keeps it from showing.
fn obstacles(fitted: &Fitted<'_>, grouped: &[usize]) -> Differences {
    let (experiment, free) = (fitted.experiment, &fitted.experiment.free);
    let groups = Vec::from_iter(
        grouped
            .iter()
            .copied()
            .take_while(|&one| free[one].parameter == free[grouped[0]].parameter),
    );
    let by = experiment.grouped_by(free[groups[0]].parameter).unwrap_or_default();
    let name = |index: &usize| free[*index].group.clone().unwrap_or_default();
    let size = |index: usize| {
        experiment
            .fitted_runs()
            .iter()
            .filter(|run| run.sources.contains(&Source::Free(index)))
            .count()
    };
    let is_apart = |pair: &[&usize; 2]| {
        shared_doses(fitted, pair.map(|&one| one)).is_some_and(|[low, high]| low > SAME_DOSE * high)
    };
    let (single, apart) = (
        list(groups.iter().filter(|&&one| size(one) == 1).map(name)),
        pairs(&groups).find(is_apart),
    );
    // In a table of rates, each row is a flask, and the noise is their spread.
    let withheld = fitted.problem.variation.withheld.as_ref();
    let why = withheld
        .filter(|_| fitted.loaded.model.is_timed() && fitted.fit.sds().next().is_none())
        .map(|withheld| withheld.1);
    let lacks_spread = why == Some(Why::TooFewRuns);
    let twins = pairs(&groups)
        .map(|pair| pair.map(name))
        .find(|[a, b]| a.replace(' ', "").eq_ignore_ascii_case(&b.replace(' ', "")));
    let messages = [
        twins.map(|[a, b]| format!("{a} and {b} are taken as two groups. If they are one, spell them alike.")),
        why.filter(|_| !lacks_spread).map(|_| format!(
            "The study takes all flasks of one {by} to be identical, so their scatter may pass for a difference. Write varies = true at its top."
        )),
        apart.map(|[a, b]| format!(
            "{} and {} share no dose, so a difference between them may be one of dose that the model misses, and cannot be put down to {by}. Run both at the same doses.",
            name(a), name(b)
        )),
        lacks_spread.then(|| format!(
            "There are too few runs to show how much flasks of one {by} differ, so no difference can be put down to {by}. It takes at least two more runs than groups."
        )),
        (!lacks_spread && !single.is_empty() && fitted.loaded.model.is_timed()).then(|| format!(
            "There is only one run of {single}. It is taken to scatter as the runs of the other groups do, and a slip in it would pass for a difference."
        )),
    ];
    let warnings =
        messages.into_iter().flatten().map(|message| WarningKind::WeakComparison.saying(message));
    Differences {
        warnings: warnings.collect(),
        is_void: lacks_spread || pairs(&groups).all(|pair| is_apart(&pair)),
        ..Differences::default()
    }
}
