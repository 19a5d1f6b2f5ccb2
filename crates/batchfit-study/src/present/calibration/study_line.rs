//! A calibration as a line of a study file.

use batchfit_ingest::spec::{DecimalMark, Label, Peak, Weights};
use batchfit_ingest::{Calibration, CalibrationSpec};

use crate::wording::{rounded, toml_key, toml_string};

fn line(name: &str, keys: Vec<(&str, Option<String>)>) -> String {
    let given = keys.into_iter().filter_map(|(key, value)| Some(format!("{key} = {}", value?)));
    format!("{} = {{ {} }}", toml_key(name), given.collect::<Vec<_>>().join(", "))
}

pub fn one_or_many(items: Vec<String>) -> Option<String> {
    match &items[..] {
        [] => None,
        [one] => Some(one.clone()),
        _ => Some(format!("[{}]", items.join(", "))),
    }
}

/// The entry that names the standards or gives a line, with the keys that have flags.
pub fn of_spec(name: &str, spec: &CalibrationSpec) -> String {
    let texts =
        |labels: &[Label]| one_or_many(labels.iter().map(|label| toml_string(label)).collect());
    let levels = spec.levels.iter().map(|(name, known)| format!("{} = {known:?}", toml_key(name)));
    let levels = levels.collect::<Vec<_>>().join(", ");
    let peak = spec.peak.as_ref().and_then(|peak| match peak {
        Peak::Name(name) => Some(toml_string(name)),
        Peak::Window(window) => Some(format!("{window:?}")),
        _ => None,
    });
    let mark = |mark| toml_string(if mark == DecimalMark::Comma { "," } else { "." });
    let weights = |weights| {
        toml_string(match weights {
            Weights::Inverse => "1/x",
            Weights::InverseSquare => "1/x2",
            _ => "1/s2",
        })
    };
    let keys = vec![
        ("slope", spec.slope.map(|slope| format!("{slope:?}"))),
        ("intercept", spec.intercept.map(|intercept| format!("{intercept:?}"))),
        ("standards", spec.standards.as_deref().map(toml_string)),
        ("sheet", texts(&spec.sheet)),
        ("block", texts(&spec.block)),
        ("header_row", one_or_many(spec.header_row.iter().map(usize::to_string).collect())),
        ("decimal", spec.decimal.map(mark)),
        ("rows", spec.rows.as_deref().map(toml_string)),
        ("skip_rows", spec.skip_rows.as_deref().map(toml_string)),
        ("known", texts(&spec.known)),
        ("response", texts(&spec.response)),
        ("levels", (!levels.is_empty()).then(|| format!("{{ {levels} }}"))),
        ("peak", peak),
        ("detector", spec.detector.as_deref().map(toml_string)),
        ("unit", spec.unit.as_deref().map(toml_string)),
        ("blank", spec.blank.map(|blank| format!("{blank:?}"))),
        ("fit", spec.fit.map(|shape| toml_string(&format!("{shape:?}").to_lowercase()))),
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
    let six_digits = |value: f64| Some(format!("{:?}", rounded(value, 6)));
    let keys = vec![
        ("slope", six_digits(slope.recip())),
        ("intercept", six_digits(intercept)),
        ("unit", compound.unit.as_ref().map(|unit| toml_string(&unit.to_string()))),
        ("linear_to", calibration.bends_above.and_then(six_digits)),
    ];
    Some(line(&calibration.name, keys))
}

/// Both entries, with what to do with them.
pub fn to_paste(calibration: &Calibration, spec: &CalibrationSpec) -> String {
    let standards = of_spec(&calibration.name, spec);
    let bare = of_coefficients(calibration).map(|line| {
        format!("Or as bare numbers, without the uncertainty and the detection limit:\n  {line}\n")
    });
    format!(
        "For a study in the same folder, paste this under [calibrations], with the name that its signal uses:\n  {standards}\n"
    ) + &bare.unwrap_or_default()
}
