//! All that is said of a run's phases: by the study's `[[phases]]` and `[[events]]`, and by the logger's comments.

use batchfit_ingest::oxygen::{Hint, PhaseKind};
use batchfit_ode::Value;

use super::{Addition, Log, comments};
use crate::error::Result;
use crate::study::Study;
use crate::study::file::{PhaseName, PhaseSpec};
use crate::wording::quantity;

pub struct Told {
    pub hint: Hint,
    pub dose: Option<Addition>,
}

impl Study {
    /// The study's come first. `times` are those of the run's readings.
    pub(super) fn hints(&self, log: &Log<'_>, run: usize, times: &[f64]) -> Result<Vec<Told>> {
        let (runs, mut told) = (&log.dataset.runs, Vec::new());
        let is_own = |name: &Option<String>| name.as_ref().is_none_or(|name| *name == runs[run]);
        for (number, spec) in (1..).zip(&self.file.phases) {
            let keys = ["phases", &format!("{number}")];
            if let Some(name) = spec.run.as_ref().filter(|name| !runs.contains(name)) {
                return Err(self.unknown(&keys, name, "run", runs));
            } else if is_own(&spec.run) {
                told.push(self.stated_phase(
                    log,
                    &keys,
                    spec,
                    times.last().copied().unwrap_or(0.0),
                )?);
            }
        }
        for (number, spec) in (1..).zip(&self.file.events).filter(|one| is_own(&one.1.run)) {
            let (keys, Some(amount)) =
                (["events", &format!("{number}")], spec.add.get(log.substrate))
            else {
                continue;
            };
            let dose = Some(Addition { amount: self.quantity(&keys, amount)?, compound: None });
            told.push(Told {
                hint: Hint::near(PhaseKind::Pulse, self.time_in(log, &keys, &spec.time)?),
                dose,
            });
        }
        let own = Vec::from_iter(
            log.dataset
                .observations
                .iter()
                .filter(|one| one.run as usize == run && one.signal as usize == log.signal),
        );
        for comment in &log.dataset.comments {
            let Some((kind, dose)) = comments::meaning(&comment.text) else { continue };
            // A comment may have a row of its own, just before the reading that it is for.
            let (file, rows) = (comment.origin.file, comment.origin.row..comment.origin.row + 3);
            let reading =
                own.iter().find(|one| one.origin.file == file && rows.contains(&one.origin.row));
            told.extend(reading.map(|one| Told { hint: Hint::near(kind, one.time), dose }));
        }
        let restarts = log.restarts.iter().filter(|one| one.run == run);
        told.extend(restarts.map(|one| {
            let mut hint = Hint::near(PhaseKind::Gap, one.from);
            hint.to = Some(one.to);
            Told { hint, dose: None }
        }));
        Ok(told)
    }

    fn stated_phase(
        &self,
        log: &Log<'_>,
        keys: &[&str],
        spec: &PhaseSpec,
        last: f64,
    ) -> Result<Told> {
        let (from, to) = (
            self.time_in(log, keys, &spec.from)?,
            spec.to.as_ref().map(|to| self.time_in(log, keys, to)).transpose()?,
        );
        let kind = match spec.kind {
            PhaseName::Baseline => PhaseKind::Baseline,
            PhaseName::AirOff => PhaseKind::AirOff,
            PhaseName::Reaeration => PhaseKind::Reaeration,
            PhaseName::Pulse => PhaseKind::Pulse,
            PhaseName::Unused => PhaseKind::Unused,
        };
        let problem = match to {
            _ if from >= last => format!(
                "it begins after the last reading, at {}. Count from the start of the log, and write the unit, as in from = \"90 min\".",
                quantity(last, Some(log.time_unit.to_string()))
            ),
            Some(to) if to <= from => "`to` must be later than `from`".to_owned(),
            None if matches!(kind, PhaseKind::Baseline | PhaseKind::Unused) => {
                "say with `to` where it ends".to_owned()
            }
            _ if spec.dose.is_some() && kind != PhaseKind::Pulse => {
                "only a pulse has a dose".to_owned()
            }
            _ => {
                let amount =
                    spec.dose.as_ref().map(|dose| self.quantity(keys, dose)).transpose()?;
                return Ok(Told {
                    hint: Hint::exactly(kind, from, to),
                    dose: amount.map(|amount| Addition { amount, compound: None }),
                });
            }
        };
        Err(self.error(keys, problem))
    }

    fn time_in(&self, log: &Log<'_>, keys: &[&str], value: &Value) -> Result<f64> {
        let given = self.quantity(keys, value)?;
        let factor = given
            .unit
            .map_or(Ok(1.0), |own| own.factor_to(log.time_unit, None))
            .map_err(|error| self.error(keys, error))?;
        Some(given.value * factor)
            .filter(|time| (0.0..f64::INFINITY).contains(time))
            .ok_or_else(|| self.error(keys, "a time must be zero or later"))
    }
}
