//! Conditions, blanks, standards and summaries in a lab's own sheets, and what becomes of each number.

use batchfit_ingest::{Dataset, Factor, Purpose};

use crate::support::{Lab, assert_close, assert_noted, codes};

fn doses(dataset: &Dataset) -> Vec<Option<f64>> {
    dataset.flasks.iter().map(|flask| Some(flask.dose.as_ref()?.value)).collect()
}

fn condition(dataset: &Dataset, run: usize, factor: Factor) -> Option<&str> {
    dataset.flasks[run].conditions.iter().find(|one| one.factor == factor).map(|one| &*one.text)
}

fn tallies(dataset: &Dataset) -> Vec<(Purpose, usize, String)> {
    dataset.accounts[0]
        .tallies()
        .into_iter()
        .map(|one| (one.purpose, one.count, one.range))
        .collect()
}

#[test]
fn equal_flask_names_under_two_strains_are_two_runs() {
    let lab = Lab::new("Strain,Flask,time,S\nP,A,0,9\nP,A,1,5\nQ,A,0,8\nQ,A,1,7\n");
    let dataset = lab.gives("", "P A S 0 9; P A S 1 5; Q A S 0 8; Q A S 1 7");
    assert_eq!(condition(&dataset, 1, Factor::Strain), Some("Q"));
    assert_eq!(codes(&lab.read("run = 'Flask'")), ["unused-labels"]);
}

#[test]
fn a_measured_condition_splits_no_run() {
    let lab = Lab::new("Flask,time,pH,S\nA,0,7,9\nA,1,7,5\nA,2,6.8,3\nA,3,6.8,1\n");
    assert_eq!(lab.read("").runs, ["A"]);
}

#[test]
fn a_study_says_what_replicates_are() {
    let lab = Lab::new("time,Phenol 1 (mg/L),Phenol 2 (mg/L)\n0,9,10\n1,5,6\n");
    lab.gives("", "R1 S 0 9; R1 S 1 5; R2 S 0 10; R2 S 1 6");
    lab.gives("replicates = 'readings'", "t S 0 9; t S 1 5; t S 0 10; t S 1 6");
    let in_flasks = Lab::new("Flask,Rep,time,S\nA,1,0,9\nA,2,0,10\nA,1,1,5\nA,2,1,6\n");
    assert_eq!(in_flasks.read("").runs, ["A"]);
    assert_eq!(in_flasks.read("replicates = 'flasks'").runs, ["A R1", "A R2"]);
}

#[test]
fn a_title_of_the_sheet_holds_for_every_block_and_that_of_a_block_for_its_own() {
    let block = "time,S\n0,9\n1,5\n\n";
    let dataset =
        Lab::new(format!("\"Phenol at 300 mg/L, pH 7\"\n\nControl\n{block}30 °C\n{block}"))
            .read("");
    assert_eq!(doses(&dataset), [Some(300.0); 2]);
    assert_eq!(condition(&dataset, 1, Factor::Ph), Some("7"));
    assert_eq!(Vec::from_iter(dataset.flasks.iter().map(|flask| flask.is_control)), [true, false]);
}

#[test]
fn the_name_of_a_strain_is_kept_whole() {
    let names = ["Strain PH1", "Mutant M3", "P. putida KT2440"];
    let dataset =
        Lab::new(format!("Phenol (mg/L)\ntime,{}\n0,9,9,9\n1,5,6,7\n", names.join(","))).read("");
    assert_eq!(dataset.runs, ["PH1", "Mutant M3", "P. putida KT2440"]);
    assert!(dataset.flasks.iter().all(|flask| flask.conditions.len() == 1));
}

#[test]
fn a_compound_beside_its_dose_is_not_what_was_measured() {
    let table = "time,Phenol 100 mg/L,Phenol 200 mg/L\n0,9,10\n1,5,6\n";
    let signal = |title: &str| {
        let dataset = Lab::new(format!("{title}\n{table}")).read("");
        assert_eq!(doses(&dataset), [Some(100.0), Some(200.0)]);
        dataset.signals[dataset.observations[0].signal as usize].name.clone()
    };
    assert_eq!([signal("Biomass (mg/L)"), signal("Shake flasks")], ["X", "S"]);
}

