//! Table 3, and the classical estimates to set beside a fit.

use batchfit_ode::Role;
use batchfit_report::result::{Estimate, PerRun};

use super::classic::growth::Growth;
use super::classic::rate_law;
use crate::error::Result;
use crate::fit::{self, FitOptions, FitResult, Fitted, Intervals};
use crate::problem::FitProblem;
use crate::progress::Progress;
use crate::study::LoadedStudy;
use crate::study::file::{PerRunMethod, Setting, SettingTable};
use crate::warning::WarningKind;

#[derive(Default)]
pub struct RunByRun {
    /// The classical estimates of the fit's constants.
    pub classical: Vec<Estimate>,
    /// The (dose, growth rate) of each run, by the classical method.
    pub rates: Vec<(f64, f64)>,
    /// Why the model's rate law has no classical estimates.
    pub no_law: Option<String>,
    pub table: Option<PerRun>,
}

/// The part that needs no fit.
pub fn classical(loaded: &LoadedStudy, progress: &Progress) -> Result<RunByRun> {
    let Some(growth) = Growth::of(loaded)? else {
        let why = "There are no classical estimates, because lines through all the solids give no rates of the degraders.";
        return Ok(RunByRun {
            no_law: loaded.role(Role::Inert).map(|_| why.to_owned()),
            ..RunByRun::default()
        });
    };
    // One classical curve through runs of several groups or temperatures would stand for none of them.
    let is_mixed = loaded.model.parameters().iter().any(|one| one.spec.condition.is_some())
        || loaded.study.entries().any(|entry| entry.table.by.is_some());
    if is_mixed {
        return Ok(RunByRun {
            table: Some(growth.per_run()).filter(|table| !table.values.is_empty()),
            ..RunByRun::default()
        });
    }
    let law = rate_law::fit(&growth, progress).map(|law| law.parameters);
    let why = law.as_ref().err().filter(|why| why.kind == WarningKind::NoRateLaw);
    Ok(RunByRun {
        no_law: why.map(|why| format!("Classical column: {}", why.message)),
        classical: [law.unwrap_or_default(), growth.means()].concat(),
        rates: growth.rates(),
        table: Some(growth.per_run()).filter(|table| !table.values.is_empty()),
    })
}

/// The same, with Table 3 from the fit if that has, or is asked for, constants of each run.
pub fn beside(result: &FitResult<'_>, all: RunByRun) -> Result<RunByRun> {
    let Fitted { loaded, experiment, .. } = &result.fitted;
    let (method, values) = match own_constants(result) {
        _ if loaded.study.file.report.per_run == PerRunMethod::Fits => {
            ("a fit in which each run has its own", refit(&result.fitted)?)
        }
        own if own.is_empty() => return Ok(all),
        own => ("the global fit", own),
    };
    let initial = result.parameters.iter().filter(|estimate| estimate.initial).cloned();
    let mut conditions = Vec::from_iter(initial.chain(experiment.fixed()));
    conditions.retain(|one| {
        one.run.as_ref().is_some_and(|run| !loaded.study.file.hold_out.contains(run))
    });
    Ok(RunByRun { table: Some(PerRun { method: method.to_owned(), conditions, values }), ..all })
}

fn own_constants(result: &FitResult<'_>) -> Vec<Estimate> {
    result.parameters.iter().filter(|one| one.run.is_some() && !one.initial).cloned().collect()
}

/// Each run gets its own yield and decay. One run cannot give the constants of the rate law, so those
/// stay shared.
fn refit(fitted: &Fitted<'_>) -> Result<Vec<Estimate>> {
    let mut loaded = fitted.loaded.clone();
    if loaded.role(Role::Yield).is_none() {
        return Err(loaded.study.error(&["report", "per_run"], "this needs a model with Y and b; for other constants, write per_run = true under [parameters]"));
    }
    for name in [Role::Yield, Role::Decay].into_iter().filter_map(|role| fitted.loaded.role(role)) {
        let parameters = &mut loaded.study.file.parameters;
        let table = parameters.get(name).map(Setting::table).unwrap_or_default();
        if table.value.is_none() {
            parameters.insert(
                name.into(),
                Setting::Table(SettingTable {
                    per_run: Some(true),
                    varies: None,
                    by: None,
                    ..table
                }),
            );
        }
    }
    let problem = FitProblem::new(&loaded, &fitted.problem.predictor.progress.nested())?;
    let options = FitOptions { intervals: Intervals::Wald, ..fitted.options.clone() };
    Ok(own_constants(&fit::fit(&problem, &options)?))
}
