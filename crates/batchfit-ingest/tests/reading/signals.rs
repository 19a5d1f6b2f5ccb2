//! From cells to concentrations: limits, blanks, dilutions, weighings, peaks and units.

use crate::support::{Lab, assert_close, assert_noted, codes};

#[test]
fn gaps_are_counted_and_limits_kept() {
    let lab = Lab::new("time,S (mg/L)\n0,<0.5\n1,n.a.\n2,n.d.\n3,#DIV/0!\n4,\n5,2\n");
    let dataset = lab.gives("", "t S 0 <0.5; t S 5 2");
    assert_eq!(codes(&dataset), ["no-limit", "spreadsheet-error"]);
    assert_noted(&dataset, "1 `n.a.` in `S (mg/L)` (row 3)");
    lab.gives("signals.S.limit = '200 ug/L'", "t S 0 <0.5; t S 2 <0.2; t S 5 2");
}

#[test]
fn blank_calibration_and_dilution_apply_in_that_order() {
    let lab = Lab::new(
        "time,OD600,Blank,Dilution\n0,0.3,0.1,\n1,0.3,0.1,1:10\n2,0.3,0.1,5x\n3,0.9,0.1,1+1\n",
    );
    let study = "signals.X = { column = 'OD600', blank = 'Blank', dilution = 'Dilution', calibration = 'c' }
        [calibrations]\nc = { slope = 100, intercept = 1, unit = 'mg/L' }";
    let dataset = lab.gives(study, "t X 0 21; t X 1 210; t X 2 105; t X 3 162");
    assert_eq!(codes(&dataset), ["above-linear-range"]);
    assert!(dataset.warnings[0].message.contains("row 5"));
    assert_eq!(codes(&lab.read("signals.X.column = 'OD600'")), ["unused-correction"; 2]);
    Lab::new("time,S,f\n0,1,0.1\n").refuses("signals.S.dilution = 'f'", &["0.1", "1:10"]);
}

#[test]
fn units_convert_through_the_compound() {
    Lab::new("time,Phenol (mg/L)\n0,188.22\n").gives("[units]\nS = 'mM'", "t S 0 2");
    let lab = Lab::new("time,S (mg/L)\n0,100\n");
    lab.refuses("[units]\nS = 'mM'", &["molar mass", "compound"]);
    lab.gives("signals.S.molar_mass = 50\n[units]\nS = 'mM'", "t S 0 2");
    assert_eq!(codes(&Lab::new("time,S\n0,1\n").read("[units]\nS = 'mM'")), ["assumed-unit"]);
    Lab::new("time,S (mgl)\n0,1\n").refuses("", &["mgl", "mg/L"]);
}

#[test]
fn saturation_needs_the_temperature() {
    // Tables give 9.09 mg/L at 20 °C and 7.56 mg/L at 30 °C.
    let dataset = Lab::new("time;oxygen/% airsatur.;temp/°C\n0;100;20\n1;50;30\n").read("");
    assert_close(dataset.observations[0].value, 9.09, 5e-4);
    assert_close(dataset.observations[1].value, 7.56 / 2.0, 5e-4);
    let lab = Lab::new("time,DO (hPa)\n0,207.3\n");
    lab.refuses("", &["temperature"]);
    assert_close(
        lab.read("signals.DO.temperature = 20\n[units]\nDO = '% air sat'").observations[0].value,
        100.0,
        5e-4,
    );
}

#[test]
fn weighings_give_solids_and_flag_duplicates() {
    let lab = Lab::new("time,T (g),D (g),A (g),V (mL)\n0,0.1,0.12,0.105,10\n0,0.1,0.13,,10\n");
    let tss =
        lab.gives("signals.X = { tare = 'T', dry = 'D', volume = 'V' }", "t X 0 2000; t X 0 3000");
    assert_eq!(codes(&tss), ["duplicates-disagree"]);
    lab.gives("signals.X = { tare = 'T', dry = 'D', ash = 'A', volume = '5 mL' }", "t X 0 3000");
}

