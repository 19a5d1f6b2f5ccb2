//! How each addition changes a built-in model. A refusal gives its reason.

use super::edit::substitute;
use super::file::{ModelFile, VariableSpec};

/// The terms that are a built-in model's specific rates.
const RATES: [&str; 4] = ["mu", "q", "q1", "q2"];

type Outcome = Result<(), &'static str>;

/// Applies the addition `name`, whose file is `layer`.
pub fn add(file: &mut ModelFile, name: &str, mut layer: ModelFile) -> Outcome {
    if layer.parameters.keys().all(|name| file.parameters.contains_key(name)) {
        return Err("it is there already");
    }
    match name {
        "lag" => scale_rates(file)?,
        "probe-lag" => insert_probe(file, &mut layer)?,
        _ if file.sphere.is_none() => return Err("it is for bead-reactor"),
        _ => {}
    }
    file.overlay(layer);
    Ok(())
}

/// Multiplies each specific rate by `activity` where a state uses it, so that the rate law itself
/// and its curve stay as they are.
fn scale_rates(file: &mut ModelFile) -> Outcome {
    if file.parameters.contains_key("tau") {
        return Err("its start-up time tau is a lag already");
    } else if file.states.is_empty() || !RATES.iter().any(|rate| file.terms.contains_key(*rate)) {
        return Err("it is for models of growth or uptake over time");
    }
    let of_states = file.states.values_mut().flat_map(|spec| &mut spec.rate);
    for text in of_states.chain(file.sphere.iter_mut().map(|sphere| &mut sphere.rate)) {
        for rate in RATES {
            *text = substitute(text, rate, &format!("activity * {rate}"));
        }
    }
    Ok(())
}

/// `DO` becomes what the probe shows, and the oxygen balance moves to `DO_liquid`.
fn insert_probe(file: &mut ModelFile, layer: &mut ModelFile) -> Outcome {
    let Some(oxygen) = file.states.get("DO") else {
        return Err("it is for models of dissolved oxygen, such as ph2mo and reaeration");
    };
    let liquid = &mut layer.states["DO_liquid"];
    liquid.rate = oxygen.rate.as_deref().map(|rate| substitute(rate, "DO", "DO_liquid"));
    liquid.compound.clone_from(&oxygen.compound);
    let probe = &mut layer.states["DO"];
    *probe = VariableSpec { rate: probe.rate.take(), about: probe.about.take(), ..oxygen.clone() };
    // Re-aeration gives the same curve if tau_probe and 1/kLa swap, so only one can be fitted.
    layer.parameters["tau_probe"].given = file.parameters.get("kLa").is_some_and(|kla| !kla.given);
    Ok(())
}
