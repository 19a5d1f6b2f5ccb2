//! Workbooks to grids, through calamine, with each cell as the user sees it.

use std::collections::{HashMap, HashSet};
use std::io::Cursor;

use calamine::{Data, DataRef, Dimensions, ExcelDateTime, Reader, SheetType, SheetVisible, Sheets};

use super::expansion::check_expansion;
use super::ods::{self, Looks};
use super::{Cell, Grid, Sheet};
use crate::error::{IngestError, Result};
use crate::limits::{COLUMNS, MEGABYTE, ROWS, UNPACKED_MEGABYTES, WORKBOOK_CELLS};
use crate::spec::Label;
use crate::wording::{choices, quoted};
use batchfit_units::words::rounded;

/// What a cell's stored value does not tell.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Look {
    /// It holds 0.95, and shows 95 %.
    Percent,
    /// It is an elapsed time, and no time of day.
    Duration,
    /// It is a formula whose value was not saved.
    Unsaved,
}

/// The row and column of a first and a last cell.
pub(super) type Range = [[usize; 2]; 2];

/// What stands in a grid for a formula without a value.
pub(crate) const UNSAVED: &str = "=formula";

/// Its kind, its wanted sheets and its others.
type Workbook = (&'static str, [Vec<Sheet>; 2]);

/// `None` if the bytes are no workbook.
pub(super) fn read(bytes: &[u8], file: &str, wanted: &[Label]) -> Result<Option<Workbook>> {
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

fn sheets(bytes: &[u8], file: &str, wanted: &[Label]) -> Result<(&'static str, [Vec<Sheet>; 2])> {
    let mut book =
        calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(|_| damaged(file))?;
    let all = book.sheets_metadata().to_vec();
    let mut looks =
        matches!(book, Sheets::Ods(_)).then(|| ods::looks(bytes)).flatten().unwrap_or_default();
    looks.resize_with(all.len(), Looks::default);
    let worksheets = || (0..all.len()).filter(|&index| all[index].typ == SheetType::WorkSheet);
    let is_hidden = |index: usize| all[index].visible != SheetVisible::Visible;
    let mut chosen = Vec::from_iter(worksheets().filter(|&index| !is_hidden(index)));
    if !wanted.is_empty() && wanted.iter().all(|label| &**label != "*") {
        let find = |label: &Label| {
            let same = |&index: &usize| {
                all[index].name.trim().to_lowercase() == label.trim().to_lowercase()
            };
            worksheets().find(same).ok_or_else(|| {
                let hint = choices(label, "sheets", worksheets().map(|index| &*all[index].name));
                IngestError::no_table(file, format!("there is no sheet {}. {hint}", quoted(label)))
            })
        };
        chosen = wanted.iter().map(find).collect::<Result<_>>()?;
    }
    let others = Vec::from_iter(worksheets().filter(|index| !chosen.contains(index)));
    let (mut sheets, mut cells, mut text) = ([Vec::new(), Vec::new()], 0, 0);
    for (kind, index) in [chosen, others]
        .into_iter()
        .enumerate()
        .flat_map(|(kind, all)| all.into_iter().map(move |index| (kind, index)))
    {
        let filler = Filler { grid: Grid::default(), column: 0, file, cells, text };
        let sheet = match filler.sheet(&mut book, &all[index].name, &looks[index]) {
            // The other sheets are read only for the account, and so must not stop the work.
            Err(_) if kind == 1 => break,
            read => Sheet { is_hidden: is_hidden(index), ..read? },
        };
        cells += sheet.grid.cell_count() + sheet.grid.height();
        text += sheet.grid.text_length();
        sheets[kind].push(sheet);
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
    fn sheet(
        mut self,
        book: &mut Sheets<Cursor<&[u8]>>,
        name: &str,
        looks: &Looks,
    ) -> Result<Sheet> {
        let file = self.file;
        let range =
            |one: Dimensions| [one.start, one.end].map(|(row, at)| [row as usize, at as usize]);
        let ranges = |all: Option<Vec<Dimensions>>| all.into_iter().flatten().map(range).collect();
        // A range is dense, so one stray cell far away would cost gigabytes: stream where we can.
        let merged: Vec<Range> = match book {
            Sheets::Xlsx(book) => {
                let (mut reader, mut unsaved) =
                    (book.worksheet_cells_reader(name).map_err(|_| damaged(file))?, HashSet::new());
                while let Some(cell) =
                    reader.next_cell_with_formula_metadata().map_err(|_| damaged(file))?
                {
                    // A formula that gives "" is saved as an empty text, and not as nothing.
                    unsaved.extend(
                        (cell.formula.is_some() && cell.value == DataRef::Empty)
                            .then_some(cell.pos),
                    );
                }
                drop(reader);
                let mut reader = book.worksheet_cells_reader(name).map_err(|_| damaged(file))?;
                let code = |style: &calamine::Style| {
                    style.number_format.as_ref().is_some_and(|one| is_percent(&one.format_code))
                };
                let percent = Vec::from_iter(reader.styles().iter().map(code));
                while let Some((cell, style)) =
                    reader.next_cell_with_style_id().map_err(|_| damaged(file))?
                {
                    let look = (percent.get(style) == Some(&true)).then_some(Look::Percent);
                    let look =
                        unsaved.contains(&cell.get_position()).then_some(Look::Unsaved).or(look);
                    let (row, column) = cell.get_position();
                    self.put(
                        row as usize,
                        column as usize,
                        &cell.get_value().clone().into(),
                        look,
                    )?;
                }
                drop(reader);
                ranges(book.merge_cells_by_sheet_name(name).ok())
            }
            Sheets::Xlsb(book) => {
                let mut reader = book.worksheet_cells_reader(name).map_err(|_| damaged(file))?;
                while let Some(cell) = reader.next_cell().map_err(|_| damaged(file))? {
                    let (row, column) = cell.get_position();
                    self.put(
                        row as usize,
                        column as usize,
                        &cell.get_value().clone().into(),
                        None,
                    )?;
                }
                drop(reader);
                ranges(book.merge_cells_by_sheet_name(name).ok())
            }
            dense => {
                let range = dense.worksheet_range(name).map_err(|_| damaged(file))?;
                // Cells are numbered from the first one in use, not from A1.
                let (top, left) = range.start().unwrap_or_default();
                let used = range
                    .used_cells()
                    .map(|(row, at, value)| ((top as usize + row, left as usize + at), value));
                let unsaved = looks
                    .cells
                    .iter()
                    .filter(|cell| *cell.1 == Look::Unsaved)
                    .map(|cell| (*cell.0, &Data::Empty));
                let mut cells = Vec::from_iter(used.chain(unsaved));
                cells.sort_by_key(|cell| cell.0);
                cells.dedup_by_key(|cell| cell.0);
                for (place, value) in cells {
                    self.put(place.0, place.1, value, looks.cells.get(&place).copied())?;
                }
                match dense {
                    Sheets::Xls(book) => ranges(book.merge_cells_by_sheet_name(name).ok()),
                    _ => looks.merged.clone(),
                }
            }
        };
        self.grid.end_row();
        let across = merged.iter().filter(|[first, last]| last[1] > first[1]);
        let spans = across.map(|[first, last]| ((first[0], first[1]), last[1])).collect();
        Ok(Sheet {
            name: Some(name.to_owned()),
            grid: self.repeat_down(&merged)?,
            spans,
            ..Sheet::default()
        })
    }

    /// The grid with each cell that is merged down a single column repeated in all its rows.
    fn repeat_down(self, merged: &[Range]) -> Result<Grid> {
        let mut starts: HashMap<usize, Vec<(usize, usize)>> = HashMap::new();
        for &[[top, column], [bottom, right]] in merged {
            if right == column && bottom > top && !self.grid.cell(top, column).text.is_empty() {
                starts.entry(top).or_default().push((column, bottom));
            }
        }
        if starts.is_empty() {
            return Ok(self.grid);
        }
        // The first and last row of the range that is open in each column.
        let (mut grid, mut open) = (Grid::default(), HashMap::new());
        for row in 0..self.grid.height() {
            open.retain(|_, &mut (_, bottom)| bottom >= row);
            for column in
                0..open.keys().map(|column| column + 1).fold(self.grid.width(row), usize::max)
            {
                let above = |&(top, _): &(usize, usize)| Cell {
                    repeated: true,
                    ..self.grid.cell(top, column)
                };
                grid.copy(open.get(&column).map_or(self.grid.cell(row, column), above));
                UNPACKED_MEGABYTES.check((self.text + grid.text_length()) / MEGABYTE, self.file)?;
            }
            grid.end_row();
            WORKBOOK_CELLS.check(self.cells + grid.cell_count(), self.file)?;
            open.extend(
                starts.get(&row).into_iter().flatten().map(|&(at, bottom)| (at, (row, bottom))),
            );
        }
        Ok(grid)
    }

    fn put(&mut self, row: usize, column: usize, value: &Data, look: Option<Look>) -> Result<()> {
        if *value == Data::Empty && look != Some(Look::Unsaved) {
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
            Data::Empty => self.grid.push(UNSAVED),
            Data::Float(share) if look == Some(Look::Percent) => {
                self.grid.push_typed(&format!("{}%", rounded(share * 100.0, 15)))
            }
            Data::Float(number) if number.abs() >= 1e20 => {
                self.grid.push_typed(&format!("{number:e}"))
            }
            Data::Int(_) | Data::Float(_) | Data::DateTimeIso(_) => {
                self.grid.push_typed(&value.to_string())
            }
            Data::DateTime(moment) => self.grid.push_typed(&spell(moment)),
            Data::DurationIso(text) => self.grid.push_typed(&spell_iso_duration(text, look)),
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
fn spell_iso_duration(text: &str, look: Option<Look>) -> String {
    let span = text.parse::<jiff::Span>();
    let seconds = span.and_then(|span| span.to_duration(jiff::SpanRelativeTo::days_are_24_hours()));
    let Ok(seconds) = seconds.map(|seconds| seconds.as_secs_f64()) else { return text.to_owned() };
    if look == Some(Look::Duration) || seconds < 0.0 {
        format!("{seconds} s")
    } else {
        spell_clock(seconds)
    }
}

/// Whether a number format multiplies by 100: it has a % that is not quoted, escaped, or a width or
/// fill character (ECMA-376, part 1, 18.8.31).
fn is_percent(code: &str) -> bool {
    code.split('"')
        .step_by(2)
        .any(|part| part.match_indices('%').any(|(at, _)| !part[..at].ends_with(['\\', '_', '*'])))
}
