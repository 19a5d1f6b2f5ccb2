//! How an addition changes a model, by the roles that it brings. A refusal gives its reason.

use super::builtin::addition_file;
use super::edit::substitute;
use super::file::{ModelFile, Value, VariableSpec};
use super::roles::Role;

type Outcome = Result<(), String>;

/// Applies the addition whose file is `layer`.
pub fn add(file: &mut ModelFile, mut layer: ModelFile) -> Outcome {
    if layer.parameters.keys().all(|name| file.parameters.contains_key(name)) {
        return Err("it is there already".into());
    } else if layer.role(Role::Ramp).is_some() {
        soften_lag(file, &mut layer)?;
    } else if let Some(name) = layer
        .terms
        .keys()
        .find(|name| file.terms.contains_key(*name) || file.parameters.contains_key(*name))
    {
        return Err(format!("it needs the name \"{name}\" for itself"));
    } else if layer.role(Role::LagPerDose).is_some() {
        lengthen_lag(file, &mut layer)?;
    } else if layer.role(Role::Loss).is_some() {
        lose_substrate(file, &mut layer)?;
    } else if layer.role(Role::Inert).is_some() {
        set_inert_aside(file, &mut layer)?;
    } else if layer.role(Role::Residual).is_some() {
        leave_residual(file, &mut layer)?;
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

/// The state that plays a role. The layer's formulas and units take its name in place of the usual one.
fn adopt(file: &ModelFile, layer: &mut ModelFile, role: Role) -> Result<String, String> {
    let is_state = |name: &&str| file.states.contains_key(*name) && file.sphere.is_none();
    let Some((own, usual)) = file.role(role).filter(is_state).zip(role.usual_name()) else {
        return Err(format!("it is for batch models with one {} that changes in time", role.key()));
    };
    let formulas = layer.terms.values_mut().flat_map(|term| &mut term.value);
    for text in formulas.chain(layer.parameters.values_mut().flat_map(|spec| &mut spec.unit)) {
        *text =
            substitute(&substitute(text, usual, own), &format!("{usual}_0"), &format!("{own}_0"));
    }
    Ok(own.to_owned())
}

/// The name of the lag time of `+lag`, which is added if the model has no lag.
fn bring_lag(file: &mut ModelFile) -> Result<String, String> {
    let plain = addition_file("lag");
    let name = plain.role(Role::Lag).unwrap_or_default().to_owned();
    match file.role(Role::Lag) {
        None => add(file, plain)?,
        Some(own)
            if own != name || !plain.terms.keys().all(|term| file.terms.contains_key(term)) =>
        {
            return Err(format!("its start-up time {own} is a lag already"));
        }
        Some(_) => {}
    }
    Ok(name)
}

/// The layer's term takes the place of the lag time.
fn lengthen_lag(file: &mut ModelFile, layer: &mut ModelFile) -> Outcome {
    adopt(file, layer, Role::Substrate)?;
    let lag = bring_lag(file)?;
    file.equations_mut()
        .for_each(|text| *text = substitute(text, &lag, layer.terms.keys()[0].as_str()));
    Ok(())
}

/// The layer's last term replaces that of `+lag`, and follows a lag that lengthens with the dose as that did.
fn soften_lag(file: &mut ModelFile, layer: &mut ModelFile) -> Outcome {
    let lag = bring_lag(file)?;
    if let Some(name) = layer
        .terms
        .keys()
        .next()
        .filter(|name| file.terms.contains_key(*name) || file.parameters.contains_key(*name))
    {
        return Err(format!("it needs the name \"{name}\" for itself"));
    } else if file.role(Role::LagPerDose).is_some() {
        let lengthened = addition_file("dose-lag").terms.keys()[0].clone();
        layer.equations_mut().for_each(|text| *text = substitute(text, &lag, &lengthened));
    }
    Ok(())
}

/// Each compound of a mixture has a loss of its own.
fn lose_substrate(file: &mut ModelFile, layer: &mut ModelFile) -> Outcome {
    let substrates = file.names(Role::Substrate).to_vec();
    if substrates.is_empty() || !substrates.iter().all(|name| file.states.contains_key(name)) {
        return Err("it is for models in which a substrate changes in time".into());
    }
    let (shared, spec) = layer.parameters.pop().unwrap_or_default();
    for substrate in &substrates {
        let name =
            if substrates.len() > 1 { format!("{shared}_{substrate}") } else { shared.clone() };
        if file.parameters.contains_key(&name) {
            return Err("it is there already".into());
        }
        let rate = &mut file.states[substrate].rate;
        *rate = rate.as_ref().map(|rate| format!("{rate} - {name} * {substrate}"));
        layer.parameters.insert(name, spec.clone());
    }
    layer.assign(Role::Loss, layer.parameters.keys().cloned().collect());
    Ok(())
}

/// Only the layer's term grows, decays and uses substrate. The state stays what is measured.
fn set_inert_aside(file: &mut ModelFile, layer: &mut ModelFile) -> Outcome {
    let (biomass, active) = (adopt(file, layer, Role::Biomass)?, layer.terms.keys()[0].clone());
    if file.names(Role::Rate).iter().any(|rate| file.reads(rate, &biomass)) {
        file.law = None;
    }
    let of_states = file.states.values_mut().flat_map(|spec| &mut spec.rate);
    for text in of_states.chain(file.terms.values_mut().flat_map(|spec| &mut spec.value)) {
        *text = substitute(text, &biomass, &active);
    }
    // The slopes of the logarithm of all the solids are no rates of the degraders.
    file.classical = None;
    Ok(())
}

/// The rate law sees the layer's term in place of the substrate, and so peaks that much higher.
fn leave_residual(file: &mut ModelFile, layer: &mut ModelFile) -> Outcome {
    let (substrate, usable) = (adopt(file, layer, Role::Substrate)?, layer.terms.keys()[0].clone());
    let is_of_law =
        |term: &&String| file.names(Role::Rate).iter().any(|rate| file.reads(rate, term));
    let terms = Vec::from_iter(file.terms.keys().filter(is_of_law).cloned());
    if terms.is_empty() {
        return Err("it is for models with a specific rate of growth or uptake".into());
    }
    for term in &terms {
        let text = &mut file.terms[term].value;
        *text = text.as_deref().map(|text| substitute(text, &substrate, &usable));
    }
    let (peak, residual) =
        (file.role(Role::Peak).unwrap_or_default().to_owned(), &layer.parameters.keys()[0]);
    for (name, text) in
        file.derived.iter_mut().filter_map(|(name, spec)| Some((name, spec.value.as_mut()?)))
    {
        if *name == peak {
            *text = format!("{residual} + {text}");
        } else if !peak.is_empty() {
            *text = substitute(text, &peak, &format!("({peak} - {residual})"));
        }
    }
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
            symbol: spec.symbol,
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
