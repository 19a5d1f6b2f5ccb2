//! A unit as a product of powers of symbols: its algebra, conversion and spelling.

use std::fmt;

use crate::symbol::{Kind, Symbol};
use crate::{Compound, UnitError, parse};

/// A unit of measure. Its `Display` is a tidy spelling that parses again.
#[derive(Clone, Default, PartialEq)]
pub struct Unit {
    factors: Vec<Factor>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Factor {
    pub symbol: &'static Symbol,
    /// What a mass or amount is of, such as `COD`.
    pub basis: Option<&'static str>,
    pub power: i32,
}

impl Factor {
    fn same_symbol(&self, other: &Self) -> bool {
        self.symbol.text == other.symbol.text && self.basis == other.basis
    }

    fn is_substance(&self) -> bool {
        matches!(self.symbol.kind, Kind::Mass | Kind::Amount | Kind::Molarity)
    }

    /// mM as mmol and 1/L; any other factor as it is.
    fn spelled_out(self) -> Vec<Self> {
        match self.symbol.amount_per_litre().zip(Symbol::find("L")) {
            Some((amount, litre)) => vec![
                Self { symbol: amount, ..self },
                Self { symbol: litre, basis: None, power: -self.power },
            ],
            None => vec![self],
        }
    }
}

/// The exponents of a unit.
#[derive(Default, PartialEq)]
struct Dimension {
    mass: i32,
    amount: i32,
    cod: i32,
    /// Length, time, and the quantities that convert to nothing else.
    others: [i32; 8],
}

impl Unit {
    /// Reads a unit such as `mg/L`, `mg L-1`, `g TSS/L`, `mM²` or `mmol/(g·h)`.
    pub fn parse(text: &str) -> Result<Self, UnitError> {
        Self::read(text, true)
    }

    /// The unit that a text is, if it is one. Where many texts are not, this is faster than [`Unit::parse`].
    pub fn known(text: &str) -> Option<Self> {
        Self::read(text, false).ok()
    }

    fn read(text: &str, suggests: bool) -> Result<Self, UnitError> {
        let unit = Self::from_factors(parse::factors(text, suggests)?);
        if unit.factors.iter().any(|factor| factor.power.abs() > parse::MAX_POWER) {
            return Err(UnitError::Syntax {
                text: text.to_owned(),
                reason: "an exponent is out of range",
            });
        }
        Ok(unit)
    }

    /// The unit of a pure number.
    pub fn one() -> Self {
        Self::default()
    }

    /// Gathers equal symbols on the same side of the fraction, and puts them in printing order.
    fn from_factors(given: Vec<Factor>) -> Self {
        let mut factors: Vec<Factor> = Vec::new();
        for factor in given.into_iter().filter(|factor| factor.power != 0) {
            let alike =
                |f: &&mut Factor| f.same_symbol(&factor) && (f.power > 0) == (factor.power > 0);
            match factors.iter_mut().find(alike) {
                Some(known) => known.power = known.power.saturating_add(factor.power),
                None => factors.push(factor),
            }
        }
        factors.sort_by_key(|f| (f.power < 0, f.symbol.kind, f.symbol.text, f.basis));
        Self { factors }
    }

    /// The product of powers of units. Equal symbols cancel, except that a ratio of two
    /// concentrations stays readable as mg/mg.
    pub fn product(terms: &[(&Unit, i32)]) -> Self {
        let raised = |&(unit, power): &(&Unit, i32)| -> Vec<Factor> {
            let raise = |f: &Factor| Factor { power: f.power.saturating_mul(power), ..*f };
            unit.factors.iter().map(raise).collect()
        };
        let all = Self::from_factors(terms.iter().flat_map(raised).collect()).factors;
        let mut net = cancel(&all);
        let spelled = cancel(&net.iter().flat_map(|f| f.spelled_out()).collect::<Vec<_>>());
        if spelled.len() <= net.len() {
            net = spelled;
        }
        if !net.iter().any(Factor::is_substance)
            && let Some(substance) = all.iter().find(|f| f.is_substance())
        {
            let substance = substance.spelled_out()[0];
            net.extend([1, -1].map(|power| Factor { power, ..substance }));
        }
        Self::from_factors(net)
    }

