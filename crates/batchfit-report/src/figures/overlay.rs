//! One signal of all doses on one pair of axes, with replicates as mean ± SD, and groups side by side.

use std::collections::HashMap;

use indexmap::{IndexMap, IndexSet};

use super::data::{self, DENSE, lacks_curve};
use super::paper::MOST_PANELS;
use super::reach;
use crate::naming::{Naming, uncapitalised};
use crate::plot::GROUPS;
use crate::result::{Analysis, Band, Curve, Figure, Mark, Panel, Replicates, Series};
use crate::rich;

/// So many series can be told apart. Of more, so many are shown.
const MOST_SERIES: [usize; 2] = [12, 7];
/// Replicates' samples are of one time if they lie within this share of the run, and this share of the least gap
/// between two samples of one flask.
const SAME_TIME: [f64; 2] = [0.01, 0.4];

/// One set of replicates in one signal.
struct Set<'a> {
    label: &'a str,
    style: usize,
    curves: Vec<&'a Curve>,
}

/// The readings of a set at one time.
struct Mean {
    x: f64,
    y: f64,
    sd: f64,
    count: usize,
    below_limit: usize,
}

pub fn overlays(analysis: &Analysis, naming: &Naming) -> Vec<Figure> {
    let pooled = data::pooled(&analysis.curves);
    let curves = pooled.as_deref().unwrap_or(&analysis.curves);
    let mut all = if pooled.is_some() { Vec::new() } else { analysis.replicates.clone() };
    if all.is_empty() {
        let runs = IndexSet::<_>::from_iter(curves.iter().map(|curve| &curve.run));
        let label = |run: &String| if runs.len() > 1 { run.clone() } else { String::new() };
        all.extend(runs.iter().map(|&run| Replicates {
            label: label(run),
            group: String::new(),
            runs: vec![run.clone()],
        }));
    }
    let runs = IndexSet::<_>::from_iter(curves.iter().map(|curve| &curve.run));
    all.retain(|set| set.runs.iter().any(|run| runs.contains(run)));
    // Groups with one dose each are the series of one panel.
    if IndexSet::<_>::from_iter(all.iter().map(|set| &set.group)).len() == all.len()
        && all.len() > 1
    {
        for set in all.iter_mut().filter(|set| !set.group.is_empty()) {
            set.label = std::mem::take(&mut set.group);
        }
    }
    let (labels, of_labels) = chosen(all.iter().map(|set| &*set.label), MOST_SERIES, "series");
    let (groups, of_groups) = chosen(all.iter().map(|set| &*set.group), [MOST_PANELS; 2], "groups");
    let figure = |signal: data::Signal| {
        let by_run =
            HashMap::<_, _>::from_iter(signal.curves.iter().map(|&curve| (&curve.run, curve)));
        let mut panels = IndexMap::<&str, Vec<Set>>::new();
        for set in all.iter().filter(|set| groups.contains(&*set.group)) {
            let mut curves =
                Vec::from_iter(set.runs.iter().filter_map(|run| by_run.get(run).copied()));
            if curves.iter().any(|curve| !curve.held_out) {
                curves.retain(|curve| !curve.held_out);
            }
            let style = labels.get_index_of(&*set.label).filter(|_| !curves.is_empty());
            let Some(style) = style else { continue };
            panels.entry(&set.group).or_default().push(Set { label: &set.label, style, curves });
        }
        let first = signal.curves[0];
        let (x, y) = (naming.axis(&first.x), naming.axis(&first.y));
        let title = format!("{} against {}", y.label, uncapitalised(&x.label));
        let caption =
            [caption(panels.values().flatten()), of_labels.clone(), of_groups.clone()].concat();
        let id = Some(rich::plain(&y.label))
            .filter(|words| words.is_ascii())
            .unwrap_or(first.y.label.clone());
        let panel = |(group, sets): (&&str, &Vec<Set>)| Panel {
            title: (*group).to_owned(),
            x: x.clone(),
            y: y.clone(),
            series: series(sets),
        };
        Figure::new(&id, &title, &caption, with_one_scale(panels.iter().map(panel).collect()))
    };
    let signals = data::signals(curves).into_iter();
    signals
        .filter(|signal| pooled.is_some() || !signal.curves.iter().any(|curve| lacks_curve(curve)))
        .map(figure)
        .collect()
}

