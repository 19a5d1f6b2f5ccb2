//! Molar masses and theoretical oxygen demands.

/// A substance, with the figures that convert between its mass, moles and COD.
#[derive(Debug, Clone, PartialEq)]
pub struct Compound {
    /// Its name.
    pub name: String,
    /// Grams per mole.
    pub molar_mass: Option<f64>,
    /// Grams of COD per mole.
    pub cod: Option<f64>,
}

/// Name, g/mol, g COD/mol, and other names in lower case without punctuation.
///
/// COD is 32 g for each mole of O₂ that full oxidation takes, with chlorine ending as chloride
/// and a nitro group as nitrate. Oxygen is listed at its own mass, so the two convert 1:1.
const KNOWN: &[(&str, f64, f64, &[&str])] = &[
    ("phenol", 94.11, 224.0, &["phoh", "fenol", "phénol"]),
    ("4-nitrophenol", 139.11, 224.0, &["4np", "pnp", "pnitrophenol"]),
    ("2,4-dimethylphenol", 122.16, 320.0, &["24dmp", "dmp"]),
    ("2,4-dichlorophenol", 163.00, 192.0, &["24dcp", "dcp"]),
    ("2-chlorophenol", 128.56, 208.0, &["2cp", "ochlorophenol"]),
    ("4-chlorophenol", 128.56, 208.0, &["4cp", "pchlorophenol", "chlorophenol"]),
    ("cresol", 108.14, 272.0, &["ocresol", "mcresol", "pcresol"]),
    ("catechol", 110.11, 208.0, &[]),
    ("O2", 31.998, 31.998, &["oxygen", "o₂", "do", "dissolvedoxygen"]),
    ("acetate", 59.04, 64.0, &[]),
    ("acetic acid", 60.05, 64.0, &[]),
    ("glucose", 180.16, 192.0, &["dextrose"]),
    ("ethanol", 46.07, 96.0, &["etoh"]),
    ("methanol", 32.04, 48.0, &["meoh"]),
];

impl Compound {
    /// A built-in compound, by its name or a common short form, in any case and punctuation.
    pub fn known(name: &str) -> Option<Self> {
        let key = |name: &str| name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
        let wanted = key(name);
        let (name, molar_mass, cod, _) = KNOWN.iter().find(|(name, _, _, others)| {
            others.contains(&wanted.as_str()) || key(name) == wanted
        })?;
        Some(Self { name: (*name).to_owned(), molar_mass: Some(*molar_mass), cod: Some(*cod) })
    }
}
