//! What the workbench's page can do in one folder. It serves that page alone, and changes with it.
//!
//! Nothing is held in memory: a choice is a line in a study file, and a result is a results folder. Studies are named
//! by their paths from the folder.

mod change;
mod columns;
mod confine;
mod document;
mod listing;
mod plots;
mod questions;
mod receive;
mod view;

use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use batchfit_ode::Role;
use batchfit_report::result::{Analysis, InputFile};
use batchfit_report::{FigureStyle, Report};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::analyses::design::DesignOptions;
use crate::api;
use crate::error::{Error, Result, refuse};
use crate::files::stored::{FITS, RESULT, Stored};
use crate::files::{is_toml, resolved, safe_name, sha256_of};
use crate::fit::FitOptions;
use crate::progress::Progress;
use crate::scaffold::proposal::complete;
use crate::store;
use crate::study::Study;
pub use change::Change;

#[derive(Debug)]
pub struct Workbench {
    root: PathBuf,
    writing: Mutex<()>,
}

/// Which of a study's results is meant.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Fit,
    Plan,
}

/// Long work. The limits are those of a plan, as they were typed.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Task {
    pub kind: Kind,
    runs: Option<u16>,
    samples: Option<u16>,
    dose: Option<String>,
    duration: Option<String>,
    hours: Option<String>,
    #[serde(default)]
    weekdays: bool,
}

impl Workbench {
    pub fn new(folder: &Path) -> Result<Self> {
        let root = resolved(folder);
        if !root.is_dir() {
            return Err(Error::in_file(folder, "there is no such folder. Check the path."));
        }
        Ok(Self { root, writing: Mutex::default() })
    }

    pub fn folder(&self) -> &Path {
        &self.root
    }

    /// With its paths from the folder.
    pub fn message(&self, error: &Error) -> String {
        let root = format!("{}{}", self.root.display(), std::path::MAIN_SEPARATOR);
        error.to_string().replace(&root, "")
    }

    /// Two tabs take turns.
    fn turn_to_write(&self) -> MutexGuard<'_, ()> {
        self.writing.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn study_path(&self, study: &str) -> Result<PathBuf> {
        let path = self.inside(&self.root, study)?;
        if !is_toml(&path) || !is_toml(&resolved(&path)) {
            refuse!("{study} is no study file");
        }
        Ok(path)
    }

    fn open(&self, study: &str) -> Result<Study> {
        let path = self.study_path(study)?;
        self.parse(&path, &crate::files::read_text(&path)?)
    }

    fn results_folder(&self, study: &Study, kind: Kind) -> Result<PathBuf> {
        let command = if kind == Kind::Fit { "fit" } else { "design" };
        let named = Analysis {
            study: study.name.clone(),
            command: command.to_owned(),
            ..Analysis::default()
        };
        self.all_inside(&self.root, &format!("{FITS}/{}", store::folder_name(&named)))
    }

    fn stored(&self, study: &Study, kind: Kind) -> Result<Option<Stored>> {
        let folder = self.results_folder(study, kind)?;
        folder.join(RESULT).exists().then(|| Stored::read(&folder)).transpose()
    }

    /// Whether a result is of the study and its files as they are now.
    fn is_current(&self, study: &Study, result: &Analysis) -> bool {
        let is_unchanged = |one: &InputFile| {
            let path = self.inside(study.folder(), &one.path);
            path.is_ok_and(|path| sha256_of(&path).as_ref() == Some(&one.sha256))
        };
        let inputs = &result.provenance.inputs;
        inputs.first() == study.input(&study.path).as_ref()
            && inputs.iter().all(is_unchanged)
            && !result.provenance.settings.contains_key("model")
    }

    /// Does what `batchfit refit` or `batchfit design` would, and stores the result where they do. Returns remarks.
    pub fn run(&self, study: &str, task: &Task, progress: &Progress) -> Result<Vec<String>> {
        let study = self.open(study)?;
        self.check_name_is_its_own(&study)?;
        let (analysis, files) = match task.kind {
            Kind::Fit => {
                let earlier = self.stored(&study, Kind::Fit)?;
                let options = earlier.map(|old| FitOptions::recorded_in(&old.analysis.provenance));
                (api::fit(&study, &options.unwrap_or_default(), progress)?, Vec::new())
            }
            Kind::Plan => {
                let plan = api::design(&study, &task.design_options(&study)?, progress)?;
                (plan.analysis, plan.files)
            }
        };
        store::write(&self.results_folder(&study, task.kind)?, &analysis, &files)
    }

    /// A stored result as the page shows it, or null.
    pub fn result(&self, study: &str, kind: Kind, style: FigureStyle) -> Result<Value> {
        let study = self.open(study)?;
        let Some(stored) = self.stored(&study, kind)? else { return Ok(Value::Null) };
        let mut report = Report::new(&stored.analysis).with_style(style).for_page();
        report["current"] = (self.is_current(&study, &stored.analysis)
            && store::is_complete(stored.folder()))
        .into();
        report["folder"] = crate::files::relative(stored.folder(), &self.root).into();
        let names = std::fs::read_dir(stored.folder()).into_iter().flatten().flatten();
        let names = names.map(|entry| entry.file_name().to_string_lossy().into_owned());
        report["sheet"] = json!(names.filter(|name| name.ends_with(".csv")).min());
        Ok(report)
    }

    /// One file of a stored result's report, or one that lies beside them.
    pub fn download(
        &self,
        study: &str,
        kind: Kind,
        style: FigureStyle,
        name: &str,
    ) -> Result<Vec<u8>> {
        let Some(stored) = self.stored(&self.open(study)?, kind)? else {
            refuse!("{study} has no result yet")
        };
        match Report::new(&stored.analysis).with_style(style).files_where(|own| own == name)?.pop()
        {
            Some((_, bytes)) => Ok(bytes),
            None => {
                let path = self.inside(stored.folder(), &safe_name(name))?;
                std::fs::read(&path).map_err(|error| Error::in_file(&path, error))
            }
        }
    }
}

impl Task {
    fn design_options(&self, study: &Study) -> Result<DesignOptions> {
        let model = complete(study)?.model()?;
        let file = model.file();
        let starts = file.names(Role::Substrate).iter().map(|name| format!("{name}_0"));
        let doses = if model.is_timed() {
            starts.collect()
        } else {
            Vec::from_iter(file.inputs.first().cloned())
        };
        let hours = self.hours.as_deref().map(str::parse).transpose();
        Ok(DesignOptions {
            runs: self.runs,
            samples: self.samples,
            max: self
                .dose
                .iter()
                .flat_map(|dose| doses.iter().map(move |name| format!("{name}={dose}")))
                .collect(),
            duration: self.duration.clone(),
            hours: hours
                .map_err(|problem| Error::Request(format!("the working hours: {problem}")))?,
            weekdays: self.weekdays,
            ..DesignOptions::default()
        })
    }
}
