//! Cultures that lag, lose substrate, sit among inert solids or never grow; and the search for their model.

use serde_json::Value;

use crate::flasks::{PAPER, Sample, assert_near, entry, noisy, warned};
use crate::support::Scratch;

#[derive(Clone, Copy, Default)]
struct Culture {
    /// In hours for each mg/L of the dose. It ends abruptly.
    lag: f64,
    loss: f64,
    inert: f64,
    residual: f64,
}

const TIMES: [f64; 14] = [0., 3., 6., 9., 12., 15., 18., 22., 26., 30., 36., 44., 56., 72.];

impl Culture {
    /// By the midpoint rule.
    fn flask(self, run: usize, mut state: [f64; 2]) -> Vec<Sample> {
        const STEP: f64 = 0.01;
        let ([mu_max, ks, ki, y, b], lag, mut steps) = (PAPER, self.lag * state[0], 0.0);
        let sample = |time: f64| {
            while STEP * (steps + 0.5) < time {
                let slope = |[s, x]: [f64; 2]| {
                    let usable =
                        if STEP * steps < lag { 0.0 } else { (s - self.residual).max(0.0) };
                    let mu = mu_max * usable / (ks + usable + usable * usable / ki);
                    [-mu * x / y - self.loss * s, (mu - b) * x]
                };
                let middle = slope([0, 1].map(|i| state[i] + 0.5 * STEP * slope(state)[i]));
                (state, steps) = ([0, 1].map(|i| state[i] + STEP * middle[i]), steps + 1.0);
            }
            (run, time, [state[0], state[1] + self.inert])
        };
        TIMES.map(sample).into()
    }

    /// Four flasks, and further rows.
    fn table(self, more: &[(&str, Vec<Sample>)]) -> Scratch {
        let flasks = [60.0, 150.0, 350.0, 600.0]
            .into_iter()
            .enumerate()
            .map(|(run, dose)| (format!("F{run}"), self.flask(run, [dose, 20.0])));
        let all =
            flasks.chain(more.iter().map(|(name, samples)| ((*name).to_owned(), samples.clone())));
        let rows = (1..).zip(all).flat_map(|(seed, (name, samples))| {
            let read = noisy(&samples, seed, |_, value| 0.3_f64.hypot(0.02 * value));
            read.into_iter().map(move |(_, time, [s, x])| format!("{name},{time},{s},{x}\n"))
        });
        let scratch = Scratch::new();
        scratch.write(
            "a.csv",
            format!("Flask,Time (h),Phenol (mg/L),Biomass (mg/L)\n{}", String::from_iter(rows)),
        );
        scratch
    }
}

fn fit(scratch: &Scratch, model: &str) -> Value {
    scratch.json(&["fit", "a.csv", "--model", model])
}

/// Within an interval that is stretched by a half.
#[track_caller]
fn assert_holds(result: &Value, name: &str, truth: f64) {
    let [lower, upper] = ["lower", "upper"].map(|side| entry(result, name)[side].as_f64().unwrap());
    assert!(
        (truth - 0.5 * (lower + upper)).abs() < 0.75 * (upper - lower),
        "{name}: {lower} to {upper}"
    );
}

#[test]
fn the_search_finds_each_process_and_a_named_model_is_told_of_it() {
    let plain = Culture::default();
    for (culture, model, name, truth) in [
        (Culture { lag: 0.015, ..plain }, "haldane+dose-lag", "lag_per_dose", 0.015),
        (Culture { loss: 0.02, ..plain }, "haldane+loss", "k_loss", 0.02),
        (Culture { inert: 100.0, ..plain }, "haldane+inert", "Y", PAPER[3]),
        (Culture { residual: 8.0, ..plain }, "haldane+residual", "S_res", 8.0),
    ] {
        let scratch = culture.table(&[]);
        let found = scratch.json(&["fit", "a.csv"]);
        assert_eq!(
            (&found["model"]["name"], &found["reliable"]),
            (&model.into(), &true.into()),
            "{}",
            found["verdict"]
        );
        assert_holds(&found, name, truth);
        assert_holds(&found, "mu_max", PAPER[0]);
        let named = fit(&scratch, "haldane");
        assert_eq!(
            (&named["model"]["name"], &named["reliable"]),
            (&"haldane".into(), &false.into()),
            "{model}: {}",
            named["warnings"]
        );
        let verdict = named["verdict"].as_str().unwrap();
        assert!(
            verdict.starts_with("Not reliable.") && verdict.contains(&format!("Fit {model},")),
            "{verdict}"
        );
    }
}

