//! `kla` and `our`, on logs simulated from known constants.

use serde_json::Value;

use crate::support::Scratch;

fn example() -> Scratch {
    let scratch = Scratch::new();
    scratch.copy("data/respirometry");
    scratch
}

#[track_caller]
fn assert_found(
    list: &Value,
    name: &str,
    run: Option<&str>,
    (truth, unit): (f64, &str),
    within: f64,
) {
    let found = list
        .as_array()
        .unwrap()
        .iter()
        .find(|e| e["name"] == name && e["run"].as_str() == run)
        .unwrap();
    assert!((found["estimate"].as_f64().unwrap() / truth - 1.0).abs() < within, "{found}");
    assert_eq!(found["unit"], unit);
}

#[test]
fn kla_finds_the_rise_and_feeds_a_study() {
    let scratch = example();
    scratch.text(&["kla", "data/respirometry/reaeration.csv"]);
    let result: Value =
        serde_json::from_str(&scratch.read("fits/reaeration-kla/result.json")).unwrap();
    assert_found(&result["parameters"], "kLa", None, (0.5, "1/min"), 0.01);
    assert_found(&result["parameters"], "C_E", None, (7.6, "mg/L"), 0.002);
    let study = scratch
        .read("data/respirometry/study.toml")
        .replace("\"30 1/h\"", "{ from = '../../fits/reaeration-kla/result.json' }");
    let uptake =
        scratch.write("data/respirometry/study.toml", study).json(&["our", "data/respirometry"]);
    assert_eq!(uptake["derived"][0]["includes"][0], "kLa");
}

#[test]
fn a_log_that_never_rises_gives_no_kla() {
    let rows: String =
        (0..30).map(|second| format!("{second},{}\n", 8.0 - f64::from(second) / 8.0)).collect();
    let scratch = Scratch::new();
    let output =
        scratch.write("t.csv", format!("t (s),DO (mg/L)\n{rows}")).expect(1, &["kla", "t.csv"]);
    assert!(String::from_utf8_lossy(&output.stderr).contains("never rises"));
}

#[test]
fn our_gives_the_oxidation_coefficient_of_the_model() {
    let result = example().json(&["our", "data/respirometry/study.toml"]);
    for (run, dose) in [("R1", 0.53), ("R2", 1.06)] {
        let closed_form = 1.0 + 2.92 * (1.0f64 + dose / 2.0).ln() / dose;
        assert_found(&result["derived"], "Y_OS", Some(run), (closed_form, "mol/mol"), 0.005);
        assert_found(
            &result["derived"],
            "OC",
            Some(run),
            (closed_form * dose * 31.998, "mg/L"),
            0.005,
        );
    }
    assert_eq!(result["warnings"], Value::Array(Vec::new()));
}

#[test]
fn a_fit_to_the_computed_rate_recovers_the_constants() {
    let scratch = example();
    let study = scratch
        .read("data/respirometry/study.toml")
        .replace("[parameters]", "signals.OUR.oxygen = 'DO'\n[parameters]");
    let result = scratch.write("data/respirometry/study.toml", study).json(&[
        "fit",
        "data/respirometry",
        "--intervals",
        "wald",
    ]);
    for (name, truth) in [("a", 0.687), ("c", 0.0205), ("e", 2.92), ("tau", 0.05)] {
        let found =
            result["parameters"].as_array().unwrap().iter().find(|e| e["name"] == name).unwrap();
        let [estimate, error] = ["estimate", "std_error"].map(|key| found[key].as_f64().unwrap());
        assert!((estimate - truth).abs() < 2.0 * error, "{found}");
    }
}

#[test]
fn our_asks_for_its_constants_and_notices_a_wrong_baseline() {
    let scratch = example();
    let log = "data/respirometry/doses.csv";
    scratch.refuses(&["our", log], &["--kla", "--closed"]);
    let result = scratch.json(&["our", log, "--kla", "30 1/h", "--saturation", "7.4"]);
    assert_eq!(result["warnings"][0]["code"], "baseline");
}

#[test]
fn given_rates_are_integrated_in_their_own_unit_of_time() {
    let rows: String = (0..=60)
        .map(|minute| format!("{minute},{}\n", if minute <= 30 { 12 } else { 0 }))
        .collect();
    let result = Scratch::new()
        .write("t.csv", format!("t (min),OUR (mg/L/h)\n{rows}"))
        .json(&["our", "t.csv"]);
    assert_found(&result["derived"], "OC", Some("t"), (12.0 * 30.5 / 60.0, "mg/L"), 1e-9);
}

#[test]
fn a_closed_respirometer_gives_a_slope_for_each_fall() {
    let (scratch, log) = (example(), "data/respirometry/closed.csv");
    let result = scratch.json(&["our", log, "--closed"]);
    for (name, rate) in [("OUR_1", 0.2), ("OUR_2", 0.25), ("OUR_3", 0.3)] {
        assert_found(&result["derived"], name, None, (rate, "mg/(L·min)"), 0.015);
    }
    let result = scratch.json(&["our", log, "--closed", "--window", "840..1320 s"]);
    assert_found(&result["derived"], "OUR", None, (0.25, "mg/(L·min)"), 0.015);
}
