//! The quantities of a model that its readings depend on, with their identifiers.

use batchfit_ode::{Change, Formula, Value};
use indexmap::IndexMap;

use super::identifiers::Identifiers;
use super::mathml::{self, Scope};
use crate::error::Result;
use crate::problem::{Experiment, Source};

pub enum Kind {
    /// With its rate.
    State(Formula),
    /// A term, an output, or a parameter that follows a formula.
    Defined(Formula),
    /// This one of the model's parameters.
    Parameter(usize),
    Input,
}

pub struct Symbol {
    pub id: String,
    pub kind: Kind,
    /// The value in the equations of one working unit. SBML holds every value in its working unit.
    pub factor: f64,
    pub unit: Option<String>,
    /// For a parameter that an event sets, the variable that holds its present value.
    pub present: Option<String>,
}

/// By their names in the model.
pub struct Symbols(pub IndexMap<String, Symbol>);

impl Symbols {
    pub fn new(experiment: &Experiment<'_>, ids: &mut Identifiers) -> Result<Self> {
        let loaded = experiment.loaded;
        let (model, file, units) = (&loaded.model, loaded.model.file(), &loaded.units);
        let mut pending =
            Vec::from_iter(loaded.dataset.signals.iter().rev().map(|one| one.name.clone()));
        let mut symbols = IndexMap::new();
        while let Some(name) = pending.pop() {
            if symbols.contains_key(&name) {
                continue;
            }
            let parse = |text: &Option<String>| model.formula(text.as_deref().unwrap_or_default());
            let parameter = model.parameter_index(&name);
            let defined = [&file.outputs, &file.terms, &file.derived]
                .into_iter()
                .find_map(|all| all.get(&name));
            let kind = if let Some(index) = parameter {
                match (&model.parameters()[index].spec.default, experiment.runs[0].sources[index]) {
                    (Some(Value::Text(text)), Source::Computed) => {
                        Kind::Defined(model.formula(text)?)
                    }
                    _ => Kind::Parameter(index),
                }
            } else if let Some(state) = file.states.get(&name) {
                pending.push(format!("{name}_0"));
                Kind::State(parse(&state.rate)?)
            } else if file.inputs.contains(&name) {
                Kind::Input
            } else if let Some(spec) = defined {
                Kind::Defined(parse(&spec.value)?)
            } else {
                // Only time is left.
                continue;
            };
            if let Kind::State(formula) | Kind::Defined(formula) = &kind {
                pending.extend(formula.names().into_iter().rev().map(str::to_owned));
            }
            let (conversion, id) = (units.of_name(model, &name), ids.claim(&name));
            let (factor, unit) = (conversion.factor, conversion.label());
            symbols.insert(name, Symbol { id, kind, factor, unit, present: None });
        }
        for event in experiment.fitted_runs().iter().flat_map(|run| &run.events) {
            if let Change::Set { parameter, .. } = event.change
                && let Some(symbol) = symbols.get_mut(&model.parameters()[parameter].name)
            {
                symbol.present.get_or_insert_with(|| ids.claim(&format!("{}_now", symbol.id)));
            }
        }
        Ok(Self(symbols))
    }

    /// The model's parameters that are needed, in the model's order.
    pub fn parameters(&self) -> Vec<(usize, &Symbol)> {
        let mut all = Vec::from_iter(self.0.values().filter_map(|symbol| match symbol.kind {
            Kind::Parameter(index) => Some((index, symbol)),
            _ => None,
        }));
        all.sort_by_key(|entry| entry.0);
        all
    }
}

impl Scope for Symbols {
    fn symbol(&self, name: &str) -> String {
        self.0.get(name).map_or(mathml::TIME.to_owned(), |symbol| {
            let id = symbol.present.as_ref().unwrap_or(&symbol.id);
            mathml::converted(mathml::identifier(id), "times", symbol.factor)
        })
    }

    fn is_state(&self, name: &str) -> bool {
        self.0.get(name).is_some_and(|symbol| matches!(symbol.kind, Kind::State(_)))
    }
}
