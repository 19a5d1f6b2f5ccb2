//! The figures that papers print.

use indexmap::IndexMap;

use super::overlay::overlays;
use super::{named, pairs};
use crate::naming::Naming;
use crate::result::{Analysis, Figure, Mark, Panel, RateCurve, Series};

/// The most panels that a page holds.
pub const MOST_PANELS: usize = 12;
/// How the ids of a command's own figures begin if they are of a rate against a condition.
const OF_CONDITION: &str = "rate-against-";

/// Each with whether its error bars are standard deviations.
pub fn figures(analysis: &Analysis, naming: &Naming) -> Vec<(Figure, bool)> {
    let mut all =
        Vec::from_iter(overlays(analysis, naming).into_iter().map(|figure| (figure, true)));
    let mut relations = IndexMap::<_, Vec<&RateCurve>>::new();
    for curve in &analysis.rate_curves {
        relations.entry((&curve.x.label, &curve.y.label)).or_default().push(curve);
    }
    all.extend(relations.values().map(|curves| (relation(curves, naming), false)));
    // Without a fit, the command's own figures are its result.
    let is_result = all.is_empty() && analysis.reliable.is_some();
    let own =
        analysis.figures.iter().filter(|figure| is_result || figure.id.starts_with(OF_CONDITION));
    all.extend(own.map(|figure| (named(figure, naming), false)));
    all.retain(|(figure, _)| (1..=MOST_PANELS).contains(&figure.panels.len()));
    for (figure, _) in &mut all {
        if analysis.reliable == Some(false) {
            let cause = analysis.warnings.first().map(|one| format!(" ({})", one.code));
            figure.title += &format!(": not reliable{}", cause.unwrap_or_default());
        }
        match &mut figure.panels[..] {
            [only] => only.title.clear(),
            several => ('a'..)
                .zip(several)
                .for_each(|(letter, panel)| panel.title = format!("({letter}) {}", panel.title)),
        }
    }
    all
}

/// A relation such as the growth rate against the dose, with all groups in one panel. Their titles differ after a comma.
fn relation(curves: &[&RateCurve], naming: &Naming) -> Figure {
    let first = curves[0];
    let commas =
        first.title.rmatch_indices(", ").map(|(at, comma)| &first.title[..at + comma.len()]);
    let mut shared = commas
        .filter(|start| curves.len() > 1 && curves.iter().all(|one| one.title.starts_with(start)));
    let title = shared.next().unwrap_or(&first.title);
    let mut series = Vec::new();
    for (group, RateCurve { title: own, model, classical, .. }) in curves.iter().enumerate() {
        let line = Series::grouped(
            own.strip_prefix(title).unwrap_or(own),
            Mark::Line,
            group,
            pairs(&model.x, &model.y),
        );
        series.push(Series { lower: model.lower.clone(), upper: model.upper.clone(), ..line });
        series.push(Series::grouped("", Mark::Points, group, classical.iter().copied()));
    }
    let has = |test: fn(&RateCurve) -> bool| curves.iter().any(|curve| test(curve));
    let caption = [
        match (curves.len(), has(|curve| !curve.model.lower.is_empty())) {
            (1, true) => "The line is the fitted model, and the band its 95 % confidence interval.",
            (1, false) => "The line is the model.",
            (_, true) => "Lines are the fitted model, and bands their 95 % confidence intervals.",
            (_, false) => "Lines are the model.",
        },
        if has(|curve| !curve.classical.is_empty()) {
            " Each point is estimated from one run alone."
        } else {
            ""
        },
    ];
    let panel =
        Panel { title: String::new(), x: naming.axis(&first.x), y: naming.axis(&first.y), series };
    let id = format!("{}-against-{}", first.y.label, first.x.label);
    Figure::new(&id, &naming.prose(title.trim_end_matches(", ")), &caption.concat(), vec![panel])
}
