//! The files of released formats open in this version. Never edit the files under `tests/formats/`.

use serde_json::Value;

use crate::flasks::{assert_near, number};
use crate::support::{Scratch, field};

const FOLDER: &str = "tests/formats/1";

/// Every field of `old` is in `new` with the same value; later versions may add more.
fn assert_kept(old: &Value, new: &Value, path: &str) {
    let assert_part_kept = |old, new: Option<&Value>, path: String| {
        assert_kept(old, new.unwrap_or_else(|| panic!("{path} is missing")), &path);
    };
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => {
            for (key, old) in old {
                assert_part_kept(old, new.get(key), format!("{path}.{key}"));
            }
        }
        (Value::Array(old), Value::Array(new)) => {
            for (index, old) in old.iter().enumerate() {
                assert_part_kept(old, new.get(index), format!("{path}[{index}]"));
            }
        }
        _ => assert_eq!(old, new, "{path}"),
    }
}

#[test]
fn a_format_1_result_opens_whole() {
    let (scratch, result) = (Scratch::new(), format!("{FOLDER}/result.json"));
    let frozen: Value = serde_json::from_str(&scratch.copy(FOLDER).read(&result)).unwrap();
    assert_kept(&frozen, &scratch.json(&["report", &result]), "result");
    scratch.text(&["report", &result, "--out", "again"]);
    assert!(scratch.read("again/report.md").contains(frozen["verdict"].as_str().unwrap()));
}

#[test]
fn a_format_1_study_and_model_give_the_frozen_result() {
    let scratch = Scratch::new();
    let frozen: Value =
        serde_json::from_str(&scratch.copy(FOLDER).read(&format!("{FOLDER}/result.json"))).unwrap();
    let result = scratch.json(&["fit", FOLDER]);
    assert_eq!(field(&result, "points"), field(&frozen, "points"));
    for name in ["mu_max", "Ks", "KI", "Y", "S_0", "S_peak"] {
        for field in ["estimate", "lower", "upper"] {
            assert_near(number(&result, name, field), number(&frozen, name, field), 2e-3);
        }
    }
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
