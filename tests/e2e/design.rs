//! `batchfit design`: known optima, limits, and the way from the bench sheet back to a fit.

use serde_json::Value;

use crate::support::{Scratch, exactly, field};

const GROWTH: &str = "format = 1\nmodel = \"haldane\"\n";
const WEAK_INHIBITION: &str = r#"
[parameters]
mu_max = "0.31 1/h"
Ks = "26.2 mg/L"
KI = "3000 mg/L"
Y = 0.592
b = "0.057 1/d"
[units]
X = "mg/L"
"#;
const NOISE: &str = "[noise]\nS = { sd = 2 }\nX = { sd = 1 }\n";
const DATA: &str = "[[data]]\nfile = \"samples.csv\"\n";

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

fn runs(result: &Value) -> &[Value] {
    result["runs"].as_array().unwrap()
}

fn named<'a>(list: &'a Value, name: &str) -> &'a Value {
    list.as_array().unwrap().iter().find(|entry| entry["name"] == name).unwrap()
}

/// Three flasks whose doses are too low to show the inhibition.
fn weak_flasks(signals: &str) -> Scratch {
    let scratch = Scratch::new();
    let flasks = "[runs]\nF1 = { S_0 = 68, X_0 = 4 }\nF2 = { S_0 = 95, X_0 = 6 }\nF3 = { S_0 = 133, X_0 = 7 }\n";
    scratch.write("truth.toml", [GROWTH, WEAK_INHIBITION, NOISE, flasks].concat());
    let flags = ["--times", "0:16:1,24,48,72", "--signals", signals, "--noise", "--csv"];
    scratch.write("samples.csv", scratch.text(&[&["simulate", "truth.toml"], &flags[..]].concat()));
    scratch.write("study.toml", [GROWTH, NOISE, DATA].concat());
    scratch
}

/// Carries out a plan that was written to `out`, fills in its sheet but for the cells that `missed` picks
/// by row and signal, extends the study as told, and fits it.
fn follow(scratch: &Scratch, study: &str, truth: &str, missed: fn(usize, usize) -> bool) -> Value {
    let plan: Value = serde_json::from_str(&scratch.read("out/result.json")).unwrap();
    let signals = plan["design"]["signals"].as_array().unwrap();
    let signals = Vec::from_iter(signals.iter().map(|signal| signal.as_str().unwrap()));
    let (mut truth, mut flags) =
        (truth.to_owned(), vec![format!("--signals={}", signals.join(","))]);
    for run in runs(&plan) {
        let name = run["name"].as_str().unwrap();
        truth += &format!("[runs.{name}]\n");
        for (key, value) in run.as_object().unwrap().iter().filter(|entry| entry.1.is_number()) {
            truth += &format!("{key} = {value}\n");
        }
        let times = Vec::from_iter(numbers(&run["times"]).iter().map(f64::to_string));
        flags.push(format!("--times={name}={}", times.join(",")));
    }
    scratch.write("new.toml", truth);
    let flags = Vec::from_iter(flags.iter().map(String::as_str));
    let readings =
        scratch.text(&[&["simulate", "new.toml", "--noise", "--csv"], &flags[..]].concat());
    let sheet = scratch.read("out/plan.csv");
    assert_eq!(sheet.lines().count(), readings.lines().count());
    let filled = sheet.lines().zip(readings.lines()).enumerate().map(|(row, (blank, read))| {
        let mut cells = Vec::from_iter(blank.split(','));
        for (signal, reading) in read.split(',').skip(2).enumerate() {
            if row > 0 && !missed(row, signal) {
                cells[2 + signal] = reading;
            }
        }
        cells.join(",") + "\n"
    });
    scratch.write("plan.csv", String::from_iter(filled));
    scratch.write("both.toml", study.to_owned() + &scratch.read("out/add-to-study.txt"));
    scratch.json(&["fit", "both.toml"])
}

