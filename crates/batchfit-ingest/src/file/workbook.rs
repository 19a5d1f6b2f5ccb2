//! Workbooks to grids, through calamine.

use std::io::Cursor;

use calamine::{Data, ExcelDateTime, Reader, Sheets};

use super::expansion::check_expansion;
use super::{Grid, Sheet};
use crate::error::{IngestError, Result};
use crate::limits::{COLUMNS, MEGABYTE, ROWS, UNPACKED_MEGABYTES, WORKBOOK_CELLS};
use crate::spec::Label;
use crate::wording::{choices, quoted};

/// The kind of workbook and its sheets, or `None` if the bytes are no workbook.
pub(super) fn read(
    bytes: &[u8],
    file: &str,
    wanted: &[Label],
) -> Result<Option<(&'static str, Vec<Sheet>)>> {
    if bytes.starts_with(b"PK\x03\x04") {
        check_expansion(bytes, file)?;
    } else if !bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        return Ok(None);
    }
    // calamine indexes by offsets that it reads from the file.
    std::panic::catch_unwind(|| sheets(bytes, file, wanted))
        .unwrap_or_else(|_| Err(damaged(file)))
        .map(Some)
}

pub(super) fn damaged(file: &str) -> IngestError {
    let reason = "this is no workbook that can be opened: it may be damaged or have a password. \
                  Save it again as xlsx or CSV";
    IngestError::no_table(file, reason)
}

fn sheets(bytes: &[u8], file: &str, wanted: &[Label]) -> Result<(&'static str, Vec<Sheet>)> {
    let mut book =
        calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(|_| damaged(file))?;
    let worksheets =
        book.sheets_metadata().iter().filter(|s| s.typ == calamine::SheetType::WorkSheet);
    let mut names: Vec<String> = worksheets.map(|sheet| sheet.name.clone()).collect();
    if !wanted.is_empty() && wanted.iter().all(|label| &**label != "*") {
        let find = |label: &Label| {
            let same = |name: &&String| name.trim().to_lowercase() == label.trim().to_lowercase();
            names.iter().find(same).cloned().ok_or_else(|| {
                let hint = choices(label, "sheets", names.iter().map(String::as_str));
                IngestError::no_table(file, format!("there is no sheet {}. {hint}", quoted(label)))
            })
        };
        names = wanted.iter().map(find).collect::<Result<_>>()?;
    }
    let mut sheets = Vec::new();
    let (mut cells, mut text) = (0, 0);
    for name in names {
        let mut filler = Filler { grid: Grid::default(), column: 0, file, cells, text };
        // A range is dense, so one stray cell far away would cost gigabytes: stream where we can.
        macro_rules! stream {
            ($book:expr) => {{
                let mut reader = $book.worksheet_cells_reader(&name).map_err(|_| damaged(file))?;
                while let Some(cell) = reader.next_cell().map_err(|_| damaged(file))? {
                    let (row, column) = cell.get_position();
                    filler.put(row as usize, column as usize, &cell.get_value().clone().into())?;
                }
            }};
        }
        match &mut book {
            Sheets::Xlsx(book) => stream!(book),
            Sheets::Xlsb(book) => stream!(book),
            dense => {
                let range = dense.worksheet_range(&name).map_err(|_| damaged(file))?;
                // Cells are numbered from the first one in use, not from A1.
                let (top, left) = range.start().unwrap_or_default();
                for (row, column, value) in range.used_cells() {
                    filler.put(top as usize + row, left as usize + column, value)?;
                }
            }
        }
        filler.grid.end_row();
        cells += filler.grid.cell_count() + filler.grid.height();
        text += filler.grid.text_length();
        sheets.push(Sheet { name: Some(name), grid: filler.grid });
    }
    let format = match book {
        Sheets::Xls(_) => "xls workbook",
        Sheets::Xlsx(_) => "xlsx workbook",
        Sheets::Xlsb(_) => "xlsb workbook",
        Sheets::Ods(_) => "ods workbook",
    };
    Ok((format, sheets))
}

/// Fills a grid from cells in reading order.
struct Filler<'a> {
    grid: Grid,
    column: usize,
    file: &'a str,
    /// The cells and bytes of text in earlier sheets.
    cells: usize,
    text: usize,
}

impl Filler<'_> {
    fn put(&mut self, row: usize, column: usize, value: &Data) -> Result<()> {
        if *value == Data::Empty {
            return Ok(());
        }
        ROWS.check(row + 1, self.file)?;
        COLUMNS.check(column + 1, self.file)?;
        WORKBOOK_CELLS.check(self.cells + self.grid.cell_count(), self.file)?;
        // One shared string can stand in any number of cells.
        UNPACKED_MEGABYTES.check((self.text + self.grid.text_length()) / MEGABYTE, self.file)?;
        if (row, column) < (self.grid.height(), self.column) {
            return Err(damaged(self.file));
        }
        while self.grid.height() < row {
            self.grid.end_row();
            self.column = 0;
        }
        (self.column..column).for_each(|_| self.grid.push(""));
        self.column = column + 1;
        match value {
            Data::Float(number) if number.abs() >= 1e20 => {
                self.grid.push_typed(&format!("{number:e}"))
            }
            Data::Int(_) | Data::Float(_) | Data::DateTimeIso(_) => {
                self.grid.push_typed(&value.to_string())
            }
            Data::DateTime(moment) => self.grid.push_typed(&spell(moment)),
            Data::DurationIso(text) => self.grid.push_typed(&spell_iso_duration(text)),
            _ => self.grid.push(&value.to_string()),
        }
        Ok(())
    }
}

/// Excel stores days since 1900 or 1904, and only the cell's format tells a date from a time.
/// A "date" in the first year is a time that has passed 24:00.
fn spell(moment: &ExcelDateTime) -> String {
    let days = moment.as_f64();
    if moment.is_duration() || days < 0.0 {
        return format!("{} s", (days * 86_400_000.0).round() / 1000.0);
    }
    if days < 366.0 {
        return spell_clock(days * 86_400.0);
    }
    let (year, month, day, hour, minute, second, milli) = moment.to_ymd_hms_milli();
    format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}.{milli:03}")
}

fn spell_clock(seconds: f64) -> String {
    let milli = (seconds * 1000.0).round() as u64;
    let (hours, minutes, seconds) = (milli / 3_600_000, milli / 60_000 % 60, milli / 1000 % 60);
    format!("{hours}:{minutes:02}:{seconds:02}.{:03}", milli % 1000)
}

/// OpenDocument writes clock times and durations alike, as `PT08H20M00S`.
fn spell_iso_duration(text: &str) -> String {
    let parts = text
        .strip_prefix("PT")
        .map(|rest| rest.split_terminator(['H', 'M', 'S']).map(str::parse::<f64>));
    match parts.and_then(|parts| parts.collect::<Result<Vec<_>, _>>().ok()).as_deref() {
        Some([hours, minutes, seconds]) => spell_clock(hours * 3600.0 + minutes * 60.0 + seconds),
        _ => text.to_owned(),
    }
}
