//! The respirograms of an open respirometer.

use batchfit_ingest::Constant;
use batchfit_ingest::oxygen::{Aeration, Interval, Respirogram};
use batchfit_units::{Compound, Quantity, Unit};

use super::{LIMITING, OxygenLog, Span, unit};
use crate::error::{Error, Result, refuse};
use crate::study::Study;
use crate::study::day::{Addition, LoggedDay};
use crate::warning::{Warning, WarningKind};
use crate::wording::number;

/// Uptake is over once the rate is below this share of its peak. Half of it below zero is no noise.
const FINISHED: f64 = 0.1;
/// For a dose in the first unit, the unit of oxygen and of their ratio.
const RATIOS: [[&str; 3]; 3] =
    [["mM", "mM", "mol/mol"], ["mg COD/L", "mg/L", "mg O2/mg COD"], ["mg/L", "mg/L", "mg O2/mg"]];

/// The settings of [`oxygen_uptake`](crate::oxygen_uptake). A value replaces the study's.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct UptakeOptions {
    /// The oxygen transfer coefficient.
    pub kla: Option<Quantity>,
    /// C_E, the dissolved oxygen before the dose.
    pub saturation: Option<Quantity>,
    /// The dose of each pulse.
    pub dose: Option<Quantity>,
    /// The probe's time constant, for kLa from the log; by default it is fitted.
    pub lag: Option<Quantity>,
    /// Whether the vessel is not aerated, so that the rates are the slopes of its falls.
    pub closed: bool,
    /// In a closed vessel, the times of each slope; by default they are found.
    pub windows: Vec<Span>,
    /// The closed vessel without cells, whose slope is subtracted; by default one that is called blank.
    pub blank: Option<String>,
}

/// The respirogram of a run or of one of its pulses, in the units of its readings.
pub struct Uptake {
    pub name: String,
    /// From the dose.
    pub times: Vec<f64>,
    /// Dissolved oxygen, unless the rates were given.
    pub oxygen: Option<Vec<f64>>,
    pub found: Respirogram,
    /// The unit of oxygen consumed.
    pub unit: Unit,
    /// The constants whose errors the intervals include.
    pub includes: Vec<String>,
    /// With a unit.
    pub dose: Option<Addition>,
    /// C_E and its standard deviation, if the log gave it.
    pub baseline: Option<(f64, f64)>,
    /// Whether it is one pulse of a day, whose end has been judged with the day.
    pub is_pulse: bool,
}

pub struct Uptakes {
    pub all: Vec<Uptake>,
    /// The runs that were split into phases, each with its kLa if the log gave it.
    pub days: Vec<(LoggedDay, Option<Interval>)>,
    pub warnings: Vec<Warning>,
}

pub fn of_runs(study: &Study, log: &OxygenLog, options: &UptakeOptions) -> Result<Uptakes> {
    let (model, substrate) = (study.model_if_named()?, log.substrate.as_str());
    let mut signals = model.iter().flat_map(|model| model.signals());
    let spec = signals.find(|one| one.0 == substrate).map(|one| one.1);
    let working =
        study.stated_unit(substrate)?.or_else(|| Unit::parse(spec?.unit.as_deref()?).ok());
    let (stated, usual) = (
        study.compound(substrate)?,
        spec.and_then(|spec| Compound::known(spec.compound.as_deref()?)),
    );
    let (mut constants, initial) = (log.constants.clone(), format!("{substrate}_0"));
    for (name, given) in
        [("kLa", &options.kla), ("C_E", &options.saturation), (&initial, &options.dose)]
    {
        let Some(value) = given.clone() else { continue };
        constants.retain(|constant| constant.name != name);
        constants.push(Constant { name: name.to_owned(), run: None, value, relative_sd: None });
    }
    // A dose is shown in the working unit where the compound allows, since Y_OS in moles needs that.
    let shown = |run: &str, dose: Option<Addition>| {
        let Some(Addition { amount: Quantity { value, unit }, compound }) =
            dose.filter(|one| one.amount.value > 0.0 && one.amount.value.is_finite())
        else {
            return Ok(None);
        };
        let compound = stated.clone().or(compound).or(usual.clone());
        let own = unit
            .or(working.clone())
            .ok_or_else(|| unusable(run, format!("{initial} needs a unit, as in \"1.06 mM\"")))?;
        let convert =
            |to: &Unit| Some((value * own.factor_to(to, compound.as_ref()).ok()?, to.clone()));
        let (value, unit) = working.as_ref().and_then(convert).unwrap_or((value, own.clone()));
        Ok::<_, Error>(Some(Addition { amount: Quantity { value, unit: Some(unit) }, compound }))
    };
    let mut found = Uptakes { all: Vec::new(), days: Vec::new(), warnings: Vec::new() };
    for (index, run) in log.dataset.runs.iter().enumerate() {
        let is_stated = |name| Constant::find(&constants, name, run).is_some();
        let has_rates =
            log.signals[1].is_some_and(|signal| !log.dataset.series(index, signal).0.is_empty());
        let is_whole = |day: &LoggedDay| {
            if is_stated("kLa") { is_stated("C_E") && day.is_one_pulse() } else { has_rates }
        };
        let Some(mut day) = log
            .day(study, index, &constants, log.lag(options.lag.as_ref())?)?
            .filter(|day| !is_whole(day))
        else {
            let dose = Constant::find(&constants, &initial, run)
                .map(|dose| Addition { amount: dose.value.clone(), compound: None });
            found
                .all
                .push(Uptake { dose: shown(run, dose)?, ..respirogram(log, index, &constants)? });
            continue;
        };
        for dose in &mut day.doses {
            let given = options.dose.clone().map(|amount| Addition {
                amount,
                compound: dose.clone().and_then(|own| own.compound),
            });
            *dose = shown(run, given.or(dose.take()))?;
        }
        found.add_day(day, &constants)?;
    }
    Ok(found)
}

