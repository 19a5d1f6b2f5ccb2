//! The habits of Windows and its users, which hold on every system.

use crate::support::{Scratch, exactly};

const TABLE: &str =
    "time (h),S (mg/L)\n0,100.4\n2,81.5\n4,67.6\n6,54.5\n9,41.0\n12,29.8\n16,20.5\n";

fn study(name: &str, file: &str) -> String {
    format!(
        "format = 1\r\nname = \"{name}\"\r\nmodel = \"first-order\"\r\n[[data]]\r\nfile = \"{file}\"\r\n"
    )
}

#[test]
fn a_path_may_be_typed_with_backslashes_and_a_study_called_con() {
    let scratch = Scratch::new();
    scratch.write("data/new/run.csv", TABLE).write("a.toml", study("CON", r"data\new\run.csv"));
    scratch.text(&["fit", "a.toml"]);
    assert!(scratch.read("fits/CON_/result.json").contains("data/new/run.csv"));
    assert!(scratch.text(&["refit"]).contains("1 unchanged"));
}

#[test]
fn a_result_that_powershell_saved_opens() {
    let scratch = Scratch::new();
    let text =
        scratch.write("a.csv", TABLE).text(&["fit", "a.csv", "--model", "first-order", "--json"]);
    let saved = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    scratch.write("saved.json", Vec::from_iter(saved.encode_utf16().flat_map(u16::to_le_bytes)));
    assert_eq!(scratch.text(&["report", "saved.json", "--json"]), text);
}

#[test]
fn wildcards_are_expanded_in_any_case_and_pass_over_excels_own_files() {
    let scratch = Scratch::new();
    scratch
        .write("set [1]/a.csv", TABLE)
        .write("set [1]/~$a.csv", "Kim")
        .write("set [1]/~$a.toml", "model = ");
    scratch
        .write("set [1]/a.toml", study("a", "a.csv"))
        .write("set [1]/b.TOML", study("b", "a.csv"));
    assert!(scratch.text(&["refit", "set [1]/*.toml"]).contains("2 fitted"));
    assert!(scratch.text(&["refit"]).contains("2 unchanged, 0 failed"));
    assert_eq!(scratch.json(&["fit", "set*/*.csv", "--model", "first-order"])["points"], 7);
    scratch.refuses(&["fit", "*.xlsx"], &["*.xlsx"]);
}

#[test]
fn the_list_has_each_studys_files_and_the_studies_before_it() {
    let scratch = Scratch::new();
    scratch
        .write("{x}/run [1].csv", TABLE)
        .write("{x}/a.toml", study("a", "run [1].csv"))
        .write("broken.toml", "model = ");
    scratch.write("b.toml", study("b", "{x}/run [1].csv") + "[parameters]\nk.from = \"fits\\a\"");
    let listed =
        || exactly(3, scratch.json(&["refit", "--list"])["studies"].as_array().unwrap().clone());
    let before = listed();
    let [b, broken, a] = &before[..] else { unreachable!() };
    assert_eq!((&b["after"][0], broken["study"].as_str()), (&a["study"], Some("broken.toml")));
    assert!(
        exactly(2, a["inputs"].as_array().unwrap())[1]["path"]
            .as_str()
            .unwrap()
            .ends_with("run [1].csv")
    );
    assert!(a["finished"] == false && !scratch.path("fits").exists());
    scratch.text(&["refit", "b.toml", "{x}"]);
    let after = listed();
    assert!(after[2]["finished"] == true && after[0]["inputs"] == b["inputs"]);
    scratch.write("{x}/run [1].csv", format!("{TABLE}20,13.1\n"));
    assert_ne!(listed()[2]["inputs"], a["inputs"]);
}
