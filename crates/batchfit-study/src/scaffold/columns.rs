//! Which columns of a file's tables give a model's signals, and what must be done to their cells.

use batchfit_ingest::{
    ColumnDescription as Column, Description, Factor, Measure, Role as ColumnRole,
};
use batchfit_ode::{Model, Role, VariableSpec};
use batchfit_units::Quantity;

use super::corrections;
use crate::study::input_columns;
use crate::wording::toml_string;

const WEIGHINGS: [(&str, Measure); 4] = [
    ("tare", Measure::Tare),
    ("dry", Measure::Dry),
    ("ash", Measure::Ash),
    ("volume", Measure::Volume),
];

/// A substrate whose readings grow by this factor, or biomass whose readings fall by it, is likely to be something else.
const RISE: f64 = 1.5;

/// The first readings of a substrate lie within this share of the dose.
const NEAR_DOSE: f64 = 0.15;

/// Why a column is taken for a signal, from the best reason down.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Reason {
    Name,
    Alias,
    /// Its header has an alias among its words.
    Mention,
    Kind,
    Weighing,
    Share,
    /// It is the only concentration that nothing else claims.
    Unit,
    Raw,
    /// A dry weight without a volume, which is no concentration.
    Weight,
}

/// Where a signal or input comes from.
#[derive(Debug, Default)]
pub struct Mapping<'a> {
    pub name: String,
    pub about: Option<String>,
    pub is_input: bool,
    /// The column of its readings, in the first table that has it.
    pub source: Option<(&'a Description, &'a Column)>,
    /// The keys of its entry in the study, each with its value in TOML.
    pub keys: Vec<(&'static str, String)>,
    /// The headers of the columns that those name.
    pub used: Vec<&'a str>,
    /// The headers of earlier forms of the same readings, such as absorbances beside concentrations.
    pub superseded: Vec<&'a str>,
    /// The headers that would do equally well, if there are several.
    pub rivals: Vec<&'a str>,
    /// What was assumed, and should be checked.
    pub doubts: Vec<String>,
}

impl<'a> Mapping<'a> {
    pub fn is_found(&self) -> bool {
        self.source.is_some()
    }

    /// The kind of its readings, if they need a calibration.
    pub fn raw(&self) -> Option<Measure> {
        self.source?.1.measure.filter(|one| one.is_raw())
    }

    pub(super) fn has(&self, key: &str) -> bool {
        self.keys.iter().any(|own| own.0 == key)
    }

    pub(super) fn add(&mut self, key: &'static str, column: &'a Column) {
        self.keys.push((key, toml_string(&column.header)));
        self.used.push(&column.header);
    }
}

pub fn is_timed(table: &Description) -> bool {
    table.columns.iter().any(|column| column.role == ColumnRole::Time)
}

pub fn has_word(header: &str, words: &[impl AsRef<str>]) -> bool {
    let mut own = header.split(|c: char| !c.is_alphabetic());
    own.any(|own| words.iter().any(|word| word.as_ref().eq_ignore_ascii_case(own)))
}

pub(super) fn of_kind(table: &Description, kind: Measure) -> impl Iterator<Item = &Column> {
    let is_free = |role| matches!(role, ColumnRole::Numbers | ColumnRole::Text);
    table.columns.iter().filter(move |one| {
        one.measure == Some(kind) && is_free(one.role) && !one.example.is_empty()
    })
}

