//! What a figure calls the signals, the constants and the runs.

use batchfit_ingest::{Dataset, ExcludedReading, Factor, Flask};
use batchfit_ode::{Model, Role, VariableSpec};
use batchfit_report::result::{Estimate, Observation, Replicates};
use batchfit_units::words::rounded;
use indexmap::{IndexMap, IndexSet};

use crate::study::{LoadedStudy, input_columns};
use crate::wording::quantity;

/// Fitted doses name their runs if each is this many times the one before.
const TOLD_APART: f64 = 1.05;
/// A model's longer description is no name for an axis.
const LONGEST_NAME: usize = 30;
/// A header of these words alone does not say what was measured.
const VAGUE: [&str; 12] = [
    "std",
    "standard",
    "standards",
    "c",
    "conc",
    "concentration",
    "amount",
    "level",
    "known",
    "nominal",
    "value",
    "mean",
];

pub fn symbols(model: &Model) -> IndexMap<String, String> {
    let file = model.file();
    let variables = [&file.columns, &file.terms, &file.states, &file.outputs, &file.derived]
        .into_iter()
        .flatten();
    let all = file
        .parameters
        .iter()
        .map(|(name, spec)| (name, &spec.symbol))
        .chain(variables.map(|(name, spec)| (name, &spec.symbol)));
    all.filter_map(|(name, symbol)| Some((name.clone(), symbol.clone()?))).collect()
}

/// The study's word for each signal; or else that of its column, its standards or the model.
pub fn quantities(loaded: &LoadedStudy) -> IndexMap<String, String> {
    let LoadedStudy { study, model, dataset, units, .. } = loaded;
    let of_variable = |(name, spec): (&String, &VariableSpec)| {
        let mapped = study.file.data.iter().find_map(|entry| entry.signals.get(name));
        let (calibration, variable) =
            (mapped.and_then(|own| own.calibration.as_ref()), units.variable(name));
        let standards =
            calibration.and_then(|own| study.file.calibrations.get(own)).map(|own| &own.known[..]);
        // Without a unit, calibrated readings are still what the instrument showed.
        let is_as_read = |own: &&batchfit_ingest::spec::SignalSpec| {
            (calibration.is_none() || variable.unit.is_none())
                && own.remaining_of.is_none()
                && own.removed_of.is_none()
        };
        let headers =
            mapped.filter(is_as_read).map(|own| &own.column[..]).or(standards).unwrap_or_default();
        let header = if let [only] = headers {
            only.split(['(', '[']).flat_map(|part| part.split(", ")).next()
        } else {
            None
        };
        let is_telling = |words: &&str| {
            let is_alias = spec.aliases.iter().any(|alias| alias.eq_ignore_ascii_case(words));
            let is_abbreviation = words.len() > 1 && !words.contains(char::is_lowercase);
            words.starts_with(char::is_alphabetic)
                && *words != name
                && !words.contains(['_', '/'])
                && (!is_alias || is_abbreviation)
        };
        // Oxygen is the substance of an uptake rate, but not its name.
        let is_substance = model.file().names(Role::Substrate).contains(name);
        let compound = variable
            .compound
            .clone()
            .filter(|one| is_substance && one.name != *name)
            .map(|one| one.name);
        let is_vague = |words: &&str| {
            words
                .to_lowercase()
                .split(|c: char| !c.is_alphabetic())
                .all(|word| word.is_empty() || VAGUE.contains(&word))
        };
        let header = header
            .map(str::trim)
            .filter(is_telling)
            .filter(|words| !is_vague(words))
            .map(str::to_owned);
        // `p-Cresol` says more than the compound that it is counted as.
        let is_isomer = |own: &String| {
            header.as_ref().is_some_and(|words| words.to_lowercase().ends_with(&format!("-{own}")))
        };
        let compound = compound.filter(|own| !is_isomer(own));
        let about = spec.about.clone().filter(|about| about.len() <= LONGEST_NAME);
        Some((
            name.clone(),
            study.file.report.labels.get(name).cloned().or(compound).or(header).or(about)?,
        ))
    };
    let is_read = |one: &(&String, &VariableSpec)| {
        dataset.signals.is_empty() || loaded.signal_index(one.0).is_some()
    };
    let states = model
        .file()
        .states
        .iter()
        .filter(|one| model.file().curves.values().any(|curve| curve.against == *one.0));
    input_columns(model)
        .chain(model.signals().filter(is_read))
        .chain(states)
        .filter_map(of_variable)
        .collect()
}