#[test]
fn the_usual_model_stays_with_intervals_that_allow_for_what_was_not_found() {
    let scratch = Culture::default().table(&[]);
    let [found, named] = ["auto", "haldane"].map(|model| fit(&scratch, model));
    assert_eq!((&found["model"]["name"], &named["reliable"]), (&"haldane".into(), &true.into()));
    let number = |result: &Value, key: &str| entry(result, "Y")[key].as_f64().unwrap();
    assert_near(number(&found, "estimate"), number(&named, "estimate"), 1e-4);
    // A loss that went unseen would have lowered the yield.
    let with_loss = fit(&scratch, "haldane+loss");
    assert!(number(&found, "upper") > number(&named, "upper"));
    assert!(number(&found, "upper") > 0.998 * number(&with_loss, "upper"));
    assert!(entry(&found, "Y")["includes"].to_string().contains("cannot rule out"));

    scratch.text(&["init", "a.csv"]);
    assert_eq!(scratch.json(&["fit", "a.toml"])["parameters"], found["parameters"]);
    assert!(scratch.text(&["refit"]).contains("1 fitted"));
    assert!(scratch.text(&["refit"]).contains("1 unchanged"));
}

#[test]
fn controls_give_the_loss_and_stay_out_of_the_growth_tables() {
    let culture = Culture { loss: 0.002, ..Culture::default() };
    let scratch = culture.table(&[("Abiotic control", culture.flask(9, [300.0, 0.0]))]);
    let found = fit(&scratch, "auto");
    assert_eq!(found["model"]["name"], "haldane+loss");
    assert_holds(&found, "k_loss", 0.002);
    assert!(entry(&found, "k_loss")["std_error"].as_f64().unwrap() < 0.0004);
    assert!(!found["per_run"].to_string().contains("control"));
    assert!(fit(&scratch, "haldane")["verdict"].as_str().unwrap().contains("haldane+loss"));
}

#[test]
fn a_flask_that_never_grew_is_fitted_only_if_the_model_accounts_for_it() {
    let plain = Culture::default();
    let is_held_out = |result: &Value| {
        result["curves"].as_array().unwrap().iter().any(|curve| curve["held_out"] == true)
    };
    let dead = fit(
        &plain.table(&[("Dead", Culture { lag: 1.0, ..plain }.flask(9, [800.0, 20.0]))]),
        "haldane",
    );
    assert!(
        is_held_out(&dead) && !warned(&dead, "no-growth").is_empty() && dead["reliable"] == true,
        "{}",
        dead["verdict"]
    );
    assert_holds(&dead, "KI", PAPER[2]);

    let inhibited = fit(&plain.table(&[("High", plain.flask(9, [9000.0, 20.0]))]), "haldane");
    assert!(!is_held_out(&inhibited) && warned(&inhibited, "no-growth").is_empty());
    assert!(inhibited["notes"].to_string().contains("accounts for that"));
    assert_holds(&inhibited, "KI", PAPER[2]);
}

#[test]
fn the_classical_rate_is_that_after_the_lag() {
    let rows = |lag: f64, step: f64| {
        let grown = move |time: f64| 20.0 * (0.15 * (time - lag).max(0.0)).exp();
        let times = (0..12).map(move |index| step * f64::from(index));
        times.map(move |time| {
            let x = grown(time).min(80.0);
            format!("{lag} {step},{time},{},{x}\n", 100.0 - (x - 20.0) / 0.6)
        })
    };
    let all = [(2.0, 2.0), (2.0, 3.0), (3.0, 2.0), (1.0, 3.0), (0.0, 2.0), (5.0, 1.5)]
        .into_iter()
        .flat_map(|(lag, step)| rows(lag, step));
    let scratch = Scratch::new();
    scratch.write("a.csv", format!("run,time (h),S (mg/L),X (mg/L)\n{}", String::from_iter(all)));
    let found = scratch.json(&["classic", "a.csv"]);
    let rates =
        found["per_run"]["values"].as_array().unwrap().iter().filter(|one| one["name"] == "mu");
    crate::support::exactly(6, rates)
        .iter()
        .for_each(|one| assert_near(one["estimate"].as_f64().unwrap(), 0.15, 0.01));
}

