//! Figures of the readings and the model.

use batchfit_units::words::list;
use indexmap::{IndexMap, IndexSet};

use super::{band_caption, banded, guide, pairs};
use crate::naming::{Naming, uncapitalised};
use crate::plot::GROUPS;
use crate::result::{
    Analysis, Axis, Curve, Figure, Mark, Observation, Panel, RateCurve, Readings, Series,
};

/// Signals in one unit share their axes unless one is this many times larger than the other.
const MOST_DISPARITY: f64 = 5.0;
const MOST_SHARING: usize = 4;
/// With more readings than this, their markers merge.
pub const DENSE: usize = 80;

/// The readings that the study leaves out, by run and signal.
type Excluded<'a> = std::collections::HashMap<(&'a str, &'a str), Vec<(f64, f64)>>;

/// The curves of one signal, and its colour.
pub struct Signal<'a> {
    pub group: usize,
    pub axis: &'a Axis,
    pub curves: Vec<&'a Curve>,
}

pub fn signals(curves: &[Curve]) -> Vec<Signal<'_>> {
    let mut signals = IndexMap::new();
    for curve in curves {
        let group = signals.len();
        let signal = signals.entry((&curve.y.label, &curve.y.unit));
        signal.or_insert(Signal { group, axis: &curve.y, curves: Vec::new() }).curves.push(curve);
    }
    signals.into_values().collect()
}

impl Signal<'_> {
    fn size(&self) -> f64 {
        let values = self.curves.iter().flat_map(|c| c.readings.measured.iter().chain(&c.model.y));
        values.fold(0.0, |largest, value| value.abs().max(largest))
    }

    fn can_share_with(&self, other: &Self) -> bool {
        let is_comparable = (self.size() / other.size()).ln().abs() < MOST_DISPARITY.ln();
        let has_curves = |signal: &Self| !signal.curves.iter().any(|curve| lacks_curve(curve));
        self.axis.unit.is_some()
            && self.axis.unit == other.axis.unit
            && is_comparable
            && has_curves(self)
            && has_curves(other)
    }
}

/// Whether the model has several inputs, so that no single curve can be drawn.
pub fn lacks_curve(curve: &Curve) -> bool {
    curve.model.x.is_empty() && !curve.readings.predicted.is_empty()
}

/// If every run is a single reading, one curve for each signal with the readings of all runs.
pub fn pooled(curves: &[Curve]) -> Option<Vec<Curve>> {
    let pool = |signal: &Signal| {
        let mut all = Readings::default();
        for Curve { readings, .. } in &signal.curves {
            all.below_limit.extend(readings.below_limit.iter().map(|_| all.x.len()));
            all.outliers.extend(readings.outliers.iter().map(|_| all.x.len()));
            all.x.extend(&readings.x);
            all.measured.extend(&readings.measured);
            all.predicted.extend(&readings.predicted);
        }
        let (x, y) = (signal.curves[0].x.clone(), signal.axis.clone());
        Curve { x, y, readings: all, ..Curve::default() }
    };
    let is_single = |curve: &Curve| curve.readings.x.len() == 1 && !curve.held_out;
    curves.iter().all(is_single).then(|| signals(curves).iter().map(pool).collect())
}

/// One figure for each set of signals that can share axes, with a panel for each run. A single
/// run has one figure, with a panel for each set.
pub fn curves(curves: &[Curve], analysis: &Analysis, naming: &Naming) -> Vec<Figure> {
    let mut excluded = Excluded::new();
    for one in &analysis.excluded_readings {
        let x = one.time.or(one.inputs.first().map(|input| *input.1));
        // Pooled readings have no run.
        for run in [one.run.as_str(), ""] {
            excluded.entry((run, &one.signal)).or_default().extend(x.map(|x| (x, one.value)));
        }
    }
    let pooled = pooled(curves);
    let curves = pooled.as_deref().unwrap_or(curves);
    let signals = signals(curves);
    let mut sets: Vec<Vec<&Signal>> = Vec::new();
    for signal in &signals {
        let suits = |set: &&mut Vec<&Signal>| {
            set.len() < MOST_SHARING && set.iter().all(|other| signal.can_share_with(other))
        };
        match sets.iter_mut().find(suits) {
            Some(set) => set.push(signal),
            None => sets.push(vec![signal]),
        }
    }
    let runs: IndexSet<_> = curves.iter().map(|curve| &curve.run).collect();
    let figures = if runs.len() == 1 { vec![&sets[..]] } else { sets.chunks(1).collect() };
    figures.iter().map(|sets| runs_figure(sets, figures.len() > 1, &excluded, naming)).collect()
}

fn runs_figure(
    sets: &[Vec<&Signal>],
    needs_names: bool,
    excluded: &Excluded,
    naming: &Naming,
) -> Figure {
    let signals = sets.iter().flatten();
    let curves = signals.clone().flat_map(|signal| &signal.curves);
    let has_readings = curves.clone().any(|curve| !curve.readings.x.is_empty());
    let has_model = curves.clone().any(|curve| !curve.model.x.is_empty());
    let (id, title, caption) = if curves.clone().any(|curve| lacks_curve(curve)) {
        ("fit", "Predicted against measured", "A perfect model would put every point on the line.")
    } else if has_readings && has_model {
        ("fit", "Readings and fitted curves", "Points are readings, and lines are the model.")
    } else if has_readings {
        ("readings", "Readings", "Check that each run looks as it did at the bench.")
    } else {
        ("simulation", "Simulated curves", "These are the model's values, not measurements.")
    };
    let names: Vec<_> = signals.map(|signal| signal.axis.label.as_str()).collect();
    let id = if needs_names { format!("{id}-{}", names.join("-")) } else { id.to_owned() };
    let caption = caption.to_owned() + band_caption(curves.map(|curve| &curve.model));
    let panels = sets.iter().flat_map(|set| panels(set, excluded, naming)).collect();
    let names = list(names.iter().map(|name| uncapitalised(&naming.quantity(name))));
    Figure::new(&id, &format!("{title}: {names}"), &caption, panels)
}

