//! What PEtab cannot express.

use batchfit_estimate::Correlation;
use batchfit_report::result::Warning;
use indexmap::IndexSet;

use crate::experiment::{Experiment, Posed, Treatment};
use crate::failure::Failure;
use crate::fitting::{Fitted, warning};
use crate::study::Loaded;
use crate::wording::{count, list};

fn refuse(loaded: &Loaded, problems: &[String]) -> Result<(), Failure> {
    let lines: String = problems.iter().map(|problem| format!("\n  - {problem}")).collect();
    let problem =
        format!("nothing was exported, because PEtab cannot express all of this study:{lines}");
    if problems.is_empty() { Ok(()) } else { Err(loaded.study.error(&[], problem)) }
}

fn correlated(signal: &str) -> String {
    format!(
        "The noise of {signal} is correlated in time, and PEtab takes readings to be independent. To export a fit that does so too, write {signal} = {{ correlated = false }} under [noise]."
    )
}

/// Refuses what the study states.
pub fn before_fit(posed: &Posed<'_>) -> Result<(), Failure> {
    let loaded = posed.experiment.loaded;
    let (dataset, mut problems) = (&loaded.dataset, Vec::new());
    problems.extend(loaded.model.file().sphere.as_ref().map(|sphere| {
        format!(
            "The model's [sphere] is a partial differential equation for {}, and SBML has only ordinary ones.",
            sphere.name
        )
    }));
    let fitted = posed.origins[..posed.problem.runs.len()].iter().flatten().flatten();
    let below = Vec::from_iter(
        fitted.map(|&row| &dataset.observations[row as usize]).filter(|one| one.below_limit),
    );
    for (index, (signal, noise)) in dataset.signals.iter().zip(&posed.problem.noise).enumerate() {
        let name = &signal.name;
        let below = Vec::from_iter(below.iter().filter(|one| one.signal as usize == index));
        problems.extend(below.first().map(|first| {
            format!(
                "{name} has {} below a detection limit, such as that in {}, row {}. To export a fit without such readings, list them under [[exclude]].",
                count(below.len(), "reading"),
                dataset.files[first.origin.file as usize].name,
                first.origin.row
            )
        }));
        problems.extend(noise.robust.then(|| {
            format!("The robust noise of {name} follows Student's distribution, which PEtab lacks. Remove robust under [noise].")
        }));
        problems.extend((noise.correlation == Correlation::Serial).then(|| correlated(name)));
    }
    refuse(loaded, &problems)
}

/// Refuses what the fit found.
pub fn after_fit(fitted: &Fitted<'_>) -> Result<(), Failure> {
    let loaded = fitted.posed.experiment.loaded;
    let signals = loaded.dataset.signals.iter().zip(fitted.fit.noise());
    let serial = signals.filter(|entry| entry.1.correlation.is_some());
    refuse(loaded, &Vec::from_iter(serial.map(|entry| correlated(&entry.0.name))))
}

/// Names the parts of a study that have no bearing on its best fit, and so no place in the files.
pub fn outside_the_problem(experiment: &Experiment<'_>) -> Vec<Warning> {
    let loaded = experiment.loaded;
    let mut sources = IndexSet::<&str>::from_iter(
        loaded.dataset.shared_errors.iter().map(|error| error.source.as_str()),
    );
    for (index, parameter) in loaded.model.parameters().iter().enumerate() {
        let entries = experiment.settings.entries(index);
        if entries.iter().any(|entry| matches!(entry.1, Treatment::Fixed { sd: Some(_), .. })) {
            sources.insert(&parameter.name);
        }
    }
    let held =
        Vec::from_iter(experiment.runs.iter().filter(|run| run.held_out).map(|run| &run.name));
    let messages = [
        (!sources.is_empty()).then(|| format!(
            "The files do not carry the uncertainty of {}. It moves no estimate, but another tool's intervals will be narrower than these.",
            list(&Vec::from_iter(&sources))
        )),
        (!held.is_empty()).then(|| format!(
            "The files hold only the fitted runs, and so not {}, which hold_out names.",
            list(&held)
        )),
    ];
    messages.into_iter().flatten().map(|message| warning("not-exported", message)).collect()
}
