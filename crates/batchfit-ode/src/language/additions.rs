//! How an addition changes a model, by the roles that it brings. A refusal gives its reason.

use super::edit::substitute;
use super::file::{ModelFile, Value, VariableSpec};
use super::roles::Role;

type Outcome = Result<(), String>;

/// Applies the addition whose file is `layer`.
pub fn add(file: &mut ModelFile, mut layer: ModelFile) -> Outcome {
    if layer.parameters.keys().all(|name| file.parameters.contains_key(name)) {
        return Err("it is there already".into());
    } else if let Some(name) = layer
        .terms
        .keys()
        .find(|name| file.terms.contains_key(*name) || file.parameters.contains_key(*name))
    {
        return Err(format!("it needs the name \"{name}\" for itself"));
    } else if layer.role(Role::Lag).is_some() {
        scale_rates(file, &layer)?;
    } else if layer.parameters.values().any(|spec| spec.condition.is_some()) {
        follow_condition(file, &mut layer)?;
    } else if layer.role(Role::Probe).is_some() {
        insert_probe(file, &mut layer)?;
    } else if file.sphere.is_none() {
        return Err("it is for bead-reactor".into());
    }
    file.overlay(layer);
    Ok(())
}

/// Multiplies each specific rate by the layer's term where a state uses it, so that the rate law itself
/// and its curve stay as they are.
fn scale_rates(file: &mut ModelFile, layer: &ModelFile) -> Outcome {
    let rates = file.names(Role::Rate).to_vec();
    if let Some(lag) = file.role(Role::Lag) {
        return Err(format!("its start-up time {lag} is a lag already"));
    } else if file.states.is_empty() || rates.is_empty() {
        return Err("it is for models of growth or uptake over time".into());
    }
    let factor: String = layer.terms.keys().map(|term| format!("{term} * ")).collect();
    let of_states = file.states.values_mut().flat_map(|spec| &mut spec.rate);
    for text in of_states.chain(file.sphere.iter_mut().map(|sphere| &mut sphere.rate)) {
        for rate in &rates {
            *text = substitute(text, rate, &format!("{factor}{rate}"));
        }
    }
    Ok(())
}

/// Multiplies each specific rate by the layer's last term wherever it is used, so that the rate law and its
/// constants are those at the optimum or the reference. A model without time reads the condition as a column.
fn follow_condition(file: &mut ModelFile, layer: &mut ModelFile) -> Outcome {
    let (rates, factor) = (file.names(Role::Rate).to_vec(), layer.terms.last().map(|term| term.0));
    let Some(factor) = factor.filter(|_| !rates.is_empty()) else {
        return Err("it is for models with a specific rate of growth or uptake".into());
    };
    if let Some(name) = layer
        .parameters
        .keys()
        .find(|name| file.parameters.contains_key(*name) || file.inputs.contains(name))
    {
        return Err(format!("it needs the name \"{name}\" for itself"));
    }
    for text in file.equations_mut() {
        for rate in &rates {
            *text = substitute(text, rate, &format!("{factor} * {rate}"));
        }
    }
    if !file.inputs.is_empty()
        && let Some((name, spec)) = layer.parameters.shift_remove_index(0)
    {
        let column = VariableSpec {
            unit: spec.unit,
            aliases: Vec::from_iter(spec.condition),
            about: spec.about,
            ..VariableSpec::default()
        };
        layer.inputs.push(name.clone());
        layer.columns.insert(name, column);
    }
    Ok(())
}

/// The model's oxygen becomes what the probe shows, the layer's first state, and its balance moves to
/// the second. The layer's parameters are the probe's time constant and the second's initial value.
fn insert_probe(file: &mut ModelFile, layer: &mut ModelFile) -> Outcome {
    if let Some((shown, own)) =
        layer.role(Role::Probe).map(str::to_owned).zip(file.role(Role::Oxygen))
    {
        layer.rename(&shown, own);
        layer.assign(Role::Probe, vec![own.to_owned()]);
        layer
            .states
            .values_mut()
            .flat_map(|spec| &mut spec.unit)
            .for_each(|unit| *unit = own.to_owned());
        layer.parameters[1].default = Some(Value::Text(format!("{own}_0")));
    }
    let oxygen = file.role(Role::Oxygen).and_then(|name| file.states.get_key_value(name));
    let (Some((name, oxygen)), Some((in_liquid, liquid))) = (oxygen, layer.states.get_index_mut(1))
    else {
        return Err("it is for models of dissolved oxygen, such as ph2mo and reaeration".into());
    };
    liquid.rate = oxygen.rate.as_deref().map(|rate| substitute(rate, name, in_liquid));
    liquid.compound.clone_from(&oxygen.compound);
    let probe = &mut layer.states[0];
    *probe = VariableSpec { rate: probe.rate.take(), about: probe.about.take(), ..oxygen.clone() };
    // Re-aeration gives the same curve if the time constant and 1/kLa swap, so only one can be fitted.
    let transfer = file.role(Role::OxygenTransfer).and_then(|name| file.parameters.get(name));
    layer.parameters[0].given = transfer.is_some_and(|transfer| !transfer.given);
    Ok(())
}
