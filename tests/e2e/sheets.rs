//! A lab's own sheets, given to the command without a study.

use crate::support::Scratch;

/// Each picture of a sheet in the manual as text with tabs, and the sentence that follows it.
fn pictures() -> Vec<(String, &'static str)> {
    let paragraphs = Vec::from_iter(include_str!("../../docs/data.md").split("\n\n"));
    let row = |line: &str| Vec::from_iter(line.split('|').skip(2).map(str::trim)).join("\t") + "\n";
    let pairs = paragraphs.windows(2).filter(|pair| pair[0].starts_with("| | A |"));
    pairs.map(|pair| (pair[0].lines().skip(2).map(row).collect(), pair[1])).collect()
}

#[test]
fn each_sheet_in_the_manual_is_read_as_it_says_with_or_without_a_study() {
    assert!(pictures().len() >= 10);
    for (sheet, sentence) in pictures() {
        let scratch = Scratch::new();
        let bare =
            scratch.write("sheet.txt", &sheet).json(&["ingest", "sheet.txt", "--model", "haldane"]);
        let runs = bare["runs"]
            .as_array()
            .unwrap()
            .iter()
            .map(|run| format!("`{}`", run.as_str().unwrap()));
        let verdict = bare["verdict"].as_str().unwrap().trim_end_matches('.');
        assert_eq!(format!("Read as {verdict}: {}.", Vec::from_iter(runs).join(", ")), sentence);
        let mut codes = bare["warnings"].as_array().unwrap().iter().map(|warning| &warning["code"]);
        assert_eq!(codes.find(|&code| code != "uncalibrated"), None, "{sheet}");

        scratch.text(&["init", "sheet.txt", "--model", "haldane"]);
        assert_eq!(
            scratch.json(&["ingest", "sheet.toml"])["observations"],
            bare["observations"],
            "{sheet}"
        );
    }
}

