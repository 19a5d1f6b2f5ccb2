//! The constants with their intervals.

use batchfit_units::words::list;
use indexmap::IndexSet;

use crate::grid::{Column, Entry, Grid};
use crate::number::Number;
use crate::result::{Analysis, Estimate};
use crate::text;

pub const MEANING: &str = "Meaning";
pub const STANDARD_ERROR: &str = "Std. error";

/// Whether an estimate is one constant for the whole study.
pub fn is_shared(estimate: &Estimate, analysis: &Analysis) -> bool {
    !estimate.initial && (estimate.run.is_none() || analysis.runs.len() == 1)
}

/// The parameters, then the derived values, that hold for the whole study.
pub fn shared(analysis: &Analysis) -> Grid {
    let estimates = analysis.parameters.iter().chain(&analysis.derived);
    let estimates: Vec<_> = estimates.filter(|e| is_shared(e, analysis)).collect();
    let row = |estimate: &&Estimate| {
        let entry = Entry::estimate(estimate);
        let error = estimate.std_error.filter(|_| estimate.determined);
        let classical = analysis.classical.iter().find(|other| {
            other.name == estimate.name
                && other.run.is_none()
                && estimate.group.is_none()
                && other.unit == estimate.unit
        });
        vec![
            Entry::text(estimate.grouped_name()),
            entry.without_limits(),
            entry.limits().map_or(Entry::Empty, |(lower, upper)| Entry::Interval(lower, upper)),
            error.map_or(Entry::Empty, |error| Entry::Number(Number::significant(error, 2))),
            Entry::text(text::unit(&estimate.unit).unwrap_or_default()),
            classical.map_or(Entry::Empty, Entry::estimate),
            Entry::text(estimate.about.clone().unwrap_or_default()),
        ]
    };
    let labels =
        ["Name", "Estimate", "95 % interval", STANDARD_ERROR, "Unit", "Classical", MEANING];
    let rows = estimates.iter().map(row).collect();
    let mut note = interval_note(&estimates);
    if !analysis.classical.is_empty() {
        note += " Classical values come from straight lines through each run; they are biased, and only for comparison.";
    }
    if let Some(strays) =
        super::table_3::strays(analysis).filter(|_| !analysis.classical.is_empty())
    {
        note += &format!(" The classical values include {strays}.");
    }
    Grid::new("constants", "Constants", labels.map(Column::new).into(), rows)
        .compact()
        .with_note(note)
}

/// How the intervals were found, what they include, and how to read an open one.
pub fn interval_note(estimates: &[&Estimate]) -> String {
    let methods: IndexSet<_> = estimates.iter().filter_map(|e| e.interval.as_deref()).collect();
    let describe = |method: &str| match method {
        "profile" => "the profile likelihood".to_owned(),
        "wald" => "the standard errors (Wald)".to_owned(),
        other => format!("the {other}"),
    };
    let methods: Vec<_> = methods.into_iter().map(describe).collect();
    let includes: IndexSet<_> = estimates.iter().flat_map(|e| &e.includes).collect();
    let mut sentences = Vec::new();
    if !methods.is_empty() {
        sentences.push(format!("95 % intervals from {}.", list(&methods)));
    }
    if !includes.is_empty() {
        let includes = list(includes);
        sentences.push(format!("They include the uncertainty of {includes}."));
    }
    sentences.extend(limit_note(estimates.iter().copied()));
    sentences.join(" ")
}

/// How to read a value that has only one limit, if there is such a value.
pub fn limit_note<'a>(estimates: impl IntoIterator<Item = &'a Estimate>) -> Option<String> {
    let is_limit = |e: &Estimate| !e.determined && e.lower.is_some() != e.upper.is_some();
    let note = "A value with > or < is not determined: it has only that limit.";
    estimates.into_iter().any(is_limit).then(|| note.to_owned())
}

/// A sentence with the values that were given for the whole study.
pub fn given_values(analysis: &Analysis) -> Option<String> {
    let describe = |given: &Estimate| {
        let unit = text::unit(&given.unit).filter(|_| given.estimate.is_some());
        let text = format!("{} = {} {}", given.name, Entry::given(given), unit.unwrap_or_default());
        text.trim_end().to_owned()
    };
    let given = analysis.fixed.iter().filter(|e| e.run.is_none() || analysis.runs.len() == 1);
    let given: Vec<_> = given.map(describe).collect();
    (!given.is_empty()).then(|| format!("Given: {}.", given.join(", ")))
}

/// Every estimate on a row of its own, for programs and pivot tables.
pub fn all(analysis: &Analysis) -> Grid {
    let row = |kind: &str, estimate: &Estimate| {
        let is_known = estimate.determined || kind == "given";
        vec![
            Entry::text(&estimate.name),
            Entry::text(estimate.run.clone().unwrap_or_default()),
            Entry::text(kind),
            Entry::text(estimate.unit.clone().unwrap_or_default()),
            Entry::plain(estimate.estimate.filter(|_| is_known)),
            Entry::plain(estimate.std_error.filter(|_| is_known)),
            Entry::plain(estimate.lower),
            Entry::plain(estimate.upper),
            Entry::text(if is_known { "yes" } else { "no" }),
            Entry::text(estimate.group.clone().unwrap_or_default()),
        ]
    };
    let kinds = [
        ("fitted", &analysis.parameters),
        ("derived", &analysis.derived),
        ("given", &analysis.fixed),
        ("classical", &analysis.classical),
    ];
    let rows = kinds.iter().flat_map(|(kind, all)| all.iter().map(|e| row(kind, e))).collect();
    let labels = [
        "name",
        "run",
        "kind",
        "unit",
        "estimate",
        "std_error",
        "lower",
        "upper",
        "determined",
        "group",
    ];
    let grid = Grid::new("estimates", "All estimates", labels.map(Column::new).into(), rows);
    if analysis.parameters.iter().any(|one| one.group.is_some()) {
        grid
    } else {
        grid.without("group")
    }
}
