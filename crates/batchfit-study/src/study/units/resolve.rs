//! Settles the working unit of every variable from the study, the data and the model.

use super::expression::{self, Expression, Factor};
use super::scales::is_one;
use super::{Conversion, Units, advice};
use crate::error::Result;
use crate::study::Study;
use crate::warning::WarningKind;
use batchfit_ingest::Dataset;
use batchfit_ode::{Classical, Model, Value};
use batchfit_units::{Compound, Unit};
use indexmap::IndexMap;

/// A variable as the model declares it.
pub(super) struct Declared<'a> {
    unit: Option<&'a str>,
    compound: Option<&'a str>,
}

impl Units {
    pub fn resolve(study: &Study, model: &Model, dataset: &Dataset) -> Result<Self> {
        let declared = declared_variables(model);
        let of_units = study.file.units.keys().map(|name| ["units", name]);
        let mut keys = of_units.chain(study.file.compounds.keys().map(|name| ["compounds", name]));
        if let Some(keys) = keys.find(|keys| !declared.contains_key(keys[1])) {
            return Err(study.unknown(&keys, keys[1], "signal or input", declared.keys()));
        }
        let parse = |name: &str, text: &str| {
            let parsed = expression::parse(text, &|word| declared.contains_key(word));
            parsed.map_err(|error| study.model_error(format!("the unit of {name}: {error}")))
        };
        let file = model.file();
        for (name, unit) in (file.derived.iter().map(|(name, spec)| (name, &spec.unit)))
            .chain(file.curves.iter().map(|(name, spec)| (name, &spec.unit)))
        {
            unit.as_deref().map(|text| parse(name, text)).transpose()?;
        }
        if let Some(Classical::Line(line)) = &file.classical {
            parse("x", &line.units[0]).and(parse("y", &line.units[1]))?;
        }
        let of_parameter = |parameter: &batchfit_ode::Parameter| {
            let own = declared.contains_key(&parameter.name).then_some(&parameter.name);
            own.or(parameter.spec.unit.as_ref())
                .map(|text| parse(&parameter.name, text))
                .transpose()
        };
        let expressions =
            model.parameters().iter().map(of_parameter).collect::<Result<Vec<_>, _>>()?;
        let implied = implied_units(study, model, &expressions)?;

        let mut units = Self::default();
        let mut pending = Vec::new();
        for (name, variable) in &declared {
            let expression = variable.unit.map(|text| parse(name, text)).transpose()?;
            pending.push((name, variable, expression));
        }
        while !pending.is_empty() {
            let known = |(factor, _): &(Factor, i32)| !matches!(factor, Factor::Variable(name) if !units.variables.contains_key(name));
            let next = pending.iter().position(|variable| variable.2.iter().flatten().all(known));
            let circle =
                || study.model_error(format!("the unit of {} refers to itself", pending[0].0));
            let next = next.ok_or_else(circle)?;
            let (name, variable, expression) = pending.remove(next);
            units.open_variables.extend(expression.is_none().then(|| name.clone()));
            let needed = expression.map(|expression| units.product(&expression));
            units.add_variable(study, dataset, name, variable, needed, implied.get(name))?;
        }
        let conversion = |parsed: &Expression| units.anchored(units.product(parsed));
        let each =
            expressions.iter().map(|e| e.as_ref().map_or_else(Conversion::plain, conversion));
        units.parameters = each.collect();
        units.warn_of_mixed_states(model);
        units.warn_of_mixed_scales(model);
        units.warnings.extend(units.wrong_dimensions(model));
        Ok(units)
    }

    fn add_variable(
        &mut self,
        study: &Study,
        dataset: &Dataset,
        name: &str,
        variable: &Declared<'_>,
        needed: Option<Conversion>,
        implied: Option<&Unit>,
    ) -> Result<()> {
        let column =
            dataset.signals.iter().chain(&dataset.inputs).find(|column| column.name == name);
        let is_read = column.is_some() || name == "time" && !dataset.runs.is_empty();
        let read =
            if name == "time" { Some(&dataset.time_unit) } else { column.map(|one| &one.unit) };
        let given = study.stated_unit(name)?.or(read.cloned().flatten());
        let unit =
            given.clone().or_else(|| implied.cloned()).or_else(|| needed.as_ref()?.unit.clone());
        if let (true, None, Some(unit)) =
            (is_read, given, unit.as_ref().filter(|unit| !unit.is_one()))
        {
            let message = format!(
                "The data give {name} no unit, so it is taken to be in {unit}. If that is wrong, add {name} = \"...\" under [units]."
            );
            self.warnings.push(WarningKind::AssumedUnit.saying(message));
        }
        let stated = study.compound(name)?.or_else(|| column?.compound.clone());
        let mut compound = stated.clone().or_else(|| Compound::known(variable.compound?));
        let inner =
            needed.as_ref().and_then(|needed| needed.inner.clone()).or_else(|| unit.clone());
        let mut factor = 1.0;
        if let (Some(from), Some(to)) = (&unit, &inner) {
            // With a COD equal to the molar mass, mass converts to COD; moles would depend on the figure.
            let as_cod = |figure| Compound {
                name: "COD".to_owned(),
                molar_mass: Some(figure),
                cod: Some(figure),
            };
            if compound.is_none()
                && variable.compound == Some("COD")
                && from.factor_to(to, Some(&as_cod(1.0))) == from.factor_to(to, Some(&as_cod(2.0)))
            {
                compound = Some(as_cod(1.0));
            }
            factor = from.factor_to(to, compound.as_ref()).map_err(|error| {
                let problem =
                    format!("the model needs {name} in {to}, but {}", advice(&error, name));
                study.error(&["units", name], problem)
            })?;
            if let (Err(_), Some(compound)) = (
                from.factor_to(to, None),
                compound.as_ref().filter(|compound| compound.name != "O2"),
            ) {
                self.notes.push(format!("{name} in {from} is converted to {to} as {}; [compounds] can name another substance.", compound.name));
            }
        }
        let tie = needed.map(|needed| needed.variables).filter(|tie| !tie.is_empty());
        self.ties.extend(tie.map(|tie| (name.to_owned(), tie)));
        let variables = vec![(name.to_owned(), 1)];
        let conversion = Conversion { unit, factor, variables, declared: true, inner, compound };
        self.variables.insert(name.to_owned(), conversion);
        Ok(())
    }

