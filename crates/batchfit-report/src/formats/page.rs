//! The report's sections as data, from which the workbench builds its page. Text never becomes markup on the way:
//! it is a list of pieces, each with the name of its style.

use serde_json::{Value, json};

use crate::figures::Figures;
use crate::grid::{Entry, Grid};
use crate::naming::Naming;
use crate::outline::{self, Block};
use crate::plot::{FigureStyle, Plate};
use crate::result::Analysis;
use crate::rich::{self, Style};
use crate::tables::Tables;
use crate::text;

pub fn render(analysis: &Analysis, style: FigureStyle) -> Value {
    let naming = &Naming::new(analysis);
    let (tables, figures) =
        (Tables::new(analysis).with_symbols(naming), Figures::new(analysis, naming, style));
    let sections = outline::sections(analysis, &tables, &figures, naming).into_iter();
    let sections = sections.map(
        |one| json!({ "title": one.title, "blocks": Vec::from_iter(one.blocks.iter().map(block)) }),
    );
    json!({
        "verdict": prose(&naming.prose(&analysis.verdict)),
        "reliable": analysis.reliable,
        "word": style.word_file(),
        "sections": Vec::from_iter(sections),
    })
}

fn pieces(text: &str) -> impl Iterator<Item = Value> {
    let name = |style| match style {
        Style::Plain => "",
        Style::Italic => "i",
        Style::Subscript => "sub",
    };
    rich::runs(text).map(move |(text, style)| json!([text, name(style)]))
}

fn prose(text: &str) -> Value {
    let span = |(part, is_code)| {
        if is_code { vec![json!([part, "code"])] } else { pieces(part).collect() }
    };
    text::spans(text).into_iter().flat_map(span).collect()
}

fn block(block: &Block) -> Value {
    match block {
        Block::Paragraph(text) => json!({ "kind": "paragraph", "text": prose(text) }),
        Block::List(items) => {
            json!({ "kind": "list", "items": Value::from_iter(items.iter().map(|item| prose(item))) })
        }
        Block::Warnings(all) => {
            json!({ "kind": "warnings", "items": Value::from_iter(all.iter().map(|one| prose(&one.message))) })
        }
        Block::Model(name, equations) => {
            json!({ "kind": "code", "title": prose(name), "lines": equations.join("\n") })
        }
        Block::Source(title, text) => {
            json!({ "kind": "code", "title": prose(title), "lines": text })
        }
        Block::Table(grid) => table(grid),
        Block::Figure(plate) => figure("plot", plate),
        Block::Print(plate) => figure("figure", plate),
    }
}

fn table(grid: &Grid) -> Value {
    let row = |row: &Vec<Entry>| {
        Value::from_iter(row.iter().map(|entry| Value::from_iter(pieces(&entry.to_string()))))
    };
    json!({
        "kind": "table",
        "id": grid.id,
        "title": prose(&grid.title),
        "columns": Value::from_iter(grid.columns.iter().map(|column| Value::from_iter(pieces(&column.heading())))),
        "numeric": Value::from_iter((0..grid.columns.len()).map(|index| grid.is_numeric(index))),
        "rows": Value::from_iter(grid.rows.iter().map(row)),
        "text": prose(&grid.footnote().unwrap_or_default()),
    })
}

fn figure(kind: &str, plate: &Plate) -> Value {
    json!({
        "kind": kind,
        "id": plate.name,
        "title": prose(&plate.title),
        "text": prose(&plate.caption),
        "pictures": Value::from_iter(plate.sheets.iter().map(|sheet| json!([sheet.name, sheet.svg()]))),
    })
}
