//! What each column is taken for, and the edits that change that.

use batchfit_ingest::spec::{SignalSpec, Source};
use batchfit_ingest::{ColumnDescription as Column, DataSpec, Description, Role as Found, survey};
use batchfit_ode::Model;
use serde::{Deserialize, Serialize};
use toml_edit::{InlineTable, Value};

use super::document::Document;
use crate::error::{Error, Result, refuse};
use crate::present::calibration::study_line;
use crate::scaffold::proposal::{Proposal, suitable_model};
use crate::scaffold::standards;
use crate::study::{Study, input_columns, read_model};
use crate::wording::{toml_key, toml_string};

/// The usual model with both a substrate and a biomass.
pub const GROWTH: &str = "haldane";

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    Reading,
    /// Readings that need a calibration.
    Raw,
    Dilution,
    Blank,
    /// A weight or a volume that goes into a reading.
    Weighing,
    Time,
    Run,
    Condition,
    Summary,
    Unused,
}

#[derive(Debug, Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Assignment {
    /// Which `[[data]]` entry.
    pub entry: usize,
    pub header: String,
    pub role: Role,
    /// The signal that it gives or corrects.
    pub signal: Option<String>,
    /// In place of the header's.
    pub unit: Option<String>,
    /// How a task begins that is then done.
    pub done: Option<String>,
}

/// The study's model, or for `auto` one that suits the columns and has the signals that the study maps.
pub fn model_for(study: &Study, tables: &[Description]) -> Result<Model> {
    if let Some(model) = study.model_if_named()? {
        return Ok(model);
    }
    let model = read_model(&suitable_model(tables))?;
    let mut mapped = study.file.data.iter().flat_map(|entry| entry.signals.keys());
    let is_known =
        |name: &String| input_columns(&model).chain(model.signals()).any(|signal| signal.0 == name);
    if !model.is_timed() || mapped.all(is_known) { Ok(model) } else { read_model(GROWTH) }
}

/// A column's role, and the signal that it has it for.
pub fn role_of(column: &Column, entry: &DataSpec, model: &Model) -> (Role, Option<String>) {
    let is_source = |source: &Option<Source>| match source {
        Some(Source::Text(header)) => column.is_called(header),
        Some(Source::Mean(headers)) => headers.iter().any(|header| column.is_called(header)),
        _ => false,
    };
    for (name, spec) in input_columns(model).chain(model.signals()) {
        let own = entry.signals.get(name).cloned().unwrap_or_default();
        let is_by_name = own.column.is_empty()
            && own.dry.is_none()
            && own.runs.is_none()
            && column.role == Found::Numbers;
        let is_named = |word: &String| column.is_called(word);
        let is_read = own.column.iter().any(|header| column.is_called(header))
            || is_by_name && spec.aliases.iter().chain([name]).any(is_named);
        let role = match () {
            () if own.skip => continue,
            () if is_read && own.calibration.is_some() => Role::Raw,
            () if is_read => Role::Reading,
            () if is_source(&own.dilution) => Role::Dilution,
            () if is_source(&own.blank) => Role::Blank,
            () if [&own.tare, &own.dry, &own.ash, &own.volume].into_iter().any(is_source) => {
                Role::Weighing
            }
            () => continue,
        };
        return (role, Some(name.clone()));
    }
    let role = match column.role {
        Found::Time => Role::Time,
        Found::Run => Role::Run,
        Found::Condition => Role::Condition,
        Found::Summary => Role::Summary,
        _ => Role::Unused,
    };
    (role, None)
}

