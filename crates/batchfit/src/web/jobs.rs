//! The fits that are under way. They go on through a reload, and every tab sees them.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use batchfit_study::workbench::{Kind, Task, Workbench};
use batchfit_study::{Error, Progress, Stage};
use serde_json::{Value, json};

pub const FAULT: &str =
    "batchfit has met a fault of its own. Nothing was lost, and its window shows the details.";

struct Job {
    kind: Kind,
    progress: Progress,
    outcome: OnceLock<Value>,
}

/// The last job of each study.
#[derive(Default)]
pub struct Jobs(Mutex<HashMap<String, Arc<Job>>>);

impl Jobs {
    fn of(&self, study: &str) -> Option<Arc<Job>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).get(study).cloned()
    }

    pub fn start(&self, workbench: &Arc<Workbench>, study: &str, task: Task) -> Result<(), String> {
        let mut all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if all.get(study).is_some_and(|job| job.outcome.get().is_none()) {
            return Err(
                "This study is being worked on already. Wait for that, or cancel it.".to_owned()
            );
        }
        // With threads of its own, it does not keep the page's other requests waiting.
        let pool =
            rayon::ThreadPoolBuilder::new().num_threads(rayon::current_num_threads()).build();
        let pool = pool.map_err(|error| format!("cannot start the work: {error}"))?;
        let job = Arc::new(Job {
            kind: task.kind,
            progress: Progress::default(),
            outcome: OnceLock::new(),
        });
        all.insert(study.to_owned(), job.clone());
        let (workbench, study) = (workbench.clone(), study.to_owned());
        pool.spawn(move || {
            let outcome = match catch_unwind(AssertUnwindSafe(|| {
                workbench.run(&study, &task, &job.progress)
            })) {
                Ok(Ok(remarks)) => json!({ "state": "done", "message": remarks.join("; ") }),
                Ok(Err(Error::Cancelled)) => json!({ "state": "cancelled" }),
                Ok(Err(error)) => {
                    json!({ "state": "failed", "message": workbench.message(&error) })
                }
                Err(_) => json!({ "state": "failed", "message": FAULT }),
            };
            job.outcome.get_or_init(|| outcome);
        });
        Ok(())
    }

    pub fn cancel(&self, study: &str) {
        self.of(study).inspect(|job| job.progress.cancel());
    }

    pub fn status(&self, study: &str) -> Value {
        let Some(job) = self.of(study) else { return json!({ "state": "none" }) };
        let Stage { name, done, total, .. } = job.progress.current();
        let running = || json!({ "state": "running", "stage": name, "done": done, "total": total });
        let mut status = job.outcome.get().cloned().unwrap_or_else(running);
        status["kind"] = json!(if job.kind == Kind::Fit { "fit" } else { "plan" });
        status
    }
}
