//! What helps a new user start: init, schema, completions and help.

use std::fs;

use calamine::{Reader, Xlsx};

use crate::support::Scratch;

/// Exponential growth at 0.2 1/h with a yield of 0.5, read as OD at 400 mg/L for each unit.
fn raw_readings() -> String {
    let row = |hour: i32| {
        let biomass = 10.0 * (0.2 * f64::from(hour)).exp();
        format!(
            "A,{hour},{},{},\"see \"\"notes\"\"\"\n",
            500.0 - (biomass - 10.0) / 0.5,
            biomass / 400.0
        )
    };
    "Flask,Time (h),Phenol (mg/L),OD600,Remark\n".to_owned() + &(0..10).map(row).collect::<String>()
}

#[test]
fn init_maps_the_columns_and_asks_for_the_calibration_that_it_cannot_know() {
    let scratch = Scratch::new();
    scratch.write("my data/flasks.csv", raw_readings());
    let printed = scratch.text(&["init", "my data/flasks.csv", "--out", "studies"]);
    assert!(printed.contains("haldane") && printed.contains("Give the calibration"), "{printed}");
    assert!(scratch.text(&["check", "studies/flasks.toml"]).contains("uncalibrated"));

    let study =
        scratch.read("studies/flasks.toml").replace("\nod = { slope = 1", "\nod = { slope = 400");
    let read =
        scratch.write("studies/flasks.toml", &study).json(&["ingest", "studies/flasks.toml"]);
    let first = |signal: &str| {
        let mut observations = read["observations"].as_array().unwrap().iter();
        observations.find(|row| row["signal"] == signal).unwrap()["value"].as_f64().unwrap()
    };
    assert!((first("X") - 10.0).abs() < 1e-9 && first("S") == 500.0);

    scratch.refuses(&["init", "my data/flasks.csv", "--out", "studies"], &["exists already"]);
    assert_eq!(scratch.read("studies/flasks.toml"), study);
}

#[test]
fn init_proposes_the_model_that_the_columns_suit() {
    for (header, model) in [
        ("run,time (h),S (mg/L),X (mg/L)", "haldane"),
        ("run,time (h),S (mg/L),pH", "first-order"),
        ("run,time (h),S1 (mg/L),S2 (mg/L)", "mixture"),
        ("run,time (h),DO (mg/L),pH", "haldane-respirometry"),
        ("run,time (d),BSB (mg/L),pH", "bod"),
        ("run,S (mg/L),rate (1/h),pH", "haldane-rate"),
        ("Re,Sc,velocity_ratio,Sh", "sherwood"),
    ] {
        let scratch = Scratch::new();
        scratch.write("a.csv", format!("{header}\n1,0,9,1\n1,1,8,2\n1,2,6,3\n"));
        assert_eq!(scratch.json(&["init", "a.csv"])["model"], model);
        assert!(!scratch.path("a.toml").exists());
    }
}

#[test]
fn the_blank_workbook_once_filled_in_needs_no_editing_of_its_study() {
    let scratch = Scratch::new();
    scratch.text(&["init"]);
    let mut blank: Xlsx<_> = calamine::open_workbook(scratch.path("samples.xlsx")).unwrap();
    let headers = blank.worksheet_range("Samples").unwrap().headers().unwrap();
    assert_eq!(headers, ["run", "time (h)", "S (mg/L)", "X (mg/L)"]);

    let mut filled = rust_xlsxwriter::Workbook::new();
    let sheet = filled.add_worksheet().write_row(0, 0, headers).unwrap();
    sheet.write_row_matrix(1, 0, [[1, 0, 90, 5], [1, 2, 70, 15], [1, 4, 30, 35]]).unwrap();
    filled.save(scratch.path("samples.xlsx")).unwrap();
    let saved = fs::read(scratch.path("samples.xlsx")).unwrap();
    scratch.refuses(&["init"], &["samples.xlsx", "exists already"]);
    assert_eq!(fs::read(scratch.path("samples.xlsx")).unwrap(), saved);

    assert!(!scratch.text(&["init", "samples.xlsx"]).contains("To do"));
    assert_eq!(
        scratch.json(&["ingest", "samples.toml"])["observations"].as_array().unwrap().len(),
        6
    );
}

