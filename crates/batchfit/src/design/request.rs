//! The budget and the lab's limits, as the command line gives them.

use batchfit_report::result::Analysis;
use batchfit_units::Quantity;

use super::calendar::{Clock, Hours};
use crate::failure::Failure;
use crate::study::{Conversion, Loaded};
use crate::wording::{list, number, quantity};

#[derive(Debug, clap::Args)]
pub struct Request {
    /// How many runs to plan [default: 3, or 1 for a model without time]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=48), help_heading = "Budget")]
    pub runs: Option<u16>,
    /// How many samples all of them may take together [default: as many to a run as so far]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1000), help_heading = "Budget")]
    pub samples: Option<u16>,
    /// The constants to narrow [default: all]
    #[arg(long = "for", value_name = "NAME,...", value_delimiter = ',', help_heading = "Budget")]
    pub wanted: Vec<String>,
    /// What is measured in each sample [default: as so far]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', help_heading = "Budget")]
    pub signals: Vec<String>,

    /// The highest dose, inoculum or input, as in "S_0=2000 mg/L" [default: the highest so far]
    #[arg(long, value_name = "NAME=VALUE", help_heading = "Limits")]
    max: Vec<String>,
    /// The lowest [default: the lowest so far; for a dose, a tenth of it]
    #[arg(long, value_name = "NAME=VALUE", help_heading = "Limits")]
    min: Vec<String>,
    /// A value that every new run is to have
    #[arg(long, value_name = "NAME=VALUE", help_heading = "Limits")]
    set: Vec<String>,
    /// The longest that a run may last, as in "3 d" [default: the longest so far]
    #[arg(long, value_name = "TIME", help_heading = "Limits")]
    pub duration: Option<String>,
    /// The least time between two samples of a run; 0 allows replicates [default: as so far]
    #[arg(long, value_name = "TIME", help_heading = "Limits")]
    pub spacing: Option<String>,
    /// Sample only within these hours of the day, as in 8-17 or 07:30-16:00
    #[arg(long, value_name = "FROM-TO", help_heading = "Limits")]
    pub hours: Option<Hours>,
    /// Start on a Monday, and take no sample on a Saturday or Sunday
    #[arg(long, help_heading = "Limits")]
    pub weekdays: bool,
    /// The time of day at which the runs start [default: when the working hours begin, else 08:00]
    #[arg(long, value_name = "HH:MM", help_heading = "Limits")]
    pub start: Option<Clock>,
    /// Readings are logged at this interval, so choose only how to set up the runs [default: as so
    /// far, if the runs were logged]
    #[arg(long, value_name = "TIME", conflicts_with_all = ["samples", "spacing", "hours", "weekdays"], help_heading = "Limits")]
    pub every: Option<String>,

    /// By how many percent a real dose or inoculum misses its aim, as a standard deviation
    #[arg(long, value_name = "PERCENT", default_value = "5", value_parser = percentage, help_heading = "Assumptions")]
    pub scatter: f64,
    /// Without data: the factor by which a rough constant may be wrong [default: 2]
    #[arg(long, value_name = "FACTOR", value_parser = factor, help_heading = "Assumptions")]
    pub spread: Option<f64>,
}

fn percentage(text: &str) -> Result<f64, &'static str> {
    let percent = text.trim_end_matches('%').trim().parse().ok();
    let percent = percent.filter(|percent: &f64| (0.0..=50.0).contains(percent));
    percent.map(|percent| percent / 100.0).ok_or("write a percentage from 0 to 50")
}

fn factor(text: &str) -> Result<f64, &'static str> {
    let factor = text.parse().ok().filter(|factor| (1.0..=1000.0).contains(factor));
    factor.ok_or("write a factor from 1 to 1000")
}

fn working_value(text: &str, conversion: &Conversion) -> Result<f64, String> {
    let value = conversion.convert(&Quantity::parse(text).map_err(|error| error.to_string())?)?;
    Some(value).filter(|value| value.abs() < 1e100).ok_or_else(|| "it must be finite".to_owned())
}

/// The time that a flag gives, in the working unit.
pub fn time(loaded: &Loaded, flag: &str, text: Option<&str>) -> Result<Option<f64>, Failure> {
    let checked = |text| match working_value(text, &loaded.units.role("time")) {
        Ok(time) if time > 1e-100 || time == 0.0 && flag == "--spacing" => Ok(time),
        Ok(_) => Err(Failure::Input(format!("{flag} {text}: it must be above zero"))),
        Err(problem) => Err(Failure::Input(format!("{flag} {text}: {problem}"))),
    };
    text.map(checked).transpose()
}

impl Request {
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

    /// Refuses a limit on anything but these.
    pub fn check_limited(&self, loaded: &Loaded, settable: &[&str]) -> Result<(), Failure> {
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
        Err(Failure::Input(format!("{flag} {name}: {problem}. Limits can be put on {choices}.")))
    }

    /// The lowest and the highest value that the flags allow for `name`.
    pub fn range(
        &self,
        name: &str,
        conversion: &Conversion,
        signed: bool,
    ) -> Result<[Option<f64>; 2], Failure> {
        let mut range = [None; 2];
        for (flag, _, text) in self.limits().filter(|limit| limit.1 == name) {
            let Some(text) = text else { continue };
            let refuse = |problem: &str| Failure::Input(format!("{flag} {name}={text}: {problem}"));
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
                Err(Failure::Input(format!(
                    "the limits on {name} contradict each other: --min {low} is above --max {high}"
                )))
            }
            _ => Ok(range),
        }
    }

    /// Writes the flags that were given into a result, under their names.
    pub fn record(&self, analysis: &mut Analysis) {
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
            ("scatter", Some(format!("{}%", number(100.0 * self.scatter)))),
            ("spread", self.spread.map(|spread| spread.to_string())),
        ];
        let given = flags.into_iter().filter_map(|(name, text)| Some((name.to_owned(), text?)));
        analysis.provenance.settings.extend(given);
    }

    /// The first flag that was given and that needs a model in time.
    pub fn timing_flag(&self) -> Option<&'static str> {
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