/// All the distinct names, or an even choice of them with a sentence that says so.
fn chosen<'a>(
    names: impl Iterator<Item = &'a str>,
    [most, shown]: [usize; 2],
    kind: &str,
) -> (IndexSet<&'a str>, String) {
    let all = IndexSet::from_iter(names);
    if all.len() <= most {
        return (all, String::new());
    }
    let some = (0..shown).map(|step| all[step * (all.len() - 1) / (shown - 1)]).collect();
    (some, format!(" Of {} {kind}, {shown} are shown.", all.len()))
}

fn series(sets: &[Set]) -> Vec<Series> {
    let (mut lines, mut points) = (Vec::new(), Vec::new());
    for &Set { label, style, ref curves } in sets {
        let (means, is_fitted) = (means(curves), !curves[0].held_out);
        let label = if is_fitted { label.to_owned() } else { format!("{label} (not fitted)") };
        let is_dense = means.len() > DENSE;
        let line = |label, group| Series::grouped(label, Mark::Line, group, mean_curve(curves));
        let mut line = line(
            if means.is_empty() { &label } else { "" },
            if is_dense { GROUPS - 1 } else { style },
        );
        if let ([_], [only]) = (sets, &curves[..]) {
            (line.lower, line.upper) = (only.model.lower.clone(), only.model.upper.clone());
        }
        let (below, measured): (Vec<&Mean>, Vec<_>) =
            means.iter().partition(|mean| mean.below_limit == mean.count);
        let at = |mean: &&Mean| (mean.x, mean.y);
        let mut own =
            Series::grouped(label.trim_start(), Mark::Points, style, measured.iter().map(at));
        if measured.iter().any(|mean| mean.count > 1) && !is_dense {
            [own.lower, own.upper] = [-1.0, 1.0]
                .map(|sign| measured.iter().map(|mean| mean.y + sign * mean.sd).collect());
        }
        points.extend([own, Series::grouped("", Mark::Below, style, below.iter().map(at))]);
        // A cloud of readings would bury its line.
        (if is_dense { &mut points } else { &mut lines }).extend(is_fitted.then_some(line));
    }
    [lines, points].concat()
}

fn means(curves: &[&Curve]) -> Vec<Mean> {
    let of_curve = |curve: &&Curve| {
        let readings = &curve.readings;
        let each =
            readings.x.iter().zip(&readings.measured).zip(readings.mask(&readings.below_limit));
        Vec::from_iter(each.map(|((&x, &y), is_below)| (x, y, is_below)))
    };
    let mut all = Vec::from_iter(curves.iter().flat_map(of_curve));
    all.sort_by(|a, b| a.0.total_cmp(&b.0));
    let span = all.last().zip(all.first()).map_or(0.0, |(last, first)| last.0 - first.0);
    let gaps =
        curves.iter().flat_map(|curve| curve.readings.x.windows(2)).map(|pair| pair[1] - pair[0]);
    let reach = gaps
        .filter(|&gap| gap > 0.0)
        .fold(SAME_TIME[0] * span, |least, gap| least.min(SAME_TIME[1] * gap));
    let (mut rest, mut means) = (&all[..], Vec::new());
    while let Some(first) = rest.first() {
        let alike;
        (alike, rest) = rest.split_at(rest.partition_point(|one| one.0 - first.0 <= reach).max(1));
        let count = alike.len() as f64;
        let [x, y] =
            [alike.iter().map(|one| one.0).sum::<f64>(), alike.iter().map(|one| one.1).sum()]
                .map(|sum| sum / count);
        let sd = (alike.iter().map(|one| (one.1 - y).powi(2)).sum::<f64>()
            / (count - 1.0).max(1.0))
        .sqrt();
        means.push(Mean {
            x,
            y,
            sd,
            count: alike.len(),
            below_limit: alike.iter().filter(|one| one.2).count(),
        });
    }
    means
}

