//! From the unit of a column to the working unit of its signal.

use batchfit_units::{Compound, Quantity, Unit, UnitError};

use super::locate::Located;
use super::operand::Operand;
use super::scaling::Share;
use super::{Reader, unit};
use crate::error::{IngestError, Result};
use crate::oxygen::{Scale, Water};
use crate::spec::{SignalSpec, Source};
use crate::table::Table;
use crate::table::vocabulary::TEMPERATURE;
use crate::wording::{quoted, short};

pub(super) struct Conversion {
    factor: f64,
    /// For oxygen, the step to or from a share of saturation.
    oxygen: Option<Oxygen>,
    source: Option<Unit>,
    compound: Option<Compound>,
}

struct Oxygen {
    from: Scale,
    to: Scale,
    temperature: Operand,
    water: Water,
}

impl Conversion {
    pub fn factor(&self, table: &Table, row: usize) -> Result<f64> {
        let Some(Oxygen { from, to, temperature, water }) = &self.oxygen else {
            return Ok(self.factor);
        };
        let celsius = temperature.value(table, row)?;
        if !(0.0..=50.0).contains(&celsius) {
            let problem = format!(
                "a `temperature` of {celsius} is outside 0 to 50 °C, where the solubility of oxygen is known"
            );
            return Err(IngestError::Cell {
                place: table.place(Some(row), temperature.columns().first().copied()),
                problem,
            });
        }
        Ok(from.milligrams_per_litre(celsius, *water) / to.milligrams_per_litre(celsius, *water))
    }

    pub fn temperature(&self) -> Option<&Operand> {
        self.oxygen.as_ref().map(|oxygen| &oxygen.temperature)
    }

    /// 2 kg/L, which no solution or suspension holds, in the unit of the source if that is a mass concentration.
    pub fn densest(&self) -> Option<f64> {
        let factor = self.source.as_ref()?.factor_to(&unit("g/L"), self.compound.as_ref()).ok()?;
        Some(2000.0 / factor)
    }

    pub fn in_source_unit(&self, limit: &Quantity) -> Result<f64> {
        let units = limit.unit.as_ref().zip(self.source.as_ref());
        let factor = units.map_or(Ok(1.0), |(from, to)| from.factor_to(to, self.compound.as_ref()));
        let value = limit.value
            * factor.map_err(|cause| IngestError::setting("limit", cause.to_string()))?;
        Some(value)
            .filter(|value| value.is_finite() && *value > 0.0)
            .ok_or_else(|| IngestError::setting("limit", "it must be above zero"))
    }
}

