//! `ingest` and `calibrate`.

use serde_json::Value;

use crate::support::{Scratch, exactly};

fn example() -> Scratch {
    let scratch = Scratch::new();
    scratch.copy("data/raw-signals");
    scratch
}

fn estimate(list: &Value, name: &str) -> Value {
    list.as_array().unwrap().iter().find(|entry| entry["name"] == name).unwrap().clone()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn every_observation_names_its_file_and_row() {
    let scratch = example();
    let result = scratch.json(&["ingest", "data/raw-signals/study.toml"]);
    let table = scratch.read("data/raw-signals/samples.csv");
    let observations = result["observations"].as_array().unwrap();
    assert_eq!(observations.len(), 168);
    for observation in exactly(84, observations.iter().filter(|one| one["signal"] == "X")) {
        assert_eq!(observation["file"], "samples.csv");
        let row = table.lines().nth(number(&observation["row"]) as usize - 1).unwrap();
        let cells: Vec<_> = row.split(',').collect();
        let dilution = if cells[5] == "1:2" { 2.0 } else { 1.0 };
        let expected = (cells[3].parse::<f64>().unwrap() - 0.041) * 343.75 * dilution;
        assert!((number(&observation["value"]) - expected).abs() < 1e-9, "{row}");
    }
    assert!(observations.iter().any(|observation| observation["below_limit"] == true));
}

#[test]
fn the_tidy_table_is_written_only_on_request() {
    let scratch = example();
    assert!(
        scratch.text(&["ingest", "data/raw-signals"]).contains("168 readings of S and X in 4 runs")
    );
    assert!(!scratch.path("fits").exists());
    scratch.text(&["ingest", "data/raw-signals", "--out", "tidy"]);
    assert_eq!(scratch.read("tidy/tables/observations.csv").lines().count(), 169);
}

#[test]
fn a_bare_table_needs_no_model_and_takes_flags() {
    let scratch = Scratch::new();
    scratch.write("t.csv", "Day;Nitrate (mg N/L);Pressure (Pa)\n2;1,234;5\n");
    scratch.refuses(&["ingest", "t.csv"], &["t.csv", "row 2", "1,234", "decimal"]);
    let first = &scratch.json(&["ingest", "t.csv", "--decimal", ","])["observations"][0];
    assert_eq!(
        (&first["signal"], &first["value"], &first["time_unit"]),
        (&"Nitrate".into(), &1.234.into(), &"d".into())
    );
}

#[test]
fn the_reason_for_an_exclusion_reaches_the_report() {
    let scratch = example();
    let study = scratch.read("data/raw-signals/study.toml")
        + "[[exclude]]\nrun = 'F2'\nreason = 'cracked flask'\n";
    scratch.write("data/raw-signals/study.toml", study).text(&[
        "ingest",
        "data/raw-signals",
        "--out",
        "tidy",
    ]);
    assert!(scratch.read("tidy/report.md").contains("cracked flask"));
    let table = scratch.read("tidy/tables/observations.csv");
    assert!(exactly(1 + 3 * 42, table.lines()).iter().all(|line| !line.contains("F2")));
}

#[test]
fn calibrate_finds_its_columns_and_the_simulated_slope() {
    let scratch = example();
    let result =
        scratch.json(&["calibrate", "data/raw-signals/standards.csv", "--reading", "330000"]);
    let slope = estimate(&result["parameters"], "slope");
    assert!(number(&slope["lower"]) < 3300.0 && 3300.0 < number(&slope["upper"]), "{slope}");
    assert_eq!(estimate(&result["derived"], "LOD")["unit"], "mg/L");
    let reading = &result["tables"][0]["rows"][0];
    assert!(number(&reading[3]) < 100.0 && 100.0 < number(&reading[4]), "{reading}");
    assert_eq!(
        scratch.json(&["calibrate", "data/raw-signals/study.toml"])["parameters"],
        result["parameters"]
    );
}

#[test]
fn calibrate_reads_a_folder_of_peak_tables() {
    let scratch = Scratch::new();
    for (name, area) in [("a", 100), ("b", 200), ("c", 400)] {
        scratch
            .write(&format!("hplc/{name}.txt"), format!("Peak#\tR.Time\tArea\n1\t4.3\t{area}\n"));
    }
    let levels = ["--level", "a=5", "--level", "b=10", "--level", "c=20"];
    let result = scratch.json(&[&["calibrate", "hplc", "--peak", "4..5"][..], &levels].concat());
    assert!((number(&estimate(&result["parameters"], "slope")["estimate"]) - 20.0).abs() < 1e-9);
}

#[test]
fn too_few_standards_are_refused() {
    Scratch::new()
        .write("s.csv", "x,y\n1,2\n2,4\n")
        .refuses(&["calibrate", "s.csv"], &["at least 3"]);
}

#[test]
fn both_lines_that_calibrate_prints_give_the_concentration_in_a_study() {
    let scratch = Scratch::new();
    scratch
        .write("c.csv", "Phenol (mg/L),Area\n10,51000\n50,251000\n100,501000\n200,7\n")
        .write("t.csv", "time (h),Area\n0,201000\n");
    let printed = scratch.text(&["calibrate", "c.csv", "--skip-rows", "5", "--weights", "1/x"]);
    let lines: Vec<_> =
        printed.lines().rev().filter(|line| line.starts_with("  c = {")).take(2).collect();
    assert_eq!(lines.len(), 2, "{printed}");
    for line in lines {
        let signal = "signals.S = { column = 'Area', calibration = 'c' }";
        let study =
            format!("format = 1\n[[data]]\nfile = 't.csv'\n{signal}\n[calibrations]\n{line}");
        let read = scratch.write("s.toml", study).json(&["ingest", "s.toml"]);
        assert!((number(&read["observations"][0]["value"]) - 40.0).abs() < 1e-6, "{line}");
    }
}

#[test]
fn a_lowest_value_that_is_a_limit_is_shown_as_one() {
    let scratch = Scratch::new();
    scratch.write(
        "t.csv",
        "time (h),S (mg/L),X (mg/L)\n0,90,5\n1,70,15\n2,50,25\n3,30,35\n4,10,45\n5,<0.5,50\n",
    );
    for command in ["check", "ingest"] {
        let result = scratch.json(&[command, "t.csv", "--model", "monod"]);
        assert!(result["tables"][0]["rows"][0].to_string().contains("\"< 0.5\",90"), "{command}");
    }
}

#[test]
fn a_run_spoilt_by_one_reading_is_marked_among_the_classical_values() {
    let scratch = Scratch::new();
    let samples = |slip: f64| {
        let rows =
            (1..=4).flat_map(|run| (0..8).map(move |hour| (run, hour))).map(|(run, hour)| {
                let biomass = 10.0 * (0.3 * f64::from(hour)).exp();
                let substrate =
                    150.0 + f64::from(run) - (biomass - 10.0) / 0.5 + f64::from(hour).sin();
                let factor = if (run, hour) == (3, 3) { slip } else { 1.0 };
                format!("F{run},{hour},{},{biomass}\n", factor * substrate)
            });
        "run,time (h),S (mg/L),X (mg/L)\n".to_owned() + &rows.collect::<String>()
    };
    for (slip, is_marked) in [(1.0, false), (10.0, true)] {
        scratch.write("t.csv", samples(slip)).text(&["classic", "t.csv", "--model", "haldane"]);
        let report = scratch.read("fits/t-classic/report.md");
        assert_eq!(report.contains("Y of F3"), is_marked, "{report}");
        assert_eq!(report.contains("poor-regression") || report.contains("R² below"), is_marked);
    }
}
