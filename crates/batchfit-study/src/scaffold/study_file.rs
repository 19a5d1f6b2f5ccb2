//! The text of a commented study file. What only the user can know is left as a comment, so that
//! a fit stops and asks for it.

use std::path::Path;

use batchfit_ingest::{CalibrationSpec, ColumnDescription, Description, Role};
use batchfit_ode::Model;

use super::columns::{self, Mapping};
use super::{Draft, standards};
use crate::present::calibration::study_line::{self, one_or_many};
use crate::wording::{list, titled, toml_key, toml_string};

const OPTIONS: &str = "\
# To leave out a reading:
# [[exclude]]
# run = \"A\"
# time = \"4 h\"
# reason = \"vial broke\"
";

/// A study file and its summary, written side by side.
#[derive(Default)]
struct Writer {
    text: String,
    found: Vec<String>,
    to_do: Vec<String>,
}

/// `file` is how the study names `table`.
pub fn write(
    table: &Path,
    file: &str,
    description: &Description,
    model_name: String,
    model: &Model,
) -> Draft {
    let mappings = columns::map(description, model);
    let mut out = Writer::default();
    out.line("format = 1");
    let title = format!("{}. `batchfit models` lists the other models.", model.file().name);
    out.comment(title.trim_start_matches(". "));
    out.line(&format!("model = {}", toml_string(&model_name)));
    out.comment("The day of the experiment puts it in order among your others:");
    out.comment("date = \"2026-03-31\"");
    out.line("\n[[data]]");
    out.comment(&description.summary);
    out.line(&format!("file = {}", toml_string(file)));
    if let Some(sheet) = &description.sheet {
        out.line(&format!("sheet = {}", toml_string(sheet)));
    }
    out.layout(description, model.is_timed());
    out.signals(description, &mappings);
    out.calibrations(&mappings, |mapping| {
        let mut spec = standards::find(table, description, mapping)?;
        spec.standards = Some(file.to_owned());
        Some(spec)
    });
    out.parameters(model);
    out.units_and_noise(&mappings, model.is_timed());
    let Writer { text, found, to_do } = out;
    let text = Some(format!("{text}\n{OPTIONS}"));
    Draft { model: model_name, found, to_do, text, workbook: Vec::new() }
}

fn headers(columns: &[&ColumnDescription]) -> String {
    one_or_many(columns.iter().map(|column| toml_string(&column.header)).collect())
        .unwrap_or_default()
}

impl Writer {
    fn line(&mut self, line: &str) {
        self.text += line;
        self.text.push('\n');
    }

    fn comment(&mut self, text: &str) {
        self.line(&format!("# {}", text.replace(char::is_control, " ")));
    }

    /// A task, with the lines that would do it.
    fn ask(&mut self, task: String, examples: &[String]) {
        self.comment(&format!("TO DO: {task}"));
        examples.iter().for_each(|example| self.comment(example));
        self.to_do.push(task);
    }

    fn layout(&mut self, description: &Description, is_timed: bool) {
        let with =
            |role| -> Vec<_> { description.columns.iter().filter(|c| c.role == role).collect() };
        let (runs, times) = (with(Role::Run), with(Role::Time));
        if runs.is_empty() {
            self.found.push("run: no column, so all rows are one run".to_owned());
            self.comment("All rows are one run. If a column tells the flasks apart, name it:");
            self.comment("run = \"Flask\"");
        } else {
            self.found.push(format!("run: {}", headers(&runs)));
            self.line(&format!("run = {}", headers(&runs)));
        }
        if is_timed && times.is_empty() {
            self.ask("Name the column of times.".to_owned(), &["time = \"Time (h)\"".to_owned()]);
        } else if is_timed {
            self.found.push(format!("time: {}", headers(&times)));
            self.line(&format!("time = {}", headers(&times)));
        }
    }

