//! Refusing a small workbook that would fill the memory once opened.

use std::io::{Cursor, Read};

use super::workbook::damaged;
use crate::error::Result;
use crate::limits::{MEGABYTE, UNPACKED_MEGABYTES, WORKBOOK_CELLS};

/// Unpacks an archive without keeping it, since the sizes that it declares may be false.
pub(super) fn check_expansion(bytes: &[u8], file: &str) -> Result<()> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(|_| damaged(file))?;
    let declared = archive.decompressed_size().unwrap_or(0) / MEGABYTE as u128;
    UNPACKED_MEGABYTES.check(usize::try_from(declared).unwrap_or(usize::MAX), file)?;
    let (mut total, most) = (0, ((UNPACKED_MEGABYTES.0 + 1) * MEGABYTE) as u64);
    for index in 0..archive.len() {
        let mut part = archive.by_index(index).map_err(|_| damaged(file))?.take(most);
        total += std::io::copy(&mut part, &mut std::io::sink()).map_err(|_| damaged(file))?;
        UNPACKED_MEGABYTES.check(total as usize / MEGABYTE, file)?;
    }
    if let Ok(mut content) = archive.by_name("content.xml") {
        let mut xml = String::new();
        content.read_to_string(&mut xml).map_err(|_| damaged(file))?;
        let cells = xml.split("<table:table ").map(ods_extent).fold(0, usize::saturating_add);
        WORKBOOK_CELLS.check(cells, file)?;
    }
    Ok(())
}

/// The rectangle that an OpenDocument sheet fills once its repeated rows and cells are written out.
fn ods_extent(sheet: &str) -> usize {
    let reach = |xml: &str, tag: &str, repeat: &str| {
        let mut position = 0usize;
        let ends = xml.split(tag).skip(1).filter_map(|element| {
            let attributes = element.split('>').next().unwrap_or_default();
            let count = attributes.split_once(repeat).and_then(|(_, rest)| rest.split('"').nth(1));
            position = position
                .saturating_add(count.map_or(1, |count| count.parse().unwrap_or(usize::MAX)));
            element.contains("office:value-type").then_some(position)
        });
        ends.max().unwrap_or(0)
    };
    let rows = sheet.split("<table:table-row");
    let width = rows.map(|row| reach(row, "<table:table-cell", "columns-repeated")).max();
    reach(sheet, "<table:table-row", "rows-repeated").saturating_mul(width.unwrap_or(0))
}
