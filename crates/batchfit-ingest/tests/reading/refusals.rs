//! Bad input names its place and its fix.

use batchfit_ingest::DataSpec;

use crate::support::Lab;

#[test]
fn a_cell_that_is_no_number_names_file_row_column_and_text() {
    for text in ["9O.5", "about 5", "inf", "1e999", "1e200", ">500", "1.2.3", "5 g/L"] {
        Lab::new(format!("time,S (mg/L)\n0,1\n1,{text}\n"))
            .refuses("", &["t.csv", "row 3", "S (mg/L)", text]);
    }
    Lab::new("time,S\n0,1\n1O,9O.5\n").refuses("", &["row 3", "1O"]);
    Lab::new("run,time,S\nA,0,1\nA,end,lost\n").refuses("", &["row 3", "end"]);
}

#[test]
fn files_without_a_table_are_refused() {
    Lab::new("").refuses("", &["empty"]);
    Lab::new("time,S\n").refuses("", &["no row of numbers"]);
    Lab::new(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR").refuses("", &["neither a text table"]);
    Lab::new(b"PK\x03\x04broken").refuses("", &["damaged"]);
    Lab::new(b"\xd0\xcf\x11\xe0broken").refuses("", &["damaged"]);
    Lab::new("").refuses("file = 't.cvs'", &["Did you mean `t.csv`"]);
}

#[test]
fn limits_are_named() {
    Lab::new("1,".repeat(5000)).refuses("", &["4096 columns"]);
    Lab::new("1\n".repeat(5_000_001)).refuses("", &["5000000 rows"]);
    let lab = Lab::new("");
    std::fs::File::create(lab.folder.path().join("t.csv")).unwrap().set_len(257 << 20).unwrap();
    lab.refuses("", &["256 MB"]);
}

#[test]
fn slips_in_the_study_get_a_suggestion() {
    let lab = Lab::new("time,Peak area\n0,1\n");
    lab.refuses("", &["no column for S or X", "`Peak area`", "signals.S"]);
    lab.refuses("signals.S.column = 'Peak aera'", &["Did you mean `Peak area`"]);
    lab.refuses("signals.s.column = 'Peak area'", &["Did you mean `S`"]);
    lab.refuses(
        "signals.S.calibration = 'hlpc'\n[calibrations]\nhplc.slope = 1",
        &["Did you mean `hplc`"],
    );
    let nested =
        toml::from_str::<DataSpec>("file = 'a'\nsignals.X.tare = { file = 'b', colum = 'c' }");
    assert!(nested.unwrap_err().to_string().contains("unknown field `colum`"));
}
