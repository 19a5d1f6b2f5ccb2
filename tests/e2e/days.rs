//! Whole days in a respirometer, made here from known constants.

use serde_json::Value;

use crate::flasks::{assert_near, entry, noisy, warned};
use crate::support::Scratch;

const KLA: f64 = 25.0;
/// Oxygen for each unit of substrate.
const RATIO: f64 = 0.6;
const ENDOGENOUS: f64 = 15.0;

/// (hours, DO) every 10 s. The air is off from 0.2 to 0.45 h, the baseline drifts, the probe lags by 15 s, and its
/// noise is correlated. Each dose is (hours, mg/L), and is gone within 0.2 h and 0.02 h for each mg/L.
fn log(doses: &[(f64, f64)], end: f64, seed: u64) -> Vec<(f64, f64)> {
    const STEP: f64 = 1.0 / 3600.0;
    let (mut oxygen, mut shown, mut substrate, mut since, mut exact) =
        (7.0, 7.0, 0.0, 0.0_f64, Vec::new());
    for second in 0..(end / STEP) as u32 {
        let time = f64::from(second) * STEP;
        exact.extend((second % 10 == 0).then_some((0, time, [shown, 0.0])));
        for dose in doses.iter().filter(|dose| (dose.0 / STEP).round() == f64::from(second)) {
            (substrate, since) = (substrate + dose.1, 0.0);
        }
        let removal = 55.0 * (1.0 - (-since / 0.02).exp()) * substrate / (0.8 + substrate);
        let supply = if (0.2..0.45).contains(&time) {
            -ENDOGENOUS
        } else {
            KLA * (7.0 - 0.015 * time - oxygen)
        };
        oxygen += STEP * (supply - RATIO * removal);
        (substrate, since, shown) =
            (substrate - STEP * removal, since + STEP, shown + (oxygen - shown) / 15.0);
    }
    let mut error = 0.0;
    let read = |(_, time, [_, fresh]): (usize, f64, [f64; 2]), exact: f64| {
        error = 0.7 * error + fresh;
        (time, exact + error)
    };
    let levels = exact.iter().map(|sample| sample.2[0]);
    noisy(&exact, seed, |_, _| 0.012)
        .into_iter()
        .zip(levels)
        .scan(read, |read, (one, exact)| Some(read(one, exact)))
        .collect()
}

/// So many doses, each after a rest, and the end of their log.
fn schedule(count: u64) -> (Vec<(f64, f64)>, f64) {
    let mut time = 1.1;
    let dose = |index: u64| {
        let amount = 10.0 + ((7 * index + 3 * count) % 5) as f64 * 9.0;
        time += 0.7 + 0.02 * amount;
        (time - 0.7 - 0.02 * amount, amount)
    };
    ((0..count).map(dose).collect(), time)
}

/// With a study of these further lines.
fn saved(readings: &[(f64, f64)], study: &str) -> Scratch {
    let (scratch, rows) =
        (Scratch::new(), readings.iter().map(|(time, oxygen)| format!("{time:.6},{oxygen:.2}\n")));
    scratch.write("a.csv", format!("Time (h),DO (mg/L)\n{}", String::from_iter(rows)));
    scratch.write("study.toml", format!("format = 1\ndata = [{{ file = 'a.csv' }}]\n{study}\n"));
    scratch
}

fn uptake(readings: &[(f64, f64)], study: &str) -> Value {
    saved(readings, study).json(&["our", "study.toml"])
}

fn all<'a>(result: &'a Value, name: &str) -> Vec<&'a Value> {
    result["derived"].as_array().unwrap().iter().filter(|one| one["name"] == name).collect()
}

/// Within twice its interval, which is narrower than a fifth of it.
#[track_caller]
fn assert_holds(found: &Value, truth: f64) {
    let [lower, upper] = ["lower", "upper"].map(|side| found[side].as_f64().unwrap_or(f64::NAN));
    assert!(
        (truth - 0.5 * (lower + upper)).abs() < upper - lower && upper - lower < 0.2 * truth,
        "{truth}: {found}"
    );
}