/// One mapping for each of the model's inputs and signals, found or not.
pub fn map<'a>(tables: &'a [Description], model: &Model) -> Vec<Mapping<'a>> {
    let tables = Vec::from_iter(tables.iter().filter(|table| is_timed(table) == model.is_timed()));
    let variables = Vec::from_iter(input_columns(model).chain(model.signals()));
    let is_called = |column: &Column, (name, spec): &(&String, &VariableSpec)| {
        spec.aliases.iter().chain([*name]).any(|word| column.is_called(word))
    };
    let mut mappings: Vec<Mapping> = Vec::new();
    for own @ &(name, spec) in &variables {
        let is_free = |column: &&Column| {
            let is_taken = mappings.iter().any(|one| one.used.contains(&&*column.header));
            let is_claimed =
                !is_called(column, own) && variables.iter().any(|other| is_called(column, other));
            column.role == ColumnRole::Numbers
                && !column.header.starts_with('#')
                && !is_taken
                && !is_claimed
        };
        let columns = tables.iter().flat_map(|&table| {
            table.columns.iter().filter(is_free).map(move |column| (table, column))
        });
        let candidates = columns.filter_map(|(table, column)| {
            Some((reason(model, name, spec, table, column)?, table, column))
        });
        let mut mapping = choose(Vec::from_iter(candidates));
        (mapping.name, mapping.about) = (name.clone(), spec.about.clone());
        mapping.is_input = model.file().inputs.contains(name);
        mapping.doubts.extend(wrong_way(model, &mapping));
        mappings.push(mapping);
    }
    corrections::of_columns(&tables, &mut mappings);
    corrections::other_blanks(model, &mut mappings);
    for mapping in mappings.iter_mut().filter(|one| !one.is_input && !one.has("removed_of")) {
        let name = mapping.source.map(|source| &source.1.name);
        let mut own = tables
            .iter()
            .flat_map(|table| &table.columns)
            .filter(|column| Some(&column.name) == name);
        let is_substrate = model.file().names(Role::Substrate).contains(&mapping.name);
        let limit = own.find_map(|column| column.limit.as_deref()).filter(|_| is_substrate);
        mapping.keys.extend(limit.map(|limit| ("limit", toml_string(limit))));
    }
    corrections::stated_dilutions(&mut mappings);
    mappings
}

/// A substrate should fall, and biomass rise.
fn wrong_way(model: &Model, mapping: &Mapping) -> Option<String> {
    let (table, column) = mapping.source.filter(|source| !source.1.is_called(&mapping.name))?;
    // Raw readings may go either way as the dilution changes.
    let [first, later] =
        column.means.filter(|_| of_kind(table, Measure::Dilution).next().is_none())?;
    let plays = |role| model.file().role(role) == Some(&mapping.name);
    let (what, way) = match () {
        () if plays(Role::Substrate) && !mapping.has("removed_of") && later > RISE * first => {
            ("substrate that remains", "rises")
        }
        () if plays(Role::Biomass) && first > RISE * later => ("biomass", "falls"),
        () => return None,
    };
    Some(format!(
        "Check that {} is the {what}, since it {way} with time.",
        toml_string(&column.header)
    ))
}

fn reason(
    model: &Model,
    name: &str,
    spec: &VariableSpec,
    table: &Description,
    column: &Column,
) -> Option<Reason> {
    let plays = |role| model.file().role(role) == Some(name);
    let (is_substrate, is_biomass) = (plays(Role::Substrate), plays(Role::Biomass));
    let is_rate = spec.value.is_some() && spec.value.as_deref() == model.file().role(Role::Rate);
    let kind = if has_word(&column.header, &spec.aliases) { Reason::Mention } else { Reason::Kind };
    Some(match column.measure {
        Some(Measure::Share) if is_substrate && dose(table).is_some() => Reason::Share,
        Some(Measure::Dry) if is_biomass && of_kind(table, Measure::Volume).next().is_some() => {
            Reason::Weighing
        }
        _ if column.is_called(name) => Reason::Name,
        Some(Measure::Dry) if is_biomass => Reason::Weight,
        _ if spec.aliases.iter().any(|alias| column.is_called(alias)) => Reason::Alias,
        // `S_glucose` is a substrate by its own word.
        None | Some(Measure::Concentration)
            if is_substrate
                && model.is_timed()
                && column.name.starts_with(&format!("{name}_"))
                && column.means.is_some_and(|[first, later]| later < first) =>
        {
            Reason::Mention
        }
        Some(Measure::Substrate) if is_substrate && !column.has_unknown_unit => kind,
        Some(Measure::Biomass) if is_biomass && column.unit.is_some() => kind,
        Some(Measure::Rate) if is_rate => kind,
        Some(Measure::Concentration) if is_substrate && begins_at_dose(table, column) => kind,
        Some(Measure::Concentration)
            if is_substrate
                && column.unit.is_some()
                && model.file().role(Role::Oxygen).is_none() =>
        {
            Reason::Unit
        }
        Some(Measure::OpticalDensity) if is_biomass => Reason::Raw,
        Some(Measure::PeakArea | Measure::Absorbance(_)) if is_substrate => Reason::Raw,
        _ => return None,
    })
}

