//! Workbooks: typed cells, sheets and limits. The file is called `t.csv` throughout.

use std::io::{Cursor, Write};

use batchfit_ingest::Purpose;
use rust_xlsxwriter::{Format, Workbook};

use crate::support::{Lab, assert_noted};

fn with_times(format: &str, days: [f64; 2]) -> Lab {
    let mut book = Workbook::new();
    let sheet = book.add_worksheet();
    sheet.write_row(2, 1, ["time", "S (mg/L)"]).unwrap();
    for (row, days) in (3..).zip(days) {
        sheet.write_with_format(row, 1, days, &Format::new().set_num_format(format)).unwrap();
        sheet.write(row, 2, 1.234).unwrap();
    }
    Lab::new(book.save_to_buffer().unwrap())
}

#[test]
fn a_cells_format_tells_dates_clock_times_and_durations_apart() {
    let dataset =
        with_times("dd/mm/yyyy hh:mm", [46084.25, 46085.5]).gives("", "t S 0 1.234; t S 30 1.234");
    assert_eq!(dataset.observations[0].origin.row, 4);
    with_times("hh:mm", [0.25, 0.5]).gives("", "t S 0 1.234; t S 6 1.234");
    with_times("[h]:mm", [0.25, 1.5]).gives("", "t S 6 1.234; t S 36 1.234");
    with_times("h:mm", [0.25, 1.5]).gives("", "t S 6 1.234; t S 36 1.234");
}

#[test]
fn sheets_are_chosen_or_become_runs() {
    let mut book = Workbook::new();
    book.add_worksheet().set_name("Notes").unwrap().write(0, 0, "no data").unwrap();
    for (name, value) in [("Raw", "0,5"), ("Checked", "<2")] {
        book.add_worksheet()
            .set_name(name)
            .unwrap()
            .write_row_matrix(0, 0, [["time", "S"], ["0", value]])
            .unwrap();
    }
    let lab = Lab::new(book.save_to_buffer().unwrap());
    lab.refuses("", &["`Raw`, `Checked`", "sheet ="]);
    lab.gives("sheet = 'checked'", "t S 0 <2");
    lab.gives("sheet = '*'", "Raw S 0 0.5; Checked S 0 <2");
    lab.refuses("sheet = 'Note'", &["Did you mean `Notes`"]);
}

#[test]
fn a_stray_cell_far_away_costs_nothing() {
    let mut book = Workbook::new();
    let sheet = book.add_worksheet().write_row_matrix(0, 0, [["time", "S"], ["0", "1"]]).unwrap();
    sheet.write(1_000_000, 4000, "stray").unwrap();
    Lab::new(book.save_to_buffer().unwrap()).gives("", "t S 0 1");
}

fn ods(rows: &str) -> Lab {
    let content = format!(
        "<office:document-content><office:body><office:spreadsheet><table:table table:name=\"A\">{rows}</table:table></office:spreadsheet></office:body></office:document-content>"
    );
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let parts = [
        ("mimetype", "application/vnd.oasis.opendocument.spreadsheet"),
        ("META-INF/manifest.xml", "<manifest:manifest/>"),
        ("content.xml", &content),
    ];
    for (name, text) in parts {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(text.as_bytes()).unwrap();
    }
    Lab::new(archive.finish().unwrap().into_inner())
}

#[test]
fn opendocument_sheets_keep_their_row_numbers_and_times() {
    let cell = |kind: &str, key: &str, value: &str| {
        format!(
            "<table:table-cell office:value-type=\"{kind}\" office:{key}=\"{value}\"></table:table-cell>"
        )
    };
    let row = |cells: [String; 2]| format!("<table:table-row>{}</table:table-row>", cells.concat());
    let rows = [
        "<table:table-row table:number-rows-repeated=\"2\"><table:table-cell/></table:table-row>"
            .to_owned(),
        row(["time", "S"].map(|text| cell("string", "string-value", text))),
        row([cell("time", "time-value", "PT26H30M00S"), cell("float", "value", "1.234")]),
    ];
    assert_eq!(ods(&rows.concat()).gives("", "t S 26.5 1.234").observations[0].origin.row, 4);
}

#[test]
fn a_small_file_that_expands_hugely_is_refused() {
    let row = "<table:table-row table:number-rows-repeated=\"90000\"><table:table-cell table:number-columns-repeated=\"1000\" office:value-type=\"float\" office:value=\"1\"/></table:table-row>";
    ods(row).refuses("", &["limit of 10000000 cells"]);
}

#[test]
fn cells_are_read_as_they_are_shown() {
    let mut book = Workbook::new();
    let sheet = book.add_worksheet().write_row(0, 0, ["time", "S", "Dilution"]).unwrap();
    sheet.merge_range(1, 2, 2, 2, "", &Format::new()).unwrap().write(1, 2, 2).unwrap();
    for (row, share) in [(1, 0.95), (2, 0.4)] {
        sheet.write(row, 0, row).unwrap();
        sheet.write_with_format(row, 1, share, &Format::new().set_num_format("0.0%")).unwrap();
    }
    let hidden = book.add_worksheet().set_name("Template").unwrap().set_hidden(true);
    hidden.write_row_matrix(0, 0, [["time", "S"], ["0", "1"]]).unwrap();
    let lab = Lab::new(book.save_to_buffer().unwrap());
    let dataset = lab.gives("signals.S.dilution = 'Dilution'", "t S 1 190; t S 2 80");
    assert_noted(&dataset, "hidden sheets were passed over: `Template`");
    assert_eq!(dataset.accounts[1].purpose(1, 1), Some(Purpose::Hidden));
    lab.gives("sheet = 'Template'", "t S 0 1");
}

#[test]
fn an_open_document_has_durations_percentages_and_unsaved_formulas() {
    let cell = |attributes: &str, text: &str| {
        format!("<table:table-cell {attributes}><text:p>{text}</text:p></table:table-cell>")
    };
    let row = |cells: [String; 2]| format!("<table:table-row>{}</table:table-row>", cells.concat());
    let header = row(["time", "S"].map(|text| cell("office:value-type=\"string\"", text)));
    let sample = |time: &str, reading: &str| {
        row([
            cell(&format!("office:value-type=\"time\" office:time-value=\"{time}\""), ""),
            reading.to_owned(),
        ])
    };
    let share = cell("office:value-type=\"percentage\" office:value=\"0.95\"", "95%");
    let rows = header + &sample("PT00H00M00S", &share) + &sample("P7DT1H30M", &share);
    ods(&rows).gives("", "t S 0 95; t S 169.5 95");
    let unsaved = sample("PT200H", "<table:table-cell table:formula=\"of:=1+1\"/>");
    ods(&(rows + &unsaved)).refuses("", &["row 4", "formula"]);
}