#[test]
fn the_schemas_know_the_keys_of_real_files() {
    let scratch = Scratch::new();
    crate::routine::decay_study(&scratch, "a", 0.2, "");
    let parsed = |name| toml::from_str::<serde_json::Value>(&scratch.read(name)).unwrap();
    let result = scratch.json(&["fit", "a.toml"]);
    for (kind, file) in
        [("study", parsed("a.toml")), ("model", parsed("decay.toml")), ("result", result)]
    {
        let schema = scratch.json(&["schema", kind]);
        let keys = file.as_object().unwrap().keys();
        assert!(keys.len() >= 3, "{kind}: {file}");
        for key in keys {
            assert!(schema["properties"][key]["description"].is_string(), "{kind}.{key}");
        }
    }
}

#[test]
fn every_command_has_help_with_examples_and_is_completed() {
    let scratch = Scratch::new();
    let (help, script) = (scratch.text(&["--help"]), scratch.text(&["completions", "bash"]));
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let listed = listed.take_while(|line| !line.is_empty()).filter(|line| !line.starts_with("   "));
    let commands: Vec<_> = listed.filter_map(|line| line.split_whitespace().next()).collect();
    assert!(commands.contains(&"fit") && commands.last() == Some(&"help"), "{commands:?}");
    for command in commands.into_iter().filter(|command| *command != "help") {
        let examples = scratch.text(&[command, "--help"]);
        let examples = examples.split_once("Example").unwrap_or_default().1;
        assert!(examples.contains(&format!("batchfit {command}")), "{command} has no example");
        assert!(script.contains(&format!("batchfit,{command})")));
    }
}

#[test]
fn init_names_the_sheet_of_standards() {
    let scratch = Scratch::new();
    let mut workbook = rust_xlsxwriter::Workbook::new();
    let sheet = workbook.add_worksheet().write_row(0, 0, ["Time (h)", "Peak area"]).unwrap();
    sheet.write_row_matrix(1, 0, [[0, 900], [2, 700], [4, 500], [6, 300], [8, 100]]).unwrap();
    let sheet = workbook.add_worksheet().set_name("Std").unwrap();
    sheet.write_row(0, 0, ["Phenol (mg/L)", "Area"]).unwrap();
    sheet.write_row_matrix(1, 0, [[10, 100], [50, 500], [100, 1000]]).unwrap();
    workbook.save(scratch.path("lab.xlsx")).unwrap();
    assert!(scratch.text(&["init", "lab.xlsx"]).contains("the sheet \"Std\""));
    let first = &scratch.json(&["ingest", "lab.toml"])["observations"][0]["value"];
    assert!((first.as_f64().unwrap() - 90.0).abs() < 1e-9);
}

#[test]
fn models_says_that_a_file_is_sound_apart_from_its_text() {
    let scratch = Scratch::new();
    let text = scratch.text(&["models", "monod"]);
    let output = scratch.write("mine.toml", &text).expect(0, &["models", "mine.toml"]);
    assert_eq!(output.stdout, text.as_bytes());
    assert!(String::from_utf8(output.stderr).unwrap().contains("mine.toml is a sound model"));
}

#[test]
fn the_embedded_examples_fit_in_an_empty_folder_and_replace_nothing() {
    let scratch = Scratch::new();
    scratch.text(&["examples"]);
    assert!(scratch.text(&["fit", "data/phenol"]).contains("Wang and Loh"));
    scratch
        .write("data/phenol/samples.csv", "mine")
        .refuses(&["examples"], &["samples.csv", "--out"]);
    assert_eq!(scratch.read("data/phenol/samples.csv"), "mine");
}
