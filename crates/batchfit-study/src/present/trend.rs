//! The constants over successive experiments.

use batchfit_report::result::{
    Analysis, Axis, Cell, Estimate, Figure, Heading, Mark, Panel, Reference, Series, Table,
};
use indexmap::{IndexMap, IndexSet};

use super::{headings, row, stamped};
use crate::analyses::changes::constants;

/// Values that span more than this ratio get a logarithmic axis.
const WIDE: f64 = 30.0;

/// The result of one experiment, and what to call it.
#[derive(Clone)]
pub struct Occasion {
    name: String,
    date: Option<String>,
    model: String,
    is_doubted: bool,
    constants: Vec<Estimate>,
}

impl Occasion {
    pub fn new(name: String, analysis: &Analysis) -> Self {
        let is_shared = |estimate: &&Estimate| estimate.run.is_none() || analysis.runs.len() == 1;
        Self {
            name,
            date: analysis.date.clone(),
            model: analysis.model.as_ref().map(|model| model.name.clone()).unwrap_or_default(),
            is_doubted: analysis.reliable == Some(false),
            constants: constants(analysis).filter(is_shared).cloned().collect(),
        }
    }

    /// Each group as an experiment of its own, so that its constants stand under the others'.
    fn by_group(&self) -> Vec<Self> {
        let groups: IndexSet<_> = self.constants.iter().flat_map(|one| &one.group).collect();
        let of = |group: &String| Self {
            name: format!("{}: {group}", self.name),
            constants: (self.constants.iter())
                .filter(|one| one.group.as_ref().is_none_or(|own| own == group))
                .cloned()
                .collect(),
            ..self.clone()
        };
        if groups.is_empty() { vec![self.clone()] } else { groups.into_iter().map(of).collect() }
    }

    /// Its model without additions. Those leave the meaning of the other constants as it is.
    fn law(&self) -> &str {
        self.model.split('+').next().unwrap_or_default()
    }

    fn value(&self, like: &Estimate) -> Option<Estimate> {
        self.constants.iter().find(|own| own.name == like.name)?.in_unit(like.unit.as_deref())
    }
}

/// Sorts by date, and then by name with its numbers in their order: week9 before week10.
pub fn sort(experiments: &mut [Occasion]) {
    experiments.sort_by_cached_key(|Occasion { name, date, .. }| {
        let parts = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
        let key =
            |part: &[u8]| (if part[0].is_ascii_digit() { part.len() } else { 0 }, part.to_vec());
        (date.is_none(), date.clone(), parts.map(key).collect::<Vec<_>>())
    });
}

/// The result of `trend`: a table and a figure for each model that was fitted more than once.
/// `None` if there is no such model.
pub fn follow(study: &str, experiments: &[Occasion]) -> Option<Analysis> {
    let mut by_model: IndexMap<&str, Vec<&Occasion>> = IndexMap::new();
    for experiment in experiments.iter().filter(|experiment| !experiment.constants.is_empty()) {
        by_model.entry(experiment.law()).or_default().push(experiment);
    }
    by_model.retain(|_, series| series.len() > 1);
    let (mut tables, mut figures, mut references) = (Vec::new(), Vec::new(), Vec::new());
    for (model, results) in &by_model {
        let series = &Vec::from_iter(results.iter().flat_map(|result| result.by_group()));
        let columns = columns(series);
        let (table, panels) =
            (table(model, series, &columns), columns.iter().filter_map(|one| panel(series, one)));
        let caption = "Bars are 95 % intervals. A triangle marks the one limit of a value that is not determined. A result that is not reliable has no point.";
        let title = format!("{}, experiment by experiment", table.title);
        figures.push(Figure::new(&table.id, &title, caption, panels.collect()));
        tables.push(table);
        references.extend(results.iter().map(|experiment| reference(experiment)));
    }
    let is_alone = |experiment: &&Occasion| {
        experiment.constants.is_empty() || !by_model.contains_key(experiment.law())
    };
    let alone: Vec<_> = experiments.iter().filter(is_alone).map(|e| e.name.as_str()).collect();
    let note = format!("No other result has the model and constants of: {}.", alone.join(", "));
    let notes = Vec::from_iter((!alone.is_empty()).then_some(note));
    let verdict = format!("The constants of {} results, in order.", references.len());
    let own = Analysis { verdict, tables, figures, references, notes, ..Analysis::default() };
    (!by_model.is_empty()).then(|| stamped("trend", study, own))
}