    fn signals(&mut self, description: &Description, mappings: &[Mapping]) {
        let has_signal = mappings.iter().any(|mapping| !mapping.is_input && mapping.is_found());
        for mapping in mappings {
            let Mapping { name, about, keys, calibration, .. } = mapping;
            let label = titled(name, about.as_ref());
            let example = format!("signals.{} = {{ column = \"its header\" }}", toml_key(name));
            if mapping.is_found() {
                let mut parts: Vec<_> =
                    keys.iter().map(|(k, c)| format!("{k} = {}", toml_string(&c.header))).collect();
                parts.extend(calibration.map(|name| format!("calibration = \"{name}\"")));
                let is_plain = keys[0].0 == "column" && calibration.is_none();
                let unit = keys[0].1.unit.as_ref().filter(|_| is_plain);
                let unit = unit.map_or(String::new(), |unit| format!(", in {unit}"));
                self.found.push(format!("{label}: {}{unit}", parts.join(", ")));
                self.comment(&format!("{label}{unit}"));
                self.line(&format!("signals.{} = {{ {} }}", toml_key(name), parts.join(", ")));
            } else if mapping.is_input {
                self.ask(format!("Name the column that holds {label}."), &[example]);
            } else if has_signal {
                self.comment(&format!("No column was found for {label}. If you measured it:"));
                self.comment(&example);
            } else {
                self.ask(format!("If you measured {label}, name its column."), &[example]);
            }
            for (kind, column) in
                keys.iter().filter(|(kind, _)| ["blank", "dilution"].contains(kind))
            {
                let header = toml_string(&column.header);
                let task = format!(
                    "Check that the {kind} in {header} belongs to {name}, and to nothing else."
                );
                self.ask(task, &[]);
            }
        }
        let is_unused = |c: &&ColumnDescription| {
            matches!(c.role, Role::Numbers | Role::Text) && !mappings.iter().any(|m| m.uses(c))
        };
        let unused: Vec<_> =
            description.columns.iter().filter(is_unused).map(|c| toml_string(&c.header)).collect();
        if !unused.is_empty() {
            self.found.push(format!("not used: {}", list(&unused)));
            self.comment(&format!("Not used: {}.", list(&unused)));
        }
    }

    fn calibrations(
        &mut self,
        mappings: &[Mapping],
        standards: impl Fn(&Mapping) -> Option<CalibrationSpec>,
    ) {
        let raw: Vec<_> = mappings
            .iter()
            .filter_map(|m| Some((m.calibration?, m.keys[0].1, standards(m))))
            .collect();
        if !raw.is_empty() {
            self.line("\n[calibrations]");
            self.comment(
                "Concentration = intercept + slope × reading; or name a table of standards.",
            );
        }
        for (name, column, standards) in raw {
            let header = toml_string(&column.header);
            if let Some(spec) = standards {
                let sheet = toml_string(&spec.sheet[0]);
                self.found.push(format!("calibration {name}: standards in the sheet {sheet}"));
                let task =
                    format!("Check that the sheet {sheet} holds the standards for {header}.");
                self.ask(task, &[]);
                self.line(&study_line::of_standards(name, &spec));
                continue;
            }
            let examples = [
                format!("{name} = {{ slope = ..., intercept = 0, unit = \"mg/L\" }}"),
                format!(
                    "{name} = {{ standards = \"standards.csv\", known = \"Known (mg/L)\", response = {header} }}"
                ),
            ];
            let task = format!(
                "Give the calibration \"{name}\", which turns {header} into a concentration."
            );
            self.ask(task, &examples);
        }
    }

    fn parameters(&mut self, model: &Model) {
        self.line("\n[parameters]");
        for parameter in model.parameters().iter().filter(|parameter| parameter.spec.given) {
            let name = toml_key(&parameter.name);
            let task = format!(
                "Give {}, if the fit asks for it.",
                titled(&name, parameter.spec.about.as_ref())
            );
            self.ask(task, &[format!("{name} = \"value and unit\"")]);
        }
        self.comment(
            "All else is fitted, with no start values. To fix a constant, or fit it for each run:",
        );
        let mut fitted = model.parameters().iter().filter(|p| !p.spec.given && p.state.is_none());
        if let Some(name) = fitted.next_back().map(|parameter| toml_key(&parameter.name)) {
            self.comment(&format!("{name} = 0"));
            self.comment(&format!("{name} = {{ per_run = true }}"));
        }
    }

    fn units_and_noise(&mut self, mappings: &[Mapping], is_timed: bool) {
        self.line("\n[units]");
        self.comment("Results are in the units of the table, unless you choose others:");
        let signal = mappings.iter().find(|mapping| !mapping.is_input && mapping.is_found());
        let signal = toml_key(signal.or(mappings.first()).map_or("S", |mapping| &mapping.name));
        self.comment(&if is_timed {
            "time = \"d\"".to_owned()
        } else {
            format!("{signal} = \"mg/L\"")
        });
        self.line("\n[noise]");
        self.comment("The scatter of readings is estimated. If you know its standard deviation:");
        self.comment(&format!("{signal} = {{ sd = 2 }}"));
    }
}
