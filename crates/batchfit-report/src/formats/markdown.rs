//! The report as GitHub-flavoured Markdown.

use crate::grid::Grid;
use crate::outline::{self, Block, Section};
use crate::result::Analysis;
use crate::{rich, text};

pub fn render(analysis: &Analysis, sections: &[Section]) -> String {
    let title = format!("# {}\n", escape(&outline::title(analysis)));
    let mut parts = vec![title, paragraph(&analysis.verdict)];
    for section in sections {
        parts.push(format!("## {}\n", section.title));
        parts.extend(section.blocks.iter().map(block));
    }
    parts.join("\n")
}

fn block(block: &Block) -> String {
    match block {
        Block::Paragraph(text) => paragraph(text),
        Block::List(items) => items.iter().map(|item| format!("- {}", paragraph(item))).collect(),
        Block::Warnings(warnings) => warnings
            .iter()
            .map(|w| format!("- **Warning ({}):** {}", escape(&w.code), paragraph(&w.message)))
            .collect(),
        Block::Model(name, equations) => {
            format!("### {}\n\n{}", escape(name), fenced("text", &equations.join("\n")))
        }
        Block::Source(title, text) => format!("### {title}\n\n{}", fenced("toml", text)),
        Block::Table(grid) => table(grid),
        Block::Figure(plate) | Block::Print(plate) => {
            let folder = if matches!(block, Block::Print(_)) { "paper" } else { "figures" };
            let title = escape(&plate.title);
            let sheets = plate.sheets.iter();
            let images: String = sheets
                .map(|sheet| {
                    format!(
                        "![{}]({folder}/{}.svg)\n\n",
                        literal(&rich::plain(&plate.title)),
                        sheet.name
                    )
                })
                .collect();
            format!("### {title}\n\n{images}{}", paragraph(&plate.caption))
        }
    }
}

pub fn table(grid: &Grid) -> String {
    let line = |cells: Vec<String>| format!("| {} |\n", cells.join(" | "));
    let rule = |index| if grid.is_numeric(index) { "--:" } else { ":--" }.to_owned();
    let mut text = format!("### {}\n\n", escape(&grid.title));
    text += &line(grid.columns.iter().map(|column| escape(&column.heading())).collect());
    text += &line((0..grid.columns.len()).map(rule).collect());
    for row in &grid.rows {
        text += &line(row.iter().map(|entry| escape(&entry.to_string())).collect());
    }
    text + &grid.footnote().map(|note| format!("\n{}", paragraph(&note))).unwrap_or_default()
}

/// A line that cannot be taken for a quotation, a list or a rule.
fn paragraph(text: &str) -> String {
    let span = |(part, is_code)| {
        if is_code { format!("`{}`", text::one_line(part)) } else { escape(part) }
    };
    let text: String = text::spans(text.trim()).into_iter().map(span).collect();
    let guard = if text.starts_with(['>', '-', '+', '=']) { "\\" } else { "" };
    format!("{guard}{text}\n")
}

/// A code block whose fence is longer than any run of backticks in it.
fn fenced(language: &str, text: &str) -> String {
    let longest = text.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(3.max(longest + 1));
    format!("{fence}{language}\n{}\n{fence}\n", text.trim_end())
}

fn escape(text: &str) -> String {
    rich::tagged(text, literal)
}

/// Escapes what would be markup where it stands, so that `mu_max` and `< 2` stay easy to read.
fn literal(text: &str) -> String {
    let characters: Vec<char> = text::one_line(text).chars().collect();
    let is_word = |index: usize| characters.get(index).is_some_and(|c| c.is_alphanumeric());
    let mut escaped = String::new();
    for (index, &c) in characters.iter().enumerate() {
        let is_markup = match c {
            '_' => !(is_word(index.wrapping_sub(1)) && is_word(index + 1)),
            '<' | '&' => characters.get(index + 1) != Some(&' '),
            _ => "\\`*[]|#~$".contains(c),
        };
        escaped.extend(is_markup.then_some('\\'));
        escaped.push(c);
    }
    escaped
}
