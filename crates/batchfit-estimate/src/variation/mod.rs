//! Variation between runs, after Lindstrom and Bates (1990).
//!
//! The parameters, the noise and each run's departures are fitted with the spreads held. The spreads are then
//! estimated by restricted maximum likelihood in the problem linearised there. The two steps alternate.

mod contrasts;
mod degrees;
mod line;
mod linearised;
mod spreads;

use std::sync::Arc;

use nalgebra::DMatrix;

use crate::noise::NoiseModel;
use crate::objective::{Loss, Objective, Scratch};
use crate::refine::Optimum;
use crate::solver::{Settings, minimise};
use crate::{Problem, Residual, Varying};
pub use contrasts::Contrast;
pub use degrees::{Certainty, SharedErrors};
use linearised::{AtBounds, Linearised};
pub use spreads::Spread;

/// The first spread is wide, so that the noise is first estimated with each run on its own curve.
const FIRST_SPREAD: f64 = 0.2;
/// The steps agree after about five rounds. Later rounds go only half the way, in case they swing.
const ROUNDS: usize = 20;
const ROUGH_ROUNDS: usize = 3;
const UNDAMPED_ROUNDS: usize = 8;
/// They agree once no variance moves by this share of the variance of one run's own estimate.
const SETTLED: f64 = 0.005;
/// A variance that falls below this share in one round throws the runs off their readings.
const SUDDEN: f64 = 0.25;
/// The fall in the criterion that makes a further constant vary. It is far below that of a test, which would
/// leave real scatter out; with none at all, chance would widen the intervals of most identical flasks.
const SHOWN_BY: f64 = 0.25;

impl<'a> Optimum<'a> {
    /// The optimum with variation between runs, from a least-squares optimum without it.
    pub fn with_variation(self, problem: &'a Problem, varying: &[Varying]) -> Option<Self> {
        let values = self.objective.point(&self.minimum.position).values;
        let first = |one: &Varying| {
            let size = |&index: &usize| {
                if problem.parameters[index].positive { 1.0 } else { values[index].abs() }
            };
            (!one.if_shown)
                .then(|| FIRST_SPREAD * one.parameters.iter().map(size).fold(0.0, f64::max))
        };
        let (objective, start) = Self::with_spreads(
            self.objective,
            &self.minimum.position,
            problem,
            varying,
            varying.iter().map(first).collect(),
        );
        let mut optimum =
            Self::find(objective, &start, NoiseModel::default())?.with_noise(problem, varying)?;
        for round in 0..if optimum.objective.is_rough { ROUGH_ROUNDS } else { ROUNDS } {
            let old = optimum.variances();
            let linear = Linearised::new(&optimum, problem, varying, AtBounds::Held);
            let mut new = linear.best_with_further(&old, SHOWN_BY);
            let moved = |(index, (new, old)): (usize, (&Option<f64>, &Option<f64>))| {
                let [new, old] = [new, old].map(|variance| variance.unwrap_or(0.0));
                (new - old).abs() > SETTLED * (old + linear.noise_variances[index])
                    || (new == 0.0) != (old == 0.0)
            };
            if !new.iter().zip(&old).enumerate().any(moved) {
                break;
            } else if round >= UNDAMPED_ROUNDS {
                new = new
                    .iter()
                    .zip(&old)
                    .map(|(new, old)| Some(0.5 * ((*new)? + old.unwrap_or(0.0))))
                    .collect();
            }
            let sds = new.iter().map(|variance| variance.map(f64::sqrt)).collect();
            let (objective, start) = Self::with_spreads(
                optimum.objective,
                &optimum.minimum.position,
                problem,
                varying,
                sds,
            );
            optimum = Self { objective, ..optimum };
            let shrinks = |(new, old): (&Option<f64>, &Option<f64>)| {
                new.unwrap_or(0.0) < SUDDEN * old.unwrap_or(0.0)
            };
            let bridged = new
                .iter()
                .zip(&old)
                .any(shrinks)
                .then(|| optimum.with_weights_held(problem, varying, &start));
            optimum = optimum.settle(bridged.flatten().unwrap_or(start), 1)?;
        }
        Some(optimum)
    }

    /// The least squares from `start`, with each reading's noise held as it is in the residuals.
    ///
    /// Runs that lose their departures are thrown off their readings. Where the noise is a share of the prediction,
    /// a reading near zero costs the same however far above it the curve passes. So the likelihood would not draw
    /// the curve back, and the share would swell instead.
    fn with_weights_held(
        &self,
        problem: &'a Problem,
        varying: &[Varying],
        start: &[f64],
    ) -> Option<Vec<f64>> {
        let of_series = |series: &Vec<Residual>| series.iter().map(|one| one.sd.recip()).collect();
        let weights = Arc::new(
            self.residuals.iter().map(|run| run.iter().map(of_series).collect()).collect(),
        );
        let mut squares =
            Objective::new(self.objective.model, problem, &[], Loss::Squares { weights });
        squares.vary(problem, varying, self.objective.effects.as_ref()?.sds.clone());
        let noise = problem.parameters.len()..self.objective.fixed_effects();
        let others = [&start[..noise.start], &start[noise.end..]].concat();
        let found =
            minimise(&squares, &others, Settings::BRIDGE, &mut Scratch::default())?.position;
        Some([&found[..noise.start], &start[noise.clone()], &found[noise.start..]].concat())
    }

    /// The objective with other spreads, and the position in it at which each run keeps its own values.
    fn with_spreads(
        mut objective: Objective<'a>,
        position: &[f64],
        problem: &Problem,
        varying: &[Varying],
        sds: Vec<Option<f64>>,
    ) -> (Objective<'a>, Vec<f64>) {
        let (mut start, old) =
            (position[..objective.fixed_effects()].to_vec(), objective.effects.clone());
        objective.vary(problem, varying, sds);
        for (new, run) in objective
            .effects
            .iter()
            .flat_map(|new| (0..problem.runs.len()).map(move |run| (new, run)))
        {
            for (_, one) in new.of(run) {
                let before = old.as_ref().and_then(|old| {
                    let (place, same) = old.of(run).find(|other| other.1.varying == one.varying)?;
                    Some(old.sd(same) * position[place])
                });
                start.push(
                    before.filter(|_| new.sd(one) > 0.0).map_or(0.0, |shift| shift / new.sd(one)),
                );
            }
        }
        (objective, start)
    }

    /// ω² of each that varies.
    fn variances(&self) -> Vec<Option<f64>> {
        let sds = self.objective.effects.iter().flat_map(|effects| &effects.sds);
        sds.map(|sd| sd.map(|sd| sd * sd)).collect()
    }

    /// What integrating over the departures adds to −2 ln(likelihood), by Laplace's approximation.
    pub fn cost_of_integrating(&self) -> f64 {
        let Some(effects) = &self.objective.effects else { return 0.0 };
        let of_run = |(run, block): (usize, &crate::objective::layout::Block)| {
            let (count, cells) = (effects.of(run).count(), block.of(&self.minimum.normal.blocks));
            DMatrix::from_fn(count, count, |i, j| cells[i * block.width() + j]).determinant().ln()
        };
        self.objective.layout.blocks.iter().enumerate().map(of_run).sum()
    }
}
