//! The methods paragraph, from what was done.

use batchfit_report::result::{Analysis, Estimate, Noise};

use super::{FitSettings, Fitted};
use crate::wording::{count, list, number, quantity};

pub fn sentences(fitted: &Fitted<'_>, settings: &FitSettings, analysis: &Analysis) -> Vec<String> {
    let (experiment, problem) = (&fitted.posed.experiment, &fitted.posed.problem);
    let (model, search) = (&experiment.loaded.model, fitted.fit.search());
    let signals: Vec<&str> = analysis.noise.iter().map(|noise| noise.signal.as_str()).collect();
    let known = analysis
        .noise
        .iter()
        .all(|noise| noise.model == "known" && noise.correlation.is_none() && !noise.robust);
    let censored = problem
        .runs
        .iter()
        .flat_map(|run| &run.series)
        .flat_map(|series| &series.below_limit)
        .filter(|&&below| below)
        .count();
    let mut sentences = vec![format!(
        "The model ({}) was fitted to {} of {} from {} by {}, with batchfit {}.",
        model.equations().join("; "),
        count(fitted.fit.points(), "reading"),
        list(&signals),
        count(problem.runs.len(), "run"),
        if known && censored == 0 { "weighted least squares" } else { "maximum likelihood" },
        analysis.provenance.version,
    )];
    let mut say = |names: Vec<&str>, sentence: &dyn Fn(String) -> String| {
        sentences.extend((!names.is_empty()).then(|| sentence(list(&names))))
    };
    let several = problem.runs.len() > 1;
    say(names(&analysis.parameters, |p| several && p.run.is_none()), &|names| {
        format!("All runs shared {names}.")
    });
    say(names(&analysis.parameters, |p| several && p.run.is_some()), &|names| {
        format!("Each run had its own {names}.")
    });
    say(names(&analysis.fixed, |_| true), &|names| format!("The values of {names} were fixed."));
    say(
        experiment.runs.iter().filter(|run| run.held_out).map(|run| run.name.as_str()).collect(),
        &|runs| format!("Held out and predicted: {runs}."),
    );
    sentences.extend(analysis.noise.iter().map(noise));
    if censored > 0 {
        sentences.push(format!(
            "{} below a detection limit entered the likelihood as left-censored.",
            count(censored, "reading")
        ));
    }
    if !analysis.excluded.is_empty() {
        let reasons: Vec<String> = analysis
            .excluded
            .iter()
            .map(|excluded| format!("{} ({})", excluded.what, excluded.reason))
            .collect();
        sentences.push(format!("Excluded: {}.", reasons.join("; ")));
    }
    if !model.file().states.is_empty() {
        let sphere = model.file().sphere.as_ref().map_or_else(String::new, |_| {
            format!(", with {} orthogonal collocation points in the sphere", experiment.points())
        });
        sentences.push(format!("The equations and their sensitivities were integrated with adaptive steps at a relative tolerance of 1e-8{sphere}."));
    }
    sentences.push(format!(
        "A bounded Levenberg–Marquardt search was made from {} of a Sobol design (seed {}), of which {} reached the best fit.",
        count(search.sums_of_squares.len(), "start"), settings.seed, search.reached()
    ));
    sentences.extend(intervals(fitted, settings, analysis));
    sentences
}

/// The distinct names among the chosen estimates.
pub(super) fn names<'a>(
    estimates: impl IntoIterator<Item = &'a Estimate>,
    chosen: impl Fn(&Estimate) -> bool,
) -> Vec<&'a str> {
    let names: indexmap::IndexSet<&str> = estimates
        .into_iter()
        .filter(|estimate| chosen(estimate))
        .map(|estimate| estimate.name.as_str())
        .collect();
    names.into_iter().collect()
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
    let measure = if noise.robust {
        "scale of the noise (Student's t, four degrees of freedom)"
    } else {
        "standard deviation"
    };
    let serial = noise
        .correlation
        .map_or_else(String::new, |rho| format!(", with first-order autocorrelation {rho:.3}"));
    format!("The {measure} of {} was {how} as {size}{serial}.", noise.signal)
}

fn intervals(fitted: &Fitted<'_>, settings: &FitSettings, analysis: &Analysis) -> Vec<String> {
    let all = || analysis.parameters.iter().chain(&analysis.derived);
    let basis = fitted
        .fit
        .degrees_of_freedom()
        .map_or("χ²(1)".to_owned(), |degrees| format!("F(1, {degrees:.0})"));
    let methods = [
        ("profile", format!("from the profile likelihood, with a threshold from {basis}")),
        (
            "bootstrap",
            format!("from percentiles of {} parametric bootstrap refits", settings.resamples),
        ),
        (
            "wald",
            "from the information matrix (Wald), on the log scale for positive values".to_owned(),
        ),
    ];
    let of_method = |(method, how): (&str, String)| {
        let names = names(all(), |estimate| estimate.interval.as_deref() == Some(method));
        (!names.is_empty()).then(|| format!("The 95 % intervals of {} are {how}.", list(&names)))
    };
    let mut sentences: Vec<String> = methods.into_iter().filter_map(of_method).collect();
    let causes: indexmap::IndexSet<&String> =
        all().flat_map(|estimate| &estimate.includes).collect();
    for cause in causes {
        sentences.push(format!(
            "The intervals of {} include the uncertainty of {cause}.",
            list(&names(all(), |estimate| estimate.includes.contains(cause)))
        ));
    }
    sentences
}