fn phases(result: &Value) -> Vec<(String, f64, f64)> {
    let table =
        result["tables"].as_array().unwrap().iter().find(|table| table["id"] == "phases").unwrap();
    let phase = |row: &Value| {
        (row[0].as_str().unwrap().to_owned(), row[1].as_f64().unwrap(), row[2].as_f64().unwrap())
    };
    table["rows"].as_array().unwrap().iter().map(phase).collect()
}

#[test]
fn every_pulse_of_a_day_without_comments_is_found_and_measured() {
    for count in 1..=8 {
        let (doses, end) = schedule(count);
        let result = uptake(&log(&doses, end, count), "");
        assert_holds(entry(&result, "kLa"), KLA);
        assert_holds(all(&result, "OUR_end")[0], ENDOGENOUS);
        assert_eq!(all(&result, "OC").len(), doses.len());
        all(&result, "OC")
            .into_iter()
            .zip(&doses)
            .for_each(|(found, dose)| assert_holds(found, RATIO * dose.1));
        let phases = phases(&result);
        assert!(
            phases[0].1 == 0.0 && phases.windows(2).all(|pair| pair[0].2 == pair[1].1),
            "{phases:?}"
        );
        let onsets = phases.iter().filter(|phase| phase.0.starts_with("pulse")).zip(&doses);
        onsets.for_each(|(phase, dose)| assert!((phase.1 - dose.0).abs() < 0.025, "{phase:?}"));
    }
}

#[test]
fn the_example_day_gives_its_constants_from_five_lines() {
    let scratch = Scratch::new();
    scratch.copy("data/respirometry");
    let (pulses, fit) = (
        scratch.json(&["our", "data/respirometry/day.toml"]),
        scratch.json(&["fit", "data/respirometry/day.toml"]),
    );
    for (found, dose) in all(&pulses, "Y_OS")
        .into_iter()
        .zip([25.0, 50.0, 100.0, 200.0].map(|dose: f64| dose / 94.11))
    {
        assert_holds(found, 1.0 + 2.92 * (1.0 + dose / 2.0).ln() / dose);
    }
    assert_eq!(fit["reliable"], true, "{}", fit["verdict"]);
    for (name, truth) in
        [("a", 0.687), ("b", 2.0), ("c", 0.0205), ("d", 1.91), ("e", 2.92), ("tau", 0.05)]
    {
        assert_holds(entry(&fit, name), truth);
    }
    assert!(entry(&fit, "e")["includes"].to_string().contains("kLa"));
}

#[test]
fn a_model_file_starts_up_again_at_each_dose_found_or_stated() {
    let model = "format = 1\nname = 'Own'\n[parameters]\nv = { unit = 'S/time' }\nK = { unit = 'S' }\ny = { unit = '1' }\n\
        wake = { unit = 'time' }\nkLa = { unit = '1/time', given = true }\nC_E = { unit = 'DO', given = true }\nDO_0 = { default = 'C_E' }\n\
        [terms]\nr = { value = 'v * (1 - exp(-t_since_dose / wake)) * S / (K + S)' }\n\
        [states]\nS = { rate = '-r', unit = 'mg/L' }\nDO = { rate = 'kLa * (C_E - DO) - y * r', unit = 'mg/L' }\n";
    let doses = [(1.1, 20.0), (2.2, 30.0), (2.5, 15.0)];
    let events = String::from_iter(
        doses.map(|(time, dose)| format!("[[events]]\ntime = {time}\nadd.S = {dose}\n")),
    );
    let scratch = saved(&log(&doses, 3.9, 1), &format!("model = 'own.toml'\n{events}"));
    let found =
        scratch.write("own.toml", model).json(&["fit", "study.toml", "--intervals", "wald"]);
    assert_eq!(found["runs"].as_array().unwrap().len(), 2);
    assert_near(entry(&found, "v")["estimate"].as_f64().unwrap(), 55.0, 0.04);
    assert_near(entry(&found, "y")["estimate"].as_f64().unwrap(), RATIO, 0.04);
}

