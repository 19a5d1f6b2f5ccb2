//! The checks that a model file must pass.

use std::collections::{HashMap, HashSet};

use indexmap::IndexMap;

use super::formula::{Formula, continues_name, is_name};
use super::model::Model;
use crate::{ModelError, Plan};

const MAX_STATES: usize = 50;
const MAX_PARAMETERS: usize = 200;
const MAX_DEFINITIONS: usize = 500;
/// Each is watched at every step, and ends one.
const MAX_CONDITIONS: usize = 200;
/// The longest chain of terms that are each defined by the next.
const MAX_CHAIN: usize = 50;

type Definitions = IndexMap<String, Formula>;

impl Model {
    /// Runs every check, and returns the formulas that define names.
    pub(super) fn check(&self) -> Result<Definitions, ModelError> {
        self.check_size()?;
        self.check_names()?;
        let definitions = self.parse_definitions()?;
        let mut depths = HashMap::new();
        for name in definitions.keys() {
            self.chain_length(&definitions, name, &mut Vec::new(), &mut depths)?;
        }
        Self { definitions: definitions.clone(), ..self.clone() }.check_uses()?;
        Ok(definitions)
    }

    /// An error at the line that defines `key`, or failing that, in the file.
    pub(crate) fn error(&self, key: &str, problem: impl Into<String>) -> ModelError {
        ModelError::Definition { place: self.place(key), problem: problem.into() }
    }

    fn place(&self, key: &str) -> String {
        let defines = |line: &str| {
            let left = line.split('=').next().unwrap_or_default();
            !line.trim_start().starts_with('#')
                && left.split(|c| !continues_name(c)).any(|word| word == key)
        };
        match self.text.lines().position(defines) {
            Some(index) if !key.is_empty() => {
                format!("{}, line {} ({key})", self.origin, index + 1)
            }
            _ => self.origin.clone(),
        }
    }

    pub(crate) fn parse_at(&self, key: &str, text: &str) -> Result<Formula, ModelError> {
        let formula = Formula::parse(text).map_err(|error| ModelError::Syntax {
            place: self.place(key),
            problem: error.problem,
            formula: text.chars().take(error.column + 80).collect::<String>().replace('\n', " "),
            column: error.column,
        })?;
        let known = || self.declared_names().chain(self.is_timed().then_some("t"));
        if let Some(unknown) = formula.names().into_iter().find(|name| !known().any(|k| k == *name))
        {
            let hint = match batchfit_units::nearest(unknown, known()) {
                Some(nearest) => format!("Did you mean \"{nearest}\"?"),
                None => format!("If it is a parameter, add {unknown} = {{}} under [parameters]."),
            };
            return Err(self.error(key, format!("\"{unknown}\" is not defined. {hint}")));
        }
        Ok(formula)
    }

    pub(crate) fn declared_names(&self) -> impl Iterator<Item = &str> {
        let file = &self.file;
        let variables = [&file.states, &file.terms, &file.outputs, &file.derived];
        (self.parameters.iter().map(|parameter| &parameter.name))
            .chain(variables.into_iter().flat_map(IndexMap::keys))
            .chain(&file.inputs)
            .chain(file.sphere.iter().map(|sphere| &sphere.name))
            .map(String::as_str)
    }

    fn check_size(&self) -> Result<(), ModelError> {
        let file = &self.file;
        let formulas = file.terms.len() + file.outputs.len() + file.derived.len();
        let others = file.curves.len() + file.checks.len() + file.inputs.len();
        let variables =
            [&file.states, &file.terms, &file.outputs].into_iter().flat_map(IndexMap::values);
        let words = variables
            .flat_map(|one| one.rate.iter().chain(&one.value))
            .flat_map(|text| text.split(|c| !continues_name(c)));
        for (count, limit, what) in [
            (words.filter(|&word| word == "if").count(), MAX_CONDITIONS, "uses of if"),
            (file.states.len(), MAX_STATES, "states"),
            (file.parameters.len(), MAX_PARAMETERS, "parameters"),
            (formulas + others, MAX_DEFINITIONS, "terms, outputs and other definitions"),
        ] {
            if count > limit {
                return Err(self.error("", format!("it has {count} {what}; the limit is {limit}")));
            }
        }
        if file.states.is_empty() && file.outputs.is_empty() {
            return Err(self.error("", "a model needs [states] or [outputs]"));
        }
        if !file.states.is_empty() && !file.inputs.is_empty() {
            let problem = "a model with [states] has no inputs; make them parameters with given = true. A study can then have one follow a column, as in T = { column = \"Temperature\", between = \"linear\" }";
            return Err(self.error("inputs", problem));
        }
        Ok(())
    }

