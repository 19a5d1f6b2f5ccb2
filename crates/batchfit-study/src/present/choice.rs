//! What the search for a model chose, why, and what was as good.

use batchfit_ode::Model;
use batchfit_report::result::Analysis;

use super::{headings, row, table, to_decimals};
use crate::analyses::choice::{Choice, Outcome, Step};
use crate::wording::list;

fn law(step: &Step) -> &str {
    step.model.split('+').next().unwrap_or_default()
}

/// The fit of the chosen model, with the account of its choice.
pub fn told(fit: Analysis, choice: &Choice, model: &Model) -> Analysis {
    let of = |outcome: Outcome| {
        Vec::from_iter(choice.steps.iter().filter(move |step| step.outcome == outcome))
    };
    let of_law =
        of(Outcome::Taken).into_iter().filter(|step| step.is_of_law).map(|step| &step.change);
    // A process may be in for the sake of the controls, or have lost its part to a later one.
    let is_shown = |process: &&String| {
        let mut own = model
            .parameters()
            .iter()
            .filter(|one| one.spec.process.as_ref().is_some_and(|own| process.starts_with(own)));
        own.any(|constant| {
            fit.parameters.iter().any(|one| one.name == constant.name && one.lower.is_some())
        })
    };
    let (shown, doubtful): (Vec<_>, Vec<_>) = choice.processes.iter().partition(is_shown);
    let reasons = list(of_law.chain(shown).map(|reason| format!("for {reason}")));
    let mut sentence = match &*reasons {
        "" if !doubtful.is_empty() => format!("Model {}.", choice.model),
        "" => format!(
            "Model {}, the usual one for such data: nothing else that was tried fits clearly better.",
            choice.model
        ),
        _ => format!("Model {}, because the data call {reasons}.", choice.model),
    };
    sentence.extend((!doubtful.is_empty()).then(|| {
        format!(" It allows for {}, which the data neither show nor rule out.", list(doubtful))
    }));
    if let Some(others) = Some(list(of(Outcome::AsGood).iter().map(|step| law(step))))
        .filter(|names| !names.is_empty())
    {
        // A doubtful fit has no verdict of its own, and what is as good as that is of no interest.
        sentence.extend((!fit.verdict.is_empty()).then(|| format!(" About as good: {others}.")));
    }
    let row = |Step { change, gain, outcome, .. }: &Step| {
        let outcome = match outcome {
            Outcome::Taken => "taken",
            Outcome::Undone => "taken, and later dropped",
            Outcome::Possible => "not shown; the intervals allow for it",
            Outcome::AsGood => "about as good",
            Outcome::Worse => "worse",
        };
        row![&**change, to_decimals(Some((10.0 * gain).round() / 10.0 + 0.0), 1), outcome]
    };
    let worse = Some(list(of(Outcome::Worse).iter().map(|step| law(step))))
        .filter(|names| !names.is_empty());
    let note = format!(
        "{}The gain is in −2 ln(likelihood), over the best model before. A process must gain 6 for each of its constants, and another law 10 beyond 2 for each further constant.",
        worse.map(|names| format!("Worse: {names}. ")).unwrap_or_default()
    );
    let columns = headings(&["Change", "Gain", "Outcome"]);
    let tried = table(
        "models-tried",
        "Models tried",
        columns,
        choice.steps.iter().filter(|step| step.outcome != Outcome::Worse).map(row),
        &note,
    );
    let method = format!(
        "The model was chosen by a stepwise search from {}, in which a process entered at a gain of 6 in −2 ln(likelihood) for each of its constants, and another law at a gain of 10 in AIC. The intervals were widened to the profile of each process that did not enter.",
        choice.first
    );
    Analysis {
        verdict: format!("{} {sentence}", fit.verdict).trim_start().to_owned(),
        methods: [fit.methods, vec![method]].concat(),
        tables: fit.tables.into_iter().chain((!tried.rows.is_empty()).then_some(tried)).collect(),
        ..fit
    }
}
