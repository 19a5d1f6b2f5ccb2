//! The routine after each experiment: refit, diff, trend and report.

use serde_json::{Value, json};

use crate::support::Scratch;

const DECAY: &str = r#"format = 1
parameters.k = { unit = "1/time" }
states.S = { rate = "-k * S" }
"#;

/// Writes `NAME.toml` and its readings: first-order decay at this rate, with a little scatter.
pub fn decay_study(scratch: &Scratch, name: &str, rate: f64, more: &str) {
    let row = |t: i32| {
        let time = f64::from(t);
        format!("{t},{}\n", 100.0 * (-rate * time).exp() + 0.5 * (time * time).sin())
    };
    scratch
        .write("decay.toml", DECAY)
        .write(
            &format!("{name}.csv"),
            "time (h),S (mg/L)\n".to_owned() + &(0..12).map(row).collect::<String>(),
        )
        .write(
            &format!("{name}.toml"),
            format!(
                "format = 1\nmodel = \"decay.toml\"\n{more}\n[[data]]\nfile = \"{name}.csv\"\n"
            ),
        );
}

pub fn stored(scratch: &Scratch, folder: &str) -> Value {
    serde_json::from_str(&scratch.read(&format!("{folder}/result.json"))).unwrap()
}

fn rate(result: &Value) -> f64 {
    let mut parameters = result["parameters"].as_array().unwrap().iter();
    parameters.find(|parameter| parameter["name"] == "k").unwrap()["estimate"].as_f64().unwrap()
}

/// Refits everything, expecting this exit code, and returns each study's outcome.
fn refit(scratch: &Scratch, code: i32) -> Vec<Value> {
    let output = scratch.expect(code, &["refit", "--json", "--out", "fits"]);
    let summary: Value = serde_json::from_slice(&output.stdout).unwrap();
    summary["studies"].as_array().unwrap().clone()
}

fn statuses(scratch: &Scratch, code: i32) -> Vec<Value> {
    refit(scratch, code).iter().map(|study| study["status"].clone()).collect()
}

#[test]
fn refit_fits_what_changed_and_keeps_the_earlier_result() {
    let scratch = Scratch::new();
    decay_study(&scratch, "a", 0.2, "");
    decay_study(&scratch, "b", 0.2, "");
    assert_eq!(statuses(&scratch, 0), ["fitted", "fitted"]);
    let first = scratch.read("fits/b/result.json");

    decay_study(&scratch, "a", 0.2, "");
    decay_study(&scratch, "b", 0.4, "");
    let outcomes = refit(&scratch, 0);
    assert_eq!([&outcomes[0]["status"], &outcomes[1]["status"]], ["unchanged", "fitted"]);
    assert_eq!(outcomes[1]["moved"], json!(["k"]));
    assert!((rate(&stored(&scratch, "fits/b")) - 0.4).abs() < 0.01);
    assert_eq!(scratch.read("fits/b/earlier/0001/result.json"), first);

    std::fs::remove_file(scratch.path("fits/a/report.html")).unwrap();
    assert_eq!(statuses(&scratch, 0), ["fitted", "unchanged"]);
    assert!(!scratch.path("fits/a/earlier").exists(), "an identical result is not kept twice");
    scratch.write("decay.toml", format!("{DECAY}# edited"));
    assert_eq!(statuses(&scratch, 0), ["fitted", "fitted"]);
}

#[test]
fn a_broken_study_stops_no_other_and_is_named() {
    let scratch = Scratch::new();
    for name in ["a", "b", "c"] {
        decay_study(&scratch, name, 0.2, "");
    }
    scratch.write("a.toml", "format = 1\nmodel = \"unclosed").write("b.csv", "time (h),S\n0,1O0\n");
    let output = scratch.expect(1, &["refit", "--threads", "1"]);
    let summary = String::from_utf8(output.stdout).unwrap();
    assert!(
        summary.contains("FAILED   a.toml") && summary.contains("FAILED   b.toml"),
        "{summary}"
    );
    assert!(summary.contains("1 fitted, 0 unchanged, 2 failed"));
    assert!(scratch.path("fits/c/report.html").exists());
}

#[test]
fn a_study_that_fixes_everything_is_skipped_and_one_with_a_wrong_header_fails() {
    let scratch = Scratch::new();
    let study = |more: &str| {
        format!(
            "format = 1\nmodel = \"monod-rate\"\nparameters.Ks = 2\n{more}\n[[data]]\nfile = \"a.csv\""
        )
    };
    scratch.write("a.csv", "S,raet\n1,2\n2,3\n3,3.5\n");
    scratch.write("fixed.toml", study("parameters.mu_max = 6")).write("free.toml", study(""));
    assert_eq!(statuses(&scratch, 1), ["skipped", "failed"]);
}

#[test]
fn studies_with_one_name_do_not_overwrite_each_other() {
    let scratch = Scratch::new();
    decay_study(&scratch, "a", 0.2, "name = \"same\"");
    decay_study(&scratch, "b", 0.4, "name = \"Same\"");
    assert_eq!(statuses(&scratch, 1), ["failed", "failed"]);
}

#[test]
fn refit_keeps_the_settings_of_the_last_fit() {
    let scratch = Scratch::new();
    let flags = ["fit", "a.toml", "--intervals", "wald", "--starts", "5", "--seed", "77"];
    decay_study(&scratch, "a", 0.2, "");
    scratch.text(&flags);
    decay_study(&scratch, "a", 0.3, "");
    scratch.text(&["refit"]);
    assert_eq!(stored(&scratch, "fits/a"), scratch.json(&flags));
}

