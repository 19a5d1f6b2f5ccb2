//! The manual's lists of keys and warnings are those of the code. `make reference` writes them.

use std::fs;

use batchfit_study::WarningKind;

use crate::support::{Scratch, repository};

#[track_caller]
fn assert_current(page: &str, text: &str) {
    let text = format!("<!-- Made from the code by `make reference`. -->\n{text}");
    if std::env::var_os("BATCHFIT_WRITE_REFERENCE").is_some() {
        fs::write(repository(page), &text).unwrap();
    }
    let held = fs::read_to_string(repository(page)).unwrap().replace("\r\n", "\n");
    assert!(held == text, "{page} is out of date; run `make reference`");
}

#[test]
fn the_list_of_warnings_is_current() {
    let source =
        fs::read_to_string(repository("crates/batchfit-study/src/warning/kinds.rs")).unwrap();
    let lines = Vec::from_iter(source.split("kinds! {").last().unwrap().lines().skip(1));
    let mut tables = [vec![], vec![]];
    for pair in lines.chunks_exact(2) {
        let (meaning, advice) = pair[0].trim_start_matches("    /// ").split_once(". → ").unwrap();
        let code = pair[1].split('"').nth(1).unwrap();
        let row = format!("| `{code}` | {meaning} | {} |\n", advice.trim_end_matches('.'));
        tables[usize::from(WarningKind::from_code(code).casts_doubt())].push(row);
    }
    let [others, doubts] = tables.map(|mut rows| {
        rows.sort();
        format!("| Warning | Meaning | What to do |\n|---|---|---|\n{}", rows.concat())
    });
    let first = "These make a result [not reliable](choosing.md), and so does a warning from a [model's own checks](own-models.md). A comparison or a plan passes them on from the fit that it rests on.";
    assert_current(
        "docs/warnings.md",
        &format!(
            "# Warnings\n\n## Do not quote the result\n\n{first}\n\n{doubts}\n## Other warnings\n\n{others}"
        ),
    );
}

#[test]
fn the_list_of_keys_is_current() {
    let study = [
        ("", "At the top of a study"),
        ("DataSpec", "`[[data]]`"),
        ("SignalSpec", "`signals.NAME` in `[[data]]`"),
        ("Lookup", "A column of another file"),
        ("CalibrationSpec", "`[calibrations]`"),
        ("Exclusion", "`[[exclude]]`"),
        ("SettingTable", "`[parameters]` and `[runs]`"),
        ("NoiseTable", "`[noise]`"),
        ("CompoundTable", "`[compounds]`"),
        ("EventSpec", "`[[events]]`"),
        ("PhaseSpec", "`[[phases]]`"),
        ("FillSpec", "`[fill]`"),
        ("SolverSpec", "`[solver]`"),
        ("WindowSpec", "`[classic]`"),
        ("ReportSpec", "`[report]`"),
    ];
    let model = [
        ("", "At the top of a model file"),
        ("ParameterSpec", "A model's `[parameters]`"),
        ("VariableSpec", "Its states, terms, columns, outputs and derived values"),
        ("SphereSpec", "Its `[sphere]`"),
        ("CurveSpec", "Its `[curves]`"),
        ("CheckSpec", "Its `[checks]`"),
        ("LimitSpec", "Its `[limits]`"),
    ];
    let mut text =
        "# Keys\n\nEvery key of a [study file](study.md) and of a [model file](own-models.md).\n"
            .to_owned();
    for (kind, sections) in [("study", &study[..]), ("model", &model)] {
        let schema = Scratch::new().json(&["schema", kind]);
        let parts = &schema["$defs"];
        let tables =
            parts.as_object().unwrap().values().filter(|part| part["properties"].is_object());
        assert_eq!(tables.count() + 1, sections.len(), "a table of keys has no section");
        for &(name, title) in sections {
            text += &format!("\n## {title}\n\n| Key | Meaning |\n|---|---|\n");
            for (key, entry) in (if name.is_empty() { &schema } else { &parts[name] })["properties"]
                .as_object()
                .unwrap()
            {
                let link = entry["$ref"]
                    .as_str()
                    .or(entry["anyOf"][0]["$ref"].as_str())
                    .unwrap_or_default();
                let kind = &parts[link.trim_start_matches("#/$defs/")];
                let constants =
                    kind["oneOf"].as_array().into_iter().flatten().map(|one| &one["const"]);
                let choices = constants
                    .chain(kind["enum"].as_array().into_iter().flatten())
                    .filter_map(|one| one.as_str());
                let choices = Vec::from_iter(choices.map(|one| format!("`{one}`"))).join(", ");
                let about = entry["description"].as_str().unwrap().replace('\n', " ");
                let about = about.trim_end_matches('.');
                text += &format!(
                    "| `{key}` | {about}{}{choices} |\n",
                    if choices.is_empty() { "" } else { ": " }
                );
            }
        }
    }
    assert_current("docs/keys.md", &text);
}
