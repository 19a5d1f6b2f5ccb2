//! Models with switches, pulses, powers and far-off constants, fitted to readings from their closed forms.

use serde_json::Value;

use crate::flasks::noisy;
use crate::support::Scratch;

/// Readings of S with a noise of 0.3, at 25 times in each run.
pub fn saved(model: &str, study: &str, runs: u32, exact: impl Fn(u32, f64) -> f64) -> Scratch {
    let places = (0..runs).flat_map(|run| (0..25).map(move |step| (run, 2.0 * f64::from(step))));
    let samples =
        Vec::from_iter(places.map(|(run, time)| (run as usize, time, [exact(run, time), 0.0])));
    let rows = noisy(&samples, 3, |_, _| 0.3)
        .into_iter()
        .map(|(run, time, [s, _])| format!("R{run},{time},{s}\n"));
    let scratch = Scratch::new();
    scratch.write("a.csv", format!("run,time (h),S (mg/L)\n{}", String::from_iter(rows)));
    scratch.write("model.toml", format!("format = 1\n{model}"));
    scratch.write(
        "study.toml",
        format!("format = 1\nmodel = 'model.toml'\ndata = [{{ file = 'a.csv' }}]\n{study}"),
    );
    scratch
}

/// Each truth lies within twice its interval, which is narrower than a fifth of it.
#[track_caller]
pub fn assert_finds(scratch: &Scratch, truths: &[(&str, f64)]) {
    let result = scratch.json(&["fit", "study.toml"]);
    assert_eq!(result["reliable"], true, "{}", result["warnings"]);
    for (name, truth) in truths {
        let found: &Value = result["parameters"]
            .as_array()
            .unwrap()
            .iter()
            .find(|one| one["name"] == *name)
            .unwrap();
        let [lower, upper] =
            ["lower", "upper"].map(|side| found[side].as_f64().unwrap_or(f64::NAN));
        assert!(
            (truth - 0.5 * (lower + upper)).abs() < upper - lower && upper - lower < 0.2 * truth,
            "{truth}: {found}"
        );
    }
}

#[test]
fn the_time_of_a_switch_is_fitted() {
    let model = "parameters = { k1.unit = '1/time', k2.unit = '1/time', turn.unit = 'time' }\nstates.S.rate = '-if(t < turn, k1, k2) * S'";
    let exact = |_, t: f64| 100.0 * (-0.08 * t.min(11.3) - 0.015 * (t - 11.3).max(0.0)).exp();
    assert_finds(&saved(model, "", 1, exact), &[("k1", 0.08), ("k2", 0.015), ("turn", 11.3)]);
}

#[test]
fn a_pump_that_runs_between_two_readings_is_seen() {
    let model = "parameters = { k.unit = '1/time', feed.unit = 'S/time' }\nstates.S.rate = 'if(t < 23, 0, if(t < 23.1, feed, 0)) - k * S'";
    let exact = |_, t: f64| {
        (-0.02 * t).exp()
            * (60.0 + f64::from(t > 23.0) * 300.0 * (0.462_f64.exp() - 0.46_f64.exp()) / 0.02)
    };
    assert_finds(&saved(model, "", 1, exact), &[("k", 0.02), ("feed", 300.0)]);
}

#[test]
fn an_order_is_fitted_although_the_substrate_runs_out() {
    let model = "parameters = { k.unit = '1/time', n.unit = '1' }\nstates.S.rate = '-k * S^n'";
    let exact = |_, t: f64| (100_f64.powf(0.7) - 0.7 * 1.1 * t).max(0.0).powf(1.0 / 0.7);
    assert_finds(&saved(model, "", 1, exact), &[("n", 0.3), ("k", 1.1)]);
}

#[test]
fn a_range_widens_for_a_constant_far_beyond_it() {
    let model = "parameters = { A.unit = '1/time', E = {}, T.given = true }\nstates.S.rate = '-A * exp(-E / T) * S'";
    let exact = |run: u32, t: f64| {
        100.0 * (-3e17 * (-13000.0 / (290.0 + 8.0 * f64::from(run))).exp() * t).exp()
    };
    assert_finds(
        &saved(model, "runs = { R0.T = 290, R1.T = 298, R2.T = 306 }", 3, exact),
        &[("E", 13000.0)],
    );
}

