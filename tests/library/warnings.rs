//! One list says what each warning is called, and whether it casts doubt on the intervals.

use std::fs;

use batchfit_study::{FitOptions, Progress, Severity, WarningKind, compare};
use regex::Regex;

use crate::{example, quick_fit, repository};

#[test]
fn each_kind_keeps_its_code_and_is_in_the_manual() {
    let source = fs::read_to_string(repository("crates/batchfit-study/src/warning.rs")).unwrap();
    let pages = fs::read_dir(repository("docs")).unwrap();
    let manual = String::from_iter(pages.flat_map(|page| fs::read_to_string(page.unwrap().path())));
    let row = Regex::new(r#"(?m)^    \w+ "([a-z-]+)" "#).unwrap();
    let codes = Vec::from_iter(row.captures_iter(&source).map(|found| found[1].to_owned()));
    assert!(codes.len() > 30);
    for code in &codes {
        let kind = WarningKind::from_code(code);
        assert!(kind.code() == code && !matches!(kind, WarningKind::Other(_)), "{code}");
        assert!(!kind.casts_doubt() || kind.severity() >= Severity::Serious, "{code}");
    }
    let missing = codes.iter().filter(|code| !manual.contains(&format!("`{code}`")));
    assert_eq!(Vec::from_iter(missing), [""; 0]);
}

#[test]
fn a_code_of_a_model_file_is_kept_and_casts_no_doubt() {
    let kind = WarningKind::from_code("washed-out");
    assert_eq!((kind.code(), kind.casts_doubt()), ("washed-out", false));
}

#[test]
fn a_comparison_passes_on_every_doubt_about_its_best_model() {
    // The example is inhibited, and neither of these laws can be.
    let study = example("phenol").with_model("monod");
    let doubts = |warnings: &[batchfit_study::result::Warning]| {
        let kinds = warnings.iter().map(|one| WarningKind::from_code(&one.code));
        std::collections::BTreeSet::from_iter(kinds.filter(WarningKind::casts_doubt))
    };
    let ranked = compare(&study, &["teissier"], &FitOptions::default(), &Progress::default());
    let ranked = ranked.unwrap();
    let best = &ranked.comparison.as_ref().unwrap().models[0].model;
    let alone = quick_fit(&study.with_model(best)).unwrap();
    assert!(!doubts(&alone.warnings).is_empty());
    assert_eq!(doubts(&ranked.warnings), doubts(&alone.warnings));
}
