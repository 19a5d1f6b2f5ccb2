//! What makes a result not reliable, how that is told, and the forms of noise.

use serde_json::Value;

use crate::flasks::{Flasks, HEADER, assert_near, entry, lab_noise, noisy, study, table, warned};
use crate::support::Scratch;

fn with(rows: &str, model: &str, rest: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("samples.csv", rows).write("study.toml", study(model, rest));
    scratch
}

fn fitted(rows: &str, model: &str, rest: &str) -> Value {
    with(rows, model, rest).json(&["fit", "study.toml"])
}

fn flasks(header: &str) -> String {
    table(header, &noisy(&Flasks::paper().exact(), 1, lab_noise))
}

#[track_caller]
fn assert_doubted(result: &Value, code: &str) {
    assert_eq!(
        (&result["reliable"], &result["warnings"][0]["code"]),
        (&false.into(), &code.into()),
        "{}",
        result["verdict"]
    );
}

#[test]
fn a_doubt_comes_first_in_every_report_and_strict_exits_with_1() {
    let scratch = with(&flasks("run,time (h),Phenol (mg/L),X (mg/L)"), "haldane", "");
    scratch.expect(0, &["fit", "study.toml", "--strict", "--out", "sound"]);
    assert!(!scratch.read("sound/report.md").contains("not reliable"));
    scratch.expect(1, &["fit", "study.toml", "--model", "monod", "--strict", "--json"]);
    let shown = scratch.text(&["fit", "study.toml", "--model", "monod", "--out", "out"]);
    assert!(shown.lines().nth(1).unwrap().starts_with("Not reliable."), "{shown}");
    assert!(shown.matches("Warning (").count() <= 4 && !shown.contains("The data determine"));
    assert!(scratch.read("out/report.tex").contains("Not reliable."));
    for file in ["report.md", "report.html"] {
        let text = scratch.read(&format!("out/{file}"));
        assert!(
            text.find("Not reliable.").unwrap() < text.find("Constants: not reliable").unwrap(),
            "{file}"
        );
    }
    for file in ["constants.tex", "table-3.tex", "table-3.md"] {
        assert!(scratch.read(&format!("out/tables/{file}")).contains("not reliable"), "{file}");
    }
    assert!(
        scratch.read("out/tables/constants.csv").lines().skip(1).all(|line| line.ends_with(",no"))
    );
    scratch.expect(1, &["report", "out", "--out", "again", "--strict"]);
}

#[test]
fn a_yield_is_judged_against_the_oxygen_demand_of_its_substrate() {
    // The yield of 0.59 becomes 2.4, which methane would allow and phenol does not.
    let fourfold = Vec::from_iter(
        noisy(&Flasks::paper().exact(), 1, lab_noise)
            .into_iter()
            .map(|(run, time, [s, x])| (run, time, [s, 4.0 * x])),
    );
    let rows = table(HEADER, &fourfold);
    assert_eq!(fitted(&rows, "haldane", "")["reliable"], true);
    for units in ["", "[units]\nS = 'mM'\nX = 'g/L'"] {
        assert_doubted(
            &fitted(&rows, "haldane", &format!("[compounds]\nS = 'phenol'\n{units}")),
            "impossible",
        );
    }
    assert_doubted(
        &fitted(&flasks("run,time (h),S (mg/L),X (g VSS/L)"), "haldane", ""),
        "impossible",
    );
    assert_doubted(&fitted(&flasks("run,time (h),S (g/L),X (mg/L)"), "haldane", ""), "impossible");
    assert_doubted(
        &fitted(&flasks("run,time (min),S (mg/L),X (mg/L)"), "haldane", ""),
        "impossible",
    );
}

#[test]
fn an_event_after_the_last_reading_and_a_doubt_about_the_file_count() {
    let late = fitted(&flasks(HEADER), "haldane", "[[events]]\ntime = 2400\nadd = { S = 50 }");
    assert_doubted(&late, "late-event");
    let twice = "time (h),S (mg/L)\n0,100\n1,61\n2,36\n3,22\n0,99\n1,60\n2,37\n3,23\n";
    assert_doubted(&fitted(twice, "first-order", ""), "time-restarts");
}