/// Runs are replicates if the sheet says so, or states the same dose for them, and nothing else tells them apart.
/// `estimates` may have the doses that were fitted.
pub fn replicates(loaded: &LoadedStudy, estimates: &[Estimate]) -> Vec<Replicates> {
    let (LoadedStudy { study, dataset, .. }, doses) = (loaded, loaded.doses());
    let (substrate, unknown) = (loaded.role(Role::Substrate).unwrap_or_default(), Flask::default());
    let shown = |dose: f64| quantity(dose, loaded.units.label(substrate));
    let mut values = IndexMap::<&str, IndexSet<&str>>::new();
    for one in
        dataset.flasks.iter().filter(|flask| !flask.is_control).flat_map(|flask| &flask.conditions)
    {
        values.entry(&one.name).or_default().insert(&one.text);
    }
    let start = format!("{substrate}_0");
    let fitted = estimates.iter().filter(|one| one.name == start && one.determined);
    let fitted = IndexMap::<_, _>::from_iter(
        fitted.filter_map(|one| Some((one.run.as_ref()?, one.estimate?))),
    );
    let mut sets = IndexMap::<_, (Replicates, Option<f64>, bool)>::new();
    for (index, run) in dataset.runs.iter().enumerate() {
        let flask = dataset.flasks.get(index).unwrap_or(&unknown);
        let texts = |test: &dyn Fn(Factor) -> bool, varying: bool| {
            let own = flask.conditions.iter().filter(|one| test(one.factor));
            let own = own
                .filter(|one| !varying || values.get(&*one.name).is_some_and(|all| all.len() > 1));
            Vec::from_iter(own.map(|one| one.text.as_str())).join(", ")
        };
        let stated = doses[index].filter(|dose| dose.is_stated).map(|dose| dose.value);
        let is_repeated = flask.conditions.iter().any(|one| one.factor == Factor::Replicate);
        let label = match stated {
            _ if flask.is_control => "Control".to_owned(),
            Some(dose) => shown(dose),
            None if is_repeated => {
                texts(&|factor| matches!(factor, Factor::Dose | Factor::Flask), false)
            }
            None => run.clone(),
        };
        let group = texts(&|factor| factor < Factor::Dose, true);
        let events = Vec::from_iter(
            study
                .file
                .events
                .iter()
                .filter(|one| one.run.as_ref() == Some(run))
                .map(|one| (&one.time, &one.add, &one.set)),
        );
        let treatment = format!("{:?}", (study.file.runs.get(run), events, &flask.biomass, stated));
        let (mut set, dose) = (Replicates::default(), stated.or(fitted.get(run).copied()));
        (set.label, set.group) = (label.clone(), group.clone());
        sets.entry((group, label, treatment))
            .or_insert((set, dose, flask.is_control))
            .0
            .runs
            .push(run.clone());
    }
    let mut sets = Vec::from_iter(sets.into_values());
    // Controls that differ from the cultures only in having none would otherwise make a panel of their own.
    let first_group =
        sets.iter().find(|one| !one.2).map(|one| one.0.group.clone()).unwrap_or_default();
    let groups =
        IndexSet::<_>::from_iter(sets.iter().filter(|one| !one.2).map(|one| one.0.group.clone()));
    sets.iter_mut()
        .filter(|one| !groups.contains(&one.0.group))
        .for_each(|one| one.0.group.clone_from(&first_group));
    if sets.iter().all(|one| one.1.is_some() || one.2) {
        let key = |one: &(Replicates, Option<f64>, bool)| {
            (groups.get_index_of(&one.0.group), one.2, one.1)
        };
        sets.sort_by(|a, b| key(a).partial_cmp(&key(b)).unwrap_or(std::cmp::Ordering::Equal));
        let is_by_name = |one: &(Replicates, _, bool)| one.2 || one.0.runs == [&*one.0.label];
        let differ = |pair: &[(Replicates, Option<f64>, bool)]| {
            pair[1].2 || pair[1].1 > pair[0].1.map(|dose| TOLD_APART * dose)
        };
        let is_named_by_dose = |one: &(Replicates, _, _)| {
            loaded.units.label(substrate).is_some_and(|unit| one.0.label.contains(&unit))
        };
        if sets.len() > 1
            && sets.iter().all(is_by_name)
            && sets.windows(2).all(differ)
            && !sets.iter().any(is_named_by_dose)
        {
            for (set, dose, _) in sets.iter_mut().filter(|one| !one.2) {
                set.label = shown(rounded(dose.unwrap_or_default(), 3));
            }
        }
    }
    let mut sets = Vec::from_iter(sets.into_iter().map(|one| one.0));
    // A panel's title names the group, so runs of one number share a label and a colour in all panels.
    for set in sets.iter_mut().filter(|set| !set.group.is_empty() && set.runs == [&*set.label]) {
        let rest =
            set.label.strip_prefix(&set.group).filter(|rest| rest.starts_with([' ', '_', '-']));
        match rest.map(|rest| rest[1..].trim()) {
            Some(number) if number.parse::<u32>().is_ok() => set.label = format!("run {number}"),
            Some(rest) if !rest.is_empty() => set.label = rest.to_owned(),
            _ => {}
        }
    }
    let mut counts = IndexMap::<_, usize>::new();
    sets.iter()
        .for_each(|set| *counts.entry((set.group.clone(), set.label.clone())).or_default() += 1);
    for set in sets.iter_mut().filter(|set| counts[&(set.group.clone(), set.label.clone())] > 1) {
        set.label = set.runs.join(", ");
    }
    if let [only] = &mut sets[..] {
        only.label.clear();
    }
    sets
}

pub fn excluded_readings(dataset: &Dataset) -> Vec<Observation> {
    let text = |unit: &Option<batchfit_units::Unit>| unit.as_ref().map(ToString::to_string);
    let row = |one: &ExcludedReading| Observation {
        run: one.run.clone(),
        signal: one.signal.clone(),
        time: one.inputs.is_empty().then_some(one.time),
        time_unit: text(&dataset.time_unit).filter(|_| one.inputs.is_empty()),
        inputs: dataset
            .inputs
            .iter()
            .map(|input| input.name.clone())
            .zip(one.inputs.iter().copied())
            .collect(),
        value: one.value,
        unit: dataset
            .signals
            .iter()
            .find(|signal| signal.name == one.signal)
            .and_then(|signal| text(&signal.unit)),
        below_limit: one.below_limit,
        file: Some(dataset.files[one.origin.file as usize].name.clone()),
        row: Some(one.origin.row),
    };
    dataset.excluded_readings.iter().map(row).collect()
}
