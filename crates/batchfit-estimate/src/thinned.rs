//! A long log with only every so many readings, for the search.

use std::borrow::Cow;
use std::sync::Arc;

use crate::objective::{Loss, Objective, PerReading};
use crate::{Model, RunData, Series};

/// A series is thinned to between this many readings and twice as many.
const KEPT: usize = 1000;
/// Fewer readings than this are not worth thinning.
const WORTH_THINNING: usize = 20_000;

pub struct Thinned {
    model: Box<dyn Model>,
    runs: Vec<RunData>,
    weights: Arc<PerReading>,
}

fn stride(series: &Series) -> usize {
    (series.values.len() / KEPT).max(1)
}

fn thin<T: Copy>(series: &Series, values: &[T]) -> Vec<T> {
    values.iter().copied().step_by(stride(series)).collect()
}

impl Thinned {
    pub fn of(objective: &Objective<'_>) -> Option<Self> {
        let Loss::Squares { weights } = &objective.loss else { return None };
        let is_long = |run: &RunData| run.series.iter().any(|series| stride(series) > 2);
        if objective.points < WORTH_THINNING || !objective.runs.iter().any(is_long) {
            return None;
        }
        let (mut kept_samples, mut runs, mut kept_weights) = (Vec::new(), Vec::new(), Vec::new());
        for (run, weights) in objective.runs.iter().zip(weights.iter()) {
            let mut kept: Vec<u32> =
                run.series.iter().flat_map(|series| thin(series, &series.samples)).collect();
            kept.sort_unstable();
            kept.dedup();
            let thinned = |series: &Series| {
                let samples = thin(series, &series.samples)
                    .iter()
                    .map(|sample| kept.partition_point(|other| other < sample) as u32)
                    .collect();
                Series {
                    below_limit: thin(series, &series.below_limit),
                    ..Series::new(series.signal, samples, thin(series, &series.values))
                }
            };
            runs.push(RunData {
                directions: run.directions.clone(),
                series: run.series.iter().map(thinned).collect(),
            });
            // Each reading that is kept stands for those that are not.
            let heavier = |(series, weights): (&Series, &Vec<f64>)| {
                thin(series, weights)
                    .iter()
                    .map(|weight| weight * (stride(series) as f64).sqrt())
                    .collect()
            };
            kept_weights.push(run.series.iter().zip(weights).map(heavier).collect());
            kept_samples.push(kept);
        }
        Some(Self {
            model: objective.model.restricted(&kept_samples)?,
            runs,
            weights: Arc::new(kept_weights),
        })
    }

    pub fn objective(&self, whole: &Objective<'_>) -> Objective<'_> {
        let points =
            self.runs.iter().flat_map(|run| &run.series).map(|series| series.values.len()).sum();
        Objective {
            loss: Loss::Squares { weights: self.weights.clone() },
            points,
            ..whole.with(&*self.model, Cow::Borrowed(&self.runs))
        }
    }
}