/// The intervals of a fit are as wide as the plan said, within this factor.
#[track_caller]
fn assert_as_expected(scratch: &Scratch, fit: &Value, names: &[&str], factor: f64) {
    let plan: Value = serde_json::from_str(&scratch.read("out/result.json")).unwrap();
    for name in names {
        let expected = named(&plan["design"]["constants"], name)["planned"]["half_width"].as_f64();
        let [lower, upper] =
            ["lower", "upper"].map(|end| named(&fit["parameters"], name)[end].as_f64());
        let ratio = 0.5 * (upper.unwrap() / lower.unwrap()).ln() / expected.unwrap();
        assert!((1.0 / factor..factor).contains(&ratio), "{name} is {ratio} times as wide");
    }
}

#[test]
fn michaelis_menten_is_sampled_at_the_d_optimal_points() {
    // Half of the samples at the highest concentration M, and half at K·M/(2K + M).
    for (ks, highest) in [(2.0, 20.0), (0.06, 1.1), (300.0, 100.0)] {
        let scratch = Scratch::new();
        let study = format!(
            "format = 1\nmodel = \"monod-rate\"\n[parameters]\nmu_max = 200\nKs = {ks}\n[noise]\nrate = {{ sd = 1 }}"
        );
        let max = format!("S={highest}");
        let flags = ["design", "study.toml", "--max", &max, "--samples", "10", "--spread", "1"];
        let chosen =
            numbers(&scratch.write("study.toml", study).json(&flags)["runs"][0]["inputs"]["S"]);
        let inner = ks * highest / (2.0 * ks + highest);
        assert!(
            chosen[..5].iter().all(|s| (s / inner - 1.0).abs() < 0.03),
            "{chosen:?}, not {inner}"
        );
        assert_eq!(chosen[5..], [highest; 5]);
    }
}

#[test]
fn a_first_order_decay_is_sampled_at_the_start_and_after_one_lifetime() {
    let scratch = Scratch::new();
    scratch.write(
        "decay.toml",
        "format = 1\nparameters.k = { unit = \"1/time\" }\nstates.S = { rate = \"-k * S\" }",
    );
    scratch.write(
        "study.toml",
        "format = 1\nmodel = \"decay.toml\"\nparameters = { k = 0.25, S_0 = 100 }\nnoise.S.sd = 1",
    );
    let flags = "design study.toml --runs 1 --samples 2 --duration 12 --spread 1";
    let run = &scratch.json(&Vec::from_iter(flags.split(' ')))["runs"][0];
    // With S_0 unknown, the variance of k is (1 + exp(2kt))/t², which is least at kt = 1.109.
    assert_eq!((numbers(&run["times"]), run["S_0"].as_f64()), (vec![0.0, 4.4], Some(100.0)));
}

#[test]
fn the_advised_runs_determine_an_inhibition_that_weak_flasks_do_not() {
    let scratch = weak_flasks("S,X");
    let before = scratch.json(&["fit", "study.toml"]);
    assert_eq!(named(&before["parameters"], "KI")["determined"], false);
    assert!(before["warnings"].to_string().contains("batchfit design"));

    let plan = scratch.json(&["design", "study.toml", "--max", "S_0=2 g/L", "--out", "out"]);
    assert!(runs(&plan).iter().any(|run| run["S_0"] == 2000.0 && run["X_0"].is_number()));
    let outlook = named(&plan["design"]["constants"], "KI");
    assert!(field(outlook, "half_width").is_null());
    assert!(outlook["planned"]["chance"].as_f64().unwrap() > 0.9);

    let truth = [GROWTH, WEAK_INHIBITION, NOISE].concat();
    let fit = follow(&scratch, &scratch.read("study.toml"), &truth, |_, _| false);
    let found = named(&fit["parameters"], "KI");
    assert!(
        found["determined"] == true && (found["estimate"].as_f64().unwrap() - 3000.0).abs() < 600.0
    );
    assert_eq!(fit["points"], 240);

    let gaps = follow(&scratch, &scratch.read("study.toml"), &truth, |row, signal| {
        row % 10 == 5 || (row, signal) == (2, 1)
    });
    assert_eq!(gaps["points"], 240 - 13);
}