#[test]
fn a_list_of_flasks_gives_their_conditions_wherever_it_stands() {
    let table = "Phenol (mg/L)\ntime,F1,F2\n0,98,203\n1,60,170\n2,20,110\n3,0,40\n";
    for sheet in [
        format!("{table}\nFlask,Initial phenol (mg/L),Strain\nF1,100,P\nF2,200,Q\n"),
        format!("F1,100 mg/L\nF2,200 mg/L\n\n{table}"),
        format!("F1 = 100 mg/L; F2 = 200 mg/L\n{table}"),
        "Phenol (mg/L)\ntime,F1,F2,,Flask,Dose (mg/L)\n0,98,203,,F1,100\n1,60,170,,F2,200\n2,20,110\n3,0,40\n".to_owned(),
    ] {
        let dataset = Lab::new(&sheet).read("separator = ','");
        assert_eq!((&dataset.runs, doses(&dataset)), (&vec!["F1".to_owned(), "F2".to_owned()], vec![Some(100.0), Some(200.0)]), "{sheet}");
        assert!(dataset.accounts[0].cells().all(|cell| cell.2.is_used()), "{sheet}");
    }
}

#[test]
fn blank_wells_in_a_plate_map_are_subtracted_at_each_time() {
    let lab = Lab::new(
        "Layout,1,2,3\nA,50 mg/L,Blank,Blank\n\nOD600\nTime (h),T° 600,A1,A2,A3\n0,30,0.3,0.1,0.12\n1,30.1,0.5,0.2,0.22\n",
    );
    let dataset = lab.gives(
        "signals.X = { column = 'OD600', blank_rows = 'Blank' }",
        "A1 X 0 0.19; A1 X 1 0.29",
    );
    assert_eq!(doses(&dataset), [Some(50.0)]);
    assert!(tallies(&dataset).contains(&(Purpose::Correction, 4, "D6:E7".to_owned())));
}

#[test]
fn a_blank_under_the_same_dose_goes_before_the_others() {
    let rows = "Dose,Flask,time,OD\n1,A,0,0.5\n1,blank,0,0.1\n2,A,0,0.7\n2,blank,0,0.2\n1,A,1,0.9\n2,A,1,0.9\n";
    let study = "signals.X = { column = 'OD', blank_rows = 'blank' }";
    Lab::new(rows).gives(study, "1 A X 0 0.4; 2 A X 0 0.5; 1 A X 1 0.8; 2 A X 1 0.7");
    Lab::new(format!("{rows}1,blank,2,0.1\n")).refuses(study, &["row 6", "no blank at its time"]);
    Lab::new(rows).refuses(&study.replace("'blank'", "'BLK'"), &["BLK", "blank_rows"]);
}

#[test]
fn a_blank_among_concentrations_is_a_control() {
    let dataset =
        Lab::new("Phenol (mg/L)\ntime,Flask 1,Flask 2,Blank\n0,9,9,9\n1,5,6,9\n").read("");
    assert_eq!(
        Vec::from_iter(dataset.flasks.iter().map(|flask| flask.is_control)),
        [false, false, true]
    );
}

#[test]
fn a_mean_keeps_its_scatter_in_one_cell_or_two() {
    for sheet in [
        "time;Phenol (g/L, n = 4)\n0;0.5 ± 0.02\n",
        "time;Phenol (g/L, n = 4)\n0;0.5 (0.02)\n",
        "Means of n = 4\ntime,Phenol (g/L),,\n0,0.5,±,0.02\n",
        "time,Phenol (g/L),SD,n\n0,0.5,0.02,4\n",
        "time,Phenol (g/L),SEM,n\n0,0.5,0.01,4\n",
        "Means of n = 4\n,Phenol (g/L),\ntime,mean,SD\n0,0.5,0.02\n",
    ] {
        let dataset =
            Lab::new(sheet).gives("signals.S.column = 'Phenol'\n[units]\nS = 'mg/L'", "t S 0 500");
        let spread = dataset.spreads[0].unwrap();
        assert_close(spread.sd.unwrap(), 20.0, 1e-12);
        assert_eq!(spread.count, Some(4), "{sheet}");
    }
}

