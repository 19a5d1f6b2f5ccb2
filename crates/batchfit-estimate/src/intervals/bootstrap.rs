//! Parametric bootstrap: new runs from the spreads, new readings from their curves and the noise, and a
//! refit of all but the spreads.

use std::borrow::Cow;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal, StudentT};
use rayon::prelude::*;

use super::{Interval, Method, Target};
use crate::objective::Scratch;
use crate::objective::likelihood::ROBUST_DEGREES;
use crate::solver::{Settings, minimise};
use crate::statistics::{normal_quantile, quantile, student_quantile};
use crate::{Fit, Observer, RunData};

/// A limit within this share of an end of the search is that end.
const AT_END: f64 = 1e-3;

impl Fit<'_> {
    /// Replaces the limits of the determined targets that ask for it. Refits scatter around an estimate
    /// whether or not the data limit it, so an open side stays as the profile found it.
    pub(super) fn bootstrap(
        &self,
        targets: &[(Target<'_>, Method)],
        intervals: &mut [Interval],
        observer: &dyn Observer,
    ) {
        observer.stage("resampling", self.options.resamples);
        let refit = |scratch: &mut Scratch, index: usize| {
            let mut random = ChaCha8Rng::seed_from_u64(self.options.seed);
            random.set_stream(index as u64);
            let objective = &self.optimum.objective;
            let objective = objective.with(objective.model, Cow::Owned(self.simulate(&mut random)));
            let minimum =
                minimise(&objective, &self.optimum.minimum.position, Settings::REFIT, scratch);
            observer.advance();
            let point =
                objective.point(&minimum.filter(|minimum| minimum.stop.converged())?.position);
            Some(targets.iter().map(|target| self.value_of(target.0, &point)).collect::<Vec<_>>())
        };
        let refits: Vec<_> = (0..self.options.resamples)
            .into_par_iter()
            .with_max_len(16)
            .filter(|_| !observer.is_cancelled())
            .map_init(Scratch::default, refit)
            .collect();
        for (index, interval) in
            intervals.iter_mut().enumerate().filter(|entry| targets[entry.0].1 == Method::Bootstrap)
        {
            let mut values: Vec<f64> =
                refits.iter().flatten().filter_map(|refit| refit[index]).collect();
            values.sort_by(f64::total_cmp);
            interval.failed_refits = refits.len() - values.len();
            let usable = interval.is_determined()
                && interval.rival.is_none()
                && 2 * values.len() > refits.len();
            let Some(estimate) = interval.estimate.filter(|_| usable) else { continue };
            let range = match targets[index].0 {
                Target::Parameter(parameter) => self.problem.parameters[parameter].range,
                Target::Derived(..) => [f64::NEG_INFINITY, f64::INFINITY],
            };
            // The simulated noise and spreads are themselves estimates; Student's quantile allows for that.
            let widening = interval.inflation.sqrt()
                * interval
                    .degrees
                    .map_or(1.0, |nu| student_quantile(0.975, nu) / normal_quantile(0.975));
            let widen = |limit: f64| {
                if interval.positive {
                    estimate * (limit / estimate).powf(widening)
                } else {
                    estimate + (limit - estimate) * widening
                }
            };
            let limits = [0.025, 0.975].map(|share| quantile(&values, share).map(widen));
            // Refits that pile up at an end of the search give no limit, so there the profile stands.
            let [low, high] = range.map(|end| AT_END * end.abs().min(f64::MAX));
            let is_inside = |limit: f64| limit > range[0] + low && limit < range[1] - high;
            if limits.iter().all(|limit| limit.is_some_and(is_inside)) {
                ([interval.lower, interval.upper], interval.method) = (limits, Method::Bootstrap);
            }
        }
    }

    /// Only a reading that was below a limit has a known one, so only it can fall below again.
    pub(crate) fn simulate(&self, random: &mut impl Rng) -> Vec<RunData> {
        let student = StudentT::new(ROBUST_DEGREES).ok();
        let mut runs = self.problem.runs.clone();
        let all = runs.iter_mut().flat_map(|run| &mut run.series);
        let (objective, mut position) =
            (&self.optimum.objective, self.optimum.minimum.position.clone());
        let other_runs = self.shared_errors.as_ref().and_then(|_| {
            position[objective.fixed_effects()..].fill_with(|| StandardNormal.sample(random));
            objective.residuals(&position, Settings::REFIT.effort, &self.optimum.covariance)
        });
        for (series, residuals) in
            all.zip(other_runs.as_ref().unwrap_or(&self.optimum.residuals).iter().flatten())
        {
            let terms = self.optimum.noise.terms.get(series.signal);
            let noise = terms.map(|terms| terms.at(&self.point.values));
            let heavy_tailed = student.filter(|_| noise.is_some_and(|noise| noise.robust));
            let mut error = 0.0;
            for (i, residual) in residuals.iter().enumerate() {
                let correlated = noise.filter(|noise| i > 0 && noise.correlation > 0.0);
                let phi = correlated
                    .map_or(0.0, |noise| noise.carry(series.times[i] - series.times[i - 1]).0);
                let draw: f64 = match heavy_tailed {
                    Some(student) => student.sample(random),
                    None => StandardNormal.sample(random),
                };
                error = phi * error + residual.sd * (1.0 - phi * phi).sqrt() * draw;
                let value = match noise.filter(|noise| noise.logarithmic) {
                    Some(noise) => {
                        residual.predicted * (noise.fraction_squared.sqrt() * draw).exp()
                    }
                    None => residual.predicted + error,
                };
                series.below_limit[i] &= value < series.values[i];
                if !series.below_limit[i] {
                    series.values[i] = value;
                }
            }
        }
        runs
    }
}
