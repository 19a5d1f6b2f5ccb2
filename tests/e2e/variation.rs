//! Constants that differ between runs. A balanced line with a random level has all its answers in closed form.

use serde_json::Value;

use crate::flasks::{
    DEPARTURES, HEADER, PAPER, assert_near, differing, entry, number, scattered, study, table,
    warned,
};
use crate::support::{Scratch, exactly, field};

pub const LINE: &str = "format = 1\ninputs = ['x']\n[parameters]\nlevel = { scale = 'linear', start = 5 }\n\
    slope = { scale = 'linear', start = 1 }\n[outputs]\ny = { value = 'level + slope * x' }\n";
/// They sum to zero, and so does their product with x = −2, …, 2. Their squares sum to 0.1.
const ERRORS: [f64; 5] = [-0.1, 0.2, 0.0, -0.2, 0.1];

/// Five rows of a run whose mean is `level`.
pub fn rows(label: &str, level: f64) -> String {
    let row =
        |(x, error): (i32, f64)| format!("{label},{x},{}\n", level + 2.0 * f64::from(x) + error);
    (-2..).zip(ERRORS).map(row).collect()
}

fn fit_of_levels(levels: &[f64], flags: &[&str]) -> Value {
    let runs = levels.iter().enumerate().map(|(run, &level)| rows(&format!("F{run}"), level));
    let scratch = Scratch::new();
    scratch
        .write("line.toml", LINE)
        .write("samples.csv", format!("run,x,y\n{}", String::from_iter(runs)));
    scratch.write(
        "study.toml",
        study("line.toml", "[parameters]\nlevel = { varies = true }\n[noise]\ny = 'constant'"),
    );
    scratch.json(&[&["fit", "study.toml"], flags].concat())
}

fn spread<'a>(result: &'a Value, name: &str) -> &'a Value {
    exactly(1, result["variation"].as_array().unwrap().iter().filter(|one| one["name"] == name))[0]
}

fn own_values(result: &Value, name: &str) -> Vec<f64> {
    let own = result["parameters"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|one| one["name"] == name && one["run"].is_string());
    own.map(|one| one["estimate"].as_f64().unwrap()).collect()
}

fn width(result: &Value, name: &str) -> f64 {
    number(result, name, "upper") - number(result, name, "lower")
}

#[test]
fn a_random_level_gives_the_analysis_of_variance() {
    let levels = [9.7, 10.1, 10.3, 9.9, 10.2, 9.8];
    // The variance of the runs' means, and that of a reading with 6·4 − 1 degrees of freedom.
    let (of_means, noise): (f64, f64) = (0.28 / 5.0, 0.6 / 23.0);
    let between = of_means - noise / 5.0;
    for method in ["profile", "wald"] {
        let fit = fit_of_levels(&levels, &["--intervals", method]);
        assert_near(spread(&fit, "level")["sd"].as_f64().unwrap(), between.sqrt(), 0.005);
        assert_near(number(&fit, "level", "std_error"), (of_means / 6.0).sqrt(), 0.005);
        assert_near(width(&fit, "level"), 2.0 * 2.5706 * (of_means / 6.0).sqrt(), 0.01);
        assert_near(width(&fit, "slope"), 2.0 * 2.0687 * (noise / 60.0).sqrt(), 0.02);
        for (own, level) in exactly(6, own_values(&fit, "level")).into_iter().zip(levels) {
            assert_near(own - 10.0, (level - 10.0) * between / of_means, 0.01);
        }
    }
    let resampled = fit_of_levels(&levels, &["--intervals", "bootstrap"]);
    assert_near(width(&resampled, "level"), 2.0 * 2.5706 * (of_means / 6.0).sqrt(), 0.1);
}

#[test]
fn a_spread_of_zero_is_an_upper_limit() {
    let fit = fit_of_levels(&[10.0, 10.01, 9.99, 10.0, 10.02, 9.98], &[]);
    let found = spread(&fit, "level");
    assert_eq!([field(found, "sd"), field(found, "lower")], [&Value::from(0.0), &Value::Null]);
    assert!((0.02..0.2).contains(&found["upper"].as_f64().unwrap()), "{found}");
    assert_eq!(entry(&fit, "level")["determined"], true);
}

