//! Says in words what speaks against a fit.

use batchfit_estimate::statistics::mean;
use batchfit_estimate::{Correlation, Finding, FittedNoise, NoiseKind};
use batchfit_ode::Role;
use batchfit_report::result::Estimate;

use super::Fitted;
use crate::warning::{Warning, WarningKind};
use crate::wording::{count, list, number, percent, quantity};

/// A noise estimate from fewer spare readings than this is not good to a factor of two.
const FEW_SPARE: f64 = 5.5;
/// Noise beyond this share of a usual reading is taken for a sign of misfit.
const PLAUSIBLE_FRACTION: f64 = 0.25;

pub fn warnings(fitted: &Fitted<'_>, findings: &[Finding], estimates: &[Estimate]) -> Vec<Warning> {
    let mut warnings = about_the_search(fitted);
    let noises = fitted.fit.noise().into_iter().enumerate();
    warnings.extend(noises.filter_map(|(signal, noise)| about_the_noise(fitted, signal, noise)));
    warnings.extend(findings.iter().filter_map(|finding| worded(fitted, finding, estimates)));
    let (signals, outliers): (Vec<&str>, Vec<String>) =
        findings.iter().filter_map(|finding| outlier(fitted, finding)).unzip();
    warnings.extend(signals.first().map(|signal| WarningKind::Outlier.saying(format!(
        "Far from the curve, but kept in the fit: {}. Check the value and its time for a slip; then add an [[exclude]] with the reason, or a line such as {signal} = {{ robust = true }} under [noise].",
        list(&outliers)
    ))));
    warnings
}

fn about_the_search(fitted: &Fitted<'_>) -> Vec<Warning> {
    let (mut warnings, search, stop) = (Vec::new(), fitted.fit.search(), fitted.fit.stop());
    if !stop.converged() {
        warnings.push(WarningKind::NotConverged.saying(format!("The fit was {stop}. Fix a parameter that the data cannot determine, or try a simpler model.")));
    }
    if search.reached() == 1 && search.sums_of_squares.len() > 1 {
        let message = format!(
            "Only one of {} reached the best fit, so a better one may exist. Try more with --starts.",
            count(search.sums_of_squares.len(), "start")
        );
        warnings.push(WarningKind::SingleStart.saying(message));
    }
    warnings
}

fn about_the_noise(fitted: &Fitted<'_>, signal: usize, noise: FittedNoise) -> Option<Warning> {
    let (name, stated) = (fitted.loaded.signal_name(signal), fitted.problem.to_fit.noise[signal]);
    let sd = quantity(noise.floor, fitted.loaded.units.label(name));
    let is_known = matches!(noise.kind, NoiseKind::Known(_));
    Some(if is_known && noise.kind != stated.kind {
        WarningKind::AssumedNoise.saying(format!(
            "{name} has too few readings to show its noise, so {sd} is assumed, and the intervals rest on that. State it under [noise]: {name} = {{ sd = ... }}."
        ))
    } else if let Some(share) = implausible_share(fitted, signal, noise) {
        WarningKind::LargeNoise.saying(format!(
            "The noise of {name} comes out at {} of a reading, which is more likely misfit. Look at the plots, and write readings that stand for \"none found\" as <limit. If the method is that noisy, state the noise as \"lognormal\" or with its sd under [noise].",
            percent(share)
        ))
    } else if noise.spare < FEW_SPARE && !is_known {
        let size =
            if noise.kind == NoiseKind::Constant { format!(", {sd},") } else { String::new() };
        WarningKind::FewReadings.saying(format!(
            "The noise of {name}{size} rests on only {} beyond those that the parameters use up, so the intervals are uncertain themselves. If you know it, state it under [noise]: {name} = {{ sd = ... }}.",
            count(noise.spare.round() as usize, "reading")
        ))
    } else {
        let correlation =
            noise.correlation.filter(|_| stated.correlation == Correlation::Automatic)?;
        WarningKind::CorrelatedNoise.saying(format!(
            "Successive {name} readings are correlated ({correlation:.3}), and the intervals allow for that. That is as a probe behaves."
        ))
    })
}