#[test]
fn rough_constants_are_enough_for_a_first_experiment() {
    let scratch = Scratch::new();
    let rough = WEAK_INHIBITION.replace("3000", "300");
    scratch.write("rough.toml", [GROWTH, &rough, NOISE].concat());
    let limits =
        ["--max", "S_0=600 mg/L", "--set", "X_0=10 mg/L", "--spread", "1.2", "--out", "out"];
    scratch.text(&[&["design", "rough.toml"], &limits[..]].concat());
    let additions = scratch.read("out/add-to-study.txt");
    let freed = String::from_iter(
        additions.lines().filter_map(|line| Some(format!("{}\n", line.strip_prefix("#   ")?))),
    );
    let study = [GROWTH, NOISE, "[parameters]\n", &freed].concat();
    let fit = follow(&scratch, &study, &scratch.read("rough.toml"), |_, _| false);
    assert_as_expected(&scratch, &fit, &["mu_max", "Ks", "KI", "Y", "b"], 1.4);
}

#[test]
fn logged_runs_get_their_doses_stated_as_the_study_states_its_own() {
    let scratch = Scratch::new();
    scratch.copy("data/ph2mo").write("samples.csv", scratch.read("data/ph2mo/samples.csv"));
    scratch.text(&["design", "data/ph2mo", "--runs", "2", "--out", "out"]);
    assert_eq!(scratch.read("out/add-to-study.txt").matches("within = \"5%\"").count(), 2);
    let truth = scratch.read("data/ph2mo/truth.toml");
    let truth = truth[..truth.find("[runs]").unwrap()].to_owned() + "[noise]\nOUR.sd = 0.015\n";
    let fit = follow(&scratch, &scratch.read("data/ph2mo/study.toml"), &truth, |_, _| false);
    assert_as_expected(&scratch, &fit, &["b", "c", "d", "tau"], 1.5);
}

#[test]
fn no_run_is_planned_in_which_the_oxygen_runs_out() {
    let scratch = Scratch::new();
    let flags =
        ["design", "data/respirometry", "--runs", "1", "--min", "S_0=2 mM", "--max", "S_0=4 mM"];
    let plan =
        scratch.copy("data/respirometry").json(&[&flags[..], &["--max", "X=50 g/L"]].concat());
    // The uptake peaks near 1.5 mmol/(g·h) times X, and the air supplies 7.1 mM/h at most.
    assert!(
        (2.0..4.7).contains(&plan["runs"][0]["X"].as_f64().unwrap()),
        "{}",
        plan["runs"][0]["X"]
    );
    scratch.refuses(&[&flags[..], &["--set", "X=50 g/L"]].concat(), &["oxygen runs low"]);
}

#[test]
fn constants_of_each_run_are_planned_for_when_none_is_shared() {
    let scratch = Scratch::new();
    let plan = scratch.copy("data/mixture").json(&["design", "data/mixture", "--runs", "1"]);
    let outlook = named(&plan["design"]["constants"], "KM2");
    assert!(outlook["per_run"] == true && outlook["wanted"] == true);
    let biomass = plan["runs"][0]["X"].as_f64().unwrap();
    assert!(
        plan["design"]["study_additions"]
            .as_str()
            .unwrap()
            .contains(&format!("X = \"{biomass} mg/L\""))
    );
}

#[test]
fn calibrated_signals_are_written_down_as_the_instruments_give_them() {
    let scratch = Scratch::new();
    scratch.copy("data/raw-signals").text(&[
        "design",
        "data/raw-signals",
        "--runs",
        "1",
        "--out",
        "out",
    ]);
    let sheet = scratch.read("out/plan.csv");
    assert!(sheet.starts_with("run,time (h),Peak area,OD600,Blank,Dilution,notes"), "{sheet}");
    scratch.write("data/raw-signals/plan.csv", sheet.replacen(",,,,,", ",,0.12,0.02,2,", 1));
    let study = scratch.read("data/raw-signals/study.toml") + &scratch.read("out/add-to-study.txt");
    let read =
        scratch.write("data/raw-signals/study.toml", study).json(&["ingest", "data/raw-signals"]);
    let new =
        read["observations"].as_array().unwrap().iter().find(|one| one["run"] == "N1").unwrap();
    assert!((new["value"].as_f64().unwrap() - 0.1 * 2.0 * 343.75).abs() < 1e-9);
}