fn fit_of(samples: &str, top: &str, rest: &str) -> Value {
    let scratch = Scratch::new();
    scratch
        .write("samples.csv", samples)
        .write("study.toml", format!("{top}\n{}", study("haldane", rest)));
    scratch.json(&["fit", "study.toml"])
}

#[test]
fn flasks_vary_by_default_and_each_has_its_own_value() {
    let samples = table(HEADER, &scattered(&differing(0, 0.08), 1));
    let (fit, alike) = (fit_of(&samples, "", ""), fit_of(&samples, "varies = false", ""));
    let [lower, sd, upper] =
        ["lower", "sd", "upper"].map(|key| spread(&fit, "mu_max")[key].as_f64().unwrap());
    assert!(lower < 0.08 && 0.08 < upper, "{lower} to {upper}");
    assert_near(sd, 0.08, 0.2);
    assert!(fit["verdict"].as_str().unwrap().contains("mu_max differs between flasks by about"));
    for (own, z) in exactly(10, own_values(&fit, "mu_max")).into_iter().zip(DEPARTURES) {
        assert_near(own / number(&fit, "mu_max", "estimate"), (0.08 * z).exp(), 0.04);
    }
    assert!(
        number(&fit, "mu_max", "lower") < PAPER[0] && PAPER[0] < number(&fit, "mu_max", "upper")
    );
    // Ten flasks cannot give a rate that scatters by 8 % to better than 2.26·8 %/√10.
    assert!(width(&fit, "mu_peak") > 2.0 * 0.05 * number(&fit, "mu_peak", "estimate"));
    assert!(alike["variation"].get(0).is_none() && own_values(&alike, "mu_max").is_empty());
    assert!(warned(&alike, "runs-differ").contains("mu_max"));
}

#[test]
fn a_constant_without_a_role_varies_if_the_flasks_show_it() {
    let fit = fit_of(&table(HEADER, &scattered(&differing(2, 0.4), 2)), "", "");
    assert_near(spread(&fit, "KI")["sd"].as_f64().unwrap(), 0.4, 0.35);
}

#[test]
fn stated_noise_keeps_its_numbers_and_few_runs_say_what_they_describe() {
    let samples = scattered(&differing(0, 0.08), 3);
    let (all, noise) = (table(HEADER, &samples), "[noise]\nS = { sd = 5 }\nX = { sd = 4 }");
    let stated = fit_of(&all, "", noise);
    assert_eq!(stated["parameters"], fit_of(&all, "varies = false", noise)["parameters"]);
    assert!(warned(&stated, "runs-differ").contains("mu_max = { varies = true }"));
    let few = fit_of(&table(HEADER, &scattered(&differing(0, 0.0), 3)[..45]), "", "");
    assert!(few["verdict"].as_str().unwrap().contains("describe these flasks only"));
}

#[test]
fn the_spread_survives_limits_correlation_and_an_open_side() {
    let samples = scattered(&differing(0, 0.08), 4);
    let row = |&(run, time, [s, x]): &crate::flasks::Sample| {
        format!("F{run},{time},{},{x}\n", if s < 2.0 { "<2".to_owned() } else { s.to_string() })
    };
    let censored = format!("{HEADER}\n{}", String::from_iter(samples.iter().map(row)));
    let uninhibited = table(
        HEADER,
        &scattered(&differing(0, 0.08).map(|[rate, ..]| [rate, 1.0, 1e6, 1.0, 1.0]), 4),
    );
    let fits = [
        fit_of(&censored, "", ""),
        fit_of(&censored, "", "[noise]\nX = { model = 'combined', correlated = true }"),
        fit_of(&uninhibited, "", ""),
    ];
    for fit in &fits {
        assert_near(spread(fit, "mu_max")["sd"].as_f64().unwrap(), 0.08, 0.25);
    }
    assert!(
        field(entry(&fits[2], "KI"), "upper").is_null() && number(&fits[2], "KI", "lower") > 1000.0
    );
}