#[test]
fn a_share_of_the_dose_becomes_a_concentration() {
    let read = |header: &str, cells: [&str; 2], key: &str| {
        let sheet = format!("Dose (mg/L),time,{header}\n200,0,{}\n200,1,{}\n", cells[0], cells[1]);
        Lab::new(sheet).gives(
            &format!("signals.S = {{ column = '{header}', {key} = 'Dose' }}"),
            "t S 0 200; t S 1 50",
        );
    };
    read("Left (%)", ["100", "25"], "remaining_of");
    read("C/C0", ["1", "0.25"], "remaining_of");
    read("Removal", ["0%", "75%"], "removed_of");
    read("Removal", ["0", "75"], "removed_of");
    read("Removed (g/L)", ["0", "0.15"], "removed_of");
}

#[test]
fn a_factor_or_a_dilution_in_a_header_is_never_passed_over() {
    let lab = Lab::new("time,Phenol (x100)\n0,2.5\n");
    lab.refuses(
        "signals.S = { column = 'Phenol', unit = 'mg/L' }",
        &["250", "0.025", "factor = 100"],
    );
    lab.gives("signals.S = { column = 'Phenol', unit = 'mg/L', factor = 100 }", "t S 0 250");
    let diluted = Lab::new("time,OD600 diluted 1:10\n0,0.2\n");
    assert_eq!(codes(&diluted.read("signals.X.column = '#2'")), ["unused-correction"]);
}

#[test]
fn every_number_has_its_purpose() {
    let lab = Lab::new(
        "Speed,150\n\nDose (mg/L),time,Dilution,S,pH\n9,0,2,4.5,7\n9,1,1,5,6.9\n9,2,1,3,6.7\nMean,,,5.6,6.9\n",
    );
    let dataset = lab.read("signals.S.dilution = 'Dilution'\nskip_rows = '6'");
    let expected = [
        (Purpose::Reading, 2, "D4:D5"),
        (Purpose::Time, 2, "B4:B5"),
        (Purpose::Condition, 2, "A4:A5"),
        (Purpose::Correction, 2, "C4:C5"),
        (Purpose::Summary, 2, "D7:E7"),
        (Purpose::Unmapped, 2, "E4:E5"),
        (Purpose::LeftOut, 5, "A6:E6"),
        (Purpose::Outside, 1, "B1"),
    ];
    assert_eq!(
        tallies(&dataset),
        expected.map(|(purpose, count, range)| (purpose, count, range.to_owned()))
    );
    assert_eq!(
        [dataset.accounts[0].purpose(3, 3), dataset.accounts[0].purpose(2, 3)],
        [Some(Purpose::Reading), None]
    );
}

#[test]
fn numbers_that_look_like_readings_and_are_not_read_raise_a_warning() {
    let lab = Lab::new("time,S,OD600\n0,9,0.1\n1,7,0.2\n2,4,0.3\n3,1,0.4\n");
    assert_eq!(codes(&lab.read("")), ["unused-readings"]);
    assert_eq!(codes(&lab.read("ignore = 'OD600'")), [""; 0]);
    let below = Lab::new("time,S\n0,9\n1,7\n\nwhen,how much\n0,8\n1,6\n2,4\n3,1\n").read("");
    assert!(below.warnings[0].message.contains("A6:B9"), "{:?}", below.warnings);
}

#[test]
fn names_of_samples_give_runs_and_times_and_standards_are_no_samples() {
    let lab = Lab::new(
        "Sample Name,Area\nStd 10 mg/L,100\nStd 30 mg/L,300\nwash,2\nF1_0h,250\nF1_4h,150\nF2_0h,200\nF2_4h,50\nF2_8h,10\nF2_end,5\n",
    );
    let dataset = lab.gives(
        "signals.S.column = 'Area'",
        "F1 S 0 250; F1 S 4 150; F2 S 0 200; F2 S 4 50; F2 S 8 10",
    );
    assert_eq!(codes(&dataset), ["unused-readings"]);
    assert!(dataset.warnings[0].message.contains(": `F2_end` (row 10)."));
    let timed = Lab::new("Sample,time,S\nStd 10 mg/L,,100\nA,0,9\nA,1,5\n");
    assert_noted(
        &timed.gives("run = 'Sample'", "A S 0 9; A S 1 5"),
        "standards, which are no samples, in row 2",
    );
}

