//! A plan in words: its verdict, its limits and its method.

use batchfit_report::result::{Design, Outlook};

use super::advice::{LIKELY, names};
use super::basis::PLANNING_DRAWS;
use super::rough::USUAL_SPREAD;
use super::{Planning, Request};
use crate::wording::{count, list, number, quantity};

impl Planning<'_> {
    pub fn verdict(&self, runs: usize, design: &Design) -> String {
        let wanted = || design.constants.iter().filter(|one| one.wanted);
        let settled =
            || wanted().filter(|one| one.half_width.is_none() && one.planned.chance >= LIKELY);
        let ratio = |one: &Outlook| Some((one.planned.half_width? / one.half_width?).ln());
        let ratios = Vec::from_iter(wanted().filter_map(ratio));
        let mut gains =
            Vec::from_iter(settled().next().map(|_| format!("determine {}", names(settled()))));
        if !ratios.is_empty() {
            let percent =
                (100.0 * (ratios.iter().sum::<f64>() / ratios.len() as f64).exp()).round();
            let narrowed = names(wanted().filter(|one| ratio(one).is_some()));
            gains.push(match ratios.len() {
                _ if wanted().all(|one| one.per_run) => {
                    format!("each give {narrowed} within intervals about {percent} % as wide as a run so far")
                }
                1 => format!("bring the interval of {narrowed} to about {percent} % of its width"),
                _ => {
                    format!("bring the intervals of {narrowed} to about {percent} % of their width")
                }
            });
        }
        let budget = match self.sampling.every {
            Some(_) => count(runs, "logged run"),
            None if runs == 1 => format!("1 run with {}", count(design.samples, "sample")),
            None => {
                format!("{} with {} in all", count(runs, "run"), count(design.samples, "sample"))
            }
        };
        let open =
            || wanted().filter(|one| one.half_width.is_none() && one.planned.chance < LIKELY);
        let left = open()
            .next()
            .filter(|_| !gains.is_empty())
            .map(|_| format!(" Within these limits, {} may stay undetermined.", names(open())));
        let gains = match gains.is_empty() {
            true => format!("may not be enough to determine {}", names(wanted())),
            false => format!("should {}", gains.join(", and ")),
        };
        let even = match design.even_samples_needed {
            _ if self.sampling.every.is_some() => String::new(),
            Some(needed) if needed <= design.samples => {
                " An evenly spaced plan would do as well.".to_owned()
            }
            Some(needed) => format!(
                " An evenly spaced plan would need about {needed} samples for the same precision."
            ),
            None => " An evenly spaced plan would not be as precise with eight times the samples."
                .to_owned(),
        };
        format!("{budget} {gains}.{}{even}", left.unwrap_or_default())
    }

    /// The limits that were in force, whether stated or taken from the study.
    pub fn limits(&self) -> Vec<String> {
        let (model, sampling) = (&self.loaded().model, self.sampling);
        let shown = |name: &str, value: f64| quantity(value, self.unit(name).as_deref());
        let range = |name: &str, low: f64, high: f64| match low < high {
            true => format!("{name} from {} to {}", number(low), shown(name, high)),
            false => format!("{name} = {}", shown(name, high)),
        };
        let conditions = self.setup.conditions.iter().map(|one| {
            range(
                &model.parameters()[one.parameter].name,
                one.levels[0],
                one.levels[one.levels.len() - 1],
            )
        });
        let inputs = model.file().inputs.iter().zip(&sampling.inputs);
        let ranges = Vec::from_iter(
            conditions.chain(inputs.map(|(name, ends)| range(name, ends[0], ends[1]))),
        );
        let mut notes = Vec::from_iter(
            (!ranges.is_empty())
                .then(|| format!("Limits: {} (--min, --max, --set).", list(&ranges))),
        );
        if model.is_timed() {
            let pace = match sampling.every {
                Some(every) => format!("logged every {} (--every)", shown("time", every)),
                None if sampling.choices.spacing == 0.0 => {
                    "sampled with replicates allowed (--spacing)".to_owned()
                }
                None => format!(
                    "sampled at least {} apart (--spacing)",
                    shown("time", sampling.choices.spacing)
                ),
            };
            let hours = match sampling.calendar {
                _ if sampling.every.is_some() => String::new(),
                Some(calendar) => format!(", {}", calendar.describe()),
                None => ", day and night (--hours)".to_owned(),
            };
            let duration = shown("time", sampling.duration);
            notes.push(format!("Runs last up to {duration} (--duration) and are {pace}{hours}."));
        }
        notes
    }

    pub fn methods(&self, design: &Design, request: &Request) -> Vec<String> {
        let source = if self.basis.has_data() {
            "that the data so far allow".to_owned()
        } else {
            format!(
                "within a factor of {} of rough estimates",
                request.spread.unwrap_or(USUAL_SPREAD)
            )
        };
        let wanted = names(design.constants.iter().filter(|one| one.wanted));
        vec![
            format!("The runs were planned with batchfit {}.", env!("CARGO_PKG_VERSION")),
            format!(
                "An exchange algorithm maximised the mean log-determinant of the Fisher information on {wanted} over {PLANNING_DRAWS} sets of parameter values {source}, with every other fitted value as a nuisance parameter."
            ),
            format!(
                "Fitted doses and inocula were taken to scatter by {} % around their aims.",
                number(100.0 * request.scatter)
            ),
            format!(
                "The expected intervals are Wald intervals, as medians over {} further sets.",
                self.basis.halves().1.len()
            ),
        ]
    }
}
