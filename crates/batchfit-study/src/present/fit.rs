//! A fit as a result.

use batchfit_ode::Role;
use batchfit_report::result::{Analysis, Provenance, Table};

use super::exhibits::{self, SolvedStudy};
use super::methods::{self, names};
use super::{calibration, headings, of_loaded, row, table, variation};
use crate::analyses::choice::Choice;
use crate::analyses::literature::{self, Literature};
use crate::analyses::per_run::RunByRun;
use crate::error::Result;
use crate::fit::{FitResult, Fitted, Score};
use crate::warning::{Warning, WarningKind, entries};
use crate::wording::list;

/// The whole result of `fit`, or of a comparison of groups.
pub fn analysis(
    command: &str,
    mut result: FitResult<'_>,
    per_run: RunByRun,
    literature: Literature,
    choice: Option<&Choice>,
) -> Result<Analysis> {
    let loaded = result.fitted.loaded;
    let exhibits = exhibits::of(&SolvedStudy::of_fit(&result))?;
    for (name, spec) in &loaded.model.file().curves {
        let Some(curve) = result.relations.get_mut(name) else { continue };
        let is_rate =
            loaded.role(Role::Rate).is_some_and(|rate| name == rate || spec.value == rate);
        if loaded.role(Role::Oxidation) == Some(name) {
            curve.classical.clone_from(&exhibits.oxidation);
        } else if is_rate {
            curve.classical.clone_from(&per_run.rates);
        }
    }
    let details = literature::details(loaded, &result.parameters);
    let references = literature.beside(&result.parameters);
    let dose = loaded.role(Role::Substrate).map(|substrate| format!("{substrate}_0"));
    let initial =
        Vec::from_iter(result.parameters.iter().filter(|one| Some(&one.name) == dose.as_ref()));
    let flasks = Vec::from_iter(super::experiment::flasks(&loaded.dataset, &initial));
    let series = exhibits::condition::figures(&result.fitted)?;
    let fit = own_part(result);
    let fit =
        choice.into_iter().fold(fit, |fit, choice| super::choice::told(fit, choice, &loaded.model));
    let own = Analysis {
        per_run: per_run.table,
        classical: per_run.classical,
        references,
        details,
        warnings: [fit.warnings, entries(&exhibits.warnings)].concat(),
        notes: [
            exhibits.notes,
            Vec::from_iter(per_run.no_law.into_iter().chain(literature.remark)),
        ]
        .concat(),
        tables: [Vec::from_iter(exhibits.tests), fit.tables, exhibits.tables, flasks].concat(),
        figures: [series, calibration::figures(&loaded.dataset), exhibits.figures].concat(),
        provenance: Provenance { inputs: literature.inputs, ..fit.provenance },
        ..fit
    };
    Ok(of_loaded(command, loaded, own))
}

/// What the fit itself shows.
fn own_part(result: FitResult<'_>) -> Analysis {
    let Fitted { fit, experiment, options, .. } = &result.fitted;
    Analysis {
        verdict: verdict(&result),
        methods: methods::sentences(&result),
        tables: Vec::from_iter(predictions(&result)),
        points: Some(fit.points()),
        sum_of_squares: Some(fit.sum_of_squares()),
        fixed: experiment.fixed(),
        warnings: entries(&result.warnings),
        noise: result.fitted.noise(),
        search: Some(result.fitted.search_record()),
        provenance: options.provenance(),
        parameters: [result.parameters, result.spreads.own].concat(),
        variation: result.spreads.variation,
        differences: result.differences.constants,
        rate_differences: result.differences.rates,
        derived: result.derived,
        correlation: result.correlation,
        profiles: result.profiles,
        curves: result.curves.into_iter().map(|one| one.curve).collect(),
        rate_curves: result.relations.into_values().collect(),
        ..Analysis::default()
    }
}

