//! A simulation as a result, and its readings as a table that can be fitted.

use batchfit_report::result::{Analysis, InputFile, Observation, Provenance};
use batchfit_units::words::shortest;

use super::exhibits::{self, SolvedStudy};
use super::of_loaded;
use crate::analyses::simulate::{FixedStudy, Simulation};
use crate::error::Result;
use crate::study::LoadedStudy;
use crate::warning::entries;
use crate::wording::{count, delimited, list, rounded, titled};

/// More significant digits than any instrument gives.
const DIGITS: usize = 6;

/// `inputs` holds any result that values were taken from.
pub fn analysis(
    study: FixedStudy,
    simulation: Simulation<'_>,
    inputs: Vec<InputFile>,
) -> Result<Analysis> {
    let Simulation { experiment, curves, .. } = &simulation;
    let (loaded, exhibits) =
        (experiment.loaded, exhibits::of(&SolvedStudy::stated(experiment, curves))?);
    let left_out = simulation.left_out.iter();
    let left_out = left_out
        .map(|(signal, name)| format!("{signal} is left out, because {name} has no value."));
    let (signals, runs) = (list(&simulation.signals), count(experiment.runs.len(), "run"));
    let own = Analysis {
        verdict: format!("Simulated, not measured: {signals} in {runs}."),
        runs: experiment.runs.iter().map(|run| run.name.as_str().into()).collect(),
        fixed: experiment.fixed(),
        warnings: entries(&[study.warnings, simulation.warnings, exhibits.warnings].concat()),
        notes: [study.notes, left_out.collect(), exhibits.notes].concat(),
        derived: simulation.derived,
        noise: simulation.noise,
        curves: simulation.curves.into_iter().map(|one| one.curve).collect(),
        rate_curves: simulation.relations.into_values().collect(),
        observations: simulation.observations,
        tables: exhibits.tables,
        figures: exhibits.figures,
        provenance: Provenance { seed: simulation.seed, inputs, ..Provenance::default() },
        ..Analysis::default()
    };
    Ok(of_loaded("simulate", loaded, own))
}

/// A CSV file with a row for each sample and a column for each signal.
pub fn as_table(loaded: &LoadedStudy, simulation: &Simulation<'_>) -> Vec<u8> {
    let written = |value: f64| shortest(value, 1e-6..f64::INFINITY);
    let places = loaded.model.is_timed().then_some("time").into_iter();
    let places = places.chain(loaded.model.file().inputs.iter().map(String::as_str));
    let names = places.chain(simulation.signals.iter().copied());
    let header = names.map(|name| titled(name, loaded.units.label(name)));
    let mut rows = vec![Vec::from_iter(["run".to_owned()].into_iter().chain(header))];
    for run in simulation.observations.chunk_by(|a, b| a.run == b.run) {
        let samples = run.len() / simulation.signals.len();
        for (sample, Observation { run: name, time, inputs, .. }) in
            run[..samples].iter().enumerate()
        {
            // A spreadsheet would take such a name for a formula.
            let guard = if name.starts_with(['=', '+', '-', '@']) { "'" } else { "" };
            let mut row = vec![format!("{guard}{name}")];
            row.extend(time.iter().chain(inputs.values()).copied().map(written));
            row.extend(run[sample..].iter().step_by(samples).map(|one| {
                let sign = if one.below_limit { "<" } else { "" };
                format!("{sign}{}", written(rounded(one.value, DIGITS)))
            }));
            rows.push(row);
        }
    }
    delimited(rows, b',')
}
