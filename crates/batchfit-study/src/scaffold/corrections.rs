//! Which readings a file's blanks and dilutions are for.

use batchfit_ingest::{ColumnDescription as Column, Description, Measure, Role as ColumnRole};
use batchfit_ode::{Model, Role};

use super::columns::{Mapping, has_word, of_kind};
use crate::present::calibration::study_line::one_or_many;
use crate::wording::{list, toml_string};

/// Words by which a blank or a dilution says which readings it is for.
const CELL_WORDS: [&str; 4] = ["od", "biomass", "cell", "cells"];
const ASSAY_WORDS: [&str; 6] = ["hplc", "phenol", "substrate", "assay", "area", "aap"];

const BLANK_WORDS: [&str; 2] = ["blank", "blindwert"];

pub fn of_columns<'a>(tables: &[&'a Description], mappings: &mut [Mapping<'a>]) {
    for table in tables {
        let blanks = Vec::from_iter(of_kind(table, Measure::Blank));
        // Blanks side by side are replicates.
        let are_neighbours = |a: &&Column, b: &&Column| {
            table.columns.element_offset(*a).map(|at| at + 1) == table.columns.element_offset(*b)
                && a.name.trim_end_matches(char::is_alphanumeric)
                    == b.name.trim_end_matches(char::is_alphanumeric)
                && has_word(&a.header, &CELL_WORDS) == has_word(&b.header, &CELL_WORDS)
                && has_word(&a.header, &ASSAY_WORDS) == has_word(&b.header, &ASSAY_WORDS)
        };
        blanks.chunk_by(are_neighbours).for_each(|own| attach("blank", table, own, mappings));
        of_kind(table, Measure::Dilution)
            .for_each(|own| attach("dilution", table, &[own], mappings));
    }
}

/// Those beside an oxygen demand, in rows of their own, or in a note.
pub fn other_blanks(model: &Model, mappings: &mut [Mapping]) {
    // A blank beside a substrate or a biomass is a control. Beside an oxygen demand it is what the seed alone uses.
    let has_role = |role| !model.file().names(role).is_empty();
    let is_demand = model.is_timed()
        && mappings.len() == 1
        && ![Role::Substrate, Role::Biomass, Role::Oxygen].into_iter().any(has_role);
    for mapping in mappings.iter_mut().filter(|one| is_demand && !one.has("blank")) {
        let mut columns = mapping.source.into_iter().flat_map(|source| &source.0.columns);
        let blank = columns.find(|one| {
            one.role == ColumnRole::Numbers
                && has_word(&one.header, &BLANK_WORDS)
                && !mapping.used.contains(&&*one.header)
        });
        blank.into_iter().for_each(|column| mapping.add("blank", column));
    }
    for mapping in
        mappings.iter_mut().filter(|one| (is_demand || one.raw().is_some()) && !one.has("blank"))
    {
        let columns = mapping.source.iter().flat_map(|source| &source.0.columns);
        let labels = columns.flat_map(|column| &column.blanks).map(|label| toml_string(label));
        mapping.keys.extend(one_or_many(labels.collect()).map(|labels| ("blank_rows", labels)));
        // Readings that begin below a blank already allow for it.
        let stated = mapping.source.and_then(|(_, column)| {
            column.blank.filter(|&blank| column.means.is_some_and(|means| means[0] > blank))
        });
        let is_due = !mapping.has("blank_rows") && mapping.raw() != Some(Measure::PeakArea);
        mapping.keys.extend(stated.filter(|_| is_due).map(|blank| ("blank", blank.to_string())));
    }
}

pub fn stated_dilutions(mappings: &mut [Mapping]) {
    // A title's dilution over both an assay and an optical density is that of the assay.
    let stated = |one: &Mapping| one.raw().and(one.source?.1.dilution);
    let of_assay =
        mappings.iter().filter(|one| one.raw() != Some(Measure::OpticalDensity)).find_map(stated);
    for mapping in mappings.iter_mut().filter(|one| !one.has("dilution")) {
        let is_own =
            |own: &f64| mapping.raw() != Some(Measure::OpticalDensity) || of_assay != Some(*own);
        let dilution = stated(mapping).filter(is_own);
        mapping.keys.extend(dilution.map(|dilution| ("dilution", dilution.to_string())));
    }
}

/// Gives a blank or a dilution to the raw readings that its header names, or else to the nearest before it.
fn attach<'a>(
    key: &'static str,
    table: &'a Description,
    corrections: &[&'a Column],
    mappings: &mut [Mapping<'a>],
) {
    let correction = corrections[0];
    let is_raw = |one: &Mapping| one.raw().is_some() && one.superseded.is_empty();
    let place = |header: &str| table.columns.iter().position(|column| column.header == header);
    let mut takers = Vec::from_iter(
        mappings
            .iter()
            .enumerate()
            .filter_map(|(index, one)| Some((place(one.used.first()?)?, index))),
    );
    takers.sort_unstable();
    let is_named = |&(_, index): &(usize, usize)| {
        let words: &[&str] = match mappings[index].source.and_then(|source| source.1.measure) {
            Some(Measure::OpticalDensity | Measure::Biomass) => &CELL_WORDS,
            _ => &ASSAY_WORDS,
        };
        has_word(&correction.header, words)
    };
    let named = takers.iter().copied().find(is_named);
    takers.retain(|one| is_raw(&mappings[one.1]));
    let before = takers.iter().copied().rfind(|one| Some(one.0) < place(&correction.header));
    let taker = named.or(before).or(takers.first().copied());
    // Beside raw readings that were already worked out, it has done its part.
    let is_worked_out = |one: &Mapping| {
        one.superseded
            .iter()
            .filter_map(|header| place(header))
            .any(|at| table.columns[at].measure.is_some_and(Measure::is_raw))
    };
    let mut earlier = table.columns[..place(&correction.header).unwrap_or(0)].iter();
    let nearest =
        earlier.rfind(|one| one.measure.is_some_and(Measure::is_raw)).filter(|_| named.is_none());
    let owner = mappings
        .iter()
        .position(|one| nearest.is_some_and(|raw| one.superseded.contains(&&*raw.header)));
    let done = owner
        .or(taker.map(|one| one.1))
        .or(mappings.iter().position(is_worked_out))
        .filter(|&index| is_worked_out(&mappings[index]));
    if let Some(index) = done {
        return mappings[index].superseded.extend(corrections.iter().map(|column| &*column.header));
    }
    let Some((at, index)) = taker else { return };
    let others = Vec::from_iter(
        takers.iter().filter(|one| one.1 != index).map(|one| mappings[one.1].name.clone()),
    );
    let mapping = &mut mappings[index];
    if is_raw(mapping) && !mapping.has(key) {
        let headers = corrections.iter().map(|column| toml_string(&column.header));
        mapping.keys.extend(one_or_many(headers.collect()).map(|headers| (key, headers)));
        mapping.used.extend(corrections.iter().map(|column| &*column.header));
        // One that stands between two readings goes with the first. After both, it may be for either.
        if named.is_none()
            && !others.is_empty()
            && (before.is_none() || takers.iter().all(|one| one.0 <= at))
        {
            let (header, name) = (toml_string(&correction.header), &mapping.name);
            mapping.doubts.push(format!(
                "Check that the {key} in {header} belongs to {name}, and not to {}.",
                list(others)
            ));
        }
    }
}
