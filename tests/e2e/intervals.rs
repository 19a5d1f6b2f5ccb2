//! Intervals hold the truth, and say so when the data cannot tell.

use serde_json::Value;

use crate::flasks::{
    Flasks, HEADER, NAMES, PAPER, Sample, assert_near, entry, lab_noise, noisy, number, study,
    table, warned,
};
use crate::support::{Scratch, field};

const KNOWN: &str = "[noise]\nS.sd = 2\nX.sd = 1\n";

fn fit(samples: &[Sample], settings: &str) -> Value {
    Scratch::new()
        .write("samples.csv", table(HEADER, samples))
        .write("study.toml", study("haldane", settings))
        .json(&["fit", "study.toml"])
}

fn with_known_noise(flasks: &Flasks) -> Vec<Sample> {
    noisy(&flasks.exact(), 3, |signal, _| [2.0, 1.0][signal])
}

fn uninhibited() -> Flasks {
    Flasks::new(
        [0.31, 26.2, f64::INFINITY, 0.592, 0.002375],
        &[[68.3, 4.1], [95.2, 5.8], [133.0, 6.9]],
    )
}

/// A small version of `make coverage`. Of 400 intervals, 380 ± 7 should hold; they are correlated.
#[test]
fn default_intervals_hold_the_truth_nineteen_times_in_twenty() {
    let exact = Flasks::paper().exact();
    let held = |seed| {
        let result = fit(&noisy(&exact, seed, lab_noise), "");
        NAMES
            .into_iter()
            .zip(PAPER)
            .filter(|&(name, truth)| {
                (number(&result, name, "lower")..number(&result, name, "upper")).contains(&truth)
            })
            .count()
    };
    let held: usize = (0..80).map(held).sum();
    assert!((364..=394).contains(&held), "{held} of 400");
}

#[test]
fn holding_a_constant_or_a_derived_value_at_its_limit_costs_the_threshold() {
    let samples = with_known_noise(&Flasks::paper());
    let result = fit(&samples, KNOWN);
    let rise = |held: &Value| {
        held["sum_of_squares"].as_f64().unwrap() - result["sum_of_squares"].as_f64().unwrap()
    };
    // The same model with the peak rate as a parameter in the place of mu_max.
    let scratch = Scratch::new();
    let text = scratch.text(&["models", "haldane"]);
    let kept =
        text.lines().filter(|line| !line.starts_with("mu_peak")).collect::<Vec<_>>().join("\n");
    scratch.write(
        "peak.toml",
        kept.replace("mu_max * S", "top * (1 + 2 * sqrt(Ks / KI)) * S")
            .replace("mu_max =", "top ="),
    );
    scratch.write("samples.csv", table(HEADER, &samples));
    for side in ["lower", "upper"] {
        assert_near(
            rise(&fit(
                &samples,
                &format!("{KNOWN}[parameters]\nKI = {}", number(&result, "KI", side)),
            )),
            3.8415,
            0.005,
        );
        scratch.write(
            "study.toml",
            study(
                "peak.toml",
                &format!("{KNOWN}[parameters]\ntop = {}", number(&result, "mu_peak", side)),
            ),
        );
        assert_near(rise(&scratch.json(&["fit", "study.toml"])), 3.8415, 0.005);
    }
}

#[test]
fn without_inhibition_ki_has_a_lower_limit_only_by_every_method() {
    let scratch = Scratch::new();
    scratch
        .write("samples.csv", table(HEADER, &with_known_noise(&uninhibited())))
        .write("study.toml", study("haldane", KNOWN));
    for method in ["profile", "wald", "bootstrap"] {
        let result =
            scratch.json(&["fit", "study.toml", "--intervals", method, "--resamples", "100"]);
        for name in ["KI", "S_peak"] {
            assert!(
                field(entry(&result, name), "upper").is_null()
                    && entry(&result, name)["determined"] == false,
                "{method} {name}"
            );
            assert!(number(&result, name, "lower") > 60.0);
        }
        assert!(
            (warned(&result, "at-bound") + &warned(&result, "not-determined"))
                .contains("no inhibition")
        );
        assert_eq!(entry(&result, "Y")["determined"], true);
    }
}

