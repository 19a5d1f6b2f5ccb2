//! Slips that would give a wrong number unnoticed, and look-alikes that are ordinary data.

use crate::support::{Lab, assert_noted, codes};

#[test]
fn a_forgotten_run_name_is_asked_about() {
    let read =
        |rest: &str| Lab::new(format!("run,time (h),S\nA,0,9\n,2,7\n,4,5\n,8,1\n{rest}")).read("");
    for rest in [",0,20\n,2,18\n", ",0.1,20\n,2.1,18\n"] {
        let dataset = read(rest);
        assert_eq!(codes(&dataset), ["unnamed-run"]);
        assert!(dataset.warnings[0].message.contains("row 6"));
    }
    assert_eq!(codes(&read("A,0,9\n,2,7\n")), ["time-restarts"]);
    for ordinary in ["B,0,20\n,2,18\n", ",8,1\n", ",1,8\n,9,0\n"] {
        assert_eq!(codes(&read(ordinary)), [""; 0], "{ordinary}");
    }
    let replicates = "run,Rep,time (h),S\nA,1,0,9\n,1,2,7\n,1,4,5\n,2,0,9\n,2,2,7\n";
    assert!(Lab::new(replicates).read("").warnings.is_empty());
}

#[test]
fn a_calibration_the_wrong_way_round_is_noticed() {
    let lab = Lab::new("time,Area\n0,400000\n1,250000\n2,90000\n")
        .with("s.csv", "Phenol (mg/L),Area\n10,50000\n50,250000\n100,500000\n");
    let read = |keys: &str| {
        lab.read(&format!(
            "signals.S = {{ column = 'Area', calibration = 'c' }}\n[calibrations.c]\n{keys}"
        ))
    };
    assert_eq!(codes(&read("slope = 5000\nunit = 'mg/L'")), ["impossible-concentration"]);
    let swapped = read("standards = 's.csv'\nknown = 'Area'\nresponse = 'Phenol'");
    assert!(codes(&swapped).contains(&"far-from-standards"));
    assert!(read("slope = 0.0002\nunit = 'mg/L'").warnings.is_empty());
    assert!(read("standards = 's.csv'").warnings.is_empty());
}

const DATED: &str =
    "run,Date,Time,S (mg/L)\nA,2026-03-02,8:15,9\nA,2026-03-02,14:18,7\nA,2026-03-03,8:15,<2\n";

#[test]
fn an_exclusion_says_what_it_left_out() {
    let dataset = Lab::new(DATED).read("[[exclude]]\nrow = [3, 4]\nreason = 'x'");
    assert_eq!(
        dataset.excluded[0].what,
        "row 3, 4 (A at 6.05 h: S = 7 mg/L; A at 24 h: S < 2 mg/L)"
    );
}

#[test]
fn an_exclusion_that_misses_names_the_nearest_times() {
    for time in ["6 h", "14:20"] {
        let study = format!("[[exclude]]\ntime = '{time}'\nreason = 'x'");
        Lab::new(DATED).refuses(&study, &["Nearest: 6.05 h in `A` (t.csv, row 3)"]);
    }
}

#[test]
fn a_word_among_numbers_says_how_to_get_past_it() {
    let lab = Lab::new("time,S\n0,1\n1,spilled\n2,3\n");
    lab.refuses("", &["skip_rows = \"3\""]);
    lab.gives("skip_rows = \"3\"", "t S 0 1; t S 2 3");
}

#[test]
fn a_clock_time_left_beside_bare_dates_is_noticed() {
    assert_eq!(codes(&Lab::new(DATED).read("time = 'Date'")), ["unused-clock"]);
    assert!(Lab::new(DATED).read("").warnings.is_empty());
}

#[test]
fn a_first_reading_on_the_wrong_day_is_noticed() {
    let read = |first: &str, second: &str| {
        let others = "A,2026-03-02 08:00,9\nA,2026-03-02 10:00,7\nB,2026-03-02 08:05,9\nB,2026-03-02 10:05,7";
        Lab::new(format!("run,date,S\n{others}\nC,2026-03-{first},9\nC,2026-03-{second},7\n"))
            .read("")
    };
    let slip = read("01 08:10", "02 10:10");
    assert_eq!(codes(&slip), ["early-date"]);
    assert!(slip.warnings[0].message.contains("row 6"));
    // Started the evening before, run a day earlier, and left alone for its lag.
    for (first, second) in
        [("01 17:00", "02 10:10"), ("01 08:10", "01 10:10"), ("02 08:10", "03 10:10")]
    {
        assert!(read(first, second).warnings.is_empty(), "{first}");
    }
}

#[test]
fn a_sheet_without_readings_is_passed_over_if_another_has_some() {
    let lab = Lab::new("run,time,S\nN1,0,\nN1,2,\n").with("old.csv", "run,time,S\nA,0,1\n");
    assert_noted(&lab.gives("[[data]]\nfile = 'old.csv'", "A S 0 1"), "t.csv holds no reading yet");
    lab.refuses("", &["t.csv", "no reading"]);
    lab.refuses("rows = '2'\n[[data]]\nfile = 'old.csv'", &["t.csv", "selected"]);
}

#[test]
fn raw_readings_are_never_told_to_pass_for_concentrations() {
    let lab = Lab::new("time,Area\n0,5000\n1,n.d.\n");
    lab.refuses("", &["batchfit init"]);
    let signal = "signals.S = { column = 'Area', calibration = 'c' }";
    lab.refuses(signal, &["TO DO", "c = { standards ="]);
    let dataset =
        lab.read(&format!("{signal}\n[calibrations]\nc = {{ slope = 0.01, unit = 'mg/L' }}"));
    let advice = &dataset.warnings[0].message;
    assert!(advice.contains("limit = \"0.5 mg/L\"") && !advice.contains("<0.5"), "{advice}");
}

#[test]
fn a_note_on_the_inoculum_does_not_name_the_readings() {
    let (title, note) = ("Residual phenol (mg/L)\n", "Inoculum 30 mg/L dry cells\n");
    for above in [[title, note], [note, title]] {
        let lab =
            Lab::new(above.concat() + "Time (h),100 mg/L,300 mg/L\n0,95,309\n2,69,281\n4,22,255\n");
        assert_eq!(lab.read("signals.S.column = 'Residual phenol (mg/L)'").observations.len(), 6);
    }
}