/// What another use of a fit than its own report has to say.
pub struct Purpose {
    pub verdict: String,
    pub warnings: Vec<Warning>,
    pub note: Option<String>,
    pub table: Table,
}

/// The fit's own part, with what its purpose adds.
pub fn for_purpose(command: &str, result: FitResult<'_>, purpose: Purpose) -> Analysis {
    let (loaded, fit) = (result.fitted.loaded, own_part(result));
    let own = Analysis {
        verdict: format!("{} {}", purpose.verdict, fit.verdict),
        warnings: [entries(&purpose.warnings), fit.warnings].concat(),
        notes: Vec::from_iter(purpose.note),
        tables: [fit.tables, vec![purpose.table]].concat(),
        ..fit
    };
    of_loaded(command, loaded, own)
}

fn verdict(result: &FitResult<'_>) -> String {
    let open = names(&result.parameters, |one| !one.initial && !one.determined);
    let mut known = names(&result.parameters, |one| !one.initial && one.determined);
    let partly = known.extract_if(.., |name| open.contains(name)).count() > 0;
    let (all_open, all_known, every) =
        (list(&open), list(&known), if partly { "every " } else { "" });
    let some =
        if result.parameters.iter().any(|one| one.group.is_some()) { "groups" } else { "runs" };
    let outcome = match (&known[..], &open[..]) {
        ([], []) => "Only initial values were fitted.".to_owned(),
        (_, []) => format!("The data determine {all_known}."),
        ([], _) if !partly => "The data determine none of the constants.".to_owned(),
        ([], _) => format!("The data determine {all_open} in some {some} only."),
        _ => format!("The data determine {all_known}, but not {every}{all_open}."),
    };
    let left_out = result
        .fitted
        .loaded
        .study
        .doubts
        .iter()
        .find(|one| one.kind == WarningKind::WeakComparison);
    // What a doubtful fit seems to determine is not worth saying.
    let loaded = result.fitted.loaded;
    let of_file = loaded.dataset.warnings.iter().map(|one| WarningKind::from_code(one.code));
    let others =
        [&loaded.study.doubts, &loaded.units.warnings, &result.warnings].into_iter().flatten();
    if of_file.chain(others.map(|one| one.kind.clone())).any(|kind| kind.casts_doubt()) {
        return String::new();
    }
    let sentences = [
        left_out.map(|one| one.message.clone()),
        variation::of_groups(result),
        Some(outcome),
        result.warnings.iter().any(|one| one.kind == WarningKind::RivalOptimum).then(|| {
            "But quite different values fit about as well, so quote the intervals alone.".to_owned()
        }),
        variation::of_runs(result),
    ];
    Vec::from_iter(sentences.into_iter().flatten()).join(" ")
}

fn predictions(result: &FitResult<'_>) -> Option<Table> {
    let rows = result.predictions.iter().map(|score| {
        let Score { run, signal, readings, mean_error, rms_error, rms_residual, r_squared } = score;
        let unit = result.fitted.loaded.units.label(signal).map(Into::into).unwrap_or_default();
        let numbers = [*readings as f64, *mean_error, *rms_error, *rms_residual, *r_squared];
        [row![&**run, &**signal], vec![unit], row![; numbers]].concat()
    });
    let mut note = "Errors are measured minus predicted. Constants fitted per run enter as their mean. An error near the noise, a ratio of 1, is as good as a prediction can be.".to_owned();
    let loose =
        list(names(&result.parameters, |one| one.run.is_some() && !one.initial && !one.determined));
    if !loose.is_empty() {
        note += &format!(
            " Not every run determines {loose}; the values where the search ended were used."
        );
    }
    let labels =
        ["Run", "Signal", "Unit", "Readings", "Mean error", "RMS error", "RMS error / noise", "R²"];
    let table =
        table("predictions", "Runs predicted without fitting them", headings(&labels), rows, &note);
    (!table.rows.is_empty()).then_some(table)
}
