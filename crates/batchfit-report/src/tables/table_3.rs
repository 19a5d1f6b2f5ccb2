//! Table 3: the constants that each run gives on its own.

use std::collections::{HashMap, HashSet};

use batchfit_units::words::{list, some_of};
use indexmap::{IndexMap, IndexSet};

use super::constants::limit_note;
use super::per_run::{estimated, pivot};
use crate::grid::{Column, Entry, Grid};
use crate::number::Number;
use crate::result::{Analysis, Estimate, PerRun};

const MOST_STRAYS: usize = 5;

/// A row for each run, with the mean and the sample standard deviation of all.
pub fn by_run(analysis: &Analysis) -> Option<Grid> {
    let per_run = analysis.per_run.as_ref()?;
    let title = format!("Table 3. Constants of each run, from {}", per_run.method);
    Some(summarised(analysis, per_run, each_run("table-3", &title, per_run)))
}

/// The same as a further table, beside one by dose.
pub fn beside(analysis: &Analysis) -> Option<Grid> {
    let per_run = analysis.per_run.as_ref()?;
    let grid = each_run("table-3-runs", "The runs of Table 3", per_run);
    Some(grid.with_note(limit_note(&per_run.values).unwrap_or_default()))
}

fn each_run(id: &str, title: &str, per_run: &PerRun) -> Grid {
    let runs: HashSet<_> = per_run.values.iter().map(|value| &value.run).collect();
    let conditions = per_run.conditions.iter().filter(|condition| runs.contains(&condition.run));
    let conditions =
        conditions.map(|condition| match Entry::estimate(condition).without_limits() {
            Entry::Number(number) if number.is_exact => {
                (condition, Entry::plain(Some(number.value)))
            }
            entry => (condition, entry),
        });
    let shown = |one| {
        if is_impossible(&one) {
            (one, Entry::Open("impossible".to_owned()))
        } else {
            estimated(one)
        }
    };
    pivot(id, title, conditions.chain(per_run.values.iter().map(shown)))
}

/// A row for each stated dose, if some have replicates.
pub fn by_dose(analysis: &Analysis) -> Option<Grid> {
    let per_run = analysis.per_run.as_ref()?;
    let doses = HashMap::<_, _>::from_iter(per_run.conditions.iter().map(|one| (&one.run, one)));
    let mut sets = IndexMap::<(&String, u64), Vec<&Estimate>>::new();
    for value in &per_run.values {
        let dose = doses.get(&value.run)?;
        sets.entry((dose.group.as_ref()?, dose.estimate?.to_bits())).or_default().push(value);
    }
    let count =
        |values: &[&Estimate]| HashSet::<_>::from_iter(values.iter().map(|one| &one.run)).len();
    sets.values().find(|values| count(values) > 1)?;
    let names =
        IndexMap::<_, _>::from_iter(per_run.values.iter().map(|one| (&one.name, Column::of(one))));
    let row = |((group, dose), values): (&(&String, u64), &Vec<&Estimate>)| {
        let of = |name: &&String| {
            let sample = sample(values.iter().copied().filter(|one| one.name == **name));
            let alone = || {
                sample
                    .first()
                    .map_or(Entry::Empty, |&value| Entry::Number(Number::significant(value, 3)))
            };
            mean_and_deviation(&sample).map_or_else(alone, |(mean, sd)| Entry::Mean(mean, sd))
        };
        let front = [
            Entry::text(*group),
            Entry::plain(Some(f64::from_bits(*dose))),
            Entry::plain(Some(count(values) as f64)),
        ];
        front.into_iter().chain(names.keys().map(of)).collect()
    };
    let rows = sets.iter().map(row).collect();
    let front =
        [Column::new("Condition"), Column::of(&per_run.conditions[0]), Column::new("Flasks")];
    let title = format!("Table 3. Constants at each dose as mean ± SD, from {}", per_run.method);
    let columns = front.into_iter().chain(names.values().cloned()).collect();
    let grid = Grid::new("table-3", &title, columns, rows);
    let mut grid = summarised(analysis, per_run, grid);
    if sets.keys().all(|set| set.0.is_empty()) {
        let first = grid.summary_start();
        grid.rows[first..].iter_mut().for_each(|row| row.swap(0, 1));
        grid = grid.without("Condition");
    }
    Some(grid)
}

/// Nothing else keeps a value with both limits from being determined.
fn is_impossible(one: &&Estimate) -> bool {
    !one.determined && one.lower.is_some() && one.upper.is_some()
}

fn sample<'a>(values: impl Iterator<Item = &'a Estimate>) -> Vec<f64> {
    values.filter_map(|one| one.estimate.filter(|_| one.determined)).collect()
}

