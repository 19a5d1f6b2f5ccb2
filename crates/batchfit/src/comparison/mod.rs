//! Ranks models by AICc, and tests nested ones against each other.

mod exhibits;
mod nesting;

use batchfit_estimate::statistics::likelihood_ratio_tail;
use batchfit_report::result::{Analysis, Comparison, NestedTest, Ranked};

use crate::failure::Failure;
use crate::fitting::{FitSettings, Fitted, pose, warning};
use crate::progress::Progress;
use crate::study::{Loaded, Study};
use crate::wording::list;

/// A model this far behind the best in AICc is twenty times less likely, and counts as beaten.
const BEATEN_BY: f64 = 6.0;

pub fn compare(
    studies: Vec<Study>,
    settings: &FitSettings,
    progress: &Progress,
) -> Result<Analysis, Failure> {
    let loaded = load_alike(studies)?;
    let posed = loaded.iter().map(pose).collect::<Result<Vec<_>, _>>()?;
    let mut fits: Vec<(Fitted<'_>, Analysis)> = Vec::new();
    for posed in &posed {
        let (mut fitted, mut result) = (posed.fit(settings, progress)?, Analysis::default());
        fitted.describe(settings, progress, &mut result)?;
        fits.push((fitted, result));
    }
    let (ranking, order) = rank(&fits);
    let fits: Vec<&(Fitted<'_>, Analysis)> = order.iter().map(|&index| &fits[index]).collect();
    let pairs = (0..fits.len()).flat_map(|small| (0..fits.len()).map(move |large| (small, large)));
    let test = |(small, large): (usize, usize)| {
        let (extra, on_boundary) = nesting::nested(&fits[small].0, &fits[large].0)?;
        let drop = (ranking[small].deviance - ranking[large].deviance).max(0.0);
        let p_value = likelihood_ratio_tail(drop, extra, on_boundary);
        Some(NestedTest {
            smaller: ranking[small].model.clone(),
            larger: ranking[large].model.clone(),
            drop,
            extra,
            on_boundary,
            p_value,
        })
    };
    let comparison = Comparison { tests: pairs.filter_map(test).collect(), models: ranking };

    let mut analysis =
        Analysis { model: None, points: fits[0].1.points, ..loaded[0].analysis("compare") };
    analysis.provenance.settings.shift_remove("model");
    for other in &loaded[1..] {
        other.study.model_file().inspect(|path| other.study.record_input(&mut analysis, path));
    }
    settings.record(&mut analysis);
    let best = &comparison.models[0].model;
    let doubts = fits[0].1.warnings.iter().filter(|warning| {
        ["lack-of-fit", "pattern", "autocorrelated", "not-converged"]
            .contains(&warning.code.as_str())
    });
    analysis.warnings.extend(
        doubts.map(|doubt| warning(&doubt.code, format!("Even for {best}: {}", doubt.message))),
    );
    analysis.verdict = verdict(&comparison);
    analysis.methods = vec![
        "Each model was fitted to the same readings by maximum likelihood and ranked by AICc, counting the parameters of the noise.".to_owned(),
        "Nested models were compared by a likelihood-ratio test, against a mixture of χ² distributions where the smaller model lies on a boundary of the larger.".to_owned(),
    ];
    let results: Vec<&Analysis> = fits.iter().map(|fit| &fit.1).collect();
    exhibits::add(&comparison, &results, &mut analysis);
    analysis.comparison = Some(comparison);
    Ok(analysis)
}

/// Loads each study without the settings that only the other models have a parameter for.
fn load_alike(mut studies: Vec<Study>) -> Result<Vec<Loaded>, Failure> {
    let models = studies.iter().map(Study::model).collect::<Result<Vec<_>, _>>()?;
    for (study, own) in studies.iter_mut().zip(&models) {
        let keep = |name: &str| {
            own.parameter_index(name).is_some()
                || models.iter().all(|model| model.parameter_index(name).is_none())
        };
        study.file.parameters.retain(|name, _| keep(name));
        study.file.runs.values_mut().for_each(|settings| settings.retain(|name, _| keep(name)));
    }
    let loaded = studies.iter().map(Study::load).collect::<Result<Vec<_>, _>>()?;
    let signals = |loaded: &Loaded| {
        list(&loaded.dataset.signals.iter().map(|signal| &signal.name).collect::<Vec<_>>())
    };
    let readings = |loaded: &Loaded| {
        let mut values: Vec<f64> =
            loaded.dataset.observations.iter().map(|observation| observation.value).collect();
        values.sort_by(f64::total_cmp);
        values
    };
    if let Some(other) = loaded[1..].iter().find(|other| readings(other) != readings(&loaded[0])) {
        let [first, second] = [&loaded[0], other].map(|one| {
            format!("{} reads {}", one.study.model_name().unwrap_or_default(), signals(one))
        });
        return Err(other.study.error(
            &[],
            format!("models can be compared only on the same readings, but {first} and {second}"),
        ));
    }
    Ok(loaded)
}

/// The models from the best down, and where each was among the fits.
fn rank(fits: &[(Fitted<'_>, Analysis)]) -> (Vec<Ranked>, Vec<usize>) {
    let of_fit = |(index, (fitted, result)): (usize, &(Fitted<'_>, Analysis))| {
        let (deviance, count) = fitted.fit.deviance();
        let (k, n) = (count as f64, fitted.fit.points() as f64);
        let aicc = (n > k + 1.0).then(|| deviance + 2.0 * k * n / (n - k - 1.0));
        let model =
            fitted.posed.experiment.loaded.study.model_name().unwrap_or_default().to_owned();
        let parameters =
            result.parameters.iter().filter(|parameter| parameter.run.is_none()).cloned().collect();
        (Ranked { model, parameter_count: count, deviance, aicc, weight: None, parameters }, index)
    };
    let mut ranked: Vec<_> = fits.iter().enumerate().map(of_fit).collect();
    ranked.sort_by(|a, b| {
        a.0.aicc.unwrap_or(f64::INFINITY).total_cmp(&b.0.aicc.unwrap_or(f64::INFINITY))
    });
    let best = ranked[0].0.aicc;
    let likelihood = |model: &Ranked| Some((-0.5 * (model.aicc? - best?)).exp());
    let total: f64 = ranked.iter().filter_map(|entry| likelihood(&entry.0)).sum();
    ranked.iter_mut().for_each(|(model, _)| {
        model.weight = likelihood(model).map(|likelihood| likelihood / total)
    });
    ranked.into_iter().unzip()
}

fn verdict(comparison: &Comparison) -> String {
    let best = &comparison.models[0];
    let Some(least) = best.aicc else {
        return "The data cannot choose: there are too few readings for any of these models."
            .to_owned();
    };
    let close = comparison.models[1..]
        .iter()
        .filter(|model| model.aicc.is_none_or(|aicc| aicc - least < BEATEN_BY));
    // A model that only adds something to the best, to no effect, is no rival to it.
    let extends_best = |name: &&str| {
        comparison
            .tests
            .iter()
            .any(|test| test.smaller == best.model && test.larger == *name && test.p_value > 0.05)
    };
    let (extensions, rivals): (Vec<&str>, Vec<&str>) =
        close.map(|model| model.model.as_str()).partition(extends_best);
    let name = best.model.as_str();
    let is_rejected = |rival: &&str| {
        comparison
            .tests
            .iter()
            .any(|test| test.smaller == *rival && test.larger == name && test.p_value < 0.05)
    };
    let choice = match (&rivals[..], &extensions[..]) {
        ([], []) => format!("The data prefer {name}."),
        ([], _) => format!("{name} is enough."),
        _ if rivals.iter().all(is_rejected) => {
            format!(
                "The data lean towards {name}: it passes the test against {}, but leads by too little to settle the choice.",
                list(&rivals)
            )
        }
        _ => format!("The data cannot choose between {}.", list(&[&[name], &rivals[..]].concat())),
    };
    if extensions.is_empty() {
        return choice;
    }
    format!(
        "{choice} The data show no sign of what {} would add to {name}, though they cannot rule it out.",
        list(&extensions)
    )
}
