//! How much the constants differ between runs, and between groups.

use crate::grid::{Column, Entry, Grid};
use crate::number::Number;
use crate::result::{Analysis, Difference, Variation};

pub fn spreads(analysis: &Analysis) -> Grid {
    let row = |one: &Variation| {
        let (factor, unit) = if one.relative {
            (100.0, "%")
        } else {
            (1.0, one.unit.as_deref().unwrap_or_default())
        };
        let shown = |value: f64| Number::significant(factor * value, 2);
        let limits = match (one.lower, one.upper) {
            (Some(lower), Some(upper)) => Entry::Interval(shown(lower), shown(upper)),
            (None, Some(upper)) => Entry::Open(format!("< {}", shown(upper))),
            (Some(lower), None) => Entry::Open(format!("> {}", shown(lower))),
            (None, None) => Entry::Open("not determined".to_owned()),
        };
        let sd = if one.sd > 0.0 {
            Entry::Number(shown(one.sd))
        } else {
            Entry::Open("none seen".to_owned())
        };
        vec![Entry::text(&one.name), sd, limits, Entry::text(unit)]
    };
    let columns = ["Name", "Spread", "95 % interval", "Unit"].map(Column::new).into();
    Grid::new(
        "variation",
        "Variation between runs",
        columns,
        analysis.variation.iter().map(row).collect(),
    )
    .with_note("A spread is a standard deviation, apart from the noise of the readings.".to_owned())
}

pub fn differences(analysis: &Analysis) -> Grid {
    let row = |one: &Difference| {
        let (shown, [first, second]) = (|value: f64| Number::significant(value, 3), &one.groups);
        let unit = one.dose_unit.as_deref().unwrap_or_default();
        let at = one.dose.map(|dose| format!(" at {dose} {unit}")).unwrap_or_default();
        let condition = one.at.as_ref().map(|at| format!(", {at}")).unwrap_or_default();
        let limits = one
            .lower
            .zip(one.upper)
            .map(|(lower, upper)| Entry::Interval(shown(lower), shown(upper)));
        let verdict = match (one.differs, &limits) {
            (true, _) => "yes",
            (_, Some(_)) => "not detected",
            _ => "cannot tell",
        };
        vec![
            Entry::text(format!("{}{}{condition}", one.name, at.trim_end())),
            Entry::text(format!(
                "{second} {} {first}",
                one.ratio.map_or(one.difference.map_or("and", |_| "−"), |_| "/")
            )),
            one.ratio.or(one.difference).map_or(Entry::Empty, |value| Entry::Number(shown(value))),
            limits.unwrap_or_default(),
            Entry::text(verdict),
        ]
    };
    let columns =
        ["Name", "Groups", "Estimate", "95 % interval", "Differs"].map(Column::new).into();
    let mut all = Vec::from_iter(analysis.differences.iter().chain(&analysis.rate_differences));
    // A table of many pairs is cut short in the terminal.
    let has_many = all.iter().any(|one| one.groups != all[0].groups);
    all.sort_by_key(|one| has_many && !one.differs);
    let rows = all.into_iter().map(row).collect();
    let note = "The intervals allow for the number of comparisons: all hold together in 95 % of experiments.";
    Grid::new("differences", "Differences between groups", columns, rows).with_note(note.to_owned())
}
