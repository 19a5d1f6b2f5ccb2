//! The model as SBML Level 3 Version 2: states are species with rate rules in a unit volume.
//!
//! The file on its own simulates the first run at the fitted values.

use batchfit_ode::{Change, Event, Formula};
use batchfit_units::Unit;

use super::mathml::{self, apply, converted, identifier, math, number};
use super::symbols::{Kind, Symbol};
use super::{Exporter, exact, titled};
use crate::error::Result;

/// An attribute's text. XML has no way to write most control characters.
fn escaped(text: &str) -> String {
    let text =
        text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;");
    text.replace(|c: char| c.is_control() || ['\u{fffe}', '\u{ffff}'].contains(&c), " ")
}

fn list(name: &str, items: &[String]) -> String {
    let lines: String = items.iter().map(|item| format!("      {item}\n")).collect();
    if items.is_empty() {
        lines
    } else {
        format!("    <listOf{name}>\n{lines}    </listOf{name}>\n")
    }
}

fn assignment(element: &str, attribute: &str, id: &str, content: &str) -> String {
    format!(r#"<{element} {attribute}="{id}">{}</{element}>"#, math(content))
}

impl Exporter<'_> {
    pub(super) fn sbml(&mut self) -> Result<String> {
        let (problem, vessel) = (self.fitted.problem, self.ids.claim("vessel"));
        let loaded = problem.experiment.loaded;
        let (mut species, mut parameters, mut initial, mut rules) =
            (vec![], vec![], vec![], vec![]);
        for (name, symbol) in &self.symbols.0 {
            let (id, title) = (&symbol.id, escaped(&titled(name, symbol.unit.as_ref())));
            let variable =
                |id: &str| format!(r#"<parameter id="{id}" name="{title}" constant="false"/>"#);
            let constant = |value: f64| {
                let value = exact(value);
                format!(r#"<parameter id="{id}" name="{title}" value="{value}" constant="true"/>"#)
            };
            match &symbol.kind {
                Kind::State(rate) => {
                    species.push(format!(
                        r#"<species id="{id}" name="{title}" compartment="{vessel}" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>"#
                    ));
                    let start = identifier(&self.symbols.0[&format!("{name}_0")].id);
                    initial.push(assignment("initialAssignment", "symbol", id, &start));
                    let content = self.content(name, symbol, rate)?;
                    rules.push(assignment("rateRule", "variable", id, &content));
                }
                Kind::Defined(formula) => {
                    parameters.push(variable(id));
                    let content = self.content(name, symbol, formula)?;
                    rules.push(assignment("assignmentRule", "variable", id, &content));
                }
                Kind::Parameter(index) => parameters.push(constant(self.value(0, *index))),
                Kind::Input => {
                    let column = loaded.model.file().inputs.iter().position(|input| input == name);
                    parameters
                        .push(constant(problem.predictor.grids[0].inputs[column.unwrap_or(0)][0]));
                }
            }
            if let Some(present) = &symbol.present {
                parameters.push(variable(present));
                initial.push(assignment("initialAssignment", "symbol", present, &identifier(id)));
            }
        }
        parameters.extend(self.run_number.iter().map(|id| {
            format!(r#"<parameter id="{id}" name="which run's events take place" value="1" constant="true"/>"#)
        }));
        let seconds =
            || loaded.units.variable("time").unit?.factor_to(&Unit::parse("s").ok()?, None).ok();
        let units = Vec::from_iter(seconds().map(|seconds| {
            format!(
                r#"<unitDefinition id="time_unit"><listOfUnits><unit kind="second" exponent="1" scale="0" multiplier="{seconds}"/></listOfUnits></unitDefinition>"#
            )
        }));
        let time = if units.is_empty() { "" } else { r#" timeUnits="time_unit""# };
        let vessel = format!(
            r#"<compartment id="{vessel}" spatialDimensions="3" size="1" constant="true"/>"#
        );
        let lists = [
            list("UnitDefinitions", &units),
            list("Compartments", &[vessel]),
            list("Species", &species),
            list("Parameters", &parameters),
            list("InitialAssignments", &initial),
            list("Rules", &rules),
            list("Events", &self.events()),
        ];
        Ok(format!(
            r#"<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="{}" name="{}"{time}>
{}  </model>
</sbml>
"#,
            self.ids.claim(&format!("study_{}", loaded.study.name)),
            escaped(&loaded.model.file().name),
            lists.concat()
        ))
    }

    /// A symbol's formula, in its working unit.
    fn content(&self, name: &str, symbol: &Symbol, formula: &Formula) -> Result<String> {
        let content = mathml::formula(formula, &self.symbols).ok_or_else(|| {
            let study = &self.fitted.loaded.study;
            study.error(&["model"], format!("SBML cannot express the formula of {name}"))
        })?;
        Ok(converted(content, "divide", symbol.factor))
    }

    /// Events that all runs have are written once; otherwise each run's wait for its number.
    fn events(&mut self) -> Vec<String> {
        let runs = self.fitted.experiment.fitted_runs();
        let mut written = Vec::new();
        for (index, run) in
            runs.iter().enumerate().take(if self.run_number.is_some() { runs.len() } else { 1 })
        {
            for (order, event) in run.events.iter().enumerate() {
                let Some(change) = self.change(event) else { continue };
                let mut trigger = apply("geq", &[mathml::TIME.to_owned(), number(event.time)]);
                if let Some(id) = &self.run_number {
                    let is_own = apply("eq", &[identifier(id), number(index as f64 + 1.0)]);
                    trigger = apply("and", &[trigger, is_own]);
                }
                // Events at one time take place in their order, each seeing what the last one did.
                written.push(format!(
                    r#"<event id="{}" useValuesFromTriggerTime="false"><trigger initialValue="false" persistent="true">{}</trigger><priority>{}</priority><listOfEventAssignments>{change}</listOfEventAssignments></event>"#,
                    self.ids.claim(&format!("event_{}", written.len() + 1)),
                    math(&trigger),
                    math(&number((run.events.len() - order) as f64)),
                ));
            }
        }
        written
    }

    /// `None` if no reading depends on what the event changes.
    fn change(&self, event: &Event) -> Option<String> {
        let (model, symbols) = (&self.fitted.loaded.model, &self.symbols.0);
        let (id, content) = match event.change {
            Change::Add { state, amount } => {
                let Symbol { id, factor, .. } =
                    symbols.get(model.file().states.get_index(state)?.0)?;
                (id, apply("plus", &[identifier(id), number(amount / factor)]))
            }
            Change::Set { parameter, value } => {
                let symbol = symbols.get(&model.parameters()[parameter].name)?;
                (symbol.present.as_ref()?, number(value / symbol.factor))
            }
            _ => return None,
        };
        Some(assignment("eventAssignment", "variable", id, &content))
    }
}