pub fn assign(study: &Study, wish: &Assignment, document: &mut Document) -> Result<()> {
    let Some(entry) = study.file.data.get(wish.entry) else {
        refuse!("the study has no such table")
    };
    let (tables, index) = (survey(study.folder(), entry)?, wish.entry.to_string());
    let Some(column) =
        tables.iter().flat_map(|table| &table.columns).find(|one| one.header == wish.header)
    else {
        refuse!("{} has no column {} any more", entry.file, toml_string(&wish.header));
    };
    let model = model_for(study, &tables)?;
    let (old_role, old_signal) = role_of(column, entry, &model);
    let (header, signal) =
        (std::slice::from_ref(&wish.header), wish.signal.as_deref().unwrap_or_default());
    let mut edit = Entry { document, index: &index };
    let reads = |role| matches!(role, Role::Reading | Role::Raw);
    let keeps_signal = reads(old_role) && reads(wish.role) && old_signal == wish.signal;
    if (old_role, &old_signal) != (wish.role, &wish.signal) && !keeps_signal {
        let old = old_signal.as_deref().unwrap_or_default();
        match old_role {
            Role::Reading | Role::Raw if edit.texts(&["signals", old, "column"]).len() > 1 => {
                edit.without(&["signals", old, "column"], column)?
            }
            Role::Reading | Role::Raw | Role::Weighing => {
                edit.set(&["signals", old], InlineTable::from_iter([("skip", true)]))?
            }
            Role::Dilution => edit.remove(&["signals", old, "dilution"]),
            Role::Blank => edit.without(&["signals", old, "blank"], column)?,
            _ => {
                ["time", "run", "ignore"].iter().try_for_each(|key| edit.without(&[key], column))?
            }
        }
        match wish.role {
            Role::Reading | Role::Raw => {
                take_as_signal(study, (entry, &tables, &model), column, signal, &mut edit)?
            }
            Role::Dilution => edit.set(&["signals", signal, "dilution"], &wish.header)?,
            Role::Blank => edit.set(&["signals", signal, "blank"], &wish.header)?,
            Role::Time => edit.set(&["time"], &wish.header)?,
            Role::Run => edit.set(&["run"], &wish.header)?,
            Role::Unused => {
                edit.set_texts(&["ignore"], &[&edit.texts(&["ignore"]), header].concat())?
            }
            Role::Weighing | Role::Condition | Role::Summary => {
                refuse!("that role is read from a column's header, and cannot be chosen here")
            }
        }
    }
    let calibration = ["signals", signal, "calibration"];
    match wish.role {
        // An answer to the reader's question leaves it to the header whether the readings are raw.
        Role::Reading if wish.done.is_none() => edit.remove(&calibration),
        Role::Raw if edit.texts(&calibration).is_empty() => {
            edit.set(&calibration, signal.to_lowercase())?
        }
        _ => {}
    }
    let unit = Vec::from_iter(
        wish.unit.iter().map(|unit| unit.trim().to_owned()).filter(|unit| !unit.is_empty()),
    );
    match wish.role {
        Role::Time => edit.set_texts(&["time_unit"], &unit)?,
        Role::Reading if keeps_signal || !unit.is_empty() => {
            edit.set_texts(&["signals", signal, "unit"], &unit)?
        }
        _ => {}
    }
    wish.done.iter().for_each(|start| document.tick_off(start));
    Ok(())
}

/// Writes what `init` would if the column had the signal's name: its dilution, its blank and its standards too.
fn take_as_signal(
    study: &Study,
    (entry, tables, model): (&DataSpec, &[Description], &Model),
    column: &Column,
    signal: &str,
    edit: &mut Entry,
) -> Result<()> {
    let mut renamed = tables.to_vec();
    for own in renamed.iter_mut().flat_map(|table| &mut table.columns) {
        if own.header == column.header {
            (own.name, own.role) = (signal.to_owned(), Found::Numbers);
        } else if own.is_called(signal) {
            own.role = Found::Text;
        }
    }
    let proposal = Proposal::new(study.folder(), entry, &renamed, model);
    let is_own = |header: &str| header == column.header;
    let mapping = proposal.mappings.iter().find(|one| {
        one.name == signal && one.source.is_some_and(|source| is_own(&source.1.header))
    });
    let keys = mapping
        .map_or(format!("column = {}", toml_string(&column.header)), |mapping| mapping.entry());
    edit.set(&["signals", signal], parsed(&format!("{{ {keys} }}"))?)?;
    // The column that it came from before would be reported as unused.
    let former = entry
        .signals
        .get(signal)
        .into_iter()
        .flat_map(|own: &SignalSpec| own.column.iter().map(|one| one.0.clone()));
    let ignored = Vec::from_iter(
        edit.texts(&["ignore"]).into_iter().chain(former).filter(|header| !is_own(header)),
    );
    edit.set_texts(&["ignore"], &ignored)?;
    let Some(name) = mapping.and_then(|mapping| mapping.raw()).map(standards::name) else {
        return Ok(());
    };
    let Some(found) = proposal.calibrations[name]
        .as_ref()
        .filter(|_| !study.file.calibrations.contains_key(name))
    else {
        return Ok(());
    };
    let line = study_line::of_spec(name, found);
    edit.document.set(&["calibrations", name], parsed(&line[toml_key(name).len() + " = ".len()..])?)
}

fn parsed(text: &str) -> Result<Value> {
    text.parse().map_err(|error: toml_edit::TomlError| Error::Syntax(error.to_string()))
}

/// One `[[data]]` entry of a document.
struct Entry<'a> {
    document: &'a mut Document,
    index: &'a str,
}

impl Entry<'_> {
    fn texts(&self, keys: &[&str]) -> Vec<String> {
        self.document.texts(&[&["data", self.index], keys].concat())
    }

    fn set(&mut self, keys: &[&str], value: impl Into<Value>) -> Result<()> {
        self.document.set(&[&["data", self.index], keys].concat(), value)
    }

    fn set_texts(&mut self, keys: &[&str], all: &[String]) -> Result<()> {
        self.document.set_texts(&[&["data", self.index], keys].concat(), all)
    }

    fn remove(&mut self, keys: &[&str]) {
        self.document.remove(&[&["data", self.index], keys].concat());
    }

    fn without(&mut self, keys: &[&str], column: &Column) -> Result<()> {
        self.set_texts(
            keys,
            &Vec::from_iter(
                self.texts(keys).into_iter().filter(|header| !column.is_called(header)),
            ),
        )
    }
}
