//! Whether a result is reliable, and its warnings in the order in which they matter.

use std::cmp::Reverse;

use batchfit_report::result::{Analysis, Warning};
use indexmap::{IndexMap, IndexSet};

use crate::warning::{Severity, WarningKind};

/// The commands that estimate something.
const JUDGED: [&str; 8] =
    ["fit", "compare", "classic", "kla", "our", "calibrate", "design", "export"];
/// These say the same of one signal or constant after another, and are told as one.
const MERGED: [WarningKind; 5] = [
    WarningKind::LackOfFit,
    WarningKind::Pattern,
    WarningKind::LargeNoise,
    WarningKind::FewReadings,
    WarningKind::NotDetermined,
];
const FAILED_CHECK: &str = "The fit fails a check of its model.";

/// Ranks and merges the warnings, and begins the verdict with the gravest doubt. `checks` are the codes of the
/// model's own checks, and `suspect` is a condition that the fit ignores.
pub fn judged(own: Analysis, checks: &[&str], suspect: Option<String>) -> Analysis {
    if !JUDGED.contains(&&*own.command) {
        return own;
    }
    let doubt = |one: &Warning| {
        let is_check = own.command != "classic" && checks.contains(&&*one.code);
        // The intervals of kLa allow for the correlation that its warning tells of.
        let kind = Some(WarningKind::from_code(&one.code))
            .filter(|kind| own.command != "kla" || *kind != WarningKind::Autocorrelated);
        kind?.doubt().or(is_check.then_some(FAILED_CHECK))
    };
    let mut warnings = merged(&own.warnings);
    let is_doubted = warnings.iter().any(|one| doubt(one).is_some());
    warnings.sort_by_cached_key(|one| {
        let kind = WarningKind::from_code(&one.code);
        // Beside a misfit, outliers and open sides are its symptoms. Otherwise an open side is the news.
        let is_finding = kind.severity() == Severity::Finding;
        let is_symptom = is_doubted && (is_finding || kind == WarningKind::Outlier);
        (
            doubt(one).is_none(),
            is_symptom,
            Reverse(kind.severity().max(if is_finding {
                Severity::Serious
            } else {
                Severity::Finding
            })),
            doubt(one).map(|_| kind),
        )
    });
    let gravest = warnings.first().and_then(|one| Some((doubt(one)?, one)));
    let plain = if own.command == "fit" {
        let parts = [Some("Reliable."), Some(&*own.verdict), suspect.as_deref()];
        Vec::from_iter(parts.into_iter().flatten()).join(" ")
    } else {
        own.verdict.clone()
    };
    let verdict = gravest.map_or(plain, |(doubt, Warning { code, message })| {
        let sentences = [
            Some(format!("Not reliable. {doubt} Likeliest cause ({code}): {message}")),
            suspect,
            Some(own.verdict.clone()),
        ];
        Vec::from_iter(sentences.into_iter().flatten()).join(" ").trim_end().to_owned()
    });
    Analysis { reliable: Some(!is_doubted), verdict, warnings, ..own }
}

fn merged(warnings: &[Warning]) -> Vec<Warning> {
    let mut alike = IndexMap::<_, Vec<&str>>::new();
    for (index, one) in warnings.iter().enumerate() {
        let is_merged = MERGED.contains(&WarningKind::from_code(&one.code));
        alike.entry((&one.code, (!is_merged).then_some(index))).or_default().push(&one.message);
    }
    let told_once = |((code, _), messages): ((&String, _), Vec<&str>)| {
        // Advice that recurs stands where it came last, after all that it is for.
        let sentences =
            messages.iter().flat_map(|message| message.split_inclusive(". ").map(str::trim));
        let sentences = IndexSet::<_>::from_iter(Vec::from_iter(sentences).into_iter().rev());
        let message = if let [only] = messages[..] {
            only.to_owned()
        } else {
            Vec::from_iter(sentences.into_iter().rev()).join(" ")
        };
        Warning { code: code.clone(), message }
    };
    alike.into_iter().map(told_once).collect()
}
