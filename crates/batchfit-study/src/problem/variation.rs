//! Which constants vary between the runs of a fit.

use batchfit_estimate::{NoiseKind, Problem, RunData, Varying};
use batchfit_ode::Role;

use super::Experiment;
use crate::error::Result;
use crate::study::LoadedStudy;

/// The inoculum's state, the aeration and the pipetting set these in each flask. Affinities and inhibition
/// belong to the enzymes.
const VARYING_ROLES: [Role; 4] = [Role::TopRate, Role::Yield, Role::Decay, Role::Lag];
/// The runs beyond one for each group that it takes to estimate a spread. With fewer, its uncertainty alone
/// would double an interval; but groups cannot be compared at all without it.
const FEWEST_SPARE_RUNS: usize = 4;
const FEWEST_FOR_GROUPS: usize = 2;
/// A run with fewer readings cannot show a value of its own.
const FEWEST_READINGS: usize = 3;

/// Why no constant varies by default.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Why {
    TooFewRuns,
    NoiseIsStated,
    StudySaysSo,
}

#[derive(Debug, Clone, Default)]
pub struct Variation {
    pub varying: Vec<Varying>,
    /// Those that the model's roles would have vary, and why they do not.
    pub withheld: Option<(Vec<Varying>, Why)>,
}

/// Whether a study lets constants vary, and has runs enough for that.
pub(super) fn can_show_a_spread(loaded: &LoadedStudy) -> bool {
    let apart = loaded.left_out.len() + loaded.sterile.len() + loaded.study.file.hold_out.len();
    let runs = loaded.dataset.runs.len().saturating_sub(apart);
    runs <= 1 || runs > FEWEST_SPARE_RUNS && loaded.study.file.varies != Some(false)
}

impl Variation {
    pub(super) fn of(experiment: &Experiment<'_>, problem: &Problem) -> Result<Self> {
        let (loaded, free) = (experiment.loaded, experiment.fitted_free());
        let (file, mut found, mut withheld) =
            (&loaded.study.file, Self::default(), (Vec::new(), Why::TooFewRuns));
        let is_stated = problem.noise.iter().all(|noise| noise.kind != NoiseKind::Automatic);
        let shared = Vec::from_iter((0..free.len()).filter(|&index| free[index].run.is_none()));
        for values in shared.chunk_by(|&a, &b| free[a].parameter == free[b].parameter) {
            let (declared, mut one) =
                (loaded.parameter(free[values[0]].parameter), Varying::default());
            let users = || {
                problem.runs.iter().filter(|run| {
                    run.directions.iter().flatten().any(|index| values.contains(index))
                })
            };
            let readings =
                |run: &RunData| run.series.iter().map(|series| series.values.len()).sum::<usize>();
            let spare = users()
                .filter(|run| readings(run) >= FEWEST_READINGS)
                .count()
                .saturating_sub(values.len());
            let is_grouped = free.iter().any(|free| free.group.is_some());
            let why = match () {
                () if file.varies == Some(false) => Some(Why::StudySaysSo),
                () if is_stated && file.varies.is_none() => Some(Why::NoiseIsStated),
                () => (spare < if is_grouped { FEWEST_FOR_GROUPS } else { FEWEST_SPARE_RUNS })
                    .then_some(Why::TooFewRuns),
            };
            let has_role = VARYING_ROLES
                .iter()
                .any(|&role| loaded.model.file().names(role).contains(&declared.name));
            one.parameters = values.to_vec();
            match (
                file.parameters.get(&declared.name).and_then(|setting| setting.table().varies),
                why,
            ) {
                (Some(true), _) if users().count() <= values.len() => {
                    let problem = "it cannot be seen to vary with only one run for each value. Add runs, or remove varies.";
                    return Err(loaded.study.error(&["parameters", &declared.name], problem));
                }
                (Some(true), _) => found.varying.push(one),
                (None, _) if declared.spec.varies && spare >= FEWEST_SPARE_RUNS => {
                    one.if_shown = true;
                    found.varying.push(one);
                }
                (None, Some(why)) if has_role => {
                    withheld.0.push(one);
                    withheld.1 = why;
                }
                (None, None)
                    if declared.state.is_none() && problem.parameters[values[0]].positive =>
                {
                    // Where lags differ, they differ by so much that the readings show it.
                    one.if_shown =
                        !has_role || loaded.model.file().names(Role::Lag).contains(&declared.name);
                    found.varying.push(one);
                }
                _ => {}
            }
        }
        found.withheld = Some(withheld).filter(|withheld| !withheld.0.is_empty());
        Ok(found)
    }
}
