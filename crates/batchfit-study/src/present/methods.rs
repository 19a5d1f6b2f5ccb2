//! The methods paragraph, from what was done.

use batchfit_report::result::{Estimate, Noise};
use indexmap::{IndexMap, IndexSet};

use super::VERSION;
use crate::fit::{FitResult, Fitted};
use crate::wording::{count, list, number, quantity};

pub fn sentences(result: &FitResult<'_>) -> Vec<String> {
    let Fitted { problem, experiment, loaded, options, fit } = &result.fitted;
    let (model, search, noises) = (&loaded.model, fit.search(), result.fitted.noise());
    let known =
        noises.iter().all(|one| one.model == "known" && one.correlation.is_none() && !one.robust);
    let censored =
        problem.series().flat_map(|one| &one.below_limit).filter(|&&below| below).count();
    let mut sentences = vec![format!(
        "The model ({}) was fitted to {} of {} from {} by {}, with batchfit {VERSION}.",
        model.equations().join("; "),
        count(fit.points(), "reading"),
        list(noises.iter().map(|noise| &noise.signal)),
        count(problem.to_fit.runs.len(), "run"),
        if known && censored == 0 { "weighted least squares" } else { "maximum likelihood" },
    )];
    let converted = |one: &batchfit_ingest::Calibration| {
        format!("Readings were converted with {}: {}.", one.method(), one.equation())
    };
    sentences.splice(0..0, loaded.dataset.calibrations.iter().map(converted));
    let several = problem.to_fit.runs.len() > 1;
    let (fixed, held_out) = (experiment.fixed(), experiment.runs.iter().filter(|run| run.held_out));
    for (before, names, after) in [
        (
            "All runs shared",
            names(&result.parameters, |p| several && p.run.is_none() && p.group.is_none()),
            "",
        ),
        ("Each group had its own", names(&result.parameters, |p| p.group.is_some()), ""),
        ("Each run had its own", names(&result.parameters, |p| several && p.run.is_some()), ""),
        ("The values of", names(&fixed, |_| true), " were fixed"),
        ("Held out and predicted:", held_out.map(|run| run.name.as_str()).collect(), ""),
    ] {
        sentences.extend((!names.is_empty()).then(|| format!("{before} {}{after}.", list(names))));
    }
    sentences.extend(super::variation::methods(result));
    sentences.extend(noises.iter().map(noise));
    if problem.series().any(|one| !one.relative_variances.is_empty()) {
        sentences.push("Means were weighted by their counts and their own standard deviations, each drawn towards the trend of all.".to_owned());
    }
    if censored > 0 {
        let readings = count(censored, "reading");
        sentences.push(format!(
            "{readings} known only to lie below a limit, or at most at zero, entered the likelihood as left-censored."
        ));
    }
    let reasons = Vec::from_iter(
        loaded.dataset.excluded.iter().map(|one| format!("{} ({})", one.what, one.reason)),
    );
    sentences.extend((!reasons.is_empty()).then(|| format!("Excluded: {}.", reasons.join("; "))));
    if !model.file().states.is_empty() {
        let sphere = model.file().sphere.as_ref().map_or_else(String::new, |_| {
            format!(", with {} orthogonal collocation points in the sphere", experiment.points())
        });
        sentences.push(format!("The equations and their sensitivities were integrated with adaptive steps at a relative tolerance of 1e-8{sphere}."));
    }
    sentences.push(format!(
        "A bounded Levenberg–Marquardt search was made from {} of a Sobol design (seed {}), of which {} reached the best fit.",
        count(search.sums_of_squares.len(), "start"), options.seed, search.reached()
    ));
    sentences.extend(intervals(result));
    sentences
}

/// The distinct names among the chosen estimates.
pub(super) fn names<'a>(
    estimates: impl IntoIterator<Item = &'a Estimate>,
    chosen: impl Fn(&Estimate) -> bool,
) -> Vec<&'a str> {
    let chosen = estimates.into_iter().filter(|estimate| chosen(estimate));
    IndexSet::<_>::from_iter(chosen.map(|estimate| estimate.name.as_str())).into_iter().collect()
}

fn noise(noise: &Noise) -> String {
    let floor = noise.floor.map(|floor| quantity(floor, noise.unit.as_deref()));
    let share =
        noise.fraction.map(|fraction| format!("{} % of the prediction", number(100.0 * fraction)));
    let size = match (floor, share) {
        (Some(floor), Some(share)) => format!("{floor} and {share}, added in quadrature"),
        (floor, share) => floor.or(share).unwrap_or_default(),
    };
    let how = match noise.model.as_str() {
        "known" => "stated",
        "assumed" => "assumed",
        _ => "estimated, with a correction for the fitted parameters,",
    };
    let measure = if noise.model == "lognormal" {
        "standard deviation of the logarithm"
    } else if noise.robust {
        "scale of the noise (Student's t, four degrees of freedom)"
    } else {
        "standard deviation"
    };
    let serial =
        noise.correlation.map(|rho| format!(", with first-order autocorrelation {rho:.3}"));
    let serial = serial.unwrap_or_default();
    format!("The {measure} of {} was {how} as {size}{serial}.", noise.signal)
}

fn intervals(FitResult { fitted, parameters, derived, .. }: &FitResult<'_>) -> Vec<String> {
    let all = || parameters.iter().chain(derived);
    let basis =
        fitted.fit.degrees_of_freedom().map_or("χ²(1)".into(), |nu| format!("F(1, {nu:.0})"));
    let basis = if fitted.fit.sds().any(|one| one.1 > 0.0) {
        "Student's t with those degrees of freedom".into()
    } else {
        basis
    };
    let refits = fitted.options.resamples;
    let methods = [
        ("profile", format!("from the profile likelihood, with a threshold from {basis}")),
        ("bootstrap", format!("from percentiles of {refits} parametric bootstrap refits")),
        ("wald", "from the information matrix (Wald), on the log scale for positive values".into()),
    ];
    // The constants need not be listed again where a sentence holds for all of them.
    let constants = names(all(), |estimate| !estimate.initial && estimate.interval.is_some());
    let whose = |names: Vec<&str>| match constants.len() > 1
        && constants.iter().all(|name| names.contains(name))
    {
        true => "the constants".to_owned(),
        false => list(names),
    };
    let of_method = |(method, how): (&str, String)| {
        let names = names(all(), |estimate| estimate.interval.as_deref() == Some(method));
        (!names.is_empty()).then(|| format!("The 95 % intervals of {} are {how}.", whose(names)))
    };
    let mut causes = IndexMap::<_, Vec<_>>::new();
    for cause in IndexSet::<_>::from_iter(all().flat_map(|estimate| &estimate.includes)) {
        causes
            .entry(whose(names(all(), |estimate| estimate.includes.contains(cause))))
            .or_default()
            .push(cause);
    }
    let included = |(names, causes): (String, Vec<_>)| {
        format!("The intervals of {names} include the uncertainty of {}.", list(causes))
    };
    methods.into_iter().filter_map(of_method).chain(causes.into_iter().map(included)).collect()
}