    /// A parameter without a unit silently takes up the ratio between states in mg/L and in µg/L.
    fn warn_of_mixed_states(&mut self, model: &Model) {
        let Some(bare) = self.parameters.iter().position(|parameter| !parameter.declared) else {
            return;
        };
        let signals: Vec<(&String, Unit)> = model
            .signals()
            .filter_map(|(name, _)| Some((name, self.variable(name).inner?)))
            .collect();
        let mut pairs = signals.iter().flat_map(|a| signals.iter().map(move |b| (a, b)));
        let differ = |a: &Unit, b: &Unit| a.factor_to(b, None).is_ok_and(|factor| !is_one(factor));
        if let Some(((a, a_unit), (b, b_unit))) = pairs.find(|(a, b)| differ(&a.1, &b.1)) {
            let bare = &model.parameters()[bare].name;
            let message = format!(
                "{a} is in {a_unit} and {b} in {b_unit}, and the model gives {bare} no unit, so the equations mix them unconverted. Give both the same unit under [units], or give every parameter a unit in the model file."
            );
            self.warnings.push(WarningKind::MixedUnits.saying(message));
        }
    }
}

/// Time, the signals and inputs, and each parameter without a unit that another's unit names.
pub(super) fn declared_variables(model: &Model) -> IndexMap<String, Declared<'_>> {
    let file = model.file();
    let free = || Declared { unit: None, compound: None };
    let mut variables = IndexMap::new();
    variables.extend(model.is_timed().then(|| ("time".to_owned(), free())));
    variables.extend(file.inputs.iter().map(|name| (name.clone(), free())));
    for (name, spec) in file.columns.iter().chain(model.signals()) {
        variables.insert(
            name.clone(),
            Declared { unit: spec.unit.as_deref(), compound: spec.compound.as_deref() },
        );
    }
    let of_parameters = model.parameters().iter().map(|parameter| &parameter.spec.unit);
    let units = of_parameters.chain(file.derived.values().map(|spec| &spec.unit));
    let words: Vec<&str> = units
        .flatten()
        .filter(|unit| Unit::parse(unit).is_err())
        .flat_map(|unit| unit.split(['*', '·', '/', '(', ')', '^', ' ']))
        .collect();
    let named = model.parameters().iter().filter(|parameter| {
        parameter.spec.unit.is_none() && words.contains(&parameter.name.as_str())
    });
    variables.extend(named.map(|parameter| (parameter.name.clone(), free())));
    variables
}

/// The unit that the first value in the study implies for each variable.
fn implied_units(
    study: &Study,
    model: &Model,
    expressions: &[Option<Expression>],
) -> Result<IndexMap<String, Unit>> {
    let mut implied = IndexMap::new();
    let mut note = |keys: &[&str], variable: &str, power: i32, value: &Value| -> Result<()> {
        let unit = study
            .quantity(keys, value)?
            .unit
            .map(|unit| if power == 1 { unit } else { Unit::product(&[(&unit, power)]) });
        if let Some(unit) =
            unit.filter(|unit| unit.is_time() == (variable == "time") || !model.is_timed())
        {
            implied.entry(variable.to_owned()).or_insert(unit);
        }
        Ok(())
    };
    for entry in study.entries() {
        let expression =
            model.parameter_index(entry.name).and_then(|index| expressions[index].as_deref());
        if let Some([(Factor::Variable(variable), power @ (1 | -1))]) = expression {
            let table = &entry.table;
            for value in [&table.value, &table.start, &table.min, &table.max].into_iter().flatten()
            {
                note(&entry.keys(), variable, *power, value)?;
            }
        }
    }
    for (signal, noise) in &study.file.noise {
        noise.table().sd.map(|sd| note(&["noise", signal], signal, 1, &sd)).transpose()?;
    }
    Ok(implied)
}
