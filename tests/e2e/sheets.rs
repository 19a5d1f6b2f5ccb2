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