fn begins_at_dose(table: &Description, column: &Column) -> bool {
    let stated = || {
        Quantity::parse(table.dose.as_ref()?).ok().and_then(|dose| Some((dose.value, dose.unit?)))
    };
    let listed = table.columns.iter().find(|one| one.factor == Some(Factor::Dose));
    let dose = listed.and_then(|one| Some((one.means?[0], one.unit.clone()?))).or_else(stated);
    let share = || {
        let (dose, unit) = dose?;
        Some(column.means?[0] * column.unit.as_ref()?.factor_to(&unit, None).ok()? / dose)
    };
    share().is_some_and(|share| (share - 1.0).abs() < NEAR_DOSE)
}

/// The dose of a table's runs, as a study names it.
fn dose(table: &Description) -> Option<&str> {
    let column = table.columns.iter().find(|column| column.factor == Some(Factor::Dose));
    column.map(|column| &*column.header).or(table.dose.as_deref())
}

fn choose<'a>(mut candidates: Vec<(Reason, &'a Description, &'a Column)>) -> Mapping<'a> {
    let is_final =
        |column: &Column| has_word(&column.header, &["corrected", "final", "actual", "net"]);
    let is_own = |column: &Column| has_word(&column.header, &["phenol", "substrate"]);
    let rank =
        |&(reason, _, column): &(Reason, _, &Column)| (reason, !is_final(column), !is_own(column));
    candidates.sort_by_key(rank);
    let (best, others) =
        candidates.split_at(candidates.partition_point(|one| rank(one) == rank(&candidates[0])));
    let Some(&(reason, table, column)) = best.first() else { return Mapping::default() };
    if best
        .iter()
        .any(|one| !column.is_called(&one.2.name) || std::ptr::eq(one.1, table) && one.2 != column)
    {
        let rivals = indexmap::IndexSet::<&str>::from_iter(best.iter().map(|one| &*one.2.header));
        return Mapping { rivals: rivals.into_iter().collect(), ..Mapping::default() };
    }
    let mut mapping = Mapping { source: Some((table, column)), ..Mapping::default() };
    let is_earlier = |one: &&(Reason, &Description, &Column)| {
        std::ptr::eq(one.1, table)
            && (matches!(one.0, Reason::Raw | Reason::Share | Reason::Weighing | Reason::Weight)
                || one.0 == reason && is_final(column)
                || has_word(&one.2.header, &["cuvette", "diluted", "vial", "tube"]))
    };
    mapping.superseded = others.iter().filter(is_earlier).map(|one| &*one.2.header).collect();
    let is_amount = matches!(column.measure, Some(Measure::Substrate | Measure::Concentration));
    let shares = Vec::from_iter(
        of_kind(table, Measure::Share)
            .map(|one| &*one.header)
            .filter(|one| is_amount && !mapping.superseded.contains(one)),
    );
    mapping.superseded.extend(shares);
    if reason == Reason::Weighing {
        WEIGHINGS.iter().for_each(|&(key, kind)| {
            of_kind(table, kind).take(1).for_each(|column| mapping.add(key, column))
        });
        if !mapping.has("tare") && !mapping.has("ash") {
            mapping.keys.push(("tare", "0".to_owned()));
            mapping.doubts.push(format!(
                "Check that {} is the weight of the cells alone, since no column gives a tare.",
                toml_string(&column.header)
            ));
        }
        return mapping;
    }
    if reason == Reason::Weight && of_kind(table, Measure::Tare).next().is_some() {
        mapping.doubts.push(format!(
            "Check that {} is the weight of the cells alone: without a volume, no tare is subtracted.",
            toml_string(&column.header)
        ));
    }
    // Tables that differ in their unit are all named by what is left without it.
    let header = if best.iter().all(|one| one.2.header == column.header) {
        &column.header
    } else {
        &column.name
    };
    mapping.keys.push(("column", toml_string(header)));
    mapping
        .keys
        .extend(column.implied_unit.iter().map(|unit| ("unit", toml_string(&unit.to_string()))));
    mapping.used.extend(best.iter().map(|one| &*one.2.header));
    if let Some(dose) = dose(table).filter(|_| reason == Reason::Share) {
        let is_removed = has_word(header, &["removal", "removed", "degraded", "consumed"]);
        let is_left = has_word(header, &["remaining", "residual", "left"]);
        // A header such as `Degradation (%)` is used for both, but only what was removed rises.
        let is_removed =
            is_removed || !is_left && column.means.is_some_and(|[first, later]| first < later);
        mapping
            .keys
            .push((if is_removed { "removed_of" } else { "remaining_of" }, toml_string(dose)));
    }
    mapping
}
