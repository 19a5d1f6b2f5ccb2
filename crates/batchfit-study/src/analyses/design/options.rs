//! The budget and the lab's limits.

use std::ops::RangeInclusive;

use batchfit_report::result::Provenance;

use super::calendar::{Clock, Hours};
use crate::error::{Error, Result, refuse};
use crate::fit::FitOptions;
use crate::study::{Conversion, LoadedStudy};
use crate::wording::{list, number, quantity};

/// The settings of [`design`](crate::design). What is not given is as in the runs so far. A time or a
/// limit is text, so that it can have a unit.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct DesignOptions {
    /// How many runs to plan; by default 3, or 1 for a model without time.
    pub runs: Option<u16>,
    /// How many samples all of them may take together.
    pub samples: Option<u16>,
    /// The constants to narrow; by default all.
    pub wanted: Vec<String>,
    /// What is measured in each sample.
    pub signals: Vec<String>,
    /// The highest dose, inoculum or input, as in `S_0=2000 mg/L`.
    pub max: Vec<String>,
    /// The lowest.
    pub min: Vec<String>,
    /// A value that every new run is to have.
    pub set: Vec<String>,
    /// The longest that a run may last.
    pub duration: Option<String>,
    /// The least time between two samples of a run.
    pub spacing: Option<String>,
    /// The hours of the day in which samples can be taken.
    pub hours: Option<Hours>,
    /// Whether to start on a Monday, and take no sample at a weekend.
    pub weekdays: bool,
    /// The time of day at which the runs start.
    pub start: Option<Clock>,
    /// The interval of a logger; then only the set-up of the runs is chosen.
    pub every: Option<String>,
    /// The share by which a real dose or inoculum misses its aim; by default 0.05.
    pub scatter: Option<f64>,
    /// The share by which the top rate differs between new flasks; by default as in the runs so far.
    pub flask_spread: Option<f64>,
    /// Without data: the factor by which a rough constant may be wrong; by default 2.
    pub spread: Option<f64>,
    /// The seed of the fit's starts and of the values that the plan is averaged over.
    pub seed: Option<u64>,
}

fn working_value(text: &str, conversion: &Conversion) -> Result<f64, String> {
    Some(conversion.parse(text)?)
        .filter(|value| value.abs() < 1e100)
        .ok_or("it must be finite".into())
}

/// The time that a flag gives, in the working unit.
pub fn time(loaded: &LoadedStudy, flag: &str, text: Option<&str>) -> Result<Option<f64>> {
    let checked = |text| match working_value(text, &loaded.units.variable("time")) {
        Ok(time) if time > 1e-100 || time == 0.0 && flag == "--spacing" => Ok(time),
        Ok(_) => refuse!("{flag} {text}: it must be above zero"),
        Err(problem) => refuse!("{flag} {text}: {problem}"),
    };
    text.map(checked).transpose()
}

impl DesignOptions {
    /// The most runs and the most samples that a plan can have.
    pub const MOST: [u16; 2] = [48, 1000];
    /// The range of `scatter` and `flask_spread`.
    pub const SCATTER: RangeInclusive<f64> = 0.0..=0.5;
    /// The range of `spread`.
    pub const SPREAD: RangeInclusive<f64> = 1.0..=1000.0;

    pub(crate) fn check(&self) -> Result<()> {
        let [runs, samples] = Self::MOST.map(|most| 1.0..=f64::from(most));
        let counts = [
            ("--runs", self.runs.map(f64::from), runs),
            ("--samples", self.samples.map(f64::from), samples),
        ];
        let shares = [
            ("--scatter", self.scatter, Self::SCATTER),
            ("--flask-spread", self.flask_spread, Self::SCATTER),
            ("--spread", self.spread, Self::SPREAD),
        ];
        for (flag, value, range) in counts.into_iter().chain(shares) {
            if value.is_some_and(|value| !range.contains(&value)) {
                refuse!("{flag} must be from {} to {}", range.start(), range.end());
            }
        }
        Ok(())
    }

    pub(crate) fn scatter(&self) -> f64 {
        self.scatter.unwrap_or(0.05)
    }

    pub(crate) fn spread(&self) -> f64 {
        self.spread.unwrap_or(2.0)
    }

    pub(crate) fn fit(&self) -> FitOptions {
        self.seed.map_or_else(FitOptions::default, |seed| FitOptions { seed, ..Default::default() })
    }

