//! The second step of the classical method: the model's own rate law through the runs' growth rates.

use batchfit_ingest::{Column, Condition, Dataset, Observation};
use batchfit_report::result::{Curve, Estimate};

use super::growth::Growth;
use crate::error::Error;
use crate::fit::{self, FitOptions, FitResult};
use crate::problem::FitProblem;
use crate::progress::Progress;
use crate::warning::{Warning, WarningKind};

/// The rate law has few constants and no equations to integrate, so a few starts find its optimum.
const STARTS: u32 = 8;

#[derive(Default)]
pub struct RateLaw {
    pub equation: String,
    pub parameters: Vec<Estimate>,
    pub derived: Vec<Estimate>,
    pub curve: Option<Curve>,
    pub warnings: Vec<Warning>,
}

/// The fit, or a warning that says why there is none.
pub fn fit(growth: &Growth<'_>, progress: &Progress) -> Result<RateLaw, Warning> {
    let not_fitted =
        |kind: WarningKind, reason| kind.saying(format!("The rate law was not fitted: {reason}."));
    let failed = |error: Error| not_fitted(WarningKind::NoRateLaw, error.to_string());
    if let Some(name) = growth.loaded.courses.keys().next() {
        return Err(not_fitted(WarningKind::NoRateLaw, format!("{name} changes during the runs")));
    }
    let law =
        growth.loaded.model.rate_law().map_err(|why| not_fitted(WarningKind::NoRateLaw, why))?;
    let constants =
        law.parameters().iter().filter(|p| !p.spec.given && p.spec.default.is_none()).count();
    if growth.rates().len() <= constants {
        let least = constants + 1;
        let reason = format!(
            "its {constants} constants need at least {least} runs with a dose and a growth phase"
        );
        return Err(not_fitted(WarningKind::TooFewRuns, reason));
    }
    let equation = law.equations()[..law.file().terms.len()].join("; ");
    let rates = rates_as_readings(growth, law.file().outputs.keys().cloned().collect());
    let loaded = growth.loaded.derive(law, rates).map_err(failed)?;
    let problem = FitProblem::new(&loaded, &progress.nested()).map_err(failed)?;
    let options = FitOptions { starts: Some(STARTS), ..FitOptions::default() };
    let FitResult { parameters, derived, mut curves, mut warnings, .. } =
        fit::fit(&problem, &options).map_err(failed)?;
    // An outlier would be named by its row, and a rate has none.
    warnings.retain(|warning| warning.kind != WarningKind::Outlier);
    let curve = curves.pop().map(|one| one.curve);
    Ok(RateLaw { equation, parameters, derived, curve, warnings })
}

fn rates_as_readings(growth: &Growth<'_>, signal: String) -> Dataset {
    let loaded = growth.loaded;
    let column =
        |name, unit| Column { name, unit: loaded.units.of(Some(unit)).unit, compound: None };
    let mut dataset = Dataset {
        runs: vec!["all".to_owned()],
        signals: vec![column(signal, "1/time")],
        inputs: vec![column(growth.substrate.to_owned(), growth.substrate)],
        files: loaded.dataset.files.clone(),
        ..Dataset::default()
    };
    dataset.inputs[0].compound = loaded.units.variable(growth.substrate).compound;
    let like = Observation {
        run: 0,
        signal: 0,
        time: 0.0,
        below_limit: false,
        ..loaded.dataset.observations[0]
    };
    for (row, (dose, value)) in (0..).zip(growth.rates()) {
        dataset.conditions.push(Condition { run: 0, values: vec![dose], origin: like.origin });
        dataset.observations.push(Observation { value, condition: Some(row), ..like });
    }
    dataset
}
