//! The tables as a workbook. Cells hold numbers at full precision, formatted to show the digits
//! that are supported.

use std::collections::HashMap;

use rust_xlsxwriter::{
    DocProperties, ExcelDateTime, Format, FormatAlign, FormatBorder, FormatScript, Workbook,
    Worksheet, XlsxError,
};
use unicode_width::UnicodeWidthStr;

use crate::grid::{Entry, Grid};
use crate::naming::Naming;
use crate::outline;
use crate::result::Analysis;
use crate::rich::{self, Style};
use crate::tables::{self, Tables};
use crate::text;

/// A sheet holds a million rows, but is slow to write and to open long before that.
const MOST_ROWS: usize = 20_000;
const MOST_COLUMNS: usize = 16_384;
const MOST_CHARACTERS: usize = 32_767;
/// The title and the note come first, so that they stay in view above a long table.
const HEADING_ROW: u32 = 2;

/// `numbers` are those of the figures for a paper.
pub fn render(
    analysis: &Analysis,
    tables: &Tables,
    numbers: &[Grid],
    naming: &Naming,
) -> Result<Vec<u8>, XlsxError> {
    let mut workbook = Workbook::new();
    // A fixed date, so that the same result always gives the same bytes.
    let created = ExcelDateTime::from_ymd(2000, 1, 1)?;
    workbook.set_properties(&DocProperties::new().set_creation_datetime(&created));
    summary(workbook.add_worksheet(), analysis, naming)?;
    for grid in tables.all() {
        sheet(workbook.add_worksheet(), &grid.clone().shortened(MOST_ROWS).flattened())?;
    }
    for grid in numbers {
        sheet(workbook.add_worksheet(), grid)?;
    }
    for all in [tables::observations(analysis), tables::readings(analysis)].into_iter().flatten() {
        sheet(workbook.add_worksheet(), &all.first(MOST_ROWS))?;
    }
    workbook.save_to_buffer()
}

fn fitting(text: &str) -> String {
    text::one_line(text).chars().take(MOST_CHARACTERS).collect()
}

/// Text with any symbols in it. `font` is what the cell's `format` has of a font.
fn write(
    sheet: &mut Worksheet,
    (row, column): (u32, u16),
    text: &str,
    [format, font]: [&Format; 2],
) -> Result<(), XlsxError> {
    let text = fitting(text);
    if rich::runs(&text).all(|run| run.1 == Style::Plain) {
        return sheet.write_with_format(row, column, text, format).map(drop);
    }
    let fonts = [
        font.clone(),
        font.clone().set_italic(),
        font.clone().set_font_script(FormatScript::Subscript),
    ];
    let runs =
        Vec::from_iter(rich::runs(&text).map(|(text, style)| (&fonts[style as usize], text)));
    sheet.write_rich_string_with_format(row, column, &runs, format).map(drop)
}

fn summary(sheet: &mut Worksheet, analysis: &Analysis, naming: &Naming) -> Result<(), XlsxError> {
    let equations = analysis.model.iter().flat_map(|model| &model.equations);
    let lines = [("Study", outline::title(analysis)), ("Verdict", analysis.verdict.clone())]
        .into_iter()
        .chain(analysis.warnings.iter().map(|warning| ("Warning", warning.message.clone())))
        .chain(outline::model_name(analysis).map(|name| ("Model", name)))
        .chain(equations.map(|equation| ("Equation", equation.clone())))
        .chain(tables::given_values(analysis).map(|given| ("Values", given)))
        .chain(outline::methods(analysis, naming).map(|methods| ("Methods", methods)))
        .chain(analysis.notes.iter().map(|note| ("Note", note.clone())));
    let label = Format::new().set_bold().set_align(FormatAlign::Top);
    let wrapped = Format::new().set_text_wrap().set_align(FormatAlign::Top);
    sheet.set_name("Summary")?.set_column_width(0, 11)?.set_column_width(1, 110)?;
    sheet.set_landscape().set_print_fit_to_pages(1, 0);
    for (row, (name, text)) in (0..).zip(lines.take(MOST_ROWS)) {
        sheet.write_string_with_format(row, 0, name, &label)?;
        write(sheet, (row, 1), &text, [&wrapped, &Format::new()])?;
    }
    Ok(())
}

fn sheet(sheet: &mut Worksheet, grid: &Grid) -> Result<(), XlsxError> {
    let (initial, rest) = grid.id.split_at(1);
    sheet.set_name(initial.to_uppercase() + &rest.replace('-', " "))?;
    sheet.set_freeze_panes(HEADING_ROW + 1, 0)?.set_landscape().set_print_fit_to_pages(1, 0);
    let [plain, bold] = [Format::new(), Format::new().set_bold()];
    write(sheet, (0, 0), &grid.title, [&bold, &bold])?;
    if let Some(note) = grid.footnote() {
        sheet.write_string_with_format(1, 0, fitting(&note), &Format::new().set_italic())?;
    }
    let mut number_formats = HashMap::new();
    for (index, column) in grid.columns.iter().enumerate().take(MOST_COLUMNS) {
        let position = index as u16;
        let side = if grid.is_numeric(index) { FormatAlign::Right } else { FormatAlign::Left };
        let aligned = Format::new().set_align(side).set_indent(1);
        let heading =
            aligned.clone().set_bold().set_text_wrap().set_border_bottom(FormatBorder::Thin);
        write(sheet, (HEADING_ROW, position), &column.heading(), [&heading, &bold])?;
        let widths = grid.column(index).take(200).map(|entry| entry.to_string().width());
        let width = widths.fold(column.heading().width().clamp(8, 13), usize::max).min(70);
        sheet.set_column_width(position, width as f64 + 4.0)?;
        for (row, entry) in (HEADING_ROW + 1..).zip(grid.column(index)) {
            match entry {
                Entry::Empty => continue,
                Entry::Number(number) => {
                    let notation = number.notation();
                    let format = number_formats.entry(notation).or_insert_with(|| digits(notation));
                    sheet.write_number_with_format(row, position, number.value, format)?;
                }
                text => write(sheet, (row, position), &text.to_string(), [&aligned, &plain])?,
            }
        }
    }
    Ok(())
}

fn digits((decimals, has_exponent): (usize, bool)) -> Format {
    let point = if decimals > 0 { "." } else { "" };
    let exponent = if has_exponent { "E+00" } else { "" };
    let pattern = format!("0{point}{}{exponent}", "0".repeat(decimals));
    Format::new().set_num_format(pattern).set_align(FormatAlign::Right).set_indent(1)
}