#[test]
fn the_simple_curves_come_from_their_closed_forms() {
    type Curve = fn(f64) -> f64;
    let gompertz: Curve =
        |t| 0.05 * (3.0 * (-(1.0 + std::f64::consts::E * 0.5 * (4.0 - t) / 3.0).exp()).exp()).exp();
    let all: [(&str, Curve, &str, &str, f64); 4] = [
        (
            "Phenol (mg/L)",
            |t| 100.0 * (-0.2 * t).exp(),
            "first-order",
            "half_life",
            2.0_f64.ln() / 0.2,
        ),
        (
            "BOD (mg/L)",
            |t| 200.0 * (1.0 - (-0.25 * (t - 3.0).max(0.0)).exp()),
            "bod+lag",
            "BOD_u",
            200.0,
        ),
        ("Biomass (g/L)", |t| 2.0 / (1.0 + 39.0 * (-0.5 * t).exp()), "logistic", "mu_max", 0.5),
        ("Biomass (g/L)", gompertz, "gompertz", "t_lag", 4.0),
    ];
    for (header, curve, model, name, truth) in all {
        let exact =
            Vec::from_iter((0..24).map(|time| (0, f64::from(time), [curve(f64::from(time)); 2])));
        let rows = noisy(&exact, 3, |_, value| 0.001_f64.hypot(0.01 * value))
            .into_iter()
            .map(|(_, time, [value, _])| format!("{time},{value}\n"));
        let scratch = Scratch::new();
        let found = scratch
            .write("a.csv", format!("Time (d),{header}\n{}", String::from_iter(rows)))
            .json(&["fit", "a.csv"]);
        assert_eq!(found["model"]["name"], model);
        assert_near(entry(&found, name)["estimate"].as_f64().unwrap(), truth, 0.03);
    }
}

#[test]
fn a_gradual_lag_loses_the_time_that_baranyi_s_does() {
    // With a constant rate r, ln S = ln S_0 − r·(t + ln((exp(−v·t) + q)/(1 + q))/v), and the lag is ln(1 + 1/q)/v.
    let (v, lag) = (0.4, 6.0_f64);
    let q = 1.0 / ((v * lag).exp() - 1.0);
    let curve = |t: f64| 100.0 * (-0.15 * (t + (((-v * t).exp() + q) / (1.0 + q)).ln() / v)).exp();
    let exact =
        Vec::from_iter((0..30).map(|time| (0, f64::from(time), [curve(f64::from(time)); 2])));
    let rows = noisy(&exact, 3, |_, value| 0.001 * value)
        .into_iter()
        .map(|(_, time, [value, _])| format!("{time},{value}\n"));
    let scratch = Scratch::new();
    let found = fit(
        scratch.write("a.csv", format!("Time (h),S (mg/L)\n{}", String::from_iter(rows))),
        "first-order+gradual-lag",
    );
    for (name, truth) in [("k", 0.15), ("t_lag", lag), ("t_ramp", 1.0 / v - lag / 10.0)] {
        assert_near(entry(&found, name)["estimate"].as_f64().unwrap(), truth, 0.02);
    }
}

#[test]
fn an_induction_is_found_and_loses_its_time_constant() {
    // ln S = ln S_0 − k·(t − τ·(1 − exp(−t/τ))).
    let curve = |t: f64| 100.0 * (-0.15 * (t - 5.0 * (1.0 - (-t / 5.0).exp()))).exp();
    let exact =
        Vec::from_iter((0..30).map(|time| (0, f64::from(time), [curve(f64::from(time)); 2])));
    let rows = noisy(&exact, 3, |_, value| 0.002 * value)
        .into_iter()
        .map(|(_, time, [value, _])| format!("{time},{value}\n"));
    let scratch = Scratch::new();
    let found = fit(
        scratch.write("a.csv", format!("Time (h),S (mg/L)\n{}", String::from_iter(rows))),
        "auto",
    );
    assert_eq!(found["model"]["name"], "first-order+induction");
    for (name, truth) in [("k", 0.15), ("t_induction", 5.0)] {
        assert_near(entry(&found, name)["estimate"].as_f64().unwrap(), truth, 0.02);
    }
}

