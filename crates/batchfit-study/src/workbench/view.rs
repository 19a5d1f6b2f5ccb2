//! All that the page shows of a study before it is fitted.

use batchfit_ingest::{
    DataSpec, Dataset, Description, Factor, IngestError, Purpose, SheetText, survey_with_sheets,
};
use batchfit_ode::{Model, Role as ModelRole, Value as Stated, builtin_additions, builtin_models};
use batchfit_report::Report;
use batchfit_report::result::Analysis;
use indexmap::{IndexMap, IndexSet};
use serde_json::{Value, json};

use super::columns::{GROWTH, Role, model_for, role_of};
use super::{Workbench, plots, questions};
use crate::analyses::oxygen::uptake::UptakeOptions;
use crate::api;
use crate::error::{Error, Result};
use crate::files::{read_text, sha256};
use crate::scaffold::proposal::complete;
use crate::study::file::Short;
use crate::study::{AUTO, LoadedStudy, Study, input_columns};
use crate::wording::count;

/// So many of a study's files are shown, and so many cells of each.
const MOST_FILES: usize = 12;
const MOST_CELLS: usize = 30_000;

impl Workbench {
    /// A study that cannot be read is shown as far as it can be, with the reason.
    pub fn view(&self, study: &str) -> Result<Value> {
        let path = self.study_path(study)?;
        let text = read_text(&path)?;
        let mut view = json!({ "name": study, "revision": sha256(text.as_bytes()), "text": text, "is_ready": false });
        let study = match self.parse(&path, &text) {
            Ok(study) => study,
            Err(error) => {
                view["problem"] = json!({ "message": self.message(&error) });
                return Ok(view);
            }
        };
        let (loaded, checked) = match complete(&study).and_then(|study| study.load()) {
            Ok(loaded) => (Some(loaded.clone()), api::check_loaded(loaded)),
            Err(error) => (None, Err(error)),
        };
        let surveyed = |entry| {
            survey_with_sheets(study.folder(), entry, MOST_CELLS)
                .map(|(sheets, tables)| (sheets, tables.unwrap_or_default()))
        };
        let files = Vec::from_iter(
            study
                .file
                .data
                .iter()
                .take(MOST_FILES)
                .map(|entry| surveyed(entry).unwrap_or_default()),
        );
        let tables = files.first().map_or(&[][..], |first| &first.1);
        let mut questions = questions::of_study(&study, tables);
        questions.splice(
            0..0,
            checked.as_ref().err().and_then(|error| questions::of_error(&study, error)),
        );
        let is_asked = questions.iter().any(|question| question.is_pressing);
        (view["name"], view["is_ready"], view["questions"]) =
            (json!(study.name), json!(checked.is_ok() && !is_asked), json!(questions));
        match &checked {
            Ok(analysis) => view["check"] = check(analysis, loaded.as_ref()),
            Err(error) => {
                view["problem"] = json!({ "message": (!is_asked).then(|| self.message(error)), "place": place(error) })
            }
        }
        let model =
            model_for(&study, tables).ok().or(loaded.as_ref().map(|loaded| loaded.model.clone()));
        if model.as_ref().is_some_and(|model| model.file().role(ModelRole::Oxygen).is_some()) {
            view["pulses"] = json!(pulses(&study));
        }
        let dataset = loaded.as_ref().map(|loaded| &loaded.dataset);
        let each = study.file.data.iter().zip(&files).enumerate();
        view["files"] = each
            .map(|(index, (entry, (sheets, tables)))| {
                file((index, entry), sheets, tables, model.as_ref(), dataset)
            })
            .collect();
        view["plots"] = json!(loaded.as_ref().map(plots::of));
        view["excluded"] = study.file.exclude.iter().enumerate().map(|(index, one)| {
            json!({ "what": dataset.and_then(|all| all.excluded.get(index)).map(|one| &one.what), "reason": one.reason })
        }).collect();
        view["choices"] = json!(model.map(|model| choices(&study, &model, loaded.as_ref())));
        Ok(view)
    }
}

