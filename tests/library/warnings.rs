//! One list says what each warning is called, and whether it casts doubt on the intervals.

use std::fs;

use batchfit_study::{FitOptions, Progress, Severity, WarningKind, compare};
use regex::Regex;

use crate::{example, quick_fit, repository};

#[test]
fn each_kind_keeps_its_code_and_the_table_readers_are_among_them() {
    let source =
        fs::read_to_string(repository("crates/batchfit-study/src/warning/kinds.rs")).unwrap();
    let row = Regex::new(r#"(?m)^    \w+ "([a-z-]+)" "#).unwrap();
    let mut codes = Vec::from_iter(row.captures_iter(&source).map(|found| found[1].to_owned()));
    let (listed, raised) = (codes.len(), Regex::new(r#"\.warn\(\s*"([a-z-]+)""#).unwrap());
    let mut paths = vec![repository("crates/batchfit-ingest/src")];
    while let Some(path) = paths.pop() {
        paths.extend(fs::read_dir(&path).into_iter().flatten().map(|entry| entry.unwrap().path()));
        let text = fs::read_to_string(path).unwrap_or_default();
        codes.extend(raised.captures_iter(&text).map(|found| found[1].to_owned()));
    }
    assert!(listed > 80 && codes.len() > listed + 15);
    for code in &codes {
        let kind = WarningKind::from_code(code);
        assert!(kind.code() == code && !matches!(kind, WarningKind::Other(_)), "{code}");
        assert!(!kind.casts_doubt() || kind.severity() >= Severity::Serious, "{code}");
    }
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
