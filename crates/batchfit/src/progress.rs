//! A progress bar on standard error that appears only on a terminal, and only after a second.

use std::io::IsTerminal;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use batchfit_study::{Progress, Stage};
use indicatif::{ProgressBar, ProgressStyle};

const DELAY: Duration = Duration::from_secs(1);
const REDRAW: Duration = Duration::from_millis(200);
const LAYOUT: &str = "{msg} [{bar:30}] {pos}/{len} {elapsed}";

/// Does some work, and shows how far it has come until it ends.
pub fn with_bar<T>(work: impl FnOnce(&Progress) -> T) -> T {
    let (progress, (running, ended)) = (&Progress::default(), mpsc::channel());
    std::thread::scope(|scope| {
        if std::io::stderr().is_terminal() {
            let _ =
                std::thread::Builder::new().spawn_scoped(scope, move || paint(progress, &ended));
        }
        let _running = running;
        work(progress)
    })
}

fn paint(progress: &Progress, ended: &Receiver<()>) {
    let Ok(style) = ProgressStyle::with_template(LAYOUT) else { return };
    let (bar, mut wait) = (ProgressBar::new(0).with_style(style.progress_chars("=> ")), DELAY);
    while ended.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
        let Stage { name, done, total, .. } = progress.current();
        bar.update(|state| {
            state.set_len(total as u64);
            state.set_pos(done as u64);
        });
        bar.set_message(if name.is_empty() { "Reading".to_owned() } else { name });
        wait = REDRAW;
    }
    if wait == REDRAW {
        bar.finish_and_clear();
    }
}
