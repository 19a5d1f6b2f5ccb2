//! What `ingest`, `calibrate`, `kla` and `our` show: results from readings alone, without a fit.

pub mod calibration;
pub mod closed;
mod flags;
pub mod study_line;
pub mod transfer;
pub mod uptake;

use batchfit_ingest::oxygen::Interval;
use batchfit_ingest::{Constant, Dataset, IngestError, Wanted};
use batchfit_report::result::{Analysis, Axis, Cell, Estimate, Mark, Panel, Series, Warning};
use batchfit_units::{Compound, Unit};
pub use flags::{LayoutFlags, LogFlags, OxygenFlags, Span, in_unit, keyword};

use crate::failure::Failure;
use crate::study::Study;

/// A plot cannot show more points than this.
const MOST_PLOTTED: usize = 1500;

impl From<IngestError> for Failure {
    fn from(error: IngestError) -> Self {
        match error {
            IngestError::Ambiguous { .. } => Self::Input(format!(
                "{error}. This command also takes most such settings as flags; see --help."
            )),
            _ => Self::Input(error.to_string()),
        }
    }
}

/// The lowest and highest of some values, each of which may be a limit that the reading lies below.
pub fn extremes(readings: impl Iterator<Item = (f64, bool)> + Clone) -> [Cell; 2] {
    let order = |a: &(f64, bool), b: &(f64, bool)| a.0.total_cmp(&b.0).then(b.1.cmp(&a.1));
    [readings.clone().min_by(order), readings.max_by(order)].map(|reading| match reading {
        Some((limit, true)) => format!("< {}", crate::wording::number(limit)).into(),
        other => other.map(|(value, _)| value).into(),
    })
}

/// The oxygen signals of a study, read without its model.
pub struct OxygenLog {
    pub dataset: Dataset,
    pub constants: Vec<Constant>,
    pub time_unit: Unit,
}

impl OxygenLog {
    /// Reads `DO`, and `OUR` as well if `with_rates`.
    pub fn read(study: &Study, with_rates: bool) -> Result<Self, Failure> {
        let wanted = |name: &str, aliases: &[&str]| Wanted {
            name: name.to_owned(),
            aliases: aliases.iter().map(|alias| (*alias).to_owned()).collect(),
            unit: None,
            compound: Compound::known("O2"),
        };
        let mut signals =
            vec![wanted("DO", &["O2", "oxygen", "dissolved oxygen", "DO probe", "Sauerstoff"])];
        signals.extend(with_rates.then(|| wanted("OUR", &["OURex", "oxygen uptake rate"])));
        let read = study.read_signals(signals, true)?;
        let (dataset, constants) = (read.dataset, read.constants);
        let time_unit = dataset.time_unit.clone().ok_or_else(|| {
            study.error(&[], "the times have no unit, and a rate needs one. Put it in the header, or add --time-unit s.")
        })?;
        Ok(Self { dataset, constants, time_unit })
    }

    pub fn signal(&self, name: &str) -> Option<usize> {
        self.dataset.signals.iter().position(|signal| signal.name == name)
    }

    /// The unit of dissolved oxygen; mg/L, with a warning, if the data state none.
    pub fn oxygen_unit(&self, analysis: &mut Analysis) -> Unit {
        self.signal("DO").and_then(|index| self.dataset.signals[index].unit.clone()).unwrap_or_else(|| {
            warn(analysis, "assumed-unit", "DO has no unit, and is taken to be in mg/L. Put the unit in the header, or add --unit.".to_owned());
            unit("mg/L")
        })
    }

    pub fn per_time(&self, unit: &Unit) -> Unit {
        Unit::product(&[(unit, 1), (&self.time_unit, -1)])
    }

    pub fn panel(&self, title: &str, label: &str, unit: &Unit, series: Vec<Series>) -> Panel {
        let x = Axis::new("Time", Some(self.time_unit.to_string()));
        Panel { title: title.to_owned(), x, y: Axis::new(label, Some(unit.to_string())), series }
    }
}

fn unit(text: &str) -> Unit {
    Unit::parse(text).expect("a built-in unit")
}

fn warn(analysis: &mut Analysis, code: &str, message: String) {
    let warning = Warning { code: code.to_owned(), message };
    if !analysis.warnings.contains(&warning) {
        analysis.warnings.push(warning);
    }
}

/// A value that has no interval by nature.
fn plain(name: &str, run: Option<&str>, unit: &Unit, about: &str, value: Option<f64>) -> Estimate {
    let estimate = value.filter(|value| value.is_finite());
    Estimate {
        name: name.to_owned(),
        run: run.map(str::to_owned),
        unit: Some(unit.to_string()),
        estimate,
        determined: estimate.is_some(),
        about: Some(about.to_owned()),
        ..Estimate::default()
    }
}

/// An estimate with an interval, whose numbers are multiplied by a positive `factor`.
fn with_interval(base: Estimate, interval: &Interval, factor: f64, method: &str) -> Estimate {
    let scaled =
        |value: Option<f64>| value.map(|value| value * factor).filter(|value| value.is_finite());
    let (lower, upper) = (scaled(interval.lower), scaled(interval.upper));
    Estimate {
        estimate: scaled(Some(interval.value)),
        std_error: scaled(Some(interval.std_error)),
        determined: lower.is_some() && upper.is_some(),
        interval: Some(method.to_owned()),
        lower,
        upper,
        ..base
    }
}

/// Every so many points, if there are more than a plot can show.
fn thinned(label: &str, mark: Mark, times: &[f64], values: &[f64]) -> Series {
    let points = times.iter().copied().zip(values.iter().copied());
    Series::new(label, mark, points.step_by(times.len().div_ceil(MOST_PLOTTED).max(1)))
}

/// A series in the second colour, to stand out from the readings under it.
fn overlay(series: Series) -> Series {
    Series { group: 1, ..series }
}
