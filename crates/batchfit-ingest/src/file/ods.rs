//! What calamine does not tell of an OpenDocument sheet: which cells are merged, which show a
//! percentage, and which times are durations (OpenDocument 1.3, part 3: 19.365, 19.389 and 19.682).

use std::collections::{HashMap, HashSet};
use std::io::{Cursor, Read};

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use super::workbook::{Look, Range};
use crate::limits::{COLUMNS, WORKBOOK_CELLS};

#[derive(Default)]
pub(super) struct Looks {
    pub cells: HashMap<(usize, usize), Look>,
    pub merged: Vec<Range>,
}

#[derive(Default)]
struct Scan {
    sheets: Vec<Looks>,
    /// The number and cell styles that show elapsed time, as `[h]:mm` does.
    durations: HashSet<String>,
    /// The cell style of each column, for cells that have none of their own.
    column_styles: Vec<String>,
    rows: std::ops::Range<usize>,
    column: usize,
}

/// The looks of each sheet, in the order of the file.
pub(super) fn looks(bytes: &[u8]) -> Option<Vec<Looks>> {
    let (mut archive, mut scan) = (zip::ZipArchive::new(Cursor::new(bytes)).ok()?, Scan::default());
    for part in ["styles.xml", "content.xml"] {
        let Ok(mut part) = archive.by_name(part) else { continue };
        let mut xml = String::new();
        part.read_to_string(&mut xml).ok()?;
        let mut reader = Reader::from_str(&xml);
        loop {
            match reader.read_event().ok()? {
                Event::Start(element) | Event::Empty(element) => scan.add(&element),
                Event::Eof => break,
                _ => {}
            }
        }
    }
    Some(scan.sheets)
}

impl Scan {
    fn add(&mut self, element: &BytesStart) {
        let text = |name| Some(element.try_get_attribute(name).ok()??.value.into_owned());
        let count = |name| text(name).and_then(|count| count.parse().ok()).unwrap_or(1_usize);
        let is_duration =
            |style: Option<String>| style.is_some_and(|name| self.durations.contains(&name));
        match element.name().as_ref() {
            "number:time-style"
                if text("number:truncate-on-overflow").as_deref() == Some("false") =>
            {
                self.durations.extend(text("style:name"))
            }
            "style:style" if is_duration(text("style:data-style-name")) => {
                self.durations.extend(text("style:name"))
            }
            "table:table" => {
                self.sheets.push(Looks::default());
                (self.rows, self.column_styles) = (0..0, Vec::new());
            }
            "table:table-column" => {
                let end =
                    self.column_styles.len().saturating_add(count("table:number-columns-repeated"));
                let style = text("table:default-cell-style-name").unwrap_or_default();
                self.column_styles.resize(end.min(COLUMNS.0), style);
            }
            "table:table-row" => {
                let end = self.rows.end.saturating_add(count("table:number-rows-repeated"));
                (self.rows, self.column) = (self.rows.end..end, 0);
            }
            "table:table-cell" | "table:covered-table-cell" => {
                let style = || {
                    text("table:style-name")
                        .or_else(|| self.column_styles.get(self.column).cloned())
                };
                let look = match text("office:value-type").as_deref() {
                    Some("percentage") => Some(Look::Percent),
                    Some("time") if is_duration(style()) => Some(Look::Duration),
                    None if text("table:formula").is_some() => Some(Look::Unsaved),
                    _ => None,
                };
                let columns =
                    self.column..self.column.saturating_add(count("table:number-columns-repeated"));
                self.column = columns.end;
                let Some(sheet) = self.sheets.last_mut() else { return };
                let size =
                    [count("table:number-rows-spanned"), count("table:number-columns-spanned")];
                if size != [1, 1] {
                    let first = [self.rows.start, columns.start];
                    sheet
                        .merged
                        .push([first, [0, 1].map(|i| first[i].saturating_add(size[i].max(1) - 1))]);
                }
                let Some(look) = look else { return };
                let cells = self
                    .rows
                    .clone()
                    .flat_map(|row| columns.clone().map(move |at| ((row, at), look)));
                sheet.cells.extend(cells.take(WORKBOOK_CELLS.0.saturating_sub(sheet.cells.len())));
            }
            _ => {}
        }
    }
}