#[test]
fn dates_may_be_packed_and_a_clock_may_have_any_header() {
    Lab::new("Date,S\n20260329,9\n20260405,5\n").gives("[units]\ntime = 'd'", "t S 0 9; t S 7 5");
    Lab::new("Date,Time,S\n46103,08:00,9\n46104,09:00,5\n").gives("", "t S 0 9; t S 25 5");
    Lab::new("Sampled on,at,S\n2026-03-29,08:00,9\n2026-03-30,09:30,5\n")
        .gives("", "t S 0 9; t S 25.5 5");
}

#[test]
fn a_quote_may_follow_a_space() {
    Lab::new("run, time, S\n \"A, left\", 0, \"9\"\n").gives("", "A, left S 0 9");
}

#[test]
fn one_export_may_hold_every_injection() {
    let lab = Lab::new(
        "Sample Name,Name,RT,Area\nA_0h,Phenol,4.2,900\nA_0h,Catechol,2.1,7\nA_2h,Phenol,4.2,400\nA_4h,Phenol,,\nA_4h,Catechol,2.1,30\n",
    );
    let study = "names = '{run}_{time}h'\nsignals.S = { peak = 'Phenol', limit = '5' }";
    lab.gives(study, "A S 0 900; A S 2 400; A S 4 <5");
}

#[test]
fn a_table_for_each_compound_is_asked_about() {
    let table = |id: u32, name: &str| {
        format!(
            "ID#\t{id}\nName\t{name}\n\tFile\tSample\tRT\tArea\n1\ta\tB\t4\t{id}0\n2\tb\tB\t4\t{id}1\n\tAverage\t\t4\t9\n\n"
        )
    };
    let (lab, study) = (
        Lab::new(table(1, "Phenol") + &table(2, "Catechol")),
        "run = 'Sample'\nat = '0 h'\nsignals.S.column = 'Area'",
    );
    lab.refuses(study, &["Phenol", "Catechol", "block ="]);
    lab.gives(&format!("{study}\nblock = 'Catechol'"), "B S 0 20; B S 0 21");
}

#[test]
fn a_mean_beside_its_flasks_is_no_flask_whatever_it_is_called() {
    let rows = "0,98,104,101,4.2\n1,71,65,68,4.2\n2,40,30,35,7.1\n3,12,2,7,7.1\n";
    for headers in [
        "Flask 1,Flask 2,Mean,SD",
        "North,South,Average,Std dev",
        "Essai 1,Essai 2,Keskiarvo,Hajonta",
    ] {
        let dataset = Lab::new(format!("Phénol (mg/L)\ntime,{headers}\n{rows}")).read("");
        assert_eq!((dataset.runs.len(), dataset.observations.len()), (2, 8), "{headers}");
        assert!(
            tallies(&dataset).contains(&(Purpose::Summary, 8, "D3:E6".to_owned())),
            "{headers}"
        );
    }
}

#[test]
fn bare_numbers_under_a_heading_of_time_are_times() {
    Lab::new("Phenol (mg/L)\n,Time (h)\nReplicate,0,4,8\n1,9,7,2\nMean,9,7,2\n")
        .gives("", "t S 0 9; t S 4 7; t S 8 2");
    Lab::new("Time after inoculation (h),Lag time (h),S\n0,3,9\n2,3,5\n")
        .gives("", "t S 0 9; t S 2 5");
}

#[test]
fn what_was_worked_out_below_a_table_is_no_reading() {
    Lab::new("time,S\n0,9\n2,5\n\nRate,2\nHalf-life,2.3\n").gives("", "t S 0 9; t S 2 5");
    Lab::new("time,S\n0,9\n2,5\nSlope,-2\nR2,1\n").gives("", "t S 0 9; t S 2 5");
}