/// The mean of the runs' own curves, as far as the shortest goes.
fn mean_curve(curves: &[&Curve]) -> Vec<(f64, f64)> {
    let bands = Vec::from_iter(
        curves
            .iter()
            .map(|curve| &curve.model)
            .filter(|band| band.x.len() > 1 && band.x.len() == band.y.len()),
    );
    let end = |band: &Band| band.x[band.x.len() - 1];
    let Some(shortest) = bands.iter().min_by(|a, b| end(a).total_cmp(&end(b))) else {
        return Vec::new();
    };
    let at = |band: &Band, x: f64| {
        let next = band.x.partition_point(|&own| own < x).clamp(1, band.x.len() - 1);
        let share = (x - band.x[next - 1]) / (band.x[next] - band.x[next - 1]);
        band.y[next - 1] + share * (band.y[next] - band.y[next - 1])
    };
    shortest
        .x
        .iter()
        .map(|&x| (x, bands.iter().map(|band| at(band, x)).sum::<f64>() / bands.len() as f64))
        .collect()
}

/// Panels that are to be compared have the same axes.
fn with_one_scale(mut panels: Vec<Panel>) -> Vec<Panel> {
    let all = || panels.iter().flat_map(|panel| &panel.series);
    let corner = |further: fn(f64, f64) -> f64| {
        let bars = all()
            .filter(|one| one.mark == Mark::Points)
            .flat_map(|one| one.lower.iter().chain(&one.upper));
        let y = all().flat_map(|one| &one.y).chain(bars).copied().reduce(further)?;
        Some(reach(all().flat_map(|one| &one.x).copied().reduce(further)?, y))
    };
    let corners = [corner(f64::min), corner(f64::max)];
    panels.iter_mut().for_each(|panel| panel.series.extend(corners.iter().flatten().cloned()));
    panels
}

fn caption<'a>(sets: impl Iterator<Item = &'a Set<'a>> + Clone) -> String {
    let all = Vec::from_iter(sets.clone().flat_map(|set| means(&set.curves)));
    let counts = || all.iter().map(|mean| mean.count);
    let has_bars = sets.clone().any(|set| {
        let means = means(&set.curves);
        means.len() <= DENSE && means.iter().any(|mean| mean.count > 1)
    });
    let bars = if has_bars { " ± SD" } else { "" };
    let points = match counts().min().zip(counts().max()) {
        None => return "Lines are the model's values, not measurements.".to_owned(),
        Some((_, 1)) => "Points are readings".to_owned(),
        Some((fewest, most)) if fewest == most => {
            format!("Points are means{bars} of {most} replicates")
        }
        Some((fewest, most)) => format!("Points are means{bars} of {fewest} to {most} replicates"),
    };
    let fitted = Vec::from_iter(
        sets.clone().filter(|set| !set.curves[0].held_out && !set.curves[0].model.x.is_empty()),
    );
    let lines = match &fitted[..] {
        [] => ".",
        [only]
            if only.curves.len() == 1
                && sets.count() == 1
                && !only.curves[0].model.lower.is_empty() =>
        {
            ", the line is the fitted model, and the band its 95 % confidence interval."
        }
        _ if fitted.iter().any(|set| set.curves.len() > 1) => {
            ", and lines are the fitted model, averaged over the replicates."
        }
        _ => ", and lines are the fitted model.",
    };
    let limits = [
        (
            all.iter().any(|mean| mean.below_limit == mean.count),
            " Triangles that point down mark a detection limit that the readings lie below.",
        ),
        (
            all.iter().any(|mean| (1..mean.count).contains(&mean.below_limit)),
            " In a mean, a reading below its detection limit counts as that limit.",
        ),
    ];
    points + lines + &String::from_iter(limits.into_iter().filter(|one| one.0).map(|one| one.1))
}