    fn check_names(&self) -> Result<(), ModelError> {
        let mut seen = HashSet::new();
        for name in self.declared_names() {
            let problem = if !is_name(name) {
                "is no name: use letters, digits and _, starting with a letter"
            } else if name == "pi" || self.is_timed() && ["t", "time"].contains(&name) {
                "is reserved; choose another name"
            } else if !seen.insert(name) {
                "is defined twice; rename one"
            } else {
                continue;
            };
            return Err(self.error(name, format!("\"{name}\" {problem}")));
        }
        let is_constant = |name: &&String| {
            self.parameter_index(name).is_some() || self.file.derived.contains_key(*name)
        };
        if let Some(name) = self.file.limits.keys().find(|name| !is_constant(name)) {
            return Err(self.error(
                name,
                "[limits] is for parameters and derived values, and this is neither",
            ));
        }
        match self.file.columns.keys().find(|name| !self.file.inputs.contains(name)) {
            Some(name) => {
                Err(self.error(name, "[columns] describes inputs; list this one in inputs"))
            }
            None => Ok(()),
        }
    }

    fn parse_definitions(&self) -> Result<Definitions, ModelError> {
        let file = &self.file;
        let mut definitions = IndexMap::new();
        for (name, spec) in file.terms.iter().chain(&file.outputs).chain(&file.derived) {
            let (Some(text), None) = (&spec.value, &spec.rate) else {
                return Err(self.error(name, "this needs value = \"...\"; only a state has a rate"));
            };
            definitions.insert(name.clone(), self.parse_at(name, text)?);
        }
        for parameter in &self.parameters {
            if let Some(text) = parameter.spec.default_formula() {
                definitions.insert(parameter.name.clone(), self.parse_at(&parameter.name, text)?);
            }
        }
        for (name, spec) in &file.states {
            let (Some(text), None) = (&spec.rate, &spec.value) else {
                let problem =
                    format!("a state needs rate = \"...\" and no value; it starts at {name}_0");
                return Err(self.error(name, problem));
            };
            self.parse_at(name, text)?;
        }
        Ok(definitions)
    }

    fn chain_length<'a>(
        &self,
        definitions: &'a Definitions,
        name: &'a str,
        path: &mut Vec<&'a str>,
        depths: &mut HashMap<&'a str, usize>,
    ) -> Result<usize, ModelError> {
        let Some(formula) = definitions.get(name) else { return Ok(0) };
        if path.contains(&name) {
            let circle = format!("{} -> {name}", path.join(" -> "));
            return Err(self.error(name, format!("these are defined in a circle: {circle}")));
        }
        if path.len() + depths.get(name).unwrap_or(&1) > MAX_CHAIN {
            return Err(self.error(name, format!("terms may be nested {MAX_CHAIN} deep at most")));
        }
        if let Some(&depth) = depths.get(name) {
            return Ok(depth);
        }
        path.push(name);
        let mut depth = 1;
        for used in formula.names() {
            depth = depth.max(1 + self.chain_length(definitions, used, path, depths)?);
        }
        path.pop();
        depths.insert(name, depth);
        Ok(depth)
    }

    /// Each formula may read only what is known where it is evaluated.
    fn check_uses(&self) -> Result<(), ModelError> {
        let file = &self.file;
        if let Some(sphere) = file.sphere.as_ref().filter(|s| !file.states.contains_key(&s.bulk)) {
            return Err(self.error("bulk", format!("\"{}\" must be a state", sphere.bulk)));
        }
        let mut signals = Plan::new(self.signals().map(|(name, _)| name));
        signals.points = 2;
        self.lower(&signals)?;
        let parameters = self.parameters.iter().map(|p| &p.name);
        let defaults = parameters.filter(|name| self.definitions.contains_key(*name));
        let constants = (file.derived.keys().chain(defaults).map(|name| (name, name, None)))
            .chain(file.checks.iter().map(|(name, check)| (name, &check.positive, None)))
            .chain(
                file.curves.iter().map(|(name, curve)| (name, &curve.value, Some(&curve.against))),
            );
        for (name, text, against) in constants {
            self.parse_at(name, text)?;
            if against
                .is_some_and(|x| !file.states.contains_key(x) && self.parameter_index(x).is_none())
            {
                return Err(self.error(name, "against must name a state or a parameter"));
            }
            let mut plan = Plan::new([text]);
            plan.computed = (0..self.parameters.len()).collect();
            plan.inputs = against.into_iter().cloned().collect();
            plan.points = 2;
            let is_check = file.checks.get(name).is_some_and(|check| check.positive == *text);
            let inputs = if is_check { file.inputs.len() } else { plan.inputs.len() };
            if !self.lower(&plan)?.reads_only_parameters_and(inputs) {
                let problem =
                    "this may use parameters only, not states, inputs or t; move it to [outputs]";
                return Err(self.error(name, problem));
            }
        }
        Ok(())
    }
}