#[test]
fn a_plan_keeps_every_limit() {
    let limits = "design study.toml --runs 2 --samples 17 --max S_0=900 --min X_0=2 --max X_0=30 \
        --duration 8d --spacing 90min --hours 8:30-17 --weekdays --start 9 --for KI,b";
    let plan = weak_flasks("S,X").json(&Vec::from_iter(limits.split(' ')));
    assert_eq!(runs(&plan).iter().map(|run| numbers(&run["times"]).len()).sum::<usize>(), 17);
    for run in exactly(2, runs(&plan)) {
        assert!(
            run["S_0"].as_f64().unwrap() <= 900.0
                && (2.0..=30.0).contains(&run["X_0"].as_f64().unwrap())
        );
        let times = numbers(&run["times"]);
        assert!(times.windows(2).all(|pair| pair[1] - pair[0] >= 1.5), "{times:?}");
        for hours in times.iter().map(|time| time + 9.0) {
            assert!(
                hours <= 201.0 && (8.5..=17.0).contains(&(hours % 24.0)) && hours % 168.0 < 120.0
            );
        }
    }
    assert_eq!(named(&plan["design"]["constants"], "Y")["wanted"], false);
}

#[test]
fn the_result_is_the_same_on_any_threads_and_can_be_reported_again() {
    let scratch = weak_flasks("S,X");
    let flags = ["design", "study.toml", "--max", "S_0=500", "--samples", "18", "--json"];
    let printed = scratch.text(&[&flags[..], &["--threads", "1"]].concat());
    scratch.text(&[&flags[..], &["--threads", "3", "--out", "out"]].concat());
    assert_eq!(scratch.read("out/result.json"), printed);
    scratch.text(&["report", "out", "--out", "again"]);
    assert_eq!(scratch.read("again/report.html"), scratch.read("out/report.html"));
}

#[test]
fn what_no_plan_can_determine_is_said_with_its_remedy() {
    let scratch = weak_flasks("S");
    let flags = ["design", "study.toml", "--max", "S_0=2000", "--runs", "2", "--samples", "24"];
    let plan = scratch.json(&flags);
    assert!(
        plan["warnings"]
            .to_string()
            .contains("Y would stay undetermined. More samples would not help: add X")
    );
    assert!(field(&plan["runs"][0], "X_0").is_null());
    scratch.refuses(&[&flags[..], &["--for", "Y"]].concat(), &["no plan", "Y", "--signals"]);
    let both = scratch.json(&[&flags[..], &["--signals", "S,X"]].concat());
    assert_eq!(named(&both["design"]["constants"], "Y")["planned"]["chance"], 1.0);
}

#[test]
fn limits_that_cannot_be_met_are_named() {
    let scratch = weak_flasks("S,X");
    let cases: [(&str, &[&str]); 15] = [
        ("--min S_0=500 --max S_0=100", &["contradict", "--min 500 mg/L", "--max 100 mg/L"]),
        ("--set X_0=5 --max X_0=9", &["already limits X_0"]),
        ("--spacing 10 --duration 5", &["contradict", "--spacing 10 h", "--duration 5 h"]),
        ("--samples 90 --spacing 4 --duration 24", &["contradict", "90 samples", "room for 7"]),
        ("--samples 30 --spacing 4 --hours 8-9", &["contradict", "08:00 to 09:00", "room for 4"]),
        ("--hours 8-17 --start 6", &["contradict", "--start 06:00", "--hours 08:00-17:00"]),
        ("--samples 4", &["budget is too small", "S_0 and X_0", "--samples"]),
        ("--for KI --max S_0=20 --runs 1 --samples 2", &["no plan", "KI"]),
        ("--max KI=5", &["KI", "S_0 and X_0"]),
        ("--max dose=5", &["dose", "S_0 and X_0"]),
        ("--max 2000", &["NAME=VALUE"]),
        ("--max S_0=3h", &["S_0=3h", "mg/L"]),
        ("--max S_0=-1", &["negative"]),
        ("--duration 0", &["above zero"]),
        ("--for Kx", &["Kx", "mu_max, Ks, KI, Y and b"]),
    ];
    for (flags, words) in cases {
        scratch.refuses(
            &Vec::from_iter(["design", "study.toml"].into_iter().chain(flags.split(' '))),
            words,
        );
    }
    scratch.refuses(
        &["design", "truth.toml", "--runs", "1", "--samples", "3"],
        &["too small", "7 values"],
    );
    assert!(!scratch.path("fits").exists());
}
