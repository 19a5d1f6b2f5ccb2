//! Tables as CSV that is safe to open in a spreadsheet.

use crate::files::Encoded;
use crate::grid::{Column, Entry, Grid};
use crate::tables::Listing;

pub fn table(grid: &Grid) -> Encoded {
    let Grid { mut columns, mut rows, .. } = grid.flattened();
    // A CSV file has no title to say so.
    if grid.is_doubted {
        columns.push(Column::new("reliable"));
        rows.iter_mut().for_each(|row| row.push(Entry::text("no")));
    }
    write(&columns, rows.into_iter())
}

pub fn listing(listing: Listing) -> Encoded {
    write(&listing.head.columns, listing.rows)
}

fn write(columns: &[Column], rows: impl Iterator<Item = Vec<Entry>>) -> Encoded {
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(columns.iter().map(|column| inert(column.heading())))?;
    for row in rows {
        writer.write_record(row.into_iter().map(field))?;
    }
    let mut bytes = writer.into_inner().map_err(|error| error.into_error())?;
    // Excel reads a file as UTF-8 only if it starts with the byte order mark.
    if !bytes.is_ascii() {
        bytes.splice(0..0, "\u{feff}".bytes());
    }
    Ok(bytes)
}

fn field(entry: Entry) -> String {
    match entry {
        Entry::Number(number) if number.is_exact && number.notation().1 => {
            format!("{:e}", number.value)
        }
        Entry::Number(number) if number.is_exact => number.value.to_string(),
        Entry::Text(text) | Entry::Open(text) => inert(text),
        other => other.to_string(),
    }
}

/// Puts an apostrophe before text that a spreadsheet would run as a formula.
fn inert(text: String) -> String {
    let is_formula = text.trim_start().starts_with(['=', '+', '-', '@']);
    if is_formula && text.parse::<f64>().is_err() { format!("'{text}") } else { text }
}
