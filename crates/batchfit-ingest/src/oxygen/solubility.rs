//! The solubility of oxygen, and the scales on which probes report it.
//!
//! ln C = −139.34411 + 1.575701e5/T − 6.642308e7/T² + 1.243800e10/T³ − 8.621949e11/T⁴
//!        − S·(0.017674 − 10.754/T + 2140.7/T²)
//!
//! is the usual solubility equation, with C in mg/L under moist air at 1 atm, T in K and salinity S
//! in g/kg. At other pressures C is in proportion to the pressure of the dry air.

use batchfit_units::{Compound, Unit};

use crate::table::key;

const ATMOSPHERE: f64 = 1013.25;
const OXYGEN_IN_AIR: f64 = 0.20946;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Water {
    /// The air pressure in hPa.
    pub pressure: f64,
    pub salinity: f64,
}

impl Water {
    pub const FRESH: Self = Self { pressure: ATMOSPHERE, salinity: 0.0 };

    fn saturation(self, celsius: f64) -> f64 {
        let t = (celsius + 273.15).recip();
        let fresh =
            -139.34411 + t * (1.575701e5 + t * (-6.642308e7 + t * (1.243800e10 - t * 8.621949e11)));
        let salt = self.salinity * (0.017674 + t * (-10.754 + t * 2140.7));
        (fresh - salt).exp() * (self.pressure - vapour(celsius)) / (ATMOSPHERE - vapour(celsius))
    }
}

/// The vapour pressure of water in hPa.
fn vapour(celsius: f64) -> f64 {
    let t = (celsius + 273.15).recip();
    ATMOSPHERE * (11.8571 - t * (3840.70 + t * 216_961.0)).exp()
}

/// The oxygen in mg/L that fresh water holds under air at 1013.25 hPa, from 0 to 50 °C.
pub fn solubility(celsius: f64) -> Option<f64> {
    (0.0..=50.0).contains(&celsius).then(|| Water::FRESH.saturation(celsius))
}

/// A unit of dissolved oxygen.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Scale {
    /// So many mg/L.
    Concentration(f64),
    /// This share of saturation with air.
    Saturation(f64),
    /// A partial pressure of so many hPa.
    Pressure(f64),
}

impl Scale {
    pub fn parse(text: &str) -> Option<Self> {
        let word = key(text);
        Some(match word.as_str() {
            "hpa" | "mbar" => Self::Pressure(1.0),
            "kpa" => Self::Pressure(10.0),
            "torr" | "mmhg" => Self::Pressure(ATMOSPHERE / 760.0),
            "%o2" => Self::Saturation(0.01 / OXYGEN_IN_AIR),
            "%" | "%as" | "%air" | "%do" => Self::Saturation(0.01),
            _ if word.starts_with("%airsat") || word.starts_with("%sat") => Self::Saturation(0.01),
            _ => {
                let (own, wanted) = (Unit::known(text)?, Unit::known("mg/L")?);
                Self::Concentration(own.factor_to(&wanted, Compound::known("O2").as_ref()).ok()?)
            }
        })
    }

    pub fn is_concentration(self) -> bool {
        matches!(self, Self::Concentration(_))
    }

    /// What a reading of 1 is in mg/L.
    pub fn milligrams_per_litre(self, celsius: f64, water: Water) -> f64 {
        match self {
            Self::Concentration(factor) => factor,
            Self::Saturation(share) => share * water.saturation(celsius),
            Self::Pressure(hectopascal) => {
                hectopascal / (OXYGEN_IN_AIR * (water.pressure - vapour(celsius)))
                    * water.saturation(celsius)
            }
        }
    }
}
