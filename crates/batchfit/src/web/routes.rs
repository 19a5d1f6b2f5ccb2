//! Each request as one call of the library's workbench.

use std::collections::HashMap;
use std::io::Read;
use std::sync::Arc;

use batchfit_study::workbench::{Change, Kind, Workbench};
use include_dir::{Dir, include_dir};
use oxhttp::model::{Body, Request, StatusCode};
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::jobs::Jobs;
use crate::commands::examples::EXAMPLES;
use crate::commands::report::style;

static PAGE: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/page");

/// The examples that the page offers: the file to open, its title, and its table. All are simulated.
const OFFERED: [(&str, &str, &str); 4] = [
    ("workbook/flasks.xlsx", "A lab workbook", "workbook/flasks.xlsx"),
    ("phenol/study.toml", "Seven shake flasks", "phenol/samples.csv"),
    ("strains/study.toml", "Two strains", "strains/samples.csv"),
    ("respirometry/day.toml", "A day of respirometry", "respirometry/day.csv"),
];
/// A change may hold a whole study file, which has at most 4 MB.
const MOST_JSON_BYTES: usize = 10 << 20;

pub struct Reply {
    pub status: StatusCode,
    pub kind: &'static str,
    pub is_download: bool,
    pub bytes: Vec<u8>,
}

impl Reply {
    fn new(kind: &'static str, bytes: impl Into<Vec<u8>>) -> Self {
        Self { status: StatusCode::OK, kind, is_download: false, bytes: bytes.into() }
    }

    pub fn refusal(status: StatusCode, message: &str) -> Self {
        Self { status, ..Self::new("text/plain; charset=utf-8", message) }
    }
}

impl From<Value> for Reply {
    fn from(value: Value) -> Self {
        Self::new("application/json", value.to_string())
    }
}

pub struct Routes {
    workbench: Arc<Workbench>,
    jobs: Jobs,
}

impl Routes {
    pub fn new(workbench: Arc<Workbench>) -> Self {
        Self { workbench, jobs: Jobs::default() }
    }

    pub fn answer(&self, route: &str, request: &mut Request<Body>) -> Reply {
        let outcome = self.attempt(route, request);
        outcome.unwrap_or_else(|message| Reply::refusal(StatusCode::BAD_REQUEST, &message))
    }

    fn attempt(&self, route: &str, request: &mut Request<Body>) -> Result<Reply, String> {
        let query = form_urlencoded::parse(request.uri().query().unwrap_or_default().as_bytes());
        let query: HashMap<String, String> = query.into_owned().collect();
        let given = |name: &str| query.get(name).map_or("", String::as_str);
        let (Self { workbench, jobs }, study, name) = (self, given("study"), given("name"));
        let kind = if given("of") == "plan" { Kind::Plan } else { Kind::Fit };
        let style =
            style(Some(given("width")).filter(|width| !width.is_empty()), given("ink") == "black");
        let value = match (request.method().as_str(), route) {
            ("GET", "folder") => {
                let mut listing = workbench.listing();
                listing["examples"] = OFFERED.iter().map(|one| one.1).collect();
                Ok(listing)
            }
            ("GET", "study") => workbench.view(study),
            ("GET", "result") => workbench.result(study, kind, style),
            ("GET", "job") => Ok(jobs.status(study)),
            ("GET", "download") => {
                let bytes = workbench
                    .download(study, kind, style, name)
                    .map_err(|error| workbench.message(&error))?;
                return Ok(Reply {
                    is_download: true,
                    ..Reply::new("application/octet-stream", bytes)
                });
            }
            ("GET", _) => return Ok(asset(route)),
            ("POST", "file") => workbench
                .receive(name, body(request, name, Workbench::MOST_BYTES)?)
                .map(Value::from),
            ("POST", "study") => workbench.study_for(name).map(Value::from),
            ("POST", "example") => {
                let &(study, _, table) =
                    OFFERED.iter().find(|one| one.1 == name).ok_or("there is no such example")?;
                let file = |name: &str| {
                    Some((format!("examples/{name}"), EXAMPLES.get_file(name)?.contents()))
                };
                let files = Vec::from_iter([study, table].into_iter().filter_map(file));
                workbench
                    .add_example(&files)
                    .and_then(|()| workbench.study_for(&files[0].0))
                    .map(Value::from)
            }
            ("POST", "change") => {
                let change: Change = parsed(request)?;
                workbench
                    .change(study, given("revision"), &change)
                    .and_then(|()| workbench.view(study))
            }
            ("POST", "job") => {
                jobs.start(workbench, study, parsed(request)?).map(|()| Ok(jobs.status(study)))?
            }
            ("POST", "cancel") => {
                jobs.cancel(study);
                Ok(jobs.status(study))
            }
            _ => return Ok(Reply::refusal(StatusCode::NOT_FOUND, "There is no such request.")),
        };
        value.map(Reply::from).map_err(|error| workbench.message(&error))
    }
}

fn asset(route: &str) -> Reply {
    let name = if route.is_empty() { "index.html" } else { route };
    let kind = match name.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        _ => "text/javascript; charset=utf-8",
    };
    let missing = || Reply::refusal(StatusCode::NOT_FOUND, "There is no such page.");
    PAGE.get_file(name).map_or_else(missing, |file| Reply::new(kind, file.contents()))
}

fn body(request: &mut Request<Body>, name: &str, most: usize) -> Result<Vec<u8>, String> {
    let (mut bytes, body) = (Vec::new(), request.body_mut());
    let is_over = body.len().is_some_and(|length| length > most as u64);
    body.take(if is_over { 0 } else { most as u64 + 1 })
        .read_to_end(&mut bytes)
        .map_err(|error| format!("{name} did not arrive whole: {error}"))?;
    match is_over || bytes.len() > most {
        true => Err(format!(
            "{name} is over the limit of {} MB; split it, or save only the part you need",
            most >> 20
        )),
        false => Ok(bytes),
    }
}

fn parsed<T: DeserializeOwned>(request: &mut Request<Body>) -> Result<T, String> {
    let bytes = body(request, "the request", MOST_JSON_BYTES)?;
    serde_json::from_slice(&bytes).map_err(|error| format!("the request is malformed: {error}"))
}
