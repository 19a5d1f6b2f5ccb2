//! What an oxygen log shows without a fit.

pub mod closed;
mod pulses;
pub mod transfer;
pub mod uptake;

use batchfit_ingest::{Constant, Dataset, Wanted};
use batchfit_ode::Role;
use batchfit_units::{Compound, Quantity, Unit};

use crate::error::{Result, refuse};
use crate::study::Study;
use crate::study::day::{Log, LoggedDay, Restart, continue_clocks, unit};
use crate::warning::{Warning, WarningKind};

/// Below this many mg/L, oxygen itself limits the uptake.
const LIMITING: f64 = 2.0;

/// The oxygen signals of a study, read without the rest of its model.
pub struct OxygenLog {
    pub dataset: Dataset,
    pub constants: Vec<Constant>,
    pub time_unit: Unit,
    /// The places of dissolved oxygen and of the uptake rate among the signals.
    pub signals: [Option<usize>; 2],
    /// The unit of dissolved oxygen.
    pub unit: Unit,
    /// The warning that this is mg/L only for want of another.
    pub assumed_unit: Option<Warning>,
    restarts: Vec<Restart>,
    /// The name of the substrate.
    substrate: String,
}

impl OxygenLog {
    /// Reads dissolved oxygen, and the uptake rate as well if `with_rates`.
    pub fn read(study: &Study, with_rates: bool) -> Result<Self> {
        let (model, mut study) = (study.model_if_named()?, study.clone());
        let [oxygen, rate] =
            [(Role::Oxygen, "DO"), (Role::OxygenUptake, "OUR")].map(|(role, usual)| {
                model.as_ref().and_then(|model| model.file().role(role)).unwrap_or(usual)
            });
        for signals in study.tables_mut().map(|spec| &mut spec.signals) {
            // Here the log itself is wanted, from which such a rate would be computed.
            let own = match signals.get(rate).filter(|signal| signal.oxygen.is_some()) {
                Some(_) => signals.shift_remove(rate),
                None => signals.shift_remove("DO"),
            };
            if let Some(mut signal) = own {
                signal.column.0.extend(signal.oxygen.take());
                signals.insert(oxygen.to_owned(), signal);
            }
        }
        let wanted = |name: &str, aliases: &[&str]| {
            let aliases = aliases.iter().filter(|&&alias| alias != name).map(|&alias| alias.into());
            let (aliases, compound) = (aliases.collect(), Compound::known("O2"));
            Wanted { name: name.to_owned(), aliases, unit: None, compound }
        };
        let headers = ["DO", "O2", "oxygen", "dissolved oxygen", "DO probe", "Sauerstoff"];
        let mut signals = vec![wanted(oxygen, &headers)];
        signals.extend(with_rates.then(|| wanted(rate, &["OUR", "OURex", "oxygen uptake rate"])));
        let (mut dataset, constants) = study.read_signals(signals, true)?;
        let time_unit = dataset.time_unit.clone().ok_or_else(|| {
            study.error(&[], "the times have no unit, and a rate needs one. Put it in the header, or add --time-unit s.")
        })?;
        let signals =
            [oxygen, rate].map(|name| dataset.signals.iter().position(|one| one.name == name));
        let stated = signals[0].and_then(|signal| dataset.signals[signal].unit.clone());
        let assumed_unit = stated.is_none().then(|| WarningKind::AssumedUnit.saying("DO has no unit, and is taken to be in mg/L. Put the unit in the header, or add --unit."));
        let unit = stated.unwrap_or_else(|| unit("mg/L"));
        let is_one_series = study.file.data.iter().all(|spec| spec.replicates.is_none());
        let restarts = signals[0]
            .filter(|_| is_one_series)
            .map_or(Vec::new(), |signal| continue_clocks(&mut dataset, signal));
        let substrate = model
            .as_ref()
            .and_then(|model| model.file().role(Role::Substrate))
            .unwrap_or("S")
            .to_owned();
        Ok(Self { unit, dataset, constants, time_unit, signals, assumed_unit, restarts, substrate })
    }

    /// A run's phases, if it has readings of dissolved oxygen.
    fn day(
        &self,
        study: &Study,
        run: usize,
        constants: &[Constant],
        lag: Option<f64>,
    ) -> Result<Option<LoggedDay>> {
        let (Self { dataset, time_unit, unit, restarts, substrate, .. }, Some(signal)) =
            (self, self.signals[0])
        else {
            return Ok(None);
        };
        study.day(
            &Log { dataset, signal, time_unit, unit, constants, restarts, substrate, lag },
            run,
        )
    }

    /// A probe's time constant in the unit of the times.
    fn lag(&self, given: Option<&Quantity>) -> Result<Option<f64>> {
        if given.is_some_and(|lag| lag.unit.is_none()) {
            refuse!("--lag needs a unit, as in --lag \"8 s\"");
        }
        given.map(|lag| in_unit("--lag", lag, &self.time_unit)).transpose()
    }

    pub fn per_time(&self, unit: &Unit) -> Unit {
        Unit::product(&[(unit, 1), (&self.time_unit, -1)])
    }

    fn is_limiting(&self, level: f64) -> bool {
        self.unit.factor_to(&unit("mg O2/L"), None).is_ok_and(|factor| level * factor < LIMITING)
    }
}

/// Two numbers, the smaller first, parsed from `2..6` or `5..30 min`.
#[derive(Debug, Clone)]
pub struct Span(Quantity, Quantity);

impl std::str::FromStr for Span {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (from, to) = text.split_once("..").ok_or("write two numbers with .. between them")?;
        let [from, to] =
            [from, to].map(|end| Quantity::parse(end).map_err(|error| error.to_string()));
        let (from, to) = (from?, to?);
        Ok(Self(Quantity { unit: from.unit.or(to.unit.clone()), ..from }, to))
    }
}

impl Span {
    fn in_unit(&self, flag: &str, unit: &Unit) -> Result<(f64, f64)> {
        let ends = (in_unit(flag, &self.0, unit)?, in_unit(flag, &self.1, unit)?);
        if ends.0 < ends.1 { Ok(ends) } else { refuse!("{flag}: give the smaller number first") }
    }
}

/// The value of an option in a working unit, which a bare number is already in.
fn in_unit(flag: &str, given: &Quantity, unit: &Unit) -> Result<f64> {
    let oxygen = Compound::known("O2");
    match given.unit.as_ref().map_or(Ok(1.0), |own| own.factor_to(unit, oxygen.as_ref())) {
        Ok(factor) if (0.0..1e100).contains(&(given.value * factor)) => Ok(given.value * factor),
        Ok(_) => refuse!("{flag} must be finite and not negative"),
        Err(error) => refuse!("{flag}: {error}"),
    }
}
