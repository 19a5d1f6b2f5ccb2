//! The choices that the page offers, each as an edit of the study file.

use std::path::Path;

use batchfit_ingest::DataSpec;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use toml_edit::{InlineTable, Value};

use super::Workbench;
use super::columns::{self, Assignment};
use super::document::{Document, tasks};
use crate::api;
use crate::error::{Error, Result, refuse};
use crate::files::{read_text, resolved, sha256};
use crate::scaffold::Draft;
use crate::scaffold::study_file::calibration_task;
use crate::store::replace_file;
use crate::study::Study;

/// The task in the study of a file that cannot be looked into before the reader has an answer.
pub const UNREAD: &str =
    "Answer the reader's question, and then say which columns hold the readings.";
/// How the tasks begin that are done once the study can be fitted.
const NAMING_TASKS: [&str; 2] = ["Name the column", "If you measured"];

#[derive(Debug, Clone, Deserialize, Serialize)]
#[serde(tag = "kind", rename_all = "kebab-case", deny_unknown_fields)]
pub enum Change {
    /// The whole file, from the editor or to undo a change.
    Text {
        text: String,
    },
    /// Values in TOML, each under a path of keys; and how a task begins that is then done.
    Answer {
        settings: Vec<(Vec<String>, String)>,
        done: Option<String>,
    },
    Column(Assignment),
    /// Reading = slope × concentration + intercept; or if `is_inverse`, the other way round.
    Calibrate {
        name: String,
        slope: f64,
        intercept: f64,
        unit: String,
        is_inverse: bool,
    },
    /// Without a signal, all of that sample; without a time or a row, the whole run.
    LeaveOut {
        run: String,
        signal: Option<String>,
        time: Option<String>,
        row: Option<(String, u32)>,
        reason: String,
    },
    PutBack {
        entry: usize,
    },
    Model {
        name: String,
    },
    Groups {
        by: Option<String>,
    },
    /// What the axes call each signal. An empty name restores the usual one.
    Label {
        names: IndexMap<String, String>,
    },
    /// An empty value frees the constant.
    Fix {
        values: IndexMap<String, String>,
    },
}

impl Workbench {
    /// Saves a change to the study, unless its file is no longer the `revision` that the page had before it.
    pub fn change(&self, study: &str, revision: &str, change: &Change) -> Result<()> {
        let (path, _turn) = (self.study_path(study)?, self.turn_to_write());
        let before = read_text(&path)?;
        if sha256(before.as_bytes()) != revision {
            refuse!(
                "{study} was changed in another tab or program meanwhile. This page now shows that change, and has not saved yours; make it again if you still want it."
            );
        }
        let after = match change {
            Change::Text { text } => self.parse(&path, text).map(|_| text.clone())?,
            _ => self.changed(&path, &before, change)?,
        };
        // The checks take a while, and an editor does not wait for its turn.
        if read_text(&path)? != before {
            refuse!("{study} was changed in another program just now. Try again.");
        }
        replace_file(&resolved(&path), after.as_bytes()).map_err(Error::writing(&path))
    }

    fn changed(&self, path: &Path, before: &str, change: &Change) -> Result<String> {
        let (study, mut document) = (self.parse(path, before)?, Document::new(before)?);
        change.apply(&study, &mut document)?;
        if tasks(before).any(|task| task == UNREAD) {
            draft_again(&self.parse(path, &document.text())?, &mut document)?;
        }
        // Columns are changed one at a time, and an answer may lead to the next question.
        let may_be_halfway = matches!(change, Change::Column(_) | Change::Answer { .. });
        match api::check(&self.parse(path, &document.text())?) {
            Ok(_) => NAMING_TASKS.iter().for_each(|start| document.tick_off(start)),
            Err(error) if !may_be_halfway && api::check(&study).is_ok() => {
                return Err(without_line(error));
            }
            Err(_) => {}
        }
        Ok(document.text())
    }
}

