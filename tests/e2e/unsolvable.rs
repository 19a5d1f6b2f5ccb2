//! Models that are wrong, or that cannot be solved everywhere, say so.

use serde_json::Value;

use crate::support::Scratch;
use crate::switches::{assert_finds, saved};

fn decay(_: u32, t: f64) -> f64 {
    100.0 * (-0.05 * t).exp()
}

#[track_caller]
fn message(result: &Value, code: &str) -> String {
    let found = result["warnings"].as_array().unwrap().iter().find(|one| one["code"] == code);
    found.unwrap_or_else(|| panic!("no {code} in {}", result["warnings"]))["message"]
        .as_str()
        .unwrap()
        .to_owned()
}

#[test]
fn a_fit_that_ends_against_values_without_a_solution_is_not_reliable() {
    let model = "parameters.k = { unit = '1/time', start = 0.01 }\nterms.room.value = 'ln(0.04 - k)'\nstates.S.rate = '-k * S * (1 + 1e-9 * room)'";
    let result = saved(model, "", 1, decay).json(&["fit", "study.toml"]);
    assert_eq!(result["reliable"], false);
    assert!(
        message(&result, "blocked").contains("room = ln(0.04 - k) has no value with k = 0.04"),
        "{}",
        result["warnings"]
    );
}

#[test]
fn a_profile_that_meets_such_values_is_left_open_and_says_why() {
    let fit = |edge: f64| {
        let model = format!(
            "parameters.k = {{ unit = '1/time', start = 0.01 }}\nstates.S.rate = '-k * S * (1 + 1e-9 * ln({edge} - k))'"
        );
        saved(&model, "", 1, decay).json(&["fit", "study.toml"])
    };
    let free = &fit(10.0)["parameters"][0];
    let result = fit(0.5 * (free["estimate"].as_f64().unwrap() + free["upper"].as_f64().unwrap()));
    let k = &result["parameters"][0];
    assert!(
        k["upper"].is_null()
            && (k["lower"].as_f64().unwrap() - free["lower"].as_f64().unwrap()).abs() < 1e-5,
        "{k}"
    );
    assert!(message(&result, "unsolvable").contains("higher k"));
}

#[test]
fn a_model_without_a_solution_names_the_run_the_time_and_the_term() {
    for (formulas, words) in [
        (
            "terms.left.value = 'sqrt(5 - t)'\nstates.S.rate = '-k * left * S'",
            ["time 5", "left = sqrt(5 - t) has no value"],
        ),
        ("states.S.rate = 'k * S^2'", ["runs away at time 0.2", "dS/dt = k * S^2"]),
    ] {
        let scratch = saved(
            &format!("parameters.k = {{}}\n{formulas}"),
            "parameters = { k = 0.5, S_0 = 10 }",
            1,
            decay,
        );
        let text =
            String::from_utf8(scratch.expect(1, &["simulate", "study.toml"]).stderr).unwrap();
        assert!(text.contains("R0") && words.iter().all(|word| text.contains(word)), "{text}");
    }
}

#[test]
fn a_pulse_that_the_first_solve_misses_is_found_by_the_second() {
    // No straight line in time places it, and it lies on a sample.
    let model = "parameters.k.unit = '1/time'\nstates.S.rate = '-k * S - S * 282.0948 * exp(-((t^2 - 900) / 0.06)^2)'";
    let exact =
        |_, t: f64| decay(0, t) * if t == 30.0 { -0.25 } else { -0.5 * f64::from(t > 30.0) }.exp();
    let result = saved(model, "", 1, exact).json(&["fit", "study.toml"]);
    assert_eq!(result["reliable"], false);
    assert!(message(&result, "inaccurate").contains("in run R0"));
}

#[test]
fn a_kill_and_the_growth_after_it_are_fitted() {
    let model = "parameters = { mu.unit = '1/time', kill.unit = '1/time' }\nstates.S.rate = '(mu - kill * exp(-t / 2)) * S'";
    let exact = |_, t: f64| 100.0 * (0.5 * t - 24.0 * (1.0 - (-t / 2.0).exp())).exp();
    assert_finds(&saved(model, "", 1, exact), &[("mu", 0.5), ("kill", 12.0)]);
}

#[test]
fn counts_ten_decades_below_the_highest_keep_their_log_normal_noise() {
    let scratch = saved(
        "parameters.k.unit = '1/time'\nstates.S.rate = 'k * S'",
        "noise.S = 'lognormal'",
        1,
        decay,
    );
    let rows = (0..24)
        .map(|t| format!("{t},{}\n", 3.0 * (f64::from(t) + 0.1 * f64::from(t * t).sin()).exp()));
    scratch.write("a.csv", format!("time (h),S\n{}", String::from_iter(rows)));
    let result = scratch.json(&["fit", "study.toml"]);
    assert!(
        (result["noise"][0]["fraction"].as_f64().unwrap() - 0.07).abs() < 0.02,
        "{}",
        result["noise"]
    );
    assert_finds(&scratch, &[("k", 1.0)]);
}

#[test]
fn a_formula_of_the_wrong_dimension_is_a_warning_and_a_sound_one_is_none() {
    let parameters = "parameters = { k.unit = '1/time', top.unit = 'S/time', K.unit = 'S', n.unit = '1', free = {} }";
    let found = |rate: &str| {
        let scratch = saved(&format!("{parameters}\nstates.S.rate = '{rate}'"), "", 1, decay);
        let result = scratch.json(&["check", "study.toml"]);
        result["warnings"].as_array().unwrap().iter().any(|one| one["code"] == "wrong-dimension")
    };
    for wrong in [
        "-k * S * S",
        "-top * S",
        "-top * S / (k + S)",
        "-k * S * exp(-t)",
        "-top / (1 + S * K)",
        "-if(t < K, k, top) * S",
        "-free * S - free",
    ] {
        assert!(found(wrong), "{wrong}");
    }
    for sound in [
        "-top * S / (K + S)",
        "-k * S^n",
        "-0.3 * S * S",
        "-free * S * S",
        "-k * sqrt(K * S) * max(sin(2 * pi * t / 24), 0)",
        "-top / (1 + K / S)",
    ] {
        assert!(!found(sound), "{sound}");
    }
}

#[test]
fn a_wrong_dimension_is_found_without_data_and_no_built_in_model_has_one() {
    let scratch = Scratch::new();
    scratch.write("m.toml", "format = 1\nparameters.k.unit = 'time'\nstates.S.rate = '-k * S'");
    let remarks =
        |name: &str| String::from_utf8(scratch.expect(0, &["models", name]).stderr).unwrap();
    assert!(
        remarks("m.toml").contains("dS/dt = -k * S has a part that is off by a factor of time^2")
    );
    let additions = batchfit_ode::builtin_additions();
    for model in batchfit_ode::builtin_models() {
        let names = additions
            .iter()
            .map(|one| format!("{}+{}", model.name, one.name))
            .chain([model.name.clone()]);
        for model in names.filter_map(|name| batchfit_ode::Model::builtin(&name).ok()) {
            assert_eq!(batchfit_study::faults_of_model(&model), [""; 0]);
        }
    }
}
