//! Runs in which nothing lives. A growth model would explain them by growth and decay that cancel.

use std::collections::BTreeSet;

use batchfit_ingest::Observation;
use batchfit_ode::Role;

use super::LoadedStudy;
use crate::warning::WarningKind;
use crate::wording::list;

/// Biomass has grown if it rose by this share of the highest in any run; or if it doubled, and rose by the second.
const GROWN: [f64; 2] = [0.1, 0.025];
/// A run may lose this share of its substrate without growth; and one that is named a control, the second.
const LOST: [f64; 2] = [0.15, 0.4];
const MOST_NAMED: usize = 8;

impl LoadedStudy {
    /// The runs whose biomass does not grow, and whose substrate stays, as far as either was measured.
    pub fn idle_runs(&self) -> BTreeSet<usize> {
        let series = |role: Role| {
            let mut all = vec![Vec::new(); self.dataset.runs.len()];
            self.role(role)
                .into_iter()
                .flat_map(|name| self.readings(name))
                .for_each(|one| all[one.run as usize].push(one));
            all.iter_mut().for_each(|own: &mut Vec<&Observation>| {
                own.sort_by(|a, b| a.time.total_cmp(&b.time))
            });
            all
        };
        let (substrate, biomass) = (series(Role::Substrate), series(Role::Biomass));
        let highest =
            |readings: &[&Observation]| readings.iter().map(|one| one.value).fold(0.0, f64::max);
        let most = highest(&biomass.concat());
        let is_idle = |&run: &usize| {
            let (s, x) = (&substrate[run][..], &biomass[run][..]);
            let lost = LOST
                [usize::from(self.dataset.flasks.get(run).is_some_and(|flask| flask.is_control))];
            let stays = s
                .first()
                .zip(s.last())
                .is_none_or(|(first, last)| last.value >= (1.0 - lost) * first.value);
            s.len().max(x.len()) > 1
                && stays
                && x.first().is_none_or(|first| {
                    let rise = highest(x) - first.value;
                    rise < GROWN[usize::from(rise > first.value)] * most
                })
        };
        (0..substrate.len()).filter(|_| self.model.is_timed()).filter(is_idle).collect()
    }

    /// A control is left out if it is idle, unless the study has something to say of it. Any other idle run is named.
    pub(super) fn leave_out_controls(&mut self) {
        let (dataset, file) = (&self.dataset, &self.study.file);
        let is_control = |&run: &usize| {
            let name = &dataset.runs[run];
            dataset.flasks[run].is_control
                && !file.runs.contains_key(name)
                && !file.hold_out.contains(name)
        };
        let controls = BTreeSet::from_iter((0..dataset.flasks.len()).filter(is_control));
        let all = self.idle_runs();
        let (idle, others) =
            (&all & &controls, all.difference(&controls).map(|&run| &dataset.runs[run]));
        let others = list(
            others
                .filter(|name| !file.runs.contains_key(*name) && !file.hold_out.contains(name))
                .take(MOST_NAMED),
        );
        if !others.is_empty() && all.len() < dataset.runs.len() {
            self.study.doubts.push(WarningKind::NoGrowth.saying(format!(
                "The readings show no growth and little removal in run {others}. Such a run is fitted like the others. If it has no living cells, put the word control in its name."
            )));
        }
        if !idle.is_empty() && idle.len() < dataset.runs.len() {
            let names = list(idle.iter().map(|&run| &dataset.runs[run]));
            self.study.remarks.push(format!("Not fitted, as controls in which nothing grows: {names}. An entry under [runs] keeps one in."));
            self.left_out = idle;
        }
    }
}