/// The noise as a share of a reading, if that is more than a method for a concentration has.
fn implausible_share(fitted: &Fitted<'_>, signal: usize, noise: FittedNoise) -> Option<f64> {
    let readings = fitted
        .problem
        .series()
        .filter(|series| series.signal == signal)
        .flat_map(|series| &series.values);
    let usual = mean(readings.map(|value| value * value)).sqrt();
    let name = fitted.loaded.signal_name(signal);
    let is_concentration =
        [Role::Substrate, Role::Biomass].iter().any(|&role| fitted.loaded.role(role) == Some(name));
    let share = match fitted.problem.to_fit.noise[signal].kind {
        NoiseKind::Automatic => noise.sd(usual) / usual,
        NoiseKind::Constant | NoiseKind::Proportional | NoiseKind::Combined if is_concentration => {
            noise.sd(usual) / usual
        }
        _ => 0.0,
    };
    Some(share).filter(|&share| share > PLAUSIBLE_FRACTION)
}

fn worded(fitted: &Fitted<'_>, finding: &Finding, estimates: &[Estimate]) -> Option<Warning> {
    let name = |signal: usize| fitted.loaded.signal_name(signal);
    Some(match *finding {
        Finding::BeyondKnownNoise { signal, ratio } => WarningKind::LackOfFit.saying(format!(
            "{0} misses the curves by {1} times its stated noise, so the intervals are too narrow. Try another model, or remove {0} from [noise] to have its noise estimated.",
            name(signal),
            number(ratio)
        )),
        Finding::BeyondReplicates { signal, ratio } => WarningKind::LackOfFit.saying(format!(
            "{} misses the curves by {} times the scatter of its replicates. The model may be wrong, or the replicates may share an error; if they are repeated readings of one sample, enter their mean.",
            name(signal),
            number(ratio)
        )),
        Finding::Waves { signal, ratio } => WarningKind::LackOfFit.saying(format!(
            "{} misses the curves in long waves, by {} times the scatter between successive readings. That is no noise of a probe. Look at the residuals for a dose, a drift or a start-up that the model lacks.",
            name(signal),
            number(ratio)
        )),
        Finding::Serial { signal, correlation, dense: true } => WarningKind::Autocorrelated.saying(format!(
            "Successive {0} residuals are correlated ({correlation:.2}), but the study states independent noise, so the intervals are too narrow. Remove {0} from [noise], or add correlated = true to its entry.",
            name(signal)
        )),
        Finding::Serial { signal, .. } => WarningKind::Pattern.saying(format!(
            "The {} readings lie above and below the curves in long stretches, so the model has the wrong shape. {}",
            name(signal),
            fitted.loaded.study.advice_on_misfit()
        )),
        Finding::DiscordantRun { run, ref without } => {
            let run = &fitted.experiment.runs[run].name;
            WarningKind::DiscordantRun.saying(discordant(run, estimates, without))
        }
        _ => return None,
    })
}

/// Names the determined constant that the run moves by the most standard errors.
fn discordant(run: &str, estimates: &[Estimate], without: &[f64]) -> String {
    let shared =
        estimates.iter().zip(without).filter(|(with, _)| with.run.is_none() && with.determined);
    let moves = shared.filter_map(|(with, &without)| {
        Some((((without - with.estimate?) / with.std_error?).abs(), with, without))
    });
    let effect = moves.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|most| most.0 > 1.0).and_then(
        |(_, with, without)| {
            let [without, before] =
                [without, with.estimate?].map(|value| quantity(value, with.unit.as_deref()));
            Some(format!(": without it, {} is {without} instead of {before}", with.name))
        },
    );
    format!(
        "Run {run} disagrees with the others{}. Check its notes; then exclude it with a reason, or give a constant per_run = true.",
        effect.unwrap_or_default()
    )
}

/// The signal of an outlier, and where it is in words.
fn outlier<'a>(fitted: &Fitted<'a>, finding: &Finding) -> Option<(&'a str, String)> {
    let &Finding::Outlier { run, series, index, distance } = finding else { return None };
    let (loaded, row) = (fitted.loaded, fitted.problem.origins[run][series][index]);
    let batchfit_ingest::Observation { signal, origin, run, time, .. } =
        loaded.dataset.observations[row as usize];
    let (signal, file) = (loaded.signal_name(signal as usize), loaded.file_name(origin));
    // A row may hold several runs, and stand on several sheets.
    let run = (loaded.dataset.runs.len() > 1)
        .then(|| format!("run {}, ", loaded.dataset.runs[run as usize]));
    let time = loaded
        .model
        .is_timed()
        .then(|| format!("at {}, ", quantity(time, loaded.units.label("time"))));
    let sample = String::from_iter(run.into_iter().chain(time));
    Some((signal, format!("{signal} in {file}, row {} ({sample}{distance:+.1} sd)", origin.row)))
}