#[test]
fn a_misplaced_comparison_and_a_switch_that_chatters_say_what_to_write() {
    let of_rate = |rate: &str| {
        let model = format!("parameters.k.unit = 'S/time'\nstates.S.rate = '{rate}'");
        saved(&model, "parameters = { k = 5, S_0 = 10 }", 1, |_, _| 1.0)
    };
    for rate in ["-k * (S > 0)", "-if(S, k, 0)", "-if(1 < t < 2, k, 0)"] {
        of_rate(rate)
            .refuses(&["simulate", "study.toml"], &["model.toml", "if(a < b, then, else)"]);
    }
    let output = of_rate("1 - if(S > 0, k, 0)").expect(1, &["simulate", "study.toml"]);
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(
        ["R0", "flips", "time 2.", "dS/dt = 1 - if(S > 0, k, 0)"]
            .iter()
            .all(|part| message.contains(part)),
        "{message}"
    );
}

#[test]
fn a_constant_beyond_a_switch_that_no_run_reaches_is_named() {
    let model = "parameters = { k1.unit = '1/time', k2.unit = '1/time' }\nstates.S.rate = '-if(S < 500, k1, k2) * S'";
    let result = saved(model, "", 1, |_, t| 100.0 * (-0.08 * t).exp()).json(&["fit", "study.toml"]);
    assert_eq!(
        [0, 1].map(|index| result["parameters"][index]["determined"] == true),
        [true, false]
    );
    assert!(result["warnings"].to_string().contains("a side of an if() that no run reaches"));
}

#[test]
fn a_constant_at_the_end_of_its_automatic_range_leaves_no_interval_open() {
    let model = "parameters = { k.unit = '1/time', a.unit = '1/time^2' }\nstates.S.rate = '-(k + a * t * TINY) * S'";
    let exact = |_, t: f64| 100.0 * (-0.03 * t - 0.001 * t * t).exp();
    let unstated = |tiny: f64| saved(&model.replace("TINY", &format!("{tiny:e}")), "", 1, exact);
    // Steps of a tenth in the constant, through the end of its range.
    let end = 100.0 / 48.0_f64.powi(2) * 1e6;
    for a in (-3..=3).map(|step| end * 1.1_f64.powi(step)) {
        assert_finds(&unstated(0.002 / a), &[("k", 0.03), ("a", a)]);
    }
}

#[test]
fn limits_hold_every_valley_of_a_switch_time() {
    let model = "parameters = { k1.unit = '1/time', k2.unit = '1/time', turn.unit = 'time' }\nstates.S.rate = '-if(t < turn, k1, k2) * S'";
    let times = [0.0, 1.0, 3.0, 5.0, 7.0, 10.0, 14.0, 21.0, 28.0, 42.0, 60.0, 90.0_f64];
    let shape =
        |[k1, k2, turn]: [f64; 3], t: f64| (-k1 * t.min(turn) - k2 * (t - turn).max(0.0)).exp();
    for seed in 0..12 {
        let exact = times.map(|t| (0, t, [100.0 * shape([0.06, 0.02, 12.0], t), 0.0]));
        let readings = noisy(&exact, seed, |_, _| 1.5);
        let scratch = saved(model, "noise.S.sd = 1.5", 1, |_, _| 0.0);
        let rows = readings.iter().map(|(_, time, [s, _])| format!("{time},{s}\n"));
        scratch.write("a.csv", format!("time (h),S (mg/L)\n{}", String::from_iter(rows)));
        let result = scratch.json(&["fit", "study.toml"]);
        // The start is solved for, and the other two values are tried on a grid.
        let squares = |values: [f64; 3]| {
            let sum = |term: fn(f64, f64) -> f64| {
                readings.iter().map(|one| term(shape(values, one.1), one.2[0])).sum::<f64>()
            };
            (sum(|_, s| s * s) - sum(|f, s| f * s).powi(2) / sum(|f, _| f * f)) / 1.5_f64.powi(2)
        };
        for side in ["lower", "upper"] {
            let k1 = result["parameters"][0][side].as_f64().unwrap();
            let grid = (0..300).flat_map(|turn| {
                (0..300)
                    .map(move |k2| [k1, 0.01 + 7e-5 * f64::from(k2), 3.0 + 0.1 * f64::from(turn)])
            });
            let rise = grid.map(squares).fold(f64::INFINITY, f64::min)
                - result["sum_of_squares"].as_f64().unwrap();
            assert!((3.4..4.0).contains(&rise), "seed {seed}, {side}: {rise}");
        }
    }
}
