//! The report as one HTML page, with no scripts and nothing to fetch.

use crate::grid::{Column, Entry, Grid};
use crate::naming::Naming;
use crate::outline::{self, Block, Section};
use crate::plot::Plate;
use crate::result::Analysis;
use crate::rich;
use crate::text::{self, escape_markup};

const STYLE: &str = include_str!("report.css");
/// On a screen, a table with more rows than this scrolls.
const LONG_TABLE: usize = 24;
/// A table with more columns than this is set tighter.
const CROWDED_TABLE: usize = 7;

pub fn render(analysis: &Analysis, sections: &[Section], naming: &Naming) -> String {
    let title = escape_markup(&outline::title(analysis));
    let date = analysis.date.as_deref().map(|date| format!("<p>{}</p>", escape(date)));
    let links: String = sections
        .iter()
        .map(|Section { title, .. }| format!("<a href=\"#{title}\">{title}</a>"))
        .collect();
    let mood = match analysis.reliable {
        Some(false) => " doubted",
        None if !analysis.warnings.is_empty() => " warned",
        _ => "",
    };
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
        verdict = prose(&naming.prose(&analysis.verdict)),
    )
}

fn escape(text: &str) -> String {
    rich::tagged(text, escape_markup)
}

fn section(Section { title, blocks }: &Section) -> String {
    let blocks: String = blocks.iter().map(|item| block(item) + "\n").collect();
    format!("<section id=\"{title}\">\n<h2>{title}</h2>\n{blocks}</section>\n")
}

fn block(block: &Block) -> String {
    match block {
        Block::Paragraph(text) => format!("<p>{}</p>", prose(text)),
        Block::List(items) => {
            let items: String =
                items.iter().map(|item| format!("<li>{}</li>", prose(item))).collect();
            format!("<ul>{items}</ul>")
        }
        Block::Warnings(warnings) => {
            let items = warnings.iter().map(|warning| {
                let (message, code) = (prose(&warning.message), escape(&warning.code));
                format!("<li>{message} <small>({code})</small></li>")
            });
            format!("<h3>Warnings</h3><ul class=\"warnings\">{}</ul>", items.collect::<String>())
        }
        Block::Model(name, equations) => format!(
            "<h3>{}</h3>{}",
            escape(name),
            preformatted(equations.iter().map(String::as_str))
        ),
        Block::Source(title, text) => {
            format!("<details><summary>{title}</summary>{}</details>", preformatted(text.lines()))
        }
        Block::Table(grid) => table(grid),
        Block::Figure(plate) => figure(plate),
        Block::Print(plate) => format!(
            "<figure class=\"print\" id=\"paper-{0}\">{1}<figcaption><strong>{2}.</strong> {3} <small>paper/{0}.pdf, .svg, .png</small></figcaption></figure>",
            plate.name,
            String::from_iter(plate.sheets.iter().map(|sheet| sheet.svg())),
            escape(&plate.title),
            prose(&plate.caption),
        ),
    }
}

fn prose(text: &str) -> String {
    let span = |(part, is_code)| {
        if is_code { format!("<code>{}</code>", escape(part)) } else { escape(part) }
    };
    text::spans(text).into_iter().map(span).collect()
}

fn preformatted<'a>(lines: impl Iterator<Item = &'a str>) -> String {
    format!("<pre>{}</pre>", lines.map(escape).collect::<Vec<_>>().join("\n"))
}

fn table(grid: &Grid) -> String {
    let long = if grid.rows.len() > LONG_TABLE { " long" } else { "" };
    let crowded = if grid.columns.len() > CROWDED_TABLE { " crowded" } else { "" };
    let title = escape(&grid.title);
    let styles: Vec<_> = (0..grid.columns.len()).map(|index| Style::of(grid, index)).collect();
    let rows = |rows: &[Vec<Entry>]| -> String {
        let cells = |row: &[Entry]| -> String {
            row.iter().zip(&styles).map(|(entry, style)| style.cell(entry, grid)).collect()
        };
        rows.iter().map(|row| format!("<tr>{}</tr>\n", cells(row))).collect()
    };
    let head: String = grid.columns.iter().zip(&styles).map(|(c, style)| style.head(c)).collect();
    let (body, summary) = grid.rows.split_at(grid.summary_start());
    let note = grid.footnote().map(|note| format!("<p class=\"note\">{}</p>", prose(&note)));
    format!(
        "<div class=\"table{long}{crowded}\" id=\"{}\"><h3>{title}</h3><div class=\"scroll\"><table>\n\
         <thead><tr>{head}</tr></thead>\n<tbody>\n{}</tbody><tfoot>\n{}</tfoot></table></div>{}</div>",
        grid.id,
        rows(body),
        rows(summary),
        note.unwrap_or_default()
    )
}

/// How a column is set.
struct Style {
    class: &'static str,
    /// Whether intervals stand in a cell of their own beside the values, and not below them.
    is_split: bool,
}

impl Style {
    fn of(grid: &Grid, index: usize) -> Self {
        let estimates = grid.column(index).filter(|entry| matches!(entry, Entry::Estimate(..)));
        Self {
            class: if grid.is_numeric(index) { " class=\"number\"" } else { "" },
            is_split: !grid.is_wide() && estimates.count() > 0,
        }
    }

    fn head(&self, column: &Column) -> String {
        let unit =
            text::unit(&column.unit).map(|unit| format!("<small>({})</small>", escape(unit)));
        let (class, label, unit) = (self.class, escape(&column.label), unit.unwrap_or_default());
        let beside = if self.is_split { "<th class=\"limits\"></th>" } else { "" };
        format!("<th{class}>{label} {unit}</th>{beside}")
    }

    fn cell(&self, entry: &Entry, grid: &Grid) -> String {
        let (value, limits) = match entry {
            Entry::Estimate(value, lower, upper) => {
                (value.to_string(), format!("<small>({lower} to {upper})</small>"))
            }
            Entry::Open(text) => (format!("<em>{}</em>", escape(text)), String::new()),
            other => (escape(&other.to_string()), String::new()),
        };
        let between = if self.is_split { "</td><td class=\"limits\">" } else { "" };
        format!("<td{}{}>{value}{between}{limits}</td>", self.class, shade(grid, entry))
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
        prose(&plate.caption),
        plate.columns,
    )
}
