//! Whether the curves miss the readings by more than replicate flasks, or a mean's own replicates, scatter.

use batchfit_estimate::statistics::{f_tail, median};
use batchfit_ingest::Factor;
use batchfit_ode::Role;
use indexmap::IndexMap;

use super::Fitted;
use crate::problem::mean_at;
use crate::warning::{Warning, WarningKind};
use crate::wording::number;

const ALARM: f64 = 0.001;
/// A misfit counts once it is as large as the scatter itself; with many flasks, far less would pass the test.
const LEAST_RATIO: f64 = 2.0;
/// Flasks whose fitted doses follow each other by less than this factor are replicates.
const SAME_DOSE: f64 = 1.15;
/// Replicates that were read from one sample scatter less than samples do. So a mean's miss must be this many
/// of its SDs, and this share of the misses must have the sign of the one before.
const BEYOND_OWN_SD: f64 = 3.0;
const IN_STRETCHES: f64 = 0.65;

pub fn warnings(fitted: &Fitted<'_>) -> Vec<Warning> {
    let sets = replicate_sets(fitted);
    let of_signal = |signal: usize| {
        let (ratio, of) = beyond_flasks(fitted, &sets, signal)
            .map(|ratio| (ratio, "what the scatter between replicate flasks allows"))
            .or_else(|| Some((beyond_own_sds(fitted, signal)?, "its standard deviations")))?;
        Some(WarningKind::LackOfFit.saying(format!(
            "{} misses the curves by {} times {of}. {}",
            fitted.loaded.signal_name(signal),
            number(ratio),
            fitted.loaded.study.advice_on_misfit()
        )))
    };
    (0..fitted.problem.to_fit.noise.len()).filter_map(of_signal).collect()
}

/// For each fitted run, a number that its replicates share.
fn replicate_sets(fitted: &Fitted<'_>) -> Vec<usize> {
    let (loaded, runs) = (fitted.loaded, fitted.experiment.fitted_runs());
    let start = loaded.role(Role::Substrate).and_then(|name| loaded.initial_value(name));
    let described = |run: usize| {
        let flask = runs[run].data.and_then(|data| loaded.dataset.flasks.get(data));
        let conditions = flask
            .iter()
            .flat_map(|flask| &flask.conditions)
            .filter(|one| one.factor <= Factor::Control);
        let dose = start.and_then(|start| runs[run].value(start, fitted.fit.values()));
        (Vec::from_iter(conditions.map(|one| one.text.clone())), dose.unwrap_or(1.0), run)
    };
    let mut all = Vec::from_iter((0..runs.len()).map(described));
    all.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
    let mut sets = vec![0; runs.len()];
    for (set, alike) in all.chunk_by(|a, b| a.0 == b.0 && b.1 < SAME_DOSE * a.1).enumerate() {
        alike.iter().for_each(|one| sets[one.2] = set);
    }
    sets
}

/// The F test of what the residuals of replicate flasks at one time have in common, against how they differ.
fn beyond_flasks(fitted: &Fitted<'_>, sets: &[usize], signal: usize) -> Option<f64> {
    let mut cells = IndexMap::<(usize, u64), Vec<f64>>::new();
    let is_sampled =
        fitted.loaded.model.is_timed() && fitted.fit.noise()[signal].correlation.is_none();
    for (run, data) in fitted.problem.to_fit.runs.iter().enumerate().filter(|_| is_sampled) {
        let Some(index) = data.series.iter().position(|series| series.signal == signal) else {
            continue;
        };
        let (series, residuals) = (&data.series[index], fitted.fit.residuals(run, index));
        let telling = series.are_telling(residuals);
        // Of repeated readings of one flask, the first stands for it.
        let is_first =
            |&i: &usize| telling[i] && (i == 0 || series.samples[i] != series.samples[i - 1]);
        for i in (0..residuals.len()).filter(is_first).filter(|&i| series.values[i] != 0.0) {
            cells
                .entry((sets[run], series.times[i].to_bits()))
                .or_default()
                .push(residuals[i].standardised);
        }
    }
    cells.retain(|_, own| own.len() > 1);
    let common: f64 =
        cells.values().map(|own| own.iter().sum::<f64>().powi(2) / own.len() as f64).sum();
    let total: f64 = cells.values().flatten().map(|z| z * z).sum();
    let (count, within) =
        (cells.len() as f64, cells.values().map(|own| own.len() - 1).sum::<usize>() as f64);
    let f = (common / count) / ((total - common) / within);
    (f.is_finite() && f > LEAST_RATIO && f_tail(f, count, within) < ALARM).then(|| f.sqrt())
}

fn beyond_own_sds(fitted: &Fitted<'_>, signal: usize) -> Option<f64> {
    let mut misses = Vec::new();
    for (run, data) in fitted.problem.to_fit.runs.iter().enumerate() {
        let Some(index) = data.series.iter().position(|series| series.signal == signal) else {
            continue;
        };
        let own = fitted.problem.origins[run][index].iter().zip(fitted.fit.residuals(run, index));
        misses.extend(own.filter_map(|(&row, residual)| {
            let mean = mean_at(&fitted.loaded.dataset, row).filter(|mean| mean.sd > 0.0)?;
            Some((mean.value - residual.predicted) / mean.sd)
        }));
    }
    let alike = misses.windows(2).filter(|pair| pair[0] * pair[1] > 0.0).count();
    let usual = median(misses.iter().map(|miss| miss.abs()).collect())?;
    (usual > BEYOND_OWN_SD && alike as f64 > IN_STRETCHES * misses.len() as f64).then_some(usual)
}
