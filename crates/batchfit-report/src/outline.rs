//! What the full report says, and in what order. HTML, Markdown and the workbench follow it.

use std::collections::HashSet;

use crate::figures::Figures;
use crate::grid::Grid;
use crate::naming::Naming;
use crate::number::Number;
use crate::plot::Plate;
use crate::result::{Analysis, Warning};
use crate::tables::{self, Tables};

/// A page is for reading; longer tables are whole in the workbook and as CSV.
const MOST_ROWS: usize = 300;

pub struct Section<'a> {
    pub title: &'static str,
    pub blocks: Vec<Block<'a>>,
}

pub enum Block<'a> {
    Paragraph(String),
    List(&'a [String]),
    Warnings(&'a [Warning]),
    /// The model's name and its equations.
    Model(String, &'a [String]),
    /// A file's text, under a title.
    Source(&'static str, &'a str),
    Table(Grid),
    Figure(&'a Plate),
    /// A figure for a paper.
    Print(&'a Plate),
}

/// The study's name, and what was done with it.
pub fn title(analysis: &Analysis) -> String {
    let action = match analysis.command.as_str() {
        "compare" if analysis.comparison.is_none() => "comparison of groups",
        "fit" => "global fit",
        "classic" => "classical estimates",
        "compare" => "model comparison",
        "simulate" => "simulation",
        "ingest" => "observations",
        "calibrate" => "calibration",
        "kla" => "oxygen transfer",
        "our" => "oxygen uptake",
        "design" => "next experiment",
        "diff" => "changes",
        "trend" => "successive experiments",
        other => other,
    };
    let parts = [analysis.study.as_str(), action];
    parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(": ")
}

/// The model's name and title.
pub fn model_name(analysis: &Analysis) -> Option<String> {
    analysis.model.as_ref().map(|model| match model.title.as_str() {
        "" => format!("Model {}", model.name),
        title => format!("{title} (model {})", model.name),
    })
}

/// The sections that have anything to show.
pub fn sections<'a>(
    analysis: &'a Analysis,
    tables: &Tables,
    figures: &'a Figures,
    naming: &Naming,
) -> Vec<Section<'a>> {
    let table = |grid: &Grid| Block::Table(grid.clone().shortened(MOST_ROWS));
    let some = |grids: &[&Option<Grid>]| grids.iter().copied().flatten().map(table).collect();
    let plates = |plates: &'a [Plate]| plates.iter().map(Block::Figure).collect::<Vec<_>>();
    let model = analysis.model.as_ref();

    let (own_runs, other_runs) =
        if tables.per_run_is_result { (&tables.per_run, &None) } else { (&None, &tables.per_run) };
    let mut result: Vec<Block> = some(&[
        &tables.differences,
        &tables.constants,
        &tables.variation,
        own_runs,
        &tables.by_run,
    ]);
    let has_constants = !result.is_empty();
    result.extend(extent(analysis).map(Block::Paragraph));
    result
        .extend(tables::given_values(analysis).map(|given| Block::Paragraph(naming.prose(&given))));
    result.extend((!analysis.warnings.is_empty()).then_some(Block::Warnings(&analysis.warnings)));
    result
        .extend(model_name(analysis).zip(model).map(|(name, m)| Block::Model(name, &m.equations)));

    // Without constants, the command's own tables are its result.
    let mut paper: Vec<Block> = some(&[&tables.literature, other_runs]);
    let further = tables.further.iter().map(table);
    if has_constants {
        paper.extend(further);
    } else {
        result.splice(0..0, further);
    }

    let mut checks = Vec::from_iter(statistics(analysis).map(Block::Paragraph));
    checks.extend(some(&[&tables.goodness]));
    checks.extend(plates(&figures.checks));
    checks.extend(some(&[&tables.correlation, &tables.noise]));

    let mut data =
        Vec::from_iter((!analysis.notes.is_empty()).then_some(Block::List(&analysis.notes)));
    data.extend(some(&[&tables.excluded, &tables.each_run, &tables.initial]));
    data.extend(tables::observations(analysis).map(|all| Block::Table(all.first(MOST_ROWS))));

    let mut methods = Vec::from_iter(self::methods(analysis, naming).map(Block::Paragraph));
    methods.extend(some(&[&tables.provenance]));
    let source = model.map(|model| model.text.as_str()).filter(|text| !text.is_empty());
    methods.extend(source.map(|text| Block::Source("Model file", text)));

    [
        ("Result", result),
        ("Figures", figures.paper.iter().map(Block::Print).collect()),
        ("Plots", plates(&figures.main)),
        ("Tables", paper),
        ("Checks", checks),
        ("Data", data),
        ("Methods", methods),
    ]
    .into_iter()
    .filter(|(_, blocks)| !blocks.is_empty())
    .map(|(title, blocks)| Section { title, blocks })
    .collect()
}

/// The paragraph for a methods section.
pub fn methods(analysis: &Analysis, naming: &Naming) -> Option<String> {
    (!analysis.methods.is_empty()).then(|| naming.formulas(&analysis.methods.join(" ")))
}

/// How much was fitted, and how sure the search is.
pub fn extent(analysis: &Analysis) -> Option<String> {
    let (points, search) = (analysis.points?, analysis.search.as_ref()?);
    let runs: HashSet<_> = analysis.curves.iter().filter(|c| !c.held_out).map(|c| &c.run).collect();
    let runs = match runs.len() {
        0 | 1 => String::new(),
        count => format!(" of {count} runs"),
    };
    Some(format!(
        "Fitted to {points} readings{runs}; {} of {} starts reached the best fit.",
        search.reached, search.starts
    ))
}

/// How well the model fits, and how the fit ended.
fn statistics(analysis: &Analysis) -> Option<String> {
    let (sum, count) = (
        Number::plain(analysis.sum_of_squares?),
        analysis.parameters.iter().filter(|one| !one.departs).count(),
    );
    let mut text =
        format!("Sum of squares: {sum}. Readings: {}. Parameters: {count}.", analysis.points?);
    if let Some(search) = analysis.search.as_ref().filter(|search| !search.stop.is_empty()) {
        text += &format!(" End of the fit: {}.", search.stop.trim_end_matches('.'));
    }
    Some(text)
}