    /// What to multiply a value in this unit by to have it in `other`.
    ///
    /// Mass, moles and COD convert through `compound`. A unit that names oxygen, such as
    /// `mg O2/L`, needs none.
    pub fn factor_to(&self, other: &Unit, compound: Option<&Compound>) -> Result<f64, UnitError> {
        let (from, to) = (self.dimension(), other.dimension());
        let (mass, cod) = (to.mass - from.mass, to.cod - from.cod);
        if from.others != to.others
            || mass + cod != from.amount - to.amount
            || self.solids().zip(other.solids()).is_some_and(|(a, b)| a != b)
        {
            return Err(UnitError::Dimension { from: self.to_string(), to: other.to_string() });
        }
        let (mut decade, mut above, mut below) = (0, 1.0, 1.0);
        for (unit, sign) in [(self, 1), (other, -1)] {
            for factor in &unit.factors {
                let power = sign * factor.power;
                decade += power * factor.symbol.decade;
                *(if power > 0 { &mut above } else { &mut below }) *=
                    factor.symbol.multiple.powi(power.abs());
            }
        }
        *(if decade > 0 { &mut above } else { &mut below }) *= 10f64.powi(decade.abs());
        if mass == 0 && cod == 0 {
            return Ok(above / below);
        }
        let names_oxygen = |unit: &Unit| unit.factors.iter().any(|f| f.basis == Some("O2"));
        let oxygen = Compound::known("O2").filter(|_| names_oxygen(self) || names_oxygen(other));
        let compound = compound.or(oxygen.as_ref());
        for (power, per_mole, missing) in [
            (mass, compound.and_then(|c| c.molar_mass), "molar mass"),
            (cod, compound.and_then(|c| c.cod), "COD"),
        ] {
            if power != 0 {
                let per_mole = per_mole.filter(|value| *value > 0.0).ok_or_else(|| {
                    UnitError::NeedsCompound {
                        from: self.to_string(),
                        to: other.to_string(),
                        missing,
                    }
                })?;
                *(if power > 0 { &mut above } else { &mut below }) *= per_mole.powi(power.abs());
            }
        }
        Ok(above / below)
    }

    /// Whether it measures time.
    pub fn is_time(&self) -> bool {
        self.dimension() == Dimension { others: [0, 1, 0, 0, 0, 0, 0, 0], ..Dimension::default() }
    }

    /// Whether it is a pure number or a ratio of like things, such as mg/g or %.
    pub fn is_dimensionless(&self) -> bool {
        self.dimension() == Dimension::default()
    }

    /// The power of each kind of quantity in it, by its name. COD counts as a mass.
    pub fn powers(&self) -> impl Iterator<Item = (&'static str, i32)> + use<> {
        let Dimension { mass, amount, cod, others } = self.dimension();
        let names = [
            "length",
            "time",
            "carbon",
            "nitrogen",
            "count",
            "absorbance",
            "saturation",
            "temperature",
        ];
        [("mass", mass + cod), ("moles", amount)]
            .into_iter()
            .chain(names.into_iter().zip(others))
            .filter(|one| one.1 != 0)
    }

    /// Whether it has no symbol at all.
    pub fn is_one(&self) -> bool {
        self.factors.is_empty()
    }

    /// TSS or VSS, if the unit names just one of them: they differ by the ash.
    fn solids(&self) -> Option<&'static str> {
        let mut named = self.factors.iter().filter_map(|f| f.basis).filter(|b| b.ends_with("SS"));
        named.next().filter(|_| named.next().is_none())
    }

    fn dimension(&self) -> Dimension {
        let mut sum = Dimension::default();
        for Factor { symbol, basis, power } in &self.factors {
            match (symbol.kind, basis) {
                (Kind::Number, _) => {}
                (Kind::Mass, Some("COD")) => sum.cod += power,
                (Kind::Mass, Some("C")) => sum.others[2] += power,
                (Kind::Mass, Some("N")) => sum.others[3] += power,
                (Kind::Mass, _) => sum.mass += power,
                (Kind::Amount, _) => sum.amount += power,
                (Kind::Molarity, _) => {
                    sum.amount += power;
                    sum.others[0] -= 3 * power;
                }
                (Kind::Volume, _) => sum.others[0] += 3 * power,
                (Kind::Length, _) => sum.others[0] += power,
                (Kind::Time, _) => sum.others[1] += power,
                (Kind::Count, _) => sum.others[4] += power,
                (Kind::Absorbance, _) => sum.others[5] += power,
                (Kind::Saturation, _) => sum.others[6] += power,
                (Kind::Temperature, _) => sum.others[7] += power,
            }
        }
        sum
    }
}

fn cancel(factors: &[Factor]) -> Vec<Factor> {
    let mut net: Vec<Factor> = Vec::new();
    for factor in factors {
        match net.iter_mut().find(|known| known.same_symbol(factor)) {
            Some(known) => known.power += factor.power,
            None => net.push(*factor),
        }
    }
    net.retain(|factor| factor.power != 0);
    net
}

impl fmt::Display for Unit {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let side = |above: bool| -> Vec<String> {
            self.factors.iter().filter(|f| (f.power > 0) == above).map(spell).collect()
        };
        let (above, below) = (side(true), side(false));
        let above = if above.is_empty() { "1".to_owned() } else { above.join("·") };
        out.pad(&match below.as_slice() {
            [] => above,
            [only] => format!("{above}/{only}"),
            several => format!("{above}/({})", several.join("·")),
        })
    }
}

impl fmt::Debug for Unit {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "Unit({self})")
    }
}

fn spell(factor: &Factor) -> String {
    let digits = factor.power.unsigned_abs().to_string();
    let raised = digits.bytes().map(|digit| parse::SUPERSCRIPTS[usize::from(digit - b'0')]);
    let power: String = if digits == "1" { String::new() } else { raised.collect() };
    match factor.basis {
        Some(basis) => format!("{}{power} {basis}", factor.symbol.text),
        None => format!("{}{power}", factor.symbol.text),
    }
}
