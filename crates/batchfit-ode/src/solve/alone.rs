//! Solves one run on its own: a stiff one, or one whose steps must be watched.

use super::control::{INSTANT, failure, step_factor};
use super::course::Course;
use super::dormand_prince::{DormandPrince, is_stiff};
use super::stiff::Rosenbrock;
use super::track::Track;
use super::watch::Watch;
use super::{Accuracy, Run};
use crate::compile::Dynamics;
use crate::{SolveError, System};

/// A watched run takes at least so many steps, for what has no landmark.
const FEWEST_STEPS: f64 = 16.0;
/// A run that is still at zero is sized by its rates at so many even times, and at as many landmarks.
const SIZING_TIMES: u32 = 32;
/// A check ends its steps at no more samples than this.
const CHECKED_SAMPLES: usize = 200;
/// So many crossings in a row without progress are chatter.
const CHATTER: usize = 30;

enum Method<'a> {
    Explicit(DormandPrince<'a>),
    Implicit(Box<Rosenbrock<'a>>),
}

struct Solver<'a, 'b> {
    run: &'a Run<'a>,
    track: &'b mut Track,
    course: Course<'a>,
    watch: Option<Watch<'a>>,
    method: Method<'a>,
    steps: usize,
    accuracy: Accuracy,
}

pub fn integrate(
    system: &System,
    dynamics: &Dynamics,
    run: &Run<'_>,
    accuracy: Accuracy,
    track: &mut Track,
    is_stiff: bool,
) -> Result<(), SolveError> {
    let course = Course::new(system, dynamics, run, accuracy.tolerance);
    track.reset(course.values.len(), run);
    let watch = dynamics.hazards.as_ref().map(|hazards| Watch::new(hazards, &course));
    let method = match is_stiff {
        true => Method::Implicit(Rosenbrock::new(&course).into()),
        false => Method::Explicit(DormandPrince::new(&course)),
    };
    let mut solver = Solver { run, track, course, watch, method, steps: 0, accuracy };
    loop {
        let Solver { track, course, watch, .. } = &mut solver;
        while let Some(event) = track.take_event(run, course.time) {
            course.apply(system, event);
        }
        if track.record_at(run, course.time, |component| course.values[component]) {
            return Ok(());
        }
        watch.iter_mut().for_each(|watch| watch.settle(course, &[]));
        let (stop, mut idle) = (track.next_stop(run), 0);
        while solver.course.time < stop {
            let from = solver.course.time;
            solver.go_until_a_switch(stop)?;
            idle = if solver.course.time - from < INSTANT * stop { idle + 1 } else { 0 };
            if idle > CHATTER {
                return Err(SolveError::Chatters { time: from });
            }
        }
    }
}

impl Solver<'_, '_> {
    fn go_until_a_switch(&mut self, stop: f64) -> Result<(), SolveError> {
        let from = self.course.time;
        if self.course.is_asleep() {
            self.size_by_rates(stop);
        }
        let (mut proposed, mut error) = (self.course.set_out(stop)?, 0.0_f64);
        // Steps from a pole are as short as the time since.
        let span = if self.course.time > from { 0.0 } else { stop };
        while self.course.time < stop {
            let time = self.course.time;
            if let Some(failure) = failure(
                time,
                proposed,
                span,
                self.steps,
                self.accuracy.max_steps,
                error.is_finite(),
            ) {
                return Err(failure);
            }
            let mut limit = stop;
            if let Some(watch) = &mut self.watch {
                (limit, proposed) = (
                    watch.next_landmark(&self.course, time, stop),
                    proposed.min(stop / FEWEST_STEPS),
                );
            }
            if self.accuracy.is_check {
                limit = limit.min(self.checked_sample_after(time));
            }
            let end = if time + 1.01 * proposed >= limit { limit } else { time + proposed };
            let most = if error <= 1.0 { f64::INFINITY } else { 1.0 };
            let factor;
            (error, factor) = self.attempt(end, stop);
            let next = (end - time) * factor.min(most);
            proposed = if error <= 1.0 && end == limit { next.max(proposed) } else { next };
            if error <= 1.0 {
                if self.crosses(end) {
                    return Ok(());
                }
                self.track.record_step(self.run, [time, end, end], |component| {
                    self.course.dense[component]
                });
                self.course.advance(end);
            } else if end - time < INSTANT * stop {
                if self.course.run_out(stop) {
                    return Ok(());
                }
                // The side that is held may have no value beyond its switch, as √(S − c) has none.
                let ahead = stop.min(time + INSTANT * stop);
                if error.is_nan() {
                    self.course.extrapolate(ahead - time);
                    if self.crosses(ahead) {
                        return Ok(());
                    }
                }
            }
        }
        Ok(())
    }

    fn checked_sample_after(&self, time: f64) -> f64 {
        let (times, stride) = (self.run.times, self.run.times.len().div_ceil(CHECKED_SAMPLES));
        let next = times.partition_point(|&sample| sample <= time * (1.0 + INSTANT));
        times.get(next.next_multiple_of(stride)).copied().unwrap_or(f64::INFINITY)
    }

    /// The mean square of a step's weighed errors, and the factor on the next step.
    fn attempt(&mut self, end: f64, stop: f64) -> (f64, f64) {
        let step = end - self.course.time;
        self.steps += 1;
        match &mut self.method {
            Method::Explicit(method) => {
                let error = method.attempt(&mut self.course, step);
                if is_stiff(method.limited_steps, stop - end, step) {
                    self.method = Method::Implicit(Rosenbrock::new(&self.course).into());
                }
                (error, step_factor(error, 5))
            }
            Method::Implicit(method) => {
                let interpolated =
                    self.watch.is_some() || self.track.has_sample_before(self.run, end);
                let error = method.attempt(&mut self.course, step, interpolated);
                (error, step_factor(error, super::rodas::ORDER))
            }
        }
    }

    /// Goes as far as the first switch in the step that ends at `end`, if there is one.
    fn crosses(&mut self, end: f64) -> bool {
        let Self { watch: Some(watch), course, track, run, .. } = self else { return false };
        let Some(bracket) = watch.first_crossing(course, end) else { return false };
        track.record_step(run, [course.time, bracket[1], end], |component| course.dense[component]);
        watch.cross(course, bracket, end);
        true
    }

    fn size_by_rates(&mut self, stop: f64) {
        let (from, mut times) = (self.course.time, Vec::new());
        if let Some(watch) = &mut self.watch {
            let landmarks = std::iter::successors(Some(from), |&time| {
                Some(watch.next_landmark(&self.course, time, stop))
            });
            times.extend(landmarks.skip(1).take(SIZING_TIMES as usize));
        }
        let even = (1..=SIZING_TIMES)
            .map(|part| from + (stop - from) * f64::from(part) / f64::from(SIZING_TIMES));
        self.course.size_by_rates(even.chain(times), stop);
    }
}