#[test]
fn a_study_is_refitted_after_the_one_whose_result_it_reads() {
    let scratch = Scratch::new();
    decay_study(&scratch, "a", 0.2, "parameters.k = { from = \"fits/z\", within = \"1%\" }");
    for source_rate in [0.2, 0.25] {
        decay_study(&scratch, "z", source_rate, "");
        assert_eq!(statuses(&scratch, 0), ["fitted", "fitted"]);
        assert!((rate(&stored(&scratch, "fits/a")) / source_rate - 1.0).abs() < 0.03);
    }
    assert_eq!(statuses(&scratch, 0), ["unchanged", "unchanged"]);
}

#[test]
fn json_alone_saves_nothing() {
    let scratch = Scratch::new();
    decay_study(&scratch, "a", 0.2, "");
    assert_eq!(scratch.json(&["refit"])["saved"], false);
    assert!(!scratch.path("fits").exists());
}

#[test]
fn diff_tells_a_move_from_scatter_by_its_exit_code() {
    let scratch = Scratch::new();
    for (name, rate) in [("a", 0.2), ("near", 0.2005), ("far", 0.22)] {
        decay_study(&scratch, name, rate, "");
    }
    scratch.text(&["refit"]);
    let near = scratch.json(&["diff", "fits/a", "fits/near"]);
    assert_eq!(near["changes"][0]["status"], "within-uncertainty");
    let far = scratch.expect(3, &["diff", "fits/a", "fits/far/result.json"]);
    assert!(String::from_utf8(far.stdout).unwrap().contains("MOVED"));

    scratch.refuses(&["diff", "fits/a"], &["no earlier result"]);
    decay_study(&scratch, "a", 0.3, "");
    scratch.text(&["refit"]);
    scratch.expect(3, &["diff", "fits/a"]);
    assert_eq!(scratch.json(&["trend", "fits/a"])["references"][1]["source"], "latest");
}

#[test]
fn the_trend_follows_dates_then_names_in_one_unit() {
    let scratch = Scratch::new();
    decay_study(&scratch, "week10", 0.3, "units.time = \"d\"");
    decay_study(&scratch, "week9", 0.2, "");
    decay_study(&scratch, "zero", 0.1, "date = 2020-01-31");
    scratch.text(&["refit"]);
    let table = scratch.read("fits/all-trend/tables/trend-decay-toml.csv");
    let rows: Vec<Vec<&str>> =
        table.lines().map(|line| line.split(',').skip(1).collect()).collect();
    assert_eq!(rows[0][2], "k (1/h)");
    for (row, (name, rate)) in
        rows[1..].iter().zip([("zero", 0.1), ("week9", 0.2), ("week10", 0.3)])
    {
        assert_eq!(row[0], name);
        assert!((row[2].parse::<f64>().unwrap() - rate).abs() < 0.01, "{table}");
    }
    assert_eq!(rows.len(), 4);
    assert!(scratch.path("fits/all-trend/figures/trend-decay-toml.png").exists());
}

#[test]
fn report_makes_the_same_files_from_the_result_alone() {
    let (scratch, elsewhere) = (Scratch::new(), Scratch::new());
    decay_study(&scratch, "a", 0.2, "");
    scratch.text(&["fit", "a.toml"]);
    elsewhere
        .write("result.json", scratch.read("fits/a/result.json"))
        .text(&["report", "result.json"]);
    let hashes = scratch.read("fits/a/.batchfit/files.sha256");
    assert!(hashes.contains("report.xlsx") && hashes.contains("figures/fit.png"));
    assert_eq!(elsewhere.read(".batchfit/files.sha256"), hashes);
}

#[test]
fn report_refuses_what_it_cannot_read() {
    let scratch = Scratch::new();
    scratch
        .write("later.json", r#"{"format": 2, "command": "fit"}"#)
        .write("cut.json", r#"{"format": 1, "comm"#);
    scratch.refuses(&["report", "later.json"], &["later.json", "format 2", "newer"]);
    scratch.refuses(&["report", "cut.json"], &["cut.json", "line 1"]);
    scratch.refuses(&["report", "missing"], &["missing"]);
}

#[test]
fn diff_shows_a_constant_that_is_now_fixed() {
    let scratch = Scratch::new();
    decay_study(&scratch, "free", 0.2, "");
    decay_study(&scratch, "fixed", 0.2, "parameters.floor = 0.25");
    let model =
        DECAY.replace("-k * S\" }", "-k * (S - floor)\" }\nparameters.floor = { unit = \"S\" }");
    scratch.write("decay.toml", model).text(&["refit"]);
    let forward = scratch.text(&["diff", "fits/free", "fits/fixed"]);
    assert!(forward.contains("now fixed") && forward.contains("0.25"), "{forward}");
    assert!(scratch.text(&["diff", "fits/fixed", "fits/free"]).contains("now fitted"));
}

#[test]
fn diff_and_trend_say_what_to_name_instead() {
    let scratch = Scratch::new();
    decay_study(&scratch, "a", 0.2, "");
    scratch.text(&["fit", "a.toml"]);
    scratch.refuses(&["diff", "a.toml"], &["a.toml is not a batchfit result", "fits/a"]);
    let folder = std::path::Path::new("fits").join("a");
    scratch.refuses(&["trend"], &[&format!("batchfit trend {}\n", folder.display())]);
}
