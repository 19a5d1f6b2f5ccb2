//! A plan in words: its verdict, its limits and its method.

use batchfit_estimate::design::Run;
use batchfit_estimate::statistics::mean;
use batchfit_report::result::{Design, Outlook};

use crate::analyses::design::{DesignOptions, LIKELY, PLANNING_DRAWS, Planning, names};
use crate::wording::{count, list, number, percent, quantity};

pub fn verdict(
    planning: &Planning<'_>,
    runs: usize,
    design: &Design,
    doubled: Option<[f64; 2]>,
) -> String {
    let wanted = || design.constants.iter().filter(|one| one.wanted);
    let settled =
        || wanted().filter(|one| one.half_width.is_none() && one.planned.chance >= LIKELY);
    let ratio = |one: &Outlook| Some((one.planned.half_width? / one.half_width?).ln());
    let ratios = Vec::from_iter(wanted().filter_map(ratio));
    let mut gains =
        Vec::from_iter(settled().next().map(|_| format!("determine {}", names(settled()))));
    if !ratios.is_empty() {
        let percent = (100.0 * mean(ratios.iter().copied()).exp()).round();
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
    let budget = match planning.sampling.every {
        Some(_) => count(runs, "logged run"),
        None if runs == 1 => format!("1 run with {}", count(design.samples, "sample")),
        None => {
            format!("{} with {} in all", count(runs, "run"), count(design.samples, "sample"))
        }
    };
    let open = || wanted().filter(|one| one.half_width.is_none() && one.planned.chance < LIKELY);
    let left = open()
        .next()
        .filter(|_| !gains.is_empty())
        .map(|_| format!(" Within these limits, {} may stay undetermined.", names(open())));
    let gains = match gains.is_empty() {
        true => format!("may not be enough to determine {}", names(wanted())),
        false => format!("should {}", gains.join(", and ")),
    };
    let even = match design.even_samples_needed {
        _ if planning.sampling.every.is_some() => String::new(),
        Some(needed) if needed <= design.samples => {
            " An evenly spaced plan would do as well.".to_owned()
        }
        Some(needed) => format!(
            " An evenly spaced plan would need about {needed} samples for the same precision."
        ),
        None => " An evenly spaced plan would not be as precise with eight times the samples."
            .to_owned(),
    };
    let twice = doubled.map(|shares| {
        let [runs, samples] = shares.map(|share| (100.0 * (1.0 - share)).round());
        format!(" Twice the flasks would narrow the intervals by a further {runs} %, and twice the samples in each by {samples} %.")
    });
    format!("{budget} {gains}.{}{even}{}", left.unwrap_or_default(), twice.unwrap_or_default())
}

/// The limits that were in force, whether stated or taken from the study.
pub fn limits(planning: &Planning<'_>, runs: &[Run]) -> Vec<String> {
    let (model, sampling) = (&planning.loaded.model, &planning.sampling);
    let shown = |name: &str, value: f64| quantity(value, planning.unit(name).as_deref());
    let range = |name: &str, low: f64, high: f64| match low < high {
        true => format!("{name} from {} to {}", number(low), shown(name, high)),
        false => format!("{name} = {}", shown(name, high)),
    };
    let conditions = planning.setup.conditions.iter().map(|one| {
        let name = &model.parameters()[one.parameter].name;
        range(name, one.levels[0], one.levels[one.levels.len() - 1])
    });
    let inputs = model.file().inputs.iter().zip(&sampling.inputs);
    let ranges =
        Vec::from_iter(conditions.chain(inputs.map(|(name, ends)| range(name, ends[0], ends[1]))));
    let mut notes = Vec::from_iter(
        (!ranges.is_empty()).then(|| format!("Limits: {} (--min, --max, --set).", list(&ranges))),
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
    let spreads = planning.unknowns.iter().filter(|one| one.departs).map(|one| {
        format!(
            "{} in {}",
            percent(one.unknown.precision.powf(-0.5)),
            model.parameters()[one.parameter].name
        )
    });
    notes.push(match list(spreads) {
        spreads if spreads.is_empty() => {
            "New flasks are taken to be all alike (--flask-spread).".to_owned()
        }
        spreads => format!("New flasks are taken to differ by {spreads} (--flask-spread)."),
    });
    notes.extend(
        planning
            .setup
            .groups
            .iter()
            .map(|(by, group)| format!("New runs are of {group} (--set {by}=...).")),
    );
    let reached = planning.reached(runs);
    notes.extend(reached.map(|flags| {
        format!("The plan goes to the limits of {flags}; wider ones would tell more.")
    }));
    if planning.loaded.study.file.events.iter().any(|event| event.run.is_some()) {
        notes.push("New runs have only the [[events]] that name no run.".to_owned());
    }
    notes
}

pub fn methods(planning: &Planning<'_>, design: &Design, options: &DesignOptions) -> Vec<String> {
    let source = if planning.knowledge.has_data() {
        "that the data so far allow".to_owned()
    } else {
        format!("within a factor of {} of rough estimates", options.spread())
    };
    let wanted = names(design.constants.iter().filter(|one| one.wanted));
    vec![
        format!("The runs were planned with batchfit {}.", env!("CARGO_PKG_VERSION")),
        format!(
            "An exchange algorithm maximised the mean log-determinant of the Fisher information on {wanted} over {PLANNING_DRAWS} sets of parameter values {source}, with every other fitted value as a nuisance parameter."
        ),
        format!(
            "Fitted doses and inocula were taken to scatter by {} % around their aims.",
            number(100.0 * options.scatter())
        ),
        format!(
            "The expected intervals are Wald intervals, as medians over {} further sets.",
            planning.judge.draws().len()
        ),
    ]
}