#[test]
fn confounded_constants_are_named_with_what_is_known_of_them() {
    let without_biomass: String = table(HEADER, &with_known_noise(&Flasks::paper()))
        .lines()
        .map(|line| format!("{}\n", line.rsplit_once(',').unwrap().0))
        .collect();
    let result = Scratch::new().write("samples.csv", without_biomass).json(&[
        "fit",
        "samples.csv",
        "--model",
        "haldane",
    ]);
    assert!(
        warned(&result, "confounded").contains("X_0/Y")
            && warned(&result, "confounded").contains("Measure X")
    );
    assert!(
        ["estimate", "std_error", "lower", "upper"].iter().all(|key| field(
            entry(&result, "Y"),
            key
        )
        .is_null())
    );

    let first_order =
        "S (mg/L),rate (1/h)\n1,0.0101\n2,0.0197\n3,0.0304\n4,0.0396\n5,0.0503\n6,0.0601\n";
    let result = Scratch::new().write("rates.csv", first_order).json(&[
        "fit",
        "rates.csv",
        "--model",
        "monod-rate",
    ]);
    assert!(warned(&result, "confounded").contains("mu_max/Ks = 0.01"), "{}", result["warnings"]);
    assert!(["mu_max", "Ks"].iter().all(|name| field(entry(&result, name), "upper").is_null()));
}

#[test]
fn a_wrong_model_a_slip_and_a_stray_run_are_each_reported() {
    let (scratch, mut samples) = (Scratch::new(), with_known_noise(&Flasks::paper()));
    assert_eq!(fit(&samples, KNOWN)["warnings"], serde_json::json!([]));
    let monod = scratch
        .write("samples.csv", table(HEADER, &samples))
        .write("study.toml", study("monod", KNOWN))
        .json(&["fit", "study.toml"]);
    assert!(
        !warned(&monod, "lack-of-fit").is_empty()
            && monod["verdict"].as_str().unwrap().contains("too narrow")
    );

    let mut stray = samples.clone();
    stray.iter_mut().filter(|sample| sample.0 == 2).for_each(|sample| sample.2[1] *= 1.1);
    assert!(warned(&fit(&stray, ""), "discordant-run").contains("Run F3"));

    samples[20].2[0] += 30.0;
    let result = fit(&samples, "");
    assert!(warned(&result, "outlier").contains("S in samples.csv, row 22"));
    assert_eq!(result["points"], 2 * samples.len());
}

#[test]
fn data_without_information_give_no_number_or_the_reason() {
    let scratch = Scratch::new();
    let command = ["fit", "samples.csv", "--model", "haldane"];
    let flat: Vec<Sample> = (0..8).map(|hour| (0, f64::from(hour), [100.0, 5.0])).collect();
    for samples in [flat.clone(), noisy(&flat, 1, lab_noise)] {
        let result = scratch.write("samples.csv", table(HEADER, &samples)).json(&command);
        assert!(
            NAMES.iter().all(|name| entry(&result, name)["determined"] == false
                && field(entry(&result, name), "std_error") != 0.0),
            "{}",
            result["parameters"]
        );
    }
    let censored: String = (0..8).map(|hour| format!("A,{hour},<0.5,<1\n")).collect();
    let output = scratch.write("samples.csv", format!("{HEADER}\n{censored}")).expect(1, &command);
    assert!(String::from_utf8_lossy(&output.stderr).contains("below its detection limit"));
    let three = "S,rate\n1,2\n2,3\n4,3.5\n";
    let output = scratch
        .write("rates.csv", three)
        .expect(1, &["fit", "rates.csv", "--model", "haldane-rate"]);
    assert!(String::from_utf8_lossy(&output.stderr).contains("none is left"));
}

