//! What only the user can know, each with the changes that answer it.

use batchfit_ingest::{Answer, Description, IngestError, Written};
use serde::Serialize;

use super::change::Change;
use super::columns::{Assignment, Role, model_for};
use super::document::{tasks, texts};
use crate::error::Error;
use crate::scaffold::columns;
use crate::scaffold::study_file::calibration_task;
use crate::study::Study;
use crate::wording::{list, toml_string};

/// So many answers are offered at most; the study file can give any other.
const MOST_ANSWERS: usize = 12;

#[derive(Serialize)]
pub struct Question {
    text: String,
    /// Whether a fit must wait for it.
    pub is_pressing: bool,
    answers: Vec<(String, Change)>,
    /// The name of a calibration to ask for.
    calibration: Option<String>,
}

/// The reader's doubt, if it knows the ways to settle it.
pub fn of_error(study: &Study, error: &Error) -> Option<Question> {
    let Error::Data(IngestError::Ambiguous { place, doubt, .. }) = error else { return None };
    let is_meant = |file: &str| file.replace('\\', "/") == place.file;
    let in_data = study
        .file
        .data
        .iter()
        .position(|entry| is_meant(&entry.file))
        .map(|index| ["data".to_owned(), index.to_string()]);
    let mut calibrations = study
        .file
        .calibrations
        .iter()
        .filter(|one| one.1.standards.as_deref().is_some_and(is_meant));
    let entry =
        in_data.or_else(|| Some(["calibrations".to_owned(), calibrations.next()?.0.clone()]))?;
    let setting = |(keys, value): &(Vec<String>, Written)| {
        let value = match value {
            Written::Texts(all) => texts(all),
            Written::Number(number) => (*number).into(),
            _ => return None,
        };
        Some(([&entry[..], keys].concat(), value.to_string()))
    };
    let answer = |Answer { label, settings, .. }: &Answer| {
        (
            label.clone(),
            Change::Answer { settings: settings.iter().filter_map(setting).collect(), done: None },
        )
    };
    let answers = Vec::from_iter(place.answers.iter().take(MOST_ANSWERS).map(answer));
    let text = format!("{place}: {doubt}. Which is meant?");
    (!answers.is_empty()).then_some(Question {
        text,
        is_pressing: true,
        answers,
        calibration: None,
    })
}

/// Those that the study's own comments ask, and the calibrations that it lacks. `tables` are of its first entry.
pub fn of_study(study: &Study, tables: &[Description]) -> Vec<Question> {
    let open = Vec::from_iter(study.text.iter().flat_map(|text| tasks(text)));
    let Some(first) = study.file.data.first() else { return Vec::new() };
    let mappings =
        model_for(study, tables).map(|model| columns::map(tables, &model)).unwrap_or_default();
    let mut questions = Vec::new();
    for mapping in mappings.iter().filter(|one| !first.signals.contains_key(&one.name)) {
        let Some(text) = mapping.question().filter(|text| open.contains(&&**text)) else {
            continue;
        };
        let (signal, done) = (Some(mapping.name.clone()), Some(text.clone()));
        let answer = |&header: &&str| {
            let (signal, done) = (signal.clone(), done.clone());
            (
                header.to_owned(),
                Change::Column(Assignment {
                    entry: 0,
                    header: header.to_owned(),
                    role: Role::Reading,
                    signal,
                    unit: None,
                    done,
                }),
            )
        };
        let mut answers = Vec::from_iter(mapping.rivals.iter().take(MOST_ANSWERS).map(answer));
        let skipped = (
            ["data", "0", "signals", &mapping.name, "skip"].map(str::to_owned).into(),
            "true".to_owned(),
        );
        answers.push(("None of them".to_owned(), Change::Answer { settings: vec![skipped], done }));
        questions.push(Question { text, is_pressing: true, answers, calibration: None });
    }
    let done = |label: &str, task: &str| {
        (label.to_owned(), Change::Answer { settings: Vec::new(), done: Some(task.to_owned()) })
    };
    for signal in study.file.data.iter().flat_map(|entry| entry.signals.values()) {
        let Some(name) = &signal.calibration else { continue };
        let (task, headers) =
            (calibration_task(name), list(signal.column.iter().map(|header| toml_string(header))));
        let (text, answers) = match study.file.calibrations.contains_key(name) {
            false => (
                format!(
                    "{headers} holds raw readings, and the file has no single table of standards for them. What is their standard curve?"
                ),
                Vec::new(),
            ),
            true if open.iter().any(|one| one.starts_with(&task)) => (
                format!(
                    "{headers} has no calibration, so a yield comes out in units of {headers}. The rates do not need one."
                ),
                vec![done("Leave it so", &task)],
            ),
            true => continue,
        };
        questions.push(Question {
            text,
            is_pressing: answers.is_empty(),
            answers,
            calibration: Some(name.clone()),
        });
    }
    for &task in open.iter().filter(|task| task.starts_with("Check that")) {
        let text = format!("{task} If it is not so, click that column in the sheet first.");
        questions.push(Question {
            text,
            is_pressing: true,
            answers: vec![done("That is right", task)],
            calibration: None,
        });
    }
    questions
}