#[test]
fn a_tare_can_come_from_another_file_without_headers() {
    let lab =
        Lab::new("001\t1,10200\n002\t1,20300\n").with("empty.txt", "2\t1,20000\n1\t1,10000\n");
    let study = "at = '24 h'\nsignals.X = { tare = { file = 'empty.txt', column = '#2' }, dry = '#2', volume = '500 µL', unit = 'g' }";
    lab.gives(study, "t X 24 4000; t X 24 6000");
}

fn tabbed_report(sample: &str, area: u32) -> String {
    let phenol = if area > 0 { format!("2\t4.31\t{area}\tPhenol\n") } else { String::new() };
    format!(
        "[Sample Information]\nSample Name\t{sample}\n\n[Peak Table(Detector A)]\n# of Peaks\t2\nPeak#\tR.Time\tArea\tName\n1\t1.20\t999\t\n{phenol}\n[Chromatogram]\nR.Time (min)\tIntensity\n0.0\t1\n"
    )
}

#[test]
fn peaks_come_from_a_folder_by_sample_list_or_by_name() {
    let lab = Lab::new("run,time (h),File\nF1,0,a\nF1,6,F1_6h\n")
        .with("hplc/a.txt", tabbed_report("F1_0h", 5000))
        .with("hplc/b.txt", tabbed_report("F1_6h", 0))
        .with("hplc/notes.txt", "column changed");
    let expected = "F1 S 0 5000; F1 S 6 <3";
    let dataset = lab.gives(
        "signals.S = { peak = 'phenol', folder = 'hplc', injection = 'File', limit = 3 }",
        expected,
    );
    let origin = dataset.observations[0].origin;
    assert_eq!((dataset.files[origin.file as usize].name.as_str(), origin.row), ("hplc/a.txt", 8));
    lab.gives(
        "file = 'hplc'\nnames = '{run}_{time}h'\nsignals.S = { peak = [4.1, 4.5], limit = 3 }",
        expected,
    );
    lab.refuses(
        "signals.S = { peak = 'fenol', folder = 'hplc', injection = 'File' }",
        &["`Phenol`"],
    );
}

#[test]
fn a_printed_report_is_cut_at_its_ruler() {
    let signal = |name: &str, area: &str| {
        format!(
            "Signal {name}\n\nPeak RetTime Type     Area      Area\n  #   [min]         [mAU*s]       %\n----|-------|----|----------|--------|\n   1   4.310 BV B {area:>10}  95.0000\n   2   9.100        12.00000   5.0000\nTotals :           999.00000\n\n"
        )
    };
    let report = format!(
        "Sample Name: s1\n\n{}{}",
        signal("1: DAD1 A", "831.25000"),
        signal("2: DAD1 C", "1.5e3")
    );
    let lab = Lab::new("time,injection\n0,s1\n").with("r/1.txt", report);
    lab.refuses("signals.S = { peak = [4, 5], folder = 'r' }", &["DAD1 A", "DAD1 C", "detector"]);
    lab.gives("signals.S = { peak = [4, 5], folder = 'r', detector = 'DAD1 C' }", "t S 0 1500");
}

#[test]
fn exclusions_remove_points_and_runs_and_must_match() {
    let lab = Lab::new("run,time (h),S,X\nA,0,1,2\nB,0,3,4\nB,1.5,5,6\n");
    let study = "[[exclude]]\nrun = 'A'\nreason = 'leak'\n[[exclude]]\nsignal = 'X'\ntime = '90 min'\nreason = 'clump'";
    let dataset = lab.gives(study, "B S 0 3; B X 0 4; B S 1.5 5");
    assert_eq!(dataset.runs, ["B"]);
    assert_eq!(
        dataset.excluded.iter().map(|e| (e.reason.as_str(), e.count)).collect::<Vec<_>>(),
        [("leak", 2), ("clump", 1)]
    );
    lab.refuses("[[exclude]]\ntime = 2\nreason = 'x'", &["no reading matches"]);
}