#[test]
fn blanks_dilutions_and_standards_on_the_sheet_are_applied_and_stated() {
    let scratch = Scratch::new();
    scratch.write(
        "sheet.csv",
        "Time (h),A510,Blank 1,Blank 2,Dilution\n0,0.52,0.01,0.03,20\n6,0.42,0.02,0.02,10\n\n\
         Phenol (mg/L),A510\n0,0\n2,0.2\n4,0.4\n6,0.6\n",
    );
    let read = scratch.json(&["ingest", "sheet.csv", "--model", "haldane"]);
    for (observation, expected) in
        read["observations"].as_array().unwrap().iter().zip([100.0, 40.0])
    {
        assert!((observation["value"].as_f64().unwrap() - expected).abs() < 1e-9, "{observation}");
    }
    let stated = read["notes"][0].as_str().unwrap();
    assert!(
        stated.contains(r#"blank = ["Blank 1", "Blank 2"], dilution = "Dilution""#),
        "{stated}"
    );
    let account = read["account"].as_array().unwrap().iter();
    let counts = Vec::from_iter(
        account.map(|one| format!("{} {}", one["count"], one["purpose"].as_str().unwrap())),
    );
    assert_eq!(counts, ["2 readings", "2 times", "6 corrections", "8 standards"]);
}

#[test]
fn what_a_bare_table_leaves_open_is_a_question_or_a_warning() {
    let scratch = Scratch::new();
    scratch.write("area.csv", "Time (h),Peak area\n0,900\n2,500\n");
    scratch.refuses(
        &["ingest", "area.csv", "--model", "haldane"],
        &["Peak area", "standards", "hplc ="],
    );
    scratch.write("rising.csv", "Time (h),Phenol (mg/L)\n0,1\n2,50\n4,90\n");
    let read = scratch.json(&["ingest", "rising.csv", "--model", "haldane"]);
    assert_eq!(read["warnings"][0]["code"], "assumed-meaning");
}

#[test]
fn a_stated_conversion_and_a_bare_absorbance_give_the_biomass() {
    for note in ["1 OD600 = 420 mg/L dry weight", "DCW (mg/L) = 420 × OD600"] {
        let scratch = Scratch::new();
        scratch.write("a.csv", format!("{note}\nTime (h),Absorbance\n0,0.1\n2,0.5\n"));
        let first = &scratch.json(&["ingest", "a.csv", "--model", "haldane"])["observations"][0];
        assert_eq!([&first["signal"], &first["unit"]], ["X", "mg/L"]);
        assert_eq!(first["value"], 42.0);
    }
}

#[test]
fn replicates_of_a_rate_are_read_without_their_mean() {
    let scratch = Scratch::new();
    let rows = [25.0, 50.0, 100.0, 200.0, 400.0, 800.0].map(|dose: f64| {
        let rate = 0.3 * dose / (20.0 + dose + dose * dose / 250.0);
        format!("{dose},{},{},{rate}\n", rate + 0.002, rate - 0.002)
    });
    scratch.write(
        "a.csv",
        format!(",µ (1/h)\nInitial phenol (mg/L),Run 1,Run 2,Average\n{}", rows.concat()),
    );
    let fit = scratch.json(&["fit", "a.csv", "--model", "haldane"]);
    assert_eq!(fit["points"], 12);
    assert!((fit["parameters"][0]["estimate"].as_f64().unwrap() - 0.3).abs() < 1e-4);
}

#[test]
fn the_numbers_tell_what_the_words_leave_open() {
    let last = |sheet: &str| {
        let read =
            Scratch::new().write("a.csv", sheet).json(&["ingest", "a.csv", "--model", "haldane"]);
        let last = read["observations"].as_array().unwrap().last().unwrap();
        let words = ["run", "signal", "unit"].map(|key| last[key].as_str().unwrap_or("-"));
        format!("{} {:.1}", words.join(" "), last["value"].as_f64().unwrap())
    };
    assert_eq!(last("Time (h),1 mM,2 mM\n0,0.98,2.1\n4,0.4,1.5\n"), "2 mM S mM 1.5");
    assert_eq!(
        last("Time (h),W2 (g),W1 (g),Volume (mL)\n0,0.091,0.09,20\n4,0.094,0.09,20\n"),
        "a X mg/L 200.0"
    );
    let wells = "Mode,Absorbance\nWavelength,600 nm\n\nCycle Nr.,1,2,3\nTime [s],0,60,120\nTemp. [°C],30,30,30\nA1,0.1,0.2,0.2\nA2,0.1,0.2,0.3\n";
    assert_eq!(last(wells), "A2 X - 0.3");
}

#[test]
fn a_dilution_in_a_title_is_applied_only_if_it_holds_for_all_samples() {
    let first = |title: &str| {
        let sheet = format!("{title}\nTime (h),OD600\n0,0.02\n2,0.05\n");
        let read =
            Scratch::new().write("a.csv", sheet).json(&["ingest", "a.csv", "--model", "haldane"]);
        (read["observations"][0]["value"].as_f64(), read.to_string().contains("unused-correction"))
    };
    assert_eq!(first("All samples diluted 1:5 in saline"), (Some(0.1), false));
    assert_eq!(first("Samples above 0.7 were diluted 1:5"), (Some(0.02), true));
}

pub fn read(sheet: &str) -> serde_json::Value {
    Scratch::new().write("a.csv", sheet).json(&["ingest", "a.csv", "--model", "haldane"])
}

#[test]
fn a_blank_above_the_table_is_subtracted_once() {
    let first = |note: &str, reading: f64| {
        let read = read(&format!("{note}\n\nTime (h),OD600\n0,{reading}\n2,0.5\n"));
        let value = read["observations"][0]["value"].as_f64().unwrap();
        (format!("{value:.2}"), read.to_string().contains("unused-correction"))
    };
    assert_eq!(first("Medium blank OD600,0.04", 0.1), ("0.06".to_owned(), false));
    assert_eq!(first("Blank (0.04) already subtracted", 0.1), ("0.10".to_owned(), false));
    assert_eq!(first("Blank: 0.04", 0.02), ("0.02".to_owned(), true));
}

#[test]
fn round_factors_beside_raw_readings_are_never_passed_over() {
    let rows = "0,0.1,1\n2,0.3,1\n4,0.2,5\n6,0.3,10\n";
    assert_eq!(
        read(&format!("Time (h),OD600,Multiplier\n{rows}"))["observations"][3]["value"],
        3.0
    );
    assert!(
        read(&format!("Time (h),OD600,Fakt.\n{rows}")).to_string().contains("unused-correction")
    );
}

#[test]
fn not_detected_is_below_the_stated_limit_or_the_lowest_reading() {
    let last = |sheet: &str| {
        let read = read(sheet);
        let all = read["observations"].as_array().unwrap();
        assert!(read["conditions"].get(0).is_none(), "a limit is no dose");
        assert_eq!(all.last().unwrap()["below_limit"], true);
        (
            all.len(),
            all.last().unwrap()["value"].as_f64().unwrap(),
            read["warnings"].as_array().unwrap().len(),
        )
    };
    assert_eq!(last("Time (h),Phenol (mg/L)\n0,90\n2,50\n4,3\n6,n.d.\n"), (4, 3.0, 0));
    assert_eq!(last("LOQ 0.5 mg/L\nTime (h),Phenol (mg/L)\n0,90\n2,50\n4,3\n6,ND\n"), (4, 0.5, 0));
    assert_eq!(
        last("Time (h),Ret. Time,Phenol (mg/L)\n0,3.8,90\n2,3.8,50\n4,3.8,3\n6,n.a.,n.a.\n"),
        (4, 3.0, 0)
    );
    // The first one was not determined.
    assert_eq!(last("Time (h),Phenol (mg/L)\n0,90\n1,n.d.\n2,50\n4,3\n6,n.d.\n"), (4, 3.0, 1));
}

#[test]
fn a_stated_dose_checks_the_substrate_or_stands_in_for_it() {
    let sheet = "Time (h),Dose (mg/L),Phenol (mg/L)\n0,500,49\n2,500,30\n";
    let checked = Scratch::new()
        .write("a.csv", format!("{sheet}4,500,20\n6,500,9\n8,500,4\n10,500,1\n12,500,0\n"))
        .json(&["check", "a.csv", "--model", "monod"]);
    assert_eq!(checked["warnings"][0]["code"], "dose-differs");
    let rows = (0..9).map(|time| {
        format!("{time},{:.3},{:.3}\n", 9.0 + f64::from(time).min(4.0), 9.0 + f64::from(time))
    });
    let sheet = format!("Biomass (mg/L)\nTime (h),50 mg/L,0.1 g/L\n{}", String::from_iter(rows));
    let fit = Scratch::new().write("a.csv", sheet).json(&[
        "fit",
        "a.csv",
        "--model",
        "monod",
        "--intervals",
        "wald",
    ]);
    assert_eq!([&fit["fixed"][0]["estimate"], &fit["fixed"][1]["estimate"]], [50.0, 100.0]);
}

#[test]
fn rates_side_by_side_each_have_the_dose_of_their_row() {
    let scratch = Scratch::new();
    scratch.write("a.csv", "S (mg/L),P,Q\n20,0.1,0.2\n60,0.15,0.3\n180,0.18,0.36\n");
    let study = "format = 1\nmodel = 'monod-rate'\n[[data]]\nfile = 'a.csv'\nsignals.rate.runs = ['P', 'Q']\n[parameters]\nmu_max.per_run = true";
    let fit = scratch.write("study.toml", study).json(&["fit", "study.toml"]);
    assert!(
        (fit["parameters"][0]["estimate"].as_f64().unwrap() - 20.0).abs() < 1e-3,
        "{}",
        fit["parameters"]
    );
}

#[test]
fn labelled_times_means_and_logarithms_need_no_question() {
    let sheet = "Time,OD600 1,OD600 2,mean OD,ln(OD/OD0),D.F.\nT0 (0 h),0.1,0.12,0.11,0,1\nT1 (6 h),0.2,0.24,0.22,0.69,5\n";
    let all = read(sheet)["observations"].as_array().unwrap().clone();
    assert_eq!((all.len(), &all[3]["time"], &all[3]["value"]), (4, &6.0.into(), &1.2.into()));
    let strains =
        read("Phenol (mg/L)\nTime (h),Bacillus sp. B3,Rhodococcus sp. R7\n0,99,98\n2,50,60\n");
    assert_eq!(strains["conditions"][1]["conditions"]["Strain"], "Rhodococcus sp. R7");
}

#[test]
fn a_stated_curve_and_two_dilutions_each_go_to_their_signal() {
    let sheet = "Std curve: y = 0.125x + 0.25 (x in mg/L)\nTime (h),OD600,Dilution,A510,Dilution\n0,0.25,1,0.75,100\n2,0.5,2,0.5,50\n\nMax removal (%),,,75\n";
    let values = Vec::from_iter(
        read(sheet)["observations"]
            .as_array()
            .unwrap()
            .iter()
            .map(|one| one["value"].as_f64().unwrap()),
    );
    assert_eq!(values, [400.0, 0.25, 100.0, 1.0]);
}

pub fn values(read: &serde_json::Value) -> Vec<f64> {
    let all = read["observations"].as_array().unwrap();
    all.iter().map(|one| one["value"].as_f64().unwrap()).collect()
}

#[test]
fn a_table_from_a_thesis_is_read_with_its_letters_and_its_days() {
    let read = read(
        "Effect of initial pH on residual phenol (mg/L)\nDay,pH 5,pH 7\nDay 0,494 ± 8.8,498 ± 7.1\nDay 2,479 ± 6.4ab,lost\nDay 4,453 ± 6.6 c,259 ± 3.0*\n",
    );
    assert_eq!(values(&read), [494.0, 479.0, 453.0, 498.0, 259.0]);
    let last = &read["observations"][4];
    assert_eq!((&last["run"], &last["signal"]), (&"pH 7".into(), &"S".into()));
    assert_eq!((&last["time"], &last["time_unit"]), (&4.0.into(), &"d".into()));
}

#[test]
fn a_curve_without_a_unit_is_used_only_if_it_gives_the_dose() {
    let sheet = |dose| {
        format!(
            "Batch at {dose} mg/L\ny = 0.125x + 0.25\nTime (h),A510,Dilution\n0,0.75,100\n2,0.5,50\n"
        )
    };
    assert_eq!(values(&read(&sheet(400))), [400.0, 100.0]);
    let scratch = Scratch::new();
    scratch
        .write("a.csv", sheet(40))
        .refuses(&["ingest", "a.csv", "--model", "haldane"], &["x in mg/L"]);
}

#[test]
fn series_that_cross_on_one_sheet_keep_both_flasks() {
    let table = |title, header, first| {
        format!(
            "Residual phenol (mg/L) at {title}\nTime (h),{header}\n0,{first},298\n2,150,160\n\n"
        )
    };
    let crossed = read(&(table("pH 7", "30°C,35°C", 299) + &table("30°C", "pH 7,pH 8", 305)));
    assert_eq!(crossed["runs"].as_array().unwrap().len(), 4);
    assert_eq!(crossed["warnings"], serde_json::json!([]));
}

#[test]
fn a_stated_conversion_may_mention_the_blank_and_the_dilution() {
    let sheet = "Biomass (mg/L) = 400 x (OD600 - blank) x dilution\nTime (h),OD600,Blank,Dilution\n0,0.375,0.125,1\n2,0.625,0.125,2\n";
    assert_eq!(values(&read(sheet)), [100.0, 400.0]);
}

#[test]
fn a_footnote_gives_the_limit_of_what_was_not_detected() {
    let read = read("Time (h),Phenol (mg/L)\n0,100\n2,50\n4,ND\n\nND = not detected (<0.5 mg/L)\n");
    assert_eq!(values(&read), [100.0, 50.0, 0.5]);
}

#[test]
fn a_time_at_which_nothing_was_detected_is_read() {
    let read = read(
        "Phenol (mg/L); LOD 0.5 mg/L\nDose,0 h,6 h,12 h,24 h\n100 mg/L,99,50,ND,ND\n200 mg/L,199,150,70,ND\n",
    );
    assert_eq!(values(&read), [99.0, 50.0, 0.5, 0.5, 199.0, 150.0, 70.0, 0.5]);
}

#[test]
fn a_column_called_x2_states_no_factor() {
    let scratch = Scratch::new();
    scratch.write("study.toml", "format = 1\nmodel = \"first-order\"\n[[data]]\nfile = \"a.csv\"\nsignals.S = { column = \"x2\" }\n");
    scratch.write("a.csv", "time,x2\n0,80\n1,41\n2,19\n3,10\n4,5.1\n");
    let found = scratch.json(&["fit", "study.toml"]);
    let start = crate::flasks::entry(&found, "S_0")["estimate"].as_f64().unwrap();
    assert!((start - 80.0).abs() < 3.0, "{start}");
}

#[test]
fn results_right_below_the_times_end_the_table_but_another_word_is_refused() {
    let table = "Time (h),Phenol (mg/L)\n0,300\n4,200\n8,30\n";
    assert_eq!(
        values(&read(&format!("{table}Removal (%),90\nRate (mg/L/h),33\n"))),
        [300.0, 200.0, 30.0]
    );
    Scratch::new()
        .write("a.csv", format!("{table}overnight,3\n"))
        .refuses(&["check", "a.csv"], &["overnight"]);
}

#[test]
fn straight_standards_vouch_for_optical_densities_within_their_range() {
    let is_warned = |levels: &[f64]| {
        let rows = levels.iter().zip([0.003, -0.004].iter().cycle());
        let rows = rows.map(|(od, error)| format!("{},{}\n", 400.0 * od, od + error));
        let scratch = Scratch::new();
        scratch.write("od.csv", format!("Biomass (mg/L),OD600\n{}", String::from_iter(rows)));
        scratch.write("a.csv", "Time (h),OD600\n0,0.2\n2,0.5\n4,1.1\n").write(
            "a.toml",
            "format = 1\nmodel = 'logistic'\ndata = [{ file = 'a.csv', signals.X = { column = 'OD600', calibration = 'od' } }]\n\
             calibrations.od = { standards = 'od.csv', known = 'Biomass', response = 'OD600' }",
        );
        scratch.json(&["ingest", "a.toml"])["warnings"].to_string().contains("above-linear-range")
    };
    assert!(!is_warned(&[0.1, 0.3, 0.5, 0.8, 1.0, 1.3]));
    assert!(is_warned(&[0.1, 0.2, 0.3, 0.5, 0.7, 0.9]) && is_warned(&[0.1, 0.6, 1.3]));
}

#[test]
fn an_unused_column_is_offered_to_the_signal_that_has_none() {
    let scratch = Scratch::new();
    scratch
        .write(
            "a.csv",
            "Time (h),Phenol (mg/L),M (mg/L)\n0,50,0\n2,32,13\n4,21,22\n8,9,26\n12,4,22\n",
        )
        .write(
            "m.toml",
            "format = 1\nparameters.k = {}\nstates = { S.rate = '-k * S', M.rate = 'k * S' }",
        )
        .write("a.toml", "format = 1\nmodel = 'm.toml'\ndata = [{ file = 'a.csv' }]");
    let warning = crate::flasks::warned(&scratch.json(&["check", "a.toml"]), "unused-readings");
    assert!(warning.contains("signals.S = { column = \"Phenol (mg/L)\" }"), "{warning}");
}

#[test]
fn the_blank_of_an_oxygen_demand_is_subtracted_however_it_is_headed() {
    for header in [
        "Day,Bottle 1 BOD (mg/L),Bottle 2 BOD (mg/L),Blank (mg/L)",
        "Day,Bottle 1 BOD (mg/L),Bottle 2 BOD (mg/L),Seed blank BOD (mg/L)",
        "Tag,BSB Flasche 1 (mg/L),BSB Flasche 2 (mg/L),Blindwert (mg/L)",
    ] {
        let scratch = Scratch::new();
        scratch.write(
            "a.csv",
            format!("{header}\n1,58,56,4\n2,94,100,8\n3,127,128,11\n5,180,176,16\n"),
        );
        let mut read = values(&scratch.json(&["ingest", "a.csv", "--model", "bod"]));
        read.sort_by(f64::total_cmp);
        assert_eq!(read, [52.0, 54.0, 86.0, 92.0, 116.0, 117.0, 160.0, 164.0], "{header}");
    }
}

#[test]
fn weighings_are_told_by_the_heat_that_they_had() {
    let rows = "0,0.0920,0.0960,0.0930,50\n4,0.0940,0.1010,0.0960,50\n8,0.0930,0.1030,0.0950,50";
    let header =
        "Time (h),Filter empty (g),Filter after 105 °C (g),Filter after 550 °C (g),Sample (mL)";
    let solids = values(&read(&format!("{header}\n{rows}\n")));
    assert_eq!(Vec::from_iter(solids.iter().map(|value| value.round())), [60.0, 100.0, 160.0]);
}
