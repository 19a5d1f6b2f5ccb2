//! Table 3, and the classical estimates to set beside a fit.

use batchfit_report::result::{Analysis, Estimate, PerRun};

use super::{FitSettings, Intervals, estimates, pose};
use crate::classic::Growth;
use crate::failure::Failure;
use crate::progress::Progress;
use crate::study::Loaded;
use crate::study::file::{PerRunMethod, Setting, SettingTable};

/// The constants of Table 3.
const TABLED: [&str; 2] = ["Y", "b"];

pub fn add(
    loaded: &Loaded,
    settings: &FitSettings,
    analysis: &mut Analysis,
) -> Result<(), Failure> {
    let growth = Growth::applies(loaded).then(|| Growth::of(loaded)).transpose()?;
    if let Some(growth) = &growth {
        analysis.classical = growth.constants().0;
        if let Some(curve) = analysis.rate_curves.iter_mut().find(|curve| curve.y.label == "mu") {
            curve.classical = growth.rates();
        }
    }
    let varying = |estimate: &&Estimate| {
        estimate.run.as_ref().is_some_and(|run| !loaded.study.file.hold_out.contains(run))
    };
    let conditions = analysis
        .parameters
        .iter()
        .filter(|estimate| estimate.initial)
        .chain(&analysis.fixed)
        .filter(varying);
    let conditions: Vec<Estimate> = conditions.cloned().collect();
    let own = own_constants(analysis);
    analysis.per_run = if loaded.study.file.report.per_run == PerRunMethod::Fits {
        Some(PerRun {
            method: "a fit in which each run has its own".to_owned(),
            conditions,
            values: refit(loaded, settings)?,
        })
    } else if !own.is_empty() {
        Some(PerRun { method: "the global fit".to_owned(), conditions, values: own })
    } else {
        growth.map(|growth| growth.per_run(&TABLED)).filter(|table| !table.values.is_empty())
    };
    Ok(())
}

fn own_constants(analysis: &Analysis) -> Vec<Estimate> {
    analysis
        .parameters
        .iter()
        .filter(|estimate| estimate.run.is_some() && !estimate.initial)
        .cloned()
        .collect()
}

/// One run cannot give the constants of the rate law, so those stay shared.
fn refit(loaded: &Loaded, settings: &FitSettings) -> Result<Vec<Estimate>, Failure> {
    if loaded.model.parameter_index("Y").is_none() {
        return Err(loaded.study.error(&["report", "per_run"], "this needs a model with Y and b; for other constants, write per_run = true under [parameters]"));
    }
    let mut loaded = loaded.clone();
    for name in TABLED.into_iter().filter(|name| loaded.model.parameter_index(name).is_some()) {
        let table = loaded.study.file.parameters.get(name).map(Setting::table).unwrap_or_default();
        if table.value.is_none() {
            loaded.study.file.parameters.insert(
                name.to_owned(),
                Setting::Table(SettingTable { per_run: Some(true), ..table }),
            );
        }
    }
    let (posed, progress) = (pose(&loaded)?, Progress::hidden());
    let mut fitted = posed.fit(settings, &progress)?;
    let (found, mut analysis) =
        (estimates::find(&mut fitted, Intervals::Wald, &progress)?, Analysis::default());
    estimates::record(&fitted, &found, &mut analysis);
    Ok(own_constants(&analysis))
}
