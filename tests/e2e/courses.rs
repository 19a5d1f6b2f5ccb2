//! Parameters that follow a column of the data, against the closed form S = 100·exp(−k·∫u dt).

use crate::support::Scratch;
use crate::switches::{assert_finds, saved};

const MODEL: &str =
    "parameters = { k.unit = '1/time', u.given = true }\nstates.S.rate = '-k * u * S'";
const KNOTS: [(f64, f64); 6] =
    [(0.0, 1.0), (6.0, 3.0), (14.0, 0.0), (22.0, 0.0), (30.0, 2.0), (48.0, 1.0)];

fn exact(is_linear: bool, t: f64) -> f64 {
    let area = |pair: &[(f64, f64)]| {
        let ((from, value), (to, next)) = (pair[0], pair[1]);
        let (span, slope) =
            (t.clamp(from, to) - from, if is_linear { (next - value) / (to - from) } else { 0.0 });
        span * (value + 0.5 * slope * span)
    };
    100.0 * (-0.03 * KNOTS.windows(2).map(area).sum::<f64>()).exp()
}

fn study(scratch: &Scratch, files: &str, entry: &str) {
    scratch.write(
        "study.toml",
        format!(
            "format = 1\nmodel = 'model.toml'\ndata = [{files}]\n[parameters]\nu = {{ {entry} }}"
        ),
    );
}

/// Two runs, and the column in a log of its own.
fn logged(between: &str, time: impl Fn(f64) -> String) -> Scratch {
    let scratch = saved(MODEL, "", 2, |_, t| exact(between == "linear", t));
    let rows = KNOTS.map(|(t, value)| format!("{},{value}\n", time(t))).concat();
    scratch.write(
        "lamp.csv",
        format!("{},Light\n{rows}", if time(0.0) == "0" { "time (h)" } else { "Date" }),
    );
    study(
        &scratch,
        "{ file = 'a.csv' }, { file = 'lamp.csv' }",
        &format!("column = 'Light', between = '{between}'"),
    );
    scratch
}

fn date(hours: f64) -> String {
    format!("2026-03-{:02} {:02}:00", 10 + hours as u32 / 24, hours as u32 % 24)
}

#[test]
fn a_log_of_its_own_holds_for_every_run_in_steps_or_in_lines() {
    for between in ["steps", "linear"] {
        assert_finds(&logged(between, |t| t.to_string()), &[("k", 0.03)]);
    }
}

#[test]
fn a_column_beside_the_readings_may_have_gaps_and_does_not_split_the_runs() {
    let scratch = saved(MODEL, "", 2, |_, t| exact(true, t));
    let table = scratch.read("a.csv");
    let rows = table.lines().skip(1).map(|row| {
        let time: f64 = row.split(',').nth(1).unwrap().parse().unwrap();
        format!(
            "{row},{}\n",
            KNOTS
                .iter()
                .find(|knot| knot.0 == time)
                .map_or(String::new(), |knot| knot.1.to_string())
        )
    });
    scratch.write(
        "a.csv",
        format!("run,time (h),S (mg/L),Temperature (°C)\n{}", String::from_iter(rows)),
    );
    study(&scratch, "{ file = 'a.csv' }", "column = 'Temperature', between = 'linear'");
    assert_finds(&scratch, &[("k", 0.03)]);
    assert_eq!(scratch.json(&["fit", "study.toml"])["points"], 50);
}

#[test]
fn a_dated_log_is_placed_by_the_dates_of_the_runs_or_else_doubted() {
    let scratch = logged("linear", |t| date(t + 5.0));
    let result = scratch.json(&["fit", "study.toml"]);
    assert_eq!(
        (&result["reliable"], &result["warnings"][0]["code"]),
        (&false.into(), &"assumed-start".into())
    );

    scratch.write(
        "lamp.csv",
        scratch.read("lamp.csv").replace("Light\n", &format!("Light\n{},9\n", date(0.0))),
    );
    let table = scratch.read("a.csv");
    let rows = table.lines().skip(1).map(|row| {
        let cells = Vec::from_iter(row.split(','));
        format!("{},{},{}\n", cells[0], date(5.0 + cells[1].parse::<f64>().unwrap()), cells[2])
    });
    scratch.write("a.csv", format!("run,Date,S (mg/L)\n{}", String::from_iter(rows)));
    scratch.write("study.toml", scratch.read("study.toml") + "\n[units]\ntime = 'h'");
    assert_finds(&scratch, &[("k", 0.03)]);
}

#[test]
fn what_is_unsaid_or_unknown_about_a_column_is_refused() {
    let (scratch, both) =
        (logged("linear", |t| t.to_string()), "{ file = 'a.csv' }, { file = 'lamp.csv' }");
    scratch.refuses(&["design", "study.toml"], &["parameters.u", "new runs"]);
    scratch.refuses(&["export", "study.toml", "--petab", "out"], &["straight lines", "steps"]);
    scratch.write("lamp.csv", "time (h),Light\n0,1\n2,3\n4,1\n");
    scratch.refuses(&["fit", "study.toml"], &["from 0 h to 4 h", "R0", "48 h"]);
    for (files, entry, words) in [
        (both, "column = 'Light'", ["between = \"steps\"", "between = \"linear\""]),
        (both, "column = 'Light', between = 'steps', min = 1", ["line 5", "not fitted"]),
        ("{ file = 'a.csv' }", "column = 'Light', between = 'steps'", ["\"Light\"", "[[data]]"]),
    ] {
        study(&scratch, files, entry);
        scratch.refuses(&["fit", "study.toml"], &words);
    }
}

#[test]
fn a_gap_or_a_spike_in_a_log_is_named() {
    let scratch = logged("linear", |t| t.to_string());
    let warnings = |value: &dyn Fn(u32) -> Option<f64>| {
        let rows = (0..=48).filter_map(|t| Some(format!("{t},{}\n", value(t)?)));
        scratch.write("lamp.csv", format!("time (h),Light\n{}", String::from_iter(rows)));
        scratch.json(&["check", "study.toml"])["warnings"].to_string()
    };
    let wave = |t: u32| 2.0 + (f64::from(t) / 4.0).sin();
    assert!(!warnings(&|t| Some(wave(t))).contains("faulty-column"));
    assert!(
        warnings(&|t| (!(11..20).contains(&t)).then(|| wave(t)))
            .contains(r#"row 12: \"Light\" has no value for the next 10 h"#)
    );
    assert!(
        warnings(&|t| Some(if t == 30 { 85.0 } else { wave(t) }))
            .contains(r#"row 32: \"Light\" leaps to 85"#)
    );
}
