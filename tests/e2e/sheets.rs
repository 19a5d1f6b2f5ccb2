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

fn read(sheet: &str) -> serde_json::Value {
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
fn a_red_absorbance_that_fades_is_no_biomass() {
    let read = read(
        "Time (h),DF,A750,Phenol (mg/L),Removal (%)\n0,5,0.6,300,0\n2,5,0.4,200,33\n4,2,0.5,100,67\n6,2,0.1,20,93\n",
    );
    let signals =
        Vec::from_iter(read["observations"].as_array().unwrap().iter().map(|one| &one["signal"]));
    assert_eq!(signals, ["S"; 4]);
    assert_eq!(read["warnings"], serde_json::json!([]));
}

#[test]
fn what_is_added_beside_the_substrate_is_no_dose() {
    let wide = "Phenol (mg/L) - initially 500 mg/L\nTime (h),0.5 g/L glucose,NaCl 20 g/L\n0,501,498\n2,400,450\n";
    let listed = "Flask,NaCl (g/L),Initial phenol (mg/L)\nF1,0,500\nF2,20,500\n\n\nFlask,Time (h),Phenol (mg/L)\nF1,0,501\nF1,2,400\nF2,0,498\nF2,2,450\n";
    let titled = "Initial phenol: 500 mg/L\nFlask,Time (h),Phenol (mg/L)\n1,0,501\n1,2,400\n2,0,498\n2,2,450\n";
    for sheet in [wide, listed, titled] {
        let read = read(sheet);
        assert_eq!(
            [&read["conditions"][0]["dose"], &read["conditions"][1]["dose"]],
            [500.0; 2],
            "{sheet}"
        );
    }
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
fn labels_take_their_meaning_from_those_around_them() {
    let flasks = |sheet: &str| {
        let read = read(sheet);
        assert!(
            read["observations"].as_array().unwrap().iter().any(|one| one["signal"] == "S"),
            "{sheet}"
        );
        let words = |one: &serde_json::Value| {
            format!(
                "{} {} {}",
                one["conditions"]["Strain"].as_str().unwrap_or("-"),
                one["dose"],
                one["control"]
            )
        };
        Vec::from_iter(read["conditions"].as_array().unwrap().iter().map(words)).join("; ")
    };
    let rows = "0,99,98\n2,50,97\n";
    assert_eq!(
        flasks(&format!("Phenol (mg/L)\nTime (h),PD1,Consortium\n{rows}")),
        "PD1 null false; Consortium null false"
    );
    let titled = format!(
        "Free vs immobilised cells\n\"Residual phenol, mg/L\"\n1 OD = 0.4 g/L\nInitial dose 100 mg/L\nTime (h),Flask 1,Sterilkontrolle\n{rows}"
    );
    assert_eq!(flasks(&titled), "- 100.0 false; - 100.0 true");
    let listed =
        format!("Flask,Inoculum\nF1,P. putida\nF2,none\n\n\nPhenol (mg/L)\nTime (h),F1,F2\n{rows}");
    assert_eq!(flasks(&listed), "P. putida null false; - null true");
    let spare = read(
        "Time (h),Flask 1 Phenol (mg/L),Flask 2 Phenol (mg/L),Spare Phenol (mg/L)\n0,99,98,97\n2,50,51,52\n",
    );
    assert_eq!(spare["observations"].as_array().unwrap().len(), 6);
}

#[test]
fn what_stands_beside_a_table_keeps_its_own_meaning() {
    let values = |read: &serde_json::Value| {
        Vec::from_iter(
            read["observations"]
                .as_array()
                .unwrap()
                .iter()
                .map(|one| one["value"].as_f64().unwrap()),
        )
    };
    let solver = "S0 (mg/L),µ (1/h),,µmax,0.33\n25,0.1,,Ks,33\n50,0.2,,Ki,330\n100,0.3\n200,0.25\n";
    assert_eq!(values(&read(solver)), [0.1, 0.2, 0.3, 0.25]);
    let diluted = ",Flask A,,Flask B\nTime (h),OD600,Dilution,OD600,Dilution\n0,0.1,neat,0.1,neat\n2,0.2,neat,0.2,neat\n4,0.3,1:2,0.1,1:5\n";
    assert_eq!(values(&read(diluted)), [0.1, 0.2, 0.6, 0.1, 0.2, 0.5]);
    let assay = "Time (h),A510,DF,Actual conc. (mg/L),OD600\n0,0.5,100,400,0.1\n2,0.4,50,160,n.a.\n4,0.3,10,24,0.3\n";
    assert_eq!(values(&read(assay)), [400.0, 0.1, 160.0, 24.0, 0.3]);
    let further = ",Plain,,,Salty\nTime (h),OD600,Phenol (mg/L),Colour,OD600,Phenol (mg/L),Colour\n0,0.1,90,1,0.1,91,1\n2,0.2,50,2,0.1,80,1\n";
    assert_eq!(read(further)["runs"], serde_json::json!(["Plain", "Salty"]));
    let across =
        read("OD600\nSample,0 h,6 h,12 h\nFree cells 1,0.1,0.2,0.3\nFree cells 2,0.1,0.2,0.4\n");
    assert_eq!(across["runs"], serde_json::json!(["Free cells 1", "Free cells 2"]));
    let plate = read(
        "Plate layout (phenol mg/L)\n,1,2,3\nA,100,300,600\n\nOD600\nTime (h),A1,A2,A3\n0,0.1,0.1,0.1\n2,0.2,0.3,0.4\n",
    );
    assert_eq!(plate["conditions"][1]["dose"], 300.0);
    let range = read(
        "Initial phenol 100-500 mg/L\nTime (h),Flask,OD600\n0,A,0.1\n2,A,0.2\n0,B,0.1\n2,B,0.3\n",
    );
    assert!(range["conditions"].get(0).is_none());
}

#[test]
fn titles_and_rows_of_units_name_each_quantity_once() {
    let signals = |sheet: &str| {
        let read = read(sheet);
        let words = |one: &serde_json::Value| {
            format!("{} {:.1}", one["signal"].as_str().unwrap(), one["value"].as_f64().unwrap())
        };
        Vec::from_iter(read["observations"].as_array().unwrap().iter().map(words)).join(", ")
    };
    let last = "Phenol test\nTime (h),Residual phenol (mg/L),,Control\n,100 ppm,200 ppm,(no cells)\n0,99,198,200\n2,50,150,201\n";
    assert_eq!(signals(last), "S 99.0, S 50.0, S 198.0, S 150.0, S 200.0, S 201.0");
    let weights = "Phenol run\nTime,Sample vol.,Filter wt,Filter + dry solids,Phenol,COD\n(h),(mL),(g),(g),(mg/L),(mg/L)\n0,25,0.088,0.089,774,1979\n2,25,0.092,0.094,709,1761\n";
    assert_eq!(signals(weights), "S 774.0, X 40.0, S 709.0, X 80.0");
    let beads = "Free vs immobilised cells\n,Free,,Beads\nTime (h),C (mg/L),C/C0,C (mg/L),C/C0\n0,100,1,100,1\n2,50,0.5,20,0.2\n,,,k =,0.2\n";
    assert_eq!(signals(beads), "S 100.0, S 50.0, S 100.0, S 20.0");
    let rates =
        "Specific growth rates (1/h)\nPhenol (mg/L),Strain A,Strain B\n20,0.2,0.1\n50,0.3,0.2\n";
    assert_eq!(signals(rates), "rate 0.2, rate 0.3, rate 0.1, rate 0.2");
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
fn a_note_gives_the_biomass_and_a_tolerance_is_no_temperature() {
    let rows = String::from_iter(
        (0..9).map(|time| format!("{time},{},{}\n", 100.0 * 0.7_f64.powi(time), 100 - time % 2)),
    );
    let sheet = format!(
        "Phenol (mg/L) at 30 ± 1 °C\nMLVSS = 1500 mg/L\nTime (h),Isolate PH-1,Spare\n{rows}"
    );
    let checked =
        Scratch::new().write("a.csv", sheet).json(&["check", "a.csv", "--model", "monod-uptake"]);
    assert_eq!(checked["fixed"][0]["estimate"], 1500.0);
    assert_eq!(
        checked["conditions"][0]["conditions"],
        serde_json::json!({ "Strain": "PH-1", "Temperature": "30 °C" })
    );
    assert!(crate::flasks::warned(&checked, "no-growth").contains("in run Spare."));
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
fn a_dose_is_told_from_the_numbers_around_it() {
    let second = |sheet: &str| read(sheet)["conditions"][1].clone();
    let rows = "0,150,149\n2,90,80\n";
    assert_eq!(
        second(&format!("Phenol (mg/L)\nTime (h),S0 = 140,S0 = 150\n{rows}"))["dose"],
        150.0
    );
    let keyed = format!(
        "Residual phenol (mg/L)\nC0 (mg/L),150\nBiomass (g/L),0.5\n\nTime (h),Free,Beads\n{rows}"
    );
    assert_eq!(second(&keyed)["dose"], 150.0);
    let salted = format!("Flask,NaCl (%)\nF1,3\nF2,6\n\n\nPhenol (mg/L)\nTime (h),F1,F2\n{rows}");
    assert_eq!(second(&salted)["conditions"]["Contents"], "NaCl 6 %");
}

#[test]
fn a_conversion_or_a_dose_in_a_title_does_not_name_the_readings() {
    let last =
        |sheet: &str| read(sheet)["observations"].as_array().unwrap().last().unwrap().clone();
    let converted = last(
        "OD600\n1 OD = 0.5 g DCW/L\nHours,Medium blank,Flask A,Flask B\n0,0.25,0.3,0.3\n2,0.25,0.5,0.75\n",
    );
    assert_eq!(converted["value"], 0.25);
    assert_eq!(
        last("Residual phenol (mg/L) (initial 100 mg/L)\nIsolate,0 h,6 h,12 h\nP1,99,50,7\n")["signal"],
        "S"
    );
    let across = "Phenol (mg/L)\nConc. (mg/L),Rep,0 h,6 h,12 h\n100,1,99,50,7\n,2,98,52,9\n200,1,199,150,70\n,2,198,152,90\n";
    assert_eq!(last(across)["run"], "200 mg/L R2");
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

#[test]
fn stacked_series_and_numbered_flasks_keep_their_conditions() {
    let rows = "0,299,298\n2,150,160\n";
    let stacked = format!(
        "Residual phenol (mg/L) at 300 mg/L and pH 7\nTime (h),25°C,35°C\n{rows}\nResidual phenol (mg/L) at 300 mg/L and 30°C\nTime (h),pH 5,pH 8\n{rows}"
    );
    assert_eq!(read(&stacked)["runs"].as_array().unwrap().len(), 4);
    let listed = "Flask,Inoculum (mL),Phenol (mg/L)\n1,2,100\n2,2,200\n\n\nFlask,Time (h),OD600\n1,0,0.1\n1,2,0.2\n2,0,0.1\n2,2,0.3\n";
    assert_eq!(read(listed)["conditions"][1]["dose"], 200.0);
}

#[test]
fn the_logarithm_of_a_share_is_no_dose() {
    let read = read(
        "C0 (mg/L),200\n\nt (min),C/C0 run 1,C/C0 run 2,-ln(C/C0)\n0,1,1,0\n30,0.5,0.25,0.98\n",
    );
    assert_eq!(read["observations"][3]["value"], 50.0);
}

fn values(read: &serde_json::Value) -> Vec<f64> {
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
fn the_entries_of_a_form_are_conditions() {
    let form = |dose| {
        format!(
            "Dose (mg/L),{dose},,Temp (°C),25\n\nTime (h),Phenol (mg/L),OD600\n0,{dose},0.1\n2,50,0.2\n\n"
        )
    };
    let read = read(&(form(100) + &form(250)));
    assert_eq!(read["runs"], serde_json::json!(["100 mg/L", "250 mg/L"]));
    assert_eq!(read["conditions"][1]["conditions"]["Temperature"], "25 °C");
}

#[test]
fn labels_before_one_quantity_are_cultures_unless_one_was_worked_out() {
    let rates = "Phenol (mg/L),Free cells µ (1/h),Acclimated cells µ (1/h)\n20,0.1,0.2\n50,0.2,0.3\n100,0.15,0.25\n";
    assert_eq!(read(rates)["runs"], serde_json::json!(["Free cells", "Acclimated cells"]));
    let both = "Time (h),Free OD600,Free phenol (mg/L),Beads OD600,Beads phenol (mg/L)\n0,0.1,100,0.1,99\n2,0.2,50,0.15,70\n";
    assert_eq!(read(both)["runs"], serde_json::json!(["Free", "Beads"]));
    let worked = "Time (h),Cuvette OD600,Dilution,Corrected OD600\n0,0.1,1,0.1\n2,0.2,4,0.8\n";
    assert_eq!(values(&read(worked)), [0.1, 0.8]);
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
fn a_file_s_name_gives_the_quantity_only_with_a_unit() {
    let (scratch, sheet) = (Scratch::new(), "Time (h),WT,Mutant\n0,492,450\n3,250,440\n");
    let read = scratch.write("Phenol mg_L.csv", sheet).json(&[
        "ingest",
        "Phenol mg_L.csv",
        "--model",
        "haldane",
    ]);
    assert_eq!(
        (&read["observations"][3]["signal"], &read["observations"][3]["unit"]),
        (&"S".into(), &"mg/L".into())
    );
    scratch
        .write("phenol.csv", sheet)
        .refuses(&["ingest", "phenol.csv", "--model", "haldane"], &["no column for S"]);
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
fn titles_that_name_cultures_tell_tables_apart() {
    let sheet = |a, b| {
        format!(
            "{a},,,{b}\nTime (h),Phenol (mg/L),,Time (h),Phenol (mg/L)\n0,100,,0,99\n2,50,,2,70\n"
        )
    };
    let runs = &read(&sheet("Free cells", "Immobilised cells"))["runs"];
    assert_eq!(runs, &serde_json::json!(["Free cells", "Immobilised cells"]));
    let scratch = Scratch::new();
    scratch
        .write("a.csv", sheet("As read", "Checked"))
        .refuses(&["ingest", "a.csv", "--model", "haldane"], &["block"]);
}

#[test]
fn a_label_in_brackets_is_a_replicate_and_a_lone_r2_is_none() {
    let plate = read(
        "OD600\nTime (h),50 mg/L (a),50 mg/L (b),100 mg/L (a),100 mg/L (b)\n0,0.1,0.11,0.12,0.1\n2,0.2,0.21,0.3,0.31\n",
    );
    assert_eq!(
        plate["runs"],
        serde_json::json!(["50 mg/L a", "50 mg/L b", "100 mg/L a", "100 mg/L b"])
    );
    let rates = read(
        "Initial phenol (mg/L),Lag (h),µ (1/h),R2\n20,1,0.1,0.99\n50,2,0.2,0.98\n100,4,0.15,0.97\n",
    );
    assert_eq!(values(&rates), [0.1, 0.2, 0.15]);
}

#[test]
fn a_note_gives_the_unit_of_all_values() {
    let read = read("Time (h)\t2,4-DCP\n0\t100\n2\t50\n\nAll values in mg/L (HPLC)\n");
    assert_eq!(read["observations"][0]["unit"], "mg/L");
    let means = self::read("Values are means (n = 3), mg/L\nTime (h)\tPhenol\n0\t100\n2\t50\n");
    assert_eq!(
        (&means["observations"][0]["unit"], &means["conditions"][0]),
        (&"mg/L".into(), &serde_json::Value::Null)
    );
}

#[test]
fn a_number_in_a_flask_s_name_is_its_dose_if_the_readings_begin_there() {
    let sheet = |first| {
        format!(
            "Phenol (mg/L)\nTime (h),200a,200b,400a,400b\n0,{first},204,396,410\n2,50,55,300,310\n"
        )
    };
    let conditions = &read(&sheet(198))["conditions"];
    assert_eq!((&conditions[1]["dose"], &conditions[2]["dose"]), (&200.0.into(), &400.0.into()));
    assert_eq!(read(&sheet(500))["conditions"][1]["dose"], serde_json::Value::Null);
}

#[test]
fn a_stated_conversion_may_mention_the_blank_and_the_dilution() {
    let sheet = "Biomass (mg/L) = 400 x (OD600 - blank) x dilution\nTime (h),OD600,Blank,Dilution\n0,0.375,0.125,1\n2,0.625,0.125,2\n";
    assert_eq!(values(&read(sheet)), [100.0, 400.0]);
}

#[test]
fn bare_numbers_after_two_quantities_are_doses() {
    let read =
        read("Time (h),OD 100,Phenol 100,OD 300,Phenol 300\n0,0.1,99,0.1,302\n2,0.2,50,0.15,270\n");
    assert_eq!(read["runs"], serde_json::json!(["100", "300"]));
    assert_eq!(values(&read), [99.0, 0.1, 50.0, 0.2, 302.0, 0.1, 270.0, 0.15]);
}

#[test]
fn a_stated_biomass_does_not_name_the_shares_below_it() {
    let sheet = "Biomass (mg/L),450\n\nTime (min),C/C0 (C0 = 50 mg/L),C/C0 (C0 = 200 mg/L)\n0,1,1\n30,0.5,0.75\n";
    assert_eq!(values(&read(sheet)), [50.0, 25.0, 200.0, 150.0]);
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
fn a_list_of_flasks_gives_their_biomass() {
    let sheet = "Reactor,Phenol dose (mg/L),Initial VSS (mg/L)\nA1,50,120\nA2,100,240\n\n\nPhenol (mg/L)\nTime (h),A1,A2\n0,49,99\n1,40,70\n2,30,40\n3,20,20\n";
    let check =
        Scratch::new().write("a.csv", sheet).json(&["check", "a.csv", "--model", "haldane-uptake"]);
    let stated = check["notes"]
        .as_array()
        .unwrap()
        .iter()
        .any(|note| note.as_str().unwrap().contains("X is as the file states it in 2 runs"));
    assert!(stated, "{}", check["notes"]);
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
fn a_percentage_of_what_was_done_to_the_dose_is_removal() {
    let read = read(",% Decolourisation,\nTime (h),50 ppm,200 ppm\n0,0,0\n6,20,10\n12,60,25\n");
    assert_eq!(values(&read), [50.0, 40.0, 20.0, 200.0, 180.0, 150.0]);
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
fn a_listing_without_a_model_takes_no_dose_or_replicate_for_a_signal() {
    let rows = [(50, 1), (50, 2), (100, 1), (100, 2)].map(|(dose, rep)| {
        [0, 4, 8].map(|time| format!("{dose},{rep},{time},{}\n", dose - time * rep)).concat()
    });
    let scratch = Scratch::new();
    let listed = scratch
        .write(
            "a.csv",
            format!("Initial conc. (mg/L),Replicate,Time (h),Phenol (mg/L)\n{}", rows.concat()),
        )
        .json(&["ingest", "a.csv"]);
    assert_eq!(
        (
            listed["runs"].as_array().unwrap().len(),
            listed["observations"].as_array().unwrap().len()
        ),
        (4, 12)
    );
}

#[test]
fn a_control_beside_flasks_of_one_quantity_has_that_quantity() {
    let read = read(
        "Time (h),Flask 1 phenol (mg/L),Flask 2 phenol (mg/L),Abiotic control (mg/L)\n0,407,421,400\n4,300,310,399\n8,100,120,398\n",
    );
    assert_eq!((read["runs"].as_array().unwrap().len(), values(&read).len()), (3, 9));
}

#[test]
fn a_dose_after_the_unit_in_a_title_leaves_the_unit() {
    let read = read(
        "\"Phenol remaining (%), initial 50 mg/L\"\nTime (h),Rep 1,Rep 2\n0,100,100\n4,60,50\n8,20,10\n",
    );
    assert_eq!(values(&read), [50.0, 30.0, 10.0, 50.0, 25.0, 5.0]);
}

#[test]
fn bare_numbers_in_a_map_of_a_plate_stay_with_their_wells() {
    let map =
        "Layout\n,1,2,3\nA,BLK,100,300\nB,BLK,100,300\n\n\nOD600\nTime (h),A1,A2,A3,B1,B2,B3\n";
    let rows = [0, 2, 4]
        .map(|time| format!("{time}{}\n", format!(",0.05,0.{0},0.{0}", time + 1).repeat(2)));
    let read = read(&format!("{map}{}", rows.concat()));
    assert!(
        ["marked 100", "marked 300"].iter().all(|label| read.to_string().contains(label)),
        "{read}"
    );
    assert!(values(&read).len() == 12 && (values(&read)[0] - 0.05).abs() < 1e-9, "{read}");
}

#[test]
fn any_genus_before_sp_is_a_strain() {
    let scratch = Scratch::new();
    scratch.write("a.csv", "Phenol (mg/L)\nTime (h),Bacillus sp. B2,Klebsiella sp. K9\n0,100,100\n4,60,50\n8,20,10\n12,9,4\n");
    assert!(scratch.json(&["check", "a.csv"])["notes"].to_string().contains("differ in Strain"));
}
