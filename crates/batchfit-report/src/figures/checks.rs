//! Figures that show whether a fit can be trusted.

use indexmap::{IndexMap, IndexSet};

use super::data::{self, lacks_curve};
use super::{guide, pairs, reach};
use crate::naming::{Naming, uncapitalised};
use crate::plot::MOST_MARKERS;
use crate::result::{Axis, Curve, Figure, Mark, Panel, Profile, Readings, Search, Series};

/// Values that span more than this ratio get a logarithmic axis.
const WIDE: f64 = 30.0;
/// With this many runs, each has a colour and shape of its own among the residuals.
const TOLD_APART: std::ops::RangeInclusive<usize> = 2..=12;
/// A profile is drawn up to this multiple of its threshold.
const PROFILE_HEIGHT: f64 = 2.5;
const PROFILE_STEPS: u32 = 12;

fn is_wide(ascending: &[f64]) -> bool {
    matches!(ascending, [low, .., high] if *low > 0.0 && high / low > WIDE)
}

/// Each signal's residuals, over all runs, against time and against the model's value.
pub fn residuals(curves: &[Curve], naming: &Naming) -> Figure {
    let is_fitted = |curve: &&Curve| !curve.held_out && !curve.readings.residuals.is_empty();
    let runs: IndexSet<_> = curves.iter().filter(is_fitted).map(|curve| &curve.run).collect();
    let mut panels = Vec::new();
    for signal in data::signals(curves) {
        let fitted = signal.curves.iter().copied().filter(is_fitted);
        let Some(first) = fitted.clone().next() else { continue };
        let panel = |x_axis: Axis, x: fn(&Readings) -> &[f64]| {
            let mut pooled: IndexMap<_, Series> = IndexMap::new();
            for Curve { run, readings, .. } in fitted.clone() {
                let own_style = runs.get_index_of(run).filter(|_| TOLD_APART.contains(&runs.len()));
                let (label, group) = own_style.map_or(("", signal.group), |i| (run.as_str(), i));
                let kinds = data::points(label, group, readings, x(readings), &readings.residuals);
                for (kind, own) in kinds.into_iter().enumerate() {
                    let pool = pooled.entry((kind, group));
                    let pool =
                        pool.or_insert_with(|| Series::grouped(&own.label, own.mark, group, []));
                    pool.x.extend(own.x);
                    pool.y.extend(own.y);
                }
            }
            pooled.sort_keys();
            let zero = guide("", fitted.clone().flat_map(|c| x(&c.readings)).copied(), |_| 0.0);
            let usual = [-2.0, 2.0].map(|y| reach(zero.x.first().copied().unwrap_or_default(), y));
            Panel {
                title: naming.quantity(&signal.axis.label),
                x: x_axis,
                y: Axis::new("Residual / SD", None),
                series: usual.into_iter().chain([zero]).chain(pooled.into_values()).collect(),
            }
        };
        if !lacks_curve(first) {
            panels.push(panel(naming.axis(&first.x), |readings| &readings.x));
        }
        let predicted = Axis::new(
            format!("Predicted {}", uncapitalised(&naming.quantity(&first.y.label))),
            first.y.unit.clone(),
        );
        panels.push(panel(predicted, |readings| &readings.predicted));
    }
    let caption = "Measured minus predicted, in standard deviations of the noise. A good fit \
                   scatters evenly about zero, mostly within ±2. A wave means that the model \
                   misses something, and a funnel that the noise is of another kind.";
    let is_thinned =
        panels.iter().flat_map(|panel| &panel.series).any(|s| s.x.len() > MOST_MARKERS);
    let thinned = " Crowded points are thinned, so the edges of a cloud look fuller than they are.";
    let caption = caption.to_owned() + if is_thinned { thinned } else { "" };
    Figure::new("residuals", "Residuals", &caption, panels)
}

