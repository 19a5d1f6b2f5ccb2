//! A Word table with a journal's three rules.

use super::runs;
use crate::grid::{Entry, Grid};
use crate::{rich, text};

/// Lengths are in twentieths of a point: the width of the text, and the margins of a cell together.
const LINE: f32 = 9638.0;
const MARGINS: f32 = 170.0;
/// Sizes of type in half points, and how wide a digit is for each of those, with room for a wider font.
const SIZES: [u8; 3] = [19, 17, 14];
const CHARACTER: f32 = 5.9;
/// A table with no more rows than this is kept on one page.
const KEPT_TOGETHER: usize = 30;
const RULE: &str = r#"w:val="single" w:sz="4" w:space="0" w:color="000000""#;

/// The lines of a cell.
type Cell = Vec<String>;

fn lines(entry: &Entry, is_stacked: bool) -> Cell {
    // A number has a minus, and stays in one piece with its interval.
    let whole = |text: String| text.replace(' ', "\u{a0}").replace('-', "−");
    match entry {
        Entry::Text(text) | Entry::Open(text) => vec![text.clone()],
        Entry::Estimate(value, lower, upper) if is_stacked => {
            vec![whole(value.to_string()), whole(format!("({lower} to {upper})"))]
        }
        other => vec![whole(other.to_string())],
    }
}

pub fn table(grid: &Grid) -> String {
    let head = grid.columns.iter().map(|column| {
        [column.label.clone()]
            .into_iter()
            .chain(text::unit(&column.unit).map(|unit| format!("({unit})")))
            .collect()
    });
    let body =
        grid.rows.iter().map(|row| row.iter().map(|entry| lines(entry, grid.is_wide())).collect());
    let rows: Vec<Vec<Cell>> = [head.collect()].into_iter().chain(body).collect();
    let (size, widths) = widths(&rows);
    let sides = Vec::from_iter(
        (0..widths.len()).map(|index| if grid.is_numeric(index) { "right" } else { "left" }),
    );
    let font = format!(r#"<w:sz w:val="{size}"/>"#);
    let row = |(index, cells): (usize, &Vec<Cell>)| {
        let rule = match index {
            0 => format!("<w:tcBorders><w:bottom {RULE}/></w:tcBorders>"),
            _ if index == grid.summary_start() + 1 => {
                format!("<w:tcBorders><w:top {RULE}/></w:tcBorders>")
            }
            _ => String::new(),
        };
        let kept = if rows.len() <= KEPT_TOGETHER || index == 0 { "<w:keepNext/>" } else { "" };
        let cell = |((lines, width), side): ((&Cell, &u32), &&str)| {
            let content = Vec::from_iter(lines.iter().map(|line| runs(line, &font)))
                .join("<w:r><w:br/></w:r>");
            format!(
                r#"<w:tc><w:tcPr><w:tcW w:w="{width}" w:type="dxa"/>{rule}</w:tcPr><w:p><w:pPr><w:pStyle w:val="TableText"/>{kept}<w:jc w:val="{side}"/></w:pPr>{content}</w:p></w:tc>"#
            )
        };
        let repeated = if index == 0 { "<w:tblHeader/>" } else { "" };
        format!(
            "<w:tr><w:trPr><w:cantSplit/>{repeated}</w:trPr>{}</w:tr>",
            String::from_iter(cells.iter().zip(&widths).zip(&sides).map(cell))
        )
    };
    format!(
        r#"<w:tbl><w:tblPr><w:tblStyle w:val="Journal"/><w:tblW w:w="{}" w:type="dxa"/><w:tblLayout w:type="fixed"/></w:tblPr><w:tblGrid>{}</w:tblGrid>{}</w:tbl>"#,
        widths.iter().sum::<u32>(),
        String::from_iter(widths.iter().map(|width| format!(r#"<w:gridCol w:w="{width}"/>"#))),
        String::from_iter(rows.iter().enumerate().map(row)),
    )
}

/// The largest type in which no word must be broken, and the width of each column. What is left of the line goes to
/// the columns whose cells would wrap.
fn widths(rows: &[Vec<Cell>]) -> (u8, Vec<u32>) {
    let longest = |column: usize, length: fn(&str) -> f32| {
        rows.iter()
            .flat_map(|row| &row[column])
            .map(|line| length(&rich::plain(line)))
            .fold(0.0, f32::max)
    };
    let word = |line: &str| line.split(' ').map(in_digits).fold(0.0, f32::max);
    let lengths = Vec::from_iter(
        (0..rows[0].len()).map(|column| [longest(column, word), longest(column, in_digits)]),
    );
    let at = |size: u8| {
        Vec::from_iter(
            lengths
                .iter()
                .map(|both| both.map(|count| count * CHARACTER * f32::from(size) + MARGINS)),
        )
    };
    let sum = |all: &[[f32; 2]], which: usize| all.iter().map(|both| both[which]).sum::<f32>();
    let size =
        SIZES.into_iter().find(|&size| sum(&at(size), 0) <= LINE).unwrap_or(SIZES[SIZES.len() - 1]);
    let all = at(size);
    let [least, most] = [0, 1].map(|which| sum(&all, which));
    let share = ((LINE - least) / (most - least).max(1.0)).clamp(0.0, 1.0);
    (
        size,
        all.iter()
            .map(|[own, whole]| ((own + share * (whole - own)) * (LINE / least).min(1.0)) as u32)
            .collect(),
    )
}

/// About how wide a text is.
fn in_digits(text: &str) -> f32 {
    let width = |character: char| match character {
        ' ' | '\u{a0}' | '.' | ',' | '(' | ')' | '/' | 'i' | 'l' => 0.6,
        'm' | 'w' | 'M' | 'W' | '%' => 1.8,
        'A'..='Z' | '−' | '<' | '>' | '±' => 1.35,
        _ => 1.0,
    };
    0.5 + text.chars().map(width).sum::<f32>()
}
