//! Runs in which nothing lives. A growth model would explain them by growth and decay that cancel.

use std::collections::BTreeSet;

use batchfit_ingest::{Flask, Observation};
use batchfit_ode::Role;
use batchfit_units::words::some_of;

use super::LoadedStudy;
use crate::warning::{Warning, WarningKind};

/// Biomass has grown if it rose by this share of the highest in any run; or if it doubled, and rose by the second.
const GROWN: [f64; 2] = [0.1, 0.025];
/// A run may lose this share of its substrate and be idle; the second, if it is named a control or its biomass
/// stays while that of others doubles.
const LOST: [f64; 2] = [0.15, 0.4];
/// A control has had a dose if it keeps this share of the highest reading of any run.
const DOSED: f64 = 0.02;
const MOST_NAMED: usize = 8;

/// A run that is called `abiotic` may lose any share. One that is only called a control may be a positive one.
fn is_called_lifeless(flask: &Flask) -> bool {
    const WORDS: [&str; 9] = [
        "abiot",
        "steril",
        "uninoc",
        "killed",
        "autoclav",
        "no cell",
        "cell-free",
        "cell free",
        "no inoc",
    ];
    flask
        .conditions
        .iter()
        .any(|one| WORDS.iter().any(|word| one.text.to_lowercase().contains(word)))
}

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
        let others_double = biomass.iter().any(|x| {
            x.first().is_some_and(|first| highest(x) > 2.0 * first.value && highest(x) > 0.5 * most)
        });
        let is_idle = |&run: &usize| {
            let (s, x) = (&substrate[run][..], &biomass[run][..]);
            let flask = self.dataset.flasks.get(run).filter(|flask| flask.is_control);
            let is_outgrown = others_double && x.len() > 1;
            let lost = match flask {
                Some(flask) if is_outgrown || is_called_lifeless(flask) => f64::INFINITY,
                _ => LOST[usize::from(flask.is_some() || is_outgrown)],
            };
            let stays = s
                .first()
                .zip(s.last())
                .is_none_or(|(first, last)| lost > 1.0 || last.value >= (1.0 - lost) * first.value);
            s.len().max(x.len()) > 1
                && stays
                && x.first().is_none_or(|first| {
                    let rise = highest(x) - first.value;
                    rise < GROWN[usize::from(rise > first.value)] * most
                })
        };
        (0..substrate.len()).filter(|_| self.model.is_timed()).filter(is_idle).collect()
    }

    /// The idle runs that are controls or that are not, unless the study has something to say of them.
    fn idle(&self, are_controls: bool) -> BTreeSet<usize> {
        let (dataset, file, mut all) = (&self.dataset, &self.study.file, self.idle_runs());
        let are_all_idle = all.len() == dataset.runs.len();
        all.retain(|&run| {
            let name = &dataset.runs[run];
            !are_all_idle
                && dataset.flasks.get(run).is_some_and(|flask| flask.is_control) == are_controls
                && !self.study.named_runs.contains(name)
                && !file.hold_out.contains(name)
        });
        all
    }

    /// The runs that have cells, and are idle.
    pub fn stalled_runs(&self) -> BTreeSet<usize> {
        &self.idle(false) - &self.left_out
    }

    /// The controls that show how the substrate falls without cells.
    pub fn controls_of_loss(&self) -> BTreeSet<usize> {
        let Some(substrate) = self.model.file().names(Role::Substrate).first() else {
            return BTreeSet::new();
        };
        let most = self.readings(substrate).map(|one| one.value).fold(0.0, f64::max);
        let dosed = self
            .readings(substrate)
            .filter(|one| one.time > 0.0 && one.value > DOSED * most && !one.below_limit);
        // A control has no place in any group.
        let is_grouped = self.study.entries().any(|entry| entry.table.by.is_some());
        &self.idle(true) & &dosed.filter(|_| !is_grouped).map(|one| one.run as usize).collect()
    }

    /// Idle controls give the loss, if the model has one, and are left out otherwise. Other idle runs are named.
    pub fn set_controls_apart(&mut self) {
        let has_loss = !self.model.file().names(Role::Loss).is_empty();
        self.sterile = if has_loss { self.controls_of_loss() } else { BTreeSet::new() };
        self.left_out = &self.idle(true) - &self.sterile;
    }

    pub fn names_of(&self, runs: &BTreeSet<usize>) -> String {
        some_of(runs.iter().map(|&run| &self.dataset.runs[run]), MOST_NAMED)
    }

    /// What became of the controls.
    pub fn remarks_on_controls(&self) -> Vec<String> {
        let [sterile, left_out] =
            [&self.sterile, &(&self.left_out & &self.idle(true))].map(|runs| self.names_of(runs));
        let way_in = match self.study.is_automatic() {
            true => "The search for a model may still take the loss of substrate from them.",
            false => "An entry under [runs] keeps one in.",
        };
        let remarks = [
            (!sterile.is_empty()).then(|| {
                format!("Fitted as controls without cells, which give the loss: {sterile}.")
            }),
            (!left_out.is_empty()).then(|| {
                format!("Not fitted, as controls in which nothing grows: {left_out}. {way_in}")
            }),
        ];
        remarks.into_iter().flatten().collect()
    }

    /// For a command that takes such runs as they are.
    pub fn warning_of_stalled_runs(&self) -> Option<Warning> {
        let names = Some(self.names_of(&self.stalled_runs())).filter(|names| !names.is_empty())?;
        Some(WarningKind::NoGrowth.saying(format!(
            "The readings show no growth and little removal in run {names}. If such a run has no living cells, put the word control in its name."
        )))
    }
}
