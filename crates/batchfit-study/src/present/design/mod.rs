//! A plan as a result, with its bench sheet.

mod figures;
mod sheet;
mod summary;
mod tables;

use batchfit_report::result::{Analysis, Design, Run};

use super::{Outcome, of_loaded};
use crate::analyses::design::{DesignOptions, NewSource, Plan, PlannedStudy, Planning};
use crate::warning::entries;

/// The file with the lines to add to the study.
const ADDITIONS: &str = "add-to-study.txt";

pub fn outcome(study: &PlannedStudy, plan: Plan<'_>, options: &DesignOptions) -> Outcome {
    let Plan { planning, runs, planned, design, doubled, warnings } = plan;
    let (planning, loaded) = (&planning, &study.loaded);
    let study_additions = sheet::study_additions(planning, &runs, &planned, &study.loosened);
    let files = vec![
        (sheet::file_name(&loaded.study), sheet::sheet(planning, &planned)),
        (ADDITIONS.to_owned(), study_additions.clone().into_bytes()),
    ];
    let design = Design { study_additions, ..design };
    let is_plottable = loaded.model.file().inputs.len() < 2;
    let courses =
        if is_plottable { figures::courses(planning, &runs, &planned) } else { Vec::new() };
    let own = Analysis {
        verdict: summary::verdict(planning, runs.len(), &design, doubled),
        warnings: entries(&warnings),
        noise: planning.knowledge.fitted_noise.clone(),
        tables: vec![
            tables::plan_table(planning, &planned),
            tables::outlook_table(planning, &design),
            tables::additions_table(planning, &design),
        ],
        figures: [courses, vec![figures::widths(&design.constants)]].concat(),
        methods: summary::methods(planning, &design, options),
        runs: planned.into_iter().map(|run| Run::Planned(Box::new(run))).collect(),
        design: Some(design),
        provenance: options.provenance(),
        ..Analysis::default()
    };
    // How the old data were read is no part of a plan.
    let analysis =
        Analysis { notes: summary::limits(planning, &runs), ..of_loaded("design", loaded, own) };
    Outcome { analysis, files }
}

/// Which earlier run to copy a condition from that the plan gives no number for.
fn as_before(planning: &Planning<'_>, name: &str) -> String {
    let experiment = &planning.knowledge.experiment;
    let run = match planning.loaded.model.parameter_index(name).map(|p| &planning.setup.sources[p])
    {
        Some(NewSource::Like(earlier)) => experiment.free[earlier[0]].run,
        _ => None,
    };
    run.map_or("as before".to_owned(), |run| format!("as in run {}", experiment.runs[run].name))
}