#[test]
fn numbers_without_any_order_give_plots_and_no_verdict() {
    let rows = (0..36).map(|row| {
        format!(
            "F{},{},{},{}\n",
            row / 12,
            row % 12,
            row * row * 37 % 101,
            5 + row * row * row * 53 % 89
        )
    });
    let scratch = with(&format!("{HEADER}\n{}", String::from_iter(rows)), "auto", "");
    let found: Value =
        serde_json::from_slice(&scratch.run(&["fit", "study.toml", "--json"]).stdout).unwrap();
    assert!(
        found["reliable"] == false && !warned(&found, "large-noise").is_empty(),
        "{}",
        found["verdict"]
    );
    assert_eq!(found["curves"].as_array().unwrap().len(), 6);
    assert!(
        found["noise"]
            .as_array()
            .unwrap()
            .iter()
            .all(|one| one["fraction"].as_f64().unwrap() <= 0.5)
    );
}

#[test]
fn correlation_is_for_a_probe_and_not_for_a_wave() {
    let log = |wave: f64| {
        let exact = Vec::from_iter(
            (0..2000)
                .map(|step| f64::from(step) / 200.0)
                .map(|t| (0, t, [100.0 * (-0.1 * t).exp() + wave * (2.0 * t).sin(); 2])),
        );
        let (mut error, drawn) = (0.0, noisy(&exact, 2, |_, _| 0.03));
        let rows = exact.iter().zip(drawn).map(|(truth, read)| {
            error = 0.8 * error + read.2[0] - truth.2[0];
            format!("{},{}\n", truth.1, truth.2[0] + error)
        });
        fitted(&format!("time (h),S (mg/L)\n{}", String::from_iter(rows)), "first-order", "")
    };
    let (probe, wave) = (log(0.0), log(2.0));
    assert!(
        probe["reliable"] == true && !warned(&probe, "correlated-noise").is_empty(),
        "{}",
        probe["verdict"]
    );
    assert!(wave["reliable"] == false && !warned(&wave, "lack-of-fit").is_empty());
    assert!(wave["noise"][0]["correlation"].as_f64().unwrap() <= 0.99);
}

#[test]
fn log_normal_noise_gives_the_regression_of_the_logarithms() {
    // ln S = 5 − 0.5·t + 0.1·(1, −2, 0, 2, −1): the errors have no slope, s² = 0.1/3 and t(3) = 3.1824.
    let rows = [1.0, -2.0, 0.0, 2.0, -1.0].into_iter().zip(0..).map(|(error, time): (f64, i32)| {
        format!("{time},{}\n", (5.0 - 0.5 * f64::from(time) + 0.1 * error).exp())
    });
    let rows = format!("time (h),S (mg/L)\n{}", String::from_iter(rows));
    let found = fitted(&rows, "first-order", "[noise]\nS = 'lognormal'");
    let reach = 3.1824 * (0.1_f64 / 3.0 / 10.0).sqrt();
    for (key, expected) in [("estimate", 0.5), ("lower", 0.5 - reach), ("upper", 0.5 + reach)] {
        assert_near(entry(&found, "k")[key].as_f64().unwrap(), expected, 3e-3);
    }
    with(&format!("{rows}5,0\n"), "first-order", "[noise]\nS = 'lognormal'")
        .refuses(&["fit", "study.toml"], &["row 7", "no logarithm"]);
}

#[test]
fn a_mean_of_many_counts_for_more_than_one_of_few() {
    let slope = |counts: [u32; 2]| {
        let row = |time: i32| {
            // The odd and the even readings lie on curves of their own.
            let value = 100.0 * (-[0.100, 0.104][time as usize % 2] * f64::from(time)).exp();
            format!("{time},{value},{},{}\n", 0.03 * value, counts[time as usize % 2])
        };
        let rows = format!("time (h),S (mg/L),SD,n\n{}", String::from_iter((0..20).map(row)));
        entry(&fitted(&rows, "first-order", ""), "k")["estimate"].as_f64().unwrap()
    };
    assert!(
        slope([20, 2]) < 0.101 && slope([2, 20]) > 0.103,
        "{} {}",
        slope([20, 2]),
        slope([2, 20])
    );
}

#[test]
fn written_zeros_leave_the_rate_determined() {
    let rows = "run,time (d),S (mg/L)\nA,0,51\nA,4,9\nA,14,0\nA,28,0\nA,42,0\nA,56,0\nB,0,49\nB,4,13\nB,14,0\nB,28,0\nB,42,0\nB,56,0\n";
    let found = fitted(rows, "first-order", "");
    assert_eq!(entry(&found, "k")["determined"], true);
    assert_near(
        entry(&found, "k")["estimate"].as_f64().unwrap(),
        (50.0_f64 / 11.0).ln() / 4.0,
        0.15,
    );
}