    /// Each of `--min`, `--max` and `--set`, as its flag, name and value.
    fn limits(&self) -> impl Iterator<Item = (&str, &str, Option<&str>)> {
        let flags = [("--min", &self.min), ("--max", &self.max), ("--set", &self.set)];
        flags.into_iter().flat_map(|(flag, texts)| {
            texts.iter().map(move |text| match text.split_once('=') {
                Some((name, value)) => (flag, name.trim(), Some(value.trim())),
                None => (flag, text.as_str(), None),
            })
        })
    }

    /// What `--set` gives a name.
    pub(crate) fn set_to(&self, name: &str) -> Option<&str> {
        self.limits().find(|limit| (limit.0, limit.1) == ("--set", name))?.2
    }

    /// Refuses a limit on anything but these.
    pub(crate) fn check_limited(&self, loaded: &LoadedStudy, settable: &[&str]) -> Result<()> {
        let faulty =
            |limit: &(_, &str, Option<_>)| limit.2.is_none() || !settable.contains(&limit.1);
        let Some((flag, name, value)) = self.limits().find(faulty) else { return Ok(()) };
        let problem = match value {
            None => format!("write NAME=VALUE, as in {flag} \"S_0=2000 mg/L\""),
            Some(_) if loaded.model.parameter_index(name).is_some() => {
                format!("{name} is nothing that these runs can be given")
            }
            Some(_) => format!("the model has no parameter or input called {name}"),
        };
        let choices = if settable.is_empty() { "nothing".to_owned() } else { list(settable) };
        refuse!("{flag} {name}: {problem}. Limits can be put on {choices}.")
    }

    /// The lowest and the highest value that the flags allow for `name`.
    pub(crate) fn range(
        &self,
        name: &str,
        conversion: &Conversion,
        signed: bool,
    ) -> Result<[Option<f64>; 2]> {
        let mut range = [None; 2];
        for (flag, _, text) in self.limits().filter(|limit| limit.1 == name) {
            let Some(text) = text else { continue };
            let refuse = |problem: &str| Error::Request(format!("{flag} {name}={text}: {problem}"));
            let value = working_value(text, conversion).map_err(|problem| refuse(&problem))?;
            if value < 0.0 && !signed {
                return Err(refuse("it cannot be negative"));
            }
            for end in &mut range[usize::from(flag == "--max")..=usize::from(flag != "--min")] {
                if end.replace(value).is_some() {
                    return Err(refuse(&format!(
                        "another --min, --max or --set already limits {name}. Keep one of the two."
                    )));
                }
            }
        }
        match range {
            [Some(low), Some(high)] if low > high => {
                let [low, high] =
                    [low, high].map(|end| quantity(end, conversion.label().as_deref()));
                refuse!(
                    "the limits on {name} contradict each other: --min {low} is above --max {high}"
                )
            }
            _ => Ok(range),
        }
    }

    /// What was given, under the names of the flags.
    pub(crate) fn provenance(&self) -> Provenance {
        let joined = |texts: &[String]| (!texts.is_empty()).then(|| texts.join(", "));
        let flags = [
            ("runs", self.runs.map(|runs| runs.to_string())),
            ("samples", self.samples.map(|samples| samples.to_string())),
            ("for", joined(&self.wanted)),
            ("signals", joined(&self.signals)),
            ("max", joined(&self.max)),
            ("min", joined(&self.min)),
            ("set", joined(&self.set)),
            ("duration", self.duration.clone()),
            ("spacing", self.spacing.clone()),
            ("hours", self.hours.map(|hours| hours.to_string())),
            ("weekdays", self.weekdays.then(|| "yes".to_owned())),
            ("start", self.start.map(|start| start.to_string())),
            ("every", self.every.clone()),
            ("scatter", Some(format!("{}%", number(100.0 * self.scatter())))),
            ("flask-spread", self.flask_spread.map(|share| format!("{}%", number(100.0 * share)))),
            ("spread", self.spread.map(|spread| spread.to_string())),
        ];
        let given = flags.into_iter().filter_map(|(name, text)| Some((name.to_owned(), text?)));
        let mut provenance = self.fit().provenance();
        provenance.settings.extend(given);
        provenance
    }

    /// The first flag that was given and that needs a model in time.
    pub(crate) fn timing_flag(&self) -> Option<&'static str> {
        let flags = [
            ("--duration", self.duration.is_some()),
            ("--spacing", self.spacing.is_some()),
            ("--hours", self.hours.is_some()),
            ("--weekdays", self.weekdays),
            ("--start", self.start.is_some()),
            ("--every", self.every.is_some()),
        ];
        flags.into_iter().find(|flag| flag.1).map(|flag| flag.0)
    }
}
