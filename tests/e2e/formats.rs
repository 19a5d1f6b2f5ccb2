//! The files of released formats open in this version. Never edit the files under `tests/formats/`.

use serde_json::Value;

use crate::flasks::{assert_near, number};
use crate::support::{Scratch, field};

const FIRST: &str = "tests/formats/1";
const SECOND: &str = "tests/formats/1-second-release";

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

fn frozen_result(scratch: &Scratch, folder: &str) -> Value {
    serde_json::from_str(&scratch.copy(folder).read(&format!("{folder}/result.json"))).unwrap()
}

#[test]
fn the_result_of_each_release_opens_whole() {
    for folder in [FIRST, SECOND] {
        let (scratch, result) = (Scratch::new(), format!("{folder}/result.json"));
        let frozen = frozen_result(&scratch, folder);
        assert_kept(&frozen, &scratch.json(&["report", &result]), "result");
        scratch.text(&["report", &result, "--out", "again"]);
        assert!(scratch.read("again/report.md").contains(frozen["verdict"].as_str().unwrap()));
    }
}

#[test]
fn the_study_and_model_of_each_release_give_the_frozen_result() {
    for (folder, names) in [
        (FIRST, &["mu_max", "Ks", "KI", "Y", "S_0", "S_peak"][..]),
        (SECOND, &["top", "half", "gain", "wait", "toluene_0", "affinity"]),
    ] {
        let scratch = Scratch::new();
        let frozen = frozen_result(&scratch, folder);
        let result = scratch.json(&["fit", folder]);
        assert_eq!(field(&result, "points"), field(&frozen, "points"));
        for name in names {
            for field in ["estimate", "lower", "upper"] {
                assert_near(number(&result, name, field), number(&frozen, name, field), 2e-3);
            }
        }
    }
}

#[test]
fn the_other_studies_of_the_second_release_open() {
    let scratch = Scratch::new();
    let auto = scratch.copy(SECOND).text(&["check", &format!("{SECOND}/auto.toml")]);
    assert!(auto.contains("108 readings from 6 runs"), "{auto}");
    // The log has a kLa of 0.5 1/min, and a pulse of 1 mg/(L·min) for 18 min.
    let day = scratch.json(&["our", &format!("{SECOND}/day.toml")]);
    assert_near(number(&day, "kLa", "estimate"), 0.5, 0.02);
    assert_near(number(&day, "OC", "estimate"), 18.0, 0.02);
}