#[test]
fn the_error_of_a_measured_constant_is_added_in_quadrature() {
    let scratch = Scratch::new();
    let decay: String = (0..10)
        .map(|hour| {
            format!(
                "{hour},{}\n",
                100.0 * (-0.2 * f64::from(hour)).exp() + 0.5 * f64::from(hour % 3 - 1)
            )
        })
        .collect();
    scratch.write("samples.csv", format!("time (h),S\n{decay}"));
    scratch.write(
        "m.toml",
        "format = 1\nparameters = { k = {}, X = {} }\nstates.S.rate = \"-k * X * S\"",
    );
    let [plain, measured] = ["2", "{ value = 2, sd = \"3%\" }"].map(|x| {
        scratch
            .write("study.toml", study("m.toml", &format!("[parameters]\nX = {x}")))
            .json(&["fit", "study.toml"])
    });
    let relative =
        |result: &Value| number(result, "k", "std_error") / number(result, "k", "estimate");
    assert_near(relative(&measured), relative(&plain).hypot(0.03), 0.01);
    assert_eq!(
        (&entry(&measured, "k")["includes"], &entry(&measured, "S_0")["includes"]),
        (&serde_json::json!(["X"]), &serde_json::json!([]))
    );
}

#[test]
fn the_error_of_a_calibration_reaches_the_yield() {
    let scratch = Scratch::new();
    scratch.write(
        "samples.csv",
        table("run,time (h),area,X (mg/L)", &with_known_noise(&Flasks::paper())),
    );
    scratch.write("standards.csv", "known (mg/L),area\n0,0\n150,160\n300,290\n450,460\n600,590\n");
    let text = study(
        "haldane",
        "[calibrations]\nhplc = { standards = \"standards.csv\", known = \"known (mg/L)\", response = \"area\" }",
    );
    let text = text.replace(
        "\"samples.csv\"",
        "\"samples.csv\"\nsignals.S = { column = \"area\", calibration = \"hplc\" }",
    );
    let result = scratch.write("study.toml", text).json(&["fit", "study.toml"]);
    // These standards scatter by 11, so the line is at best good to 11/√5, which is 0.87 % of the top dose.
    assert!(number(&result, "Y", "std_error") / number(&result, "Y", "estimate") > 0.0087);
    assert!(entry(&result, "Y")["includes"][0].as_str().unwrap().contains("hplc"));
}

#[test]
fn a_mirror_image_optimum_is_reported_and_covered() {
    let scratch = Scratch::new();
    let rows: String = (0..15)
        .map(|hour| {
            format!(
                "{hour},{}\n",
                50.0 * ((-0.1 * f64::from(hour)).exp() + (-f64::from(hour)).exp())
            )
        })
        .collect();
    scratch
        .write("samples.csv", format!("time (h),y\n{rows}"))
        .write("study.toml", study("m.toml", "[noise]\ny.sd = 0.3"));
    scratch.write("m.toml", "format = 1\nparameters = { a.unit = \"1/time\", c.unit = \"1/time\" }\noutputs.y.value = \"50 * (exp(-a * t) + exp(-c * t))\"");
    let result = scratch.json(&["fit", "study.toml"]);
    assert!(
        warned(&result, "rival-optimum").matches("A separate optimum").count() == 1
            && result["verdict"].as_str().unwrap().contains("quote the intervals alone")
            && number(&result, "a", "lower") < 0.1
            && number(&result, "a", "upper") > 1.0
    );
}

#[test]
fn a_comparison_finds_inhibition_where_it_is_and_tests_it_on_the_boundary() {
    let compare = |flasks: &Flasks| {
        let scratch = Scratch::new();
        scratch
            .write("samples.csv", table(HEADER, &with_known_noise(flasks)))
            .write("study.toml", study("haldane", KNOWN));
        let squares = ["monod", "haldane"].map(|model| {
            scratch.json(&["fit", "study.toml", "--model", model])["sum_of_squares"]
                .as_f64()
                .unwrap()
        });
        (
            scratch.json(&["compare", "study.toml", "--models", "monod,teissier"]),
            squares[0] - squares[1],
        )
    };
    let (result, gain) = compare(&Flasks::paper());
    assert_eq!(result["verdict"], "The data prefer haldane.");
    let tests = result["comparison"]["tests"].as_array().unwrap();
    assert_eq!(
        (tests.len(), &tests[0]["smaller"], &tests[0]["on_boundary"]),
        (1, &"monod".into(), &1.into())
    );
    assert_near(tests[0]["drop"].as_f64().unwrap(), gain, 1e-6);

    let (result, _) = compare(&uninhibited());
    assert!(result["comparison"]["tests"][0]["p_value"].as_f64().unwrap() > 0.05);
    assert_ne!(result["verdict"].as_str().unwrap(), "The data prefer haldane.");
}
