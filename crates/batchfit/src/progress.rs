//! A progress bar on standard error that appears only on a terminal, and only after a second.

use std::io::IsTerminal;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::JoinHandle;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

const DELAY: Duration = Duration::from_secs(1);
const REDRAW: Duration = Duration::from_millis(200);
const LAYOUT: &str = "{msg} [{bar:30}] {pos}/{len} {elapsed}";

/// The progress of one command. Dropping it clears the bar, so drop it before printing.
#[derive(Debug)]
pub struct Progress(Option<Shown>);

#[derive(Debug)]
struct Shown {
    bar: ProgressBar,
    /// Dropped to stop the painter.
    running: Sender<()>,
    painter: JoinHandle<()>,
}

impl Progress {
    /// A bar that shows if standard error is a terminal and the work takes over a second.
    pub fn new() -> Self {
        Self(std::io::stderr().is_terminal().then(Shown::start).flatten())
    }

    /// A bar that never shows.
    pub fn hidden() -> Self {
        Self(None)
    }

    /// Starts a stage of `total` steps.
    pub fn stage(&self, name: &str, total: usize) {
        if let Some(Shown { bar, .. }) = &self.0 {
            bar.set_position(0);
            bar.set_length(total as u64);
            bar.set_message(name.to_owned());
        }
    }

    /// Counts one step.
    pub fn advance(&self) {
        if let Some(Shown { bar, .. }) = &self.0 {
            bar.inc(1);
        }
    }
}

impl Shown {
    fn start() -> Option<Self> {
        let style = ProgressStyle::with_template(LAYOUT).ok()?.progress_chars("=> ");
        let bar = ProgressBar::hidden().with_style(style).with_message("Reading");
        let (running, stopped) = mpsc::channel();
        let painted = bar.clone();
        let paint = move || {
            let outlasts = |wait| stopped.recv_timeout(wait) == Err(RecvTimeoutError::Timeout);
            if outlasts(DELAY) {
                painted.set_draw_target(ProgressDrawTarget::stderr());
                painted.tick();
                while outlasts(REDRAW) {
                    painted.tick();
                }
            }
        };
        let painter = std::thread::Builder::new().spawn(paint).ok()?;
        Some(Self { bar, running, painter })
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some(Shown { bar, running, painter }) = self.0.take() {
            drop(running);
            let _ = painter.join();
            bar.finish_and_clear();
        }
    }
}
