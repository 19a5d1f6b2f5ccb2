//! Encodings, separators and the ways in which a table is laid out.

use batchfit_ingest::{DataSpec, Role, describe};

use crate::support::{Lab, assert_noted, codes};

const TWO: &str = "A S 0 68.5; A S 2 50";

#[test]
fn encodings_give_the_same_unit_and_numbers() {
    let text = "run;time (h);S (µg/L)\r\nA;0;68,5\r\nA;2;50\r\n";
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<_>>()
    };
    let marked = format!("\u{feff}{text}");
    let latin = text.chars().map(|c| c as u8).collect();
    for bytes in [
        marked.clone().into_bytes(),
        latin,
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
    ] {
        let dataset = Lab::new(bytes).gives("", TWO);
        assert_eq!(dataset.signals[0].unit.as_ref().unwrap().to_string(), "µg/L");
        assert_noted(&dataset, "semicolons, decimal comma");
    }
}

#[test]
fn a_stray_byte_in_a_remark_does_no_harm() {
    for stray in [0, 0xff] {
        let bytes = ["run,time,S (µg/L),note\nA,0,68.5,a".as_bytes(), &[stray], b"b\nA,2,50,\n"];
        Lab::new(bytes.concat()).gives("", TWO);
    }
}

#[test]
fn headers_give_their_units_in_many_ways() {
    for header in [
        "Flask,Time [h],Phenol [mg/L]",
        "RUN,TIME (H),SUBSTRATE (MG/L)",
        "run,time_h,substrate_mg_L",
        "run,t/h,S / mg L-1",
        "run,Hours,Phenol in mg/L",
        "run,time,S\n,h,mg/L",
        "run,time (h),S\n,,(mg/L)",
        "run,\"time\n(h)\",\"Phenol, mg/L\"",
        "Sample,,Result\nrun,time（h）,S（mg/L）",
    ] {
        let dataset = Lab::new(format!("{header}\nA,0,68.5\nA,2,50\n")).gives("", TWO);
        assert_eq!(dataset.time_unit.unwrap().to_string(), "h", "{header}");
        assert_eq!(dataset.signals[0].unit.as_ref().unwrap().to_string(), "mg/L", "{header}");
    }
}

#[test]
fn titles_blank_rows_and_footers_are_passed_over_and_told() {
    let table = "\"Phenol\" run 3\nTemperature,30\n\nrun,time (h),S\nA,0,68.5\n\n,,\nA,2,50\nTotal,2,118.5\nChecked by:,KL\n";
    let dataset = Lab::new(table).gives("", TWO);
    assert_eq!(dataset.observations[1].origin.row, 8);
    assert_noted(&dataset, "above the table: rows 1–2");
    assert_noted(&dataset, "below the table: rows 9–10");
}

#[test]
fn aligned_columns_are_read_unless_a_cell_is_missing() {
    Lab::new("run  time (h)  S (mg/L)\nA    0    68.5\nA    2    50\n").gives("", TWO);
    Lab::new("run time S X\nA 0 68.5 4\nA 2   5\n").refuses("", &["row 3", "3 cells"]);
}

#[test]
fn run_labels_may_be_given_once() {
    let expected = "A S 0 1; A S 1 2; A S 2 3; B S 0 4";
    Lab::new("run,time,S\nA,0,1\npump off,restarted\n,1,2\n,2,3\nB,0,4\n").gives("", expected);
    Lab::new("run,time,S\nA,0,1\n,1,2\n,2,3\nB,0,4\n").gives("", expected);
    Lab::new("run,time,S\nA\n,0,1\n,1,2\n,2,3\n\nB\n,0,4\n").gives("", expected);
    Lab::new("run,time,S\nA,0,1\n\",1,2\n\",2,3\nB,0,4\n").gives("", expected);
}

#[test]
fn several_columns_name_a_run_and_a_filter_picks_rows() {
    let lab = Lab::new("Redox,Rep,Spike,time,S\nox,I,1,0,5\nox,II,1,0,6\nox,II,2,0,7\n");
    lab.gives("run = ['Redox', 'Rep']\nfilter = { Spike = 1 }", "ox I S 0 5; ox II S 0 6");
    lab.gives("rows = '3-'\nskip_rows = 4", "t S 0 6");
    lab.refuses("filter = { Redox = 'oxx' }", &["oxx", "Did you mean `ox`"]);
}

#[test]
fn runs_side_by_side_are_found_under_their_names() {
    Lab::new("F1,,,F2,,\ntime,S,X,time,S,X\n0,1,2,5,3,4\n1,5,6,,,\n")
        .gives("", "F1 S 0 1; F2 S 5 3; F1 X 0 2; F2 X 5 4; F1 S 1 5; F1 X 1 6");
    Lab::new(",Phenol (mg/L),\ntime,F1,F2\n0,1,2\n").gives("", "F1 S 0 1; F2 S 0 2");
    Lab::new("time,100,200\n0,98,203\n")
        .gives("signals.S.runs = [100, 200]", "100 S 0 98; 200 S 0 203");
    Lab::new("time,a,b,c\n0,1,2,3\n")
        .gives("signals.S.runs = { P = ['a', 'b'], Q = 'c' }", "P S 0 1; P S 0 2; Q S 0 3");
}