/// What `our` finds in an oxygen log. That needs none of the constants that a fit may still lack.
fn pulses(study: &Study) -> Option<Value> {
    let analysis = api::oxygen_uptake(study, &UptakeOptions::default()).ok()?;
    Some(Report::new(&analysis).for_page())
}

fn check(analysis: &Analysis, loaded: Option<&LoadedStudy>) -> Value {
    let read = |one: &LoadedStudy| {
        format!(
            "Found {} in {}.",
            count(one.dataset.observations.len(), "reading"),
            count(one.dataset.runs.len(), "run")
        )
    };
    let warnings = Vec::from_iter(analysis.warnings.iter().map(|one| &one.message));
    json!({ "summary": loaded.map(read), "warnings": warnings, "notes": analysis.notes })
}

fn place(error: &Error) -> Value {
    use IngestError::{Ambiguous, Cell, Unit};
    let Error::Data(Ambiguous { place, .. } | Cell { place, .. } | Unit { place, .. }) = error
    else {
        return Value::Null;
    };
    json!({ "file": place.file, "sheet": place.sheet, "row": place.row })
}

/// Each cell is its text, what it was taken for, and its place among the file's columns.
fn file(
    (index, entry): (usize, &DataSpec),
    sheets: &[SheetText],
    tables: &[Description],
    model: Option<&Model>,
    dataset: Option<&Dataset>,
) -> Value {
    let mut columns = IndexMap::new();
    let is_timed = model.is_none_or(Model::is_timed);
    for table in tables
        .iter()
        .filter(|table| crate::scaffold::columns::is_timed(table) == is_timed || tables.len() == 1)
    {
        for column in &table.columns {
            let (role, signal) =
                model.map_or((Role::Unused, None), |model| role_of(column, entry, model));
            columns.entry(&column.header).or_insert((role, signal, column));
        }
    }
    let name = entry.file.replace('\\', "/");
    let sheet = |sheet: &SheetText| {
        let account = dataset.and_then(|all| {
            all.accounts.iter().find(|one| one.file == name && one.sheet == sheet.name)
        });
        let cell = |row: usize, at: usize, text: &String| {
            let header = sheet
                .columns
                .get(&(row, at))
                .and_then(|&(table, column)| Some(&tables.get(table)?.columns.get(column)?.header));
            let purpose = account.and_then(|account| account.purpose(row, at));
            let column = header
                .and_then(|header| columns.get_full(header))
                .filter(|_| purpose != Some(Purpose::Standard));
            json!([
                text,
                kind(purpose, column.map(|one| one.2.0).filter(|_| !text.is_empty())),
                column.map(|one| one.0)
            ])
        };
        let rows = sheet.rows.iter().enumerate().map(|(row, cells)| {
            Value::from_iter(cells.iter().enumerate().map(|(at, text)| cell(row, at, text)))
        });
        json!({ "name": sheet.name, "rows": Value::from_iter(rows), "height": sheet.height })
    };
    let column =
        |(role, signal, column): &(Role, Option<String>, &batchfit_ingest::ColumnDescription)| {
            let own = signal.as_ref().and_then(|signal| entry.signals.get(signal));
            let stated = if *role == Role::Time {
                entry.time_unit.clone()
            } else {
                own.and_then(|own| own.unit.clone())
            };
            json!({
                "header": column.header, "role": role, "signal": signal, "example": column.example,
                "unit": column.unit.as_ref().map(ToString::to_string), "stated_unit": stated,
                "calibration": own.and_then(|own| own.calibration.as_ref()),
            })
        };
    json!({ "entry": index, "name": name, "sheets": Value::from_iter(sheets.iter().map(sheet)), "columns": Value::from_iter(columns.values().map(column)) })
}

