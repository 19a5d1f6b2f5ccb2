//! Delimited text to a grid.
//!
//! A CSV parser takes a stray quote, such as a ditto mark, to open a cell that swallows the rows below
//! it. Telling the two apart finds every cell's ends, which leaves a parser nothing to do.

use super::Grid;
use crate::error::Result;
use crate::limits::{CELLS, COLUMNS, ROWS};

/// How far to look for a closing quote.
const LONGEST_QUOTE: usize = 1 << 12;

/// Splits text that ends in a line feed.
pub(super) fn split(mut text: &str, separator: u8, file: &str) -> Result<Grid> {
    let count = |wanted: u8| text.bytes().filter(|byte| *byte == wanted).count();
    ROWS.check(count(b'\n'), file)?;
    CELLS.check(count(b'\n') + count(separator), file)?;
    let (mut grid, mut width) = (Grid::default(), 0);
    while !text.is_empty() {
        text = text.trim_start_matches(' ');
        let quoted =
            text.starts_with('"').then(|| quoted_length(text.as_bytes(), separator)).flatten();
        let from = quoted.unwrap_or(0);
        let end = from
            + text[from..].bytes().take_while(|&byte| byte != separator && byte != b'\n').count();
        match quoted {
            Some(length) => grid.push(&text[1..length - 1].replace("\"\"", "\"")),
            None => grid.push(&text[..end]),
        }
        width += 1;
        if text.as_bytes().get(end) != Some(&separator) {
            COLUMNS.check(std::mem::take(&mut width), file)?;
            grid.end_row();
        }
        text = text.get(end + 1..).unwrap_or_default();
    }
    Ok(grid)
}

/// The length of the quoted cell at the start of `text`, if it is one.
fn quoted_length(text: &[u8], separator: u8) -> Option<usize> {
    let text = &text[..text.len().min(LONGEST_QUOTE)];
    let mut end = 1;
    loop {
        end += text.get(end..)?.iter().position(|&byte| byte == b'"')? + 1;
        match *text[end..].iter().find(|&&byte| byte != b' ')? {
            b'"' if text[end] == b'"' => end += 1,
            next if next == separator || next == b'\n' => break,
            _ => return None,
        }
    }
    // Two ditto marks look like one cell that swallows the row of data between them.
    let cell = &text[..end];
    let holds_data =
        || cell.windows(2).any(|pair| pair[0] == separator && pair[1].is_ascii_digit());
    (!(cell.contains(&b'\n') && holds_data())).then_some(end)
}