fn panels(set: &[&Signal], excluded: &Excluded, naming: &Naming) -> Vec<Panel> {
    let mut runs: IndexMap<&str, Vec<(usize, &Curve)>> = IndexMap::new();
    for signal in set {
        for curve in &signal.curves {
            runs.entry(&curve.run).or_default().push((signal.group, curve));
        }
    }
    runs.values().map(|curves| panel(curves, excluded, naming)).collect()
}

fn panel(curves: &[(usize, &Curve)], excluded: &Excluded, naming: &Naming) -> Panel {
    let (group, first) = curves[0];
    let title = first.run.clone() + if first.held_out { " (predicted, not fitted)" } else { "" };
    if lacks_curve(first) {
        let Readings { measured, predicted, .. } = &first.readings;
        let name = uncapitalised(&naming.quantity(&first.y.label));
        let axis = |kind| Axis::new(format!("{kind} {name}"), first.y.unit.clone());
        let mut series = vec![guide("", measured.iter().chain(predicted).copied(), |x| x)];
        series.extend(points("", group, &first.readings, measured, predicted));
        return Panel { title, x: axis("Measured"), y: axis("Predicted"), series };
    }
    let mut series = Vec::new();
    for &(group, Curve { y, readings, model, .. }) in curves {
        let name = naming.quantity(&y.label);
        let label = if curves.len() > 1 || readings.x.len() > DENSE { name.as_str() } else { "" };
        let left_out = excluded.get(&(first.run.as_str(), y.label.as_str())).into_iter().flatten();
        series.push(Series::grouped("left out", Mark::Unused, group, left_out.copied()));
        let line = banded(if readings.x.is_empty() { label } else { "" }, group, model);
        let points = points(label, group, readings, &readings.x, &readings.measured);
        // Dense readings would bury a line of their own colour.
        if readings.x.len() > DENSE {
            let dark = banded("model", GROUPS - 1, model);
            series.extend(points.into_iter().chain(dark));
        } else {
            series.extend(line.into_iter().chain(points));
        }
    }
    let mut names = Vec::from_iter(curves.iter().map(|(_, curve)| naming.quantity(&curve.y.label)));
    names[1..].iter_mut().for_each(|name| *name = uncapitalised(name));
    Panel {
        title,
        x: naming.axis(&first.x),
        y: Axis { label: names.join(", "), ..first.y.clone() },
        series,
    }
}

/// Readings at these positions, with those below a limit and the outliers marked.
pub fn points(label: &str, group: usize, readings: &Readings, x: &[f64], y: &[f64]) -> [Series; 3] {
    let is_below = readings.mask(&readings.below_limit);
    let at = |&index: &usize| Some((*x.get(index)?, *y.get(index)?));
    let ordinary =
        pairs(x, y).zip(is_below).filter(|(_, is_below)| !is_below).map(|(point, _)| point);
    [
        Series::grouped(label, Mark::Points, group, ordinary),
        Series::grouped(
            "below the limit",
            Mark::Below,
            group,
            readings.below_limit.iter().filter_map(at),
        ),
        Series::grouped("outlier", Mark::Flagged, group, readings.outliers.iter().filter_map(at)),
    ]
}

/// The tidy table, against time or the first input.
pub fn observations(analysis: &Analysis, naming: &Naming) -> Vec<Figure> {
    let mut all = IndexMap::new();
    for observation in &analysis.observations {
        let Observation { run, signal, time, time_unit, inputs, value, unit, .. } = observation;
        let timed = time.map(|time| ("time", time, time_unit));
        let Some((name, x, x_unit)) =
            timed.or_else(|| inputs.first().map(|(name, &x)| (name.as_str(), x, &None)))
        else {
            continue;
        };
        let Curve { readings, .. } = all.entry((run, signal)).or_insert_with(|| Curve {
            run: run.clone(),
            x: Axis::new(name, x_unit.clone()),
            y: Axis::new(signal, unit.clone()),
            ..Curve::default()
        });
        readings.below_limit.extend(observation.below_limit.then_some(readings.x.len()));
        readings.x.push(x);
        readings.measured.push(*value);
    }
    curves(&all.into_values().collect::<Vec<_>>(), analysis, naming)
}

pub fn rate_curve(curve: &RateCurve, naming: &Naming) -> Figure {
    let mut all = banded(if curve.classical.is_empty() { "" } else { "model" }, 0, &curve.model);
    let points = curve.classical.iter().copied();
    all.push(Series::grouped("classical estimate of each run", Mark::Points, 1, points));
    let points = if curve.classical.is_empty() { "" } else { " Each point is from one run alone." };
    let caption = format!(
        "The line is the fitted model.{}{points}",
        band_caption([&curve.model].into_iter())
    );
    let panel = Panel {
        title: String::new(),
        x: naming.axis(&curve.x),
        y: naming.axis(&curve.y),
        series: all,
    };
    let id = format!("{}-against-{}", curve.y.label, curve.x.label);
    Figure::new(&id, &naming.prose(&curve.title), &caption, vec![panel])
}
