//! A run's progress through its samples and events, and its components at the sample times.

use super::{Event, Run};
use crate::compile::step::dense_value;

/// Samples are written this many at a time.
const BLOCK: usize = 4;
/// Columns are padded so that a whole register can be read or written from any sample.
pub const PADDING: usize = super::outputs::WIDTH;

#[derive(Debug, Default)]
pub struct Track {
    /// One column for each component.
    values: Vec<f64>,
    stride: usize,
    next_sample: usize,
    next_event: usize,
}

impl Track {
    pub fn reset(&mut self, components: usize, run: &Run<'_>) {
        self.stride = run.times.len() + PADDING;
        self.values.resize(components * self.stride, 0.0);
        (self.next_sample, self.next_event) = (0, 0);
    }

    #[inline(always)]
    pub fn column(&self, component: usize) -> &[f64] {
        &self.values[component * self.stride..][..self.stride]
    }

    /// The time that the next step must not pass: the next event or the last sample.
    pub fn next_stop(&self, run: &Run<'_>) -> f64 {
        let end = run.times.last().copied().unwrap_or(0.0);
        run.events.get(self.next_event).map_or(end, |event| event.time.min(end))
    }

    /// The next event, if it is due at `time`.
    pub fn take_event(&mut self, run: &Run<'_>, time: f64) -> Option<Event> {
        let event = run.events.get(self.next_event).filter(|event| event.time <= time)?;
        self.next_event += 1;
        Some(*event)
    }

    /// Records the samples at `time` itself, and tells whether they were the last.
    pub fn record_at(&mut self, run: &Run<'_>, time: f64, value: impl Fn(usize) -> f64) -> bool {
        while run.times.get(self.next_sample).is_some_and(|&sample| sample <= time) {
            for (component, column) in self.values.chunks_exact_mut(self.stride).enumerate() {
                column[self.next_sample] = value(component);
            }
            self.next_sample += 1;
        }
        self.next_sample == run.times.len()
    }

    #[inline(always)]
    pub fn has_sample_before(&self, run: &Run<'_>, end: f64) -> bool {
        run.times.get(self.next_sample).is_some_and(|&sample| sample < end)
    }

    /// Records the samples before `until` in the step from `start` to `end`, from each component's dense output.
    #[inline(always)]
    pub fn record_step(
        &mut self,
        run: &Run<'_>,
        [start, until, end]: [f64; 3],
        coefficients: impl Fn(usize) -> [f64; 5],
    ) {
        let per_step = 1.0 / (end - start);
        while self.has_sample_before(run, until) {
            let pending = &run.times[self.next_sample..];
            let times: [f64; BLOCK] =
                std::array::from_fn(|i| pending.get(i).copied().unwrap_or(until));
            let theta = times.map(|time| (time - start) * per_step);
            // Entries beyond the step are overwritten by the step that they belong to.
            for (component, column) in self.values.chunks_exact_mut(self.stride).enumerate() {
                let c = coefficients(component);
                let mut block = [0.0; BLOCK];
                for (value, x) in block.iter_mut().zip(theta) {
                    *value = dense_value(&c, x);
                }
                column[self.next_sample..][..BLOCK].copy_from_slice(&block);
            }
            self.next_sample += times.iter().filter(|&&time| time < until).count();
        }
    }
}