#[test]
fn the_temperature_of_an_oven_is_not_that_of_the_culture() {
    let temperature = |title: &str| {
        let dataset = Lab::new(format!("{title}\ntime,X\n0,9\n")).read("");
        condition(&dataset, 0, Factor::Temperature).map(str::to_owned)
    };
    assert_eq!(temperature("Grown at 30 °C").as_deref(), Some("30 °C"));
    assert_eq!([temperature("Filters at 105 °C"), temperature("Dried at 60 °C")], [None, None]);
}

#[test]
fn tables_that_begin_the_same_flask_are_asked_about_whatever_their_order() {
    let lab = Lab::new("run,time,S\nA,0,9\nB,0,8\n\nrun,time,S\nB,0,3\nA,0,4\n");
    lab.refuses("", &["block = "]);
    assert_eq!(lab.read("block = '*'").runs.len(), 4);
}

#[test]
fn a_mean_of_rows_replaces_none_of_them() {
    Lab::new("time,Flask,Phenol (mg/L),Mean,SD\n0,A,8,9,1.4\n0,B,10,,\n")
        .gives("", "A S 0 8; B S 0 10");
    let group = |time: u32| format!("{time},1,8\n,2,10\n,Mean,9\n");
    let dataset = Lab::new(format!("time,Rep,S\n{}", [0, 1, 2].map(group).concat())).read("");
    assert_eq!((dataset.runs.len(), dataset.observations.len()), (2, 6));
}

#[test]
fn the_code_of_a_sample_begins_with_its_flask() {
    let rows =
        ["A", "B"].map(|flask| [0, 2, 4].map(|time| format!("{flask}-{time},{time},9\n")).concat());
    assert_eq!(Lab::new(format!("Sample ID,time,S\n{}", rows.concat())).read("").runs, ["A", "B"]);
    assert_eq!(Lab::new(format!("Sample ID,time,S\n{}", rows[0])).read("").runs, ["t"]);
}

#[test]
fn a_dilution_in_a_note_raises_a_warning_however_it_is_worded() {
    let table = "time,Area\n0,900\n";
    for sheet in [
        format!("Samples diluted 1:5 in water\n{table}"),
        format!("Diluted with 4 parts of water\n{table}"),
        format!("{table}\nAll were diluted 1 in 5\n"),
    ] {
        assert_eq!(
            codes(&Lab::new(&sheet).read("signals.S.column = 'Area'")),
            ["unused-correction"],
            "{sheet}"
        );
    }
}

#[test]
fn a_column_that_may_be_the_missing_signal_raises_a_warning() {
    let read = |header: &str, values: [f64; 4]| {
        let rows = (0..4).map(|time| format!("{time},9,{}\n", values[time]));
        codes(&Lab::new(format!("time,S,{header}\n{}", rows.collect::<String>())).read("")).len()
    };
    assert_eq!([read("Trübung", [0.1, 0.2, 0.4, 0.7]), read("Vial", [1.0, 2.0, 3.0, 4.0])], [1, 0]);
}

#[test]
fn labels_over_the_same_quantity_are_conditions_whatever_they_speak_of() {
    Lab::new(",Free cells,,Immobilised cells,\ntime,Phenol (mg/L),,Phenol (mg/L),\n,Avg,SD,Avg,SD\n0,9,1,8,1\n")
        .gives("", "Free cells S 0 9; Immobilised cells S 0 8");
    Lab::new("Phenol (mg/L)\ntime,Free cells,Phenol + glucose\n0,9,8\n")
        .gives("", "Free cells S 0 9; Phenol + glucose S 0 8");
}

#[test]
fn a_title_over_tables_side_by_side_is_that_of_all() {
    let sheet = "Rhodococcus sp. UKM-P\n\nFlask 1,,,Flask 2\ntime,S,,time,S\n0,9,,0,8\n";
    assert_eq!(Lab::new(sheet).read("").runs, ["Flask 1", "Flask 2"]);
}

#[test]
fn a_column_that_names_quantities_makes_a_table_long() {
    let rows = "A,0,phenol,9\nA,0,biomass,1\nA,1,phenol,5\nA,1,biomass,3\n";
    Lab::new(format!("run,time,measurement,value\n{rows}"))
        .gives("", "A S 0 9; A X 0 1; A S 1 5; A X 1 3");
}
