//! `simulate`, and the values that studies take from earlier results.

use serde_json::Value;

use crate::support::{Scratch, exactly};

/// The simulated values of one signal, over all runs.
pub fn signal(result: &Value, name: &str) -> Vec<f64> {
    let observations = result["observations"].as_array().unwrap().iter();
    observations.filter(|o| o["signal"] == name).map(|o| o["value"].as_f64().unwrap()).collect()
}

/// The fitted, derived or given entries with this name.
pub fn entries<'a>(result: &'a Value, name: &str) -> Vec<&'a Value> {
    let lists = ["parameters", "derived", "fixed"].map(|list| result[list].as_array().unwrap());
    lists.into_iter().flatten().filter(|entry| entry["name"] == name).collect()
}

pub fn estimates(result: &Value, name: &str) -> Vec<f64> {
    entries(result, name).iter().map(|entry| entry["estimate"].as_f64().unwrap()).collect()
}

/// The messages of the warnings with this code, joined.
pub fn warned(result: &Value, code: &str) -> String {
    let warnings = result["warnings"].as_array().unwrap().iter();
    warnings.filter(|w| w["code"] == code).map(|w| w["message"].as_str().unwrap()).collect()
}

/// The numbers in one column of one of the result's own tables.
pub fn column(result: &Value, id: &str, label: &str) -> Vec<f64> {
    let table = result["tables"].as_array().unwrap().iter().find(|t| t["id"] == id).unwrap();
    let index = table["columns"].as_array().unwrap().iter().position(|c| c["label"] == label);
    let cells = table["rows"].as_array().unwrap().iter().map(|row| &row[index.unwrap()]);
    cells.map(|cell| cell.as_f64().or(cell["estimate"].as_f64()).unwrap()).collect()
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], relative: f64) {
    assert!(!expected.is_empty(), "there is nothing to compare");
    let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= relative * b.abs();
    let all_close = found.len() == expected.len() && found.iter().zip(expected).all(is_close);
    assert!(all_close, "{found:?} is not within {relative} of {expected:?}");
}

const DECAY: &str =
    "format = 1\nparameters.k = { unit = '1/time' }\nstates.S = { rate = '-k * S' }";

#[test]
fn noise_follows_its_seed_and_has_the_stated_size() {
    let scratch = Scratch::new();
    let study = "format = 1\nmodel = 'decay.toml'\nparameters = { k = 0, S_0 = 100 }";
    scratch.write("decay.toml", DECAY).write("s.toml", study);
    let noisy = |seed| {
        let flags = ["--times", "1:4000:1", "--noise", "S=3+4%", "--seed", seed];
        signal(&scratch.json(&[&["simulate", "s.toml"], &flags[..]].concat()), "S")
    };
    let values = noisy("7");
    assert_eq!(values, noisy("7"));
    assert_ne!(values, noisy("8"));
    let variance = values.iter().map(|value| (value - 100.0).powi(2)).sum::<f64>() / 4000.0;
    assert_close(&[variance.sqrt()], &[5.0], 0.04);
}

#[test]
fn a_missing_constant_is_named_with_the_line_to_add() {
    let scratch = Scratch::new();
    scratch.copy("data/ph2mo-oxygen-log").copy("data/uptake-4np");
    let without = |path: &str, line: &str| {
        let text = scratch.read(path);
        let kept: Vec<&str> = text.lines().filter(|own| !own.starts_with(line)).collect();
        let changed = path.replace("study", "changed");
        scratch.write(&changed, kept.join("\n"));
        changed
    };
    let oxygen = "data/ph2mo-oxygen-log/study.toml";
    scratch.refuses(&["fit", &without(oxygen, "kLa")], &["Add kLa = \"... 1/h\"", "[parameters]"]);
    scratch.refuses(&["fit", &without(oxygen, "X ")], &["Add X = ", "[parameters]"]);
    scratch.refuses(&["fit", &without("data/uptake-4np/study.toml", "S1b")], &["S1b.X = "]);

    let molar = scratch.read("data/uptake-4np/study.toml") + "S1a.S_0 = '1 mM'";
    scratch.write("data/uptake-4np/molar.toml", molar);
    scratch.refuses(&["fit", "data/uptake-4np/molar.toml"], &["[compounds]", "molar_mass"]);
}

#[test]
fn an_addition_that_does_not_fit_is_refused_with_the_reason() {
    let scratch = Scratch::new();
    scratch.refuses(&["models", "ph2mo+lag"], &["tau"]);
    scratch.refuses(&["models", "haldane-rate+lag"], &["over time"]);
    scratch.refuses(&["models", "haldane+probe-lag"], &["dissolved oxygen"]);
    scratch.refuses(&["models", "mixture+correlations"], &["bead-reactor"]);
}

#[test]
fn simulating_from_a_result_gives_its_curves_held_out_run_included() {
    let scratch = Scratch::new();
    scratch.copy("data/mixture");
    let fit = scratch.json(&["fit", "data/mixture", "--intervals", "wald", "--out", "result"]);
    let simulated = scratch.json(&["simulate", "data/mixture", "--from", "result"]);
    let curves = fit["curves"].as_array().unwrap().iter().filter(|c| c["y"]["label"] == "S2");
    let predicted = curves.flat_map(|curve| curve["readings"]["predicted"].as_array().unwrap());
    let values = exactly(4 * 45, signal(&simulated, "S2"));
    assert_eq!(values.len(), predicted.clone().count());
    assert!(predicted.zip(values).all(|(a, b)| (a.as_f64().unwrap() - b).abs() < 1e-3));
}

#[test]
fn a_held_out_run_is_not_predicted_from_a_late_first_reading() {
    let scratch = Scratch::new();
    let study = "format = 1\nmodel = 'decay.toml'\nhold_out = ['B']\ndata = [{ file = 'd.csv' }]\n";
    let rows = "run,time,S\nA,0,80.1\nA,1,39.9\nA,2,20.1\nA,3,9.9\nB,1,20\nB,2,10\n";
    scratch.write("decay.toml", DECAY).write("d.csv", rows).write("s.toml", study);
    assert!(warned(&scratch.json(&["fit", "s.toml"]), "not-predicted").contains("B.S_0 = "));

    scratch.write("s.toml", format!("{study}runs.B.S_0 = 40"));
    assert!(column(&scratch.json(&["fit", "s.toml"]), "predictions", "RMS error")[0] < 0.1);
}

#[test]
fn a_value_that_a_result_does_not_determine_cannot_be_taken_from_it() {
    let scratch = Scratch::new();
    scratch.copy("data/hybrid-sbr");
    let study = "format = 1\nmodel = 'grau'\ndata = [{ file = 'data/hybrid-sbr/table-3.csv' }]\n";
    scratch.write("s.toml", format!("{study}parameters.a = {{ from = 'line' }}"));
    scratch.refuses(&["fit", "s.toml"], &["no result at line", "Fit that study first"]);
    scratch.text(&["classic", "data/hybrid-sbr/grau.toml", "--out", "line"]);
    scratch.refuses(&["fit", "s.toml"], &["a is not determined in line"]);
}