/// The reader's account covers numbers. Text, and all cells of a file that was not read, go by their column.
fn kind(purpose: Option<Purpose>, role: Option<Role>) -> &'static str {
    match (purpose, role) {
        (Some(Purpose::Reading), _) | (None, Some(Role::Reading | Role::Raw)) => "reading",
        (Some(Purpose::Time), _) | (None, Some(Role::Time)) => "time",
        (Some(Purpose::Condition), _) | (None, Some(Role::Run | Role::Condition)) => "condition",
        (Some(Purpose::Correction), _)
        | (None, Some(Role::Dilution | Role::Blank | Role::Weighing)) => "correction",
        (Some(Purpose::Standard), _) => "standard",
        (Some(Purpose::Summary), _) | (None, Some(Role::Summary)) => "summary",
        (Some(_), _) => "unused",
        _ => "",
    }
}

/// The models, constants and groups that there are to choose from.
fn choices(study: &Study, model: &Model, loaded: Option<&LoadedStudy>) -> Value {
    let read = Vec::from_iter(
        loaded
            .iter()
            .flat_map(|one| one.dataset.signals.iter().chain(&one.dataset.inputs))
            .map(|one| &one.name),
    );
    let suits = |other: &Model| {
        let names = Vec::from_iter(input_columns(other).chain(other.signals()).map(|one| one.0));
        other.is_timed() == model.is_timed()
            && read.iter().all(|name| names.contains(name))
            && (loaded.is_none() || other.file().inputs.len() == model.file().inputs.len())
    };
    let models = builtin_models()
        .into_iter()
        .filter(|one| Model::builtin(&one.name).is_ok_and(|other| suits(&other)));
    // The title of an addition that brings a lag with it goes on from the lag's.
    let words = |title: String| {
        if title.starts_with("that ") { format!("with a lag {title}") } else { title }
    };
    let additions = builtin_additions().into_iter().map(|one| json!([one.name, words(one.title)]));
    let (base, named) =
        (loaded.map_or(model, |loaded| &loaded.model), study.model_name().unwrap_or(AUTO));
    let constant = |(index, parameter): (usize, &batchfit_ode::Parameter)| {
        let setting = study.file.parameters.get(&parameter.name);
        let value = match setting {
            Some(Short::Plain(Stated::Number(number))) => number.to_string(),
            Some(Short::Plain(Stated::Text(text))) => text.clone(),
            _ => String::new(),
        };
        json!({
            "name": parameter.name, "about": parameter.spec.about, "value": value, "is_needed": parameter.spec.given,
            "unit": loaded.and_then(|loaded| loaded.units.parameters[index].label()),
            "is_in_file": matches!(setting, Some(Short::Table(_))),
        })
    };
    let mut conditions = IndexMap::<&str, IndexSet<&str>>::new();
    let flasks =
        loaded.iter().flat_map(|loaded| &loaded.dataset.flasks).filter(|flask| !flask.is_control);
    for one in flasks.flat_map(|flask| &flask.conditions).filter(|one| one.factor < Factor::Dose) {
        conditions.entry(&one.name).or_default().insert(&one.text);
    }
    conditions.retain(|_, values| values.len() > 1);
    // A model that was chosen for the columns must not keep a column from being something else.
    let usual = Model::builtin(GROWTH).ok().filter(|_| study.is_automatic() && model.is_timed());
    let signals =
        input_columns(model).chain(model.signals()).chain(usual.iter().flat_map(Model::signals));
    let signals = IndexMap::<_, _>::from_iter(signals)
        .into_iter()
        .map(|(name, spec)| json!([name, spec.about]));
    let dose = base.file().names(ModelRole::Substrate).first().or(base.file().inputs.first());
    json!({
        "model": named,
        "models": Value::from_iter(models.map(|one| json!([one.name, one.title]))),
        "additions": Value::from_iter(additions),
        "constants": Value::from_iter(base.parameters().iter().enumerate().map(constant)),
        "signals": Value::from_iter(signals),
        "conditions": Vec::from_iter(conditions.keys()),
        "by": study.file.by,
        "dose_unit": loaded.zip(dose).and_then(|(loaded, dose)| loaded.units.label(dose)),
    })
}