/// The line is in a text that was not saved.
fn without_line(error: Error) -> Error {
    match error {
        Error::File { entry: Some((_, key)), problem, .. } => {
            Error::Request(format!("{}: {problem}", key.trim_start_matches("parameters.")))
        }
        other => other,
    }
}

/// Writes the study that `init` would have, had it known the answers so far.
fn draft_again(study: &Study, document: &mut Document) -> Result<()> {
    let [entry] = &study.file.data[..] else { return Ok(()) };
    let mut spec: DataSpec = entry.clone();
    spec.file = study.path_of(&entry.file).to_string_lossy().into_owned();
    let Ok(Draft { text: Some(text), .. }) =
        Draft::for_entry(spec, study.model_name(), study.folder())
    else {
        return Ok(());
    };
    let answers =
        document.get(&["data", "0"]).and_then(|entry| entry.as_table_like()).map(|entry| {
            let owned = |(keys, value): (Vec<&toml_edit::Key>, &Value)| {
                (Vec::from_iter(keys.iter().map(|key| key.get().to_owned())), value.clone())
            };
            Vec::from_iter(entry.get_values().into_iter().map(owned))
        });
    document.replace(&text)?;
    document.tick_off(UNREAD);
    for (keys, value) in answers.unwrap_or_default() {
        document.set(
            &Vec::from_iter(["data", "0"].into_iter().chain(keys.iter().map(String::as_str))),
            value,
        )?;
    }
    Ok(())
}

impl Change {
    fn apply(&self, study: &Study, document: &mut Document) -> Result<()> {
        match self {
            Self::Text { text } => document.replace(text)?,
            Self::Answer { settings, done } => {
                for (keys, value) in settings {
                    let value: Value = value
                        .parse()
                        .map_err(|error: toml_edit::TomlError| Error::Syntax(error.to_string()))?;
                    document.set(&Vec::from_iter(keys.iter().map(String::as_str)), value)?;
                }
                done.iter().for_each(|start| document.tick_off(start));
            }
            Self::Column(assignment) => columns::assign(study, assignment, document)?,
            Self::Calibrate { name, slope, intercept, unit, is_inverse } => {
                if !slope.is_normal() {
                    refuse!("the slope must not be zero");
                }
                let [slope, intercept] = if *is_inverse {
                    [*slope, *intercept]
                } else {
                    [slope.recip(), 0.0 - intercept / slope]
                };
                let keys = [
                    ("slope", Value::from(slope)),
                    ("intercept", intercept.into()),
                    ("unit", unit.trim().into()),
                ];
                document.set(&["calibrations", name], InlineTable::from_iter(keys))?;
                document.tick_off(&calibration_task(name));
            }
            Self::LeaveOut { run, signal, time, row, reason } => {
                let (file, row) = row.clone().unzip();
                let texts = [
                    ("run", Some(run)),
                    ("signal", signal.as_ref()),
                    ("time", time.as_ref()),
                    ("file", file.as_ref()),
                ];
                let mut entry = InlineTable::from_iter(
                    texts.into_iter().filter_map(|(key, text)| Some((key, text?))),
                );
                entry.extend(row.map(|row| ("row", i64::from(row))));
                entry.insert("reason", reason.trim().into());
                document.push("exclude", entry);
            }
            Self::PutBack { entry } => document.remove_from("exclude", *entry),
            Self::Model { name } => document.set(&["model"], name)?,
            Self::Groups { by } => document.set_texts(&["by"], by.as_slice())?,
            Self::Label { names } => {
                for (signal, name) in names {
                    let name = Some(name.trim().to_owned()).filter(|name| !name.is_empty());
                    document.set_texts(&["report", "labels", signal], name.as_slice())?;
                }
            }
            Self::Fix { values } => {
                for (name, value) in values {
                    match (value.trim(), value.trim().parse::<f64>()) {
                        ("", _) => document.remove(&["parameters", name]),
                        (_, Ok(number)) => document.set(&["parameters", name], number)?,
                        (text, _) => document.set(&["parameters", name], text)?,
                    }
                }
            }
        }
        Ok(())
    }
}