#[test]
fn the_tables_go_by_stated_dose_and_compare_like_with_like() {
    let starts = [[101.0, 9.0], [97.0, 11.0], [296.0, 10.0], [305.0, 12.0], [500.0, 10.0]];
    let samples = noisy(&Flasks::new(crate::flasks::PAPER, &starts).exact(), 4, lab_noise);
    let report = |compound: &str| {
        let rows = samples.iter().map(|(run, time, [s, x])| {
            format!("F{run},{},{time},{s},{x}\n", [100, 100, 300, 300, 500][*run])
        });
        let scratch = with(
            &format!(
                "Flask,Dose (mg/L),time (h),{compound} (mg/L),X (mg/L)\n{}",
                String::from_iter(rows)
            ),
            "haldane",
            "",
        );
        scratch.text(&["fit", "samples.csv", "--model", "haldane", "--out", "out"]);
        scratch
    };
    let phenol = report("Residual phenol");
    assert!(phenol.read("out/tables/table-2.md").contains("100–500"));
    let by_dose = phenol.read("out/tables/table-3.csv");
    let rows = Vec::from_iter(by_dose.lines().map(|line| Vec::from_iter(line.split(','))));
    assert_eq!(
        rows[0][1..],
        ["Flasks", "mu (1/h)", "mu SD (1/h)", "Y (mg/mg)", "Y SD (mg/mg)", "b (1/h)", "b SD (1/h)"]
    );
    assert_eq!(
        [&rows[1][..2], &rows[2][..2], &rows[3][..2]],
        [["100", "2"], ["300", "2"], ["500", "1"]]
    );
    assert_eq!((rows[4][0], rows[4][2]), ("Mean", ""));
    assert!(phenol.read("out/tables/table-3.md").contains(" ± "));
    for other in ["4-chlorophenol", "S"] {
        assert!(!report(other).path("out/tables/table-2.md").exists(), "{other}");
    }
}

#[test]
fn an_impossible_yield_is_in_no_mean() {
    let mut samples = Flasks::paper().exact();
    samples.iter_mut().filter(|one| one.0 == 0).for_each(|one| one.2[1] = 30.0 - 0.1 * one.2[1]);
    let scratch =
        with(&table(HEADER, &noisy(&samples, 1, |_, value| 0.005 * value)), "haldane", "");
    let shown = scratch.text(&["classic", "study.toml"]).replace("\n  ", " ");
    assert!(shown.contains("Impossible, and in no mean:") && shown.contains("Y = -0.0"), "{shown}");
    assert_near(
        entry(&scratch.json(&["classic", "study.toml"]), "Y")["estimate"].as_f64().unwrap(),
        0.58,
        0.04,
    );
}

#[test]
fn constants_on_one_ridge_get_no_contrary_advice() {
    // Only mu_max·KI/S is seen far above the peak, and only mu_max·S/Ks far below it.
    let rows = [20.0, 40.0, 60.0, 100.0, 200.0, 400.0, 700.0]
        .into_iter()
        .zip([1.02, 0.97, 1.03, 0.99, 1.01, 0.98, 1.0].iter().cycle());
    let rows =
        rows.map(|(s, error): (f64, _)| format!("{s},{}\n", error * 15.0 * s / (3000.0 + s * s)));
    let said = fitted(
        &format!("S (mg/L),rate (1/h)\n{}", String::from_iter(rows)),
        "haldane-rate",
        "",
    )["warnings"]
        .to_string();
    assert!(
        said.contains("confounded")
            && !(said.contains("never saturates") && said.contains("below the peak")),
        "{said}"
    );
}

#[test]
fn falling_readings_are_no_growth_curve() {
    let rows = (0..12).map(|step| {
        format!(
            "{},{}\n",
            2 * step,
            20.0 / (1.0 - 0.9 * (-0.1 * f64::from(step)).exp()) + 0.2 * f64::from(step % 3)
        )
    });
    let result = fitted(&format!("time (h),X (mg/L)\n{}", String::from_iter(rows)), "logistic", "");
    assert!(
        result["reliable"] == false && result["warnings"].to_string().contains("no growth curve"),
        "{}",
        result["verdict"]
    );
}