pub fn profiles(profiles: &[Profile], naming: &Naming) -> Figure {
    let panel = |profile: &Profile| {
        let points = profile_curve(profile);
        let x: Vec<f64> = points.iter().map(|point| point.0).collect();
        let name = naming.leading(&profile.name);
        Panel {
            title: profile.run.as_ref().map_or(name.clone(), |run| format!("{name}, {run}")),
            x: Axis { log: is_wide(&x), ..Axis::new(name, profile.unit.clone()) },
            y: Axis::new("Rise in misfit (−2 ln L)", None),
            series: vec![
                guide("95 % threshold", x.iter().copied(), |_| profile.threshold),
                Series::grouped("", Mark::Line, 0, points),
            ],
        }
    };
    let caption = "How much worse the best fit gets when one value is held fixed. The 95 % \
                   interval is where the curve lies below the dashed line; a side that never \
                   reaches it has no limit.";
    let panels = profiles.iter().filter(|profile| profile.values.len() > 1).map(panel).collect();
    Figure::new("profiles", "Likelihood profiles", caption, panels)
}

/// A smooth profile from a few points: the square root of the rise is interpolated linearly in
/// the logarithm of the value, which is exact for a parabola. The best fit is one of the points.
fn profile_curve(profile: &Profile) -> Vec<(f64, f64)> {
    let is_positive = profile.values.iter().all(|&value| value > 0.0);
    let ceiling = (PROFILE_HEIGHT * profile.threshold).sqrt();
    let knots: Vec<_> = pairs(&profile.values, &profile.rises)
        .map(|(value, rise)| (if is_positive { value.ln() } else { value }, rise.max(0.0).sqrt()))
        .collect();
    let mut points = Vec::new();
    for (&(x0, root0), &(x1, root1)) in knots.iter().zip(knots.iter().skip(1)) {
        if root0.min(root1) >= ceiling {
            continue;
        }
        let crossing = (ceiling - root0) / (root1 - root0);
        let from = if root0 > ceiling { crossing } else { 0.0 };
        let to = if root1 > ceiling { crossing } else { 1.0 };
        for step in 0..=PROFILE_STEPS {
            let share = from + (to - from) * f64::from(step) / f64::from(PROFILE_STEPS);
            let (x, root) = (x0 + share * (x1 - x0), root0 + share * (root1 - root0));
            points.push((if is_positive { x.exp() } else { x }, root * root));
        }
    }
    points.dedup();
    points
}

/// Where each start of the search ended, best first.
pub fn waterfall(search: &Search) -> Option<Figure> {
    let mut ends: Vec<f64> = search.sums_of_squares.iter().flatten().copied().collect();
    ends.sort_by(f64::total_cmp);
    if ends.len() < 2 {
        return None;
    }
    let reached = search
        .reached_below
        .map_or(search.reached, |limit| ends.partition_point(|&end| end <= limit));
    let ranked = (1..).map(f64::from).zip(ends.iter().copied());
    // Starts that agree to many digits would otherwise be spread over the whole height.
    let headroom = reach(1.0, 1.1 * ends[0]);
    let panel = Panel {
        title: String::new(),
        x: Axis {
            categories: (1..=ends.len()).map(|rank| rank.to_string()).collect(),
            ..Axis::new("Start, best first", None)
        },
        y: Axis {
            log: is_wide(&ends),
            ..Axis::new("Sum of squares, as weighted in the search", None)
        },
        series: vec![
            headroom,
            Series::grouped("reached the best fit", Mark::Points, 0, ranked.clone().take(reached)),
            Series::grouped("stopped short of it", Mark::Unused, 0, ranked.skip(reached)),
        ],
    };
    let failed = match search.sums_of_squares.len() - ends.len() {
        0 => String::new(),
        count => format!(" Starts that failed, and are not shown: {count}."),
    };
    let caption = format!(
        "{} of {} starts reached the best fit. The longer the lowest step, the less likely that \
         a better fit was missed.{failed}",
        search.reached, search.starts
    );
    Some(Figure::new("search", "The search", &caption, vec![panel]))
}
