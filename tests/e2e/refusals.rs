//! A bad study gets exit code 2 and a message that points at the place.

use crate::flasks::{Flasks, HEADER, study, table, warned};
use crate::support::Scratch;

fn with_samples() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("samples.csv", table(HEADER, &Flasks::paper().exact()));
    scratch
}

#[test]
fn mistakes_in_a_study_name_the_line_and_the_fix() {
    let scratch = with_samples();
    let mistakes: &[(&str, &[&str])] = &[
        ("[paramters]", &["line 7", "\"parameters\""]),
        ("[parameters]\nks = 5", &["line 8", "\"Ks\""]),
        ("[parameters]\nKs = { strat = 5 }", &["line 8", "\"start\""]),
        ("[parameters]\nKs = \"5 1/h\"", &["line 8", "1/h", "mg/L"]),
        ("[parameters]\nKs = \"5 mgg/L\"", &["line 8", "mgg"]),
        ("[parameters]\nKs = \"5 mM\"", &["line 8", "molar mass", "[compounds]"]),
        ("[parameters]\nKs = -5", &["line 8", "negative"]),
        ("[parameters]\nb = 0,006", &["line 8", "with a point"]),
        ("[parameters]\nb = 0.144 1/d", &["line 8", "in quotes"]),
        ("[parameters]\nKs = nan", &["line 8"]),
        ("[parameters]\nKs = 1e999", &["line 8"]),
        ("[parameters]\nKs = { min = 5, max = 2 }", &["line 8", "below max"]),
        ("[parameters]\nKs = { value = 5, within = \"5\" }", &["line 8", "percentage"]),
        ("[runs]\nF9.S_0 = 5", &["line 8", "no run with readings called \"F9\""]),
        ("[noise]\nS = \"constnt\"", &["line 8", "\"constant\""]),
        ("[noise]\nS.sd = 0", &["line 8", "positive"]),
        ("[noise]\nZ = \"constant\"", &["line 8", "S and X"]),
        ("[units]\ntime = \"mg\"", &["line 8", "no unit of time"]),
        ("[solver]\npoints = 1000", &["line 8", "60"]),
    ];
    for (mistake, words) in mistakes {
        scratch
            .write("study.toml", study("haldane", mistake))
            .refuses(&["fit", "study.toml"], &[&["study.toml"], *words].concat());
    }
}

#[test]
fn missing_files_columns_models_and_constants_are_named() {
    let scratch = with_samples();
    scratch.refuses(&["fit", "nothing.toml"], &["nothing.toml", "no such file"]);
    scratch.refuses(&["fit", "nothing.csv", "--model", "haldane"], &["nothing.csv"]);
    scratch.refuses(&["fit", "samples.csv", "--model", "haldan"], &["\"haldane\""]);
    scratch.refuses(&["fit", "samples.csv", "--model", "haldane-uptake"], &["X", "[parameters]"]);
    scratch.refuses(&["fit", "samples.csv", "--model", "haldane", "--starts", "70000"], &["65536"]);
    let text = study("haldane", "")
        .replace("\"samples.csv\"", "\"samples.csv\"\nsignals.S.column = \"Phenol\"");
    scratch.write("study.toml", text).refuses(&["fit", "study.toml"], &["samples.csv", "Phenol"]);
    scratch.write("few.csv", format!("{HEADER}\nA,0,100,5\nA,4,90,11\nA,8,61,28\n"));
    for command in ["fit", "check"] {
        scratch
            .refuses(&[command, "few.csv", "--model", "haldane"], &["6 readings for 7 parameters"]);
    }
}

#[test]
fn empty_binary_huge_and_newer_files_are_refused() {
    let scratch = with_samples();
    let files: [(&[u8], &str); 4] = [
        (b"", "format = 1"),
        (b"\x00\xff\xfe\x01", "UTF-8"),
        (b"format = 2\nnew = 1", "upgrade"),
        (&[b'#'; 4_000_001], "limit"),
    ];
    for (bytes, word) in files {
        scratch.write("bad.toml", bytes).refuses(&["fit", "bad.toml"], &["bad.toml", word]);
        scratch.refuses(&["fit", "samples.csv", "--model", "bad.toml"], &["bad.toml", word]);
    }
    scratch.write("bad.toml", "format = 1\n[states]\nS = { rate = \"-2 * (S\" }");
    scratch.refuses(
        &["fit", "samples.csv", "--model", "bad.toml"],
        &["bad.toml, line 3", "closing bracket"],
    );
}

#[test]
fn a_study_saved_by_a_windows_editor_is_read() {
    let (scratch, text) = (with_samples(), study("haldane", "").replace('\n', "\r\n"));
    let utf16: Vec<u8> =
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [format!("\u{feff}{text}").into_bytes(), utf16] {
        assert!(
            scratch
                .write("study.toml", bytes)
                .text(&["check", "study.toml"])
                .contains("13 values to 120 readings")
        );
    }
}

#[test]
fn a_unit_that_had_to_be_assumed_is_said() {
    let scratch = Scratch::new();
    scratch.write("samples.csv", table("run,time (h),S (g/L),X (mg/L)", &Flasks::paper().exact()));
    let result = scratch
        .write("study.toml", study("haldane", "[parameters]\nY = 0.59"))
        .json(&["check", "study.toml"]);
    assert!(warned(&result, "assumed-unit").contains("mg/g"));
}

#[test]
fn a_table_that_cannot_be_read_is_not_asked_for_its_model() {
    let scratch = Scratch::new();
    scratch.write("cut.xlsx", b"PK\x03\x04\x14\0");
    for command in ["fit", "check"] {
        scratch.refuses(&[command, "missing.csv"], &["missing.csv", "no such file"]);
        assert!(!scratch.refuses(&[command, "cut.xlsx"], &["cut.xlsx"]).contains("model"));
    }
}

#[test]
fn too_many_groups_are_refused_before_the_fit() {
    let rows = (0..25).flat_map(|strain| {
        (0..4).map(move |time| format!("K{strain},{time},{}\n", 90 - 20 * time))
    });
    let scratch = Scratch::new();
    scratch.write("a.csv", format!("Strain,time (h),S (mg/L)\n{}", String::from_iter(rows)));
    scratch
        .refuses(&["compare", "a.csv", "--model", "first-order", "--by", "Strain"], &["24 groups"]);
}

#[test]
fn a_key_or_a_section_that_stands_twice_names_both_lines() {
    let scratch = Scratch::new();
    scratch.write("a.toml", "format = 1\n[parameters]\nb = 0\nY = 1\nb = { min = 0 }\n");
    scratch.refuses(&["fit", "a.toml"], &["line 5", "also set on line 3"]);
    scratch.write("a.toml", "format = 1\n[parameters]\nb = 0\n[parameters] # mine\nY = 1\n");
    scratch.refuses(&["fit", "a.toml"], &["line 4", "also begins on line 2"]);
}
