//! The public items of `batchfit-units`. Frozen: never edit this file.

use std::fmt::Display;

use batchfit_units::{Compound, Quantity, Unit, UnitError, nearest};

use crate::Plain;

fn types() {
    closed_struct! { Compound: [Plain] name: String, molar_mass: Option<f64>, cod: Option<f64> }
    closed_struct! { Quantity: [Plain + Display] value: f64, unit: Option<Unit> }
    implements!(Unit: Plain + Default + Display);
    open_enum! { UnitError: [Plain + Display + std::error::Error]
        Unknown { symbol: String, suggestion: Option<String> },
        Syntax { text: String, reason: &'static str }, Number { text: String },
        Dimension { from: String, to: String },
        NeedsCompound { from: String, to: String, missing: &'static str },
    }
}

fn functions() {
    signatures! {
        Compound::known: fn(&str) -> Option<Compound>;
        Quantity::parse: fn(&str) -> Result<Quantity, UnitError>;
        Unit::parse: fn(&str) -> Result<Unit, UnitError>;
        Unit::one: fn() -> Unit;
        Unit::product: fn(&[(&Unit, i32)]) -> Unit;
        Unit::factor_to: fn(&Unit, &Unit, Option<&Compound>) -> Result<f64, UnitError>;
        Unit::is_time: fn(&Unit) -> bool;
        Unit::is_dimensionless: fn(&Unit) -> bool;
        Unit::is_one: fn(&Unit) -> bool;
    }
}

fn call_nearest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    nearest(word, known)
}

#[test]
fn phenol_converts_from_moles_to_mass() {
    let (dose, weighed) = (Quantity::parse("2 mM").unwrap(), Unit::parse("mg L-1").unwrap());
    let factor = dose.unit.unwrap().factor_to(&weighed, Compound::known("phenol").as_ref());
    assert!((dose.value * factor.unwrap() - 188.22).abs() < 0.01);
    assert_eq!(weighed.to_string(), "mg/L");
    assert!(matches!(Unit::parse("mmoll/L"), Err(UnitError::Unknown { .. })));
}
