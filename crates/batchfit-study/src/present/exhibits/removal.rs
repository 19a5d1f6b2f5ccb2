//! Removal efficiency and rate, for a model of the effluent from the feed and the retention time.

use std::collections::HashMap;

use batchfit_estimate::statistics::mean;
use batchfit_ode::Role;
use batchfit_report::result::{Axis, Figure, Heading, Mark, Series};

use super::steady::{Row, by_row};
use super::{Exhibits, SolvedStudy};
use crate::present::{pairs, panel, row};

/// `outputs` names those of the rows. `None` if the effluent is not among them.
pub fn add(
    solved: &SolvedStudy<'_>,
    outputs: &[&str],
    rows: &[Row<'_>],
    all: &mut Exhibits,
) -> Option<()> {
    let (loaded, is_fit) = (solved.loaded, solved.fit.is_some());
    let [feed, retention, effluent] = solved.names([Role::Feed, Role::Retention, Role::Effluent]);
    let input = |name: &str| loaded.model.file().inputs.iter().position(|input| input == name);
    let (inputs, output) =
        ([input(feed)?, input(retention)?], outputs.iter().position(|&name| name == effluent)?);
    let given = |row: &Row<'_>| inputs.map(|input| row.condition.values[input]);
    let to_feed = loaded.units.variable(effluent).factor / loaded.units.variable(feed).factor;
    // An effluent S with its efficiency in percent and its rate, (S_feed − S)/HRT.
    let performance = |row: &Row<'_>, effluent: f64| {
        let [feed, retention] = given(row);
        let removed = feed - effluent * to_feed;
        [effluent, 100.0 * removed / feed, removed / retention]
    };
    let mut readings: HashMap<_, Vec<f64>> = HashMap::new();
    for one in loaded.readings(effluent).filter(|one| !one.below_limit) {
        let origin = loaded.dataset.conditions[one.condition? as usize].origin;
        readings.entry((origin.file, origin.row)).or_default().push(one.value);
    }
    let predicted = |row: &Row<'_>| performance(row, row.outputs[output]);
    let measured = |row: &Row<'_>| {
        let own = readings.get(&(row.condition.origin.file, row.condition.origin.row));
        performance(row, mean(own.into_iter().flatten().copied()))
    };

    let rate_unit = loaded.units.of(Some(&format!("{feed}/{retention}"))).label();
    let mut columns = vec![solved.heading("Feed", feed), solved.heading(retention, retention)];
    let kinds = if is_fit { &["", " fitted"][..] } else { &[""] };
    let units = [loaded.units.label(effluent), Some("%".to_owned()), rate_unit.clone()];
    for (what, unit) in [effluent, "Removed", "Rate"].into_iter().zip(units) {
        columns
            .extend(kinds.iter().map(|kind| Heading::new(format!("{what}{kind}"), unit.clone())));
    }
    let cells = |row: &Row<'_>| {
        let shown = &[measured(row), predicted(row)][2 - kinds.len()..];
        row![given(row)[0], given(row)[1]; (0..3).flat_map(|i| shown.iter().map(move |one| one[i]))]
    };
    let names = ("removal", "Removal efficiency and rate");
    all.tables.push(by_row(solved, names, columns, rows, cells));

    let loading = |row: &Row<'_>| performance(row, 0.0)[2];
    let rates = |label, group, kind: &dyn Fn(&Row<'_>) -> [f64; 3]| {
        let points = rows.iter().map(|row| (loading(row), kind(row)[2]));
        Series::grouped(label, Mark::Points, group, points)
    };
    let highest = rows.iter().map(loading).fold(0.0, f64::max);
    let complete =
        Series::grouped("complete removal", Mark::Dashed, 2, [(0.0, 0.0), (highest, highest)]);
    let mut drawn = vec![complete, rates("model", 1, &predicted)];
    drawn.extend(is_fit.then(|| rates("measured", 0, &measured)));
    let [x, y] = ["loading", "removal rate"].map(|label| Axis::new(label, rate_unit.clone()));
    let caption =
        "Both axes contain the feed, so this plot flatters any model. Judge a fit by its effluent.";
    let (title, panels) = ("Removal against loading", vec![panel("", x, y, drawn)]);
    all.figures.push(Figure::new("removal-against-loading", title, caption, panels));

    // With several retention times, the figure of the fit is this one already.
    let has_curve = is_fit && solved.curves.iter().any(|one| !one.curve.model.x.is_empty());
    all.figures.extend(has_curve.then(|| parity(solved, effluent)));
    Some(())
}

fn parity(solved: &SolvedStudy<'_>, effluent: &str) -> Figure {
    let curves = || solved.curves.iter().filter(|one| one.signal == effluent).map(|one| &one.curve);
    let all = curves().flat_map(|one| one.readings.measured.iter().chain(&one.readings.predicted));
    let (low, high) = all.fold((0.0, 0.0), |(low, high), &value| (value.min(low), value.max(high)));
    let mut drawn = vec![Series::new("perfect", Mark::Dashed, [(low, low), (high, high)])];
    drawn.extend(curves().enumerate().map(|(group, curve)| {
        let points = pairs(&curve.readings.measured, &curve.readings.predicted);
        Series::grouped(&curve.run, Mark::Points, group, points)
    }));
    let unit = solved.loaded.units.label(effluent);
    let [x, y] =
        ["measured", "predicted"].map(|kind| Axis::new(format!("{kind} {effluent}"), unit.clone()));
    let (caption, panels) =
        ("A perfect model would put every point on the line.", vec![panel("", x, y, drawn)]);
    Figure::new("predicted-against-measured", "Predicted against measured", caption, panels)
}