impl Reader<'_> {
    /// The first column of a signal that states a unit sets the working unit, unless one was asked for.
    pub(super) fn conversion(
        &mut self,
        table: &Table,
        located: &Located,
        signal: &SignalSpec,
        calibration: Option<(usize, usize)>,
        share: Option<&Share>,
    ) -> Result<Conversion> {
        let (column, slot) = (located.columns[0], located.slot);
        let name = &self.wanted[slot].name;
        let from_oxygen = signal.oxygen.is_some();
        if self.slots[slot].from_oxygen.replace(from_oxygen) == Some(!from_oxygen) {
            return Err(IngestError::setting(
                format!("signals.{name}"),
                "`oxygen` must be given for all of its files or for none",
            ));
        }
        let calibrated = calibration
            .map(|(index, compound)| self.out.calibrations[index].compounds[compound].clone());
        let named = calibrated
            .as_ref()
            .and_then(|c| c.compound.clone())
            .or_else(|| crate::layout::compound_in(&table.columns[column].name));
        let oxygen = Compound::known("O2");
        let is_oxygen =
            from_oxygen || self.wanted[slot].means("DO") || Compound::known(name) == oxygen;
        let compound = if is_oxygen || self.wanted[slot].means("OUR") {
            oxygen
        } else {
            self.compound(slot, signal, named.as_ref())
        };
        self.slots[slot].column.compound =
            self.slots[slot].column.compound.take().or_else(|| compound.clone());
        let text = match &calibrated {
            _ if signal.is_weighing() => Some("mg/L".to_owned()),
            _ if share.is_some() => {
                share.and_then(|share| Some(share.dose.unit.as_ref()?.to_string()))
            }
            Some(calibrated) => {
                calibrated.unit.as_ref().map(Unit::to_string).or(signal.unit.clone())
            }
            None if signal.peak.is_some() => signal.unit.clone(),
            None => signal.unit.clone().or(table.columns[column].unit.clone()),
        };
        let mut conversion = Conversion { factor: 1.0, oxygen: None, source: None, compound };
        let place = table.place(None, Some(column));
        let Some(text) = text else {
            self.slots[slot].unitless.push(place.to_string());
            return Ok(conversion);
        };
        if calibrated.is_none()
            && share.is_none()
            && !signal.is_weighing()
            && let Some(own) = table.columns[column].parsed_unit()
            && Unit::parse(&text).is_ok_and(|stated| stated != own)
        {
            let found = format!("read in {text} as the study says, although the header says {own}");
            self.out.warn("unit-overridden", format!("{place}: {found}."));
        }
        let mut target =
            if from_oxygen { Some(unit("mg/L")) } else { self.slots[slot].column.unit.clone() };
        conversion.source = Unit::parse(&text).ok();
        if is_oxygen && let Some(from) = Scale::parse(&text) {
            conversion.oxygen = self.oxygen(table, column, signal, from, &mut target)?;
            if conversion.oxygen.is_some() {
                self.out.note(format!(
                    "{place}: {text} converted to {} at the water's temperature.",
                    target.clone().unwrap_or_default()
                ));
                if !from_oxygen {
                    self.slots[slot].column.unit = target;
                }
                return Ok(conversion);
            }
        }
        let fix = format!(
            "Correct the header, or state the unit in the study: signals.{name} = {{ unit = \"…\" }}"
        );
        let source = Unit::parse(&text).map_err(|cause| table.bad_unit(column, cause, &fix))?;
        let Some(target) = target else {
            self.slots[slot].column.unit = Some(source);
            return Ok(conversion);
        };
        conversion.factor = source.factor_to(&target, conversion.compound.as_ref()).map_err(|cause| {
            let fix = match cause {
                UnitError::NeedsCompound { .. } => format!("Give signals.{name} a `compound`, such as \"phenol\", or its `molar_mass` and `cod` in g/mol"),
                _ => format!("{name} is wanted in {target}: check the header, or give the signal a `calibration`"),
            };
            table.bad_unit(column, cause, &fix)
        })?;
        if source != target {
            let through =
                conversion.compound.as_ref().filter(|_| source.factor_to(&target, None).is_err());
            let through =
                through.map(|compound| format!(", as {}", compound.name)).unwrap_or_default();
            self.out.note(format!(
                "{place}: {source} converted to {target} (× {}{through}).",
                short(conversion.factor)
            ));
        }
        Ok(conversion)
    }

    /// The substance: as the signal's entry says, or else the caller, or else the header.
    fn compound(
        &mut self,
        slot: usize,
        signal: &SignalSpec,
        named: Option<&Compound>,
    ) -> Option<Compound> {
        let wanted = self.wanted[slot];
        let base = match &signal.compound {
            Some(name) => Compound::known(&crate::table::Header::new(name, 0).name).or_else(|| {
                wanted.compound.clone().filter(|own| own.name.eq_ignore_ascii_case(name))
            }),
            None => wanted.compound.clone().or(named.cloned()),
        };
        if let Some((used, named)) = base.as_ref().zip(named)
            && signal.compound.is_none()
            && used.molar_mass != named.molar_mass
        {
            let (signal, used, named) = (&wanted.name, quoted(&used.name), quoted(&named.name));
            self.out.warn("other-compound", format!("{signal} is taken to be {used}, but its header says {named}. Settle it with `compound` in signals.{signal}."));
        }
        if signal.molar_mass.is_none() && signal.cod.is_none() {
            return base;
        }
        let stated = signal.compound.clone().or(base.as_ref().map(|base| base.name.clone()));
        let name = stated.unwrap_or_else(|| wanted.name.clone());
        let (molar_mass, cod) = base.map_or((None, None), |base| (base.molar_mass, base.cod));
        Some(Compound {
            name,
            molar_mass: signal.molar_mass.or(molar_mass),
            cod: signal.cod.or(cod),
        })
    }

    /// The conversion of oxygen, if it depends on temperature. Oxygen becomes mg/L unless `target` is set.
    fn oxygen(
        &mut self,
        table: &Table,
        column: usize,
        signal: &SignalSpec,
        from: Scale,
        target: &mut Option<Unit>,
    ) -> Result<Option<Oxygen>> {
        let wanted = target.clone().unwrap_or_else(|| unit("mg/L"));
        let Some(to) = Scale::parse(&wanted.to_string()) else { return Ok(None) };
        if from == to || from.is_concentration() && to.is_concentration() {
            return Ok(None);
        }
        let own = match table.named(TEMPERATURE)[..] {
            [only] => Some(Source::Text(format!("#{}", only + 1))),
            _ => None,
        };
        let Some(temperature) =
            self.operand("temperature", &signal.temperature.clone().or(own), table, column)?
        else {
            let problem = "oxygen as saturation or pressure needs the water's temperature. Give the signal temperature = 25, or its column".to_owned();
            return Err(IngestError::Cell { place: table.place(None, Some(column)), problem });
        };
        let water = Water {
            pressure: signal.pressure.unwrap_or(Water::FRESH.pressure),
            salinity: signal.salinity.unwrap_or(0.0),
        };
        self.out.note(format!("Oxygen solubility is for {} hPa and a salinity of {} g/kg; `pressure` and `salinity` set them.", water.pressure, water.salinity));
        *target = Some(wanted);
        Ok(Some(Oxygen { from, to, temperature, water }))
    }
}
