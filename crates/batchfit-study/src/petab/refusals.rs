//! What PEtab cannot express.

use crate::warning::{Warning, WarningKind};
use batchfit_estimate::Correlation;
use indexmap::IndexSet;

use crate::error::Result;
use crate::fit::Fitted;
use crate::problem::{Experiment, FitProblem, Treatment};
use crate::study::LoadedStudy;
use crate::study::file::Between;
use crate::wording::{count, list};

fn refuse(loaded: &LoadedStudy, problems: &[String]) -> Result<()> {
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
pub fn before_fit(problem: &FitProblem<'_>) -> Result<()> {
    let loaded = problem.experiment.loaded;
    let (dataset, mut problems) = (&loaded.dataset, Vec::new());
    if let Some(name) = loaded.model.file().sphere.as_ref().map(|sphere| &sphere.name) {
        problems.push(format!("The model's [sphere] is a partial differential equation for {name}, and SBML has only ordinary ones."));
    }
    for (name, course) in loaded.courses.iter().filter(|one| one.1.between == Between::Linear) {
        problems.push(format!("{name} follows \"{}\" in straight lines, and the export has only steps. To export with those, write between = \"steps\".", course.column));
    }
    for entry in loaded.study.entries().filter(|entry| entry.table.varies == Some(true)) {
        problems.push(format!(
            "{0} varies between runs, and PEtab has no random effects. To export without that, remove varies from {0} under [parameters], or write per_run = true in its place.",
            entry.name
        ));
    }
    let fitted = problem.origins[..problem.to_fit.runs.len()].iter().flatten().flatten();
    let below = Vec::from_iter(
        fitted.map(|&row| &dataset.observations[row as usize]).filter(|one| one.below_limit),
    );
    for (index, (signal, noise)) in dataset.signals.iter().zip(&problem.to_fit.noise).enumerate() {
        let name = &signal.name;
        let below = Vec::from_iter(below.iter().filter(|one| one.signal as usize == index));
        problems.extend(below.first().map(|first| {
            format!(
                "{name} has {} below a detection limit, such as that in {}, row {}. To export a fit without such readings, list them under [[exclude]].",
                count(below.len(), "reading"),
                loaded.file_name(first.origin),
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

/// Takes out the variation that a fit has by default, and says so.
pub fn without_variation(problem: &mut FitProblem<'_>) -> Option<Warning> {
    std::mem::take(&mut problem.variation.varying).first()?;
    Some(WarningKind::NotExported.saying(
        "PEtab has no random effects, so the files and these numbers are for runs with identical constants. `batchfit fit` lets them vary between runs, and gives these numbers only with varies = false at the top of the study.",
    ))
}

/// Likewise for the weights that means have from their own scatter.
pub fn without_own_weights(problem: &mut FitProblem<'_>) -> Option<Warning> {
    let all = problem.to_fit.runs.iter_mut().flat_map(|run| &mut run.series);
    let weighted =
        all.map(|series| std::mem::take(&mut series.relative_variances).len()).sum::<usize>();
    (weighted > 0).then(|| WarningKind::NotExported.saying(
        "The files and these numbers do not weigh the means by their own standard deviations, as `batchfit fit` does.",
    ))
}

/// Likewise for zeros that stand for negative readings. Any other limit has been refused.
pub fn without_clipping(problem: &mut FitProblem<'_>) -> Option<Warning> {
    let all = problem.to_fit.runs.iter_mut().flat_map(|run| &mut run.series);
    let zeros = all
        .flat_map(|series| &mut series.below_limit)
        .map(|below| usize::from(std::mem::take(below)))
        .sum::<usize>();
    (zeros > 0).then(|| WarningKind::NotExported.saying(
        "The files and these numbers take each zero as measured. `batchfit fit` takes it for zero or less.",
    ))
}

/// Refuses what the fit found.
pub fn after_fit(fitted: &Fitted<'_>) -> Result<()> {
    let loaded = fitted.loaded;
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
            list(&sources)
        )),
        (!held.is_empty()).then(|| format!(
            "The files hold only the fitted runs, and so not {}, which hold_out names.",
            list(&held)
        )),
    ];
    messages.into_iter().flatten().map(|message| WarningKind::NotExported.saying(message)).collect()
}
