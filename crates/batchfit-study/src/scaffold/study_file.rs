//! The text of a commented study file. What only the user can know is left as a comment, so that
//! a fit stops and asks for it.

use batchfit_ingest::{ColumnDescription, Description, Role};
use batchfit_ode::Model;

use super::columns::{Mapping, is_timed};
use super::proposal::Proposal;
use super::{Draft, standards};
use crate::present::calibration::study_line::{self, one_or_many};
use crate::wording::{list, titled, toml_key, toml_string};

/// What begins a comment that the user must act on.
pub const TO_DO: &str = "TO DO: ";

const OPTIONS: &str = "\
# To leave out a reading:
# [[exclude]]
# run = \"A\"
# time = \"4 h\"
# reason = \"vial broke\"
";

/// How the task begins that asks for a calibration.
pub fn calibration_task(name: &str) -> String {
    format!("Give the calibration \"{name}\"")
}

/// A study file and its summary, written side by side.
#[derive(Default)]
struct Writer {
    text: String,
    found: Vec<String>,
    to_do: Vec<String>,
}

/// `file` is how the study names the file of `tables`.
pub fn write(
    file: &str,
    tables: &[Description],
    proposal: &Proposal,
    (model_name, is_searched): (String, bool),
    model: &Model,
) -> Draft {
    let mappings = &proposal.mappings;
    let is_read = |table: &&Description| {
        is_timed(table) == model.is_timed()
            && table
                .columns
                .iter()
                .any(|column| mappings.iter().any(|one| one.used.contains(&&*column.header)))
    };
    let mut read = Vec::from_iter(tables.iter().filter(is_read));
    read.extend(tables.iter().max_by_key(|table| table.columns.len()).filter(|_| read.is_empty()));
    let mut out = Writer::default();
    out.line("format = 1");
    let title = format!("{}. `batchfit models` lists the other models.", model.file().name);
    let search = format!(
        "batchfit searches from {model_name} for what the data call for. Write a name to choose for yourself;\n# `batchfit models` lists them."
    );
    if is_searched {
        out.line(&format!("# {search}"))
    } else {
        out.comment(title.trim_start_matches(". "))
    }
    out.line(&format!(
        "model = {}",
        toml_string(if is_searched { crate::study::AUTO } else { &model_name })
    ));
    out.comment("The day of the experiment puts it in order among your others:");
    out.comment("date = \"2026-03-31\"");
    out.line("\n[[data]]");
    read.iter().for_each(|table| out.comment(&table.summary));
    out.line(&format!("file = {}", toml_string(file)));
    read.first().inspect(|table| out.layout(table, model.is_timed()));
    out.signals(&read, proposal);
    out.calibrations(file, proposal);
    out.parameters(model);
    out.units_and_noise(mappings, model.is_timed());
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
        self.comment(&format!("{TO_DO}{task}"));
        examples.iter().for_each(|example| self.comment(example));
        self.to_do.push(task);
    }

    /// Runs and times are left to the reader, so that it finds the conditions that are added later too.
    fn layout(&mut self, table: &Description, is_timed: bool) {
        let with = |role| Vec::from_iter(table.columns.iter().filter(|column| column.role == role));
        let (runs, times) = ([with(Role::Condition), with(Role::Run)].concat(), with(Role::Time));
        if runs.is_empty() {
            self.found.push("run: no column, so all rows are one run".to_owned());
            self.comment("All rows are one run. If a column tells the flasks apart, name it:");
            self.comment("run = \"Flask\"");
        } else {
            self.found.push(format!("run: {}", headers(&runs)));
            self.comment(&format!("Runs and their conditions are from {}.", headers(&runs)));
        }
        if is_timed && times.is_empty() {
            self.ask("Name the column of times.".to_owned(), &["time = \"Time (h)\"".to_owned()]);
        } else if is_timed {
            self.found.push(format!("time: {}", headers(&times)));
            self.comment(&format!("Times are from {}.", headers(&times)));
        }
    }

    fn signals(&mut self, tables: &[&Description], proposal: &Proposal) {
        let (mappings, ignored) = (&proposal.mappings, proposal.ignored());
        if let Some(headers) =
            one_or_many(ignored.iter().map(|header| toml_string(header)).collect())
        {
            self.line(&format!("ignore = {headers}"));
        }
        let has_signal = mappings.iter().any(|mapping| !mapping.is_input && mapping.is_found());
        for mapping in mappings {
            let (name, label) =
                (toml_key(&mapping.name), titled(&mapping.name, mapping.about.as_ref()));
            let example =
                |header: &str| format!("signals.{name} = {{ column = {} }}", toml_string(header));
            if let Some((_, column)) = mapping.source {
                let unit = column.unit.as_ref().filter(|_| mapping.keys.len() == 1);
                let unit = unit.map_or(String::new(), |unit| format!(", in {unit}"));
                self.found.push(format!("{label}: {}{unit}", mapping.entry()));
                self.comment(&format!("{label}{unit}"));
                self.line(&format!("signals.{name} = {{ {} }}", mapping.entry()));
            } else if let Some(question) = mapping.question() {
                self.ask(
                    question,
                    &Vec::from_iter(mapping.rivals.iter().map(|header| example(header))),
                );
            } else if mapping.is_input {
                self.ask(format!("Name the column that holds {label}."), &[example("its header")]);
            } else if has_signal {
                self.comment(&format!("No column was found for {label}. If you measured it:"));
                self.comment(&example("its header"));
            } else {
                self.ask(
                    format!("If you measured {label}, name its column."),
                    &[example("its header")],
                );
            }
            mapping.doubts.iter().for_each(|doubt| self.ask(doubt.clone(), &[]));
        }
        let is_unused = |column: &&ColumnDescription| {
            matches!(column.role, Role::Numbers | Role::Text)
                && !mappings.iter().any(|one| one.used.contains(&&*column.header))
        };
        let unused = tables.iter().flat_map(|table| &table.columns).filter(is_unused);
        let unused = list(indexmap::IndexSet::<String>::from_iter(
            unused.map(|column| toml_string(&column.header)),
        ));
        if !unused.is_empty() {
            self.found.push(format!("not used: {unused}"));
            self.comment(&format!("Not used: {unused}."));
        }
    }

    fn calibrations(&mut self, file: &str, Proposal { mappings, calibrations }: &Proposal) {
        if !calibrations.is_empty() {
            self.line("\n[calibrations]");
            self.comment(
                "Concentration = intercept + slope × reading; or name a table of standards.",
            );
        }
        for mapping in mappings {
            let (Some(name), Some((_, column))) =
                (mapping.raw().map(standards::name), mapping.source)
            else {
                continue;
            };
            let header = toml_string(&column.header);
            let found = calibrations[name].clone();
            if let Some(mut spec) = found.clone().filter(|spec| spec.standards.is_some()) {
                let place = spec.sheet.first().map_or("the same file".to_owned(), |sheet| {
                    format!("the sheet {}", toml_string(sheet))
                });
                self.found.push(format!("calibration {name}: standards in {place}"));
                spec.standards = Some(file.to_owned());
                self.line(&study_line::of_spec(name, &spec));
                continue;
            }
            if let Some((slope, unit)) =
                found.as_ref().and_then(|spec| spec.slope.zip(spec.unit.as_ref()))
            {
                self.found.push(format!(
                    "calibration {name}: {slope} {unit} for a reading of 1, as the file states"
                ));
                found.iter().for_each(|spec| self.line(&study_line::of_spec(name, spec)));
                continue;
            }
            let examples = [
                format!("{name} = {{ slope = ..., intercept = 0, unit = \"mg/L\" }}"),
                format!(
                    "{name} = {{ standards = \"standards.csv\", known = \"Known (mg/L)\", response = {header} }}"
                ),
            ];
            let task =
                format!("{}, which turns {header} into a concentration", calibration_task(name));
            if found.is_some() {
                let rest = format!(
                    ", in place of {name} = {{ slope = 1 }}. Until then a yield is in units of {header}."
                );
                self.ask(task + &rest, &examples);
                self.line(&format!("{name} = {{ slope = 1 }}"));
            } else {
                self.ask(task + ".", &examples);
            }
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
            self.comment(&format!("{name} = \"value and unit\""));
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
