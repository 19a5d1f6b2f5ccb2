//! A table in columns of fixed-width text.

use unicode_width::UnicodeWidthStr;

use crate::grid::{Entry, Grid};
use crate::text;

const GAP: &str = "  ";
/// Text is not wrapped to fewer columns than this.
const NARROWEST: usize = 12;
/// A longer heading is wrapped, unless its column is wide anyway.
const WIDEST_HEADING: usize = 14;

struct TextColumn {
    label: String,
    unit: String,
    /// The lines of each cell, before any wrapping.
    cells: Vec<Vec<String>>,
    is_numeric: bool,
    width: usize,
}

impl TextColumn {
    /// With `is_stacked`, intervals stand below their values.
    fn new(grid: &Grid, index: usize, is_stacked: bool) -> Self {
        let column = &grid.columns[index];
        let label = text::one_line(&column.label);
        let unit = text::unit(&column.unit).map(|unit| format!("({})", text::one_line(unit)));
        let unit = unit.unwrap_or_default();
        let entries: Vec<_> = grid.column(index).collect();
        let lines = |(entry, text): (&&Entry, String)| match entry {
            Entry::Estimate(value, lower, upper) if is_stacked => {
                vec![value.to_string(), format!("({lower} to {upper})")]
            }
            _ => vec![text],
        };
        let cells: Vec<_> = entries.iter().zip(lined_up(&entries)).map(lines).collect();
        let longest_word = label.split(' ').map(str::width).max().unwrap_or(0);
        let heading = label.width().min(WIDEST_HEADING).max(longest_word).max(unit.width());
        let width = cells.iter().flatten().map(|line| line.width()).fold(heading, usize::max);
        Self { label, unit, cells, is_numeric: grid.is_numeric(index), width }
    }

    fn heading(&self) -> Vec<String> {
        let mut lines = text::wrap(&self.label, self.width);
        lines.extend((!self.unit.is_empty()).then(|| self.unit.clone()));
        lines
    }

    fn cell(&self, row: usize) -> Vec<String> {
        match self.cells[row].as_slice() {
            [long] if long.width() > self.width => text::wrap(long, self.width),
            lines => lines.to_vec(),
        }
    }

    fn pad(&self, text: &str) -> String {
        let space = " ".repeat(self.width.saturating_sub(text.width()));
        if self.is_numeric { space + text } else { text.to_owned() + &space }
    }
}

/// Cells that, set flush right, have their decimal points or their "to" above each other.
fn lined_up(entries: &[&Entry]) -> Vec<String> {
    let tail = |entry: &Entry| match entry {
        Entry::Number(number) => {
            let text = number.to_string();
            Some(text.find(['.', 'e']).map_or(0, |point| text.len() - point))
        }
        Entry::Interval(_, upper) => Some(upper.to_string().len()),
        _ => None,
    };
    let has_limits = entries.iter().any(|entry| matches!(entry, Entry::Estimate(..)));
    let longest = entries.iter().filter_map(|entry| tail(entry)).max().filter(|_| !has_limits);
    let cell = |entry: &&Entry| {
        let padding = longest.zip(tail(entry)).map_or(0, |(longest, own)| longest - own);
        text::one_line(&entry.to_string()) + &" ".repeat(padding)
    };
    entries.iter().map(cell).collect()
}

/// The columns, with intervals below their values if they do not fit beside them.
fn columns(grid: &Grid, screen: usize) -> Vec<TextColumn> {
    let set = |is_stacked| -> Vec<_> {
        (0..grid.columns.len()).map(|index| TextColumn::new(grid, index, is_stacked)).collect()
    };
    Some(set(false)).filter(|beside| total(beside) <= screen).unwrap_or_else(|| set(true))
}

fn total(columns: &[TextColumn]) -> usize {
    columns.iter().map(|column| GAP.len() + column.width).sum()
}

/// Whether the table fits with no text wrapped.
pub fn fits(grid: &Grid, screen: usize) -> bool {
    total(&columns(grid, screen)) <= screen
}

/// The table, with its widest text wrapped as far as is needed to fit `screen` columns.
pub fn render(grid: &Grid, screen: usize) -> String {
    let mut columns = columns(grid, screen);
    for _ in screen..total(&columns) {
        let wrappable = columns.iter_mut().filter(|c| !c.is_numeric && c.width > NARROWEST);
        let Some(widest) = wrappable.max_by_key(|column| column.width) else { break };
        widest.width -= 1;
    }
    let line = |cells: &dyn Fn(&TextColumn) -> Vec<String>| {
        let cells: Vec<_> = columns.iter().map(cells).collect();
        let mut text = String::new();
        for level in 0..cells.iter().map(Vec::len).max().unwrap_or(0) {
            let parts = columns.iter().zip(&cells).map(|(column, lines)| {
                GAP.to_owned() + &column.pad(lines.get(level).map_or("", String::as_str))
            });
            text += parts.collect::<String>().trim_end();
            text.push('\n');
        }
        text
    };
    let rule = line(&|column| vec!["─".repeat(column.width)]);
    let rows = |range: std::ops::Range<usize>| -> String {
        range.map(|row| line(&|column| column.cell(row))).collect()
    };
    let mut text = line(&TextColumn::heading) + &rule + &rows(0..grid.summary_start());
    if grid.omitted > 0 {
        text += &format!("{GAP}… and {} more rows\n", grid.omitted);
    }
    if grid.summary_rows > 0 {
        text += &(rule + &rows(grid.summary_start()..grid.rows.len()));
    }
    text
}