#[test]
fn controls_that_lose_most_of_their_substrate_part_the_loss_from_first_order_removal() {
    let flask = |name: &'static str, rate: f64, seed| {
        let exact = Vec::from_iter(TIMES.map(|time| (0, time, [100.0 * (-rate * time).exp(); 2])));
        noisy(&exact, seed, |_, value| 0.02 * value)
            .into_iter()
            .map(move |(_, time, [s, _])| format!("{name},{time},{s}\n"))
    };
    let rows = flask("Sterile", 0.015, 1).chain(flask("A", 0.05, 2)).chain(flask("B", 0.05, 3));
    let scratch = Scratch::new();
    let found = fit(
        scratch.write("a.csv", format!("Flask,Time (h),S (mg/L)\n{}", String::from_iter(rows))),
        "auto",
    );
    assert_eq!(found["model"]["name"], "first-order+loss");
    assert_holds(&found, "k", 0.035);
    assert_holds(&found, "k_loss", 0.015);
    assert_holds(&found, "half_life", 2.0_f64.ln() / 0.035);
    assert_eq!(fit(&scratch, "first-order")["reliable"], false);
}

#[test]
fn readings_near_zero_draw_the_curves_down_and_do_not_swell_the_noise() {
    for seed in 1..4 {
        let doses = [50.0, 100.0, 200.0, 400.0, 600.0, 800.0].into_iter().enumerate();
        let exact = Vec::from_iter(
            doses.flat_map(|(run, dose)| Culture::default().flask(run, [dose, 15.0])),
        );
        let rows = noisy(&exact, seed, |_, value| 0.12 * value)
            .into_iter()
            .map(|(run, time, [s, x])| format!("F{run},{time},{s:.2},{x:.2}\n"));
        let scratch = Scratch::new();
        scratch.write(
            "a.csv",
            format!("Flask,Time (h),Phenol (mg/L),Biomass (mg/L)\n{}", String::from_iter(rows)),
        );
        let found = fit(&scratch, "auto");
        assert_eq!(found["model"]["name"], "haldane");
        assert_near(found["noise"][0]["fraction"].as_f64().unwrap(), 0.12, 0.3);
        assert_holds(&found, "KI", PAPER[2]);
    }
}

#[test]
fn a_column_that_names_the_runs_is_not_the_substrate() {
    let row = |conc: u32, time: u32| {
        format!("{conc},{time},{}\n", 1.0 / (1.0 + 50.0 * (-0.5 * f64::from(time)).exp()))
    };
    let rows = [1, 10].into_iter().flat_map(|conc| (0..12).map(move |time| row(conc, time)));
    let scratch = Scratch::new();
    scratch.write("a.csv", format!("conc,time,X\n{}", String::from_iter(rows)));
    scratch.write(
        "study.toml",
        "format = 1\nmodel = \"auto\"\n[[data]]\nfile = \"a.csv\"\nrun = \"conc\"\n",
    );
    let found = scratch.json(&["fit", "study.toml"]);
    assert_eq!(
        Vec::from_iter(found["noise"].as_array().unwrap().iter().map(|one| &one["signal"])),
        ["X"]
    );
}

#[test]
fn negative_readings_written_as_zero_are_no_residual_and_keep_their_noise() {
    let doses = [30.0, 50.0, 80.0, 120.0, 200.0, 400.0].into_iter().enumerate();
    let exact =
        Vec::from_iter(doses.flat_map(|(run, dose)| Culture::default().flask(run, [dose, 20.0])));
    let read = noisy(&exact, 5, |_, value| 0.5_f64.hypot(0.02 * value));
    let fitted = |least: f64| {
        let rows =
            read.iter().map(|(run, time, [s, x])| format!("F{run},{time},{},{x}\n", s.max(least)));
        let scratch = Scratch::new();
        scratch.write(
            "a.csv",
            format!("Flask,Time (h),Phenol (mg/L),Biomass (mg/L)\n{}", String::from_iter(rows)),
        );
        fit(&scratch, "auto")
    };
    let [whole, clipped] = [f64::NEG_INFINITY, 0.0].map(fitted);
    assert_eq!(
        (&clipped["model"]["name"], &clipped["reliable"]),
        (&"haldane".into(), &true.into())
    );
    let floor = |found: &Value| found["noise"][0]["floor"].as_f64().unwrap();
    assert_near(floor(&clipped), floor(&whole), 0.2);
    assert_holds(&clipped, "Ks", PAPER[1]);
}

#[test]
fn a_control_that_loses_nothing_is_not_said_to_call_for_a_loss() {
    let culture = Culture::default();
    let found = fit(&culture.table(&[("Abiotic control", culture.flask(9, [300.0, 0.0]))]), "auto");
    let verdict = found["verdict"].as_str().unwrap();
    assert!(
        entry(&found, "k_loss")["lower"].is_null() && !verdict.contains("call for"),
        "{verdict}"
    );
    assert!(verdict.contains("allows for an abiotic loss of substrate"), "{verdict}");
}
