//! Delimited text to a grid, through polars.
//!
//! polars wants a rectangle with sound quoting, and lab files are neither. So records are first
//! measured here, then handed over in batches as wide as their widest record, all as text.

// `CsvReader` starts a thread for each core even for ten rows. This is the function that it and
// polars' streaming engine call on each batch, and it runs on the calling thread.
use polars::io::csv::read::_csv_read_internal::read_chunk;
use polars::prelude::{CsvParseOptions, DataType, Field, PolarsError, PolarsResult, Schema};

use super::Grid;
use crate::error::{IngestError, Result};
use crate::limits::{CELLS, COLUMNS, ROWS};

const BATCH_CELLS: usize = 1 << 15;
/// How far to look for a closing quote.
const LONGEST_QUOTE: usize = 1 << 12;

struct Record {
    /// Its bytes, with the line end.
    length: usize,
    width: usize,
    /// False if a quote is just a character here, as in `"Phenol" run` or a ditto mark.
    quoting: bool,
}

/// Splits text that ends in a line feed.
pub(super) fn split(text: &str, separator: u8, file: &str) -> Result<Grid> {
    let mut rest = text.as_bytes();
    let count = |wanted: u8| text.bytes().filter(|byte| *byte == wanted).count();
    ROWS.check(count(b'\n'), file)?;
    CELLS.check(count(b'\n') + count(separator), file)?;
    let mut grid = Grid::default();
    let mut widths = Vec::new();
    while !rest.is_empty() {
        let (mut length, mut widest, mut quoting) = (0, 0, None);
        widths.clear();
        while length < rest.len() {
            let record = measure(&rest[length..], separator);
            COLUMNS.check(record.width, file)?;
            let full = (widths.len() + 1) * widest.max(record.width) > BATCH_CELLS;
            if *quoting.get_or_insert(record.quoting) != record.quoting || full {
                break;
            }
            length += record.length;
            widest = widest.max(record.width);
            widths.push(record.width);
        }
        let options = CsvParseOptions::default()
            .with_separator(separator)
            .with_quote_char((quoting == Some(true)).then_some(b'"'));
        append(&mut grid, &rest[..length], &widths, widest, &options).map_err(|error| {
            let row = grid.height() + 1;
            IngestError::no_table(file, format!("cannot split the rows from {row} on: {error}"))
        })?;

        rest = &rest[length..];
    }
    Ok(grid)
}

fn append(
    grid: &mut Grid,
    batch: &[u8],
    widths: &[usize],
    widest: usize,
    options: &CsvParseOptions,
) -> PolarsResult<()> {
    let all: Vec<usize> = (0..widest).collect();
    let schema: Schema =
        all.iter().map(|i| Field::new(i.to_string().into(), DataType::String)).collect();
    let (rows, length) = (widths.len(), batch.len());
    let frame = read_chunk(
        batch,
        options,
        &schema,
        false,
        &all,
        0,
        rows,
        None,
        usize::MAX,
        length,
        Some(0),
    )?;
    if frame.height() != rows {
        return Err(PolarsError::ShapeMismatch("a quote is out of place".into()));
    }
    let columns =
        frame.columns().iter().map(|column| column.str()).collect::<PolarsResult<Vec<_>>>()?;
    for (row, &width) in widths.iter().enumerate() {
        columns[..width].iter().for_each(|column| grid.push(column.get(row).unwrap_or_default()));
        grid.end_row();
    }
    Ok(())
}

fn measure(text: &[u8], separator: u8) -> Record {
    let (mut at, mut width) = (0, 1);
    loop {
        if text.get(at) == Some(&b'"') {
            let Some(length) = quoted_length(&text[at..], separator) else {
                let line = text.split_inclusive(|&byte| byte == b'\n').next().unwrap_or(text);
                let width = line.split(|&byte| byte == separator).count();
                return Record { length: line.len(), width, quoting: false };
            };
            at += length;
        }
        at += text[at..].iter().take_while(|&&byte| byte != separator && byte != b'\n').count();
        if text.get(at) != Some(&separator) {
            return Record { length: text.len().min(at + 1), width, quoting: true };
        }
        (at, width) = (at + 1, width + 1);
    }
}

/// The length of the quoted cell at the start of `text`, if it is one.
fn quoted_length(text: &[u8], separator: u8) -> Option<usize> {
    let text = &text[..text.len().min(LONGEST_QUOTE)];
    let mut end = 1;
    loop {
        end += text.get(end..)?.iter().position(|&byte| byte == b'"')? + 1;
        match *text.get(end)? {
            b'"' => end += 1,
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
