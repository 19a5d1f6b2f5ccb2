//! How far long work has come, and the way to stop it.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use batchfit_estimate::Observer;

use crate::error::{Error, Result};

/// Lets another thread follow long work, and cancel it. Clones refer to the same work.
#[derive(Debug, Clone, Default)]
pub struct Progress {
    stage: Arc<Mutex<Stage>>,
    cancelled: Arc<AtomicBool>,
}

/// A part of the work.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stage {
    /// What is being done, such as `searching`; empty while the files are read.
    pub name: String,
    /// How many of its pieces are done.
    pub done: usize,
    /// How many it has.
    pub total: usize,
}

impl Progress {
    /// The stage that the work is in.
    pub fn current(&self) -> Stage {
        self.lock().clone()
    }

    /// Makes the work end soon with [`Error::Cancelled`], and any later work that is given this. That takes
    /// milliseconds for a flask study, and can take seconds in the design of a stiff model.
    pub fn cancel(&self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }

    /// For work within a stage: it is cancelled with this, but its own stages are not shown.
    pub(crate) fn nested(&self) -> Self {
        Self { stage: Arc::default(), cancelled: self.cancelled.clone() }
    }

    /// Work that was cancelled gives meaningless values or failures, so its outcome goes through this.
    pub(crate) fn unless_cancelled<T>(&self, outcome: Result<T>) -> Result<T> {
        if self.is_cancelled() { Err(Error::Cancelled) } else { outcome }
    }

    fn lock(&self) -> MutexGuard<'_, Stage> {
        self.stage.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Observer for Progress {
    fn stage(&self, name: &str, total: usize) {
        *self.lock() = Stage { name: name.to_owned(), done: 0, total };
    }

    fn advance(&self) {
        self.lock().done += 1;
    }

    fn is_cancelled(&self) -> bool {
        self.cancelled.load(Ordering::Relaxed)
    }
}