#[test]
fn a_calibration_s_error_is_added_to_the_spread_s() {
    let scratch = Scratch::new();
    scratch.write(
        "samples.csv",
        table("run,time (h),S (mg/L),OD", &scattered(&differing(3, 0.05), 5)),
    );
    scratch.write(
        "standards.csv",
        "known (mg/L),OD\n0,3\n100,93\n200,212\n300,288\n400,417\n500,490\n",
    );
    let fit = |calibration: &str| {
        let rest = format!(
            "signals.X = {{ column = 'OD', calibration = 'od' }}\n[calibrations]\nod = {calibration}"
        );
        scratch.write("study.toml", study("haldane", &rest)).json(&["fit", "study.toml"])
    };
    let exact = fit("{ slope = 1, unit = 'mg/L' }");
    let measured = fit("{ standards = 'standards.csv', known = 'known', response = 'OD' }");
    assert_near(spread(&measured, "Y")["sd"].as_f64().unwrap(), 0.05, 0.3);
    assert!(width(&measured, "Y") > 1.2 * width(&exact, "Y"));
}

#[test]
fn independent_curves_get_the_limits_that_each_has_alone() {
    let curve = |run: usize| {
        let row = |(index, s): (usize, f64)| {
            let error = 0.004 * DEPARTURES[(index + run) % 10];
            format!(
                "R{run},{s},{}\n",
                0.3 * s / (20.0 + s + s * s / 300.0 * (run % 2) as f64) + error
            )
        };
        String::from_iter(
            [5.0, 10.0, 25.0, 50.0, 100.0, 200.0, 400.0].into_iter().enumerate().map(row),
        )
    };
    let limits = |runs: std::ops::Range<usize>| {
        let rest = "[parameters]\nmu_max.per_run = true\nKs.per_run = true\nKI.per_run = true\n[noise]\nrate.sd = 0.004";
        let scratch = Scratch::new();
        scratch.write("samples.csv", format!("run,S,rate\n{}", String::from_iter(runs.map(curve))));
        let fit =
            scratch.write("study.toml", study("haldane-rate", rest)).json(&["fit", "study.toml"]);
        (number(&fit, "KI", "lower"), field(entry(&fit, "KI"), "upper").clone())
    };
    let (alone, together) = (limits(0..1), limits(0..30));
    assert_near(together.0, alone.0, 0.02);
    assert_eq!([alone.1, together.1], [Value::Null, Value::Null]);
}

#[test]
fn a_plan_weighs_flasks_against_samples_and_an_export_says_what_it_leaves_out() {
    let scratch = Scratch::new();
    scratch
        .write("samples.csv", table(HEADER, &scattered(&differing(0, 0.08), 6)[..75]))
        .write("study.toml", study("haldane", ""));
    let plan = |flags: &[&str]| {
        scratch.json(
            &[&["design", "study.toml", "--for", "mu_max", "--samples", "24"], flags].concat(),
        )
    };
    let forecast =
        |plan: &Value| plan["design"]["constants"][0]["planned"]["half_width"].as_f64().unwrap();
    let differing = plan(&[]);
    assert!(differing["verdict"].as_str().unwrap().contains("Twice the flasks"));
    assert!(forecast(&plan(&["--flask-spread", "0"])) < 0.9 * forecast(&differing));
    assert!(
        warned(&scratch.json(&["export", "study.toml", "--petab", "out"]), "not-exported")
            .contains("varies = false")
    );
    scratch.write("study.toml", study("haldane", "[parameters]\nKI.varies = true"));
    scratch
        .refuses(&["export", "study.toml", "--petab", "out"], &["random effects", "remove varies"]);
}

#[test]
fn what_cannot_vary_is_refused() {
    let scratch = Scratch::new();
    scratch.write("samples.csv", table(HEADER, &scattered(&differing(0, 0.0)[..1], 7)));
    for (setting, words) in [
        ("[parameters]\nKI.varies = true", "only one run"),
        ("[parameters]\nKI = { varies = true, per_run = true }", "neither value nor per_run"),
        ("[runs]\nF1.KI.varies = true", "under [parameters]"),
    ] {
        scratch
            .write("study.toml", study("haldane", setting))
            .refuses(&["fit", "study.toml"], &["study.toml, line", words]);
    }
}

#[test]
fn three_runs_that_happen_to_agree_are_not_taken_at_their_word() {
    let fit = fit_of_levels(&[10.0, 10.01, 9.99], &["--intervals", "wald"]);
    assert_eq!(spread(&fit, "level")["sd"], 0.0);
    // Student's quantile for two degrees of freedom is 4.3; that of the noise alone is 2.2.
    assert!(width(&fit, "level") > 2.0 * 4.0 * number(&fit, "level", "std_error"));
}