#[test]
fn pulses_that_overlap_or_stop_early_get_no_oxygen_of_their_own() {
    let readings = log(&[(1.1, 20.0), (2.2, 30.0), (2.5, 15.0), (4.0, 40.0)], 4.4, 2);
    let result = uptake(&readings, "phases = [{ kind = 'pulse', from = '150 min' }]");
    let consumed = all(&result, "OC");
    assert_eq!(
        Vec::from_iter(consumed.iter().map(|one| one["determined"] == true)),
        [true, false, false, false]
    );
    assert!(
        !warned(&result, "overlapping-pulses").is_empty()
            && !warned(&result, "not-finished").is_empty(),
        "{}",
        result["warnings"]
    );
    assert!((5.0..RATIO * 40.0).contains(&consumed[3]["lower"].as_f64().unwrap()));
}

#[test]
fn a_gap_a_lifted_probe_and_a_restarted_clock_are_named_and_left_out() {
    let mut readings = log(&[(1.1, 20.0), (2.5, 30.0), (4.0, 20.0), (5.5, 25.0)], 6.8, 3);
    readings.retain(|reading| !(2.7..2.9).contains(&reading.0));
    readings
        .iter_mut()
        .filter(|reading| (2.1..2.15).contains(&reading.0))
        .for_each(|reading| reading.1 = 8.2);
    readings.iter_mut().filter(|reading| reading.0 > 5.2).for_each(|reading| reading.0 -= 5.2);
    let result = uptake(&readings, "");
    let (consumed, said) = (all(&result, "OC"), result["warnings"].to_string());
    assert!(
        ["no readings from 2.7", "in the air from 2.08", "clock starts again"]
            .iter()
            .all(|words| said.contains(words)),
        "{said}"
    );
    assert_eq!((consumed.len(), &consumed[1]["determined"]), (4, &false.into()));
    [(0, 20.0), (2, 20.0), (3, 25.0)]
        .into_iter()
        .for_each(|(place, dose)| assert_holds(consumed[place], RATIO * dose));
}

#[test]
fn a_study_corrects_the_phases_and_its_doses_are_checked() {
    let readings = log(&[(1.1, 20.0), (2.5, 30.0)], 3.8, 4);
    let result = uptake(
        &readings,
        "phases = [{ kind = 'unused', from = 1, to = 2 }, { kind = 'pulse', from = 2.49, to = 3.5, dose = '30 mg/L' }]",
    );
    assert!(
        phases(&result)
            .iter()
            .any(|phase| phase.0 == "pulse 1" && phase.1 == 2.49 && (phase.2 - 3.5).abs() < 0.01),
        "{:?}",
        phases(&result)
    );
    assert_holds(all(&result, "Y_OS")[0], RATIO);
    saved(&readings, "doses = ['20 mg/L']")
        .refuses(&["our", "study.toml"], &["1 dose", "2 pulses"]);
    saved(&readings, "phases = [{ kind = 'pulse', from = 90 }]")
        .refuses(&["our", "study.toml"], &["after the last reading"]);
    let excessive = uptake(&readings, "doses = ['2 mg/L', '3 mg/L']\ncompounds.S = 'phenol'");
    assert!(excessive["reliable"] == false && !warned(&excessive, "impossible").is_empty());
}

#[test]
fn a_log_without_a_test_asks_for_kla_and_one_without_a_pulse_says_so() {
    let untested = Vec::from_iter(
        log(&[(1.1, 20.0), (2.5, 30.0)], 3.8, 5).into_iter().filter(|reading| reading.0 > 0.85),
    );
    let scratch = saved(&untested, "");
    scratch.refuses(&["our", "a.csv"], &["no re-aeration", "--kla"]);
    assert_holds(all(&scratch.json(&["our", "a.csv", "--kla", "25 1/h"]), "OC")[1], RATIO * 30.0);
    assert!(!warned(&scratch.json(&["kla", "a.csv"]), "no-reaeration").is_empty());
    let output = saved(&log(&[], 8.0, 6), "").expect(1, &["our", "a.csv"]);
    assert!(String::from_utf8_lossy(&output.stderr).contains("no pulse"));
}

