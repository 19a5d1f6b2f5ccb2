//! Which columns of a table give a model's signals.

use batchfit_ingest::{ColumnDescription, Description, Role as ColumnRole};
use batchfit_ode::{Model, Role, VariableSpec};
use batchfit_units::Compound;

use crate::study::input_columns;

const OPTICAL_DENSITY: &[&str] = &["od", "optical"];
const PEAK_AREA: &[&str] = &["area", "fläche"];
const DILUTION: &[&str] = &["dilution", "dil", "verdünnung"];
const BLANK: &[&str] = &["blank"];
const WEIGHINGS: [(&str, &[&str]); 4] = [
    ("tare", &["tare", "filter", "empty"]),
    ("dry", &["dry", "dried"]),
    ("ash", &["ash", "ashed", "ignited"]),
    ("volume", &["volume", "vol"]),
];

/// Where a signal or input comes from.
#[derive(Debug, Default)]
pub struct Mapping<'a> {
    pub name: String,
    pub about: Option<String>,
    pub is_input: bool,
    /// The keys of its entry in the study, each with its column.
    pub keys: Vec<(&'static str, &'a ColumnDescription)>,
    /// The name of the calibration that its readings need.
    pub calibration: Option<&'static str>,
}

impl Mapping<'_> {
    pub fn is_found(&self) -> bool {
        !self.keys.is_empty()
    }

    pub fn uses(&self, column: &ColumnDescription) -> bool {
        self.keys.iter().any(|(_, own)| own.header == column.header)
    }
}

fn speaks_of(column: &ColumnDescription, words: &[&str]) -> bool {
    has_word(&column.header, words)
}

fn has_word(header: &str, words: &[&str]) -> bool {
    header.to_lowercase().split(|c: char| !c.is_alphabetic()).any(|word| words.contains(&word))
}

/// The name of the calibration for raw readings under this header.
pub fn calibration_for(header: &str) -> Option<&'static str> {
    let kinds = [("od", OPTICAL_DENSITY), ("hplc", PEAK_AREA)];
    kinds.into_iter().find(|(_, words)| has_word(header, words)).map(|(name, _)| name)
}

/// One mapping for each of the model's inputs and signals, found or not.
pub fn map<'a>(description: &'a Description, model: &Model) -> Vec<Mapping<'a>> {
    let is_free = |c: &&ColumnDescription| !matches!(c.role, ColumnRole::Run | ColumnRole::Time);
    let mut free = Vec::from_iter(description.columns.iter().filter(is_free));
    let mut mappings = Vec::new();
    for (name, spec) in input_columns(model).chain(model.signals()) {
        let mut mapping = find(model, name, spec, &free);
        (mapping.name, mapping.about) = (name.clone(), spec.about.clone());
        mapping.is_input = model.file().inputs.contains(name);
        free.retain(|column| !mapping.uses(column));
        mappings.push(mapping);
    }
    for (key, words) in [("blank", BLANK), ("dilution", DILUTION)] {
        for correction in free.iter().filter(|column| speaks_of(column, words)) {
            attach(key, correction, description, &mut mappings);
        }
    }
    mappings
}

fn find<'a>(
    model: &Model,
    name: &str,
    spec: &VariableSpec,
    free: &[&'a ColumnDescription],
) -> Mapping<'a> {
    let among = |is_wanted: &dyn Fn(&ColumnDescription) -> bool| -> Vec<_> {
        let is_correction = |c: &ColumnDescription| speaks_of(c, DILUTION) || speaks_of(c, BLANK);
        free.iter().copied().filter(|column| is_wanted(column) && !is_correction(column)).collect()
    };
    // Several matching columns may be replicates or different things, so none is chosen.
    let single = |columns: Vec<&'a ColumnDescription>, calibration| {
        let [column] = columns[..] else { return None };
        Some(Mapping { keys: vec![("column", column)], calibration, ..Mapping::default() })
    };
    let plays = |role| model.file().role(role) == Some(name);
    let named = || single(among(&|c| c.is_called(name)), None);
    let aliased = || single(among(&|c| spec.aliases.iter().any(|alias| c.is_called(alias))), None);
    let raw = || {
        if plays(Role::Biomass) {
            single(among(&|c| speaks_of(c, OPTICAL_DENSITY)), Some("od")).or_else(|| weighed(free))
        } else if plays(Role::Substrate) {
            let is_compound = |c: &ColumnDescription| {
                c.unit.is_some() && Compound::known(&c.name).is_some_and(|c| c.name != "O2")
            };
            single(among(&|c| speaks_of(c, PEAK_AREA)), Some("hplc"))
                .or_else(|| single(among(&is_compound), None))
        } else {
            None
        }
    };
    named().or_else(aliased).or_else(raw).unwrap_or_default()
}

/// Biomass from filter weights, if there is a dry weight, a volume and one other weight.
fn weighed<'a>(free: &[&'a ColumnDescription]) -> Option<Mapping<'a>> {
    // "Dried filter" is no tare, so a column counts for the last kind that it speaks of.
    let kind =
        |column: &ColumnDescription| WEIGHINGS.iter().rfind(|(_, words)| speaks_of(column, words));
    let column = |&(key, _): &(&'static str, _)| {
        let found = free.iter().find(|column| kind(column).is_some_and(|kind| kind.0 == key))?;
        Some((key, *found))
    };
    let keys: Vec<_> = WEIGHINGS.iter().filter_map(column).collect();
    let has = |wanted| keys.iter().any(|(key, _)| *key == wanted);
    (has("dry") && has("volume") && keys.len() > 2).then(|| Mapping { keys, ..Mapping::default() })
}

/// Gives a blank or dilution to the nearest raw reading on its left. The draft says so.
fn attach<'a>(
    key: &'static str,
    correction: &'a ColumnDescription,
    description: &Description,
    mappings: &mut [Mapping<'a>],
) {
    let left = description.columns.iter().take_while(|column| column.header != correction.header);
    let takes = |m: &Mapping| m.calibration.is_some() && m.keys.iter().all(|(own, _)| *own != key);
    let nearest =
        left.filter_map(|column| mappings.iter().position(|m| m.uses(column) && takes(m))).last();
    if let Some(index) = nearest {
        mappings[index].keys.push((key, correction));
    }
}