#[test]
fn columns_that_could_be_the_same_signal_are_asked_about() {
    let lab = Lab::new("time,TSS,VSS\n0,50,40\n");
    lab.refuses("", &["`TSS` (#2)", "`VSS` (#3)"]);
    lab.gives("signals.X.column = '#3'", "t X 0 40");
}

#[test]
fn long_tables_take_each_rows_variable_and_unit() {
    let lab = Lab::new(
        "run,time,analyte,value,unit\nA,0,Phenol,50,mg/L\nA,0,TSS,2,g/L\nA,1,phenol,0.04,g/L\nA,1,pH,7,\n",
    );
    assert_noted(&lab.gives("", "A S 0 50; A X 0 2; A S 1 40"), "not used: `pH`");
    Lab::new("time,what,y\n0,a,1\n0,b,2\n")
        .gives("variable = 'what'\nvalue = 'y'\nsignals.S.column = 'b'", "t S 0 2");
}

#[test]
fn blocks_are_chosen_or_become_runs() {
    let lab = Lab::new("Flask 1\ntime,S\n0,1\n1,2\n\nFlask 2\ntime,S\n0,3\n");
    lab.gives("", "Flask 1 S 0 1; Flask 1 S 1 2; Flask 2 S 0 3");
    Lab::new("Raw\ntime,S\n0,1\n1,2\n\nChecked\ntime,S\n0,3\n")
        .refuses("", &["block 1 `Raw` at row 2", "block 2 `Checked` at row 7"]);
    lab.gives("block = 'flask 2'", "t S 0 3");
    lab.gives("block = '*'", "Flask 1 S 0 1; Flask 1 S 1 2; Flask 2 S 0 3");
    Lab::new("run,time,S\nA,0,1\n\nrun,time,S\nB,0,3\n").gives("", "A S 0 1; B S 0 3");
}

#[test]
fn a_repeated_header_continues_the_run_in_its_own_unit() {
    Lab::new("time (h),S (mg/L)\n0,1\ntime (min),S (g/L)\n90,0.002\n")
        .gives("", "t S 0 1; t S 1.5 2");
}

#[test]
fn a_second_kind_of_table_below_is_not_data() {
    assert_noted(
        &Lab::new("time,S\n0,1\n\nStandard,Area\n5,1000\n").gives("", "t S 0 1"),
        "below the table: rows 4–5",
    );
}

#[test]
fn unlabelled_runs_one_below_the_other_raise_a_warning() {
    assert_eq!(codes(&Lab::new("time,S\n0,9\n1,5\n0,20\n1,15\n").read("")), ["time-restarts"]);
    let lab = Lab::new("Sample,time,S\nA,0,9\nB,0,20\nA,1,5\nB,1,15\n");
    lab.gives("", "A S 0 9; B S 0 20; A S 1 5; B S 1 15");
    assert_eq!(codes(&lab.read("run_name = 'all'")), ["unused-labels"]);
}

#[test]
fn a_decimal_mark_is_settled_by_the_other_cells_or_asked_for() {
    Lab::new("time;S\n0;1.068,4\n1;1.234\n").gives("", "t S 0 1068.4; t S 1 1234");
    Lab::new("time;S\n0;1,234\n1;0,5\n").gives("", "t S 0 1.234; t S 1 0.5");
    Lab::new("time,S\n0.5,\"219,302\"\n").gives("", "t S 0.5 219302");
    Lab::new("time;S\n0;1 234,5\n").gives("", "t S 0 1234.5");
    let lab = Lab::new("time;S\n0;1,234\n");
    lab.refuses("", &["row 2", "1.234 or 1234", "decimal"]);
    lab.gives("decimal = ','", "t S 0 1.234");
    lab.gives("decimal = '.'", "t S 0 1234");
    Lab::new("time;S\n0;68.5\n1;1,234\n").refuses("", &["row 3", "decimal"]);
    Lab::new("time,S,X\n0,68,5,4\n").refuses("", &["row 2", "decimal comma"]);
}

#[test]
fn a_table_without_time_gives_conditions() {
    let study = "[model]\ninputs = ['feed']";
    let dataset = Lab::new("feed (mg/L),S\n100,5\n200,\n300,9\n").gives(study, "t S 0 5; t S 0 9");
    assert_eq!(
        dataset.conditions[dataset.observations[1].condition.unwrap() as usize].values,
        [300.0]
    );
    Lab::new("feed,S\n100,5\n,6\n").refuses(study, &["row 3", "feed"]);
}

#[test]
fn describe_tells_each_columns_role() {
    let lab = Lab::new(
        "Export;v2\nTemp;30\n\nFlask;Date;Time;OD600;Phenol (mM);Note\nA;31.01.2026;8:00;0,1;2;ok\n",
    );
    let columns = describe(lab.folder.path(), &DataSpec::for_file("t.csv")).unwrap().columns;
    let roles: Vec<_> = columns.iter().map(|column| column.role).collect();
    assert_eq!(
        roles,
        [Role::Run, Role::Time, Role::Time, Role::Numbers, Role::Numbers, Role::Text]
    );
    assert!(columns[4].is_called("phenol") && columns[4].unit.is_some());
}