#[test]
fn a_step_in_the_baseline_makes_a_day_unreliable() {
    for (step, is_reliable) in [(0.0, true), (0.15, false), (-0.15, false)] {
        let mut readings = log(&[(1.1, 20.0), (2.8, 20.0)], 4.0, 8);
        readings.iter_mut().filter(|reading| reading.0 > 2.4).for_each(|reading| reading.1 += step);
        let result = uptake(&readings, "");
        assert_eq!(result["reliable"], is_reliable, "{step}: {}", result["verdict"]);
    }
}

/// A closed vessel with cycles of 15 minutes and a flush of 5. `rate` is in mg/(L·h), by the cycle and the minute.
fn closed(cycles: u32, rate: impl Fn(u32, f64) -> f64) -> Value {
    let (mut oxygen, mut exact) = (8.0, Vec::new());
    for step in 0..200 * cycles {
        let (time, minute) = (f64::from(step) / 10.0, f64::from(step % 200) / 10.0);
        exact.push((0, time, [oxygen, 8.0 - 0.002 * minute.min(15.0)]));
        oxygen +=
            if minute < 15.0 { -rate(step / 200, minute) / 600.0 } else { 0.15 * (8.0 - oxygen) };
    }
    let rows = noisy(&exact, 7, |_, _| 0.008)
        .into_iter()
        .map(|(_, time, [own, blank])| format!("{time},{own:.3},{blank:.3}\n"));
    let scratch = Scratch::new();
    scratch
        .write("a.csv", format!("Time (min),Ch1 (mg/L),Ch2 (mg/L)\n{}", String::from_iter(rows)));
    scratch
        .json(&["our", "a.csv", "--closed", "--column", "Ch1", "--column", "Ch2", "--blank", "Ch2"])
}

#[test]
fn closed_cycles_are_found_however_weak_and_lose_their_blank() {
    let rates = [12.0, 0.6, 10.0, 0.0, 11.0, 9.0, 12.0];
    let result = closed(7, |cycle, _| rates[cycle as usize]);
    assert_eq!(result["derived"].as_array().unwrap().len(), rates.len());
    for (found, rate) in result["derived"].as_array().unwrap().iter().zip(rates) {
        assert!(
            (60.0 * found["estimate"].as_f64().unwrap() - (rate - 0.12)).abs() < 0.06,
            "{rate}: {found}"
        );
    }
}

#[test]
fn an_injection_parts_a_cycle_in_two() {
    let result = closed(2, |cycle, minute| if cycle == 1 && minute > 8.0 { 20.0 } else { 6.0 });
    for (name, rate) in [("OUR_1", 5.88), ("OUR_2a", 5.88), ("OUR_2b", 19.88)] {
        assert_near(60.0 * all(&result, name)[0]["estimate"].as_f64().unwrap(), rate, 0.03);
    }
}

#[test]
fn a_logger_s_own_headers_need_no_mapping() {
    let rows = (0..20).map(|minute| {
        format!(
            "{minute},03/16/26 10:{minute:02}:00 AM,{:.2},91.0\n",
            8.0 - 0.1 * f64::from(minute)
        )
    });
    let header =
        "#,\"Date Time, GMT+01:00\",\"DO conc, mg/L (LGR S/N: 7)\",\"DO sat, % (LGR S/N: 7)\"";
    let result = Scratch::new()
        .write("a.csv", format!("{header}\n{}", String::from_iter(rows)))
        .json(&["our", "a.csv", "--closed"]);
    assert_near(all(&result, "OUR")[0]["estimate"].as_f64().unwrap(), 6.0, 0.01);
}

#[test]
fn an_oxygen_yield_that_falls_with_the_dose_moves_the_search_from_haldane_to_ph2mo() {
    let scratch = Scratch::new();
    scratch.copy("data/respirometry");
    let result = scratch.json(&["fit", "data/respirometry/day.toml", "--model", "auto"]);
    assert!(result["model"]["name"].as_str().unwrap().starts_with("ph2mo"));
    assert!(result["verdict"].as_str().unwrap().contains("haldane-respirometry"));
}