/// Each constant that has a value or a limit, in the unit of its first appearance, and again for
/// a unit that does not convert to that one.
fn columns(series: &[Occasion]) -> Vec<&Estimate> {
    let mut columns: Vec<&Estimate> = Vec::new();
    let constants = series.iter().flat_map(|experiment| &experiment.constants);
    for constant in constants.filter(|c| c.determined || c.lower.is_some() != c.upper.is_some()) {
        let takes = |c: &&Estimate| {
            c.name == constant.name && constant.in_unit(c.unit.as_deref()).is_some()
        };
        if !columns.iter().any(takes) {
            columns.push(constant);
        }
    }
    columns
}

fn table(model: &str, series: &[Occasion], constants: &[&Estimate]) -> Table {
    let is_dated = series.iter().any(|experiment| experiment.date.is_some());
    let mut columns = headings(&["No.", "Experiment", "Date"][..2 + usize::from(is_dated)]);
    columns.extend(constants.iter().map(|c| Heading::new(&c.name, c.unit.clone())));
    let row = |(number, experiment): (u32, &Occasion)| {
        let date = is_dated.then(|| Cell::from(experiment.date.clone().unwrap_or_default()));
        let values =
            constants.iter().map(|c| experiment.value(c).as_ref().map_or(Cell::Empty, Cell::from));
        let name = format!(
            "{}{}",
            experiment.name,
            if experiment.is_doubted { " (not reliable)" } else { "" }
        );
        row![f64::from(number), &*name; date.into_iter().chain(values)]
    };
    let title = format!("Constants of {model}");
    super::table(&format!("trend-{model}"), &title, columns, (1..).zip(series).map(row), "")
}

/// Whether the names are too long to stand along an axis, so that numbers stand for them.
fn is_numbered(series: &[Occasion]) -> bool {
    const AXIS_CHARACTERS: usize = 36;
    series.iter().any(|e| (e.name.chars().count() + 1) * series.len() > AXIS_CHARACTERS)
}

/// `None` if no experiment says anything of the constant.
fn panel(series: &[Occasion], constant: &Estimate) -> Option<Panel> {
    let mut values = Series::default();
    let mut above = Series::new("at least", Mark::Above, []);
    let mut below = Series::new("at most", Mark::Below, []);
    for (position, experiment) in (1..).map(f64::from).zip(series) {
        let Some(value) = experiment.value(constant).filter(|_| !experiment.is_doubted) else {
            continue;
        };
        let (shown, y) =
            match (value.estimate.filter(|_| value.determined), value.lower, value.upper) {
                (Some(y), lower, upper) => {
                    values.lower.push(lower.unwrap_or(y));
                    values.upper.push(upper.unwrap_or(y));
                    (&mut values, y)
                }
                (None, Some(limit), None) => (&mut above, limit),
                (None, None, Some(limit)) => (&mut below, limit),
                _ => continue,
            };
        shown.x.push(position);
        shown.y.push(y);
    }
    let heights = || [&values.y, &above.y, &below.y].into_iter().flatten().copied();
    let (lowest, highest) = (heights().reduce(f64::min)?, heights().reduce(f64::max)?);
    let log = lowest > 0.0 && highest > WIDE * lowest;
    let x = if is_numbered(series) {
        let categories = (1..=series.len()).map(|number| number.to_string()).collect();
        Axis { categories, ..Axis::new("experiment, as numbered in the table", None) }
    } else {
        let categories = series.iter().map(|experiment| experiment.name.clone()).collect();
        Axis { categories, ..Axis::new("experiment", None) }
    };
    let y = Axis { log, ..Axis::new(&constant.name, constant.unit.clone()) };
    Some(Panel { title: constant.name.clone(), x, y, series: vec![values, above, below] })
}

fn reference(experiment: &Occasion) -> Reference {
    let date = experiment.date.clone().map(|date| ("date".to_owned(), date));
    Reference {
        source: experiment.name.clone(),
        details: [("model".to_owned(), experiment.model.clone())].into_iter().chain(date).collect(),
        values: experiment.constants.clone(),
    }
}