/// With the mean of all runs for each constant but the growth rate, which depends on the dose.
fn summarised(analysis: &Analysis, per_run: &PerRun, mut grid: Grid) -> Grid {
    let (values, [rate, ..]) = (&per_run.values, rate_yield_and_decay(analysis));
    let runs = IndexSet::<_>::from_iter(values.iter().map(|one| &one.run)).len();
    let (mut means, mut deviations) =
        (vec![Entry::text("Mean")], vec![Entry::text("Standard deviation")]);
    let mut partial = Vec::new();
    for column in grid.columns.iter().skip(1) {
        let is_own = |one: &&Estimate| {
            one.name == column.label && one.unit == column.unit && Some(&*one.name) != rate
        };
        let sample = sample(values.iter().filter(is_own));
        let summary = mean_and_deviation(&sample);
        means.push(summary.map_or(Entry::Empty, |(mean, _)| Entry::Number(mean)));
        deviations.push(summary.map_or(Entry::Empty, |(_, spread)| Entry::Number(spread)));
        if summary.is_some() && sample.len() < runs {
            partial.push(format!("{} for {}", sample.len(), column.label));
        }
    }
    if grid.rows.len() > 1 && means[1..].iter().any(|mean| *mean != Entry::Empty) {
        grid.rows.extend([means, deviations]);
        grid.summary_rows = 2;
    }
    let partial = (!partial.is_empty())
        .then(|| format!("A mean is of the runs that determine the value: {}.", list(&partial)));
    let impossible = values.iter().filter(is_impossible).filter_map(|one| {
        Some(format!(
            "{} = {} in {}",
            one.name,
            Number::significant(one.estimate?, 2),
            one.run.as_ref()?
        ))
    });
    let impossible = Some(some_of(impossible, MOST_STRAYS)).filter(|text| !text.is_empty());
    let impossible = impossible.map(|text| format!("Impossible, and in no mean: {text}."));
    let strays = strays(analysis).map(|strays| {
        format!("Doubtful, but counted in the mean: {strays}. Look for a slip in the readings.")
    });
    let sentences = [limit_note(values), partial, impossible, strays].into_iter().flatten();
    grid.with_note(Vec::from_iter(sentences).join(" "))
}

/// What the model calls these.
fn rate_yield_and_decay(analysis: &Analysis) -> [Option<&str>; 3] {
    [("rate", "mu"), ("yield", "Y"), ("decay", "b")].map(|(role, usual)| match &analysis.roles {
        Some(roles) => roles.get(role)?.first().map(String::as_str),
        None => Some(usual),
    })
}

/// Names the values from regressions that one bad reading may have spoilt: a yield or decay that is
/// clearly more than twofold from the median of the runs, and a yield that cannot be told from zero.
pub fn strays(analysis: &Analysis) -> Option<String> {
    let (per_run, [_, names @ ..]) = (analysis.per_run.as_ref()?, rate_yield_and_decay(analysis));
    let mut strays = Vec::new();
    for name in names.into_iter().flatten() {
        let own = per_run.values.iter().filter(|e| e.name == name);
        let own = own.filter(|e| e.determined && e.interval.as_deref() == Some("regression"));
        let mut own: Vec<_> =
            own.filter_map(|e| Some((e.estimate?, e.lower?..=e.upper?, e.run.as_ref()?))).collect();
        own.sort_by(|a, b| a.0.total_cmp(&b.0));
        let median = own.get(own.len() / 2).map(|middle| middle.0).filter(|_| own.len() > 2);
        for (value, interval, run) in &own {
            let is_far = median.is_some_and(|median| {
                !(median / 2.0..=2.0 * median).contains(value) && !interval.contains(&median)
            });
            if is_far {
                strays.push(format!("{name} of {run} (far from the other runs)"));
            } else if Some(name) == names[0] && interval.contains(&0.0) {
                strays.push(format!("{name} of {run} (a poor regression)"));
            }
        }
    }
    let named =
        if strays.len() > MOST_STRAYS { some_of(&strays, MOST_STRAYS) } else { list(&strays) };
    (!strays.is_empty()).then_some(named)
}

fn mean_and_deviation(sample: &[f64]) -> Option<(Number, Number)> {
    let count = sample.len() as f64;
    let mean = sample.iter().sum::<f64>() / count;
    let squares: f64 = sample.iter().map(|value| (value - mean).powi(2)).sum();
    let deviation = (squares / (count - 1.0)).sqrt();
    (sample.len() > 1)
        .then(|| (Number::supported_by(mean, deviation), Number::significant(deviation, 2)))
}
