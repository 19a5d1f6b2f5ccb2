//! What stands in the way of a plan: too small a budget, narrow limits, or a missing signal.

use batchfit_estimate::design::Run;
use batchfit_estimate::statistics::percentile;
use batchfit_report::result::{Design, Outlook};

use super::Planning;
use super::new_runs::Course;
use crate::error::{Result, refuse};
use crate::warning::{Warning, WarningKind};
use crate::wording::{count, list};

/// A constant counts as settled by a plan if it is determined for this share of the draws.
pub const LIKELY: f64 = 0.8;
/// A plan that determines nothing for this share of the draws is refused.
const HOPELESS: f64 = 0.1;
/// To tell a small budget from narrow limits, a plan is also judged with this many times the readings.
const AMPLE: f64 = 100.0;
/// A signal this many times its highest reading is far beyond what its noise was judged on.
const FAR: f64 = 3.0;

pub fn names<'a>(constants: impl Iterator<Item = &'a Outlook>) -> String {
    list(constants.map(|one| one.name.as_str()))
}

impl Planning<'_> {
    /// Refuses a budget with no more readings than the values that they must give.
    pub fn check_budget(&self) -> Result<()> {
        let (choices, parameters) = (&self.sampling.choices, self.loaded.model.parameters());
        let (runs, signals) = (choices.runs, self.signals.len());
        let samples = choices.samples.unwrap_or(runs * choices.places.len());
        let of_kind = |per_run: bool| {
            let unknowns =
                self.unknowns.iter().filter(|one| one.unknown.per_run == per_run && !one.departs);
            Vec::from_iter(unknowns.map(|one| parameters[one.parameter].name.as_str()))
        };
        let (own, shared) = (of_kind(true), of_kind(false));
        let each = (own.len() + 1).div_ceil(signals).max(1 + usize::from(choices.always_first));
        let from_scratch = (runs * own.len() + shared.len()).div_ceil(signals);
        let (least, reason) = match runs * each {
            least if from_scratch > least && !self.knowledge.has_data() => {
                let count = runs * own.len() + shared.len();
                (from_scratch, format!("{count} values must be estimated"))
            }
            least if own.is_empty() => (least, format!("each run needs {}", count(each, "sample"))),
            least => (least, format!("each run must first give its own {}", list(&own))),
        };
        if samples >= least {
            return Ok(());
        }
        let flag = if choices.samples.is_some() && samples < choices.capacity().saturating_mul(runs)
        {
            "Raise --samples"
        } else {
            "Allow a longer --duration or closer samples"
        };
        let fewer = if runs > 1 { ", or lower --runs" } else { "" };
        refuse!(
            "the budget is too small to determine anything: {reason}, so it takes at least {least} samples for {}, not {samples}. {flag}{fewer}.",
            count(runs, "run")
        )
    }

    /// Warns of what a plan leaves open, or refuses one that would determine nothing.
    pub fn obstacles(&self, runs: &[Run], design: &Design) -> Result<Vec<Warning>> {
        let mut problems = Vec::new();
        let courses =
            Vec::from_iter(runs.iter().map(|run| self.judge.values(run, self.signals.len())));
        if courses.iter().any(|course| 2 * course[0][0].len() < self.judge.draws().len()) {
            refuse!(
                "these limits leave no run that can be predicted: the oxygen runs low, or the model cannot be evaluated. Change --min, --max, --set or --duration."
            );
        }
        let wanted = || design.constants.iter().filter(|one| one.wanted);
        let is_doubtful = |one: &&Outlook| one.half_width.is_none() && one.planned.chance < LIKELY;
        if wanted().any(|one| is_doubtful(&one)) {
            let ample = self.errors(runs, AMPLE.sqrt().recip());
            let ample = self.outlooks(runs, [&ample; 2]);
            let constants = design.constants.iter().zip(&ample);
            let doubtful = constants.filter(|(one, _)| one.wanted && is_doubtful(one));
            problems.extend(doubtful.map(|(one, ample)| self.obstacle(runs, one, ample)));
            if wanted().all(|one| one.half_width.is_none() && one.planned.chance < HOPELESS) {
                refuse!(
                    "no plan of {} and {} within these limits would determine {}. {}",
                    count(runs.len(), "run"),
                    count(design.samples, "sample"),
                    names(wanted()),
                    problems.join(" ")
                );
            }
        }
        let open = problems.into_iter().map(|text| WarningKind::StaysUndetermined.saying(text));
        Ok(open.chain(self.extrapolated_noise(&courses)).collect())
    }

    /// Why a constant may stay undetermined, given its outlook with ample readings.
    fn obstacle(&self, runs: &[Run], one: &Outlook, ample: &Outlook) -> String {
        let outlook = match (100.0 * one.planned.chance).round() {
            0.0 => format!("{} would stay undetermined.", one.name),
            percent => format!(
                "{} would be determined for only {percent} % of the values that it may have.",
                one.name
            ),
        };
        let wider =
            self.reached(runs).map(|flags| format!(", or widen {flags}")).unwrap_or_default();
        let model = &self.loaded.model;
        let unread =
            model.file().states.keys().filter(|state| !self.signals.contains(&state.as_str()));
        let remedy = match (ample.planned.chance >= LIKELY, Vec::from_iter(unread)) {
            (true, _) if self.sampling.every.is_some() => {
                format!("The budget is too small: raise --runs{wider}.")
            }
            (true, _) => format!("The budget is too small: raise --samples or --runs{wider}."),
            (false, unread) if unread.is_empty() => {
                format!(
                    "More samples would not help: fix it or a related constant under [parameters]{wider}."
                )
            }
            (false, unread) => format!(
                "More samples would not help: add {} to --signals, or fix a related constant under [parameters].",
                list(&unread)
            ),
        };
        format!("{outlook} {remedy}")
    }

    /// Warns of signals that the plan takes far beyond their readings so far with no more noise.
    fn extrapolated_noise(&self, courses: &[Course]) -> Option<Warning> {
        let beyond = |(index, &signal): (usize, &&str)| {
            let seen = percentile(self.loaded.readings(signal).map(|one| one.value), 1.0)?;
            let samples = courses.iter().flat_map(|run| &run[index]);
            let middles = samples.filter_map(|drawn| percentile(drawn.clone(), 0.5));
            let planned = percentile(middles, 1.0)?;
            (self.noises[index].fraction == 0.0 && seen > 0.0 && planned > FAR * seen)
                .then(|| format!("{signal} {} times", (planned / seen).round()))
        };
        let all = Vec::from_iter(self.signals.iter().enumerate().filter_map(beyond));
        (!all.is_empty()).then(|| WarningKind::ExtrapolatedNoise.saying(format!(
            "The plan takes {} as high as any reading so far, with the same constant noise. If such samples must be diluted, they will be noisier and the intervals wider than expected here.",
            list(&all)
        )))
    }

    /// The upper limits that the plan reaches, as flags.
    pub fn reached(&self, runs: &[Run]) -> Option<String> {
        let (model, sampling) = (&self.loaded.model, &self.sampling);
        let mut flags = Vec::new();
        for (index, one) in
            self.setup.conditions.iter().enumerate().filter(|entry| entry.1.levels.len() > 1)
        {
            if runs.iter().any(|run| one.levels.last() == Some(&run.conditions[index])) {
                flags.push(format!("--max {}", model.parameters()[one.parameter].name));
            }
        }
        let samples = || runs.iter().flat_map(|run| &run.samples);
        for (index, &[low, high]) in sampling.inputs.iter().enumerate() {
            if low < high && samples().any(|sample| sample[index] == high) {
                flags.push(format!("--max {}", model.file().inputs[index]));
            }
        }
        let is_last = |sample| model.is_timed() && Some(sample) == sampling.choices.places.last();
        flags.extend(
            (sampling.every.is_none() && samples().any(is_last)).then(|| "--duration".to_owned()),
        );
        (!flags.is_empty()).then(|| list(&flags))
    }
}
