//! From the end of a search to the optimum of the full likelihood, noise included.

use std::sync::Arc;

use crate::covariance::Covariance;
use crate::noise::{NoiseModel, Signal};
use crate::objective::{Loss, Objective, PerReading, Scratch};
use crate::solver::{Minimum, Settings, minimise};
use crate::{Correlation, Model, NoiseKind, Problem, Residual, Varying};

/// Weights and leverages depend on each other, and agree after a few rounds.
pub const ROUNDS: usize = 3;
/// They agree once the leverages, which sum to the number of parameters, move by this much in all.
const SETTLED: f64 = 0.02;

/// An optimum, with what is computed there.
pub struct Optimum<'a> {
    pub objective: Objective<'a>,
    pub minimum: Minimum,
    pub covariance: Covariance,
    pub residuals: PerReading<Residual>,
    /// Empty while the cost is a plain sum of squares.
    pub noise: NoiseModel,
}

/// The settings of a final fit.
pub fn final_settings(model: &dyn Model) -> Settings<'static> {
    if model.is_exact() { Settings::FINAL_EXACT } else { Settings::FINAL }
}

impl<'a> Optimum<'a> {
    pub fn find(objective: Objective<'a>, start: &[f64], noise: NoiseModel) -> Option<Self> {
        let settings = if objective.is_rough {
            Settings::ROUGH_FINAL
        } else {
            final_settings(objective.model)
        };
        let minimum = minimise(&objective, start, settings, &mut Scratch::default())?;
        let covariance = Covariance::new(&objective.layout, &minimum.normal);
        let residuals = objective.residuals(&minimum.position, settings.effort, &covariance)?;
        Some(Self { objective, minimum, covariance, residuals, noise })
    }

    /// Goes on from a least-squares optimum to the likelihood that the problem asks for.
    pub fn with_noise(self, problem: &'a Problem, varying: &[Varying]) -> Option<Self> {
        let mut all = problem.runs.iter().flat_map(|run| &run.series);
        let censored = all.any(|series| series.below_limit.contains(&true));
        let plain = |noise: &crate::Noise| {
            matches!(noise.kind, NoiseKind::Known(_))
                && noise.correlation == Correlation::Independent
                && !noise.robust
        };
        if !censored && problem.noise.iter().all(plain) {
            return Some(self);
        }
        let independent =
            self.with_likelihood(problem, varying, &vec![false; problem.noise.len()])?;
        let is_serial = |(index, noise): (usize, &crate::Noise)| {
            let signal = Signal::of(problem, &independent.residuals, index);
            let (correlation, pairs) = signal.serial_correlation();
            // Modelling a correlation that is not there costs little, so a weak sign of it is enough.
            let shown = signal.is_dense() && correlation * (pairs as f64).sqrt() > 2.0;
            pairs > 0 && noise.correlation == Correlation::Serial
                || noise.correlation == Correlation::Automatic && shown
        };
        let serial: Vec<bool> = problem.noise.iter().enumerate().map(is_serial).collect();
        if serial.contains(&true) {
            independent.with_likelihood(problem, varying, &serial)
        } else {
            Some(independent)
        }
    }

    fn with_likelihood(
        self,
        problem: &'a Problem,
        varying: &[Varying],
        serial: &[bool],
    ) -> Option<Self> {
        let noise = NoiseModel::new(problem, &self.residuals, serial);
        let mut values = self.objective.point(&self.minimum.position).values;
        values.truncate(problem.parameters.len());
        values.extend(noise.parameters.iter().map(|parameter| parameter.start));
        let loss = Loss::Likelihood { noise: noise.terms.clone(), leverages: Arc::default() };
        let mut objective = Objective::new(self.objective.model, problem, &noise.parameters, loss);
        objective.is_rough = self.objective.is_rough;
        if let Some(effects) = &self.objective.effects {
            objective.vary(problem, varying, effects.sds.clone());
            values.extend(&self.minimum.position[effects.first..]);
        }
        let start = objective.position(&values);
        let rounds = if objective.is_rough { 1 } else { ROUNDS };
        Self { objective, noise, ..self }.settle(start, rounds)
    }

    /// Fits from `start`, each time with the leverages of the fit before.
    pub fn settle(mut self, mut start: Vec<f64>, rounds: usize) -> Option<Self> {
        for _ in 0..rounds {
            let Self { mut objective, residuals, noise, .. } = self;
            let Loss::Likelihood { leverages, .. } = &mut objective.loss else {
                return Self::find(objective, &start, noise);
            };
            let of_series =
                |series: Vec<Residual>| series.iter().map(|residual| residual.leverage).collect();
            let used: Arc<PerReading> = Arc::new(
                residuals.into_iter().map(|run| run.into_iter().map(of_series).collect()).collect(),
            );
            *leverages = used.clone();
            self = Self::find(objective, &start, noise)?;
            start.clone_from(&self.minimum.position);
            let pairs =
                self.residuals.iter().flatten().flatten().zip(used.iter().flatten().flatten());
            if pairs.map(|(new, old)| (new.leverage - old).abs()).sum::<f64>() < SETTLED {
                break;
            }
        }
        Some(self)
    }
}
