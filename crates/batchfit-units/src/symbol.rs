//! The symbols that units are made of.

/// What a symbol measures. The order is the one in which symbols are printed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Kind {
    Number,
    Mass,
    Amount,
    Molarity,
    Count,
    Absorbance,
    Saturation,
    Temperature,
    Volume,
    Length,
    Time,
}

/// A symbol whose size is `multiple` × 10^`decade` of g, mol, m or s. Powers of ten are kept
/// apart so that mg/L to g/m³ is exactly 1.
#[derive(Debug, PartialEq)]
pub(crate) struct Symbol {
    pub text: &'static str,
    pub kind: Kind,
    pub decade: i32,
    pub multiple: f64,
    /// Other spellings, in lower case.
    spellings: &'static [&'static str],
}

type Words = &'static [&'static str];

const fn decimal(text: &'static str, kind: Kind, decade: i32, spellings: Words) -> Symbol {
    Symbol { text, kind, decade, multiple: 1.0, spellings }
}

const fn seconds(text: &'static str, multiple: f64, spellings: Words) -> Symbol {
    Symbol { text, kind: Kind::Time, decade: 0, multiple, spellings }
}

pub(crate) const AIR_SATURATION: &str = "% air saturation";

pub(crate) static SYMBOLS: &[Symbol] = &[
    decimal("mg", Kind::Mass, -3, &["mg", "milligram", "milligrams"]),
    decimal("g", Kind::Mass, 0, &["g", "gram", "grams"]),
    decimal("µg", Kind::Mass, -6, &["µg", "ug", "mcg"]),
    decimal("ng", Kind::Mass, -9, &["ng"]),
    decimal("kg", Kind::Mass, 3, &["kg"]),
    decimal("mol", Kind::Amount, 0, &["mol", "mole", "moles"]),
    decimal("mmol", Kind::Amount, -3, &["mmol", "mmole"]),
    decimal("µmol", Kind::Amount, -6, &["µmol", "umol"]),
    decimal("nmol", Kind::Amount, -9, &["nmol"]),
    decimal("M", Kind::Molarity, 3, &["molar"]),
    decimal("mM", Kind::Molarity, 0, &["millimolar"]),
    decimal("µM", Kind::Molarity, -3, &["micromolar"]),
    decimal("nM", Kind::Molarity, -6, &[]),
    decimal("L", Kind::Volume, -3, &["l", "ℓ", "litre", "liter", "litres", "liters"]),
    decimal("dL", Kind::Volume, -4, &["dl"]),
    decimal("mL", Kind::Volume, -6, &["ml", "cc"]),
    decimal("µL", Kind::Volume, -9, &["µl", "ul"]),
    decimal("m", Kind::Length, 0, &["metre", "meter"]),
    decimal("dm", Kind::Length, -1, &["dm"]),
    decimal("cm", Kind::Length, -2, &["cm"]),
    decimal("mm", Kind::Length, -3, &[]),
    decimal("µm", Kind::Length, -6, &["micron"]),
    decimal("nm", Kind::Length, -9, &[]),
    seconds("h", 3600.0, &["h", "hr", "hrs", "hour", "hours", "std", "stunden", "heures", "horas"]),
    seconds("d", 86400.0, &["d", "day", "days", "tag", "tage", "jours", "dias", "días"]),
    seconds("min", 60.0, &["min", "mins", "minute", "minutes"]),
    seconds("s", 1.0, &["s", "sec", "secs", "second", "seconds"]),
    seconds("wk", 604800.0, &["wk", "week", "weeks"]),
    decimal("ms", Kind::Time, -3, &["msec"]),
    decimal("%", Kind::Number, -2, &["percent"]),
    decimal("cells", Kind::Count, 0, &["cell", "cells"]),
    decimal("CFU", Kind::Count, 0, &["cfu"]),
    decimal("counts", Kind::Count, 0, &["count", "counts"]),
    decimal("AU", Kind::Absorbance, 0, &["au", "od", "abs"]),
    decimal("mAU", Kind::Absorbance, -3, &["mau"]),
    decimal(AIR_SATURATION, Kind::Saturation, 0, &[]),
    decimal("°C", Kind::Temperature, 0, &["°c", "ºc", "degc"]),
];

impl Symbol {
    /// Case is ignored except where it tells molarity from length, as in mM and mm.
    pub fn find(word: &str) -> Option<&'static Symbol> {
        let word = match word {
            // A capital S is the substrate, or siemens, but no second.
            "S" => return None,
            "uM" => "µM",
            "um" => "µm",
            other => other,
        };
        SYMBOLS.iter().find(|symbol| symbol.text == word).or_else(|| {
            let lower = word.to_lowercase().replace('μ', "µ");
            SYMBOLS.iter().find(|symbol| symbol.spellings.contains(&lower.as_str()))
        })
    }

    /// The amount in a molarity, such as mmol for mM.
    pub fn amount_per_litre(&self) -> Option<&'static Symbol> {
        let amount =
            |other: &&Symbol| other.kind == Kind::Amount && other.decade == self.decade - 3;
        SYMBOLS.iter().find(amount).filter(|_| self.kind == Kind::Molarity)
    }
}

/// What a mass or amount is of, as in mg COD or g TSS, with its spellings in lower case.
pub(crate) static BASES: &[(&str, Words)] = &[
    ("COD", &["cod", "thod", "csb", "dqo", "dco"]),
    ("O2", &["o2", "o₂", "do"]),
    ("TSS", &["tss", "mlss", "ss"]),
    ("VSS", &["vss", "mlvss"]),
    ("DW", &["dw", "cdw", "dcw"]),
    ("C", &["c", "toc", "doc"]),
    ("N", &["n"]),
];

pub(crate) fn find_basis(word: &str) -> Option<&'static str> {
    let lower = word.to_lowercase();
    BASES.iter().find(|(_, spellings)| spellings.contains(&lower.as_str())).map(|(text, _)| *text)
}
