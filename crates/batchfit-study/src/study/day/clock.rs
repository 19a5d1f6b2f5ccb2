//! A logger whose clock starts again.

use batchfit_ingest::Dataset;

/// With fewer readings before it, time that goes back is no restart of a dense log.
const FEWEST_BEFORE: usize = 30;
/// It goes back by more than so many usual steps.
const STEPS_BACK: f64 = 10.0;

#[derive(Debug, Clone, Copy)]
pub struct Restart {
    pub run: usize,
    /// The times of the readings on either side, as they are now counted.
    pub from: f64,
    pub to: f64,
    pub row: u32,
}

/// Counts on from the last reading wherever a signal's time goes back. How long the logger stood is not known.
pub fn continue_clocks(dataset: &mut Dataset, signal: usize) -> Vec<Restart> {
    let mut restarts = Vec::new();
    for run in 0..dataset.runs.len() {
        let mut own =
            Vec::from_iter(dataset.observations.iter_mut().filter(|one| one.run as usize == run));
        let (mut last, mut shift, mut since) = (None, 0.0, Vec::new());
        for one in &mut own {
            let is_oxygen = one.signal as usize == signal;
            if let Some((time, _)) = last.filter(|&(_, file)| {
                is_oxygen && file == one.origin.file && since.len() >= FEWEST_BEFORE
            }) {
                let step = (time - since[0]) / (since.len() - 1) as f64;
                if step > 0.0 && one.time + shift < time - STEPS_BACK * step && since.is_sorted() {
                    restarts.push(Restart {
                        run,
                        from: time,
                        to: time + step,
                        row: one.origin.row,
                    });
                    (shift, since) = (time + step - one.time, Vec::new());
                }
            }
            if last.is_none_or(|(_, file)| file == one.origin.file) {
                one.time += shift;
            } else if is_oxygen {
                (shift, since) = (0.0, Vec::new());
            }
            if is_oxygen {
                since.push(one.time);
                last = Some((one.time, one.origin.file));
            }
        }
    }
    dataset.warnings.retain(|warning| restarts.is_empty() || warning.code != "time-restarts");
    restarts
}
