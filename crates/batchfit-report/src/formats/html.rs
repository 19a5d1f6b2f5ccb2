//! The report as one HTML page, with no scripts and nothing to fetch.

use crate::grid::{Entry, Grid};
use crate::outline::{self, Block, Section};
use crate::plot::Plate;
use crate::result::Analysis;
use crate::text::{self, escape_markup as escape};

const STYLE: &str = include_str!("report.css");
/// On a screen, a table with more rows than this scrolls.
const LONG_TABLE: usize = 24;

pub fn render(analysis: &Analysis, sections: &[Section]) -> String {
    let title = escape(&outline::title(analysis));
    let date = analysis.date.as_deref().map(|date| format!("<p>{}</p>", escape(date)));
    let links: String = sections
        .iter()
        .map(|Section { title, .. }| format!("<a href=\"#{title}\">{title}</a>"))
        .collect();
    let mood = if analysis.warnings.is_empty() { "" } else { " warned" };
    let body: String = sections.iter().map(section).collect();
    format!(
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title}</title>
<style>
{STYLE}</style>
</head>
<body>
<header><h1>{title}</h1>{date}<nav>{links}</nav></header>
<main>
<p class="verdict{mood}">{verdict}</p>
{body}</main>
</body>
</html>
"#,
        date = date.unwrap_or_default(),
        verdict = escape(&analysis.verdict),
    )
}

fn section(Section { title, blocks }: &Section) -> String {
    let blocks: String = blocks.iter().map(|item| block(item) + "\n").collect();
    format!("<section id=\"{title}\">\n<h2>{title}</h2>\n{blocks}</section>\n")
}

fn block(block: &Block) -> String {
    match block {
        Block::Paragraph(text) => format!("<p>{}</p>", escape(text)),
        Block::List(items) => {
            let items: String =
                items.iter().map(|item| format!("<li>{}</li>", escape(item))).collect();
            format!("<ul>{items}</ul>")
        }
        Block::Warnings(warnings) => {
            let items = warnings.iter().map(|warning| {
                format!(
                    "<li>{} <code>{}</code></li>",
                    escape(&warning.message),
                    escape(&warning.code)
                )
            });
            format!("<h3>Warnings</h3><ul class=\"warnings\">{}</ul>", items.collect::<String>())
        }
        Block::Equations(lines) => preformatted(lines.iter().map(String::as_str)),
        Block::Source(title, text) => {
            format!("<details><summary>{title}</summary>{}</details>", preformatted(text.lines()))
        }
        Block::Table(grid) => table(grid),
        Block::Figure(plate) => figure(plate),
    }
}

fn preformatted<'a>(lines: impl Iterator<Item = &'a str>) -> String {
    format!("<pre>{}</pre>", lines.map(escape).collect::<Vec<_>>().join("\n"))
}

fn table(grid: &Grid) -> String {
    let classes: Vec<_> = (0..grid.columns.len())
        .map(|index| if grid.is_numeric(index) { " class=\"number\"" } else { "" })
        .collect();
    let long = if grid.rows.len() > LONG_TABLE { " long" } else { "" };
    let mut html = format!(
        "<div class=\"table{long}\" id=\"{}\"><h3>{}</h3><div class=\"scroll\"><table>\n<thead><tr>",
        grid.id,
        escape(&grid.title)
    );
    for (column, class) in grid.columns.iter().zip(&classes) {
        let unit =
            text::unit(&column.unit).map(|unit| format!(" <small>({})</small>", escape(unit)));
        html += &format!("<th{class}>{}{}</th>", escape(&column.label), unit.unwrap_or_default());
    }
    html += "</tr></thead>\n<tbody>\n";
    for (position, row) in grid.rows.iter().enumerate() {
        if position == grid.summary_start() {
            html += "</tbody><tbody class=\"summary\">\n";
        }
        html += "<tr>";
        for (entry, class) in row.iter().zip(&classes) {
            html += &format!("<td{class}{}>{}</td>", shade(grid, entry), cell(entry));
        }
        html += "</tr>\n";
    }
    let note = grid.footnote().map(|note| format!("<p class=\"note\">{}</p>", escape(&note)));
    html + "</tbody></table></div>" + &note.unwrap_or_default() + "</div>"
}

fn cell(entry: &Entry) -> String {
    match entry {
        Entry::Estimate(value, lower, upper) => {
            format!("{value} <small>({lower} to {upper})</small>")
        }
        Entry::Open(text) => format!("<em>{}</em>", escape(text)),
        other => escape(&other.to_string()),
    }
}

/// Blue for a positive correlation and orange for a negative one, deeper as it nears one.
fn shade(grid: &Grid, entry: &Entry) -> String {
    match entry {
        Entry::Number(r) if grid.is_shaded => {
            let hue = if r.value < 0.0 { "230,159,0" } else { "86,180,233" };
            format!(" style=\"background:rgba({hue},{:.2})\"", 0.7 * r.value.powi(2))
        }
        _ => String::new(),
    }
}

/// Each panel is a picture of its own, so that panels flow with the window and across pages.
fn figure(plate: &Plate) -> String {
    let legend = plate.legend.as_ref().map(|legend| legend.svg()).unwrap_or_default();
    let panels: String = plate.panels().map(|panel| panel.svg()).collect();
    format!(
        "<figure id=\"figure-{}\"><figcaption><h3>{}</h3><p class=\"note\">{}</p>\
         <div class=\"legend\">{legend}</div></figcaption>\n\
         <div class=\"panels of-{}\">\n{panels}</div></figure>",
        plate.name,
        escape(&plate.title),
        escape(&plate.caption),
        plate.columns,
    )
}
