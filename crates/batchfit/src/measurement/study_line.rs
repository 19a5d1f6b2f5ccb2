//! A calibration as a line of a study file.

use batchfit_ingest::spec::{DecimalMark, Label, Peak, Weights};
use batchfit_ingest::{Calibration, CalibrationSpec};

use crate::scaffold::{key, string};

fn line(name: &str, keys: Vec<(&str, Option<String>)>) -> String {
    let given = keys.into_iter().filter_map(|(key, value)| Some(format!("{key} = {}", value?)));
    format!("{} = {{ {} }}", key(name), given.collect::<Vec<_>>().join(", "))
}

fn one_or_many(items: Vec<String>) -> Option<String> {
    match &items[..] {
        [] => None,
        [one] => Some(one.clone()),
        _ => Some(format!("[{}]", items.join(", "))),
    }
}

/// The entry that names the standards, with the keys that have flags.
pub fn of_standards(name: &str, spec: &CalibrationSpec) -> String {
    let texts = |labels: &[Label]| one_or_many(labels.iter().map(|label| string(label)).collect());
    let levels = spec.levels.iter().map(|(name, known)| format!("{} = {known:?}", key(name)));
    let levels = levels.collect::<Vec<_>>().join(", ");
    let peak = spec.peak.as_ref().and_then(|peak| match peak {
        Peak::Name(name) => Some(string(name)),
        Peak::Window(window) => Some(format!("{window:?}")),
        _ => None,
    });
    let mark = |mark| string(if mark == DecimalMark::Comma { "," } else { "." });
    let weights = |weights| string(if weights == Weights::Inverse { "1/x" } else { "1/x2" });
    let keys = vec![
        ("standards", spec.standards.as_deref().map(string)),
        ("sheet", texts(&spec.sheet)),
        ("block", texts(&spec.block)),
        ("header_row", one_or_many(spec.header_row.iter().map(usize::to_string).collect())),
        ("decimal", spec.decimal.map(mark)),
        ("rows", spec.rows.as_deref().map(string)),
        ("skip_rows", spec.skip_rows.as_deref().map(string)),
        ("known", texts(&spec.known)),
        ("response", texts(&spec.response)),
        ("levels", (!levels.is_empty()).then(|| format!("{{ {levels} }}"))),
        ("peak", peak),
        ("detector", spec.detector.as_deref().map(string)),
        ("unit", spec.unit.as_deref().map(string)),
        ("blank", spec.blank.map(|blank| format!("{blank:?}"))),
        ("fit", spec.fit.map(|shape| string(&format!("{shape:?}").to_lowercase()))),
        ("weights", spec.weights.map(weights)),
    ];
    line(name, keys)
}

/// The entry with the coefficients of the inverse line, if the curve is one straight line.
pub fn of_coefficients(calibration: &Calibration) -> Option<String> {
    let ([curve], [compound]) = (&calibration.curves[..], &calibration.compounds[..]) else {
        return None;
    };
    let coefficient = |name: &str| curve.coefficients.iter().find(|c| c.name == name);
    let slope = coefficient("slope").filter(|_| coefficient("curvature").is_none())?.value;
    let intercept = coefficient("intercept").map_or(0.0, |c| -c.value / slope);
    let six_digits =
        |value: f64| Some(format!("{:?}", format!("{value:.5e}").parse::<f64>().ok()?));
    let keys = vec![
        ("slope", six_digits(slope.recip())),
        ("intercept", six_digits(intercept)),
        ("unit", compound.unit.as_ref().map(|unit| string(&unit.to_string()))),
        ("linear_to", calibration.bends_above.and_then(six_digits)),
    ];
    Some(line(&calibration.name, keys))
}