fn unusable(run: &str, problem: impl std::fmt::Display) -> Error {
    Error::Run { run: run.to_owned(), problem: format!("{problem}.") }
}

/// The whole log of a run as the answer to one dose.
fn respirogram(log: &OxygenLog, index: usize, constants: &[Constant]) -> Result<Uptake> {
    let name = &log.dataset.runs[index];
    let [oxygen, rates] = log.signals.map(|signal| {
        Some(log.dataset.series(index, signal?)).filter(|(times, _)| !times.is_empty())
    });
    let can_compute = oxygen.is_some() && Constant::find(constants, "kLa", name).is_some();
    if let Some(((times, rates), signal)) = rates.zip(log.signals[1]).filter(|_| !can_compute) {
        let Some(own) = &log.dataset.signals[signal].unit else {
            refuse!("OUR has no unit. Put it in the header, as OUR (mg/L/h).");
        };
        // The rate may be per hour while the times are in minutes.
        let amounts =
            ["s", "min", "h", "d"].map(|time| Unit::product(&[(own, 1), (&unit(time), 1)]));
        let unit =
            amounts.into_iter().min_by_key(|unit| unit.to_string().len()).unwrap_or_default();
        let rates = match own.factor_to(&log.per_time(&unit), Compound::known("O2").as_ref()) {
            Ok(factor) => Vec::from_iter(rates.iter().map(|rate| rate * factor)),
            Err(error) => refuse!("OUR: {error}"),
        };
        let found =
            Respirogram::from_rates(&times, &rates).map_err(|error| unusable(name, error))?;
        let (oxygen, includes, dose, baseline, is_pulse) = Default::default();
        return Ok(Uptake {
            name: name.clone(),
            times,
            oxygen,
            found,
            unit,
            includes,
            dose,
            baseline,
            is_pulse,
        });
    }
    let ((times, oxygen), unit) = (oxygen.unwrap_or_default(), log.unit.clone());
    let aeration = Aeration::from_constants(constants, name, &log.time_unit, &unit).map_err(|error| {
        unusable(name, format!("{error}. For a bare table add --kla and --saturation; for a vessel without aeration, --closed"))
    })?;
    let found = Respirogram::from_oxygen(&times, &oxygen, &aeration)
        .map_err(|error| unusable(name, error))?;
    let uncertain = [("kLa", aeration.kla_sd), ("C_E", aeration.saturation_sd)];
    let includes = uncertain.iter().filter(|one| one.1 > 0.0).map(|one| one.0.to_owned()).collect();
    let (dose, baseline, is_pulse) = Default::default();
    Ok(Uptake {
        name: name.clone(),
        times,
        oxygen: Some(oxygen),
        found,
        unit,
        includes,
        dose,
        baseline,
        is_pulse,
    })
}

impl Uptake {
    /// What turns the oxygen consumed into Y_OS, and the unit of that.
    pub fn per_dose(&self) -> Option<(f64, Unit)> {
        let amount = &self.dose.as_ref()?.amount;
        let (dose, dose_unit) = (amount.value, amount.unit.as_ref()?);
        let usual = RATIOS.into_iter().find_map(|units| {
            let [like, oxygen, ratio] = units.map(unit);
            let oxygen = self.unit.factor_to(&oxygen, Compound::known("O2").as_ref()).ok()?;
            Some((oxygen / (dose * dose_unit.factor_to(&like, None).ok()?), ratio))
        });
        usual.or_else(|| Some((dose.recip(), Unit::product(&[(&self.unit, 1), (dose_unit, -1)]))))
    }

    pub fn warnings(&self, log: &OxygenLog) -> impl Iterator<Item = Warning> {
        let Self { name, found, .. } = self;
        let ending = format!(
            "{name}: the rate ends at {} % of its peak",
            number((100.0 * found.last / found.peak).round())
        );
        let of_end = if found.peak <= 0.0 || found.total.value <= 0.0 {
            Some(WarningKind::NoUptake.saying(format!("{name}: no oxygen is consumed. Check C_E, which is the dissolved oxygen before the dose.")))
        } else if self.is_pulse {
            None
        } else if found.last > FINISHED * found.peak {
            Some(WarningKind::NotFinished.saying(format!(
                "{ending}, so the log stopped early and OC is too low, or C_E is too high."
            )))
        } else {
            let is_below = found.last < -0.5 * FINISHED * found.peak;
            is_below.then(|| {
                WarningKind::Baseline
                    .saying(format!("{ending}, below zero, so C_E is too low and so is OC."))
            })
        };
        let lowest = self.oxygen.iter().flatten().copied().fold(f64::INFINITY, f64::min);
        let exceeded = self
            .dose
            .as_ref()
            .zip(found.total.lower)
            .and_then(|(dose, least)| dose.exceeded(name, least, &self.unit));
        exceeded.into_iter().chain(of_end).chain(log.is_limiting(lowest).then(|| WarningKind::LowOxygen.saying(format!(
            "{name}: dissolved oxygen falls below {LIMITING} mg/L, where it may limit the rate. Aerate more, or use less biomass."
        ))))
    }
}
